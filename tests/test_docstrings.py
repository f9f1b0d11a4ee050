"""The examples in the docstrings give what they show, and no public class lacks one."""

import doctest
import inspect
from importlib import import_module
from pathlib import Path

import pytest
from matplotlib import pyplot

ROOT = Path(__file__).parents[1]
MODULES = [
    ".".join(path.relative_to(ROOT).with_suffix("").parts)
    for package in sorted(ROOT.glob("*/py.typed"))
    for path in sorted(package.parent.rglob("*.py"))
    if ">>> " in path.read_text()
]


@pytest.mark.slow
@pytest.mark.parametrize("module", MODULES)
def test_examples(module, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.testmod(import_module(module), verbose=False, optionflags=flags)
    pyplot.close("all")
    assert attempted
    assert not failed


RETURNED = """Batch ContrastResponse DirectionTuning Fit FitResult FrequencyTuning Pairs Pinwheels
ReceptiveFields Result Run Selection SizeTuning SweepResult Trials Tuning"""
BASES = "Curves Experiment Kernel Part Planform Rule Stimulus SynapticRule Transmission"
NOT_CONSTRUCTED = {*RETURNED.split(), *BASES.split()}
"""Classes that netsim makes and hands to the user, and those that only serve as bases."""


@pytest.mark.parametrize(
    "stub",
    [*ROOT.glob("*/__init__.pyi"), *ROOT.glob("experiments/*/__init__.pyi")],
    ids=lambda stub: stub.parent.name,
)
def test_each_class_that_users_construct_has_an_example(stub):
    package = import_module(".".join(stub.parent.relative_to(ROOT).parts))
    lacking = []
    for name in set(package.__all__) - NOT_CONSTRUCTED:
        kind = getattr(package, name)
        if inspect.isclass(kind) and not issubclass(kind, Exception):
            examples = doctest.DocTestParser().get_examples(kind.__doc__)
            if kind.__module__ not in MODULES or not any(name in x.source for x in examples):
                lacking.append(name)
    assert sorted(lacking) == []
