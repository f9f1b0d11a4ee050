"""Models that netsim does not know, against the same models in plain Brian2 on Cython."""

import sys
from collections.abc import Iterator
from typing import Any

import brian2
import numba
import numpy as np
from brian2 import ms
from brian2.codegen.runtime.cython_rt import CythonCodeObject
from scipy import sparse

from benchmarks.harness import Row, best_time, in_turn, show, time_per_step
from netsim import Disc, Gaussian, Network, Sheet
from netsim.arrays import Array
from netsim.simulation.parts import view
from plasticity import CustomRule, Hebbian
from populations import LGN, Frames, Lateral, Population, Projection

CELLS = """
    drate/dt = (total_input - rate) / ms : 1
    dtrace/dt = (rate - trace) / (5 * ms) : 1
    dtheta/dt = (rate**2 - theta) / (50 * ms) : 1
"""
RULES = {
    "Oja's rule": "w += 1e-5 * rate_post * (rate_pre - rate_post * w)",
    "BCM": "w += 1e-6 * rate_pre * rate_post * (rate_post - theta_post)",
    "a trace rule": "w += 1e-4 * trace_post * (rate_pre - w)",
    "a rule with functions": "w += 1e-4 * tanh(rate_post) * (rate_pre**1.5 - w)",
}
SETTLING = """
    net = afferents_input + excitation_input - 0.8 * inhibition_input : 1
    drate/dt = (clip(net - threshold, 0, inf) - rate) / ms : 1
    dthreshold/dt = (int(rate > 0) - 1 / 3) / (1000 * ms) : 1
"""
SETTLING_STEPS = 10
_CYTHON = {"codeobj_class": CythonCodeObject}


def feedforward(update: str, scattered: bool = False) -> tuple[Network, Array]:
    """Build 40 x 40 cells that learn from 56 x 56 inputs. Return the patterns too."""
    frames = np.random.default_rng(0).uniform(0.1, 1, (50, 56, 56))
    lgn, v1 = LGN(Sheet(56), Frames(frames)), Population(Sheet(40), CELLS)
    chosen = np.random.default_rng(1).random((v1.size, lgn.sheet.size)) < 0.1
    weights = sparse.csr_array(0.003 * chosen) if scattered else 0.003 * Disc(11)
    afferents = Projection(lgn.on, v1, weights, rule=CustomRule(update=update), name="afferents")
    return Network(lgn, v1, afferents, seed=0), frames


def _inputs(frames: Array, hold: int) -> brian2.NeuronGroup:
    patterns = brian2.TimedArray(frames.reshape(len(frames), -1), 1 * ms, name="patterns")
    options = {"namespace": {"patterns": patterns}, "dt": hold * ms, "name": "inputs", **_CYTHON}
    group = brian2.NeuronGroup(frames[0].size, "rate : 1", **options)
    shown = f"rate = patterns((t_in_timesteps % {len(frames)}) * ms, i)"
    group.run_regularly(shown, name="show", **_CYTHON)
    return group


def _copy(ours: Projection, source: Any, target: Any, model: str) -> brian2.Synapses:
    """Give plain synapses our pairs and weights, in the order of Brian2's own connect."""
    options = {"name": ours.name, "clock": target.clock, **_CYTHON}
    synapses = brian2.Synapses(source, target, f"w : 1\n{model}", **options)
    pre, post = ours.pairs()
    order = np.lexsort((post, pre))
    synapses.connect(i=pre[order], j=post[order])
    synapses.w = view(ours.synapses, "w")[order]
    return synapses


def _error(ours: Network, plain: brian2.Network, name: str) -> float:
    synapses = plain[name]
    return float(np.abs(ours[name].matrix()[synapses.j[:], synapses.i[:]] - synapses.w[:]).max())


def _timed(ours: Network, plain: brian2.Network, steps: int) -> tuple[float, float]:
    return in_turn(*(lambda x=x: time_per_step(x, 1 * ms, steps) for x in (ours, plain)), rounds=3)


@numba.njit(cache=True)
def _scale(weights: Array) -> None:
    for k in range(weights.size):
        weights[k] *= 1.0000001


