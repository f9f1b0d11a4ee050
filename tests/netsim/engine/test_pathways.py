import brian2
from brian2 import ms

from netsim import Network


def test_two_spikes_that_reach_a_synapse_in_one_step_both_count():
    # Brian2's NumPy target counts one of them, so it is no reference here.
    source = brian2.SpikeGeneratorGroup(1, [0, 0], [0, 2] * ms, dt=1 * ms)
    target = brian2.NeuronGroup(9, "v : 1", dt=1 * ms)
    code = "arrivals += 1\nv_post += arrivals"
    synapses = brian2.Synapses(source, target, "arrivals : 1", on_pre=code, dt=1 * ms)
    synapses.connect()
    synapses.delay = 3 * ms
    network = Network(source, target, synapses)
    network.run(2 * ms)
    synapses.delay = 1 * ms
    network.run(1 * ms)
    assert not synapses.arrivals[:].any()
    network.run(1 * ms)
    assert synapses.arrivals[:].tolist() == [2] * 9
    assert target.v[:].tolist() == [1 + 2] * 9
