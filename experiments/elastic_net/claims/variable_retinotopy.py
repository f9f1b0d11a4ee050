"""Claims on maps whose retinotopy can yield. Most belong to one of two disputes."""

from typing import Any

import numpy as np
from scipy import fft
from scipy.optimize import brentq

from experiments.elastic_net import retinotopy
from experiments.elastic_net.claims.grown import CRYSTAL, STRIPED, densities, results
from experiments.elastic_net.conditions import DESCENTS, FROZEN_SETS, Condition, Grown
from experiments.elastic_net.coupling import Coupling, PrintedCoupling
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.planforms import SQUARE, STRIPES
from experiments.elastic_net.theory import coupling_of
from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Expected,
    Value,
    Values,
    above,
    below,
    claim,
    exactly,
    formula,
    near,
    number,
    picture,
    printed,
    statement,
)
from netsim.maps.measures.spacing import power_spectrum

_SIGN = Dispute(
    "The sign of g_r",
    "Letting retinotopy yield can only lower the energy, so g_r is negative. A soft retinotopy "
    "then favours the square, and at short range leaves no planform stable. Runs follow our g_r.",
)
_DISTORTION = Dispute(
    "The distortion of a soft retinotopy",
    "With eta_r = eta, runs displace retinotopy by a tenth of a column spacing or more. At short "
    "range, domains of stripes then have less energy than the crystal, and take over.",
)
_STIFF = Control("a stiff retinotopy, eta_r = 10", retinotopy_stiffness=10)
_SLIGHT = 0.05  # column spacings: the rms displacement up to which a distortion is weak


@claim("E2", picture("Fig 8", "positive"), basis="theory", differs=_SIGN, cheap=True)
def added_coupling(_: Bench) -> Values:
    """g_r at sigma/Lambda = 0.1 and eta_r = 0.5."""
    g_r = Coupling(0.1, 0, 0.5).g_r
    return {
        f"g_r({name})": Value(g_r(angle).item(), near(value, relative=1e-3), paper=above(0))
        for name, angle, value in (
            ("0", 0, -17.453),
            ("pi/2", np.pi / 2, -9.706),
            ("pi", np.pi, -17.627),
        )
    }


@claim(
    "E22",
    statement("Fig 10a", "hardly moves from 0.122"),
    Control("fixed retinotopy", fixed=True),
    differs=_SIGN,
)
def borders(bench: Bench, *, fixed: bool = False) -> Values:
    """The simulated border between square and stripes with variable retinotopy, at r = 0.01."""
    ours: dict[retinotopy.Stiffness, float] = {10: 0.126, 1: 0.149, "eta": 0.176, 0.1: 0.203}
    values, found = {}, []
    for stiffness, expected in ours.items():
        found.append(border := retinotopy.border(bench, None if fixed else stiffness))
        kind = Value if stiffness == 10 else Effect  # so stiff a retinotopy is nearly fixed
        values[f"eta_r = {stiffness}"] = kind(
            border.simulated, near(expected, within=0.002), paper=printed(0.122)
        )
    return values | {
        "largest error of our g_r": Value(
            max(abs(x.ours - x.simulated) for x in found), below(0.002)
        ),
        "least error of the printed": Value(
            min(abs(x.printed - x.simulated) for x in found), above(0.002)
        ),
    }


@claim(
    "E23",
    statement("Fig 10a", "square and stripes are stable for every eta_r"),
    basis="theory",
    differs=_SIGN,
    cheap=True,
)
def coupled_stability(_: Bench) -> Values:
    """Stability with variable retinotopy."""
    ranges = np.arange(0.05, 0.3, 0.0005)
    coupling = coupling_of(ElasticParameters(retinotopy_stiffness="eta"), interaction_range=ranges)
    unstable = ranges[~STRIPES.stable(coupling)].max(initial=0)
    subcritical = brentq(lambda value: SQUARE.saturation(Coupling(0.1, 0, value)).item(), 0.01, 10)
    return {
        "stripes with eta_r = eta are unstable up to sigma/Lambda": Value(
            unstable, near(0.122, relative=0.02), paper=exactly(0)
        ),
        "the square at 0.1 is subcritical up to eta_r": Value(
            subcritical, near(0.174, relative=0.02), paper=exactly(0)
        ),
    }


@claim(
    "E30",
    formula("g_r, after eq 29", "a positive g_r, which raises the energy"),
    Control("fixed retinotopy", stiffness=None),
    differs=_SIGN,
)
def energies(bench: Bench, stiffness: retinotopy.Stiffness = "eta") -> Values:
    """U / r^2 of planted squares and stripes, at three ranges, eta_r = eta and r = 0.01."""
    parameters, ranges = ElasticParameters(retinotopy_stiffness="eta"), retinotopy.RANGES

    def errors(kind: type[Coupling]) -> list[float]:
        coupling = coupling_of(parameters, retinotopy.NEAR_ONSET, np.array(ranges), kind)
        return [
            abs(energy / retinotopy.settled_energy(bench, planform.name, reach, stiffness) - 1)
            for planform in (SQUARE, STRIPES)
            for reach, energy in zip(ranges, planform.energy(coupling), strict=True)
        ]

    return {
        "largest relative error of our g_r": Effect(max(errors(Coupling)), below(0.02)),
        "least of the printed": Value(min(errors(PrintedCoupling)), above(0.02), paper=below(0.02)),
    }


