"""Figures of a map that has grown: receptive fields, preference and selectivity, stages."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.framework.result import Result
from netsim import plots
from netsim.arrays import Array
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.plots import show_map
from netsim.sheet import Sheet

_MOST_STAGES = 6


def show_mosaic(
    axes: Axes,
    fields: Array,
    sheet: Sheet,
    title: str = "",
    *,
    label: str = "ON - OFF weight",
    most: int = 16,
) -> Axes:
    """Draw receptive fields, shape (cells, m, m), each in its cell's place.

    On a sheet of more than `most` cells a side, evenly spaced cells are shown. The colours are
    centred on zero, unless all weights are of one sign.
    """
    stride = -(-max(sheet.shape) // most)
    tiles = sheet.to_image(np.moveaxis(fields, 0, -1))[..., ::stride, ::stride]
    tiles = np.pad(tiles, ((0, 1), (0, 1), (0, 0), (0, 0)), constant_values=np.nan)
    height, width, rows, columns = tiles.shape
    limit = np.abs(fields).max() or 1.0
    one_sign = fields.min() >= 0 and fields.any()
    picture = axes.imshow(
        tiles.transpose(2, 0, 3, 1).reshape(rows * height, columns * width),
        origin="lower",
        extent=(-stride / 2, (columns - 0.5) * stride, -stride / 2, (rows - 0.5) * stride),
        interpolation="nearest",
        cmap=colormaps["Reds" if one_sign else "RdBu_r"].with_extremes(bad="0.75"),
        vmin=0 if one_sign else -limit,
        vmax=limit,
    )
    axes.set_title(title)
    plots.label_lengths(axes)
    plots.colour_key(axes, picture, label=label)
    return axes


def show_selectivity(axes: Axes, orientation_map: OrientationMap, title: str = "") -> Axes:
    """Draw each cell's selectivity on a scale that starts at 0."""
    selectivity = np.abs(orientation_map.cells)
    title = title or f"Selectivity, mean {selectivity.mean():.2f}"
    look = plots.Look(vmin=0, vmax=max(selectivity.max(), 0.1))
    return plots.show_values(axes, orientation_map.sheet, selectivity, "selectivity", title, look)


def maps_figure(orientation_map: OrientationMap) -> Figure:
    """Draw preference and selectivity side by side."""
    figure, (left, right) = plots.panels(1, 2, plots.panel_size(orientation_map.sheet))
    show_map(left, orientation_map, "Preferred orientation", selectivity=False)
    show_selectivity(right, orientation_map)
    return figure


def stages_figure(result: Result) -> Figure:
    """Draw preference above selectivity at up to six of the run's stages."""
    sheet, times, z = (
        next(iter(result.maps.values())).sheet,
        result["stages/time"],
        result["stages/z"],
    )
    shown = np.unique(np.linspace(0, times.size - 1, _MOST_STAGES).round().astype(int))
    figure = plots.blank_figure(1.0 + 2.3 * shown.size, 5.6)
    grid = figure.subplots(2, shown.size, squeeze=False)
    look = plots.Look(vmin=0, vmax=max(np.abs(z[shown]).max(), 0.1))
    for (top, bottom), index in zip(grid.T, shown, strict=True):
        stage = OrientationMap(sheet.to_image(z[index]), pixel_size=sheet.pixel_size)
        title = f"t = {times[index]:.4g}"
        show_map(top, stage, title, selectivity=False)
        plots.show_values(bottom, sheet, np.abs(z[index]), "selectivity", title, look)
    for row in grid:
        plots.series(row)
    return figure
