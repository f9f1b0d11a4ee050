"""Patterns of activity for an LGN. Lengths are in the units of its sheet."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy import fft

from netsim.arrays import Array, ArrayLike, read_only
from netsim.checks import finite_array, positive, whole
from netsim.engine.graph.buffers import Buffer
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.values import Value
from netsim.weights.kernels import Gaussian, Kernel, PeriodicTable
from netsim.weights.recipes import KernelWeights, LowRank, Weights
from populations.cells.patterns import Patterns as Patterns
from populations.cells.patterns import Presentation, StatedPatterns

_UNCORRELATED = 1e-10  # of the variance
_NO_POWER = 1e-14  # of the peak. The transform of a correlation is no more exact.


class Stimulus(Value, ABC):
    """A sequence of patterns. For another kind, subclass this and define `patterns`."""

    @abstractmethod
    def patterns(self, sheet: Sheet) -> Patterns:
        """Return the function that makes the patterns on a sheet."""

    def correlation(self, sheet: Sheet) -> Weights | None:
        """Return the mean product of every two cells' values, or None if it is not known."""
        return None

    def functions(self) -> list[Callable[..., object]]:
        """List the Python that makes the patterns, so that the plan can tell whose it is."""
        return [self.patterns]

    def components(self) -> list["Stimulus"]:
        """List the stimuli that are not made of others: this one, or those in a sum."""
        return [self]

    def __add__(self, other: "Stimulus") -> "StimulusSum":
        return StimulusSum(self, other)


def require_stimulus(name: str, value: object) -> Stimulus:
    """Return `value` if it is a stimulus."""
    if not isinstance(value, Stimulus):
        raise ParameterError(
            f"{name} is a {type(value).__name__}, but must be a stimulus such as "
            "CorrelatedNoise(1.5). Wrap your own images in Frames."
        )
    return value


class Composite(Stimulus):
    """A stimulus that is made of others, its `parts`."""

    parts: tuple[Stimulus, ...]

    @abstractmethod
    def combined(self, size: int, patterns_of: Callable[[Stimulus], Patterns]) -> Patterns:
        """Return the function that makes a pattern on `size` cells from those of the parts."""

    def patterns(self, sheet: Sheet) -> Patterns:
        """Return the function that combines the parts' images."""
        return self.combined(sheet.size, lambda part: part.patterns(sheet))

    def functions(self) -> list[Callable[..., object]]:
        """List those of the parts, too."""
        return [*super().functions(), *(x for part in self.parts for x in part.functions())]

    def components(self) -> list[Stimulus]:
        """List those of all the parts."""
        return [component for part in self.parts for component in part.components()]


class StimulusSum(Composite):
    """The sum of several stimuli, which ``first + second`` makes too.

    Two gratings give a plaid, and a disc and an annulus a centre with a surround. A sum of no
    stimuli is a blank screen.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network
    >>> from populations import LGN
    >>> lgn = LGN(Sheet(1, 2), StimulusSum(Frames([[[1, 2]]]), Frames([[[10, 20]]])))
    >>> Network(lgn).run(1 * ms)
    >>> lgn.on.values().tolist()
    [11.0, 22.0]
    """

    def __init__(self, *parts: Stimulus) -> None:
        self.parts = ()
        for part in parts:
            require_stimulus("A term of the sum", part)
            if isinstance(part, Composite) and not isinstance(part, StimulusSum):
                raise ParameterError(
                    f"A {type(part).__name__} cannot be a term of a sum. Add up its stimuli first."
                )
            self.parts += part.parts if isinstance(part, StimulusSum) else (part,)

    def combined(self, size: int, patterns_of: Callable[[Stimulus], Patterns]) -> Patterns:
        """Return the function that adds the patterns up."""
        terms = {f"term{number}": patterns_of(part) for number, part in enumerate(self.parts)}

        def declare(shown: Presentation) -> Buffer:
            cells = {name: shown.pattern(patterns) for name, patterns in terms.items()}
            return shown.values([f"value = {' + '.join(cells) or 0}"], cells)

        return StatedPatterns(size, declare)


