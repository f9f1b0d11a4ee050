"""What a comparison reads from each kind of run, and how it draws it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from experiments.framework.result import Result
from experiments.shared.size_figures import show_size_curves
from experiments.shared.spike_figures import show_course, show_input_raster, show_raster
from experiments.tools.comparing.versions import EXCITATORY_INHIBITORY
from netsim import plots
from netsim.arrays import Array, under
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap, orientation_difference, orientation_of
from netsim.maps.plots import show_map

NEURON_NAMES = {"rate": "Rate", "poisson": "Poisson", "lif": "LIF", EXCITATORY_INHIBITORY: "E-I"}

_CONDUCTANCE_MODELS = ("ei-ring", "stdp-fields")


def kind_of(result: Result) -> tuple[str | None, int | None]:
    """Return a run's kind of neuron and their number at each site, as far as it has them."""
    parameters = result.summary["parameters"]
    if result.summary["experiment"] in _CONDUCTANCE_MODELS:
        return EXCITATORY_INHIBITORY, parameters.get("excitatory_per_site", 1)
    neuron = parameters.get("neuron")
    return neuron, None if neuron in ("rate", None) else parameters.get("neurons_per_site")


def _own_map(result: Result) -> OrientationMap | None:
    return next(iter(result.maps.values()), None)


class Reading(ABC):
    """One run of a comparison. `reference` is the first run's, or this one if it is that."""

    state: str
    """What `states` are, in words."""
    error_label = "rms difference from the first map (deg)"
    independent_errors = has_course = has_raster = False

    def __init__(self, result: Result, reference: "Reading | None") -> None:
        self.result, self.reference, self.map = result, reference or self, _own_map(result)
        self.neuron, self.per_site = kind_of(result)
        self.name = NEURON_NAMES.get(str(self.neuron), self.neuron) or result.summary["experiment"]
        self.label = f"{self.name}" + (f", K = {self.per_site}" if self.per_site else "")

    @property
    @abstractmethod
    def states(self) -> Array:
        """What is correlated with the reference's; shape (samples, values)."""

    @property
    def unlike(self) -> str:
        """Why the `states` cannot be correlated with the reference's, if they cannot."""
        return ""

    @property
    def errors(self) -> Array | None:
        """Errors of orientation, in degrees."""
        if not _Maps.suits(self.result, self.reference.result):
            return None
        assert self.map and self.reference.map
        return orientation_difference(
            *(orientation_of(x.cells) for x in (self.map, self.reference.map))
        )

    def measures(self) -> dict[str, Any]:
        """Return the columns of the table that only some kinds of run have."""
        return {}

    def own_columns(self) -> dict[str, Any]:
        """Return the columns that only a table of this kind of run has."""
        return {}

    def draw_state(self, axes: Axes) -> None:
        """Draw where the run ended."""
        assert self.map
        show_map(axes, self.map, self.label)

    def draw_raster(self, axes: Axes) -> None:  # noqa: B027
        """Draw some of the run's spikes, if it `has_raster`."""

    def draw_course(self, axes: Axes, colour: str) -> None:  # noqa: B027
        """Add the run's line to the panel of orientation over time, if it `has_course`."""


