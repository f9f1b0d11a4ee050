"""The figure of a fit."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.tools.fitting.objective import Candidate
from experiments.tools.fitting.ranges import Range
from experiments.tools.sweeps.figures import FAILED
from netsim import plots
from netsim.arrays import Array
from netsim.plots import literal

CAPTION = (
    "A row for each target, which is the green line within its tolerance. Left: the best point "
    "with fresh seeds, and their mean and standard deviation. Right: every point of the search, "
    "against each free parameter."
)

_MOST = 5  # targets, and free parameters
_FAR = 5  # median misses, beyond which a point would squeeze the others into a line


def draw(
    summary: Mapping[str, Any], ranges: Sequence[Range], candidates: Sequence[Candidate]
) -> Figure:
    """Draw a row for each target: the fresh seeds, and the search against each free parameter."""
    results, shown = list(summary["results"].items())[:_MOST], ranges[:_MOST]
    figure, grid = plots.panels(len(results), 1 + len(shown), (4.6, 3.5))
    for index, (row, (name, found)) in enumerate(
        zip(np.reshape(grid, (len(results), -1)), results, strict=True)
    ):
        means = np.array([candidate.mean[index] for candidate in candidates])
        _fresh_seeds(row[0], summary["fresh_seeds"], found)
        for axes, item in zip(row[1:], shown, strict=True):
            x = np.array([candidate.parameters[item.name] for candidate in candidates])
            _search(axes, item, x, means, summary["parameters"][item.name], found)
        for axes in row:
            axes.set_ylabel(literal(name))
        for axes in row[:2]:
            axes.legend(fontsize="small")
    title = f"{summary['experiment']}: {'reached' if summary['reached'] else 'not reached'}"
    if max(len(summary["results"]), len(ranges)) > _MOST:
        title += f" (at most {_MOST} targets and {_MOST} parameters are shown)"
    figure.suptitle(literal(title))
    return plots.lettered(figure)


def _target(axes: Axes, found: Mapping[str, Any]) -> None:
    target, tolerance = found["target"], found["tolerance"]
    axes.use_sticky_edges = False
    axes.axhspan(target - tolerance, target + tolerance, color="C2", alpha=0.2, linewidth=0)
    axes.axhline(target, color="C2", linewidth=1, label="target")


def _failures(axes: Axes, x: Array) -> None:
    if x.size:
        axes.plot(x, np.full(x.size, 0.03), transform=axes.get_xaxis_transform(), **FAILED)


def _mean(axes: Axes, x: float, found: Mapping[str, Any], label: str) -> None:
    if found["mean"] is not None:
        axes.errorbar(x, found["mean"], found["sd"], fmt="D", color="C1", capsize=4, label=label)


def _fresh_seeds(axes: Axes, seeds: Sequence[int], found: Mapping[str, Any]) -> None:
    values = np.array(found["values"], float)
    _target(axes, found)
    axes.plot(seeds, values, "o", markersize=4, color="C1", alpha=0.6, label="one seed")
    _failures(axes, np.array(seeds)[np.isnan(values)])
    _mean(axes, seeds[-1] + max(len(seeds) / 8, 1), found, "mean ± SD")
    axes.set_xticks(seeds[:: -(-len(seeds) // 10)])
    axes.set(xlabel="fresh seed", title="reached" if found["reached"] else "not reached")


def _search(
    axes: Axes, item: Range, x: Array, means: Array, best: float, found: Mapping[str, Any]
) -> None:
    misses = np.abs(means - found["target"])
    reach = _FAR * max(np.nanmedian(misses), abs(found["target"]), found["tolerance"])
    near, far = misses <= reach, misses > reach
    _target(axes, found)
    axes.plot(x[near], means[near], "o", markersize=4, alpha=0.6, label="tried")
    if far.any():
        heights = np.where(means[far] > found["target"], 0.97, 0.03)
        where = axes.get_xaxis_transform()
        axes.plot(x[far], heights, "C0d", fillstyle="none", transform=where, label="off the scale")
    _failures(axes, x[np.isnan(means)])
    _mean(axes, best, found, "best, fresh seeds")
    if item.is_logarithmic:
        axes.set_xscale("log")
    elif item.is_whole:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel(literal(f"{item.name} ({item.unit})" if item.unit else item.name))
    axes.set_title(literal(f"{item.name} = {best}"))
