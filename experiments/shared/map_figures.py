"""The figures of ``netsim analyze``, and panels that experiments share with it."""

from collections.abc import Callable, Mapping
from contextlib import suppress

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from experiments.framework.report import Picture
from netsim import plots
from netsim.arrays import Array
from netsim.errors import ParameterError
from netsim.maps.measures.layout import mean_neighbour_distances
from netsim.maps.measures.plots import mark_pinwheels, show_spectrum
from netsim.maps.measures.spacing import radial_spectrum
from netsim.maps.measures.statistics import ORIENTATION_BINS, MapStatistics
from netsim.maps.measures.topography import BINS, joint_histogram
from netsim.maps.plots import show_map

RELATIVE_ORIENTATION = r"$2(\theta_i - \theta_j)$ (deg)"
RELATIVE_DIRECTION = r"$2(\phi - \theta_j)$"

_DOUBLED = np.linspace(-180, 180, BINS + 1)
_DOUBLED_TICKS = (-180, -90, 0, 90, 180)
_CLOSE = (0.05, 0.1)  # column spacings; about the 5 to 10 pixels of Lee et al. (2003), Fig 2b

# The curves x**n / (1 + exp((x - x0) / b)) and the power law with which the analysis code
# NeuralFeatureMapAnalyser stands for animal maps.
_ANIMAL_NEIGHBOURS = {
    "any": (1.2, 0.48, 0.047),
    "same": (4.5, 0.5, 0.05),
    "opposite": (1.2, 0.46, 0.08),
}
_ANIMAL_COEFFICIENT, _ANIMAL_EXPONENT = 1.05, 0.4
_SECOND_HAND = (
    "Dashed: reference curves for animal maps, taken from the analysis code "
    "NeuralFeatureMapAnalyser and not checked against the papers."
)


