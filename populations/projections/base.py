"""The weights of a projection: as a recipe or stored, as given or edited."""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import cached_property

import brian2
import numpy as np

from netsim import internals
from netsim.arrays import Array, ArrayLike, checksum
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.facts import Follower
from netsim.engine.graph.operations import Clear
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.simulation.context import Context
from netsim.simulation.parts import Part, buffer, connections, view
from netsim.streams import stream
from netsim.weights.operators import CompiledOperator, Operator, synaptic_product
from netsim.weights.recipes import Weights
from populations.inspection.lookups import Inspectable

_PEAK_BYTES_PER_SYNAPSE = 40  # 17 to 21 at rest; listing and counting them takes the rest
_BLOCK = 1 << 16  # synapses handled at once, so that temporaries stay in the cache


class ProjectionBase(Inspectable, Part):
    """Synapses that start as their recipe says, and that the user may change.

    This is all that a `Transmission` sees of a projection. `Projection` adds the transmission,
    the rule and the random wiring.
    """

    input_variable: str
    _synapses: brian2.Synapses | None = None
    _matching_checksums: list[int] | None = None

    @property
    @abstractmethod
    def delay(self) -> brian2.Quantity:
        """The time that activity takes to reach the synapses."""

    @delay.setter
    @abstractmethod
    def delay(self, delay: brian2.Quantity) -> None: ...

    @abstractmethod
    def build(self) -> None:
        """Store the synapses one by one, unless that has been done."""

    @abstractmethod
    def adding_synapses(self) -> AbstractContextManager[None]:
        """Surround a ``connect``."""

    @abstractmethod
    def welcome(self, count: int, delays: Array) -> None:
        """Set up the synapses that follow the first `count`, which have these `delays`."""

    @abstractmethod
    def note_lookup(self) -> None:
        """Take note that the script asks which cells the synapses join."""

    @abstractmethod
    def summed_updaters(self) -> list[brian2.CodeRunner]:
        """Return the runners of the transmission's summed variables."""

    @abstractmethod
    def _recipe_pairs(self) -> Iterator[tuple[Array, Array]]:
        """Yield the recipe's sources and targets, in the order in which they are stored."""

    def _take(self, weights: Weights) -> None:
        self.site_recipe, self.recipe = weights, self.between_neurons(weights)
        self.structure = self.recipe.operator()

    def between_neurons(self, weights: Weights) -> Weights:
        """Turn weights between the sites of both populations into those between their neurons."""
        return self.target.adapt(self.source.adapt(weights, outgoing=True), outgoing=False)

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

    def _require_room(self) -> None:
        if not (count := self.recipe.count):
            raise ParameterError(f"{self.name!r} has no synapses. Connect at least one pair.")
        require_memory(
            count * _PEAK_BYTES_PER_SYNAPSE,
            f"Storing the {count:,} synapses of {self.name!r}",
            "Use fewer cells (downsample the map), or the fast engine without touching .synapses, "
            "and declare what your own Python writes.",
        )

    def pairs(self) -> tuple[Array, Array]:
        """Return each synapse's source and target neuron, in Brian2's order. Do not edit them."""
        self.note_lookup()
        return internals.ends(self.synapses)

    def may_change(self, network: Context) -> bool:
        """Say whether anything may write to the weights during a run."""
        return self.stored and bool(network.writers(list(self.weight_buffers().values())))

    def structured_operator(self, network: Context) -> CompiledOperator | None:
        """Return the operator that exploits the weights' structure, if it holds for a run."""
        if self.structure is None or self.edited or self.may_change(network):
            return None
        return self.structure

    def operator(self, network: Context | None = None) -> Operator:
        """Return a product with the weights: for a run of `network`, or else as they are now."""
        if network is None:
            structured = None if self.structure is None or self.edited else self.structure
        else:
            structured = self.structured_operator(network)
        return structured or synaptic_product(
            self.recipe.shape, *self.pairs(), view(self.synapses, "w")
        )

    def rewire(self, weights: Weights) -> None:
        """Replace all synapses by those of other weights between the sites."""
        self._take(weights)
        self._require_room()
        internals.rewire(self.synapses, 0, [])
        self._lay_out()

    def _lay_out(self) -> None:
        """Give the synapses the pairs and the weights of the recipe."""
        internals.rewire(self.synapses, self.recipe.count, self._recipe_pairs())
        self._has_other_pairs, self._index, self._matching_checksums = False, None, None
        self._write_recipe()
        view(self.synapses, "is_cut")[:] = False
        self.welcome(0, np.zeros(1))

    def _blocks(self) -> list[slice]:
        count = self.recipe.count
        return [slice(start, min(start + _BLOCK, count)) for start in range(0, count, _BLOCK)]

    def _write_recipe(self) -> None:
        pre, post = internals.ends(self.synapses)
        for block in self._blocks():
            for name, values in self.recipe.listed(block, pre[block], post[block]).items():
                view(self.synapses, name)[block] = values

    def cut(self, indices: ArrayLike | slice) -> None:
        """Set synapses to 0 and keep them there, whatever rule or code writes to them.

        `indices` count synapses in Brian2's order, or are a mask or a slice. They are marked in
        ``synapses.is_cut``; clear that to let them grow again.
        """
        try:
            chosen = indices if isinstance(indices, slice) else np.asarray(indices)
            if isinstance(chosen, slice) or chosen.size:
                view(self.synapses, "is_cut")[chosen] = True
        except (IndexError, TypeError, ValueError) as error:
            raise ParameterError(
                f"Cannot cut these synapses of {self.name!r}: {error}. Give whole numbers from 0 "
                f"to {self.count - 1}, or one boolean for each synapse."
            ) from None
        self._clear(self.cut_synapses)
        self.changed()

    @property
    def cut_synapses(self) -> Array:
        """The indices of the synapses that are cut."""
        return np.flatnonzero(view(self.synapses, "is_cut") if self.stored else ())

    def _clear(self, indices: Array) -> None:
        if indices.size:
            for name in self.weight_variables:
                view(self.synapses, name)[indices] = 0

    @property
    def edited(self) -> bool:
        """Whether the synapses differ from the weights that the projection was given."""
        if not self.stored:
            return False
        if not self.follows_recipe or view(self.synapses, "is_cut").any():
            return True
        # Deriving every weight again takes longer than a short run, so a match is remembered.
        matches = map(self._matches_recipe, self._blocks())
        if self._matching_checksums is None and not next(matches):
            return True
        checksums = [checksum(view(self.synapses, name)) for name in self.weight_variables]
        if checksums != self._matching_checksums:
            self._matching_checksums = checksums if all(matches) else None
        return checksums != self._matching_checksums

    def _matches_recipe(self, block: slice) -> bool:
        given = self.recipe.listed(
            block, *(cells[block] for cells in internals.ends(self.synapses))
        )
        return all(np.array_equal(view(self.synapses, x)[block], given[x]) for x in given)

    def weight_buffers(self) -> dict[str, Buffer]:
        """Return, by name, the variables that say what the stored synapses transmit."""
        return {name: buffer(self.synapses, name) for name in (*self.weight_variables, "is_cut")}

    def check(self) -> None:
        """Set cut synapses to 0."""
        if self.stored and view(self.synapses, "is_cut").any():
            self._clear(self.cut_synapses)

    def _keeping_cut(self) -> Follower:
        """Return the fact that cut synapses go back to 0 after each writer."""
        *weights, flags = self.weight_buffers().values()
        clear = Clear(connections(self.synapses), flags, tuple(weights), label="")
        return Follower(frozenset([*weights, flags]), clear)

    @cached_property
    def _sample(self) -> Array:
        """A few sums over all the weights of a kernel or factors, to tell them from others."""
        assert self.structure is not None
        random, (targets, sources) = stream(0, "sample"), self.recipe.shape
        given, found = np.zeros((2, sources)), np.zeros((2, targets))
        given[0], components = random.random(sources), len(self.structure.sizes[0])
        self.structure(*given[:components], *found[:components])
        sums = random.random((4, targets)) @ np.stack([*found, np.hypot(*found)], axis=1)
        return sums.ravel()  # type: ignore[no-any-return]

    def _set_pairs(self, pre: Array, post: Array) -> None:
        if all(map(np.array_equal, (pre, post), self.pairs())):
            return
        for cells, end in ((pre, self.source), (post, self.target)):
            if cells.shape != pre.shape or not 0 <= cells.min() <= cells.max() < end.size:
                raise ValueError(f"its synapses do not lie within {end.name!r}")
        internals.rewire(self.synapses, pre.size, [(pre, post)])
        given = map(np.concatenate, zip(*self._recipe_pairs(), strict=True))
        starts = (cells[: self.recipe.count] for cells in (pre, post))
        self._has_other_pairs, self._index = not all(map(np.array_equal, given, starts)), None

    def _require_recipe(self, sample: Array | None) -> None:
        if sample is not None and not (
            self.structure and np.allclose(sample, self._sample, 0, 1e-9 * np.abs(sample).max())
        ):
            raise ParameterError(
                f"The saved state leaves the weights of {self.name!r} to the code that builds it, "
                "and that now gives others. Build the network as the one that was saved."
            )