@claim(
    "E31",
    picture(
        "Fig 16a, b", "a stable square, and a stable 3-ECP; their mean |z|^2 is proportional to r"
    ),
    _STIFF,
    differs=_SIGN,
)
def grey_region(bench: Bench, **changes: Any) -> Values:
    """Runs in the grey region: (0.15, 0) with eta_r = 0.01, and (0.3, 8) with eta_r = 0."""
    values: dict[str, Value] = {}
    for name, point in zip(("first", "second"), retinotopy.GREY, strict=True):
        far, close = (point.but(growth_rate=rate, **changes) for rate in (0.1, 0.025))
        large, small = (one.mean(bench, "mean_square_selectivity") for one in (far, close))
        values[f"{name}: mean |z|^2 at r = 0.1 over that at 0.025"] = Effect(
            large / small, below(2), paper=printed(4)
        )
        values[f"{name}: rms u / Lambda at r = 0.025"] = Effect(
            _displacements(bench, close), above(0.1)
        )
    return values


def _displacements(bench: Bench, condition: Condition) -> list[float]:
    return results(bench, condition, "rms_displacement")


def _distorted(bench: Bench, condition: Condition, density: Expected) -> Values:
    """Expect few pinwheels and a strong distortion, where the paper has `density` and little."""
    return {
        "density": Value(densities(bench, condition), below(2), paper=density),
        "rms u / Lambda": Effect(
            _displacements(bench, condition), above(_SLIGHT), paper=below(_SLIGHT)
        ),
        "U / r^2": Value(results(bench, condition, "energy")),
    }


@claim(
    "E24",
    picture("Fig 10b, c", "a crystal in three runs of four, with barely any distortion"),
    _STIFF,
    differs=_DISTORTION,
)
def coupled_short_range(bench: Bench, **changes: Any) -> Values:
    """Coupled maps at sigma/Lambda = 0.13 and eta_r = eta."""
    return _distorted(bench, DESCENTS[10][0].but(**changes), above(2))


@claim("E25", control=Control("eta_r = eta", stiffness="eta"))
def coupled_crystal(bench: Bench, stiffness: retinotopy.Stiffness = 10) -> Values:
    """Coupled maps at sigma/Lambda = 0.13 and eta_r = 10, after 100 tau."""
    condition = DESCENTS[10][0].but(retinotopy_stiffness=stiffness, duration=100)
    return {
        "density": Effect(densities(bench, condition), CRYSTAL),
        "rms u / Lambda": Effect(_displacements(bench, condition), below(0.01)),
        "U / r^2": Value(results(bench, condition, "energy")),
    }


@claim(
    "E26",
    picture("Fig 10d, e", "the density approaches 0, with weak distortion"),
    _STIFF,
    differs=_DISTORTION,
)
def coupled_long_range(bench: Bench, **changes: Any) -> Values:
    """Coupled maps at sigma/Lambda = 0.3 and eta_r = eta."""
    return _distorted(bench, DESCENTS[10][1].but(**changes), STRIPED)


def _ring_share(run: Grown) -> float:
    """Return the share of power at wavenumbers within 30% of k_c."""
    cycles = fft.fftfreq(run.parameters.size) * run.parameters.size / run.parameters.spacings
    return float(power_spectrum(run.final)[abs(np.hypot(cycles, cycles[:, None]) - 1) < 0.3].sum())


@claim(
    "E27",
    picture(
        "Fig 17a, b",
        "no length scale and pronounced distortion with 216 stimuli; a ring of power and "
        "weak distortion with 100,000",
    ),
    Control("the whole ensemble in place of the 216 stimuli", stimuli=None),
    differs=_DISTORTION,
)
def frozen_sets(bench: Bench, **changes: Any) -> Values:
    """Coupled maps from frozen sets, at sigma/Lambda = 0.3 and eta_r = eta."""
    few, many = FROZEN_SETS[0].but(**changes), FROZEN_SETS[1]
    return {
        "216: share of power within 30% of k_c": Effect(
            [_ring_share(run) for run in few.runs(bench)], below(0.5)
        ),
        "100,000: the same": Value([_ring_share(run) for run in many.runs(bench)], above(0.5)),
        "216: rms u / Lambda": Value(_displacements(bench, few), above(_SLIGHT)),
        "100,000: rms u / Lambda": Value(
            _displacements(bench, many), above(_SLIGHT), paper=below(_SLIGHT)
        ),
    }


@claim("E35", number("Fig 17d", "below 2"), long=True)
def frozen_density(bench: Bench) -> Values:
    """Pinwheel density after 300 tau on 100,000 frozen stimuli. Not judged."""
    return {
        "density": Value(densities(bench, FROZEN_SETS[1])),
        "by 2 pi / k_c": Value(results(bench, FROZEN_SETS[1], "pinwheel_density")),
    }
