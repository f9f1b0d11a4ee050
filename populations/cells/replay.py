"""Show stored patterns in turn, without a return to Python for each."""

from collections.abc import Sequence

import numpy as np

from netsim.arrays import Array
from netsim.engine.loops.compiler import Loop, compiled
from netsim.engine.loops.emitter import Emitter
from netsim.engine.loops.expressions import evaluate
from netsim.engine.loops.program import parsed


class Cycle:
    """The `Patterns` that are the rows of `frames`, again and again; shape (patterns, cells)."""

    def __init__(self, frames: Array) -> None:
        self._frames = np.ascontiguousarray(frames, float)

    def __call__(self, index: int, generator: np.random.Generator) -> Array:
        """Return a pattern."""
        return self._frames[index % len(self._frames)]  # type: ignore[no-any-return]

    def loop(
        self,
        layers: Sequence[Array],
        levels: Sequence[tuple[float, float, float]],
        timing: tuple[Array, int, int],
    ) -> Loop:
        """Return the loop that sets each layer to ``max(baseline + gain * pattern, least)``.

        `levels` has these three for each layer. `timing` is the clock's array that counts its
        steps, the step of pattern 0, and the steps for which a pattern stays.
        """
        arguments: dict[str, Array | int] = {f"layer{k}": x for k, x in enumerate(layers)}
        arguments |= dict(zip(("step", "first", "hold"), timing, strict=True))
        arguments |= dict(zip(("count", "size"), self._frames.shape, strict=True))
        arguments |= {"frames": self._frames, "levels": np.array(levels, float)}
        return Loop(compiled(_replay, tuple(x.dtype.str[1:] for x in layers)), arguments)


def _replay(code: Emitter, types: tuple[str, ...]) -> None:
    known = {name: code.count(name) for name in ("first", "hold", "count", "size")}
    known["step"] = code.array("step", "i8")[0]
    start = evaluate(code, parsed("(step - first) // hold % count * size"), known)
    for number, dtype in enumerate(types):
        baseline, gain, least = (code.array("levels", "f8")[3 * number + k] for k in range(3))
        with code.in_lanes(known["size"]) as (cell, width, mask):
            rates = baseline + gain * code.array("frames", "f8").load(start + cell, width, mask)
            rates = (rates < least).choose(least, rates)
            code.array(f"layer{number}", dtype).store(cell, rates, width, mask)
