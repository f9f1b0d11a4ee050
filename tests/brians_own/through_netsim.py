"""A pytest plugin under which Brian2's own tests run their networks in the fast engine."""

import gc
import inspect
import re

import brian2
import pytest
from brian2.core.magic import MagicNetwork

import netsim

LEFT_OUT = {
    "test_no_code": "it counts the code objects that Brian2 has generated",
    "test_schedule_warning": "it needs a device of its own",
    "test_ufunc_at_vectorisation": "it expects a note from the generator of NumPy code",
    "test_conditional_gc_collect": "it counts the calls that Brian2's own `run` makes to `gc`",
    "test_get_set_random_generator_state": (
        "it winds back NumPy's generator and expects the same noise at a later time, "
        "whereas netsim's noise follows from the seed and the time"
    ),
}
LONG = {"test_check_for_invalid_values_linear_integrator", "test_rallpack2"}
"""These spend about a minute each in SymPy, and in Brian2's solver for cables."""

_PLAIN_RUN = brian2.Network.run


def _run(network, duration, report=None, report_period=10 * brian2.second, **options):
    """Turn a plain network into one of netsim's for one run, so that `stop` still reaches it."""
    options |= {"report": report, "report_period": report_period}
    level = options.pop("level", 0)
    if options.get("namespace") is None:
        options["namespace"] = brian2.get_local_namespace(level + 1)
    if isinstance(network, netsim.Network):
        return _PLAIN_RUN(network, duration, **options)
    kind, added = type(network), vars(netsim.Network())
    added = {name: value for name, value in added.items() if name not in vars(network)}
    added["check_dependencies"] = network.check_dependencies  # the magic network has its own
    if kind is MagicNetwork:
        network.check_dependencies()
    vars(network).update(added)
    network.__class__ = netsim.Network
    try:
        network.members.add(sorted(network.objects, key=lambda member: member.name))
        return network.run(duration, **options)
    finally:
        network.__class__ = kind
        for name in added:
            delattr(network, name)
        if kind is MagicNetwork:
            network.objects.clear()


def pytest_configure(config):
    """Give Brian2's fixtures what ``brian2.test`` would."""
    config.brian_prefs = {"codegen.target": "numpy", "logging.file_log": False}
    config.device, config.device_options, config.fail_for_not_implemented = "runtime", {}, True
    brian2.Network.run = _run


def pytest_runtest_setup():
    """Hide what earlier tests left from the collections that Brian2 starts in each run."""
    gc.collect()
    gc.freeze()


@pytest.hookimpl(tryfirst=True)  # so that -m sees the marks
def pytest_collection_modifyitems(items):
    """Keep the tests that run a network."""
    others = {"standalone_only", "gsl", "long"}
    items[:] = [
        item
        for item in items
        if re.search(r"\brun\(", inspect.getsource(item.function))
        and others.isdisjoint(mark.name for mark in item.iter_markers())
    ]
    for item in items:
        if item.originalname in LONG:
            item.add_marker(pytest.mark.long)
        if item.originalname in LEFT_OUT:
            item.add_marker(pytest.mark.skip(reason=LEFT_OUT[item.originalname]))
