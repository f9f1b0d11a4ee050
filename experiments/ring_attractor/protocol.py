"""Spontaneous and evoked trials of the ring attractor."""

from functools import cached_property
from typing import Any, Self

import numpy as np
from brian2 import ms

from experiments.framework.changes import Changes, changes_of, variant
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from experiments.ring_attractor import measures
from experiments.ring_attractor.account import ACCOUNT
from experiments.ring_attractor.figures import PLATES
from experiments.ring_attractor.maps import network_map, stand_in_map
from experiments.ring_attractor.model import build_network, smoothed, tuned_input
from experiments.ring_attractor.parameters import RESTRICTED, RingParameters
from experiments.ring_attractor.theory import MeanField, is_isotropic, predictions
from experiments.ring_attractor.watching import counted_trials, time_course
from experiments.shared.measures import correlation
from netsim.arrays import Array, Arrays, prefixed
from netsim.errors import DivergenceError, ParameterError
from netsim.machine import require_memory
from netsim.maps.orientation_map import OrientationMap, orientation_difference, orientation_of
from netsim.simulation.network import Network
from populations import Trials, run_trials

CONDITIONS = ("spontaneous", "evoked")

_EXAMPLES = 2  # trials whose whole state is kept
_COMPARED = 8  # trials whose rates are kept, to compare kinds of neuron
_VALUES_PER_STEP = 500_000
_BYTES_PER_TRIAL = 400
_INITIAL_MEAN, _INITIAL_SD = 1.0, 0.5
_FIGURE_10_STIMULUS = 45.0


