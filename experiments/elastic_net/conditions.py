"""The paper's simulations, each at its own parameters. Claims and figures share their runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.protocol import ElasticNet
from experiments.framework.claims import Bench
from netsim.arrays import Arrays
from netsim.maps.orientation_map import OrientationMap


class Grown(NamedTuple):
    """What is kept of one run."""

    parameters: ElasticParameters
    results: dict[str, Any]
    arrays: Arrays
    final: OrientationMap


def _grow(seed: int, **values: Any) -> Grown:
    experiment = ElasticNet(seed=seed, **values)
    if experiment.parameters.set_size:
        experiment.network["v1_rule"].tolerance = 1e-3  # far below the stimuli's own noise
    result = experiment.run(progress=False)
    return Grown(experiment.parameters, result.results, result.arrays, result.maps["final"])


@dataclass(frozen=True)
class Condition:
    """Parameters, how many seeds each preset runs, and what ``quick`` shortens or coarsens."""

    values: Mapping[str, Any]
    seeds: tuple[int, int] = (1, 4)
    quick: Mapping[str, Any] = field(default_factory=dict)

    def but(self, **values: Any) -> Self:
        """Change some parameters, under both presets."""
        quick = {name: value for name, value in self.quick.items() if name not in values}
        return replace(self, values={**self.values, **values}, quick=quick)

    def runs(self, bench: Bench) -> list[Grown]:
        """Grow the maps, unless the bench has them already."""
        values = {**self.values, **(self.quick if bench.preset == "quick" else {})}
        return [bench.once(_grow, seed, **values) for seed in bench.seeds(*self.seeds)]

    def mean(self, bench: Bench, name: str = "pinwheel_density") -> float:
        """Average one of the results over the runs."""
        return float(np.mean([run.results[name] for run in self.runs(bench)]))


def _descent(
    interaction_range: float, quick: float, paper: float = 600, seeds: int = 1, **values: Any
) -> Condition:
    """Grow from noise, for `quick` or `paper` tau. Six cells to a spacing do at long range."""
    shortened = {"duration": quick, "size": 48 if interaction_range >= 0.3 else 64}
    values |= {"interaction_range": interaction_range, "duration": paper}
    return Condition(values, (seeds, max(seeds, 4)), shortened)


def planted(start: str, interaction_range: float, **values: Any) -> Condition:
    """Let a planform settle on a small torus, with 12 cells to a spacing."""
    spacings = 2 if interaction_range <= 1 / 6 else 3
    usual = {"size": 12 * spacings, "spacings": spacings, "angles": 16, "duration": 25}
    return Condition(
        usual | values | {"start": start, "interaction_range": interaction_range}, (1, 1)
    )


GROWTH_RATES = (0.01, 0.1, 0.4)
"""Those at which the amplitudes of Figs 6f, 6k, 23f and 23k are measured."""


def settled_amplitudes(
    bench: Bench, start: str, reach: float, ensemble: str = "circular"
) -> list[float]:
    """Return the mean squared amplitude of a settled planform at each of `GROWTH_RATES`."""
    return [
        planted(start, reach, growth_rate=rate, ensemble=ensemble).mean(
            bench, "mean_square_selectivity"
        )
        for rate in GROWTH_RATES
    ]


_UNIFORM: dict[str, Any] = {"ensemble": "uniform"}
_FAR: dict[str, Any] = {"growth_rate": 0.8}
_SOFT: dict[str, Any] = {"retinotopy_stiffness": "eta"}

DESCENTS = {
    6: (_descent(0.1, 600, seeds=4), _descent(0.15, 600, seeds=4)),
    7: (_descent(0.3, 1000, 2000, seeds=4, **_FAR), _descent(0.12, 200, seeds=2, **_FAR)),
    10: (_descent(0.13, 100, seeds=3, **_SOFT), _descent(0.3, 200, **_SOFT)),
    13: (
        _descent(0.2, 300, seeds=2, fourth_moment=6),
        _descent(0.3, 300, seeds=8, ensemble="half-normal"),
    ),
    23: (_descent(0.12, 100, seeds=2, **_UNIFORM), _descent(0.15, 100, seeds=4, **_UNIFORM)),
    24: (
        _descent(0.3, 400, 2000, seeds=4, **_FAR, **_UNIFORM),
        _descent(0.12, 200, seeds=2, **_FAR, **_UNIFORM),
    ),
    25: (_descent(0.13, 50, **_SOFT, **_UNIFORM), _descent(0.3, 100, **_SOFT, **_UNIFORM)),
}
"""The two halves of each figure, by its number."""

_FROZEN = {"interaction_range": 0.3, "size": 48, "duration": 300, "time_step": 0.5, **_SOFT}

FROZEN_SETS = (
    Condition(_FROZEN | {"stimuli": 216}, quick={"duration": 30}),
    Condition(_FROZEN | {"stimuli": 100_000}, quick={"duration": 30}),
    Condition(_FROZEN | {"stimuli": 1_000_000}, (1, 1), {"duration": 10}),
)
"""Fig 17."""

# Above a width of 0.0566 the minimum is unique and has no columns, so nothing is lost before it.
_ANNEALING = {"method": "annealing", "size": 32, "start_width": 0.057, "annealing_rate": 0.999}
_RANDOM, _GRID = (1000, 10_000, 100_000), (3200, 20_000, 80_000)


def _annealed(
    sizes: tuple[int, ...], per_beta: int | None = None, **values: Any
) -> tuple[Condition, ...]:
    """Anneal sets of each size. `per_beta` stimuli make one unit of continuity, if it is given."""
    return tuple(
        Condition(
            _ANNEALING | values | {"stimuli": size, "continuity": per_beta and size / per_beta},
            quick={"annealing_rate": 0.995},
        )
        for size in sizes
    )


PERIODIC = _annealed(_RANDOM)
# These two have the narrowest columns, which 32 cells would resolve with fewer than 6.
OPEN = _annealed(_RANDOM, size=40, periodic=False)
GRID = _annealed(_GRID, size=40, periodic=False, stimulus_layout="grid")
FOURTH_DERIVATIVE = (
    _annealed(_RANDOM, stencil="biharmonic"),
    _annealed(_RANDOM, per_beta=200, periodic=False, stencil="biharmonic"),
    _annealed(_GRID, periodic=False, stimulus_layout="grid", stencil="biharmonic"),
)
"""Fig 27: periodic, open, and open with a grid of stimuli."""
