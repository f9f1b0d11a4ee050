"""The figures of a GCAL run, and of several runs side by side."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.framework.result import Plate, Result
from experiments.gcal import measures
from experiments.shared.map_figures import show_orientations
from netsim import plots
from netsim.arrays import Array
from netsim.maps.direction_map import DirectionMap
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.plots import mark_pinwheels, show_spectrum
from netsim.maps.measures.statistics import MapStatistics
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.plots import show_map

_SHOWN_STAGES = 6
_MOST_MARKS = 200  # more pinwheels than this would hide the map


def _central(result: Result) -> Array:
    return measures.central(result["stages/z"], result.parameters)


def _development(result: Result) -> Figure:
    z, times, fields = _central(result), result["stages/time"], result["stages/fields"]
    shown = np.unique(np.linspace(0, times.size - 1, _SHOWN_STAGES).round().astype(int))
    figure = plots.blank_figure(1.4 + 2.2 * shown.size, 7.2)
    grid = figure.subplots(3, shown.size, squeeze=False, height_ratios=(2, 2, 1))
    highest, strongest = np.abs(z[shown]).max() or 1, np.abs(fields[shown]).max() or 1
    for (top, middle, bottom), index in zip(grid.T, shown, strict=True):
        stage, title = OrientationMap(z[index]), f"iteration {times[index]:,}"
        show_map(top, stage, title, selectivity=False)
        look = plots.Look(vmin=0, vmax=highest)
        plots.show_values(middle, stage.sheet, np.abs(stage.cells), "selectivity", title, look)
        tiles = np.pad(fields[index], ((0, 0), (1, 1), (1, 1)), constant_values=np.nan)
        image = bottom.imshow(
            np.block([list(half) for half in np.split(tiles, 2)]),
            origin="lower",
            cmap=colormaps["RdBu_r"].with_extremes(bad="0.75"),
            vmin=-strongest,
            vmax=strongest,
        )
        bottom.set(xticks=[], yticks=[], ylabel="8 cells", title=title)
        plots.colour_key(bottom, image, label="ON - OFF")
    for row in grid:
        plots.series(row)
    return figure


def _show_course(axes: Axes, result: Result, highest: float) -> None:
    """Draw stability, and selectivity on an axis of its own that ends at `highest`."""
    times, other = result["stages/time"], axes.twinx()
    axes.plot(times, result["stability"], "C0.-")
    other.plot(times, result["selectivity"], "C3.-")
    axes.set(xlabel="iteration", ylim=(min(result["stability"].min(), 0) - 0.02, 1.05))
    axes.locator_params(axis="x", nbins=4)
    axes.set_ylabel("stability index", color="C0")
    other.set_ylabel("selectivity", color="C3")
    other.set_ylim(*np.multiply(axes.get_ylim(), highest or 1))


def _stability(result: Result) -> Figure | None:
    if (times := result["stages/time"]).size < 2:
        return None
    figure, (course, rates, thresholds) = plots.panels(1, 3, (4.4, 3.3))
    _show_course(course, result, result["selectivity"].max())
    course.set_title(f"{result.results['variant']}, contrast {result.parameters.contrast:g}")
    mean_rates = np.diff(result["stages/summed_rate"], axis=0) / np.diff(times)[:, None]
    for axes, x, values, label in (
        (rates, times[1:], mean_rates, "mean rate since the last stage"),
        (thresholds, times, result["stages/threshold"], "threshold"),
    ):
        axes.fill_between(
            x, *np.quantile(values, [0.05, 0.95], axis=1), alpha=0.3, label="90% of cells"
        )
        axes.plot(x, values.mean(axis=1), ".-", label="mean")
        axes.set(xlabel="iteration", ylabel=label, xlim=course.get_xlim())
        axes.locator_params(axis="x", nbins=4)
    if result.parameters.adaptation:
        rates.axhline(result.parameters.target_activity, color="k", linestyle="--", label="target")
    rates.set_ylim(bottom=0)
    rates.legend(frameon=False)
    return figure


def _show_pinwheels(axes: Axes, result: Result, title: str) -> OrientationMap:
    shown = OrientationMap(_central(result)[-1])
    pinwheels = find_pinwheels(shown)
    show_map(axes, shown, f"{title}{len(pinwheels)} pinwheels", selectivity=False)
    if len(pinwheels) <= _MOST_MARKS:
        mark_pinwheels(axes, pinwheels)
    return shown


def _pinwheels(result: Result) -> Figure | None:
    if (found := result.results)["pinwheels"] is None:
        return None
    figure, (left, middle, right) = plots.panels(1, 3, (4.5, 3.9))
    shown = _show_pinwheels(left, result, "")
    show_spectrum(middle, shown, f"Spectrum of z: density {found['pinwheel_density']:.2f}")
    fit = measures.ring_fit(shown.z)
    right.plot(fit.amplitudes, "o", label="mean on each ring")
    if fit.fitted is not None:
        right.plot(fit.fitted, "C3", label="fit")
    right.axvline(fit.peak, color="k", linestyle="--", label=f"$k_{{max}}$ = {fit.peak:.2f}")
    right.set(xlabel="wavenumber (cycles per map)", ylabel="amplitude of preference / peak")
    right.set_xlim(0, min(fit.amplitudes.size - 1, 25))
    right.set_title(f"The paper's fit: density {found['paper_pinwheel_density']:.2f}")
    right.legend(frameon=False)
    return figure


def _directions(result: Result) -> Figure | None:
    if "stages/direction_z" not in result.arrays:
        return None
    figure, (left, middle, right) = plots.panels(1, 3, (4.6, 3.7))
    left.set_title("Preferred direction")
    DirectionMap(measures.central(result["stages/direction_z"][-1], result.parameters)).plot(left)
    show_map(middle, OrientationMap(_central(result)[-1]), "Preferred orientation")
    for name, label in {"direction_selectivity": "direction", "selectivity": "orientation"}.items():
        right.plot(result["stages/time"], result[name], ".-", label=label)
    right.set(xlabel="iteration", ylabel="mean selectivity", ylim=(0, None))
    right.locator_params(axis="x", nbins=4)
    right.legend(frameon=False)
    return figure


def _tuning(result: Result) -> Figure | None:
    if "tuning/curves" not in result.arrays:
        return None
    contrasts, curves = result["tuning/contrast"], result["tuning/curves"]
    figure, grid = plots.panels(2, 4, (3.3, 2.7))
    colours = colormaps["viridis"](np.linspace(0.9, 0, contrasts.size))
    for column, (plain, scaled) in enumerate(grid.T[:3]):
        place = curves.shape[-1] * (column + 1) // 4
        for contrast, curve, colour in zip(
            contrasts, curves[..., place, place], colours, strict=True
        ):
            plain.plot(measures.ORIENTATIONS, curve, color=colour, label=f"{contrast:g}")
            scaled.plot(measures.ORIENTATIONS, curve / (curve.max() or 1), color=colour)
        place += result.parameters.measured.start
        plain.set_ylabel("settled rate")
        scaled.set_ylabel("rate / peak")
        for axes in (plain, scaled):
            axes.set(xlabel="orientation (deg)", xticks=plots.ORIENTATION_TICKS)
            axes.set_title(f"cell ({place}, {place})")
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(), title="contrast", loc="outside left center"
    )
    labels = {"peak_rates": "peak rate", "widths_deg": "width (deg)"}
    for axes, (name, label) in zip(grid[:, 3], labels.items(), strict=True):
        values = np.array(result.results["tuning"][name], float)
        axes.plot(contrasts, values, "ko-")
        axes.set(xscale="log", xlabel="contrast", ylabel=label, xlim=(0.04, 1.25))
        axes.set_ylim(0, 1.15 * np.nan_to_num(values).max() or 1)
        axes.set_xticks(contrasts, [f"{contrast:g}" for contrast in contrasts])
        axes.set_title("mean of all cells")
    return figure


def contrast_figure(results: Sequence[Result]) -> Figure:
    """Draw the final map, its spectrum and the course of development, in a row for each run."""
    figure, grid = plots.panels(len(results), 3, (4.3, 3.3))
    highest = max(result["selectivity"].max() for result in results)
    for (left, middle, right), result in zip(grid.reshape(-1, 3), results, strict=True):
        found = result.results
        title = f"{found['variant']}, contrast {result.parameters.contrast:g}: "
        shown = _show_pinwheels(left, result, title)
        show_spectrum(middle, shown, f"{found['ring_share']:.0%} of the power in the ring")
        _show_course(right, result, highest)
        right.set_title(f"mean stability {found['mean_stability']:.2f}")
    return figure


def rearing_figure(maps: Mapping[str, Array]) -> Figure:
    """Draw each z, under its title, above the shares of its orientations."""
    figure, grid = plots.panels(2, len(maps), (3.9, 3.2))
    for (top, bottom), (title, z) in zip(grid.T, maps.items(), strict=True):
        show_map(top, shown := OrientationMap(z), title, selectivity=False)
        show_orientations(bottom, MapStatistics(shown).orientation_shares)
    highest = max(axes.get_ylim()[1] for axes in grid[1])
    for axes in grid[1]:
        axes.set_ylim(0, highest)
    plots.series(grid[0])
    return figure


PLATES = (
    Plate(
        "development",
        "Preference (a) and selectivity (b) of the afferent input as the map grows, and (c) the "
        "afferent weights of cells along the vertical midline, as in Figs 5 and 10.",
        _development,
    ),
    Plate(
        "stability",
        "Development is stable if the map resembles the final one as soon as it is selective (as "
        "in Figs 6-9). (b, c) What the cells' rates and thresholds do meanwhile.",
        _stability,
    ),
    Plate(
        "pinwheels",
        "The final map, with pinwheels white if positive and black if negative, and their density "
        "by the band spacing of z and by the paper's fit to the spectrum of preferences (Fig 3).",
        _pinwheels,
    ),
    Plate(
        "directions",
        "The maps of the afferent input under drifting gratings, with selectivity as brightness, "
        "and how selective each has become.",
        _directions,
    ),
    Plate(
        "tuning",
        "Settled responses to gratings, for three cells on the diagonal and on average (Fig 12). "
        "A curve's width is its area over its peak.",
        _tuning,
    ),
)
