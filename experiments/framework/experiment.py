"""The base class of every experiment."""

import os
import time
import warnings
from abc import abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from experiments.framework import catalogue, origin
from experiments.framework import checkpoint as checkpoints
from experiments.framework.base import ExperimentBase, ParametersT
from experiments.framework.changes import built_in_base, edit_check, starts_modified
from experiments.framework.checkpoint import DEFAULT_INTERVAL, Checkpoint
from experiments.framework.folder import (
    holds,
    refuse_existing,
    refuse_inputs,
    run_files,
    writing_to,
)
from experiments.framework.origin import INPUT_MAP
from experiments.framework.result import Plate, Result, label_cells, read_run, write_folder
from experiments.framework.run import Run
from experiments.framework.run_file import Record
from experiments.framework.summary import plain, versions
from netsim.arrays import Arrays
from netsim.checks import finite
from netsim.errors import NetsimError, ParameterError, StorageError
from netsim.maps.orientation_map import OrientationMap
from netsim.storage.hdf5 import RUN_FILE, storable

if TYPE_CHECKING:
    from netsim.simulation.network import Network
    from netsim.simulation.state import State


@dataclass(frozen=True)
class Outcome:
    """What `Experiment.simulate` found.

    Attributes
    ----------
    results
        Numbers, text and nested dictionaries for ``summary.json``. Use None for what is
        undefined; NaN is an error.
    arrays, maps
        Named arrays and orientation maps for ``run.h5``. The first map is the run's own.
    notes
        Sentences that the user should read.

    Examples
    --------
    >>> Outcome({"mean_rate": 2.5}, notes=["One trial only."]).results
    {'mean_rate': 2.5}
    """

    results: dict[str, Any]
    arrays: Arrays = field(default_factory=dict)
    maps: dict[str, OrientationMap] = field(default_factory=dict)
    notes: Sequence[str] = ()


class _Trace(NamedTuple):
    """The states in which a run found and left a network.

    `start` is None if building the network anew gives it, and `end` if it could not be read.
    """

    network: "Network"
    start: "State | None"
    end: "State | None"