class Noise(Stimulus):
    """Gaussian noise of zero mean, alike everywhere and drawn afresh for each pattern."""

    @abstractmethod
    def power(self, canvas: tuple[int, int], density: float) -> Array:
        """Return the power spectrum on a torus of this shape, in the layout of ``rfft2``.

        `density` is the number of cells for each unit of length.
        """

    def patterns(self, sheet: Sheet) -> Patterns:
        """Return the function that filters white noise."""
        canvas = _canvas(sheet)
        power = self.power(canvas, sheet.cells_per_unit)
        if not sheet.periodic:
            canvas, power = _trimmed(sheet, fft.irfft2(power, canvas))
        amplitudes, terms = _modes(sheet, canvas, power)
        (height, width), sites = amplitudes.shape, np.flatnonzero(sheet.mask)

        def declare(shown: Presentation) -> Buffer:
            white = {
                "white": shown.random("_normal", amplitudes.size),
                "amplitude": amplitudes.ravel(),
            }
            modes = shown.values(["value = amplitude * white"], white, size=amplitudes.size)
            images = {}
            for number, (down, across) in enumerate(terms):
                rows = shown.product(modes, across, height, width, sheet.columns)
                images[f"term{number}"] = shown.product(
                    down, rows, sheet.rows, height, sheet.columns
                )
            if sheet.mask.all():
                return shown.values([f"value = {' + '.join(images)}"], images)
            total = " + ".join(f"_look_up({name}, site)" for name in images)
            return shown.values([f"value = {total}"], {"site": sites}, tables=images)

        return StatedPatterns(sheet.size, declare)


def _modes(
    sheet: Sheet, canvas: tuple[int, int], power: Array
) -> tuple[Array, list[tuple[Array, Array]]]:
    """Return the amplitudes A of the canvas's modes, and pairs of matrices that add them up.

    A pattern is the sum of ``down @ (A * white) @ across``. The modes are Hartley's, ``cos + sin``,
    which are real. If the power is even along each axis, they are products of one for each axis.
    """
    whole = np.maximum(fft.fft2(fft.irfft2(power, canvas)).real, 0)
    is_even = np.abs(whole - np.roll(whole[::-1], 1, axis=0)).max() <= _NO_POWER * whole.max()
    counts = whole >= _NO_POWER * whole.max()
    rows, columns = (np.flatnonzero(counts.any(axis=axis)) for axis in (1, 0))
    down = 2 * np.pi * np.outer(np.arange(sheet.rows), rows) / canvas[0]
    across = 2 * np.pi * np.outer(columns, np.arange(sheet.columns)) / canvas[1]
    even, odd = np.cos(across), np.sin(across)
    terms = [(np.cos(down), even + odd), (np.sin(down), even - odd)]
    amplitudes = np.sqrt(whole[np.ix_(rows, columns)] / whole.size)
    return amplitudes, [(np.cos(down) + np.sin(down), even + odd)] if is_even else terms


def _canvas(sheet: Sheet) -> tuple[int, int]:
    """Return the torus that noise is drawn on. An open sheet is a corner of a larger one."""
    if sheet.periodic:
        return sheet.shape
    rows, columns = (fft.next_fast_len(2 * side + 32, real=True) for side in sheet.shape)
    return rows, columns


def _trimmed(sheet: Sheet, correlation: Array) -> tuple[tuple[int, int], Array]:
    """Return the least torus on which no correlation reaches round to a sheet, and its spectrum."""
    counts = np.abs(correlation) >= _UNCORRELATED * correlation[0, 0]
    sides, places = [], []
    for axis, (side, room) in enumerate(zip(sheet.shape, correlation.shape, strict=True)):
        offsets = np.rint(fft.fftfreq(room, 1 / room)).astype(int)
        reach = np.abs(offsets[counts.any(axis=1 - axis)]).max()
        sides.append(min(fft.next_fast_len(int(side + reach), real=True), room))
        places.append(offsets % sides[-1])
    np.add.at(wrapped := np.zeros(sides), np.ix_(*places), correlation)
    return (sides[0], sides[1]), np.maximum(fft.rfft2(wrapped).real, 0)


