"""Parameters of the ring of excitatory (E) and inhibitory (I) neurons."""

from collections.abc import Mapping
from typing import Any, ClassVar

from experiments.shared.parameters import BoundedParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter

_LEAK = "leak conductances"


class EIRingParameters(BoundedParameters):
    """A weight of 0 leaves its projection out.

    Examples
    --------
    >>> EIRingParameters(trials=4).trials
    4
    """

    tuned_coupling: float = parameter(0.5, "How far wiring follows the map, beta", ge=0)
    background_hz: float = parameter(400.0, "Poisson input to an E cell, nu_E", "Hz", ge=0)
    inhibitory_background_hz: float = parameter(130.0, "The same to an I cell, nu_I", "Hz", ge=0)
    background_weight: float = parameter(0.2, "Weight of that input, w_x", _LEAK, ge=0)
    input_tuning: float = parameter(0.1, "Tuned share of nu_E when evoked, epsilon", ge=0, le=1)
    e_to_e: float = parameter(0.006, "Weight from E to E, w_EE", _LEAK, ge=0)
    e_to_i: float = parameter(0.03, "Weight from E to I, w_IE", _LEAK, ge=0)
    i_to_e: float = parameter(0.25, "Weight from I to E, w_EI", _LEAK, ge=0)
    i_to_i: float = parameter(0.3, "Weight from I to I, w_II", _LEAK, ge=0)
    excitatory_inputs: int = parameter(400, "Synapses from E cells onto each cell, K_E", ge=1)
    inhibitory_inputs: int = parameter(100, "Synapses from I cells onto each cell, K_I", ge=1)
    excitatory_per_site: int = parameter(4, "E cells at each pixel of the map", ge=1)
    inhibitory_per_site: int = parameter(1, "I cells at each pixel of the map", ge=1)
    delay_ms: float = parameter(1.0, "Delay of the synapses between cells", "ms", ge=0)
    excitation_ms: float = parameter(10.0, "Decay of the excitatory conductance", "ms", gt=0)
    adjust_isotropy: bool = parameter(True, "Even out the map's orientations first")
    dt_ms: float = parameter(0.1, "Euler step", "ms", gt=0)
    duration_ms: float = parameter(5500.0, "Length of the long trial of each kind", "ms", gt=0)
    trials: int = parameter(4, "Short trials of each kind, spontaneous and evoked", ge=1)
    trial_ms: float = parameter(1500.0, "Length of a short trial", "ms", gt=0)
    settle_ms: float = parameter(500.0, "Time before a trial's spikes count", "ms", ge=0)
    window_ms: float = parameter(250.0, "Time over which a state is counted", "ms", gt=0)
    stimulus_deg: float | None = parameter(
        None, "Orientation of the evoked input; none gives each short trial its own", "degrees"
    )
    even_stimuli: bool = parameter(
        False, "Space those evenly, in the place of ring-attractor's random ones"
    )

    paper: ClassVar[Mapping[str, Any]] = {"trials": 16}

    def check(self) -> None:
        """Refuse trials that leave nothing to count."""
        if self.window_ms < 4:
            raise ParameterError(
                f"window_ms is {self.window_ms:g}, too short to count spikes in. Give 4 or more."
            )
        for name in ("duration_ms", "trial_ms"):
            if (length := getattr(self, name)) < self.settle_ms + self.window_ms:
                raise ParameterError(
                    f"{name} is {length:g}, which leaves no window of {self.window_ms:g} ms after "
                    f"{self.settle_ms:g} ms of settling. Lengthen it, or lower settle_ms."
                )
        limit_steps(
            (self.duration_ms + self.trials * self.trial_ms) / self.dt_ms,
            f"duration_ms={self.duration_ms:g} and {self.trials:,} trials of "
            f"trial_ms={self.trial_ms:g}, with dt_ms={self.dt_ms:g},",
            "Run fewer or shorter trials, or raise dt_ms.",
        )