class _EvokedReading(Reading):
    """Evoked trials on a given map."""

    state, error_label = "the evoked pattern", "rms error from the stimulus (deg)"
    independent_errors = has_course = True

    def __init__(self, result: Result, reference: Reading | None) -> None:
        super().__init__(result, reference)
        self._evoked, self._map = under("evoked", result.arrays), result.maps["network"]
        self.has_raster = "spike_time_ms" in self._evoked
        other = self.reference.result.maps["network"]
        if not np.array_equal(self._map.z, other.z, equal_nan=True):
            raise ParameterError("The runs are on different maps. Run them on the same one.")

    @staticmethod
    def suits(result: Result, first: Result) -> bool:
        needed = {"evoked/rates", "evoked/course_time_ms", "evoked/error_deg"}
        return all(needed <= run.arrays.keys() and "network" in run.maps for run in (result, first))

    @property
    def states(self) -> Array:
        return self._evoked["rates"]

    @property
    def unlike(self) -> str:
        theirs = self.reference.result["evoked/stimulus_deg"]
        if all(a == b for a, b in zip(self._evoked["stimulus_deg"], theirs, strict=False)):
            return ""
        return "it saw different stimuli. Give the runs one seed, or one stimulus_deg"

    @property
    def errors(self) -> Array:
        return self._evoked["error_deg"]

    def measures(self) -> dict[str, Any]:
        evoked, spontaneous = (self.result.results[key] for key in ("evoked", "spontaneous"))
        if self.neuron == EXCITATORY_INHIBITORY:
            hertz, modulation = self.states.mean(), spontaneous["trial_modulation"]
        else:
            hertz, mean = evoked.get("mean_rate_hz"), spontaneous["mean_rate"]
            modulation = spontaneous["map_amplitude"] / mean if mean else None
        return {
            "mean_rate": evoked.get("mean_rate"),
            "mean_rate_hz": hertz,
            "spontaneous_modulation": modulation,
            **(self._firing() if self.has_raster else {}),
        }

    def _firing(self) -> dict[str, Any]:
        """Measure the spikes that the first trial keeps, over its last two thirds."""
        from brian2 import ms

        from experiments.ei_ring.measures import median_cv
        from populations import SpikeTrains

        parameters = self.result.summary["parameters"]
        end = parameters.get("trial_ms", parameters["duration_ms"]) * ms
        sites, times = self._evoked["spike_site"], self._evoked["spike_time_ms"] * ms
        spikes = SpikeTrains(sites, times, size=self._map.sheet.size, start=end / 3, stop=end)
        if not len(spikes) or end < 6 * ms:
            return {}
        return {
            "interval_cv": median_cv(spikes),
            "synchrony": spikes.synchrony(2 * ms),
            "chance_synchrony": spikes.counts(2 * ms).sum(axis=1).mean() ** -0.5,
        }

    def draw_state(self, axes: Axes) -> None:
        in_hertz = self.neuron == EXCITATORY_INHIBITORY
        same_unit = in_hertz == (self.reference.neuron == EXCITATORY_INHIBITORY)
        highest = (self.reference if same_unit else self).states[0].max()
        scale, label = plots.Look("gray", 0, max(highest, 0)), "rate" + " (Hz)" * in_hertz
        plots.show_values(axes, self._map.sheet, self.states[0], label, self.label, scale)

    def draw_raster(self, axes: Axes) -> None:
        times, sites = self._evoked["spike_time_ms"], self._evoked["spike_site"]
        show_raster(axes, times, sites, self._map, self.label)

    def draw_course(self, axes: Axes, colour: str) -> None:
        trial, stimulus = self._evoked, self._evoked["stimulus_deg"][0]
        times, decoded = trial["course_time_ms"], trial["course_orientation_deg"]
        show_course(axes, times, decoded, stimulus, color=colour, label=self.label)
        if self.reference is self:
            axes.axhline(stimulus, color="0.5", linestyle="--", label="stimulus")
            axes.set(xlabel="time (ms)", ylabel="orientation (deg)", title="Decoded orientation")


class _Growth(Reading):
    """Maps that grow from LGN activity, on the same synapses."""

    state, has_course = "the ON minus OFF weights", True

    def __init__(self, result: Result, reference: Reading | None) -> None:
        super().__init__(result, reference)
        self.has_raster = "lgn/spike_time_ms" in result.arrays

    @staticmethod
    def suits(result: Result, first: Result) -> bool:
        ours, theirs = (run.arrays.get("stages/afferents_on/w") for run in (result, first))
        if ours is None or theirs is None or not _Maps.suits(result, first):
            return False
        # A rule may store the synapses in an order of its own.
        alike = result.summary["experiment"] == first.summary["experiment"]
        return alike and ours.shape[1:] == theirs.shape[1:] and "stages/z" in result.arrays

    @property
    def states(self) -> Array:
        off = self.result.arrays.get("stages/afferents_off/w")
        return self.result["stages/afferents_on/w"][-1:] - (0 if off is None else off[-1:])

    @property
    def errors(self) -> Array:
        ours, theirs = (item.result["stages/z"][-1] for item in (self, self.reference))
        return orientation_difference(orientation_of(ours), orientation_of(theirs))

    def measures(self) -> dict[str, Any]:
        return {"mean_rate_hz": self.result.results.get("lgn", {}).get("mean_rate_hz")}

    def draw_raster(self, axes: Axes) -> None:
        show_input_raster(axes, self.result, f"ON cells: {self.label}")

    def draw_course(self, axes: Axes, colour: str) -> None:
        final = self.reference.result["stages/z"][-1]
        cell = int(np.abs(final).argmax())
        times, preferred = (
            self.result["stages/time"],
            orientation_of(self.result["stages/z"][:, cell]),
        )
        around = float(orientation_of(final[cell]))
        show_course(axes, times, preferred, around, color=colour, label=self.label, marker=".")
        axes.set(xlabel="time of development", ylabel="preferred orientation (deg)")
        axes.set_title(f"Cell {cell}, the most selective in the first map")


