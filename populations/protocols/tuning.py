"""Measure tuning with gratings that stand still, and are shown at one phase after another."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Array, ArrayLike, Arrays
from netsim.checks import one_of, whole
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.maps.orientation_map import OrientationMap
from netsim.sheet import Cell, Sheet
from netsim.simulation.network import Network
from netsim.streams import stream
from populations.cells.input_sheet import InputSheet
from populations.cells.patterns import sampled
from populations.cells.population import Population
from populations.cells.stimuli import Frames, Gratings
from populations.projections.afferents import Afferents
from populations.protocols import settling
from populations.protocols.curves import (
    COMPONENTS,
    Measurement,
    cell_table,
    draw_curves,
    few,
    stronger_component,
)
from populations.protocols.rig import VALUES_IN_A_BATCH, Rig, callers_names
from populations.protocols.seams import seam_places
from populations.vision.tuned_input import TunedInput

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_FREQUENCIES = 5


@dataclass(frozen=True, eq=False)
class Tuning(Measurement):
    """The response of each cell to each grating, in the unit of the recorded variable.

    Attributes
    ----------
    orientations, wavelengths
        Of the gratings, in degrees and in the LGN's units.
    amplitudes
        Each cell's `f1` or its `f0`; shape (orientations, wavelengths, cells).
    hold
        The LGN steps for which each phase of a grating was shown.
    settled
        Whether the cells reach their final response in that time, to within 1% or their noise.
    f0
        The mean response over a grating's phases, less the response to a blank screen. It is
        negative where a grating suppresses a cell. The shape is that of `amplitudes`.
    f1
        The amplitude with which the response follows a grating's phase, in the same shape.
    phases
        The phase that gives the peak of that modulation, in degrees from 0 to 360, in the same
        shape. It is that of a `DriftingGrating` whose position is the cell's.
    label
        What was recorded.
    """

    sheet: Sheet
    orientations: Array
    wavelengths: Array
    amplitudes: Array
    hold: int = 1
    settled: bool = True
    f0: Array | None = None
    f1: Array | None = None
    phases: Array | None = None
    label: str = "response"

    @cached_property
    def responses(self) -> Array:
        """The root mean square over wavelengths; shape (orientations, cells).

        The squares keep their sign, so suppression does not count as a response.
        """
        squares = np.mean(self.amplitudes * np.abs(self.amplitudes), axis=1)
        return np.sign(squares) * np.sqrt(np.abs(squares))

    def curve(self, cell: Cell) -> Array:
        """Return one cell's response to each orientation."""
        return self.responses[:, self.sheet.index(cell)]

    @cached_property
    def orientation_map(self) -> OrientationMap:
        """The vector sum of the responses, which are kept as its conditions."""
        return OrientationMap.from_conditions(
            self.sheet.to_image(self.responses),
            self.orientations,
            pixel_size=self.sheet.pixel_size,
            periodic=self.sheet.periodic,
        )

    def table(self) -> Arrays:
        """Return a row for each orientation, wavelength and cell."""
        shown = {
            "orientation": self.orientations[:, None, None],
            "wavelength": self.wavelengths[:, None],
        }
        found = {"response": self.amplitudes, "f0": self.f0, "f1": self.f1, "phase": self.phases}
        known = {name: values for name, values in found.items() if values is not None}
        return cell_table(self.sheet, np.arange(self.sheet.size), shown | known)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        cells: Cell | ArrayLike | None = None,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
        **style: Any,
    ) -> "Axes":
        """Draw the curves of some `cells`, by default a few. `style` goes to ``ax.plot``.

        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        chosen = self.sheet.cells(few(np.arange(self.sheet.size)) if cells is None else cells)
        ax = draw_curves(
            ax, self.orientations, self.responses[:, chosen], self.sheet, chosen, look, style
        )
        ax.set(
            xlabel="orientation (deg)", ylabel=plots.literal(self.label), xticks=range(0, 181, 45)
        )
        return ax

    def pictures(self) -> list[Callable[["Axes"], object]]:
        """List the curves and the map."""
        return [self.plot, self.orientation_map.plot]


def measure_tuning(
    network: Network,
    lgn: InputSheet,
    population: Population,
    *,
    orientations: int = 8,
    wavelengths: ArrayLike | None = None,
    phases: int = 16,
    hold: int | None = None,
    variable: str = "rate",
    component: str = "auto",
    namespace: Mapping[str, Any] | None = None,
) -> Tuning:
    """Show gratings with learning frozen, and then put the network back as it was.

    A probe first finds how long the cells take to settle. Spiking, noisy and oscillating cells are
    then averaged over time, for 2 s of each grating. On a torus the gratings are those of an open
    sheet, shown several times so that each cell sees them without a seam.

    Parameters
    ----------
    network, lgn, population
        The network, the LGN that sees the gratings, and the cells to record from.
    orientations, phases
        How many of each, evenly spaced.
    wavelengths
        In the LGN's units. By default five, from twice the arbor's width down to 0.4 of it.
    hold
        LGN steps for each phase. By default as long as the cells take to settle, and at least the
        LGN's own hold, five time constants ``tau``, and 30 steps with recurrent connections. If it
        is given, noisy cells are averaged over its second half.
    variable
        What to record, such as ``"afferents_on_input"``. ``"spike_count"`` gives spikes per
        second, and is the default for neurons that have no ``rate``.
    component
        ``"f1"`` is the modulation of the response by a grating's phase, and ``"f0"`` its mean above
        the response to a blank screen. ``"auto"`` takes for each cell the one with the higher peak:
        F1 for linear and simple cells, and F0 for complex cells.
    namespace
        For names in your own equations; by default the caller's variables.

    Raises
    ------
    ParameterError
        If the cells keep drifting, and no `hold` is given.
    """
    rig = Rig(network, lgn, [population], variable, callers_names(namespace))
    if isinstance(lgn, TunedInput):
        raise ParameterError(
            f"{lgn.name!r} is a TunedInput, which knows no wavelength or phase. Use "
            "measure_direction_tuning."
        )
    one_of("component", component, COMPONENTS)
    gratings = Gratings(
        np.linspace(0, 180, whole("orientations", orientations, minimum=3), endpoint=False),
        _wavelengths(network, lgn) if wavelengths is None else wavelengths,
        whole("phases", phases, minimum=3),
    )
    hold = None if hold is None else whole("hold", hold)
    opened = Sheet(*lgn.sheet.shape, density=lgn.sheet.density)
    shortest = settling.shortest_hold(rig, lgn.hold)
    found = settling.Settling(shortest, noisy=True)
    if not rig.is_spiking:
        probe = partial(rig.record_images, _plaids(gratings, opened))
        found = (
            settling.settling(probe, shortest)
            if hold is None
            else settling.settling_in(probe, hold)
        )
    if hold is None:
        if found.steps is None:
            raise ParameterError(
                f"{rig} still drifts after {settling.PROBE_STEPS[1]:,} LGN steps of one pattern, "
                "so it has no steady tuning. Give hold, the LGN steps for each grating, to record "
                "it after that time."
            )
        window = rig.steps(settling.AVERAGING_TIME / phases)
        hold, averaged = (found.steps + window, window) if found.noisy else (found.steps, 1)
    else:
        averaged = max(hold // rig.frame // 2, 1) * rig.frame if found.noisy else 1
    settled = found.steps is not None and found.steps <= hold
    if not settled:
        warnings.warn(
            f"{rig} has not settled when it is recorded, so this is its tuning after hold={hold} "
            "LGN steps. Give a longer hold for the steady tuning.",
            stacklevel=2,
        )

    show, seams = (
        partial(rig.record_images, hold=hold, averaged=averaged),
        seam_places(lgn, population),
    )
    f0, f1 = _harmonics(show, gratings, opened, seams)
    cycles = gratings.frequencies(opened) @ _places(lgn.sheet, population.sheet, seams).T
    best = np.where(f1 == 0, np.nan, (np.angle(f1, deg=True) - 360 * cycles) % 360 % 360)
    amplitudes = stronger_component(f0, f1 := np.abs(f1), component)
    shown = gratings.orientations, gratings.wavelengths
    return Tuning(population.sheet, *shown, amplitudes, hold, settled, f0, f1, best, rig.label)


def _places(image: Sheet, cells: Sheet, seams: Array) -> Array:
    """Return each cell's row and column in an image that begins at its seam; shape (cells, 2)."""
    places = np.transpose([image.places(cells, axis)[cells.positions[:, axis]] for axis in (0, 1)])
    return (places - seams + 0.5) % image.shape - 0.5 if image.periodic else places


