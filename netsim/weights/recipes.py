"""Recipes for a projection's weights: which pairs connect, how strongly, and how to sum fast.

`pre` and `post` are arrays of source and target cell indices, one entry for each synapse.
Unless a recipe says otherwise, synapses are sorted by source, as Brian2's own ``connect`` sorts
them: its summed variables run three times slower when consecutive synapses add to one target.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Self, TypeGuard

import numpy as np
from scipy import sparse

from netsim.arrays import Array, ArrayLike, Arrays, read_only
from netsim.checks import finite_array
from netsim.engine.graph.forms import Factors
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.weights.convolution import Convolution, offset_grid
from netsim.weights.enveloped import EnvelopedProduct
from netsim.weights.images import padded_indices
from netsim.weights.kernels import Disc, Kernel
from netsim.weights.low_rank import LowRankProduct
from netsim.weights.operators import CompiledOperator


class Weights(ABC):
    """A weight matrix of `shape` (targets, sources); all to all unless a subclass narrows it."""

    shape: tuple[int, int]

    @property
    def count(self) -> int:
        """The number of synapses, found without listing them."""
        return self.shape[0] * self.shape[1]

    def connected(self, pre: Array, post: Array) -> Array:
        """Say which of the pairs have a synapse."""
        return np.ones(np.broadcast(pre, post).shape, bool)

    def pairs(self) -> tuple[Array, Array]:
        """List `pre` and `post` of every synapse, sorted by source and then by target."""
        targets, sources = (np.arange(size, dtype=np.int32) for size in self.shape)
        return np.repeat(sources, targets.size), np.tile(targets, sources.size)

    def pair_blocks(self) -> Iterator[tuple[Array, Array]]:
        """Yield `pairs` in consecutive int32 pieces, so that a long list is never held whole."""
        pre, post = self.pairs()
        yield pre.astype(np.int32, copy=False), post.astype(np.int32, copy=False)

    @abstractmethod
    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of connected pairs."""

    def variables(self, pre: Array, post: Array) -> Arrays:
        """Return every synaptic variable that the recipe sets, by its Brian2 name."""
        return {"w": self.values(pre, post)}

    def listed(self, block: slice, pre: Array, post: Array) -> Arrays:
        """Return the `variables` of the synapses that are this `block` of `pairs`."""
        return self.variables(pre, post)

    def operator(self) -> CompiledOperator | None:
        """Return an operator that exploits the structure, or None if there is none."""
        return None


