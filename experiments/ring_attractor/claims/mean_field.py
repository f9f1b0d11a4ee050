"""Claims on the map and on the mean-field theory, which run no network."""

import numpy as np

from experiments.framework.claims import (
    Bench,
    Value,
    Values,
    above,
    below,
    claim,
    formula,
    near,
    number,
    printed,
    statement,
)
from experiments.ring_attractor.claims.trials import PAPER, theory_for
from experiments.ring_attractor.maps import stand_in_map
from experiments.ring_attractor.theory import MeanField, exponential_selectivity
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet
from netsim.streams import stream

_NO_CAT = "The paper's cat data are not available. The measure is checked on synthetic maps."


def _theories(bench: Bench) -> list[MeanField]:
    return [MeanField(), MeanField(exponential_selectivity()), theory_for(bench.seed)]


@claim(
    "P1",
    statement("eq 3", "0.89 in cat; correlation with the data 0.815"),
    basis="statistics",
    needs=_NO_CAT,
    cheap=True,
)
def variance_explained(bench: Bench) -> Values:
    """Variance explained by cosine tuning."""
    source, angles = synthetic_map(Sheet(64), 8, seed=bench.seed), np.arange(8) * 22.5
    stack = source.sheet.to_image([source.response(angle) for angle in angles])
    noisy = stack + stream(bench.seed, "noise").normal(0, 0.3, stack.shape)
    pure, blurred = (
        OrientationMap.from_conditions(maps, angles).variance_explained() for maps in (stack, noisy)
    )
    return {
        "cosine maps": Value(pure, near(1, within=1e-12)),
        "with noise of SD 0.3": Value(blurred, near(0.903, within=0.015)),
    }


@claim("P2", number("section 4", "0.971"), basis="statistics", needs=_NO_CAT, cheap=True)
def adjustment(bench: Bench) -> Values:
    """Correlation of raw and adjusted maps."""
    overlaps = [raw.overlap(raw.isotropic()) for raw in map(stand_in_map, bench.seeds(20))]
    return {"correlation": Value(overlaps, above(0.95), paper=printed(0.971))}


@claim("P3", formula("Table 1", "they hold"), basis="theory", cheap=True)
def table_one(bench: Bench) -> Values:
    """The ten properties of F0 and F2 in Table 1."""
    x, step, worst = np.linspace(-4, 4, 160), 1e-6, 0.0
    for theory in _theories(bench):
        f0, f2 = theory.f0(x), theory.f2(x)
        d0, d2 = ((f(x + step) - f(x - step)) / (2 * step) for f in (theory.f0, theory.f2))
        identity = -np.abs(f0 - x * d0 - d2)
        slack = [f0, f0 - x, d0, 1 - d0, f2, 0.5 - f2, d2, identity]
        slack += [0.5 - f2 + x * d2, d0 * f2 - f0 * d2]
        worst = max(worst, -np.min(slack))
    return {"largest violation": Value(worst, below(1e-6))}


@claim("P4", number("section 3.1", "1; 0"), basis="theory", cheap=True)
def universal_borders(bench: Bench) -> Values:
    """Critical J0 as J2 falls to 2, and at J2 = 4, for three distributions of r."""

    def worst(j2: float, goal: float) -> float:
        return max((one.critical_j0(j2) for one in _theories(bench)), key=lambda x: abs(x - goal))

    return {
        "worst at J2 = 2": Value(worst(2 + 1e-7, 1), near(1, within=1e-3), paper=printed(1)),
        "worst at J2 = 4": Value(worst(4, 0), near(0, within=1e-3)),
    }


@claim("P5", basis="theory", cheap=True)
def uniform_borders(_: Bench) -> Values:
    """Critical J0 for r = 1."""
    return {
        f"J2 = {j2}": Value(MeanField().critical_j0(j2), near(j0, within=1e-3))
        for j2, j0 in {3: 0.5734, 5: -0.6480}.items()
    }


def _uniform_state(*, evoked: bool, mu: float, rho: float, offset: float) -> Values:
    state = MeanField().steady_state(PAPER, evoked=evoked)
    return {
        "mu": Value(state and state.mean_rate, near(mu, within=1e-4)),
        "rho": Value(state and state.map_amplitude, near(rho, within=1e-4)),
        "X": Value(state and state.offset, near(offset, within=1e-4)),
    }


@claim("P7", basis="theory", cheap=True)
def spontaneous_state(_: Bench) -> Values:
    """Spontaneous steady state for r = 1."""
    return _uniform_state(evoked=False, mu=0.73966, rho=0.60775, offset=-0.15774)


@claim("P8", basis="theory", cheap=True)
def evoked_state(_: Bench) -> Values:
    """Evoked steady state for r = 1."""
    return _uniform_state(evoked=True, mu=0.86123, rho=0.71421, offset=-0.19158)
