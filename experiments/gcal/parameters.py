"""Parameters of GCAL. The defaults are the paper's, on a smaller and coarser cortex."""

from collections.abc import Mapping
from typing import Any, ClassVar

from experiments.shared.parameters import BoundedParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter
from netsim.sheet import cells_across

VARIANTS: dict[str, dict[str, bool]] = {
    "L": {"gain_control": False, "adaptation": False},
    "AL": {"gain_control": False, "adaptation": True},
    "GCL": {"gain_control": True, "adaptation": False},
    "GCAL": {"gain_control": True, "adaptation": True},
}
"""The paper's four models."""

_FEWEST_CELLS = 4  # across the part of V1 that is measured


class GCALParameters(BoundedParameters):
    """Lengths are in the units that all sheets share. One unit stands for about 4 mm of cortex.

    Examples
    --------
    >>> GCALParameters(adaptation=False).variant
    'GCL'
    """

    density: float = parameter(49.0, "Cells of V1 for each unit of length", gt=0, le=1000)
    side: float = parameter(1.0, "Side of V1; maps are measured on its central unit", gt=0, le=100)
    iterations: int = parameter(20_000, "Patterns to learn from", ge=0, le=10**8)
    contrast: float = parameter(1.0, "Peak of the patterns", ge=0, le=1000)
    gaussians: int | None = parameter(
        None, "Gaussians in each pattern; none is 2 for each unit of V1's area", ge=1, le=10**5
    )
    gain_control: bool = parameter(True, "Divide LGN responses by the activity round them")
    adaptation: bool = parameter(True, "Let V1's thresholds adapt")
    target_activity: float = parameter(0.024, "Mean rate that adaptation aims at, mu", gt=0)
    threshold: float = parameter(0.2, "Threshold of V1 at the start, theta")
    afferent_rate: float = parameter(0.1, "Learning rate of a whole afferent field", ge=0)
    inhibitory_rate: float = parameter(0.3, "Learning rate of a whole inhibitory field", ge=0)
    afferent_strength: float = parameter(1.5, "Sum of a cell's ON and OFF weights", gt=0)
    excitatory_strength: float = parameter(1.7, "Sum of its excitatory lateral weights", ge=0)
    inhibitory_strength: float = parameter(1.4, "Size of the sum of its inhibitory ones", gt=0)
    lags: int = parameter(
        1,
        "Frames of each pattern that V1 sees; with more than 1, the defaults of afferent_strength "
        "and afferent_rate are 2.25 and 0.1 / lags",
        ge=1,
        le=100,
    )
    speed: float = parameter(
        2 / 24, "How far a Gaussian moves from one lag to the next", ge=0, le=100
    )
    settling_steps: int = parameter(16, "Steps of V1 for each pattern", ge=1, le=10**4)
    stages: int = parameter(20, "Evenly spaced maps to measure after the start", ge=1, le=1000)
    tuning: bool = parameter(True, "Also measure settled tuning curves at five contrasts")

    paper: ClassVar[Mapping[str, Any]] = {"density": 98.0, "side": 1.5}

    def __init__(self, /, **values: Any) -> None:
        super().__init__(**values)
        if self.lags > 1:
            defaults = {"afferent_strength": 2.25, "afferent_rate": 0.1 / self.lags}
            super().__init__(**defaults | values)

    @property
    def variant(self) -> str:
        """The paper's name for this choice of mechanisms."""
        chosen = {"gain_control": self.gain_control, "adaptation": self.adaptation}
        return next(name for name, switches in VARIANTS.items() if switches == chosen)

    @property
    def gaussian_count(self) -> int:
        """The number of Gaussians in each pattern."""
        return self.gaussians or max(int(2 * self.side**2 + 1e-9), 1)

    @property
    def measured(self) -> slice:
        """The rows, and columns, of V1 that cover its central unit of length."""
        cells = cells_across(self.side, self.density)
        margin = max(int((cells - cells / self.side) / 2 + 1e-9), 0)
        return slice(margin, cells - margin)

    def check(self) -> None:
        """Refuse a cortex with too few cells to hold a map."""
        if (cells := self.measured.stop - self.measured.start) < _FEWEST_CELLS:
            raise ParameterError(
                f"A density of {self.density:g} on a side of {self.side:g} leaves {cells} x "
                f"{cells} cells to measure, but a map needs {_FEWEST_CELLS} x {_FEWEST_CELLS}. "
                "Raise the density: the model is made for 49 or more."
            )
        cause = f"iterations={self.iterations} with settling_steps={self.settling_steps}"
        limit_steps(self.iterations * self.settling_steps, cause, "Lower either.")
