"""Where the synapses of a projection lie, as the tables that loops walk."""

from collections.abc import Iterable

from netsim.arrays import Array, checksum
from netsim.engine.graph.operations import Connections
from netsim.engine.graph.programs import OWN, POST, PRE, SHARED, Program
from netsim.engine.llvm.chunks import MOST_SECTIONS, Chunks, Shape, best_shape, chunked

_LEAST_IN_A_SECTION = 20_000  # synapses


class Layout:
    """Where some synapses lie. It holds for as long as their ends stay.

    It shares its tables with any of the `others` that has equal ones, as ON and OFF afferents do.
    """

    def __init__(self, over: Connections, others: Iterable["Layout"]) -> None:
        self.over, self.count, self._others = over, over.size, others
        self.sizes = {side: over.cells(side).stop for side in (PRE, POST)}
        self._shapes: dict[tuple[str | None, str], Shape] = {}
        self._chunks: dict[Shape, Chunks] = {}
        self._checksums, self.in_doubt = self._present_checksums(), False

    def _present_checksums(self) -> list[int]:
        return [checksum(ends) for ends in self.cells.values()]

    def describes(self, over: Connections) -> bool:
        """Say whether it still holds. Ends are compared only if they are `in_doubt`."""
        if over != self.over or over.size != self.count:
            return False
        self.in_doubt = self.in_doubt and self._present_checksums() != self._checksums
        return not self.in_doubt

    @property
    def cells(self) -> dict[str, Array]:
        """Each synapse's cell on either side."""
        return {side: self.over.ends(side).values for side in (PRE, POST)}

    def shape(self, program: Program, grouped_by: str | None = None) -> Shape:
        """Choose the walk for a program."""
        summed = program.summed_side or POST
        if (key := (grouped_by, summed)) not in self._shapes:
            pre, post = self.cells.values()
            self._shapes[key] = best_shape(pre, post, grouped_by=grouped_by, summed=summed)
        shape = self._shapes[key]
        apart = all(x.index in (OWN, SHARED, shape.lanes) for x in program.assigned)
        return shape if apart and (program.regular or not grouped_by) else Shape(shape.lanes, 1)

    def chunks(self, shape: Shape) -> Chunks:
        """Return the table for a walk over all synapses."""
        if shape not in self._chunks:
            # Each section's sums may span all cells, and have to be added up.
            room = self.count // max(_LEAST_IN_A_SECTION, 4 * self.sizes[shape.lanes])
            sections = min(1 << max(room.bit_length() - 1, 0), MOST_SECTIONS)
            made = chunked(shape, self.cells, self.sizes, sections=sections)
            known = (chunks for other in self._others for chunks in other._chunks.values())
            self._chunks[shape] = next(filter(made.equals, known), made)
        return self._chunks[shape]
