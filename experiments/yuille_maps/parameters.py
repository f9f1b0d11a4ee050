"""Parameters of the Yuille-rule maps. The defaults are those of the paper's Fig 5b."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from experiments.shared.parameters import SpikingInputParameters
from netsim.errors import ParameterError
from netsim.parameters import parameter


class YuilleParameters(SpikingInputParameters):
    """Time is in units of 1 / lambda_0, in which a lone cell's field grows e-fold.

    Examples
    --------
    >>> YuilleParameters(arbor_radius=4.5).centre_width
    1.5
    """

    size: int = parameter(32, "Side of the periodic input and cortical sheets, L", "cells", ge=4)
    arbor_radius: float = parameter(6.0, "A cell sees inputs nearer than this, rho", "cells", gt=1)
    filter_width: float | None = parameter(
        None, "Sigma of the input filter's centre, Rgc; none is rho / 3", "cells", ge=0.3
    )
    filter_aspect: float = parameter(1.0, "Long over short axis of the filter, at equal area", ge=1)
    filter_angle_deg: float = parameter(0.0, "Direction of its long axis", "degrees")
    lateral: Literal["gaussian", "sombrero"] = parameter("sombrero", "Shape of the interaction")
    lateral_strength: float = parameter(
        0.01, "Its central value, I0; below 0 it is inhibitory, or an inverse sombrero"
    )
    lateral_width: float = parameter(1.5, "Sigma of its centre, Rc", "cells", gt=0)
    lateral_aspect: float = parameter(1.0, "Its long over its short axis, at equal area", ge=1)
    lateral_angle_deg: float = parameter(0.0, "Direction of its long axis", "degrees")
    learning: Literal["eigenbasis", "averaged", "online"] = parameter(
        "eigenbasis", "Eq 8 for a few modes, eq 5 for every synapse, or eq 4 for every pattern"
    )
    modes: int = parameter(8, "Modes that the eigenbasis keeps, and that results list", ge=2)
    duration: float = parameter(
        1500.0, "Length of development, T; poisson: 30", "1 / lambda_0", gt=0
    )
    time_step: float | None = parameter(
        None, "Euler step of eqs 5 and 8; none is half the largest stable one", "1 / lambda_0", gt=0
    )
    learning_rate: float = parameter(
        0.01, "Time that one online pattern stands for, eta", "1 / lambda_0", gt=0
    )
    settle: bool = parameter(False, "Afterwards minimise the energy of eq 8, by L-BFGS")
    initial_sd: float = parameter(0.01, "SD of the initial weights", gt=0)
    stages: int = parameter(5, "Snapshots kept after the initial one", ge=1, le=1000)
    controls: bool = parameter(False, "Also grow the maps of Table I and Figs 4, 5, 8 and 9")

    paper: ClassVar[Mapping[str, Any]] = {"controls": True}
    compared: ClassVar[Mapping[str, Any]] = {"learning": "online", "duration": 30.0}
    by_neuron: ClassVar[Mapping[str, Mapping[str, Any]]] = {"poisson": compared}

    @property
    def centre_width(self) -> float:
        """Rgc, in cells."""
        return self.filter_width or self.arbor_radius / 3

    @property
    def arbor_reach(self) -> int:
        """The largest offset, along x or y, of a cell's inputs."""
        return math.ceil(self.arbor_radius) - 1

    def check(self) -> None:
        """Refuse an arbor or a filter that meets itself, and settling without an energy."""
        super().check()
        if (width := 2 * self.arbor_reach + 1) > self.size:
            raise ParameterError(
                f"arbor_radius is {self.arbor_radius:g}, so an arbor is {width} cells wide, but "
                f"size is only {self.size}. Use a smaller radius or a larger sheet."
            )
        if (sigma := self.centre_width * math.sqrt(self.filter_aspect)) > self.size / 4:
            raise ParameterError(
                f"filter_width is {self.centre_width:g}, so the filter's surround, of sigma "
                f"{2 * sigma:.3g} cells, reaches round the sheet of {self.size} and cancels "
                "itself. Use a narrower filter or a larger sheet."
            )
        if self.learning == "online":
            cause = f"duration={self.duration:g} with learning_rate={self.learning_rate:g}"
            self.limit_patterns(self.duration / self.learning_rate, cause)
        if self.settle and self.learning != "eigenbasis":
            raise ParameterError(
                f"settle works in the eigenbasis, but learning is {self.learning!r}. "
                "Switch it off, or set learning to 'eigenbasis'."
            )