class LowRank(Weights):
    """All-to-all weights ``W[x, y] = sum_k gains[k] * patterns[k, x] * readouts[k, y]``.

    Parameters
    ----------
    patterns
        Shape (rank, target cells).
    gains
        Shape (rank,), or one number.
    readouts
        Shape (rank, source cells); by default the patterns, which makes W symmetric.

    Examples
    --------
    >>> from netsim import Sheet
    >>> from populations import Lateral, RatePopulation
    >>> lateral = Lateral(RatePopulation(Sheet(1, 2)), LowRank([[1, -2]], gains=0.5))
    >>> lateral.matrix().toarray().tolist()
    [[0.5, -1.0], [-1.0, 2.0]]
    """

    def __init__(
        self, patterns: ArrayLike, gains: ArrayLike = 1.0, readouts: ArrayLike | None = None
    ) -> None:
        self.patterns = _factor("LowRank.patterns", patterns)
        self.readouts = self.patterns if readouts is None else _factor("LowRank.readouts", readouts)
        rank, given = len(self.patterns), finite_array("LowRank.gains", gains)
        if len(self.readouts) != rank or given.shape not in ((), (rank,)):
            raise ParameterError(
                f"LowRank has {rank} patterns, {given.size} gains and {len(self.readouts)} "
                "readouts. Give as many of each."
            )
        self.gains = read_only(np.broadcast_to(given, rank))
        self.shape = (self.patterns.shape[1], self.readouts.shape[1])

    def __mul__(self, factor: float) -> "LowRank":
        readouts = None if self.readouts is self.patterns else self.readouts
        return LowRank(self.patterns, self.gains * factor, readouts)

    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of the pairs."""
        total = np.zeros(np.broadcast(pre, post).shape)
        for pattern, gain, readout in zip(self.patterns, self.gains, self.readouts, strict=True):
            total += (gain * pattern)[post] * readout[pre]
        return total

    def operator(self) -> CompiledOperator:
        """Return the O(rank x cells) product."""
        return LowRankProduct(self.patterns, self.gains, self.readouts)


def _factor(name: str, values: ArrayLike) -> Array:
    factor = np.atleast_2d(finite_array(name, values))
    if factor.ndim != 2:
        raise ParameterError(f"{name} has shape {factor.shape}, but must be (rank, cells).")
    return read_only(np.ascontiguousarray(factor))


class KernelWeights(Weights):
    """Weights that depend only on the offset between two cells of one lattice."""

    def __init__(self, sheet: Sheet, kernel: Kernel) -> None:
        self.sheet, self.kernel = sheet, kernel
        self.shape = (sheet.size, sheet.size)
        self._steps = offset_grid(sheet, kernel)
        self._stencil = finite_array("The kernel", kernel(self._steps[0][:, None], self._steps[1]))

    @cached_property
    def count(self) -> int:
        """The number of synapses, found without listing them."""
        if self.kernel.radius is None:
            return self.sheet.size**2
        incoming = np.empty(self.sheet.size)
        Convolution(self.sheet, Disc(self.kernel.radius))(np.ones(self.sheet.size), incoming)
        return int(incoming.round().sum())

    def connected(self, pre: Array, post: Array) -> Array:
        """Say which of the pairs lie within the kernel's radius."""
        return self.kernel.reaches(*self.sheet.offsets(post, pre))

    def pairs(self) -> tuple[Array, Array]:
        """List `pre` and `post` of every synapse, sorted by source and then by target."""
        if self.kernel.radius is None:
            return super().pairs()
        sheet = self.sheet
        rows, columns = (-steps[::-1] for steps in self._steps)  # now from source to target
        within = np.nonzero(self.kernel.reaches(rows[:, None], columns))
        margins = [(-rows[0], rows[-1]), (-columns[0], columns[-1])]
        padded = padded_indices(sheet, margins)
        windows = np.lib.stride_tricks.sliding_window_view(padded, (rows.size, columns.size))
        targets = np.sort(windows[:, :, within[0], within[1]][sheet.mask], axis=1)
        present = targets >= 0
        sources = np.arange(sheet.size, dtype=np.int32)
        return np.repeat(sources, present.sum(axis=1)), targets[present]

    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of connected pairs."""
        rows, columns = self.sheet.offsets(post, pre)
        return self._stencil[rows - self._steps[0][0], columns - self._steps[1][0]]

    def operator(self) -> CompiledOperator:
        """Return the convolution."""
        return Convolution(self.sheet, self.kernel)


def by_offset_alone(weights: object) -> TypeGuard[KernelWeights]:
    """Say whether each weight is one number, which depends on nothing but the offset."""
    return type(weights) is KernelWeights  # subclasses add to that


class EnvelopedWeights(KernelWeights):
    """Low-rank weights, each multiplied by a kernel of the offset."""

    def __init__(self, sheet: Sheet, kernel: Kernel, factors: LowRank) -> None:
        super().__init__(sheet, kernel)
        self.factors = factors

    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of connected pairs."""
        return super().values(pre, post) * self.factors.values(pre, post)

    def operator(self) -> CompiledOperator:
        """Return one convolution for each mode."""
        factors = Factors(self.factors.patterns, self.factors.gains, self.factors.readouts)
        return EnvelopedProduct(self.sheet, self.kernel, factors)


