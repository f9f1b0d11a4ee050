"""The product with weights between sites, each of which has several neurons."""

import numpy as np

from netsim.arrays import Array
from netsim.engine.llvm.compiler import Task
from netsim.engine.llvm.routines import routine
from netsim.jit import jit
from netsim.weights.operators import CompiledOperator


class PooledProduct(CompiledOperator):
    """Multiply the mean of each site's `sources`, and give the sum to each of a site's `targets`.

    Neuron ``k * sites + site`` is the k-th at its site.
    """

    def __init__(self, between_sites: CompiledOperator, sources: int, targets: int) -> None:
        self._between_sites, ((sending,), (receiving,)) = between_sites, between_sites.sizes
        self.sizes = [sources * sending], [targets * receiving]

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return the loops."""
        (source, out), (means, sums) = arrays, (np.zeros(x) for (x,) in self._between_sites.sizes)
        return [
            *routine(_average, source.reshape(-1, means.size), means),
            *self._between_sites.tasks(means, sums),
            *routine(_repeat, sums, out.reshape(-1, sums.size)),
        ]


@jit()
def _average(neurons: Array, means: Array) -> None:
    for site in range(means.size):
        total = 0.0
        for number in range(len(neurons)):
            total += neurons[number, site]
        means[site] = total / len(neurons)


@jit()
def _repeat(sums: Array, neurons: Array) -> None:
    for number in range(len(neurons)):
        for site in range(sums.size):
            neurons[number, site] = sums[site]
