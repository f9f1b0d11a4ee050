"""Fast ways to multiply by a weight matrix.

An operator is called as ``operator(source, out)`` and writes ``W @ source`` into `out`. `source`
has shape (sources,), or (trials, sources) for a batch, and `out` has the matching shape.
A sum whose terms are all 0 is exactly 0, and one whose terms have one sign has that sign.

Some have a ``form`` from `netsim.engine.graph.forms`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TypeAlias

import numpy as np
from scipy import sparse

from netsim.arrays import Array, aligned
from netsim.engine.llvm.compiler import Task, run_tasks
from netsim.engine.llvm.routines import routine
from netsim.jit import jit

Operator: TypeAlias = Callable[[Array, Array], None]


class CompiledOperator(ABC):
    """An operator that is made of loops, which a run calls without going through Python.

    Attributes
    ----------
    sizes
        The length of each source and of each result.
    label
        What the printed plan calls it.
    takes_members
        Whether `tasks` is faster for all members of a batch at once, as the rows of matrices.
    """

    sizes: tuple[list[int], list[int]]
    label, takes_members = "structured product", False

    @abstractmethod
    def tasks(self, *arrays: Array) -> list[Task]:
        """Return what fills the results from the sources. All are contiguous vectors of floats."""

    @cached_property
    def _bound(self) -> tuple[list[Array], list[Array], list[Task]]:
        sources, results = ([aligned(np.zeros(size)) for size in side] for side in self.sizes)
        return sources, results, self.tasks(*sources, *results)

    def __call__(self, *arrays: Array) -> None:
        """Take the sources and then the results, and fill those."""
        sources, results, tasks = self._bound
        for trial in np.ndindex(arrays[0].shape[:-1]):
            for own, given in zip(sources, arrays, strict=False):
                own[:] = given[trial]
            run_tasks(tasks)
            for own, given in zip(results, arrays[len(sources) :], strict=True):
                given[trial] = own


class SparseMatrix(CompiledOperator):
    """Multiply by fixed weights of any kind."""

    def __init__(self, matrix: sparse.sparray) -> None:
        rows = sparse.csr_array(matrix)
        self._arrays = rows.indptr, rows.indices, rows.data
        self.sizes = [rows.shape[1]], [rows.shape[0]]

    def tasks(self, *arrays: Array) -> list[Task]:
        """Return one loop."""
        return routine(_sparse_product, *self._arrays, *arrays)


@jit()
def _sparse_product(starts: Array, pre: Array, weights: Array, source: Array, out: Array) -> None:
    for cell in range(out.size):
        total = 0.0
        for synapse in range(starts[cell], starts[cell + 1]):
            total += weights[synapse] * source[pre[synapse]]
        out[cell] = total


def synaptic_product(shape: tuple[int, int], pre: Array, post: Array, weights: Array) -> Operator:
    """Return the general operator, which reads `weights` in place and so follows every change.

    `shape` is (targets, sources); the other arguments hold one entry for each synapse.
    """
    targets, sources = shape
    by_source = bool(np.all(pre[1:] >= pre[:-1]))
    if (
        by_source
        and weights.size == targets * sources
        and np.all(post.reshape(sources, targets) == np.arange(targets))
        and np.all(pre.reshape(sources, targets) == np.arange(sources)[:, None])
    ):
        transposed = weights.reshape(sources, targets)

        def dense_product(source: Array, out: Array) -> None:
            np.matmul(source, transposed, out=out)

        return dense_product

    if by_source:
        starts = np.searchsorted(pre, np.arange(sources + 1, dtype=pre.dtype)).astype(post.dtype)
        matrix = sparse.csc_array((weights, post, starts), shape=shape)
    else:
        matrix = sparse.coo_array((weights, (post, pre)), shape=shape)
    matrix.data = weights  # SciPy is free to copy what it is given

    def sparse_product(source: Array, out: Array) -> None:
        out[...] = (matrix @ source.T).T

    return sparse_product
