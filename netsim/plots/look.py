"""The options that every ``plot`` method takes."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, Normalize

from netsim.arrays import Array
from netsim.checks import finite, flag, one_of, optional
from netsim.errors import ParameterError

_MOST_LISTED = 20  # a colour map with no more colours is a palette, such as "tab10"


@dataclass(frozen=True)
class Look:
    """How a plot shows its values. None leaves a choice to the plot.

    Attributes
    ----------
    cmap
        A colour map or its name. Lines take their colours from it.
    vmin, vmax
        The values at the ends of the colour map, or for lines at the ends of the vertical axis.
    colorbar
        Whether to draw the key: a colour bar, or for lines the legend.
    scalebar
        Whether the picture of a sheet may get a scale bar.
    """

    cmap: str | Colormap | None = None
    vmin: float | None = None
    vmax: float | None = None
    colorbar: bool = True
    scalebar: bool = True

    def __post_init__(self) -> None:
        if not isinstance(self.cmap, Colormap | None):
            one_of("colour map", self.cmap, colormaps)
        for name in ("vmin", "vmax"):
            object.__setattr__(self, name, optional(finite)(name, getattr(self, name)))
        for name in ("colorbar", "scalebar"):
            flag(name, getattr(self, name))
        if self.vmin is not None and self.vmax is not None and self.vmin > self.vmax:
            raise ParameterError(
                f"vmin is {self.vmin:g}, which is above vmax, {self.vmax:g}. Swap them. To reverse "
                'the colours, add "_r" to the name of the colour map.'
            )

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for ``imshow``, ``pcolormesh`` and the like."""
        return {"cmap": self.cmap, "vmin": self.vmin, "vmax": self.vmax}

    @property
    def colours(self) -> ScalarMappable:
        """What turns values into colours."""
        return ScalarMappable(Normalize(self.vmin, self.vmax), self.cmap)

    def or_else(
        self, cmap: str | None = None, vmin: float | None = None, vmax: float | None = None
    ) -> "Look":
        """Fill in what is not chosen yet, except a limit that would turn the range round."""
        low, high = self.vmin, self.vmax
        if low is None and vmin is not None and (high is None or vmin < high):
            low = vmin
        if high is None and vmax is not None and (low is None or vmax > low):
            high = vmax
        return replace(self, cmap=self.cmap or cmap, vmin=low, vmax=high)

    def centred(self, limit: float) -> "Look":
        """Fill in a scale from ``-limit`` to `limit`. One chosen end is mirrored in the other."""
        if self.vmax is not None and self.vmax > 0:
            limit = self.vmax
        elif self.vmin is not None and self.vmin < 0:
            limit = -self.vmin
        return self.or_else("RdBu_r", -limit, limit)

    def suited_to(self, values: Array) -> "Look":
        """Centre the scale on zero if some `values` are negative and the range may show them."""
        known = values[np.isfinite(values)]
        is_signed = known.min(initial=0) < 0 and (self.vmin is None or self.vmin < 0)
        return self.centred(np.abs(known).max()) if is_signed else self

    def for_angles(self, degrees: Array, period: float, cmap: str) -> tuple[Array, "Look"]:
        """Fill in a range of one `period`, and return the angles moved into or next to it."""
        start = 0.0 if self.vmax is None else self.vmax - period
        low = start if self.vmin is None else self.vmin
        high = low + period if self.vmax is None else self.vmax
        first = (low + high - period) / 2
        return (degrees - first) % period + first, self.or_else(cmap, low, high)

    def line_colours(self, count: int) -> list[Any]:
        """Return a colour for each line; without a colour map None, for the axes' next colour."""
        if self.cmap is None:
            return [None] * count
        if (found := colormaps.get_cmap(self.cmap)).N <= _MOST_LISTED:
            return [found(index % found.N) for index in range(count)]
        # The ends of many colour maps are white, or equal to each other.
        return [found(place) for place in np.linspace(0, 1, count + 2)[1:-1]]

    def finish_lines(self, axes: Axes, **legend: Any) -> Axes:
        """Set the range of the vertical axis, and add the legend if any line has a label."""
        if (self.vmin, self.vmax) != (None, None):
            axes.set_ylim(self.vmin, self.vmax)
        if self.colorbar and axes.get_legend_handles_labels()[0]:
            axes.legend(**{"fontsize": "small", **legend})
        return axes


def literal(words: str) -> str:
    """Keep Matplotlib from reading a user's dollar signs as mathematics."""
    return words.replace("$", r"\$")
