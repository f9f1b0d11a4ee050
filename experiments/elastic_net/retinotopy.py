"""Runs that decide between our g_r and the printed one, where they predict different things."""

from typing import NamedTuple

import numpy as np

from experiments.elastic_net.conditions import Condition, planted
from experiments.elastic_net.coupling import FORMULAE
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.theory import stripe_border
from experiments.framework.claims import Bench

Stiffness = float | str | None

STIFFNESSES = (10, 1, "eta", 0.1)
NEAR_ONSET = 0.01
"""An r at which the terms beyond the amplitude equations are about 1%."""

RANGES = (0.1, 0.13, 0.16)
"""Those at which energies are compared, with eta_r = eta."""

_GREY = {"size": 32, "spacings": 4, "duration": 40}
GREY = (
    Condition(
        _GREY | {"interaction_range": 0.15, "retinotopy_stiffness": 0.01, "start": "square"}, (1, 2)
    ),
    Condition(
        _GREY | {"interaction_range": 0.3, "retinotopy_stiffness": 0, "fourth_moment": 8}, (1, 2)
    ),
)
"""Points of Figs 16b and 16a with no stable planform by our g_r. The first starts on the optimum
by the printed one."""


def settled_energy(bench: Bench, start: str, reach: float, stiffness: Stiffness) -> float:
    """Return the U / r**2 at which a planted planform comes to rest."""
    values = {"growth_rate": NEAR_ONSET, "retinotopy_stiffness": stiffness, "angles": 8}
    return planted(start, reach, **values).mean(bench, "energy")


class Border(NamedTuple):
    """The sigma / Lambda from which stripes have less energy than the square."""

    ours: float
    printed: float
    simulated: float


def border(bench: Bench, stiffness: Stiffness) -> Border:
    """Settle both planforms at each formula's border, and interpolate to equal energies."""
    parameters = ElasticParameters(retinotopy_stiffness=stiffness)
    ours, printed = (stripe_border(parameters, formula) for formula in FORMULAE.values())
    assert ours and printed
    sides = (ours, printed) if stiffness is not None else (0.12, 0.13)  # the formulae then agree
    first, second = (
        settled_energy(bench, "square", round(side, 3), stiffness)
        / settled_energy(bench, "stripes", round(side, 3), stiffness)
        for side in sides
    )
    start, end = np.round(sides, 3)
    return Border(ours, printed, start + (end - start) * (1 - first) / (second - first))
