"""A small language for writing one function in LLVM's code, with lanes of values side by side.

Every loop is ``void loop(int64 *arguments, int64 piece, int64 pieces)``. Its arguments, addresses
and counts, are known here by name, but only their positions reach the code.
"""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import TypeAlias

import numpy as np
from llvmlite import ir

_BOOLEAN, _INTEGER, _FLOAT = ir.IntType(1), ir.IntType(64), ir.DoubleType()
_KINDS = {"b": _BOOLEAN, "i": _INTEGER, "s": ir.FloatType(), "f": _FLOAT}
_INDEX = ir.IntType(32)

STORED = {
    "b1": ir.IntType(8),
    "i1": ir.IntType(8),
    "i2": ir.IntType(16),
    "i4": ir.IntType(32),
    "i8": _INTEGER,
    "f4": ir.FloatType(),
    "f8": _FLOAT,
}
"""The types of array that a loop can use. It computes with integers of 64 bits."""

WIDE = "+avx512f"
"""The feature of processors that take eight doubles at once, and have registers for masks."""

AMD = "+sse4a"
"""The feature that tells AMD's processors. Unless they are `WIDE`, their masked stores are slow."""

Number: TypeAlias = "Value | float"


def bits_of(number: float) -> int:
    """Return the integer that `Value.as_float_bits` reads as this double."""
    return int(np.float64(number).view(np.int64))


def _lanes(element: ir.Type, width: int) -> ir.Type:
    return element if width == 1 else ir.VectorType(element, width)


def _suffix(kind: ir.Type) -> str:
    if isinstance(kind, ir.VectorType):
        return f"v{kind.count}{kind.element.intrinsic_name}"
    return str(kind.intrinsic_name)


