import numpy as np
import pytest
from brian2 import NetworkOperation, ms

from netsim import Network, Sheet
from netsim.errors import DivergenceError, ParameterError
from plasticity.elastic.annealing import ElasticAnnealing
from plasticity.elastic.stimuli import Ensemble
from populations.cells.features import FeaturePopulation

STIMULI = Ensemble().sample(400, np.random.default_rng(0)).scaled(0.15)


def make(periodic=False, engine="fast", **options):
    v1 = FeaturePopulation(Sheet(7, 9, periodic=periodic), 0.125)
    v1.z = np.random.default_rng(1).normal(0, 0.03, (63, 2)) @ [1, 1j]
    defaults = {"stimuli": STIMULI, "continuity": 2, "width": 0.1, "tolerance": 1e-15}
    rule = ElasticAnnealing(v1, **defaults | options)
    return Network(v1, rule, engine=engine), v1, rule


@pytest.mark.parametrize(("stencil", "power"), [("laplacian", 1), ("biharmonic", 2)])
def test_a_step_solves_the_papers_dense_system(stencil, power, engine):
    network, v1, rule = make(engine=engine, stencil=stencil)
    s, places = STIMULI.orientations, v1.sheet.positions
    x = np.column_stack([STIMULI.positions * [9 / 8, 7 / 8], s.real, s.imag])
    y = np.column_stack([v1.group.x[:], v1.group.y[:], v1.z.real, v1.z.imag])
    links = 1.0 * (np.abs(places[:, None] - places).sum(axis=2) == 1)
    smoothing = np.linalg.matrix_power(np.diag(links.sum(axis=1)) - links, power)
    w = np.exp(-np.square(x[:, None] - y).sum(axis=2) / (2 * 0.1**2))
    energy = -0.1 * np.log(w.sum(axis=1)).sum() + np.trace(y.T @ smoothing @ y)
    assert rule.energy() == pytest.approx(energy)
    w /= w.sum(axis=1, keepdims=True)
    expected = np.linalg.solve(np.diag(w.sum(axis=0)) + 0.1 * 2 * smoothing, w.T @ x) @ [
        [1, 0],
        [1j, 0],
        [0, 1],
        [0, 1j],
    ]
    network.run(1 * ms)
    assert y[:, :2] @ [1, 1j] + v1.displacement == pytest.approx(expected[:, 0], abs=1e-12)
    assert v1.z == pytest.approx(expected[:, 1], abs=1e-12)


@pytest.mark.parametrize("periodic", [False, True])
def test_at_one_width_the_energy_never_rises(periodic):
    network, _, rule = make(periodic, rate=1)
    energies = []
    network.add(NetworkOperation(lambda: energies.append(rule.energy()), dt=1 * ms))
    network.run(30 * ms)
    assert np.diff(energies).max() < 0


def test_a_torus_has_no_seam():
    shifted = type(STIMULI)(
        (STIMULI.positions + np.array([2 / 9, 3 / 7])) % 1, STIMULI.orientations
    )
    (first, v1, _), (second, moved, _) = make(True), make(True, "brian", stimuli=shifted)
    moved.z = np.roll(v1.z.reshape(7, 9), (3, 2), (0, 1))
    for network in (first, second):
        network.run(5 * ms)
    for name in ("z", "displacement"):
        expected = np.roll(getattr(v1, name).reshape(7, 9), (3, 2), (0, 1)).ravel()
        assert getattr(moved, name) == pytest.approx(expected, abs=1e-11)


def test_the_width_falls_to_its_floor_and_is_part_of_the_state():
    options = {"rate": 0.9, "final_width": 0.06, "solves": 2, "tolerance": 1e-6}
    network, v1, rule = make(**options)
    network.run(2 * ms)
    network.store()
    state = network.state()
    network.run(6 * ms)
    assert rule.width == 0.06
    other, resumed, _ = make(**options)
    other.set_state(state)
    other.run(6 * ms)
    assert np.array_equal(resumed.z, v1.z)
    network.restore()
    assert rule.width == pytest.approx(0.081)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"stimuli": Ensemble()}, "StimulusSet"),
        ({"rate": 1.1}, "only fall"),
        ({"final_width": 0.2}, "only fall"),
        ({"continuity": 0}, "continuity"),
        ({"solves": 0}, "solves"),
        ({"stencil": "laplace"}, "Did you mean"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        make(**options)


def test_a_step_that_fails_changes_nothing(engine):
    network, v1, rule = make(engine=engine)
    v1.displacement, start = 50, v1.z
    with pytest.raises(DivergenceError, match="from every cell"):
        network.run(2 * ms)
    assert np.array_equal(v1.z, start) and rule.width == 0.1
