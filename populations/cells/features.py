"""Cells that are described by what they prefer, and not by a rate."""

import brian2
import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.checks import finite_array, positive
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap
from netsim.sheet import Sheet
from netsim.simulation.parts import view
from populations.cells.population import Population

FEATURES = ("u_x", "u_y", "z_real", "z_imag")
"""The variables of the group that hold a cell's preference."""


class FeaturePopulation(Population):
    """Cells that each prefer an orientation and a place in the visual field.

    The preferred orientation is half the phase of ``z_real + i z_imag``. The receptive field is
    centred on ``(x + u_x, y + u_y)``, where the constants ``x`` and ``y`` are the cell's own
    place. All six are variables of `group`, and only a rule such as `ElasticRule` changes them.

    Parameters
    ----------
    sheet
        Where the cells are. It has no mask.
    spacing
        Distance between neighbours, in the unit that positions share with z. The first cell is
        half of it from the origin.
    dt
        Time from one learning step to the next.
    name
        Unique within a network.

    Examples
    --------
    >>> v1 = FeaturePopulation(Sheet(1, 2), spacing=0.5)
    >>> v1.z = [1j, -1]
    >>> v1.orientation_map.preference.tolist()
    [[45.0, 90.0]]
    """

    def __init__(
        self,
        sheet: Sheet,
        spacing: float,
        *,
        dt: brian2.Quantity = 1 * brian2.ms,
        name: str = "v1",
    ) -> None:
        self.spacing = positive("spacing", spacing)
        variables = [f"{feature} : 1" for feature in FEATURES]
        variables += ["x : 1 (constant)", "y : 1 (constant)"]
        super().__init__(sheet, "\n".join(variables), dt=dt, name=name)
        if not sheet.mask.all():
            raise ParameterError(f"{sheet} has a mask, but {name!r} needs a whole rectangle.")
        for variable, steps in zip("yx", sheet.positions.T, strict=True):
            view(self.group, variable)[:] = (steps + 0.5) * self.spacing
            self.group.variables[variable].read_only = True

    @property
    def z(self) -> Array:
        """A copy of each cell's complex orientation preference; shape (size,). Assign to set it."""
        return self._complex("z_real", "z_imag")

    @z.setter
    def z(self, values: ArrayLike) -> None:
        self._set_complex("z", values, "z_real", "z_imag")

    @property
    def displacement(self) -> Array:
        """A copy of ``u_x + i u_y``, the distortion of retinotopy. Assign to set it."""
        return self._complex("u_x", "u_y")

    @displacement.setter
    def displacement(self, values: ArrayLike) -> None:
        self._set_complex("displacement", values, "u_x", "u_y")

    @property
    def orientation_map(self) -> OrientationMap:
        """The map as it is now. Assign a map of the same shape to set z."""
        sheet = self.sheet
        return OrientationMap(
            sheet.to_image(self.z), periodic=sheet.periodic, pixel_size=sheet.pixel_size
        )

    @orientation_map.setter
    def orientation_map(self, given: OrientationMap | None) -> None:
        if not isinstance(given, OrientationMap):
            raise ParameterError(f"Expected an OrientationMap, but got {given!r}. Or assign to z.")
        self.z = given.z

    def _complex(self, real: str, imaginary: str) -> Array:
        return view(self.group, real) + 1j * view(self.group, imaginary)

    def _set_complex(self, name: str, values: ArrayLike, real: str, imaginary: str) -> None:
        given = np.asarray(values)
        if given.shape not in ((), (self.size,), self.sheet.shape):
            raise ParameterError(
                f"{name} has shape {given.shape}. Give one value, {self.size} of them, or an "
                f"image of shape {self.sheet.shape}."
            )
        parts = finite_array(name, [given.real.ravel(), given.imag.ravel()])
        view(self.group, real)[:], view(self.group, imaginary)[:] = parts
