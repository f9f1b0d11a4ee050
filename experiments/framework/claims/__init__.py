"""A paper's claims: what is measured, what is expected, and what would refute it.

The ``claims`` module of a subject, or its ``claims`` package, holds:

functions under `claim`
    Each measures some values, and returns them by name with their criteria.
``FIGURES``
    One `PaperFigure` for each figure of its paper, made with `drawn`, `schematic`, `needs_data`
    or `missing`.
``gallery(bench)``, optionally
    Returns a list of `Picture`. It is called after the claims and on their bench, so it can draw
    their runs without repeating them.
``SHOWCASE``, optionally
    Parameters of the run of the experiment whose plates are shown too. None does without that run.

Examples
--------
>>> @claim("X1", number("Fig 3", "twofold"), Control("no recurrence", coupling=0))
... def amplification(bench, coupling=0.5):
...     '''Recurrence amplifies the input.'''
...     return {"gain": Effect(1 / (1 - coupling), paper=printed(2))}
>>> finding = amplification.evaluate(Bench())
>>> finding.verdict.value, finding.control
('reproduced', {'gain': 1.0})
"""

from experiments.framework.claims.bench import Bench
from experiments.framework.claims.criteria import (
    Effect,
    Expected,
    Value,
    Values,
    above,
    below,
    between,
    exactly,
    mean_near,
    near,
    printed,
)
from experiments.framework.claims.figures import (
    FigureStatus,
    PaperFigure,
    drawn,
    missing,
    needs_data,
    schematic,
)
from experiments.framework.claims.statements import (
    Basis,
    Claim,
    Control,
    Dispute,
    Finding,
    Given,
    Verdict,
    claim,
    claims_in,
    formula,
    number,
    picture,
    statement,
)

__all__ = [
    "Basis",
    "Bench",
    "Claim",
    "Control",
    "Dispute",
    "Effect",
    "Expected",
    "FigureStatus",
    "Finding",
    "Given",
    "PaperFigure",
    "Value",
    "Values",
    "Verdict",
    "above",
    "below",
    "between",
    "claim",
    "claims_in",
    "drawn",
    "exactly",
    "formula",
    "mean_near",
    "missing",
    "near",
    "needs_data",
    "number",
    "picture",
    "printed",
    "schematic",
    "statement",
]
