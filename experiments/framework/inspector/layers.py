"""A projection's weights, packed so that the page can look up those that reach or leave a cell.

Weights that still follow a kernel or low-rank factors go in as that formula, which costs next to
nothing. Any others go in as a list of synapses, sorted by target and then by source. The sources
of a local field mostly follow one another, so they are stored as runs: a first one and a length.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from experiments.framework.inspector.encoding import packed
from netsim.arrays import Array
from netsim.sheet import Sheet, is_torus
from netsim.simulation.parts import view
from netsim.weights.convolution import offset_grid
from netsim.weights.recipes import EnvelopedWeights, KernelWeights, LowRank
from netsim.weights.wiring import DrawnWeights
from populations.conductance.transmission import ConductanceTransmission
from populations.inspection.selection import Selection
from populations.projections.projection import Projection

Strides: TypeAlias = Mapping[str, int]
"""For each population, n if the page holds only the cells in every n-th row and column."""

_SAMPLED_CELLS = 64  # whose fields tell how long the runs are


def every_nth(sheet: Sheet, stride: int) -> Array:
    """Mark the cells in every `stride`-th row and column, of which there is at least one."""
    return ((sheet.positions - sheet.positions[0]) % stride == 0).all(axis=1)


class Layer:
    """One projection, with its `stages` of shape (stages, synapses) if the run stored any.

    A list has every synapse that reaches or leaves a cell that the page holds, so that both fields
    of each such cell are complete.
    """

    def __init__(self, projection: Projection, stages: Array | None) -> None:
        self.projection, self.stages = projection, stages
        self._formula = _formula(projection) if stages is None and not projection.edited else None
        neurons = projection.source.neurons_per_site * projection.target.neurons_per_site
        # Unless the wiring was drawn neuron by neuron, all neurons of a cell have the same fields.
        self._by_neuron = neurons > 1 and isinstance(projection.recipe, DrawnWeights)
        self._pooled = 1 if self._by_neuron else neurons
        self._sources, self._targets = (
            end.size if self._by_neuron else end.sheet.size
            for end in (projection.source, projection.target)
        )
        self._index_type = "uint16" if self._sources < 2**16 else "int32"

    @property
    def listed(self) -> bool:
        """Whether the synapses go in one by one."""
        return self._formula is None

    @property
    def ends(self) -> tuple[str, str]:
        """The names of the source and the target."""
        return self.projection.source.name, self.projection.target.name

    def is_thinned(self, strides: Strides) -> bool:
        """Say whether some synapses are left out."""
        return self.listed and all(strides[name] > 1 for name in self.ends)

    def size(self, strides: Strides, stages: int) -> int:
        """Return roughly the bytes needed for so many stages."""
        if self._formula is not None:
            return len(str(self._formula)) * 3 // 4
        projection = self.projection
        sources, targets = (kept.mean() for kept in self._kept(strides))
        if not self.is_thinned(strides):
            targets = 1
        count, others = projection.count / self._pooled, sources * (1 - targets)
        frames = len(projection.weight_variables) + (self.stages is not None) * (stages - 1)
        weight, run = 0 if self._all_equal else 4 * frames, 2 * np.dtype(self._index_type).itemsize
        # Onto a cell that is left out, the kept sources lie apart, and each is a run by itself.
        each = targets * (weight + run * self._runs_per_synapse) + others * (weight + run)
        return int(count * each) + 4 * self._targets

    def encode(self, strides: Strides, stages: Array) -> dict[str, Any]:
        """Return the page's description of the layer, with the `stages` given by index."""
        projection = self.projection
        conducts = isinstance(projection.transmission, ConductanceTransmission)
        return {
            "name": projection.name,
            "source": projection.source.name,
            "target": projection.target.name,
            "inhibitory": getattr(projection.source, "inhibitory", False),
            "learns": projection.rule is not None,
            "unit": "leak conductances" if conducts else None,
            **(self._formula or self._list(strides, stages)),
        }

    @cached_property
    def _all_equal(self) -> bool:
        """Whether one number stands for every weight in the list."""
        projection = self.projection
        if self.stages is not None or self._pooled > 1 or not projection.stored:
            return False
        weights = (view(projection.synapses, name) for name in projection.weight_variables)
        return all((values == values[:1]).all() for values in weights)

    @cached_property
    def _runs_per_synapse(self) -> float:
        """How many runs the sources of a whole field make, over their number."""
        size = self.projection.target.sheet.size
        cells = np.linspace(0, size - 1, _SAMPLED_CELLS).astype(int)
        pairs = np.unique(self._pairs([self.projection.select(target=cells)]))
        return _run_starts(pairs % self._sources).size / max(pairs.size, 1)

    def _kept(self, strides: Strides) -> list[Array]:
        ends = self.projection.source, self.projection.target
        return [every_nth(end.sheet, strides[end.name]) for end in ends]

    def _synapses(self, strides: Strides) -> list[Selection]:
        """Return the synapses that reach a kept cell, and the others that leave one."""
        if not self.is_thinned(strides):
            return [self.projection.select()]
        sources, targets = self._kept(strides)
        return [
            self.projection.select(target=targets),
            self.projection.select(source=sources, target=~targets),
        ]

    def _pairs(self, pieces: list[Selection]) -> Array:
        """Give each synapse a number that sorts it by target, and then by source."""
        pre = np.concatenate([piece.pre for piece in pieces]) % self._sources
        post = np.concatenate([piece.post for piece in pieces]) % self._targets
        return post.astype(np.int64) * self._sources + pre

    def _list(self, strides: Strides, stages: Array) -> dict[str, Any]:
        """List the synapses: where each target's begin, their sources, and their weights."""
        pieces = self._synapses(strides)
        pairs = self._pairs(pieces)
        if self._pooled > 1:
            pairs, places = np.unique(pairs, return_inverse=True)
        else:
            places = np.argsort(pairs, kind="stable")
            pairs = pairs[places]

        def frame(parts: list[Array]) -> dict[str, str]:
            values = np.concatenate(parts)
            if self._pooled > 1:
                values = np.bincount(places, values) / self.projection.target.neurons_per_site
            else:
                values = values[:1] if self._all_equal else values[places]
            return packed(values, "float32")

        names = self.projection.weight_variables
        weights = {name: [frame([piece[name] for piece in pieces])] for name in names}
        if self.stages is not None:
            # One index beyond the stored stages stands for the weights as they are now.
            weights["w"] = [
                frame([self.stages[stage, piece.indices] for piece in pieces])
                if stage < len(self.stages)
                else weights["w"][0]
                for stage in stages
            ]
        starts = pairs.searchsorted(np.arange(self._targets + 1) * self._sources)
        sources = pairs % self._sources
        runs = _run_starts(sources)
        return {
            "byNeuron": self._by_neuron,
            "starts": packed(starts, "int32"),
            "firsts": packed(sources[runs], self._index_type),
            "lengths": packed(np.diff(runs, append=sources.size), self._index_type),
            "weights": weights,
        }


