"""Each member of a batch equals the single run with its values and its seed."""

import brian2
import numpy as np
import pytest
from brian2 import Hz, ms
from scipy import sparse
from threadpoolctl import threadpool_limits

from netsim import (
    Disc,
    DivergenceError,
    Gaussian,
    LowRank,
    Network,
    ParameterError,
    Probability,
    Sheet,
)
from netsim.simulation.batches import blocks
from plasticity import STDP, CompetitiveArbor, CustomRule, Hebbian
from populations import (
    LGN,
    Afferents,
    ConductanceLIF,
    CorrelatedNoise,
    CustomStimulus,
    Frames,
    Gratings,
    Lateral,
    OnOffLGN,
    PoissonBackground,
    PoissonPopulation,
    Population,
    Projection,
    RatePopulation,
)

SHEET = Sheet(6, 5, periodic=True)
RANDOM = np.random.default_rng(0)
DRIVES = RANDOM.random((5, SHEET.size))
SCATTERED = sparse.random_array((30, 30), density=0.1, rng=RANDOM) * 0.3
LOCAL = Lateral(RatePopulation(SHEET), Disc(1.5)).matrix().multiply(RANDOM.random((30, 30)) / 9)


def two_populations(seed=0, engine="fast"):
    equations = (
        "drate/dt = (gain * clip(total_input, 0, inf)**2 - rate) / tau : 1\nlevel = 2 * rate : 1"
    )
    e = Population(SHEET, equations, namespace={"gain": 0.3, "tau": 4 * ms}, name="e")
    i = RatePopulation(SHEET, tau=2 * ms, dt=0.5 * ms, name="i")
    e.group.drive = 0.5
    projections = [
        Lateral(e, LOCAL, name="local"),
        Lateral(i, LowRank(DRIVES[:2], 0.01), name="modes"),
        Projection(e, i, Gaussian(1, amplitude=0.1), delay=2 * ms),
        Projection(i, e, -SCATTERED),
        Lateral(i, Gaussian(1, aspect=2, angle=20, amplitude=0.02), name="oblique"),
    ]
    return Network(e, i, projections, seed=seed, engine=engine)


def learning(seed=0, engine="fast"):
    lgn = OnOffLGN(SHEET, CorrelatedNoise(1), hold=2)
    v1 = Population(SHEET, "drate/dt = (total_input - rate) / ms + 0.1 * xi / sqrt(ms) : 1")
    afferents = Afferents(lgn, v1, Disc(2), rule=CompetitiveArbor(0.01))
    v1.group.rate = "rand()"
    network = Network(lgn, v1, afferents, seed=seed, engine=engine)
    v1.group.drive = "0.1 * randn()"
    return network


def spiking(seed=0, engine="fast"):
    cells = ConductanceLIF(Sheet(4), name="v1")
    rule = STDP(1e-3, 1e-3, bounds=(0, 0.1))
    lateral = Lateral(cells, Gaussian(1, amplitude=0.05), rule=rule, delay=1 * ms)
    twin = PoissonPopulation(Sheet(4), neurons_per_site=2, unit_rate=100 * Hz, name="twin")
    twin.group.drive = 2
    own = Lateral(twin, Gaussian(1, amplitude=0.02), name="own")
    background = PoissonBackground(cells, 3000 * Hz, weight=0.2)
    return Network(cells, lateral, background, twin, own, seed=seed, engine=engine)


def randomly_wired(seed=0, engine="fast"):
    v1 = RatePopulation(SHEET)
    v1.group.drive = 1
    lateral = Lateral(v1, Probability(0.3, weight=0.1))
    lateral.synapses.w = "0.1 * rand()"
    return Network(v1, lateral, seed=seed, engine=engine)


def with_python(seed=0, engine="fast"):
    lgn = LGN(SHEET, CustomStimulus(lambda x, y, index, random: random.random(x.size) + index))
    v1 = RatePopulation(SHEET)
    rule = CustomRule(update="w += eta * rate_pre * rate_post", namespace={"eta": 1e-3})
    return Network(
        lgn, v1, Projection(lgn.on, v1, Disc(1), rule=rule, name="p"), seed=seed, engine=engine
    )


