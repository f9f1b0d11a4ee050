"""Parameters of the sheet with a kernel for each cell."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

from experiments.shared.parameters import BoundedParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.events.usable import FEWEST_EVENTS
from netsim.parameters import parameter

_LEAST_REACH = 3  # widths of the surround; a shorter kernel loses over 1% of its inhibition


class PatternParameters(BoundedParameters):
    """Lengths are in cells, and times in the cells' time constant tau.

    Examples
    --------
    >>> PatternParameters(events=50).events
    50
    """

    size: int = parameter(60, "Side of the periodic sheet", "cells", ge=8)
    heterogeneity: float = parameter(0.8, "Mean eccentricity of the kernels, H", ge=0, le=1)
    input_modulation: float = parameter(0.016, "SD of the input round its mean of 1, eta", ge=0)
    coupling: float = parameter(1.02, "Leading eigenvalue of the weights, gamma", gt=0)
    width: float = parameter(1.8, "Mean SD of a kernel's centre, sigma1", "cells", ge=1)
    surround_ratio: float = parameter(2.0, "Width of its surround over that, kappa", gt=1)
    radius: float = parameter(15.0, "Longest connection", "cells", gt=0)
    events: int = parameter(100, "Events, each from its own input and start", ge=FEWEST_EVENTS)
    duration: float = parameter(150.0, "Time for which an event settles", "tau", gt=0)
    step: float = parameter(0.15, "Euler step", "tau", ge=1e-6, le=1)

    paper: ClassVar[Mapping[str, Any]] = {"size": 100, "duration": 500.0}

    @property
    def column_spacing(self) -> float:
        """The wavelength Lambda, in cells, that the mean kernel amplifies most if it is round."""
        ratio = self.surround_ratio
        return math.pi * self.width * math.sqrt((ratio**2 - 1) / math.log(ratio))

    def check(self) -> None:
        """Refuse a kernel that is cut short or does not fit, and a run that is empty or endless."""
        if self.radius < (least := _LEAST_REACH * self.width * self.surround_ratio):
            raise ParameterError(
                f"radius is {self.radius:g}, which cuts off the surround of a kernel with "
                f"width={self.width:g} and surround_ratio={self.surround_ratio:g}. Give a radius "
                f"of {math.ceil(least)} or more."
            )
        if self.size < self.column_spacing:
            raise ParameterError(
                f"size is {self.size}, less than the column spacing of {self.column_spacing:.3g} "
                "cells. Raise it, or lower width."
            )
        if self.duration < self.step:
            raise ParameterError(
                f"duration is {self.duration:g}, less than one step of {self.step:g}. Raise it."
            )
        limit_steps(
            self.events * self.duration / self.step,
            f"{self.events:,} events of duration={self.duration:g}, with step={self.step:g},",
            "Run fewer or shorter events.",
        )
