"""The manual builds without a warning, and works in a browser that has no network."""

import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock

ROOT = Path(__file__).parents[1]
BUILD = ROOT / "build"
SEARCHES = {
    "gallery": "generated/gallery",
    "inspector": "inspector",
    "STDP": "stdp",
    "lesion": "recipes/lesion",
    "GPU": "gpu",
}
"""Words, and the page that the search must list first for each."""


@pytest.fixture(scope="module")
def site():
    BUILD.mkdir(exist_ok=True)
    options = ["--fail-on-warning", "--quiet", "--fresh-env", "--doctree-dir", BUILD / "doctrees"]
    with FileLock(BUILD / "manual.lock"):
        command = [sys.executable, "-m", "sphinx", *options, ROOT / "docs", BUILD / "manual"]
        built = subprocess.run(command, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr
    return BUILD / "manual"


def test_the_manual_in_a_browser(page, site):
    page.goto((site / "index.html").as_uri())
    listed = page.eval_on_selector_all(".sidebar-tree a", "links => links.map(x => x.href)")
    pages = {path.relative_to(ROOT / "docs") for path in (ROOT / "docs").rglob("*.md")}
    expected = {(site / path).with_suffix(".html").as_uri() for path in pages - {Path("index.md")}}
    assert expected <= set(listed)

    page.fill(".sidebar-search", "pinwheel")
    page.press(".sidebar-search", "Enter")
    page.locator("#search-results a", has_text="Glossary").first.click()
    assert page.locator("math msup").first.bounding_box()["height"] > 0

    for query, name in SEARCHES.items():
        page.fill(".sidebar-search", query)
        with page.expect_navigation():
            page.press(".sidebar-search", "Enter")
        first = page.locator("#search-results li a").first.get_attribute("href")
        assert first.partition("#")[0] == f"{name}.html", query

    page.locator(".sidebar-tree a", has_text="Gallery").first.click()
    page.wait_for_load_state()
    headings = page.locator("article h2").all_inner_texts()
    assert {path.name for path in (ROOT / "examples").glob("*.py")} <= {
        heading.rstrip("¶\n") for heading in headings
    }
    widths = page.eval_on_selector_all("article img", "all => all.map(x => x.naturalWidth)")
    assert widths
    assert all(widths)

    page.goto((site / "generated" / "reference" / "populations.html").as_uri())
    assert "rectified" in page.locator("[id='populations.RatePopulation']").inner_text()
    assert page.locator("[id='populations.Projection.incoming']").count() == 1
