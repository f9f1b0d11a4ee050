"""Parameters of the elastic net. The defaults are those of the paper's Fig 6b."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from experiments.shared.parameters import FieldParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter

ANNEALING_UNIT = 0.08 / math.sqrt(2)
"""In annealing ``|s|`` is 0.08, so this is the model's unit of length in visual fields."""

GRID_ORIENTATIONS = 8

_ONLY_FOR = {
    "descent": (
        *("interaction_range", "growth_rate", "retinotopy_stiffness", "spacings", "time_step"),
        *("learning", "stimuli_per_step", "angles", "start", "duration"),
    ),
    "annealing": (
        *("periodic", "continuity", "start_width", "final_width"),
        *("annealing_rate", "solves", "stencil"),
    ),
}


class ElasticParameters(FieldParameters):
    """Times are in units of tau = 1 / r. The last seven parameters are for annealing alone.

    Examples
    --------
    >>> ElasticParameters(interaction_range=0.2).interaction_range
    0.2
    """

    interaction_range: float = parameter(
        0.1, "Width of a cell's activation over the column spacing, sigma/Lambda", ge=0.01, le=2
    )
    growth_rate: float = parameter(0.1, "Peak growth rate of the unselective state, r", le=10)
    ensemble: Literal["circular", "uniform", "gaussian", "half-normal"] = parameter(
        "circular", "Distribution of the stimuli's strength |s|"
    )
    fourth_moment: float | None = parameter(
        None,
        "Mean |s|^4 minus 4, s4, which blank stimuli give to the circular ensemble; "
        "none is the ensemble's own: 0, 4/3, 4 or 8",
        ge=0,
        le=1e12,
    )
    retinotopy_stiffness: float | Literal["eta"] | None = parameter(
        None, "Continuity of retinotopy, eta_r; none fixes it, and eta equals that of orientation"
    )
    method: Literal["descent", "annealing"] = parameter("descent", "How the energy is lowered")
    size: int = parameter(64, "Side of the sheet", "cells", ge=4)
    spacings: int = parameter(8, "Side of the sheet", "column spacings", ge=1)
    duration: float = parameter(100.0, "Length of a descent", "tau", gt=0, le=1e6)
    time_step: float | None = parameter(
        None, "Time step; none is 0.25 if averaged, and at most 0.1 if online", "tau", ge=1e-6
    )
    learning: Literal["averaged", "online"] = parameter("averaged", "Form of the rule")
    stimuli_per_step: int | None = parameter(
        None, "Stimuli drawn for an online step; none is 40,000 per Lambda^2 and tau", ge=1
    )
    stimuli: int | None = parameter(
        None, "Size of one frozen set; none is the whole ensemble, or 10,000 in annealing", ge=1
    )
    stimulus_layout: Literal["random", "grid"] = parameter(
        "random", "Of the frozen set; a grid has 8 orientations at each of n x n positions"
    )
    angles: int | None = parameter(
        None, "Orientations in the quadrature; none is 8, or 16 if r > 0.1", ge=6, le=256
    )
    start: Literal["noise", "stripes", "square"] = parameter("noise", "Pattern to start from")
    trials: int = parameter(1, "Independent runs; the first one's map is kept", ge=1)
    periodic: bool = parameter(True, "Whether opposite edges join")
    continuity: float | None = parameter(
        None, "beta; none is stimuli / 200 if periodic, else / 500, or / 400 for a grid", gt=0
    )
    start_width: float = parameter(0.2, "First sigma", "visual fields", gt=0, le=1)
    final_width: float = parameter(0.03, "Last sigma", "visual fields", gt=0)
    annealing_rate: float = parameter(0.99, "Factor from one sigma to the next, chi", gt=0, lt=1)
    solves: int = parameter(1, "Linear solves at each sigma", ge=1)
    stencil: Literal["laplacian", "biharmonic"] = parameter("laplacian", "Measure of continuity")

    paper: ClassVar[Mapping[str, Any]] = {"duration": 600.0, "trials": 4, "annealing_rate": 0.999}

    def check(self) -> None:
        """Refuse values that would be ignored, and those with which no pattern can form."""
        if self.growth_rate <= 0:
            raise ParameterError(
                f"growth_rate is {self.growth_rate:g}, so there is no pattern-forming "
                "instability: the unselective state is stable. Make it greater than 0."
            )
        if isinstance(self.retinotopy_stiffness, float) and self.retinotopy_stiffness < 0:
            raise ParameterError(
                f"retinotopy_stiffness is {self.retinotopy_stiffness:g}, but must be 0 or more."
            )
        for method, names in _ONLY_FOR.items():
            self._require(f"method={method}", self.method == method, *names)
        self._require("learning=online", self.learning == "online", "stimuli_per_step")
        self._require("a number of stimuli", self.set_size is not None, "stimulus_layout")
        circular = self.ensemble == "circular" and not self.fourth_moment
        self._require("the plain circular ensemble", circular, "stimulus_layout")
        if self.stimulus_layout == "grid" and self.set_size != (
            nearest := GRID_ORIENTATIONS * self.grid_side**2
        ):
            raise ParameterError(
                f"stimuli is {self.set_size}, but a grid holds {GRID_ORIENTATIONS} n^2 of them. "
                f"The nearest such number is {nearest}."
            )
        if self.method == "annealing":
            self._check_schedule()
            widths = math.log(self.final_width / self.start_width) / math.log(self.annealing_rate)
            steps = widths * self.solves
            cause = f"annealing_rate={self.annealing_rate}, solves={self.solves}"
        else:
            steps = max(self.duration / (self.time_step or 0.25), 1)
            cause = f"duration={self.duration:g}, time_step={self.time_step or 'none'}"
        limit_steps(steps * self.trials, f"{cause} and trials={self.trials}", "Do less of it.")

    def _require(self, what: str, given: bool, *names: str) -> None:
        for name in names:
            value, default = getattr(self, name), type(self).model_fields[name].default
            if not given and value not in (default, self.paper.get(name, default)):
                raise ParameterError(
                    f"{name} is {value}, which counts only with {what}. Set that too, or leave "
                    f"{name} out."
                )

    def _check_schedule(self) -> None:
        if self.start_width <= self.final_width:
            raise ParameterError(
                f"start_width is {self.start_width:g}, but must be above final_width, "
                f"{self.final_width:g}."
            )
        if self.annealing_margin(self.final_width) <= 0:
            raise ParameterError(
                f"With final_width={self.final_width:g}, continuity={self.beta:g} and "
                f"{self.set_size:,} stimuli there is no pattern-forming instability. Lower "
                "final_width or continuity."
            )

    def annealing_stiffness(self, width: float) -> float:
        """Return eta of the continuum model that matches annealing at this sigma."""
        return width * self.beta / (ANNEALING_UNIT**2 * (self.set_size or 1))

    def annealing_margin(self, width: float) -> float:
        """Return by how much the squared sigma is below the critical one (eq 12).

        For the biharmonic stencil this is only an upper bound.
        """
        eta = min(self.annealing_stiffness(width), 1) if self.stencil == "laplacian" else 0
        return 1 - eta + (eta and eta * math.log(eta)) - (width / ANNEALING_UNIT) ** 2

    @property
    def set_size(self) -> int | None:
        """The number of frozen stimuli, if there are any."""
        return self.stimuli or (10_000 if self.method == "annealing" else None)

    @property
    def grid_side(self) -> int:
        """The positions along each side of a grid of stimuli."""
        return max(round(math.sqrt((self.set_size or 0) / GRID_ORIENTATIONS)), 1)

    @property
    def beta(self) -> float:
        """`continuity`, or the paper's value for this number of stimuli."""
        per_unit = 200 if self.periodic else 400 if self.stimulus_layout == "grid" else 500
        return self.continuity or (self.set_size or 1) / per_unit

    @property
    def eta_r(self) -> float | None:
        """`retinotopy_stiffness` as a number, or None if retinotopy is fixed."""
        if isinstance(self.retinotopy_stiffness, str):
            return math.exp(-((2 * math.pi * self.interaction_range) ** 2))
        return self.retinotopy_stiffness
