"""Figs 3-6 of the paper, which need only the theory and the run's map."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from experiments.framework.result import Plate, Result
from experiments.ring_attractor.parameters import RingParameters
from experiments.ring_attractor.theory import MeanField, exponential_selectivity
from netsim import plots

_MOST_SELECTIVITIES = 400


def _theory(result: Result) -> MeanField:
    selectivity = np.sort(np.abs(result.maps["network"].cells))
    if not result.parameters.adjust_isotropy:  # a sample draws the same curves much sooner
        selectivity = selectivity[:: -(-selectivity.size // _MOST_SELECTIVITIES)]
    return MeanField(selectivity)


def _gain_functions(result: Result) -> Figure:
    figure, (left, right) = plots.panels(1, 2)
    offsets = np.linspace(-3, 3, 241)
    theories = {
        "r = 1": MeanField(),
        "exponential r": MeanField(exponential_selectivity()),
        "this map": _theory(result),
    }
    for label, theory in theories.items():
        left.plot(offsets, theory.f0(offsets), label=label)
        right.plot(offsets, theory.f2(offsets))
    left.set(xlabel="offset X", ylabel="$F_0$")
    right.set(xlabel="offset X", ylabel="$F_2$")
    left.legend()
    return figure


def draw_phase_borders(axes: Axes, theory: MeanField) -> None:
    """Draw the borders of the spontaneous phases in the plane of J2 (x) and J0 (y)."""
    j2 = np.linspace(0, 6, 121)
    axes.plot(j2, [theory.critical_j0(value) for value in j2], "k")
    axes.plot([2, 2], [-4, 1], "k")
    axes.set(xlabel="$J_2$", ylabel="$J_0$", xlim=(0, 6), ylim=(-4, 2))


def _spontaneous_phases(result: Result) -> Figure:
    theory, offsets = _theory(result), np.linspace(-3, 3, 241)
    figure, (first, second, diagram) = plots.panels(1, 3)
    for j0 in (1.5, -2):
        first.plot(offsets, offsets - j0 * theory.f0(offsets), label=f"$J_0$ = {j0}")
    for j2 in (1.5, 2.5):
        second.plot(offsets, 1 - j2 * theory.f2(offsets), label=f"$J_2$ = {j2}")
    for axes, label in ((first, "$X - J_0 F_0$"), (second, "$1 - J_2 F_2$")):
        axes.axhline(0, color="0.6", linewidth=0.8)
        axes.set(xlabel="offset X", ylabel=label)
        axes.legend()
    draw_phase_borders(diagram, theory)
    for name, place in {"linear": (1, -1.2), "marginal": (3.3, -1.2), "unstable": (4.5, 1)}.items():
        diagram.text(*place, name, ha="center")
    diagram.plot(result.parameters.j2, result.parameters.j0, "o", color="C3", label="this run")
    diagram.legend(loc="lower right")
    return figure


def _evoked_phases(result: Result) -> Figure:
    theory, j0 = _theory(result), -3
    figure, (left, diagram) = plots.panels(1, 2, (4.8, 3.6))
    offsets = np.linspace(-1.5, 3, 451)
    denominator = offsets - j0 * theory.f0(offsets)
    offsets, denominator = offsets[denominator > 0], denominator[denominator > 0]
    for j2 in (1.5, 3.5):
        left.plot(offsets, (1 - j2 * theory.f2(offsets)) / denominator, label=f"$J_2$ = {j2}")
    left.axhline(0, color="0.6", linewidth=0.8)
    left.set(xlabel="offset X", ylabel=r"$\Upsilon = (1 - J_2 F_2) / (X - J_0 F_0)$")
    left.set(ylim=(-0.3, 1), title=f"$J_0$ = {j0}")
    left.legend()
    couplings = np.linspace(0, 6, 121)
    diagram.plot(couplings, [theory.critical_j0(j2) for j2 in couplings], "k")
    for tuning in (0.05, 0.1, 0.15, 0.2, 0.25):
        diagram.plot([0, 2], theory.all_active_j0([0, 2], tuning), label=rf"$\Upsilon$ = {tuning}")
    for name, place in {"all active": (0.65, 0.55), "some silent": (2.8, -1.5)}.items():
        diagram.text(*place, name, ha="center")
    diagram.text(4.5, 1, "unstable", ha="center")
    diagram.set(xlabel="$J_2$", ylabel="$J_0$", xlim=(0, 6), ylim=(-4, 2))
    diagram.legend(loc="lower right", fontsize="small")
    return figure


def _energy_landscapes(result: Result) -> Figure:
    theory, side = _theory(result), np.linspace(-3.3, 3.3, 81)
    overlap = side + 1j * side[:, None]
    figure, grid = plots.panels(1, 4, (4.0, 3.2))
    for axes, (j2, tuning) in zip(grid, [(1, 0), (3, 0), (5, 0), (3, 0.04)], strict=True):
        parameters = RingParameters(j0=0, j2=j2, baseline_input=3, threshold=1, input_tuning=tuning)
        energy = np.ma.masked_where(np.abs(overlap) > 3.3, theory.energy(parameters, 0, overlap))
        plots.colour_key(
            axes, axes.contourf(side, side, energy, 20), label="energy H", ticks=MaxNLocator(4)
        )
        title = rf"$J_2$ = {j2}, $\epsilon$ = {tuning}"
        axes.set(xlabel="Re Z", ylabel="Im Z", aspect="equal", title=title)
    return figure


PLATES = (
    Plate("fig03-gain-functions", "Fig 3. The functions F0 and F2 (eqs 21, 22).", _gain_functions),
    Plate(
        "fig04-spontaneous-phases",
        "Fig 4. The two functions whose zeros set the phase, and the phases without tuned input.",
        _spontaneous_phases,
    ),
    Plate(
        "fig05-evoked-phases",
        "Fig 5. The offset that a tuned input of relative strength Upsilon leads to, and the lines "
        "(eq 45) above which no cell is silent.",
        _evoked_phases,
    ),
    Plate(
        "fig06-energy",
        "Fig 6. Energy (eq 47) at J0 = 0, C = 3, T = 1: a bowl, a ring, a runaway, a tilted ring.",
        _energy_landscapes,
    ),
)