def assign(network, name, value):
    owner, word = name.split(".")
    part = network[owner]
    group = vars(part).get("group", None) or getattr(part, "synapses", None)
    if word in part.adjustable or word == "delay":
        setattr(part, word, value)
    elif group is not None and word in group.variables:
        setattr(group, word, value)
    else:
        (part if group is None else group).namespace[word] = value


def read(network, name):
    owner, word = name.split(".")
    part = network[owner]
    return part.values(word) if isinstance(part, Population) else part.synapses.state(word)[:]


CASES = {
    "variables": (two_populations, {"e.drive": DRIVES, "i.threshold": [0, 0.1, -1, 0, 2]}, True),
    "weights": (two_populations, {"local.w": RANDOM.random((2, LOCAL.nnz)) / 9}, True),
    "a kernel's weights": (two_populations, {"oblique.w": [0.01, -0.02]}, True),
    "constants": (two_populations, {"e.gain": [0.1, 0.4], "e.tau": [3, 7] * ms}, True),
    "a shared variable": (two_populations, {"i.tau": [1, 3] * ms}, True),
    "delays": (two_populations, {"e_to_i.delay": [1, 3] * ms}, False),
    "seeds": (learning, {"seeds": [3, 0, 4]}, True),
    "plastic weights": (learning, {"afferents_on.w": [0.5, 1.2], "seeds": [1, 1]}, True),
    "stimuli": (learning, {"lgn.activity": [CorrelatedNoise(x) for x in (0.9, 1)]}, True),
    "other stimuli": (learning, {"lgn.activity": [Gratings(0, 3), Frames(np.ones((6, 5)))]}, False),
    "gains": (learning, {"lgn.gain": [0.5, 2], "afferents_rule.learning_rate": [0.02, 0]}, True),
    "spikes": (spiking, {"seeds": [1, 2], "twin.drive": [1, 3]}, True),
    "wiring": (randomly_wired, {"seeds": [1, 2, 0]}, False),
    "python": (with_python, {"seeds": [1, 2], "p_rule.eta": [1e-3, 2e-3]}, False),
}
KEPT = {
    two_populations: ["e.rate", "e.level", "i.total_input"],
    learning: ["v1.rate", "afferents_on.w", "afferents_off.w"],
    spiking: ["v1.v", "lateral.w", "twin.rate", "twin.spike_count"],
    randomly_wired: ["v1.rate"],
    with_python: ["v1.rate", "p.w"],
}


@pytest.mark.parametrize("case", CASES)
def test_each_member_equals_its_single_run_and_the_network_stays(case, monkeypatch):
    build, vary, together = CASES[case]
    vary, keep = dict(vary), KEPT[build]
    seeds, network = vary.pop("seeds", None), build()
    if together:
        monkeypatch.delattr(blocks.InTurn, "start")
    out = network.run_batch(12 * ms, vary=vary, seeds=seeds, keep=keep, every=6 * ms)
    assert out.t == pytest.approx([0.006, 0.012]) and not out.diverged.any()
    for member in range(len(out[keep[0]])):
        single = build(0 if seeds is None else seeds[member])
        for name, values in vary.items():
            assign(single, name, values[member])
        for sample in range(2):
            single.run(6 * ms)
            for name in keep:
                np.testing.assert_allclose(
                    out[name][member, sample], read(single, name), 1e-11, 1e-14
                )
    assert not np.array_equal(*out[keep[0]][:2])
    (untouched := build()).run(4 * ms)
    network.run(4 * ms)
    assert all(np.array_equal(read(network, name), read(untouched, name)) for name in keep)


def test_the_reference_engine_runs_the_same_batch():
    found = [
        two_populations(engine=x).run_batch(5 * ms, vary={"e.drive": DRIVES[:2]})["i.rate"]
        for x in ("fast", "brian")
    ]
    np.testing.assert_allclose(*found, rtol=1e-12)


