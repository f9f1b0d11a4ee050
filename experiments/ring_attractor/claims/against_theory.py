"""Claims that hold simulations against the paper's formulae."""

from typing import Any

import numpy as np
from brian2 import StateMonitor, ms

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    below,
    claim,
    exactly,
    formula,
    near,
    picture,
)
from experiments.ring_attractor import measures
from experiments.ring_attractor.claims.trials import (
    PAPER,
    RUNAWAY,
    classic_map,
    make_ring,
    offset_for,
    random_starts,
    settle,
    theory_for,
)
from experiments.ring_attractor.model import build_network, tuned_input
from experiments.ring_attractor.parameters import RingParameters
from experiments.ring_attractor.theory import MeanField
from netsim.arrays import Array
from netsim.errors import DivergenceError
from netsim.maps.orientation_map import OrientationMap, orientation_difference, orientation_of
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet
from netsim.simulation.parts import view
from netsim.streams import stream
from populations import run_trials

_CLASSIC = Control("the classic ring, whose cells are all equally selective", classic=True)
_FROM_BORDER = (-3, -1, -0.15, 0.15, 1)


def _phase(used: OrientationMap, seed: int, j0: float, j2: float) -> str:
    """Name the phase from one simulation alone."""
    network = build_network(used, RingParameters(j0=j0, j2=j2), seed, "fast")
    start, drive = random_starts(seed, 1, used.sheet.size), PAPER.baseline_input
    try:
        rate = run_trials(network, network["v1"], 3000 * ms, rate=start, drive=drive).rate
    except DivergenceError:
        return "unstable"
    if rate.mean() > RUNAWAY:
        return "unstable"
    return "marginal" if abs(measures.overlap(rate, used.cells)[0]) > 1e-3 else "linear"


@claim("P6", picture("Fig 4E", "three phases"), _CLASSIC)
def phase_diagram(bench: Bench, *, classic: bool = False) -> Values:
    """Simulated phase against the theory, at 60 points from 0.15 to 3 away from the critical J0."""
    # On a map of this size no synapses are stored, which would be most of each point's cost.
    used = synthetic_map(Sheet(42), 8, seed=bench.seed).isotropic()
    theory, simulated = MeanField(np.abs(used.cells)), classic_map(used) if classic else used
    couplings = np.arange(0.25, 6, 0.5)
    points = [(theory.critical_j0(j2) + step, j2) for j2 in couplings for step in _FROM_BORDER]
    wrong = sum(_phase(simulated, bench.seed, *at) != theory.phase(*at) for at in points)
    return {"disagreements": Effect(wrong, exactly(0))}


@claim("P9", formula("eqs 23-25, 41, 42", "the steady state"), _CLASSIC, cheap=True)
def simulation_error(bench: Bench, **changes: Any) -> Values:
    """Relative error of simulated mu and rho against the theory."""
    ring, errors = make_ring(bench.seed, duration_ms=3000, **changes), {}
    stimuli = stream(bench.seed, "stimuli").uniform(0, 180, 100)
    drives = {"spontaneous": None, "evoked": tuned_input(ring.network_map, PAPER, stimuli)}
    for name, drive in drives.items():
        rate = settle(ring, stimuli.size, drive).rate
        amplitude = np.abs(measures.overlap(rate, ring.network_map.cells)).mean()
        state = theory_for(bench.seed).steady_state(PAPER, evoked=drive is not None)
        ratios = state and (rate.mean() / state.mean_rate, amplitude / state.map_amplitude)
        errors[name] = Effect(ratios and max(abs(ratio - 1) for ratio in ratios), below(1e-3))
    return errors


@claim("P14", control=Control("no recurrence, which the prediction includes", j0=0, j2=0))
def converged_error(bench: Bench, **changes: Any) -> Values:
    """Converged SD of arg Z over its linear prediction, noise / (epsilon C sqrt(N F2))."""
    ring, random = make_ring(bench.seed, duration_ms=3000, **changes), stream(bench.seed, "noise")
    theory, z, stimuli = (
        theory_for(bench.seed),
        ring.network_map.cells,
        random.uniform(0, 180, 1000),
    )
    drive = tuned_input(ring.network_map, PAPER, stimuli)
    drive += random.normal(0, PAPER.input_noise, drive.shape)
    decoded = orientation_of(measures.overlap(settle(ring, stimuli.size, drive).rate, z))
    simulated = 2 * np.radians(orientation_difference(decoded, stimuli).std())
    f2 = theory.f2(offset_for(bench.seed, evoked=True))
    predicted = PAPER.input_noise / (
        PAPER.input_tuning * PAPER.baseline_input * np.sqrt(z.size * f2)
    )
    return {"ratio": Effect(simulated / predicted, near(1, relative=0.1))}


@claim("P15", formula("eq 45", "above it no cell is silent"), _CLASSIC, cheap=True)
def silent_border(bench: Bench, **changes: Any) -> Values:
    """The line of eq 45."""
    theory, j2 = theory_for(bench.seed), 1.5
    tuned = PAPER.input_tuning * PAPER.baseline_input
    line = float(theory.all_active_j0(j2, tuned / (PAPER.baseline_input - PAPER.threshold)))
    state = theory.steady_state(PAPER.replace(j0=line, j2=j2), evoked=True)
    reach = state and state.offset and state.offset / theory.largest_selectivity

    def silent(j0: float) -> int:
        ring = make_ring(bench.seed, j0=j0, j2=j2, duration_ms=3000, **changes)
        ends = settle(ring, 1, tuned_input(ring.network_map, PAPER, np.zeros(1)))
        return int(np.sum(ends.total_input < PAPER.threshold))

    return {
        "X / largest r on the line": Value(reach, near(1, within=1e-9)),
        "silent cells 0.05 below": Effect(silent(line - 0.05), above(0)),
        "silent cells 0.05 above": Value(silent(line + 0.05), exactly(0)),
    }


@claim(
    "P16",
    formula("eqs 46, 47", "they are equal, and fall"),
    Control("weights with an antisymmetric part of 5%", skew=0.05),
    cheap=True,
)
def energy(bench: Bench, *, skew: float = 0.0) -> Values:
    """The energy of eqs 46 and 47 at every step of evoked trials.

    `skew` adds that share of J2 as an antisymmetric coupling, with a sine for the cosine.
    """
    difference = rise = -np.inf
    for dt in (1, 5):
        ring = make_ring(bench.seed, dt_ms=dt)
        network, z = ring.network, ring.network_map.cells
        if skew:
            source, target = network["lateral"].pairs()
            sines = (z[target] * z[source].conj()).imag
            view(network["lateral"].synapses, "w")[:] += skew * PAPER.j2 * sines / z.size
        monitor = StateMonitor(network["v1"].group, "rate", record=True)
        network.add(monitor)
        drive = tuned_input(ring.network_map, PAPER, np.zeros(1))
        settle(ring, 1, drive)
        rates: Array = monitor.rate_.T
        weights, excess = network["lateral"].matrix().toarray(), drive - PAPER.threshold
        goal = np.maximum(rates @ weights.T + excess, 0)
        direct = np.mean(goal * (-0.5 * goal @ weights.T + 0.5 * goal - excess), axis=1)
        reduced = theory_for(bench.seed).energy(
            PAPER, rates.mean(axis=1), measures.overlap(rates, z)
        )
        difference = max(difference, np.abs(direct - reduced).max())
        rise = max(rise, np.diff(direct).max())
    return {
        "largest difference": Value(difference, below(1e-3)),
        "largest rise": Effect(rise, below(1e-12)),
    }
