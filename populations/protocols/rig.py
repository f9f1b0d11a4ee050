"""Show stimuli to a network, each to one member of a batch, and record some of its cells."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import brian2
import numpy as np

from netsim.arrays import Array
from netsim.checks import one_of
from netsim.errors import DivergenceError, ParameterError
from netsim.machine import require_memory
from netsim.simulation.network import Network
from netsim.simulation.parts import seconds
from netsim.simulation.recording import Recording
from netsim.streams import stream
from populations.cells.input_sheet import InputSheet
from populations.cells.patterns import sampled
from populations.cells.population import Population
from populations.cells.stimuli import Frames, Gratings, Stimulus
from populations.projections.learning import Plastic
from populations.vision.cortex import SettlingPopulation

SPIKE_COUNT = "spike_count"

VALUES_IN_A_BATCH = 8_000_000
"""Of images or of responses. More are recorded in several batches."""

_LONGEST_FRAME = 10_000  # LGN steps
_SAMPLES_OF_A_MEMBER = 1000  # to set a member up can cost as much as to take these


class Rig:
    """Records a `variable` of some `populations` while `lgn` shows stimuli and nothing learns.

    Times are in steps of the LGN. ``spike_count`` is given as spikes per second, and stands in for
    the ``rate`` of neurons that have none. The cells of all populations follow each other along the
    last axis of a result: each population's `cells`, or else all of them.

    Attributes
    ----------
    step : float
        The LGN's step in seconds.
    frame : int
        The fewest steps in which the recorded cells take whole steps, and settling cells go through
        whole patterns. All times must be multiples of it.
    """

    def __init__(
        self,
        network: Network,
        lgn: InputSheet,
        populations: Sequence[Population],
        variable: str | Sequence[str],
        namespace: Mapping[str, Any],
        cells: Array | None = None,
    ) -> None:
        require_own(network, lgn, InputSheet, "LGN, retina or TunedInput")
        self.network, self.lgn, self.populations, self.cells = network, lgn, populations, cells
        self.variables, self._namespace = list[str](), dict(namespace)
        given: Any = (
            variable if isinstance(variable, list | tuple) else [variable] * len(populations)
        )
        if len(given) != len(populations):
            raise ParameterError(
                f"variable is {variable!r}, for {len(populations)} populations. Give one name, or "
                "one for each population, which may then be listed more than once."
            )
        for population, wanted in zip(populations, given, strict=True):
            require_own(network, population, Population, "Population")
            names = [name for name in population.group.variables if name[0] != "_"]
            counts = wanted == "rate" and wanted not in names and SPIKE_COUNT in names
            self.variables.append(SPIKE_COUNT if counts else one_of("variable", wanted, names))
        self.size = sum(x.sheet.size if cells is None else cells.size for x in populations)
        self.step = float(lgn.clock.dt_)
        settling = (x for x in network.parts.values() if isinstance(x, SettlingPopulation))
        self.frame = self._frame(
            [*(x.clock for x in populations), *(x.pattern_clock for x in settling)]
        )

    def __str__(self) -> str:
        return f"{self.variables[0]!r} of {' and '.join(repr(x.name) for x in self.populations)}"

    def _frame(self, clocks: list[brian2.Clock]) -> int:
        ratios = np.array([self.step / float(clock.dt_) for clock in clocks])
        for count in range(1, _LONGEST_FRAME):
            if np.allclose(count * ratios, np.round(count * ratios), rtol=1e-9, atol=0):
                return count
        raise ParameterError(
            f"The steps of {self.lgn.name!r} and of the recorded cells never end together. Make "
            "one dt a multiple of the other."
        )

    @property
    def is_spiking(self) -> bool:
        """Whether any of the recorded populations fires spikes."""
        return any(SPIKE_COUNT in population.group.variables for population in self.populations)

    @property
    def label(self) -> str:
        """What the responses are, for the axis of a plot."""
        return self.labels[0]

    @property
    def labels(self) -> list[str]:
        """The same for each population."""
        return ["spikes/s" if name == SPIKE_COUNT else name for name in self.variables]

    def steps(self, time: float) -> int:
        """Return the steps of the fewest whole frames, at least one, that last so many seconds."""
        return self.frame * max(math.ceil(time / (self.frame * self.step) - 1e-6), 1)

    def steps_in(self, name: str, time: brian2.Quantity) -> int:
        """Do as `steps` for the time that a user has given as the parameter `name`."""
        return self.steps(seconds(name, time))

    def record(
        self,
        stimuli: Sequence[Stimulus],
        *,
        hold: int,
        every: int,
        samples: int,
        noisy: bool = False,
        digest: Callable[[Array], Array] = lambda responses: responses,
    ) -> Array:
        """Show each stimulus from the network's present state; shape (stimuli, samples, cells).

        Each pattern stays for `hold` steps, and a sample is taken after `every` steps. If `noisy`,
        each stimulus gets noise of its own. `digest` reduces the responses to some of the stimuli
        at a time, so that all the samples need not be kept.
        """
        if every % self.frame:
            raise ParameterError(
                f"Cannot record {self} after {every} steps of {self.lgn.name!r}, since the cells "
                f"are then within a step or a pattern. Make hold a multiple of {self.frame}."
            )
        values = samples * self.size
        require_memory(24 * values, f"Recording {samples:,} samples", "Record for a shorter time.")
        at_once, found = max(VALUES_IN_A_BATCH // values, 1), []
        with self._frozen():
            self.lgn.show(stimuli[0], hold=hold)  # members run together if they are like this one
            for first in range(0, len(stimuli), at_once):
                some = stimuli[first : first + at_once]
                found.append(digest(self._batch(some, every, samples, noisy)))
        return np.concatenate(found)

    def _batch(self, stimuli: Sequence[Stimulus], every: int, samples: int, noisy: bool) -> Array:
        recorded = list(zip(self.populations, self.variables, strict=True))
        interval = every * self.step * brian2.second
        try:
            batch = self.network.run_batch(
                samples * interval,
                vary={f"{self.lgn.name}.activity": stimuli},
                fresh_noise=noisy,
                keep={f"{cells.name}.{variable}": self.cells for cells, variable in recorded},
                every=interval,
                on_divergence="raise",
                namespace=self._namespace,
            )
        except DivergenceError as error:
            raise DivergenceError(
                f"The network diverged while it was shown {stimuli[error.member or 0]!r}. "
                "Lower the contrast, weaken the excitation, or shorten the time step."
            ) from None
        found = []
        for cells, variable in recorded:
            values = batch[f"{cells.name}.{variable}"]
            if variable == SPIKE_COUNT:
                before = cells.values(variable)[slice(None) if self.cells is None else self.cells]
                values = np.diff(values - before, axis=1, prepend=0) / float(interval)
            size = cells.sheet.size if self.cells is None else self.cells.size
            found.append(np.broadcast_to(values, (*values.shape[:2], size)))  # if it is shared
        return np.concatenate(found, axis=-1)

    @contextmanager
    def _frozen(self) -> Iterator[None]:
        """Stop all learning, run on to the start of a frame, and put everything back afterwards."""
        network, length = self.network, self.frame * self.step
        with network.unchanged():
            for member in network.sorted_objects:
                if isinstance(member, Plastic):
                    member.freeze()
                elif isinstance(member, Recording):
                    member.active = False
            left = math.ceil(network.t_ / length - 1e-6) * length - network.t_
            if left > 1e-6 * length:
                network.run(left * brian2.second, namespace=self._namespace)
            yield

    def record_patterns(
        self, stimulus: Gratings | Frames, hold: int, samples: int = 1, averaged: int = 1
    ) -> Array:
        """Do as `record_images` for all the patterns of a stimulus that has an end."""
        sheet, count = self.lgn.sheet, len(stimulus)
        require_memory(24 * count * sheet.mask.size, f"Drawing {count:,} patterns", "Use fewer.")
        generator = stream(self.network.seed, "patterns")
        values = sampled(stimulus.patterns(sheet), sheet.size, count, generator)
        return self.record_images(sheet.to_image(values, outside=0), hold, samples, averaged)

    def record_images(self, images: Array, hold: int, samples: int = 1, averaged: int = 1) -> Array:
        """Show images of shape (count, rows, columns) in turn; shape (count, samples, cells).

        Each stays for `samples` times `hold` steps. A sample is the mean over the last `averaged`
        of its steps. A long sequence is shared out among members, which start from one state.
        """
        if averaged == 1:
            averaged = every = self.frame if SPIKE_COUNT in self.variables else hold
        else:
            every = math.gcd(hold, averaged) if {*self.variables} == {SPIKE_COUNT} else self.frame
        count, each = len(images), samples * (within := max(hold // every, 1))
        length = math.ceil(count / math.sqrt(max(count * each / _SAMPLES_OF_A_MEMBER, 1)))
        length = max(min(length, VALUES_IN_A_BATCH // (each * self.size)), 1)
        padded = np.concatenate([images, np.zeros((-count % length, *images.shape[1:]))])

        def means(responses: Array) -> Array:
            by_sample = responses.reshape(-1, samples, within, self.size)
            return by_sample[:, :, -max(averaged // every, 1) :].mean(axis=2)

        return self.record(
            [Frames(part) for part in padded.reshape(-1, length, *images.shape[1:])],
            hold=hold * samples,
            every=every if hold % every == 0 else hold,
            samples=length * each,
            noisy=self.is_spiking or averaged > every,
            digest=means,
        )[:count]


def require_own(network: Network, part: Any, kind: type, word: str) -> None:
    """Refuse anything but a part of this `kind` that is in the network."""
    if not isinstance(network, Network):
        raise ParameterError(f"A measurement needs a netsim.Network, but got {network!r}.")
    if not isinstance(part, kind) or network.parts.get(part.name) is not part:  # type: ignore[attr-defined]
        raise ParameterError(
            f"A measurement needs the network's own {word}, but got "
            f"{getattr(part, 'name', part)!r}."
        )


def callers_names(namespace: Mapping[str, Any] | None) -> Mapping[str, Any]:
    """Return `namespace`, or else the variables of whoever has called the protocol."""
    return brian2.get_local_namespace(2) if namespace is None else namespace
