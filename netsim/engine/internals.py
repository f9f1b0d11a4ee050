"""All that netsim uses of Brian2's private parts. Each docstring says why no public way serves.

``tests/netsim/engine/test_internals.py`` tries each one, so a failure there names what a new
version of Brian2 has changed.
"""

import ctypes
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import brian2
import numpy as np
from brian2.codegen.generators import cython_generator
from brian2.codegen.generators.numpy_generator import NumpyCodeGenerator
from brian2.codegen.runtime.numpy_rt import NumpyCodeObject
from brian2.codegen.statements import Statement
from brian2.codegen.translation import make_statements
from brian2.core.base import BrianObjectException
from brian2.core.variables import ArrayVariable, Variable
from brian2.input import timedarray
from brian2.synapses.synapses import SynapticPathway

from netsim.arrays import Array, Arrays, aligned

# Code


class Parsed(NamedTuple):
    """A runner's statements, what its names stand for, and the flags that guard its writes."""

    shared: list[Statement]
    each: list[Statement]
    variables: Mapping[str, Any]
    indices: Mapping[str, str]
    conditions: Mapping[str, str]


class _FoundError(Exception):
    pass


class _Reader(NumpyCodeGenerator):
    def translate(self, code: dict[None, str], dtype: type) -> None:
        shared, each = make_statements(code[None], self.variables, dtype, optimise=True)
        conditions = self.get_conditional_write_vars()
        raise _FoundError(Parsed(shared, each, self.variables, self.variable_indices, conditions))


class _Reading(NumpyCodeObject):
    generator_class = _Reader


def parse(runner: brian2.CodeRunner, namespace: dict[str, Any]) -> Parsed | None:
    """Return what a runner would do, if anything. Brian2 hands that only to a code generator."""
    chosen, runner.codeobj_class = runner.codeobj_class, _Reading
    try:
        if runner.template == "summed_variable":  # which checks its units there
            runner.before_run(namespace)
        else:
            runner.create_default_code_object(namespace)
    except _FoundError as found:
        return found.args[0]  # type: ignore[no-any-return]
    finally:
        runner.codeobj_class = chosen
    return None


def start(member: brian2.BrianObject, namespace: dict[str, Any]) -> None:
    """Get one object ready to run. A network does that only for all of them at once."""
    try:
        member.before_run(namespace)
    except Exception as error:
        raise BrianObjectException("An error occurred when preparing an object.", member) from error


@contextmanager
def passed_over(members: Iterable[brian2.BrianObject]) -> Iterator[None]:
    """Switch objects off for a moment. Setting ``active`` would overwrite it in their contents."""
    hidden = [member for member in members if member.active]
    for member in hidden:
        member._active = False
    try:
        yield
    finally:
        for member in hidden:
            member._active = True


def group_of(runner: brian2.CodeRunner) -> brian2.Group:
    """Return the group whose code a runner runs. The runner offers only a weak proxy."""
    return runner.group.__repr__.__self__


def set_clock(member: brian2.BrianObject, clock: brian2.Clock) -> None:
    """Move an object to another clock. A summed variable cannot be given one."""
    member._clock = clock


def rebind(group: brian2.Group, name: str, variable: Variable, index: str) -> None:
    """Let `name` mean ``variable[index]``. ``add_reference`` keeps old names, refuses links."""
    group.variables._variables[name] = variable
    group.variables.indices[name] = index


def ticks_in_a_row(table: brian2.TimedArray, group: brian2.Group) -> int:
    """Return how finely a table's step is divided for rounding. Only generated code is told."""
    return int(timedarray._find_K(group.clock.dt_, table.dt))


def align(variable: Variable | None) -> None:
    """Move a new variable of the cells to the start of a cache line. Brian2 allocates it itself."""
    arrays = brian2.get_device().arrays
    if isinstance(variable, ArrayVariable) and isinstance(arrays[variable], np.ndarray):
        arrays[variable] = aligned(arrays[variable])


# Networks and clocks


def owner(member: brian2.BrianObject) -> object:
    """Return the ``id`` of the network that an object belongs to, or None. It has no getter."""
    return member._network


def claim(member: brian2.BrianObject, network: object) -> None:
    """Give an object to the network with this ``id``, or Brian2 warns that it was never used."""
    member._network = network


def stopping(network: brian2.Network) -> bool:
    """Say whether ``stop`` has been called. Only Brian2's own loop is told."""
    return bool(network._stopped or brian2.Network._globally_stopped)


def end_run() -> None:
    """Mark the run as over, which Brian2 2.9 forgets after an exception."""
    brian2.Network._globally_running = False


def current_clocks(network: brian2.Network) -> set[brian2.Clock]:
    """Return the clocks that Brian2's loop will advance next. It does not say which."""
    return set(network._clocks if len(network._clocks) == 1 else network._nextclocks()[1])


def last_step(clock: brian2.Clock) -> int:
    """Return the step at which a clock's run ends. ``set_interval`` does not return it."""
    return int(clock._i_end)


def set_time(clock: brian2.Clock, time: brian2.Quantity) -> None:
    """Set a clock. Brian2 does so only within a run, or from its own stored state."""
    clock.set_interval(time, time)


def set_profile(network: brian2.Network, times: Mapping[str, float]) -> None:
    """Fill ``profiling_info``, which cannot be assigned, with seconds by name."""
    network._profiling_info = [(name, time * brian2.second) for name, time in times.items()]