class CorrelatedNoise(Noise):
    """Spontaneous activity of variance 1 and correlation ``exp(-r**2 / (2 * width**2))``.

    On a torus r is the distance to the nearest image. Patterns can only approximate that
    correlation if `width` is more than about a sixth of the sheet.

    Examples
    --------
    >>> pattern = CorrelatedNoise(1).patterns(Sheet(1, 10_000))(0, np.random.default_rng(0))
    >>> [round(float(np.mean(pattern * np.roll(pattern, r))), 1) for r in range(3)]
    [1.0, 0.6, 0.1]
    """

    def __init__(self, width: float) -> None:
        self.width = positive("CorrelatedNoise.width", width)

    def power(self, canvas: tuple[int, int], density: float) -> Array:
        """Return the spectrum of the correlation, without the negative part that a torus adds."""
        rows, columns = (fft.fftfreq(side, 1 / side) for side in canvas)
        return np.maximum(fft.rfft2(Gaussian(self.width * density)(rows[:, None], columns)).real, 0)

    def correlation(self, sheet: Sheet) -> KernelWeights:
        """Return the Gaussian correlation."""
        return KernelWeights(sheet, Gaussian(self.width * sheet.cells_per_unit))


class FilteredNoise(Noise):
    """White noise of variance 1, seen through a filter such as `CentreSurround`.

    On a torus the filter wraps round. On an open sheet the noise goes on beyond the edges.

    Examples
    --------
    This filter adds up five independent values:

    >>> from netsim import Disc
    >>> pattern = FilteredNoise(Disc(1)).patterns(Sheet(100))(0, np.random.default_rng(0))
    >>> round(float(pattern.var()))
    5
    """

    def __init__(self, kernel: Kernel) -> None:
        if not isinstance(kernel, Kernel):
            raise ParameterError(
                f"FilteredNoise needs a kernel, such as CentreSurround(2, 4), not {kernel!r}."
            )
        self.kernel = kernel

    def power(self, canvas: tuple[int, int], density: float) -> Array:
        """Return the filter's power spectrum."""
        turns = 3 if min(canvas) < 64 else 1  # of the torus, each way, for the filter's tails
        rows, columns = (np.arange(-turns * side, turns * side) for side in canvas)
        values = finite_array("The filter", self.kernel.stretched(density)(rows[:, None], columns))
        wrapped = values.reshape(2 * turns, canvas[0], 2 * turns, canvas[1]).sum(axis=(0, 2))
        return np.abs(fft.rfft2(wrapped)) ** 2

    def correlation(self, sheet: Sheet) -> KernelWeights:
        """Return the filter's autocorrelation."""
        canvas = _canvas(sheet)
        return KernelWeights(
            sheet, PeriodicTable(fft.irfft2(self.power(canvas, sheet.cells_per_unit), canvas))
        )


