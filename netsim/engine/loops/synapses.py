"""Loops over synapses, chunk by chunk: over all of them, or over those that spikes have reached.

Beside its operands, each takes the arguments of a `Chunks`.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from netsim.engine.loops.body import Body, Place
from netsim.engine.loops.chunks import EARLY, MASK_BITS, Shape
from netsim.engine.loops.emitter import Emitter, Local, Queue, Value
from netsim.engine.loops.hoisting import hoisted
from netsim.engine.loops.program import OWN, Operand, Program

_AHEAD = 256  # synapses; the processor does not look ahead of masked loads by itself

MOST_WANTED = 0.4, 0.6
"""Of the blocks of cells, in a loop that only reads and in one that writes. Beyond it, picking
them out costs more than it saves."""


def sweep(code: Emitter, program: Program, shape: Shape, gates: tuple[str, ...]) -> None:
    """Run the lines and take the sums, but for cells at which one of `gates` is 0.

    A call does its share of the sections. All sums go to one side, whose cells from ``#first`` to
    ``#last`` receive them. Each is gathered in ``#sum<k>``, which has a row of ``#stride`` cells
    for each section. Rows are added in pairs, pairs of pairs and so on: first by each call for its
    own sections, and then by the call that ends last, as counted in ``#arrived``. So the result
    does not depend on the number of calls.

    Each side has as many cells as the argument named ``#`` and its index. What is `hoisted` is
    computed for all of them, by each call for itself. ``#ends`` has each synapse's cell on the side
    of the lanes.
    """
    for_cells, program = hoisted(program)
    for side, for_side in for_cells.items():
        for operand in for_side.assigned:
            code.own_row(operand.name)
        for_cell = Body(code, for_side)
        with code.in_lanes(code.count(f"#{side}")) as lanes:
            for_cell({OWN: Place(*lanes)})

    body, width = Body(code, program), shape.width
    sums = [(item, code.array(f"#sum{number}", "f8")) for number, item in enumerate(program.sums)]
    in_lanes = bool(sums) and program.operand(program.sums[0].total).index == shape.lanes
    bounds, spans = code.array("#bounds", "i4"), code.array("#spans", "i4")
    gated = {program.operand(name).index: program.operand(name) for name in gates}
    gate = gated.get(shape.lanes)
    most = MOST_WANTED[bool(program.assigned)] / (width if shape.scattered else 1)
    wanted = None if gate is None else _wanted_blocks(code, body, gate, shape, most)

    def cells_of(section: Value) -> AbstractContextManager[Value]:
        return code.each(spans[section * 2], spans[section * 2 + 1], MASK_BITS)

    def row_of(section: Value) -> Value:
        return section * code.count("#stride")

    def add(values: dict[str, Value], lanes: Place) -> None:
        for number, (item, gathered) in enumerate(sums):
            term = values[item.term].to("f", width)
            term = term if lanes.mask is None else lanes.mask.choose(term, 0.0)
            if in_lanes:
                gathered.after(row).add(lanes.first, term)
            else:
                totals[number].set(totals[number].get() + term)

    def add_rows(first: Value, last: Value, least: Value) -> None:
        """Add sections up into the first. Any that are less than `least` apart have been."""
        with code.each(0, (last - first - 1).count_bits()) as level:
            apart = code.number(1).arithmetic(level, "shl")
            with (
                code.when(~(apart < least)),
                code.each(first + apart, last, apart * 2) as section,
                cells_of(section) as cell,
            ):
                kept, added = row_of(section - apart) + cell, row_of(section) + cell
                for _, gathered in sums:
                    total = gathered.load(kept, MASK_BITS) + gathered.load(added, MASK_BITS)
                    gathered.store(kept, total, MASK_BITS)

    first, last = code.share(sections := code.count("#sections"))
    with code.each(first, last) as section:
        if in_lanes:
            row = row_of(section)
            with cells_of(section) as cell:
                for _, gathered in sums:
                    gathered.store(row + cell, 0.0, MASK_BITS)
        with code.each(bounds[section], bounds[section + 1]) as group:
            key = code.array("#keys", "i4")[group]
            totals = (
                [] if in_lanes else [Local(code, code.number(0.0).to("f", width)) for _ in sums]
            )
            skipping: AbstractContextManager[object] = nullcontext()
            if shape.other in gated and not shape.diagonal:
                skipping = code.when(body.read(gated[shape.other], {shape.other: Place(key)}))
            with skipping:
                _group(code, body, program, shape, key, group, add, wanted)
            for total, (_, gathered) in zip(totals, sums, strict=False):
                gathered[key] = total.get().total()

    if not sums:
        return
    if in_lanes:
        add_rows(first, last, code.number(1))
    arrived = code.array("#arrived", "i8")
    with code.when(arrived.count_up().compare("==", code.pieces - 1)):
        arrived[0] = 0
        if in_lanes:
            add_rows(code.number(0), sections, last - first)
        start = code.count("#first")
        with code.in_lanes(code.count("#last") - start) as (cell, count, mask):
            for item, gathered in sums:
                result = code.array(item.total, program.operand(item.total).dtype)
                result.store(start + cell, gathered.load(start + cell, count, mask), count, mask)


class _Wanted(NamedTuple):
    """The test for a chunk that has an active cell, and whether enough fail it to be worth it."""

    test: Callable[[Place], Value]
    pays: Value


def _wanted_blocks(code: Emitter, body: Body, gate: Operand, shape: Shape, most: float) -> _Wanted:
    """Note in ``#blocks`` which blocks of the cells in the lanes have an active one."""
    for name in ("#blocks", "#listed"):
        code.own_row(name)
    width, size, flags = shape.width, code.count(f"#{shape.lanes}"), code.array("#blocks", "b1")

    def flag(first: Value) -> Value:
        return first.arithmetic(width.bit_length() - 1, "ashr")

    whole = size.arithmetic(-width, "and_")
    active = Local(code, code.number(0))
    with code.each(0, whole, width) as first:
        flags[flag(first)] = found = body.read(gate, {gate.index: Place(first, width)}).bits() > 0
        active.set(active.get() + found)
    with code.when(whole < size):
        flags[flag(whole)] = True
    pays = active.get() * width < size * most
    return _Wanted(lambda lanes: flags[flag(lanes.first)].bits() > 0, pays)


