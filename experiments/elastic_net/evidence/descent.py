"""Runs of gradient descent. Values come in their claim's order, and keywords make its control."""

import numpy as np
from scipy import fft

from experiments.elastic_net.evidence.conditions import (
    DESCENTS,
    FROZEN_SETS,
    LONG_RANGE,
    STIFF,
    Condition,
    Grown,
    planted,
)
from experiments.elastic_net.evidence.formulae import Values
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.planforms import SQUARE, STRIPES
from experiments.elastic_net.theory import mean_square, stripe_border
from experiments.framework.claims import Bench
from netsim.maps.measures.spacing import power_spectrum

GROWTH_RATES = (0.01, 0.1, 0.4)
"""Those at which the amplitudes of Figs 6f, 6k, 23f and 23k are measured."""

_LINEAR_TIME = 10  # tau; the map then has its column spacing, but is still filtered noise


def _densities(bench: Bench, condition: Condition, time: float = np.inf) -> list[float]:
    """Return each run's density by the measured spacing, as the paper takes it."""
    courses = (run.arrays for run in condition.runs(bench))
    return [float(np.interp(time, c["course/time"], c["course/band_density"])) for c in courses]


def _density(bench: Bench, condition: Condition, time: float = np.inf) -> float:
    return float(np.mean(_densities(bench, condition, time)))


def stripe_borders(bench: Bench, ensemble: str = "circular") -> Values:
    """Find the borders at threshold, and compare the full energies on either side of the first."""
    ratios = [
        planted("square", side, ensemble=ensemble).mean(bench, "energy")
        / planted("stripes", side, ensemble=ensemble).mean(bench, "energy")
        for side in (0.12, 0.13)
    ]
    return *(stripe_border(ElasticParameters(ensemble=e)) for e in (ensemble, "uniform")), *ratios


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


def amplitudes(bench: Bench, planform: str, reach: float, instead: str | None = None) -> Values:
    """Hold the amplitudes against the formula for `planform`, planting that or `instead`."""
    found = settled_amplitudes(bench, instead or planform, reach)
    nearest = ElasticParameters(interaction_range=reach, growth_rate=GROWTH_RATES[0])
    formula = mean_square(SQUARE if planform == "square" else STRIPES, nearest)
    return formula and found[0] / formula, *found[1:]


def crystal(bench: Bench) -> Values:
    """Grow maps at short range; also find the largest rise of the energy along the way."""
    condition = DESCENTS[6][0]
    rise = max(np.diff(run.arrays["course/energy"]).max() for run in condition.runs(bench))
    return _density(bench, condition), condition.mean(bench), rise


def before_saturation(bench: Bench, figure: int, others: int) -> Values:
    """Measure the first maps of a figure in their linear stage, and leave `others` unmeasured."""
    return _density(bench, DESCENTS[figure][0], _LINEAR_TIME), *[None] * others


def past_the_border(bench: Bench, condition: Condition = DESCENTS[6][1]) -> Values:
    """Grow maps just inside the stripes' region, and plant both planforms there."""
    densities = [run.results["pinwheel_density"] for run in condition.runs(bench)]
    kept = [planted(s, 0.15, duration=100, angles=8).mean(bench) for s in ("stripes", "square")]
    return max(densities), len(densities), sum(value < 1 for value in densities), *kept


def stripes(bench: Bench, condition: Condition = LONG_RANGE) -> Values:
    """Grow maps at long range."""
    return (condition.mean(bench),)


def uniform_ensemble(bench: Bench) -> Values:
    """Grow maps from the uniform ensemble, below its border and on it."""
    inside, border = DESCENTS[23]
    return _density(bench, inside), max(_densities(bench, border)), _density(bench, border)


def far_from_threshold(bench: Bench, figure: int, *, exchanged: bool = False) -> Values:
    """Grow maps at r = 0.8, at short and at long range."""
    long, short = reversed(DESCENTS[figure]) if exchanged else DESCENTS[figure]
    return _density(bench, short), _density(bench, long)


def heavy_tails(bench: Bench, condition: Condition = DESCENTS[13][1]) -> Values:
    """Grow maps at (0.3, 8)."""
    return (_density(bench, condition),)


def fractured_stripes(bench: Bench) -> Values:
    """Grow maps at (0.2, 6), and find how much of their power two modes hold."""
    runs = DESCENTS[13][0].runs(bench)
    shares = [np.sort(power_spectrum(run.final), axis=None)[-2:].sum() for run in runs]
    return min(shares), max(shares), DESCENTS[13][0].mean(bench)


def coupled(bench: Bench, condition: Condition = STIFF) -> Values:
    """Grow maps with variable retinotopy."""
    return _density(bench, condition), *(
        condition.mean(bench, name) for name in ("rms_displacement", "energy")
    )


def coupled_crystal(bench: Bench, condition: Condition = STIFF) -> Values:
    """Do likewise, but take the greatest density: past the border, a run may turn to stripes."""
    return max(_densities(bench, condition)), *coupled(bench, condition)


def _ring_share(run: Grown) -> float:
    """Return the share of power at wavenumbers within 30% of k_c."""
    cycles = fft.fftfreq(run.parameters.size) * run.parameters.size / run.parameters.spacings
    return float(power_spectrum(run.final)[abs(np.hypot(cycles, cycles[:, None]) - 1) < 0.3].sum())


def frozen_sets(bench: Bench, *, exchanged: bool = False) -> Values:
    """Grow coupled maps from 216 and from 100,000 frozen stimuli."""
    few, many = FROZEN_SETS[1::-1] if exchanged else FROZEN_SETS[:2]
    shares = (np.mean([_ring_share(run) for run in one.runs(bench)]) for one in (few, many))
    return *shares, *(one.mean(bench, "rms_displacement") for one in (few, many))


def frozen_density(bench: Bench) -> Values:
    """Count the pinwheels that 100,000 frozen stimuli leave."""
    return _density(bench, FROZEN_SETS[1]), FROZEN_SETS[1].mean(bench)
