"""The JSON that describes a run."""

import json
import math
import platform
from collections.abc import Iterator, Mapping
from importlib import metadata
from typing import Any

import numpy as np

from netsim.errors import DivergenceError

MODIFIED = "modified"
"""The key of a result that is true, and present, only if the model is not the built-in one."""


def plain(value: Any, name: str = "") -> Any:
    """Turn NumPy values into JSON's own, and refuse NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item, f"{name}.{key}".lstrip(".")) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, name) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise DivergenceError(f"{name} came out as {value}. Check the parameters.")
    return value


def to_json(value: Any) -> str:
    """Write JSON for people and programs to read."""
    return json.dumps(plain(value), indent=2)


def flattened(values: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Yield the leaves of nested dictionaries, with dotted names."""
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def readable(value: Any) -> str:
    """Format a value for a table."""
    if isinstance(value, list | tuple):
        return ", ".join(map(readable, value))
    if value is None or isinstance(value, bool):
        return str(value).lower()
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def exact(value: Any) -> str:
    """Format a value like `readable`, but a number with all its digits."""
    return repr(value).removesuffix(".0") if isinstance(value, float) else readable(value)


def versions() -> dict[str, str]:
    """Return the versions of Python and of the packages that the numbers depend on."""
    found = {"python": platform.python_version()}
    for package in ("v1-netsim", "brian2", "numpy", "scipy", "numba"):
        try:
            found[package.removeprefix("v1-")] = metadata.version(package)
        except metadata.PackageNotFoundError:  # run from a checkout that is not installed
            found[package.removeprefix("v1-")] = "unknown"
    return found
