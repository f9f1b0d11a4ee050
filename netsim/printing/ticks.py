"""Keep the numbers along a narrow panel from running into each other."""

from itertools import pairwise

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

_GAP = 2  # points


def uncrowd(axes: Axes) -> None:
    """Give a crowded horizontal axis fewer ticks. Ticks that were chosen are turned upright."""
    locator = axes.xaxis.get_major_locator()
    for bins in (4, 3, 2):
        if not _is_crowded(axes):
            return
        if isinstance(locator, MaxNLocator):
            locator.set_params(nbins=bins)
    if _is_crowded(axes):
        axes.tick_params(axis="x", labelrotation=90)


def _is_crowded(axes: Axes) -> bool:
    low, high = sorted(axes.get_xlim())
    shown = (x for x in axes.get_xticklabels() if low <= x.get_position()[0] <= high)
    boxes = [x.get_window_extent() for x in shown if x.get_text() and not x.get_rotation()]
    gap = _GAP * axes.figure.dpi / 72
    return any(
        left.x1 + gap > right.x0 for left, right in pairwise(sorted(boxes, key=lambda x: x.x0))
    )
