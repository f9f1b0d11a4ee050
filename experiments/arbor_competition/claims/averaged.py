"""Claims on lattices that learn by the averaged rule."""

from typing import Any

import numpy as np

from experiments.arbor_competition import measures
from experiments.arbor_competition.claims.grown import (
    LINEAR,
    NEIGHBOURS,
    RUNS,
    TWO_LOBES,
    UNTRAINED,
    WAVENUMBER,
    Changes,
    grown,
    varying,
)
from experiments.arbor_competition.lattice import Lattice
from experiments.arbor_competition.parameters import PHASE_EXAMPLES, ArborParameters
from experiments.arbor_competition.protocol import ArborCompetition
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
    mean_near,
    near,
    picture,
    statement,
)
from netsim.arrays import Arrays
from netsim.streams import stream

_R, _T = PHASE_EXAMPLES["R"], PHASE_EXAMPLES["T"]
_SHORT: Changes = {"learning_rate": 0.25, "duration": 30.0}
_EXCHANGED: Changes = {"correlation_width": 4.875, "interaction_width": 1.625}
_NO_COMPETITION = Control("no competition", competition=False)
_COMPETITION = Control("with competition", competition=True)
_PHASE = Dispute(
    "The phase of Fig 4",
    "The printed widths lie in R. The first wavenumber above 0 grows almost as fast, so the bounds "
    "freeze a varying map before the uniform one wins.",
)


@claim("L1", basis="theory")
def linear_n(bench: Bench) -> Values:
    """Linear rule on a lattice in N: equal, round fields.

    It is solved exactly, since its 200,000 steps are too many to simulate.
    """
    lattice = Lattice(ArborParameters(**PHASE_EXAMPLES["N"]))
    found = [
        measures.field_measures(lattice.evolve_noise(stream(seed)), lattice.sheet)
        for seed in bench.seeds(1, paper=8)
    ]
    return {
        "OSI": Value([run["selectivity"] for run in found], below(0.05)),
        "f0": Value([run["uniform_power"] for run in found], above(0.95)),
    }


@claim("L2", control=_NO_COMPETITION)
def linear_r(bench: Bench, **changes: Any) -> Values:
    """Linear rule on a lattice in R: equal, oriented fields."""
    found = grown(bench, 2, **_R | LINEAR | changes)
    return {
        "OSI": Effect(found["selectivity"], above(0.45)),
        "f0": Value(found["uniform_power"], above(0.95)),
    }


@claim("L3", control=UNTRAINED)
def linear_t(bench: Bench, **changes: Any) -> Values:
    """Linear rule on a lattice in T: fields that vary across the cortex."""
    found = grown(bench, 2, **_T | LINEAR | changes)
    return varying(found, mean_near(0.228, sd=0.003, runs=2), mean_near(0.68, sd=0.013, runs=2)) | {
        "the map's wavenumber": Value(found["peak_wavenumber"], near(0.555, within=0.001))
    }


@claim("L4", control=Control("the usual noise of 0.2", start_noise=0.2), long=True)
def bounded_r(bench: Bench, start_noise: float = 1e-12) -> Values:
    """Bounded rule in R, from noise of 1e-12: equal, oriented fields."""
    values: Changes = {**_R, "learning_rate": 0.25, "duration": 45.0}
    found = grown(bench, 31, **values, start_noise=start_noise)
    return {
        "OSI": Value(found["selectivity"], above(0.5)),
        "f0": Effect(found["uniform_power"], above(0.7)),
    }


@claim("L5", statement("section II", "both symmetries break in T"), UNTRAINED, cheap=True)
def bounded_t(bench: Bench, **changes: Any) -> Values:
    """Bounded rule on a small lattice in T."""
    found = grown(bench, RUNS, **_T | changes | _SHORT)
    return varying(
        found, mean_near(0.309, sd=0.023, runs=RUNS), mean_near(0.56, sd=0.056, runs=RUNS)
    )


