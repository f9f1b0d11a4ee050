"""The map of preferred directions of motion."""

from typing import TYPE_CHECKING, Any

import numpy as np

from netsim import display
from netsim.arrays import Array, ArrayLike, read_only
from netsim.checks import finite_array
from netsim.errors import ParameterError
from netsim.maps.pixels import describe, masked_polar, real_array
from netsim.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_WIDEST_GAP = 90.5  # degrees; with fewer directions, orientation tuning passes for direction tuning
_ROUNDING = 1e-12


class DirectionMap:
    """A polar map ``z = r exp(i phi)``, with selectivity r and preferred direction phi.

    A map never changes. Pixels that are NaN or infinite are left out of the mask.

    Parameters
    ----------
    z
        Complex, of shape (rows, columns).
    mask, pixel_size, periodic
        As for `Sheet`; `pixel_size` is in millimetres.

    Attributes
    ----------
    z : ndarray
        Zero outside the mask.
    sheet : Sheet
        The map's geometry, with one cell for each pixel in the mask.

    Examples
    --------
    >>> DirectionMap([[1j, -1], [-1j, 1 + 1j]]).preference.tolist()
    [[90.0, 180.0], [270.0, 45.0]]
    """

    def __init__(
        self,
        z: ArrayLike,
        *,
        mask: ArrayLike | None = None,
        pixel_size: float | None = None,
        periodic: bool = False,
    ) -> None:
        polar, inside = masked_polar(z, mask, "DirectionMap.from_responses")
        self.sheet = Sheet(*polar.shape, mask=inside, pixel_size=pixel_size, periodic=periodic)
        self.z = read_only(polar)

    @classmethod
    def from_responses(
        cls,
        responses: ArrayLike,
        directions: ArrayLike,
        sheet: Sheet | None = None,
        *,
        normalise: bool = False,
    ) -> "DirectionMap":
        """Take the vector sum of the responses to motion in several directions.

        Repeats of a direction are averaged. Unevenly spaced directions get the least-squares
        cosine, fitted beside a cosine of orientation, which is the same for even ones.

        Parameters
        ----------
        responses
            Of shape (directions, rows, columns), or (directions, cells) if `sheet` is given.
        directions
            In degrees. They must go round the circle in steps of at most 90.
        sheet
            The cells' geometry. Without one, the map is open and holds every finite pixel.
        normalise
            If false, the selectivity is the cosine's amplitude, in the units of the responses,
            which may have either sign. If true, it is the length of the vector sum over the sum of
            the responses: 0 for an untuned or silent cell, and 1 for one that responds to a single
            direction.

        Examples
        --------
        >>> from netsim import DirectionMap, Sheet
        >>> rates = [[0, 1], [0, 3], [0, 1], [2, 1]]  # of two cells
        >>> found = DirectionMap.from_responses(
        ...     rates, [0, 90, 180, 270], Sheet(1, 2), normalise=True
        ... )
        >>> found.preference.round().tolist(), found.selectivity.round(2).tolist()
        ([[270.0, 90.0]], [[1.0, 0.33]])
        """
        stack = real_array("responses", responses).astype(float)
        degrees = finite_array("directions", directions).ravel()
        if sheet is not None and stack.ndim == 2:
            stack = sheet.to_image(stack)
        if stack.ndim != 3 or len(stack) != degrees.size:
            raise ParameterError(
                f"responses has shape {np.shape(responses)}, and there are {degrees.size} "
                "directions. Give shape (directions, rows, columns), or (directions, cells) and "
                "a sheet."
            )
        if not go_round(degrees):
            raise ParameterError(
                f"The directions {degrees.tolist()} leave a gap of over 90 degrees. Give responses "
                "all round the circle, with their directions in degrees."
            )
        sheet = sheet or Sheet(*stack.shape[1:])
        valid = np.isfinite(stack).all(axis=0) & Sheet(*stack.shape[1:], mask=sheet.mask).mask
        stack = np.where(valid, stack, 0)
        if normalise and stack.min() < 0:
            raise ParameterError(
                f"The responses go down to {stack.min():g}, so their sum cannot normalise them. "
                "Give rates of 0 or more, or leave `normalise=` out."
            )
        z = _first_harmonic(stack, degrees, normalise)
        return cls(np.where(valid, z, np.nan), pixel_size=sheet.pixel_size, periodic=sheet.periodic)

    def __repr__(self) -> str:
        return f"<DirectionMap {describe(self.sheet)}>"

    def _repr_html_(self) -> str:
        from netsim import plots

        figure, axes = plots.panels(1, 1, plots.panel_size(self.sheet))
        self.plot(axes)
        picture = display.picture(figure, "Preferred direction as hue, selectivity as brightness")
        return display.table(repr(self)[1:-1], (), ()) + picture

    @property
    def cells(self) -> Array:
        """The value of z at each cell of `sheet`; shape (sheet.size,)."""
        return self.sheet.from_image(self.z)

    @property
    def preference(self) -> Array:
        """Preferred direction in degrees, 0 to 360; NaN outside the mask and where z is 0."""
        # A tiny negative angle rounds to 360 in the first remainder.
        return np.where(self.z == 0, np.nan, np.angle(self.z, deg=True) % 360 % 360)

    @property
    def selectivity(self) -> Array:
        """The modulus of z; NaN outside the mask."""
        return self.sheet.to_image(np.abs(self.cells))

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        selectivity: bool = True,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        scalebar: bool = True,
    ) -> "Axes":
        """Draw preference as colour and `selectivity` as brightness, on `ax` or in a new figure.

        The colour map `cmap`, by default ``"hsv"``, runs from `vmin` to `vmax`, by default 0 to
        360 degrees. A map with a ``pixel_size`` gets a scale bar.
        """
        from netsim import plots
        from netsim.maps.plots import show_directions

        look = plots.Look(cmap, vmin, vmax, colorbar, scalebar)
        return show_directions(plots.user_axes(ax), self, look, selectivity=selectivity)


def go_round(degrees: Array) -> bool:
    """Say whether these directions cover the circle closely enough for a direction map."""
    around = np.sort(degrees % 360)
    return bool(around.size and np.diff(around, append=around[0] + 360).max() <= _WIDEST_GAP)


def _first_harmonic(stack: Array, degrees: Array, normalise: bool) -> Array:
    distinct, which = np.unique(np.round(degrees % 360, 8) % 360, return_inverse=True)
    means = np.stack([stack[which == k].mean(axis=0) for k in range(distinct.size)])
    angles = np.radians(distinct)
    waves = [wave(harmonic * angles) for harmonic in (1, 2) for wave in (np.cos, np.sin)]
    design = np.stack([np.ones_like(angles), *waves], axis=1)
    mean, real, imaginary = np.tensordot(np.linalg.pinv(design, 1e-2)[:3], means, 1)
    z: Any = real + 1j * imaginary
    z[np.abs(z) <= _ROUNDING * np.abs(means).max(axis=0)] = 0
    if not normalise:
        return z
    z = np.divide(z, 2 * mean, out=np.zeros_like(z), where=mean > 0)
    return z / np.maximum(np.abs(z), 1)  # a cosine fitted at uneven steps may overshoot
