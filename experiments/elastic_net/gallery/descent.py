"""Figures of gradient descent: Figs 6, 7, 10, 13, 17 and 23-25, and the test of g_r."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.elastic_net import retinotopy
from experiments.elastic_net.conditions import (
    DESCENTS,
    FROZEN_SETS,
    GROWTH_RATES,
    Grown,
    settled_amplitudes,
)
from experiments.elastic_net.coupling import FORMULAE
from experiments.elastic_net.figures import DENSITY_LABEL, show_stage
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.planforms import SQUARE, STRIPES, optimum
from experiments.elastic_net.theory import coupling_of, mean_square
from experiments.elastic_net.theory_figures import RANGE_LABEL
from experiments.framework.claims import Bench
from netsim import plots
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.plots import show_map

_PANEL = 3.4, 2.7
_WITH_AMPLITUDES = (6, 23)


def _setting(parameters: ElasticParameters) -> str:
    words = rf"$\sigma/\Lambda$ = {parameters.interaction_range:g}, r = {parameters.growth_rate:g}"
    if parameters.eta_r is not None:
        words += rf", $\eta_r$ = {parameters.eta_r:.2g}"
    return words


def _show_courses(axes: Axes, runs: list[Grown]) -> None:
    time = runs[0].arrays["course/time"]
    densities = np.array([run.arrays["course/band_density"] for run in runs])
    axes.plot(time, densities[0], "k", label="the map shown")
    if len(runs) > 1:
        axes.plot(time, densities[1:].T, color="0.7", zorder=0)
        axes.plot(time, densities.mean(axis=0), "C3", label=f"mean of {len(runs)}")
    axes.set(xlabel=r"time ($\tau$)", ylabel=DENSITY_LABEL, xlim=(0, time[-1]), ylim=(0, 4.5))
    axes.set_title(_setting(runs[0].parameters), fontsize="medium")
    axes.legend(fontsize="small")


def _show_optimum(axes: Axes, parameters: ElasticParameters) -> None:
    best = optimum(coupling := coupling_of(parameters))
    assert best
    side = np.arange(parameters.size) * parameters.spacings / parameters.size
    shown = OrientationMap(best.z(coupling, side + 0.03, side[:, None] + 0.03))
    show_map(axes, shown, f"optimum: {best.name}", selectivity=False)


def _show_amplitudes(axes: Axes, bench: Bench, parameters: ElasticParameters, half: int) -> None:
    planform, rates = (SQUARE, STRIPES)[half], np.linspace(0.001, 0.4, 40)
    found = settled_amplitudes(
        bench, planform.name, parameters.interaction_range, ensemble=parameters.ensemble
    )
    formula = [mean_square(planform, parameters.replace(growth_rate=rate)) for rate in rates]
    axes.plot(rates, np.array(formula, float), "C2", label=f"eq {(19, 17)[half]}")
    axes.plot(GROWTH_RATES, found, "ko", label=f"planted {planform.name}")
    axes.set(xlabel="growth rate r", ylabel=r"mean $|z|^2$")
    axes.legend(fontsize="small")


def development(bench: Bench, number: int) -> Figure:
    """Draw both halves of a figure: a run at four moments, every run's density, and the theory."""
    halves = [condition.runs(bench) for condition in DESCENTS[number]]
    rows = 2 if halves[0][0].parameters.eta_r is None else 3
    figure, grid = plots.panels(2 * rows, 5, _PANEL)
    for half, (block, runs) in enumerate(zip(np.split(grid, 2), halves, strict=True)):
        parameters, arrays = runs[0].parameters, runs[0].arrays
        for stage, column in enumerate(block.T[:-1]):
            show_stage(column, parameters, arrays, stage)
        _show_courses(block[0, -1], runs)
        if number in _WITH_AMPLITUDES:
            _show_amplitudes(block[1, -1], bench, parameters, half)
        else:
            _show_optimum(block[1, -1], parameters)
        for unused in block[2:, -1]:
            unused.set_axis_off()
    return figure


