"""Claims on the couplings of modes and on the best planforms, which need no simulation."""

import numpy as np

from experiments.elastic_net.claims.probe import Probe
from experiments.elastic_net.coupling import Coupling, PrintedCoupling
from experiments.elastic_net.planforms import SQUARE, STRIPES, complex_planforms, optima, optimum
from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    below,
    between,
    claim,
    exactly,
    near,
    number,
    picture,
    printed,
    statement,
)


@claim("E1", basis="theory", cheap=True)
def coupling_values(_: Bench) -> Values:
    """g and f at sigma/Lambda = 0.1."""
    g, f = Coupling(0.1).g, Coupling(0.1).f
    return {
        name: Value(function(angle).item(), near(value, relative=1e-3))
        for name, function, angle, value in (
            ("g(0)", g, 0, 25.994),
            ("g(pi/2)", g, np.pi / 2, 24.859),
            ("g(pi)", g, np.pi, 35.445),
            ("f(0)", f, 0, 17.723),
            ("f(pi/2)", f, np.pi / 2, 24.859),
            ("f(pi)", f, np.pi, 17.723),
        )
    }


@claim("E3", control=Control("g_r as printed", kind=PrintedCoupling), basis="theory", cheap=True)
def expansion(_: Bench, kind: type[Coupling] = Coupling) -> Values:
    """Largest relative error of each coefficient against an expansion of the rule."""
    errors = []
    for point in ((0.1, 0.0, 0.5), (0.2, 3.0, 0.1)):
        coupling, probe = kind(*point), Probe(*point)
        first = probe.wave(5)
        for cycles in (4 + 3j, 3 + 4j, 5j, -3 + 4j, -4 + 3j):
            second, angle = probe.wave(cycles), np.angle(cycles)
            g, g_r = probe.cubic(first, second, second)
            f, f_r = probe.cubic(first + first.conj(), second.conj(), second) / 2
            probe.v1.z, probe.v1.displacement = probe.amplitude * (first + second), 0
            shape = (1 - cycles / 5) * probe.scales.wavenumber * (first * second.conj()).imag
            drag = np.vdot(shape, probe.rule.velocity()[1]).real / np.vdot(shape, shape).real
            functions = (coupling.g, coupling.f, coupling.g_r, coupling.f_r, coupling.drag)
            expected = np.array([function(angle).item() for function in functions])
            errors.append(np.array([g, f, g_r, f_r, drag / probe.amplitude**2]) / expected - 1)
    g, f, g_r, f_r, drag = np.abs(errors).max(axis=0)
    return {
        "g": Value(g, below(0.01)),
        "f": Value(f, below(0.01)),
        "g_r": Effect(g_r, below(0.01)),
        "f_r": Effect(f_r, below(0.01)),
        "B": Value(drag, below(0.01)),
    }


@claim(
    "E5",
    statement("Figs 6a and 23a", "square and stripes are stable, and no n-ECP is"),
    basis="theory",
    cheap=True,
)
def stability(_: Bench) -> Values:
    """Stability for s4 = 0 and 4/3, at 68 ranges from 0.03 to 0.7."""
    coupling = Coupling(np.linspace(0.03, 0.7, 68), np.array([[0], [4 / 3]]))
    higher = [planform for modes in range(2, 11) for planform in complex_planforms(modes)]
    return {
        "unstable squares": Value(np.sum(~SQUARE.stable(coupling)), exactly(0)),
        "unstable stripes": Value(np.sum(~STRIPES.stable(coupling)), exactly(0)),
        "stable n-ECPs, n = 2 to 10": Value(
            sum(np.sum(planform.stable(coupling)) for planform in higher), exactly(0)
        ),
    }


@claim("E6", number("Fig 4", "2, 4, 612"), basis="theory", cheap=True)
def classes(_: Bench) -> Values:
    """Classes of n-ECPs."""
    return {
        f"n = {modes}": Value(len(complex_planforms(modes)), exactly(count), paper=printed(count))
        for modes, count in {3: 2, 5: 4, 15: 612}.items()
    }


def _best(*point: float) -> tuple[str | None, float | None]:
    best = optimum(coupling := Coupling(*point))
    return (best.name, best.energy(coupling).item()) if best else (None, None)


_TWO_MODES = Dispute(
    "The optimum at (0.2, 6)",
    "The 3-ECP is lower by 0.6%. The 2-ECP is optimal at slightly smaller s4.",
)


@claim("E7", statement("Fig 13a", "2-ECP"), basis="theory", differs=_TWO_MODES, cheap=True)
def two_modes(_: Bench) -> Values:
    """The optimum at (0.2, 6)."""
    coupling, (rival,), moments = Coupling(0.2, 6), complex_planforms(2), np.arange(3, 7, 0.05)
    candidates, winners = optima(Coupling(0.2, moments), 5)
    wins, (name, energy) = moments[winners == candidates.index(rival)], _best(0.2, 6)
    return {
        "optimum": Value(name, exactly("anisotropic 3-ECP"), paper=exactly(rival.name)),
        "its U / r^2": Value(energy, near(-0.2358, relative=1e-3)),
        "that of the 2-ECP": Value(rival.energy(coupling).item(), near(-0.2343, relative=1e-3)),
        "2-ECP is stable": Value(rival.stable(coupling).item(), exactly(True)),
        "2-ECP wins from s4": Value(wins.min()),
        "up to s4": Value(wins.max()),
    }


