"""Mean-field theory of the ring attractor. Equation numbers are the paper's."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from experiments.ring_attractor.maps import network_map, stand_in_map
from experiments.ring_attractor.parameters import RingParameters
from netsim.arrays import Array, ArrayLike
from netsim.checks import finite_array
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap

_TINY = 1e-12

_ANISOTROPY = 0.02  # the mean of z**2 changes the effective J2 by that share


@dataclass(frozen=True)
class SteadyState:
    """A fixed point: mu, rho and X of the paper. `offset` is None if the state is untuned."""

    mean_rate: float
    map_amplitude: float
    offset: float | None


class MeanField:
    """The theory for an isotropic map with the given `selectivity` values, r.

    They are rescaled so that the mean of ``r**2`` is 1. The default is the classic ring, r = 1.
    Steady rates are proportional to ``[r cos(theta - psi) + X]+``, and X is called the offset.

    Examples
    --------
    >>> [MeanField().phase(j0=-2, j2=j2) for j2 in (1, 3)]
    ['linear', 'marginal']
    """

    def __init__(self, selectivity: ArrayLike = 1.0) -> None:
        values = np.abs(finite_array("selectivity", selectivity)).ravel()
        if not values.any():
            raise ParameterError("Every selectivity is 0. Give a map with some tuning.")
        # An adjusted map has only 12 distinct values.
        values, counts = np.unique(np.round(values / values.max(), 13), return_counts=True)
        self._share = counts / counts.sum()
        self._selectivity = values / np.sqrt(self._share @ values**2)
        self.largest_selectivity = float(self._selectivity[-1])

    def _active_angle(self, offset: Array) -> Array:
        return np.arccos(np.clip(-offset / np.maximum(self._selectivity, _TINY), -1, 1))

    def f0(self, offset: ArrayLike) -> Array:
        """Return F0(X), the mean of the rectified profile (eq 21)."""
        x = np.asarray(offset)[..., None]
        angle = self._active_angle(x)
        return (self._selectivity * np.sin(angle) + x * angle) @ self._share / np.pi

    def f2(self, offset: ArrayLike) -> Array:
        """Return F2(X), the profile's overlap with the map (eq 22)."""
        angle = self._active_angle(np.asarray(offset)[..., None])
        moment = self._selectivity**2 * (angle - np.sin(angle) * np.cos(angle))
        return moment @ self._share / (2 * np.pi)

    def _marginal_offset(self, j2: float) -> float:
        reach = self.largest_selectivity
        return brentq(lambda x: self.f2(x) - 1 / j2, -reach, reach, xtol=1e-14)

    def critical_j0(self, j2: float) -> float:
        """Return the J0 from which on the rates diverge."""
        if j2 <= 2 + _TINY:
            return 1.0
        offset = self._marginal_offset(j2)
        return offset / max(float(self.f0(offset)), _TINY**2)

    def phase(self, j0: float, j2: float) -> str:
        """Name the phase: ``linear`` (flat), ``marginal`` (a map appears) or ``unstable``."""
        if j0 >= self.critical_j0(j2):
            return "unstable"
        return "marginal" if j2 > 2 + _TINY else "linear"

    def all_active_j0(self, j2: ArrayLike, relative_tuning: float) -> Array:
        """Return the J0 above which no cell of the evoked state is silent, for J2 < 2 (eq 45).

        `relative_tuning` is Upsilon, ``epsilon C / (C - T)``.
        """
        return 1 + (np.asarray(j2) - 2) / (2 * relative_tuning * self.largest_selectivity)

    def steady_state(self, parameters: RingParameters, *, evoked: bool) -> SteadyState | None:
        """Solve eqs 23-25, or 41-42 if `evoked`, without noise. None if the rates diverge."""
        j0, j2 = parameters.j0, parameters.j2
        excess = parameters.baseline_input - parameters.threshold
        tuning = evoked * abs(parameters.input_tuning * parameters.baseline_input) / excess
        phase = self.phase(j0, j2)
        if phase == "unstable":
            return None
        if tuning < _TINY:
            if phase == "linear":
                return SteadyState(excess / (1 - j0), 0.0, None)
            offset = self._marginal_offset(j2)
        else:
            reach = self.largest_selectivity
            beyond = reach + 2 * abs(1 - j2 / 2) / (tuning * (1 - j0)) + 1
            offset = brentq(
                lambda x: 1 - j2 * self.f2(x) - tuning * (x - j0 * self.f0(x)),
                -reach,
                beyond,
                xtol=1e-14,
            )
        f0, f2 = float(self.f0(offset)), float(self.f2(offset))
        gain = excess / (offset - j0 * f0)
        return SteadyState(gain * f0, gain * f2, offset)

    def energy(self, parameters: RingParameters, mean_rate: ArrayLike, overlap: ArrayLike) -> Array:
        """Return H (eq 47) at mu = `mean_rate` and Z = `overlap`, for input at 0 degrees."""
        j0, j2, rate = parameters.j0, parameters.j2, np.asarray(mean_rate)
        excess = parameters.baseline_input - parameters.threshold
        tuned = parameters.input_tuning * parameters.baseline_input
        gain = np.maximum(np.abs(j2 * np.asarray(overlap) + tuned), _TINY)
        offset = (j0 * rate + excess) / gain
        f0, f2 = self.f0(offset), self.f2(offset)
        return 0.5 * (
            -(gain**2) * (j0 * f0**2 + j2 * f2**2)
            + gain * (j0 * rate - excess) * f0
            + ((j2 * np.abs(overlap)) ** 2 - tuned**2) * f2
        )


def exponential_selectivity(count: int = 2000) -> Array:
    """Return evenly spaced quantiles of the exponential distribution of Fig 3."""
    return -np.log1p(-(np.arange(count) + 0.5) / count) / np.sqrt(2)


def is_isotropic(orientation_map: OrientationMap) -> bool:
    """Say whether a map, with a mean ``r**2`` of 1, favours no orientation, as the theory needs."""
    z = orientation_map.cells
    return bool(max(abs(z.mean()), abs(np.mean(z**2))) < _ANISOTROPY)


def predictions(theory: MeanField, parameters: RingParameters) -> dict[str, Any]:
    """Return the phase, the critical J0 and both noiseless steady states."""
    found: dict[str, Any] = {
        "phase": theory.phase(parameters.j0, parameters.j2),
        "critical_j0": theory.critical_j0(parameters.j2),
    }
    for condition in ("spontaneous", "evoked"):
        state = theory.steady_state(parameters, evoked=condition == "evoked")
        found[condition] = state and asdict(state)
    return found


def predict(
    parameters: RingParameters, seed: int, orientation_map: OrientationMap | None
) -> dict[str, Any]:
    """Predict for the map that a run would use, and under ``uniform_ring`` for r = 1."""
    if parameters.lateral_width_mm is not None:
        raise ParameterError(
            f"lateral_width_mm is {parameters.lateral_width_mm:g}, but the theory holds only for "
            "unrestricted connections. Set it to none, or simulate with netsim run."
        )
    used = network_map(orientation_map or stand_in_map(seed), parameters)
    if not is_isotropic(used):
        raise ParameterError(
            "The map favours some orientations, but the theory needs an isotropic one. Set "
            "adjust_isotropy to true, or simulate with netsim run."
        )
    return {
        **predictions(MeanField(np.abs(used.cells)), parameters),
        "uniform_ring": predictions(MeanField(), parameters),
    }