@pytest.mark.parametrize("room", [5000, 10**6])
def test_a_member_that_runs_by_itself_gives_many_samples_for_each_run(room, monkeypatch):
    monkeypatch.setattr(blocks, "_BYTES_OF_COPIES", room)
    lgn = LGN(Sheet(1), CustomStimulus(lambda x, y, index, generator: index), dt=0.5 * ms)
    network, runs, run = Network(lgn), [], Network.run
    network.run(1.5 * ms)
    monkeypatch.setattr(Network, "run", lambda *args, **more: runs.append(run(*args, **more)))
    out = network.run_batch(12 * ms, vary={"lgn.gain": [1, 2]}, every=1 * ms)
    assert np.array_equal(out["lgn_on.rate"][..., 0], np.outer([1, 2], 4 + 2 * np.arange(12)))
    assert len(runs) == (6 if room == 5000 else 2)


@pytest.mark.usefixtures("processor")
@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("weights", [LOCAL, SCATTERED], ids=["local", "scattered"])
def test_many_members_in_several_blocks_follow_a_plain_loop(weights, threads, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    v1, drives = RatePopulation(SHEET, tau=4 * ms), RANDOM.normal(size=(107, 6, 5))
    with threadpool_limits(threads):
        out = Network(v1, Lateral(v1, weights)).run_batch(9 * ms, vary={"v1.drive": drives})
    rates = np.zeros((107, 30))
    for _ in range(9):
        rates += (np.maximum(rates @ weights.T + drives.reshape(107, 30), 0) - rates) / 4
    np.testing.assert_allclose(out["v1.rate"], rates, rtol=1e-12)
    assert out.sheet("v1.rate") is SHEET


def test_a_batch_goes_on_from_where_the_network_is():
    (network := spiking()).run(8 * ms)
    out = network.run_batch(5 * ms, vary={"twin.drive": [2, 2]}, keep={"v1.v": [3, 5]})
    network.run(5 * ms)
    np.testing.assert_allclose(out["v1.v"], [network["v1"].values("v")[[3, 5]]] * 2, rtol=1e-12)


@pytest.mark.parametrize("build", [learning, spiking, with_python])
def test_members_share_their_noise_unless_it_is_to_be_fresh(build):
    name, vary = KEPT[build][-2], {"v1.drive": [0.0] * 3}
    alike, fresh, again = (
        build().run_batch(3 * ms, vary=vary, keep=[name], fresh_noise=x)[name] for x in (0, 1, 1)
    )
    assert len(np.unique(alike, axis=0)) == 1 and len(np.unique(fresh, axis=0)) == 3
    assert np.array_equal(fresh, again)


def recurrent(engine="fast", delay=None):
    v1 = RatePopulation(Sheet(1, 2), tau=2 * ms)
    v1.group.drive = 1
    return Network(v1, Lateral(v1, np.eye(2)[::-1], delay=delay), engine=engine)


def test_members_stop_when_they_have_settled_and_one_that_diverges_is_named(engine):
    gains = np.array([0.1, 0.6, 3, 0.9999])
    with pytest.warns(RuntimeWarning, match="1 of 4 members diverged, and give NaN: 2"):
        out = recurrent(engine).run_batch(
            250 * ms, vary={"lateral.w": gains[:, None] * [0, 1, 1, 0]}, until_steady=1e-6
        )
    assert out.steady.tolist() == [True, True, False, False]
    assert out.diverged.tolist() == [False, False, True, False]
    assert out["v1.rate"][:2, 0] == pytest.approx(1 / (1 - gains[:2]), rel=1e-6)
    assert np.isnan(out["v1.rate"][2]).all() and np.isfinite(out["v1.rate"][3]).all()


def test_a_batch_can_end_at_the_first_member_that_diverges(engine):
    vary = {"lateral.w": np.array([[0.1], [0.6], [3], [4]]) * [0, 1, 1, 0]}
    with pytest.raises(DivergenceError, match="Member 2 of the batch diverged") as caught:
        recurrent(engine).run_batch(100 * ms, vary=vary, on_divergence="raise")
    assert caught.value.member == 2
    with pytest.raises(ParameterError, match="Did you mean 'raise'"):
        recurrent(engine).run_batch(100 * ms, vary=vary, on_divergence="rase")


def test_a_slow_drift_is_not_taken_for_a_steady_state():
    cell = Population(Sheet(1), "drate/dt = (drive - rate) / (1e4 * second) : 1")
    cell.group.rate = 1
    out = Network(cell).run_batch(300 * ms, vary={"v1.drive": [1, 1.1]}, until_steady=1e-5)
    assert out.steady.tolist() == [True, False]


def test_stillness_before_a_delay_or_a_later_pattern_is_no_steady_state():
    out = recurrent(delay=150 * ms).run_batch(
        200 * ms, vary={"lateral.w": [0.2]}, until_steady=1e-6
    )
    assert out["v1.rate"][0] == pytest.approx(1.4) and not out.steady[0]
    lgn, v1 = (
        LGN(Sheet(1), Frames(np.repeat([0.0, 1], 100)[:, None, None])),
        RatePopulation(Sheet(1), tau=ms),
    )
    network = Network(lgn, v1, Projection(lgn.on, v1, [[1]]))
    out = network.run_batch(200 * ms, vary={"lgn.gain": [2, 3]}, keep="v1.rate", until_steady=1e-6)
    assert out["v1.rate"].ravel().tolist() == [2, 3] and out.steady.all()


def test_a_sum_that_cannot_be_restored_spoils_only_its_member():
    cells = Population(Sheet(1, 2), "rate : 1")
    rule = Hebbian(-1, normalise="incoming", by="division")
    network = Network(cells, Lateral(cells, np.ones((2, 2)), rule=rule))
    with pytest.warns(RuntimeWarning, match="diverged"):
        out = network.run_batch(2 * ms, vary={"v1.rate": [0.1, 5]}, keep=["lateral.w"])
    assert out.diverged.tolist() == [False, True] and out["lateral.w"][0] == pytest.approx(1)


def test_monitors_do_not_run_and_groups_of_the_users_are_known_by_name():
    cells = brian2.NeuronGroup(2, "dv/dt = slope / ms : 1", dt=ms, name="cells")
    monitor, slope = brian2.StateMonitor(cells, "v", True), 1.0  # noqa: F841
    out = Network(cells, monitor).run_batch(3 * ms, vary={"cells.slope": [1, 2]}, keep=["cells.v"])
    assert out["cells.v"].tolist() == [[3, 3], [6, 6]] and not monitor.t[:].size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs vary= or seeds="),
        ({"vary": {"e.drvie": [1]}}, "Did you mean 'drive'"),
        ({"vary": {"drive": [1]}}, "must name a part and a variable"),
        ({"vary": {"e.drive": [1, 2]}, "seeds": [1]}, "2 of e.drive, 1 of seeds"),
        ({"vary": {"e.drive": np.ones((2, 7))}}, r"\(members, 30\)"),
        ({"vary": {"e.drive": [np.nan]}}, "finite value"),
        ({"vary": {"e.tau": [1, 2]}}, "another unit"),
        ({"vary": {"e.level": [1]}}, "cannot be set"),
        ({"vary": {"i.tau": [0.1, 1] * ms}}, "longer than tau"),
        ({"seeds": 3}, "must be a list"),
        ({"seeds": [1], "keep": ["e.gain"]}, "does not change"),
        ({"seeds": [1], "every": 1.5 * ms}, "no multiple of the step"),
        ({"seeds": [1], "every": 2 * ms}, "duration is no multiple"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        two_populations().run_batch(3 * ms, **options)


def test_seeds_are_refused_where_an_edit_of_random_wiring_cannot_be_repeated():
    (network := randomly_wired())["lateral"].cut([0])
    with pytest.raises(ParameterError, match="fresh_noise=True"):
        network.run_batch(1 * ms, seeds=[1])
