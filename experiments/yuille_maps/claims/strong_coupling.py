"""Claims on the higher modes that a stronger interaction brings in (Figs 4, 8 and 9)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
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
    statement,
)
from experiments.yuille_maps import kernels
from experiments.yuille_maps.claims.grown import PAPER, Grown, dip, layouts, radiality, runs
from experiments.yuille_maps.measures import CLEARLY, decay_fits
from experiments.yuille_maps.survey import (
    CASES,
    EXCITATORY_SERIES,
    SOMBRERO_SERIES,
    Case,
    gaussian,
    sombrero,
)

_TRANSITION = Dispute(
    "The coupling at which vortices give way",
    "The transition moves with the size of the torus, which the paper leaves open.",
)


@claim(
    "Y13",
    picture("Fig 4", "nearer exponential than reciprocal"),
    Control("no interaction", lateral_strength=0),
)
def coefficient_decay(bench: Bench, **changes: Any) -> Values:
    """Fall of the coefficients with lambda_0 - lambda."""
    maps = layouts(bench, "fig4", 1, 3, **changes)
    amplitudes = np.mean([layout.relative_amplitudes for layout in maps], axis=0)[2:]
    gaps = 1 - kernels.eigenmodes(PAPER, kernels.torus(PAPER), 20).values[2:]
    fits = decay_fits(gaps, amplitudes)
    exponential, reciprocal = (np.log(fit / amplitudes).std() for fit in fits)
    slope = np.polyfit(gaps, np.log(fits[0]), 1)[0]
    return {
        "slope of the logarithm": Effect(slope, near(-6, within=1)),
        "residual of the exponential over the reciprocal": Value(
            exponential / reciprocal, below(1)
        ),
        **{f"mode {mode}": Value(amplitudes[mode - 3]) for mode in (3, 4, 5)},
    }


@claim(
    "Y19",
    number("Fig 8a", "at I_r of about 0.08"),
    Control("the sombrero of Fig 8b", lateral="sombrero", lateral_width=1.2),
    differs=_TRANSITION,
)
def parallel_transition(bench: Bench, **changes: Any) -> Values:
    """Vortices give way to a parallel map.

    The search goes down from the strongest coupling, since a weakly coupled map may lose its last
    vortex. It interpolates between the two couplings on either side of the transition.
    """
    order, strengths, start = [], [], None
    for name in reversed(EXCITATORY_SERIES):
        grown = runs(bench, name, 3, **changes)
        order.append(np.mean([run.layout.parallelism for run in grown]))
        strengths.append(np.mean([run.relative_strength for run in grown]))
        if order[-1] <= CLEARLY:
            start = np.interp(CLEARLY, order[:-3:-1], strengths[:-3:-1]) if order[1:] else None
            break
    return {
        "parallel from I_r": Value(start, between(0.07, 0.12), paper=printed(0.08)),
        "parallelism at the largest I0": Effect(order[0], above(CLEARLY)),
    }


@claim(
    "Y20",
    picture("Fig 8b", "rises about linearly, then saturates; the vortices stay tangential"),
    Control("no inhibitory surround at the weakest I0", lateral="gaussian"),
)
def admixture(bench: Bench, **changes: Any) -> Values:
    """Share of the third mode against the strength of a sombrero.

    An exponent is that of the share against I0, between two neighbours in the series.
    """
    names = list(SOMBRERO_SERIES)
    ends = names[:2] + names[-2:]
    maps = [layouts(bench, ends[0], 3, **changes), *(layouts(bench, name, 3) for name in ends[1:])]
    shares = [np.mean([x.amplitudes[2] / x.norms.mean() for x in some]) for some in maps]
    strengths = [CASES[name]["lateral_strength"] for name in ends]
    weak, _, strong = np.diff(np.log(shares)) / np.diff(np.log(strengths))
    return {
        "exponent between the two weakest I0": Value(weak, between(0.5, 1.5)),
        "exponent between the two strongest": Value(strong, below(0.5)),
        "radiality at the weakest": Effect(radiality(maps[0]), below(-0.5)),
        "radiality at the strongest": Value(radiality(maps[-1]), below(-0.5)),
        "share at the weakest": Value(shares[0]),
        "share at the strongest": Value(shares[-1]),
    }


@claim(
    "Y21",
    picture("Fig 9a", "a dip, deepest at charge +1"),
    Control(
        "two modes, without the round one, and Rc = 3 so that they form vortices",
        modes=2,
        lateral_width=3,
    ),
)
def radial_cores(bench: Bench, **changes: Any) -> Values:
    """Selectivity in radial vortices over the median."""
    maps = layouts(bench, "fig9a", 5, 10, **changes)
    return {
        "charge +1": Effect(dip(maps, 1), below(0.5)),
        "charge -1": Value(dip(maps, -1), above(0.5)),
    }


@claim(
    "Y22",
    picture("Fig 9b", "a dip under strong coupling"),
    Control("weak coupling, I0 = 0.01", lateral_strength=0.01),
    cheap=True,
)
def tangential_cores(bench: Bench, **changes: Any) -> Values:
    """Selectivity in tangential vortices over the median."""
    maps = layouts(bench, "fig9b", 2, **changes)
    return {"charge +1": Effect(dip(maps, 1), below(0.7)), "charge -1": Value(dip(maps, -1))}


def _cosines(bench: Bench, case: Case, modes: int, paper: int) -> Iterator[float]:
    """Yield each start's mean cosine between the fields of a few modes and of every synapse."""
    reduced = runs(bench, case | {"modes": modes}, 1, paper)
    for few, full in zip(reduced, _every_synapse(bench, case, paper), strict=True):
        norms = (few.layout.norms * full.layout.norms).ravel()
        yield np.mean((few.fields * full.fields).sum(axis=1) / norms)


def _every_synapse(bench: Bench, case: Case, paper: int) -> list[Grown]:
    return runs(bench, case | {"learning": "averaged"}, 1, paper)


@claim(
    "Y23",
    statement("Section III D", "a good approximation, even under strong coupling"),
    Control("two modes", modes=2),
)
def reduction_error(bench: Bench, modes: int = 8) -> Values:
    """Eight modes against every synapse, from one start."""
    small: Case = {"size": 24, "duration": 200}
    weak = (gaussian(2, **small), sombrero(1.5, **small))
    strong, sheet = sombrero(1.5, 0.93, size=24, duration=30), kernels.torus(PAPER.replace(size=24))
    kept = kernels.eigenmodes(PAPER, sheet, modes).vectors
    shares = [
        np.square(run.fields @ kept.T).sum() / np.square(run.fields).sum()
        for run in _every_synapse(bench, strong, 10)
    ]
    least = min(cosine for case in weak for cosine in _cosines(bench, case, modes, 2))
    return {
        "I0 = 0.01: mean cosine of the fields, in the worst run": Effect(least, above(0.98)),
        "I0 = 0.93: share of all squared weights that lies in the modes": Value(
            shares, above(0.95)
        ),
        "I0 = 0.93: the cosine (not judged: some starts grow another map)": Value(
            list(_cosines(bench, strong, modes, 10))
        ),
    }
