"""The maps that claims and figures share, and what several claims read from them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from experiments.framework.claims import Bench
from experiments.yuille_maps import kernels
from experiments.yuille_maps.measures import MapLayout
from experiments.yuille_maps.parameters import YuilleParameters
from experiments.yuille_maps.protocol import YuilleMaps
from experiments.yuille_maps.survey import CASES, Case
from netsim.arrays import Array

PAPER = YuilleParameters()


class Grown(NamedTuple):
    """What the claims need of one run. `fields` has shape (cells, inputs)."""

    layout: MapLayout
    relative_strength: float
    fields: Array


def _grow(seed: int, **case: Any) -> Grown:
    result = YuilleMaps(seed=seed, stages=1, **case).run(progress=False)
    windows, offsets = result["receptive_fields"], kernels.arbor_offsets(result.parameters)
    fields = windows[:, *(offsets + windows.shape[-1] // 2).T]
    return Grown(MapLayout.stored(result.arrays), result.results["relative_strength"], fields)


def runs(
    bench: Bench, case: Case | str, count: int = 1, paper: int = 5, **changes: Any
) -> list[Grown]:
    """Grow `count` maps, or `paper` of them under that preset, unless the bench has them."""
    values = (CASES[case] if isinstance(case, str) else case) | changes
    return [bench.once(_grow, seed, **values) for seed in bench.seeds(count, paper=paper)]


def layouts(
    bench: Bench, case: Case | str, count: int = 1, paper: int = 5, **changes: Any
) -> list[MapLayout]:
    """Return the layouts of those `runs`."""
    return [run.layout for run in runs(bench, case, count, paper, **changes)]


def _pooled(values: Iterator[Array]) -> float | None:
    pool = np.concatenate(list(values))
    return float(pool.mean()) if pool.size else None


def radiality(maps: list[MapLayout]) -> float | None:
    """Return the mean over the vortices of all maps, or None if there is no vortex."""
    return _pooled(layout.radialities for layout in maps)


def dip(maps: list[MapLayout], charge: int) -> float | None:
    """Return the selectivity at a vortex over its map's median, as a mean over all vortices."""
    return _pooled(item.cores(charge) / np.median(np.abs(item.quadrupoles)) for item in maps)


def vortices(maps: list[MapLayout]) -> list[int]:
    """Count the vortices of each map."""
    return [len(layout.vortices()) for layout in maps]


def parallelisms(maps: list[MapLayout]) -> list[float]:
    """Return the parallelism of each map."""
    return [layout.parallelism for layout in maps]