class TopographicWeights(Weights):
    """A kernel round each target cell's place on a source sheet of any size.

    The kernel's offsets are in source cells. With `by_target`, synapses are sorted by target and
    then by source.
    """

    def __init__(
        self, source: Sheet, target: Sheet, kernel: Kernel, *, by_target: bool = False
    ) -> None:
        self.source, self.target, self.kernel = source, target, kernel
        self.by_target, self.shape = by_target, (target.size, source.size)
        # For each axis, the offset from each line of targets to each line of sources.
        self._steps = []
        for axis, side in enumerate(source.shape):
            steps = np.arange(side) - topographic_centres(source, target, axis)[:, None]
            self._steps.append((steps + side / 2) % side - side / 2 if source.periodic else steps)

    def offsets(self, pre: Array, post: Array) -> tuple[Array, Array]:
        """Return the (row, column) steps from each target's place to its source, in cells."""
        rows, columns = (
            steps[self.target.positions[:, axis][post], self.source.positions[:, axis][pre]]
            for axis, steps in enumerate(self._steps)
        )
        return rows, columns

    def _rows(self) -> Iterator[tuple[Array, Array, Array, Array]]:
        """Yield `pre`, `post` and both offsets, for one row after another of the sorting sheet."""
        rows, columns = (np.nonzero(self.kernel.reaches(steps, 0)) for steps in self._steps)
        across, leading = self._steps[1][columns], rows[0 if self.by_target else 1]
        for row in np.unique(leading):
            lines = tuple(side[leading == row, None] for side in rows)
            post = self.target.indices[lines[0], columns[0]]
            pre = self.source.indices[lines[1], columns[1]]
            offsets = np.broadcast_arrays(down := self._steps[0][lines], across)
            kept = (pre >= 0) & (post >= 0) & self.kernel.reaches(down, across)
            yield pre[kept], post[kept], offsets[0][kept], offsets[1][kept]

    @cached_property
    def count(self) -> int:
        """The number of synapses."""
        if self.kernel.radius is None:
            return super().count
        return sum(row[0].size for row in self._rows())

    def connected(self, pre: Array, post: Array) -> Array:
        """Say which of the pairs lie within the kernel's radius."""
        return self.kernel.reaches(*self.offsets(pre, post))

    def pair_blocks(self) -> Iterator[tuple[Array, Array]]:
        """Yield the synapses of one row of cells after another."""
        for pre, post, *_ in self._rows():
            if pre.size:
                major, minor = (post, pre) if self.by_target else (pre, post)
                keys = np.sort(major.astype(np.int64) << 32 | minor)
                major, minor = (keys >> 32).astype(np.int32), keys.astype(np.int32)
                yield (minor, major) if self.by_target else (major, minor)

    def pairs(self) -> tuple[Array, Array]:
        """List `pre` and `post` of every synapse, in their order."""
        none = np.empty(0, np.int32)
        pre, post = zip((none, none), *self.pair_blocks(), strict=True)
        return np.concatenate(pre), np.concatenate(post)

    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of connected pairs."""
        return finite_array("The kernel", self.kernel(*self.offsets(pre, post)))


def topographic_centres(source: Sheet, target: Sheet, axis: int) -> Array:
    """Return where the target's rows (axis 0) or columns (axis 1) lie on the source, in cells."""
    return source.places(target, axis)


class MatrixWeights(Weights):
    """Weights given one by one: every entry of a dense matrix, or those a sparse one stores."""

    def __init__(self, matrix: ArrayLike | sparse.sparray) -> None:
        if not sparse.issparse(matrix):
            dense = finite_array("The weight matrix", matrix)
            if dense.ndim != 2:
                raise ParameterError(
                    f"The weights have shape {dense.shape}. Give a kernel, a LowRank, "
                    "or a matrix of shape (target cells, source cells)."
                )
            matrix = sparse.coo_array((dense.ravel(), np.indices(dense.shape).reshape(2, -1)))
        self.matrix = sparse.csc_array(matrix, copy=True)
        self.matrix.sum_duplicates()
        self.matrix.data = finite_array("The weight matrix", self.matrix.data)
        self.shape = self.matrix.shape

    @classmethod
    def of_sorted(cls, matrix: sparse.csc_array) -> Self:
        """Take a matrix of finite numbers as it is. Its entries are sorted and distinct."""
        weights = cls.__new__(cls)
        weights.matrix, weights.shape, matrix.has_canonical_format = matrix, matrix.shape, True
        return weights

    @property
    def count(self) -> int:
        """The number of synapses."""
        return int(self.matrix.nnz)

    def connected(self, pre: Array, post: Array) -> Array:
        """Say which of the pairs the matrix stores."""
        stored = self.matrix.astype(bool)
        stored.data[:] = True
        return np.asarray(stored[post, pre])

    def pairs(self) -> tuple[Array, Array]:
        """List `pre` and `post` of every synapse, sorted by source and then by target."""
        sources = np.arange(self.shape[1], dtype=np.int32)
        return np.repeat(sources, np.diff(self.matrix.indptr)), self.matrix.indices

    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of connected pairs."""
        return np.asarray(self.matrix[post, pre])

    def listed(self, block: slice, pre: Array, post: Array) -> Arrays:
        """Return the weights of a `block` of the synapses, without looking each one up."""
        return {"w": self.matrix.data[block]}
