"""Measures of one trial's spikes. A state is each site's count of E spikes in a window."""

from typing import Any

import numpy as np
from brian2 import ms

from experiments.shared.measures import correlation
from netsim.arrays import Array
from netsim.maps.orientation_map import orientation_difference, orientation_of
from populations import SpikeTrains

FEWEST_SPIKES = 11
"""Of a cell whose interval CV counts."""

FIRING = (
    "excitatory_rate_hz",
    "inhibitory_rate_hz",
    "interval_cv",
    "fast_interval_cv",
    "synchrony",
)
"""What `firing` measures."""


def states(spikes: SpikeTrains, sites: int, window_ms: float) -> Array:
    """Count the spikes of each site in consecutive windows; shape (windows, sites)."""
    counts = spikes.counts(window_ms * ms)
    return counts.reshape(len(counts), -1, sites).sum(axis=1)


def decoded(counts: Array, z: Array) -> Array:
    """Return ``Z = sum(n z) / sum(n)`` of each state, and 0 for one without spikes."""
    totals = counts.sum(axis=-1)
    return counts @ z / np.where(totals > 0, totals, 1)


def final_orientation(counts: Array, z: Array) -> float | None:
    """Return the orientation of the last state in degrees, or None if it has no spikes."""
    return float(orientation_of(decoded(counts[-1], z))) if counts[-1].any() else None


def pattern(counts: Array, z: Array) -> dict[str, float]:
    """Return the states' mean ``|Z|``, and their mean correlation with the map's response at Z."""
    overlaps = decoded(counts, z)
    responses = (z * np.exp(-1j * np.angle(overlaps))[:, None]).real
    return {
        "modulation": np.abs(overlaps).mean(),
        "map_correlation": correlation(counts, responses).mean(),
    }


def firing(excitatory: SpikeTrains, inhibitory: SpikeTrains) -> dict[str, Any]:
    """Return the mean rates, and the E cells' median interval CV and synchrony in 2 ms."""
    rates = excitatory.rates()
    cvs = (
        median_cv(excitatory),
        median_cv(excitatory, np.argsort(rates)[-max(rates.size // 10, 1) :]),
    )
    values = rates.mean(), inhibitory.rates().mean(), *cvs, excitatory.synchrony()
    return dict(zip(FIRING, values, strict=True))


def median_cv(spikes: SpikeTrains, neurons: Array | slice = slice(None)) -> float | None:
    """Return the median interval CV of those neurons that have enough spikes, if any have."""
    values = spikes.interval_cv(FEWEST_SPIKES)[neurons]
    known = values[np.isfinite(values)]
    return float(np.median(known)) if known.size else None


def wander(counts: Array, z: Array, window_ms: float) -> float | None:
    """Return the rms change of the decoded orientation over a second, in degrees."""
    degrees, lag = orientation_of(decoded(counts, z)), max(round(1000 / window_ms), 1)
    return rms(orientation_difference(degrees[lag:], degrees[:-lag])) if lag < len(counts) else None


def concentration(degrees: Array) -> float:
    """Return R: 1 if the orientations are all the same, and 0 if they cancel."""
    return min(float(np.abs(np.exp(2j * np.radians(degrees)).mean())), 1.0)


def rms(values: Array) -> float:
    """Return the root of the mean square."""
    return float(np.sqrt(np.mean(values**2)))


def condition_match(counts: Array, z: Array, conditions: Array, orientations: Array) -> float:
    """Correlate each state with the single-condition map that is nearest to its orientation.

    `conditions` has shape (orientations, sites); their mean is taken off first.
    """
    apart = orientation_difference(orientation_of(decoded(counts, z))[:, None], orientations)
    nearest = (conditions - conditions.mean(axis=0))[np.abs(apart).argmin(axis=1)]
    return float(correlation(counts, nearest).mean())
