"""The figures of a run: what has grown, Fig 4, and the map as gratings show it."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from experiments.arbor_competition import theory_figures
from experiments.framework.changes import unless_modified
from experiments.framework.result import Plate, Result
from experiments.shared.growth_figures import (
    maps_figure,
    show_mosaic,
    stages_figure,
)
from netsim import plots
from netsim.maps.plots import show_map
from netsim.sheet import Sheet

_CURVES = 4
_ENLARGED = 8  # cells a side


def _mosaic(result: Result) -> Figure:
    figure, axes = plots.panels(1, 1, (9.6, 8.4))
    show_mosaic(axes, result["receptive_fields"], result.maps["weights"].sheet, most=32)
    return figure


def _competition(result: Result) -> Figure | None:
    if "control/on_fields" not in result.arrays:
        return None
    grown, on, difference = result.maps["weights"], result["on_fields"], result["receptive_fields"]
    figure, grid = plots.panels(3, 2, (6.6, 5.4))
    (a, b), (c, d), (e, f) = grid
    show = partial(show_mosaic, sheet=grown.sheet, most=32)
    show(a, on, title="ON, with competition", label="ON weight")
    show(b, on - difference, title="OFF, with competition", label="OFF weight")
    show(c, difference, title="ON - OFF")
    side = min(_ENLARGED, grown.sheet.rows)
    c.add_patch(Rectangle((-0.5, -0.5), side, side, fill=False, linewidth=2, clip_on=False))
    corner = difference[grown.sheet.indices[:side, :side].ravel()]
    show_mosaic(d, corner, Sheet(side), "The marked corner of c")
    show(e, result["control/on_fields"], title="ON, without competition", label="ON weight")
    show_map(f, grown, "The map of c")
    return figure


def _gratings(result: Result) -> Figure | None:
    weights, found = result.maps["weights"], result.results["gratings"]
    if found["afferent"]["overlap"] is None:
        return None
    figure, grid = plots.panels(2, 3, plots.panel_size(weights.sheet))
    rows = {"afferent": ("weights", "afferent input"), "cortical": ("net_weights", "response")}
    for (left, middle, right), (kind, (name, what)) in zip(grid, rows.items(), strict=True):
        measured, predicted = result.maps[f"gratings_{kind}"], result.maps[name]
        show_map(left, predicted, f"{what.capitalize()}, from weights")
        show_map(middle, measured, f"From gratings, overlap {found[kind]['overlap'] or 0:.2f}")
        angles = np.append(np.asarray(measured.orientations), 180)
        responses = weights.sheet.from_image(np.asarray(measured.conditions))
        # The most selective cell for each of several orientations.
        for cell in {int(predicted.response(x).argmax()) for x in np.arange(0, 180, 180 / _CURVES)}:
            place = tuple(weights.sheet.positions[cell].tolist())
            curve = np.append(responses[:, cell], responses[0, cell])
            (line,) = right.plot(angles, curve, "o-", markersize=3, label=f"cell {place}")
            right.axvline(predicted.preference[place], color=line.get_color(), linestyle=":")
        right.set(
            xlabel="orientation (deg)",
            ylabel=f"amplitude of the {what}",
            ylim=min(responses.min(), 0),
        )
        right.set(xticks=plots.ORIENTATION_TICKS, title="Tuning curves")
        right.legend(fontsize="x-small", ncols=2, loc="lower center")
    return figure


PLATES = (
    Plate(
        "fig04-competition",
        "Fig 4. Each square holds one cortical cell's weights, grown with (a-d) and without (e) "
        "competition within each LGN cell's arbor. The map (f), in which hue is preference and "
        "brightness is selectivity, is not in the paper.",
        _competition,
    ),
    Plate("receptive-fields", "ON minus OFF weights, each field in its cell's place.", _mosaic),
    Plate(
        "maps",
        "Preference and selectivity, read from the afferent weights.",
        lambda result: maps_figure(result.maps["weights"]),
    ),
    Plate("development", "The map at several times, in units of 1 / lambda_0.", stages_figure),
    Plate(
        "gratings",
        "Maps from the weights beside maps from gratings: of the afferent input alone, and of the "
        "response after the lateral interaction. Dotted lines are preferences from the weights.",
        _gratings,
    ),
    *unless_modified(*theory_figures.PLATES),
)
