"""Loops over cells: an update of all, tests of a condition, and the response to events.

Beside its operands, each takes ``#size``. Some take Brian2's list ``#events``, whose last entry is
their number.
"""

from collections.abc import Callable

from netsim.engine.graph.programs import CONDITION, OWN, SHARED, WHOLE, Program
from netsim.engine.llvm.body import Body, Place
from netsim.engine.llvm.emitter import Emitter, Local, Value

WIDTH = 8


def update(code: Emitter, program: Program) -> None:
    """Run the lines for every cell."""
    body = Body(code, program)
    _walk(code, program, lambda place: body({OWN: place}))


def threshold(code: Emitter, program: Program) -> None:
    """List the cells for which the condition holds."""
    body, events = Body(code, program), code.array("#events", "i4")
    count = Local(code, code.number(0))

    def list_cells(place: Place) -> None:
        left = Local(code, bits := _holding(body, place))
        with code.each(0, bits.count_bits()):
            lowest = left.get().arithmetic(-left.get(), "and_")
            left.set(left.get() - lowest)
            events[count.get()] = place.first + (lowest - 1).count_bits()
            count.set(count.get() + 1)

    _walk(code, program, list_cells)
    events[code.count("#size")] = count.get()


def reset(code: Emitter, program: Program) -> None:
    """Run the lines for the cells in the list."""
    body, events = Body(code, program), code.array("#events", "i4")
    with code.each(0, events[code.count("#size")]) as number:
        body({OWN: Place(events[number])})


def test(code: Emitter, program: Program) -> None:
    """Set ``#flag`` to whether the condition holds for any cell."""
    body, found = Body(code, program), Local(code, code.number(0))
    _walk(code, program, lambda x: found.set(found.get().arithmetic(_holding(body, x), "or_")))
    code.array("#flag", "b1")[0] = found.get()


def _holding(body: Body, place: Place) -> Value:
    """Run the lines, and return a bit for each lane in which the condition holds."""
    holds = body({OWN: place})[CONDITION].to("b", place.width)
    return (holds if place.mask is None else holds & place.mask).bits()


def _walk(code: Emitter, program: Program, visit: Callable[[Place], object]) -> None:
    size = code.count("#size")
    if any(operand.index not in (OWN, SHARED, WHOLE) for operand in program.operands):
        with code.each(0, size) as cell:
            visit(Place(cell))
        return
    code.in_eights(size, lambda first, mask: visit(Place(first, WIDTH, mask)))
