"""Run a batch, block by block, and collect what is to be kept."""

import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from typing import Any

import brian2
import numpy as np
from brian2.core.variables import ArrayVariable
from tqdm.auto import tqdm

from netsim import internals
from netsim.arrays import Array
from netsim.checks import one_of, positive
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.matching import OtherStructureError
from netsim.engine.graph.operations import Call
from netsim.engine.graph.step import Graph
from netsim.engine.llvm.threads import ThreadPool
from netsim.engine.passes.compilable import leave_to_brian
from netsim.engine.passes.pipeline import BATCH_PASSES, optimised
from netsim.errors import DivergenceError, ParameterError
from netsim.machine import available_threads, require_memory
from netsim.simulation.batches.blocks import Blocks, InTurn, Together
from netsim.simulation.batches.names import Kept, Named
from netsim.simulation.batches.result import Batch
from netsim.simulation.batches.steady import Settling, Windows
from netsim.simulation.batches.variation import Variation
from netsim.simulation.parts import seconds

_SAME_TIME = 1e-9  # as a share of the duration
_NAMED = 10  # diverged members, in the warning
_WAY_OUT = "Weaken the excitation, or shorten the time step."


def members_by_name(network: Any) -> dict[str, brian2.BrianObject]:
    """Return the parts, and the user's own groups."""
    own = filter(internals.holds_model_variables, network.objects)
    return {**{group.name: group for group in own}, **network.parts}


def kept_variables(network: Any, keep: Any, namespace: dict[str, Any]) -> dict[str, Kept]:
    """Resolve what `Network.run_batch` takes as `keep`."""
    members = members_by_name(network)
    if keep is None:
        groups = {
            name: getattr(part, "__dict__", {}).get("group") for name, part in members.items()
        }
        keep = [
            f"{name}.rate" for name, x in groups.items() if x is not None and "rate" in x.variables
        ]
    chosen = (
        keep
        if isinstance(keep, Mapping)
        else dict.fromkeys([keep] if isinstance(keep, str) else keep)
    )
    if not chosen:
        raise ParameterError('There is nothing to keep. Name variables, as in keep=["v1.rate"].')
    return {
        x: Kept(Named.find(x, members), y, network.reader, namespace) for x, y in chosen.items()
    }


def sample_times(duration: float, every: brian2.Quantity | None, kept: Iterable[Kept]) -> Array:
    """Return the seconds from the start at which samples are taken."""
    if every is None:
        return np.array([duration])
    interval = seconds("every", every)
    for name, count in (
        ("the duration is no multiple of that", duration / interval),
        *(
            (f"that is no multiple of the step of {x.named.name!r}", x.steps_in(interval))
            for x in kept
        ),
    ):
        if abs(count - round(count)) > 1e-6 or count < 0.5:
            raise ParameterError(f"every is {every!s}, but {name}. Choose another interval.")
    return np.linspace(interval, duration, round(duration / interval))


def run_batch(
    network: Any,
    duration: float,
    *,
    vary: Mapping[str, Any] | None,
    seeds: Iterable[int] | None,
    fresh_noise: bool,
    keep: Any,
    every: brian2.Quantity | None,
    until_steady: float | None,
    on_divergence: str,
    progress: bool,
    namespace: dict[str, Any],
) -> Batch:
    """Do the work of `Network.run_batch`."""
    if not isinstance(vary, Mapping | None):
        raise ParameterError(
            f'vary is a {type(vary).__name__}, but must be like {{"v1.drive": drives}}.'
        )
    stops = one_of("on_divergence", on_divergence, ("warn", "raise")) == "raise"
    tolerance = None if until_steady is None else positive("until_steady", until_steady)
    members = members_by_name(network)
    varied = {Named.find(name, members): values for name, values in (vary or {}).items()}
    with ExitStack() as scope:
        variation = Variation(network, varied, seeds, fresh_noise, namespace, scope)
        kept = kept_variables(network, keep, namespace)
        times, graph = (
            sample_times(duration, every, kept.values()),
            _graph(network, varied, namespace),
        )
        windows = None if tolerance is None else _windows(network, graph, duration)
        values = sum(item.size for item in kept.values()) * variation.count * times.size
        require_memory(8 * values, f"Keeping {values:,} values", "Keep fewer cells or samples.")
        bar = tqdm(
            total=variation.count,
            unit="member",
            delay=2,
            disable=None if progress else True,
            bar_format=_BAR,
        )
        scope.enter_context(bar)
        collect = partial(_Collection, kept, times, windows, tolerance, variation.count, bar)
        try:
            batch = collect().run(_together(network, graph, variation, kept, scope), stops)
        except OtherStructureError:
            ahead = None if windows else times
            batch = collect().run(
                InTurn(network, variation, namespace, ahead, kept.values()), stops
            )
    if (lost := np.flatnonzero(batch.diverged)).size:
        listed = ", ".join(map(str, lost[:_NAMED])) + ", ..." * (lost.size > _NAMED)
        warnings.warn(
            f"{lost.size} of {variation.count} members diverged, and give NaN: {listed}. They are "
            f"marked in .diverged. {_WAY_OUT}",
            RuntimeWarning,
            stacklevel=3,
        )
    return batch if every is not None else batch.at_the_end()


