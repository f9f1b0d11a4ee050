"""Each pass keeps the meaning of random graphs, as the NumPy interpreter defines it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.expressions import UncompilableError, parse, show
from netsim.engine.graph.facts import Follower
from netsim.engine.graph.interpreter import is_due, perform
from netsim.engine.graph.operations import (
    NO_BOUND,
    Clear,
    Connections,
    Limits,
    Map,
    Normalise,
    PlasticWeights,
)
from netsim.engine.graph.programs import OWN, POST, PRE, SHARED, Sum, stated
from netsim.engine.graph.step import Clock, Graph, Node, Slot
from netsim.engine.passes.pipeline import BATCH_PASSES, optimised

CELLS = 32  # enough to draw their random numbers in bulk
TERMS = ["w * x", "w * w", "arbor * tanh(y) * x", "w * exp(-x) * y"]
CHANGES = [
    "w + 0.05 * x * y * arbor",
    "w + 0.05 * y * (x - y * w)",
    "w + 0.02 * tanh(y) * sqrt(x)",
    "w * 0.99 + 0.01 * _normal(key, t, _element) * x",
    "w + 0.01 * x / (1 + abs(total))",
]
LIMITS = [Limits(-NO_BOUND, NO_BOUND, x) for x in (False, True)] + [
    Limits(0, 1.2, x) for x in (False, True)
]


def random_graph(seed):
    """Return a graph of a stimulus, sums, an update and a rule; and the buffers of its state."""
    random = np.random.default_rng(seed)
    pre, post = (
        Buffer.of(x.astype(np.int32)) for x in np.nonzero(random.random((CELLS, CELLS)) < 0.2)
    )
    over = Connections("synapses", pre, post, range(CELLS), range(CELLS))
    cells = {name: Buffer.zeros(CELLS, name=name) for name in ("x", "y", "total", "other")}
    cut = random.random(over.size) < random.choice([0, 0.15])
    arbor = np.where(random.random() < 0.5, 1, random.uniform(0.9, 1, over.size))
    own = {"w": random.uniform(0.2, 0.8, over.size) * ~cut, "arbor": arbor, "is_cut": cut}
    own = {name: Buffer.of(values, name) for name, values in own.items()}
    clock = Clock("clock", Buffer.of(0), Buffer.of(0.0), Buffer.of(1.0), None)
    shared = {"t": clock.time, "key": Buffer.of(seed)}
    sides = {PRE: {"x": cells["x"]}, POST: {x: cells[x] for x in ("y", "total", "other")}}

    def for_cells(line):
        return Map(stated([line], {OWN: cells, SHARED: shared}), CELLS)

    def for_synapses(line, *sums):
        return Map(stated([line], {OWN: own, SHARED: shared, **sides}, sums), over)

    hold, side = int(random.integers(1, 4)), random.choice([PRE, POST])
    rule = [for_synapses(f"w = {x}") for x in random.choice(CHANGES, random.integers(3))]
    if random.random() < 0.7:
        totals = Buffer.of(np.bincount(over.ends(side).values, own["w"].values, CELLS))
        given = LIMITS[random.integers(4)], totals if random.random() < 0.8 else None
        rule.append(Normalise((PlasticWeights(over, *own.values()),), side, *given, pytest.fail))
    slots = {
        "stimulus": ([for_cells("x = clip(_normal(key, t, _element), 0, 1)")], hold, 0),
        **{
            x: ([for_synapses(f"term = {random.choice(TERMS)}", Sum("term", x))], 1, 0)
            for x in ("total", "other")
        },
        "update": ([for_cells("y = clip(total - 0.3 * other - 0.2, 0, 1)")], 1, 0),
        "rule": (rule, hold, -1),
    }
    places = {name: Slot(name, clock, "groups", (k, 0, name)) for k, name in enumerate(slots)}
    nodes = (
        Node(x, places[name], every, first, original=object() if isinstance(x, Map) else None)
        for name, (operations, every, first) in slots.items()
        for x in operations
    )
    cuts = Follower(frozenset([own["w"]]), Clear(over, own["is_cut"], (own["w"],)))
    return Graph(tuple(nodes), places, (cuts,), frozenset([cells["x"]])), [
        own["w"],
        *cells.values(),
    ]


def outcome(seed, passes):
    graph, state = random_graph(seed)
    graph = optimised(graph, passes)
    graph = graph if any(x.__name__ == "clear_within_loops" for x in passes) else graph.followed()
    clock, seen = graph.nodes[0].slot.clock, {}
    for step in range(7):
        clock.step.values[0] = clock.time.values[0] = step
        for node in filter(is_due, graph.nodes):
            used = [*node.operation.reads, *node.operation.writes]
            if not (node.kept and seen.get(node) == [x.values.tobytes() for x in used]):
                perform(node.operation)
            seen[node] = [x.values.tobytes() for x in used]
    for node in (x for x in graph.closing if x.only_if.values[0]):
        perform(node.operation)
    return np.concatenate([buffer.values for buffer in state])


@pytest.mark.parametrize(
    "count", range(1, len(BATCH_PASSES) + 1), ids=[x.__name__ for x in BATCH_PASSES]
)
@settings(max_examples=8)
@given(seed=st.integers(0, 2**31))
def test_a_pass_keeps_the_meaning(count, seed):
    before, after = (outcome(seed, BATCH_PASSES[:x]) for x in (count - 1, count))
    np.testing.assert_allclose(after, before, 1e-10, 1e-12)


def test_the_random_graphs_give_the_passes_work():
    def changes(count, seed):
        before, after = (
            optimised(random_graph(seed)[0], BATCH_PASSES[:x]) for x in (count - 1, count)
        )
        marks = (
            [(x.kept, vars(x.operation).get("gates")) for x in y.nodes] for y in (before, after)
        )
        return str(before) != str(after) or next(marks) != next(marks)

    idle = [
        x.__name__
        for k, x in enumerate(BATCH_PASSES, 1)
        if not any(changes(k, y) for y in range(60))
    ]
    # These need Brian2's objects, and are tested against the reference engine.
    assert idle == ["leave_to_brian", "use_structure", "multiply_traces", "compute_in_single"]


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        ("n / 2", "f"),
        ("n // 2 + a", "i"),
        ("-x ** 2 if not a and n > 1 else n", "f"),
        ("x < n", "b"),
    ],
)
def test_an_expression_has_its_kind_and_reads_as_it_was_written(text, kind):
    found = parse(text, {"a": "b", "n": "i", "x": "f"})
    assert (found.kind, show(found)) == (kind, text)


@pytest.mark.parametrize("text", ["x // 2", "n ** n", "clip(n, 0, x)", "unknown(x)", "x[0]"])
def test_what_has_no_one_meaning_is_left_to_brian(text):
    with pytest.raises(UncompilableError):
        parse(text, {"n": "i", "x": "f"})


def test_the_checker_finds_a_buffer_that_is_too_short():
    graph, _ = random_graph(0)
    short = Node(Map(stated(["x = 0"], {OWN: {"x": np.zeros(3)}}), 4), graph.nodes[0].slot)
    with pytest.raises(TypeError, match="`x` has 3 values"):
        graph.replacing({graph.nodes[0]: [short]}).check()
