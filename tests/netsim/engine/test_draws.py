"""Random numbers in compiled loops and in Brian2's code."""

import struct

import brian2
import numpy as np
import pytest
from brian2 import Hz, ms
from scipy import stats

from netsim import Disc, Network, Sheet
from netsim.engine.graph import draws
from netsim.engine.llvm.compiler import Loop, compiled
from netsim.engine.llvm.draws import philox
from plasticity import CustomRule
from populations import LGN, Afferents, Frames, RatePopulation

LOW = 2**32 - 1
UNLIKELY = 1e-4


def plain_philox(counter, key):
    for _ in range(10):
        left, right = counter[0] * 0xD2511F53, counter[2] * 0xCD9E8D57
        counter = [
            right >> 32 ^ counter[1] ^ key[0],
            right & LOW,
            left >> 32 ^ counter[3] ^ key[1],
            left & LOW,
        ]
        key = [key[0] + 0x9E3779B9 & LOW, key[1] + 0xBB67AE85 & LOW]
    return counter


def emit_philox(code):
    words = code.array("words", "i8")
    words[3], words[4], words[5], words[6] = philox(words[0], words[1], words[2])


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [  # the known answers of Salmon et al. (2011)
        ([0] * 4, [0] * 2, [0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8]),
        ([LOW] * 4, [LOW] * 2, [0x408F276D, 0x41C83B0E, 0xA20BC7C6, 0x6D5451FD]),
        (
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            [0xA4093822, 0x299F31D0],
            [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1],
        ),
    ],
)
def test_the_generator_gives_its_known_answers(counter, key, expected):
    words = np.array([*key, *counter, *[0] * 8], np.uint32)
    Loop(compiled(emit_philox), {"words": words})()
    assert draws.philox(np, *words[:6].view(np.int64)) == expected
    assert words[6::2].tolist() == plain_philox(counter, key) == expected


def drawn(statement, cells=20_000, steps=1, engine="fast", **namespace):
    group = brian2.NeuronGroup(cells, "x : 1", dt=1 * ms, namespace=namespace)
    group.run_regularly(statement)
    monitor = brian2.StateMonitor(group, "x", True, when="end")
    (network := Network(group, monitor, seed=3, engine=engine)).run(steps * ms)
    assert engine == "brian" or "Brian2's code" not in str(network.plan())
    return monitor.x[:]


@pytest.mark.usefixtures("processor")
@pytest.mark.parametrize("cells", [27, 75], ids=["within the loop", "in bulk"])
def test_a_normal_number_is_box_and_mullers_for_its_key_time_and_element(cells, engine):
    group = brian2.NeuronGroup(cells, "x : 1", dt=1 * ms, name="cells")
    group.run_regularly("x = randn()", name="cells_draw")
    (network := Network(group, seed=1, engine=engine)).run(3 * ms)
    key = struct.unpack("<2I", network.key("cells:draw x 1").values.tobytes())
    time = struct.unpack("<2I", struct.pack("<d", 2 * 1e-3))
    words = np.array([plain_philox([counter, 0, *time], key) for counter in range(24)])
    first, second = ((words.reshape(3, 8, 2, 2) + 0.5) / 2**32).transpose(3, 0, 2, 1)
    turned = np.sqrt(-2 * np.log(first)) * np.exp(2j * np.pi * (second - 0.5))
    expected = np.stack([turned.real, turned.imag], axis=2).ravel()
    assert group.x[:] == pytest.approx(expected[:cells], rel=0, abs=1e-6)


@pytest.mark.parametrize(("call", "law"), [("rand()", stats.uniform), ("randn()", stats.norm)])
def test_numbers_follow_their_law_and_are_unrelated(call, law):
    values = drawn(f"x = {call}", steps=10)
    assert stats.kstest(values.ravel(), law.cdf).pvalue > UNLIKELY
    for first, second in ((values[1:], values[:-1]), (values[:, 1:], values[:, :-1])):
        assert stats.pearsonr(first.ravel(), second.ravel()).pvalue > UNLIKELY


def test_each_call_has_numbers_of_its_own():
    values = drawn("a = randn()\nx = a - randn()\nx += randn() - randn()")
    assert stats.kstest(values.ravel(), stats.norm(scale=2).cdf).pvalue > UNLIKELY


@pytest.mark.parametrize(
    ("law", "function"),
    [
        *((stats.poisson(mean), f"poisson({mean})") for mean in (0.05, 1, 7.5, 2000)),
        *((stats.binom(*x), x) for x in ((1, 0.5), (1000, 0.002), (20, 0.9), (100_000, 0.4))),
    ],
)
def test_counts_follow_their_law(law, function, random):
    if isinstance(function, str):
        counts = drawn(f"x = {function}").ravel()
    else:
        counts = drawn("x = f()", f=brian2.BinomialFunction(*function, approximate=False)).ravel()
    spread = law.cdf(counts - 1) + random.random(counts.size) * law.pmf(counts)
    assert law.pmf(counts).min() > 0 and stats.kstest(spread, "uniform").pvalue > UNLIKELY


