"""One piece of Brian2 code: what it reads and writes, and its statements."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, NamedTuple

import brian2
import numpy as np
from brian2.core.functions import Function
from brian2.core.variables import ArrayVariable, Constant
from brian2.utils.stringtools import get_identifiers

from netsim.engine.brian import generation
from netsim.engine.brian.draws import random_call
from netsim.engine.brian.steps import declared
from netsim.engine.graph.buffers import TYPES, Access, Buffer
from netsim.engine.graph.expressions import (
    BRIANS_FUNCTIONS,
    DOUBLE,
    INTEGER,
    Expression,
    Name,
    UncompilableError,
    apply,
    kind_of,
    number,
    parse,
)
from netsim.engine.graph.programs import (
    ELEMENT,
    OWN,
    SHARED,
    USUAL_INDICES,
    WHOLE,
    Line,
    Operand,
    Program,
    Statements,
    Sum,
)

"""Those of the arrays that operations can use."""

_TERM = "_synaptic_var"

# As in Brian2's compiled code. Each row of a TimedArray lasts `ticks` times `tick`.
_ROW = "int(clip((t / tick + 0.5) / ticks, 0, rows - 1))"
_INSIDE = f"{_ROW} >= 0 and int(column) >= 0 and int(column) < columns"
_TABLE = (
    f"_look_up(table, {_ROW} * columns + int(column) if {_INSIDE} else 0) if {_INSIDE} else nan"
)


class Effects(NamedTuple):
    """What code `writes`, whether that is `promised` by a user, and `why` it may be anything."""

    writes: Access
    promised: bool = False
    why: str = ""


def calling(writes: frozenset[Buffer], known: dict[str, Any]) -> Effects:
    """Add to `writes` what the user's functions among `known` may write."""
    promised = False
    for name, function in known.items():
        harmless = type(function) is brian2.TimedArray or random_call(function)
        if isinstance(function, Function) and not harmless:
            if (promise := declared(function)) is not None:
                writes, promised = writes | promise, True
            elif function is not generation.BRIANS_FUNCTIONS.get(name):
                return Effects(None, why=f"it calls `{name}`, which is Python of yours")
    return Effects(writes, promised)


