"""GCAL against plain Brian2 on Cython, and against a compiled loop over every synapse."""

import sys
import time
from collections.abc import Iterator

import brian2
import numba
import numpy as np
from brian2 import ms
from scipy import sparse

from benchmarks.harness import Row, best_time, in_turn, peak_memory, show, time_per_step
from experiments.gcal import GCAL
from netsim import Network
from netsim.arrays import Array
from populations import Frames, Projection

PATTERN = 16 * ms
COMPARED = 5  # patterns
WARM_UP = 100  # patterns, after which about as many cells are active as later on

RUN_AND_LOOK_UP = """
import tempfile
from experiments.gcal import GCAL
experiment = GCAL(preset={preset!r}, iterations=4, stages=2)
with tempfile.TemporaryDirectory() as folder:
    result = experiment.run(folder, progress=False)
assert result.network["inhibition"].weight((20, 20), (22, 23)) < 0
"""


def _matrix(projection: Projection) -> sparse.csr_array:
    pre, post = projection.pairs() if projection.stored else projection.recipe.pairs()
    weights = (
        projection.synapses.w_[:] if projection.stored else projection.recipe.values(pre, post)
    )
    return sparse.csr_array((weights, (post, pre)), projection.recipe.shape)


class EverySynapse:
    """A copy of a network that sums each cell's whole field at every step, as Topographica does.

    Like Topographica, it sums the afferents once for each pattern, and only active cells learn.
    """

    def __init__(self, network: Network) -> None:
        def both(name: str) -> list[sparse.csr_array]:
            return [_matrix(network[name.format(kind)]) for kind in ("on", "off")]

        self.fields = sparse.vstack(both("lgn_{}_fields"), "csr")
        self.pool = sparse.block_diag(both("lgn_{}_pool"), "csr")
        self.afferent = sparse.hstack(both("afferents_{}"), "csr")
        self.excitatory, self.inhibitory = (
            _matrix(network[x]) for x in ("excitation", "inhibition")
        )
        self.inhibitory_rate = -1.4 * 0.3 / np.diff(self.inhibitory.indptr).max()
        self.threshold, self.mean = (network["v1"].values(x) for x in ("threshold", "mean_rate"))

    def learn(self, pattern: Array) -> Array:
        """Take one iteration, and return V1's rates."""
        drive = np.maximum(_sums(*_parts(self.fields), pattern), 0)
        lgn = drive / (0.11 + _sums(*_parts(self.pool), drive) / 0.11)
        excess = _sums(*_parts(self.afferent), lgn) - self.threshold
        rate = np.maximum(excess, 0)
        for _ in range(15):
            lateral = _sums(*_parts(self.excitatory), rate) + _sums(*_parts(self.inhibitory), rate)
            rate = np.maximum(excess + lateral, 0)
        self.mean += 0.009 * (rate - self.mean)
        self.threshold += 0.01 * (self.mean - 0.024)
        _hebb(*_parts(self.afferent), lgn, rate, 1.5 * 0.1 / 137, 1.5)
        _hebb(*_parts(self.inhibitory), rate, rate, self.inhibitory_rate, -1.4)
        return rate


def _parts(matrix: sparse.csr_array) -> tuple[Array, Array, Array]:
    return matrix.data, matrix.indices, matrix.indptr


@numba.njit
def _sums(weights: Array, sources: Array, starts: Array, rates: Array) -> Array:
    sums = np.empty(starts.size - 1)
    for cell in range(sums.size):
        total = 0.0
        for k in range(np.uint64(starts[cell]), np.uint64(starts[cell + 1])):
            total += weights[k] * rates[np.uint64(sources[k])]
        sums[cell] = total
    return sums


@numba.njit
def _hebb(
    weights: Array,
    sources: Array,
    starts: Array,
    pre: Array,
    post: Array,
    rate: float,
    total: float,
) -> None:
    for cell in np.flatnonzero(post):
        field = weights[starts[cell] : starts[cell + 1]]
        field += rate * post[cell] * pre[sources[starts[cell] : starts[cell + 1]]]
        field *= total / field.sum()


