"""The one type for orientation maps, whether measured, synthetic or grown."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim import display
from netsim.arrays import Array, ArrayLike, read_only
from netsim.checks import finite_array, one_of, positive, whole
from netsim.errors import ParameterError
from netsim.maps.direction_map import DirectionMap, go_round
from netsim.maps.filters import high_pass_sigma, masked_blur
from netsim.maps.isotropy import make_isotropic
from netsim.maps.pixels import describe, downsampled, masked_polar, real_array
from netsim.sheet import Sheet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

WARNING = "Warning: "
"""Begins a note on a check that the data failed. It goes wherever the map is saved or shown."""

FORCED = "Forced: a failed check of the data was no refusal."
"""The note on a map that was read with ``force=True``."""


class OrientationMap:
    """A polar map ``z = r exp(2i theta)``, with selectivity r and preferred orientation theta.

    A map never changes; filters return a new one. Pixels that are NaN or infinite are left out
    of the mask.

    Parameters
    ----------
    z
        Complex, of shape (rows, columns).
    mask, pixel_size, periodic
        As for `Sheet`; `pixel_size` is in millimetres.
    conditions, orientations
        The single-condition maps behind `z`, shape (p, rows, columns), and their p orientations
        in degrees. `from_conditions` fills them in.
    direction
        The `z` of a `DirectionMap` of the same pixels. `from_conditions` fills it in.
    notes
        Sentences on where the map comes from and what was done to it.
    sources
        The files that it was read from, which `save` refuses to replace.

    Attributes
    ----------
    z : ndarray
        Zero outside the mask.
    sheet : Sheet
        The map's geometry, with one cell for each pixel in the mask.
    direction : DirectionMap or None
        If the map came from responses to directions all round the circle. Filters act on it too.

    Examples
    --------
    >>> import numpy as np
    >>> from netsim import OrientationMap
    >>> y, x = np.mgrid[-4:5, -4:5]
    >>> pinwheel = OrientationMap(x + 1j * y, pixel_size=0.05)
    >>> pinwheel
    <OrientationMap 9 x 9, open, 81 pixels of 0.05 mm>
    >>> pinwheel.preference[8, ::4].round(1).tolist()
    [67.5, 45.0, 22.5]
    """

    def __init__(
        self,
        z: ArrayLike,
        *,
        mask: ArrayLike | None = None,
        pixel_size: float | None = None,
        periodic: bool = False,
        conditions: ArrayLike | None = None,
        orientations: ArrayLike | None = None,
        direction: ArrayLike | None = None,
        notes: Sequence[str] = (),
        sources: Sequence[str | os.PathLike[str]] = (),
    ) -> None:
        polar, inside = masked_polar(z, mask, "OrientationMap.from_angles and .from_conditions")
        self.sheet = Sheet(*polar.shape, mask=inside, pixel_size=pixel_size, periodic=periodic)
        self.z = read_only(polar)
        self.direction: DirectionMap | None = None
        if direction is not None:
            self.direction = DirectionMap(
                direction, mask=inside, pixel_size=pixel_size, periodic=periodic
            )
        self.notes = tuple(notes)
        self.sources = tuple(Path(source).absolute() for source in sources)
        self.conditions: Array | None = None
        self.orientations: Array | None = None
        if conditions is not None:
            self.orientations = read_only(finite_array("orientations", orientations))
            if np.shape(conditions) != (needed := (self.orientations.size, *polar.shape)):
                raise ParameterError(f"conditions has shape {np.shape(conditions)}, not {needed}.")
            self.conditions = read_only(finite_array("conditions", np.where(inside, conditions, 0)))

    @classmethod
    def from_conditions(
        cls, stack: ArrayLike, angles: ArrayLike, **options: Any
    ) -> "OrientationMap":
        """Take the vector sum of single-condition maps (Blumenfeld et al. 2006, eq 1).

        `stack` has shape (conditions, rows, columns), and `angles` gives each condition's
        orientation or direction in degrees. Conditions of one orientation, such as opposite
        directions, are averaged. Unevenly spaced orientations get the least-squares cosine, which
        is the same for even ones. Directions all round the circle also give the map's `direction`.
        `options` are the constructor's `mask`, `pixel_size`, `periodic` and `notes`.

        Examples
        --------
        >>> responses = [[[1, 0]], [[0, 1]], [[0, 0]]]  # of two pixels, to three gratings
        >>> OrientationMap.from_conditions(responses, [30, 90, 150]).preference.round().tolist()
        [[30.0, 90.0]]
        """
        responses = real_array("The stack", stack).astype(float)
        degrees = finite_array("angles", angles).ravel()
        if responses.ndim != 3 or len(responses) != degrees.size:
            raise ParameterError(
                f"The stack has shape {responses.shape}, but there are {degrees.size} angles. "
                "Give shape (conditions, rows, columns) and one angle for each condition."
            )
        orientations, which = np.unique(np.round(degrees % 180, 4) % 180, return_inverse=True)
        if orientations.size < 3:
            raise ParameterError(
                f"The angles {degrees.tolist()} hold only {orientations.size} orientations. "
                "A map needs at least 3; angles are in degrees."
            )
        valid = np.isfinite(responses).all(axis=0)
        responses = np.where(valid, responses, 0)
        conditions = np.stack([responses[which == k].mean(axis=0) for k in range(which.max() + 1)])
        orientations = degrees[np.unique(which, return_index=True)[1]] % 180
        doubled = np.radians(2 * orientations)
        design = np.stack([np.ones_like(doubled), np.cos(doubled), np.sin(doubled)], axis=1)
        # Subtracting one condition changes no slope, and makes an untuned pixel exactly 0.
        _, real, imaginary = np.tensordot(np.linalg.pinv(design), conditions - conditions[0], 1)
        z = np.where(valid, real + 1j * imaginary, np.nan)
        if go_round(degrees):
            options["direction"] = DirectionMap.from_responses(responses, degrees).z
        return cls(z, conditions=conditions, orientations=orientations, **options)

    @classmethod
    def from_angles(
        cls,
        preference: ArrayLike,
        selectivity: ArrayLike = 1.0,
        *,
        units: str = "degrees",
        **options: Any,
    ) -> "OrientationMap":
        """Make a map from preferred orientations, of period 180 ``degrees`` or pi ``radians``.

        `preference` has shape (rows, columns), as has `selectivity` unless it is one number.
        `options` are the constructor's `mask`, `pixel_size`, `periodic` and `notes`.

        Examples
        --------
        >>> OrientationMap.from_angles([[45, -30]]).preference.round().tolist()
        [[45.0, 150.0]]
        """
        angles = real_array("The angle map", preference).astype(float)
        strength = real_array("selectivity", selectivity).astype(float)
        if strength.shape not in ((), angles.shape) or np.any(strength[np.isfinite(strength)] < 0):
            raise ParameterError(
                f"selectivity has shape {strength.shape} and minimum {np.nanmin(strength):g}, but "
                f"must be 0 or more, and one number or an array of shape {angles.shape}."
            )
        if one_of("units", units, ("degrees", "radians")) == "degrees":
            angles = np.radians(angles)
        with np.errstate(invalid="ignore"):
            return cls(strength * np.exp(2j * angles), **options)

    def __repr__(self) -> str:
        failed = len(self.warnings)
        warned = f", {failed} warning{'s' * (failed > 1)}" if failed else ""
        return f"<OrientationMap {describe(self.sheet)}{warned}>"

    def _repr_html_(self) -> str:
        from netsim import plots
        from netsim.maps.plots import show_map

        figure, axes = plots.panels(1, 1, plots.panel_size(self.sheet))
        show_map(axes, self)
        picture = display.picture(figure, "Preferred orientation as hue, selectivity as brightness")
        return display.table(repr(self)[1:-1], (), ([note] for note in self.notes)) + picture

    @property
    def warnings(self) -> tuple[str, ...]:
        """The checks that the data failed, if they were read with ``force=True``."""
        return tuple(note.removeprefix(WARNING) for note in self.notes if note.startswith(WARNING))

    @property
    def cells(self) -> Array:
        """The value of z at each cell of `sheet`; shape (sheet.size,)."""
        return self.sheet.from_image(self.z)

    @property
    def preference(self) -> Array:
        """Preferred orientation in degrees, 0 to 180; NaN outside the mask."""
        return self.sheet.to_image(orientation_of(self.cells))

    @property
    def selectivity(self) -> Array:
        """The modulus of z; NaN outside the mask."""
        return self.sheet.to_image(np.abs(self.cells))

    def response(self, orientation: float) -> Array:
        """Return each cell's cosine-tuned response to `orientation`, in degrees (eq 2)."""
        return (self.cells * np.exp(-2j * np.radians(orientation))).real

    def variance_explained(self) -> float:
        """Return the share of the conditions' variance due to cosine tuning (gamma, eq 3)."""
        if self.conditions is None or self.orientations is None:
            raise ParameterError(
                "Variance explained needs single-condition maps. Use from_conditions."
            )
        self.require_structure()
        fitted = np.array([self.response(orientation) for orientation in self.orientations])
        measured = self.sheet.from_image(self.conditions)
        return float(fitted.var(axis=0).sum() / measured.var(axis=0).sum())

    def overlap(self, other: "OrientationMap") -> float:
        """Return the mean cosine between the two maps' responses: 1 if equal but for scale."""
        if not self.sheet.same_lattice(other.sheet):
            raise ParameterError(f"{self} and {other} do not have the same pixels.")
        return float(np.vdot(self.normalised().cells, other.normalised().cells).real) / len(
            self.cells
        )

    def require_structure(self) -> None:
        """Raise `ParameterError` if the map is flat."""
        cells = self.cells
        if np.abs(cells - cells[0]).max() <= 1e-12 * np.abs(cells).max():
            raise ParameterError(
                f"The map is flat: all {cells.size} pixels in the mask have the same tuning. "
                "Check the variable and the mask."
            )

    def normalised(self) -> "OrientationMap":
        """Rescale so that the mean of ``r**2`` is 1."""
        if not (peak := np.abs(self.cells).max()):
            self.require_structure()
        scale = peak * np.sqrt(np.mean(np.abs(self.cells / peak) ** 2))
        return self._mapped(lambda image: image / scale)

    def low_pass(self, sigma: float) -> "OrientationMap":
        """Blur inside the mask with a Gaussian of `sigma` pixels."""
        sigma = positive("low_pass", sigma)
        note = f"Low-pass filtered with sigma {sigma:g} pixels."
        return self._mapped(lambda image: masked_blur(image, self.sheet, sigma), note)

    def high_pass(self, sigma: float) -> "OrientationMap":
        """Subtract the blur, inside the mask, by a Gaussian of `sigma` pixels."""
        sigma = high_pass_sigma(sigma)
        self.require_structure()  # or rounding errors would pass for a map
        note = f"High-pass filtered with sigma {sigma:g} pixels."
        return self._mapped(lambda image: image - masked_blur(image, self.sheet, sigma), note)

    def downsample(self, factor: int) -> "OrientationMap":
        """Keep every `factor`-th row and column. Apply `low_pass` first to average noise out."""
        factor = whole("downsample", factor)
        sheet = downsampled(self.sheet, factor)
        return self._mapped(
            lambda image: image[..., ::factor, ::factor],
            f"Downsampled by {factor}, to {sheet.size:,} pixels.",
            mask=sheet.mask,
            pixel_size=sheet.pixel_size,
        )

    def isotropic(self) -> "OrientationMap":
        """Adjust the map so that no orientation is favoured, with mean ``r**2`` of 1.

        This is the adjustment of Blumenfeld et al. (2006), Fig 7. The result has no conditions,
        and no direction map.
        """
        self.require_structure()
        z = self.sheet.to_image(make_isotropic(self.cells))
        note = "Adjusted to be isotropic."
        return self._mapped(lambda _: z, note, conditions=None, direction=None).normalised()

    def _mapped(
        self, change: Callable[[Array], Array], *notes: str, **overrides: Any
    ) -> "OrientationMap":
        """Apply a linear change to z, to the conditions and to the direction map alike."""
        settings: dict[str, Any] = {
            "mask": self.sheet.mask,
            "pixel_size": self.sheet.pixel_size,
            "periodic": self.sheet.periodic,
            "conditions": None if self.conditions is None else change(self.conditions),
            "orientations": self.orientations,
            "direction": None if self.direction is None else change(self.direction.z),
            "notes": (*self.notes, *notes),
            "sources": self.sources,
        }
        return OrientationMap(change(self.z), **{**settings, **overrides})

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a .npz or .mat file, from which `load_map` reads back all but `direction`."""
        from netsim.maps.files.export import write_map

        write_map(self, Path(path), overwrite=overwrite)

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
        180 degrees. Angles wrap round, so -90 to 90 works too. A map with a ``pixel_size`` gets a
        scale bar.
        """
        from netsim import plots
        from netsim.maps.plots import show_map

        look = plots.Look(cmap, vmin, vmax, colorbar, scalebar)
        return show_map(plots.user_axes(ax), self, selectivity=selectivity, look=look)


def orientation_of(z: ArrayLike) -> Array:
    """Return the orientation, in degrees from 0 up to 180, of ``r exp(2i theta)``."""
    # A tiny negative angle rounds to 180 in the first remainder.
    return np.degrees(np.angle(np.asarray(z))) / 2 % 180 % 180


def orientation_difference(first: ArrayLike, second: ArrayLike) -> Array:
    """Return ``first - second`` in degrees, between -90 and 90."""
    return (np.subtract(first, second) + 90) % 180 - 90