class Experiment(ExperimentBase[ParametersT]):
    """A network, a protocol to run on it, and the figures of the outcome.

    A subclass sets `name`, `parameters_type` and perhaps `plates` and `account`, and defines
    `build`, `simulate` and perhaps `predict`; ``netsim new`` writes an example. If it gains a
    parameter whose default changes what it did before, `former_values` gives the value that saved
    runs without that parameter are read with.

    Parameters
    ----------
    orientation_map
        The map to work on, for experiments that take one.
    preset
        ``"quick"`` or ``"paper"``. Both have the paper's model; the first does less of it.
    seed
        Source of all randomness.
    engine
        ``"fast"``, ``"brian"`` or ``"jax"``.
    **parameters
        Values that replace the preset's.

    Examples
    --------
    >>> from experiments import RingAttractor
    >>> experiment = RingAttractor(seed=1, j2=4)
    >>> experiment.predict()["phase"]
    'marginal'
    """

    plates: ClassVar[Sequence[Plate]] = ()
    _last_run: "_Trace | None" = None

    @abstractmethod
    def simulate(self, run: Run) -> Outcome:
        """Run the protocol on `network`, with long work in `Run.repeat` or `Run.develop`."""

    def predict(self) -> dict[str, Any]:
        """Return the theory's predictions, without simulating. ``netsim theory`` prints them."""
        if (base := built_in_base(self)) is None:
            raise ParameterError(
                f"{self.name} has no theory. Give its class a method predict that returns a "
                "dictionary."
            )
        # A class with a method of its own may start from the built-in model's predictions.
        if type(self).predict is Experiment.predict and starts_modified(self):
            raise ParameterError(
                f"This model is not that of {base.name}, so that theory does not apply. Give its "
                f"class a method predict, or ask {base.__name__} for the unmodified model's."
            )
        return catalogue.find(base.name).predict(self.parameters, self.seed, self.orientation_map)

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        accept_changes: bool = False,
        checkpoint_every: float = DEFAULT_INTERVAL,
        progress: bool = True,
    ) -> Result:
        """Run the protocol on the network as it stands.

        If the experiment has run before, to the end or not, that run's changes to the network are
        undone first. So it gives the same result again, or shows the effect of your edits since.

        Parameters
        ----------
        out
            A folder for the run and its checkpoints. It is checked before the work starts.
        overwrite
            Whether to replace a run that the folder already holds, once this one is complete.
        resume
            Whether to go on with the run in the folder, or return it if it is complete. If there
            is none, one starts. So a script that is killed can simply be started again.
        accept_changes
            Whether to resume although the code has changed. The run's notes then say so.
        checkpoint_every
            Seconds of real time between checkpoints; 0 writes one after every step.
        progress
            Whether to show progress on standard error.
        """
        if (interval := finite("checkpoint_every", checkpoint_every)) < 0:
            raise ParameterError(f"checkpoint_every is {interval:g}, but must be 0 or more.")
        if resume and (overwrite or out is None):
            raise ParameterError("To resume, give a folder, and do not ask to overwrite it.")
        self._code = origin.code_of(type(self))
        if out is None:
            return self._carry_out(progress)
        folder = Path(out)
        with writing_to(folder):
            if resume and checkpoints.unfinished(folder):
                checkpoint = Checkpoint.latest(folder, interval)
                origin.require_same(folder, checkpoint.start, self, self._settings())
                checkpoint.accepted = [] if accept_changes else None
                checkpoint.refuse(
                    origin.code_changes(checkpoint.start.summary.get("code"), self._code)
                )
                return self._complete(folder, checkpoint, progress)
            if resume and holds(folder, RUN_FILE):
                record = read_run(folder)
                origin.require_same(folder, record, self, self._settings())
                changes = origin.code_changes(record.summary.get("code", self._code), self._code)
                if changes and not accept_changes:
                    raise StorageError(
                        f"The run in {folder} {changes[0]}. Choose another folder. "
                        f"{checkpoints.ACCEPTING}"
                    )
                if not checkpoints.finished(folder):
                    write_folder(folder, Result(record, type(self)))
                return Result(record, type(self))
            files = run_files(plate.name for plate in self.plates)
            refuse_inputs(folder, files, getattr(self.orientation_map, "sources", ()))
            if not overwrite:
                checkpoints.refuse_unfinished(folder)
                refuse_existing(folder, files)
            return self._start(folder, interval, progress)

    @classmethod
    def resume(
        cls, folder: str | os.PathLike[str], *, accept_changes: bool = False, progress: bool = True
    ) -> Result:
        """Complete the run in `folder`, with the settings, map and edits that it began with.

        ``Experiment.resume`` serves every built-in experiment; call it on your own class for yours.
        If your code has changed since the run began, that is refused without `accept_changes`.
        """
        folder, interval = Path(folder), DEFAULT_INTERVAL
        if checkpoints.unfinished(folder):
            record = checkpoints.read_start(folder)
            interval = record.summary["checkpoint_every"]
        elif holds(folder, RUN_FILE):
            record = read_run(folder)
        else:
            raise StorageError(
                f"There is no run to resume in {folder}. Give the folder that was named by --out. "
                "A run that stopped before it wrote anything has to be started again."
            )
        experiment_type = origin.find_type(record.summary, None if cls is Experiment else cls)
        if checkpoints.finished(folder):  # it may be in an archive that cannot be written to
            return Result(record, experiment_type)
        experiment = origin.rebuild(record, experiment_type)
        del record
        return experiment.run(
            folder,
            resume=True,
            accept_changes=accept_changes,
            checkpoint_every=interval,
            progress=progress,
        )

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Result:
        """Open a saved run of this experiment."""
        return Result.load(path, None if cls is Experiment else cls)

    @property
    def _given_maps(self) -> dict[str, OrientationMap]:
        return {} if self.orientation_map is None else {INPUT_MAP: self.orientation_map}

    def _settings(self) -> dict[str, Any]:
        """Describe the run as far as that is known before it starts."""
        return plain(
            {
                **origin.identity(type(self)),
                "preset": self.preset,
                "seed": self.seed,
                "engine": self._current_engine,
                "parameters": self.parameters.model_dump(mode="json"),
            }
        )

    def _start(self, folder: Path, interval: float, progress: bool) -> Result:
        settings = self._settings() | {"code": self._code, "versions": versions()}
        checkpoint = Checkpoint.new(folder, settings, self._given_maps, interval)
        refused = False
        try:
            if not self._is_built:  # otherwise it may have been edited, and the edits come first
                checkpoint.save_settings()
            return self._complete(folder, checkpoint, progress)
        except (NetsimError, MemoryError) as error:
            # Resuming would meet the same refusal. Unless much work is at stake, make room for a
            # run with better parameters.
            refused = not isinstance(error, StorageError) and checkpoint.seconds < DEFAULT_INTERVAL
            raise
        finally:
            if refused or not checkpoint.written:
                checkpoint.abandon()

    def _complete(self, folder: Path, checkpoint: Checkpoint, progress: bool) -> Result:
        result = self._carry_out(progress, checkpoint)
        write_folder(folder, result)
        checkpoints.discard(folder)
        return result

    def _carry_out(self, progress: bool, checkpoint: Checkpoint | None = None) -> Result:
        resumed = checkpoint is not None and bool(checkpoint.start.network)
        untouched = self._untouched = not (self._is_built or resumed)
        network, last = self.network, self._last_run
        for name, value in self._built_from.items():
            if getattr(self, name) != value:
                raise ParameterError(
                    f"{name} was changed after the network had been built, and the network does "
                    "not follow it. Make a new experiment."
                )
        is_again = last is not None and last.network is network and not resumed
        notes = self._rewind(last) if last is not None and is_again else []
        for note in notes:
            warnings.warn(note, stacklevel=3 if checkpoint is None else 5)
        if checkpoint is not None:
            checkpoint.begin(network, (type(self), *vars(self).values()))
        # No one can have edited a network that was built just now, so it needs no copy.
        start = None if untouched and network.seed == self.seed else network.state()
        edited = edit_check(self, start)
        end: Any = None
        try:
            record = self._record(progress, checkpoint, notes)
            end = record.network
        finally:
            self._untouched = False
            with suppress(Exception):  # it would hide the error that stopped the run
                end = end or network.state()
            self._last_run = _Trace(network, start, end)
        if checkpoint is not None and checkpoint.accepted:  # part of it ran with other code
            return Result(record, type(self), network, edited=lambda: True)
        return Result(record, type(self), network, edited=edited)

    def _rewind(self, last: _Trace) -> list[str]:
        from experiments.framework.rerunning import rewind

        if last.end is None:
            raise ParameterError(
                "This experiment's last run stopped in a state that cannot be read. Make a new "
                "experiment."
            )
        return rewind(last.network, last.start or self.build().state(), last.end)

    def _record(self, progress: bool, checkpoint: Checkpoint | None, notes: list[str]) -> Record:
        from netsim.simulation.recording import recordings

        start, network = time.monotonic(), self.network
        outcome = self.simulate(Run(self.seed, progress=progress, checkpoint=checkpoint))
        _check(outcome, self.name)
        label_cells(network, outcome.maps)
        given = self.orientation_map.notes if self.orientation_map else ()
        results = plain(outcome.results, "results")
        notes = [*given, *notes, *self.account.notes(results, self.parameters), *outcome.notes]
        if checkpoint is not None:
            notes += origin.version_notes(checkpoint.start.summary["versions"], versions())
            notes += [
                f"At first the run {x}, and went on with the change."
                for x in checkpoint.accepted or ()
            ]
        summary = self._settings() | {
            "code": self._code,
            "results": results,
            "notes": notes,
            "device": network.device,
            "plan": _plan(network),
            "run_time_s": round(checkpoint.seconds if checkpoint else time.monotonic() - start, 3),
            "versions": versions(),
        }
        return Record(
            plain(summary),
            storable(outcome.arrays),
            outcome.maps | self._given_maps,
            network.state(),
            {name: recording.samples() for name, recording in recordings(network).items()},
        )


def _plan(network: "Network") -> list[dict[str, str]] | None:
    """Return how the network runs, or None if that takes names which only the protocol knows."""
    try:
        return network.plan(namespace={}).rows()
    except Exception:  # Brian2 has several errors for that, and none is worth a finished run
        return None


def _check(outcome: Outcome, name: str) -> None:
    if not isinstance(outcome, Outcome):
        raise ParameterError(
            f"simulate of {name} returned {type(outcome).__name__}. Return an Outcome."
        )
    for key, item in outcome.maps.items():
        if key in (INPUT_MAP, "", ".") or "/" in key or not isinstance(item, OrientationMap):
            raise ParameterError(
                f"The outcome of {name} has {type(item).__name__} as its map {key!r}. Give an "
                f"OrientationMap, under a name that has no slash and is not {INPUT_MAP!r}."
            )
