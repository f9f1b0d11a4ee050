"""Values laid out on a sheet."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Array
from netsim.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

    from netsim.plots import Look


@dataclass(frozen=True, eq=False)
class Field:
    """One value for each cell of a sheet, such as the weights that reach one cell.

    ``values`` has shape (sheet.size,) and is NaN where there is no synapse.

    Examples
    --------
    >>> Field(Sheet(2), np.arange(4.0), "rate").image.tolist()
    [[0.0, 1.0], [2.0, 3.0]]
    """

    sheet: Sheet
    values: Array
    label: str = "weight"

    @property
    def image(self) -> Array:
        """The values in place, NaN outside the mask; shape (rows, columns)."""
        return self.sheet.to_image(self.values)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.image, dtype=dtype, copy=copy)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        scalebar: bool = True,
    ) -> "Axes":
        """Draw the field on `ax`, or in a new pyplot figure.

        `vmin` and `vmax` are the values at the ends of the colour map `cmap`. With negative
        values the range is centred on zero, unless you give both. A sheet with a ``pixel_size``
        gets a scale bar.
        """
        from netsim import plots

        values, look = self._scaled(plots.Look(cmap, vmin, vmax, colorbar, scalebar))
        label = plots.literal(self.label)
        return plots.show_values(plots.user_axes(ax), self.sheet, values, label, look=look)

    def _scaled(self, look: "Look") -> "tuple[Array, Look]":
        """Return the values as they are drawn, and `look` with the scale that suits them."""
        return self.values, look.suited_to(self.values)
