"""The figures of a run's own map, and those of the survey: Table I and Figs 4, 5, 8 and 9."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from experiments.framework.changes import unless_modified
from experiments.framework.report import Picture
from experiments.framework.result import Plate, Result
from experiments.shared import growth_figures
from experiments.yuille_maps import kernels, survey, theory_figures
from experiments.yuille_maps.measures import MapLayout, decay_fits, describe
from experiments.yuille_maps.parameters import YuilleParameters
from netsim import plots
from netsim.maps.orientation_map import orientation_of
from netsim.maps.plots import show_map

Survey = Callable[[str], MapLayout]
"""Gives the map of each of `survey.CASES`, by name."""

_MOST_MARKED = 0.05  # vortices per cell; more marks would hide the bars
_TYPES = {
    ("gaussian", True): "Excitatory",
    ("gaussian", False): "Inhibitory",
    ("sombrero", True): "Sombrero",
    ("sombrero", False): "Inverse sombrero",
}


def show_bars(axes: Axes, layout: MapLayout, title: str) -> None:
    """Draw the paper's bars, across the preferred stimulus and as long as the selectivity."""
    size = len(layout.norms)
    rows, columns = np.indices(layout.norms.shape)
    halves = 0.85 * np.abs(layout.quadrupoles) * np.exp(0.5j * np.angle(layout.quadrupoles))
    ends = (columns + 1j * rows).reshape(-1, 1) + halves.reshape(-1, 1) * [-1, 1]
    bars = np.stack([ends.real, ends.imag], axis=-1)
    axes.add_collection(LineCollection(list(bars), colors="black", linewidths=min(28 / size, 1.5)))
    if layout.structure != "parallel" and len(layout.vortices()) < _MOST_MARKED * size**2:
        for charge, colour in ((1, "tab:red"), (-1, "tab:blue")):
            y, x = layout.vortices(charge).T
            axes.scatter(x, y, s=70, color=colour, alpha=0.5, linewidths=0)
    axes.set(xlim=(-1, size), ylim=(-1, size), aspect="equal", title=title)
    plots.label_lengths(axes)


def _title(parameters: YuilleParameters, found: Mapping[str, object]) -> str:
    if found["relative_strength"] is None:
        return str(found["structure"]).capitalize()
    kind = _TYPES[parameters.lateral, parameters.lateral_strength >= 0]
    return (
        f"{kind}, $R_c$ = {parameters.lateral_width:g}, $I_r$ = {found['relative_strength']:.2g}\n"
        f"{found['structure']}"
    )


def _overview(result: Result) -> Figure:
    layout = MapLayout.stored(result.arrays)
    orientation_map = layout.orientation_map
    figure, (bars, preference, selectivity) = plots.panels(1, 3, (4.8, 4.3))
    show_bars(bars, layout, _title(result.parameters, result.results))
    show_map(preference, orientation_map, "Preferred orientation", selectivity=False)
    median = f"Selectivity, median {result.results['selectivity']:.2f}"
    growth_figures.show_selectivity(selectivity, orientation_map, median)
    return figure


def _mosaic(result: Result) -> Figure:
    figure, axes = plots.panels(1, 1, (9.0, 7.0))
    sheet = kernels.torus(result.parameters)
    growth_figures.show_mosaic(axes, result["receptive_fields"], sheet, label="weight")
    return figure


def _case(maps: Survey, name: str) -> tuple[YuilleParameters, MapLayout, Mapping[str, object]]:
    parameters, layout = YuilleParameters(**survey.CASES[name]), maps(name)
    return parameters, layout, describe(parameters, layout)


def _show_case(axes: Axes, maps: Survey, name: str) -> None:
    parameters, layout, found = _case(maps, name)
    show_bars(axes, layout, _title(parameters, found))


