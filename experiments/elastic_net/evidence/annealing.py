"""Runs of deterministic annealing. Values come in their claim's order."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from experiments.elastic_net.evidence.conditions import PERIODIC, Condition
from experiments.elastic_net.evidence.formulae import Values
from experiments.framework.claims import Bench
from netsim.maps.measures.layout import neighbour_distances
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.spacing import column_spacing
from netsim.maps.orientation_map import OrientationMap
from netsim.streams import stream

_CLOSE = 0.25  # column spacings: half the distance between the pinwheels of the square
_SCRAMBLES = 20


def _scrambled(bench: Bench, grown: OrientationMap) -> list[OrientationMap]:
    """Return maps with the same power spectrum, and random phases."""
    turns = stream(bench.seed, "scrambling").random((_SCRAMBLES, *grown.z.shape))
    images = fft.ifft2(fft.fft2(grown.z) * np.exp(2j * np.pi * turns))
    return [OrientationMap(image, periodic=grown.sheet.periodic) for image in images]


def layout(bench: Bench, conditions: Sequence[Condition], *, scrambled: bool = False) -> Values:
    """Return each condition's density, and the share of all pinwheels with another close by."""
    means, distances = [], []
    for condition in conditions:
        maps, densities = [run.final for run in condition.runs(bench)], []
        if scrambled:
            maps = [surrogate for grown in maps for surrogate in _scrambled(bench, grown)]
        for one in maps:
            pinwheels, spacing = find_pinwheels(one), column_spacing(one)
            densities.append(pinwheels.density(spacing))
            distances.append(neighbour_distances(pinwheels, spacing)["any"])
        means.append(np.mean(densities))
    return *means, np.mean(np.concatenate(distances) < _CLOSE)


def periodic(bench: Bench) -> Values:
    """Anneal on a torus; also find the sigma by which a map has appeared."""
    first = PERIODIC[-1].runs(bench)[0]
    square = first.arrays["course/mean_square_selectivity"]
    onset = first.arrays["course/width"][np.argmax(square > square[-1] / 20)]
    return PERIODIC[-1].mean(bench), onset, first.results["theory"]["width"]


def hurried(bench: Bench) -> Values:
    """Anneal on a torus at a rate of 0.99."""
    return PERIODIC[-1].but(annealing_rate=0.99).mean(bench), None, None
