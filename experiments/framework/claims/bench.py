"""The seed, the preset and the runs that a subject's claims and figures share."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar

from netsim.streams import stream

T = TypeVar("T")


@dataclass(frozen=True)
class Bench:
    """What claims are measured with: a seed, a preset, and the runs that they share."""

    seed: int = 0
    preset: str = "quick"
    _shared: dict[Hashable, Any] = field(default_factory=dict, repr=False)

    def seeds(self, count: int, paper: int | None = None) -> list[int]:
        """Return `count` independent seeds, or `paper` of them under that preset."""
        count = paper if paper and self.preset == "paper" else count
        return stream(self.seed, "bench").integers(2**31, size=count).tolist()

    def once(self, function: Callable[..., T], *arguments: Hashable, **named: Hashable) -> T:
        """Return ``function(*arguments, **named)``, computed only the first time."""
        key = (function, arguments, frozenset(named.items()))
        if key not in self._shared:
            self._shared[key] = function(*arguments, **named)
        return self._shared[key]
