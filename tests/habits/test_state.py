"""A run depends on nothing but the state, and the state is whole."""

import brian2
import numpy as np
import pytest
from brian2 import Hz, ms
from scipy import sparse

from netsim import Gaussian, Network, Sheet
from plasticity import Hebbian
from populations import (
    LGN,
    AdaptiveThreshold,
    CorrelatedNoise,
    Frames,
    Lateral,
    LIFPopulation,
    PoissonPopulation,
    Population,
    Projection,
    RatePopulation,
    SettlingPopulation,
    run_trials,
)


def noisy_equations():
    return [Population(Sheet(2), "drate/dt = -rate / (10 * ms) + xi / sqrt(10 * ms) : 1")]


def random_statements():
    v1 = RatePopulation(Sheet(2))
    v1.group.run_regularly("drive = rand() + randn()**2", name="kicks")
    return [v1]


def noisy_stimulus():
    lgn, v1 = LGN(Sheet(4), CorrelatedNoise(1), hold=4), RatePopulation(Sheet(4))
    return [lgn, v1, Projection(lgn.on, v1, Gaussian(1), rule=Hebbian(0.1))]


def poisson_spikes():
    v1 = PoissonPopulation(Sheet(4), unit_rate=200 * Hz)
    v1.group.drive = 2
    return [v1]


def spikes_through_changing_weights():
    v1 = LIFPopulation(Sheet(4), unit_rate=200 * Hz)
    v1.group.drive = 2
    return [v1, Lateral(v1, Gaussian(1, amplitude=0.01), rule=Hebbian(0.001))]


def spikes_in_flight():
    (v1,) = poisson_spikes()
    lateral = Lateral(v1, Gaussian(1, amplitude=0.1))
    lateral.synapses.delay = "(1 + i % 3) * ms"
    return [v1, lateral]


def settling_cells():
    v1 = SettlingPopulation(Sheet(2), steps=4)
    v1.group.drive = 1
    return [v1, Lateral(v1, Gaussian(1, amplitude=0.1)), AdaptiveThreshold(v1)]


MODELS = pytest.mark.parametrize(
    "model",
    [
        noisy_equations,
        random_statements,
        noisy_stimulus,
        poisson_spikes,
        spikes_through_changing_weights,
        spikes_in_flight,
        settling_cells,
    ],
)


def end(network, *durations):
    for duration in durations:
        network.run(duration * ms)
    found = np.array([network["v1"].values(name) for name in ("rate", "total_input")])
    assert found.any()
    return found


@MODELS
def test_a_run_in_pieces_or_through_a_file_is_the_same_run(model, tmp_path):
    whole = end(Network(*model(), seed=1), 12)
    first = Network(*model(), seed=1)
    end(first, 5)
    first.store("early", file := str(tmp_path / "state"))
    assert end(first, 1, 6) == pytest.approx(whole, rel=1e-12)
    second = Network(*model(), seed=1)
    second.restore("early", file, restore_random_state=True)
    assert end(second, 7) == pytest.approx(whole, rel=1e-12)


def test_as_many_other_synapses_after_a_restore_get_loops_of_their_own():
    v1 = RatePopulation(Sheet(1, 3), tau=1 * ms)
    v1.group.drive = [1, 0, 0]
    network = Network(v1, lateral := Lateral(v1, sparse.csr_array(([1e-30], ([0], [0])), (3, 3))))
    network.store()
    for target in (1, 2):
        network.restore()
        lateral.synapses.connect(i=0, j=target)
        lateral.synapses.w[-1] = 0.5
        network.run(3 * ms)
        assert v1.values("lateral_input") == pytest.approx(0.5 * np.eye(3)[target])


def test_restore_names_the_object_that_the_file_lacks(tmp_path):
    Network(*noisy_stimulus()).store("early", file := str(tmp_path / "state"))
    network = Network(*noisy_stimulus(), brian2.NeuronGroup(1, "x : 1", name="zebra"))
    with pytest.raises(KeyError, match="zebra"):
        network.restore("early", file)


@pytest.mark.parametrize("other", [False, True], ids=["shown again", "another one"])
def test_restore_brings_back_the_stimulus(other):
    frames = Frames(np.arange(5.0).reshape(5, 1, 1))
    lgn = LGN(Sheet(1), frames, hold=3)
    shown = brian2.StateMonitor(lgn.on.group, "rate", record=0, when="end")
    network = Network(lgn, shown)
    network.store()
    network.run(4 * ms)
    lgn.show(Frames([[7.0]]), hold=1) if other else lgn.show(frames)
    network.restore()
    network.run(4 * ms)
    assert shown.rate[0].tolist() == [0, 0, 0, 1]


def test_restore_brings_back_a_rules_settings():
    lgn, v1, link = noisy_stimulus()
    network = Network(lgn, v1, link, seed=1)
    network.store()
    first = end(network, 9)
    link.rule.learning_rate = 0.5
    link.rule.freeze()
    network.restore(restore_random_state=True)
    assert end(network, 9) == pytest.approx(first, rel=1e-12)


@pytest.mark.parametrize("connects_again", [False, True])
def test_lookups_follow_the_synapses_through_a_restore(connects_again):
    v1 = RatePopulation(Sheet(60, periodic=True))
    lateral = Lateral(v1, Gaussian(1.5, amplitude=0.04, radius=4))
    network, cells = Network(v1, lateral), range(0, v1.size, 97)
    assert {lateral.weight(cell, cell) for cell in cells} == {0.04}
    network.store()
    lateral.synapses.connect(i=0, j=1803)
    if connects_again:
        assert lateral.weight(0, 1803) == 0
    network.run(2 * ms)
    network.restore()
    _over_freed_memory = [np.full(lateral.count, 7, np.int32) for _ in range(4)]
    if connects_again:
        lateral.synapses.connect(i=1, j=1900)
        lateral.synapses.w[-1] = 0.5
        assert lateral.weight(1, 1900) == 0.5
    assert {lateral.weight(cell, cell) for cell in cells} == {0.04}


def second_population():
    e, i = RatePopulation(Sheet(2), name="e"), RatePopulation(Sheet(2), name="i", tau=50 * ms)
    return e, i, Projection(e, i, np.eye(4)), Projection(i, e, -2 * np.eye(4))


def adapting_cells():
    equations = """drate/dt = (total_input - fatigue - rate) / (5 * ms) : 1
                   dfatigue/dt = rate / (50 * ms) : 1"""
    return (Population(Sheet(2), equations),)


@pytest.mark.parametrize("model", [second_population, adapting_cells])
def test_trials_do_not_leak_into_each_other(model):
    cells, *rest = model()
    rates = run_trials(Network(cells, *rest), cells, 30 * ms, rate=0, drive=np.ones((3, 4))).rate
    assert rates.all()
    assert rates[2] == pytest.approx(rates[0], rel=1e-12)