class RingAttractor(Experiment[RingParameters]):
    """A sheet whose lateral weights come from an orientation map (Blumenfeld et al. 2006).

    With flat input it settles on the response to an arbitrary orientation, and a weakly tuned
    input picks which. The network holds a population ``v1`` and a projection ``lateral``. Without
    a map, a synthetic one is made from the seed.

    Examples
    --------
    >>> result = RingAttractor(trials=2, mosaic_trials=0).run(progress=False)
    >>> bool(result.results["evoked"]["error_rms_deg"] < 10)
    True
    """

    name = "ring-attractor"
    parameters_type = RingParameters
    plates = PLATES
    account = ACCOUNT
    takes_map = True
    _changes = Changes()

    @cached_property
    def raw_map(self) -> OrientationMap:
        """The map as it was given, or the stand-in."""
        return self.orientation_map or stand_in_map(self.seed)

    @cached_property
    def network_map(self) -> OrientationMap:
        """The map that sets the weights."""
        return network_map(self.raw_map, self.parameters)

    def build(self) -> Network:
        """Connect the sheet."""
        return build_network(self.network_map, self.parameters, self.seed, self.engine)

    def simulate(self, run: Run) -> Outcome:
        """Run both kinds of trial, compare with measured maps, and try the restricted model."""
        trials = self.parameters.trials
        require_memory(trials * _BYTES_PER_TRIAL, f"Recording {trials:,} trials", "Run fewer.")
        if not self.network.t_ and self.network["v1"].values("drive").any():
            raise ParameterError(
                "v1.group.drive has been set, but each trial replaces it with its own input. "
                "Change baseline_input, or for single cells v1.group.threshold."
            )
        self._changes = changes = changes_of(self)
        results, arrays = self._conditions(run)
        results |= changes.results()
        results["map"] = {
            "cells": self.network_map.sheet.size,
            "adjusted_overlap": self.raw_map.overlap(self.network_map),
        }
        if self.raw_map.conditions is not None:
            results["map"] |= self._compare_with_conditions(run)
        notes = [] if self.orientation_map else list(self.raw_map.notes)
        if not self.parameters.spiking and self.parameters.neurons_per_site > 1:
            notes.append("neurons_per_site has no effect on rate cells. Set neuron as well.")
        if self._theory_holds:
            results["theory"] = predictions(self._theory, self.parameters)
        elif not is_isotropic(self.network_map):
            notes.append("The theory is left out, since it needs an isotropic map.")
        restricting = self.parameters.mosaic_trials and self.parameters.lateral_width_mm is None
        notes += changes.notes("the restricted model" if restricting else None)
        if restricting and not changes.edited:
            if self.raw_map.sheet.pixel_size is None:
                notes.append("The restricted model was skipped: it needs the map's pixel size.")
            else:
                try:
                    results["restricted"], more = self._restricted()._conditions(run, "restricted ")
                    arrays |= prefixed("restricted", more)
                except DivergenceError:
                    notes.append("The restricted model of Fig 10 diverges on this map.")
        return Outcome(results, arrays, {"network": self.network_map, "raw": self.raw_map}, notes)

    @cached_property
    def _theory(self) -> MeanField:
        return MeanField(np.abs(self.network_map.cells))

    @property
    def _theory_holds(self) -> bool:
        unrestricted = self.parameters.lateral_width_mm is None
        return unrestricted and not self._changes.modified and is_isotropic(self.network_map)

    def _restricted(self) -> Self:
        kept = ["adjust_isotropy", "tau_ms", "duration_ms", "neuron", "neurons_per_site"]
        kept += ["unit_rate_hz", "synapses", "lif_calibration", "settle_ms"]
        values: dict[str, Any] = {name: getattr(self.parameters, name) for name in kept}
        values |= RESTRICTED | {"dt_ms": min(self.parameters.dt_ms, self.parameters.tau_ms / 10)}
        values |= {"trials": self.parameters.mosaic_trials, "stimulus_deg": _FIGURE_10_STIMULUS}
        return variant(self, **RingParameters(**values).model_dump())

    def _conditions(self, run: Run, prefix: str = "") -> tuple[dict[str, Any], Arrays]:
        results: dict[str, Any] = {}
        arrays: Arrays = {}
        for condition in CONDITIONS:
            measured = self.run_condition(run, condition, prefix + condition)
            results[condition] = summary = _summarise(measured)
            first = measured["example_total_input"][0], measured["orientation_deg"][0]
            summary["first_trial_match"] = measures.match(self.raw_map, *first)
            if self.parameters.spiking:
                summary["mean_rate_hz"] = summary["mean_rate"] * self.parameters.unit_rate_hz
            arrays |= prefixed(condition, measured)
        return results, arrays

    def run_condition(self, run: Run, condition: str, label: str) -> Arrays:
        """Run all ``"spontaneous"`` or all ``"evoked"`` trials, and return their arrays.

        Each goes through `draw_inputs`, `settle` and `measure_trials`: the first by itself, so that
        its time course can be kept, and the rest in batches. `label` names the progress bar.
        """
        batched = self.network.engine != "brian" and not self.parameters.spiking
        block = max(_VALUES_PER_STEP // self.network_map.sheet.size, 1) if batched else 1
        edges = [0, *range(1, self.parameters.trials, block), self.parameters.trials]

        def step(index: int) -> Arrays:
            trials = range(edges[index], edges[index + 1])
            stimuli, start, drive = self.draw_inputs(run, condition, trials)
            course: Arrays = {}
            if index:
                ends = self.settle(start, drive)
            else:
                with time_course(self.network, self.parameters, self.network_map.cells) as course:
                    ends = self.settle(start, drive, batch=False)
            measured = self.measure_trials(ends) | course
            measured["rates"] = ends.rate[: max(_COMPARED - trials.start, 0)].astype(np.float32)
            if self.parameters.spiking and self._theory_holds:
                at = stimuli if condition == "evoked" else measured["orientation_deg"]
                measured |= self._match_with_theory(ends.rate, condition, at)
            if condition == "evoked":
                error = orientation_difference(measured["orientation_deg"], stimuli)
                measured |= {"stimulus_deg": stimuli, "error_deg": error}
            states = {"initial_rate": start, "drive": drive, **ends._asdict()}
            kept = max(_EXAMPLES - trials.start, 0)
            return measured | {f"example_{name}": x[:kept].copy() for name, x in states.items()}

        return run.repeat(label, len(edges) - 1, step, self.network)

    def draw_inputs(self, run: Run, condition: str, trials: range) -> tuple[Array, Array, Array]:
        """Return the stimuli in degrees, the starting rates and the inputs of some trials.

        The shapes are (trials,), (trials, cells) and (trials, cells). Each trial has a random
        stream of its own.
        """
        parameters, sheet = self.parameters, self.network_map.sheet
        generators = [run.generator(condition, trial) for trial in trials]
        stimuli = np.array([generator.uniform(0, 180) for generator in generators])
        if parameters.stimulus_deg is not None:
            stimuli[:] = parameters.stimulus_deg % 180
        start = np.array([g.normal(_INITIAL_MEAN, _INITIAL_SD, sheet.size) for g in generators])
        if parameters.spiking:  # start on the untuned state: the spikes will perturb it
            start[:] = (parameters.baseline_input - parameters.threshold) / (
                1 - min(parameters.j0, 0)
            )
        if condition == "evoked":
            drive, noise = (
                tuned_input(self.network_map, parameters, stimuli),
                parameters.input_noise,
            )
        else:
            drive = np.full(start.shape, parameters.baseline_input)
            noise = parameters.spontaneous_noise
        if noise:
            white = np.array([generator.standard_normal(sheet.size) for generator in generators])
            drive += noise * smoothed(white, sheet, parameters.noise_width_mm)
        return stimuli, start, drive

    def settle(self, start: Array, drive: Array, *, batch: bool = True) -> Trials:
        """Run trials of ``duration_ms`` from the rates `start`, under the inputs `drive`.

        Both have shape (trials, cells), or (cells,) for one trial. Without `batch`, the trials run
        in turn on the network itself, where monitors see them.
        """
        network, duration = self.network, self.parameters.duration_ms * ms
        spiking = self.parameters.spiking
        j0, j2 = self.parameters.j0, self.parameters.j2
        unstable = self._theory_holds and self._theory.phase(j0, j2) == "unstable"
        try:
            if spiking:
                ends = counted_trials(network, self.parameters, start, drive)
            else:
                ends = run_trials(
                    network, network["v1"], duration, rate=start, drive=drive, batch=batch
                )
        except DivergenceError as error:
            if spiking and not unstable:
                raise  # its message is the better one: a rate too high for the step
            raise self._diverged("The rates diverged") from error
        # Close to the border the growth is too slow to reach any cap within a trial.
        if unstable:
            goal = np.maximum(ends.total_input - self.parameters.threshold, 0)
            if spiking or goal.mean() > ends.rate.mean():
                raise self._diverged(f"The mean rate, {ends.rate.mean():.3g}, is still diverging")
        return ends

    def _diverged(self, what: str) -> DivergenceError:
        j0, j2 = self.parameters.j0, self.parameters.j2
        if not self._theory_holds:
            return DivergenceError(f"{what}, with j0={j0:g} and j2={j2:g}. Lower j0 or j2.")
        phase, critical = self._theory.phase(j0, j2), self._theory.critical_j0(j2)
        advice = f"Lower j0 below {critical:.4g}, or lower j2."
        if phase != "unstable":
            advice = "Lower j0 or dt_ms."
        return DivergenceError(
            f"{what}. With j0={j0:g} and j2={j2:g} the theory gives the {phase} phase, and a "
            f"critical J0 of {critical:.4g}. {advice}"
        )

    def measure_trials(self, ends: Trials) -> Arrays:
        """Return the measures of the states in which trials ended, each of shape (trials,)."""
        z = self.network_map.cells
        decoded = ends.rate if self.parameters.spiking else ends.total_input
        return {
            "mean_rate": ends.rate.mean(axis=1),
            "map_amplitude": np.abs(measures.overlap(ends.rate, z)),
            "orientation_deg": orientation_of(measures.overlap(decoded, z)),
            "raw_map_fit": measures.best_response(ends.total_input, self.raw_map.cells)[0],
            **measures.mosaic(ends.total_input, self.network_map),
        }

    def _match_with_theory(self, rates: Array, condition: str, orientations: Array) -> Arrays:
        """Correlate each trial's rates with the steady state of eq 44, unless that is flat."""
        state = self._theory.steady_state(self.parameters, evoked=condition == "evoked")
        if state is None or state.offset is None:
            return {}
        responses = np.array([self.network_map.response(angle) for angle in orientations])
        steady = np.maximum(responses + state.offset, 0)
        return {"theory_correlation": correlation(rates, steady)}

    def _compare_with_conditions(self, run: Run) -> dict[str, Any]:
        """Evoke each measured orientation without noise, and correlate with its measured map."""
        raw = self.raw_map
        orientations = np.asarray(raw.orientations)
        drive = tuned_input(self.network_map, self.parameters, orientations)

        def step(index: int) -> Arrays:
            # Starting from the input selects the attractor, even when the input is untuned.
            start = _INITIAL_MEAN + _INITIAL_SD * self.network_map.response(orientations[index])
            state = self.settle(start, drive[index]).total_input
            measured, _ = measures.measured_response(raw, orientations[index])
            return {"correlation": correlation(state, measured)}

        found = run.repeat("measured orientations", orientations.size, step, self.network)
        return {
            "variance_explained": raw.variance_explained(),
            "orientations_deg": orientations,
            "measured_correlation": found["correlation"],
        }


def _summarise(trials: Arrays) -> dict[str, Any]:
    summary: dict[str, Any] = {name: trials[name].mean() for name in ("mean_rate", "map_amplitude")}
    for name in ("map_fit", "raw_map_fit", "tile_fit", "tile_spread_deg"):
        summary[name] = np.median(trials[name])
    if "theory_correlation" in trials:
        summary["theory_correlation"] = trials["theory_correlation"].mean()
    summary["orientation_counts"] = np.histogram(trials["orientation_deg"], 8, (0, 180))[0]
    if (error := trials.get("error_deg")) is not None:
        summary["error_mean_deg"] = error.mean()
        summary["error_rms_deg"] = np.sqrt(np.mean(error**2))
        summary["error_sd_deg"] = error.std()
        summary["error_sd_doubled_deg"] = 2 * error.std()
    return summary
