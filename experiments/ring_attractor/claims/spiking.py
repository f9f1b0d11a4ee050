"""Our checks of the spiking versions, which the paper does not have. Each counts spikes for 1 s."""

from typing import Any, NamedTuple

import numpy as np

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    below,
    claim,
    near,
)
from experiments.ring_attractor import measures
from experiments.ring_attractor.claims.trials import PAPER, make_ring, match, offset_for, theory_for
from experiments.ring_attractor.model import tuned_input
from experiments.ring_attractor.watching import counted_trials
from netsim.arrays import Array
from netsim.maps.orientation_map import orientation_difference, orientation_of
from netsim.streams import stream

_LINEAR = Control("J2 = 1.5, which amplifies the map but has no attractor", j2=1.5)


class _Counted(NamedTuple):
    """Each trial's correlation with eq 44, the rms error in degrees, and mu over the theory's."""

    correlations: Array
    error: float
    relative_rate: float | None


def _counted(bench: Bench, trials: int, *, evoked: bool, **values: Any) -> _Counted:
    """Count the spikes of noiseless trials; the paper preset runs four times as many."""
    seed, trials = bench.seed, trials * (4 if bench.preset == "paper" else 1)
    ring = make_ring(seed, **values)
    used, stimuli = ring.network_map, stream(seed, "stimuli").uniform(0, 180, trials)
    drive = tuned_input(used, PAPER if evoked else PAPER.replace(input_tuning=0), stimuli)
    untuned = (PAPER.baseline_input - PAPER.threshold) / (1 - PAPER.j0)
    rate = counted_trials(ring.network, ring.parameters, np.full(drive.shape, untuned), drive).rate
    decoded = orientation_of(measures.overlap(rate, used.cells))
    state = theory_for(seed).steady_state(PAPER, evoked=evoked)
    return _Counted(
        match(rate, used, stimuli if evoked else decoded, offset_for(seed, evoked=evoked)),
        np.sqrt(np.mean(orientation_difference(decoded, stimuli) ** 2)),
        rate.mean() / state.mean_rate if state else None,
    )


def _evoked(found: _Counted, *, correlation: float, error: float, rate: float | None) -> Values:
    return {
        "correlation": Effect(found.correlations, above(correlation)),
        "rms error, degrees": Value(found.error, below(error)),
        "mu / theory": Value(found.relative_rate, near(1, relative=rate) if rate else None),
    }


@claim("S1", control=_LINEAR)
def one_neuron(bench: Bench, **changes: Any) -> Values:
    """Poisson, K = 1: evoked spike counts against the steady state."""
    found = _counted(bench, 24, evoked=True, neuron="poisson", neurons_per_site=1, **changes)
    return _evoked(found, correlation=0.95, error=7, rate=None)


@claim("S2", control=_LINEAR)
def four_neurons(bench: Bench, **changes: Any) -> Values:
    """Poisson, K = 4: evoked spike counts against the steady state."""
    found = _counted(bench, 16, evoked=True, neuron="poisson", neurons_per_site=4, **changes)
    return _evoked(found, correlation=0.98, error=4, rate=0.03)


@claim("S3", control=_LINEAR)
def sixteen_neurons(bench: Bench, **changes: Any) -> Values:
    """Poisson, K = 16: evoked spike counts against the steady state."""
    found = _counted(bench, 8, evoked=True, neuron="poisson", neurons_per_site=16, **changes)
    return _evoked(found, correlation=0.99, error=3, rate=0.03)


@claim("S4", control=_LINEAR)
def inverse_calibration(bench: Bench, **changes: Any) -> Values:
    """Integrate-and-fire, inverse calibration: evoked spike counts against the steady state."""
    found = _counted(bench, 8, evoked=True, neuron="lif", lif_calibration="inverse", **changes)
    return _evoked(found, correlation=0.995, error=1.5, rate=0.04)


@claim("S5", control=_LINEAR)
def affine_calibration(bench: Bench, **changes: Any) -> Values:
    """Integrate-and-fire, affine calibration: evoked spike counts against the steady state."""
    found = _counted(bench, 8, evoked=True, neuron="lif", lif_calibration="affine", **changes)
    return _evoked(found, correlation=0.995, error=1.5, rate=0.05)


@claim("S6", control=_LINEAR)
def spontaneous(bench: Bench, **changes: Any) -> Values:
    """Spontaneous spike counts, correlated with the steady state at the decoded angle."""
    poisson, lif = (
        _counted(bench, 4, evoked=False, neuron=neuron, **changes).correlations
        for neuron in ("poisson", "lif")
    )
    return {
        "Poisson, K = 4": Effect(poisson, above(0.98)),
        "integrate-and-fire": Effect(lif, above(0.995)),
    }
