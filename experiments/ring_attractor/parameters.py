"""Parameters of the ring attractor. The defaults are those of the paper's Figs 8 and 9."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal, Self

from experiments.shared.parameters import NeuronParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter

RESTRICTED = {
    "j0": -3.0,
    "j2": 3.5,
    "lateral_width_mm": 0.6,
    "noise_width_mm": 0.1,
    "spontaneous_noise": 0.1,
}
"""What the spatially restricted model of Fig 10 changes."""

_SPIKING = {"duration_ms": 1500.0, "mosaic_trials": 0}
_SPIKING_PAPER_TRIALS = 200
_LONGEST_SETTLING_MS = 500.0


class RingParameters(NeuronParameters):
    """Rates and inputs are in the model's own units.

    Spiking neurons need a shorter step and longer trials, so `neuron` changes some defaults.

    Examples
    --------
    >>> RingParameters().dt_ms, RingParameters(neuron="lif").dt_ms
    (1.0, 0.1)
    """

    j0: float = parameter(-2.0, "Uniform lateral coupling, J0")
    j2: float = parameter(5.0, "Orientation-specific lateral coupling, J2")
    baseline_input: float = parameter(2.0, "Untuned afferent input, C", "rate")
    threshold: float = parameter(1.0, "Input below which a cell is silent, T", "rate")
    input_tuning: float = parameter(0.1, "Tuned share of the evoked input, epsilon", ge=0)
    input_noise: float = parameter(0.1, "SD of the frozen noise in evoked trials", "rate", ge=0)
    spontaneous_noise: float = parameter(0.0, "The same in spontaneous trials", "rate", ge=0)
    noise_width_mm: float = parameter(0.0, "Sigma of the Gaussian that smooths noise", "mm", ge=0)
    stimulus_deg: float | None = parameter(
        None, "Orientation of the evoked input; none draws one for each trial", "degrees"
    )
    lateral_width_mm: float | None = parameter(
        None, "Sigma of the lateral connections' envelope; none connects all alike", "mm", gt=0
    )
    adjust_isotropy: bool = parameter(True, "Even out the map's orientations first")
    tau_ms: float = parameter(10.0, "Time constant of the rates, or of the synapses", "ms", gt=0)
    dt_ms: float = parameter(1.0, "Euler step; poisson: 0.5, lif: 0.1", "ms", gt=0)
    duration_ms: float = parameter(500.0, "Length of a trial; spiking: 1500", "ms", gt=0)
    trials: int = parameter(
        1000, "Trials of each kind, spontaneous and evoked; poisson: 16, lif: 8", ge=1
    )
    mosaic_trials: int = parameter(
        3, "Extra trials of the restricted model, for Fig 10; 0, as when spiking, skips it", ge=0
    )
    neuron: Literal["rate", "poisson", "lif"] = parameter("rate", "Kind of cell")
    neurons_per_site: int = parameter(1, "Spiking neurons at each pixel, K; poisson: 4", ge=1)
    unit_rate_hz: float = parameter(20.0, "Firing rate that stands for a rate of 1", "Hz", gt=0)
    synapses: Literal["auto", "pairwise", "factorised"] = parameter(
        "auto", "How spikes reach their targets"
    )
    lif_calibration: Literal["inverse", "affine"] = parameter(
        "inverse", "How input drives an integrate-and-fire neuron"
    )
    settle_ms: float | None = parameter(
        None, "Time before spikes count; none is half the trial, at most 500", "ms", ge=0
    )

    paper: ClassVar[Mapping[str, Any]] = {"trials": 10_000, "mosaic_trials": 60}
    by_neuron: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "poisson": {**_SPIKING, "neurons_per_site": 4, "dt_ms": 0.5, "trials": 16},
        "lif": {**_SPIKING, "neurons_per_site": 1, "dt_ms": 0.1, "trials": 8},
    }
    compared: ClassVar[Mapping[str, Any]] = {**_SPIKING, "trials": 8}

    @classmethod
    def from_preset(cls, preset: str, /, **values: Any) -> Self:
        """Take a preset. The paper has no spiking trials, and 10,000 would take hours."""
        if preset == "paper" and str(values.get("neuron")) in cls.by_neuron:
            return cls(**{"trials": _SPIKING_PAPER_TRIALS, **values})
        return super().from_preset(preset, **values)

    @property
    def settling_ms(self) -> float:
        """The time at the start of a spiking trial whose spikes are not counted."""
        usual = min(self.duration_ms / 2, _LONGEST_SETTLING_MS)
        return usual if self.settle_ms is None else self.settle_ms

    def steps(self, milliseconds: float) -> int:
        """Return the number of steps that a run of this length takes."""
        return math.ceil(milliseconds / self.dt_ms - 1e-4)

    def check(self) -> None:
        """Refuse a silent network, an unstable step and an endless run."""
        if self.baseline_input <= self.threshold:
            raise ParameterError(
                f"baseline_input is {self.baseline_input:g}, not above the threshold "
                f"{self.threshold:g}, so the sheet stays silent. Raise it, or lower the threshold."
            )
        # With every cell active, the fastest mode decays at (1 - min(J0, J2 / 2)) / tau.
        stable = 2 * self.tau_ms / (1 - min(self.j0, self.j2 / 2, 0))
        if self.dt_ms >= stable or self.dt_ms > self.tau_ms:
            raise ParameterError(
                f"dt_ms is {self.dt_ms:g}, but with tau_ms={self.tau_ms:g}, j0={self.j0:g} and "
                f"j2={self.j2:g} the Euler step is unstable unless it is below "
                f"{min(stable, self.tau_ms):.3g}. Lower dt_ms."
            )
        if self.duration_ms < self.dt_ms:
            raise ParameterError(
                f"duration_ms is {self.duration_ms:g}, less than one step of {self.dt_ms:g} ms. "
                "Lengthen it."
            )
        trials = max(self.trials, self.mosaic_trials)
        limit_steps(
            trials * self.duration_ms / self.dt_ms,
            f"{trials:,} trials of duration_ms={self.duration_ms:g} with dt_ms={self.dt_ms:g}",
            "Run fewer or shorter trials, or raise dt_ms.",
        )
        if self.spiking and self.steps(self.settling_ms) >= self.steps(self.duration_ms):
            raise ParameterError(
                f"duration_ms is {self.duration_ms:g}, which leaves no time to count spikes after "
                f"{self.settling_ms:g} ms of settling. Lengthen it, or lower settle_ms."
            )
