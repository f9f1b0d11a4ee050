"""Chosen synapses of a projection: read them as columns, edit them, record them, export them."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import brian2
import numpy as np

from netsim import display
from netsim.arrays import Array, ArrayLike, Arrays
from netsim.checks import finite_array, one_of
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.maps.orientation_map import orientation_difference
from netsim.simulation.network import Network
from netsim.simulation.parts import view
from netsim.storage.files import free_path
from netsim.storage.tables import aligned, write_csv
from populations.inspection import graphs, history
from populations.inspection import plots as synapse_plots
from populations.inspection.columns import cell_columns, preferences
from populations.inspection.interfaces import SynapseSet

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


BLOCK = 1 << 18
"""Synapses handled at once, so that temporaries stay small."""

_ROWS_SHOWN = 10


class Selection(graphs.Graphable):
    """Some synapses of a projection, from its ``select`` or ``synapse``.

    The set of synapses is fixed, but values are read when you ask for them.
    ``selection["w"]`` is one of the `columns`, and ``selection[:10]`` or ``selection[mask]`` a
    smaller selection. Reading never builds the synapses of a projection that keeps only its
    recipe; editing and recording do.

    Attributes
    ----------
    projection
    pre, post : ndarray
        Each synapse's neuron in the source's and the target's Brian2 group.
    """

    def __init__(
        self, projection: SynapseSet, pre: Array, post: Array, indices: Array | None = None
    ) -> None:
        self.projection, self.pre, self.post, self._indices = projection, pre, post, indices

    def __len__(self) -> int:
        return self.pre.size

    def __iter__(self) -> Iterator["Selection"]:
        return (self[row] for row in range(len(self)))

    def __repr__(self) -> str:
        lines = aligned(self._first_rows()) + ["..."] * (len(self) > _ROWS_SHOWN)
        return "\n".join([f"<Selection of {len(self):,} from {self.projection.name!r}>", *lines])

    def _repr_html_(self) -> str:
        header, *rows = self._first_rows()
        shown = f"The first {len(rows)} of " * (len(self) > len(rows))
        title = f"{shown}{len(self):,} synapses of {self.projection.name}"
        return display.table(title, header, rows)

    def _first_rows(self) -> list[tuple[Any, ...]]:
        first, known = self[:_ROWS_SHOWN], self.columns
        ends = ("source", "source_neuron", "target", "target_neuron", "distance")
        names = (*(name for name in ends if name in known), *self.projection.weight_variables)
        return [names, *zip(*(first[name].tolist() for name in names), strict=True)]

    def __getitem__(self, key: Any) -> Any:
        if isinstance(key, str):
            readers = self._readers()
            for end in ("source", "target"):
                if key not in readers and key in (f"{end}_orientation", "orientation_difference"):
                    preferences(getattr(self.projection, end))  # says that this end has no map
            return readers[one_of("column", key, readers)]()
        try:
            pre, post = np.atleast_1d(self.pre[key], self.post[key])
        except IndexError as error:
            raise ParameterError(f"Cannot pick from {len(self):,} synapses: {error}.") from None
        indices = None if self._indices is None else np.atleast_1d(self._indices[key])
        return Selection(self.projection, pre, post, indices)

    @property
    def indices(self) -> Array:
        """Each synapse's index in ``projection.synapses``, which this builds if need be."""
        if self._indices is None:
            self._indices = self.projection.index.find(self.pre, self.post)[1]
        return self._indices

    @property
    def columns(self) -> list[str]:
        """The names of the columns. Lengths are in the source's cells, and angles in degrees."""
        return list(self._readers())

    def _readers(self) -> dict[str, Callable[[], Array]]:
        """Return the function that computes each column."""
        projection = self.projection
        columns: dict[str, Callable[[], Array]] = {}
        source, target = projection.source, projection.target
        for end, population, neurons in ("source", source, self.pre), ("target", target, self.post):
            for name, read in cell_columns(population).items():
                if name != "selectivity":
                    columns[end if name == "cell" else f"{end}_{name}"] = partial(read, neurons)
        columns["distance"] = lambda: source.sheet.distances(
            self["source"], target.sheet, self["target"]
        )
        if (pixel_size := source.sheet.pixel_size) is not None:
            columns["distance_mm"] = lambda: (
                self["distance"] * pixel_size * source.sheet.cells_per_unit
            )
        if "source_orientation" in columns and "target_orientation" in columns:
            columns["orientation_difference"] = lambda: np.abs(
                orientation_difference(self["source_orientation"], self["target_orientation"])
            )
        if (delays := projection.delays).any():
            columns["delay_ms"] = lambda: (
                1e3 * (delays[self.indices] if delays.size > 1 else np.full(len(self), delays))
            )
        return columns | {name: partial(self._read, name) for name in projection.variables}

    def _read(self, variable: str) -> Array:
        if self.projection.stored:
            return view(self.projection.synapses, variable)[self.indices]
        if variable == "is_cut":
            return np.zeros(len(self), bool)
        values = np.empty(len(self))
        for block in blocks(len(self)):
            given = self.projection.recipe.variables(self.pre[block], self.post[block])
            values[block] = given[variable]
        return values

    def set(self, value: ArrayLike, variable: str = "w") -> None:
        """Give a variable one value, or one for each synapse. A cut synapse keeps its weight of 0.

        Like every edit, this counts from the next run on, in both engines.
        """
        one_of("variable", variable, self.projection.variables)
        self._write(variable, self._per_synapse("The value", value, variable))

    def scale(self, factor: ArrayLike) -> None:
        """Multiply the weights, every component of them, by one factor or one for each synapse."""
        factors = self._per_synapse("The factor", factor, "w")
        with np.errstate(over="ignore"):
            scaled = {
                name: finite_array(f"The scaled {name}", self[name] * factors)
                for name in self.projection.weight_variables
            }
        for name, values in scaled.items():
            self._write(name, values)

    def cut(self) -> None:
        """Set the weights to 0 and keep them there, whatever a learning rule does."""
        self.projection.cut(self.indices)

    def _per_synapse(self, name: str, given: ArrayLike, variable: str) -> Array:
        values = finite_array(name, given)
        if values.shape not in ((), (len(self),)):
            raise ParameterError(
                f"{name} has shape {values.shape}, but {len(self):,} synapses are selected. "
                "Give one number, or one for each."
            )
        if isinstance(given, brian2.Quantity):
            unit = self.projection.synapses.variables[variable].unit
            if not brian2.have_same_dimensions(given, unit):
                raise ParameterError(f"{name} is {given!r}, but {variable} has the unit {unit!r}.")
        return values

    def _write(self, variable: str, values: Array) -> None:
        indices = self.indices
        if variable in self.projection.weight_variables:
            values = np.where(self["is_cut"], 0.0, values)
        view(self.projection.synapses, variable)[indices] = values

    def record(
        self,
        network: Network,
        every: brian2.Quantity | None = None,
        *,
        variable: str = "w",
        name: str | None = None,
    ) -> history.History:
        """Follow these synapses through the coming runs of `network`, under any rule.

        Samples are taken at the start of each step, or `every` so long. They go to disk, and into
        the run file of an experiment under `name`, by default ``<projection>_<variable>``.
        """
        return history.record(self, network, every, variable, name)

    def history(self, result: Any) -> history.History:
        """Return the weights of these synapses at the stages that a `Result` has stored."""
        return history.from_stages(self, result)

    def table(self) -> Arrays:
        """Return all `columns`, with one row for each synapse, as ``pandas.DataFrame`` takes."""
        readers = self._readers()
        require_memory(
            8 * len(self) * (len(readers) + 4),
            f"A table of {len(self):,} synapses",
            "Select fewer, or read single columns.",
        )
        return {name: read() for name, read in readers.items()}

    def to_csv(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write `table` as CSV."""
        tables = (self[block].table() for block in blocks(len(self)))
        rows = (
            row
            for table in tables
            for row in zip(*(column.tolist() for column in table.values()), strict=True)
        )
        write_csv(free_path(path, overwrite=overwrite), self.columns, rows)

    def graph(self, *, max_edges: int = graphs.MAX_EDGES) -> "networkx.DiGraph":
        """Return these synapses and their neurons as a graph; see `Circuit.graph`."""
        graphs.require_room(len(self), max_edges)
        return graphs.build([self])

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
        """Plot weight against a column, such as ``distance`` or ``orientation_difference``.

        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        return synapse_plots.plot_weights(self, against, ax, variable, look)


def blocks(count: int, size: int = BLOCK) -> Iterator[slice]:
    """Cut `count` items into slices of `size`."""
    return (slice(start, start + size) for start in range(0, count, size))
