"""Claims on the kind of map that each interaction grows (Table I and Fig 5)."""

from typing import Any

import numpy as np
from scipy.spatial import KDTree

from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    above,
    below,
    between,
    claim,
    near,
    number,
    picture,
    printed,
    statement,
)
from experiments.yuille_maps.claims.grown import (
    PAPER,
    layouts,
    parallelisms,
    radiality,
    runs,
    vortices,
)
from experiments.yuille_maps.measures import CLEARLY
from experiments.yuille_maps.survey import SETTLED, Case, gaussian, sombrero
from netsim.maps.measures.pinwheels import winding
from netsim.maps.orientation_map import orientation_difference

_PARALLEL = above(CLEARLY)  # as a run's own ``structure`` has it
_STRENGTH = Dispute(
    "The strength of coupling in Fig 5a",
    "The vortices are radial, but I0 = 0.01 gives a larger I_r than the caption.",
)
_WIDE_SOMBRERO = Dispute(
    "Radial vortices under a wide sombrero",
    "At the paper's I0 of 0.01 the map is parallel. Radial vortices need a weaker coupling.",
)


@claim("Y6", statement("Table I", "parallel"), Control("Rc = 3", lateral_width=3))
def short_excitation(bench: Bench, **changes: Any) -> Values:
    """Excitatory, Rc = 1, settled."""
    maps = layouts(bench, "excitatory_short", 5, 9, **changes)
    return {"parallelism": Effect(parallelisms(maps), _PARALLEL)}


@claim(
    "Y7",
    number("Fig 5a", "radial vortices; I_r from 0.015 to 0.025"),
    Control("the sombrero of Fig 5b", case="sombrero_short"),
    differs=_STRENGTH,
)
def radial_vortices(bench: Bench, case: str = "fig5a") -> Values:
    """Excitatory, Rc = 2."""
    maps = layouts(bench, case, 3, 10)
    strengths = [run.relative_strength for run in runs(bench, case, 3, 10)]
    return {
        "radiality": Effect(radiality(maps), above(0.7)),
        "vortices": Value(vortices(maps)),
        "I_r": Value(strengths, near(0.033, within=0.002), paper=printed(0.015, 0.025)),
    }


@claim("Y8", statement("Table I", "regular radial vortices"), Control("Rc = 1", lateral_width=1))
def long_excitation(bench: Bench, **changes: Any) -> Values:
    """Excitatory, Rc = 3, settled."""
    maps = layouts(bench, "excitatory_long", 5, 9, **changes)
    return {
        "vortices": Effect(vortices(maps), between(6, 12)),
        "radiality": Value(radiality(maps), above(0.7)),
    }


@claim(
    "Y9",
    picture("Fig 5b", "tangential vortices"),
    Control("no inhibitory surround", lateral="gaussian"),
)
def tangential_vortices(bench: Bench, **changes: Any) -> Values:
    """Sombrero, Rc = 1.5 and 1.2."""
    wide = layouts(bench, "sombrero_short", 3, 10, **changes)
    narrow = layouts(bench, "fig8b_0.01", 3, **changes)
    return {
        "vortices at 1.5": Value(vortices(wide), between(4, 14)),
        "radiality at 1.5": Effect(radiality(wide), below(-0.7)),
        "vortices at 1.2": Value(vortices(narrow), between(15, 26)),
        "radiality at 1.2": Effect(radiality(narrow), below(-0.7)),
    }


@claim(
    "Y10",
    statement("Table I", "parallel, and at longer range radial vortices"),
    Control("Rc = 1.5 in place of 2.2", width=1.5),
    differs=_WIDE_SOMBRERO,
)
def wide_sombreros(bench: Bench, width: float = 2.2) -> Values:
    """Sombrero, Rc = 2.2 and 4, settled."""
    medium, wide = layouts(bench, sombrero(width, **SETTLED), 3), layouts(bench, "sombrero_long", 3)
    weaker = layouts(bench, "sombrero_long", 2, lateral_strength=0.003)
    return {
        "parallelism at 2.2": Effect(parallelisms(medium), _PARALLEL),
        "parallelism at 4": Value(parallelisms(wide), _PARALLEL, paper=below(CLEARLY)),
        "radiality at 4 with I0 = 0.003": Value(radiality(weaker)),
    }


