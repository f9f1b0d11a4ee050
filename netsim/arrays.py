"""The array types that the packages pass around, and small helpers for them."""

import json
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import xxhash

if TYPE_CHECKING:
    from numpy.typing import ArrayLike as ArrayLike
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
    """An array whose type and shape the docstring gives."""
else:  # `help` would spell NumPy's aliases out, over hundreds of characters
    Array = np.ndarray

    class ArrayLike:
        """An array, a number or nested lists of numbers."""


Arrays: TypeAlias = dict[str, Array]
"""Named arrays. A slash in a name makes a group in a run file."""


def read_only(values: Array) -> Array:
    """Return a copy that cannot be written to, for objects that are shared."""
    copy = np.array(values)
    copy.flags.writeable = False
    return copy


def prefixed(prefix: str, arrays: Arrays) -> Arrays:
    """Put every array in the group `prefix`."""
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: Arrays) -> Arrays:
    """Take out the arrays of the group `prefix`; the inverse of `prefixed`."""
    start = f"{prefix}/"
    return {name[len(start) :]: value for name, value in arrays.items() if name.startswith(start)}


def json_array(value: Any) -> Array:
    """Encode plain values as the bytes of their JSON, for a state that must consist of arrays."""
    text = json.dumps(value, sort_keys=True, default=lambda item: item.tolist())
    return np.frombuffer(text.encode(), np.uint8)


def from_json(array: Array) -> Any:
    """Decode what `json_array` returned."""
    return json.loads(array.tobytes())


def aligned(values: Array) -> Array:
    """Copy a vector to the start of a cache line, where a loop reads its blocks fastest."""
    copy = aligned_rows(1, values.size, values.dtype).reshape(-1)
    copy[:] = values
    return copy


def aligned_rows(rows: int, length: int, dtype: Any = float) -> Array:
    """Return zeros of shape (rows, length), in which each row begins at a cache line."""
    pitch = length + -length % max(64 // np.dtype(dtype).itemsize, 1)
    spare = np.zeros((size := rows * pitch * np.dtype(dtype).itemsize) + 64, np.uint8)
    return spare[-spare.ctypes.data % 64 :][:size].view(dtype).reshape(rows, pitch)[:, :length]


def checksum(values: Array) -> int:
    """Return a quick hash of the values, to notice edits between runs."""
    return xxhash.xxh3_64_intdigest(np.ascontiguousarray(values).data)


def same_arrays(first: Arrays, second: Arrays) -> bool:
    """Say whether two sets of arrays have the same names and values. NaN equals NaN."""
    return first.keys() == second.keys() and all(
        np.array_equal(values, second[name], equal_nan=values.dtype.kind in "fc")
        for name, values in first.items()
    )
