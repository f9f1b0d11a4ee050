"""What parts know of a model beyond its operations. The passes decide what follows from it."""

from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeAlias

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import ArrayOperator, Connections, Operation, Product


class Follower(NamedTuple):
    """An operation that belongs after each one that may write to a `watched` buffer.

    Unlike the other facts, this is part of what the model means.
    """

    watched: frozenset[Buffer]
    operation: Operation


class Structure(NamedTuple):
    """Weights that an operator was made from.

    Attributes
    ----------
    weights
        All that the operator rests on, by name.
    terms
        For each result of the operator, the term whose sum over the synapses it is.
    sources
        The names, in `terms`, of the operator's sources.
    objection
        Why the operator does not give those sums now, if it does not.
    """

    over: Connections
    weights: Mapping[str, Buffer]
    terms: Mapping[Buffer, str]
    sources: tuple[str, ...]
    operator: ArrayOperator | None
    objection: str | None


class Traces(NamedTuple):
    """An input that spikes add to, and that decays as the traces of their sources do.

    It equals the `product` of the weights and those traces, as long as nothing else writes to any
    of them. The other fields name slots.

    Attributes
    ----------
    slot
        The place for the product.
    decay, pathway
        These decay the input, and add to it. There is no pathway until `build` has been called.
    keepers
        These decay the traces, find the spikes and add them.
    fixed
        The weights and the constants, by name.
    objection
        What the part itself knows against it, if anything.
    """

    product: Product | None
    slot: str
    decay: str
    pathway: str | None
    keepers: tuple[str, ...]
    fixed: Mapping[str, Buffer]
    objection: str | None
    build: Callable[[], None]


Fact: TypeAlias = Follower | Structure | Traces
