"""Values laid out on a sheet."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Array
from netsim.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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

    def plot(self, axes: "Axes | None" = None) -> "Axes":
        """Draw the field with its colour key, on `axes` or in a new pyplot figure."""
        from netsim import plots

        return plots.show_values(axes or plots.user_axes(), self.sheet, self.values, self.label)
