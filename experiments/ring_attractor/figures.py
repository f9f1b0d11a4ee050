"""The main figure of a run, and Figs 1, 2 and 7-10 of the paper."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments.framework.changes import unless_modified
from experiments.framework.result import Plate, Result
from experiments.ring_attractor import measures, theory_figures
from experiments.ring_attractor.parameters import RESTRICTED
from experiments.shared.spike_figures import show_course, show_raster
from netsim import plots
from netsim.arrays import Array, under
from netsim.maps.orientation_map import OrientationMap, orientation_of
from netsim.maps.plots import show_map

_GRAY = plots.Look("gray")


def _show_start(axes: Axes, result: Result) -> None:
    start, sheet = result["spontaneous/example_initial_rate"][0], result.maps["network"].sheet
    plots.show_values(axes, sheet, start, "rate", "Initial state", _GRAY)


def _show_state(axes: Axes, result: Result, condition: str, trial: int = 0) -> None:
    state = result[f"{condition}/example_total_input"][trial]
    decoded = result[f"{condition}/orientation_deg"][trial]
    title = f"{condition.rpartition('/')[2].capitalize()} state, {decoded:.0f}°"
    plots.show_values(axes, result.maps["network"].sheet, state, "total input", title, _GRAY)


def _show_match(axes: Axes, result: Result, condition: str, at: str = "orientation_deg") -> None:
    raw = result.maps["raw"]
    response, shown = measures.measured_response(raw, result[f"{condition}/{at}"][0])
    match = measures.match(raw, result[f"{condition}/example_total_input"][0], shown)
    kind = "Response of the map" if raw.conditions is None else "Nearest measured map"
    title = f"{kind}, {shown:.0f}° (r = {match:.2f})"
    plots.show_values(axes, raw.sheet, response, "response", title, _GRAY)


def _show_input(axes: Axes, result: Result, condition: str, trial: int = 0) -> None:
    title = "Afferent input"
    if condition.endswith("evoked"):
        title += f", {result[f'{condition}/stimulus_deg'][trial]:.0f}°"
    drive = result[f"{condition}/example_drive"][trial]
    plots.show_values(axes, result.maps["network"].sheet, drive, "input", title, _GRAY)


def _orientation_histogram(axes: Axes, result: Result) -> None:
    orientations = result["spontaneous/orientation_deg"]
    axes.hist(orientations, bins=8, range=(0, 180), edgecolor="white")
    axes.axhline(orientations.size / 8, color="black", linestyle="--")
    axes.set(xlabel="final orientation (deg)", ylabel="trials", xticks=plots.ORIENTATION_TICKS)
    axes.set_title("Spontaneous orientations")


def _error_histogram(axes: Axes, result: Result) -> None:
    errors = result["evoked/error_deg"]
    axes.hist(errors, int(np.clip(errors.size // 25, 10, 100)))
    axes.set(xlabel="decoded minus stimulus (deg)", ylabel="trials")
    axes.set_title(f"Evoked error, SD {errors.std():.2f}°")


def _scatter(axes: Axes, orientation_map: OrientationMap, title: str) -> None:
    z = orientation_map.normalised().cells
    colours = colormaps[plots.ORIENTATION_COLOURS](orientation_of(z) / 180)
    axes.scatter(z.real, z.imag, s=min(6, 8000 / z.size), linewidths=0, c=colours)
    axes.set(xlabel="Re z", ylabel="Im z", aspect="equal", title=title)
    plots.orientation_key(axes)


def _size(result: Result) -> tuple[float, float]:
    return plots.panel_size(result.maps["network"].sheet)


def _overview(result: Result) -> Figure:
    width, height = _size(result)
    figure, (top, spontaneous, evoked) = plots.panels(3, 3, (1.1 * width, 1.05 * height))
    show_map(top[0], result.maps["raw"], "Polar map")
    _orientation_histogram(top[1], result)
    _error_histogram(top[2], result)
    _show_start(spontaneous[0], result)
    _show_input(evoked[0], result, "evoked")
    for axes, condition in ((spontaneous, "spontaneous"), (evoked, "evoked")):
        _show_state(axes[1], result, condition)
        _show_match(axes[2], result, condition)
    return figure


def _polar_map(orientation_map: OrientationMap, title: str) -> Figure:
    figure, (left, right) = plots.panels(1, 2, (5, 3.8))
    show_map(left, orientation_map, title)
    _scatter(right, orientation_map, "Its pixels in the complex plane")
    return figure


def _adjusted_map(result: Result) -> Figure | None:
    adjusted = result.parameters.adjust_isotropy
    return _polar_map(result.maps["network"], "Adjusted polar map") if adjusted else None


def _weights(result: Result) -> Figure:
    used, parameters = result.maps["network"], result.parameters
    sheet, z = used.sheet, used.cells
    distance = np.hypot(*(sheet.positions - sheet.positions.mean(axis=0)).T)
    cell = int(np.argmin(np.where(np.abs(z) >= np.median(np.abs(z)), distance, np.inf)))
    models = [(parameters.j0, parameters.j2, parameters.lateral_width_mm)]
    if sheet.pixel_size and parameters.lateral_width_mm is None:
        models.append((RESTRICTED["j0"], RESTRICTED["j2"], RESTRICTED["lateral_width_mm"]))
    figure, grid = plots.panels(1, len(models), _size(result))
    scale = sheet.pixel_size or 1
    squared = np.square(sheet.offsets(np.array(cell), np.arange(sheet.size))).sum(axis=0) * scale**2
    for axes, (j0, j2, width) in zip(np.atleast_1d(grid), models, strict=True):
        weights, title = j0 + j2 * (z * z[cell].conj()).real, f"$J_0$ = {j0:g}, $J_2$ = {j2:g}"
        if width:
            weights *= np.exp(-squared / (2 * width**2))
            title += rf", $\sigma$ = {width:g} mm"
        plots.show_values(axes, sheet, weights, "coupling W", title)
        axes.plot(*sheet.positions[cell, ::-1] * scale, "k+", markersize=10)
    return figure


def _spontaneous(result: Result) -> Figure:
    figure, axes = plots.panels(2, 2, _size(result))
    _show_start(axes[0, 0], result)
    _show_state(axes[0, 1], result, "spontaneous")
    _show_match(axes[1, 0], result, "spontaneous")
    _orientation_histogram(axes[1, 1], result)
    return figure


def _evoked(result: Result) -> Figure:
    figure, axes = plots.panels(2, 2, _size(result))
    _show_input(axes[0, 0], result, "evoked")
    _show_state(axes[0, 1], result, "evoked")
    _show_match(axes[1, 0], result, "evoked")
    _error_histogram(axes[1, 1], result)
    return figure


def _show_mosaic(axes: Axes, used: OrientationMap, state: Array) -> None:
    patchwork, angles = np.empty(used.sheet.size), []
    for cells in measures.tiles(used):
        orientation = measures.best_response(state[None, cells], used.cells[cells])[1][0]
        patchwork[cells] = used.response(orientation)[cells]
        angles.append(f"{orientation:.0f}°")
    title = f"Best responses by tile: {', '.join(angles)}"
    plots.show_values(axes, used.sheet, patchwork, "response", title, _GRAY)


def _restricted(result: Result) -> Figure | None:
    prefix = "restricted/" if result.parameters.lateral_width_mm is None else ""
    if (examples := result.arrays.get(f"{prefix}spontaneous/example_drive")) is None:
        return None
    rows = [*((f"{prefix}spontaneous", k) for k in range(len(examples))), (f"{prefix}evoked", 0)]
    figure, grid = plots.panels(len(rows), 3, _size(result))
    for axes, (condition, trial) in zip(grid, rows, strict=True):
        _show_input(axes[0], result, condition, trial)
        _show_state(axes[1], result, condition, trial)
        if condition.endswith("evoked"):
            _show_match(axes[2], result, condition, at="stimulus_deg")
        else:
            state = result[f"{condition}/example_total_input"][trial]
            _show_mosaic(axes[2], result.maps["network"], state)
    return figure


def _spikes(result: Result) -> Figure | None:
    if not result.parameters.spiking:
        return None
    used = result.maps["network"]
    figure, grid = plots.panels(2, 3, (4.4, 3.0))
    for (left, middle, right), condition in zip(grid, ("spontaneous", "evoked"), strict=True):
        trial = under(condition, result.arrays)
        show_raster(left, trial["spike_time_ms"], trial["spike_site"], used, condition.capitalize())
        rates = trial["rates"][0] * result.parameters.unit_rate_hz
        plots.show_values(middle, used.sheet, rates, "rate (Hz)", "Counted spikes", _GRAY)
        around = trial.get("stimulus_deg", trial["orientation_deg"])[0]
        show_course(right, trial["course_time_ms"], trial["course_orientation_deg"], around)
        if "stimulus_deg" in trial:
            right.axhline(around, color="black", linestyle="--")
        right.set(xlabel="time (ms)", ylabel="orientation (deg)", title="Decoded from the spikes")
    return figure


PLATES = (
    Plate(
        "overview",
        "(a) The polar map; hue is preference and brightness is selectivity. (b, c) Where all "
        "trials end. (d-f) The first trial with flat input: its start, its end, and the map's "
        "nearest response. (g-i) The first with tuned input: that input, and the same two.",
        _overview,
    ),
    Plate(
        "spikes",
        "The first trial of each kind: some neurons' spikes, sorted by preferred orientation, each "
        "site's mean rate, and the orientation that the spikes encode. Dashed: the stimulus.",
        _spikes,
    ),
    Plate(
        "fig01-polar-map",
        "Fig 1. The map as given; hue is preference and brightness is selectivity.",
        lambda result: _polar_map(result.maps["raw"], "Polar map"),
    ),
    *unless_modified(
        Plate(
            "fig02-weights",
            "Fig 2. The model's coupling from the marked cell (eqs 6, 48).",
            _weights,
        ),
        *theory_figures.PLATES,
    ),
    Plate("fig07-adjusted-map", "Fig 7. The map after the isotropy adjustment.", _adjusted_map),
    Plate(
        "fig08-spontaneous",
        "Fig 8. A spontaneous trial, and where all of them end. Dashed: an even spread.",
        _spontaneous,
    ),
    Plate(
        "fig09-evoked",
        "Fig 9. An evoked trial, and the error of all of them in real degrees. Doubled angles give "
        "twice the SD.",
        _evoked,
    ),
    Plate(
        "fig10-restricted",
        "Fig 10. With local connections, noise leads to a mosaic of responses to different "
        "orientations, and a tuned input (last three panels) to one.",
        _restricted,
    ),
)
