"""Figures that need no simulation: a lone cell's modes, and Figs 3, 6 and 7 of the paper."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.framework.result import Plate, Result
from experiments.yuille_maps import kernels, theory
from experiments.yuille_maps.energy import PAPER_VORTEX_RADIUS, STRUCTURES, Energy, structure
from experiments.yuille_maps.parameters import YuilleParameters
from netsim import plots
from netsim.arrays import Array
from netsim.weights.kernels import Kernel

_COLOURS = dict(zip(STRUCTURES, ("tab:red", "tab:gray", "tab:blue"), strict=True))
_MODES_SHOWN = 8


def _interaction(lateral: str, width: float) -> Kernel:
    parameters = YuilleParameters(lateral=lateral, lateral_width=width, lateral_strength=1)
    return kernels.lateral_kernel(parameters)


def _show_arrows(axes: Axes, steps: Array, vectors: Array, title: str) -> None:
    shown = np.abs(vectors) > 1e-9
    x, y = (grid[shown] for grid in np.meshgrid(steps, steps))
    units = np.exp(1j * np.angle(vectors[shown]))
    axes.quiver(x, y, units.real, units.imag, pivot="middle", units="xy", scale=1.25, width=0.09)
    limits = steps[0] - 1, steps[-1] + 1
    axes.set(xlim=limits, ylim=limits, title=title, aspect="equal")
    plots.label_lengths(axes)


def _modes(result: Result) -> Figure:
    parameters = result.parameters
    count, reach = min(parameters.modes, _MODES_SHOWN), parameters.arbor_reach
    modes = kernels.eigenmodes(parameters, kernels.plane(parameters), count)
    images = np.full((count, 2 * reach + 1, 2 * reach + 1), np.nan)
    images[:, *(modes.offsets + reach).T] = modes.vectors
    limit, extent = np.abs(modes.vectors).max(), (-reach - 0.5, reach + 0.5) * 2
    figure = plots.blank_figure(1.5 + 1.6 * count, 2.3)
    row = figure.subplots(1, count)
    for axes, image, value, level in zip(
        row, images, modes.values, theory.levels(modes), strict=True
    ):
        shown = axes.imshow(image, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=extent)
        axes.set_title(f"{level}: {value:.3f}")
        plots.label_lengths(axes)
    plots.colour_key(row[-1], shown, label="weight")
    plots.series(row)
    return figure


def _pair_energy(result: Result) -> Figure:
    parameters = result.parameters
    energy, rho = Energy(parameters), parameters.arbor_radius
    steps = np.arange(-parameters.arbor_reach - 1, parameters.arbor_reach + 2)
    figure, row = plots.panels(1, 2, (4.6, 4.6))
    for axes, lateral, width in zip(row, ("gaussian", "sombrero"), (rho / 2, rho / 4), strict=True):
        favoured = energy.favoured(_interaction(lateral, width), steps[:, None], steps)
        _show_arrows(axes, steps, favoured, f"{lateral.capitalize()}, $R_c$ = {width:.3g}")
        axes.plot(0, 0, "o", color="gold", markersize=16, zorder=0)
    return figure


def _energies(energy: Energy, lateral: str, widths: Array, radius: int) -> Array:
    """Return E per cell; shape (widths, structures)."""
    found = (energy.of_structures(_interaction(lateral, width), radius) for width in widths)
    return np.array([list(values.values()) for values in found])


def _vortex_radius(parameters: YuilleParameters) -> int:
    """Return the paper's Rv, scaled to this arbor."""
    scale = parameters.arbor_radius / YuilleParameters().arbor_radius
    return round(PAPER_VORTEX_RADIUS * scale)


def _structure_energy(result: Result) -> Figure:
    parameters = result.parameters
    radius, ratios = _vortex_radius(parameters), np.linspace(0.1, 1, 37)
    figure, (left, right) = plots.panels(1, 2, (4.6, 4.0))
    steps = np.arange(2 * radius) - radius + 0.5
    title = f"Tangential vortex, $R_v$ = {radius}"
    _show_arrows(left, steps, structure("tangential", radius), title)
    energies = _energies(Energy(parameters), "gaussian", ratios * parameters.arbor_radius, radius)
    for kind, curve in zip(STRUCTURES, energies.T, strict=True):
        right.plot(ratios, curve, color=_COLOURS[kind], label=kind)
    right.set(xlabel=r"$R_c / \rho$", ylabel="energy per cell, for $I_0$ = 1", title="Gaussian")
    right.legend()
    return figure


def _domains(result: Result) -> Figure:
    parameters = result.parameters
    energy, rho, ratios = Energy(parameters), parameters.arbor_radius, np.linspace(0.1, 1, 37)
    figure, row = plots.panels(1, 2, (5.0, 3.8))
    for axes, lateral in zip(row, ("gaussian", "sombrero"), strict=True):
        lowest = _energies(energy, lateral, ratios * rho, _vortex_radius(parameters)).argmin(axis=1)
        half = (ratios[1] - ratios[0]) / 2
        for index in np.unique(lowest):
            kind, inside = STRUCTURES[index], ratios[lowest == index]
            spans = [(ratio - half, 2 * half) for ratio in inside]
            axes.broken_barh(spans, (0, 2.1), color=_COLOURS[kind], alpha=0.25, lw=0, label=kind)
            if kind != "parallel":
                best = [
                    energy.best_radius(kind, _interaction(lateral, ratio * rho), round(2 * rho))
                    for ratio in inside
                ]
                axes.plot(inside, np.array(best, float) / rho, "o", color=_COLOURS[kind], ms=4)
        axes.set(xlabel=r"$R_c / \rho$", ylabel=r"best $R_v / \rho$", title=lateral.capitalize())
        axes.set(xlim=(ratios[0], ratios[-1]), ylim=(0, 2.1))
        axes.legend(title="lowest energy", loc="lower right")
    return figure


MODES = Plate(
    "modes",
    "The leading modes of a lone cell, with (radial nodes, angular nodes) and eigenvalue (eq 7).",
    _modes,
)
PAIR_ENERGY = Plate(
    "fig03-pair-energy",
    "Fig 3. The best preference vector for a cell that is coupled only to the marked one (eq 25).",
    _pair_energy,
)
STRUCTURE_ENERGY = Plate(
    "fig06-energy",
    "Fig 6. The energy of isolated structures under an excitatory interaction (eq 20).",
    _structure_energy,
)
DOMAINS = Plate(
    "fig07-domains",
    "Fig 7. The structure of lowest energy at the size of Fig 6, and the best radius of its "
    "vortex where the energy has a minimum.",
    _domains,
)
