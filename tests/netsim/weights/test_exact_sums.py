"""Fast products keep the zeros, the signs and the small values of the sum over the synapses."""

import numpy as np
import pytest
from brian2 import ms

from netsim import CentreSurround, Disc, Gaussian, LowRank, Network, Sheet
from netsim.weights.recipes import EnvelopedWeights, KernelWeights
from netsim.weights.vector import VectorWeights
from populations import Lateral, Population, RatePopulation, run_trials

ROUND = np.hypot(*(np.indices((40, 37)) - 19)) < 19
SHEETS = {
    "torus": Sheet(40, 37, periodic=True),
    "open": Sheet(40, 37),
    "masked": Sheet(40, 37, mask=ROUND),
}
KERNELS = {
    "disc": 0.3 * Disc(9.5),
    "inhibitory": -1 * Gaussian(3, 11),
    "slanted tails": Gaussian(1, aspect=2, angle=30),
    "cut far out": Gaussian(1, 9),
    "both signs": CentreSurround(1, 2),
}


def dense(recipe, variable="w"):
    pre, post = recipe.pairs()
    matrix = np.zeros(recipe.shape)
    matrix[post, pre] = recipe.variables(pre, post)[variable]
    return matrix


def activities(sheet, random):
    rows, columns = sheet.positions.T
    rates, patch = random.uniform(0.5, 1, sheet.size), (rows < 14) & (columns < 20)
    one = np.arange(sheet.size) == 500
    faded = [rates * 10.0 ** (-7 * rows), np.where(patch, rates, 1e-30 * rates)]
    extreme = [1e-240 * rates * patch, 1e250 * one, 0 * rates]
    return np.array([0.7 * one, rates * patch, (rates - 0.75) * patch, rates, *faded, *extreme])


def assert_as_summed(found, matrix, sources):
    """Each sum may be off by a little of its own terms, and by nothing of any other sum's."""
    sizes = np.abs(sources) @ np.abs(matrix.T)
    assert np.all(np.abs(found - sources @ matrix.T) <= 1e-6 * sizes + 1e-300)
    assert not found[(sources != 0) @ (matrix.T != 0) == 0].any()


def assert_exact(recipe, sources):
    operator, matrix, found = recipe.operator(), dense(recipe), np.empty((2, *sources.shape))
    operator(sources, found[0])
    for source, out in zip(sources, found[1], strict=True):
        operator(source, out)
    for sums in found:
        assert_as_summed(sums, matrix, sources)


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("sheet", SHEETS)
def test_convolutions(sheet, kernel, random):
    sheet = SHEETS[sheet]
    assert_exact(KernelWeights(sheet, KERNELS[kernel].on(sheet)), activities(sheet, random))


@pytest.mark.parametrize("sheet", [Sheet(32, periodic=True), *SHEETS.values()])
@pytest.mark.parametrize("axial", [0, 0.2])
def test_vector_convolutions(sheet, axial, random):
    recipe = VectorWeights(sheet, 0.7 * Disc(5), axial * Disc(5), director=False)
    w, cosine, sine = (dense(recipe, name) for name in ("w", "w_cos", "w_sin"))
    matrix, operator = np.block([[w + cosine, sine], [sine, w - cosine]]), recipe.operator()
    for sx in activities(sheet, random):
        for sy in (0 * sx, -0.3 * sx[::-1]):
            operator(sx, sy, *(found := np.empty((2, sheet.size))))
            assert_as_summed(found.reshape(1, -1), matrix, np.append(sx, sy)[None])


def test_counts_are_whole_numbers(random):
    recipe = KernelWeights(Sheet(40, 37), Disc(15) - 0.25 * Disc(25))
    sources = random.integers(3, size=(3, 40 * 37)).astype(float)
    recipe.operator()(sources, found := np.empty_like(sources))
    assert np.array_equal(found, sources @ dense(recipe).T)


def assemblies(size):
    """Return weights that join only the cells of one of four groups, and each cell's group."""
    groups = np.arange(size) % 4
    first, second = np.where(groups < 2, 1, -1), np.where(groups % 2, 1, -1)
    return LowRank([first**2, first, second, first * second], 0.01), groups


@pytest.mark.parametrize("sheet", [None, *SHEETS])
def test_modes_that_cancel(sheet, random):
    cells = SHEETS[sheet or "open"]
    factors, groups = assemblies(cells.size)
    recipe = EnvelopedWeights(cells, Disc(4), factors) if sheet else factors
    assert_exact(recipe, random.uniform(size=(3, cells.size)) * (groups <= np.c_[:3]))


@pytest.mark.parametrize("drive", [0, -1e-3])
def test_a_batch_leaves_unreached_cells_silent(drive, random):
    groups, v1 = np.arange(30) % 3, RatePopulation(Sheet(1, 30))
    readouts = [groups >= 0, groups == 0, groups == 1]  # only the third group has weights
    lateral = Lateral(v1, LowRank(np.ones((3, 30)), [0.03, -0.03, -0.03], readouts))
    rates = random.uniform(size=(20, 30)) * (groups < 2)
    trials = run_trials(Network(v1, lateral), v1, 9 * ms, rate=rates, drive=drive)
    assert np.all(trials.total_input == drive) and not trials.rate[:, groups == 2].any()


def test_a_front_moves_by_the_kernels_reach_and_a_power_law_stays_finite():
    equations = "drate/dt = (total_input**1.5 - rate) / ms : 1"
    v1 = Population(Sheet(120, periodic=True), equations)
    v1.group.rate[60 * 120 + 60] = 1
    network = Network(v1, Lateral(v1, 0.001 * Disc(20)))
    network.run(1 * ms)
    assert "convolution" in str(network.plan())
    distances = np.hypot(*(v1.sheet.positions - 60).T)
    assert v1.values() == pytest.approx((distances <= 20) * 0.001**1.5, rel=1e-9, abs=0)
    network.run(1 * ms)
    assert v1.values()[distances < 38].min() > 0 and not v1.values()[distances > 40].any()
