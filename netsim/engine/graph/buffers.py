"""The arrays that operations read and write."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from netsim.arrays import Array, ArrayLike, aligned

TYPES = ("b1", "i1", "i2", "i4", "i8", "f4", "f8")
"""The types of array that statements can use."""


class Memory(Protocol):
    """What holds a buffer's values. Brian2's variables are of this kind."""

    name: str
    owner: Any
    read_only: bool

    def get_value(self) -> Array:
        """Return the array itself, and not a copy."""


class _PlainArray:
    def __init__(self, values: Array, name: str, owner: str) -> None:
        self._values, self.name, self.owner, self.read_only = values, name, owner, False

    def get_value(self) -> Array:
        return self._values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _PlainArray) and other._values is self._values

    def __hash__(self) -> int:
        return id(self._values)


class Buffer(NamedTuple):
    """A vector with a size, a type and an owner. Two buffers are equal if their memory is."""

    memory: Memory

    @classmethod
    def of(cls, values: "Buffer | ArrayLike", name: str = "", owner: str = "") -> "Buffer":
        """Return the buffer of a vector, which is used in place, or of a number."""
        if isinstance(values, Buffer):
            return values
        vector = np.ascontiguousarray(values)
        return cls(_PlainArray(vector if vector.ndim == 1 else vector.ravel(), name, owner))

    @classmethod
    def zeros(cls, size: int, dtype: Any = float, name: str = "") -> "Buffer":
        """Make a buffer for intermediate values."""
        return cls.of(aligned(np.zeros(size, dtype)), name)

    @property
    def values(self) -> Array:
        """The array itself."""
        return self.memory.get_value()

    @property
    def dtype(self) -> str:
        """NumPy's short name for the type, such as ``"f8"``."""
        return self.values.dtype.str[1:]

    @property
    def name(self) -> str:
        """What its owner calls it."""
        return self.memory.name

    @property
    def owner(self) -> str:
        """The name of the group that it belongs to, if it has one."""
        return getattr(self.memory.owner, "name", self.memory.owner) or ""

    def __repr__(self) -> str:
        return (
            ".".join(filter(None, (self.owner, self.name))) or f"{self.dtype}[{self.values.size}]"
        )


Access: TypeAlias = frozenset[Buffer] | None
"""Some buffers, or None for any."""


def touches(access: Access, buffers: Iterable[Buffer]) -> bool:
    """Say whether `access` may include one of `buffers`."""
    return access is None or not access.isdisjoint(buffers)


def union(accesses: Iterable[Access]) -> Access:
    """Return all that any of the `accesses` includes."""
    found: set[Buffer] = set()
    for access in accesses:
        if access is None:
            return None
        found |= access
    return frozenset(found)
