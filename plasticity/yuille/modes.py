"""The Yuille rule in the eigenbasis of its input (Stetter, Müller and Lang 1994, eqs 7-10).

Everything here lives on a torus. A function of the offset is an image in FFT order: its entry
``[row, column]`` belongs to that offset, and negative offsets count from the end.
"""

from functools import cached_property

import numpy as np
from scipy import fft, optimize

from netsim.arrays import Array
from netsim.checks import whole
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Operation, Product, Routine, repeated
from netsim.errors import ParameterError
from netsim.jit import jit
from netsim.machine import require_memory
from netsim.sheet import Sheet
from netsim.weights.kernels import Kernel
from netsim.weights.torus_convolution import TorusConvolution

_DEGENERATE = 1e-11  # eigenvalues this close, relative to the largest, form one level
_MOST_EVALUATIONS = 20_000


def image_offsets(torus: Sheet) -> tuple[Array, Array]:
    """Return the row and the column offsets of an image's entries, ready to broadcast."""
    return torus.wrap(np.arange(torus.rows), 0)[:, None], torus.wrap(np.arange(torus.columns), 1)


def kernel_image(kernel: Kernel, torus: Sheet) -> Array:
    """Return a kernel as an image."""
    return kernel(*image_offsets(torus))


class Eigenmodes:
    """The leading eigenvectors c of the input's covariance G on one arbor (eq 7).

    Parameters
    ----------
    offsets
        The (row, column) offset of each of a cell's inputs; shape (inputs, 2).
    covariance
        G, as an image.
    count
        How many modes to keep; by default all.

    Attributes
    ----------
    values : ndarray
        The eigenvalues, falling; shape (count,).
    vectors : ndarray
        Orthonormal; shape (count, inputs). Of two with one eigenvalue, the first lies along x.
    """

    def __init__(self, offsets: Array, covariance: Array, count: int | None = None) -> None:
        self.offsets, self.covariance = offsets, covariance
        count = len(offsets) if count is None else whole("modes", count)
        if count > len(offsets):
            raise ParameterError(
                f"modes is {count}, but a cell has only {len(offsets)} inputs. Keep fewer modes."
            )
        require_memory(
            64 * len(offsets) ** 2, f"The modes of {len(offsets):,} inputs", "Use a smaller arbor."
        )
        steps = (offsets[:, None] - offsets) % covariance.shape
        values, vectors = np.linalg.eigh(covariance[steps[..., 0], steps[..., 1]])
        self.values = values[::-1][:count]
        self.vectors = _aligned(values[::-1], vectors.T[::-1].copy(), offsets)[:count]

    def correlations(self) -> Array:
        """Return the partial cortical correlations C of eq 10; shape (count, count, *image)."""
        count, shape = len(self.values), self.covariance.shape
        require_memory(
            32 * count**2 * self.covariance.size,
            f"Coupling {count} modes on {shape[0]} x {shape[1]} cells",
            "Keep fewer modes, or let every synapse learn by itself.",
        )
        images = np.zeros((count, *shape))
        images[:, self.offsets[:, 0] % shape[0], self.offsets[:, 1] % shape[1]] = self.vectors
        spectra = fft.rfft2(images)
        return fft.irfft2((spectra * fft.rfft2(self.covariance))[:, None] * spectra.conj(), shape)


def _aligned(values: Array, vectors: Array, offsets: Array) -> Array:
    """Fix the rotation within each level and the signs, which an eigensolver leaves to chance."""
    y, x = (offsets / max(np.abs(offsets).max(), 1)).T
    starts = np.flatnonzero(-np.diff(values) > _DEGENERATE * values[0]) + 1
    for level in np.split(vectors, starts):
        level[:] = np.linalg.eigh(-(level * x**2) @ level.T)[1].T @ level
    # The probe shares no symmetry with the lattice, so no mode is orthogonal to it.
    return vectors * np.where(vectors @ np.exp(x + y / 2) < 0, -1, 1)[:, None]


class ModeDynamics:
    """Eq 8, ``da/dt = M a - |a|**2 a``, for coefficients a of shape (modes, rows, columns).

    M is a convolution, so it costs one small matrix product for each wavevector, whatever the
    range of the interaction.

    Parameters
    ----------
    modes
        The basis.
    interaction
        How much of the afferent input of the cell at each offset is in a cell's response, as an
        image: the paper's I, plus 1 at the origin.
    """

    def __init__(self, modes: Eigenmodes, interaction: Array) -> None:
        coupling = interaction * modes.correlations()
        self._kernels = np.roll(coupling[..., ::-1, ::-1], 1, (2, 3))  # from target to source

    @cached_property
    def _product(self) -> TorusConvolution:
        return TorusConvolution(self._kernels, self._kernels.shape[2:])

    @cached_property
    def growth_rates(self) -> tuple[float, float]:
        """The lowest and the highest eigenvalue of M."""
        rates = np.linalg.eigvalsh(np.moveaxis(fft.rfft2(self._kernels), (0, 1), (2, 3)))
        return float(rates.min()), float(rates.max())

    def linear(self, coefficients: Array) -> Array:
        """Return ``M a``."""
        self._product(coefficients.ravel(), drive := np.empty(coefficients.size))
        return drive.reshape(coefficients.shape)

    def advancing(self, coefficients: Buffer, time_step: float, steps: int) -> list[Operation]:
        """Return the operations that take Euler steps."""
        drive, settings = Buffer.zeros(coefficients.values.size), (len(self._kernels), time_step)
        step = (
            Product((coefficients,), (drive,), self._product),
            Routine(_euler_step, settings, (drive,), (coefficients,)),
        )
        return repeated(steps, step, "steps of the leading modes")

    def energy(self, coefficients: Array) -> tuple[float, Array]:
        """Return ``H = -a.Ma / 2 + sum(|a|**4) / 4``, which eq 8 descends, and its gradient."""
        drive, squared = self.linear(coefficients), np.square(coefficients).sum(axis=0)
        energy = np.square(squared).sum() / 4 - np.vdot(coefficients, drive) / 2
        return float(energy), squared * coefficients - drive

    def settled(self, coefficients: Array) -> Array:
        """Return a minimum of `energy` near `coefficients`, found by L-BFGS.

        It is a stable map of the same kind, though not always the one that Euler steps reach.
        """

        def flat_energy(values: Array) -> tuple[float, Array]:
            energy, gradient = self.energy(values.reshape(coefficients.shape))
            return energy, gradient.ravel()

        limits = {"maxiter": _MOST_EVALUATIONS, "maxfun": _MOST_EVALUATIONS}
        found = optimize.minimize(
            flat_energy,
            coefficients.ravel(),
            jac=True,
            method="L-BFGS-B",
            options={"ftol": 1e-14, "gtol": 1e-6, "maxcor": 5, **limits},
        )
        return found.x.reshape(coefficients.shape)


@jit()
def _euler_step(modes: int, time_step: float, drives: Array, coefficients: Array) -> None:
    values, drive = coefficients.reshape(modes, -1), drives.reshape(modes, -1)
    squares = np.zeros(values.shape[1])
    for mode in range(modes):
        for cell in range(squares.size):
            squares[cell] += values[mode, cell] ** 2
    for mode in range(modes):
        for cell in range(squares.size):
            change = drive[mode, cell] - squares[cell] * values[mode, cell]
            values[mode, cell] += time_step * change
