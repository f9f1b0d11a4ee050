"""Parameters of the supralinear network of excitatory (E) and inhibitory (I) cells on a map."""

from collections.abc import Mapping
from typing import Any, ClassVar, Literal

from experiments.shared.parameters import NeuronParameters
from netsim.checks import limit_steps
from netsim.errors import ParameterError
from netsim.parameters import parameter

SITES_PER_DEGREE = 75 / 16
SITES_PER_COLUMN = 75 / 8
"""The period of the synthetic map, which the lengths of the connections suit."""

_MOST_SIZES = 31


class SurroundParameters(NeuronParameters):
    """Rates are in hertz. Spiking neurons need shorter steps and longer runs than rate cells.

    Examples
    --------
    >>> SurroundParameters(cells=10).cells
    10
    """

    size: int = parameter(45, "Side of the synthetic map; a given map has its own", "sites", ge=10)
    contrast: float = parameter(16.4, "Contrast of the gratings, C", "%", gt=0, le=100)
    cells: int = parameter(8, "Sites whose E and I cell are recorded", ge=1)
    all_sizes: bool = parameter(False, "Show up to 31 sizes of grating, and not 11")
    far_strength: float = parameter(0.036, "Weight from E cells over 3 sites away", ge=0)
    e_to_e: float = parameter(0.072, "Weight from nearer E cells to E, J_EE", ge=0)
    e_to_i: float = parameter(0.06, "Weight from nearer E cells to I, J_IE", ge=0)
    i_to_e: float = parameter(0.0528, "Weight from I to E, J_EI", ge=0)
    i_to_i: float = parameter(0.0288, "Weight from I to I, J_II", ge=0)
    gain: float = parameter(0.01, "Factor of the cells' power law, k", "Hz", gt=0)
    exponent: float = parameter(2.2, "Its power, n", gt=0)
    dt_ms: float = parameter(1.0, "Euler step; poisson: 0.1", "ms", gt=0, le=5)
    duration_ms: float = parameter(250.0, "Time for each grating; poisson: 500", "ms", gt=0)
    neuron: Literal["rate", "poisson"] = parameter("rate", "Kind of cell")
    neurons_per_site: int = parameter(16, "Poisson neurons of each kind that a site pools, K", ge=1)
    ring: bool = parameter(True, "Also measure how two gratings add up on a ring of rate cells")

    paper: ClassVar[Mapping[str, Any]] = {
        "size": 75,
        "cells": 80,
        "all_sizes": True,
        "duration_ms": 500.0,
    }
    by_neuron: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "poisson": {"dt_ms": 0.1, "duration_ms": 500.0}
    }
    compared: ClassVar[Mapping[str, Any]] = {"cells": 4, "duration_ms": 500.0, "ring": False}

    def check(self) -> None:
        """Refuse a run that is empty or endless."""
        if self.duration_ms < 2 * self.dt_ms:
            raise ParameterError(
                f"duration_ms is {self.duration_ms:g}, less than two steps of {self.dt_ms:g} ms. "
                "Raise it."
            )
        limit_steps(
            self.cells * _MOST_SIZES * self.duration_ms / self.dt_ms,
            f"{self.cells:,} cells with duration_ms={self.duration_ms:g} and dt_ms={self.dt_ms:g}",
            "Record fewer cells, or for a shorter time.",
        )
