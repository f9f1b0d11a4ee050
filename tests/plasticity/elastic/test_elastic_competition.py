import itertools
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim import Sheet
from netsim.engine.graph.buffers import Buffer
from netsim.errors import DivergenceError
from netsim.simulation.parts import Work
from plasticity.elastic.competition import Geometry, Pull
from plasticity.elastic.exponential import exp, sum_of_logarithms
from plasticity.elastic.pulling import Competition
from plasticity.elastic.stimuli import Ensemble, StimulusSet


def pull(geometry, stimuli, state, width, tolerance=None, **options):
    """Without a tolerance, by the plain route."""
    found = Competition(geometry, Buffer.of(float(width)), tolerance or 1, plain=not tolerance)
    found.state.values[:] = state.ravel()
    Work([found.pulling(stimuli, **options), found.check()])()
    return Pull(found.force.values.reshape(4, -1), found.activity.values, found.coverage.values[0])


def by_definition(geometry, stimuli, state, width):
    """One stimulus at a time, against every cell and its images, in four dimensions."""
    cells = state.shape[1]
    images = range(-3, 4) if geometry.sheet.periodic else [0]
    shifts = [[*geometry.lengths * shift, 0, 0] for shift in itertools.product(images, images)]
    preferred = state.T + np.pad(geometry.places.T, ((0, 0), (0, 2))) + np.array(shifts)[:, None]
    force = np.zeros((cells, 4))
    for position, s in zip(stimuli.positions, stimuli.orientations, strict=True):
        miss = [*position * geometry.lengths, s.real, s.imag] - preferred
        weight = np.exp(-np.square(miss).sum(axis=2, keepdims=True) / (2 * width**2))
        force += (miss * weight).sum(axis=0) / weight.sum()
    return force.T * cells / len(stimuli)


@given(
    seed=st.integers(0, 1000),
    periodic=st.booleans(),
    width=st.floats(0.2, 1.0),
    count=st.integers(1, 60),
    spread=st.floats(0, 0.5),
)
def test_both_routes_follow_the_definition(seed, periodic, width, count, spread):
    random = np.random.default_rng(seed)
    geometry = Geometry(Sheet(9, 13, periodic=periodic), 0.3)
    stimuli, state = Ensemble("uniform").sample(count, random), random.normal(0, spread, (4, 117))
    expected = by_definition(geometry, stimuli, state, width)
    plain = pull(geometry, stimuli, state, width)
    tiled = pull(geometry, stimuli, state, width, 1e-15)
    assert plain.force == pytest.approx(expected, abs=1e-10)
    assert tiled.force == pytest.approx(expected, abs=1e-10)
    assert tiled.coverage == pytest.approx(plain.coverage, abs=1e-12)
    assert tiled.activity.mean() == pytest.approx(1)


@pytest.mark.parametrize(("tolerance", "error"), [(1e-6, 2e-5), (1e-15, 1e-12)])
def test_many_tiles_keep_the_tolerance(tolerance, error, random):
    geometry = Geometry(Sheet(24, 30, periodic=True), 0.3)
    stimuli, state = Ensemble().sample(15_000, random), random.normal(0, 0.05, (4, 720))
    tiled = pull(geometry, stimuli, state, 0.35, tolerance)
    assert tiled.force == pytest.approx(pull(geometry, stimuli, state, 0.35).force, abs=error)


def test_the_quadrature_is_a_grid_of_stimuli(random):
    geometry, state = Geometry(Sheet(10, periodic=True), 0.3), random.normal(0, 0.1, (4, 100))
    found = pull(geometry, Ensemble(angles=8), state, 0.24).force
    assert found == pytest.approx(by_definition(geometry, StimulusSet.grid(10), state, 0.24))


@given(
    seed=st.integers(0, 1000),
    ensemble=st.sampled_from(
        [Ensemble(), Ensemble(fourth_moment=5), Ensemble("gaussian", angles=6)]
    ),
    width=st.floats(0.25, 0.7),
    spread=st.floats(0, 0.4),
)
def test_the_quadratures_routes_agree(seed, ensemble, width, spread):
    state = np.random.default_rng(seed).normal(0, 1, (4, 17 * 22)) * [
        [spread],
        [spread],
        [0.1],
        [0.1],
    ]
    geometry = Geometry(Sheet(17, 22, periodic=True), 0.3)
    quadrature = partial(pull, geometry, ensemble, state, width)
    plain = quadrature()
    assert quadrature(1e-15).force == pytest.approx(plain.force, abs=1e-11)
    rough = quadrature(1e-6)
    assert rough.force == pytest.approx(plain.force, abs=1e-5)
    assert rough.coverage == pytest.approx(plain.coverage, abs=1e-7)
    state[:2] = 0
    separable, plain = quadrature(1e-6, needs_drag=False), quadrature()
    assert separable.force[2:] == pytest.approx(plain.force[2:], abs=1e-11)
    assert separable.coverage == pytest.approx(plain.coverage, abs=1e-12)


def test_a_hole_in_the_net_widens_the_reach(random):
    geometry, state = Geometry(Sheet(30, periodic=True), 0.3), np.zeros((4, 900))
    state[0] = -0.7 * geometry.places[0]  # every centre lies in 30% of the field
    quadrature = partial(pull, geometry, Ensemble(), state, 0.3)
    assert quadrature(1e-6).force == pytest.approx(quadrature().force, abs=1e-4)
    stimuli = Ensemble().sample(3000, random)
    tiled = pull(geometry, stimuli, state, 0.3, 1e-6)
    assert tiled.force == pytest.approx(pull(geometry, stimuli, state, 0.3).force, abs=1e-3)


def test_a_stimulus_that_nothing_responds_to_is_an_error():
    geometry, stimuli = Geometry(Sheet(4), 1), StimulusSet([[0.5, 0.5]], [1])
    state = np.zeros((4, 16))
    state[0] = 100
    with pytest.raises(DivergenceError, match="from every cell"):
        pull(geometry, stimuli, state, 1, 1e-6)
    with pytest.raises(DivergenceError, match="from every cell"):
        pull(geometry, stimuli, state, 1)


def test_the_vector_exponential_and_logarithm(random):
    x = np.concatenate([random.uniform(-600, 700, 300), random.normal(size=900)])
    assert np.all(abs([*map(exp, x)] / np.exp(x) - 1) < 3e-16 * (2 + abs(x)))
    assert [exp(-1e300), exp(0.0), exp(800.0)] == [0, 1, np.inf]
    assert sum_of_logarithms(np.exp(x)) == pytest.approx(x.sum(), abs=1e-10)
    for unfit in (0, -1, np.inf, np.nan):
        assert np.isnan(sum_of_logarithms(np.array([2.0, unfit])))
