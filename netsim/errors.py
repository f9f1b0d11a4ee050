"""The errors that netsim raises on purpose. Each names the value and the way out."""

from collections.abc import Iterable
from difflib import get_close_matches


class NetsimError(Exception):
    """Base of every error below. The command line prints these without a traceback."""


class ParameterError(NetsimError, ValueError):
    """A parameter, argument or map that cannot be used."""


class DivergenceError(NetsimError, ArithmeticError):
    """Rates or weights grew without bound. In a batch, `member` is the first that did so."""

    member: int | None = None


class MemoryLimitError(NetsimError, MemoryError):
    """Something would not fit in memory. It is raised before allocating."""


class StorageError(NetsimError, OSError):
    """A file cannot be read, or cannot be written without losing something."""


class MapWarning(UserWarning):
    """A map has pixel noise, has no column spacing, or failed a check and was forced."""


def unknown_name(kind: str, name: object, valid: Iterable[str]) -> ParameterError:
    """Make the error for a misspelt name, offering the nearest valid one."""
    choices = list(valid)
    by_lower_case = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    return ParameterError(
        f"Unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices) or '(none)'}."
    )
