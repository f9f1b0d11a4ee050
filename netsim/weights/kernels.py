"""Functions of the offset between two cells. Lengths are in the units of their sheet."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace

import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.checks import finite, positive
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.values import Value


class Kernel(Value, ABC):
    """A weight for each (row, column) offset from a target cell to a source cell.

    Kernels add, subtract and scale: ``2 * Gaussian(1.5) - Gaussian(3)`` is a Mexican hat.
    For another shape, subclass this and define `profile`. Offsets longer than `radius` have no
    synapse; with None, every pair of cells has one. Lengths are in the units of the source's sheet,
    which are cells unless it has a density.
    """

    radius: float | None = None

    @abstractmethod
    def profile(self, rows: Array, columns: Array) -> Array:
        """Return the value at each offset, whatever the radius."""

    def reaches(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """Say which offsets lie within the radius, its rim included."""
        squared = np.square(rows) + np.square(columns)
        # The margin keeps sites on the rim when the radius is a rounded square root.
        return squared <= (np.inf if self.radius is None else self.radius**2 * (1 + 1e-12))

    def __call__(self, rows: ArrayLike, columns: ArrayLike) -> Array:
        """Return the value at each offset, 0 beyond the radius."""
        values = self.profile(np.asarray(rows), np.asarray(columns))
        return np.where(self.reaches(rows, columns), values, 0.0)

    def stretched(self, factor: float) -> "Kernel":
        """Return the same shape with every length multiplied by `factor`."""
        return self if factor == 1 else _Stretched(self, factor)

    def on(self, sheet: Sheet) -> "Kernel":
        """Return the kernel as a function of the offsets between a sheet's cells, in cells."""
        kernel = self.stretched(sheet.cells_per_unit)
        if not sheet.periodic:
            return kernel
        rows, columns = (sheet.wrap(np.arange(side), axis) for axis, side in enumerate(sheet.shape))
        edges = (rows.min(keepdims=True), columns), (rows, columns.min(keepdims=True))
        folded = _Folded(kernel, sheet.shape)
        is_even = all(np.allclose(folded(*x), kernel(*x), 1e-12, 0, equal_nan=True) for x in edges)
        return kernel if is_even else folded

    def __add__(self, other: "Kernel") -> "Kernel":
        if not isinstance(other, Kernel):
            return NotImplemented
        return _Sum(((1.0, self), (1.0, other)))

    def __sub__(self, other: "Kernel") -> "Kernel":
        return self + -other

    def __neg__(self) -> "Kernel":
        return self * -1

    def __mul__(self, factor: float) -> "Kernel":
        return _Sum(((finite("A kernel's factor", factor), self),))

    __rmul__ = __mul__


@dataclass(frozen=True)
class Gaussian(Kernel):
    """The kernel ``amplitude * exp(-r**2 / (2 * width**2))``.

    Parameters
    ----------
    width
        Standard deviation.
    radius
        Cut-off.
    amplitude
        Value at the centre.
    aspect, angle
        The width is `aspect` times larger along the axis at `angle` degrees from x.

    Examples
    --------
    >>> Gaussian(1, amplitude=2).profile(np.zeros(3), np.arange(3)).round(2).tolist()
    [2.0, 1.21, 0.27]
    """

    width: float
    radius: float | None = None
    _: KW_ONLY
    amplitude: float = 1.0
    aspect: float = 1.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        for name in ("width", "aspect") if self.radius is None else ("width", "aspect", "radius"):
            object.__setattr__(self, name, positive(f"Gaussian.{name}", getattr(self, name)))
        for name in ("amplitude", "angle"):
            object.__setattr__(self, name, finite(f"Gaussian.{name}", getattr(self, name)))

    def profile(self, rows: Array, columns: Array) -> Array:
        """Return the value at each offset, whatever the radius."""
        turned = (columns + 1j * rows) * np.exp(-1j * np.radians(self.angle))
        squared = (turned.real / self.aspect) ** 2 + turned.imag**2
        return self.amplitude * np.exp(-squared / (2 * self.width**2))


