"""The scales of the elastic net, and the coefficients of its amplitude equations.

Equation numbers are those of Keil and Wolf (2011). Their f, g_r and eq 31 are misprinted; the
forms of `Coupling` agree with a numerical expansion of the dynamics.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammainc

from netsim.arrays import Array, ArrayLike
from netsim.checks import finite_array
from netsim.errors import ParameterError

_CIRCLE = np.linspace(0, 2 * np.pi, 360, endpoint=False)


@dataclass(frozen=True)
class Scales:
    """The model's sigma, eta and k_c. Lengths and z share one unit, so Lambda is not free."""

    width: float
    stiffness: float
    wavenumber: float

    @classmethod
    def of(cls, interaction_range: float, growth_rate: float = 0.0) -> "Scales":
        """Solve eqs 12 and 24 for a given sigma / Lambda and peak growth rate r."""
        coupling = Coupling(interaction_range, growth_rate=growth_rate)
        width = coupling.variance.item() ** 0.5
        return cls(width, coupling.stiffness.item(), 2 * np.pi * interaction_range / width)

    @property
    def wavelength(self) -> float:
        """The column spacing Lambda of the fastest-growing mode."""
        return 2 * np.pi / self.wavenumber


class Coupling:
    """How two modes on the critical circle hinder each other, by the angle between them (eq 15).

    The parameters may be arrays, which broadcast to `shape`. The functions take a list of angles
    in radians, and return shape (points, angles), with the points of `shape` in one row.

    Parameters
    ----------
    interaction_range
        sigma / Lambda.
    fourth_moment
        s4, the mean of ``|s|**4`` over stimuli minus 4.
    retinotopy_stiffness
        eta_r; None keeps retinotopy fixed.
    growth_rate
        r. The default, 0, is the threshold, at which the phase diagrams are drawn.

    Examples
    --------
    >>> Coupling([0.1, 0.2, 0.3]).g([0, np.pi / 2]).shape
    (3, 2)
    """

    def __init__(
        self,
        interaction_range: ArrayLike,
        fourth_moment: ArrayLike = 0.0,
        retinotopy_stiffness: ArrayLike | None = None,
        growth_rate: float = 0.0,
    ) -> None:
        self.fixed = retinotopy_stiffness is None
        given = np.broadcast_arrays(
            _at_least("interaction_range", interaction_range, 0.01),
            _at_least("fourth_moment", fourth_moment, 0),
            _at_least("retinotopy_stiffness", 0 if self.fixed else retinotopy_stiffness, 0),
        )
        self.shape = given[0].shape
        self._values = [values.reshape(-1, 1) for values in given]
        self._range, self._fourth_moment, self._retinotopy_stiffness = self._values
        self.growth_rate = float(_at_least("growth_rate", growth_rate, 0))
        self._q = (2 * np.pi * self._range) ** 2
        self.stiffness = np.exp(-self._q)
        # This is 1 - eta + eta ln(eta), without its cancellation at short range.
        self.variance = gammainc(2, self._q) / (1 + self.growth_rate)

    def at(self, points: Array) -> Self:
        """Keep some of the points."""
        ranges, moments, stiffnesses = (values[points, 0] for values in self._values)
        return type(self)(ranges, moments, None if self.fixed else stiffnesses, self.growth_rate)

    def _overlap(self, angles: ArrayLike) -> Array:
        return np.exp(self._q * (np.cos(np.ravel(angles)) - 1))

    def _tail(self, angles: ArrayLike) -> Array:
        """Return Q, the only term that the stimuli's fourth moment enters."""
        ahead, behind = self._overlap(angles), self._overlap(np.add(angles, np.pi))
        difference = (np.sqrt(ahead) - np.sqrt(behind)) / 2
        # NumPy squares quickly, but takes a fourth power through pow().
        return (self._fourth_moment + 4) * np.square(difference**2) / self.variance**3

    def g(self, angles: ArrayLike) -> Array:
        """Return g for fixed retinotopy (eqs 25 and 33)."""
        overlap, eta, variance = self._overlap(angles), self.stiffness, self.variance
        return (
            (1 - overlap) * (1 + overlap - 2 * eta) / variance**2
            + (overlap**2 - 1) / (2 * variance)
            + 2 * self._tail(angles)
        )

    def f(self, angles: ArrayLike) -> Array:
        """Return f for fixed retinotopy, which couples pairs of opposite modes."""
        return (self.g(angles) + self.g(np.add(angles, np.pi))) / 2 - self._tail(angles)

    def drag(self, angles: ArrayLike) -> Array:
        """Return B, the strength with which two modes pull on receptive-field centres (eq 31)."""
        overlap, eta = self._overlap(angles), self.stiffness
        return ((1 - self.variance) * overlap**2 + eta - 2 * eta * overlap) / self.variance

    def compliance(self, angles: ArrayLike) -> Array:
        """Return ``-k**2 / lambda_L(k)`` at the distance k between the modes; 0 if fixed."""
        resistance = self._retinotopy_stiffness + self.variance * self._overlap(angles) ** 2
        return np.zeros_like(resistance) if self.fixed else 1 / resistance

    def g_r(self, angles: ArrayLike) -> Array:
        """Return what variable retinotopy adds to g. Yielding lowers the energy, so it is <= 0."""
        return -(self.drag(angles) ** 2) * self.compliance(angles) / 2

    def f_r(self, angles: ArrayLike) -> Array:
        """Return what variable retinotopy adds to f."""
        return (self.g_r(angles) + self.g_r(np.add(angles, np.pi))) / 2

    def between(self, angles: ArrayLike) -> Array:
        """Return g_ij for two different modes."""
        return self.g(angles) + self.g_r(angles)

    def between_pairs(self, angles: ArrayLike) -> Array:
        """Return f_ij for two different pairs of modes."""
        return self.f(angles) + self.f_r(angles)

    def own(self) -> Array:
        """Return g_ii, of shape (points, 1). It has no g_r: one mode alone distorts nothing."""
        return self.g(0) / 2

    def asymmetry(self) -> Array:
        """Return d (eq 36), which is 0 if a mode and its opposite act alike."""
        ahead, behind = self.between(_CIRCLE), self.between(_CIRCLE + np.pi)
        size = np.linalg.norm(ahead - behind, axis=1) / (2 * np.linalg.norm(ahead, axis=1))
        return (np.sign(ahead[:, 0] - behind[:, 0]) * size).reshape(self.shape)

    def retinotopy_share(self) -> Array:
        """Return the norm of g_r over that of g (Fig 28)."""
        added, plain = (np.linalg.norm(part(_CIRCLE), axis=1) for part in (self.g_r, self.g))
        return (added / plain).reshape(self.shape)


class PrintedCoupling(Coupling):
    """The coupling with g_r as the paper prints it, to set beside ours.

    It is positive, two of its exponents differ, and eq 42 counts it in g_ii too. Simulations
    contradict it (claims E22, E30 and E31).
    """

    def g_r(self, angles: ArrayLike) -> Array:
        """Return the formula that follows eq 29."""
        square, eta, variance = self._overlap(angles) ** 2, self.stiffness, self.variance
        drag = ((1 - variance - 2 * eta) * square + eta) / variance
        added = drag**2 * square / (2 * (self._retinotopy_stiffness * square + variance))
        return np.zeros_like(added) if self.fixed else added

    def own(self) -> Array:
        """Return g_ii, which is half of g + g_r."""
        return self.between(0) / 2


FORMULAE: Mapping[str, type[Coupling]] = {"ours": Coupling, "as printed": PrintedCoupling}


def _at_least(name: str, values: ArrayLike | None, least: float) -> Array:
    array = finite_array(name, values)
    if np.any(array < least):
        raise ParameterError(f"{name} is {array.min():g}, but must be {least:g} or more.")
    return array
