"""The networks that the simulated claims share, and what they expect of a map."""

from typing import Any

import numpy as np

from experiments.arbor_competition import measures
from experiments.arbor_competition.protocol import ArborCompetition
from experiments.framework.claims import Bench, Control, Effect, Expected, Value, below, between
from experiments.framework.run import Run
from netsim.arrays import Array, Arrays
from netsim.sheet import Sheet

Changes = dict[str, Any]

RUNS = 4
"""Behind a mean under the quick preset, unless a claim says otherwise."""

LINEAR: Changes = {"weight_limit": None}
UNTRAINED = Control("no learning, so that the weights stay as they start", trained=False)
WAVENUMBER, NEIGHBOURS = "fields' wavenumber", "agreement of neighbours"
TWO_LOBES = between(0.3, 0.5)  # radians per cell; one cycle across the arbor of Fig 4 is 0.48


def _develop(seed: int, *, trained: bool, **values: Any) -> tuple[dict[str, Any], Array, Sheet]:
    experiment = ArborCompetition(seed=seed, stages=1, **values)
    results = experiment.grow(Run(seed))[0] if trained else {}
    afferents = experiment.network["afferents"]
    return results, afferents.receptive_fields(), afferents.target.sheet


def grown(bench: Bench, runs: int, *, trained: bool = True, **values: Any) -> Arrays:
    """Grow `runs` networks, or three times as many for the paper preset; stack their measures."""
    found = []
    values = {"competition": True} | values  # so that stating the default shares its runs
    for seed in bench.seeds(runs, paper=3 * runs):
        results, fields, sheet = bench.once(_develop, seed, trained=trained, **values)
        more = {
            "fields": fields,
            "field_wavenumber": measures.field_wavenumber(fields),
            "neighbour_agreement": measures.neighbour_agreement(fields, sheet),
        }
        found.append(results | measures.field_measures(fields, sheet) | more)
    return {name: np.array([run[name] for run in found]) for name in found[0]}


def varying(found: Arrays, selectivity: Expected, neighbours: Expected) -> dict[str, Value]:
    """Expect smooth fields that vary smoothly. Noise has much the same OSI and f0."""
    return {
        "OSI": Value(found["selectivity"], selectivity),
        "f0": Value(found["uniform_power"], below(0.05)),
        WAVENUMBER: Effect(found["field_wavenumber"], below(1)),  # noise peaks at about 2.5
        NEIGHBOURS: Value(found["neighbour_agreement"], neighbours),
    }
