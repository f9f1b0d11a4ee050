"""Figures of a run of the E-I ring."""

import numpy as np
from matplotlib.figure import Figure

from experiments.ei_ring import measures
from experiments.framework.result import Plate, Result
from experiments.shared.spike_figures import show_raster
from netsim import plots
from netsim.arrays import under
from netsim.maps.plots import show_map

_CONDITIONS = ("spontaneous", "evoked")


def overview(result: Result) -> Figure:
    """Draw the map, and the rates and spikes of each long trial."""
    used, parameters = result.maps["network"], result.parameters
    width, height = plots.panel_size(used.sheet)
    figure, ((first, *others), rasters) = plots.panel_rows((3, 2), 3 * width, (height, 3.0))
    show_map(first, used, "Map of the wiring")
    for condition, picture, raster in zip(_CONDITIONS, others, rasters, strict=True):
        trial = under(f"{condition}/long", result.arrays)
        state = trial["states"][-1]
        hertz = state * 1e3 / (parameters.window_ms * parameters.excitatory_per_site)
        degrees = measures.final_orientation(trial["states"], used.cells)
        title = "Silent" if degrees is None else f"{condition.capitalize()}: {degrees:.0f}°"
        plots.show_values(picture, used.sheet, hertz, "E rate (Hz)", title, plots.Look("gray", 0))
        show_raster(
            raster, trial["spike_time_ms"], trial["spike_site"], used, condition.capitalize()
        )
        raster.plot(trial["course_time_ms"], trial["course_orientation_deg"], "k.", markersize=3)
        raster.set_xlim(0, parameters.duration_ms)
    return figure


def statistics(result: Result) -> Figure:
    """Draw the E cells' rates and CVs, and where the short trials end."""
    figure, (rates, intervals, ends) = plots.panels(1, 3)
    highest = max(result[f"{condition}/long/rate_hz"].max() for condition in _CONDITIONS)
    for condition in _CONDITIONS:
        trial = under(f"{condition}/long", result.arrays)
        rates.hist(trial["rate_hz"], 30, range=(0, highest + 1), histtype="step", label=condition)
        widest = trial["interval_cv"].max(initial=2)
        intervals.hist(trial["interval_cv"], 30, range=(0, widest), histtype="step")
    rates.set(xlabel="rate (Hz)", ylabel="E cells", yscale="log", title="Rates")
    rates.legend()
    intervals.axvline(1, color="0.5", linestyle="--", label="Poisson")
    intervals.set(xlabel="interval CV", ylabel="E cells", title="Irregularity")
    intervals.legend()
    free = result["spontaneous/orientation_deg"]
    stimuli = result["evoked/stimulus_deg"]
    ends.plot([0, 180], [0, 180], color="0.5", linewidth=1)
    ends.plot(np.full(free.size, -15), free, "_", markersize=12)
    ends.plot(stimuli, stimuli + result["evoked/error_deg"], "o")
    ends.set_xticks([-15, 45, 90, 135, 180], ["none", "45", "90", "135", "180"])
    ends.set(xlabel="stimulus (deg)", ylabel="decoded orientation (deg)", title="Short trials")
    ends.set_yticks(plots.ORIENTATION_TICKS)
    return figure


PLATES = (
    Plate(
        "overview",
        "Our own model, no paper's. The map (a), the last window of each long trial with its "
        "decoded orientation (b, c), and some E cells' spikes, with the decoded orientation in "
        "black (d, e).",
        overview,
    ),
    Plate(
        "statistics",
        "Rates (a) and interval CVs (b) of the E cells in the long trials; a CV needs more than 10 "
        "spikes. (c) The orientation at which each short trial ends.",
        statistics,
    ),
)
