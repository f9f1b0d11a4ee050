"""Connection fields: a disc of source cells round each target cell, with weights of a set sum."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.checks import finite_array
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.sheet import Sheet
from netsim.weights.convolution import Convolution
from netsim.weights.kernels import Kernel
from netsim.weights.recipes import TopographicWeights

_ROUNDING = 1e-9  # of a cell
_BYTES_PER_CANDIDATE = 96  # indices, offsets and the profile's temporaries, for one row of cells


def nearest_line(places: ArrayLike) -> Array:
    """Return the row or column that holds each place; on a border, the larger one."""
    return np.floor(np.add(places, 0.5 + _ROUNDING))


class _InCells(Kernel):
    """A sum of profiles in units of length, on a disc round the cell that holds the target."""

    def __init__(self, terms: Sequence[tuple[float, Kernel]], sheet: Sheet, radius: float) -> None:
        self.terms, self.density = terms, sheet.cells_per_unit
        self.radius = sheet.field_radius(radius)

    def reaches(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        return super().reaches(*(nearest_line(np.negative(steps)) for steps in (rows, columns)))

    def profiles(self, rows: Array, columns: Array) -> list[Array]:
        """Return each term's profile, without its factor."""
        offsets = rows / self.density, columns / self.density
        return [finite_array("The kernel", kernel.profile(*offsets)) for _, kernel in self.terms]

    def profile(self, rows: Array, columns: Array) -> Array:
        profiles = zip(self.terms, self.profiles(rows, columns), strict=True)
        return np.sum([factor * values for (factor, _), values in profiles], axis=0)


class FieldWeights(TopographicWeights):
    """Profiles on a disc, each scaled so that it adds up to its total for every target cell.

    The disc is centred on the source cell that holds the target's place, so all fields have one
    shape. A profile is centred on the exact place. Edges cut a field before it is scaled.

    Parameters
    ----------
    source, target
        The sheets. Lengths are in the source's units.
    terms
        Each profile's total and its kernel.
    radius
        Of the disc; `Sheet.field_radius` rounds it.
    by_target
        As for `TopographicWeights`.
    """

    kernel: _InCells

    def __init__(
        self,
        source: Sheet,
        target: Sheet,
        terms: Sequence[tuple[float, Kernel]],
        radius: float,
        *,
        by_target: bool = False,
    ) -> None:
        super().__init__(source, target, _InCells(terms, source, radius), by_target=by_target)
        self.radius, self.reach = radius, int(source.field_radius(radius))
        width = min(2 * self.reach + 1, max(source.shape))
        require_memory(
            _BYTES_PER_CANDIDATE * width**2 * max(source.columns, target.columns),
            f"Fields that are {width:,} cells wide",
            "Use a smaller radius or a lower density.",
        )

    @property
    def overhang(self) -> int:
        """The most cells by which a field passes the source's edge, or meets itself on a torus."""
        if self.source.periodic:
            return max(self.reach - (min(self.source.shape) - 1) // 2, 0)
        room = []
        for axis, side in enumerate(self.source.shape):
            centres = nearest_line(self.source.places(self.target, axis))
            room += [centres.min(), side - 1 - centres.max()]
        return max(self.reach - int(min(room)), 0)

    @cached_property
    def count(self) -> int:
        """The number of synapses; without masks, from how often each offset occurs."""
        if not (self.source.mask.all() and self.target.mask.all()):
            return super().count
        near = (nearest_line(-steps[self.kernel.reaches(steps, 0)]) for steps in self._steps)
        (rows, down), (columns, across) = (np.unique(x, return_counts=True) for x in near)
        return int(down @ self.kernel.reaches(rows[:, None], columns) @ across)

    @cached_property
    def _scales(self) -> Array:
        """Each term's total over the sum of its profile; shape (terms, target cells)."""
        sums = np.zeros((len(self.kernel.terms), self.target.size))
        sizes = np.zeros_like(sums)
        for _, post, rows, columns in self._rows():
            for term, values in enumerate(self.kernel.profiles(rows, columns)):
                sums[term] += np.bincount(post, values, self.target.size)
                sizes[term] += np.bincount(post, np.abs(values), self.target.size)
        if (empty := (np.abs(sums) <= 1e-9 * sizes + 1e-290).any(axis=0)).any():
            cell = tuple(self.target.positions[empty.argmax()].tolist())
            raise ParameterError(
                f"The field of target cell {cell} adds up to 0, so it cannot be scaled to a total. "
                "Use a wider kernel of one sign, and a source that has cells there."
            )
        return np.array([[total] for total, _ in self.kernel.terms]) / sums

    def values(self, pre: Array, post: Array) -> Array:
        """Return the weights of connected pairs."""
        profiles = zip(self._scales, self.kernel.profiles(*self.offsets(pre, post)), strict=True)
        return np.sum([scales[post] * values for scales, values in profiles], axis=0)

    def operator(self) -> Convolution | None:
        """Return a convolution on the source, if every target cell lies on a source cell."""
        source, target = self.source, self.target
        places = np.array([source.places(target, x)[target.positions[:, x]] for x in (0, 1)])
        sites = nearest_line(places).astype(int)
        inside = (sites >= 0).all() and (source.shape > sites.T).all()
        if not inside or np.abs(places - sites).max() > _ROUNDING:
            return None
        if not (scales := self._scales)[0].all():
            return None
        cells, factors = source.indices[tuple(sites)], scales[0] / scales[0, 0]
        if cells.min() < 0 or not np.allclose(scales, scales[:, :1] * factors, 1e-12, 0):
            return None
        kernels = [kernel for _, kernel in self.kernel.terms]
        terms = list(zip(scales[:, 0], kernels, strict=True))
        return Convolution(source, _InCells(terms, source, self.radius), (cells, factors))