def _group(
    code: Emitter,
    body: Body,
    program: Program,
    shape: Shape,
    key: Value,
    group: Value,
    visit: Callable[[dict[str, Value], Place], None] | None = None,
    wanted: _Wanted | None = None,
) -> None:
    """Run the lines on the chunks of a group, whose key is given."""
    table, starts = code.array("#table", "i4"), code.array("#starts", "i4")
    changes = any(operand.index == shape.other for operand in program.assigned)
    known = {} if shape.diagonal or changes else body.load({shape.other: Place(key)})
    streamed = [x for x in program.read if x.index == OWN and shape.width > 1]
    changed = [operand for operand in streamed if operand in program.assigned]

    def lanes_of(chunk: Value) -> Place:
        packed = table[chunk * 2 + 1]
        mask = packed.mask(shape.width) if shape.width > 1 else None
        if shape.scattered:
            cells = code.array("#ends", "i4").after(table[chunk * 2])
            return Place(code.joined([cells[x] for x in range(shape.width)]), shape.width, mask)
        unsigned = packed.arithmetic((1 << 32) - 1, "and_")  # saves an instruction
        return Place(unsigned.arithmetic(MASK_BITS, "lshr"), shape.width, mask)

    def own_of(chunk: Value) -> Place:
        return lanes_of(chunk)._replace(first=table[chunk * 2])

    def run(chunk: Value, loaded: dict[str, Value]) -> None:
        own, lanes, other = own_of(chunk), lanes_of(chunk), Place(key)
        if shape.diagonal:
            other = lanes._replace(first=lanes.first + code.array("#keys", "i4")[chunk])
        for operand in streamed:
            code.array(operand.name, operand.dtype).prefetch(own.first + _AHEAD)
        values = body({OWN: own, shape.lanes: lanes, shape.other: other}, known | loaded)
        if visit:
            visit(values, lanes)

    def walk(start: Value, stop: Value, chunk_at: Callable[[Value], Value]) -> None:
        def early(operand: Operand, number: Value) -> Value:
            return body.read(operand, {OWN: own_of(chunk_at(number))})

        with code.when(start < stop):
            queues = {
                x: Queue(code, [early(x, start + number) for number in range(EARLY)])
                for x in changed
            }

            def step(number: Value) -> None:
                loaded = {x.name: queues[x].exchange(early(x, number + EARLY)) for x in changed}
                run(chunk_at(number), loaded)

            rest = Local(code, start)  # unrolled by the queues' length, their values stay in place
            with code.each(start, stop - (EARLY - 1), EARLY) as number:
                for offset in range(EARLY):
                    step(number + offset)
                rest.set(number + EARLY)
            with code.each(rest.get(), stop) as number:
                step(number)

    first, last = starts[group], starts[group + 1]
    with code.when(~wanted.pays) if wanted else nullcontext():
        walk(first, last, lambda chunk: chunk)
    if wanted is None:
        return
    # The wanted chunks are listed first, since a branch for each would often be mispredicted.
    listed, start = code.array("#listed", "i4"), code.number(0)
    end = Local(code, start)
    with code.when(wanted.pays):
        with code.each(first, last) as chunk:
            listed[end.get()] = chunk
            end.set(end.get() + wanted.test(lanes_of(chunk)))
        walk(start, end.get(), listed.load)


def deliver(code: Emitter, program: Program, shape: Shape) -> None:
    """Remember this step's spikes, and run the lines for the synapses that spikes now reach.

    ``#history`` holds ``#depth`` copies of Brian2's list ``#events``, each for ``#cells`` cells.
    A cell has a group for each of the ``#kinds`` values in ``#delays``, longest first. Further
    groups hold the spikes that were on their way when the run began: those from ``#carried[n]``
    to ``#carried[n + 1]`` arrive in step n, up to ``#carried_steps``. ``#step`` counts the steps.
    """
    body, cells, depth = Body(code, program), code.count("#cells"), code.count("#depth")
    events, history = code.array("#events", "i4"), code.array("#history", "i4")
    step, due = code.array("#step", "i8")[0], code.array("#due", "i4")
    count = Local(code, code.number(0))

    def row(age: Value | int) -> Value:
        return (step + depth - age).arithmetic(depth, "srem") * (cells + 1)

    def arrives(group: Value) -> None:
        due[count.get()] = group
        count.set(count.get() + 1)

    present = row(0)
    history[present + cells] = spikes = events[cells]
    with code.each(0, spikes) as number:
        history[present + number] = events[number]
    carried = code.array("#carried", "i8")
    with (
        code.when(step < code.count("#carried_steps")),
        code.each(carried[step], carried[step + 1]) as group,
    ):
        arrives(group)
    with code.each(0, kinds := code.count("#kinds")) as kind:
        past = row(code.array("#delays", "i8")[kind])
        with code.each(0, history[past + cells]) as number:
            arrives(history[past + number] * kinds + kind)
    with code.each(0, count.get()) as number:
        group = due[number]
        _group(code, body, program, shape, code.array("#keys", "i4")[group], group)
    code.array("#step", "i8")[0] = step + 1
