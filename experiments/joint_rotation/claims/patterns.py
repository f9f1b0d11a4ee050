"""Claims on the patterns that the full model grows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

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
    mean_near,
    near,
    picture,
)
from experiments.framework.run import Run
from experiments.joint_rotation import measures
from experiments.joint_rotation.model import build_network, random_start
from experiments.joint_rotation.parameters import ANISOTROPY, BIAS, JointRotationParameters
from experiments.joint_rotation.theory import EARLY, LinearTheory
from netsim.arrays import Array
from netsim.maps.measures import topography
from netsim.streams import stream

_RUNS = 24  # behind a mean; the paper preset takes three times as many
_PAPER = JointRotationParameters()
_SURROUND = measures.surround(_PAPER)
_ISOTROPIC = Control("K = 0", anisotropy=0.0)
_ANISOTROPIC = Control("K = +0.0039", anisotropy=ANISOTROPY)
_FROZEN = Dispute(
    "No pinwheels are left at K = 0",
    "Most zeros annihilate, but in most runs some freeze between domains of stripes.",
)


class _Ensemble(NamedTuple):
    """Runs from several seeds: s at t = 20 and at the end, each of shape (seeds, sites)."""

    early: Array
    final: Array


def _evolve(
    parameters: JointRotationParameters, seeds: Sequence[int], times: tuple[float, ...]
) -> Array:
    """Return s at each time; shape (times, seeds, sites). Seeds after the first start on noise."""
    network, dt = build_network(parameters, seeds[0], "fast"), LinearTheory(parameters).step
    v1, stages, states = network["v1"], {round(time / dt) for time in times}, list[Array]()
    for seed in seeds:
        if states:
            v1.s = random_start(v1.size, stream(seed, "start"))
        found = Run(seed).develop("pattern", network, stages, v1.clock.dt, lambda _: {"s": v1.s})
        states.append(found["s"])
    return np.swapaxes(states, 0, 1)


def _ensemble(bench: Bench, anisotropy: float, bias: float = 0.0) -> _Ensemble:
    seeds = bench.seeds(_RUNS, paper=3 * _RUNS)
    parameters = _PAPER.replace(anisotropy=anisotropy, bias=bias)
    return _Ensemble(*bench.once(_evolve, parameters, tuple(seeds), (EARLY, parameters.duration)))


def _counts(states: Array) -> Array:
    return np.array([measures.singularities(s) for s in states])


def _couplings(states: Array) -> list[complex]:
    maps = (measures.orientation_map(s) for s in states)
    return [topography.topographic_coupling(shown, _SURROUND) for shown in maps]


def _mean(value: float, sd: float) -> Expected:
    return mean_near(value, sd=sd, runs=_RUNS)


@claim("J3", control=Control("a bias, which drives that mode", bias=BIAS))
def uniform_mode(bench: Bench, bias: float = 0.0) -> Values:
    """The uniform mode grows, but does not win: the length of the mean of s at the end."""
    return {
        f"K = {k:g}": Effect(np.abs(_ensemble(bench, k, bias).final.mean(axis=1)), below(0.02))
        for k in (0.0, -ANISOTROPY)
    }


def _annihilation(runs: _Ensemble, kept: float) -> Values:
    early, final = map(_counts, runs)
    return {
        "at the end over t = 20": Effect(final / early, below(kept), paper=exactly(0)),
        "share of runs with none": Value(final == 0),
        "at t = 20": Value(early),
        "at the end": Value(final),
    }


@claim("J4", picture("Fig 4b", "none are left"), _ANISOTROPIC, differs=_FROZEN)
def annihilation(bench: Bench, anisotropy: float = 0.0) -> Values:
    """Zeros at K = 0."""
    return _annihilation(_ensemble(bench, anisotropy), 0.55)


@claim(
    "J9",
    picture("Fig 9a", "none are left"),
    Control("K = -0.0039", anisotropy=-ANISOTROPY),
    differs=_FROZEN,
)
def biased_annihilation(bench: Bench, anisotropy: float = 0.0) -> Values:
    """Zeros with a bias of 0.1 at K = 0."""
    return _annihilation(_ensemble(bench, anisotropy, BIAS), 0.75)


def _from_rainbow(bench: Bench, anisotropy: float) -> Array:
    parameters = _PAPER.replace(anisotropy=anisotropy, start="rainbow")
    return bench.once(_evolve, parameters, tuple(bench.seeds(1)), (500,))[0, 0]


@claim("J5", control=_ANISOTROPIC, cheap=True)
def stable_rainbow(bench: Bench, anisotropy: float = 0.0) -> Values:
    """A plane wave with 1% noise stays at K = 0, up to t = 500."""
    s = _from_rainbow(bench, anisotropy)
    return {
        "zeros": Effect(measures.singularities(s), exactly(0)),
        "length of s": Value(np.abs(s).mean(), near(1.30005, within=1e-4)),
    }


@claim("J6", control=_ISOTROPIC, cheap=True)
def broken_rainbow(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """The same wave breaks up at K = +0.0039."""
    return {"zeros": Effect(measures.singularities(_from_rainbow(bench, anisotropy)), above(40))}


def _lattice(runs: _Ensemble, zeros: Expected, density: Expected) -> Values:
    early, final = map(_counts, runs)
    return {
        "at the end over t = 20": Effect(final / early, above(0.9)),
        "at the end": Value(final, zeros),
        "density": Value(
            [measures.describe(s, _PAPER)["singularity_density"] for s in runs.final], density
        ),
        # This is 1 on a perfect lattice, and about 0.5 at t = 20.
        "squareness": Value([measures.squareness(s) for s in runs.final], above(0.7)),
    }


@claim("J7", picture("Fig 4c", "a stable square lattice"), _ISOTROPIC)
def positive_lattice(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """Zeros at K = +0.0039."""
    return _lattice(_ensemble(bench, anisotropy), _mean(51.5, 2.3), _mean(3.92, 0.096))


@claim("J8", picture("Fig 7a", "stable pinwheels"), _ISOTROPIC)
def negative_lattice(bench: Bench, anisotropy: float = -ANISOTROPY) -> Values:
    """Zeros at K = -0.0039."""
    return _lattice(_ensemble(bench, anisotropy), _mean(65.6, 2.4), _mean(3.93, 0.07))


@claim("J10", picture("Fig 9b", "a lattice"), _ISOTROPIC)
def biased_lattice(bench: Bench, anisotropy: float = -ANISOTROPY) -> Values:
    """Zeros with a bias of 0.1 at K = -0.0039."""
    return _lattice(_ensemble(bench, anisotropy, BIAS), _mean(66, 2.5), _mean(3.94, 0.067))


@claim("J11", control=_ISOTROPIC)
def long_runs(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """Zeros last at K = +0.0039, on 128 x 128 sites."""
    parameters = _PAPER.replace(size=128, anisotropy=anisotropy)
    early, final = map(_counts, _evolve(parameters, bench.seeds(3, paper=9), (EARLY, 4000)))
    return {"at t = 4000 over t = 20": Effect(final / early, above(0.9))}


def _contrast(s: Array) -> float:
    histogram = topography.joint_histogram(measures.orientation_map(s), _SURROUND)
    along, oblique = histogram[0, [0, topography.BINS // 4]]
    return (along - oblique) / (along + oblique)


@claim("J14", picture("Fig 5", "more along the line, and only with anisotropy"), _ISOTROPIC)
def histogram_contrast(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """Parallel pairs along the line between them, against those at 45° to it, at K = +0.0039."""
    found = [_contrast(s) for s in _ensemble(bench, anisotropy).final]
    return {"the difference over the sum": Effect(found, _mean(0.564, 0.063))}


@claim("J15", control=_ISOTROPIC)
def coupling(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """Topographic coupling Q at distances of 5 to 10."""
    positive, negative = (
        np.real(_couplings(_ensemble(bench, k).final)) for k in (anisotropy, -anisotropy)
    )
    return {
        "K = +0.0039": Effect(positive, _mean(0.214, 0.021)),
        "K = -0.0039": Effect(negative, _mean(0.215, 0.012)),
    }


@claim("J18", control=_ISOTROPIC)
def significance(bench: Bench, anisotropy: float = ANISOTROPY) -> Values:
    """p of the rotation test on the model's maps; 0.001 is the least that it gives."""
    models = {"J7": (anisotropy, 0.0), "J8": (-anisotropy, 0.0), "J10": (-anisotropy, BIAS)}
    return {
        f"those of {label}": Effect(
            topography.rotation_test(_couplings(_ensemble(bench, *model).final), seed=bench.seed),
            exactly(0.001),
        )
        for label, model in models.items()
    }
