"""Tell whether two graphs differ in nothing but values."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.programs import Program
from netsim.engine.graph.step import Node

_IRRELEVANT = ("report", "queue", "label", "append", "function", "written", "read")
"""Functions are made anew for each run, and the rest says what they do."""


class OtherStructureError(Exception):
    """The graphs differ in more than values."""


def paired_buffers(first: Sequence[Node], second: Sequence[Node]) -> dict[Buffer, Buffer]:
    """Return, for each buffer of the `first` nodes, the one in its place in the `second`."""
    outlines = ([(x.slot.name, x.rhythm, x.operation) for x in nodes] for nodes in (first, second))
    paired: dict[Buffer, Buffer] = {}
    for one, other in _pairs(*outlines):
        if paired.setdefault(one, other) != other:
            raise OtherStructureError
    if len(set(paired.values())) < len(paired):
        raise OtherStructureError
    return paired


def _pairs(one: Any, other: Any) -> Iterator[tuple[Buffer, Buffer]]:
    if type(one) is not type(other):
        raise OtherStructureError
    if isinstance(one, Buffer):
        if (one.dtype, one.values.size) != (other.dtype, other.values.size):
            raise OtherStructureError
        yield one, other
    elif is_dataclass(one) and not isinstance(one, Program):
        for name in (x.name for x in fields(one) if x.name not in _IRRELEVANT):
            yield from _pairs(getattr(one, name), getattr(other, name))
    elif isinstance(one, Mapping):
        yield from _pairs([*one.items()], [*other.items()])
    elif isinstance(one, list | tuple) and len(one) == len(other):
        for name, *pair in zip(getattr(one, "_fields", one), one, other, strict=True):
            if not (isinstance(name, str) and name in _IRRELEVANT):
                yield from _pairs(*pair)
    elif not (np.array_equal(one, other) if isinstance(one, np.ndarray) else one == other):
        raise OtherStructureError