_BAR = "{l_bar}{bar}| {n:.0f}/{total} members [{elapsed}<{remaining}]"


def _graph(network: Any, varied: Iterable[Named], namespace: dict[str, Any]) -> Graph:
    """Return the declared graph, once every projection has the synapses that it needs."""
    stored = frozenset(x.stored() for x in varied if x.variable is not None)
    while True:
        graph: Graph = network.checked_graph(namespace).without_monitors()
        if not (lacking := optimised(graph.varying(stored), BATCH_PASSES[:3]).lacking):
            return graph
        for build in lacking:
            build()


def _windows(network: Any, graph: Graph, duration: float) -> Windows:
    groups = filter(internals.holds_model_variables, network.scheduled())
    own = {x for group in groups for x in group.variables.values() if isinstance(x, ArrayVariable)}
    delay = max((part.longest_delay() for part in network.parts.values()), default=0)
    return Windows(graph, [Buffer(x) for x in own if not x.read_only], duration, delay)


def _together(
    network: Any, graph: Graph, variation: Variation, kept: Mapping[str, Kept], scope: ExitStack
) -> Blocks:
    """Return the blocks that run in lockstep. Python works on the network's own arrays alone."""
    if network.engine == "brian":
        raise OtherStructureError
    read = [buffer for item in kept.values() for buffer in item.statements.reads]
    own, clocks = (
        partial(variation.values, graph, readers=read),
        {x.clock for x in network.scheduled()},
    )
    if network.engine == "jax":
        from netsim.simulation.batches.with_jax import OnDevice

        return OnDevice(graph, clocks, own, variation.count, network.t_)
    if any(isinstance(node.operation, Call) for node in leave_to_brian(graph).nodes):
        raise OtherStructureError
    scope.enter_context((pool := ThreadPool(available_threads)).working())
    return Together(graph, clocks, own, variation.count, (network.tables, pool), network.t_)


class _Collection:
    """The samples of one batch, as they come in."""

    def __init__(
        self,
        kept: Mapping[str, Kept],
        times: Array,
        windows: Windows | None,
        tolerance: float | None,
        count: int,
        bar: Any,
    ) -> None:
        self._kept, self._times, self._windows, self._tolerance = kept, times, windows, tolerance
        self._count, self._bar = count, bar
        arrays = {name: np.empty((count, times.size, x.size)) for name, x in kept.items()}
        sheets = {name: x.named.sheet for name, x in kept.items() if x.is_whole and x.named.sheet}
        self._batch = Batch(arrays, sheets, times, count)

    def run(self, blocks: Blocks, stops: bool) -> Batch:
        """Take all members through their run. If it `stops`, one that diverges is an error."""
        first = 0
        while first < self._count:
            members = slice(first, first + blocks.start(first))
            self._follow(blocks, members)
            if stops and (lost := self._batch.diverged[members]).any():
                error = DivergenceError(
                    f"Member {first + lost.argmax()} of the batch diverged. {_WAY_OUT}"
                )
                error.member = first + int(lost.argmax())
                raise error
            self._tell(members, self._times[-1])
            first = members.stop
        return self._batch

    def _tell(self, members: slice, seconds: float) -> None:
        done = members.start + (members.stop - members.start) * seconds / self._times[-1]
        self._bar.update(done - self._bar.n)

    def _follow(self, blocks: Blocks, members: slice) -> None:
        batch, windows, size = self._batch, self._windows, members.stop - members.start
        going, sample = np.ones(size, bool), 0
        look: Callable[[Any], Array] | None = None
        if windows is not None and self._tolerance is not None:
            look = Settling(windows.watched, self._tolerance, size).look
        for now, is_sample, is_window in _moments(self._times, windows.times if windows else ()):
            blocks.advance(now, partial(self._tell, members))
            lost, settled = going & blocks.failed, np.zeros(size, bool)
            if look and windows and is_window:
                settled = look(blocks.values) & going & ~lost
                settled &= windows.may_stop or now == self._times[-1]
            for name, item in self._kept.items() if is_sample or settled.any() else ():
                found, own = item.read(blocks.values), batch[name][members]
                if is_sample:
                    np.copyto(own[:, sample], found, where=going[:, None])
                if settled.any():
                    rows = np.broadcast_to(found, (size, item.size))
                    own[settled, sample:] = rows[settled, None]
            for values in batch.values() if lost.any() else ():
                values[members][lost, sample:] = np.nan
            batch.steady[members] |= settled
            batch.diverged[members] |= lost
            going, sample = going & ~(settled | lost), sample + is_sample
            blocks.stop(~going)
            if not going.any():
                return


def _moments(samples: Array, windows: Sequence[float] | Array) -> list[tuple[float, bool, bool]]:
    """Merge the times to stop at. Each says whether it ends a sample, and whether a window."""
    unit = samples[-1] * _SAME_TIME
    sampled, looked = ({round(x / unit): x for x in times} for times in (samples, windows))
    return [(y, x in sampled, x in looked) for x, y in sorted((looked | sampled).items())]
