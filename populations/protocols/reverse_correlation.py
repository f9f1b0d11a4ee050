"""Receptive fields in space and time, from the responses to white noise."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import brian2
import numpy as np

from netsim.arrays import Array, ArrayLike, Arrays
from netsim.checks import one_of, whole
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.sheet import Cell, Sheet
from netsim.simulation.network import Network
from netsim.streams import stream
from populations.cells.input_sheet import InputSheet
from populations.cells.patterns import sampled
from populations.cells.population import Population
from populations.cells.stimuli import Frames
from populations.cells.white_noise import DenseNoise, SparseNoise
from populations.protocols.curves import Measurement, cell_table, chosen_cells, columns_of
from populations.protocols.rig import VALUES_IN_A_BATCH, Rig, callers_names, require_own

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from netsim.plots import Look

_PATTERNS_OF_A_MEMBER = 500


@dataclass(frozen=True, eq=False, repr=False)
class ReceptiveFields(Measurement):
    """How much a square of the noise changes each cell's response, at each lag.

    Attributes
    ----------
    sheet, cells
        Where the cells are, and the indices of those that were recorded, in ascending order.
    input_sheet
        That of the LGN or retina.
    lags
        The seconds by which a pattern came before the one at whose end the response was read.
    fields
        The change for a square of value 1: half the response to a bright square less that to a dark
        one. The shape is (cells, lags, rows, columns), and a square's cells all have its value.
    unsigned
        The mean of the changes for a bright and a dark square, in the same shape. It shows the
        field of a complex cell. Dense noise has no blank squares to compare with, and gives None.
    standard_error
        Of each value in a cell's `fields`, if the responses are independent; shape (cells,).
    label
        What was recorded.
    """

    sheet: Sheet
    cells: Array
    input_sheet: Sheet
    lags: Array
    fields: Array
    unsigned: Array | None
    standard_error: Array
    label: str

    def __repr__(self) -> str:
        return f"<ReceptiveFields of {self.cells.size} cells at {self.lags.size} lags>"

    def movie(self, cell: Cell | None = None, *, unsigned: bool = False) -> Array:
        """Return the field of a cell, by default the first; shape (lags, rows, columns)."""
        if (fields := self.unsigned if unsigned else self.fields) is None:
            raise ParameterError("Dense noise gives no unsigned field. Measure with SparseNoise.")
        return fields[0 if cell is None else columns_of(self.sheet, self.cells, cell)[0]]

    def summary(self) -> Arrays:
        """Return the lag, the place and the value of each field's strongest point."""
        fields = self.input_sheet.from_image(self.fields).reshape(self.cells.size, -1)
        strongest = np.abs(fields).argmax(axis=1)
        lag, place = np.divmod(strongest, self.input_sheet.size)
        x, y = self.input_sheet.coordinates[:, place]
        peak = fields[np.arange(self.cells.size), strongest]
        found = {"lag": self.lags[lag], "x": x, "y": y, "peak": peak}
        return cell_table(self.sheet, self.cells, found | {"standard_error": self.standard_error})

    def table(self) -> Arrays:
        """Return a row for each lag, place on the input sheet and cell."""
        x, y = self.input_sheet.coordinates[:, :, None]
        columns = {"lag": self.lags[:, None, None], "x": x, "y": y}
        for name, fields in {"field": self.fields, "unsigned": self.unsigned}.items():
            if fields is not None:
                columns[name] = np.moveaxis(self.input_sheet.from_image(fields), 0, -1)
        return cell_table(self.sheet, self.cells, columns)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        cell: Cell | None = None,
        lag: int | None = None,
        unsigned: bool = False,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        **style: Any,
    ) -> "Axes":
        """Draw a field in space, at the place `lag` in `lags`; by default where it is strongest.

        The colour map `cmap` runs from `vmin` to `vmax`, by default with zero in the middle.
        `style` goes to ``ax.imshow``.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        movie = self.movie(cell, unsigned=unsigned)
        if lag is None:
            lag = int(np.nansum(movie**2, axis=(1, 2)).argmax())
        elif whole("lag", lag, minimum=0) >= self.lags.size:
            raise ParameterError(f"There is no lag {lag}. Use 0 to {self.lags.size - 1}.")
        extent = (*self._edges("x"), *self._edges("y"))
        ax = self._show(ax, movie[lag], movie, look, {"extent": extent, **style})
        ax.set(xlabel="x", ylabel="y", title=f"lag {self.lags[lag] * 1e3:g} ms")
        return ax

    def plot_space_time(
        self,
        ax: "Axes | None" = None,
        *,
        cell: Cell | None = None,
        axis: str = "x",
        unsigned: bool = False,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        **style: Any,
    ) -> "Axes":
        """Draw the field against the lag, along the `axis` through its strongest point.

        A cell that prefers one direction along that axis has slanted stripes. The other options are
        those of `plot`.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        movie = self.movie(cell, unsigned=unsigned)
        _, row, column = np.unravel_index(np.nanargmax(np.abs(movie)), movie.shape)
        cut = movie[:, row] if one_of("axis", axis, ("x", "y")) == "x" else movie[:, :, column]
        half = 500 * (self.lags[1] if self.lags.size > 1 else 1e-3)
        extent = (*self._edges(axis), -half, 1e3 * self.lags[-1] + half)
        ax = self._show(ax, cut, movie, look, {"extent": extent, "aspect": "auto", **style})
        ax.set(xlabel=axis, ylabel="lag (ms)")
        return ax

    def _edges(self, axis: str) -> tuple[float, float]:
        half = self.input_sheet.shape[axis == "x"] / self.input_sheet.cells_per_unit / 2
        return -half, half

    def _show(
        self, ax: "Axes | None", image: Array, movie: Array, look: "Look", style: dict[str, Any]
    ) -> "Axes":
        from netsim import plots

        ax, scale = plots.user_axes(ax), look.centred(np.nanmax(np.abs(movie)) or 1).options
        shown = ax.imshow(image, origin="lower", **{**scale, "interpolation": "none", **style})
        if look.colorbar:
            plots.colour_key(ax, shown, label=plots.literal(self.label))
        return ax

    def pictures(self) -> list[Callable[["Axes"], object]]:
        """List the first cell's field in space, and in space and time."""
        return [self.plot, self.plot_space_time]


