"""Pinning a synapse, the keyboard, and the address of the page."""

import re
from pathlib import Path

import numpy as np
import pytest

from experiments import Result
from netsim import Network, Sheet
from populations import History, Lateral, RatePopulation

from .browsing import click, reading

RELEASE = Path(__file__).parents[3] / "released" / "8b25881"


def charted(page, chart):
    """Read the times and the values of a chart's line off its own axes."""
    script = """(svg) => ({
        line: [...svg.querySelector("polyline").points].map(({ x, y }) => [x, y]),
        ticks: ["x", "y"].map((axis) => [...svg.querySelectorAll(`text.${axis}`)].map(
            (tick) => [Number(tick.getAttribute(axis)), Number(tick.textContent)])),
    })"""
    found = page.eval_on_selector(f"#{chart} svg", script)
    return [
        np.polyval(np.polyfit(*np.transpose(ticks), 1), pixels)
        for ticks, pixels in zip(found["ticks"], np.transpose(found["line"]), strict=True)
    ]


def focus(page):
    return page.evaluate(
        "document.activeElement.id || document.activeElement.parentNode.dataset.field"
    )


def press(page, *keys):
    for key in keys:
        page.keyboard.press(key)


def test_a_pinned_synapse_stays_and_has_its_course_in_true_time(page, show, arbor):
    on, times = arbor.network["afferents_on"], arbor["stages/time"]
    course = on.synapse((3, 0), (2, 8)).history(arbor).values[:, 0]
    assert len(set(np.diff(times))) > 2 and len(set(course)) > 3
    show(arbor)
    click(page, (2, 8), (10, 10))
    click(page, (3, 4), (5, 5), "afferents_on")
    for stage in (0, 3):
        page.fill("#stage", str(stage))
        value, cells, _ = reading(page)
        assert float(value) == pytest.approx(course[stage], 1e-6)
        assert cells == "lgn_on (3, 0) → v1 (2, 8)"
        assert page.locator("#course circle").nth(stage).get_attribute("class") == "current"
    np.testing.assert_allclose(charted(page, "course"), [times, course], atol=1e-4)
    names = page.locator("#course text.name").all_text_contents()
    assert names == ["time (1/λ₀)", "weight (dimensionless)"]
    table = np.reshape(page.locator("#values td").all_text_contents(), (-1, 3)).astype(float)
    np.testing.assert_allclose(table.T[1:], [times, course], 1e-6)

    recorded = History(on, arbor.recordings["afferents_on_w"])
    (column,) = recorded.values[:, recorded.synapses["source"] == 30].T
    np.testing.assert_allclose(charted(page, "recorded"), [recorded.t, column], 1e-4, 1e-6)
    assert page.text_content("#recorded text.name") == "time (s)"

    before = reading(page)
    page.click("#follow")  # the same synapse, from its source
    assert page.inner_text("#cell") == "Cell (3, 0) of lgn_on" and page.is_checked("#outgoing")
    assert reading(page) == before
    page.click("#unpin")
    assert reading(page) == [] and focus(page) == "afferents_on"


def test_conductances_seconds_and_lengths_on_other_sheets_have_their_units(page, show):
    stdp = Result.load(RELEASE / "stdp")
    show(stdp)
    page.locator('[data-field="afferents_off"] .picture').click()
    names = page.locator("#course text.name").all_text_contents()
    assert names == ["time (s)", "weight (leak conductances)"]
    np.testing.assert_allclose(charted(page, "course")[0], stdp["stages/time"], atol=1e-6)

    gcal = Result.load(RELEASE / "vision")
    show(gcal)
    click(page, (1, 6), (8, 8))
    click(page, (8, 3), (13, 13), "afferents_on")
    value, cells, apart = reading(page)
    source = tuple(map(int, re.findall(r"\d+", cells)[:2]))
    synapse = gcal.network["afferents_on"].synapse(source, (1, 6))
    assert float(value) == pytest.approx(synapse["w"][0], 1e-6)
    assert apart == f"{synapse['distance'][0]:.3g} sheet units apart"
    assert page.inner_text("#stage-label").endswith("time 4 (iterations)")


def test_the_keyboard_alone_reads_every_weight(page, show, random):
    # No row and no column leads from the last cell to the others.
    v1 = RatePopulation(Sheet(3, mask=[[1, 1, 0], [1, 1, 0], [0, 0, 1]]))
    weights = random.normal(size=(5, 5))
    show(Network(v1, Lateral(v1, weights)))
    press(page, "Tab", "ArrowDown", "ArrowLeft")
    assert (focus(page), page.inner_text("#cell")) == ("map", "Cell (0, 0) of v1")
    press(page, "PageUp", "Tab")
    assert (focus(page), page.inner_text("#cell")) == ("incoming", "Cell (2, 2) of v1")
    for direction, expected in (("outgoing", weights[:, 4]), ("incoming", weights[4])):
        press(page, "ArrowRight")
        assert focus(page) == direction and page.is_checked(f"#{direction}")
        press(page, "Tab", "Enter")
        found = []
        for _ in expected:
            press(page, "PageDown")
            found.append(float(reading(page)[0]))
        np.testing.assert_allclose(found, expected, 1e-6)
        press(page, "PageDown", "ArrowUp", "ArrowRight")
        assert float(reading(page)[0]) == pytest.approx(expected[3], 1e-6)
        assert focus(page) == "lateral" and page.inner_text("#cell") == "Cell (2, 2) of v1"
        press(page, "Escape", "Shift+Tab")
        assert reading(page) == []
    page.click("#outgoing")
    assert focus(page) == "outgoing"


def test_back_and_a_reload_keep_the_choice_and_the_controls_agree(page, show):
    def everything():
        return page.evaluate("""({
            controls: [...document.querySelectorAll("input, select")]
                .map((control) => [control.value, control.checked]),
            text: document.body.innerText,
            pictures: [...document.querySelectorAll("canvas")].map((canvas) => canvas.toDataURL()),
        })""")

    for run, choices in (("arbor", {}), ("ei", {"population": "v1", "rank": "1"})):
        path = show(Result.load(RELEASE / run))
        usual = everything()
        for control, value in choices.items():
            page.select_option(f"#{control}", value)
        page.locator("#map").click(position={"x": 20, "y": 20})
        page.uncheck("#brightness")
        page.check("#outgoing")
        if not choices:
            page.fill("#stage", "1")
            page.select_option("#population", "lgn_off")
        page.locator(".picture").first.press("Enter")
        chosen = everything()
        assert len(reading(page)) >= 3 and all(chosen[key] != usual[key] for key in usual)
        page.reload()
        assert everything() == chosen
        page.goto("about:blank")
        page.go_back()
        assert everything() == chosen
    page.goto("about:blank")
    page.goto(f"{path.as_uri()}#population=constructor&cell=x&stage=99&neuron=0&field=a&other=%")
    assert everything() == usual

    page.set_viewport_size({"width": 360, "height": 640})
    page.locator(".picture").last.click()
    picture, panel = (
        page.locator(".picture").last.bounding_box(),
        page.locator("#synapse").bounding_box(),
    )
    assert picture["y"] >= 0 and picture["y"] + picture["height"] <= panel["y"] < 640
    assert page.evaluate("document.documentElement.scrollWidth") <= 360
