"""The result of a run: in memory, and in its folder."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from experiments.framework import checkpoint, origin
from experiments.framework.account import Account, Row
from experiments.framework.base import ExperimentBase
from experiments.framework.drafts import drafting
from experiments.framework.folder import (
    INSPECTOR_FILE,
    REPORT_FILE,
    SUMMARY_FILE,
    holds,
    refuse_inputs,
    run_files,
    writing_to,
)
from experiments.framework.origin import INPUT_MAP
from experiments.framework.repeating import repetition
from experiments.framework.report import Picture, render
from experiments.framework.run_file import Record, read_record, write_record
from experiments.framework.summary import to_json
from netsim import display, journal
from netsim.arrays import Array, same_arrays
from netsim.checks import one_of
from netsim.errors import ParameterError, StorageError
from netsim.fingerprints import reachable
from netsim.maps.orientation_map import OrientationMap
from netsim.storage.files import write_text
from netsim.storage.hdf5 import RUN_FILE
from netsim.storage.tables import aligned

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from experiments.framework.inspector.subject import Subject
    from netsim.simulation.network import Network

_SUMMARY_KEYS = {"experiment", "preset", "seed", "engine", "parameters", "results"}


@dataclass(frozen=True)
class Plate:
    """A figure of a run, saved as ``<name>.png``. `draw` returns None if it does not apply.

    Examples
    --------
    >>> Plate("map", "The grown map.", lambda result: result.maps["grown"].plot().figure).name
    'map'
    """

    name: str
    caption: str
    draw: "Callable[[Result], Figure | None]"


class Result:
    """What an experiment found. ``result["name"]`` is one of its arrays.

    Printing it, or showing it in a notebook, gives the finding and the results that matter.

    Attributes
    ----------
    summary : dict
        The content of ``summary.json``.
    results : dict
        The headline numbers.
    arrays : dict of ndarray
    maps : dict of OrientationMap
    recordings : dict of Samples
        What each `Recording` in the network took.
    """

    def __init__(
        self,
        record: Record,
        experiment_type: type[ExperimentBase[Any]] | None = None,
        network: "Network | None" = None,
        *,
        edited: Callable[[], bool | None] = lambda: None,
    ) -> None:
        self._edited = edited
        self._record, self._type, self._network = record, experiment_type, network
        self.summary, self.arrays, self.maps = record.summary, record.arrays, record.maps
        self.results: dict[str, Any] = record.summary["results"]
        self.recordings = record.recordings

    def __repr__(self) -> str:
        return f"<Result of {self.summary['experiment']}, seed {self.summary['seed']}>"

    def __str__(self) -> str:
        header, rows = self._table()
        table = aligned([header, *rows] if rows else [])
        return "\n\n".join(filter(None, [self._title, self.finding, "\n".join(table)]))

    def _repr_html_(self) -> str:
        sentences = filter(None, [self.finding, *self.summary["notes"]])
        notes = display.table("", (), ([sentence] for sentence in sentences))
        return display.table(self._title, *self._table()) + notes

    def __getitem__(self, name: str) -> Array:
        return self.arrays[one_of("array", name, self.arrays)]

    @property
    def _experiment_type(self) -> type[ExperimentBase[Any]]:
        return self._type or origin.find_type(self.summary)

    @property
    def _account(self) -> Account:
        try:
            return self._experiment_type.account
        except ParameterError:  # the user's own, opened without its class
            return Account()

    @property
    def _title(self) -> str:
        title = "{experiment}: preset {preset}, seed {seed}, {engine} engine".format(**self.summary)
        return title + (f", {x:.3g} s" if (x := self.summary.get("run_time_s")) else "")

    def _table(self) -> tuple[list[str], list[tuple[str, ...]]]:
        rows: list[Row] = self._account.headlines(self.results)
        columns = 3 if any(row.theory for row in rows) else 2
        return ["", "This run", "Theory"][:columns], [row[:columns] for row in rows]

    @property
    def finding(self) -> str:
        """What the run found, in a sentence or two. It is empty if the experiment gives none."""
        try:
            return self._account.answer(self.results, self.parameters)
        except ParameterError:  # the class is not at hand, or has changed since
            return ""

    @property
    def parameters(self) -> Any:
        """The experiment's parameters, as its `Parameters` object."""
        return origin.parameters(self.summary, self._experiment_type)

    @property
    def network(self) -> "Network":
        """The live network. For a saved run it is rebuilt, in the state in which the run ended.

        Its recordings start empty. What was added to the network by hand is not rebuilt: until
        you add it again, or if the model's code has changed, the network refuses to run on.
        """
        if self._network is None:
            from experiments.framework.upgrading.state import upgraded

            experiment_type = self._experiment_type
            network = origin.rebuild(self._record, experiment_type).network
            state = upgraded(self._record.network, network)
            network.set_state(state, known=partial(reachable, experiment_type))
            label_cells(network, self.maps)
            self._network = network
        return self._network

    def figures(self) -> "dict[str, Figure]":
        """Draw the experiment's figures, by name."""
        return {plate.name: figure for plate, figure in self._drawn()}

    def save_figures(
        self,
        folder: str | os.PathLike[str],
        *,
        format: str = "pdf",
        width: str | float = "double",
        names: Collection[str] | None = None,
        overwrite: bool = False,
    ) -> list[Path]:
        """Write the figures at a journal's column width, as `netsim.save_figure` does.

        Parameters
        ----------
        folder
            Gets a file for each figure, such as ``overview.pdf``. Their paths are returned.
        format
            ``"pdf"``, ``"svg"`` or ``"png"``.
        width
            ``"single"`` (89 mm), ``"double"`` (183 mm), or millimetres from 80 to 300.
        names
            The figures to write, as `figures` names them. By default all.
        overwrite
            Whether files may be replaced.
        """
        folder, kind, size = Path(folder), journal.file_format(format), journal.millimetres(width)
        known = [plate.name for plate in self._experiment_type.plates]
        asked = [names] if isinstance(names, str) else names or ()
        files = {name: f"{one_of('figure', name, known)}.{kind}" for name in asked or known}
        from netsim.printing.saving import save_figure

        with writing_to(folder, files.values(), overwrite=overwrite):
            drawn = {plate.name: figure for plate, figure in self._drawn(files)}
            if absent := [name for name in asked if name not in drawn]:
                raise ParameterError(
                    f"The figure {absent[0]!r} does not apply to this run. Leave it out."
                )
            return [
                save_figure(figure, folder / files[name], width=size, overwrite=True)
                for name, figure in drawn.items()
            ]

    def _drawn(self, names: Collection[str] | None = None) -> "Iterator[tuple[Plate, Figure]]":
        from netsim.plots import lettered

        for plate in self._experiment_type.plates:
            if names is not None and plate.name not in names:
                continue
            # The theories' matrices are small, and NumPy's and SciPy's threads hinder each other.
            with threadpool_limits(1):
                figure = plate.draw(self)
            if figure is not None:
                yield plate, lettered(figure)

    def save_animation(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write a GIF of the map at each stage of its development, and return its path."""
        from netsim.maps.animation import save_animation

        if not (self.maps and "stages/z" in self.arrays):
            raise ParameterError(f"{self!r} grew no map. Give your maps to netsim.save_animation.")
        sheet = next(iter(self.maps.values())).sheet
        images = sheet.to_image(self["stages/z"])
        maps = [OrientationMap(z, pixel_size=sheet.pixel_size) for z in images]
        return save_animation(maps, path, times=self["stages/time"], overwrite=overwrite)

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> Path:
        """Write ``run.h5``, the summary, the figures and the pages; return ``report.html``."""
        folder, plates = Path(folder), self._experiment_type.plates
        files = run_files(plate.name for plate in plates)
        refuse_inputs(folder, files, self.maps[INPUT_MAP].sources if INPUT_MAP in self.maps else ())
        with writing_to(folder, files, overwrite=overwrite):
            if not overwrite:
                checkpoint.refuse_unfinished(folder)
            write_folder(folder, self, self._as_it_ended())
            checkpoint.discard(folder)
        return folder / REPORT_FILE

    def _as_it_ended(self) -> "Result":
        """Return this result, or one that rebuilds the network if the live one has moved on."""
        if self._network is None or same_arrays(self._network.state(), self._record.network):
            return self
        return Result(self._record, self._type)

    @classmethod
    def load(
        cls, path: str | os.PathLike[str], experiment_type: type[ExperimentBase[Any]] | None = None
    ) -> "Result":
        """Open a run folder or its ``run.h5``. Only your own experiments need their class."""
        record = read_run(Path(path))
        return cls(record, experiment_type and origin.find_type(record.summary, experiment_type))


def read_run(path: Path) -> Record:
    """Read a finished run from its folder or file."""
    if checkpoint.unfinished(path) and not holds(path, RUN_FILE):
        raise StorageError(f"The run in {path} is unfinished. Complete it with netsim resume.")
    record = read_record(path)
    if not (isinstance(record.summary, dict) and record.summary.keys() >= _SUMMARY_KEYS):
        raise StorageError(f"{path} is damaged: its summary is incomplete.")
    return record


def write_folder(folder: Path, result: Result, ended: Result | None = None) -> None:
    """Write the files of a run. The caller holds the folder.

    The inspector shows the network of `ended`, by default that of the result itself.
    """
    with drafting(folder, REPORT_FILE) as draft:
        # Unless they would replace a run, the numbers go first: a failure in drawing spares them.
        write_record((draft if holds(folder, RUN_FILE) else folder) / RUN_FILE, result._record)
        write_text(draft / SUMMARY_FILE, to_json(result.summary) + "\n")
        pictures = [Picture.of(item.name, item.caption, shown) for item, shown in result._drawn()]
        for picture in pictures:
            picture.save(draft / f"{picture.name}.png")
        write_text(draft / INSPECTOR_FILE, _inspector(ended or result))
        write_text(draft / REPORT_FILE, _report(result, pictures))


def inspected(result: Result) -> "Subject":
    """Return what the inspector shows of a result."""
    from experiments.framework.inspector.subject import Subject

    return Subject(result.network, result._record, result._account.unit_of_time(result.parameters))


def _inspector(result: Result) -> str:
    """Return the page for a run's folder. If the run cannot be shown, the page says why."""
    from experiments.framework.inspector.page import render_inspector

    try:
        return render_inspector(inspected(result))[0]
    except Exception as error:  # a user's parts may fail in any way, and the report must not
        return render("inspector/absent.html", reason=str(error) or repr(error))


def _report(result: Result, pictures: list[Picture]) -> str:
    kind = result._experiment_type
    return render(
        "run.html",
        summary=result.summary,
        account=result._account,
        finding=result.finding,
        pictures=pictures,
        parameters=kind.parameters_type.describe(),
        repetition=repetition(result._record, kind, result._edited),
    )


def label_cells(network: "Network", maps: Mapping[str, OrientationMap]) -> None:
    """Give ``v1`` the run's own map, by which its synapses are tabled and selected."""
    own = next((item for name, item in maps.items() if name != INPUT_MAP), None)
    v1: Any = network.parts.get("v1")
    if own is not None and hasattr(v1, "sheet") and v1.sheet.same_lattice(own.sheet):
        v1.orientation_map = own