@claim(
    "L6",
    picture("Fig 4a-d", "a smooth map of oriented fields"),
    Control("no lateral interaction, eta = 0.1", interaction_width=0.1),
)
def figure_4(bench: Bench, **changes: Any) -> Values:
    """Fig 4 as printed."""
    found = grown(bench, 6, **changes)
    return {
        "OSI": Value(found["selectivity"], above(0.22)),
        "f0": Value(found["uniform_power"], below(0.6)),
        WAVENUMBER: Value(found["field_wavenumber"], TWO_LOBES),
        NEIGHBOURS: Effect(found["neighbour_agreement"], above(0.9)),
    }


@claim("L7", control=UNTRAINED)
def exchanged_widths(bench: Bench, **changes: Any) -> Values:
    """Fig 4 with eta and zeta exchanged, which is in T."""
    found = grown(bench, 2, **_EXCHANGED | changes)
    return varying(found, below(0.18), mean_near(0.45, sd=0.055, runs=2))


def _linear_figure_4(bench: Bench, **changes: Any) -> Arrays:
    # Without its bounds ON + OFF plays no part, and opposite layers halve the work.
    return grown(bench, 1, **LINEAR, on_off_correlation=-1.0, duration=300.0, **changes)


@claim(
    "L8",
    statement("section II", "T"),
    Control("eta and zeta exchanged", **_EXCHANGED),
    differs=_PHASE,
)
def linear_phase(bench: Bench, **changes: Any) -> Values:
    """Phase of Fig 4 under the linear rule."""
    found = _linear_figure_4(bench, **changes)
    uniform = "R" if found["selectivity"].mean() > 0.25 else "N"
    phase = "T" if found["peak_wavenumber"].any() else uniform
    return {"phase": Effect(phase, exactly("R"), paper=exactly("T"))}


@claim("L9", picture("Fig 4e", "equal fields, with no orientation"), _COMPETITION)
def saturation(bench: Bench, *, competition: bool = False) -> Values:
    """Fig 4 without competition."""
    found = grown(bench, 1, competition=competition)
    return {
        "share of weights at the upper bound": Effect(found["at_upper_bound"], exactly(1)),
        "largest ON - OFF": Effect(np.abs(found["fields"]).max(), exactly(0)),
    }


@claim("L10", control=_COMPETITION)
def linear_fields(bench: Bench, *, competition: bool = False) -> Values:
    """Fig 4 without competition, under the linear rule: equal, round fields."""
    found = _linear_figure_4(bench, competition=competition)
    return {
        "OSI": Effect(found["selectivity"], below(0.05)),
        "f0": Value(found["uniform_power"], above(0.95)),
    }


@claim("L11", control=_NO_COMPETITION)
def conservation(bench: Bench, **changes: Any) -> Values:
    """Each LGN cell's summed weight is conserved in Fig 4, as eq A9 demands."""
    found = grown(bench, 1, **changes)
    return {
        "largest drift": Effect(found["sum_drift"].max(), below(1e-9)),
        "share of weights on a bound": Value(found["at_lower_bound"] + found["at_upper_bound"]),
    }


def _gratings(seed: int) -> dict[bool, tuple[float, ...]]:
    experiment = ArborCompetition(seed=seed, stages=1, controls=False)
    afferents, lateral = experiment.network["afferents"], experiment.network["lateral"]
    before = afferents.orientation_map(), afferents.orientation_map(through=lateral)
    maps = experiment.run(progress=False).maps
    shown = maps["gratings_afferent"], maps["gratings_cortical"]
    return {
        trained: tuple(one.overlap(other) for one, other in zip(weights, shown, strict=True))
        for trained, weights in ((False, before), (True, (maps["weights"], maps["net_weights"])))
    }


@claim("G1", control=Control("the maps of the weights before learning", trained=False))
def gratings(bench: Bench, *, trained: bool = True) -> Values:
    """Overlap of the maps from gratings and from weights, in Fig 4."""
    afferent, response = np.transpose(
        [bench.once(_gratings, seed)[trained] for seed in bench.seeds(RUNS)]
    )
    return {
        "afferent input": Effect(afferent, above(0.9)),
        "response": Effect(response, above(0.9)),
    }