def centred(histogram: Array) -> Array:
    """Reorder the rows of a joint histogram to run from -180 to 180 degrees, both included."""
    return histogram[np.arange(-BINS // 2, BINS // 2 + 1)]


def show_sections(axes: Axes, histogram: Array, title: str, errors: Array | None = None) -> None:
    """Draw a joint histogram along ``2 (phi - theta_j)`` = 0 and 90 degrees."""
    for column, line in ((0, "-"), (BINS // 4, ":")):
        bars = None if errors is None else centred(errors)[:, column]
        label = f"{RELATIVE_DIRECTION} = {column * 360 // BINS}°"
        values = centred(histogram)[:, column]
        axes.errorbar(_DOUBLED, values, bars, linestyle=line, elinewidth=0.6, label=label)
    axes.set(xlabel=RELATIVE_ORIENTATION, ylabel="pairs / mean", xticks=_DOUBLED_TICKS, title=title)
    axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
    axes.legend(frameon=False, fontsize="small")


def show_orientations(axes: Axes, shares: Array, title: str = "") -> None:
    """Draw the share of pixels that prefer each orientation, and the even share."""
    axes.stairs(100 * shares, np.linspace(0, 180, ORIENTATION_BINS + 1), fill=True)
    axes.axhline(100 / ORIENTATION_BINS, color="black", linestyle="--")
    axes.set(xlabel="preferred orientation (deg)", ylabel="pixels (%)", title=title)
    axes.set_xticks(plots.ORIENTATION_TICKS)


def _map(statistics: MapStatistics) -> Figure:
    shown, spacing = statistics.map, statistics.spacing
    width, height = plots.panel_size(shown.sheet)
    figure, (left, right) = plots.panels(1, 2, (1.3 * width, 1.3 * height))
    title = f"{len(statistics.pinwheels):,} pinwheels"
    title += f", density {statistics.pinwheels.density(spacing):.2f}" if spacing else ""
    title += f"\nband spacing; filter: {statistics.filter}"
    show_map(left, shown, selectivity=False).set_title(title, fontsize="medium")
    mark_pinwheels(left, statistics.pinwheels)
    plots.show_values(
        right, shown.sheet, np.abs(shown.cells), "selectivity", look=plots.Look("magma", 0)
    )
    return figure


def _direction(statistics: MapStatistics) -> Figure | None:
    if (direction := statistics.map.direction) is None or not statistics.axis_differences.size:
        return None
    width, height = plots.panel_size(direction.sheet)
    figure, (left, right) = plots.panels(1, 2, (1.3 * width, 1.3 * height))
    direction.plot(left).set_title("Preferred direction")
    angles, edges = statistics.axis_differences, np.linspace(0, 90, 10)
    right.stairs(100 * np.histogram(angles, edges)[0] / angles.size, edges, fill=True)
    right.axhline(100 / (edges.size - 1), color="black", linestyle="--")
    right.set(xlabel="angle between the axes of the two maps (deg)", ylabel="pixels (%)")
    right.set(xticks=(0, 30, 60, 90), title=f"Median {np.median(angles):.0f}°")
    return figure


def _spacing(statistics: MapStatistics) -> Figure | None:
    if statistics.spacing is None:
        return None
    shown, sheet = statistics.map, statistics.map.sheet
    scale, unit = (sheet.pixel_size, "mm") if sheet.pixel_size else (1.0, "cell")
    local = sheet.from_image(statistics.local_spacing) * scale
    figure, (plane, radial, *rest) = plots.panels(1, 2 + bool(np.isfinite(local).any()), (4.4, 3.6))
    show_spectrum(plane, shown, "Power spectrum")
    frequency, power = radial_spectrum(shown)
    radial.plot(frequency / scale, power / (power.max(initial=0) or 1), ".-")
    radial.axvline(peak := 1 / (statistics.spacing * scale), color="black", linestyle="--")
    radial.set(xlim=(0, 3 * peak), xlabel=f"frequency (cycles/{unit})", ylabel="power / peak")
    radial.set_title("Mean over directions")
    for axes in rest:
        label = f"column spacing ({'mm' if sheet.pixel_size else 'cells'})"
        plots.show_values(axes, sheet, local, label, "Local spacing, by wavelets")
    return figure


def _neighbours(statistics: MapStatistics) -> Figure | None:
    distances = {
        kind: found for kind, found in statistics.neighbour_distances.items() if found.size
    }
    if not distances:
        return None
    figure, grid = plots.panels(1, len(distances))
    longest = max(1.0, *(found.max() for found in distances.values()))
    x = np.linspace(0, longest, 300)
    for axes, (kind, found) in zip(np.ravel(grid), distances.items(), strict=True):
        axes.hist(found, 20, range=(0, longest), density=True, edgecolor="white")
        power, middle, width = _ANIMAL_NEIGHBOURS[kind]
        curve = x**power * (1 - np.tanh((x - middle) / (2 * width)))
        axes.plot(x, curve / np.trapezoid(curve, x), "k--")
        axes.set(xlabel="distance (column spacings)", ylabel="probability density")
        mean = mean_neighbour_distances(statistics.pinwheels)[kind]
        mean_text = f": mean {mean / statistics.spacing:.3f}" if mean and statistics.spacing else ""
        axes.set_title(f"{kind.capitalize()} charge{mean_text}")
    return figure


def _variability(statistics: MapStatistics) -> Figure | None:
    if (found := statistics.variability) is None:
        return None
    figure, axes = plots.panels(1, 1, (5.6, 4))
    areas = found.areas
    per_area = statistics.pinwheels.density(statistics.spacing or 0) / areas
    fit = f"fit: c = {found.coefficient:.2f}, $\\gamma$ = {found.exponent:.2f}"
    axes.loglog(areas, found.deviations, "o", label="this map")
    axes.plot(areas, found.coefficient * per_area**found.exponent, "C0", label=fit)
    axes.plot(areas, np.sqrt(per_area), ":", color="gray", label="independent points")
    animals = _ANIMAL_COEFFICIENT * (np.pi / areas) ** _ANIMAL_EXPONENT
    axes.plot(areas, animals, "k--", label="animals (second-hand)")
    axes.set(xlabel="area of a disc (squared column spacings)", ylabel="SD of pinwheel density")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        axis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axis.set_minor_formatter(NullFormatter())
    axes.legend(frameon=False)
    return figure


def _topography(statistics: MapStatistics) -> Figure | None:
    if statistics.separation is None or statistics.spacing is None:
        return None
    ranges = [statistics.separation]
    if (close := [share * statistics.spacing for share in _CLOSE])[1] < ranges[0][0]:
        ranges.insert(0, close)
    histograms = {}
    for low, high in ranges:
        with suppress(ParameterError):  # a coarse map has no pixels that close
            histograms[low, high] = joint_histogram(statistics.map, (low, high))
    figure, grid = plots.panels(len(histograms), 2, (4.8, 3.5))
    for (whole, sections), (low, high) in zip(np.reshape(grid, (-1, 2)), histograms, strict=True):
        histogram, title = histograms[low, high], f"{low:.3g} to {high:.3g} pixels apart"
        image = whole.pcolormesh(_DOUBLED, _DOUBLED, centred(centred(histogram).T))
        whole.set(xlabel=RELATIVE_ORIENTATION, ylabel=f"{RELATIVE_DIRECTION} (deg)", title=title)
        whole.set(xticks=_DOUBLED_TICKS, yticks=_DOUBLED_TICKS)
        figure.colorbar(image, label="pairs / mean")
        show_sections(sections, histogram, title)
    return figure


def _orientations(statistics: MapStatistics) -> Figure:
    figure, axes = plots.panels(1, 1, (5.2, 3.4))
    show_orientations(axes, statistics.orientation_shares)
    return figure


FIGURES: Mapping[str, tuple[str, Callable[[MapStatistics], Figure | None]]] = {
    "map": (
        "Preference and selectivity. Pinwheels are white if positive, black if negative.",
        _map,
    ),
    "direction": (
        "Preferred direction as hue and its selectivity as brightness, and how well it agrees with "
        "the orientation map. Dashed: unrelated maps.",
        _direction,
    ),
    "spacing": (
        "The spectrum, with the band estimate of the column spacing dashed, and the local spacing.",
        _spacing,
    ),
    "neighbours": (
        f"Distance from each pinwheel to the nearest other. {_SECOND_HAND}",
        _neighbours,
    ),
    "variability": (
        f"The scatter of pinwheel density between randomly placed discs. {_SECOND_HAND}",
        _variability,
    ),
    "topography": (
        "Joint histograms of two pixels' relative orientation and of the angle of the line between "
        "them (Lee, Yahyanejad and Kardar 2003, Fig 2). The two sections of one map differ by "
        "chance too: judge by the rotation test.",
        _topography,
    ),
    "orientations": (
        "How often each orientation is preferred (Lee, Yahyanejad and Kardar 2003, Fig 8). "
        "Dashed: an even spread.",
        _orientations,
    ),
}
"""Each figure's caption and how to draw it, by name. It is None if the map does not define it."""


def pictures(statistics: MapStatistics) -> list[Picture]:
    """Draw every figure that the map defines."""
    drawn = ((name, caption, draw(statistics)) for name, (caption, draw) in FIGURES.items())
    return [Picture.of(name, caption, figure) for name, caption, figure in drawn if figure]
