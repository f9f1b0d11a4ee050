"""The spikes of a population, and their statistics."""

from typing import TYPE_CHECKING, Any

import brian2
import numpy as np
from brian2 import Hz, ms, second

from netsim.arrays import Array, ArrayLike, read_only
from netsim.checks import finite_array, whole
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.maps.orientation_map import orientation_of
from netsim.simulation.network import Network
from netsim.simulation.parts import seconds
from populations.cells.population import Population
from populations.conductance.neurons import in_units
from populations.inspection.columns import preferences

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_ROUNDING = 1e-9  # seconds; a spike on the edge of a window belongs to the later one


class SpikeTrains:
    """The spikes of some neurons from `start` up to `stop`. Results are arrays without units.

    `record_spikes` makes them from a network.

    Parameters
    ----------
    neurons, times
        For each spike its neuron and its time, such as ``monitor.i`` and ``monitor.t``. Spikes
        outside the interval are left out.
    size
        The number of neurons, silent ones included.
    start, stop
        The interval in which they were watched.
    preferences
        Each neuron's preferred orientation in degrees, by which `plot` sorts them.

    Attributes
    ----------
    neurons, times : ndarray
        In order of time, which is in seconds.
    start, stop : float
        In seconds.

    Examples
    --------
    >>> spikes = SpikeTrains([0, 0, 0, 1], [100, 200, 500, 300] * ms, size=3, stop=1 * second)
    >>> spikes.rates()
    array([3., 1., 0.])
    >>> spikes.interval_cv()
    array([0.5, nan, nan])
    """

    def __init__(
        self,
        neurons: ArrayLike,
        times: brian2.Quantity,
        *,
        size: int,
        stop: brian2.Quantity,
        start: brian2.Quantity = 0 * second,
        preferences: ArrayLike | None = None,
    ) -> None:
        self.size = whole("size", size)
        self.start, self.stop = in_units("start", start, ms), in_units("stop", stop, ms)
        if self.stop <= self.start:
            raise ParameterError(f"stop is {stop!r}, but must come after start, {start!r}.")
        if not brian2.have_same_dimensions(times, ms):
            raise ParameterError("times must have a unit, such as monitor.t or times * brian2.ms.")
        cells, moments = finite_array("neurons", neurons), finite_array("times", times)
        valid = (cells >= 0) & (cells < self.size) & (cells == np.floor(cells))
        if cells.ndim != 1 or cells.shape != moments.shape or not valid.all():
            raise ParameterError(
                f"There are {cells.size:,} neurons for {moments.size:,} times. Give one for each "
                f"spike, as a whole number from 0 to {self.size - 1}."
            )
        inside = (moments >= self.start - _ROUNDING) & (moments < self.stop - _ROUNDING)
        order = np.flatnonzero(inside)[np.argsort(moments[inside], kind="stable")]
        self.neurons, self.times = read_only(cells[order].astype(int)), read_only(moments[order])
        self.preferences = None if preferences is None else finite_array("preferences", preferences)
        if self.preferences is not None and self.preferences.shape != (self.size,):
            raise ParameterError(
                f"preferences has shape {self.preferences.shape}. Give one for each of the "
                f"{self.size:,} neurons."
            )

    def __len__(self) -> int:
        return self.times.size

    def __repr__(self) -> str:
        return (
            f"<SpikeTrains: {len(self):,} spikes of {self.size:,} neurons, from {self.start:g} to "
            f"{self.stop:g} s>"
        )

    def between(
        self, start: brian2.Quantity | None = None, stop: brian2.Quantity | None = None
    ) -> "SpikeTrains":
        """Return the spikes of a shorter interval, in the network's time."""
        first = self.start if start is None else in_units("start", start, ms)
        last = self.stop if stop is None else in_units("stop", stop, ms)
        if first < self.start - _ROUNDING or last > self.stop + _ROUNDING:
            raise ParameterError(
                f"The interval from {first:g} to {last:g} s was not recorded. Stay within "
                f"{self.start:g} to {self.stop:g} s."
            )
        return SpikeTrains(
            self.neurons,
            self.times * second,
            size=self.size,
            start=first * second,
            stop=last * second,
            preferences=self.preferences,
        )

    def rates(self) -> Array:
        """Return each neuron's mean rate, in hertz."""
        return np.bincount(self.neurons, minlength=self.size) / (self.stop - self.start)

    def _windows(self, window: brian2.Quantity, fewest: int, each: int) -> tuple[Array, int]:
        """Return the window of each spike that falls in a whole one, and how many there are."""
        width, duration = seconds("window", window), self.stop - self.start
        if (count := int((duration + _ROUNDING) / width)) < fewest:
            raise ParameterError(
                f"window is {width * 1e3:g} ms, but {fewest} must fit into the {duration * 1e3:g} "
                "ms that were recorded. Shorten it, or record for longer."
            )
        require_memory(16 * count * each, f"Counting in {count:,} windows", "Lengthen them.")
        windows = ((self.times - self.start + _ROUNDING) / width).astype(int)
        return windows[windows < count], count

    def counts(self, window: brian2.Quantity) -> Array:
        """Count spikes in consecutive windows, without a partial last; shape (windows, neurons)."""
        windows, count = self._windows(window, 1, self.size)
        places = windows * self.size + self.neurons[: windows.size]
        return np.bincount(places, minlength=count * self.size).reshape(count, self.size)

    def interval_cv(self, fewest: int = 3) -> Array:
        """Return the SD over the mean of each neuron's intervals: 0 for a clock, 1 for Poisson.

        It is NaN for a neuron with less than `fewest` spikes. Few intervals give too low a value.
        """
        order = np.argsort(self.neurons, kind="stable")
        same = np.diff(self.neurons[order]) == 0
        intervals, owners = np.diff(self.times[order])[same], self.neurons[order][1:][same]
        counts = np.bincount(owners, minlength=self.size)
        counts = np.where(counts + 1 >= whole("fewest", fewest, minimum=3), counts, np.nan)
        means = np.bincount(owners, intervals, self.size) / counts
        squares = np.bincount(owners, (intervals - means[owners]) ** 2, self.size)
        return np.sqrt(squares / counts) / np.where(means > 0, means, np.nan)

    def fano_factor(self, window: brian2.Quantity) -> Array:
        """Return the variance over the mean of each neuron's `counts`; NaN if it is silent."""
        self._windows(window, 2, self.size)
        counts = self.counts(window)
        return counts.var(axis=0) / np.where(counts.any(axis=0), counts.mean(axis=0), np.nan)

    def synchrony(self, window: brian2.Quantity = 2 * ms) -> float | None:
        """Return the SD over the mean of all neurons' summed count; None without spikes.

        Independent Poisson neurons give ``1 / sqrt(mean count)``, so compare like with like.
        """
        windows, count = self._windows(window, 2, 1)
        totals = np.bincount(windows, minlength=count)
        return float(totals.std() / totals.mean()) if windows.size else None

    def f1(self, frequency: brian2.Quantity) -> Array:
        """Return the amplitude, in hertz, of each neuron's rate at `frequency`, in whole cycles."""
        if not (hertz := in_units("frequency", frequency, Hz, least=0)):
            raise ParameterError("frequency is 0. For the mean rate, use rates().")
        cycles, count = self._windows(second / hertz, 1, 0)
        neurons, phases = self.neurons[: cycles.size], 2 * np.pi * hertz * self.times[: cycles.size]
        sums = [np.bincount(neurons, wave(phases), self.size) for wave in (np.cos, np.sin)]
        return 2 * np.hypot(*sums) * hertz / count

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = False,
    ) -> "Axes":
        """Draw a raster, sorted and coloured by preferred orientation if that is known.

        `vmin` and `vmax` limit the vertical axis, in degrees or else neurons. The colour map
        `cmap` runs along it. Without either preferences or `cmap`, the spikes are black.
        """
        from netsim import plots

        look, ax = plots.Look(cmap, vmin, vmax, colorbar), plots.user_axes(ax)
        if self.preferences is not None:
            plots.show_spikes(ax, self.times * 1e3, self.preferences[self.neurons], look)
        else:
            look = look.or_else(vmin=-0.5, vmax=self.size - 0.5)
            colours = {"c": self.neurons, **look.options} if cmap else {"c": "black"}
            dots = ax.scatter(self.times * 1e3, self.neurons, s=1.5, linewidths=0, **colours)
            ax.set(xlabel="time (ms)", ylabel="neuron", ylim=(look.vmin, look.vmax))
            if cmap and colorbar:
                plots.colour_key(ax, dots, label="neuron")
        ax.set_xlim(self.start * 1e3, self.stop * 1e3)
        return ax

    def to_neo(self) -> list[Any]:
        """Return a ``neo.SpikeTrain`` for each neuron. This needs the extra ``v1-netsim[neo]``."""
        try:
            import neo
        except ImportError:
            raise ParameterError(
                "Exporting to Neo needs that package: pip install 'v1-netsim[neo]'."
            ) from None
        order = np.argsort(self.neurons, kind="stable")
        ends = np.bincount(self.neurons, minlength=self.size).cumsum()
        trains = np.split(np.maximum(self.times[order], self.start), ends[:-1])
        interval = {"units": "s", "t_start": self.start, "t_stop": self.stop}
        found = [neo.SpikeTrain(times, neuron=k, **interval) for k, times in enumerate(trains)]
        if self.preferences is not None:
            for train, degrees in zip(found, self.preferences.tolist(), strict=True):
                train.annotate(orientation_deg=degrees)
        return found


