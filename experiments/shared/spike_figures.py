"""Panels that the figures of spiking runs and of comparisons share."""

from typing import Any

from matplotlib.axes import Axes

from experiments.framework.result import Result
from netsim import plots
from netsim.arrays import Array
from netsim.maps.orientation_map import OrientationMap, orientation_difference, orientation_of


def show_raster(
    axes: Axes, times: Array, sites: Array, orientation_map: OrientationMap, title: str
) -> None:
    """Draw each spike, at `times` in ms, at the height of its site's preferred orientation."""
    preference = orientation_of(orientation_map.cells)[sites]
    plots.show_spikes(axes, times, preference, plots.Look(colorbar=False))
    axes.set(title=title, xlim=(0, times.max(initial=1)))


def show_course(axes: Axes, times: Array, degrees: Array, around: float, **style: Any) -> None:
    """Draw an orientation over time, within 90 degrees of `around`, so that 0 and 180 join."""
    axes.plot(times, around + orientation_difference(degrees, around), **{"linewidth": 1, **style})
    axes.yaxis.set_major_formatter(lambda value, _: f"{value % 180:g}")


def show_input_raster(axes: Axes, result: Result, title: str) -> None:
    """Draw the spikes of ON cells, which prefer no orientation, row by row."""
    times = result["lgn/spike_time_ms"]
    axes.scatter(times, result["lgn/spike_site"], s=1.5, c="black", linewidths=0)
    axes.set(xlabel="time (ms)", ylabel="LGN cell", title=title, xlim=(0, times.max(initial=1)))
