"""Claims on wider sheets, other contrasts and the simpler models."""

from typing import Any

import numpy as np

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    below,
    between,
    claim,
    near,
    number,
    picture,
    printed,
)
from experiments.gcal.runs import at, grown, late_rates

_NEITHER = Control("neither gain control nor adaptation (L)", variant="L")
_BOTH = Control("both gain control and adaptation (GCAL)", variant="GCAL")


def _wide(bench: Bench, name: str, **changes: Any) -> list[float]:
    """Return one of the results of five sheets of 73 x 73 cells."""
    return [grown(bench, side=1.5, repeat=k, **changes).results[name] for k in range(5)]


@claim("G10", picture("Fig 9C", "about 0.09 and 0.71"), _NEITHER, long=True)
def wide_stability(bench: Bench, **changes: Any) -> Values:
    """Selectivity and stability on wide sheets."""
    return {
        "selectivity": Value(_wide(bench, "selectivity", **changes), near(0.092, within=0.006)),
        "mean stability": Effect(
            _wide(bench, "mean_stability", **changes), near(0.70, within=0.04)
        ),
    }


@claim("G11", picture("Fig 9F", "a ring"), _NEITHER, long=True)
def spectrum(bench: Bench, **changes: Any) -> Values:
    """The spectrum on wide sheets."""
    return {
        "ring share": Effect(_wide(bench, "ring_share", **changes), above(0.8)),
        "share below 2 cycles": Value(_wide(bench, "coarse_share", **changes), below(0.03)),
        "column spacing": Value(
            _wide(bench, "column_spacing", **changes), near(0.244, within=0.02)
        ),
    }


@claim("G12", control=_NEITHER, long=True)
def pinwheels(bench: Bench, **changes: Any) -> Values:
    """Pinwheels and the peak wavenumber on wide sheets."""
    return {
        "pinwheels": Value(_wide(bench, "pinwheels", **changes), between(36, 58)),
        "k_max": Effect(_wide(bench, "peak_wavenumber", **changes), between(3.4, 4.3)),
    }


@claim("G13", number("Fig 3D", "π"), _NEITHER, long=True)
def papers_density(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density by the paper's method, on wide sheets."""
    found = _wide(bench, "paper_pinwheel_density", **changes)
    return {"density": Effect(found, paper=printed(np.pi))}


@claim("G14", control=_NEITHER, long=True)
def our_density(bench: Bench, **changes: Any) -> Values:
    """Pinwheel density by the band spacing of z, on wide sheets."""
    return {"density": Effect(_wide(bench, "pinwheel_density", **changes), between(2.3, 3.4))}


@claim("G16", picture("Fig 9D", "much as at full contrast"), _NEITHER, long=True)
def faint_gcal(bench: Bench, variant: str = "GCAL") -> Values:
    """GCAL at contrast 0.1."""
    found = grown(bench, variant, contrast=0.1).results
    return {
        "selectivity": Effect(found["selectivity"], near(0.067, within=0.009)),
        "mean stability": Value(found["mean_stability"], above(0.57)),
        "threshold": Value(found["mean_threshold"], near(0.146, within=0.01)),
        "ring share": Effect(found["ring_share"], above(0.78)),
        "paper's density": Value(found["paper_pinwheel_density"], between(2.6, 4.6)),
    }


@claim("G17", picture("Fig 6D", "no map, and a stability of about 0.98"), _BOTH, long=True)
def faint_l(bench: Bench, variant: str = "L") -> Values:
    """L at contrast 0.1."""
    found = grown(bench, variant, contrast=0.1).results
    return {
        "selectivity": Effect(found["selectivity"], below(0.012)),
        "mean stability": Value(found["mean_stability"], above(0.95)),
        "pinwheels": Value(found["pinwheels"], above(600)),
    }


@claim(
    "G18", picture("Fig 6C, E", "selectivity about 0.06, stability about 0.27"), _BOTH, long=True
)
def best_l(bench: Bench, variant: str = "L") -> Values:
    """L at contrast 0.25."""
    found = grown(bench, variant, contrast=0.25).results
    return {
        "selectivity": Value(found["selectivity"], near(0.058, within=0.008)),
        "mean stability": Effect(found["mean_stability"], between(0.2, 0.5)),
    }


@claim(
    "G19",
    picture("Fig 6C, F", "selectivity about 0.11, stability about 0.05, no ring"),
    _BOTH,
    long=True,
)
def overdriven(bench: Bench, variant: str = "L") -> Values:
    """L at full contrast."""
    run = grown(bench, variant)
    return {
        "selectivity at 1,000": Value(at(run, "selectivity", 1000), between(0.08, 0.125)),
        "at 20,000": Value(run.results["selectivity"], between(0.08, 0.125)),
        "mean stability": Effect(run.results["mean_stability"], below(0.15)),
        "late mean rate": Value(late_rates(run).mean(), near(3.8, within=0.3)),
        "ring share": Effect(run.results["ring_share"], below(0.75)),
    }


@claim("G20", picture("Fig 7F", "selective, but unstable"), _BOTH)
def adaptation_alone(bench: Bench, variant: str = "AL") -> Values:
    """AL at full contrast."""
    found = grown(bench, variant).results
    return {
        "selectivity": Value(found["selectivity"], near(0.141, within=0.012)),
        "mean stability": Effect(found["mean_stability"], below(0.35)),
        "threshold": Value(found["mean_threshold"], near(2.33, within=0.12)),
    }


@claim("G21", picture("Fig 8F", "stable, but some cells are left behind"), _BOTH)
def gain_control_alone(bench: Bench, variant: str = "GCL") -> Values:
    """GCL at full contrast."""
    run = grown(bench, variant)
    return {
        "selectivity": Value(run.results["selectivity"], near(0.084, within=0.008)),
        "mean stability": Value(run.results["mean_stability"], above(0.53)),
        "cells with a late mean rate below 0.005": Effect(
            np.mean(late_rates(run) < 0.005), between(0.005, 0.08)
        ),
    }