@dataclass(frozen=True)
class Disc(Kernel):
    """The same weight, `amplitude`, for every offset up to `radius`.

    Examples
    --------
    >>> Disc(1.5).reaches(np.zeros(3), np.arange(3)).tolist()
    [True, True, False]
    """

    radius: float | None
    _: KW_ONLY
    amplitude: float = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "radius", positive("Disc.radius", self.radius))
        object.__setattr__(self, "amplitude", finite("Disc.amplitude", self.amplitude))

    def profile(self, rows: Array, columns: Array) -> Array:
        """Return the value at each offset, whatever the radius."""
        return np.full(np.broadcast(rows, columns).shape, self.amplitude)

    def stretched(self, factor: float) -> Kernel:
        """Return a wider disc."""
        if type(self) is not Disc or self.radius is None:
            return super().stretched(factor)
        return replace(self, radius=self.radius * factor)


@dataclass(frozen=True)
class CentreSurround(Kernel):
    """A Gaussian minus a wider one. Each adds up to 1, so a uniform input gives no response.

    Parameters
    ----------
    centre, surround
        The two standard deviations.
    aspect, angle
        Both are `aspect` times larger along the axis at `angle` degrees from x.

    Examples
    --------
    >>> CentreSurround(1, 2).profile(np.zeros(2), np.array([0, 3])).round(3).tolist()
    [0.119, -0.011]
    """

    centre: float
    surround: float
    _: KW_ONLY
    aspect: float = 1.0
    angle: float = 0.0

    def __post_init__(self) -> None:
        for name in ("centre", "surround", "aspect"):
            object.__setattr__(self, name, positive(f"CentreSurround.{name}", getattr(self, name)))
        object.__setattr__(self, "angle", finite("CentreSurround.angle", self.angle))
        if self.surround <= self.centre:
            raise ParameterError(
                f"CentreSurround.surround is {self.surround:g}, but must be wider than the centre, "
                f"{self.centre:g}."
            )

    def profile(self, rows: Array, columns: Array) -> Array:
        """Return the value at each offset."""
        centre, surround = (
            Gaussian(width, aspect=self.aspect, angle=self.angle).profile(rows, columns)
            / (2 * np.pi * self.aspect * width**2)
            for width in (self.centre, self.surround)
        )
        return centre - surround

    def stretched(self, factor: float) -> Kernel:
        """Return wider Gaussians, which still add up to 1 over the cells."""
        if type(self) is not CentreSurround:
            return super().stretched(factor)
        return replace(self, centre=self.centre * factor, surround=self.surround * factor)


class PeriodicTable(Kernel):
    """A kernel that repeats a table, whose entry [0, 0] is the value at no offset."""

    def __init__(self, table: Array) -> None:
        self.table = table

    def profile(self, rows: Array, columns: Array) -> Array:
        """Return the value at each whole offset."""
        return self.table[rows % self.table.shape[0], columns % self.table.shape[1]]


@dataclass(frozen=True)
class _Sum(Kernel):
    terms: tuple[tuple[float, Kernel], ...]

    def __post_init__(self) -> None:
        radii = [kernel.radius for _, kernel in self.terms]
        object.__setattr__(self, "radius", None if None in radii else max(filter(None, radii)))

    def profile(self, rows: Array, columns: Array) -> Array:
        return np.sum([factor * kernel(rows, columns) for factor, kernel in self.terms], axis=0)

    def stretched(self, factor: float) -> Kernel:
        return _Sum(tuple((share, kernel.stretched(factor)) for share, kernel in self.terms))


class _Stretched(Kernel):
    def __init__(self, kernel: Kernel, factor: float) -> None:
        self.kernel, self.factor = kernel, factor
        self.radius = None if kernel.radius is None else kernel.radius * factor

    def profile(self, rows: Array, columns: Array) -> Array:
        return self.kernel.profile(rows / self.factor, columns / self.factor)


class _Folded(Kernel):
    def __init__(self, kernel: Kernel, shape: tuple[int, int]) -> None:
        self.kernel, self.shape, self.radius = kernel, shape, kernel.radius

    def profile(self, rows: Array, columns: Array) -> Array:
        return both_ways(self.kernel.profile, rows, columns, self.shape)


def both_ways(
    function: Callable[[Array, Array], Array], rows: Array, columns: Array, shape: tuple[int, int]
) -> Array:
    """Evaluate a function of the offset on a torus of this shape.

    Half-way round, a cell is as near in one direction as in the other, and gets the mean of both.
    """
    downs, acrosses = (
        (steps, np.where(2 * np.abs(steps) == side, -steps, steps))
        for steps, side in zip((rows, columns), shape, strict=True)
    )
    return sum(function(down, acrosses[0]) + function(down, acrosses[1]) for down in downs) / 4  # type: ignore[return-value]
