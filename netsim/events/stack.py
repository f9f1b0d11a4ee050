"""The one type for a stack of events, whether imaged or simulated."""

import os
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from netsim import display
from netsim.arrays import Array, ArrayLike, read_only
from netsim.checks import positive, whole
from netsim.errors import ParameterError
from netsim.events import movies, structure
from netsim.events.eccentricity import mean_eccentricity
from netsim.events.long_range import (
    LongRange,
    measure_long_range,
    seed_points,
    spectral_spacing,
    surrogates_of,
)
from netsim.events.summary import overview, summarise
from netsim.events.traces import blocks, empty_stack, standardise
from netsim.events.usable import FEWEST_EVENTS, extremes, usable_pixels
from netsim.field import Field
from netsim.maps.filters import high_pass_sigma, masked_blur
from netsim.maps.measures.spacing import FEWEST_COLUMNS, FEWEST_PIXELS
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.pixels import describe, downsampled, real_array
from netsim.sheet import Cell, Sheet
from netsim.streams import stream

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_FILTER_ROUNDING = 1e-5  # of the events' size, in single precision


class Batch(Protocol):
    """What `Events.from_batch` needs of a batch's result."""

    def __getitem__(self, name: str, /) -> ArrayLike:
        """Return a variable's final values; shape (members, cells)."""

    def sheet(self, name: str, /) -> Sheet:
        """Return the sheet on which a variable lies."""


