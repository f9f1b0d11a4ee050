"""Synapses from one population to another."""

from collections.abc import Collection
from typing import Any

import brian2
import numpy as np
from brian2.core.variables import Variable

from netsim.arrays import Array, Arrays, prefixed, under
from netsim.engine import internals
from netsim.engine.jobs import Job
from netsim.engine.planner import Planner
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.simulation.network import Network
from netsim.simulation.parts import group_state, overrides, set_group_state, view
from netsim.weights.by_offset import by_offset
from netsim.weights.kernels import Kernel
from netsim.weights.operators import Operator, synaptic_product
from netsim.weights.recipes import by_offset_alone
from populations.cells.population import Population
from populations.cells.transmission import Transmission
from populations.projections import in_flight, references
from populations.projections.editing import Editable
from populations.projections.learning import ProjectionRule
from populations.projections.recipes import site_weights

STORED_UP_TO = 2_000_000
"""Larger projections with a structured operator build their synapses only on request."""

_PEAK_BYTES_PER_SYNAPSE = 40  # 17 to 21 at rest; listing and counting them takes the rest


class Projection(Editable):
    """One Brian2 synapse, with weight ``w``, for each connection between two populations.

    The target receives ``sum(w * rate_pre)`` in its variable ``<name>_input``. Whatever you do to
    `synapses` counts from the next run on, in both engines.

    Parameters
    ----------
    source, target
        The populations.
    weights
        A `Kernel`, a `LowRank`, or a dense or sparse matrix of shape (target cells, source cells).
        Between sheets of different size a kernel is topographic, and measured in source cells.
        `InDegree` and `Probability` draw sparse synapses between single neurons.
    envelope
        A kernel that multiplies `LowRank` weights, to make them local.
    rule
        A learning rule from `plasticity`. The synapses then also have the variable ``arbor``,
        which scales each one's learning rate and bounds, and is 1 at first.
    delay
        One time, or one for each synapse; see the attribute.
    name
        Unique within a network; by default ``<source>_to_<target>``.

    Examples
    --------
    >>> from netsim import Sheet
    >>> from populations import RatePopulation
    >>> first, second = (RatePopulation(Sheet(1), tau=brian2.ms, name=x) for x in "ab")
    >>> first.group.drive = 1
    >>> network = Network(first, second, Projection(first, second, [[3]], delay=2 * brian2.ms))
    >>> network.run(3 * brian2.ms)
    >>> second.values().tolist()
    [0.0]
    >>> network.run(1 * brian2.ms)
    >>> second.values().tolist()
    [3.0]
    """

    def __init__(
        self,
        source: Population,
        target: Population,
        weights: Any,
        *,
        envelope: Kernel | None = None,
        rule: ProjectionRule | None = None,
        delay: brian2.Quantity | None = None,
        name: str | None = None,
    ) -> None:
        for end in (source, target):
            if not isinstance(end, Population):
                raise ParameterError(f"A projection joins two populations, but got {end!r}.")
        self.rule = checked_rule(rule)
        self.site_recipe = recipe = site_weights(source, target, weights, envelope)
        super().__init__(name or free_name(f"{source.name}_to_{target.name}", target), target.clock)
        self.source, self.target = source, target
        self.recipe = target.adapt(source.adapt(recipe, outgoing=True), outgoing=False)
        self.input_variable = f"{self.name}_input"
        self.add_dependency(source)
        self.add_dependency(target)
        self.structure = self.recipe.operator()
        self._synapses: brian2.Synapses | None = None
        self._links: list[tuple[Variable, Job]] = []
        self.transmission = self._transmission()
        if rule or self.structure is None or self.recipe.count <= STORED_UP_TO:
            self.build()
        if delay is not None:
            self.delay = delay
        if rule:
            view(self.synapses, "arbor")[:] = 1
            rule.attach(self)
        target.projections.append(self)

    def _transmission(self) -> Transmission:
        return self.source.transmission(self)

    @property
    def synapses(self) -> brian2.Synapses:
        """The plain Brian2 synapses. A large projection builds them now, if they fit in memory."""
        self.build()
        return self._synapses

    @property
    def stored(self) -> bool:
        """Whether the synapses exist one by one, and not only as a kernel or factors."""
        return self._synapses is not None

    @property
    def count(self) -> int:
        """The number of synapses."""
        return len(self.synapses) if self.stored else self.recipe.count

    @property
    def running(self) -> bool:
        """False if ``active`` was switched off, here or on the synapses."""
        return bool(self.active and (not self.stored or self.synapses.active))

    @property
    def delay(self) -> brian2.Quantity:
        """The time that activity takes to reach the synapses: one for all, or one for each.

        Assign to it to set it. A rule sees the source's activity as it arrives. Spikes are delayed
        by the nearest whole number of steps, as in Brian2. For rates a delay must be a multiple of
        the target's step, and nothing has been sent before the first run.
        """
        delays = self.transmission.delays
        delay = brian2.Quantity(delays[0] if np.ptp(delays) == 0 else delays.copy(), brian2.ms.dim)
        delay.flags.writeable = False  # an assignment to an element would be lost
        return delay

    @delay.setter
    def delay(self, delay: brian2.Quantity) -> None:
        delays = np.array(delay, float).ravel() if isinstance(delay, brian2.Quantity) else None
        if (
            delays is None
            or not brian2.have_same_dimensions(delay, brian2.ms)
            or delays.size not in (1, self.count)
            or not (np.isfinite(delays) & (delays >= 0)).all()
        ):
            raise ParameterError(
                f"delay is {delay!r}, but must be a time of 0 or more, such as 2 * brian2.ms, or "
                f"one for each of the {self.count:,} synapses."
            )
        self.transmission.delays = delays
        self.changed()

    def build(self) -> None:
        """Store the synapses one by one, unless that has been done."""
        if self.stored:
            return
        count = self.recipe.count
        if not count:
            raise ParameterError(f"{self.name!r} has no synapses. Connect at least one pair.")
        require_memory(
            count * _PEAK_BYTES_PER_SYNAPSE,
            f"Storing the {count:,} synapses of {self.name!r}",
            "Use fewer cells (downsample the map), or the fast engine without touching .synapses, "
            "and declare what your own Python writes.",
        )
        self._synapses = synapses = self.transmission.synapses_type(
            self.source.group,
            self.target.group,
            **self._code(),
            method="euler",
            clock=self.clock,
            namespace={},
            name=f"{self.name}_synapses",
        )
        self.adopt(synapses)
        if {"pre", "pre_rule"} <= internals.pathways(synapses).keys():
            internals.share_delays(synapses.pre_rule, synapses.pre)
        blocks = self.recipe.pair_blocks()
        if self.rule and self.rule.stores_by_offset and by_offset_alone(self.recipe):
            blocks = iter([by_offset(self.source.sheet, self.target.sheet, *self.recipe.pairs())])
        internals.rewire(synapses, count, blocks)
        self._write_recipe()
        self.transmission.built()
        self.changed()

    def _code(self) -> dict[str, Any]:
        """Join the transmission's Brian2 code and the rule's, which gets pathways of its own."""
        code: dict[str, Any] = dict(self.transmission.equations())
        model = dict(brian2.Equations(f"{code['model']}\nis_cut : boolean"))
        self._transmitted = set(model)
        if self.rule:
            added = self.rule.synapse_code(self)
            model |= brian2.Equations(f"{added.get('model', '')}\narbor : 1")
            code["dtype"] = {"arbor": np.float32}  # keeps a plastic synapse within 24 bytes
            for side in ("pre", "post"):
                pathways = {side: code.get(f"on_{side}"), f"{side}_rule": added.get(f"on_{side}")}
                code[f"on_{side}"] = {name: text for name, text in pathways.items() if text}
        return code | {"model": brian2.Equations(list(model.values()))}

    def summed_updaters(self) -> list[brian2.CodeRunner]:
        """Return the runners of the transmission's summed variables, without a rule's."""
        updaters = self.synapses.summed_updaters
        return [updaters[name] for name in updaters if name in self._transmitted]

    def pairs(self) -> tuple[Array, Array]:
        """Return each synapse's source and target neuron, in Brian2's order. Do not edit them."""
        return internals.ends(self.synapses)

    def objection(self, planner: Planner) -> str | None:
        """Say why `structure` might not stand for the weights throughout a run, if it might not."""
        if self.structure is None:
            return "the weights have no structure"
        writer = planner.survey.objection(self._weights()) if self.stored else None
        return writer or ("the weights were edited" if self.edited else None)

    def may_change(self, network: Network) -> bool:
        """Say whether the plan allows for a write to the weights during a run."""
        if not self.stored:
            return False
        planner = network.planner()
        return planner is None or planner.survey.objection(self._weights()) is not None

    def structured_operator(self, network: Network) -> Operator | None:
        """Return the operator that exploits the weights' structure, if it holds for a run."""
        if self.structure is None or self.may_change(network) or self.edited:
            return None
        return self.structure

    def operator(self, network: Network | None = None) -> Operator:
        """Return a product with the weights: for a run of `network`, or else as they are now."""
        if network is None:
            structured = None if self.structure is None or self.edited else self.structure
        else:
            structured = self.structured_operator(network)
        return structured or synaptic_product(
            self.recipe.shape, *self.pairs(), view(self.synapses, "w")
        )

    def prepare(self, network: Network) -> None:
        """Get ready for a run in the network's engine."""
        for end in (self.source, self.target):
            if network.parts.get(end.name) is not end:
                raise ParameterError(
                    f"{self.name!r} connects {end.name!r}, which is not in the network. Add it."
                )
        self.check()
        stored = self.stored
        self._links = references.renew(self.synapses) if stored else []
        self.transmission.prepare(network)
        if self.stored and not stored:
            self.prepare(network)

    def choose(self, planner: Planner) -> None:
        """Offer the structured operator, and keep cut synapses at 0 after each writer."""
        self.transmission.choose(planner)
        if not self.stored:
            return
        for index, job in self._links:
            planner.after_writers([index], job)
        self._keep_cut(planner)

    def variable_paths(self) -> dict[str, Collection[str]]:
        """Name the synapses' variables, without building them."""
        synapses = vars(self).get("_synapses")
        return {"synapses": {"w"} if synapses is None else synapses.equations.names}

    def needs_network(self) -> bool:
        """Say whether the Brian2 objects alone would leave something out."""
        cut = self.stored and self.cut_synapses.size
        return bool(cut or overrides(self, Projection) or self.transmission.needs_network())

    def before_run(self, run_namespace: dict[str, Any]) -> None:
        """Bring the synapses up to date for a plain ``brian2.Network``."""
        super().before_run(run_namespace)
        if self._host is None:
            if not self.stored:
                raise ParameterError(
                    f"{self.name!r} has too many synapses to have stored them, so it needs a "
                    "netsim.Network. Use one, or call its build() first."
                )
            references.renew(self.synapses)

    def in_transit(self) -> Arrays:
        """Copy the delays, and the activity that is on its way."""
        pathways = in_flight.pathway_state(self.synapses) if self.stored else {}
        return prefixed("transmission", self.transmission.state()) | prefixed("pathways", pathways)

    def set_in_transit(self, state: Arrays) -> None:
        """Take back what `in_transit` returned."""
        transmission = under("transmission", state)
        pathways = under("pathways", state) or in_flight.from_first_version(transmission)
        if pathways or self.stored:
            in_flight.set_pathway_state(self.synapses, pathways)
        self.transmission.set_state(transmission)

    def state(self) -> Arrays:
        """Copy the synapses, unless the recipe still gives them."""
        state = self.in_transit()
        if self.rule or self.edited:
            pre, post = self.pairs()
            state |= {"i": pre.copy(), "j": post.copy(), **group_state(self.synapses)}
        return state

    def set_state(self, state: Arrays) -> None:
        """Write the synapses back. Those that ``connect`` has added come and go with them."""
        variables = {name: values for name, values in state.items() if "/" not in name}
        count = self.recipe.count
        if variables or self.stored:
            given = [cells[:count] for cells in self.pairs()]
            saved = [variables.pop(name, cells) for name, cells in zip("ij", given, strict=True)]
            if not all(np.array_equal(x[:count], y) for x, y in zip(saved, given, strict=True)):
                raise ParameterError(
                    f"The saved state does not fit {self.name!r}: it has other synapses, or has "
                    "them in another order. Build the network with the same weights and rule."
                )
            if max(saved[0].size, self.count) > count:
                internals.rewire(self.synapses, saved[0].size, [(saved[0].copy(), saved[1].copy())])
                self._index = None
            if not variables and self.edited:
                self._write_recipe()
                view(self.synapses, "is_cut")[:] = False
            set_group_state(self.synapses, variables)
        self.set_in_transit(state)


def checked_rule(rule: Any) -> ProjectionRule | None:
    """Return `rule` if a projection can learn by it."""
    if not isinstance(rule, ProjectionRule | None):
        raise ParameterError(
            f"rule is {rule!r}, but must be a rule such as Hebbian(0.01). Give your own Brian2 "
            "equations to CustomRule."
        )
    return rule


def free_name(stem: str, target: Population) -> str:
    """Add a number to a default name that an earlier projection to this target has taken."""
    name, number = stem, 1
    while f"{name}_input" in target.group.variables:
        number += 1
        name = f"{stem}_{number}"
    return name
