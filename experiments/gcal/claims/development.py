"""Claims on one run of GCAL at the default size. Each control lacks one of its mechanisms."""

from typing import Any

import numpy as np

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    between,
    claim,
    mean_near,
    near,
    picture,
    statement,
)
from experiments.framework.result import Result
from experiments.gcal.measures import CONTRASTS
from experiments.gcal.runs import at, grown, late_rates, reared_maps
from netsim.maps.orientation_map import orientation_of

_NO_ADAPTATION = Control("no adaptation (GCL)", variant="GCL")
_NO_GAIN_CONTROL = Control("no gain control (AL)", variant="AL")
_NO_LEARNING = Control("afferents that do not learn", afferent_rate=0.0)
_TARGET = statement("Methods, Adaptation", "approaches the target, 0.024")
_NO_IMAGES = "The paper trains this network on natural images, which we lack. Gaussians stand in."


def _mean(result: Result, name: str, start: int, stop: int) -> float:
    """Return the mean, over cells and these iterations, of a sum in ``stages/``."""
    before, after = (at(result, f"stages/{name}", time) for time in (start, stop))
    return (after - before).mean() / (stop - start)


@claim("G4", _TARGET, _NO_ADAPTATION)
def mean_rates(bench: Bench, **changes: Any) -> Values:
    """V1's mean rate."""
    run = grown(bench, **changes)
    return {
        "iterations 1-1,000": Value(_mean(run, "summed_rate", 0, 1000), near(0.0212, within=0.001)),
        "1,001-2,000": Value(
            _mean(run, "summed_rate", 1000, 2000), mean_near(0.0261, sd=0.00036, runs=1)
        ),
        "10,001-20,000": Effect(
            _mean(run, "summed_rate", 10_000, 20_000), near(0.024, within=0.0003)
        ),
    }


@claim("G5", _TARGET, _NO_ADAPTATION)
def rate_range(bench: Bench, **changes: Any) -> Values:
    """Each cell's mean rate over the last 5,000 iterations."""
    rates, target = late_rates(grown(bench, **changes)), between(0.021, 0.027)
    return {"lowest": Effect(rates.min(), target), "highest": Effect(rates.max(), target)}


@claim("G6", control=_NO_GAIN_CONTROL)
def sparseness(bench: Bench, **changes: Any) -> Values:
    """The share of active cells, and the final threshold."""
    run = grown(bench, **changes)
    return {
        "first 1,000 iterations": Value(
            _mean(run, "times_active", 0, 1000), near(0.117, within=0.005)
        ),
        "last 10,000": Value(_mean(run, "times_active", 10_000, 20_000), near(0.092, within=0.005)),
        "threshold": Effect(run.results["mean_threshold"], mean_near(0.195, sd=0.0019, runs=1)),
    }


@claim("G7", picture("Fig 9F", "rises and levels off"), _NO_LEARNING)
def selectivities(bench: Bench, **changes: Any) -> Values:
    """Selectivity, by iteration."""
    run = grown(bench, **changes)
    course = {
        0: near(0.0093, relative=0.12),
        1000: mean_near(0.0246, sd=0.0011, runs=1),
        2000: mean_near(0.041, sd=0.0019, runs=1),
        5000: near(0.067, relative=0.12),
        10_000: near(0.075, relative=0.12),
        20_000: near(0.079, relative=0.12),
    }
    return {
        f"at {time:,}": (Effect if time else Value)(at(run, "selectivity", time), expected)
        for time, expected in course.items()
    }


@claim("G8", picture("Fig 9F", "rises with selectivity"), _NO_GAIN_CONTROL)
def stabilities(bench: Bench, **changes: Any) -> Values:
    """The stability index, by iteration."""
    run = grown(bench, **changes)
    course = {0: 0.01, 1000: 0.23, 2000: 0.4, 5000: 0.6, 10_000: 0.73, 15_000: 0.81, 19_000: 0.9}
    # Any map is unlike its start and like its end, so stability shows in the middle of the run.
    return {
        f"at {time:,}": (Effect if time in (5000, 10_000) else Value)(
            at(run, "stability", time), near(value, within=0.11)
        )
        for time, value in course.items()
    }


@claim("G9", control=_NO_GAIN_CONTROL)
def stable_growth(bench: Bench, **changes: Any) -> Values:
    """Mean stability, and its correlation with selectivity over time."""
    run = grown(bench, **changes)
    return {
        "mean stability": Effect(run.results["mean_stability"], between(0.60, 0.73)),
        "correlation": Value(np.corrcoef(run["stability"], run["selectivity"])[0, 1], above(0.9)),
    }


@claim("G15", control=_NO_GAIN_CONTROL)
def layout(bench: Bench, **changes: Any) -> Values:
    """The layout of the map."""
    found = grown(bench, **changes).results
    return {
        "ring share": Effect(found["ring_share"], above(0.8)),
        "column spacing": Value(found["column_spacing"], mean_near(0.233, sd=0.008, runs=1)),
        "paper's density": Value(found["paper_pinwheel_density"], between(2.1, 4.1)),
        "our density": Value(found["pinwheel_density"], between(1.9, 3.8)),
    }


@claim(
    "G22",
    picture("Fig 12", "constant but for the lowest contrasts"),
    _NO_GAIN_CONTROL,
    needs=_NO_IMAGES,
)
def widths(bench: Bench, **changes: Any) -> Values:
    """Tuning width in degrees, by contrast."""
    found = dict(
        zip(CONTRASTS, grown(bench, **changes).results["tuning"]["widths_deg"], strict=True)
    )
    # Without gain control, contrasts below 0.4 leave the cells silent, and have no width.
    return {
        f"at {contrast:g}": (Effect if contrast == 0.4 else Value)(
            found[contrast], near(width, within=5)
        )
        for contrast, width in {0.05: 70, 0.1: 75, 0.2: 78, 0.4: 79, 1: 80}.items()
    }


@claim("G23", control=_NO_GAIN_CONTROL)
def contrast_ratios(bench: Bench, **changes: Any) -> Values:
    """Tuning at contrast 0.1, over that at full contrast."""
    tuning = grown(bench, **changes).results["tuning"]

    def ratio(name: str) -> float | None:
        faint, full = tuning[name][CONTRASTS.index(0.1)], tuning[name][-1]
        return None if faint is None or not full else faint / full

    return {
        "width": Value(ratio("widths_deg"), near(0.944, within=0.02)),
        "peak rate": Effect(ratio("peak_rates"), near(0.821, within=0.02)),
    }


@claim("G24", statement("Methods, Analysis of model maps", "little change"), _NO_LEARNING)
def settled_map(bench: Bench, **changes: Any) -> Values:
    """The map of settled rates against that of the afferent input."""
    tuning = grown(bench, **changes).results["tuning"]
    return {
        "similarity": Effect(tuning["settled_similarity"], above(0.85)),
        "settled selectivity": Value(tuning["settled_selectivity"], near(0.49, within=0.05)),
    }


@claim(
    "G25",
    picture("Fig 11", "vertical domains expand"),
    Control("all orientations throughout", biased=False),
    needs=_NO_IMAGES,
    long=True,
)
def rearing(bench: Bench, *, biased: bool = True) -> Values:
    """Cells within 22.5° of vertical, with Gaussians at 60-120° in place of goggles."""
    before, after = (
        np.mean(np.abs(orientation_of(z) - 90) < 22.5) for z in reared_maps(bench, biased=biased)
    )
    return {
        "after 3,000 normal iterations": Value(before, between(0.18, 0.33)),
        "after 2,000 more": Effect(after, above(0.9)),
    }
