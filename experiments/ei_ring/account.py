"""What a run of the E-I ring says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.ei_ring.parameters import EIRingParameters
from experiments.framework.account import Account, Measure
from netsim.maps.orientation_map import orientation_difference

_NO_PATTERN = 0.2  # of modulation; the usual state has 0.87, and noise alone 0.02


def _finding(results: dict[str, Any], parameters: EIRingParameters) -> str:
    alone, evoked = results["spontaneous"], results["evoked"]
    fit = alone["map_correlation"]
    pattern = f"a pattern that correlates at {fit:.2f} with a response of the map"
    text = (
        f"With untuned input the E cells fire at {alone['excitatory_rate_hz']:.1f} Hz, in "
        f"{pattern if alone['modulation'] >= _NO_PATTERN else 'no pattern'}. With an input that is "
        f"{100 * parameters.input_tuning:g}% tuned, the short trials end "
        f"{evoked['error_rms_deg']:.2g} degrees (rms) from the stimulus."
    )
    end, stimulus = evoked.get("long_trial_end_deg"), evoked.get("long_trial_stimulus_deg")
    if end is not None and stimulus is not None:
        miss = abs(orientation_difference(end, stimulus))
        text += f" The long one ends at {end:.0f} degrees, which is {miss:.2g} from its stimulus."
    return text


def _notices(results: dict[str, Any], parameters: EIRingParameters) -> Iterator[str]:
    alone = results["spontaneous"]
    if not alone["excitatory_rate_hz"]:
        yield "Without a stimulus the E cells are silent. Raise background_hz."
    elif alone["modulation"] < _NO_PATTERN:
        yield "No pattern forms without a stimulus. Raise tuned_coupling, or i_to_e."


ACCOUNT = Account(
    question="Does the attractor of an orientation map survive in sparse, irregularly firing "
    "networks of excitatory (E) and inhibitory (I) neurons?",
    reference="Our own model, and no paper's.",
    finding=_finding,
    notices=_notices,
    headline=(
        Measure("spontaneous.excitatory_rate_hz", "Spontaneous E rate", "Hz"),
        Measure("spontaneous.inhibitory_rate_hz", "Spontaneous I rate", "Hz"),
        Measure("spontaneous.modulation", "Spontaneous modulation"),
        Measure("spontaneous.map_correlation", "Correlation with the map"),
        Measure("spontaneous.synchrony", "Synchrony"),
        Measure("evoked.modulation", "Evoked modulation"),
        Measure("evoked.interval_cv", "Evoked interval CV"),
        Measure("evoked.error_rms_deg", "Error of the short trials, rms", "degrees"),
    ),
    meanings={
        "spontaneous": "One long trial and some short ones, with untuned input.",
        "evoked": "The same with a weakly tuned input.",
        "neurons": "E and I neurons in all",
        "excitatory_rate_hz": "Mean rate of the E cells in the long trial, in Hz",
        "inhibitory_rate_hz": "The same of the I cells",
        "interval_cv": "Median SD over mean of an E cell's intervals; 0 for a clock, 1 for Poisson",
        "fast_interval_cv": "The same among the most active tenth",
        "synchrony": "SD over mean of the E cells' summed count in 2 ms",
        "modulation": "Length of the map's mean over the E spikes of a window; 0 if they are flat",
        "map_correlation": "Correlation of a window's counts with the map's best response",
        "wander_deg": "Rms change of the decoded orientation in a second, in degrees",
        "long_trial_end_deg": "Decoded orientation in the long trial's last window, in degrees",
        "long_trial_stimulus_deg": "Orientation of the long trial's stimulus, in degrees",
        "trial_modulation": "Modulation in the last windows of the short trials",
        "orientation_concentration": "1 if short trials end at one orientation, 0 if they cancel",
        "error_rms_deg": "Rms of the final minus the stimulus orientation, in degrees",
        "measured_correlation": "Correlation of their ends with the nearest single-condition map",
    },
)
