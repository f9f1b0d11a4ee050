"""Figures of a run of the model of spontaneous patterns."""

import numpy as np
from matplotlib.figure import Figure

from experiments.framework.result import Plate, Result
from experiments.framework.summary import MODIFIED
from experiments.spontaneous_patterns.measures import as_events
from netsim import Events, plots


def events_of(result: Result) -> Events:
    """Return a run's events, as they were measured."""
    sheet, modified = result.network["v1"].sheet, MODIFIED in result.results
    return as_events(result["rates"], sheet, result.parameters, result.summary["seed"], modified)


def overview(result: Result) -> Figure:
    """Draw two events and a kernel, and the correlation patterns and fractures."""
    events, lateral = events_of(result), result.network["lateral"]
    figure, (top, bottom) = plots.panels(2, 3, plots.panel_size(events.sheet))
    cells = events.sheet.positions
    centre, other = (
        tuple(cells[np.square(cells - share * events.sheet.rows).sum(axis=1).argmin()])
        for share in (0.5, 0.3)
    )
    kernel = lateral.incoming(centre)
    plots.show_values(top[0], kernel.sheet, kernel.values, "weight", "Weights onto one cell")
    for index, axes in enumerate(top[1:]):
        events.plot_event(axes, index=index, cmap="gray")
    events.plot(bottom[0], point=centre)
    events.plot(bottom[1], point=other)
    events.plot_fractures(bottom[2])
    return figure


def statistics(result: Result) -> Figure:
    """Draw the maxima of the correlation against distance, and the events' variance."""
    events = events_of(result)
    figure = plots.blank_figure(9.5 if events.long_range else 4.5, 3.6)
    *maxima, variance = figure.subplots(1, 2 if events.long_range else 1, squeeze=False).flat
    for axes in maxima:
        events.plot_maxima(axes)
    events.plot_variance(variance)
    return figure


PLATES = (
    Plate(
        "overview",
        "The weights that one cell receives (a), and two events (b, c). Every cell's correlation "
        "over the events with the cell in green, for two such cells (d, e), and how fast that "
        "pattern changes from one cell to the next (f).",
        overview,
    ),
    Plate(
        "statistics",
        "The local maxima of the correlation patterns against distance, if the sheet is wide "
        "enough; the grey band gives the long-range correlation. Then the variance that the "
        "principal components of the events explain.",
        statistics,
    ),
)
