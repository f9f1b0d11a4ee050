import brian2
import numpy as np
import pytest
from brian2 import ms

from netsim import Disc, Gaussian, Network, ParameterError, Sheet, Step, declare
from netsim.engine.llvm.compiler import Task
from plasticity import CustomRule, Hebbian
from populations import LGN, CustomStimulus, Frames, Lateral, Population, Projection, RatePopulation


def torus():
    v1 = RatePopulation(Sheet(6, periodic=True))
    v1.group.drive = np.linspace(0, 1, v1.size)
    return v1, Lateral(v1, Gaussian(1.5, amplitude=0.04))


def row(network, part):
    return next(item for item in network.plan().rows() if item["part"] == part)


def test_the_plan_names_the_writer_that_rules_a_shortcut_out():
    v1, lateral = torus()
    network = Network(v1, lateral)
    assert row(network, "lateral")["runs"].startswith("convolution")
    lateral.synapses.run_regularly("w *= 0.9", name="decay")
    assert "convolution" not in str(network.plan())
    assert "`decay` may write to `w`" in str(network.plan())
    network.engine = "brian"
    assert row(network, "v1") == {"part": "v1", "runs": "Brian2's code", "why": 'engine="brian"'}


@pytest.mark.parametrize(
    ("writes", "structured"),
    [
        (None, False),
        (lambda v1, lateral: [], True),
        (lambda v1, lateral: [(v1.group, "drive")], True),
        (lambda v1, lateral: [v1, v1.group.drive], True),
        (lambda v1, lateral: [lateral], False),
        (lambda v1, lateral: [(lateral.synapses, "w")], False),
    ],
)
@pytest.mark.parametrize("on_function", [False, True])
def test_python_may_write_anything_but_for_its_promise(writes, structured, on_function):
    v1, lateral = torus()
    operation = brian2.NetworkOperation(function := lambda: None, dt=ms)
    if writes:
        declare(function if on_function else operation, writes(v1, lateral))
    runs = row(Network(v1, lateral, operation), "lateral")["runs"]
    assert runs.startswith("convolution") == structured


def test_a_stimulus_of_the_users_may_write_too():
    v1, lateral = torus()

    def clear(x, y, index, generator):
        lateral.synapses.w = 0
        return x

    lgn = LGN(Sheet(2), stimulus := CustomStimulus(clear))
    network = Network(lgn, v1, lateral)
    network.run(3 * ms)
    assert not v1.values("lateral_input").any()
    assert "`lgn_show` may write" in str(network.plan())
    declare(stimulus)
    assert "`lgn_show` may write" not in str(network.plan())


def test_a_promise_about_nothing_known_is_refused():
    v1, _ = torus()
    with pytest.raises(ParameterError, match="Did you mean 'drive'"):
        declare(lambda: None, [(v1.group, "drvie")])
    with pytest.raises(ParameterError, match="must be a list"):
        declare(lambda: None, (v1.group, "drive"))


def test_what_cannot_be_compiled_runs_as_brians_code_and_the_plan_says_why():
    cells = Population(Sheet(2), "drate/dt = i**i / ms : 1")
    assert row(Network(cells), "v1") == {
        "part": "v1",
        "runs": "Brian2's code",
        "why": "Brian2's targets differ on powers of integers",
    }


def test_asking_for_the_plan_changes_no_result():
    ends = []
    for ask in (False, True):
        cells = Population(Sheet(2), "drate/dt = -rate / ms + xi / sqrt(ms) : 1")
        network = Network(cells, seed=1)
        for _ in range(2):
            ask and network.plan()
            network.run(3 * ms)
        ends.append(cells.values())
    np.testing.assert_array_equal(*ends)


def test_a_sum_is_taken_once_for_each_pattern():
    lgn, v1 = (
        LGN(Sheet(2), Frames(np.arange(12.0).reshape(3, 2, 2)), hold=5),
        RatePopulation(Sheet(2)),
    )
    feed = Projection(lgn.on, v1, Gaussian(1))
    calls, tasks = [], feed.structure.tasks
    feed.structure.tasks = lambda *arrays: [*tasks(*arrays), Task(lambda: calls.append(1))]
    Network(lgn, v1, feed).run(15 * ms)
    assert len(calls) == 3


