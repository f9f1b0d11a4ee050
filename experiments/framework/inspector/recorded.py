"""Recordings of weights, thinned to fit into the page."""

from collections.abc import Mapping
from typing import Any

from experiments.framework.inspector.encoding import packed
from netsim.storage.samples import Samples
from populations.projections.projection import Projection

_FEWEST_SAMPLES = 10  # a recording that would have to be thinned to fewer is left out


class Recorded:
    """The recordings that a page holds, which share `budget` bytes.

    Attributes
    ----------
    encoded : list of dict
    size : int
        The bytes that they take.
    notes : list of str
        What was thinned or left out.
    """

    def __init__(self, recordings: Mapping[str, tuple[Projection, Samples]], budget: int) -> None:
        self.encoded: list[dict[str, Any]] = []
        self.notes: list[str] = []
        self.size = 0
        for name, (projection, samples) in recordings.items():
            self._add(name, projection, samples, budget // len(recordings))

    def _add(self, name: str, projection: Projection, samples: Samples, budget: int) -> None:
        count, width = samples.values.shape
        ends, each = 8 * width, 8 + 4 * width  # bytes for the synapses' cells, and for a sample
        if (room := (budget - ends) // each) < min(count, _FEWEST_SAMPLES):
            self.notes.append(f"The recording {name} is too large for this page.")
            return
        if (step := -(-count // room)) > 1:
            self.notes.append(f"The page holds one sample in {step:,} of the recording {name}.")
        kept = slice((count - 1) % step, None, step)  # ends with the last sample
        synapses = projection.by_index(samples.indices)
        self.size += ends + each * len(samples.t[kept])
        self.encoded.append(
            {
                "layer": projection.name,
                "variable": samples.variable,
                "sources": packed(synapses.pre, "int32"),
                "targets": packed(synapses.post, "int32"),
                "times": packed(samples.t[kept], "float64"),
                "values": packed(samples.values[kept], "float32"),
            }
        )
