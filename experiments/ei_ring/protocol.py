"""Spontaneous and evoked trials of the E-I ring."""

from functools import cached_property
from typing import Any

import numpy as np
from brian2 import ms, second

from experiments.ei_ring import measures
from experiments.ei_ring.account import ACCOUNT
from experiments.ei_ring.figures import PLATES
from experiments.ei_ring.model import build_network
from experiments.ei_ring.parameters import EIRingParameters
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from experiments.ring_attractor.maps import stand_in_map
from experiments.shared.watching import RASTER_NEURONS
from netsim.arrays import Array, Arrays, prefixed, under
from netsim.checks import finite, positive
from netsim.maps.orientation_map import OrientationMap, orientation_difference, orientation_of
from netsim.simulation.network import Network
from netsim.simulation.parts import view
from populations import SpikeTrains, record_spikes

_COURSE_MS = 50.0  # between samples of the decoded orientation


class EIRing(Experiment[EIRingParameters]):
    """Conductance-based E and I neurons whose sparse wiring follows an orientation map.

    This is our own model, and no paper's. It asks whether the attractor of `RingAttractor`
    survives irregular spiking. The network holds the populations ``v1`` (E) and ``inhibitory``,
    a ``<population>_background`` for each, and the projections ``lateral``, ``v1_to_inhibitory``,
    ``inhibitory_to_v1`` and ``inhibitory_lateral``. Without a map, one is made from the seed.

    Examples
    --------
    >>> ring = EIRing(excitatory_inputs=40, inhibitory_inputs=10)
    >>> len(ring.network["lateral"].select(target_neuron=0))
    40
    """

    name = "ei-ring"
    parameters_type = EIRingParameters
    plates = PLATES
    account = ACCOUNT
    takes_map = True

    @cached_property
    def raw_map(self) -> OrientationMap:
        """The map as it was given, or the stand-in."""
        return self.orientation_map or stand_in_map(self.seed)

    @cached_property
    def network_map(self) -> OrientationMap:
        """The map that sets the wiring, with mean ``r**2`` of 1."""
        self.raw_map.require_structure()
        adjusted = self.parameters.adjust_isotropy
        return self.raw_map.isotropic() if adjusted else self.raw_map.normalised()

    def build(self) -> Network:
        """Draw the wiring."""
        return build_network(self.network_map, self.parameters, self.seed, self.engine)

    def trial(
        self, duration_ms: float, stimulus_deg: float | None = None
    ) -> tuple[SpikeTrains, SpikeTrains]:
        """Run from fresh potentials, and return the spikes of the E and of the I cells.

        A stimulus multiplies the E cells' background by ``[1 + input_tuning r cos(theta - psi)]+``.
        """
        network, duration = self.network, positive("duration_ms", duration_ms) * ms
        e, i = network["v1"], network["inhibitory"]
        rates = view(network["v1_background"].group, "rate")
        untuned = rates.copy()
        if stimulus_deg is not None:
            response = self.network_map.response(finite("stimulus_deg", stimulus_deg))
            rates *= np.resize(np.maximum(1 + self.parameters.input_tuning * response, 0), e.size)
        for cells in (e, i):
            cells.restart(network.generator("trial potentials"))
        try:
            spikes = record_spikes(network, duration, e, i)
        finally:
            rates[:] = untuned
        return spikes[e.name], spikes[i.name]

    def long_trial(self, stimulus_deg: float | None) -> Arrays:
        """Run one trial of ``duration_ms``; return its states, statistics and some spikes."""
        whole, inhibitory = self.trial(self.parameters.duration_ms, stimulus_deg)
        settled = self._settled(whole)
        firing = measures.firing(settled, self._settled(inhibitory))
        return {
            "states": self._states(settled, self.parameters.window_ms),
            "rate_hz": settled.rates(),
            "interval_cv": (cv := settled.interval_cv(measures.FEWEST_SPIKES))[np.isfinite(cv)],
            **{f"firing/{name}": np.array([x]) for name, x in firing.items() if x is not None},
            **({} if stimulus_deg is None else {"stimulus_deg": np.array([stimulus_deg])}),
            **self._watched(whole),
        }

    def short_trial(self, stimulus_deg: float | None, *, watched: bool = False) -> Arrays:
        """Run one trial of ``trial_ms``; return its last state, and each site's rate in hertz."""
        whole, _ = self.trial(self.parameters.trial_ms, stimulus_deg)
        settled, window = self._settled(whole), self.parameters.window_ms
        last = self._states(whole.between(whole.stop * second - window * ms), window)
        found = {
            "states": last,
            "orientation_deg": orientation_of(measures.decoded(last, self.network_map.cells)),
            "rates": settled.rates().reshape(1, -1, last.size).mean(axis=1).astype(np.float32),
        }
        if stimulus_deg is not None:
            found["stimulus_deg"] = np.array([stimulus_deg])
            found["error_deg"] = orientation_difference(found["orientation_deg"], stimulus_deg)
        return found | (self._watched(whole) if watched else {})

    def _settled(self, spikes: SpikeTrains) -> SpikeTrains:
        return spikes.between(spikes.start * second + self.parameters.settle_ms * ms)

    def _states(self, spikes: SpikeTrains, window_ms: float) -> Array:
        return measures.states(spikes, self.network_map.sheet.size, window_ms)

    def _watched(self, spikes: SpikeTrains) -> Arrays:
        """Keep the decoded orientation over time, and the first neuron of some sites."""
        z, window = self.network_map.cells, min(_COURSE_MS, self.parameters.window_ms)
        course = orientation_of(measures.decoded(self._states(spikes, window), z))
        places = np.linspace(0, z.size - 1, RASTER_NEURONS).round().astype(int)
        kept = np.isin(spikes.neurons, np.argsort(orientation_of(z))[places])
        return {
            "course_time_ms": (np.arange(course.size) + 0.5) * window,
            "course_orientation_deg": course,
            "spike_time_ms": (spikes.times[kept] - spikes.start) * 1e3,
            "spike_site": spikes.neurons[kept],
        }

    def simulate(self, run: Run) -> Outcome:
        """Run a long trial and the short ones, first without a stimulus and then with one."""
        results: dict[str, Any] = {}
        arrays: Arrays = {}
        for condition in ("spontaneous", "evoked"):
            found = self.run_condition(run, condition)
            results[condition] = self._summary(found)
            arrays |= prefixed(condition, found)
        raw = self.raw_map
        if raw.conditions is not None and raw.orientations is not None:
            results["spontaneous"]["measured_correlation"] = measures.condition_match(
                arrays["spontaneous/states"],
                self.network_map.cells,
                raw.sheet.from_image(raw.conditions),
                raw.orientations,
            )
        results["neurons"] = self.network["v1"].size + self.network["inhibitory"].size
        notes = [] if self.orientation_map else list(raw.notes)
        return Outcome(results, arrays, {"network": self.network_map, "raw": raw}, notes)

    def run_condition(self, run: Run, condition: str) -> Arrays:
        """Run the long and the short trials, ``"spontaneous"`` or ``"evoked"``; return arrays."""

        def step(index: int) -> Arrays:
            stimulus = self.draw_stimulus(run, index - 1) if condition == "evoked" else None
            if index:
                return self.short_trial(stimulus, watched=index == 1)
            return prefixed("long", self.long_trial(stimulus))

        return run.repeat(condition, 1 + self.parameters.trials, step, self.network)

    def draw_stimulus(self, run: Run, trial: int) -> float:
        """Return the orientation in degrees of a short trial, or for -1 that of the long one."""
        parameters = self.parameters
        if parameters.stimulus_deg is not None:
            return parameters.stimulus_deg % 180
        if parameters.even_stimuli or trial < 0:
            return 180 * max(trial, 0) / parameters.trials
        return run.generator("evoked", trial).uniform(0, 180)

    def _summary(self, found: Arrays) -> dict[str, Any]:
        z, firing = self.network_map.cells, under("long/firing", found)
        summary: dict[str, Any] = {
            **{name: firing[name][0] if name in firing else None for name in measures.FIRING},
            **measures.pattern(found["long/states"], z),
            "wander_deg": measures.wander(found["long/states"], z, self.parameters.window_ms),
            "trial_modulation": measures.pattern(found["states"], z)["modulation"],
            "orientation_concentration": measures.concentration(found["orientation_deg"]),
            "long_trial_end_deg": measures.final_orientation(found["long/states"], z),
        }
        if "long/stimulus_deg" in found:
            summary["long_trial_stimulus_deg"] = found["long/stimulus_deg"][0]
        if "error_deg" in found:
            summary["error_rms_deg"] = measures.rms(found["error_deg"])
        return summary
