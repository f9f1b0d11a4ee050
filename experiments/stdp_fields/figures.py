"""Figures of the fields that STDP has grown."""

import numpy as np
from matplotlib.figure import Figure

from experiments.framework.result import Plate, Result
from experiments.shared.growth_figures import show_mosaic
from netsim import plots
from netsim.maps.plots import show_map

_COURSES = {
    "selectivity": "mean selectivity",
    "low_frequency_share": "share of power below 1 rad/cell",
    "oriented_share": "share of oriented fields",
}


def fields(result: Result) -> Figure:
    """Draw every cell's field beside the map."""
    figure, (left, right) = plots.panels(1, 2, (6.2, 5.2))
    grown = result.maps["v1"]
    show_mosaic(left, result["receptive_fields"], grown.sheet, "Receptive fields")
    show_map(right, grown, "Preferred orientation")
    return figure


def development(result: Result) -> Figure:
    """Draw the measures over time, and the tuning to gratings."""
    tuning = result.arrays.get("aligned_f1_hz")
    figure, grid = plots.panels(1, 1 if tuning is None else 2, (5.0, 3.6))
    course = np.ravel(grid)[0]
    for name, label in _COURSES.items():
        course.plot(result["stages/time"], result[f"stages/{name}"], marker=".", label=label)
    course.set(xlabel="time (s)", ylabel="value", ylim=(0, 1.25), title="Development")
    course.legend(fontsize="small", loc="upper left")
    if tuning is not None:
        half = len(tuning) // 2
        steps = np.arange(-half, half + 1)
        degrees = steps * 180 / len(tuning)
        grid[1].plot(degrees, tuning[steps], color="0.8", linewidth=0.6)
        grid[1].plot(degrees, tuning[steps].mean(axis=1), "ko-")
        grid[1].set(xlabel="grating less the field's orientation (deg)", ylabel="F1 (Hz)")
        grid[1].set(xticks=[-90, -45, 0, 45, 90], ylim=(0, None), title="Tuning of the spikes")
    return figure


PLATES = (
    Plate(
        "fields",
        "Our own model, no paper's. Each E cell's ON minus OFF weights, and the orientation that "
        "they give it; brightness is selectivity.",
        fields,
    ),
    Plate(
        "development",
        "(a) The fields over time. (b) How far drifting gratings modulate the firing of the "
        "cells whose fields miss the grating's seam, and their mean.",
        development,
    ),
)