@claim("E8", statement("Figs 12 and 13c", "anisotropic 3-ECP"), basis="theory", cheap=True)
def three_modes(_: Bench) -> Values:
    """Optima for heavier tails."""
    values = {}
    for point, expected in {(0.2, 8): -0.2163, (0.3, 8): -0.6225}.items():
        name, energy = _best(*point)
        values[f"at {point}"] = Value(name, exactly("anisotropic 3-ECP"))
        values[f"U / r^2 at {point}"] = Value(energy, near(expected, relative=1e-3))
    return values | {"at (0.1, 100)": Value(_best(0.1, 100)[0], exactly("isotropic 3-ECP"))}


@claim("E9", number("Fig 12", "1.73; 5.2"), basis="statistics", cheap=True)
def planform_densities(_: Bench) -> Values:
    """Pinwheel density of n-ECPs."""
    uneven, even = (planform.density(Coupling(0.3, 100)) for planform in complex_planforms(3))
    higher = [
        complex_planforms(modes)[0].density(Coupling(0.09 * modes, 100)) or 0
        for modes in range(4, 9)
    ]
    return {
        "anisotropic 3-ECP": Value(uneven, near(1.733, relative=0.02), paper=printed(1.73)),
        "isotropic 3-ECP": Value(even, near(5.2, relative=0.02), paper=printed(5.2)),
        "least, anisotropic n = 4 to 8": Value(min(higher)),
        "greatest": Value(max(higher)),
    }


@claim("E10", picture("Fig 15", "n rises with the range"), basis="theory", cheap=True)
def symmetric_limit(_: Bench) -> Values:
    """sigma/Lambda at which each n takes over, as s4 diverges."""
    ranges = np.concatenate([np.arange(0.2, 0.65, 0.0025), np.arange(1.6, 1.8, 0.0025)])
    candidates, winners = optima(Coupling(ranges, 1e9), 24, all_classes_up_to=0)
    modes = np.array([len(candidates[winner].directions) for winner in winners])
    energies = [planform.energy(Coupling(0.5, 1e9)).item() for planform in complex_planforms(6)]
    return {
        f"n = {count}": Value(ranges[np.argmax(modes == count)], near(start, within=0.01))
        for count, start in {4: 0.295, 5: 0.395, 6: 0.485, 7: 0.57, 20: 1.71}.items()
    } | {
        "relative spread of energy among the 6-ECPs": Value(
            np.ptp(energies) / -np.mean(energies), below(1e-6)
        )
    }


@claim(
    "E11",
    statement("Fig 14e", "negative, extreme near 0.25, falling as 1 / s4"),
    basis="theory",
    cheap=True,
)
def asymmetry(_: Bench) -> Values:
    """The asymmetry d."""
    ranges = np.linspace(0.03, 0.7, 68)
    plane = Coupling(ranges, np.array([[0], [8], [100]])).asymmetry()
    extreme, far, farther = Coupling([0.25, 0.3, 0.3], [0, 1000, 2000]).asymmetry()
    return {
        "at (0.25, 0)": Value(extreme, near(-0.1975, relative=0.01)),
        "at (0.3, 1000)": Value(far, near(-0.00197, relative=0.01)),
        "that over d at (0.3, 2000)": Value(far / farther, near(2, relative=0.01)),
        "largest": Value(plane.max(), below(0)),
        "range of the extreme": Value(
            ranges[plane[0].argmin()], between(0.2, 0.3), paper=printed(0.25)
        ),
    }


@claim(
    "E21",
    statement("Fig 9, eq 31", "compressed at pinwheels; none for stripes"),
    basis="theory",
    cheap=True,
)
def distortion(_: Bench) -> Values:
    """The square's distortion, C a^2 (sin 2kx, sin 2ky), at 0.2 and eta_r = 0.1."""
    coupling, probe = Coupling(0.2, 0, 0.1), Probe(0.2, 0, 0.1)
    y, x = (probe.v1.sheet.positions.T + 0.5) / 12
    shape = np.sin(4 * np.pi * x) + 1j * np.sin(4 * np.pi * y)
    z = SQUARE.z(coupling, x, y)
    square = np.mean(np.abs(z) ** 2)  # this is a**2
    displacements = {
        "C by eq 31": SQUARE.displacement(coupling, x, y) / probe.scales.wavenumber,
        "C by the rule": probe.respond(z)[1] / probe.amplitude**2,
    }
    of_stripes = np.abs(probe.respond(probe.wave(5))[1]).max() / probe.amplitude**2
    return {
        name: Value(np.mean(u * shape.conj()).real / square, near(-0.2733, relative=0.01))
        for name, u in displacements.items()
    } | {"largest |u| / a^2 of stripes": Value(of_stripes, below(1e-4))}
