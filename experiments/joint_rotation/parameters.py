"""Parameters of the joint-rotation model. The defaults are those of the paper's Fig 4c."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from experiments.shared.parameters import FieldParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter

ANISOTROPY, BIAS = 0.0039, 0.1
"""The sizes of K and H in the paper."""

_SMALLEST_RADIUS = 4
_USUAL_STEP = 0.25


class JointRotationParameters(FieldParameters):
    """Lengths are in lattice sites, and times in the model's own unit, tau.

    Examples
    --------
    >>> JointRotationParameters(anisotropy=0.0).anisotropy
    0.0
    """

    size: int = parameter(64, "Side of the periodic lattice, L", "sites", ge=1)
    radius: float = parameter(10.0, "Reach of the surround, R; the centre has half", "sites", gt=0)
    centre_coupling: float = parameter(0.01, "Coupling within the centre, J_s", ge=-10, le=10)
    surround_coupling: float = parameter(-0.0039, "Coupling in the surround, J_l", ge=-10, le=10)
    anisotropy: float = parameter(
        ANISOTROPY, "Coupling along the line between two sites, K", ge=-10, le=10
    )
    bias: float = parameter(0.0, "Constant input along x, H", ge=-100, le=100)
    director: bool = parameter(False, "Read the angle of s as twice the orientation")
    start: Literal["noise", "rainbow"] = parameter("noise", "Initial state")
    duration: float = parameter(1000.0, "Length of the run", "tau", gt=0, le=1e9)
    time_step: float | None = parameter(
        None, "Euler step; none takes 0.25, or less if that would be unstable", "tau", ge=1e-6
    )
    controls: bool = parameter(True, "Also make the comparisons of Figs 3-5, 7, 9 and 10")
    linear_size: int = parameter(
        256, "Side of the lattice in the linear runs of Fig 3", "sites", ge=1
    )
    resamples: int = parameter(25, "Samples of pixels behind the error bars of Fig 10", ge=2)

    paper: ClassVar[Mapping[str, Any]] = {"linear_size": 512, "resamples": 2000}

    def check(self) -> None:
        """Refuse a lattice that is too coarse or too small for the coupling, and an endless run."""
        if self.radius < _SMALLEST_RADIUS:
            raise ParameterError(
                f"radius is {self.radius:g}, so the grid is too coarse for the column spacing, "
                f"which is about 1.5 radii. Use a radius of {_SMALLEST_RADIUS} sites or more."
            )
        if self.size <= 2 * self.radius:
            raise ParameterError(
                f"size is {self.size}, so a surround of radius {self.radius:g} would meet itself "
                f"around the lattice. Use a size above {2 * self.radius:g}, or a smaller radius."
            )
        step = self.time_step or _USUAL_STEP
        cause = f"duration={self.duration:g} with time_step={step:g}"
        limit_steps(self.duration / step, cause, "Shorten the run, or lengthen its steps.")
        limit_steps(self.resamples, f"resamples={self.resamples}", "Take fewer.")
