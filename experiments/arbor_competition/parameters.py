"""Parameters of the arbor-competition model. The defaults are those of the paper's Fig 4."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from experiments.shared.parameters import SpikingInputParameters
from netsim.errors import ParameterError
from netsim.parameters import parameter

_SMALL = {"size": 16, "on_off_correlation": -1.0}
_SHORT_ARBOR = {**_SMALL, "arbor_radius": 4.5, "arbor_width": 2.0}

PHASE_EXAMPLES: dict[str, dict[str, Any]] = {
    "N": {
        **_SMALL,
        **{"arbor_radius": 7.5, "arbor_width": 3.0},
        **{"correlation_width": 0.3, "interaction_width": 0.6, "duration": 1e5},
    },
    "R": {**_SHORT_ARBOR, "correlation_width": 1.5, "interaction_width": 3.5, "duration": 200.0},
    "T": {**_SHORT_ARBOR, "correlation_width": 3.0, "interaction_width": 2.0, "duration": 200.0},
}
"""A small lattice in each phase, and the time that the linear rule takes to show it."""

_LEARNING_RATES = {"averaged": 0.5, "online": 0.02}
_FASTEST_LEARNING = 2.0


class ArborParameters(SpikingInputParameters):
    """Time is in units of 1 / lambda_0, in which the fastest uniform mode grows by a factor e.

    Examples
    --------
    >>> ArborParameters(size=16).size
    16
    """

    size: int = parameter(32, "Side of the periodic LGN and V1 sheets", "cells", ge=3)
    arbor_width: float = parameter(6.5, "Sigma of the arbor, rho", "cells", gt=0)
    arbor_radius: float = parameter(6.5, "Where the arbor is cut off", "cells", ge=1)
    correlation_width: float = parameter(1.625, "Sigma of LGN correlations, zeta", "cells", gt=0)
    interaction_width: float = parameter(4.875, "Sigma of lateral interaction, eta", "cells", gt=0)
    on_off_correlation: float = parameter(
        -0.5, "Correlation of ON and OFF cells in one place", ge=-1, lt=1
    )
    competition: bool = parameter(True, "Hold each LGN cell's summed weight fixed")
    weight_limit: float | None = parameter(
        2.0, "Largest weight, as a multiple of the arbor; none gives the linear rule"
    )
    start_noise: float = parameter(
        0.2, "Weights start at 1 plus or minus up to this, times the arbor", gt=0, le=1
    )
    learning: Literal["averaged", "online"] = parameter("averaged", "Form of the rule")
    learning_rate: float | None = parameter(
        None, "Time for each step or pattern; none is 0.5 averaged, 0.02 online", "1/lambda_0", gt=0
    )
    duration: float = parameter(40.0, "Length of development", "1/lambda_0", gt=0)
    stages: int = parameter(
        5, "Stages to keep after the start, each at twice the time", ge=1, le=30
    )
    controls: bool = parameter(True, "Also grow the network without competition, as in Fig 4")

    paper: ClassVar[Mapping[str, Any]] = {}
    compared: ClassVar[Mapping[str, Any]] = {"learning": "online", "controls": False}
    # Fig 4's correlations are so narrow that the noise of one neuron's spikes would swamp them.
    by_neuron: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "poisson": {**compared, "neurons_per_site": 16}
    }

    @property
    def time_step(self) -> float:
        """The time by which one learning step advances."""
        return self.learning_rate or _LEARNING_RATES[self.learning]

    @property
    def steps(self) -> int:
        """The number of learning steps."""
        return round(self.duration / self.time_step)

    def check(self) -> None:
        """Refuse an arbor that does not fit, a sum that cannot be held and a runaway step."""
        super().check()
        if (width := 2 * int(self.arbor_radius) + 1) > self.size:
            raise ParameterError(
                f"arbor_radius is {self.arbor_radius:g}, so the arbor is {width} cells wide, but "
                f"the sheet's size is only {self.size}. Use a smaller radius or a larger sheet."
            )
        if self.weight_limit is not None and self.weight_limit <= 1:
            raise ParameterError(
                f"weight_limit is {self.weight_limit:g}, so the bounds cannot hold the conserved "
                "sum with room to learn: that takes a mean weight of 1. Raise it above 1."
            )
        if self.time_step > _FASTEST_LEARNING:
            raise ParameterError(
                f"learning_rate is {self.time_step:g}: the weights would diverge from the model "
                f"within a step or two. Use at most {_FASTEST_LEARNING:g}; "
                f"{_LEARNING_RATES[self.learning]:g} suits {self.learning} learning."
            )
        if self.duration < self.time_step:
            raise ParameterError(
                f"duration is {self.duration:g}, less than one step of {self.time_step:g}. Change "
                "it or the learning_rate."
            )
        cause = f"duration={self.duration:g} with learning_rate={self.time_step:g}"
        self.limit_patterns(self.steps, cause)