@pytest.mark.parametrize(
    ("update", "skips"),
    [
        ("w += rate_pre * rate_post", "sources and targets"),
        ("w += rate_post * (rate_pre - rate_post * w)", "targets"),
        ("w += rate_pre * (rate_post - 1)", "sources"),
        ("w += rate_pre * rate_post - 0.1 * w", ""),
        ("w += rate_post * log(rate_pre)", ""),
        ("w += rate_post / rate_pre", ""),
        ("w = clip(w + rate_pre * rate_post, 0, 1)", ""),
    ],
)
def test_silent_cells_are_skipped_only_where_that_is_exact(update, skips):
    cells = Population(Sheet(3), "rate : 1")
    network = Network(cells, Lateral(cells, Disc(1), rule=CustomRule(update=update)))
    loop = row(network, "lateral_rule")["runs"].partition(";")[0]
    assert loop.partition("skipping silent ")[2] == skips


@pytest.mark.parametrize("bounds", [(0, 0.011), None])
def test_results_do_not_depend_on_the_number_of_threads(monkeypatch, bounds):
    def learned(threads):
        monkeypatch.setattr("netsim.simulation.engines.fast.available_threads", lambda: threads)
        lgn = LGN(Sheet(30), Frames(np.random.default_rng(0).random((4, 30, 30))))
        v1 = RatePopulation(Sheet(20), tau=2 * ms, threshold=0.4)
        rule = Hebbian(0.01, normalise="incoming", bounds=bounds)
        feed = Projection(lgn.on, v1, 0.01 * Disc(7), rule=rule)
        assert feed.count > 8 * 5000
        Network(lgn, v1, feed).run(8 * ms)
        return feed.synapses.w[:].tolist()

    monkeypatch.setattr("netsim.engine.llvm.layouts._LEAST_IN_A_SECTION", 5000)
    assert learned(1) == learned(2) == learned(3) == learned(8)


def test_brians_options_for_a_run_work(engine):
    v1, lateral = torus()
    times, shares = [], []
    watcher = brian2.NetworkOperation(lambda: times.append(float(network.t / ms)), dt=2 * ms)
    network = Network(v1, lateral, watcher, engine=engine)
    network.run(6 * ms, profile=True, report=lambda _, share, *__: shares.append(share))
    assert times == pytest.approx([0, 2, 4])
    assert (shares[0], shares[-1]) == (0, 1)
    assert "v1_group_stateupdater" in dict(network.profiling_info)


def test_stop_ends_the_run_after_its_step(engine):
    cells = Population(Sheet(1), "drate/dt = 1 / ms : 1")
    stopper = Step("stopper", cells.clock, "start")
    network = Network(cells, stopper, engine=engine)
    stopper.use(network.stop, writes=[], every=1000, first=40)
    network.run(100 * ms)
    assert (network.t_, cells.values()[0]) == pytest.approx((0.041, 41))


def counter(monitor, counts):
    return lambda: counts.append(int(monitor.num_spikes))


@pytest.mark.parametrize("watched", [False, True])
def test_a_spike_monitor_holds_what_brians_own_would(watched, monkeypatch):
    monkeypatch.setattr("netsim.engine.llvm.recording._ROOM", 4)
    found = []
    for kind in (Network, brian2.Network):
        cells = brian2.NeuronGroup(
            6, "dv/dt = (i + 1) / (7 * ms) : 1", threshold="v > 1.01", reset="v = 0", dt=ms
        )
        some, counts = cells[1:5], []
        monitor = brian2.SpikeMonitor(some)
        watcher = brian2.NetworkOperation(counter(monitor, counts), dt=ms)
        kind(cells, monitor, *[watcher] * watched).run(30 * ms, namespace={})
        found.append(
            (monitor.i[:].tolist(), monitor.t_[:].tolist(), monitor.count[:].tolist(), counts)
        )
    assert found[0] == found[1]
    assert len(found[0][0]) > 30


def test_a_timed_array_is_compiled_and_read_as_it_is_now():
    table = brian2.TimedArray(np.arange(6.0).reshape(3, 2), dt=2 * ms)
    equations = "drate/dt = table(t, i) / ms : 1"
    cells = Population(Sheet(1, 2), equations, namespace={"table": table})
    network = Network(cells)
    assert "Brian2's code" not in str(network.plan())
    network.run(3 * ms)
    assert cells.values() == pytest.approx([0 + 0 + 2, 1 + 1 + 3])
    table.values[2] = 10, 20
    network.run(5 * ms)  # the last row goes on
    assert cells.values() == pytest.approx([2 + 2 + 4 * 10, 5 + 3 + 4 * 20])
