import brian2
import pytest
from brian2 import ms
from scipy import sparse

from netsim import Network, ParameterError, Sheet
from populations import Population, Projection, RatePopulation


def relay():
    first, second = (RatePopulation(Sheet(1, 2), tau=ms, name=name) for name in "ab")
    first.group.drive = 1
    return first, second, Projection(first, second, sparse.eye_array(2))


def test_brians_way_to_set_delays_works_for_rates(engine):
    first, second, projection = relay()
    projection.synapses.delay = [1, 3] * ms
    assert (projection.synapses.delay / ms).tolist() == [1, 3]
    Network(first, second, projection, engine=engine).run(3 * ms)
    assert second.values().tolist() == [1, 0]


def test_a_delay_that_would_be_lost_or_rounded_is_refused():
    _, _, projection = relay()
    with pytest.raises(ParameterError, match="Use 1 or 2 ms"):
        projection.delay = 1.5 * ms
    projection.delay = [1, 3] * ms
    with pytest.raises(ValueError, match="read-only"):
        projection.synapses.delay[0] = 2 * ms


def test_a_delay_that_outgrows_the_past_says_how_long_nothing_arrives(engine):
    source = Population(Sheet(1), "drate/dt = 1 / ms : 1", name="source")
    target = Population(Sheet(1), "rate : 1")
    link = Projection(source, target, [[1.0]], delay=1 * ms)
    monitor = brian2.StateMonitor(target.group, "total_input", 0, when="end")
    network = Network(source, target, link, monitor, engine=engine)
    network.run(6 * ms)
    link.delay = 4 * ms
    with pytest.warns(UserWarning, match="carry 0 for 2 steps"):
        network.run(4 * ms)
    assert monitor.total_input[0, 5:] == pytest.approx([4, 0, 0, 4, 5])
