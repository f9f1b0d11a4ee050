"""Claims on gradient descent with fixed retinotopy."""

from typing import Any

import numpy as np

from experiments.elastic_net.claims.grown import CRYSTAL, STRIPED, densities, results
from experiments.elastic_net.conditions import DESCENTS, GROWTH_RATES, planted, settled_amplitudes
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.planforms import SQUARE, STRIPES
from experiments.elastic_net.theory import mean_square, stripe_border
from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    above,
    below,
    claim,
    exactly,
    formula,
    near,
    number,
    picture,
    printed,
    statement,
)
from netsim.maps.measures.spacing import power_spectrum

_LONG_RANGE = Control("a range of 0.3", interaction_range=0.3)
_NO_SHORT_RANGE = Control("a range of 0.3 in place of 0.12", interaction_range=0.3)
_BISTABLE = Dispute(
    "Stripes at sigma/Lambda = 0.15",
    "Both planforms are stable at this range, and most runs from noise stay crystalline. For the "
    "uniform ensemble it is the border itself.",
)


@claim(
    "E4",
    number("Figs 6a and 23a", "0.122 (circular); 0.15 (uniform)"),
    Control("the uniform ensemble", ensemble="uniform"),
)
def stripe_borders(bench: Bench, ensemble: str = "circular") -> Values:
    """The border between square and stripes."""

    def border(name: str, value: float) -> Value:
        found = stripe_border(ElasticParameters(ensemble=name))
        return Value(found, near(value, within=1e-3), paper=printed(value))

    def ratio(reach: float) -> float:
        square, stripes = (
            planted(start, reach, ensemble=ensemble).mean(bench, "energy")
            for start in ("square", "stripes")
        )
        return square / stripes

    return {
        "circular": border("circular", 0.122),
        "uniform": border("uniform", 0.15),
        "simulated energy of square / stripes at 0.12": Value(ratio(0.12), above(1)),
        "the same at 0.13": Effect(ratio(0.13), below(1)),
    }


@claim(
    "E12",
    formula("eq 19, Fig 6f", "eq 19 gives it at small r"),
    Control("stripes in its place", start="stripes"),
    cheap=True,
)
def square_amplitude(bench: Bench, start: str = "square") -> Values:
    """Mean |z|^2 of the square at sigma/Lambda = 0.1."""
    found = dict(zip(GROWTH_RATES, settled_amplitudes(bench, start, 0.1), strict=True))
    predicted = mean_square(SQUARE, ElasticParameters(interaction_range=0.1, growth_rate=0.01))
    return {
        "over eq 19, at r = 0.01": Effect(
            predicted and found[0.01] / predicted, near(1, relative=0.02)
        ),
        "r = 0.1": Value(found[0.1], near(0.00578, relative=0.02)),
        "r = 0.4": Value(found[0.4], near(0.0101, relative=0.02)),
    }


@claim(
    "E13",
    formula("eq 17, Fig 6k", "eq 17 gives it at small r"),
    Control("the square in their place", start="square"),
    cheap=True,
)
def stripe_amplitude(bench: Bench, start: str = "stripes") -> Values:
    """Mean |z|^2 of stripes at sigma/Lambda = 0.15."""
    found = dict(zip(GROWTH_RATES, settled_amplitudes(bench, start, 0.15), strict=True))
    predicted = mean_square(STRIPES, ElasticParameters(interaction_range=0.15, growth_rate=0.01))
    return {
        "over eq 17, at r = 0.01": Effect(
            predicted and found[0.01] / predicted, near(1, relative=0.01)
        ),
        "r = 0.1": Value(found[0.1], near(0.02757, relative=0.01)),
        "r = 0.4": Value(found[0.4], near(0.0539, relative=0.01)),
    }


