"""The figures of a run. Those that need only the theory are in `theory_figures`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.elastic_net import phase_figures, theory_figures
from experiments.elastic_net.coupling import Scales
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.theory_figures import draw_net
from experiments.framework.changes import unless_modified
from experiments.framework.result import Plate, Result
from experiments.shared.map_figures import FIGURES
from netsim import plots
from netsim.arrays import Array, Arrays
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.plots import mark_pinwheels, show_spectrum
from netsim.maps.measures.statistics import MapStatistics
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.plots import show_map
from netsim.sheet import Sheet

DENSITY_LABEL = r"pinwheels per $\Lambda^2$"

_MOST_GRID_LINES = 32


def show_stage(
    panels: Sequence[Any], parameters: ElasticParameters, arrays: Arrays, stage: int
) -> None:
    """Draw a stage's map, its spectrum (unless that panel is None) and any third: retinotopy."""
    sheet = Sheet(parameters.size, periodic=parameters.periodic)
    shown = OrientationMap(sheet.to_image(arrays["stages/z"][stage]), periodic=sheet.periodic)
    width, time = arrays["stages/width"][stage], arrays["stages/time"][stage]
    annealing = parameters.method == "annealing"
    title = rf"$\sigma$ = {width:.3f}" if annealing else rf"t = {round(time, 1) or time:.4g} $\tau$"
    show_map(panels[0], shown, title, selectivity=False)
    if time == arrays["stages/time"][-1]:
        mark_pinwheels(panels[0], find_pinwheels(shown))
    if panels[1] is not None:
        show_spectrum(panels[1], shown)
    for axes in panels[2:]:
        _show_retinotopy(axes, parameters, sheet.to_image(arrays["stages/displacement"][stage]))


def _development(result: Result) -> Figure:
    displacements = result["stages/displacement"]
    rows, stages = 3 if displacements.any() else 2, len(displacements)
    figure, grid = plots.panels(rows, stages, (3.6, 3.1))
    for stage, column in enumerate(np.reshape(grid, (rows, stages)).T.tolist()):
        show_stage(column, result.parameters, result.arrays, stage)
        for axes in column[1:]:
            axes.set_title(column[0].get_title())
    return figure


def _show_retinotopy(axes: Axes, parameters: ElasticParameters, displacement: Array) -> None:
    side, unit = 1.0, "visual fields"
    if parameters.method == "descent":
        side, unit = parameters.spacings, r"$\Lambda$"
        scales = Scales.of(parameters.interaction_range, parameters.growth_rate)
        displacement = displacement / scales.wavelength
    places = (np.arange(parameters.size) + 0.5) * side / parameters.size
    every = -(-parameters.size // _MOST_GRID_LINES)
    draw_net(axes, places + 1j * places[:, None] + displacement, every)
    axes.set(xlabel=f"visual x ({unit})", ylabel=f"visual y ({unit})", aspect="equal")


def _time_course(result: Result) -> Figure:
    parameters, theory = result.parameters, result.results.get("theory", {})
    figure, (pinwheels, energy, amplitude) = plots.panels(1, 3)
    counts, annealing = result["trials/pinwheels"], parameters.method == "annealing"
    x = result["course/width" if annealing else "course/time"]
    as_density = bool(theory) and not annealing  # only the theory gives a spacing at all times
    values = counts / parameters.spacings**2 if as_density else counts
    for other in values[1:]:
        pinwheels.plot(x, other, color="0.7")
    pinwheels.plot(x, values[0], "k", label="this map")
    if len(values) > 1:
        pinwheels.plot(x, values.mean(axis=0), "C3", label=f"mean of {len(values)} trials")
    energy.plot(x, result["course/energy"], "k")
    amplitude.plot(x, result["course/mean_square_selectivity"], "k")
    amplitude.set(ylabel=r"mean $|z|^2$")
    energy.set(ylabel="energy (eq 46)" if annealing else r"energy $U / r^2$")
    pinwheels.set(ylabel="pinwheels", ylim=(0, None))
    if as_density:
        pinwheels.set(ylabel=DENSITY_LABEL, ylim=(0, max(6, 1.2 * values[0, -1])))
        square = theory["mean_square_selectivity"]
        optimal = (
            theory["pinwheel_density"],
            square and -square / 2 / parameters.growth_rate,
            square,
        )
        for axes, value in zip((pinwheels, energy, amplitude), optimal, strict=True):
            if value is not None:
                axes.axhline(value, color="C2", ls="--", label=f"optimum: {theory['optimum']}")
    for axes in (pinwheels, energy, amplitude):
        if annealing:
            axes.set(xlabel=r"$\sigma$ (visual fields)", xlim=(parameters.start_width, x[-1]))
            if theory:
                axes.axvline(theory["width"], color="C2", ls="--", label="predicted onset")
        else:
            axes.set(xlabel=r"time ($\tau$)", xscale="log")
    pinwheels.legend(fontsize="small")
    return figure


def _layout(name: str) -> Plate:
    """Draw one of the standard measurements, as Figs 18e-g do for annealed maps."""
    caption, draw = FIGURES[name]
    return Plate(name, caption, lambda result: draw(MapStatistics(result.maps["final"])))


PLATES = (
    Plate(
        "development",
        "Orientation map, power spectrum and, if it is free, retinotopy, at this run's "
        "parameters. Dots mark the final pinwheels: white are positive and black negative.",
        _development,
    ),
    Plate(
        "time-course",
        "Pinwheels, energy and amplitude during the run. Dashed: the theory, where it applies.",
        _time_course,
    ),
    _layout("neighbours"),
    _layout("variability"),
    *unless_modified(*theory_figures.PLATES, *phase_figures.PLATES),
)
