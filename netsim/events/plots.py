"""The pictures of a stack of events. Without axes, each opens a pyplot figure."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from netsim.errors import ParameterError
from netsim.events.long_range import RING, decay
from netsim.field import Field
from netsim.plots import Look, colour_key, literal, show_values, user_axes
from netsim.sheet import Cell, Sheet

if TYPE_CHECKING:
    from netsim.events.stack import Events

_FARTHEST, _BIN = 6, 0.25  # column spacings
_SHOWN_VARIANCE = 0.99


def central_cell(sheet: Sheet) -> int:
    """Return the cell nearest to the middle of the mask."""
    return int(np.square(sheet.positions - sheet.positions.mean(axis=0)).sum(axis=1).argmin())


def show_field(axes: Axes | None, field: Field, title: str, look: Look) -> Axes:
    """Draw a field with its colour key."""
    return show_values(
        user_axes(axes), field.sheet, field.values, literal(field.label), title, look
    )


def show_pattern(axes: Axes | None, events: "Events", point: Cell | None, look: Look) -> Axes:
    """Draw a correlation pattern, and mark its seed point."""
    sheet = events.sheet
    cell = central_cell(sheet) if point is None else sheet.index(point)
    row, column = sheet.positions[cell]
    title = f"Seed at row {row}, column {column}"
    axes = show_field(axes, events.correlation_pattern(cell), title, look.centred(1))
    scale = sheet.pixel_size or 1.0
    axes.plot(column * scale, row * scale, "o", color="lime", markeredgecolor="black")
    return axes


def show_maxima(axes: Axes | None, events: "Events", look: Look) -> Axes:
    """Draw where the maxima lie, their median and a surrogate's, and the fitted decay."""
    if (found := events.long_range) is None or (spacing := events.spacing) is None:
        raise ParameterError(f"There are no maxima to draw. {' '.join(events.warnings)}")
    axes = user_axes(axes)
    away = found.maxima.distances > 0
    distances, heights = found.maxima.distances[away] / spacing, found.maxima.values[away]
    far, low = min(distances.max(), _FARTHEST), min(heights.min(), 0)
    # Pixels allow only some distances, which narrower bins would show as stripes.
    bins = int(far / max(_BIN / 2, 1 / spacing)), 40
    limits = [(0, far), (low, 1)]
    image = axes.hist2d(
        distances, heights, bins, range=limits, cmin=1, **look.or_else("Blues").options
    )[-1]
    if look.colorbar:
        colour_key(axes, image, label="maxima")
    edges = np.arange(_BIN / 2, far, _BIN)
    for maxima, style, label in (
        (found.maxima, "k.-", "median"),
        (found.surrogate_maxima, "k:", "median of a surrogate"),
    ):
        rings = [maxima.between(near * spacing, (near + _BIN) * spacing) for near in edges]
        medians = np.array([np.median(ring) if ring.size else np.nan for ring in rings])
        axes.plot(edges + _BIN / 2, medians, style, label=label)
    if found.scale:
        x, scale = np.linspace(0, far, 200), found.scale / spacing
        axes.plot(x, decay(x, scale, found.baseline), "C3", label=f"fit, scale {scale:.2f}")
    axes.axvspan(*RING, color="0.5", alpha=0.15, linewidth=0)
    axes.set(xlabel="distance from the seed (column spacings)", ylabel="correlation")
    axes.set(title="Maxima of the patterns", xlim=(0, far), ylim=(low, 1))
    axes.legend(fontsize="small", loc="upper right")
    return axes


def show_variance(axes: Axes | None, events: "Events", look: Look) -> Axes:
    """Draw the cumulative variance of the principal components, and the dimensionality."""
    axes, total = user_axes(axes), np.append(0, np.cumsum(events.variance_shares))
    count = max(int(np.searchsorted(total, _SHOWN_VARIANCE)), int(events.dimensionality)) + 2
    axes.plot(100 * total[:count], ".-", color=look.line_colours(1)[0])
    axes.axvline(events.dimensionality, color="black", linestyle="--", label="dimensionality")
    axes.set(xlabel="principal components", ylabel="variance explained (%)", ylim=(0, 102))
    axes.set_title(f"Dimensionality {events.dimensionality:.1f}")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return look.finish_lines(axes, loc="lower right")
