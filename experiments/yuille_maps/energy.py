"""The energy of a map of two-lobed fields under weak coupling (eqs 20 and 25)."""

import numpy as np
from scipy import fft

from experiments.yuille_maps import kernels
from experiments.yuille_maps.parameters import YuilleParameters
from netsim.arrays import Array
from netsim.checks import finite_array, one_of, whole
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.weights.kernels import Kernel
from plasticity.yuille.modes import image_offsets

STRUCTURES = ("radial", "parallel", "tangential")

PAPER_VORTEX_RADIUS = 5
"""Rv of Fig 6, in cells."""


def structure(kind: str, radius: int) -> Array:
    """Return the preference vectors, as x + iy, of a square of side 2 * `radius` (Fig 6a)."""
    steps = np.arange(2 * whole("radius", radius)) - radius + 0.5
    outward = np.exp(1j * np.arctan2(steps[:, None], steps))
    if one_of("structure", kind, STRUCTURES) == "parallel":
        return np.ones_like(outward)
    return outward if kind == "radial" else 1j * outward


class Energy:
    """Eq 20, for the arbor and the input filter of `parameters`.

    A cell's preference vector u points from one lobe of its field to the other, and is written
    as x + iy. Each method takes the interaction I as a kernel.

    Examples
    --------
    Under excitation, parallel fields have a lower energy than fields that alternate:

    >>> from netsim import Gaussian
    >>> energy = Energy(YuilleParameters(arbor_radius=3))
    >>> parallel, crossed = np.ones((4, 4), complex), np.tile([1, 1j], (4, 2))
    >>> bool(energy.per_cell(parallel, Gaussian(1)) < energy.per_cell(crossed, Gaussian(1)))
    True
    """

    def __init__(self, parameters: YuilleParameters) -> None:
        self._correlations = kernels.two_lobed_modes(parameters).correlations()

    def correlations(self, rows: Array, columns: Array) -> Array:
        """Return C between c_x and c_y at whole-numbered offsets; shape ``(2, 2, *offsets)``."""
        side = self._correlations.shape[-1]
        near = np.maximum(np.abs(rows), np.abs(columns)) < side / 2
        return self._correlations[:, :, rows % side, columns % side] * near

    def per_cell(self, vectors: Array, interaction: Kernel, *, periodic: bool = False) -> float:
        """Return E per cell for `vectors` of shape (rows, columns). Their lengths are ignored."""
        angles = finite_array("The map", np.angle(vectors))
        if angles.ndim != 2 or not angles.size:
            raise ParameterError(f"The map has shape {angles.shape}, but must be (rows, columns).")
        # Padding an isolated patch with empty cells keeps its edges from meeting.
        torus = Sheet(*np.multiply(angles.shape, 1 if periodic else 2), periodic=True)
        spectra = fft.rfft2([np.cos(angles), np.sin(angles)], torus.shape)
        pairs = fft.irfft2(spectra.conj()[:, None] * spectra, torus.shape)
        offsets = image_offsets(torus)
        coupling = interaction(*offsets) * self.correlations(*offsets)
        coupling[..., 0, 0] = 0
        return -float(np.vdot(coupling, pairs)) / (2 * angles.size)

    def of_structures(
        self, interaction: Kernel, radius: int = PAPER_VORTEX_RADIUS
    ) -> dict[str, float]:
        """Return E per cell of an isolated vortex of each kind, and of a parallel patch."""
        return {kind: self.per_cell(structure(kind, radius), interaction) for kind in STRUCTURES}

    def best_radius(self, kind: str, interaction: Kernel, largest: int = 12) -> int | None:
        """Return the Rv of lowest energy per cell, or None if it still falls at `largest`."""
        radii = range(1, largest + 1)
        best = min(radii, key=lambda radius: self.per_cell(structure(kind, radius), interaction))
        return None if best == largest else best

    def favoured(self, interaction: Kernel, rows: Array, columns: Array) -> Array:
        """Return the best vector for a cell at each offset from one that points along y (eq 25).

        Its length is the energy that the pair gains.
        """
        along_x, along_y = interaction(rows, columns) * self.correlations(rows, columns)[:, 1]
        return along_x + 1j * along_y
