"""Measured values, and the criteria that they are held to."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from experiments.framework.summary import plain

TOLERANCE = 0.1
"""The fraction by which a value may depart from a number that a paper prints."""


@dataclass(frozen=True)
class Expected:
    """The values that a measurement may take, in words and as a test."""

    text: str
    test: Callable[[Any], bool]

    def accepts(self, value: Any) -> bool:
        """Say whether `value` meets the criterion. None, for a value not measured, does not."""
        return value is not None and bool(self.test(value))


class Printed(Expected):
    """The criterion that `printed` makes of a paper's number."""


def printed(value: float, up_to: float | None = None) -> Printed:
    """Expect a positive number that a paper prints, or its range, within `TOLERANCE`."""
    low, high = value * (1 - TOLERANCE), (up_to or value) * (1 + TOLERANCE)
    text = f"{value:.4g} to {up_to:.4g}" if up_to else f"{value:.4g}"
    return Printed(f"{text} ± {TOLERANCE:.0%}", between(low, high).test)


def near(value: float, *, within: float = 0.0, relative: float = 0.0) -> Expected:
    """Expect `value`, give or take `within` or the fraction `relative` of it."""
    margin = f"{within:g}" if within else f"{100 * relative:g}%"
    allowed = max(within, relative * abs(value))
    return Expected(f"{value:.7g} ± {margin}", lambda found: abs(found - value) <= allowed)


def mean_near(value: float, *, sd: float, runs: int) -> Expected:
    """Expect the mean of `runs` runs within four standard errors of `value`.

    `sd` is the spread between single runs. Measure it and `value` on several times `runs` seeds,
    or their own error will fail the claim. Normal scatter then fails about one seed in 16,000.
    """
    return near(value, within=float(f"{4 * sd / runs**0.5:.2g}"))


def between(low: float, high: float) -> Expected:
    """Expect a value from `low` to `high`."""
    return Expected(f"{low:g} to {high:g}", lambda found: low <= found <= high)


def above(limit: float) -> Expected:
    """Expect more than `limit`."""
    return Expected(f"> {limit:g}", lambda found: found > limit)


def below(limit: float) -> Expected:
    """Expect less than `limit`."""
    return Expected(f"< {limit:g}", lambda found: found < limit)


def exactly(value: object) -> Expected:
    """Expect this very value."""
    return Expected(str(value), lambda found: found == value)


class Value:
    """A measurement and its criteria. With no criterion it is shown, and not judged.

    Parameters
    ----------
    measured
        A number, a word, or None if it could not be measured. For several runs give a list or an
        array with one number for each, and their mean is judged.
    expected
        What the claim needs, or what an independent calculation gives. A miss fails the claim.
    paper
        What the paper gives, if that is a `printed` number or something that we dispute. A miss
        makes the claim differ from the paper, provided that `expected` is given and met.
    """

    def __init__(
        self, measured: Any, expected: Expected | None = None, *, paper: Expected | None = None
    ) -> None:
        measured, self.runs = plain(measured, "A measured value"), None
        if isinstance(measured, list):
            self.runs = len(measured)
            measured = float(np.mean(measured)) if measured and None not in measured else None
        self.measured, self.expected, self.paper = measured, expected, paper

    @property
    def holds(self) -> bool | None:
        """Whether it meets `expected`, or `paper` if that stands alone. None if not judged."""
        criterion = self.expected or self.paper
        return criterion.accepts(self.measured) if criterion else None

    @property
    def agrees(self) -> bool | None:
        """Whether it meets `paper`, or None without that."""
        return self.paper.accepts(self.measured) if self.paper else None

    def admits(self, rival: Any) -> bool | None:
        """Judge a control's value, by the paper's criterion if this value meets it, or by ours."""
        criterion = self.paper if self.agrees else self.expected or self.paper
        return criterion.accepts(rival) if criterion and rival is not None else None


class Effect(Value):
    """A value that the claim ascribes to its cause, so that the control has to miss it."""


Values = Mapping[str, Value]
"""What a claim measures, by name."""
