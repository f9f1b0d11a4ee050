"""What we claim of the fields that STDP grows. The model is ours, so no claim is a paper's.

The ranges come from an independent simulation of the same model, over 6 to 11 seeds.
"""

import warnings
from typing import Any

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    between,
    claim,
)
from experiments.framework.report import Picture
from experiments.framework.result import Result
from experiments.stdp_fields.figures import PLATES
from experiments.stdp_fields.protocol import STDPFields

SHOWCASE = None  # the gallery draws the plates, from the run that the claims have made

_UNTESTED: dict[str, Any] = {"grating_s": 0, "stages": 1}  # learns as long, and measures less
_SHUFFLED = Control("training on shuffled pixels", shuffled=True)
_LOW, _ORIENTED = "share of power below 1 rad/cell", "share of oriented fields"


def _simulate(seed: int, **values: Any) -> Result:
    with warnings.catch_warnings():
        if values:  # a control may well be silent or saturated
            warnings.filterwarnings("ignore", "Population ")
        return STDPFields(seed=seed, **values).run(progress=False)


def _results(bench: Bench, **changes: Any) -> dict[str, Any]:
    return bench.once(_simulate, bench.seed, **changes).results


@claim("C9", control=_SHUFFLED)
def scale(bench: Bench, **changes: Any) -> Values:
    """The fields take the scale of the input's correlations."""
    found = _results(bench, **changes)
    return {
        _LOW: Effect(found["low_frequency_share"], above(0.65)),
        "peak wavenumber, rad/cell": Effect(found["peak_wavenumber"], between(0.5, 0.75)),
    }


@claim("C10", control=_SHUFFLED)
def orientation(bench: Bench, **changes: Any) -> Values:
    """The fields are oriented."""
    found = _results(bench, **changes)
    return {
        "mean selectivity": Effect(found["selectivity"], above(0.34)),
        _ORIENTED: Effect(found["oriented_share"], above(0.6)),
    }


@claim("C11", control=_SHUFFLED)
def gratings(bench: Bench, **changes: Any) -> Values:
    """Gratings along a field modulate its cell's firing most."""
    found = _results(bench, **changes)
    return {
        "F1 along the field, Hz": Effect(found["best_f1_hz"], above(25)),
        "over F1 across it": Value(found["best_f1_hz"] / found["cross_f1_hz"], above(1.4)),
    }


@claim("C12", control=Control("no lateral excitation", e_to_e=0, **_UNTESTED))
def neighbours(bench: Bench, **changes: Any) -> Values:
    """Lateral excitation makes neighbours' oriented fields agree."""
    found = _results(bench, **changes)
    return {
        "mean cosine between neighbours": Effect(found["neighbour_agreement"], above(0.55)),
        _ORIENTED: Value(found["oriented_share"], above(0.6)),
    }


@claim("C13", control=Control("the reversed window, A+ = A- = -0.01", amplitude=-0.01))
def timing(bench: Bench, amplitude: float = 0.01) -> Values:
    """The order of spikes is enough: with A+ = A- = 0.01, rates alone teach nothing."""
    found = _results(bench, potentiation=amplitude, depression=amplitude, **_UNTESTED)
    return {
        _LOW: Effect(found["low_frequency_share"], above(0.6)),
        _ORIENTED: Effect(found["oriented_share"], above(0.45)),
    }


@claim("C14", control=Control("no normalisation", normalise=False, **_UNTESTED))
def rates(bench: Bench, **changes: Any) -> Values:
    """Normalisation holds the rates, over the last 10 s."""
    found = _results(bench, **changes)
    return {
        "E rate, Hz": Effect(found["excitatory_rate_hz"], between(13, 20)),
        "I rate, Hz": Effect(found["inhibitory_rate_hz"], between(6, 13)),
    }


def gallery(bench: Bench) -> list[Picture]:
    """Draw the run that the claims judge."""
    figures = bench.once(_simulate, bench.seed).figures()
    return [Picture.of(plate.name, plate.caption, figures[plate.name]) for plate in PLATES]
