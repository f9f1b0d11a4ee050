import numpy as np
import pytest
from brian2 import ms

from netsim import Disc, DivergenceError, Gaussian, Network, ParameterError, Sheet
from populations import Lateral, RatePopulation
from populations.projections.projection import Projection
from populations.vector.lateral import VectorLateral
from populations.vector.population import VectorPopulation

KERNEL = Gaussian(1.5, 3, amplitude=0.05, aspect=1.5, angle=20)
AXIAL = Disc(4, amplitude=0.02) - Disc(2, amplitude=0.02)
SHEETS = {
    "periodic": Sheet(9, 12, periodic=True),
    "even": Sheet(6, 8, periodic=True),  # the kernel reaches half way round
    "powers of two": Sheet(16, 8, periodic=True),
    "open": Sheet(7, 10),
    "masked": Sheet(9, 10, periodic=True, mask=np.arange(90).reshape(9, 10) % 7),
}


def matrices(sheet):
    """Write ``J s + K (s . n) n`` out; shape (targets, sources, 2, 2)."""
    post, pre = np.indices((sheet.size, sheet.size))
    y, x = sheet.offsets(post, pre)
    n = np.stack([x, y], axis=-1) / np.maximum(np.hypot(x, y), 1)[..., None]
    axial = AXIAL(y, x)[..., None, None] * n[..., :, None] * n[..., None, :]
    # Half-way round, the two ways are mirror images, and their mixed terms cancel.
    half_way = sheet.periodic & ((2 * y == -sheet.rows) | (2 * x == -sheet.columns))
    axial[half_way] *= np.eye(2)
    return KERNEL(y, x)[..., None, None] * np.eye(2) + axial


def euler(s, weights, steps, drive=(0, 0)):
    s = np.stack([s.real, s.imag], axis=1)
    for _ in range(steps):
        lateral = np.einsum("ijab,jb->ia", weights, s)
        s = s + 0.25 * (s * (1 - np.sum(s**2, axis=1, keepdims=True)) + lateral + drive)
    return s @ [1, 1j]


def started(sheet, random):
    v1 = VectorPopulation(sheet)
    v1.s = 0.3 * np.exp(2j * np.pi * random.random(sheet.size))
    return v1, v1.s


@pytest.mark.parametrize("sheet", SHEETS.values(), ids=SHEETS)
def test_both_engines_follow_the_equation(sheet, engine, random):
    v1, start = started(sheet, random)
    v1.group.drive, v1.group.drive_y = 0.1, -0.05
    Network(v1, VectorLateral(v1, KERNEL, AXIAL), engine=engine).run(50 * ms)
    assert v1.s == pytest.approx(euler(start, matrices(sheet), 20, (0.1, -0.05)), abs=1e-12)


def test_edits_and_cuts_count_in_both_engines(engine, random):
    v1, start = started(sheet := SHEETS["periodic"], random)
    lateral, weights = VectorLateral(v1, KERNEL, AXIAL), matrices(sheet)
    lateral.synapses.w_sin[3, 4] = weights[4, 3, 0, 1] = weights[4, 3, 1, 0] = 0.5
    lateral.cut(lateral.pairs()[0] == 20)
    weights[:, 20] = 0
    Network(v1, lateral, engine=engine).run(50 * ms)
    assert v1.s == pytest.approx(euler(start, weights, 20), abs=1e-12)


def test_a_plain_projection_carries_both_components_alike(engine, random):
    v1, start = started(sheet := SHEETS["open"], random)
    plain = 0.02 * random.standard_normal((sheet.size, sheet.size))
    Network(v1, VectorLateral(v1, KERNEL, AXIAL), Lateral(v1, plain), engine=engine).run(50 * ms)
    weights = matrices(sheet) + plain[..., None, None] * np.eye(2)
    assert v1.s == pytest.approx(euler(start, weights, 20), abs=1e-12)


@pytest.mark.parametrize(("director", "turn"), [(False, 1j), (True, -1)])
def test_the_coupling_is_symmetric_under_joint_rotation_only(director, turn, random):
    v1, start = started(Sheet(11, periodic=True), random)
    product = VectorLateral(v1, Disc(2), AXIAL, director=director).recipe.operator()

    def summed(image):
        out = np.empty(v1.size, complex)
        product(image.real.ravel(), image.imag.ravel(), out.real, out.imag)
        return out.reshape(11, 11)

    start = start.reshape(11, 11)
    assert summed(turn * np.rot90(start, -1)) == pytest.approx(turn * np.rot90(summed(start), -1))
    assert np.abs(summed(np.exp(0.5j) * start) - np.exp(0.5j) * summed(start)).max() > 0.01


@pytest.mark.parametrize(("director", "along_diagonal"), [(False, (0, 0.01)), (True, (-0.01, 0))])
def test_one_synapse_shows_its_three_weights(director, along_diagonal):
    v1 = VectorPopulation(Sheet(9))
    lateral = VectorLateral(v1, Disc(4, amplitude=0.1), AXIAL, director=director)
    weights = [lateral.weight((1, 1), (3, 3), name) for name in ("w", "w_cos", "w_sin")]
    assert weights == pytest.approx([0.11, *along_diagonal])


def test_a_step_that_is_far_too_long_diverges_aloud(engine):
    v1 = VectorPopulation(Sheet(3), dt=30 * ms)
    v1.s = 2
    with pytest.raises(DivergenceError, match="time step"):
        Network(v1, engine=engine).run(600 * ms)


def test_wrong_partners_and_states_are_refused():
    vectors, rates = VectorPopulation(Sheet(4)), RatePopulation(Sheet(4), name="rates")
    for attempt, words in [
        (lambda: VectorLateral(rates, KERNEL, AXIAL), "needs a VectorPopulation"),
        (lambda: VectorLateral(vectors, KERNEL, 0.1), "two kernels"),
        (lambda: Network(vectors, Lateral(vectors, KERNEL, recurrent=False)).run(ms), "recurrent"),
        (lambda: Projection(vectors, rates, KERNEL), "sends vectors"),
        (lambda: setattr(vectors, "s", np.ones(3)), "shape"),
        (lambda: setattr(vectors, "s", np.nan), "NaN"),
    ]:
        with pytest.raises(ParameterError, match=words):
            attempt()
