"""The half of a projection that answers questions about its synapses."""

import os
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from netsim.arrays import Array, ArrayLike, Arrays
from netsim.checks import one_of
from netsim.errors import ParameterError
from netsim.field import Field
from netsim.machine import require_memory
from netsim.sheet import Cell
from populations.cells.population import Population
from populations.inspection import graphs
from populations.inspection import plots as synapse_plots
from populations.inspection.columns import chosen_neurons
from populations.inspection.interfaces import SynapseSet
from populations.inspection.search import Condition, Range, satisfying, search, within
from populations.inspection.selection import Selection

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_BYTES_PER_ENTRY = 48  # the selection, its values, and the matrix in two formats
_BYTES_PER_ROW = 160


class Inspectable(SynapseSet, graphs.Graphable):
    """Lookups that work whether the synapses are stored or known only by their recipe.

    A cell is given by its index on the sheet or by (row, column). Where a cell has several
    neurons, the weight between two cells is the sum over the source's neurons and the mean over
    the target's, which is the weight of the equivalent rate model.
    """

    def overview(self) -> dict[str, Any]:
        """Give the ends, the rule and the weights' range. It builds no synapses."""
        facts: dict[str, Any] = {
            "synapses": f"{self.count:,} from {self.source.name} to {self.target.name}",
            "rule": self.rule and repr(self.rule)[1:-1],
            "stored one by one": self.stored,
        }
        if self.stored:
            w, cut = self.synapses.w_[:], int(self.synapses.is_cut[:].sum())
            facts |= {"cut": cut, "least w": w.min(), "mean w": w.mean(), "greatest w": w.max()}
        return facts

    def select(
        self,
        *,
        source: Cell | ArrayLike | None = None,
        target: Cell | ArrayLike | None = None,
        source_neuron: ArrayLike | None = None,
        target_neuron: ArrayLike | None = None,
        distance: Range | None = None,
        orientation_difference: Range | None = None,
        where: Condition | None = None,
    ) -> Selection:
        """Choose the synapses that meet all the conditions given.

        Parameters
        ----------
        source, target
            A cell, a list of cells, or a boolean mask of the sheet.
        source_neuron, target_neuron
            One or more indices in the Brian2 group, for cells that hold several neurons.
        distance
            In the units of the source's sheet, to the nearest image if it is periodic: a largest
            value, or (least, largest) with None for an open end. Both ends are included.
        orientation_difference
            Likewise, in degrees from 0 to 90. Both populations need an ``orientation_map``.
        where
            Takes a `Selection` and returns one boolean for each synapse, as
            ``lambda s: s["w"] > 0`` does. It gets all that meet the other conditions.
        """
        ranges = {"distance": distance, "orientation_difference": orientation_difference}
        conditions = [within(name, bounds) for name, bounds in ranges.items() if bounds is not None]
        if not (where is None or callable(where)):
            raise ParameterError(
                f"where is {where!r}, but must be a function, such as lambda s: s['w'] > 0."
            )
        sources = chosen_neurons(self.source, source, source_neuron)
        found = search(
            self, sources, chosen_neurons(self.target, target, target_neuron), conditions
        )
        return found if where is None else satisfying(found, where)

    def by_index(self, indices: Array) -> Selection:
        """Return the stored synapses that have these indices, in Brian2's order."""
        pre, post = self.pairs()
        return Selection(self, pre[indices], post[indices], indices)

    def synapse(self, source: Cell, target: Cell) -> Selection:
        """Return the synapse from one cell to another, or all of them if there are several."""
        found = self.select(
            source=self.source.sheet.index(source), target=self.target.sheet.index(target)
        )
        if not len(found):
            raise ParameterError(
                f"{self.name!r} has no synapse from cell {source} to cell {target}. "
                f"{self._nearest_source(source, target)}"
            )
        return found

    def _nearest_source(self, source: Cell, target: Cell) -> str:
        sheet = self.source.sheet
        reaching = self.select(target=self.target.sheet.index(target))["source"]
        if not reaching.size:
            return "No cell reaches that one."
        nearest = reaching[sheet.distances(reaching, sheet, sheet.cells(source)[:1]).argmin()]
        return f"The nearest cell that reaches it is {tuple(sheet.positions[nearest].tolist())}."

    def weight(self, source: Cell, target: Cell, variable: str = "w") -> float:
        """Return the weight from one cell to another."""
        field = self._field(self.synapse(source, target), "source", variable)
        return float(field.values[self.source.sheet.index(source)])

    def incoming(
        self, cell: Cell | None = None, variable: str = "w", *, neuron: int | None = None
    ) -> Field:
        """Return the weights that reach a target cell, or one `neuron`, on the source's sheet."""
        synapses = self.select(target=_one(self.target, cell, neuron), target_neuron=neuron)
        return self._field(synapses, "source", variable, one_target=neuron is not None)

    def outgoing(
        self, cell: Cell | None = None, variable: str = "w", *, neuron: int | None = None
    ) -> Field:
        """Return the weights that leave a source cell, or one `neuron`, on the target's sheet."""
        synapses = self.select(source=_one(self.source, cell, neuron), source_neuron=neuron)
        return self._field(synapses, "target", variable)

    def _field(
        self, synapses: Selection, end: str, variable: str, one_target: bool = False
    ) -> Field:
        """Add up a variable for each cell at one end; NaN for cells without a synapse."""
        values = synapses[one_of("variable", variable, self.variables)]
        cells, sheet = synapses[end], getattr(self, end).sheet
        counts = np.bincount(cells, minlength=sheet.size)
        # Weights add up, but a trace or a flag is the same kind of number for one synapse or many.
        targets = 1 if one_target else self.target.neurons_per_site
        shared_by = targets if variable in self.weight_variables else counts
        totals = np.bincount(cells, values, sheet.size) / np.maximum(shared_by, 1)
        label = "weight" if variable == "w" else variable
        return Field(sheet, np.where(counts > 0, totals, np.nan), label)

    def matrix(self, variable: str = "w") -> sparse.csr_array:
        """Copy the weights into a sparse matrix of shape (target neurons, source neurons)."""
        one_of("variable", variable, self.variables)
        synapses = self._all("matrix", _BYTES_PER_ENTRY)
        entries = (synapses[variable], (synapses.post, synapses.pre))
        return sparse.coo_array(entries, shape=self.recipe.shape).tocsr()

    def table(self) -> Arrays:
        """Return columns with one row for each synapse, as ``pandas.DataFrame`` takes them."""
        return self._all("table", _BYTES_PER_ROW).table()

    def _all(self, what: str, bytes_each: int) -> Selection:
        require_memory(
            self.count * bytes_each,
            f"A {what} of the {self.count:,} synapses of {self.name!r}",
            "Select fewer, as in .select(distance=5).table().",
        )
        return self.select()

    def to_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `table` as CSV."""
        self.select().to_csv(path, overwrite=overwrite)

    def graph(self, *, max_edges: int = graphs.MAX_EDGES) -> "networkx.DiGraph":
        """Return the neurons at both ends and their synapses as a graph; see `Circuit.graph`."""
        graphs.require_room(self.count, max_edges)
        return graphs.build([self.select()], [self.source, self.target])

    def plot_weights(
        self,
        against: str = "distance",
        ax: "Axes | None" = None,
        *,
        variable: str = "w",
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
    ) -> "Axes":
        """Plot weight against ``distance``, ``orientation_difference`` or another column.

        Above two million synapses it takes those of a random sample of cells, and says so.
        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        return synapse_plots.plot_projection(self, self.select, against, ax, variable, look)


def _one(population: Population, cell: Cell | None, neuron: int | None) -> int | None:
    """Return the index of `cell`, or None if one neuron is given in its place."""
    if (cell is None) == (neuron is None) or np.ndim(neuron):  # type: ignore[arg-type]
        raise ParameterError(
            f"Got the cell {cell!r} and the neuron {neuron!r}. Give one cell, or else one neuron."
        )
    return None if cell is None else population.sheet.index(cell)
