import numpy as np
import pytest
from brian2 import TimedArray, ms
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim import DivergenceError, Network, Sheet
from plasticity import CustomRule, Hebbian
from populations import Population, Projection


def normalised(start, arbor, total, divisive):
    source, target = (
        Population(Sheet(1, n), "rate : 1", name=f"n{k}") for k, n in enumerate((start.size, 1))
    )
    by = "division" if divisive else "subtraction"
    rule = Hebbian(0, bounds=(0, 2), normalise="incoming", by=by, total=total)
    projection = Projection(source, target, start[None], rule=rule)
    projection.synapses.arbor = arbor
    Network(source, target, projection).run(1 * ms)
    return np.array(projection.synapses.w[:])


@settings(max_examples=20)
@given(st.integers(0, 2**32), st.integers(1, 200), st.floats(-3, 2), st.floats(0, 1), st.booleans())
def test_the_sum_holds_within_the_bounds_after_one_common_shift(
    seed, count, magnitude, filling, divisive
):
    random = np.random.default_rng(seed)
    arbor = random.uniform(0.1, 1, count).astype(np.float32) * (np.arange(count) % 7 != 3)
    ceiling = 2 * arbor.astype(float)
    start = arbor + 10**magnitude * random.normal(size=count)
    start = np.abs(start) if divisive else start
    total = filling * ceiling.sum()

    weights = normalised(start, arbor, total, divisive)
    assert abs(weights.sum() - total) < 1e-9
    assert np.all((weights >= 0) & (weights <= ceiling))
    free = (weights > 0) & (weights < ceiling)
    if free.any():
        share = start if divisive else arbor.astype(float)
        shift = ((start - weights)[free] / share[free])[0]
        assert np.allclose(weights, np.clip(start - shift * share, 0, ceiling), atol=1e-9)


def test_an_impossible_sum_is_reported():
    with pytest.raises(DivergenceError, match="could not be restored"):
        normalised(np.array([-1.0, 1.0]), np.ones(2), 3.0, True)


def learned(rule, engine="fast"):
    """Return the weights after two steps, among cells of which the first is silent."""
    cells = Population(Sheet(1, 3), "rate : 1")
    cells.group.rate = [0, 0.5, 1]
    projection = Projection(cells, cells, np.full((3, 3), 0.25), rule=rule)
    Network(cells, projection, engine=engine).run(2 * ms)
    return projection.matrix().toarray()


def test_a_subclass_may_wrap_the_learner(engine):
    class Decaying(Hebbian):
        def learner(self, network):
            learn, synapses = super().learner(network), self.projections[0].synapses

            def step():
                synapses.w[:] = 0.5 * synapses.w[:]
                learn()

            return step

    expected, rates = np.full((3, 3), 0.25), np.array([0, 0.5, 1])
    for _ in range(2):
        expected = 0.5 * expected + 0.1 * np.outer(rates, rates)
        expected /= expected.sum(axis=1, keepdims=True)
    found = learned(Decaying(0.1, normalise="incoming", by="division", total=1), engine)
    np.testing.assert_allclose(found, expected, rtol=1e-13)


def test_a_statement_that_has_no_loop_is_still_normalised():
    rule = CustomRule(update="w += rate_pre // 0.4", normalise="incoming", total=0)
    np.testing.assert_allclose(learned(rule), np.tile([-2, 0, 2], (3, 1)), atol=1e-14)


ADDITIONS = {
    "w += 0.01 * rate_pre * rate_post": lambda w, x, y: w + 0.01 * x * y,
    "w -= 0.004 * rate_pre * tanh(rate_post)": lambda w, x, y: w - 0.004 * x * np.tanh(y),
    "w += 0.01 * (rate_pre - 0.1) * (rate_post - 0.1)": lambda w, x, y: (
        w + 0.01 * (x - 0.1) * (y - 0.1)
    ),
    "w += 0.01 * rate_post * (rate_pre - w)": lambda w, x, y: w + 0.01 * y * (x - w),
}


@pytest.mark.parametrize("update", ADDITIONS)
@pytest.mark.parametrize("by", ["division", "subtraction"])
@pytest.mark.parametrize("normalise", ["incoming", "outgoing"])
def test_sums_that_are_carried_from_step_to_step_match_a_plain_loop(update, by, normalise):
    generator = np.random.default_rng(0)
    rates = generator.random((12, 2, 70)) * (generator.random((12, 2, 70)) < 0.1)
    rates[5:7] += 0.5
    start, axis = generator.uniform(0.5, 1, (70, 70)), int(normalise == "incoming")
    live = generator.random(start.shape) < 0.9

    def run(*durations):
        cells = [Population(Sheet(1, 70), "rate : 1", name=name) for name in "ab"]
        for number, side in enumerate(cells):
            side.group.namespace["given"] = TimedArray(rates[:, number].copy(), dt=ms)
            side.group.run_regularly("rate = given(t, i)")
        rule = CustomRule(update=update, normalise=normalise, by=by, total=40)
        projection = Projection(*cells, start, rule=rule)
        projection.cut(~live[projection.pairs()[::-1]])
        network = Network(*cells, projection)
        for duration in durations:
            network.run(duration * ms)
        return projection.matrix().toarray()

    expected = start * live
    for sources, targets in rates:
        expected = ADDITIONS[update](expected, sources, targets[:, None]) * live
        sums, counts = (x.sum(axis, keepdims=True) for x in (expected, live))
        expected = (
            expected * 40 / sums if by == "division" else expected - (sums - 40) / counts * live
        )
    np.testing.assert_allclose(whole := run(12), expected, rtol=1e-12)
    assert np.array_equal(run(3, 3, 6), whole)
