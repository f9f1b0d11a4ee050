"""Claims on the model with restricted connections (section 5 and Fig 10)."""

from typing import Any

import numpy as np
from brian2 import ms
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist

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
    statement,
)
from experiments.ring_attractor import measures
from experiments.ring_attractor.claims.trials import make_ring, random_starts, results_of
from experiments.ring_attractor.maps import stand_in_map
from experiments.ring_attractor.model import smoothed
from experiments.ring_attractor.parameters import RESTRICTED
from netsim.arrays import Array
from netsim.streams import stream
from populations import run_trials

_SAME_STATE = 0.99  # correlation
_UNRESTRICTED = Control("unrestricted connections", lateral_width_mm=None)
_END_STATES = Dispute(
    "The number of end states with restricted connections",
    "Synthetic maps, which stand in for the cat's, give up to a handful.",
)


def _end_states(seed: int, samples: int, starts: int, **changes: Any) -> Array:
    """Run Fig 10 for several samples of noise, from one start or from as many.

    Return the recurrent input, which leaves out the noise itself.
    """
    ring = make_ring(seed, classic=False, **RESTRICTED | changes)
    v1, parameters = ring.network["v1"], ring.parameters
    white = stream(seed, "noise").standard_normal((samples, v1.size))
    noise = parameters.spontaneous_noise * smoothed(white, v1.sheet, parameters.noise_width_mm)
    start, drive = random_starts(seed, starts, v1.size), parameters.baseline_input + noise
    ends = run_trials(ring.network, v1, parameters.duration_ms * ms, rate=start, drive=drive)
    return ends.total_input - drive


@claim("P17", picture("Fig 10A-F", "mosaics, which depend on the noise"), _UNRESTRICTED)
def mosaics(bench: Bench, **changes: Any) -> Values:
    """Restricted connections: 6 samples of noise from one start, for 2 s, on several maps."""
    distances, whole, tiles = [], [], []
    for seed in bench.seeds(8, paper=24):
        states = _end_states(seed, 6, 1, duration_ms=2000, **changes)
        fits = measures.mosaic(states, stand_in_map(seed).isotropic())
        distances.append(pdist(states, "correlation").mean())
        whole.append(fits["map_fit"].mean())
        tiles.append(fits["tile_fit"].mean())
    return {
        "1 - correlation between samples": Value(distances, above(0.1)),
        "fit": Effect(whole, below(0.88)),
        "tile fit minus fit": Value(np.subtract(tiles, whole), above(0)),
    }


@claim(
    "P18",
    statement("section 5", "one response of the map"),
    Control("restricted connections", width=RESTRICTED["lateral_width_mm"]),
)
def single_response(bench: Bench, width: float | None = None) -> Values:
    """Unrestricted connections and the same noise, in a run of 60 trials."""
    values = RESTRICTED | {"lateral_width_mm": width}
    found = results_of(bench.seed, trials=60, **values)["spontaneous"]
    return {
        "fit": Effect(found["map_fit"], above(0.97)),
        "spread, degrees": Effect(found["tile_spread_deg"], below(5)),
    }


def _distinct_states(bench: Bench, **changes: Any) -> list[int]:
    """Count the end states of 16 trials, each with its own start, on several maps."""
    runs = (
        _end_states(seed, 16, 16, duration_ms=5000, **changes) for seed in bench.seeds(3, paper=9)
    )
    return [connected_components(np.corrcoef(states) > _SAME_STATE)[0] for states in runs]


@claim("P19", number("section 5", "1 or 2"), _UNRESTRICTED, differs=_END_STATES)
def few_states(bench: Bench, **changes: Any) -> Values:
    """Distinct end states of the restricted model, from 16 starts with flat input."""
    counts = _distinct_states(bench, spontaneous_noise=0, **changes)
    return {"end states": Effect(counts, between(1, 6), paper=printed(1, 2))}


@claim(
    "P20",
    picture("Fig 10G-I", "the input's response"),
    Control("the noise without the tuned input", input_tuning=0),
)
def restricted_evoked(bench: Bench, **changes: Any) -> Values:
    """Restricted connections and tuned input, in runs of 20 trials on several maps."""
    seeds = bench.seeds(4, paper=12)
    runs = [results_of(seed, trials=20, **RESTRICTED | changes)["evoked"] for seed in seeds]
    return {
        "fit": Value([run["map_fit"] for run in runs], above(0.8)),
        "rms error, degrees": Effect([run["error_rms_deg"] for run in runs], below(15)),
    }


@claim("P21", statement("section 5", "an unlimited number"))
def many_states(bench: Bench) -> Values:
    """The end states of P19 with 16 samples of noise; a chain of similar states counts as one."""
    return {"end states": Value(_distinct_states(bench))}
