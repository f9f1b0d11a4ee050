"""The claims of Obeid and Miller (2025), and of Rubin, Van Hooser and Miller (2015).

Neither paper's text was at hand, so their figures cannot be listed. Their values are those that
another implementation quotes. Our own ranges cover what an independent simulation gave on three
maps.
"""

from typing import Any

import numpy as np
from brian2 import ms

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
    printed,
    statement,
)
from experiments.framework.report import Picture
from experiments.framework.result import Result
from experiments.surround_suppression import ring
from experiments.surround_suppression.figures import PLATES
from experiments.surround_suppression.measures import KINDS, ring_summary
from experiments.surround_suppression.parameters import SITES_PER_DEGREE
from experiments.surround_suppression.protocol import SurroundSuppression
from netsim.maps.orientation_map import orientation_difference, orientation_of
from netsim.streams import stream
from populations import DriftingGrating

SHOWCASE = None  # the gallery draws the plates, from the run that the claims have made

_MAP_PAPER = "Obeid and Miller, second-hand"
_NO_FAR = Control("no excitation from over 3 sites away", far_strength=0)
_CENTRE_OFFSET = 20.0  # degrees from the cell's preference: one SD of its input's tuning
_SURROUNDS = np.arange(8) * 22.5  # likewise
_SIZE_TUNING = Dispute(
    "The numbers of size tuning",
    "They depend on the map and on the recorded cells. Ours is filtered noise, not the authors'.",
)
_HALF_WAY = Dispute(
    "The orientation of the most suppressive surround",
    "It moves only part of the way to the centre's. The offset and the statistic are ours.",
)


def _simulate(seed: int, preset: str, **values: Any) -> Result:
    return SurroundSuppression(seed=seed, preset=preset, **values).run(progress=False)


def _results(bench: Bench, **changes: Any) -> dict[str, Any]:
    return bench.once(_simulate, bench.seed, bench.preset, **changes).results


@claim(
    "N1", number(_MAP_PAPER, "suppression indices of 0.79 and 0.27"), _NO_FAR, differs=_SIZE_TUNING
)
def suppression(bench: Bench, **changes: Any) -> Values:
    """A large grating suppresses E cells strongly, and I cells weakly."""
    e, i = (_results(bench, **changes)[kind]["suppression_index"] for kind in KINDS)
    return {
        "index of E cells": Effect(e, near(0.79, within=0.15), paper=printed(0.79)),
        "of I cells": Value(i, near(0.27, within=0.15), paper=printed(0.27)),
    }


@claim(
    "N2",
    number(_MAP_PAPER, "1.14 and 1.75 degrees"),
    Control("a contrast of 9%", contrast=9),
    differs=_SIZE_TUNING,
)
def summation_fields(bench: Bench, **changes: Any) -> Values:
    """The size that a cell prefers, at a contrast of 16.4%."""
    e, i = (_results(bench, **changes)[kind]["summation_field_deg"] for kind in KINDS)
    return {
        "E cells, degrees": Effect(e, near(1.14, relative=0.3), paper=printed(1.14)),
        "I cells": Effect(i, near(1.75, relative=0.3), paper=printed(1.75)),
    }


@claim(
    "N3",
    statement(_MAP_PAPER, "both fall"),
    Control("no excitation between near E cells", e_to_e=0),
)
def currents(bench: Bench, **changes: Any) -> Values:
    """The surround lowers both the excitation and the inhibition that an E cell receives."""
    found = _results(bench, **changes)["excitatory"]
    return {
        "excitation, over that at the preferred size": Effect(found["excitation_ratio"], below(1)),
        "inhibition": Effect(found["inhibition_ratio"], below(1)),
    }


@claim("N4", statement(_MAP_PAPER, "it has the centre's orientation"), _NO_FAR, differs=_HALF_WAY)
def best_surround(bench: Bench, **values: Any) -> Values:
    """The surround that suppresses most, when the centre is 20° off the cell's preference.

    Its orientation is the circular mean of the suppression of the E cells' summed response. We
    expect only that it lies between the preference and the centre's.
    """
    fewer: dict[str, Any] = {"cells": 5} if bench.preset == "quick" else {}
    model = SurroundSuppression(seed=bench.seed, preset=bench.preset, **fewer, **values)
    network, cells = model.network, model.choose_cells(stream(bench.seed, "surround"))
    stimulus, shown = network["stimulus"], []
    for cell in cells:
        own = stimulus.preferences[cell]
        whole = DriftingGrating(contrast=100, shape="square")
        whole = whole.replace(position=stimulus.sheet.coordinates[:, cell])
        centre = whole.replace(orientation=own + _CENTRE_OFFSET, size=6 / SITES_PER_DEGREE)
        annulus = whole.replace(inner_size=20 / SITES_PER_DEGREE)
        shown.append(centre + annulus.replace(contrast=0))
        shown += [centre + annulus.replace(orientation=own + turn) for turn in _SURROUNDS]
    stimulus.activity = shown[0]
    out = network.run_batch(
        model.parameters.duration_ms * ms,
        vary={"stimulus.activity": shown},
        keep={"e.rate": cells},
        progress=False,
    )
    summed = np.einsum("csc->s", out["e.rate"].reshape(cells.size, -1, cells.size))
    lost = 1 - summed[1:] / summed[0]
    best = orientation_of(lost @ np.exp(2j * np.radians(_SURROUNDS)))
    angle = float(orientation_difference(best, 0))
    return {
        "its angle from the preference, degrees": Value(
            angle, between(0, _CENTRE_OFFSET), paper=printed(_CENTRE_OFFSET)
        ),
        "its suppression": Effect(lost.max(), above(0.1)),
    }


@claim(
    "N5",
    statement("Rubin, Van Hooser and Miller, second-hand", "supralinear, and then sublinear"),
    Control("no recurrent connections", recurrent=False),
)
def summation(_: Bench, *, recurrent: bool = True) -> Values:
    """On a ring, two weak gratings add up to more than their sum, and two strong ones to less."""
    network = ring.build_ring()
    for name in ("e_to_e", "e_to_i", "i_to_e", "i_to_i"):
        network[name].active = recurrent
    found = ring_summary(ring.summation(network))
    return {
        "weight at an input of 5": Value(found["weak_summation"], above(1.2)),
        "at 50": Effect(found["strong_summation"], below(0.8)),
    }


def gallery(bench: Bench) -> list[Picture]:
    """Draw the run that the claims judge."""
    figures = bench.once(_simulate, bench.seed, bench.preset).figures()
    return [Picture.of(plate.name, plate.caption, figures[plate.name]) for plate in PLATES]
