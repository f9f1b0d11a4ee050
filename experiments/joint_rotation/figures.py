"""The main figure of a run, and Figs 3-5, 7, 9 and 10 of the paper."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.framework.result import Plate, Result
from experiments.framework.summary import MODIFIED
from experiments.joint_rotation import measures
from experiments.joint_rotation.theory import EARLY, LinearTheory, gaussian_density
from experiments.shared.map_figures import show_sections
from netsim import plots
from netsim.arrays import Arrays, under
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.plots import mark_pinwheels
from netsim.maps.measures.topography import joint_histogram
from netsim.maps.plots import show_map

_SIGNS = {"isotropic": "black", "positive": "C3", "negative": "C0"}
_BIASED = {"isotropic_bias": "black", "negative_bias": "C0"}


def _control(result: Result, name: str) -> Arrays:
    return under(f"controls/{name}", result.arrays)


def _has(result: Result, *names: str) -> bool:
    return all(name in result.results.get("controls", {}) for name in names)


def _label(result: Result, name: str | None) -> str:
    """Name the couplings of a control, or of the run itself."""
    if name is None and MODIFIED in result.results:
        return "Modified model"
    values = result.results["controls"][name] if name else result.summary["parameters"]
    bias = f", H = {values['bias']:g}" if values["bias"] else ""
    return f"{'Director, ' if values['director'] else ''}K = {values['anisotropy']:g}{bias}"


def _show_stage(axes: Axes, result: Result, name: str | None, time: float | None = None) -> None:
    """Draw the stage that is nearest to `time`, by default the last, with its zeros."""
    arrays = _control(result, name) if name else result.arrays
    stage = -1 if time is None else np.abs(arrays["stages/time"] - time).argmin()
    zeros = find_pinwheels(measures.field_map(arrays["stages/s"][stage]))
    title = f"{_label(result, name)}\nt = {arrays['stages/time'][stage]:.4g}: {len(zeros)} zeros"
    show_map(axes, measures.field_map(arrays["stages/z"][stage]), title, selectivity=False)
    mark_pinwheels(axes, zeros)


def _show_counts(axes: Axes, result: Result, colours: dict[str, str], *, own: bool = False) -> None:
    for name, colour in colours.items():
        if arrays := _control(result, name):
            axes.plot(arrays["time"], arrays["singularities"], colour, label=_label(result, name))
    if own:
        axes.plot(result["time"], result["singularities"], "C1", label="this run")
    axes.set(xscale="log", xlabel=r"time ($\tau$)", ylabel="zeros of s", title="Zeros over time")
    if (most := axes.get_ylim()[1]) > 200:  # the initial noise would dwarf all else
        axes.set_yscale("symlog", linthresh=10, linscale=0.5)
    axes.set_ylim(-0.5, 1.3 * most + 1)
    axes.legend(frameon=False, fontsize="small", loc="upper right")


def _overview(result: Result) -> Figure:
    figure, (field, counts, *rest) = plots.panels(
        1, 2 if MODIFIED in result.results else 3, (4.4, 3.9)
    )
    _show_stage(field, result, None)
    _show_counts(counts, result, {"isotropic": "black"}, own=True)
    for rates in rest:
        _show_rates(rates, result)
    return figure


def _show_rates(rates: Axes, result: Result) -> None:
    theory = LinearTheory(result.parameters)
    shown = theory.frequency <= 4 / result.parameters.radius
    for values, label in ((theory.slow, "a - |b|"), (theory.fast, "a + |b|")):
        rates.plot(theory.frequency[shown], values[shown], ".", markersize=3, label=label)
    rates.set(xlabel="frequency (cycles/cell)", ylabel=r"growth rate (1/$\tau$)")
    rates.set_title("Linear modes of the lattice")
    rates.legend(frameon=False, fontsize="small")


def _density(result: Result) -> Figure | None:
    if not result.results.get("linear"):
        return None
    figure, (linear, counts) = plots.panels(1, 2, (5.2, 3.8))
    for name in result.results["linear"]:
        arrays, colour = under(f"linear/{name}", result.arrays), _SIGNS[name]
        time, label = arrays["time"], _label(result, name)
        linear.plot(time, arrays["density"] / np.pi, "o", color=colour, label=label)
        linear.plot(time, arrays["predicted_density"] / np.pi, colour)
    linear.axhline(gaussian_density(1) / np.pi, color="gray", linestyle="--", label=r"$2/\sqrt{3}$")
    linear.set(xlabel=r"time ($\tau$)", ylabel=r"density of zeros / $\pi$", title="Linear regime")
    linear.legend(frameon=False, fontsize="small")
    _show_counts(counts, result, _SIGNS)
    return figure


def _fields(stages: Sequence[tuple[str, float | None]], result: Result) -> Figure | None:
    if not (present := [stage for stage in stages if _has(result, stage[0])]):
        return None
    figure, grid = plots.panels(1, len(present), (4.4, 3.9))
    for axes, (name, time) in zip(np.ravel(grid), present, strict=True):
        _show_stage(axes, result, name, time)
    return figure


def _histograms(result: Result) -> Figure | None:
    if not _has(result, "isotropic", "positive"):
        return None
    figure, grid = plots.panels(1, 2, (4.8, 3.6))
    for axes, name in zip(grid, ("isotropic", "positive"), strict=True):
        final = measures.field_map(_control(result, name)["stages/z"][-1])
        histogram = joint_histogram(final, measures.surround(result.parameters))
        show_sections(axes, histogram, _label(result, name))
    return figure


def _bias(result: Result) -> Figure | None:
    if not _has(result, *_BIASED):
        return None
    figure, (*fields, counts) = plots.panels(1, 3, (4.4, 3.9))
    for axes, name in zip(fields, _BIASED, strict=True):
        _show_stage(axes, result, name)
    _show_counts(counts, result, _BIASED)
    return figure


def _random_maps(result: Result) -> Figure | None:
    if "random" not in result.maps:
        return None
    figure, (shown, *sections) = plots.panels(1, 3, (4.4, 3.7))
    show_map(shown, result.maps["random"], "Isotropic random map", selectivity=False)
    for axes, size in zip(sections, measures.RANDOM_SIZES, strict=True):
        found = under(f"random/{size}", result.arrays)
        show_sections(axes, found["mean"], f"{size} x {size} pixels", found["deviation"])
    return figure


PLATES = (
    Plate(
        "overview",
        "The final orientations with the zeros of s (white if positive), their number over time, "
        "and for the built-in model the growth rates of the linear theory.",
        _overview,
    ),
    Plate(
        "fig03-density",
        "Fig 3. (a) Anisotropy raises the density of zeros while growth is linear. Dots are "
        "simulated, and lines are the exact density of a Gaussian field, which holds once the "
        "lattice resolves the pattern. (b) The count under the full equation.",
        _density,
    ),
    Plate(
        "fig04-patterns",
        "Fig 4. Under full rotation symmetry most zeros annihilate (a, b). Under joint "
        "rotation symmetry they stay (c).",
        partial(_fields, (("isotropic", EARLY), ("isotropic", None), ("positive", None))),
    ),
    Plate(
        "fig05-histograms",
        "Fig 5. Relative orientations of sites in each other's surround, for two directions "
        "across the lattice. At K = 0 the curves differ only by chance, and ripple where stripes "
        "follow the lattice's axes.",
        _histograms,
    ),
    Plate(
        "fig07-other-couplings",
        "Fig 7. A negative anisotropy; and a director field, which stands in for the paper's "
        "unstated rule that confines angles to 180 degrees.",
        partial(_fields, (("negative", None), ("director", None))),
    ),
    Plate("fig09-bias", "Fig 9. A preferred direction, without and with anisotropy.", _bias),
    Plate(
        "fig10-random-maps",
        "Fig 10. Isotropic maps, 70 to 75 pixels apart. Bars are the SD over samples of 2.9% of "
        "the pixels. They leave out the scatter between maps, so the curves can differ by chance.",
        _random_maps,
    ),
)