def plain_brian(start: EverySynapse, patterns: Array) -> brian2.Network:
    """Write the model as a careful Brian2 user would. It learns when the next pattern begins."""
    slow = brian2.Clock(PATTERN, name="slow")

    def group(name: str, size: int, *variables: str, clock: brian2.Clock = slow) -> brian2.Group:
        return brian2.NeuronGroup(size, "\n".join(variables), clock=clock, name=name)

    def synapses(
        name: str, source: brian2.Group, target: brian2.Group, matrix: sparse.csr_array, order: int
    ) -> brian2.Synapses:
        made = brian2.Synapses(
            source,
            target,
            f"w : 1\n{name}_sum_post = w * rate_pre : 1 (summed)",
            clock=target.clock,
            name=name,
        )
        entries = matrix.tocsc().tocoo()  # by source, which suits Brian2's sums
        made.connect(i=entries.col, j=entries.row)
        made.w, made.summed_updaters[f"{name}_sum_post"].order = entries.data, order
        return made

    (cells, relays), linked = start.afferent.shape, "1 (linked)"
    retina = group("retina", patterns.shape[1], "rate : 1")
    retina.namespace["shown"] = brian2.TimedArray(patterns, PATTERN, name="shown")
    retina.namespace["cycle"] = len(patterns) * PATTERN
    retina.run_regularly("rate = shown((t + 8 * ms) % cycle, i)", name="show")
    linear = group("linear", relays, "rate : 1", "fields_sum : 1")
    linear.run_regularly("rate = clip(fields_sum, 0, inf)", when="groups", order=-8, name="rectify")
    lgn = group("lgn", relays, "rate : 1", "pool_sum : 1", f"first : {linked}")
    lgn.first = brian2.linked_var(linear, "rate")
    lgn.run_regularly(
        "rate = first / (0.11 + pool_sum / 0.11)", when="groups", order=-6, name="gain"
    )
    dendrites = group("dendrites", cells, "afferent_sum : 1", "total : 1", f"rate : {linked}")
    names = "rate", "threshold", "average", "total", "excitatory_sum", "inhibitory_sum"
    variables = *(f"{name} : 1" for name in names), f"feed : {linked}"
    v1 = group("v1", cells, *variables, clock=brian2.Clock(1 * ms, name="fast"))
    v1.feed, dendrites.rate = (
        brian2.linked_var(dendrites, "afferent_sum"),
        brian2.linked_var(v1, "rate"),
    )
    v1.threshold, v1.average = start.threshold, start.mean
    settle = "rate = clip(feed + excitatory_sum + inhibitory_sum - threshold, 0, inf)"
    v1.run_regularly(settle, when="groups", name="settle")
    adapt = """average += int(t > 0 * ms) * 0.009 * (rate - average)
    threshold += int(t > 0 * ms) * 0.01 * (average - 0.024)
    rate = 0
    total = 0"""
    v1.run_regularly(adapt, dt=PATTERN, order=3, name="adapt")
    dendrites.run_regularly("total = 0", order=3, name="clear")
    members = [retina, linear, lgn, dendrites, v1]
    members.append(synapses("fields", retina, linear, start.fields, -9))
    members.append(synapses("pool", linear, lgn, start.pool, -7))
    members.append(synapses("excitatory", v1, v1, start.excitatory, -1))
    for made, rate, total in (
        (synapses("afferent", lgn, dendrites, start.afferent, -5), 1.5 * 0.1 / 137, 1.5),
        (synapses("inhibitory", v1, v1, start.inhibitory, -1), start.inhibitory_rate, -1.4),
    ):
        hebb = f"w += {float(rate)} * rate_pre * rate_post\ntotal_post += w"
        made.run_regularly(hebb, dt=PATTERN, order=1, name=f"{made.name}_hebb")
        made.run_regularly(
            f"w *= {total} / total_post", dt=PATTERN, order=2, name=f"{made.name}_scale"
        )
        members.append(made)
    return brian2.Network(members)


def _floor(copy: EverySynapse, rate: Array) -> float:
    """Time a plain pass over as many weights as an iteration has to read, in one array.

    Those are the afferents once, and the lateral weights of the active cells on 15 steps.
    """
    lateral = sum(np.diff(x.indptr)[rate > 0].sum() for x in (copy.excitatory, copy.inhibitory))
    afferents, laterals = np.ones(copy.afferent.nnz), np.ones(lateral)
    return best_time(lambda: [x @ x for x in (afferents, *[laterals] * 15)], 5)


def _compare(preset: str, timed: int) -> Iterator[Row]:
    network = GCAL(preset=preset).network
    retina, size = network["retina"], "default" if preset == "quick" else "paper's"
    network.run(WARM_UP * PATTERN, namespace={})
    gaussians, generator = retina.activity, np.random.default_rng(0)
    draw = gaussians.patterns(retina.sheet)
    patterns = np.array([draw(index, generator) for index in range(COMPARED)])
    copy = EverySynapse(network)
    plain = plain_brian(copy, patterns) if preset == "quick" else None

    retina.show(Frames(retina.sheet.to_image(patterns)))
    network.run(COMPARED * PATTERN, namespace={})
    retina.show(gaussians)
    rates = [copy.learn(pattern) for pattern in patterns]
    error = np.abs(rates[-1] - network["v1"].values()).max()
    if plain:
        plain.run(COMPARED * PATTERN, namespace={})
        plain_error = np.abs(plain["v1"].rate[:] - network["v1"].values()).max()

    def ours() -> float:
        return 1e3 * time_per_step(network, PATTERN, timed)

    def every_synapse() -> float:
        start = time.perf_counter()
        for pattern in patterns:
            copy.learn(pattern)
        return 1e3 * (time.perf_counter() - start) / COMPARED

    times = in_turn(ours, every_synapse, 3)
    yield Row(f"GCAL, {size} size: a loop over every synapse", *times, "ms", 4, error)
    floor = 1e3 * np.mean([_floor(copy, rate) for rate in rates])
    yield Row("  one read of the weights that count, against ours", floor, times[0], "ms")
    synapses = copy.afferent.nnz + copy.excitatory.nnz + copy.inhibitory.nnz
    yield Row("  an iteration, for each synapse", 1e6 * times[0] / synapses, None, "ns")
    if plain:
        times = in_turn(ours, lambda: 1e3 * time_per_step(plain, PATTERN, COMPARED), 3)
        yield Row(f"GCAL, {size} size: plain Brian2", *times, "ms", 10, plain_error)


def measure() -> Iterator[Row]:
    """Time an iteration at both sizes, and take the peak memory of a saved run with a lookup."""
    brian2.prefs.codegen.target = "cython"
    yield from _compare("quick", 200)
    yield from _compare("paper", 10)
    for preset, size, ceiling in (("quick", "1.7", None), ("paper", "43", 2500)):
        memory = peak_memory(RUN_AND_LOOK_UP.format(preset=preset))
        yield Row(f"GCAL, {size} million synapses: peak memory", memory, None, "MB", ceiling)


if __name__ == "__main__":
    sys.exit(not show(measure()))