def frozen_sets(bench: Bench) -> Figure:
    """Draw Fig 17: each set at an early moment and at its last, and the densities."""
    figure, grid = plots.panels(4, 6, _PANEL)
    for unused in grid[-1]:
        unused.remove()
    courses = figure.add_subplot(grid[0, 0].get_gridspec()[-1, 1:-1])
    for row, condition, colour in zip(grid, FROZEN_SETS, ("C3", "C2", "C0"), strict=False):
        runs = condition.runs(bench)
        parameters, arrays = runs[0].parameters, runs[0].arrays
        early = int(np.abs(arrays["stages/time"][:-1] - 10).argmin())
        for panels, stage in ((row[:3], early), (row[3:], -1)):
            show_stage(panels, parameters, arrays, stage)
            panels[1].set_title(f"{parameters.stimuli:,} stimuli")
        densities = np.array([run.arrays["course/band_density"] for run in runs])
        time = arrays["course/time"]
        courses.plot(time, densities.T, "--", color=colour, linewidth=0.7)
        courses.plot(time, densities.mean(axis=0), colour, label=f"{parameters.stimuli:,} stimuli")
    courses.set(xlabel=r"time ($\tau$)", ylabel=DENSITY_LABEL, xscale="log", ylim=(0, None))
    courses.legend()
    return figure


def _show_energies(axes: Axes, bench: Bench) -> None:
    parameters, ranges = ElasticParameters(retinotopy_stiffness="eta"), np.linspace(0.095, 0.165)
    for planform, colour, marker in ((SQUARE, "C1", "s"), (STRIPES, "C0", "o")):
        for (name, formula), line in zip(FORMULAE.items(), ("-", "--"), strict=True):
            energy = planform.energy(
                coupling_of(parameters, retinotopy.NEAR_ONSET, ranges, formula)
            )
            axes.plot(ranges, energy, line, color=colour, label=f"{planform.name}, {name}")
        found = [
            retinotopy.settled_energy(bench, planform.name, reach, "eta")
            for reach in retinotopy.RANGES
        ]
        axes.plot(retinotopy.RANGES, found, marker, color=colour, mec="k", label="simulated")
    axes.set(xlabel=RANGE_LABEL, ylabel="energy $U / r^2$", title=r"$\eta_r = \eta$")
    axes.legend(fontsize="x-small")


def _show_borders(axes: Axes, bench: Bench) -> None:
    ours, printed, simulated = np.transpose(
        [retinotopy.border(bench, value) for value in retinotopy.STIFFNESSES]
    )
    places = np.arange(len(ours))
    axes.plot(ours, places, "C2|", markersize=22, mew=2, label="ours")
    axes.plot(printed, places, "C3x", label="as printed")
    axes.plot(simulated, places, "ko", markersize=4, label="simulated")
    axes.set_yticks(places, [r"$\eta$" if v == "eta" else str(v) for v in retinotopy.STIFFNESSES])
    axes.set(xlabel=RANGE_LABEL, ylabel=r"stiffness $\eta_r$", title="square gives way to stripes")
    axes.set_ylim(-0.5, len(ours) - 0.5)
    axes.legend(fontsize="small", markerscale=0.7)


def which_formula(bench: Bench) -> Figure:
    """Draw simulated energies and borders beside both formulae."""
    figure, (energies, borders) = plots.panels(1, 2, (5.4, 4.0))
    _show_energies(energies, bench)
    _show_borders(borders, bench)
    return figure


def grey_region(bench: Bench) -> Figure:
    """Draw what runs do where our g_r leaves no planform stable."""
    figure, grid = plots.panels(2, 5, _PANEL)
    for row, point in zip(grid, retinotopy.GREY, strict=True):
        for rate, colour in ((0.1, "C0"), (0.025, "C1")):
            for stiff, line in (({}, "-"), ({"retinotopy_stiffness": 10}, ":")):
                run = point.but(growth_rate=rate, **stiff).runs(bench)[0]
                time, square = (
                    run.arrays[f"course/{n}"] for n in ("time", "mean_square_selectivity")
                )
                label = rf"r = {rate}, $\eta_r$ = {run.parameters.eta_r:g}"
                row[-1].semilogy(time, square, line, color=colour, label=label)
        row[-1].set(xlabel=r"time ($\tau$)", ylabel=r"mean $|z|^2$", ylim=(1e-4, 3))
        row[-1].legend(fontsize="x-small")
        run = point.but(growth_rate=0.025).runs(bench)[0]
        for panels, stage in ((row[:2], 1), (row[2:4], -1)):
            show_stage([panels[0], None, panels[1]], run.parameters, run.arrays, stage)
        row[1].set_title(_setting(run.parameters), fontsize="medium")
    return figure
