"""Parameters of the fields that STDP grows, in excitatory (E) cells beside inhibitory (I) ones."""

from collections.abc import Mapping
from typing import Any, ClassVar

from experiments.shared.parameters import BoundedParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter

_LEAK = "leak conductances"

GRATING_HZ = 2.0
"""How often a test grating drifts through its period."""


class STDPParameters(BoundedParameters):
    """Lengths are in cells of the LGN and of the E sheet. A lateral sum of 0 leaves it out.

    Examples
    --------
    >>> STDPParameters(duration_s=10.0).duration_s
    10.0
    """

    size: int = parameter(16, "Side of the LGN's and the E cells' torus; I cells: half", ge=4)
    arbor_radius: float = parameter(5.0, "Reach of a cell's afferents", "cells", ge=1)
    filter_width: float = parameter(
        1.5, "Sigma of the LGN's centre; surround: twice", "cells", gt=0
    )
    shuffled: bool = parameter(False, "Shuffle each pattern's pixels, as a control")
    pattern_ms: float = parameter(50.0, "Time for which a pattern stays", "ms", gt=0, le=125)
    spontaneous_hz: float = parameter(5.0, "LGN rate without input, nu_0", "Hz", ge=0)
    modulation_hz: float = parameter(40.0, "Its rise for one SD of the pattern, nu_1", "Hz", ge=0)
    mean_weight: float = parameter(
        0.02, "Mean afferent weight, w_0; the bound is twice", _LEAK, gt=0
    )
    potentiation: float = parameter(0.005, "A+, as a share of the bound", ge=-1, le=1)
    depression: float = parameter(0.0025, "A-, as a share of the bound", ge=-1, le=1)
    window_ms: float = parameter(20.0, "Decay time of both sides of the STDP window", "ms", gt=0)
    normalise: bool = parameter(True, "Restore each cell's mean weight after each pattern")
    e_to_e: float = parameter(0.7, "Sum of the E weights onto an E cell, G_EE", _LEAK, ge=0)
    e_to_i: float = parameter(2.0, "Sum of the E weights onto an I cell, G_IE", _LEAK, ge=0)
    i_to_e: float = parameter(1.0, "Sum of the I weights onto an E cell, G_EI", _LEAK, ge=0)
    dt_ms: float = parameter(0.5, "Euler step", "ms", gt=0)
    duration_s: float = parameter(400.0, "Time of learning; 0 tests the first weights", "s", ge=0)
    stages: int = parameter(
        8, "Times at which the weights are kept, after the start", ge=1, le=1000
    )
    grating_s: float = parameter(4.0, "Time for each of 8 test gratings; 0 skips them", "s", ge=0)
    grating_wavenumber: float = parameter(0.6, "Their wavenumber", "rad/cell", gt=0, lt=3.14)

    paper: ClassVar[Mapping[str, Any]] = {"stages": 40}

    @property
    def hold(self) -> int:
        """The steps for which a pattern stays."""
        return round(self.pattern_ms / self.dt_ms)

    def patterns(self, seconds: float) -> int:
        """Return the number of whole patterns that comes nearest to a time."""
        return round(seconds * 1e3 / self.pattern_ms)

    def check(self) -> None:
        """Refuse a sheet without a half, and times that do not fit into one another."""
        if self.size % 2:
            raise ParameterError(
                f"size is {self.size}, but must be even: I cells are half as dense."
            )
        if not self.hold or abs(self.hold * self.dt_ms / self.pattern_ms - 1) > 1e-9:
            raise ParameterError(
                f"pattern_ms is {self.pattern_ms:g}, but must be a whole number of steps of "
                f"{self.dt_ms:g} ms. Change it, or dt_ms."
            )
        if not 0.2 <= self.filter_width <= self.size / 2:
            raise ParameterError(
                f"filter_width is {self.filter_width:g}, which leaves no pattern on {self.size} "
                f"cells. Give from 0.2 to {self.size / 2:g}."
            )
        if self.grating_s and self.patterns(self.grating_s) * self.pattern_ms < 1e3 / GRATING_HZ:
            raise ParameterError(
                f"grating_s is {self.grating_s:g}, less than the {1 / GRATING_HZ:g} s of a cycle. "
                "Lengthen it, or give 0."
            )
        limit_steps(
            (self.duration_s + 8 * self.grating_s) * 1e3 / self.dt_ms,
            f"duration_s={self.duration_s:g} and grating_s={self.grating_s:g}, with "
            f"dt_ms={self.dt_ms:g},",
            "Shorten them, or raise dt_ms.",
        )
