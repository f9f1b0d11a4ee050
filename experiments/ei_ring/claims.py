"""What we claim of the E-I ring. The model is ours, so no claim is a paper's.

The ranges come from an independent simulation of the same model, over 16 seeds.
"""

import warnings
from typing import Any

import numpy as np

from experiments.ei_ring import measures
from experiments.ei_ring.figures import PLATES
from experiments.ei_ring.protocol import EIRing
from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    below,
    between,
    claim,
)
from experiments.framework.report import Picture
from experiments.framework.result import Result
from netsim.arrays import under
from netsim.maps.orientation_map import orientation_difference

SHOWCASE = None  # the gallery draws the plates, from the run that the claims have made

_TRIALS = 16
_WEAK = Control("the same weights and in-degrees, but tuned_coupling 0.1", tuned_coupling=0.1)
_STEADY_INPUT = Control(
    "no recurrence, and the same mean input in events a hundredth the size",
    **dict.fromkeys(["e_to_e", "e_to_i", "i_to_e", "i_to_i"], 0),
    background_weight=0.002,
    background_hz=40_000,
    inhibitory_background_hz=13_000,
)


def _simulate(seed: int, **values: Any) -> Result:
    return EIRing(seed=seed, even_stimuli=True, trials=_TRIALS, **values).run(progress=False)


def _run(bench: Bench, **changes: Any) -> Result:
    return bench.once(_simulate, bench.seed, **changes)


def _firing(bench: Bench, condition: str, **changes: Any) -> dict[str, Any]:
    """Return the statistics of the long trial. A control runs that trial alone."""
    if not changes:
        return _run(bench).results[condition]
    with warnings.catch_warnings():  # a control may well be silent or saturated
        warnings.filterwarnings("ignore", "Population ")
        trial = EIRing(seed=bench.seed, **changes).long_trial(0 if condition == "evoked" else None)
    return {name: values[0] for name, values in under("firing", trial).items()}


@claim("C1", control=Control("no inhibition of E cells", i_to_e=0))
def rates(bench: Bench, **changes: Any) -> Values:
    """Inhibition holds the spontaneous rates low."""
    found = _firing(bench, "spontaneous", **changes)
    return {
        "E rate, Hz": Effect(found.get("excitatory_rate_hz"), between(8, 9.6)),
        "I rate, Hz": Effect(found.get("inhibitory_rate_hz"), between(16.5, 20.5)),
    }


@claim("C2", control=_STEADY_INPUT)
def irregularity(bench: Bench, **changes: Any) -> Values:
    """Evoked firing is irregular.

    Spontaneous intervals would not show it, since the wandering state inflates their CV.
    """
    found = _firing(bench, "evoked", **changes)
    return {
        "median interval CV": Effect(found.get("interval_cv"), between(0.85, 1.25)),
        "of the most active tenth": Effect(found.get("fast_interval_cv"), above(0.6)),
    }


@claim("C3", control=Control("delays of 3 ms", delay_ms=3))
def synchrony(bench: Bench, **changes: Any) -> Values:
    """Spontaneous firing is asynchronous."""
    found = _firing(bench, "spontaneous", **changes).get("synchrony")
    return {"SD over mean of the E count in 2 ms": Effect(found, below(0.3))}


@claim("C4", control=_WEAK)
def spontaneous_state(bench: Bench, **changes: Any) -> Values:
    """Untuned input gives the map's response to some orientation."""
    found = _run(bench, **changes).results["spontaneous"]
    return {
        "modulation": Effect(found["modulation"], between(0.78, 1.05)),
        "correlation with the map": Effect(found["map_correlation"], above(0.72)),
    }


@claim("C5", control=Control("one stimulus in every trial", stimulus=0), long=True)
def freedom(bench: Bench, stimulus: float | None = None) -> Values:
    """That orientation differs between the trials of one network."""
    concentrations, modulations = [], []
    for seed in bench.seeds(5):
        ring = EIRing(seed=seed)
        ends = [ring.short_trial(stimulus) for _ in range(_TRIALS)]
        states = np.vstack([end["states"] for end in ends])
        degrees = np.concatenate([end["orientation_deg"] for end in ends])
        concentrations.append(measures.concentration(degrees))
        modulations.append(np.abs(measures.decoded(states, ring.network_map.cells)).mean())
    return {
        "concentration R": Effect(concentrations, below(0.85)),
        "modulation": Value(modulations, between(0.78, 1.05)),
    }


@claim("C6", control=Control("untuned input", condition="spontaneous"))
def error(bench: Bench, condition: str = "evoked") -> Values:
    """Input that is tuned by 10% picks the orientation."""
    run = _run(bench)
    errors = orientation_difference(run[f"{condition}/orientation_deg"], run["evoked/stimulus_deg"])
    return {"rms error, degrees": Effect(measures.rms(errors), below(14))}


@claim("C7", control=_WEAK)
def amplification(bench: Bench, **changes: Any) -> Values:
    """The wiring amplifies that tuning."""
    found = _run(bench, **changes).results["evoked"]["trial_modulation"]
    return {"modulation": Effect(found, between(0.9, 1.1))}


@claim(
    "C8",
    control=_WEAK,
    needs="Measured single-condition maps, which netsim does not ship; this is a stand-in. "
    "Run ei-ring with --map on yours, and read spontaneous.measured_correlation.",
)
def condition_match(bench: Bench, **changes: Any) -> Values:
    """Spontaneous states resemble the nearest of four single-condition maps."""
    run, orientations = _run(bench, **changes), np.arange(4) * 45.0
    conditions = np.array([run.maps["raw"].response(degrees) for degrees in orientations])
    states, z = run["spontaneous/states"], run.maps["network"].cells
    found = measures.condition_match(states, z, conditions, orientations)
    return {"mean correlation": Effect(found, above(0.5))}


def gallery(bench: Bench) -> list[Picture]:
    """Draw the run that the claims judge."""
    figures = _run(bench).figures()
    return [Picture.of(plate.name, plate.caption, figures[plate.name]) for plate in PLATES]
