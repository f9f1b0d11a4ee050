import numpy as np
import pytest
from brian2 import ms

from netsim import Gaussian, Network, ParameterError, Sheet
from plasticity import Hebbian
from populations import Afferents, CorrelatedNoise, Lateral, OnOffLGN, RatePopulation


def build(engine="fast", periodic=True, gain=1.0, activity=None, w=None):
    sheet = Sheet(5, 6, periodic=periodic)
    lgn = OnOffLGN(sheet, activity or CorrelatedNoise(1.1), gain=gain, hold=1)
    v1 = RatePopulation(sheet, tau=1 * ms, rectified=False)
    afferents = Afferents(lgn, v1, Gaussian(2, 2.3), rule=Hebbian(0.01, form="averaged"))
    lateral = Lateral(v1, Gaussian(1.2, amplitude=0.05), recurrent=False)
    network = Network(lgn, v1, afferents, lateral, seed=1, engine=engine)
    if w is not None:
        lateral.synapses.w = w
    return network


def grown(network):
    network.run(3 * ms)
    return network["afferents_on"].synapses.w[:]


@pytest.mark.parametrize("engine", ["fast", "jax"])
@pytest.mark.parametrize("periodic", [True, False])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("lateral.w", [0.01, 0.03]),
        ("lgn.gain", [0.5, 2.0]),
        ("lgn.activity", [CorrelatedNoise(0.6), CorrelatedNoise(1.0)]),
    ],
)
def test_each_member_of_a_batch_has_its_own_average(name, values, periodic, engine):
    network, word = build(engine, periodic), name.split(".")[1]
    found = network.run_batch(3 * ms, vary={name: values}, keep=["afferents_on.w"])
    alone = np.array([grown(build("brian", periodic, **{word: x})) for x in values])
    assert found["afferents_on.w"] == pytest.approx(alone, abs=1e-11)
    assert np.ptp(alone, axis=0).max() > 1e-6


def test_a_function_refuses_a_setting_that_the_average_rests_on():
    with pytest.raises(ParameterError, match="rests on its present value"):
        build().as_function(3 * ms, inputs=["lgn.gain"], keep=["afferents_on.w"])


def test_two_synapses_between_the_same_cells_count_as_their_sum(engine):
    whole, split = (build(engine, periodic=False) for _ in range(2))
    synapses = split["lateral"].synapses
    pre, post, w = synapses.i[7], synapses.j[7], synapses.w[7]
    synapses.connect(i=pre, j=post)
    synapses.w[[7, len(synapses) - 1]] = [w + 0.5, -0.5]
    assert grown(split) == pytest.approx(grown(whole), abs=1e-12)