class Events:
    """A stack of activity patterns, and the measures of Smith et al. (2018) on their correlations.

    A stack never changes; filters return a new one. Each measure is computed on first use, and is
    None if the stack does not define it. `warnings` then says why. Lengths are in pixels, which are
    a model's cells. Pixels that are NaN or infinite in any event are left out of the mask.

    Parameters
    ----------
    values
        At least 10 events, of shape (events, rows, columns), or (events, cells) with a `sheet`.
    sheet
        The geometry, with any mask, pixel size and periodic edges. Without one, the images are
        open and every pixel counts.
    spacing
        The column spacing Lambda, in pixels. If left out, it is read from the events' spectrum.
    surrogates
        How many surrogate stacks give the chance level. The default is 39, and for a stack of over
        27 million values fewer, down to 3.
    seed
        For the surrogates, and for the 300 seed points whose maxima and patches are measured.
    drop_constant
        Leave out the pixels that never vary. They have no correlation, and are otherwise refused.
    notes, sources
        Sentences on where the events come from, and the files that they were read from.

    Attributes
    ----------
    sheet : Sheet
        The geometry, with one cell for each pixel that is used.
    traces : ndarray
        Each cell's values less their mean, scaled to length 1; shape (events, sheet.size). The dot
        product of two columns is their correlation. Above 16 million values it is float32.

    Examples
    --------
    Mixtures of three fields have a dimensionality of three.

    >>> import numpy as np
    >>> from netsim import Events, Sheet
    >>> random = np.random.default_rng(0)
    >>> fields = np.linalg.qr(random.normal(size=(400, 3))).Q.T
    >>> events = Events(random.normal(size=(200, 3)) @ fields, Sheet(20))
    >>> events
    <Events: 200 of 20 x 20, open, 400 pixels>
    >>> round(events.dimensionality)
    3
    """

    def __init__(
        self,
        values: ArrayLike,
        sheet: Sheet | None = None,
        *,
        spacing: float | None = None,
        surrogates: int | None = None,
        seed: int = 0,
        drop_constant: bool = False,
        notes: Sequence[str] = (),
        sources: Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        self._given_spacing = None if spacing is None else positive("spacing", spacing)
        if self._given_spacing and self._given_spacing < FEWEST_PIXELS:
            raise ParameterError(
                f"The column spacing is {self._given_spacing:g} pixels, but must be at least "
                f"{FEWEST_PIXELS}. Give `spacing=` in pixels, and downsample less."
            )
        self._surrogates = None if surrogates is None else whole("surrogates", surrogates)
        self.seed, self._drop_constant = whole("seed", seed, minimum=0), drop_constant
        stack, sheet, inside = _laid_out(values, sheet)
        if len(stack) < FEWEST_EVENTS:
            raise ParameterError(
                f"The stack of shape {stack.shape} has too few events: {len(stack)}, where "
                f"correlations need at least {FEWEST_EVENTS}. Give more, or check their axis."
            )
        low, high = (bound[inside] for bound in extremes(stack, inside, "Event"))
        added: list[str] = []
        usable = usable_pixels(low, high, sheet, drop_constant, added)
        self.sheet = sheet if usable.all() else _masked(sheet, sheet.to_image(usable, False))
        self.notes = (*notes, *added)
        self.sources = tuple(Path(source).absolute() for source in sources)
        low, span = low[usable], (high - low)[usable]
        self.traces = empty_stack(len(stack), self.sheet.size)
        # Scaled to 0..1 first, no square overflows and no offset costs digits in single precision.
        for block in blocks(len(stack), inside.size):
            part = stack[block]
            cells = self.sheet.from_image(part) if stack.ndim == 3 else part[:, usable]
            self.traces[block] = (cells - low) / span
        mean, length = standardise(self.traces)
        self._mean, self._scale = low + mean * span, length * span
        self.traces.flags.writeable = False

    @classmethod
    def from_batch(cls, batch: Batch, variable: str, **options: Any) -> "Events":
        """Take each member's final values of a `variable`, such as ``"v1.rate"``, as one event.

        `options` are the constructor's.
        """
        values = np.asarray(batch[variable])
        if values.ndim != 2:
            raise ParameterError(
                f"{variable!r} has shape {values.shape}, but events need (members, cells). Keep "
                "final values in the batch, and not a time course."
            )
        return cls(values, batch.sheet(variable), **options)

    @classmethod
    def from_movie(
        cls,
        frames: ArrayLike,
        sheet: Sheet | None = None,
        *,
        threshold: float = movies.THRESHOLD,
        active_share: float = movies.ACTIVE_SHARE,
        **options: Any,
    ) -> "Events":
        """Find the events in a recording, of shape (frames, rows, columns) or (frames, cells).

        A pixel is active above its mean plus `threshold` standard deviations, and a frame if more
        than `active_share` of the pixels are. Each run of active frames gives its brightest frame.
        `options` are the constructor's.
        """
        movie, sheet, inside = _laid_out(frames, sheet)
        peaks = movies.find_peaks(movie, inside, threshold, active_share)
        peaks.require_enough()
        notes = [*options.pop("notes", ()), peaks.note]
        return cls(movie[peaks.frames], sheet, notes=notes, **options)

    def __len__(self) -> int:
        return len(self.traces)

    def __repr__(self) -> str:
        return f"<Events: {len(self):,} of {describe(self.sheet)}>"

    def _repr_html_(self) -> str:
        html = display.table(repr(self)[1:-1], (), overview(self.summary))
        warnings = [[warning] for warning in self.warnings]
        return html + (display.table("Warnings", (), warnings) if warnings else "")

    @property
    def values(self) -> Array:
        """The events, to rounding; shape (events, sheet.size)."""
        return self.traces * self._scale + self._mean

    def event(self, index: int) -> Field:
        """Return one event, counting from 0."""
        if whole("index", index, minimum=0) >= len(self):
            raise ParameterError(f"There is no event {index}. Use 0 to {len(self) - 1}.")
        return Field(self.sheet, self.traces[int(index)] * self._scale + self._mean, "activity")

    def correlation_pattern(self, point: Cell) -> Field:
        """Return every pixel's Pearson correlation, over the events, with the seed `point`.

        The point is a (row, column) or a cell's index.
        """
        pattern = self.traces[:, self.sheet.index(point)] @ self.traces
        return Field(self.sheet, pattern.clip(-1, 1).astype(float), "correlation")

    def surrogate(self, index: int = 0) -> "Events":
        """Return a stack in which each event is turned, mirrored and shifted by itself.

        It is made of the `traces`, so that a fixed image under all events does not count as
        activity. Each `index` gives another surrogate.
        """
        spacing = self.spacing or np.sqrt(self.sheet.size) / FEWEST_COLUMNS
        random = stream(self.seed, "surrogate", whole("index", index, minimum=0))
        maker = surrogates_of(self.sheet, spacing)
        moved = maker.draw(self.traces, self.sheet.positions, random)
        note = "A surrogate: each event was turned, mirrored and shifted."
        return self._like(moved, self.sheet, note, spacing=self.spacing, drop_constant=True)

    @cached_property
    def spacing(self) -> float | None:
        """The column spacing Lambda in pixels: as given, or else the events' wavelength."""
        if self._given_spacing:
            return self._given_spacing
        found = spectral_spacing(self.traces, self.sheet)
        widest = np.inf if self.sheet.periodic else np.sqrt(self.sheet.size) / FEWEST_COLUMNS
        return found if found and FEWEST_PIXELS <= found <= widest else None

    @cached_property
    def variance_shares(self) -> Array:
        """The share of the variance in each principal component, the largest first."""
        return read_only(structure.variance_shares(self.traces, self._scale))

    @property
    def dimensionality(self) -> float:
        """The participation ratio: the squared sum of the variances over their sum of squares.

        It grows with the area and with the number of events, so compare stacks of equal size.
        """
        return float(1 / np.sum(self.variance_shares**2))

    @cached_property
    def fractures(self) -> Field:
        """How fast the correlation pattern changes as its seed point moves, per pixel.

        This is ``hypot(Fx, Fy)``, where Fx is 1 minus the correlation between the patterns of a
        pixel and of the next in x. It is NaN where the next pixel is outside the mask.
        """
        strengths = read_only(structure.fractures(self.traces, self.sheet))
        return Field(self.sheet, strengths, "fracture strength (per pixel)")

    @property
    def fracture_strength(self) -> float | None:
        """The mean of the `fractures`, per pixel. It depends on the size of a pixel."""
        return _mean(self.fractures.values)

    @cached_property
    def eccentricity(self) -> float | None:
        """The mean of ``sqrt(1 - b**2 / a**2)`` for the patch where the correlation is over 0.7.

        It is 0 for a disc round the seed point, and nears 1 for a line.
        """
        points = seed_points(self.sheet, self.seed)
        return mean_eccentricity(self.traces, self.sheet, points)

    @cached_property
    def long_range(self) -> LongRange | None:
        """The `maxima` of the patterns and `surrogate_maxima`, and the fit to them."""
        if self.spacing is None:
            return None
        return measure_long_range(
            self.traces, self.sheet, self.spacing, self._surrogates, self.seed
        )

    @property
    def correlation_scale(self) -> float | None:
        """The distance xi, in pixels, over which the maxima decay towards those of surrogates."""
        return None if self.long_range is None else self.long_range.scale

    @property
    def long_range_correlation(self) -> float | None:
        """The median of the maxima at 1.8 to 2.2 column spacings from their seed point.

        Chance alone gives a large value, so compare it with `surrogate_correlation`.
        """
        return None if self.long_range is None else self.long_range.correlation

    @property
    def surrogate_correlation(self) -> float | None:
        """The mean of the surrogates' long-range correlations."""
        return None if self.long_range is None else float(self.long_range.chance.mean())

    @property
    def p_value(self) -> float | None:
        """``(1 + k) / (1 + n)``, if k of n surrogates reach the long-range correlation.

        It is None with fewer than 19 surrogates.
        """
        return None if self.long_range is None else self.long_range.p_value

    def similarity(self, orientation_map: OrientationMap) -> float:
        """Return how well the correlation patterns match an orientation map of the same pixels.

        This is ``hypot(corr(Re z, C), corr(Im z, C))`` for a pattern C, averaged over seed points.
        Only pixels in both masks count.
        """
        if not isinstance(orientation_map, OrientationMap):
            raise ParameterError(
                f"Expected an OrientationMap, but got {type(orientation_map).__name__}. "
                "Read a file with netsim.load_map, or wrap a complex array in OrientationMap."
            )
        if orientation_map.sheet.shape != self.sheet.shape:
            raise ParameterError(
                f"The map is {describe(orientation_map.sheet)}, but the events are "
                f"{describe(self.sheet)}. Give a map of the same rows and columns."
            )
        shared = self.sheet.from_image(orientation_map.sheet.mask)
        z, found = self.sheet.from_image(orientation_map.z)[shared], None
        if z.size >= FEWEST_PIXELS and np.abs(z - z[0]).max() > 1e-12 * np.abs(z).max():
            traces = self.traces if shared.all() else self.traces[:, shared]
            found = _mean(structure.similarities(traces, z))
        if found is None:
            raise ParameterError(
                f"The map or the correlation patterns are flat on the {z.size:,} pixels that both "
                "masks hold. Check the masks."
            )
        return found

    @cached_property
    def summary(self) -> dict[str, Any]:
        """Every number, as ``netsim events --json`` prints them."""
        return summarise(self)

    @property
    def warnings(self) -> list[str]:
        """Sentences on what could not be measured, and on what to read with care."""
        return self.summary["warnings"]

    def low_pass(self, sigma: float) -> "Events":
        """Blur each event inside the mask with a Gaussian of `sigma` pixels."""
        sigma = positive("low_pass", sigma)
        note = f"Low-pass filtered with sigma {sigma:g} pixels."
        return self.mapped(lambda images: masked_blur(images, self.sheet, sigma), note)

    def high_pass(self, sigma: float) -> "Events":
        """Subtract from each event its blur, inside the mask, by a Gaussian of `sigma` pixels."""
        sigma = high_pass_sigma(sigma)
        if _is_even(self._scale) and np.ptp(self.traces, axis=1).max() < _FILTER_ROUNDING:
            raise ParameterError(
                "The events differ only in overall brightness, which a high-pass removes. Check "
                "that this is the right array."
            )
        note = f"High-pass filtered with sigma {sigma:g} pixels."
        return self.mapped(lambda images: images - masked_blur(images, self.sheet, sigma), note)

    def downsample(self, factor: int) -> "Events":
        """Keep every `factor`-th row and column. Apply `low_pass` first to average noise out."""
        factor = whole("downsample", factor)
        sheet = downsampled(self.sheet, factor)
        return self.mapped(
            lambda images: images[..., ::factor, ::factor],
            f"Downsampled by {factor}, to {sheet.size:,} pixels.",
            sheet,
            spacing=self._given_spacing and self._given_spacing / factor,
        )

    def mapped(
        self,
        change: Callable[[Array], Array],
        note: str | None = None,
        sheet: Sheet | None = None,
        **options: Any,
    ) -> "Events":
        """Apply a function to the images, a few at a time, and add a `note` on it.

        `change` takes and returns shape (events, rows, columns); pixels outside the mask are NaN.
        `sheet` is the result's geometry if that differs, and `options` are the constructor's.
        """
        sheet = sheet or self.sheet
        changed = empty_stack(len(self), sheet.size)
        for block in blocks(len(self), self.sheet.mask.size):
            images = self.sheet.to_image(self.traces[block] * self._scale + self._mean)
            changed[block] = sheet.from_image(change(images))
        return self._like(changed, sheet, note, **options)

    def _like(self, values: Array, sheet: Sheet, note: str | None, **overrides: Any) -> "Events":
        settings: dict[str, Any] = {
            "spacing": self._given_spacing,
            "surrogates": self._surrogates,
            "seed": self.seed,
            "drop_constant": self._drop_constant,
            "notes": (*self.notes, note) if note else self.notes,
            "sources": self.sources,
        }
        return Events(values, sheet, **settings | overrides)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        point: Cell | None = None,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        scalebar: bool = True,
    ) -> "Axes":
        """Draw the correlation pattern of a seed `point`, by default the most central one.

        The colour map `cmap` runs from `vmin` to `vmax`, by default -1 to 1.
        """
        from netsim.events import plots
        from netsim.plots import Look

        return plots.show_pattern(ax, self, point, Look(cmap, vmin, vmax, colorbar, scalebar))

    def plot_event(
        self,
        ax: "Axes | None" = None,
        *,
        index: int = 0,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        scalebar: bool = True,
    ) -> "Axes":
        """Draw one event. The colour map `cmap` runs from `vmin` to `vmax`."""
        from netsim.events import plots
        from netsim.plots import Look

        look = Look(cmap, vmin, vmax, colorbar, scalebar).or_else("viridis")
        return plots.show_field(ax, self.event(index), f"Event {index}", look)

    def plot_fractures(
        self,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        scalebar: bool = True,
    ) -> "Axes":
        """Draw the fracture strength at each pixel, in `cmap` from `vmin` to `vmax`."""
        from netsim.events import plots
        from netsim.plots import Look

        look = Look(cmap, vmin, vmax, colorbar, scalebar).or_else("magma", vmin=0)
        return plots.show_field(ax, self.fractures, "Fractures", look)

    def plot_maxima(
        self,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
    ) -> "Axes":
        """Draw the density of maxima by distance and height, with the fit and a surrogate's.

        `vmin` and `vmax` are the counts at the ends of the colour map `cmap`.
        """
        from netsim.events import plots
        from netsim.plots import Look

        return plots.show_maxima(ax, self, Look(cmap, vmin, vmax, colorbar))

    def plot_variance(
        self,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
    ) -> "Axes":
        """Draw the percentage of the variance that the first principal components hold together.

        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim.events import plots
        from netsim.plots import Look

        return plots.show_variance(ax, self, Look(cmap, vmin, vmax, colorbar))


def _laid_out(values: ArrayLike, sheet: Sheet | None) -> tuple[Array, Sheet, Array]:
    """Return a stack, its sheet, and which values of one event lie in the sheet's mask."""
    stack = real_array("The stack", values)
    if not isinstance(sheet, Sheet | None):
        raise ParameterError(
            f"sheet is of type {type(sheet).__name__}. Give a Sheet, such as "
            "Sheet(rows, columns, mask=mask)."
        )
    if sheet is None and stack.ndim == 3 and stack.size:
        sheet = Sheet(*stack.shape[1:])
    if sheet is None or stack.shape[1:] not in (sheet.shape, (sheet.size,)) or not stack.size:
        raise ParameterError(
            f"An array of shape {stack.shape} is no stack of events{f' on {sheet}' * bool(sheet)}. "
            "Give shape (events, rows, columns), or (events, cells) and a sheet."
        )
    return stack, sheet, sheet.mask if stack.ndim == 3 else np.ones(sheet.size, bool)


def _masked(sheet: Sheet, mask: Array) -> Sheet:
    scales: dict[str, Any] = {"pixel_size": sheet.pixel_size, "density": sheet.density}
    return Sheet(*sheet.shape, mask=mask, periodic=sheet.periodic, **scales)


def _is_even(values: Array) -> bool:
    return bool(np.ptp(values) < _FILTER_ROUNDING * values.max())


def _mean(values: Array) -> float | None:
    defined = values[np.isfinite(values)]
    return float(defined.mean()) if defined.size else None
