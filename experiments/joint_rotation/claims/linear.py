"""Claims on the linear regime: its growth rates, and the zeros of its Gaussian fields."""

import math

import numpy as np
from scipy import fft

from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    claim,
    near,
    number,
    printed,
    statement,
)
from experiments.framework.run import Run
from experiments.joint_rotation.development import grow_linearly
from experiments.joint_rotation.parameters import ANISOTROPY, JointRotationParameters
from experiments.joint_rotation.theory import LinearTheory
from netsim.maps.measures.spacing import pinwheel_density
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet

_PAPER = JointRotationParameters()
_RISE = 2 / math.sqrt(3)
_WAVELENGTH = Dispute(
    "The column spacing", "The paper's own kernel selects a wavelength of about 1.5 R."
)
_ESTIMATE = Dispute(
    "The rise of the density by sqrt 2",
    "The rise is real, but eq 21 is an estimate, and has a misprint. The exact factor is "
    "2 / sqrt(4 - p^2), which is at most 1.155.",
)


def _theory(bench: Bench, anisotropy: float) -> LinearTheory:
    return bench.once(LinearTheory, _PAPER.replace(size=1024, anisotropy=anisotropy))


@claim("J1", basis="theory", cheap=True)
def growth_rates(bench: Bench) -> Values:
    """Growth rates of the fastest mode and of the uniform one."""
    fastest = {0.0: 1.6938, ANISOTROPY: 1.7904, -ANISOTROPY: 2.0230}
    uniform = {0.0: 0.8896, ANISOTROPY: 1.3498, -ANISOTROPY: 0.4294}
    return {
        f"fastest, K = {k:g}": Value(_theory(bench, k).growth_rate, near(rate, within=0.001))
        for k, rate in fastest.items()
    } | {
        f"uniform, K = {k:g}": Value(_theory(bench, k).uniform_rate, near(rate, within=1e-6))
        for k, rate in uniform.items()
    }


@claim(
    "J2",
    statement("below eq 2", "about R / 2 = 5"),
    basis="theory",
    differs=_WAVELENGTH,
    cheap=True,
)
def wavelengths(bench: Bench) -> Values:
    """Wavelength of the fastest mode."""
    return {
        f"K = {k:g}": Value(
            _theory(bench, k).wavelength, near(length, within=0.3), paper=printed(5)
        )
        for k, length in {0.0: 15.3, ANISOTROPY: 17.9, -ANISOTROPY: 14.8}.items()
    }


def _linear_density(anisotropy: float, seed: int) -> float:
    parameters = _PAPER.replace(size=512, anisotropy=anisotropy)
    return grow_linearly(Run(seed), "linear", parameters, samples=1)["density"][-1] / np.pi


@claim(
    "J12",
    number("text to Fig 3", "sqrt 2 by its estimate, and 1.12 in its simulation"),
    Control("K = 0", anisotropy=0.0),
    differs=_ESTIMATE,
)
def linear_density(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """Density of zeros over pi in the linear regime, at t = 20, on 512 x 512 sites."""
    positive, negative = (
        [bench.once(_linear_density, k, seed) for seed in bench.seeds(2, paper=8)]
        for k in (anisotropy, -anisotropy)
    )
    exact, estimate = near(_RISE, within=0.03), printed(math.sqrt(2))
    return {
        "K = +0.0039": Effect(positive, exact, paper=estimate),
        "K = -0.0039": Effect(negative, exact, paper=estimate),
        "both, against the paper's simulation": Value(positive + negative, paper=printed(1.12)),
    }


@claim(
    "J13",
    number("eqs 21-25", "1; sqrt 2; sqrt 2"),
    basis="statistics",
    differs=_ESTIMATE,
    cheap=True,
)
def gaussian_fields(bench: Bench) -> Values:
    """Density of zeros over pi in Gaussian fields."""
    sheet = Sheet(1024, periodic=True)
    direction = np.exp(1j * np.arctan2(fft.fftfreq(sheet.rows)[:, None], fft.fftfreq(sheet.rows)))
    densities = []
    for seed in bench.seeds(4):
        isotropic = synthetic_map(sheet, 16, bandwidth=0.05, seed=seed).z
        # The gradient of a real field is longitudinal, and transverse if turned by 90 degrees.
        # Such a turn moves no zero, so the transverse field takes a potential of its own.
        along, across = (
            fft.ifft2(1j * direction * fft.fft2(part)) for part in (isotropic.real, isotropic.imag)
        )
        fields = (OrientationMap(z, periodic=True) for z in (isotropic, along, 1j * across))
        densities.append([pinwheel_density(field, "rms") / np.pi for field in fields])
    even, longitudinal, transverse = np.transpose(densities)
    exact, estimate = near(_RISE, within=0.02), printed(math.sqrt(2))
    return {
        "isotropic": Value(even, near(1, within=0.02), paper=printed(1)),
        "longitudinal": Value(longitudinal, exact, paper=estimate),
        "transverse": Value(transverse, exact, paper=estimate),
    }
