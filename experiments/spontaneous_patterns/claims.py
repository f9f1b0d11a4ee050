"""The claims of Smith et al. (2018). Figure numbers are those of the paper's preprint.

Each bound lies between the values that an independent simulation gave with and without the cause.
"""

from typing import Any

import numpy as np

from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Values,
    above,
    below,
    claim,
    missing,
    near,
    number,
    picture,
    printed,
    statement,
)
from experiments.framework.report import Picture
from experiments.framework.result import Result
from experiments.spontaneous_patterns.figures import PLATES, overview
from experiments.spontaneous_patterns.parameters import PatternParameters
from experiments.spontaneous_patterns.protocol import SpontaneousPatterns

SHOWCASE = None  # the gallery draws the plates, from the run that the claims have made

FIGURES = (
    missing(
        "4",
        "The model's correlation scale against H and eta",
        "Our pictures show H = 0.8 and H = 0, and not the sweep. The paper's other figures "
        "are not listed.",
    ),
)

_HOMOGENEOUS = Control("round kernels that are all alike, H = 0", heterogeneity=0)
_SPACING = Dispute(
    "The column spacing", "At the paper's parameters the kernel's spectrum peaks at 11.76 cells."
)


def _simulate(seed: int, preset: str, **values: Any) -> Result:
    return SpontaneousPatterns(seed=seed, preset=preset, **values).run(progress=False)


def _run(bench: Bench, **values: Any) -> Result:
    return bench.once(_simulate, bench.seed, bench.preset, **values)


@claim("H1", picture("Fig 4", "the scale grows with H"), _HOMOGENEOUS)
def correlation_scale(bench: Bench, **changes: Any) -> Values:
    """Uneven kernels lengthen the correlation scale."""
    found = _run(bench, **changes).results
    return {"xi, in column spacings": Effect(found["correlation_scale"], above(0.7))}


@claim(
    "H2",
    statement("Abstract", "local, uneven connections suffice for long-range correlations"),
    _HOMOGENEOUS,
)
def long_range(bench: Bench, **changes: Any) -> Values:
    """Correlations two column spacings away exceed those of surrogates."""
    found = _run(bench, **changes).results
    excess = found["long_range_correlation"] - found["surrogate_correlation"]
    return {"long-range correlation less the surrogates'": Effect(excess, above(0.045))}


@claim(
    "H3",
    picture("Fig 4", "the scale falls with eta"),
    Control("the usual eta of 0.016", usual=True),
    long=True,
)
def strong_input(bench: Bench, *, usual: bool = False) -> Values:
    """A strongly modulated input, eta = 0.15, shortens the correlation scale."""
    found = (_run(bench) if usual else _run(bench, input_modulation=0.15)).results
    return {"xi, in column spacings": Effect(found["correlation_scale"], below(0.7))}


@claim("H4", control=_HOMOGENEOUS)
def eccentricity(bench: Bench, **changes: Any) -> Values:
    """The patch of high correlation round a cell is elongated."""
    return {"eccentricity": Effect(_run(bench, **changes).results["eccentricity"], above(0.5))}


@claim("H5", control=_HOMOGENEOUS)
def fractures(bench: Bench, **changes: Any) -> Values:
    """The correlation pattern changes abruptly, along lines."""
    found = _run(bench, **changes).results
    return {
        "fracture strength, per cell": Effect(found["fracture_strength"], above(0.16)),
        "its SD over its mean": Effect(found["fracture_variation"], above(0.5)),
    }


@claim("H6", statement("Abstract", "uneven connections confine the patterns to few dimensions"))
def dimensionality(bench: Bench) -> Values:
    """The dimensionality of the events."""
    return {
        "at H = 0.8": Value(_run(bench).results["dimensionality"]),
        "at H = 0": Value(_run(bench, heterogeneity=0).results["dimensionality"]),
    }


@claim(
    "H7", number("the text on the model", "10 cells"), basis="theory", differs=_SPACING, cheap=True
)
def wavelength(_: Bench) -> Values:
    """The wavelength that the mean kernel amplifies most.

    This takes the peak of the round kernel's Fourier transform, and not the formula for it.
    """
    usual, wavelengths = PatternParameters(), np.arange(5, 20, 0.01)
    x = np.arange(-40, 41)
    centre, surround = (
        np.exp(-(x**2) / (2 * width**2)) / width
        for width in (usual.width, usual.width * usual.surround_ratio)
    )
    gains = np.cos(2 * np.pi * x / wavelengths[:, None]) @ (centre - surround)
    peak = wavelengths[gains.argmax()]
    return {"cells": Value(peak, near(11.76, within=0.02), paper=printed(10))}


def gallery(bench: Bench) -> list[Picture]:
    """Draw the run that the claims judge, and its control."""
    figures = _run(bench).figures()
    control = overview(_run(bench, heterogeneity=0))
    return [
        *(Picture.of(plate.name, plate.caption, figures[plate.name]) for plate in PLATES),
        Picture.of("homogeneous", "The overview of the control, H = 0.", control),
    ]
