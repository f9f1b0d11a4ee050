"""The mean of ``rate_pre * rate_post`` by matrices of cells x cells, for any linear network."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from netsim.arrays import Array, Arrays
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Check, Inverse, Map, MatrixProduct, Operation, Routine
from netsim.engine.graph.programs import OWN, SHARED, WHOLE, stated
from netsim.errors import DivergenceError, ParameterError
from netsim.jit import jit
from netsim.machine import require_memory
from netsim.simulation.context import Context
from netsim.simulation.parts import Work, buffer
from netsim.weights.recipes import Weights
from plasticity.steps.averaged_conditions import is_one_pass, running_inputs
from populations.cells.input_sheet import InputSheet
from populations.cells.population import Population
from populations.projections.projection import Projection

LABEL = "averaged form"

_MATRICES = 4  # of cells x cells, for each projection

_Terms: TypeAlias = dict[Buffer, float]
"""A matrix, as a sum of others that each have a factor."""


def require_settling(cells: Population, gain: float) -> None:
    """Refuse recurrent weights whose leading eigenvalue is `gain`, unless that is below 1."""
    if not gain < 1:
        raise DivergenceError(
            f"The recurrent weights of {cells.name!r} have a gain of {gain:.4g}, so the linear "
            "network of an averaged rule diverges. Weaken them to below 1, or use "
            "Lateral(recurrent=False) or form='online'."
        )


class MatrixProducts:
    """Passes the rows of the LGN's covariance matrix through the network, as patterns.

    Attributes
    ----------
    operations
        Those that write each projection's covariances into its buffer among the `means`.
    """

    def __init__(
        self,
        network: Context,
        lgn: InputSheet,
        correlation: Weights,
        means: dict[Projection, Buffer],
    ) -> None:
        self._network, self.operations = network, list[Operation]()
        self._layers, self._factors = list(lgn.layers.values()), lgn.layer_covariance()
        self._inputs: dict[Population, list[Projection]] = {}
        for projection in means:
            self._collect(projection.source, ())
            self._collect(projection.target, ())
        largest = max(cells.size for cells in (*self._layers, *self._inputs))
        require_memory(
            _MATRICES * 8 * largest**2 * max(sum(map(len, self._inputs.values())), 2),
            f"Averaging over {largest:,} cells with matrices",
            "Use form='online', or the fast engine with equal periodic sheets and fixed kernels.",
        )
        self._weights = {x: self._dense(x) for inputs in self._inputs.values() for x in inputs}
        self._laterals = {cells: self._lateral_matrices(cells) for cells in self._inputs}
        self._products: dict[tuple[Buffer, Buffer], Buffer] = {}
        sites = np.arange(self._layers[0].size) % lgn.sheet.size
        self._correlation = Buffer.of([correlation.values(sites, site[None]) for site in sites])
        for projection, out in means.items():
            pre, post = projection.pairs()
            places = pre.astype(int) * projection.target.size + post
            self._add(self._covariance(projection.source, projection.target), places, out)

    def _collect(self, cells: Population, path: tuple[Population, ...]) -> None:
        if cells in path:
            raise ParameterError(
                f"An averaged rule cannot follow the loop through {cells.name!r} and "
                f"{path[-1].name!r}. Use form='online'."
            )
        if cells in self._layers or cells in self._inputs:
            return
        inputs = running_inputs(self._network, cells)
        for projection in inputs:
            if projection.source is not cells:
                self._collect(projection.source, (*path, cells))
        self._inputs[cells] = inputs

    def _covariance(self, source: Population, target: Population) -> _Terms:
        """Return the covariance of all sources with all targets."""
        with_layers = [[{self._correlation: x} for x in row] for row in self._factors.tolist()]
        if source in self._layers:
            return self._rates(target, with_layers[self._layers.index(source)], source.size)
        count = self._layers[0].size
        across = np.arange(count * source.size).reshape(count, -1).T.ravel()
        turned = [{self._add(self._rates(source, x, count), across): 1.0} for x in with_layers]
        return self._rates(target, turned, source.size)

    def _rates(self, cells: Population, patterns: list[_Terms], count: int) -> _Terms:
        """Return the response, shape (count, cells), to each layer's `count` rows of patterns."""
        if cells in self._layers:
            return patterns[self._layers.index(cells)]
        total: _Terms = {}
        for projection in (x for x in self._inputs[cells] if x.source is not cells):
            for rates, factor in self._rates(projection.source, patterns, count).items():
                total[self._product(rates, self._weights[projection], count)] = factor
        for matrix in self._laterals[cells] if total else ():
            total = {self._product(x, matrix, count): factor for x, factor in total.items()}
        return total

    def _product(self, left: Buffer, right: Buffer, rows: int) -> Buffer:
        if (left, right) not in self._products:
            inner = left.values.size // rows
            shape = rows, inner, (columns := right.values.size // inner)
            out = self._products[left, right] = Buffer.zeros(rows * columns)
            self.operations.append(MatrixProduct((left, right), (out,), shape, label=LABEL))
        return self._products[left, right]

    def _add(self, terms: _Terms, places: Array, out: Buffer | None = None) -> Buffer:
        """Add the terms up at these places."""
        out = out or Buffer.zeros(places.size)
        parts = (f"factor{k} * _look_up(term{k}, place)" for k in range(len(terms)))
        operands = {
            OWN: {"value": out, "place": places},
            SHARED: {f"factor{k}": factor for k, factor in enumerate(terms.values())},
            WHOLE: {f"term{k}": term for k, term in enumerate(terms)},
        }
        return self._map(f"value = {' + '.join(parts) or 0}", operands)

    def _map(self, line: str, operands: dict[str, Any]) -> Buffer:
        out: Buffer = operands[OWN]["value"]
        self.operations.append(Map(stated([line], operands), out.values.size, label=""))
        return out

    def _dense(self, projection: Projection) -> Buffer:
        """Return the weights as they are in each step; shape (sources, targets)."""
        targets, sources = projection.recipe.shape
        out = Buffer.zeros(sources * targets)
        if not projection.stored and self._network.engine == "fast":
            projection.operator()(np.eye(sources), out.values.reshape(sources, targets))
            return out
        pre, post = projection.pairs()
        places, left = pre.astype(int) * targets + post, np.arange(pre.size)
        tables: Arrays = {}
        while left.size:  # a pair of cells may have several synapses
            first = np.unique(places[left], return_index=True)[1]
            table = tables[f"synapse{len(tables)}"] = np.full(out.values.size, -1, np.int32)
            table[places[left[first]]], left = left[first], np.delete(left, first)
        parts = (f"(_look_up(w, {name}) if {name} >= 0 else 0)" for name in tables)
        operands = {OWN: {"value": out, **tables}, WHOLE: {"w": buffer(projection.synapses, "w")}}
        return self._map(f"value = {' + '.join(parts)}", operands)

    def _lateral_matrices(self, cells: Population) -> list[Buffer]:
        """Return ``1 + L`` and ``(1 - W)^-1``, as far as the cells have such weights."""
        own, matrices = [x for x in self._inputs[cells] if x.source is cells], []
        if once := [x for x in own if is_one_pass(x)]:
            matrices.append(self._identity_with("+", once, cells.size))
        if recurrent := [x for x in own if not is_one_pass(x)]:
            leak, gain = self._identity_with("-", recurrent, cells.size), Buffer.of(0.0)
            too_high = stated(["_cond = not gain < 1"], {SHARED: {"gain": gain}})
            watching = [
                Routine(_bound_gain, (cells.size,), (leak,), (gain,), label=LABEL),
                Check(too_high, 1, lambda: require_settling(cells, gain.values[0]), label=""),
            ]
            Work([*self.operations, *watching])()  # a gain of 1 is refused before the run
            self.operations += watching * any(x.may_change(self._network) for x in recurrent)
            matrices.append(out := Buffer.zeros(cells.size**2))
            self.operations.append(Inverse((leak,), (out,), cells.size, label=LABEL))
        return matrices

    def _identity_with(self, sign: str, projections: Sequence[Projection], size: int) -> Buffer:
        weights = {f"weights{k}": self._weights[x] for k, x in enumerate(projections)}
        operands = {OWN: {"value": Buffer.zeros(size**2), **weights}, SHARED: {"apart": size + 1}}
        return self._map(
            f" {sign} ".join(["value = int(_element % apart == 0)", *weights]), operands
        )


@jit()
def _bound_gain(size: int, leak: Array, gain: Array) -> None:
    """Give the largest real part of W's eigenvalues, or 0 if it is below 1. `leak` is ``1 - W``."""
    matrix = leak.reshape(size, size)
    if not np.isfinite(leak.sum()):
        gain[0] = np.inf
        return
    try:  # a cheap proof
        np.linalg.cholesky(matrix + matrix.T)
        gain[0] = 0
    except Exception:  # Numba can catch no narrower kind
        gain[0] = 1 - np.linalg.eigvals(matrix.astype(np.complex128)).real.min()