class Code:
    """What Brian2 has `parsed` of a runner.

    Attributes
    ----------
    reads, effects
        What its statements use and change, as far as they name it.
    warn
        Gives, once, the warnings that Brian2 would give as it generated the code.
    """

    def __init__(self, runner: brian2.CodeRunner, parsed: generation.Parsed) -> None:
        self._parsed, self._known, self.warn = parsed, parsed.variables, cache(parsed.warn)
        self._total = runner.target_varname if runner.template == "summed_variable" else ""
        lines = [*parsed.shared, *parsed.each]
        written = {line.var for line in lines}
        read = {x for line in lines for x in get_identifiers(str(line.expr))}
        read |= {line.var for line in lines if line.inplace}
        read |= {parsed.conditions[name] for name in written & parsed.conditions.keys()}
        self._written = (written | {self._total}) & self._known.keys()
        self._used = (read | self._written) & self._known.keys()
        indices = {parsed.indices[name] for name in self._used}.difference(USUAL_INDICES)
        self._used |= indices
        functions = {
            x: self._known[x] for x in sorted(read) if isinstance(self._known.get(x), Function)
        }
        self.is_random = any(map(random_call, functions.values()))
        self.reads = self._buffers(read | indices) | (
            {Buffer(runner.clock.variables["t"])} if self.is_random else set()
        )
        self.effects = calling(self._buffers(self._written), functions)
        self._statements: Statements | str
        try:
            self._statements = self._translated(runner.group, functions)
        except UncompilableError as error:
            self._statements = str(error)

    def statements(self) -> Statements:
        """Return the statements, or raise `UncompilableError` if they must be left to Brian2."""
        if isinstance(self._statements, str):
            raise UncompilableError(self._statements)
        return self._statements

    def _buffers(self, names: set[str]) -> frozenset[Buffer]:
        found = (self._known.get(name) for name in names)
        return frozenset(Buffer(x) for x in found if isinstance(x, ArrayVariable))

    def _translated(self, group: brian2.Group, functions: dict[str, Function]) -> Statements:
        self._bound: dict[Operand, Buffer] = dict(self._operands(group.name))
        macros: list[dict[str, Callable[..., Expression]]] = [{}, {}]  # for shared lines and others
        for name, function in functions.items():
            if call := random_call(function):
                self._bound |= {Operand(x, y.dtype, SHARED): y for x, y in call.operands().items()}
                # Brian2 gives shared lines the element 1.
                macros[0][name] = partial(call.expression, number(1))
                macros[1][name] = partial(call.expression, Name(ELEMENT, INTEGER))
            elif _is_table(function):
                macros[0][name] = macros[1][name] = self._table(name, function, group)
            elif name not in BRIANS_FUNCTIONS or function is not generation.BRIANS_FUNCTIONS[name]:
                raise UncompilableError(f"it calls `{name}`")
        kinds = {operand.name: kind_of(operand.dtype) for operand in self._bound}
        stages = zip((self._parsed.shared, self._parsed.each), macros, (True, False), strict=True)
        lines = tuple(self._line(x, kinds, own, shared) for xs, own, shared in stages for x in xs)
        operands = (*self._bound, *[Operand(ELEMENT, "i8", OWN)] * self.is_random)
        program = Program(operands, lines, (Sum(_TERM, self._total),) if self._total else ())
        return Statements(program, {operand.name: x for operand, x in self._bound.items()})

    def _operands(self, owner: str) -> Iterator[tuple[Operand, Buffer]]:
        seen: dict[Any, str] = {}
        for name in sorted(self._used):
            variable, index = self._known[name], self._parsed.indices[name]
            if isinstance(variable, Constant):
                buffer = Buffer.of(np.array([variable.value], variable.dtype), name, owner)
            elif isinstance(variable, ArrayVariable):
                buffer = Buffer(variable)
            else:
                continue
            values = buffer.values
            if buffer.dtype not in TYPES or values.ndim != 1 or not values.flags.c_contiguous:
                raise UncompilableError(f"`{name}` has the type {values.dtype}")
            if (other := seen.setdefault(variable, name)) != name and self._written & {name, other}:
                raise UncompilableError(f"`{name}` and `{other}` are one variable")
            yield (
                Operand(name, buffer.dtype, SHARED if isinstance(variable, Constant) else index),
                buffer,
            )

    def _table(self, name: str, table: Any, group: brian2.Group) -> Callable[..., Expression]:
        """Add a ``TimedArray`` to the operands, and return the function that reads it."""
        values, ticks = table.values, generation.ticks_in_a_row(table, group)
        known = {"tick": table.dt / ticks, "ticks": ticks, "rows": len(values)}
        given: dict[str, Expression] = {}
        for word, value in {**known, "columns": values[0].size, "table": values}.items():
            buffer, own = Buffer.of(value, word, name), f"_table_{name}_{word}"
            self._bound[Operand(own, buffer.dtype, WHOLE if word == "table" else SHARED)] = buffer
            given[word] = Name(own, kind_of(buffer.dtype))
        return lambda t, column=None: parse(
            _TABLE, {**given, "t": t, "column": column or number(0)}
        )

    def _line(
        self, statement: Any, kinds: dict[str, str], macros: dict[str, Any], shared: bool
    ) -> Line:
        target, text = statement.var, _chosen(generation.branches(statement))
        if statement.inplace:
            text = f"{target} {statement.op[:-1]} ({text})"
        expression, kind = parse(text, kinds, macros), kind_of(np.dtype(statement.dtype).str[1:])
        if condition := self._parsed.conditions.get(target):
            flag, before = (Name(name, kinds[name]) for name in (condition, target))
            expression = apply("where", flag, expression, before)
        kinds[target] = kind if kind in "bi" else DOUBLE
        return Line(target, expression, kinds[target], shared)


def _chosen(branches: list[tuple[dict[str, bool], str]], depth: int = 0) -> str:
    """Join branches into one expression. So ``int(flag) * x`` is 0 even where x is not finite."""
    if len({expression for _, expression in branches}) == 1:
        return branches[0][1]
    flag = list(branches[0][0])[depth]
    yes, no = (_chosen([x for x in branches if x[0][flag] == on], depth + 1) for on in (1, 0))
    return f"({yes}) if {flag} else ({no})"


def _is_table(function: Function) -> bool:
    """Say whether it is a ``TimedArray`` whose values a loop can read where they are."""
    if type(function) is not brian2.TimedArray:
        return False
    values = function.values
    return bool(values.size and values.dtype == float and values.flags.c_contiguous)