def _run_starts(numbers: Array) -> Array:
    """Return the places of the numbers that do not follow on the one before."""
    return np.flatnonzero(np.diff(numbers, prepend=-2) != 1)


def _formula(projection: Projection) -> dict[str, Any] | None:
    """Describe weights as a kernel of the offset, as factors, or as the product of both."""
    recipe, sheet = projection.site_recipe, projection.target.sheet
    if isinstance(recipe, LowRank):
        return {"weights": {"w": []}, **_factors(recipe)}
    if type(recipe) in (KernelWeights, EnvelopedWeights):
        assert isinstance(recipe, KernelWeights)
        rows, columns = np.meshgrid(*offset_grid(recipe.sheet, recipe.kernel), indexing="ij")
        within = recipe.kernel.reaches(rows, columns)
        factors = _factors(recipe.factors) if isinstance(recipe, EnvelopedWeights) else {}
        stencil = recipe.kernel(rows, columns)[within]
        return _kernel(rows[within], columns[within], {"w": stencil}) | factors
    if isinstance(recipe, KernelWeights) and is_torus(sheet):
        # Every cell has the field of the first, from which a cell's offset is its position.
        cells = np.unique(projection.select(target=0)["source"])
        names = projection.weight_variables
        stencils = {name: projection.incoming(0, name).values[cells] for name in names}
        return _kernel(sheet.positions[cells, 0], sheet.positions[cells, 1], stencils)
    return None


def _kernel(rows: Array, columns: Array, stencils: dict[str, Array]) -> dict[str, Any]:
    """Describe the weights at these steps from a target to its sources."""
    return {
        "offsets": [packed(rows, "int32"), packed(columns, "int32")],
        "weights": {name: [packed(values, "float64")] for name, values in stencils.items()},
    }


def _factors(weights: LowRank) -> dict[str, Any]:
    return {
        "patterns": [packed(row, "float64") for row in weights.gains[:, None] * weights.patterns],
        "readouts": [packed(row, "float64") for row in weights.readouts],
    }