def record_spikes(
    network: Network, duration: brian2.Quantity, *populations: Population
) -> dict[str, SpikeTrains]:
    """Run a network, and return the spikes of `populations`, or of all that fire, by name.

    Examples
    --------
    >>> from netsim import Sheet
    >>> from populations import ConductanceLIF
    >>> cells = ConductanceLIF(Sheet(2))
    >>> cells.group.drive = [0, 0, 30, 30]
    >>> record_spikes(Network(cells), 100 * ms)["v1"].rates() > 0
    array([False, False,  True,  True])
    """
    seconds("The duration", duration)
    if not isinstance(network, Network):
        raise ParameterError(f"record_spikes needs a netsim Network, not {network!r}.")
    parts = network.parts.values()
    firing = [x for x in parts if isinstance(x, Population) and "spike" in x.group.events]
    if strangers := [x for x in populations if x not in firing] or ([] if firing else [network]):
        raise ParameterError(
            f"There are no spikes of {getattr(strangers[0], 'name', strangers[0])!r} to record. "
            f"The network's spiking populations are: {', '.join(x.name for x in firing) or 'none'}."
        )
    chosen = {cells.name: cells for cells in populations or firing}
    degrees = {
        name: np.resize(orientation_of(preferences(cells)), cells.size)
        for name, cells in chosen.items()
        if cells.orientation_map is not None
    }
    monitors = {
        name: brian2.SpikeMonitor(cells.group, name=f"{name}_recorded_spikes")
        for name, cells in chosen.items()
    }
    start = network.t
    network.add(*monitors.values())
    try:
        network.run(duration, level=1)
    finally:
        network.remove(*monitors.values())
    return {
        name: SpikeTrains(
            monitor.i[:],
            monitor.t[:],
            size=chosen[name].size,
            start=start,
            stop=network.t,
            preferences=degrees.get(name),
        )
        for name, monitor in monitors.items()
    }