def test_certain_counts():
    never, always = (brian2.BinomialFunction(4, p, name=f"certain_{p}") for p in (0, 1))
    assert set(drawn("x = f() + g() + poisson(0)", 50, f=never, g=always).ravel()) == {4}


def test_each_cell_has_its_own_poisson_mean():
    means = drawn("x = poisson(3 * i)", 9, 2000).mean(axis=1)
    assert means[0] == 0 and means[1:] == pytest.approx(3 * np.arange(1, 9), rel=0.05)


def noisy_network(engine):
    cells = brian2.NeuronGroup(
        21,
        """dv/dt = (1 + level - v) / (5 * ms) + 0.1 * (xi_a + xi_b) / sqrt(ms)
            : 1 (unless refractory)
        level : 1 (shared)
        jitter = rand() : 1 (constant over dt)
        arrived : 1""",
        threshold="v > 1 + 0.1 * jitter * randn()",
        reset="v = -rand()",
        refractory=2 * ms,
        method="heun",
        dt=0.5 * ms,
    )
    cells.run_regularly("level = 0.1 * randn()")
    cells[5:12].run_regularly("v += 0.01 * poisson(2)", dt=0.25 * ms)
    sources = brian2.PoissonGroup(6, "(rand() + rand()) * 300 * Hz", dt=0.5 * ms)
    synapses = brian2.Synapses(
        sources,
        cells,
        "w : 1\narrived_post = w * rand() : 1 (summed)",
        on_pre="v += 0.1 * int(rand() < 0.5)",
        on_post="w += randn()",
        dt=0.5 * ms,
    )
    synapses.connect("(i + j) % 3 > 0")
    inputs = [brian2.PoissonInput(cells, "v", count, 20 * Hz, 0.001) for count in (50, 5000)]
    network = Network(cells, sources, synapses, inputs, seed=2, engine=engine)
    network.run(30 * ms)
    return network, [*cells.v[:], *cells.arrived[:], *synapses.w[:]]


@pytest.mark.parametrize("target", ["numpy", pytest.param("cython", marks=pytest.mark.slow)])
def test_brians_code_draws_what_the_loops_do(target, request):
    if target == "cython":
        request.getfixturevalue("cython_target")
    (network, fast), (_, reference) = map(noisy_network, ("fast", "brian"))
    assert "Brian2's code" not in str(network.plan())
    assert np.count_nonzero(fast) > 100 and fast == pytest.approx(reference, rel=1e-9, abs=1e-12)


@pytest.mark.parametrize("options", [{}, {"normalise": "incoming", "bounds": (0, 2)}])
def test_a_noisy_rule_learns_alike_in_both_engines(options):
    def learned(engine):
        lgn, v1 = LGN(Sheet(12), Frames(np.ones((12, 12)))), RatePopulation(Sheet(12))
        rule = CustomRule(update="w += 0.01 * rate_pre * randn()", **options)
        afferents = Afferents(lgn, v1, Disc(4), rule=rule, spread=0)
        Network(lgn, v1, afferents, seed=1, engine=engine).run(9 * ms)
        return afferents.on.synapses.w[:]

    weights = learned("fast")
    assert weights == pytest.approx(learned("brian"), rel=1e-12)
    assert weights.std() == pytest.approx(0.03, rel=0.05)


def test_a_time_that_comes_again_has_fresh_noise_unless_the_random_state_goes_back():
    group = brian2.NeuronGroup(5, "x : 1", dt=1 * ms)
    group.run_regularly("x += rand()")
    (network := Network(group, seed=1)).store()
    found = []
    for again in (False, False, False, True):
        network.restore(restore_random_state=again)
        network.run(2 * ms)
        found.append(tuple(group.x[:]))
    assert len(set(found)) == 3 and found[0] == found[-1]


@pytest.mark.parametrize("order", ["by source", "by offset", "scattered", "shuffled"])
def test_each_synapse_gets_its_own_numbers_in_any_order_of_many(order, random):
    pre, post = np.divmod(np.arange(300 * 301), 301)
    chosen = {
        "by source": slice(None),
        "by offset": np.lexsort((pre, (post - pre) % 301)),
        "scattered": random.random(pre.size) < 0.5,
        "shuffled": random.permutation(pre.size),
    }[order]
    found = []
    for engine in ("fast", "brian"):
        cells = brian2.NeuronGroup(301, "rate : 1\ntotal : 1", dt=1 * ms, name="cells")
        model = "w : 1\ntotal_post = w * rate_pre : 1 (summed)"
        synapses = brian2.Synapses(cells, cells, model, dt=1 * ms, name="synapses")
        synapses.connect(i=pre[chosen], j=post[chosen])
        synapses.run_regularly("w += randn() * rand()", when="end", name="learning")
        cells.rate = 1
        Network(cells, synapses, seed=0, engine=engine).run(3 * ms)
        found.append(np.append(synapses.w[:], cells.total[:]))
    np.testing.assert_allclose(*found, atol=1e-11)
