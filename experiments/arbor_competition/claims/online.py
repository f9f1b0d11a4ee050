"""Our checks of learning pattern by pattern, from rates and from spikes."""

from typing import Any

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
from experiments.arbor_competition.parameters import PHASE_EXAMPLES
from experiments.arbor_competition.theory import field_overlap
from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    below,
    claim,
    mean_near,
)
from netsim.arrays import Arrays

_ONLINE: Changes = {"learning": "online", "on_off_correlation": -1.0}
_SPIKING: Changes = PHASE_EXAMPLES["T"] | {
    "neuron": "poisson",
    "neurons_per_site": 1,
    "learning_rate": 0.03,
    "duration": 30.0,
}


def _correlations(first: Arrays, second: Arrays) -> list[float]:
    pairs = zip(first["fields"], second["fields"], strict=True)
    return [field_overlap(*pair).real for pair in pairs]


@claim("O1", control=UNTRAINED)
def online_t(bench: Bench, **changes: Any) -> Values:
    """Online learning in T, after 200 patterns."""
    values: Changes = PHASE_EXAMPLES["T"] | {"duration": 20.0}
    averaged = grown(bench, RUNS, **values, learning_rate=0.25)
    fast, slow = (
        grown(bench, RUNS, **values | _ONLINE | changes, learning_rate=rate) for rate in (0.1, 0.01)
    )
    return varying(
        fast, mean_near(0.316, sd=0.022, runs=RUNS), mean_near(0.574, sd=0.058, runs=RUNS)
    ) | {
        "correlation with the averaged run": Effect(
            _correlations(fast, averaged), mean_near(0.67, sd=0.14, runs=RUNS)
        ),
        "the same with 2000 smaller steps": Effect(
            _correlations(slow, averaged), mean_near(0.874, sd=0.059, runs=RUNS)
        ),
    }


@claim("O2", control=Control("the lattice in T", phase="T"), long=True)
def online_r(bench: Bench, phase: str = "R") -> Values:
    """Online linear rule in R: the fields become equal only if learning is slow."""
    values: Changes = PHASE_EXAMPLES[phase] | LINEAR | _ONLINE | {"duration": 60.0}
    fast, slow = (
        grown(bench, RUNS, **values, learning_rate=rate)["uniform_power"] for rate in (0.1, 0.01)
    )
    return {
        "f0 at a learning rate of 0.1": Value(fast, below(0.5)),
        "at 0.01": Effect(slow, above(0.5)),
    }


@claim("O3", control=UNTRAINED)
def online_figure_4(bench: Bench, **changes: Any) -> Values:
    """Fig 4 online, after 1000 patterns."""
    averaged = grown(bench, 1, duration=20.0, on_off_correlation=-1.0)
    found = grown(bench, 1, duration=20.0, **_ONLINE | changes)
    return {
        "OSI": Value(found["selectivity"], mean_near(0.335, sd=0.047, runs=1)),
        WAVENUMBER: Effect(found["field_wavenumber"], TWO_LOBES),
        NEIGHBOURS: Effect(found["neighbour_agreement"], mean_near(0.937, sd=0.014, runs=1)),
        "correlation with the averaged run": Value(
            _correlations(found, averaged), mean_near(0.6, sd=0.118, runs=1)
        ),
    }


@claim(
    "S1",
    control=Control(
        "as many spikes, from LGN sites that are independent of each other", correlation_width=0.1
    ),
)
def spiking_t(bench: Bench, **changes: Any) -> Values:
    """Bounded rule in T, from 1000 patterns (60 s) of Poisson spikes at 40 ± 20 Hz."""
    found = grown(bench, RUNS, **_SPIKING | changes)
    return varying(
        found, mean_near(0.325, sd=0.026, runs=RUNS), mean_near(0.63, sd=0.07, runs=RUNS)
    ) | {"drift of arbor sums": Value(found["sum_drift"].max(), below(1e-9))}


@claim("S2")
def sparser_spikes(bench: Bench) -> Values:
    """The same: OSI with fewer spikes. Untrained weights have about 0.23."""
    cases: dict[str, Changes] = {
        "300 patterns": {"learning_rate": 0.1},
        "20 ± 10 Hz": {"spontaneous_hz": 20, "modulation_hz": 10},
        "10 ± 5 Hz": {"spontaneous_hz": 10, "modulation_hz": 5},
    }
    return {
        name: Value(grown(bench, 1, **_SPIKING | case)["selectivity"])
        for name, case in cases.items()
    }
