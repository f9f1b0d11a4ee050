"""The phase diagrams: which stable planform has the lowest energy at threshold."""

from itertools import product
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, to_rgba
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from experiments.elastic_net.coupling import FORMULAE, Coupling
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.planforms import SQUARE, STRIPES, Planform, Rhombs, optima
from experiments.elastic_net.theory import coupling_of, stimulus_ensemble, stripe_border
from experiments.elastic_net.theory_figures import RANGE_LABEL, theory_plate
from netsim import plots
from netsim.arrays import Array

_MOST_MODES = 8  # no more are optimal at the ranges drawn
_RANGES, _MOMENTS = np.linspace(0.04, 0.66, 40), np.geomspace(0.5, 1000, 30)
_MOMENT_LABEL = "fourth moment $s_4$"
_NONE, _OTHER = "no stable planform", "other n-ECP"
_COLOURS: dict[str, Any] = {
    "square": "C1",
    "rhombs": "C5",
    "stripes": "C0",
    "2-ECP": "C9",
    "isotropic 3-ECP": "C3",
    **{f"anisotropic {n}-ECP": colormaps["YlGn"]((n - 1.7) / 6.5) for n in range(3, 9)},
    _OTHER: "C4",
    _NONE: "0.85",
}


def _kind(planform: Planform | None) -> str:
    if planform is None:
        return _NONE
    if planform.name in _COLOURS:
        return planform.name
    return "rhombs" if isinstance(planform, Rhombs) else _OTHER


def _draw_phases(axes: Axes, x: Array, y: Array, coupling: Coupling) -> set[str]:
    """Colour the plane by the optimum, and return the kinds that occur."""
    candidates, winners = optima(coupling, _MOST_MODES)
    kinds = [_kind(planform) for planform in (*candidates, None)]
    axes.pcolormesh(x, y, np.array([to_rgba(_COLOURS[kind]) for kind in kinds])[winners])
    axes.set(xlabel=RANGE_LABEL, yscale="log", xlim=x[[0, -1]], ylim=y[[0, -1]])
    return {kinds[winner] for winner in np.unique(winners)}


def _add_key(figure: Figure, kinds: set[str]) -> None:
    patches = [
        Patch(color=colour, label=kind) for kind, colour in _COLOURS.items() if kind in kinds
    ]
    figure.legend(handles=patches, loc="outside right center", fontsize="small")


def _ranges(parameters: ElasticParameters) -> Figure:
    figure, grid = plots.panels(1, 2, (4.8, 3.4))
    ranges = np.linspace(0.04, 0.3, 131)
    for axes, ensemble in zip(grid, ("circular", "uniform"), strict=True):
        shown = ElasticParameters(ensemble=ensemble)
        coupling, border = coupling_of(shown, interaction_range=ranges), stripe_border(shown)
        for planform in (SQUARE, STRIPES):
            relative = planform.energy(coupling) / -STRIPES.energy(coupling)
            axes.plot(ranges, relative, color=_COLOURS[planform.name], label=planform.name)
        axes.axvline(border, color="0.4", linestyle=":", label=f"border, {border:.3f}")
        axes.set(xlabel=RANGE_LABEL, ylabel="energy / |energy of stripes|", title=ensemble)
        axes.legend()
    return figure


def _retinotopy(parameters: ElasticParameters) -> Figure:
    figure, grid = plots.panels(2, 2, (5.2, 3.4))
    ranges, stiffnesses, kinds = np.linspace(0.04, 0.4, 55), np.geomspace(1e-4, 100, 31), set()
    cases = product({"circular": 0, "uniform": 4 / 3}.items(), FORMULAE.items())
    for axes, ((ensemble, moment), (name, formula)) in zip(grid.flat, cases, strict=True):
        coupling = formula(ranges, moment, stiffnesses[:, None])
        kinds |= _draw_phases(axes, ranges, stiffnesses, coupling)
        axes.plot(ranges, Coupling(ranges).stiffness, "k--", label=r"$\eta_r = \eta$")
        axes.set(ylabel=r"stiffness of retinotopy $\eta_r$", title=f"{ensemble}; $g_r$: {name}")
        axes.legend()
    _add_key(figure, kinds)
    return figure


def _moments(parameters: ElasticParameters) -> Figure:
    figure, axes = plots.panels(1, 1, (7.5, 4.2))
    ranges, moments = np.linspace(0.04, 0.66, 63), np.geomspace(0.5, 1000, 56)
    _add_key(figure, _draw_phases(axes, ranges, moments, Coupling(ranges, moments[:, None])))
    moment = max(stimulus_ensemble(parameters).fourth_moment or 0, moments[0])
    if parameters.eta_r is None and parameters.interaction_range < ranges[-1] and moment <= 1000:
        axes.plot(parameters.interaction_range, moment, "ko", clip_on=False, label="this run")
        axes.legend(loc="lower right")
    axes.set(ylabel=_MOMENT_LABEL)
    return figure