def measure_receptive_fields(
    network: Network,
    lgn: InputSheet,
    population: Population,
    noise: SparseNoise | None = None,
    *,
    cells: Cell | ArrayLike | None = None,
    patterns: int = 10_000,
    lags: int = 10,
    frame: brian2.Quantity = 10 * brian2.ms,
    variable: str = "rate",
    namespace: Mapping[str, Any] | None = None,
) -> ReceptiveFields:
    """Correlate the responses with the noise that came before, and leave the network as it was.

    For a linear cell the result is its filter. Its error falls as the root of `patterns`.

    Parameters
    ----------
    network, lgn, population
        The network, its LGN or retina, and the cells to record from.
    noise
        `SparseNoise` or `DenseNoise`; by default dense, with a square for each cell of the LGN.
    cells
        Indices, (row, column) pairs or a boolean mask; by default the most central cell.
    patterns, lags
        How many patterns to show at the least, and how many to look back over.
    frame
        How long each stays, rounded up to whole steps.
    variable
        What to record at the end of each pattern. ``"spike_count"`` gives the spikes per second
        during it, and so the spike-triggered average.
    namespace
        For names in your own equations; by default the caller's variables.
    """
    require_own(network, population, Population, "Population")
    chosen = chosen_cells(population.sheet, cells)
    rig = Rig(network, lgn, [population], variable, callers_names(namespace), chosen)
    noise = DenseNoise() if noise is None else noise
    if not isinstance(noise, SparseNoise) or not noise.contrast:
        raise ParameterError(
            f"noise is {noise!r}, but must be a SparseNoise or a DenseNoise with some contrast."
        )
    lgn.patterns_of(noise)  # a TunedInput refuses it
    hold, lags, sheet = rig.steps_in("frame", frame), whole("lags", lags), lgn.sheet
    size = 2 * lags * sheet.size * chosen.size
    require_memory(32 * size, f"The fields of {chosen.size:,} cells", "Use fewer cells or lags.")
    products, inputs = np.zeros((2, lags, sheet.size, chosen.size)), np.zeros((2, lags, sheet.size))
    recorded = []
    for shown, responses in _responses(rig, noise, whole("patterns", patterns, 2), lags, hold):
        recorded.append(late := responses[:, lags:].reshape(-1, chosen.size))
        for kind, values in enumerate([shown, np.abs(shown)][: 1 + (noise.share < 1)]):
            for lag in range(lags):
                earlier = values[:, lags - lag : values.shape[1] - lag].reshape(-1, sheet.size)
                products[kind, lag] += earlier.T @ late
                inputs[kind, lag] += earlier.sum(axis=0)
    responses = np.concatenate(recorded)
    covariances = (products - inputs[..., None] * responses.mean(axis=0)) / len(responses)
    signed, unsigned = sheet.to_image(np.moveaxis(covariances, -1, 1))
    variance = noise.share * noise.contrast**2
    return ReceptiveFields(
        population.sheet,
        chosen,
        sheet,
        np.arange(lags) * hold * rig.step,
        signed / variance,
        unsigned / (variance * (1 - noise.share)) if noise.share < 1 else None,
        responses.std(axis=0) / math.sqrt(variance * len(responses)),
        rig.label,
    )


def _responses(
    rig: Rig, noise: SparseNoise, count: int, lags: int, hold: int
) -> Iterator[tuple[Array, Array]]:
    """Yield noise and the responses to it, each of shape (members, patterns, cells).

    Each member has `lags` patterns to begin with, whose responses lack their past.
    """
    sheet, generator = rig.lgn.sheet, stream(rig.network.seed, "receptive fields")
    members = math.ceil(count / max(_PATTERNS_OF_A_MEMBER, 10 * lags))
    length = math.ceil(count / members) + lags
    at_once = max(VALUES_IN_A_BATCH // (length * sheet.size), 1)
    for first in range(0, members, at_once):
        some = min(at_once, members - first)
        shown = sampled(noise.patterns(sheet), sheet.size, some * length, generator)
        shown = shown.reshape(some, length, -1)
        stimuli = [Frames(sheet.to_image(sequence, outside=0)) for sequence in shown]
        yield shown, rig.record(stimuli, hold=hold, every=hold, samples=length, noisy=True)
