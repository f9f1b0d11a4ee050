import gc
import weakref

import brian2
import numpy as np
import pytest
from brian2 import ms

from netsim import Gaussian, Network, ParameterError, Sheet
from netsim.streams import stream
from populations import Lateral, RatePopulation


def noisy(seed=1, size=3, **options):
    v1 = RatePopulation(Sheet(size))
    v1.group.run_regularly("drive = 1 + rand()")
    return Network(v1, Lateral(v1, Gaussian(1, amplitude=0.1)), seed=seed, **options)


def rates_after(network, duration=3 * ms):
    network.run(duration)
    return network["v1"].values("rate").tolist()


def test_the_seed_decides_brians_randomness_and_numpy_is_left_alone():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    assert rates_after(noisy(1)) == rates_after(noisy(1)) != rates_after(noisy(2))
    np.testing.assert_array_equal(np.random.get_state()[1], before)  # noqa: NPY002


@pytest.mark.slow
def test_old_garbage_is_collected_in_time_and_nothing_stays_frozen(monkeypatch):
    monkeypatch.setattr("netsim.simulation.engines.collection._SECONDS_BETWEEN_COLLECTIONS", 0)
    gc.unfreeze()
    network, frozen = Network(RatePopulation(Sheet(1))), gc.get_freeze_count()
    network.run(1 * ms)
    garbage = Sheet(1)
    garbage.itself, watcher = garbage, weakref.ref(garbage)
    gc.collect()  # makes it old
    del garbage
    network.run(1 * ms)
    assert watcher() is None and gc.get_freeze_count() <= frozen


def test_a_new_member_with_a_former_ones_name_gets_brians_checks():
    network = Network(RatePopulation(Sheet(1)))
    for _ in range(2):
        network.add(operation := brian2.NetworkOperation(lambda: None, name="look"))
        network.run(1 * ms)
        network.remove(operation)
        with pytest.raises(RuntimeError, match="already been simulated"):
            brian2.Network(operation)


def test_a_drawn_seed_is_kept():
    network = Network()
    assert network.generator("a").random() == stream(network.seed, "a").random()


def test_streams_go_on_and_do_not_disturb_each_other():
    one, other = Network(seed=1), Network(seed=1)
    first = other.generator("b").random()
    drawn = [one.generator("a").random(), one.generator("a").random()]
    assert drawn == other.generator("a").random(2).tolist() and first not in drawn


def test_restore_takes_the_random_streams_back_only_on_request(engine):
    network = noisy(engine=engine)
    network.store()
    first = rates_after(network)
    network["lateral"].synapses.w = 0
    network.restore()
    assert network.t == 0 * ms and not network["lateral"].edited
    assert rates_after(network) != first
    network.restore(restore_random_state=True)
    assert rates_after(network) == first


def test_another_network_goes_on_from_a_state(engine):
    network, twin = noisy(engine=engine), noisy(engine=engine)
    network["lateral"].synapses.w[2, :] = 0.3
    network.run(3 * ms)
    state = network.state()
    expected = rates_after(network)
    for taker in (twin, network):
        taker.set_state(state)
        assert taker["v1"].group.t == 3 * ms
        assert rates_after(taker) == expected


def test_what_is_switched_off_stays_off():
    network, twin = noisy(), noisy()
    untouched = twin.state()
    network["lateral"].synapses.active = False
    twin.set_state(network.state())
    assert not twin["lateral"].running
    twin.set_state(untouched)
    assert twin["lateral"].running


def test_own_objects_carry_on_with_their_spikes_in_flight():
    def build():
        clock = brian2.Clock(1 * ms)
        sources = brian2.SpikeGeneratorGroup(2, [0, 1, 0], [1, 2, 6] * ms, clock=clock)
        cells = brian2.NeuronGroup(2, "v : 1", threshold="v > 0.5", reset="v = 0.1", clock=clock)
        synapses = brian2.Synapses(sources, cells, on_pre="v += 1", delay=3 * ms, clock=clock)
        synapses.connect(i=[0, 1], j=[0, 1])
        spikes, trace = brian2.SpikeMonitor(cells), brian2.StateMonitor(cells, "v", True)
        return Network([sources, cells, synapses], spikes, trace, seed=0), spikes, trace

    first, *_ = build()
    first.run(3 * ms)
    second, spikes, trace = build()  # Brian2 gives these other names
    second.set_state(first.state())
    second.run(9 * ms)
    np.testing.assert_allclose(spikes.t / ms, [5, 6, 10])
    np.testing.assert_allclose(trace.v[1], [0] * 6 + [1] + [0.1] * 5)


def test_a_part_that_the_state_lacks_stays_as_it_was_built():
    network, later = noisy(), noisy()
    added = RatePopulation(Sheet(2), threshold=0.5, name="added")
    later.add(added)
    later.set_state(network.state())
    assert added.values("threshold").tolist() == [0.5] * 4
    assert later.changes()[0] == "did not have 'added'"
    later.remove(added)
    assert later.changes() == []


def test_a_state_of_another_size_is_refused():
    with pytest.raises(ParameterError, match="The saved state"):
        noisy(size=4).set_state(noisy().state())


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Network(seed=0.5), "seed is 0.5"),
        (lambda: Network(engine="fats"), "Did you mean 'fast'"),
        (lambda: Network().run(5), "must be a time"),
        (lambda: Network().run(-1 * ms), "greater than 0"),
        (lambda: Network(noisy()["v1"]), "already belongs to a network"),
        (lambda: noisy().add(RatePopulation(Sheet(2))), "Two parts are named 'v1'"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ParameterError, match=message):
        call()
