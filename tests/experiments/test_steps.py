"""A subclass can change a protocol through public, documented methods alone."""

import functools
import inspect

import pytest

from experiments.framework import catalogue
from netsim import Network

from .test_limits import SMALL

# What brings in the steps that the smallest runs leave out.
MORE = {
    "gcal": {"tuning": True},
    "joint-rotation": {"controls": True, "linear_size": 16, "resamples": 2},
    "stdp-fields": {"grating_s": 0.5},
}


def steps_of(kind):
    methods = (name for name, item in vars(kind).items() if inspect.isfunction(item))
    return {name for name in methods if name[0] != "_"} - {"build", "simulate"}


@pytest.mark.parametrize("name", catalogue.names())
def test_each_experiment_has_steps_that_say_what_they_do(name):
    kind = catalogue.find(name).experiment
    assert len(steps_of(kind)) >= 2 and all(vars(kind)[step].__doc__ for step in steps_of(kind))


@pytest.mark.slow
@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("name", catalogue.names())
def test_a_run_calls_every_override_and_runs_its_network_only_in_them(name, monkeypatch):
    kind = catalogue.find(name).experiment
    called, active, within_a_step = set(), [], []

    def override(step):
        def method(self, *arguments, **options):
            called.add(step)
            active.append(step)
            found = getattr(kind, step)(self, *arguments, **options)
            active.pop()
            return found

        return method

    def watched(method):
        @functools.wraps(method)
        def run(network, *arguments, **options):
            if network is vars(experiment).get("network"):
                within_a_step.append(bool(active))
            return method(network, *arguments, **options)

        return run

    for method in ("run", "run_batch"):
        monkeypatch.setattr(Network, method, watched(getattr(Network, method)))
    mine = type("Mine", (kind,), {step: override(step) for step in steps_of(kind)})
    experiment = mine(**SMALL[name][0] | MORE.get(name, {}))
    experiment.run(progress=False)
    assert called == steps_of(kind) and set(within_a_step) == {True}
