"""The manual's code blocks and the examples run as they stand."""

import multiprocessing
import re
import runpy
from importlib import import_module
from pathlib import Path

import pytest
from gallery import EXAMPLES, outcome

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]

PREAMBLE = """
__import__("os").chdir({folder!r})
__import__("brian2").prefs.codegen.target = "numpy"
__import__("gc").freeze()
"""
"""Sets a page's process up, without defining a name that the page should have imported."""

EFFECTS = {
    DOCS / "recipes/lesion.md": """
assert before.min() > 0 and 70 < (after == 0).sum() < 90 and (after / before).max() > 1.3
""",
    DOCS / "recipes/stripe-rearing.md": """
shares = [np.mean(abs(grown.preference - 90) < 30) for grown in maps.values()]
assert 0.2 < shares[0] < 0.5 and shares[1] > 0.7, shares
""",
    DOCS / "recipes/kernel-for-each-cell.md": """
for row, column in [(12, 9), (12, 14), (9, 12)]:
    offsets = (sheet.positions - (row, column)) @ [1j, 1]
    axis = np.nansum(lateral.incoming((row, column)).values * offsets**2)
    assert abs(np.angle(axis / v1.orientation_map.z[row, column])) < 0.05
""",
    DOCS / "recipes/error-bars.md": """
means, errors = result.mean(error), result.sem(error)
assert errors.min() > 0 and means[-1] - means[0] > 2 * (errors[-1] + errors[0])
assert len(set(rates)) == len(rates)
""",
    DOCS / "gpu.md": """
assert by_jax.min() > 0 and abs(by_jax - by_default).max() < 1e-12
""",
    DOCS / "changing-experiments.md": """
assert abs(primed["spontaneous/orientation_deg"] - 90).max() < 5
assert watched["stages/largest_weight"][-1] > 2 * watched["stages/largest_weight"][0]
""",
}
"""What a page says that its script shows, as code to run after it."""


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```$", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.fixture(scope="module")
def forks():
    """Fork each page from a process that has done the imports, which outlast most pages."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(
        ["experiments.ring_attractor.protocol", "matplotlib.pyplot", "scipy.stats"]
    )
    return context


@pytest.mark.slow
@pytest.mark.parametrize("path", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_blocks_run(path, tmp_path, forks):
    script = tmp_path / "page.py"
    lines = [PREAMBLE.format(folder=str(tmp_path)), *blocks(path, "python"), EFFECTS.get(path, "")]
    script.write_text("\n".join(lines))
    process = forks.Process(target=runpy.run_path, args=(str(script), None, "__main__"))
    process.start()
    process.join(600)
    process.kill()
    assert process.exitcode == 0


def test_each_recipe_is_checked_for_its_effect():
    assert set((DOCS / "recipes").glob("*.md")) <= set(EFFECTS) <= set(PAGES)


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_is_short_and_shows_something(example):
    assert len(example.read_text().splitlines()) < 60
    assert any(outcome(example))


@pytest.mark.slow
def test_cutting_synapses_changes_the_cell():
    printed, _ = outcome(ROOT / "examples" / "cut_synapses.py")
    intact, cut = map(float, re.findall(r"rate (\S+)", printed))
    assert intact > 2 * cut > 0


def anchors(page):
    prose = re.sub(r"^```.*?^```$", "", page.read_text(), flags=re.DOTALL | re.MULTILINE)
    headings = re.findall(r"^#+ (.*)", prose, re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("path", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda path: path.name)
def test_links_lead_somewhere(path):
    broken = []
    for name, anchor in re.findall(
        r"\]\((?!http)([^)#\s]+\.\w+)?(?:#([\w-]+))?\)", path.read_text()
    ):
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(f"{name}#{anchor}")
    assert broken == []


@pytest.mark.parametrize(
    "stub",
    [*ROOT.glob("*/__init__.pyi"), *ROOT.glob("experiments/*/__init__.pyi")],
    ids=lambda stub: stub.parent.name,
)
def test_every_public_name_exists_and_is_listed(stub):
    package = import_module(".".join(stub.parent.relative_to(ROOT).parts))
    listed = (ROOT / "docs" / "api.md").read_text()
    for name in package.__all__:
        assert getattr(package, name).__doc__
        assert f"`{name}`" in listed
