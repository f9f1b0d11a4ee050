"""Claims on deterministic annealing.

The density depends on the annealing rate, and only the ``paper`` preset has time for the paper's.
"""

import numpy as np
from scipy import fft

from experiments.elastic_net.conditions import FOURTH_DERIVATIVE, GRID, OPEN, PERIODIC, Condition
from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    below,
    between,
    claim,
    number,
    picture,
    printed,
)
from netsim.maps.measures.layout import neighbour_distances
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.spacing import column_spacing
from netsim.maps.orientation_map import OrientationMap
from netsim.streams import stream

_CLOSE = 0.25  # column spacings: half the distance between the pinwheels of the square
_SCRAMBLES = 20
_MIXED = between(1.5, 3.5)  # neither stripes nor a crystal
_CLOSE_PAIRS = "share of pinwheels within Lambda / 4 of another"
_RARE = below(0.15)  # half of the least that scrambled maps have
_SCRAMBLED = Control("maps with the same spectra and random phases", scrambled=True)
_DENSITY = Dispute(
    "The pinwheel density after annealing",
    "It scatters between runs, and depends on the number of cells, which the paper does not give.",
)


def _scrambled(bench: Bench, grown: OrientationMap) -> list[OrientationMap]:
    """Return maps with the same power spectrum, and random phases."""
    turns = stream(bench.seed, "scrambling").random((_SCRAMBLES, *grown.z.shape))
    images = fft.ifft2(fft.fft2(grown.z) * np.exp(2j * np.pi * turns))
    return [OrientationMap(image, periodic=grown.sheet.periodic) for image in images]


def _layout(bench: Bench, condition: Condition, scrambled: bool) -> tuple[list[float], list[bool]]:
    """Return each map's density, and for each pinwheel whether another is close by."""
    maps, densities, close = [run.final for run in condition.runs(bench)], [], []
    if scrambled:
        maps = [surrogate for grown in maps for surrogate in _scrambled(bench, grown)]
    for one in maps:
        pinwheels, spacing = find_pinwheels(one), column_spacing(one)
        densities.append(pinwheels.density(spacing))
        close += list(neighbour_distances(pinwheels, spacing)["any"] < _CLOSE)
    return densities, close


def _annealed(bench: Bench, condition: Condition, density: float, scrambled: bool) -> Values:
    densities, close = _layout(bench, condition, scrambled)
    return {
        "density": Value(densities, _MIXED, paper=printed(density)),
        _CLOSE_PAIRS: Effect(np.mean(close), _RARE),
    }


@claim(
    "E28",
    number("Fig 18", "density 2.04, and no close pairs"),
    _SCRAMBLED,
    differs=_DENSITY,
    long=True,
)
def torus(bench: Bench, *, scrambled: bool = False) -> Values:
    """Annealing on a torus, with 100,000 stimuli."""
    first = PERIODIC[-1].runs(bench)[0]
    square = first.arrays["course/mean_square_selectivity"]
    onset = first.arrays["course/width"][np.argmax(square > square[-1] / 20)]
    return {
        **_annealed(bench, PERIODIC[-1], 2.04, scrambled),
        "sigma at which mean |z|^2 passes 5% of its last value": Value(onset),
        "predicted onset": Value(first.results["theory"]["width"]),
    }


@claim(
    "E29",
    number("Fig 19", "density 2.71, and few close pairs"),
    _SCRAMBLED,
    differs=_DENSITY,
    long=True,
)
def open_edges(bench: Bench, *, scrambled: bool = False) -> Values:
    """Annealing with open edges, with 100,000 random stimuli."""
    return _annealed(bench, OPEN[-1], 2.71, scrambled)


@claim(
    "E32",
    number("Fig 26", "density 2.8, and no close pairs"),
    _SCRAMBLED,
    differs=_DENSITY,
    long=True,
)
def grid(bench: Bench, *, scrambled: bool = False) -> Values:
    """Annealing with open edges, with a grid of 80,000 stimuli."""
    return _annealed(bench, GRID[-1], 2.8, scrambled)


@claim(
    "E33",
    picture("Fig 27", "as with the Laplacian: the same densities, and few close pairs"),
    _SCRAMBLED,
    differs=_DENSITY,
    long=True,
)
def fourth_derivative(bench: Bench, *, scrambled: bool = False) -> Values:
    """Annealing the largest sets with the fourth-derivative stencil."""
    values, close = {}, []
    usual = {"periodic": 2.04, "open": 2.71, "grid": 2.8}
    for (kind, density), sets in zip(usual.items(), FOURTH_DERIVATIVE, strict=True):
        densities, pairs = _layout(bench, sets[-1], scrambled)
        values[f"{kind}: density"] = Value(densities, _MIXED, paper=printed(density))
        close += pairs  # one map can have a dozen pinwheels, which is too few for a share
    return values | {f"all three: {_CLOSE_PAIRS}": Effect(np.mean(close), _RARE)}