def own_rule(name: str, scattered: bool = False) -> Iterator[Row]:
    """Time one pattern, with every cell active."""
    ours, frames = feedforward(RULES[name], scattered)
    inputs = _inputs(frames, 1)
    equations = f"{CELLS}\ntotal_input : 1"
    cells = brian2.NeuronGroup(1600, equations, method="euler", dt=1 * ms, name="v1", **_CYTHON)
    synapses = _copy(
        ours["afferents"], inputs, cells, "total_input_post = w * rate_pre : 1 (summed)"
    )
    synapses.run_regularly(RULES[name], when="end", name="learn", **_CYTHON)
    plain = brian2.Network(inputs, cells, synapses)
    times = [time * 1e6 for time in _timed(ours, plain, 100)]
    label = f"{name}, {len(synapses):,} {'scattered ' * scattered}synapses, one pattern"
    yield Row(label, *times, "us", None if scattered else 3, _error(ours, plain, "afferents"))
    weights = np.ones(len(synapses))
    floor = best_time(lambda: _scale(weights), 50) * 1e6
    yield Row("  in passes that read and write each weight once", times[0] / floor, None, "")


def settling() -> Iterator[Row]:
    """Time one pattern of a cortex that settles, and learns its afferents and its inhibition."""
    generator = np.random.default_rng(0)
    frames = generator.random((50, 12, 12)).repeat(4, axis=1).repeat(4, axis=2)
    lgn, v1 = LGN(Sheet(48), Frames(frames), hold=SETTLING_STEPS), Population(Sheet(40), SETTLING)
    v1.group.threshold = 0.4

    def hebbian() -> Hebbian:
        return Hebbian(0.002, normalise="incoming", by="division", total=1)

    projections = [
        Projection(lgn.on, v1, Disc(7) * (1 / 154), rule=hebbian(), name="afferents"),
        Lateral(v1, 0.08 * Gaussian(1.5, radius=3), name="excitation"),
        Lateral(v1, Disc(9) * (1 / 253), rule=hebbian(), name="inhibition"),
    ]
    v1.group.run_regularly("rate = 0", dt=SETTLING_STEPS * ms, name="rest")
    ours = Network(lgn, v1, *projections, seed=0)

    inputs = _inputs(frames, SETTLING_STEPS)
    names = [f"{item.name}_{kind}" for item in projections for kind in ("input", "sum")]
    equations = "\n".join([SETTLING, *(f"{name} : 1" for name in names)])
    cells = brian2.NeuronGroup(1600, equations, method="euler", dt=1 * ms, name="v1", **_CYTHON)
    cells.threshold = 0.4
    cells.run_regularly("rate = 0", dt=SETTLING_STEPS * ms, name="rest", **_CYTHON)
    plain, learning = brian2.Network(inputs, cells), []
    for item in projections:
        model = f"{item.name}_input_post = w * rate_pre : 1 (summed)"
        model += f"\n{item.name}_sum_post = w : 1 (summed)" if item.rule else ""
        plain.add(synapses := _copy(item, cells if item.source is v1 else inputs, cells, model))
        if item.rule:
            hebb = "w += 0.002 * rate_pre * rate_post"
            learning += [
                synapses.run_regularly(hebb, name=f"{item.name}_hebb", **_CYTHON),
                synapses.summed_updaters[f"{item.name}_sum_post"],
                synapses.run_regularly(
                    f"w /= {item.name}_sum_post", name=f"{item.name}_norm", **_CYTHON
                ),
            ]
    steps = [runner.run for runner in learning]
    for runner in learning:  # they run below, on the last step of a pattern only
        runner.run = lambda: None

    @brian2.network_operation(clock=cells.clock, when="end")
    def learn() -> None:
        if view(cells.clock, "timestep")[0] % SETTLING_STEPS == SETTLING_STEPS - 1:
            for step in steps:
                step()

    plain.add(learn)
    for network in (ours, plain):
        network.run(1000 * ms, namespace={})
    error = _error(ours, plain, "inhibition")
    times = [time * SETTLING_STEPS * 1e3 for time in _timed(ours, plain, 20 * SETTLING_STEPS)]
    ours.add(monitor := brian2.StateMonitor(v1.group, "rate", record=True))
    ours.run(50 * SETTLING_STEPS * ms, namespace={})
    active = np.mean(monitor.rate > 0)
    yield Row(f"a settling cortex, {active:.0%} active, one pattern", *times, "ms", 8, error)


def measure() -> Iterator[Row]:
    """Time the rules and a settling cortex."""
    for name in RULES:
        yield from own_rule(name)
    yield from own_rule("Oja's rule", scattered=True)
    yield from settling()


if __name__ == "__main__":
    sys.exit(not show(measure()))