@claim("E14", number("Fig 6e", "close to 4"), _LONG_RANGE)
def crystal(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density at sigma/Lambda = 0.1, after 600 tau."""
    condition = DESCENTS[6][0].but(**changes)
    rise = max(np.diff(run.arrays["course/energy"]).max() for run in condition.runs(bench))
    return {
        "density": Effect(densities(bench, condition), CRYSTAL, paper=printed(4)),
        "by 2 pi / k_c": Value(results(bench, condition, "pinwheel_density")),
        "largest rise of U / r^2": Value(rise, below(1e-9)),
    }


@claim("E15", picture("Fig 6j", "approaches 0"), _LONG_RANGE, differs=_BISTABLE)
def past_the_border(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density at sigma/Lambda = 0.15, after 600 tau."""
    found = densities(bench, DESCENTS[6][1].but(**changes))
    kept = {
        start: planted(start, 0.15, duration=100, angles=8).mean(bench)
        for start in ("stripes", "square")
    }
    return {
        "density": Effect(found, above(1), paper=STRIPED),
        "share of runs below 1": Value([STRIPED.accepts(density) for density in found]),
        "planted stripes": Value(kept["stripes"], exactly(0)),
        "planted square": Value(kept["square"], near(4, within=1e-9)),
    }


@claim("E16", statement("Fig 6a", "stripes are optimal"), Control("a range of 0.1", reach=0.1))
def stripes(bench: Bench, reach: float = 0.3) -> Values:
    """Pinwheel density at sigma/Lambda = 0.3, after 600 tau."""
    return {
        "density": Effect(densities(bench, DESCENTS[6][0].but(interaction_range=reach)), STRIPED)
    }


@claim(
    "E17",
    picture("Fig 23", "approaches 4 at 0.12, and 0 at 0.15"),
    _NO_SHORT_RANGE,
    differs=_BISTABLE,
    long=True,
)
def uniform_ensemble(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density with the uniform ensemble.

    A decay can be denied only after the paper's 600 tau, which ``quick`` has no time for.
    """
    inside, border = DESCENTS[23]
    return {
        "at 0.12": Effect(densities(bench, inside.but(**changes)), CRYSTAL, paper=printed(4)),
        "at 0.15, after 600 tau": Value(densities(bench, border), above(1), paper=STRIPED),
    }


def _far_from_threshold(bench: Bench, figure: int, **changes: Any) -> Values:
    long, short = DESCENTS[figure]
    return {
        "at 0.12": Effect(densities(bench, short.but(**changes)), CRYSTAL, paper=printed(4)),
        "at 0.3": Value(densities(bench, long), below(2.8)),
    }


@claim("E18", picture("Fig 7", "near 4 at 0.12; a slow decay at 0.3"), _NO_SHORT_RANGE)
def far_circular(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density at r = 0.8, with the circular ensemble."""
    return _far_from_threshold(bench, 7, **changes)


@claim("E34", picture("Fig 24", "near 4 at 0.12; a slow decay at 0.3"), _NO_SHORT_RANGE, long=True)
def far_uniform(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density at r = 0.8, with the uniform ensemble."""
    return _far_from_threshold(bench, 24, **changes)


@claim("E19", number("Fig 13d", "1.73"), Control("s4 = 0", ensemble="circular"))
def heavy_tails(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density at (0.3, 8), with the half-normal ensemble.

    Single runs scatter by 0.25, so it takes eight to bring the error of the mean to 5%.
    """
    found = densities(bench, DESCENTS[13][1].but(**changes))
    return {"density": Effect(found, paper=printed(1.73))}


@claim(
    "E20", picture("Fig 13a, b", "a 2-ECP: two peaks in the spectrum, and no well-defined density")
)
def fractured_stripes(bench: Bench) -> Values:
    """Maps grown at (0.2, 6). Not judged: several planforms are stable, and the start decides."""
    condition = DESCENTS[13][0]
    spectra = [np.sort(power_spectrum(run.final), axis=None) for run in condition.runs(bench)]
    return {
        "share of power in two modes": Value([powers[-2:].sum() for powers in spectra]),
        "density": Value(densities(bench, condition)),
    }
