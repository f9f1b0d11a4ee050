"""The simulations behind the claims. Each returns its values in the claim's order.

Keywords make a control. Besides parameters, ``trained=False`` measures the weights of the start,
and ``shuffled=True`` gives each grown field to a cell at random.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from experiments.arbor_competition import measures
from experiments.arbor_competition.parameters import PHASE_EXAMPLES
from experiments.arbor_competition.protocol import ArborCompetition
from experiments.arbor_competition.theory import field_overlap
from experiments.framework.claims import Bench
from experiments.framework.run import Run
from netsim.arrays import Array
from netsim.sheet import Sheet
from netsim.streams import stream

Values = tuple[Any, ...]
Changes = dict[str, Any]

RUNS = 4
"""Behind a mean under the quick preset, unless a claim says otherwise."""

LINEAR: Changes = {"weight_limit": None}
EXCHANGED: Changes = {"correlation_width": 4.875, "interaction_width": 1.625}
ONLINE: Changes = {"learning": "online", "on_off_correlation": -1.0}
LEARNING_RATES = (0.1, 0.03, 0.01)

_R, _T = PHASE_EXAMPLES["R"], PHASE_EXAMPLES["T"]
_BOUNDED: Changes = {"learning_rate": 0.25, "duration": 30.0}
_SPIKING: Changes = {
    "neuron": "poisson",
    "neurons_per_site": 1,
    "learning_rate": 0.03,
    "duration": 30.0,
}
_MAP = ("selectivity", "uniform_power", "field_wavenumber", "neighbour_agreement")


def _develop(seed: int, *, trained: bool, **values: Any) -> tuple[dict[str, Any], Array, Sheet]:
    experiment = ArborCompetition(seed=seed, stages=1, **values)
    results = experiment.grow(Run(seed))[0] if trained else {}
    afferents = experiment.network["afferents"]
    return results, afferents.receptive_fields(), afferents.target.sheet


def _grown(
    bench: Bench, runs: int, *, trained: bool = True, shuffled: bool = False, **values: Any
) -> dict[str, Array]:
    """Grow `runs` networks, or three times as many for the paper preset; stack their measures."""
    found = []
    for seed in bench.seeds(runs, paper=3 * runs):
        results, fields, sheet = bench.once(_develop, seed, trained=trained, **values)
        fields = stream(seed, "shuffle").permutation(fields) if shuffled else fields
        more = {
            "fields": fields,
            "field_wavenumber": measures.field_wavenumber(fields),
            "neighbour_agreement": measures.neighbour_agreement(fields, sheet),
        }
        found.append(results | measures.field_measures(fields, sheet) | more)
    return {name: np.array([run[name] for run in found]) for name in found[0]}


def _means(found: dict[str, Array], names: Sequence[str] = _MAP) -> Values:
    return tuple(found[name].mean() for name in names)


def linear_r(bench: Bench, **changes: Any) -> Values:
    """Return the mean OSI and f0."""
    return _means(_grown(bench, 2, **_R | LINEAR | changes), _MAP[:2])


def linear_t(bench: Bench, **changes: Any) -> Values:
    """Describe the map, and return the wavenumber at which it varies."""
    return _means(_grown(bench, 2, **_T | LINEAR | changes), (*_MAP, "peak_wavenumber"))


def bounded_r(bench: Bench, start_noise: float = 1e-12) -> Values:
    """Return the median OSI and f0, and the least OSI: a rare run freezes into domains."""
    values: Changes = {**_R, "learning_rate": 0.25, "duration": 45.0}
    found = _grown(bench, 31, **values, start_noise=start_noise)
    selectivity = found["selectivity"]
    return np.median(selectivity), np.median(found["uniform_power"]), selectivity.min()


def bounded_t(bench: Bench, **changes: Any) -> Values:
    """Describe the map on the small lattice in T."""
    return _means(_grown(bench, RUNS, **_T | _BOUNDED | changes))


def figure_4(bench: Bench, runs: int = 6, **changes: Any) -> Values:
    """Describe the map of Fig 4."""
    return _means(_grown(bench, runs, **changes))


def _linear_figure_4(bench: Bench, **changes: Any) -> dict[str, Array]:
    # Without its bounds ON + OFF plays no part, and opposite layers halve the work.
    return _grown(bench, 1, **LINEAR, on_off_correlation=-1.0, duration=300.0, **changes)


def linear_phase(bench: Bench, **changes: Any) -> Values:
    """Name the phase that the linear rule ends in at Fig 4's size."""
    selectivity, varying = _means(
        _linear_figure_4(bench, **changes), ("selectivity", "peak_wavenumber")
    )
    return ("T" if varying else "R" if selectivity > 0.25 else "N",)


