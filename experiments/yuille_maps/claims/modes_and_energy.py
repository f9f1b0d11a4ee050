"""Claims on the modes of a lone cell and the energy of a map, which need no simulation."""

from itertools import groupby

import numpy as np
from scipy import fft

from experiments.framework.claims import (
    Bench,
    Dispute,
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
from experiments.yuille_maps import kernels, theory
from experiments.yuille_maps.claims.grown import PAPER
from experiments.yuille_maps.energy import Energy
from experiments.yuille_maps.parameters import YuilleParameters
from experiments.yuille_maps.survey import Case, gaussian, sombrero
from netsim.arrays import Array
from netsim.weights.kernels import Kernel
from plasticity.yuille.modes import image_offsets

_GABOR = PAPER.arbor_radius / 2, 2 / PAPER.arbor_radius  # P and k
_MISPRINTS = Dispute(
    "Misprints in eqs 21-24",
    "The radii in eq 21 and the factor b are misprinted. Once corrected, the formulae agree.",
)


def _unit(case: Case) -> Kernel:
    return kernels.lateral_kernel(YuilleParameters(**case | {"lateral_strength": 1}))


def _gabors() -> Array:
    """Return c_x and c_y of Section II D as images of the plane."""
    (width, wavenumber), (y, x) = _GABOR, image_offsets(kernels.plane(PAPER))
    envelope = np.exp(-(x**2 + y**2) / (2 * width**2))
    return np.array([envelope * np.sin(wavenumber * x), envelope * np.sin(wavenumber * y)])


@claim("Y1", statement("Section III", "the (0,1) pair comes first"), basis="theory", cheap=True)
def eigenvalues(_: Bench) -> Values:
    """The top eight modes of a lone cell."""
    modes = kernels.eigenmodes(PAPER, kernels.plane(PAPER), 8)
    levels = " ".join(f"({n},{m})" for n, m in theory.levels(modes))
    return {"levels": Value(levels, exactly("(0,1) (0,1) (1,0) (0,2) (0,2) (1,0) (0,3) (0,3)"))} | {
        f"mode {index + 1}": Value(modes.values[index], near(value, within=1e-3))
        for index, value in enumerate((1, 1, 0.8683, 0.7435, 0.6622, 0.3781, 0.3458, 0.3458))
    }


@claim("Y2", basis="theory")
def top_levels(_: Bench) -> Values:
    """Rgc / rho from which each level is the top one."""
    starts: dict[tuple[int, int], float] = {}
    for ratio in np.arange(0.16, 0.42, 0.004).tolist():
        parameters = PAPER.replace(filter_width=ratio * PAPER.arbor_radius)
        top = theory.levels(kernels.eigenmodes(parameters, kernels.plane(parameters), 1))[0]
        starts.setdefault(top, ratio)
    return {
        f"({n},{m})": Value(starts.get((n, m)), near(start, within=0.005))
        for (n, m), start in {(1, 0): 0.176, (0, 2): 0.224, (0, 1): 0.256, (0, 0): 0.40}.items()
    }


@claim("Y3", statement("Section II D", "a fit"), basis="theory", cheap=True)
def gabor_overlap(_: Bench) -> Values:
    """Overlap of c_x with the Gabor of P = rho / 2 and k = 2 / rho."""
    modes = kernels.two_lobed_modes(PAPER)
    gabor = _gabors()[0][*modes.offsets.T]
    return {"overlap": Value(modes.vectors[0] @ gabor / np.linalg.norm(gabor), above(0.98))}


def _printed_xx(rows: Array, columns: Array) -> Array:
    """Return C_xx with the radii and the b that eqs 21-24 print, and our factor for their N."""
    (width, k), centre = _GABOR, PAPER.centre_width

    def term(radius: float) -> Array:
        spread = 2 * width**2 + radius**2
        b = np.exp(-(k**2) * width**4 / (2 * (width**2 + radius**2)))
        decay = ((k * width * radius) ** 2 + (rows**2 + columns**2) / 2) / spread
        return np.exp(-decay) / spread * (np.cos(2 * width**2 * k / spread * columns) - b**2)

    return term(centre) - term(kernels.SURROUND * centre)


@claim(
    "Y4",
    formula("eqs 21-24", "the correlations of two Gabors"),
    basis="theory",
    differs=_MISPRINTS,
    cheap=True,
)
def closed_form(bench: Bench) -> Values:
    """Largest error of eqs 21-24 against the summed correlations, each scaled to a peak of 1."""
    sheet, steps = kernels.plane(PAPER), np.arange(-12, 13)
    rows, columns = steps[np.argwhere(np.hypot(steps[:, None], steps) <= 12)].T
    corrected = theory.gabor_correlations(PAPER, *_GABOR, rows, columns)
    spectra = fft.fft2(_gabors())
    power = fft.fft2(kernels.covariance(kernels.raw_filter(PAPER), sheet))
    summed = fft.ifft2(power * spectra[:, None] * spectra.conj()).real[..., rows, columns]
    exact = bench.once(Energy, PAPER).correlations(rows, columns)

    def error(first: Array, second: Array) -> float:
        return np.abs(first / first.max() - second / second.max()).max()

    return {
        "C_xx as printed": Value(
            error(summed[0, 0], _printed_xx(rows, columns)), above(1e-6), paper=below(1e-6)
        ),
        "corrected, for Gabors": Value(error(summed, corrected), below(1e-6)),
        "corrected, for the true modes": Value(error(exact, corrected), below(0.12)),
    }


@claim("Y5", basis="theory", cheap=True)
def correlation_values(bench: Bench) -> Values:
    """Partial cortical correlations."""
    found = bench.once(Energy, PAPER).correlations(np.array([0, 2, 0]), np.array([3, 2, 4]))
    return {
        "C_xx(3, 0)": Value(found[0, 0, 0], near(0.215, within=0.002)),
        "C_yy(3, 0)": Value(found[1, 1, 0], near(0.739, within=0.002)),
        "C_xy(2, 2)": Value(found[0, 1, 1], near(-0.205, within=0.002)),
        "C_xx(4, 0)": Value(found[0, 0, 2], below(0)),
    }


def _lowest(bench: Bench, case: Case) -> str:
    energies = bench.once(Energy, PAPER).of_structures(_unit(case))
    return min(energies, key=energies.__getitem__)


def _excitatory_domains(bench: Bench) -> dict[float, str]:
    """Return the structure of lowest energy for each Rc / rho."""
    ratios, rho = np.arange(0.1, 1, 0.01).tolist(), PAPER.arbor_radius
    return {ratio: _lowest(bench, gaussian(ratio * rho)) for ratio in ratios}


@claim(
    "Y14",
    picture("Fig 6b", "the tangential vortex is never lowest, and the other two curves cross"),
    basis="theory",
    cheap=True,
)
def structure_energies(bench: Bench) -> Values:
    """Energy per cell of isolated structures, excitatory, Rv = 5."""
    lowest = ", ".join(kind for kind, _ in groupby(_excitatory_domains(bench).values()))
    values = {"lowest, from Rc / rho = 0.1 to 1": Value(lowest, exactly("parallel, radial"))}
    for width, energies in {
        2: {"radial": -4.601, "parallel": -5.278, "tangential": -3.992},
        3: {"radial": -7.262, "parallel": -7.250, "tangential": -4.058},
        4: {"radial": -10.105, "parallel": -7.557, "tangential": -3.113},
    }.items():
        found = bench.once(Energy, PAPER).of_structures(_unit(gaussian(width)))
        for kind, energy in energies.items():
            values[f"{kind}, Rc = {width}"] = Value(found[kind], near(energy, relative=0.005))
    return values


@claim("Y15", number("Fig 7a", "from Rc / rho = 0.5"), basis="theory", cheap=True)
def radial_border(bench: Bench) -> Values:
    """Where a radial vortex has less energy than the parallel map."""
    radial = (ratio for ratio, kind in _excitatory_domains(bench).items() if kind == "radial")
    return {"Rc / rho": Value(next(radial, None), paper=printed(0.5))}


@claim(
    "Y16", picture("Fig 7b", "tangential, then parallel, then radial"), basis="theory", cheap=True
)
def sombrero_domains(bench: Bench) -> Values:
    """Structure of lowest energy under a sombrero."""
    return {
        f"Rc = {width}": Value(_lowest(bench, sombrero(width)), exactly(kind))
        for width, kind in {1.2: "tangential", 2.4: "parallel", 5: "radial"}.items()
    }


@claim("Y17", picture("Fig 7b", "grows with Rc"), basis="theory", cheap=True)
def best_radii(bench: Bench) -> Values:
    """Best radius of a tangential vortex."""
    energy = bench.once(Energy, PAPER)
    return {
        f"Rc = {width}": Value(
            energy.best_radius("tangential", _unit(sombrero(width))), near(best, within=1)
        )
        for width, best in {0.8: 2, 1: 3, 1.2: 5}.items()
    }
