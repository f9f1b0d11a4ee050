"""Each hand-written product against the loop maker's sum over the same synapses.

A product earns its place only while it is clearly the faster.
"""

import sys
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from brian2 import ms

from benchmarks.harness import Row, in_turn, show, time_per_step
from netsim import Disc, Gaussian, LowRank, Network, Sheet
from netsim.simulation.parts import view
from populations import Lateral, RatePopulation, VectorLateral, VectorPopulation

STEP = 1 * ms


def rates(sheet: Sheet, weights: object) -> Lateral:
    """Connect rate cells that are all active."""
    cells = RatePopulation(sheet, dt=STEP)
    cells.group.drive = np.random.default_rng(0).uniform(1, 2, sheet.size)
    return Lateral(cells, weights)


def vectors(sheet: Sheet) -> Lateral:
    """Connect cells of two components."""
    cells = VectorPopulation(sheet, dt=STEP, tau=10 * STEP)
    cells.group.sx, cells.group.sy = np.random.default_rng(0).normal(0, 0.1, (2, sheet.size))
    return VectorLateral(cells, 0.002 * Disc(10), 0.001 * Disc(10))


def compared(name: str, build: Callable[[], Lateral]) -> Row:
    """Time a step. Moving one weight by its last bit hands the sum to the loop maker."""
    laterals = build(), build()
    weights = view(laterals[1].synapses, "w")
    weights[0] = np.nextafter(weights[0], 1)
    networks = [Network(lateral.target, lateral) for lateral in laterals]
    for network, general in zip(networks, (False, True), strict=True):
        assert ("compiled sum" in str(network.plan())) == general
        network.run(20 * STEP, namespace={})
    error = np.abs(np.subtract(*(x.target.values(x.input_variable) for x in laterals))).max()
    times = in_turn(*(partial(time_per_step, x, STEP, 100) for x in networks), rounds=3)
    return Row(name, times[0] * 1e6, times[1] * 1e6, "us", 2, error)


def measure() -> Iterator[Row]:
    """Time each product on a sheet for which the plan chooses it."""
    factors = LowRank(np.random.default_rng(0).uniform(0, 0.02, (3, 32 * 32)))
    for name, build in {
        "rank 3, 32 x 32": partial(rates, Sheet(32), factors),
        "separable Gaussian, 32 x 32": partial(rates, Sheet(32), 0.01 * Gaussian(3)),
        "stencil of radius 3, 64 x 64": partial(rates, Sheet(64), 0.02 * Disc(3)),
        "FFT for radius 20, 48 x 48": partial(rates, Sheet(48), 0.0005 * Disc(20)),
        "vectors on a torus of 32 x 32": partial(vectors, Sheet(32, periodic=True)),
        "vectors on an open sheet of 40 x 40": partial(vectors, Sheet(40)),
    }.items():
        yield compared(name, build)


if __name__ == "__main__":
    sys.exit(not show(measure()))
