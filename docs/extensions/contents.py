"""List the pages in the side bar, and write the reference from the packages' public names."""

import ast
import fnmatch
import inspect
import re
import shutil
import textwrap
from importlib import import_module
from pathlib import Path
from typing import Any

import brian2
from sphinx.application import Sphinx

ROOT = Path(__file__).parents[2]
GENERATED = ROOT / "docs" / "generated"

SECTIONS = {
    "First steps": "tutorial generated/gallery from-*",
    "Recipes": "recipes/* gpu",
    "Building a model": "populations weights stimuli plasticity vision spiking cortex stdp",
    "Running a model": "batches gradients state engine limits",
    "Looking at a model": "physiology synapses inspector recordings figures",
    "Maps and imaging data": "your-data map-statistics events",
    "Experiments": "runs changing-experiments experiments sweeps clusters fitting comparing",
    "The papers' models": "models/* reproducing",
    "Reference": "api generated/reference glossary references map-files run-format",
    "The project": "performance architecture contributing",
}
"""The pages of each section, in their order. Sphinx warns of a page that is in none."""

_INTERNAL = (
    "adapt, adding_synapses, attach, join, learner, model_config, prepare, synapse_code, "
    "transmission"
)
"""Methods by which parts talk to each other."""


def write(name: str, lines: list[str]) -> None:
    """Write a generated page."""
    path = GENERATED / f"{name}.rst"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join(lines) + "\n")


def heading(title: str, rule: str = "=") -> list[str]:
    """Return the lines of a title."""
    return [title, rule * len(title), ""]


def _inherited(kind: type, public: list[object]) -> str:
    """Ask for the members of those bases that are ours, and have no entry of their own."""
    ours = (ROOT / base.__module__.partition(".")[0] / "py.typed" for base in kind.__mro__)
    hidden = [
        base.__name__
        for base, marker in zip(kind.__mro__, ours, strict=True)
        if base is not kind and (base in public or not marker.exists())
    ]
    return f"   :inherited-members: {', '.join(hidden)}"


def _write_reference(app: Sphinx) -> None:
    stubs = [*ROOT.glob("*/__init__.pyi"), *ROOT.glob("experiments/*/__init__.pyi")]
    packages = [".".join(stub.parent.relative_to(ROOT).parts) for stub in stubs]
    packages.sort(key=lambda name: (name.startswith("experiments"), name))
    modules = [import_module(package) for package in packages]
    public, seen = [getattr(module, name) for module in modules for name in module.__all__], []
    for package, module in zip(packages, modules, strict=True):
        things = {name: getattr(module, name) for name in sorted(module.__all__, key=str.lower)}
        things = {name: thing for name, thing in things.items() if thing not in seen}
        seen += things.values()
        lines = [*heading(package), f".. automodule:: {package}", ""]
        lines += [".. autosummary::", "   :nosignatures:", "", *(f"   {x}" for x in things), ""]
        for name, thing in things.items():
            if inspect.isclass(thing):
                lines += [f".. autoclass:: {name}", "   :members:", "   :show-inheritance:"]
                lines += [f"   :exclude-members: {_INTERNAL}", _inherited(thing, public), ""]
            else:
                lines += [f".. autofunction:: {name}", ""]
        write(f"reference/{package}", lines)
    entries = [f"   reference/{package}" for package in packages]
    write(
        "reference",
        [*heading("Classes and functions"), ".. toctree::", "   :maxdepth: 1", "", *entries],
    )


def _keep_bars(*arguments: Any) -> None:
    """In a docstring's prose, ``|z|`` is a modulus, and not one of Sphinx's substitutions."""
    lines = arguments[-1]
    for number, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = re.sub(r"(``.*?``)|\|", lambda found: found[1] or r"\|", line)


def _sign(app: Sphinx, what: str, name: str, kind: Any, *_: Any) -> tuple[str, None] | None:
    """Show a part's own keywords, and not those of Brian2's ``__new__``."""
    if what != "class" or not issubclass(kind, brian2.BrianObject):
        return None
    source = textwrap.dedent(inspect.getsource(kind.__init__))
    arguments = ast.parse(source).body[0].args
    del arguments.args[0]
    for node in ast.walk(arguments):
        node.annotation = None
    return f"({ast.unparse(arguments)})", None


def _list_pages(app: Sphinx, name: str, source: list[str]) -> None:
    """End the first page with the side bar's lists. Pages of one pattern go as in the README."""
    if name != "index":
        return
    mentions = (ROOT / "README.md").read_text()
    pages = sorted(app.env.found_docs, key=lambda x: (f"{mentions}{x}.md".index(f"{x}.md"), x))
    for caption, patterns in SECTIONS.items():
        listed = [page for pattern in patterns.split() for page in fnmatch.filter(pages, pattern)]
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {caption}", *listed, "```"]
        )


def setup(app: Sphinx) -> None:
    """Write the reference before Sphinx looks for pages."""
    shutil.rmtree(GENERATED, ignore_errors=True)
    app.connect("builder-inited", _write_reference)
    app.connect("autodoc-process-docstring", _keep_bars)
    app.connect("autodoc-process-signature", _sign)
    app.connect("source-read", _list_pages)
