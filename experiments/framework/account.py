"""What a run says in words: its question, its finding, and what each of its numbers means."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any, NamedTuple

from experiments.framework.summary import MODIFIED, flattened, readable

MOST_HEADLINES = 8


class Measure(NamedTuple):
    """A result that matters: its dotted `key`, a `label` in words, and its `unit`.

    `theory` is the key of the result that predicts it, by default ``theory.<key>``. A `key`
    that is itself under ``theory`` is shown as a prediction, and not as a result of the run.

    Examples
    --------
    >>> Measure("evoked.rate_hz", "Evoked rate", "Hz").unit
    'Hz'
    """

    key: str
    label: str
    unit: str = ""
    theory: str = ""


class Row(NamedTuple):
    """A result as it is shown. All are text, which is empty where there is nothing to say."""

    name: str
    value: str
    theory: str
    meaning: str


@dataclass(frozen=True)
class Account:
    """The words of an experiment, for the terminal, the report and notebooks.

    Attributes
    ----------
    question, reference
        What the experiment asks, and its paper in full.
    finding
        Makes the answer, in a sentence or two, from a run's results and its parameters.
    headline
        The few results that matter; by default the first. Those that a run lacks are left out.
    meanings
        What each result, or group of results, is. ``"rate"`` also explains ``"evoked.rate"``.
    notices
        Yields what the user must be told, such as that no pattern formed and what to change. It is
        called like `finding`. Either says nothing if it asks for a result that the run lacks.
    time_unit
        The unit of the array ``stages/time``, or a function of the parameters that gives it.

    Examples
    --------
    >>> account = Account(
    ...     question="How fast do the cells fire?",
    ...     finding=lambda results, _: f"At {results['rate']:.0f} Hz.",
    ...     headline=[Measure("rate", "Mean rate", "Hz")],
    ... )
    >>> account.answer({"rate": 12.2}, None)
    'At 12 Hz.'
    """

    question: str = ""
    reference: str = ""
    finding: Callable[[dict[str, Any], Any], str] = lambda *_: ""
    headline: Sequence[Measure] = ()
    meanings: Mapping[str, str] = field(default_factory=dict)
    notices: Callable[[dict[str, Any], Any], Iterable[str]] = lambda *_: ()
    time_unit: str | Callable[[Any], str] = "model units"

    def unit_of_time(self, parameters: Any) -> str:
        """Return the unit in which a run's stages are timed."""
        return self.time_unit(parameters) if callable(self.time_unit) else self.time_unit

    def answer(self, results: dict[str, Any], parameters: Any) -> str:
        """Return the finding of a run."""
        try:
            return self.finding(results, parameters)
        except KeyError:  # a subclass may measure other things
            return ""

    def notes(self, results: dict[str, Any], parameters: Any) -> list[str]:
        """Return the notices of a run."""
        try:
            return list(self.notices(results, parameters))
        except KeyError:
            return []

    def headlines(self, results: dict[str, Any]) -> list[Row]:
        """Return the results that matter, with their units and the theory's values."""
        values = dict(flattened(results))
        chosen = [item for item in self.headline if item.key in values]
        chosen = chosen or [Measure(key, key) for key in values if not key.startswith("theory.")]
        rows = []
        for key, label, unit, theory in chosen[:MOST_HEADLINES]:
            measured, predicted = (
                _with_unit(values[key], unit),
                values.get(theory or f"theory.{key}"),
            )
            if key.startswith("theory."):
                measured, predicted = "", values[key]
            beside = "" if predicted is None else _with_unit(predicted, unit)
            rows.append(Row(label, measured, beside, self.meaning(key)))
        return rows

    def groups(self, results: dict[str, Any]) -> list[tuple[str, str, list[Row]]]:
        """Return every result: the name, the meaning and the rows of each group."""
        grouped = {key for key, value in results.items() if isinstance(value, Mapping)}

        def group(item: tuple[str, Any]) -> str:
            return first if (first := item[0].partition(".")[0]) in grouped else ""

        found = []
        for name, items in groupby(sorted(flattened(results), key=lambda x: bool(group(x))), group):
            rows = [Row(key, readable(value), "", self.meaning(key)) for key, value in items]
            found.append((name, self.meanings.get(name, ""), rows))
        return found

    def meaning(self, key: str) -> str:
        """Explain a result, by the longest ending of its key that has a meaning."""
        if key == MODIFIED:
            return self.meanings.get(key, "The network or the protocol is not the built-in one")
        words = key.split(".")
        endings = (".".join(words[start:]) for start in range(len(words)))
        return next((self.meanings[ending] for ending in endings if ending in self.meanings), "")


def _with_unit(value: Any, unit: str) -> str:
    if value is None:
        return "undefined"
    text = f"{value:.4g}" if isinstance(value, float) else readable(value)
    return f"{text if len(text) <= 40 else text[:37] + '...'} {unit}".rstrip()