@claim(
    "Y11",
    picture("Fig 5c, Table I", "nearly antiparallel at short range; irregular at long range"),
    Control("no interaction", instead=gaussian(1, 0)),
)
def inhibition(bench: Bench, instead: Case | None = None) -> Values:
    """Alignment of neighbours under inhibitory and inverse-sombrero interactions."""
    values, counts = {}, []
    for name, case, kind, alignment in (
        ("inhibitory, Rc = 1", "inhibitory_short", Effect, -0.40),
        ("inhibitory, Rc = 3", "inhibitory_long", Value, -0.055),
        ("inverse sombrero, Rc = 1", "inverse_sombrero_short", Effect, -0.65),
        ("inverse sombrero, Rc = 3", "inverse_sombrero_long", Value, -0.195),
    ):
        maps = layouts(bench, instead or case, 1, 3)
        values[name] = kind([one.neighbour_alignment for one in maps], near(alignment, within=0.15))
        counts += vortices(maps)
    return values | {"fewest vortices": Value(min(counts), above(100))}


@claim(
    "Y12",
    statement("Section III B", "only vortices of charge +1 and -1"),
    Control("the same maps with half charges planted in them", planted=True),
)
def half_defects(bench: Bench, *, planted: bool = False) -> Values:
    """Distance from each half defect of the bars to a whole vortex, in Y7 and Y9.

    The lattice shows a whole vortex of the bars as two halves beside it.
    """
    maps = [*layouts(bench, "fig5a", 3, 10), *layouts(bench, "sombrero_short", 3, 10)]
    distances = []
    for layout, other in zip(maps, reversed(maps), strict=True):
        sheet = layout.orientation_map.sheet
        turns = winding(layout.quadrupoles * (other.vectors if planted else 1), sheet)
        whole = KDTree(np.vstack([layout.vortices(1), layout.vortices(-1)]), boxsize=sheet.shape)
        distances.extend(whole.query(np.argwhere(turns) + 0.5)[0])
    # In a map without a vortex, a defect is infinitely far from one.
    farthest = min(max(distances, default=0), PAPER.size)
    return {
        "defects": Value(len(distances), above(0)),
        "largest distance, cells": Effect(farthest, below(1.5)),
    }


@claim(
    "Y18",
    statement("Section III B", "their size scales with rho"),
    Control("the interaction widens as for rho = 9, but rho stays 6", larger_arbor=6),
    long=True,
)
def arbor_scaling(bench: Bench, larger_arbor: float = 9) -> Values:
    """Radial vortices on 48 x 48 cells at rho = 6 and 9, settled."""
    cases = (
        gaussian(scale / 2, 0.36 / scale**2, arbor_radius=arbor, size=48, **SETTLED)
        for scale, arbor in ((6, 6), (9, larger_arbor))
    )
    small, large = (vortices(layouts(bench, case, 6, 8)) for case in cases)
    return {
        "ratio of the counts": Effect(
            sum(small) / sum(large) if any(large) else None, between(1.7, 2.8)
        ),
        "rho = 6": Value(small),
        "rho = 9": Value(large),
    }


@claim(
    "Y26",
    picture("Fig 5d", "the vortices are drawn out"),
    Control("a round interaction", lateral_aspect=1),
)
def elliptic_interaction(bench: Bench, **changes: Any) -> Values:
    """Elongation of the map along x under an interaction elongated along x."""
    maps = layouts(bench, "fig5d", 5, 10, **changes)
    return {"elongation": Effect([layout.elongation.real for layout in maps], above(0.2))}


@claim(
    "Y27",
    statement(
        "Section III B",
        "parallel under weak coupling; else vortices, with that orientation over-represented",
    ),
    Control("round filters", filter_aspect=1),
)
def elliptic_filters(bench: Bench, **changes: Any) -> Values:
    """Input filters elongated by 5% along x."""
    weak = layouts(bench, "elliptic_filter_weak", **changes)
    strong = layouts(bench, "elliptic_filter_strong", 5, 10, **changes)
    angles = [orientation_difference(layout.orientation_map.preference, 0) for layout in strong]
    return {
        "parallelism at I0 = 0.001": Effect(parallelisms(weak), _PARALLEL),
        "vortices at I0 = 0.3": Value(vortices(strong), above(1)),
        "share within 45 degrees of x": Value(
            [np.mean(np.abs(one) < 45) for one in angles], above(0.55)
        ),
    }