class _SizeTuning(Reading):
    """The responses of E cells to gratings of growing size."""

    state = "the size tuning"

    @staticmethod
    def suits(result: Result, first: Result) -> bool:
        return all({"size_deg", "excitatory/rate_hz"} <= x.arrays.keys() for x in (result, first))

    @property
    def states(self) -> Array:
        return self.result["excitatory/rate_hz"]

    @property
    def unlike(self) -> str:
        ours, theirs = (
            (x["cells"], x["size_deg"], x.maps["network"].cells)
            for x in (self.result, self.reference.result)
        )
        if all(map(np.array_equal, ours, theirs)):
            return ""
        return "it has other cells or sizes. Give the runs one map, one seed and as many cells"

    @property
    def errors(self) -> None:
        return None

    def measures(self) -> dict[str, Any]:
        return {"mean_rate_hz": self.states.mean()}

    def own_columns(self) -> dict[str, Any]:
        found = self.result.results["excitatory"]
        return {x: found[x] for x in ("suppression_index", "summation_field_deg", "peak_rate_hz")}

    def draw_state(self, axes: Axes) -> None:
        show_size_curves(axes, self.result["size_deg"], self.states, "C3")
        if self.reference is not self:
            first = self.reference
            axes.plot(first.result["size_deg"], first.states.mean(axis=0), "k--", label=first.label)
            axes.legend(fontsize="small")
        axes.set(ylabel="E rate (Hz)", title=self.label)


class _Rates(Reading):
    """Runs that have an array of rates with one name and as many cells."""

    def __init__(self, result: Result, reference: Reading | None, array: str) -> None:
        super().__init__(result, reference)
        self._array, self.state = array, f"the array {array}"

    @staticmethod
    def shared(results: Sequence[Result]) -> str | None:
        """Return the name of the first array of rates that all have."""
        for name, first in sorted(results[0].arrays.items()):
            last = name.rpartition("/")[2].split("_")
            if {"rate", "rates"} & set(last) and "initial" not in last and first.ndim:
                arrays = [result.arrays.get(name, np.empty(0)) for result in results]
                alike = all(x.size and x.shape[-1:] == first.shape[-1:] for x in arrays)
                if alike and first.shape[-1] > 1 and all(x.dtype.kind in "iuf" for x in arrays):
                    return name
        return None

    @property
    def states(self) -> Array:
        rates = self.result[self._array]
        return rates.reshape(-1, rates.shape[-1])

    def measures(self) -> dict[str, Any]:
        return {"mean_rate_hz" if self._array.endswith("_hz") else "mean_rate": self.states.mean()}

    def draw_state(self, axes: Axes) -> None:
        rates = self.states[0]
        if self.map and self.map.sheet.size == rates.size:
            plots.show_values(axes, self.map.sheet, rates.astype(float), self._array, self.label)
        else:
            axes.plot(rates, ".")
            axes.set(xlabel="cell", ylabel=self._array, title=self.label)


class _Maps(Reading):
    """Runs whose own maps lie on the same cells."""

    state = "the map"

    @staticmethod
    def suits(result: Result, first: Result) -> bool:
        ours, theirs = _own_map(result), _own_map(first)
        return bool(ours and theirs and np.array_equal(ours.sheet.mask, theirs.sheet.mask))

    @property
    def states(self) -> Array:
        assert self.map
        return np.concatenate([self.map.cells.real, self.map.cells.imag])[None]


def read(results: Sequence[Result]) -> list[Reading]:
    """Read runs in the closest way that suits them all."""
    first = results[0]
    make: Callable[[Result, Reading | None], Reading]
    if all(_EvokedReading.suits(result, first) for result in results):
        make = _EvokedReading
    elif all(_Growth.suits(result, first) for result in results):
        make = _Growth
    elif all(_SizeTuning.suits(result, first) for result in results):
        make = _SizeTuning
    elif array := _Rates.shared(results):
        make = partial(_Rates, array=array)
    elif all(_Maps.suits(result, first) for result in results):
        make = _Maps
    else:
        raise ParameterError(
            "The runs have neither a map of the same cells in common, nor an array that is named "
            "like 'rates' and has as many cells. Read their results with Result.load."
        )
    reference = make(first, None)
    readings: list[Reading] = [reference, *(make(result, reference) for result in results[1:])]
    if len({item.label for item in readings}) < len(readings):
        for number, item in enumerate(readings, 1):
            item.label = f"{item.label}, run {number}"
    return readings
