"""Claims G1-G25, on 49 x 49 cells after 20,000 iterations of GCAL unless a claim says else.

The paper prints few numbers, so most criteria are those of an independent implementation, with
tolerances from its spread between two to eight seeds. Where an ``sd`` is given, eight of our own
seeds scattered more than that allowed for.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from experiments.framework.claims import (
    Claim,
    Control,
    Expected,
    Source,
    above,
    below,
    between,
    exactly,
    mean_near,
    near,
    number,
    picture,
    statement,
)
from experiments.gcal import evidence
from experiments.gcal.gallery import FIGURES, gallery
from experiments.gcal.measures import CONTRASTS

__all__ = ["CLAIMS", "FIGURES", "SHOWCASE", "gallery"]

_RESULTS = {
    "selectivity": "selectivity",
    "mean stability": "mean_stability",
    "threshold": "mean_threshold",
    "ring share": "ring_share",
    "share below 2 cycles": "coarse_share",
    "column spacing": "column_spacing",
    "pinwheels": "pinwheels",
    "k_max": "peak_wavenumber",
    "paper's density": "paper_pinwheel_density",
    "our density": "pinwheel_density",
}
# Short runs keep the quick preset quick. They leave a map less time to drift, too.
_SHORT_GCL = {"variant": "GCL", "iterations": 5000, "stages": 5}
_SHORT_AL = {"variant": "AL", "iterations": 4000, "tuning": True}
_UNLEARNED = {"afferent_rate": 0.0, "iterations": 1000, "stages": 1, "tuning": True}
_NO_ADAPTATION = "no adaptation (GCL), for 5,000 iterations", _SHORT_GCL
_NO_GAIN_CONTROL = "no gain control (AL), for 4,000 iterations", _SHORT_AL
_NO_LEARNING = "afferents that do not learn, for 1,000 iterations", _UNLEARNED
_BEST_L = {"variant": "L", "contrast": 0.25}
_GCAL = {"variant": "GCAL"}


def _simulated(
    label: str,
    subject: str,
    paper: str,
    expected: dict[str, Expected],
    measure: Callable[..., tuple[Any, ...]],
    source: Source | None,
    control: tuple[str, dict[str, Any]],
    **options: Any,
) -> Claim:
    """Make a claim whose control is its own measure with other keywords."""
    rival = Control(control[0], partial(measure, **control[1]))
    options |= {"basis": "simulation", "source": source, "control": rival}
    return Claim(label, subject, paper, expected, measure, **options)


def _of_run(
    label: str,
    subject: str,
    paper: str,
    expected: dict[str, Expected],
    run: dict[str, Any] | None,
    source: Source | None,
    control: tuple[str, dict[str, Any]],
    long: bool = True,
) -> Claim:
    """Make a claim on the `results` of one run, or with None on their means over wide runs."""
    names = tuple(_RESULTS[name] for name in expected)
    of_run = partial(evidence.results, names=names)
    return Claim(
        label,
        subject,
        paper,
        expected,
        partial(evidence.wide_means, names=names) if run is None else partial(of_run, **run),
        basis="simulation",
        source=source,
        control=Control(control[0], partial(of_run, **control[1])),
        long=long,
    )


def _lgn(*rows: tuple[float, ...]) -> dict[str, Expected]:
    return {
        f"{name} at contrast {contrast:g}": near(value, relative=1e-4)
        for contrast, row in zip(evidence.LGN_CONTRASTS, rows, strict=True)
        for name, value in zip(("ON peak", "OFF peak", "ON sum", "OFF sum"), row, strict=True)
    }


def _at(keys: tuple[float, ...], values: tuple[float, ...], **margin: float) -> dict[str, Expected]:
    return {f"at {key:,g}": near(value, **margin) for key, value in zip(keys, values, strict=True)}


_COUNTS = (
    (657_874, 211_205, 817_477),
    (1_460_146, 484_373, 1_951_093),
    (5_920_866, 7_090_705, 30_149_001),
)
_SELECTIVITIES = (0.0093, 0.0246, 0.041, 0.067, 0.075, 0.079)
_WIDE_L = ("L at its best contrast, 0.25, on one wide sheet", _BEST_L | {"side": 1.5})

CLAIMS = (
    Claim(
        "G1",
        "Synapses at three sizes",
        "no value",
        {
            f"{kind}, {size}": exactly(count)
            for size, counts in zip(evidence.SIZES, _COUNTS, strict=True)
            for kind, count in zip(("afferent", "excitatory", "inhibitory"), counts, strict=True)
        },
        evidence.synapse_counts,
        basis="theory",
        cheap=True,
    ),
    _simulated(
        "G2",
        "The LGN's response to one Gaussian, with gain control",
        "saturates",
        _lgn(
            (0.47907, 0.33886, 22.332, 57.083),
            (0.51264, 0.40809, 25.945, 86.391),
            (0.51717, 0.41878, 26.584, 95.444),
        ),
        partial(evidence.lgn_responses, gain_control=True),
        picture("Fig 8A"),
        ("no gain control", {"gain_control": False}),
        cheap=True,
    ),
    _simulated(
        "G3",
        "The same without gain control",
        "linear",
        _lgn(
            (0.64390, 0.17578, 20.140, 20.140),
            (3.2195, 0.87889, 100.70, 100.70),
            (6.4390, 1.7578, 201.40, 201.40),
        ),
        partial(evidence.lgn_responses, gain_control=False),
        picture("Fig 6A"),
        ("gain control", {"gain_control": True}),
        cheap=True,
    ),
    _simulated(
        "G4",
        "V1's mean rate",
        "approaches the target, 0.024",
        {
            "iterations 1-1,000": near(0.0212, within=0.001),
            "1,001-2,000": mean_near(0.0261, sd=0.00036, runs=1),
            "10,001-20,000": near(0.024, within=0.0003),
        },
        evidence.mean_rates,
        statement("Methods, Adaptation"),
        _NO_ADAPTATION,
    ),
    _simulated(
        "G5",
        "Each cell's mean rate over the last 5,000 iterations",
        "approaches the target, 0.024",
        dict.fromkeys(("lowest", "highest"), between(0.021, 0.027)),
        evidence.rate_range,
        statement("Methods, Adaptation"),
        _NO_ADAPTATION,
    ),
    _simulated(
        "G6",
        "The share of active cells, and the final threshold",
        "no value",
        {
            "first 1,000 iterations": near(0.117, within=0.005),
            "last 10,000": near(0.092, within=0.005),
            "threshold": mean_near(0.195, sd=0.0019, runs=1),
        },
        evidence.sparseness,
        None,
        _NO_GAIN_CONTROL,
    ),
    _simulated(
        "G7",
        "Selectivity, by iteration",
        "rises and levels off",
        _at(evidence.SELECTIVITY_TIMES, _SELECTIVITIES, relative=0.12)
        | {
            "at 1,000": mean_near(0.0246, sd=0.0011, runs=1),
            "at 2,000": mean_near(0.041, sd=0.0019, runs=1),
        },
        evidence.selectivities,
        picture("Fig 9F"),
        _NO_LEARNING,
    ),
    _simulated(
        "G8",
        "The stability index, by twentieths of the run",
        "rises with selectivity",
        _at(evidence.STABILITY_STAGES, (0.01, 0.23, 0.40, 0.60, 0.73, 0.81, 0.90), within=0.11),
        evidence.stabilities,
        picture("Fig 9F"),
        _NO_GAIN_CONTROL,
    ),
    _simulated(
        "G9",
        "Mean stability, and its correlation with selectivity over time",
        "no value",
        {"mean stability": between(0.60, 0.73), "correlation": above(0.9)},
        evidence.stable_growth,
        None,
        _NO_GAIN_CONTROL,
    ),
    _of_run(
        "G10",
        "Selectivity and stability; means of 5 wide sheets",
        "about 0.09 and 0.71",
        {"selectivity": near(0.092, within=0.006), "mean stability": near(0.70, within=0.04)},
        None,
        picture("Fig 9C"),
        _WIDE_L,
    ),
    _of_run(
        "G11",
        "The spectrum; means of 5 wide sheets",
        "a ring",
        {
            "ring share": above(0.8),
            "share below 2 cycles": below(0.03),
            "column spacing": near(0.244, within=0.02),
        },
        None,
        picture("Fig 9F"),
        ("L at full contrast, on one wide sheet", {"variant": "L", "side": 1.5}),
    ),
    _of_run(
        "G12",
        "Pinwheels and the peak wavenumber; means of 5 wide sheets",
        "58 and 4.30 in one example, at twice the density",
        {"pinwheels": between(36, 58), "k_max": between(3.4, 4.3)},
        None,
        None,
        _WIDE_L,
    ),
    _of_run(
        "G13",
        "Pinwheel density by the paper's method; mean of 5 wide sheets",
        "π",
        {"paper's density": between(2.7, 3.7)},
        None,
        number("Fig 3D"),
        _WIDE_L,
    ),
    _of_run(
        "G14",
        "Pinwheel density by the band spacing of z; mean of 5 wide sheets",
        "no value",
        {"our density": between(2.3, 3.4)},
        None,
        None,
        _WIDE_L,
    ),
    _of_run(
        "G15",
        "The layout of the map",
        "no value at this size",
        {
            "ring share": above(0.8),
            "column spacing": mean_near(0.233, sd=0.008, runs=1),
            "paper's density": between(2.1, 4.1),
            "our density": between(1.9, 3.8),
        },
        _GCAL,
        None,
        _NO_GAIN_CONTROL,
        long=False,
    ),
    _of_run(
        "G16",
        "GCAL at contrast 0.1",
        "much as at full contrast",
        {
            "selectivity": near(0.067, within=0.009),
            "mean stability": above(0.57),
            "threshold": near(0.146, within=0.01),
            "ring share": above(0.78),
            "paper's density": between(2.6, 4.6),
        },
        _GCAL | {"contrast": 0.1},
        picture("Fig 9D"),
        ("L at this contrast", {"variant": "L", "contrast": 0.1}),
    ),
    _of_run(
        "G17",
        "L at contrast 0.1",
        "no map, and a stability of about 0.98",
        {"selectivity": below(0.012), "mean stability": above(0.95), "pinwheels": above(600)},
        {"variant": "L", "contrast": 0.1},
        picture("Fig 6D"),
        ("GCAL at this contrast", _GCAL | {"contrast": 0.1}),
    ),
    _of_run(
        "G18",
        "L at contrast 0.25",
        "selectivity about 0.06, stability about 0.27",
        {"selectivity": near(0.058, within=0.008), "mean stability": between(0.2, 0.5)},
        _BEST_L,
        picture("Fig 6C, E"),
        ("GCAL at this contrast", _GCAL | {"contrast": 0.25}),
    ),
    _simulated(
        "G19",
        "L at full contrast",
        "selectivity about 0.11, stability about 0.05, no ring",
        {
            "selectivity at 1,000": between(0.08, 0.125),
            "at 20,000": between(0.08, 0.125),
            "mean stability": below(0.15),
            "late mean rate": near(3.8, within=0.3),
            "ring share": below(0.75),
        },
        partial(evidence.overdriven, variant="L"),
        picture("Fig 6C, F"),
        ("GCAL", _GCAL),
        long=True,
    ),
    _of_run(
        "G20",
        "AL at full contrast",
        "selective, but unstable",
        {
            "selectivity": near(0.141, within=0.012),
            "mean stability": below(0.35),
            "threshold": near(2.33, within=0.12),
        },
        {"variant": "AL"},
        picture("Fig 7F"),
        ("gain control too (GCAL)", _GCAL),
    ),
    _simulated(
        "G21",
        "GCL at full contrast",
        "stable, but some cells are left behind",
        {
            "selectivity": near(0.084, within=0.008),
            "mean stability": above(0.53),
            "cells with a late mean rate below 0.005": between(0.005, 0.08),
        },
        partial(evidence.left_behind, variant="GCL"),
        picture("Fig 8F"),
        ("adaptation too (GCAL)", _GCAL),
        long=True,
    ),
    _simulated(
        "G22",
        "Tuning width in degrees, by contrast, after training on Gaussians",
        "constant but for the lowest contrasts",
        _at(CONTRASTS, (70, 75, 78, 79, 80), within=5),
        evidence.widths,
        picture("Fig 12"),
        _NO_GAIN_CONTROL,
    ),
    _simulated(
        "G23",
        "Tuning at contrast 0.1, over that at full contrast",
        "no value",
        {"width": near(0.944, within=0.02), "peak rate": near(0.821, within=0.02)},
        evidence.contrast_ratios,
        None,
        _NO_GAIN_CONTROL,
    ),
    _simulated(
        "G24",
        "The map of settled rates against that of the afferent input",
        "little change",
        {"similarity": above(0.85), "settled selectivity": near(0.49, within=0.05)},
        evidence.settled_map,
        statement("Methods, Analysis of model maps"),
        _NO_LEARNING,
    ),
    _simulated(
        "G25",
        "Cells within 22.5° of vertical, with Gaussians at 60-120° in place of goggles",
        "vertical domains expand",
        {"after 3,000 normal iterations": between(0.18, 0.33), "after 2,000 more": above(0.9)},
        evidence.vertical_shares,
        picture("Fig 11"),
        ("all orientations throughout", {"biased": False}),
        long=True,
    ),
)

SHOWCASE = None  # the gallery draws the plates, from the run that the claims have made
