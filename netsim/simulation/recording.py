"""A monitor that writes to disk."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from pathlib import Path
from typing import Any

import brian2
import numpy as np
from brian2.core.variables import ArrayVariable

from netsim.arrays import Array, ArrayLike, Arrays, from_json, json_array, read_only
from netsim.checks import finite_array, one_of
from netsim.engine.graph.buffers import TYPES, Buffer
from netsim.engine.graph.operations import Call, Operation
from netsim.engine.graph.programs import OWN, stated
from netsim.engine.graph.recording import RecordStates, Sink
from netsim.errors import ParameterError
from netsim.simulation.context import Context
from netsim.simulation.parts import Part, Step, checked_name, seconds, view
from netsim.storage.files import unwritten
from netsim.storage.samples import PIECE_BYTES, Samples
from netsim.storage.tape import Tape


class Recording(Part):
    """Samples of one variable, written to disk in pieces so that memory stays flat.

    Like a ``StateMonitor`` it samples at the start of a step, and ``restore`` winds it back. The
    samples are in the run folder during `Experiment.run`, and otherwise in a temporary file
    (``TMPDIR``) until `save`.

    Parameters
    ----------
    source
        A Brian2 group or synapses, such as ``v1.group`` or ``lateral.synapses``.
    variable
        A variable that `source` stores.
    record
        Indices of neurons or synapses; by default all.
    every
        The time between samples; by default each step of `source`.
    dtype
        For example ``"float32"``, to halve the size. By default that of the variable. A value
        that the type cannot hold stops the run.
    name
        Unique within a network, and the key in `Result.recordings`.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import RatePopulation
    >>> v1 = RatePopulation(Sheet(2), tau=2 * ms)
    >>> v1.group.drive = 1
    >>> rates = Recording(v1.group, "rate", record=[0])
    >>> Network(v1, rates).run(3 * ms)
    >>> rates.values.tolist()
    [[0.0], [0.5], [0.75]]
    """

    observes = True

    time_shift = 0.0
    """Seconds that are added to each sample's time. Trials use it to follow one another."""

    def __init__(
        self,
        source: brian2.Group,
        variable: str,
        *,
        record: ArrayLike | None = None,
        every: brian2.Quantity | None = None,
        dtype: str | type | np.dtype | None = None,
        name: str = "recording",
    ) -> None:
        values = view(source, one_of("variable to record", variable, _stored_variables(source)))
        indices = _checked_indices(record, values.size)
        self._kind = values.dtype if dtype is None else _checked_type(dtype)
        clock = source.clock
        if every is not None:
            seconds("every", every)
            clock = brian2.Clock(every, name=f"{checked_name(name)}_clock")
        super().__init__(name, clock)
        self.source, self.variable = source, variable
        self.add_dependency(source)
        self._step = Step(f"{name}_sample", clock, when="before_start")
        self.contained_objects.append(self._step)
        self._is_narrow, self._largest = not np.can_cast(values.dtype, self._kind), 0.0
        self.choose_indices(indices)

    def choose_indices(self, indices: Array) -> None:
        """Begin again, with these neurons or synapses."""
        self.indices = read_only(indices)
        row = np.dtype([("t", np.float64), ("values", self._kind, indices.shape)], align=True)
        self._piece = np.zeros(max(PIECE_BYTES // row.itemsize, 1), row)
        self._times, self._values = self._piece["t"], self._piece["values"]
        self._waiting = 0  # samples in the piece
        with self._writing():
            self._tape = Tape()

    def clear(self) -> None:
        """Forget all samples."""
        self._waiting = 0
        self._tape.go_to(0, 0)

    @property
    def count(self) -> int:
        """The number of samples so far."""
        return self._tape.size // self._piece.itemsize + self._waiting

    @property
    def t(self) -> Array:
        """The time of each sample in seconds; shape (samples,)."""
        return self.samples().t

    @property
    def values(self) -> Array:
        """The samples in SI units, read from disk as they are used; shape (samples, indices)."""
        return self.samples().values

    def samples(self) -> Samples:
        """Return all that has been recorded so far."""
        self._flush()
        rows = self._tape.rows(self._piece.dtype)
        return Samples(self.variable, self.indices, rows["t"], rows["values"])

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an HDF5 file with the datasets ``t``, ``values`` and ``indices``."""
        self.samples().save(path, overwrite=overwrite)

    def sample(self) -> None:
        """Take a sample now, such as of the state in which a run ended."""
        self._sample_at(self.source.clock)

    def _sample_at(self, clock: brian2.Clock) -> None:
        values = view(self.source, self.variable)[None, self.indices]
        self._append(1, {"t": view(clock, "t"), "values": values})

    def prepare(self, network: Context) -> None:
        """Switch the sampling on."""
        self._step.use(self._sampling() if self.active else None)

    def _sampling(self) -> Operation:
        values = Buffer(self.source.variables[self.variable])
        indices = _checked_indices(self.indices, values.values.size)  # synapses may have gone
        if values.dtype not in TYPES:
            return Call(partial(self._sample_at, self.clock), frozenset(), label="records")
        return RecordStates(
            Sink(self._append, {"values": values.dtype}),
            stated(["_to_record_values = values"], {OWN: {"values": values}}),
            Buffer.of(indices.astype(np.int32)),
            Buffer(self.clock.variables["t"]),
        )

    def _append(self, count: int, rows: Arrays) -> None:
        """Take samples, up to the first that the type cannot hold."""
        times, values = rows["t"] + self.time_shift, rows["values"]
        wrong = np.argwhere(self._is_spoilt(values) if self._is_narrow else np.zeros((0, 0)))
        done, count = 0, wrong[0][0] if len(wrong) else count
        while done < count:
            if self._waiting == len(self._piece):
                self._flush()
            more = min(count - done, len(self._piece) - self._waiting)
            new, room = slice(done, done + more), slice(self._waiting, self._waiting + more)
            self._times[room], self._values[room] = times[new], values[new]
            done, self._waiting = new.stop, room.stop
        if len(wrong):
            raise ParameterError(
                f"{self.name!r} cannot hold {self.variable} = {values[*wrong[0]]:g} as "
                f"{self._kind}. Record with a wider dtype, or leave dtype out."
            )

    def _is_spoilt(self, values: Array) -> Array:
        """Say which values would lose more than the type's rounding; shape (samples, indices)."""
        with np.errstate(over="ignore", invalid="ignore"):
            errors = np.abs(values.astype(self._kind).astype(float) - values)
        if self._kind.kind != "f":
            return errors != 0  # type: ignore[no-any-return]
        finite = np.isfinite(values)
        sizes = np.abs(values).max(axis=1, where=finite, initial=self._largest)
        largest = np.maximum.accumulate(np.maximum(sizes, 1e-30))
        self._largest = largest[-1]
        return finite & ~(errors <= np.finfo(self._kind).eps * largest[:, None])  # type: ignore[no-any-return]

    def _flush(self) -> None:
        if self._waiting:
            with self._writing():
                self._tape.append(self._piece[: self._waiting].view(np.uint8))
            self._waiting = 0

    @contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise unwritten(f"the recording {self.name!r}", error) from error

    def keep_in(self, path: Path) -> None:
        """Make sure that the file `path` holds every sample, safely, and go on writing there."""
        self._flush()
        with self._writing():
            self._tape.keep_in(path)

    def read_from(self, path: Path) -> None:
        """Take the file that `keep_in` has left, in which `set_state` then finds its samples."""
        with self._writing():
            self._waiting, self._tape = 0, Tape(path)

    def _settings(self) -> dict[str, Any]:
        return {
            "variable": self.variable,
            "dtype": self._values.dtype.str,
            "every": None if self.clock is self.source.clock else float(self.clock.dt_),
        }

    def state(self) -> Arrays:
        """Return what is recorded and how many samples there are, but not the samples."""
        self._flush()
        return {
            "count": np.array(self.count),
            "checksum": np.array(self._tape.checksum),
            "indices": self.indices,
            "settings": json_array(self._settings()),
            "source": json_array(self.source.name),
        }

    def live_state(self) -> Tape:
        """Return the samples themselves, which later ones do not overwrite."""
        self._flush()
        return copy(self._tape)

    def set_live_state(self, live: Tape) -> None:
        """Take those samples back."""
        self._waiting, self._tape = 0, copy(live)

    def set_state(self, state: Arrays) -> None:
        """Go on after those samples if the file holds them, and otherwise start afresh."""
        self._flush()
        same = from_json(state["settings"]) == self._settings()
        same = same and np.array_equal(state["indices"], self.indices)
        size = int(state["count"]) * self._piece.itemsize if same else 0
        self._tape.go_to(size, int(state["checksum"]) if "checksum" in state else None)

    @staticmethod
    def from_state(network: brian2.Network, name: str, state: Arrays) -> "Recording | None":
        """Make the recording that had this `state`; None if `network` lacks its source."""
        try:
            source, settings = network[from_json(state["source"])], from_json(state["settings"])
        except KeyError:
            return None
        if settings["every"] is not None:
            settings["every"] *= brian2.second
        return Recording(source, record=state["indices"], name=name, **settings)


def recordings(network: Context) -> dict[str, Recording]:
    """Find a network's recordings, by name."""
    return {name: part for name, part in network.parts.items() if isinstance(part, Recording)}


def _stored_variables(source: Any) -> list[str]:
    if not isinstance(source, brian2.Group) or isinstance(source, brian2.Subgroup):
        raise ParameterError(
            f"A recording reads a whole Brian2 group, but got {type(source).__name__}. Give a "
            "population's .group or a projection's .synapses, and choose members with record=."
        )
    return [
        name
        for name, variable in source.variables.items()
        if isinstance(variable, ArrayVariable) and variable.owner.name == source.name
        if name[0] != "_" and not variable.read_only
    ]


def _checked_indices(record: ArrayLike | None, size: int) -> Array:
    indices = np.arange(size) if record is None or record is True else np.ravel(record)
    numbers = finite_array("record", indices)
    valid = (numbers >= 0) & (numbers < size) & (numbers == np.round(numbers))
    if indices.dtype == bool or not (valid.size and valid.all()):
        raise ParameterError(
            f"record is {np.array2string(indices, threshold=6)}, but must be one or more indices "
            f"from 0 to {size - 1}."
        )
    return numbers.astype(np.int64)


def _checked_type(dtype: Any) -> np.dtype:
    try:
        if np.dtype(dtype).kind in "biuf":
            return np.dtype(dtype)
    except TypeError:
        pass
    raise ParameterError(f"dtype is {dtype!r}, but must be a type of number, such as 'float32'.")
