"""Compile functions with numba, using its cache on disk where that can be written."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core.caching import FunctionCache


class _OptionalCache(FunctionCache):
    """numba's cache, except that a full disk is no error."""

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError:
            with suppress(OSError):
                self.flush()  # or the index might name the code of an earlier version


def jit(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator like ``numba.njit(cache=True, **options)`` that can do without a cache.

    As in NumPy, a division by 0 raises no error.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        compiled: Any = numba.njit(error_model="numpy", **options)(function)
        with suppress(RuntimeError):  # numba has found no folder that it can write to
            compiled._cache = _OptionalCache(function)
        return compiled

    return decorate
