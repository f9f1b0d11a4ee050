"""Figures of deterministic annealing: Figs 18, 19, 26 and 27."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.elastic_net.conditions import Condition
from experiments.elastic_net.figures import DENSITY_LABEL, show_stage
from experiments.framework.claims import Bench
from netsim import plots
from netsim.arrays import Array
from netsim.maps.measures.layout import density_variability, neighbour_distances
from netsim.maps.measures.pinwheels import find_pinwheels

_FASTER_RATES = {"quick": [0.99], "paper": [0.99, 0.997]}
_RATE_LABEL = r"1 - annealing rate $\chi$"


def _show_seeds(axes: Axes, x: Sequence[float], values: Array, labels: tuple[str, str]) -> None:
    """Draw each run as a cross, and their means as a line."""
    axes.plot(x, values, "kx")
    axes.plot(x, values.mean(axis=1), "C3")
    axes.set(xscale="log", xlabel=labels[0], ylabel=labels[1])
    axes.set_xticks(x, [f"{value:,g}" for value in x])
    axes.minorticks_off()


def _results(bench: Bench, conditions: Sequence[Condition], name: str) -> Array:
    return np.array([[run.results[name] for run in one.runs(bench)] for one in conditions])


def _show_layout(column: Sequence[Axes], bench: Bench, condition: Condition) -> None:
    """Draw the distances between pinwheels, and how their density varies, over all runs."""
    runs, bins = condition.runs(bench), np.linspace(0, 1, 21).tolist()
    found = [(find_pinwheels(run.final), run.results["column_spacing_px"]) for run in runs]
    distances = [neighbour_distances(*one) for one in found]
    for axes, kinds in zip(column, (["any"], ["opposite", "same"]), strict=False):
        for kind in kinds:
            pooled = np.concatenate([one[kind] for one in distances])
            axes.hist(pooled, bins, density=True, histtype="step", label=f"{kind} charge")
        axes.set(xlabel=r"nearest pinwheel ($\Lambda$)", ylabel="probability density")
    column[0].set_title(f"{runs[0].parameters.stimuli:,} stimuli")
    for one in found:
        if variability := density_variability(*one, seed=bench.seed):
            column[2].loglog(variability.areas, variability.deviations, "C3")
    areas = np.array([1, 10])
    column[2].loglog(areas, np.sqrt(condition.mean(bench) / areas), "k--", label="Poisson")
    column[2].set(xlabel=r"area ($\Lambda^2$)", ylabel="SD of pinwheel density")
    column[2].minorticks_off()
    column[2].set_yticks(ticks := [0.125, 0.25, 0.5, 1, 2], [f"{tick:g}" for tick in ticks])
    for axes in column:
        axes.legend(fontsize="x-small")


def _show_rates(densities: Axes, energies: Axes, bench: Bench, condition: Condition) -> None:
    own = condition.runs(bench)[0].parameters.annealing_rate
    rates = [*_FASTER_RATES[bench.preset], own]
    series = [condition.but(annealing_rate=rate) for rate in rates]
    falls, energy = [round(1 - rate, 6) for rate in rates], _results(bench, series, "energy")
    _show_seeds(
        densities, falls, _results(bench, series, "pinwheel_density"), (_RATE_LABEL, DENSITY_LABEL)
    )
    _show_seeds(energies, falls, energy - energy[-1], (_RATE_LABEL, "energy above the slowest"))
    densities.set_ylim(0, 4.5)


def annealed(bench: Bench, sets: Sequence[Condition], *, rates: bool = False) -> Figure:
    """Draw a map of each set, the densities, and the layout of the largest set's pinwheels."""
    figure, grid = plots.panels(2, 5 + rates, (3.4, 3.0))
    for (above, below), condition in zip(grid.T, sets, strict=False):
        run = condition.runs(bench)[0]
        parameters = run.parameters
        show_stage([above, None, below], parameters, run.arrays, -1)
        above.set_title(rf"{parameters.stimuli:,} stimuli, $\beta$ = {parameters.beta:g}")
        below.set_title(rf"$\chi$ = {parameters.annealing_rate}")
    sizes = [condition.values["stimuli"] for condition in sets]
    densities = _results(bench, sets, "pinwheel_density")
    _show_seeds(grid[0, 3], sizes, densities, ("stimuli", DENSITY_LABEL))
    grid[0, 3].set_ylim(0, 4.5)
    if rates:
        _show_rates(grid[0, 4], grid[1, 3], bench, sets[-1])
    _show_layout([*grid[1, -2:], grid[0, -1]], bench, sets[-1])
    return figure