class Value:
    """A value in each of `width` lanes, of one of the kinds that the graph's expressions have."""

    def __init__(self, code: "Emitter", raw: ir.Value) -> None:
        self.code, self.raw = code, raw
        self.width: int = getattr(raw.type, "count", 1)
        element = raw.type.element if self.width > 1 else raw.type
        self.kind = next(kind for kind, known in _KINDS.items() if known == element)
        self.is_float = self.kind in "sf"

    def to(self, kind: str, width: int = 1) -> "Value":
        """Convert to another kind, and repeat a single value in `width` lanes."""
        builder, raw, wanted = self.code.builder, self.raw, _lanes(_KINDS[kind], self.width)
        if kind == "b" != self.kind:
            raw = self.compare("!=", 0).raw
        elif self.kind == "b" != kind:
            raw = builder.zext(raw, wanted) if kind == "i" else builder.uitofp(raw, wanted)
        elif kind != self.kind and "i" in (kind, self.kind):
            raw = self._truncated(wanted) if kind == "i" else builder.sitofp(raw, wanted)
        elif kind != self.kind:
            raw = (builder.fpext if kind == "f" else builder.fptrunc)(raw, wanted)
        if width > self.width:
            empty = ir.Constant(_lanes(_KINDS[kind], width), None)
            first = builder.insert_element(empty, raw, _INDEX(0))
            raw = builder.shuffle_vector(first, empty, ir.Constant(_lanes(_INDEX, width), None))
        return Value(self.code, raw)

    def _truncated(self, wanted: ir.Type) -> ir.Value:
        # The plain conversion of NaN or of a huge number would let the optimiser do anything.
        safe = (self.apply("fabs") < 2.0**63).choose(self, -(2.0**63))
        return self.code.builder.fptosi(safe.raw, wanted)

    def arithmetic(self, other: Number, on_integers: str, on_floats: str = "") -> "Value":
        """Apply the one or the other of two instructions."""
        left, right = self.code.alike(self, other, least="i")
        instruction = getattr(self.code.builder, on_floats if left.is_float else on_integers)
        return Value(self.code, instruction(left.raw, right.raw))

    def compare(self, sign: str, other: Number) -> "Value":
        """Compare as Python does: with NaN only ``!=`` is true."""
        builder, (left, right) = self.code.builder, self.code.alike(self, other, least="i")
        on_floats = builder.fcmp_unordered if sign == "!=" else builder.fcmp_ordered
        instruction = on_floats if left.is_float else builder.icmp_signed
        return Value(self.code, instruction(sign, left.raw, right.raw))

    def __add__(self, other: Number) -> "Value":
        return self.arithmetic(other, "add", "fadd")

    def __sub__(self, other: Number) -> "Value":
        return self.arithmetic(other, "sub", "fsub")

    def __mul__(self, other: Number) -> "Value":
        return self.arithmetic(other, "mul", "fmul")

    def __truediv__(self, other: Number) -> "Value":
        left, right = self.code.alike(self, other, least="f")
        return left.arithmetic(right, "", "fdiv")

    def __neg__(self) -> "Value":
        return self * -1

    def __lt__(self, other: Number) -> "Value":
        return self.compare("<", other)

    def __gt__(self, other: Number) -> "Value":
        return self.compare(">", other)

    def __and__(self, other: "Value") -> "Value":
        left, right = self.code.alike(self.to("b"), other.to("b"))
        return Value(self.code, self.code.builder.and_(left.raw, right.raw))

    def __or__(self, other: "Value") -> "Value":
        left, right = self.code.alike(self.to("b"), other.to("b"))
        return Value(self.code, self.code.builder.or_(left.raw, right.raw))

    def __invert__(self) -> "Value":
        return self.compare("==", 0)

    def choose(self, if_true: Number, if_false: Number) -> "Value":
        """Return, lane by lane, the one or the other."""
        first, second, _ = self.code.alike(if_true, if_false, self.to("b"))
        chosen = self.code.builder.select(self.to("b", first.width).raw, first.raw, second.raw)
        return Value(self.code, chosen)

    def lane(self, number: Number) -> "Value":
        """Return the value of one lane."""
        if self.width == 1:
            return self
        raw = self.code.builder.extract_element(self.raw, self.code.number(number).raw)
        return Value(self.code, raw)

    def part(self, first: int, width: int) -> "Value":
        """Return `width` of the lanes, from `first` on."""
        return self.code.joined([self.lane(first + number) for number in range(width)])

    def total(self) -> "Value":
        """Add up the lanes, in pairs."""
        terms = [self.lane(number) for number in range(self.width)]
        while (half := len(terms) // 2) > 0:
            terms = [terms[number] + terms[number + half] for number in range(half)]
        return terms[0]

    def bits(self) -> "Value":
        """Return the integer whose bit k says whether lane k is other than 0."""
        packed = self.code.builder.bitcast(self.to("b").raw, ir.IntType(self.width))
        return Value(self.code, self.code.builder.zext(packed, _INTEGER))

    def count_bits(self) -> "Value":
        """Return the number of bits of an integer that are 1."""
        return Value(self.code, self.code.call("llvm.ctpop.i64", _INTEGER, self.raw))

    def mask(self, width: int) -> "Value":
        """Return the lanes that the lowest bits of an integer stand for; the inverse of `bits`."""
        return _Mask(self, width)

    def apply(self, function: str, *others: Number) -> "Value":
        """Call one of LLVM's functions of floats, such as ``"sqrt"``."""
        values = [value.raw for value in self.code.alike(self, *others, least="f")]
        name = f"llvm.{function}.{_suffix(values[0].type)}"
        return Value(self.code, self.code.call(name, values[0].type, *values))

    def fenced(self) -> "Value":
        """Return the value, with its origin hidden from the optimiser if it is a float."""
        return self.apply("arithmetic.fence") if self.is_float else self

    def as_float_bits(self) -> "Value":
        """Read the bits of an integer as a float, or the other way round."""
        wanted = _lanes(_FLOAT if self.kind == "i" else _INTEGER, self.width)
        return Value(self.code, self.code.builder.bitcast(self.raw, wanted))


class _Mask(Value):
    """Lanes that keep the bits they came from, on which a branch is decided sooner."""

    def __init__(self, bits: Value, width: int) -> None:
        code, builder = bits.code, bits.code.builder
        if WIDE in code.features:
            lowest = builder.trunc(bits.raw, ir.IntType(width))
            raw = builder.bitcast(lowest, _lanes(_BOOLEAN, width))
        else:  # LLVM would set the lanes one by one
            to_sign = ir.Constant(_lanes(_INTEGER, width), [63 - lane for lane in range(width)])
            raw = (Value(code, builder.shl(bits.to("i", width).raw, to_sign)) < 0).raw
        super().__init__(code, raw)
        self._bits = bits

    def bits(self) -> Value:
        return self._bits.arithmetic((1 << self.width) - 1, "and_")


class Pointer:
    """An array. Lanes outside a `mask` are not touched, and read as 0."""

    def __init__(self, code: "Emitter", raw: ir.Value, dtype: str) -> None:
        self._code, self._raw, self._dtype = code, raw, dtype

    def after(self, count: Value) -> "Pointer":
        """Return the array without its first `count` elements."""
        return Pointer(self._code, self._code.builder.gep(self._raw, [count.raw]), self._dtype)

    def _address(self, index: Number, width: int) -> tuple[ir.Value, ir.Type]:
        builder, stored = self._code.builder, _lanes(STORED[self._dtype], width)
        address = builder.gep(self._raw, [self._code.number(index).raw])
        return builder.bitcast(address, stored.as_pointer()), stored

    def load(self, index: Number, width: int = 1, mask: Value | None = None) -> Value:
        """Read `width` neighbouring elements, or one for each lane of `index`, masked or not."""
        if isinstance(index, Value) and index.width > 1:
            return self._code.joined([self[index.lane(number)] for number in range(index.width)])
        code, (address, stored) = self._code, self._address(index, width)
        if mask is None:
            raw = code.builder.load(address, align=1)
        else:
            name, nothing = f"llvm.masked.load.{_suffix(stored)}.p0", ir.Constant(stored, None)
            raw = code.call(name, stored, address, _INDEX(1), mask.raw, nothing)
        if self._dtype == "b1":
            return Value(code, code.builder.icmp_signed("!=", raw, ir.Constant(stored, None)))
        if self._dtype[0] == "i" and stored != (wanted := _lanes(_INTEGER, width)):
            raw = code.builder.sext(raw, wanted)
        return Value(code, raw)

    def store(
        self, index: Number, value: Number, width: int = 1, mask: Value | None = None
    ) -> None:
        """Write `width` neighbouring elements."""
        code, (address, stored) = self._code, self._address(index, width)
        raw = code.number(value).to("s" if self._dtype == "f4" else self._dtype[0], width).raw
        if raw.type != stored:
            raw = (code.builder.zext if self._dtype == "b1" else code.builder.trunc)(raw, stored)
        if mask is None:
            code.builder.store(raw, address, align=1)
            return
        slow = AMD in code.features and WIDE not in code.features
        whole = mask.bits().compare("==", (1 << width) - 1) if slow else code.number(False)
        with code.builder.if_else(whole.raw) as (unmasked, masked):
            with unmasked:
                code.builder.store(raw, address, align=1)
            with masked:
                name = f"llvm.masked.store.{_suffix(stored)}.p0"
                code.call(name, ir.VoidType(), raw, address, _INDEX(1), mask.raw)

    def add(self, index: Value, value: Value) -> None:
        """Add to neighbouring elements, or in turn to one for each lane of `index`."""
        if index.width == 1:
            self.store(index, self.load(index, value.width) + value, value.width)
            return
        for number in range(index.width):
            self.add(index.lane(number), value.lane(number))

    def count_up(self) -> Value:
        """Add 1 to the first element in one go, as threads must, and return what it was."""
        return Value(
            self._code, self._code.builder.atomic_rmw("add", self._raw, _INTEGER(1), "acq_rel")
        )

    def prefetch(self, index: Number) -> None:
        """Ask for an element to be brought into the cache. It need not exist."""
        address, _ = self._address(index, 1)
        address = self._code.builder.bitcast(address, ir.IntType(8).as_pointer())
        self._code.call("llvm.prefetch.p0", ir.VoidType(), address, *map(_INDEX, (0, 3, 1)))

    __getitem__ = load
    __setitem__ = store


class Local:
    """A value that changes as a loop goes on."""

    def __init__(self, code: "Emitter", first: Value) -> None:
        self._code, self._first = code, first
        self._slot = code.entry.alloca(first.raw.type)
        self.set(first)

    def get(self) -> Value:
        """Read it."""
        return Value(self._code, self._code.builder.load(self._slot))

    def set(self, value: Value) -> None:
        """Change it."""
        self._code.builder.store(value.to(self._first.kind, self._first.width).raw, self._slot)


class Queue:
    """Values that wait for a later round of a loop."""

    def __init__(self, code: "Emitter", values: list[Value]) -> None:
        self._places = [Local(code, value) for value in values]

    def get(self) -> list[Value]:
        """Read them, oldest first."""
        return [place.get() for place in self._places]

    def exchange(self, newest: Value) -> Value:
        """Put a value in, and take the oldest out."""
        oldest, *rest = self.get()
        for place, value in zip(self._places, [*rest, newest], strict=True):
            place.set(value)
        return oldest


class Emitter:
    """One function under construction, for a processor with these `features`, as LLVM names them.

    Attributes
    ----------
    arguments : list of str
        The names of the arguments that were asked for, in the order in which to pass them.
    piece, pieces : Value
        The share of the work that one call is to do.
    """

    def __init__(self, features: str = "") -> None:
        self.features, self._module = set(features.split(",")), ir.Module()
        signature = ir.FunctionType(ir.VoidType(), [_INTEGER.as_pointer(), _INTEGER, _INTEGER])
        self._function = ir.Function(self._module, signature, "loop")
        self._function.attributes.add("nounwind")  # llvmlite prints no alignment by itself
        self._function.attributes.alignstack = 64  # or spilled vectors straddle cache lines
        self.entry = ir.IRBuilder(self._function.append_basic_block())
        self._start = self._function.append_basic_block()
        self.builder = ir.IRBuilder(self._start)
        self.piece, self.pieces = (Value(self, raw) for raw in self._function.args[1:])
        self._loaded: dict[str, ir.Value] = {}
        self._offsets: dict[str, Value] = {}

    @property
    def arguments(self) -> list[str]:
        """The names of the arguments."""
        return list(self._loaded)

    def count(self, name: str) -> Value:
        """Return an integer argument."""
        if name not in self._loaded:
            place = self.entry.gep(self._function.args[0], [_INTEGER(len(self._loaded))])
            self._loaded[name] = self.entry.load(place)
        return Value(self, self._loaded[name])

    def array(self, name: str, dtype: str) -> Pointer:
        """Return an array argument."""
        raw = self.entry.inttoptr(self.count(name).raw, STORED[dtype].as_pointer())
        start = Pointer(self, raw, dtype)
        return start.after(self._offsets[name]) if name in self._offsets else start

    def own_row(self, name: str, first: Number = 0) -> None:
        """From here on, give each call its own row of a scratch array, indexed from `first`.

        Rows are ``<name>#`` elements long.
        """
        self._offsets[name] = self.piece * self.count(f"{name}#") - first

    def number(self, value: Number) -> Value:
        """Turn a Python number into a value."""
        if isinstance(value, Value):
            return value
        kind = "b" if isinstance(value, bool) else "i" if isinstance(value, int) else "f"
        return Value(self, _KINDS[kind](value))

    def alike(self, *numbers: Number, least: str = "b") -> list[Value]:
        """Convert values to their widest kind and number of lanes.

        Python's numbers, and `least`, do not widen single precision.
        """
        values = [self.number(number) for number in numbers]
        kind = max(least, *(value.kind for value in values), key="bisf".index)
        given = {number.kind for number in numbers if isinstance(number, Value)}
        kind = "s" if given & {"s", "f"} == {"s"} else kind
        return [value.to(kind, max(value.width for value in values)) for value in values]

    def call(self, name: str, result: ir.Type, *arguments: ir.Value) -> ir.Value:
        """Call a function of LLVM's or of the C library's."""
        signature = ir.FunctionType(result, [argument.type for argument in arguments])
        function = self._module.globals.get(name) or ir.Function(self._module, signature, name)
        return self.builder.call(function, arguments)

    def call_at(self, address: Value, result: ir.Type, *arguments: Number) -> ir.Value:
        """Call the function at an address."""
        given = [self.number(argument).raw for argument in arguments]
        kind = ir.FunctionType(result, [argument.type for argument in given]).as_pointer()
        return self.builder.call(self.builder.inttoptr(address.raw, kind), given)

    def call_loop(self, address: Value, table: Value, piece: Number = 0) -> None:
        """Run another loop."""
        self.call_at(address, ir.VoidType(), table, piece, 1)

    def flag_at(self, address: Value, otherwise: bool) -> Value:
        """Read the boolean at an address. For the address 0 the answer is `otherwise`."""
        found = Local(self, self.number(otherwise))
        with self.when(address):
            raw = self.builder.inttoptr(address.raw, STORED["b1"].as_pointer())
            found.set(Pointer(self, raw, "b1")[0])
        return found.get()

    def joined(self, parts: list[Value]) -> Value:
        """Put values of one kind side by side."""
        if len(parts) == 1:
            return parts[0]
        lanes = [part.lane(number) for part in parts for number in range(part.width)]
        raw = lanes[0].to(lanes[0].kind, len(lanes)).raw
        for number, lane in enumerate(lanes):
            raw = self.builder.insert_element(raw, lane.raw, _INDEX(number))
        return Value(self, raw)

    def transposed(self, rows: list[Value]) -> list[Value]:
        """Exchange values and lanes, of which there are equally many: a power of two."""
        count, raws = len(rows), [row.raw for row in rows]
        for bit in (1 << level for level in range(count.bit_length() - 1)):
            picks = [k - bit + count if k & bit else k for k in range(count)]
            orders = [ir.Constant(_lanes(_INDEX, count), [k + x for k in picks]) for x in (0, bit)]
            raws = [
                self.builder.shuffle_vector(raws[k & ~bit], raws[k | bit], orders[k & bit > 0])
                for k in range(count)
            ]
        return [Value(self, raw) for raw in raws]

    def first_lanes(self, count: Value, width: int) -> Value:
        """Return the mask of the lanes below `count`, which may be any number."""
        count = (count < width).choose((count < 0).choose(0, count), width)
        return (self.number(1).arithmetic(count, "shl") - 1).mask(width)

    def when(self, condition: Value) -> AbstractContextManager[object]:
        """Emit a block that runs if any lane of `condition` is other than 0."""
        return self.builder.if_then(
            (condition.bits() if condition.width > 1 else condition).to("b").raw
        )

    @contextmanager
    def each(self, start: Number, stop: Number, step: Number = 1) -> Iterator[Value]:
        """Emit a block that runs for each value of ``range(start, stop, step)``."""
        counter = Local(self, self.number(start))
        test, body, after = (self._function.append_basic_block() for _ in range(3))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        present = counter.get()
        self.builder.cbranch((present < stop).raw, body, after)
        self.builder.position_at_end(body)
        yield present
        counter.set(present + step)
        self.builder.branch(test)
        self.builder.position_at_end(after)

    @contextmanager
    def while_any(self, condition: Callable[[], Value]) -> Iterator[None]:
        """Emit a block that runs for as long as any lane of ``condition()`` is true."""
        test, body, after = (self._function.append_basic_block() for _ in range(3))
        self.builder.branch(test)
        self.builder.position_at_end(test)
        self.builder.cbranch((condition().bits() > 0).raw, body, after)
        self.builder.position_at_end(body)
        yield
        self.builder.branch(test)
        self.builder.position_at_end(after)

    @contextmanager
    def in_lanes(self, size: Value) -> Iterator[tuple[Value, int, Value]]:
        """Emit a block for every eight of `size` elements; yield the first, 8 and their mask."""
        with self.each(0, size, 8) as first:
            yield first, 8, self.first_lanes(size - first, 8)

    def in_eights(self, size: Value, visit: Callable[[Value, Value | None], object]) -> None:
        """Do as `in_lanes`, with a second copy of the code: only a last, short block has a mask."""
        rest = size.arithmetic(7, "and_")
        with self.each(0, size - rest, 8) as first:
            visit(first, None)
        with self.when(rest):
            visit(size - rest, self.first_lanes(rest, 8))

    def share(self, count: Number) -> tuple[Value, Value]:
        """Return the start and the end of this call's share of `count` things."""
        first, last = (piece * count for piece in (self.piece, self.piece + 1))
        return first.arithmetic(self.pieces, "sdiv"), last.arithmetic(self.pieces, "sdiv")

    def finish(self) -> str:
        """Return the function's code."""
        self.entry.branch(self._start)
        self.builder.ret_void()
        return str(self._module)
