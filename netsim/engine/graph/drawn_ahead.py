"""Let a program read its random numbers from arrays, which are filled before it runs."""

from dataclasses import replace
from functools import lru_cache

from netsim.engine.graph.expressions import DOUBLE, DRAWS, Apply, Expression, Name, rewritten
from netsim.engine.graph.programs import ELEMENT, OWN, Operand, Program

Drawn = tuple[str, str, str]
"""One of `DRAWS`, and the names of its key and its time."""


@lru_cache(1024)
def without_draws(program: Program) -> tuple[Program, dict[Drawn, str]]:
    """Return the new program, and the name of its operand for each draw."""
    found: dict[Drawn, str] = {}

    def read_instead(part: Expression) -> Name | None:
        match part:
            case Apply(function, (Name(key), Name(time), Name(element))) if (
                function in DRAWS and element == ELEMENT
            ):
                return Name(found.setdefault((function, key, time), f"_drawn_{len(found)}"), DOUBLE)
        return None

    lines = tuple(
        x._replace(expression=rewritten(x.expression, read_instead)) for x in program.lines
    )
    operands = (*program.operands, *(Operand(name, "f8", OWN) for name in found.values()))
    return replace(program, operands=operands, lines=lines), found
