"""The operations that draw the stimuli of an online step."""

import math
from collections.abc import Sequence
from typing import Any

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Draw, Map
from netsim.engine.graph.programs import OWN, SHARED, WHOLE, stated
from netsim.engine.graph.work import Item
from netsim.fingerprints import is_ours
from netsim.simulation.context import Context
from netsim.simulation.parts import Part, buffer
from plasticity.elastic.competition import Geometry
from plasticity.elastic.stimuli import Ensemble, StimulusSet

_COLUMNS = ("x", "y", "real", "imaginary")

# How |s|**2 follows from a uniform number, or for the last from a normal one.
_SQUARES = {
    "circular": "ring * int(chance < share)",
    "uniform": "4 * chance",
    "gaussian": "-2 * log(chance)",
    "half-normal": "2 * chance**2",
}


def drawing(
    stimuli: Ensemble | StimulusSet,
    geometry: Geometry,
    shown: Sequence[Buffer],
    network: Context,
    rule: Part,
) -> list[Item]:
    """Return what fills `shown` as `Geometry.columns` would from ``stimuli.sample``."""
    count, work = shown[0].values.size, list[Item]()

    def sample() -> None:
        drawn = stimuli.sample(count, network.generator(rule.name))
        for column, values in zip(shown, geometry.columns(drawn), strict=True):
            column.values[:] = values

    def draw(name: str, distribution: str = "_uniform") -> Buffer:
        key, time = network.key(f"{rule.name} {name}"), buffer(rule.clock, "t")
        work.append(operation := Draw.of(distribution, key, time, count))
        return operation.results[0]

    if not is_ours(stimuli.sample):
        return [sample]
    operands: dict[str, dict[str, Any]] = {OWN: dict(zip(_COLUMNS, shown, strict=True))}
    if isinstance(stimuli, StimulusSet):
        operands[OWN]["chance"], operands[SHARED] = draw("choice"), {"size": len(stimuli)}
        columns = zip(_COLUMNS, geometry.columns(stimuli), strict=True)
        operands[WHOLE] = {f"every_{name}": values for name, values in columns}
        lines = [f"{name} = _look_up(every_{name}, int(chance * size))" for name in _COLUMNS]
    else:
        kind = "_normal" if stimuli.kind == "half-normal" else "_uniform"
        operands[OWN] |= {name: draw(name) for name in ("across", "down", "turns")}
        operands[OWN]["chance"] = draw("square", kind)
        (ring, *_), (share, *_) = stimuli.radial_nodes()
        wide, high = geometry.lengths
        operands[SHARED] = {"wide": wide, "high": high, "ring": ring, "share": share}
        lines = [
            *("x = across * wide", "y = down * high"),
            *(f"length = sqrt({_SQUARES[stimuli.kind]})", f"phase = {2 * math.pi} * turns"),
            *("real = length * cos(phase)", "imaginary = length * sin(phase)"),
        ]
    return [*work, Map(stated(lines, operands), count, label="draw of stimuli")]