def _maps(rows: int, *names: str) -> Callable[[Survey], Figure]:
    def draw(maps: Survey) -> Figure:
        figure, grid = plots.panels(rows, len(names) // rows, (4.2, 4.5))
        for axes, name in zip(grid.flat, names, strict=True):
            _show_case(axes, maps, name)
        return figure

    return draw


def _coefficients(maps: Survey) -> Figure:
    parameters, layout, _ = _case(maps, "fig4")
    gaps = 1 - kernels.eigenmodes(parameters, kernels.torus(parameters), parameters.modes).values
    amplitudes = layout.relative_amplitudes
    exponential, reciprocal = decay_fits(gaps[2:], amplitudes[2:])
    figure, axes = plots.panels(1, 1, (5.6, 4.0))
    axes.semilogy(gaps, amplitudes, "o", color="black", label="modes")
    axes.plot(gaps[2:], exponential, label="exponential")
    axes.plot(gaps[2:], reciprocal, "--", label="reciprocal")
    axes.set(xlabel=r"$\lambda_0 - \lambda$", ylabel="mean |a|, relative to the (0,1) pair")
    axes.legend()
    return figure


def _elliptic_filters(maps: Survey) -> Figure:
    figure, grid = plots.panels(2, 2, (4.4, 4.0))
    for (above, below), coupling in zip(grid.T, ("weak", "strong"), strict=True):
        name = f"elliptic_filter_{coupling}"
        _show_case(above, maps, name)
        below.hist(orientation_of(-_case(maps, name)[1].quadrupoles.ravel()), 18, range=(0, 180))
        below.set(xlabel="preferred orientation (deg)", ylabel="cells")
        below.set_xticks(plots.ORIENTATION_TICKS)
    return figure


def _strength_series(maps: Survey) -> Figure:
    figure, row = plots.panels(1, 2, (5.0, 3.9))
    for axes, series in zip(row, (survey.EXCITATORY_SERIES, survey.SOMBRERO_SERIES), strict=True):
        parameters, layouts, found = zip(*(_case(maps, name) for name in series), strict=True)
        strengths = [case["relative_strength"] for case in found]
        shares = np.array([layout.amplitudes / layout.norms.mean() for layout in layouts])
        for mode, marker in enumerate("os^vDd", start=3):
            axes.plot(strengths, shares[:, mode - 1], marker=marker, label=f"$a_{mode}$")
        parallel = [layout.structure == "parallel" for layout in layouts]
        if any(parallel):
            start = strengths[parallel.index(True)]
            axes.axvspan(start, strengths[-1], color="0.9", label="parallel")
        kind, width = _TYPES[parameters[0].lateral, True], parameters[0].lateral_width
        axes.set(xlabel="$I_r$", ylabel="mean |a| / mean |w|", title=f"{kind}, $R_c$ = {width:g}")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside right center")
    return figure


def _selectivity(maps: Survey) -> Figure:
    figure, grid = plots.panels(2, 2, (4.8, 4.3))
    for (bars, dips), name in zip(grid, ("fig9a", "fig9b"), strict=True):
        _show_case(bars, maps, name)
        growth_figures.show_selectivity(dips, _case(maps, name)[1].orientation_map)
    return figure


_SURVEYED: Mapping[str, tuple[str, Callable[[Survey], Figure]]] = {
    "table1-maps": (
        "Table I. The four types of interaction, at short range (a-d) and at long range (e-h).",
        _maps(2, *survey.TABLE),
    ),
    "fig04-coefficients": (
        "Fig 4. Even under strong coupling, modes fade quickly with their distance from the top.",
        _coefficients,
    ),
    "fig05-maps": (
        "Fig 5. Radial, tangential and disordered vortices. In the last panel the interaction is "
        "stronger, and elongated along x.",
        _maps(2, "fig5a", "sombrero_short", "inverse_sombrero_short", "fig5d"),
    ),
    "elliptic-filters": (
        "Input filters elongated along x. Under weak coupling they impose their orientation; "
        "under stronger coupling vortices form, and that orientation is over-represented.",
        _elliptic_filters,
    ),
    "fig08-coupling": (
        "Fig 8. The modes after the (0,1) pair, against the relative strength of the interaction.",
        _strength_series,
    ),
    "fig09-selectivity": (
        "Fig 9. Under stronger coupling, selectivity dips at the vortex centres.",
        _selectivity,
    ),
}


def survey_pictures(maps: Survey) -> list[Picture]:
    """Draw Table I and Figs 4, 5, 8 and 9."""
    return [Picture.of(name, caption, draw(maps)) for name, (caption, draw) in _SURVEYED.items()]


def _surveyed(name: str) -> Plate:
    caption, draw = _SURVEYED[name]

    def from_result(result: Result) -> Figure | None:
        if "survey" not in result.results:
            return None
        return draw(lambda case: MapLayout.stored(result.arrays, f"survey/{case}"))

    return Plate(name, caption, from_result)


PLATES = (
    Plate(
        "overview",
        "The grown map. Bars lie across the preferred stimulus and are as long as the "
        "selectivity. Red and blue dots mark vortices of charge +1 and -1.",
        _overview,
    ),
    Plate(
        "receptive-fields", "Afferent weights of evenly spaced cells, each in its place.", _mosaic
    ),
    Plate("stages", "The map as it develops.", growth_figures.stages_figure),
    *unless_modified(
        theory_figures.MODES,
        theory_figures.PAIR_ENERGY,
        theory_figures.STRUCTURE_ENERGY,
        theory_figures.DOMAINS,
    ),
    *map(_surveyed, _SURVEYED),
)