def _harmonics(
    show: Callable[[Array], Array], gratings: Gratings, sheet: Sheet, seams: Array
) -> tuple[Array, Array]:
    """Return F0 and the complex F1, each of shape (orientations, wavelengths, cells).

    The gratings are drawn on the open `sheet`, and shifted round to each cell's place in `seams`.
    """
    count, phases = len(gratings), gratings.shape[2]
    require_memory(24 * count * sheet.size, f"Drawing {count:,} gratings", "Use fewer.")
    images = sheet.to_image(
        sampled(gratings.patterns(sheet), sheet.size, count, stream(0, "unused"))
    )
    places, which = np.unique(seams, axis=0, return_inverse=True)
    responses = np.zeros((count, len(seams)))
    at_once = max(VALUES_IN_A_BATCH // (count * max(sheet.size, len(seams))), 1)
    for first in range(0, len(places), at_once):  # starting a batch costs many steps
        shifted = [np.roll(images, place, axis=(1, 2)) for place in places[first : first + at_once]]
        shown = show(np.concatenate([*shifted, np.zeros((phases, *sheet.shape))]))[:, 0]
        evoked = shown[:-phases] - shown[-phases:].mean(axis=0)  # less the blank screens
        for offset in range(len(shifted)):
            cells = which.ravel() == first + offset
            responses[:, cells] = evoked[offset * count :][:count, cells]
    by_phase = responses.reshape(*gratings.shape, -1)
    wave = np.exp(2j * np.pi * np.arange(phases) / phases) * 2 / phases
    return by_phase.mean(axis=2), wave @ by_phase


def record_responses(
    network: Network,
    lgn: InputSheet,
    population: Population,
    variable: str,
    namespace: Mapping[str, Any],
    patterns: Gratings | Frames,
    interval: int,
    samples: int = 1,
    averaged: int = 1,
) -> Array:
    """Record `samples` times from each pattern, `interval` LGN steps apart.

    A sample is the mean over the last `averaged` of those steps, and for ``spike_count`` the spikes
    per second in them. The result has shape (patterns, samples, cells).
    """
    rig = Rig(network, lgn, [population], variable, namespace)
    return rig.record_patterns(patterns, interval, samples, averaged)


def _plaids(gratings: Gratings, sheet: Sheet) -> Array:
    """Return a plaid of all the gratings, which stirs every mode that they do, in three phases."""
    cycles = gratings.frequencies(sheet).reshape(-1, 2) @ sheet.positions.T
    cycles += stream(0, "probe").random((len(cycles), 1))
    plaids = [np.cos(2 * np.pi * (cycles - phase / 3)).sum(axis=0) for phase in range(3)]
    return sheet.to_image(plaids / np.sqrt(len(cycles)))


def _wavelengths(network: Network, lgn: InputSheet) -> Array:
    radii = [
        part.radius * lgn.sheet.cells_per_unit
        for part in network.parts.values()
        if isinstance(part, Afferents) and part.lgn is lgn
    ]
    side = max(lgn.sheet.shape)
    longest = min(4 * max(radii, default=side) + 2, 2 * side)
    return (
        np.unique(np.maximum(longest / np.arange(1, _FREQUENCIES + 1), 2.5))[::-1]
        / lgn.sheet.cells_per_unit
    )
