"""Let the sheet settle under many weak, random inputs, and measure the patterns' correlations."""

from typing import Any

import numpy as np

from experiments.framework.changes import changes_of
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from experiments.spontaneous_patterns import theory
from experiments.spontaneous_patterns.account import ACCOUNT
from experiments.spontaneous_patterns.figures import PLATES
from experiments.spontaneous_patterns.measures import as_events, measure
from experiments.spontaneous_patterns.model import TAU, build_network
from experiments.spontaneous_patterns.parameters import PatternParameters
from netsim import CentreSurround, DivergenceError, Network
from netsim.arrays import Array, Arrays
from netsim.machine import require_memory
from populations import FilteredNoise

_EVENTS_AT_ONCE = 48  # between two checkpoints; a batch runs so many at its best speed
_HIGHEST_START = 0.1
_BYTES_PER_VALUE = 48  # the events, their traces, and a surrogate


class SpontaneousPatterns(Experiment[PatternParameters]):
    """Spontaneous activity of a sheet with local connections that differ from cell to cell.

    This is the model of Smith, Hein, Whitney, Fitzpatrick and Kaschube (2018). The network holds
    the population ``v1`` and the projection ``lateral``. An event is the pattern that has formed
    after `duration`, and ``result["rates"]`` holds them all, with shape (events, cells).

    Examples
    --------
    >>> small = SpontaneousPatterns(size=16, events=10, duration=20)
    >>> small.run(progress=False)["rates"].shape
    (10, 256)
    """

    name = "spontaneous-patterns"
    parameters_type = PatternParameters
    plates = PLATES
    account = ACCOUNT

    def build(self) -> Network:
        """Draw the kernels, and scale the weights."""
        return build_network(self.parameters, self.seed, self.engine)

    def draw_inputs(self, generators: list[np.random.Generator]) -> Array:
        """Return band-pass noise round 1 for each generator; shape (events, cells)."""
        width = self.parameters.width
        hat = CentreSurround(width, width * self.parameters.surround_ratio)
        pattern = FilteredNoise(hat).patterns(self.network["v1"].sheet)
        noise = np.array([pattern(0, random) for random in generators])
        return 1 + self.parameters.input_modulation * noise / noise.std(axis=1, keepdims=True)

    def settle(self, generators: list[np.random.Generator]) -> Array:
        """Run one event for each generator, and return the final rates; shape (events, cells)."""
        drives = self.draw_inputs(generators)
        starts = [random.uniform(0, _HIGHEST_START, drives.shape[1]) for random in generators]
        steps = round(self.parameters.duration / self.parameters.step)
        try:
            out = self.network.run_batch(
                steps * self.parameters.step * TAU,
                vary={"v1.drive": drives, "v1.rate": np.array(starts)},
                keep=["v1.rate"],
                on_divergence="raise",
                progress=False,
            )
        except DivergenceError:
            raise DivergenceError(
                f"The rates diverged. Lower coupling, which is {self.parameters.coupling:g}, or "
                "shorten step."
            ) from None
        return out["v1.rate"]

    def simulate(self, run: Run) -> Outcome:
        """Run the events, a batch at a time, and measure them."""
        count, network, changes = self.parameters.events, self.network, changes_of(self)
        sheet = network["v1"].sheet
        require_memory(
            count * sheet.size * _BYTES_PER_VALUE, f"Keeping {count:,} events", "Lower events."
        )

        def step(index: int) -> Arrays:
            events = range(count)[index * _EVENTS_AT_ONCE :][:_EVENTS_AT_ONCE]
            return {"rates": self.settle([run.generator("event", event) for event in events])}

        arrays = run.repeat("events", -(-count // _EVENTS_AT_ONCE), step, network)
        events = as_events(arrays["rates"], sheet, self.parameters, self.seed, changes.modified)
        results: dict[str, Any] = measure(events) | changes.results()
        if not changes.modified:
            results["theory"] = theory.predict(self.parameters, self.seed, None)
        return Outcome(results, arrays, notes=[*events.notes, *changes.notes()])
