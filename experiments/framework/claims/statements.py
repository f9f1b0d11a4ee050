"""A claim with its source and its control, and the rules by which it is judged."""

import inspect
import pkgutil
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from importlib import import_module
from types import ModuleType
from typing import Any, Literal

from experiments.framework.claims.bench import Bench
from experiments.framework.claims.criteria import Effect, Printed, Values
from netsim.errors import DivergenceError

Basis = Literal["simulation", "theory", "statistics"]
Given = Literal["number", "formula", "picture", "statement"]

_LENGTH = re.compile("duration|iterations|trials|runs|seeds")


class Verdict(StrEnum):
    """How a claim came out."""

    REPRODUCED = "reproduced"
    DIFFERS = "differs from the paper"
    FAILED = "failed"
    NEEDS_DATA = "needs data"
    MEASURED = "measured, no target"


@dataclass(frozen=True)
class Source:
    """Where a paper makes a claim, such as ``"Fig 4E"``, what it says there, and in what form."""

    where: str
    says: str
    given: Given


def number(where: str, says: str) -> Source:
    """Cite a number that the paper prints. One of the claim's values must be held to `printed`."""
    return Source(where, says, "number")


def formula(where: str, says: str) -> Source:
    """Cite a formula that the paper prints."""
    return Source(where, says, "formula")


def picture(where: str, says: str) -> Source:
    """Cite what the paper only shows. The criterion's numbers are then ours."""
    return Source(where, says, "picture")


def statement(where: str, says: str) -> Source:
    """Cite what the paper only says. The criterion's numbers are then ours."""
    return Source(where, says, "statement")


@dataclass(frozen=True)
class Dispute:
    """One disagreement with a paper. However many claims it touches, it is counted once."""

    name: str
    reason: str


class Control:
    """The claim's own function, called with keywords that take the cause away.

    It has to miss the criterion of every `Effect`. A value that it cannot measure is no miss. For
    a claim that something is absent, the keywords make it present. They may not change the length
    or the number of the runs.
    """

    def __init__(self, description: str, /, **changes: Any) -> None:
        if lengths := [name for name in changes if _LENGTH.search(name)]:
            raise ValueError(f"A control is as long as its claim, so it cannot set {lengths[0]}.")
        self.description, self.changes = description, changes


@dataclass(frozen=True)
class Finding:
    """The verdict on a claim, its values, and the control's measurements of the same names."""

    verdict: Verdict
    reason: str = ""
    values: Values = field(default_factory=dict)
    control: Mapping[str, Any] = field(default_factory=dict)
    control_fails: bool = False


@dataclass(frozen=True)
class Claim:
    """One statement of a paper, or one check of our own. `claim` makes it and explains it."""

    label: str
    measure: Callable[..., Values]
    source: Source | None
    control: Control | None
    basis: Basis
    differs: Dispute | None
    needs: str
    cheap: bool
    long: bool

    @property
    def subject(self) -> str:
        """What is measured: the first paragraph of the function's docstring."""
        return " ".join((inspect.getdoc(self.measure) or "").split("\n\n")[0].split()).rstrip(".")

    @property
    def origin(self) -> Literal["paper", "ours"]:
        """Whether it tests what a paper says."""
        return "paper" if self.source else "ours"

    def evaluate(self, bench: Bench) -> Finding:
        """Measure the claim and its control, and judge both by the claim's criteria."""
        try:
            values = self.measure(bench)
        except DivergenceError as error:  # raised for a measured NaN too
            return Finding(Verdict.FAILED, str(error))
        self._check(values)
        try:
            rivals = self.measure(bench, **self.control.changes) if self.control else {}
        except DivergenceError as error:
            return Finding(Verdict.FAILED, f"The control has no value. {error}", values)
        control = {name: rival.measured for name, rival in rivals.items()}
        unrefuted = _unrefuted(values, control)
        fails = bool(self.control) and not unrefuted
        return Finding(*self._verdict(values, unrefuted), values, control, fails)

    def _check(self, values: Values) -> None:
        if self.basis == "simulation" and _judged(values) and not self.control:
            raise ValueError(f"Claim {self.label} judges a simulation, so it needs a control.")
        if bool(self.control) != any(isinstance(value, Effect) for value in values.values()):
            raise ValueError(f"Claim {self.label} needs both a control and an Effect, or neither.")
        held = any(isinstance(value.paper, Printed) for value in values.values())
        if self.source and self.source.given == "number" and _judged(values) and not held:
            raise ValueError(f"Claim {self.label} cites a number, so hold a value to printed().")

    def _verdict(self, values: Values, unrefuted: list[str]) -> tuple[Verdict, str]:
        if missed := [name for name, value in values.items() if value.holds is False]:
            return Verdict.FAILED, f"Out of range: {'; '.join(missed)}."
        if unrefuted:
            return Verdict.FAILED, f"The control does not miss: {'; '.join(unrefuted)}."
        if self.needs:
            return Verdict.NEEDS_DATA, self.needs
        if disputed := [name for name, value in values.items() if value.agrees is False]:
            if self.differs:
                return Verdict.DIFFERS, self.differs.reason
            return Verdict.FAILED, f"Not the paper's, for no known reason: {'; '.join(disputed)}."
        return Verdict.REPRODUCED if _judged(values) else Verdict.MEASURED, ""


def _judged(values: Values) -> bool:
    return any(value.holds is not None for value in values.values())


def _unrefuted(values: Values, control: Mapping[str, Any]) -> list[str]:
    """Name the effects whose criteria the control meets, or which it does not measure."""
    return [
        name
        for name, value in values.items()
        if isinstance(value, Effect) and value.admits(control.get(name)) is not False
    ]


def claim(
    label: str,
    source: Source | None = None,
    control: Control | None = None,
    *,
    basis: Basis = "simulation",
    differs: Dispute | None = None,
    needs: str = "",
    cheap: bool = False,
    long: bool = False,
) -> Callable[[Callable[..., Values]], Claim]:
    """Make a claim of a function that takes a `Bench` and returns `Value` objects by name.

    The first paragraph of the function's docstring says in the report what is measured.

    Parameters
    ----------
    label
        A letter and a number, such as ``P7``.
    source
        Where the paper says it: `number`, `formula`, `picture` or `statement`. Without one the
        claim is a check of ours, and is counted apart.
    control
        Required of a simulation that judges any value, and welcome elsewhere.
    basis
        ``"simulation"`` if it judges a run of a network, ``"theory"`` if it evaluates formulae,
        ``"statistics"`` if it measures maps or samples that no network made.
    differs
        Why a value may not be the paper's. The measurements decide whether the claim differs.
    needs
        The data that the paper's own result would take, if we lack them. The function then checks
        the method on a stand-in.
    cheap
        Whether it takes at most a few seconds with its control, and so runs as a test.
    long
        Whether it belongs to the ``paper`` preset alone. A ``quick`` report names it as left out,
        and does not count it.
    """
    if differs and not source:
        raise ValueError(f"Claim {label} differs from a paper, so it needs a source.")
    return lambda measure: Claim(
        label, measure, source, control, basis, differs, needs, cheap, long
    )


def claims_in(module: ModuleType) -> list[Claim]:
    """Return the claims of a module, or of the modules of a package, in order of their labels."""
    parts = pkgutil.iter_modules(getattr(module, "__path__", []), f"{module.__name__}.")
    modules = [module, *(import_module(part.name) for part in parts)]
    found = [item for one in modules for item in vars(one).values() if isinstance(item, Claim)]
    return sorted(found, key=lambda item: (item.label[0], int(item.label[1:])))