def linear_fields(bench: Bench, **changes: Any) -> Values:
    """Return the OSI and f0 that the linear rule ends with at Fig 4's size."""
    return _means(_linear_figure_4(bench, **changes), _MAP[:2])


def saturation(bench: Bench, **changes: Any) -> Values:
    """Return the least share of weights at the upper bound, and the largest ON - OFF weight."""
    found = _grown(bench, 1, **changes)
    return found["at_upper_bound"].min(), np.abs(found["fields"]).max()


def conservation(bench: Bench, **changes: Any) -> Values:
    """Return the largest drift of an LGN cell's sum, and the least share of weights on a bound."""
    found = _grown(bench, 1, **changes)
    return found["sum_drift"].max(), (found["at_lower_bound"] + found["at_upper_bound"]).min()


def _correlation(first: dict[str, Array], second: dict[str, Array]) -> float:
    pairs = zip(first["fields"], second["fields"], strict=True)
    return float(np.mean([field_overlap(*pair).real for pair in pairs]))


def online_t(bench: Bench, **changes: Any) -> Values:
    """Describe the map after 200 patterns, and correlate two rates' with the averaged run's."""
    values: Changes = _T | {"duration": 20.0}
    averaged = _grown(bench, RUNS, **values, learning_rate=0.25)
    fast, slow = (
        _grown(bench, RUNS, **values | ONLINE | changes, learning_rate=rate) for rate in (0.1, 0.01)
    )
    return *_means(fast), _correlation(fast, averaged), _correlation(slow, averaged)


def online_r(bench: Bench, rates: Sequence[float] = LEARNING_RATES, phase: str = "R") -> Values:
    """Return the linear rule's median f0 at each learning rate that is among `rates`."""
    values: Changes = PHASE_EXAMPLES[phase] | LINEAR | ONLINE | {"duration": 60.0}
    return tuple(
        np.median(_grown(bench, 2 * RUNS, **values, learning_rate=rate)["uniform_power"])
        if rate in rates
        else None
        for rate in LEARNING_RATES
    )


def online_figure_4(bench: Bench, **changes: Any) -> Values:
    """Describe the map after 1000 patterns, and correlate it with the averaged run's."""
    averaged = _grown(bench, 1, duration=20.0, on_off_correlation=-1.0)
    online = _grown(bench, 1, duration=20.0, **ONLINE | changes)
    names = ("selectivity", "field_wavenumber", "neighbour_agreement")
    return *_means(online, names), _correlation(online, averaged)


def spiking_t(bench: Bench, runs: int = RUNS, **changes: Any) -> Values:
    """Return the measures of `bounded_t` for spiking input, and the drift of the sums."""
    found = _grown(bench, runs, **_T | _SPIKING | changes)
    return *_means(found), found["sum_drift"].max()


def sparser_spikes(bench: Bench) -> Values:
    """Return the mean OSI after fewer patterns, and at two lower firing rates."""
    cases: list[Changes] = [{"learning_rate": 0.1}]
    cases += [{"spontaneous_hz": rate, "modulation_hz": rate / 2} for rate in (20, 10)]
    return tuple(spiking_t(bench, 1, **case)[0] for case in cases)


def _gratings(seed: int) -> dict[bool, Values]:
    experiment = ArborCompetition(seed=seed, stages=1, controls=False)
    afferents, lateral = experiment.network["afferents"], experiment.network["lateral"]
    before = afferents.orientation_map(), afferents.orientation_map(through=lateral)
    maps = experiment.run(progress=False).maps
    shown = maps["gratings_afferent"], maps["gratings_cortical"]
    return {
        trained: tuple(one.overlap(other) for one, other in zip(weights, shown, strict=True))
        for trained, weights in ((False, before), (True, (maps["weights"], maps["net_weights"])))
    }


def gratings(bench: Bench, *, trained: bool = True) -> Values:
    """Return the mean overlaps of grown networks' maps from gratings with those from weights."""
    overlaps = [bench.once(_gratings, seed)[trained] for seed in bench.seeds(RUNS)]
    return tuple(np.mean(overlaps, axis=0))
