"""Synapses whose cells are no neighbours are still taken four at a time."""

import brian2
import numpy as np
import pytest
from brian2 import ms

from netsim import Network


@pytest.mark.parametrize("by", ["pre", "post"])
@pytest.mark.parametrize("count", [201, 203, 50_002])
def test_learning_and_sums_match_numpy_with_repeated_pairs(count, by, processor):
    generator = np.random.default_rng(count)
    size = 12 if count < 1000 else 300
    pre, post = generator.integers(size, size=(2, count))
    order = np.argsort(pre if by == "pre" else post, kind="stable")
    pre, post, weights = pre[order], post[order], generator.random(count)
    cells = brian2.NeuronGroup(size, "x : 1\ny : 1\ntotal : 1", dt=1 * ms)
    cells.x = x = generator.random(size)
    cells.y = y = generator.random(size) * (np.arange(size) < 0.05 * size)
    model = "w : 1\ntotal_post = w * x_pre : 1 (summed)"
    synapses = brian2.Synapses(cells, cells, model, dt=1 * ms)
    synapses.connect(i=pre, j=post)
    synapses.w = weights
    synapses.run_regularly("w += y_post * (x_pre - w)", when="start")
    network = Network(cells, synapses)
    network.run(2 * ms)
    for _ in range(2):
        weights = weights + y[post] * (x[pre] - weights)
    assert "4 scattered synapses" in str(network.plan())
    np.testing.assert_allclose(synapses.w[:], weights, rtol=1e-14)
    np.testing.assert_allclose(cells.total[:], np.bincount(post, weights * x[pre]), rtol=1e-13)
