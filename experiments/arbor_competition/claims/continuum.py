"""Claims on the linear theory of an endless sheet. Pairs are (zeta, eta), in units of rho."""

import numpy as np
from scipy import linalg
from scipy.optimize import brentq

from experiments.arbor_competition import theory
from experiments.framework.claims import (
    Bench,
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


def _top_mode(zeta: float, eta: float) -> theory.Mode:
    return theory.LinearTheory(zeta, eta).principal_mode()


@claim("A1", number("section S-II C", "0.34"), basis="theory", cheap=True)
def critical_length(bench: Bench) -> Values:
    """Effective length at which two-lobed fields overtake round ones."""
    found = bench.once(theory.critical_length)
    return {"Theta_c": Value(found, near(0.33953, within=0.003), paper=printed(0.34))}


@claim("A2", number("eq S53", "0.1"), basis="theory", cheap=True)
def variational_bounds(_: Bench) -> Values:
    """Variational lower bound on Theta_c."""
    root = np.sqrt(10)
    # Eq S51 minus eq S52, divided by mu.
    series = float(np.roots([33 / 2 - 51 / root - 2, 2 - (5 - root)])[0])

    def lead(mu: float) -> float:
        spectrum = theory.Spectrum(mu)
        removed = np.outer(*[spectrum.projected(0.0).real] * 2)
        # Every node radius of eq S40 is a mixture of the first two round eigenfunctions.
        basis = np.zeros((2, *removed.shape))
        basis[0, 0, 0], basis[1, 0, 2], basis[1, 2, 0] = 1, np.sqrt(0.5), np.sqrt(0.5)
        basis -= np.tensordot(basis, removed)[:, None, None] * removed
        applied = basis * np.outer(spectrum.values, spectrum.values)
        return linalg.eigvalsh(np.tensordot(basis, applied, ((1, 2), (1, 2))))[-1] - spectrum.p_wave

    return {
        "series": Value(series, near(0.0997, within=0.002), paper=printed(0.1)),
        "without expanding": Value(brentq(lead, 0.08, 0.3, xtol=1e-5), near(0.150, within=0.005)),
    }


@claim("A3", formula("eqs S24, S25", "the spectrum"), basis="theory", cheap=True)
def unconstrained_levels(_: Bench) -> Values:
    """Eigenvalues without competition, at mu = 0.7."""
    errors = [
        np.abs(theory.Spectrum(mu).levels[:3] / theory.exact_level(mu, range(3)) - 1).max()
        for mu in (0.2, 0.7, 2, 5.8)
    ]
    levels = theory.Spectrum(0.7).levels
    return {
        f"n = {n}": Value(levels[n], near(level, relative=1e-5))
        for n, level in enumerate((1.549735, 0.780080, 0.392664))
    } | {"error of eq S24, mu from 0.2 to 5.8": Value(max(errors), below(1e-5))}


@claim(
    "A4",
    picture("Fig S2", "N; its approximation, formula 1, has the node at 0.69"),
    basis="theory",
    cheap=True,
)
def round_field(_: Bench) -> Values:
    """Top mode at (zeta, eta) = (0.02, 0.2)."""
    linear = theory.LinearTheory(*theory.PAPER_POINTS["N"])
    mode, centre = linear.principal_mode(), linear.spectrum.grid.size // 2
    radii, profile = linear.spectrum.grid[centre:], linear.field(mode)[centre, centre:].real
    profile = profile / profile[0]
    beyond = int(np.argmax(profile < 0))
    node = np.interp(0, profile[[beyond, beyond - 1]], radii[[beyond, beyond - 1]])
    return {
        "phase": Value(mode.phase, exactly("N")),
        "eigenvalue": Value(mode.eigenvalue, near(0.17515, relative=0.005)),
        "node radius": Value(node, near(0.73, within=0.03), paper=printed(0.69)),
    }


@claim("A5", formula("eq S57", "R, with that eigenvalue"), basis="theory", cheap=True)
def lobed_field(_: Bench) -> Values:
    """Top mode at (0.05, 0.7)."""
    point = theory.PAPER_POINTS["R"]
    mode, exact = _top_mode(*point), theory.exact_level(float(np.hypot(*point)), 1)
    return {
        "phase": Value(mode.phase, exactly("R")),
        "eigenvalue": Value(mode.eigenvalue, near(0.781425, relative=1e-5)),
        "ratio to eq S57": Value(mode.eigenvalue / exact, near(1, within=1e-5)),
    }


@claim("A6", number("Fig S6", "T, omega = 0.48"), basis="theory", cheap=True)
def varying_field(_: Bench) -> Values:
    """Top mode at (5, 3)."""
    mode = _top_mode(*theory.PAPER_POINTS["T"])
    return {
        "phase": Value(mode.phase, exactly("T")),
        "omega": Value(mode.wavenumber, near(0.48, within=0.01), paper=printed(0.48)),
        "eigenvalue": Value(mode.eigenvalue, near(0.38408, relative=0.02)),
    }


@claim("A7", picture("Figs S2, S5, S6", "they look alike"), basis="theory", cheap=True)
def field_overlaps(_: Bench) -> Values:
    """Overlap of formulas 1-3 with the numerical fields."""
    values = {}
    for phase, least in {"N": 0.97, "R": 0.999, "T": 0.99}.items():
        linear = theory.LinearTheory(*theory.PAPER_POINTS[phase])
        mode = linear.principal_mode()
        overlap = theory.field_overlap(linear.field(mode), linear.analytic_field(mode))
        values[phase] = Value(abs(overlap), above(least))
    return values


def _border_with_r(bench: Bench, zeta: float) -> float:
    """Return the eta at which T gives way to R."""
    low = max(bench.once(theory.critical_length) + 1e-5, zeta)
    mu = brentq(lambda mu: theory.border_point(mu)[0] - zeta, low, 0.5 + 2.5 * zeta, xtol=1e-4)
    return theory.border_point(mu)[1]


def _border_with_n(bench: Bench, eta: float) -> float:
    """Return the zeta at which N gives way to T."""
    high = bench.once(theory.critical_length) - 1e-5
    mu = brentq(lambda mu: theory.border_point(mu)[1] - eta, eta, high, xtol=1e-5)
    return theory.border_point(mu)[0]


@claim("A8", number("Fig 2c", "tends to sqrt(2)"), basis="theory", cheap=True)
def wide_border(bench: Bench) -> Values:
    """Border of R and T at long range, as eta / zeta."""
    return {
        f"zeta = {zeta}": Value(
            _border_with_r(bench, zeta) / zeta,
            near(ratio, relative=0.01),
            paper=printed(np.sqrt(2)) if zeta == 20 else None,
        )
        for zeta, ratio in {1: 1.694, 2: 1.512, 5: 1.432, 10: 1.419, 20: 1.415}.items()
    }


@claim("A9", picture("Figs 2, S7", "starts flat"), basis="theory", cheap=True)
def narrow_border(bench: Bench) -> Values:
    """Border of R and T at short range, as eta."""
    return {
        f"zeta = {zeta}": Value(_border_with_r(bench, zeta), near(eta, within=0.005))
        for zeta, eta in {0.02: 0.346, 0.05: 0.374, 0.1: 0.443, 0.25: 0.672, 0.5: 1.027}.items()
    }


@claim("A10", picture("Fig 2a", "a thin region"), basis="theory", cheap=True)
def round_border(bench: Bench) -> Values:
    """Border of N and T, as zeta."""
    return {
        f"eta = {eta}": Value(_border_with_n(bench, eta), near(zeta, within=0.003))
        for eta, zeta in {0.1: 0.045, 0.2: 0.058, 0.3: 0.042, 0.335: 0.015}.items()
    }


@claim("A11", statement("section II", "(0, Theta_c)"), basis="theory", cheap=True)
def triple_point(bench: Bench) -> Values:
    """Triple point."""
    critical = bench.once(theory.critical_length)
    zeta, eta = theory.border_point(critical)
    phases = "".join(_top_mode(0.02, critical + step).phase for step in (-0.03, 0, 0.03))
    return {
        "zeta": Value(zeta, near(0, within=0.003)),
        "eta": Value(eta, near(0.33953, within=0.005)),
        "phases as eta rises at zeta = 0.02": Value(phases, exactly("NTR")),
    }


@claim("A12", formula("eq 3", "0.0974 at this point"), basis="theory", cheap=True)
def near_border(_: Bench) -> Values:
    """Wavenumber near the border, at (10, 12)."""
    zeta, eta = 10, 12
    omega = _top_mode(zeta, eta).wavenumber
    asymptote = np.hypot(zeta, eta) / zeta**2 * np.sqrt(2 * zeta**2 / eta**2 - 1)
    return {
        "omega": Value(omega, near(0.0975, relative=0.02)),
        "ratio to the formula": Value(omega / asymptote, near(1, within=0.02)),
    }


@claim("A13", number("Fig S3", "0.14; with competition only in a narrow window"), basis="theory")
def smallest_node(_: Bench) -> Values:
    """Radius of the node from which a round field beats the p-wave, at mu = 0.01.

    With competition it should do so at the radius of formula 1, and not at three times that.
    """
    spectrum = theory.Spectrum(theory.LANDSCAPE_LENGTH)

    def lead(radius: float, *, competition: bool = False) -> float:
        return spectrum.movable_node(radius, competition=competition) - spectrum.p_wave

    best = np.sqrt(spectrum.mu * (4 + np.sqrt(10)) / 3)
    window = lead(best, competition=True) > 0 > lead(3 * best, competition=True)
    return {
        "without competition": Value(
            brentq(lead, 0.1, 0.5), near(0.14, within=0.005), paper=printed(0.14)
        ),
        "a window with it": Value(window, exactly(True)),
    }
