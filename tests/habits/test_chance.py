"""Every random number follows from the network's seed and the name of what draws it."""

import threading

import brian2
import numpy as np
import pytest
from brian2 import Hz, ms

from netsim import Disc, InDegree, Network, ParameterError, Probability, Recording, Sheet
from plasticity import STDP, Hebbian
from populations import ConductanceLIF, Lateral, Population, RatePopulation

NOISY = "drate/dt = -rate / (10 * ms) + xi / sqrt(10 * ms) : 1"


def wired(wiring=None, **options):
    v1 = RatePopulation(Sheet(8))
    return v1, Lateral(v1, wiring or Probability(0.1, weight=0.1), **options)


def dense(projection, variable="w"):
    return projection.matrix(variable).toarray()


def assert_follows_the_seed(outcome):
    first, again, other = (np.array(outcome(seed)) for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_wiring_follows_the_seed_and_the_name():
    def outcome(seed, name="lateral"):
        v1, lateral = wired(name=name)
        Network(v1, lateral, seed=seed)
        return dense(lateral) != 0

    assert_follows_the_seed(outcome)
    assert (outcome(1) & outcome(1, "other")).sum() < 0.2 * outcome(1).sum()


def test_wiring_with_a_seed_of_its_own_is_the_same_in_every_network():
    found = []
    for seed in (1, 2):
        v1, lateral = wired(Probability(0.1, weight=0.1, seed=5))
        lateral.cut([0, 1])
        found.append(dense(Network(v1, lateral, seed=seed)["lateral"]))
    assert np.array_equal(*found)


def test_a_drawn_seed_gives_the_same_model_again():
    (first := Network(*wired()))["v1"].group.drive = "rand()"
    (again := Network(*wired(), seed=first.seed))["v1"].group.drive = "rand()"
    assert np.array_equal(dense(first["lateral"]), dense(again["lateral"]))
    assert np.array_equal(first["v1"].values("drive"), again["v1"].values("drive"))


def test_brians_seed_sets_that_of_a_network():
    def outcome(seed):
        brian2.seed(seed)
        return Network().seed

    assert_follows_the_seed(outcome)


def test_without_a_seed_what_the_script_has_seen_stays():
    v1, lateral = wired()
    v1.group.drive = "rand()"
    seen = dense(lateral), v1.values("drive")
    Network(v1, lateral)
    assert all(map(np.array_equal, seen, (dense(lateral), v1.values("drive"))))


ASSIGNMENTS = [
    'v1.group.drive = "rand()"',
    'v1.group[:9].drive = "randn()"',
    'v1.group.drive["rand() < 0.5"] = 1',
    'v1.group.set_states({"drive": "poisson(3)"})',
    'v1.group.threshold = "rand()"; v1.group.drive = "2 * threshold"; v1.group.threshold[3] = 0',
    'v1.group.threshold = 5; v1.group.drive = "threshold * rand()"; v1.group.threshold = 0',
    'lateral.synapses.w = "rand()"; lateral.synapses.w[:, 3] = 0',
]


@pytest.mark.parametrize("code", ASSIGNMENTS)
def test_an_assignment_draws_the_same_before_the_network_is_made_as_after(code):
    def outcome(seed, early=True):
        v1, lateral = wired()
        network = None if early else Network(v1, lateral, seed=seed)
        exec(code, {"v1": v1, "lateral": lateral})
        if network is None:
            Network(v1, lateral, seed=seed)
        return [*v1.values("drive"), *v1.values("threshold"), *dense(lateral).ravel()]

    assert_follows_the_seed(outcome)
    assert outcome(1) == outcome(1, early=False)


def test_delays_and_a_rule_come_along_to_the_wiring_of_the_seed():
    def outcome(seed):
        cells = ConductanceLIF(Sheet(4))
        lateral = Lateral(cells, Probability(0.3, weight=0.1), rule=STDP(1e-3, 1e-3), delay=2 * ms)
        lateral.synapses.delay["i < 8"] = "rand() * ms"
        Network(cells, lateral, seed=seed).run(1 * ms)
        delays, is_early = lateral.delay / ms, lateral.synapses.i[:] < 8
        assert delays[is_early].max() <= 1 and set(delays[~is_early]) == {2}
        assert set(lateral.synapses.arbor[:]) == {1}
        return np.sort(delays)[:10]

    assert_follows_the_seed(outcome)


@pytest.mark.parametrize(
    "code",
    [
        "lateral.cut([0])",
        "lateral.synapses.w = np.ones(lateral.count)",
        "lateral.synapses.connect(i=0, j=1)",
        "lateral.delay = np.arange(lateral.count) % 3 * ms",
        'v1.group.drive = "rand()"; v1.group.drive = v1.group.drive[:] ** 2',
    ],
)
def test_an_edit_that_cannot_be_repeated_is_refused_and_not_lost(code):
    v1, lateral = wired()
    exec(code, {"v1": v1, "lateral": lateral, "np": np, "ms": ms})
    edited = dense(lateral)
    with pytest.raises(ParameterError, match="Make the Network first"):
        Network(v1, lateral, seed=1)
    assert np.array_equal(dense(Network(v1, lateral)["lateral"]), edited)


def test_a_function_made_in_a_loop_keeps_its_own_values():
    v1 = RatePopulation(Sheet(4))
    laterals = [Lateral(v1, InDegree(3, weight=lambda _: size)) for size in (1, 2)]  # noqa: B023
    Network(v1, *laterals, seed=1)
    assert [set(lateral.synapses.w[:]) for lateral in laterals] == [{1}, {2}]


def test_monitors_of_all_synapses_follow_the_new_wiring():
    v1, lateral = wired(rule=Hebbian(0.1))
    monitor, recording = (
        brian2.StateMonitor(lateral.synapses, "w", True),
        Recording(lateral.synapses, "w"),
    )
    Network(v1, lateral, monitor, recording, seed=1).run(2 * ms)
    assert monitor.w.T.shape == recording.values.shape == (2, lateral.count)


def test_a_monitor_of_chosen_synapses_is_refused():
    v1, lateral = wired()
    monitor = brian2.StateMonitor(lateral.synapses, "w", lateral.select(target=9).indices)
    with pytest.raises(ParameterError, match="chosen from random wiring"):
        Network(v1, lateral, monitor, seed=1)


def test_connect_and_the_users_own_groups_follow_the_seed():
    def outcome(seed):
        cells = brian2.NeuronGroup(9, "v : 1")
        Network(cells, synapses := brian2.Synapses(cells, cells), seed=seed)
        cells.v = "rand()"
        synapses.connect(j="k for k in sample(9, size=2)")
        return [*cells.v[:], *synapses.j[:]]

    assert_follows_the_seed(outcome)


def noisy(seed, *others, engine="fast"):
    v1 = Population(Sheet(3), f"{NOISY}\nevents : 1\ncounts : 1")
    v1.group.run_regularly("counts += poisson(2.5) + rand()")
    inputs = [brian2.PoissonInput(v1.group, "events", n, 100 * Hz, 1) for n in (3, 500)]
    return Network(*others, v1, *inputs, seed=seed, engine=engine)


def ends(network):
    return [network["v1"].values(name).tolist() for name in ("rate", "events", "counts")]


def test_noise_is_the_same_whatever_else_draws_and_however_the_run_is_cut():
    (alone := noisy(1)).run(400 * ms)
    other = Population(Sheet(3), NOISY, name="other")
    accompanied = noisy(1, other, engine="brian")
    for duration in (3, 397):
        accompanied.run(duration * ms)
    assert np.allclose(ends(accompanied), ends(alone), rtol=1e-13, atol=1e-12)
    assert other.values().tolist() != ends(alone)[0]
    _, events, counts = np.mean(ends(alone), axis=1) / 400
    assert (events, counts) == pytest.approx((50.3, 3.0), rel=0.03)


def test_networks_in_two_threads_do_not_share_a_stream():
    barrier = threading.Barrier(2, timeout=30)
    networks = [
        noisy(seed, brian2.NetworkOperation(lambda: barrier.wait(), dt=ms)) for seed in (1, 2)
    ]
    threads = [threading.Thread(target=network.run, args=(20 * ms,)) for network in networks]
    for method in (threading.Thread.start, threading.Thread.join):
        list(map(method, threads))
    for seed, network in enumerate(networks, 1):
        (alone := noisy(seed)).run(20 * ms)
        assert ends(network) == ends(alone)


def test_numpys_global_generator_follows_the_seed_in_a_run_and_is_put_back():
    def outcome(seed):
        drawn, before = [], np.random.get_state()[1].tolist()  # noqa: NPY002
        operation = brian2.NetworkOperation(lambda: drawn.append(np.random.rand()), dt=ms)  # noqa: NPY002
        Network(operation, seed=seed).run(3 * ms)
        assert np.random.get_state()[1].tolist() == before  # noqa: NPY002
        return drawn

    assert_follows_the_seed(outcome)


def test_local_wiring_stays_local_when_it_is_drawn_again():
    def outcome(seed):
        v1, lateral = wired(InDegree(3, bias=Disc(2), weight=1))
        Network(v1, lateral, seed=seed)
        assert lateral.select()["distance"].max() <= 2
        return dense(lateral)

    assert_follows_the_seed(outcome)
