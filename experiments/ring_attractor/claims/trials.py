"""The networks and trials that the simulated claims share."""

from typing import Any

import numpy as np
from brian2 import ms

from experiments.ring_attractor.maps import stand_in_map
from experiments.ring_attractor.parameters import RingParameters
from experiments.ring_attractor.protocol import RingAttractor
from experiments.ring_attractor.theory import MeanField
from experiments.shared.measures import correlation
from netsim.arrays import Array
from netsim.maps.orientation_map import OrientationMap
from netsim.streams import stream
from populations import Trials, run_trials

PAPER = RingParameters()
RUNAWAY = 1e3  # a mean rate that no bounded state comes near


def classic_map(used: OrientationMap) -> OrientationMap:
    """Give every cell the selectivity 1, as in the ring model without a polar map."""
    return OrientationMap(used.z / np.abs(used.z), pixel_size=used.sheet.pixel_size)


def make_ring(seed: int, *, classic: bool = False, **values: Any) -> RingAttractor:
    """Build the model on the map of this seed, or on its `classic_map`."""
    if classic:
        uniform = classic_map(stand_in_map(seed).isotropic())
        return RingAttractor(uniform, seed=seed, adjust_isotropy=False, mosaic_trials=0, **values)
    return RingAttractor(seed=seed, mosaic_trials=0, **values)


def results_of(seed: int, **values: Any) -> dict[str, Any]:
    """Run the whole experiment, and return its results."""
    return make_ring(seed, **values).run(progress=False).results


def theory_for(seed: int) -> MeanField:
    """Return the mean-field theory of the map of this seed."""
    return MeanField(np.abs(stand_in_map(seed).isotropic().cells))


def offset_for(seed: int, *, evoked: bool) -> float:
    """Return the offset X of eq 44 at the paper's parameters, where it has a value."""
    state = theory_for(seed).steady_state(PAPER, evoked=evoked)
    assert state and state.offset is not None
    return state.offset


def random_starts(seed: int, trials: int, cells: int) -> Array:
    """Draw the paper's initial rates; shape (trials, cells)."""
    return stream(seed, "starts", 0).normal(1, 0.5, (trials, cells))


def settle(ring: RingAttractor, trials: int, drive: Any = None) -> Trials:
    """Run trials from random starts; the input is flat unless given."""
    v1, parameters = ring.network["v1"], ring.parameters
    start = random_starts(ring.seed, trials, v1.size)
    drive = parameters.baseline_input if drive is None else drive
    return run_trials(ring.network, v1, parameters.duration_ms * ms, rate=start, drive=drive)


def match(rate: Array, used: OrientationMap, angles: Array, offset: float) -> Array:
    """Correlate each trial's rates with eq 44 at its angle."""
    responses = np.array([used.response(angle) for angle in angles])
    return correlation(rate, np.maximum(responses + offset, 0))
