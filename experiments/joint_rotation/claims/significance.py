"""Claims on the tests for a relation between orientation and position, on maps that have none."""

import math

import numpy as np

from experiments.framework.claims import (
    Bench,
    Dispute,
    Value,
    Values,
    above,
    below,
    claim,
    mean_near,
    statement,
)
from experiments.joint_rotation import measures
from netsim.arrays import Array
from netsim.maps.measures import topography
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet
from netsim.streams import stream

_TESTS, _LEVEL = 400, 0.05
_ERROR_BARS = Dispute(
    "Error bars from resampled pixels",
    "Resampling one map misses the scatter between maps, so it is not calibrated.",
)


@claim("J16", basis="statistics")
def calibration(bench: Bench) -> Values:
    """False positives of the rotation test at the 5% level, on isotropic maps."""
    generator, spacing, separation = stream(bench.seed, "calibration"), 8, (2.4, 4.8)

    def isotropic(rows: int, columns: int) -> OrientationMap:
        sheet = Sheet(rows * spacing, columns * spacing, periodic=True)
        return synthetic_map(sheet, spacing, seed=int(generator.integers(2**31)))

    def group() -> Array:
        maps = (isotropic(4, 4) for _ in range(8))
        return np.array([topography.topographic_coupling(one, separation) for one in maps])

    def tiles() -> Array:
        return topography.tile_couplings(isotropic(9, 12), separation, spacing)

    nominal = mean_near(_LEVEL, sd=math.sqrt(_LEVEL * (1 - _LEVEL)), runs=_TESTS)
    return {
        name: Value(
            [topography.rotation_test(draw(), seed=n) <= _LEVEL for n in range(_TESTS)], nominal
        )
        for name, draw in {"groups of 8 maps": group, "maps of 12 tiles": tiles}.items()
    }


@claim(
    "J17",
    statement("text to Fig 10", "the bars are trusted"),
    basis="statistics",
    differs=_ERROR_BARS,
)
def resampling(bench: Bench) -> Values:
    """False positives at the 5% level of error bars from resampling 2.9% of the pixels."""
    scores, resamples = [], 25
    for seed in bench.seeds(20, paper=60):
        shown, generator = measures.random_map(256, seed), stream(seed, "resamples")
        found = np.array([measures.resampled_histogram(shown, generator) for _ in range(resamples)])
        contrast = found[:, 0, 0] - found[:, 0, topography.BINS // 4]
        scores.append(abs(contrast.mean()) / contrast.std(ddof=1))
    of_the_mean = np.array(scores) * np.sqrt(resamples)
    return {
        "bars are the SD": Value(np.array(scores) > 1.96),
        "bars are the error of the mean": Value(of_the_mean > 1.96, above(0.09), paper=below(0.09)),
    }
