"""Topographic projections from the LGN, and the receptive fields that they make."""

from collections.abc import Callable, Collection
from typing import Any

import brian2
import numpy as np

from netsim.arrays import Array
from netsim.checks import finite
from netsim.errors import DivergenceError, ParameterError
from netsim.field import Field
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.receptive_fields import field_tuning, mixed_field_tuning
from netsim.sheet import Cell, Sheet
from netsim.simulation.context import Context
from netsim.simulation.parts import Part, view
from netsim.weights.kernels import Kernel
from netsim.weights.recipes import topographic_centres
from populations.cells.input_sheet import InputSheet
from populations.cells.population import Population
from populations.projections.lateral import Lateral
from populations.projections.learning import ProjectionRule, checked_rule
from populations.projections.projection import Projection

_SIGNS = {"on": 1.0, "off": -1.0}
_MOST_PASSES = 1000


class Afferents(Part):
    """One `Projection` from each LGN layer, with a synapse for every pair within the arbor.

    The sheets may differ in size: they cover the same area, and each cell draws from round its
    own place on the LGN. An open LGN cuts off the arbors at its edges.

    Parameters
    ----------
    lgn, target
        An `LGN` or `OnOffLGN`, and the population that it drives.
    arbor
        A kernel with a radius, in the LGN's units. It scales each synapse's first weight, learning
        rate and bounds.
    rule
        One learning rule for all layers.
    strength, spread
        Weights start at ``arbor * (strength + uniform(-spread, spread))``. The random part is
        drawn when the afferents join a network, for the synapses that you have not set by then.
    delay
        As for `Projection`.
    name
        Unique within a network. The projections are ``<name>_on`` and ``<name>_off``.

    Attributes
    ----------
    on, off : Projection
    projections : dict of Projection
        By polarity.

    Examples
    --------
    >>> from netsim import Disc, Sheet
    >>> from populations import CorrelatedNoise, OnOffLGN, RatePopulation
    >>> lgn, v1 = OnOffLGN(Sheet(5), CorrelatedNoise(1)), RatePopulation(Sheet(5))
    >>> afferents = Afferents(lgn, v1, Disc(1), strength=0.5, spread=0)
    >>> afferents.on.select(target=(2, 2))["w"].tolist()
    [0.5, 0.5, 0.5, 0.5, 0.5]
    """

    def __init__(
        self,
        lgn: InputSheet,
        target: Population,
        arbor: Kernel,
        *,
        rule: ProjectionRule | None = None,
        strength: float = 1.0,
        spread: float = 0.2,
        delay: brian2.Quantity | None = None,
        name: str = "afferents",
    ) -> None:
        if not (isinstance(lgn, InputSheet) and isinstance(target, Population)):
            raise ParameterError(
                f"Afferents lead from an LGN to a population, but got {type(lgn).__name__} and "
                f"{type(target).__name__}. Between populations, use Projection."
            )
        self._radius_in_cells = _arbor_radius(arbor, lgn.sheet)
        self.radius = self._radius_in_cells / lgn.sheet.cells_per_unit
        self.strength, self.spread = finite("strength", strength), abs(finite("spread", spread))
        self.lgn, self.target, self.arbor, self.rule = lgn, target, arbor, checked_rule(rule)
        super().__init__(name, target.clock)
        self.add_dependency(lgn)
        if rule:
            rule.place(f"{name}_rule", target.clock)
        self.projections = {
            polarity: Projection(
                layer, target, arbor, rule=rule, delay=delay, name=f"{name}_{polarity}"
            )
            for polarity, layer in lgn.layers.items()
        }
        for projection in self.projections.values():
            weights = view(projection.synapses, "w")
            if rule:
                view(projection.synapses, "arbor")[:] = weights
            weights *= self.strength
        self.contained_objects.extend(self.projections.values())

    @property
    def on(self) -> Projection:
        """The projection from the ON cells."""
        return self.projections["on"]

    @property
    def off(self) -> Projection:
        """The projection from the OFF cells."""
        if "off" not in self.projections:
            raise AttributeError(f"{self.lgn.name!r} has no OFF cells. Use an OnOffLGN.")
        return self.projections["off"]

    def definition(self) -> dict[str, Any]:
        """Return nothing: the first weights are replaced by those of any state."""
        return {}

    def variable_paths(self) -> dict[str, Collection[str]]:
        """Point to the first projection's variables."""
        first = vars(self).get("projections", {}).get("on")
        return {} if first is None else {"on.synapses": first.synapses.equations.names}

    def join(self, network: Context) -> None:
        """Draw the random part of the first weights."""
        for projection in self.projections.values():
            count = projection.recipe.count
            pre, post = (cells[:count] for cells in projection.pairs())
            arbor = projection.recipe.values(pre, post)
            weights = view(projection.synapses, "w")[:count]
            # One seed gives one start, in whatever order the rule has the synapses stored.
            noise, generator = np.empty(count), network.generator(projection.name)
            order = np.argsort(pre.astype(int) * self.target.size + post, kind="stable")
            noise[order] = generator.uniform(-self.spread, self.spread, count)
            untouched = weights == arbor * self.strength
            weights += arbor * noise * (untouched & ~view(projection.synapses, "is_cut")[:count])

    def drawn_on(self) -> list[tuple[Array, Any]]:
        """List the weights, which begin as the arbor times the strength."""
        found = []
        for item in self.projections.values():
            pre, post = (cells[: item.recipe.count] for cells in item.pairs())
            found.append(
                (
                    view(item.synapses, "w")[: pre.size],
                    item.recipe.values(pre, post) * self.strength,
                )
            )
        return found

    def receptive_field(self, cell: Cell) -> Field:
        """Return a cell's ON minus its OFF weights, laid out on the LGN's sheet."""
        fields = [_SIGNS[kind] * p.incoming(cell).values for kind, p in self.projections.items()]
        values = np.where(np.isnan(fields).all(axis=0), np.nan, np.nansum(fields, axis=0))
        return Field(self.lgn.sheet, values, "ON - OFF weight" if len(fields) > 1 else "weight")

    def receptive_fields(self) -> Array:
        """Return every cell's ON minus OFF weights round its own place; shape (cells, m, m)."""
        found = [self._offsets(projection) for projection in self.projections.values()]
        reach = max(
            int(self._radius_in_cells + 1e-9), *(np.abs(offsets).max() for _, offsets in found)
        )
        side = 2 * int(reach) + 1
        fields = np.zeros(self.target.sheet.size * side**2)
        for (kind, projection), (cells, offsets) in zip(
            self.projections.items(), found, strict=True
        ):
            places = (cells * side + offsets[0] + reach) * side + offsets[1] + reach
            weights = view(projection.synapses, "w")
            fields += _SIGNS[kind] * np.bincount(places, weights, fields.size)
        return fields.reshape(-1, side, side) / self.target.neurons_per_site

    def _centres(self) -> Array:
        """Return the LGN's (row, column) that is nearest to each cell's place; shape (cells, 2)."""
        source, target = self.lgn.sheet, self.target.sheet
        places = [topographic_centres(source, target, x)[target.positions[:, x]] for x in (0, 1)]
        return np.floor(np.transpose(places) + 0.5).astype(int)

    def _offsets(self, projection: Projection) -> tuple[Array, Array]:
        """Return each synapse's target cell, and its (row, column) offset from that cell."""
        source, centres = self.lgn.sheet, self._centres()
        pre, post = projection.pairs()
        pre, post = pre % source.size, post.astype(int) % self.target.sheet.size
        offsets = [source.positions[:, x][pre] - centres[:, x][post] for x in (0, 1)]
        return post, np.array([source.wrap(steps, axis) for axis, steps in enumerate(offsets)])

    def orientation_map(self, through: Lateral | None = None) -> OrientationMap:
        """Return each cell's preference and selectivity, read from its receptive field.

        Selectivity is 0 for a round field and 0.5 for one with two smooth lobes. With `through`,
        the fields are those that these lateral connections make, if the cells are linear.
        """
        sheet, fields = self.target.sheet, self.receptive_fields()
        if through is None:
            z = field_tuning(fields)
        else:
            z = mixed_field_tuning(fields, self._centres(), self.lgn.sheet, self._mixing(through))
        return OrientationMap(
            sheet.to_image(z), pixel_size=sheet.pixel_size, periodic=sheet.periodic
        )

    def _mixing(self, lateral: Lateral) -> Callable[[Array], Array]:
        """Return the function from afferent input to settled responses, both (patterns, cells)."""
        cells, network = self.target, self._host
        if not (
            isinstance(lateral, Lateral)
            and lateral.target is cells
            and cells.size == cells.sheet.size
            and network is not None
        ):
            raise ParameterError(
                f"through must be a Lateral of {cells.name!r}, with one neuron for each site and "
                "in a network. Leave it out to read the afferent weights alone."
            )
        if not lateral.running:
            return lambda direct: direct
        operator = lateral.operator()

        def mix(direct: Array) -> Array:
            total, term = direct.copy(), direct
            for _ in range(_MOST_PASSES):
                operator(term, passed := np.empty_like(direct))
                total, term = total + passed, passed
                share = np.abs(passed).max() / (np.abs(direct).max() or 1)
                if not lateral.recurrent or share < 1e-6:
                    return total
                if share > 1e6:
                    break
            raise DivergenceError(
                f"Linear cells do not settle under {lateral.name!r}: its gain is near 1 or above. "
                "Use measure_tuning."
            )

        return mix


def _arbor_radius(arbor: Kernel, sheet: Sheet) -> float:
    if not isinstance(arbor, Kernel) or arbor.radius is None:
        raise ParameterError(
            f"arbor is {arbor!r}, but must be a kernel with a radius, such as Disc(6) or "
            "Gaussian(6.5, radius=6.5)."
        )
    narrowest = min((side for side in sheet.shape if side > 1), default=1)
    radius = arbor.radius * sheet.cells_per_unit
    if (width := 2 * int(radius + 1e-9) + 1) > narrowest:
        raise ParameterError(
            f"The arbor has radius {arbor.radius:g} and is {width} cells wide, but the LGN's sheet "
            f"is only {narrowest} wide. Use a smaller radius or a larger sheet."
        )
    return radius
