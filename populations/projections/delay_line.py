"""Delays for synapses that carry a rate, which Brian2 has only for spikes."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from brian2.core.variables import Variable

from netsim import internals
from netsim.arrays import Array, Arrays
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Map
from netsim.engine.graph.programs import OWN, PRE, SHARED, WHOLE, stated
from netsim.errors import ParameterError
from netsim.machine import require_memory
from netsim.simulation.parts import Step, Work, buffer, hidden_array
from populations.projections.base import ProjectionBase


class DelayLine:
    """Remembers the source's variables `names`, and has the synapses read their past values.

    The past lies in a ring, which is as long as the longest delay that the projection has had. So
    a step costs the same for any delay.

    Attributes
    ----------
    delays
        In seconds: one for all synapses, or one for each.
    """

    def __init__(self, projection: ProjectionBase, names: tuple[str, ...], order: int) -> None:
        self._projection, self._names = projection, names
        self.delays, self._longest = np.zeros(1), 0.0
        self._rings: Arrays = {}  # shape (steps, cells)
        self._latest = np.zeros(1, np.int64)  # the row that was written last
        self._ring_step = 0.0
        # When the projection first ran, and from when until when the ring has been kept.
        self._times = np.full(3, np.nan)
        self._reads_past = False
        self._step = Step(f"{projection.name}_delay", projection.clock, "groups", order)
        projection.contained_objects.append(self._step)

    def set(self, delays: Array) -> None:
        """Take other delays, if the rates that they reach back to are known."""
        self._require_past(self._steps(delays))
        self.delays, self._longest = delays, max(self._longest, float(delays.max()))

    def _steps(self, delays: Array) -> Array:
        """Convert delays to steps of the target."""
        dt = self._dt
        steps = np.round(delays / dt)
        if (between := np.abs(delays / dt - steps) > 1e-4).any():
            wrong = delays[between][0]
            raise ParameterError(
                f"{self._projection.name!r} has a delay of {wrong * 1e3:g} ms, which is no "
                f"multiple of the step of {dt * 1e3:g} ms. Use {np.floor(wrong / dt) * dt * 1e3:g} "
                f"or {np.ceil(wrong / dt) * dt * 1e3:g} ms, or change dt."
            )
        if longest := steps.max():
            size = 8 * len(self._names) * (longest + 1) * self._projection.source.size
            require_memory(int(size), f"Delaying by {longest:,.0f} steps", "Shorten the delay.")
        return steps.astype(np.int64)

    @property
    def _dt(self) -> float:
        return float(self._projection.clock.dt_)

    @property
    def _now(self) -> float:
        """The time of the line's next step."""
        host = self._projection._host
        time = 0.0 if host is None else host.next_time(self._step)
        return float(np.ceil(time / self._dt - 1e-4) * self._dt)

    def _known_since(self) -> float:
        """Return the time from which the ring has every rate; minus infinity if it lacks none."""
        (began, since, until), now, dt = self._times, self._now, self._dt
        if self._rings and self._ring_step == dt and abs(until - now) < dt / 2:
            now = max(since, now - len(self._rings[self._names[0]]) * dt)
        return now if now > began + dt / 2 else -np.inf  # nothing was sent before it began

    def _require_past(self, steps: Array) -> None:
        name, dt, now = self._projection.name, self._dt, self._now
        if (known := self._known_since()) <= now - (steps.max() - 0.5) * dt:
            return
        if steps.max() * dt > self._longest + dt / 2 or known < now - dt / 2:
            cause = f"has kept its rates for only {(now - known) * 1e3:g} ms"
            way_out = "Give it the longest delay before the first run, and then any shorter one."
        elif self._ring_step != dt:
            cause = f"has kept its rates at steps of {self._ring_step * 1e3:g} ms, not {dt * 1e3:g}"
            way_out = "Change dt before the first run, or restore a state from then."
        else:
            cause = "has missed the rates of the time that it spent outside the network"
            way_out = "To pause a projection, set its active to False, and do not remove it."
        raise ParameterError(
            f"A delay of {steps.max() * dt * 1e3:g} ms cannot deliver the past: {name!r} {cause}. "
            f"{way_out}"
        )

    def prepare(self) -> None:
        """Point the synapses at the past, or at the present if there is no delay."""
        projection, steps = self._projection, self._steps(self.delays)
        self._require_past(steps)
        self._renew_rings()
        group = projection.source.group
        arriving: dict[str, Any] = {}
        places = self._bind(steps, arriving) if steps.any() else None
        if places is None and self._reads_past:
            for name in self._names:
                if group.variables.indices[name] == OWN:
                    internals.rebind(projection.synapses, f"{name}_pre", group.variables[name], PRE)
        self._reads_past = places is not None
        if not self._rings:
            self._step.use(None)
            return
        # It runs while the projection is paused too, so that the past is there afterwards.
        label = f"delay line of {steps.max()} steps"
        self._step.use(Work(self._operations(places, arriving, label)))

    def _operations(
        self, places: Array | None, arriving: dict[str, Variable], label: str
    ) -> Iterator[Map]:
        """Yield what writes the next row of each ring, and then reads the rates that arrive."""
        projection, (rows, cells) = self._projection, self._rings[self._names[0]].shape
        known = {"latest": self._latest, "rows": rows, "cells": cells}
        clock = {name: buffer(projection.clock, name) for name in ("t", "dt")}
        lines = [
            "latest = (latest + 1) % rows",
            "slot = latest * cells + _element",
        ]
        slots, variables = Buffer.zeros(cells, np.int64), projection.source.group.variables
        operands = {SHARED: known, OWN: {"slot": slots}}
        yield Map(stated(lines, operands), cells, label=label)
        yield Map(
            stated(["until = t + dt"], {SHARED: {**clock, "until": self._times[2:]}}), 0, label=""
        )
        for name in self._names:
            ring, index = (
                Buffer.of(self._rings[name].ravel(), f"past {name}"),
                variables.indices[name],
            )
            operands = {OWN: {"slot": slots}, "slot": {"ring": ring}}
            if index not in (OWN, SHARED):  # a link
                own = operands.setdefault(variables.indices[index], {})
                own["link"], index = Buffer(variables[index]), "link"
            operands.setdefault(index, {})["sent"] = Buffer(variables[name])
            yield Map(stated(["ring = sent"], operands), cells, label="")
            if places is not None:
                reading = "out = _look_up(ring, place + rows * cells * int(place < 0))"
                own = {"before": places, "out": Buffer(arriving[name])}
                operands = {OWN: own, SHARED: known, WHOLE: {"ring": ring}}
                lines = ["place = before + latest * cells", reading]
                yield Map(stated(lines, operands), places.size, label="")

    def _renew_rings(self) -> None:
        """Make the rings long enough, with what is known of the past at their end."""
        known, now = self._known_since(), self._now
        rows, cells = (
            int(np.ceil(self._longest / self._dt - 1e-4)) + 1,
            self._projection.source.size,
        )
        has_past = known < now - self._dt / 2 and self._ring_step == self._dt
        shapes = {name: (rows, cells) for name in self._names if rows > 1}
        # Rings that fit stay, or each run would cost in proportion to the delay.
        if not has_past or shapes != {name: x.shape for name, x in self._rings.items()}:
            past = self._past() if has_past else {}
            # np.zeros would claim its memory only during the steps, unseen by `require_memory`.
            self._rings = {name: np.full(shape, 0.0) for name, shape in shapes.items()}
            for name in self._rings.keys() & past.keys():
                self._rings[name][-len(past[name]) :] = past[name][-rows:]
            self._latest[0], self._ring_step = rows - 1, self._dt
        self._times[:] = np.fmin(self._times[0], now), known, now

    def _bind(self, steps: Array, arriving: dict[str, Variable]) -> Array:
        """Give the synapses arrays of `arriving` rates. Return their places before the latest."""
        synapses, cells, index = self._projection.synapses, self._projection.source.size, PRE
        places = np.arange(cells) - steps[0] * cells
        if steps.size > 1:
            if steps.size != len(synapses):
                raise ParameterError(
                    f"{self._projection.name!r} has {len(synapses):,} synapses, but {steps.size:,} "
                    "delays. Set its delay again."
                )
            pre = self._projection.pairs()[0]
            places, each = np.unique(pre - steps * cells, return_inverse=True)
            hidden_array(synapses, index := "_delay_index", steps.size, "int32").get_value()[:] = (
                each
            )
        for name in self._names:
            arriving[name] = hidden_array(synapses, f"_past_{name}", places.size)
            internals.rebind(synapses, f"{name}_pre", arriving[name], index)
        return places

    def _past(self) -> Arrays:
        """Copy the rings, with the latest row last."""
        return {name: np.roll(ring, -self._latest[0] - 1, 0) for name, ring in self._rings.items()}

    def state(self) -> Arrays:
        """Copy the delays and the past."""
        past = {f"past_{name}": values for name, values in self._past().items()}
        lengths = np.array([self._longest, self._ring_step])
        return {
            "delays": self.delays.copy(),
            "lengths": lengths,
            "times": self._times.copy(),
            **past,
        }

    def set_state(self, state: Arrays) -> None:
        """Take back what `state` returned."""
        self.delays, self._times = np.array(state["delays"]), np.array(state["times"])
        self._longest, self._ring_step = state["lengths"].tolist()
        saved = {x: state[f"past_{x}"] for x in self._names if f"past_{x}" in state}
        self._rings = {name: np.array(past, order="C") for name, past in saved.items()}
        self._latest[0] = -1