class Gratings(Stimulus):
    """Sine gratings of amplitude 1: every phase, of every wavelength, of every orientation.

    On a torus each is replaced by the nearest grating that fits without a seam.

    Parameters
    ----------
    orientations
        Directions of the stripes, in degrees from x towards y.
    wavelengths
        Periods in the sheet's units, each of more than 2 cells.
    phases
        The number of evenly spaced phases.

    Examples
    --------
    >>> vertical = Gratings([90], wavelengths=[4]).patterns(Sheet(4, periodic=True))
    >>> abs(vertical(0, np.random.default_rng(0))[:4]).round(2).tolist()
    [1.0, 0.0, 1.0, 0.0]
    """

    def __init__(self, orientations: ArrayLike, wavelengths: ArrayLike, phases: int = 8) -> None:
        self.orientations = read_only(finite_array("orientations", orientations).ravel())
        self.wavelengths = read_only(finite_array("wavelengths", wavelengths).ravel())
        self.shape = (self.orientations.size, self.wavelengths.size, whole("phases", phases))
        if 0 in self.shape or self.wavelengths.min() <= 0:
            raise ParameterError(
                f"Gratings got the orientations {self.orientations.tolist()} and the wavelengths "
                f"{self.wavelengths.tolist()}. Give at least one of each, and wavelengths above 0."
            )

    def __len__(self) -> int:
        return int(np.prod(self.shape))

    def frequencies(self, sheet: Sheet) -> Array:
        """Return cycles per cell along rows and columns; shape (orientations, wavelengths, 2)."""
        cells, unit = self.wavelengths * sheet.cells_per_unit, sheet.cells_per_unit
        if cells.min() <= 2:
            raise ParameterError(
                f"A wavelength of {self.wavelengths.min():g} is too short for {sheet}. Use more "
                f"than 2 cells, which is {2 / unit:.4g}."
            )
        # An open sheet can show any part of a wave, but such a length was more likely in cells.
        longest = max(sheet.shape) * (1 if sheet.periodic else 2 if sheet.density else np.inf)
        if cells.max() > longest * (1 + 1e-9):
            raise ParameterError(
                f"A wavelength of {self.wavelengths.max():g} does not fit on {sheet}. Give it in "
                f"the sheet's units, and at most {longest / unit:.4g}."
            )
        angles = np.radians(self.orientations)[:, None]
        exact = np.stack([np.cos(angles), -np.sin(angles)], axis=-1) / cells[:, None]
        if not sheet.periodic:
            return exact
        # Rounding twice treats ties alike along both axes.
        return np.round(np.round(exact * sheet.shape, 9)) / sheet.shape

    def patterns(self, sheet: Sheet) -> Patterns:
        """Return the function that goes through the gratings in turn, again and again."""
        down, across = self.frequencies(sheet).reshape(-1, 2).T
        cells = dict(zip(("row", "column"), sheet.positions.T.astype(float), strict=True))
        counts, tables = (
            {"count": len(self), "phases": self.shape[2]},
            {"down": down, "across": across},
        )
        lines = [
            "wave = index % count // phases",
            "cycles = row * _look_up(down, wave) + column * _look_up(across, wave)",
            "value = cos(2 * pi * (cycles - index % phases / phases))",
        ]
        return StatedPatterns(sheet.size, lambda shown: shown.values(lines, cells, counts, tables))

    def correlation(self, sheet: Sheet) -> LowRank:
        """Return the mean over all the gratings."""
        cycles = self.frequencies(sheet).reshape(-1, 1, 2) @ sheet.positions.T
        phases = np.arange(self.shape[2])[:, None] / self.shape[2]
        gratings = np.cos(2 * np.pi * (cycles - phases)).reshape(len(self), -1)
        return LowRank(gratings, 1 / len(self))


class Frames(Stimulus):
    """Your own images, of shape (frames, rows, columns), shown in turn again and again.

    With `shuffle`, each pattern is instead a frame picked at random.

    Examples
    --------
    >>> pattern = Frames([[[1, 2]], [[3, 4]]]).patterns(Sheet(1, 2))
    >>> [pattern(index, np.random.default_rng(0)).tolist() for index in range(3)]
    [[1.0, 2.0], [3.0, 4.0], [1.0, 2.0]]
    """

    def __init__(self, images: ArrayLike, *, shuffle: bool = False) -> None:
        frames = finite_array("The stack of frames", images)
        if frames.ndim not in (2, 3) or not frames.size:
            raise ParameterError(
                f"The frames have shape {frames.shape}, but must be (frames, rows, columns)."
            )
        self.images = read_only(frames.reshape(-1, *frames.shape[-2:]))
        self.shuffle = bool(shuffle)

    def __len__(self) -> int:
        return len(self.images)

    def _cells(self, sheet: Sheet) -> Array:
        if self.images.shape[1:] != sheet.shape:
            raise ParameterError(
                f"Each frame has shape {self.images.shape[1:]}, but the LGN's sheet {sheet.shape}. "
                "Crop or resample the frames."
            )
        return sheet.from_image(self.images)

    def patterns(self, sheet: Sheet) -> Patterns:
        """Return the function that picks a frame."""
        frames, sizes = Buffer.of(self._cells(sheet)), {"count": len(self), "size": sheet.size}
        frame = "int(_look_up(drawn, 0) * count)" if self.shuffle else "index % count"
        lines = [f"start = {frame} * size", "value = _look_up(frames, start + _element)"]

        def declare(shown: Presentation) -> Buffer:
            drawn = {"drawn": shown.random("_uniform", 1)} if self.shuffle else {}
            return shown.values(lines, shared=sizes, tables={"frames": frames, **drawn})

        return StatedPatterns(sheet.size, declare)

    def correlation(self, sheet: Sheet) -> LowRank:
        """Return the mean over all the frames."""
        return LowRank(self._cells(sheet), 1 / len(self))