def _symmetric_limit(parameters: ElasticParameters) -> Figure:
    figure, axes = plots.panels(1, 1, (6.4, 3.6))
    ranges = np.linspace(0.04, 1.8, 177)
    # In this limit all classes with the same n have the same energy, so one of each will do.
    candidates, winners = optima(Coupling(ranges, 1e9), 24, all_classes_up_to=0)
    modes = [len(candidates[winner].directions) for winner in winners]
    axes.step(ranges, modes, "k", where="mid")
    axes.set(xlabel=RANGE_LABEL, ylabel="modes n of the optimal n-ECP", yticks=range(0, 23, 2))
    return figure


def _joint(parameters: ElasticParameters) -> Figure:
    figure, grid = plots.panels(2, 4, (3.9, 3.2))
    kinds, cases = set(), product(FORMULAE.items(), (0, 0.01, 0.1, 10))
    for axes, ((name, formula), stiffness) in zip(grid.flat, cases, strict=True):
        coupling = formula(_RANGES, _MOMENTS[:, None], stiffness)
        kinds |= _draw_phases(axes, _RANGES, _MOMENTS, coupling)
        axes.set(ylabel=_MOMENT_LABEL, title=rf"$\eta_r$ = {stiffness}; $g_r$: {name}")
    _add_key(figure, kinds)
    return figure


def _draw_plane(axes: Axes, values: Array, label: str, title: str, **style: Any) -> None:
    axes.figure.colorbar(axes.pcolormesh(_RANGES, _MOMENTS, values, **style), label=label)
    axes.set(xlabel=RANGE_LABEL, ylabel=_MOMENT_LABEL, yscale="log", title=title)
    axes.set_ylim(_MOMENTS[0], _MOMENTS[-1])


def _asymmetry(parameters: ElasticParameters) -> Figure:
    figure, axes = plots.panels(1, 1, (5.2, 3.6))
    values = Coupling(_RANGES, _MOMENTS[:, None]).asymmetry()
    _draw_plane(axes, values, "asymmetry d", "fixed retinotopy")
    return figure


def _shares(parameters: ElasticParameters) -> Figure:
    figure, grid = plots.panels(2, 2)
    stiffnesses = {r"\eta": Coupling(_RANGES).stiffness[:, 0], "0": np.zeros(1)}
    cases = product(FORMULAE.items(), stiffnesses.items())
    for axes, ((name, formula), (symbol, stiffness)) in zip(grid.flat, cases, strict=True):
        values = formula(_RANGES, _MOMENTS[:, None], stiffness).retinotopy_share()
        title, scale = rf"$\eta_r = {symbol}$; $g_r$: {name}", LogNorm(1e-4, 1e4, clip=True)
        _draw_plane(axes, values, r"$\|g_r\| / \|g\|$", title, norm=scale, cmap="RdBu_r")
    return figure


PLATES = (
    theory_plate(
        "fig06-phases",
        "Figs 6a and 23a. With fixed retinotopy the square crystal is optimal at short range, and "
        "stripes at long range. Both are always stable.",
        _ranges,
    ),
    theory_plate(
        "fig10-retinotopy-phases",
        "Figs 10a and 25a. The optimum with variable retinotopy, by our g_r and by the printed "
        "one. Simulations follow ours. Where it is grey, the cubic terms stabilise no planform.",
        _retinotopy,
    ),
    theory_plate(
        "fig12-moment-phases",
        "Fig 12. The optimum for any ensemble, with fixed retinotopy. A run with s4 below 0.5 is "
        "marked on the lower edge.",
        _moments,
    ),
    theory_plate(
        "fig14-asymmetry",
        "Fig 14e. How far permutation symmetry is broken.",
        _asymmetry,
    ),
    theory_plate(
        "fig15-symmetric-limit",
        "Fig 15. The optimum as the fourth moment grows without bound.",
        _symmetric_limit,
    ),
    theory_plate(
        "fig16-joint-phases",
        "Fig 16. The optimum for any ensemble, with variable retinotopy. By our g_r (a-d), a soft "
        "retinotopy leaves no planform stable at short range, and eta_r = 0 none "
        "unless s4 is above about 100.",
        _joint,
    ),
    theory_plate(
        "fig28-retinotopy-share",
        "Fig 28. How much variable retinotopy adds to the coupling, by both formulae.",
        _shares,
    ),
)
