"""Python runs only for Python that the user wrote."""

import pytest

from experiments import ArborCompetition, ElasticNet, JointRotation, YuilleMaps
from netsim.engine.llvm.scheduler import Scheduler

ANNEALING = {"method": "annealing", "size": 25, "stimuli": 500}
ONLINE = {"learning": "online", "size": 32, "spacings": 4, "stimuli_per_step": 20_000}


@pytest.mark.parametrize(
    ("experiment", "parameters"),
    [
        (ArborCompetition, {}),
        (ArborCompetition, {"weight_limit": None}),
        (ArborCompetition, {"learning": "online"}),
        (YuilleMaps, {}),
        (JointRotation, {}),
        (JointRotation, {"size": 204}),
        (ElasticNet, {}),
        (ElasticNet, {"retinotopy_stiffness": "eta"}),
        (ElasticNet, ONLINE),
        (ElasticNet, ANNEALING),
    ],
)
def test_no_step_of_a_built_in_model_returns_to_python(experiment, parameters, monkeypatch):
    network, returns = experiment(**parameters).network, []
    monkeypatch.setattr(Scheduler, "run", lambda _, row: returns.append(row.node.slot.name))
    network.run(3 * network["v1"].clock.dt)
    assert network.t_ > 0
    assert returns == []
    assert network.state()
