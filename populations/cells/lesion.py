"""Silence a patch of cells."""

from collections.abc import Iterable, Sequence
from typing import Any

import brian2
import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.checks import not_negative, point, positive
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.facts import Follower
from netsim.engine.graph.operations import Map, Threshold
from netsim.engine.graph.programs import OWN, SHARED, Statements, stated
from netsim.errors import ParameterError
from netsim.internals import descendants
from netsim.sheet import Cell, Sheet
from netsim.simulation.parts import Part, Work, buffer, events, view
from netsim.values import Value

_SILENT = "t + dt / 1000 > onset"  # as Brian2 rounds a time to its step
_ON_THE_RIM = 1e-9


class Lesion(Value):
    """A patch of cells that send nothing: their rate is 0, or they fire no spikes.

    `apply` makes it one of a population's ``lesions``. These are part of the network's state, so
    they are saved, restored and resumed with it. Assign ``population.lesions = ()`` to heal them.

    The synapses stay, and may go on learning. A silenced neuron's membrane and its other
    integrated variables keep their values.

    Parameters
    ----------
    radius, position
        A disc in the sheet's units, with the (x, y) of its centre from the centre of the sheet.
    cells
        In place of a disc: indices, (row, column) pairs or a boolean mask.
    start
        The network's time from which the cells are silent.

    Examples
    --------
    >>> from netsim import Network
    >>> from populations import RatePopulation
    >>> v1 = RatePopulation(Sheet(1, 5), tau=1 * brian2.ms)
    >>> v1.group.drive = 1
    >>> Lesion(1, position=(1, 0)).apply(v1)
    >>> Network(v1).run(2 * brian2.ms)
    >>> v1.values().tolist()
    [1.0, 1.0, 0.0, 0.0, 0.0]
    >>> v1.lesions
    (Lesion(1.0, position=(1.0, 0.0)),)
    """

    def __init__(
        self,
        radius: float | None = None,
        *,
        position: tuple[float, float] = (0.0, 0.0),
        cells: Cell | ArrayLike | None = None,
        start: brian2.Quantity = 0 * brian2.second,
    ) -> None:
        if (radius is None) == (cells is None):
            raise ParameterError("A lesion needs either a radius or cells=. Give one of the two.")
        if not (isinstance(start, brian2.Quantity) and start.dim == brian2.second.dim):
            raise ParameterError(f"start is {start!r}, but must be a time, such as 2 * second.")
        self.radius = None if radius is None else positive("radius", radius)
        self.position, self.start = point("position", position), not_negative("start", start)
        is_plain = cells is None or isinstance(cells, tuple)  # a tuple may be a (row, column)
        self.cells = cells if is_plain else np.array(cells)

    def __repr__(self) -> str:
        disc = f"{self.radius!r}, position={tuple(self.position)}"
        patch = f"cells={self.cells!r}" if self.radius is None else disc
        return f"Lesion({patch}{f', start={self.start:g} * second' if self.start else ''})"

    def sites(self, sheet: Sheet) -> Array:
        """Return the indices of the cells that it silences on a sheet."""
        if self.radius is not None:
            distances = np.hypot(*sheet.offsets_from(self.position))
            found = np.flatnonzero(distances <= self.radius + _ON_THE_RIM)
        else:
            found = sheet.cells(self.cells)  # type: ignore[arg-type]
        if not found.size:
            raise ParameterError(
                f"The lesion holds no cell of {sheet}. Make it larger, or move it: its position is "
                "in the sheet's units, from the centre."
            )
        return found

    def apply(self, part: Part) -> None:
        """Add the lesion to a population, or to every layer of an LGN or a retina."""
        members = descendants(part) if isinstance(part, Part) else ()
        if not (found := [x for x in members if hasattr(type(x), "lesions")]):
            raise ParameterError(f"A lesion needs a population, an LGN or a retina, not {part!r}.")
        for population in found:
            population.lesions = (*population.lesions, self)


def checked_lesions(lesions: Any, sheet: Sheet) -> tuple[Lesion, ...]:
    """Return a lesion, or several, as a tuple, if each one fits the sheet."""
    given = tuple(lesions) if isinstance(lesions, Iterable) else (lesions,)
    for lesion in given:
        if not isinstance(lesion, Lesion):
            raise ParameterError(f"lesions holds {lesion!r}. Give ones such as Lesion(0.2), or ().")
        lesion.sites(sheet)
    return given


class Silencing:
    """The operations that carry out `lesions` on a group, whose rates are the `outputs`.

    Attributes
    ----------
    work
        What belongs at the start of each step.
    followers
        What belongs after anything that may give a silenced cell a rate or a spike.
    """

    def __init__(
        self, group: brian2.NeuronGroup, sheet: Sheet, lesions: Sequence[Lesion], outputs: list[str]
    ) -> None:
        onsets = np.full(sheet.size, np.inf)
        for lesion in lesions:
            np.minimum.at(onsets, lesion.sites(sheet), lesion.start)
        self._group, self._onsets = group, np.tile(onsets, len(group) // sheet.size)
        self.work, self.followers = Work(), list[Follower]()
        for name in outputs:
            self.work.append(self._keep(name, np.zeros(len(group))))
        if "spike" in group.events:
            self._drop_spikes()
            # Without its reset, a membrane that stays above the threshold may run away.
            for name in sorted(group.equations.diff_eq_names - set(outputs)):
                self._keep(name, held := view(group, name).copy())
                self.work.append(self._map("held = x", x=buffer(group, name), held=held))

    def _statements(self, lines: list[str], **own: Any) -> Statements:
        clock = {name: buffer(self._group.clock, name) for name in ("t", "dt")}
        return stated(lines, {OWN: {"onset": self._onsets, **own}, SHARED: clock})

    def _map(self, line: str, **own: Any) -> Map:
        return Map(self._statements([line], **own), len(self._group), label="lesion")

    def _keep(self, name: str, values: Array) -> Map:
        variable = buffer(self._group, name)
        keeping = self._map(f"x = held if {_SILENT} else x", x=variable, held=values)
        self.followers.append(Follower(frozenset([variable]), keeping))
        return keeping

    def _drop_spikes(self) -> None:
        spikes, fired = events(self._group), Buffer.zeros(len(self._group), bool)
        # A batch compares its members' steps, and not their followers, so this shows it the onsets.
        self.work.append(self._map("fired = False", fired=fired))
        marking = stated(["fired = True"], {OWN: {"fired": fired}})
        lines = [f"_cond = fired and not {_SILENT}", "fired = False"]
        listing = Threshold(self._statements(lines, fired=fired), spikes, label="lesion")
        for operation in (Map(marking, len(self._group), spikes, label=""), listing):
            self.followers.append(Follower(frozenset([spikes]), operation))
