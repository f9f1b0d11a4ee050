"""Claims on the states that spontaneous and evoked trials end in (Figs 8 and 9)."""

from typing import Any

import numpy as np
from brian2 import ms

from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    above,
    below,
    between,
    claim,
    number,
    picture,
    printed,
)
from experiments.ring_attractor import measures
from experiments.ring_attractor.claims.trials import (
    RUNAWAY,
    make_ring,
    match,
    offset_for,
    random_starts,
    results_of,
    settle,
)
from experiments.ring_attractor.protocol import RingAttractor
from netsim.arrays import Array
from netsim.maps.orientation_map import orientation_of
from populations import run_trials

_DOUBLED = Dispute(
    "The error of the evoked orientation",
    "The stated noise gives half the paper's 2.2 degrees. The numbers agree if the paper's is the "
    "doubled angle of its equations, but its figures use real degrees.",
)


@claim(
    "P10",
    picture("Fig 8A, B", "a rectified response of the map"),
    Control("J2 = 1.5, which amplifies the map but has no attractor", j2=1.5),
    cheap=True,
)
def spontaneous_maps(bench: Bench, **changes: Any) -> Values:
    """Flat input leads to a response of the map, in every one of 200 trials.

    The fit alone would not do: these weights make the input a response of the map, however faint.
    """
    ring, offset = make_ring(bench.seed, **changes), offset_for(bench.seed, evoked=False)
    rate, total_input = settle(ring, 200)
    overlap = measures.overlap(rate, ring.network_map.cells)
    matches = match(rate, ring.network_map, orientation_of(overlap), offset)
    fits = measures.best_response(total_input, ring.raw_map.cells)[0]
    return {
        "least modulation of the rates, rho / mu": Effect(
            np.min(np.abs(overlap) / rate.mean(axis=1)), above(0.5)
        ),
        "least correlation with eq 44": Effect(matches.min(), above(0.99)),
        "least fit of the input to the unadjusted map": Value(fits.min(), above(0.95)),
    }


def _bounded_states(ring: RingAttractor, trials: int) -> Array:
    """Run in short legs, and drop the trials that run away before they can stop the batch."""
    v1, parameters, legs = ring.network["v1"], ring.parameters, 10
    rate, leg = random_starts(ring.seed, trials, v1.size), parameters.duration_ms / legs * ms
    for _ in range(legs):
        ends = run_trials(ring.network, v1, leg, rate=rate, drive=parameters.baseline_input)
        bounded = ends.rate.mean(axis=1) < RUNAWAY
        rate = ends.rate[bounded]
        if not len(rate):
            break
    return ends.total_input[bounded]


def _orientation_shares(ring: RingAttractor, trials: int) -> Array | None:
    if not len(states := _bounded_states(ring, trials)):
        return None
    orientations = orientation_of(measures.overlap(states, ring.network_map.cells))
    return np.histogram(orientations, 8, (0, 180))[0] / len(states)


@claim(
    "P11",
    picture("Fig 8D", "flat"),
    Control("the unadjusted map, with J0 = -4 to keep it bounded", adjust_isotropy=False, j0=-4),
)
def flat_histogram(bench: Bench, **changes: Any) -> Values:
    """Final orientations of 10,000 spontaneous trials, in 8 bins."""
    shares = _orientation_shares(make_ring(bench.seed, **changes), 10_000)
    deviation = None if shares is None else np.abs(shares * shares.size - 1).max()
    return {"largest relative deviation": Effect(deviation, below(0.12))}


@claim("P12", control=Control("the same maps, adjusted", adjust_isotropy=True))
def fullest_bins(bench: Bench, *, adjust_isotropy: bool = False) -> Values:
    """Spontaneous orientations without the isotropy adjustment, in trials that stay bounded."""
    rings = (make_ring(seed, adjust_isotropy=adjust_isotropy) for seed in bench.seeds(6))
    found = (_orientation_shares(ring, 200) for ring in rings)
    fullest = [np.sort(shares)[-2:].sum() for shares in found if shares is not None]
    return {"share of the two fullest bins": Effect(fullest, above(0.8))}


@claim(
    "P13",
    number("Fig 9D", "2.2 degrees"),
    Control("the noise without the tuned input", input_tuning=0),
    differs=_DOUBLED,
    cheap=True,
)
def evoked_error(bench: Bench, **changes: Any) -> Values:
    """SD of the evoked error at 500 ms."""
    evoked = results_of(bench.seed, **changes)["evoked"]
    return {
        "degrees": Effect(evoked["error_sd_deg"], between(1.0, 1.35), paper=printed(2.2)),
        "doubled degrees": Value(evoked["error_sd_doubled_deg"]),
    }
