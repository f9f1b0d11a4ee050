"""Loops over synapses, chunk by chunk: over all of them, or over those that spikes have reached.

Beside its operands, each takes the arguments of a `Chunks`.
"""

from contextlib import AbstractContextManager, nullcontext

from netsim.engine.graph.drawn_ahead import without_draws
from netsim.engine.graph.operations import BLOCK_OF_DRAWS
from netsim.engine.graph.programs import Program
from netsim.engine.llvm.body import Body, Place
from netsim.engine.llvm.chunks import MASK_BITS, Shape
from netsim.engine.llvm.draws import fill_blocks
from netsim.engine.llvm.emitter import Emitter, Local, Value
from netsim.engine.llvm.walking import Walk, most_wanted, wanted_blocks


def over_all(
    code: Emitter, program: Program, shape: Shape, gates: tuple[str, ...], draws_ahead: bool
) -> None:
    """Run the lines and take the sums, but for cells at which one of `gates` is 0.

    A call does its share of the sections. All sums go to one side, whose cells from ``#first`` to
    ``#last`` receive them. Each is gathered in ``#sum<k>``, which has a row of ``#stride`` cells
    for each section. Rows are added in pairs, pairs of pairs and so on: first by each call for its
    own sections, and then by the call that ends last, as counted in ``#arrived``. So the result
    does not depend on the number of calls.

    Each side has as many cells as the argument named ``#`` and its index. ``#ends`` has each
    synapse's cell on the side of the lanes.

    If it `draws_ahead`, a section first draws the blocks of random numbers that ``#drawn`` lists
    for it. They go into the call's own row, and so stay in the cache.
    """
    program, drawn = without_draws(program) if draws_ahead else (program, {})
    body, width = Body(code, program), shape.width
    sums = [(item, code.array(f"#sum{number}", "f8")) for number, item in enumerate(program.sums)]
    in_lanes = program.summed_side == shape.lanes
    bounds, spans = code.array("#bounds", "i4"), code.array("#spans", "i4")
    gated = {program.operand(name).index: program.operand(name) for name in gates}
    gate = gated.get(shape.lanes)
    most = most_wanted(shape, writes=bool(program.assigned)) / (width if shape.scattered else 1)
    wanted = None if gate is None else wanted_blocks(code, body, gate, shape, most)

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
        for (function, *operands), name in drawn.items():
            blocks = [code.array("#drawn", "i8")[section * 2 + end] for end in (0, 1)]
            code.own_row(name, blocks[0] * BLOCK_OF_DRAWS)
            secret, time = (code.array(x, program.operand(x).dtype)[0] for x in operands)
            out = code.array(name, "f8")
            fill_blocks(out, secret, time, blocks[0], blocks[1], function == "_normal")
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
                Walk(code, body, program, shape, key, add).over(group, wanted)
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
        Walk(code, body, program, shape, code.array("#keys", "i4")[group]).over(group)
    code.array("#step", "i8")[0] = step + 1