def warn_of_invalid_values(group: brian2.Group) -> None:
    """Give the warning about NaN that Brian2 gives only for the objects in its own loop."""
    group._check_for_invalid_states()


# Synapses and events


def ends(synapses: brian2.Synapses) -> tuple[Array, Array]:
    """Return each synapse's source and target in whole groups. ``i`` and ``j`` make copies."""
    pre, post = (synapses.variables[f"_synaptic_{side}"].get_value() for side in ("pre", "post"))
    return pre, post


def rewire(synapses: brian2.Synapses, count: int, blocks: Iterable[tuple[Array, Array]]) -> None:
    """Replace the synapses by `count` of them, whose ends come in `blocks`.

    ``connect`` cannot remove any, and at its peak takes three times their memory.
    """
    for variable in synapses._registered_variables:
        variable.get_value()[count:] = 0  # or a later `connect` would find the old values
        variable.resize(count)
    synapses.variables["N"].set_value(count)
    (pre, post), filled = ends(synapses), 0
    for block in blocks:
        place = slice(filled, filled := filled + block[0].size)
        pre[place], post[place] = block
    for name in ("N_incoming", "N_outgoing"):
        synapses.variables[name].get_value()[:] = 0
    synapses._update_synapse_numbers(0)
    synapses._connect_called = True


def pathways(synapses: brian2.Synapses) -> dict[str, SynapticPathway]:
    """Return the pathways by name. They are public only as attributes, one by one."""
    return {pathway.objname: pathway for pathway in synapses._pathways}


def share_delays(pathway: SynapticPathway, other: SynapticPathway) -> None:
    """Let a pathway use the delays of `other`. Each one keeps its own, and cannot be linked."""
    pathway.synapses.unregister_variable(pathway.variables["delay"])
    pathway._delays = other.variables["delay"]
    rebind(pathway, "delay", pathway._delays, other.variables.indices["delay"])


def event_list(group: brian2.Group, event: str = "spike") -> ArrayVariable:
    """Return the cells that fired in this step, with their number last. Only monitors get it."""
    return group.variables[f"_{event}space"]


def in_flight(pathway: SynapticPathway) -> list[list[int]]:
    """List the synapses that spikes will reach in each coming step. The queue shows only one."""
    # Preparing the queue converts it to a changed dt, and one synapse is enough for that.
    first = (x.get_value()[:1] for x in (pathway.variables["delay"], pathway.synapse_sources))
    if len(pathway.synapses):
        pathway.queue.prepare(next(first), pathway.source.clock.dt_, next(first))
    offset, slots = pathway.queue._full_state()
    return [list(slot) for slot in (*slots[offset:], *slots[:offset])]


def set_in_flight(pathway: SynapticPathway, slots: Sequence[Sequence[int]]) -> None:
    """Take back what `in_flight` returned."""
    pathway.queue._restore_from_full_state((0, [list(slot) for slot in slots] or [[]]))


# State


def has_state(member: object) -> bool:
    """Say whether ``store`` keeps anything of an object."""
    return hasattr(member, "_full_state")


def full_state(member: Any) -> dict[str, Any]:
    """Return what ``store`` keeps of one object. Brian2 gives it only for all, as a pickle."""
    return member._full_state()  # type: ignore[no-any-return]


def set_full_state(member: Any, state: dict[str, Any]) -> None:
    """Take back what `full_state` returned."""
    member._restore_from_full_state(state)


class Keeper(brian2.BrianObject):
    """Has ``store`` and ``restore`` carry its `content`. The hooks for that are private."""

    content: Any = None

    def _full_state(self) -> Any:
        return self.content

    def _restore_from_full_state(self, state: Any) -> None:
        self.content = state


_BUFFERS = ("rand", "randn")


def noise() -> Arrays:
    """Copy the state of Brian2's random numbers, those that Cython has drawn ahead included.

    ``get_random_state`` of Brian2 2.9 gives only the address of those.
    """
    _, words, position, has_spare, spare = np.random.get_state()  # type: ignore[misc]  # noqa: NPY002
    state = {"words": np.array(words), "place": np.array([position, has_spare, spare], float)}
    for name in _BUFFERS:
        used = getattr(brian2.get_device(), f"{name}_buffer_index")[0]
        state[name] = _buffer(name)[used:].copy() if used else np.empty(0)
    return state


def set_noise(state: Arrays) -> None:
    """Take back what `noise` returned."""
    position, has_spare, spare = state["place"]
    np.random.set_state(("MT19937", state["words"], int(position), int(has_spare), spare))  # noqa: NPY002
    for name in _BUFFERS:
        left = state[name].size
        getattr(brian2.get_device(), f"{name}_buffer_index")[0] = (
            -left % cython_generator._BUFFER_SIZE
        )
        if left:
            _buffer(name)[-left:] = state[name]


def _buffer(name: str) -> Array:
    buffer, size = getattr(brian2.get_device(), f"{name}_buffer"), cython_generator._BUFFER_SIZE
    if buffer.size == size:
        return buffer  # type: ignore[no-any-return]
    if not buffer[0]:  # Brian2 will hand this memory to the C library's `free`
        allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_size_t)
        buffer[0] = allocate(("PyMem_RawMalloc", ctypes.pythonapi))(8 * size)
    return np.ctypeslib.as_array((ctypes.c_double * size).from_address(int(buffer[0])))
