"""Weights between sites, spread over the neurons at each site.

Neuron ``k * sites + site`` is the k-th at its site. Each synapse has the weight between the two
sites, divided by the number of neurons at the source's.
"""

import numpy as np

from netsim.arrays import Array
from netsim.weights.computed import ComputedWeights
from netsim.weights.low_rank import LowRankProduct
from netsim.weights.operators import CompiledOperator, SparseMatrix
from netsim.weights.pooled import PooledProduct
from netsim.weights.recipes import LowRank, Weights

# With this many synapses for each pair of sites, a product at every step is about as much work as
# delivering the spikes, and it needs no synapses to be stored.
_SUMMED_BY_SITE_FROM = 64


def between_neurons(weights: Weights, *, sources: int = 1, targets: int = 1) -> Weights:
    """Return `weights` for `sources` neurons at each source site and `targets` at each target."""
    if sources == targets == 1:
        return weights
    if isinstance(weights, _Replicated):
        return _Replicated(weights.sites, weights.sources * sources, weights.targets * targets)
    return _Replicated(weights, sources, targets)


class _Replicated(Weights):
    """Every neuron of a site connects to every neuron of the sites that it reaches."""

    def __init__(self, sites: Weights, sources: int, targets: int) -> None:
        self.sites, self.sources, self.targets = sites, sources, targets
        self.shape = (targets * sites.shape[0], sources * sites.shape[1])

    @property
    def count(self) -> int:
        return self.sites.count * self.sources * self.targets

    def _sites_of(self, pre: Array, post: Array) -> tuple[Array, Array]:
        return pre % self.sites.shape[1], post % self.sites.shape[0]

    def connected(self, pre: Array, post: Array) -> Array:
        return self.sites.connected(*self._sites_of(pre, post))

    def pairs(self) -> tuple[Array, Array]:
        (pre, post), (target_sites, source_sites) = self.sites.pairs(), self.sites.shape
        post = np.concatenate([post + k * target_sites for k in range(self.targets)])
        pre = np.tile(pre, self.targets)
        order = np.argsort(pre, kind="stable")
        pre, post = pre[order], post[order]
        copies = [pre + k * source_sites for k in range(self.sources)]
        return np.concatenate(copies), np.tile(post, self.sources)

    def values(self, pre: Array, post: Array) -> Array:
        return self.sites.values(*self._sites_of(pre, post)) / self.sources

    def operator(self) -> CompiledOperator | None:
        sites, between_sites = self.sites, self.sites.operator()
        if isinstance(sites, ComputedWeights) and self.count >= _SUMMED_BY_SITE_FROM * sites.count:
            between_sites = SparseMatrix(sites.matrix)
        if between_sites is None:
            return None
        if isinstance(sites, LowRank):
            patterns = np.tile(sites.patterns, self.targets)
            readouts = np.tile(sites.readouts, self.sources)
            return LowRankProduct(patterns, sites.gains / self.sources, readouts)
        return PooledProduct(between_sites, self.sources, self.targets)
