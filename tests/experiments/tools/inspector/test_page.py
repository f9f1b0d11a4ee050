"""The page shows the weights that the network has."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from scipy import sparse

from experiments import Result, SpontaneousPatterns, SurroundSuppression, write_inspector
from experiments.framework.inspector import page as pages
from netsim import Disc, Gaussian, InDegree, LowRank, Network, OrientationMap, ParameterError, Sheet
from populations import (
    Circuit,
    ConductanceLIF,
    Lateral,
    PoissonPopulation,
    Projection,
    RatePopulation,
)

from .browsing import click, drawn, hover

RELEASE = Path(__file__).parents[3] / "released" / "8b25881"


def assert_shows_its_own_fields(page, network, population, cell, rank=None):
    """Compare all pictures of a cell, in both directions, with the network's own lookups."""
    chosen = {"cell": cell} if rank is None else {"neuron": rank * population.sheet.size + cell}
    for direction, end in (("incoming", "target"), ("outgoing", "source")):
        expected = {
            name + f".{variable}" * (variable != "w"): getattr(part, direction)(
                variable=variable, **chosen
            ).values
            for name, part in Circuit(network).projections.items()
            for variable in part.weight_variables
            if getattr(part, end) is population
        }
        found = drawn(page, population, cell, direction=direction, rank=rank)
        assert {name for name in found if "difference" not in name} == set(expected)
        for name, values in expected.items():
            np.testing.assert_allclose(found[name], values, 1e-6, 1e-15, err_msg=name)


def test_clicking_and_pointing_give_the_values_in_the_run_file(page, command, arbor_folder):
    assert command("inspect", arbor_folder, "--html", "--overwrite")[0] == 0
    page.goto((arbor_folder / "inspect.html").as_uri())
    with h5py.File(arbor_folder / "run.h5") as file:
        network, stages = file["network"], file["arrays/stages"]
        pre, post = network["afferents_on/i"][:], network["afferents_on/j"][:]
        (synapse,) = np.flatnonzero((pre == 30) & (post == 28))
        on, off = (network[f"afferents_{kind}/w"][synapse] for kind in ("on", "off"))
        course, z = stages["afferents_on/w"][:, synapse], stages["z"][:, 28]

    click(page, (2, 8), (10, 10))
    assert page.inner_text("#cell") == "Cell (2, 8) of v1" and not page.locator(".note").count()
    titles = page.locator("figcaption strong").all_inner_texts()
    assert titles == ["ON", "OFF", "ON \N{MINUS SIGN} OFF", "lateral"]
    # One row up and two columns right of the cell, round the edge of the torus.
    for field, value in (("on", on), ("off", off), ("difference", on - off)):
        tip = hover(page, f"afferents_{field}", (3, 4), (5, 5))
        assert float(tip[0]) == pytest.approx(value, abs=1e-6)
        assert tip[1].endswith("(3, 0) → v1 (2, 8)") and tip[2] == "2.24 cells apart"
    assert hover(page, "afferents_on", (0, 0), (5, 5))[0] == "No synapse"
    assert hover(page, "afferents_on", (2, 1), (5, 5))[0] == "0"  # the cut one
    lateral = float(hover(page, "lateral", (4, 8), (10, 10))[0])
    assert lateral == pytest.approx(np.exp(-4 / (2 * 1.5**2)), rel=1e-6)

    assert len(set(course)) > 3
    for stage in (0, 2):
        page.fill("#stage", str(stage))
        tip = hover(page, "afferents_on", (3, 4), (5, 5))
        assert float(tip[0]) == pytest.approx(course[stage], rel=1e-6)
        assert f"Prefers {np.degrees(np.angle(z[stage])) / 2 % 180:.1f}°" in page.inner_text(
            "#tuning"
        )
    page.click("#play")
    page.wait_for_selector(f"text=Stage {course.size} of {course.size}, time 16")
    assert page.inner_text("#play") == "Play"


def test_colours_show_orientation_and_sign(page, show):
    v1 = RatePopulation(Sheet(3, 4))
    degrees = np.repeat([[0], [60], [120]], 4, axis=1)
    v1.orientation_map = OrientationMap.from_angles(degrees)
    show(Network(v1, Lateral(v1, LowRank(np.ones(12), 1, np.repeat([1, 0, -1], 4)))))
    script = """(canvas) => [0.9, 0.5, 0.1].map((y) =>
        [...canvas.getContext("2d").getImageData(2, y * canvas.height, 1, 1).data.slice(0, 3)])"""
    np.testing.assert_allclose(page.eval_on_selector("#map", script), 255 * np.eye(3), atol=1)
    positive, zero, negative = page.eval_on_selector(".picture", script)
    assert (np.argmax(positive), zero, np.argmax(negative)) == (0, [255] * 3, 2)


@pytest.mark.parametrize(("periodic", "neurons"), [(False, 1), (True, 2)])
def test_every_kind_of_weights_reaches_the_page(page, show, random, periodic, neurons):
    mask = random.random((8, 9)) < 0.85
    sheet = Sheet(8, 9, mask=mask, periodic=periodic)
    v1 = RatePopulation(sheet) if neurons == 1 else PoissonPopulation(sheet, neurons_per_site=2)
    lgn = RatePopulation(Sheet(12, 14, periodic=periodic), name="lgn")
    skewed = Gaussian(1.5, radius=2.5, aspect=2, angle=20)
    factors = LowRank(random.normal(size=(2, sheet.size)), 1, random.normal(size=(2, sheet.size)))
    scattered = random.random(factors.shape) * (random.random(factors.shape) < 0.2)
    projections = [
        Lateral(v1, skewed, name="kernel"),
        Lateral(v1, Gaussian(2, aspect=2, angle=20), name="unbounded"),
        Lateral(v1, factors, name="factors"),
        Lateral(v1, factors, envelope=skewed, name="enveloped"),
        Lateral(v1, factors, name="edited"),
        Lateral(v1, factors, envelope=skewed, name="edited_locally"),
        Lateral(v1, sparse.csr_array(scattered), name="scattered"),
        Projection(lgn, v1, skewed, name="topographic"),
    ]
    for edited in projections[4:6]:
        edited.select(distance=1).scale(-3)
    show(network := Network(v1, lgn, *projections, Projection(v1, lgn, Disc(1), name="feedback")))
    for population, cell in ((v1, 0), (v1, 31), (lgn, 50)):
        assert_shows_its_own_fields(page, network, population, cell)
    assert page.locator(".note").count() == neurons - 1


def test_a_large_map_is_shown_whole_from_its_recipe(page, show, random):
    rows, columns = np.indices((135, 160))
    rank = np.hypot(rows - 67, columns - 80).ravel().argsort().argsort().reshape(135, 160)
    v1 = RatePopulation(Sheet(135, 160, mask=rank < 12_663))
    patterns = random.normal(size=(3, v1.size))
    lateral = Lateral(v1, LowRank(patterns))
    assert show(Network(v1, lateral)).stat().st_size < 2e6 and not lateral.stored
    click(page, (70, 41), (135, 160))
    expected = patterns[:, v1.sheet.index((70, 41))] @ patterns[:, v1.sheet.index((20, 90))]
    value = float(hover(page, "lateral", (20, 90), (135, 160))[0])
    assert value == pytest.approx(expected, rel=1e-6) and not page.locator(".note").count()


def test_subsampling_keeps_the_budget_and_is_announced(page, show, arbor, monkeypatch):
    monkeypatch.setattr(pages, "_FEWEST_STAGES", 4)
    network, stages = arbor.network, arbor["stages/time"].size
    for budget, thinned in ((115_000, False), (58_000, True)):
        monkeypatch.setattr(pages, "BUDGET_BYTES", budget)
        show(arbor)
        assert len(page.text_content("#data")) < budget * 4 / 3 + 4000
        notes = " ".join(page.locator(".note").all_inner_texts())
        assert f"of {stages} stages" in notes and ("row and column in 2" in notes) == thinned
        assert "time 16" in page.inner_text("#stage-label")
        click(page, (4, 7), (10, 10))
        assert page.inner_text("#cell") == f"Cell (4, {7 - thinned}) of v1"
        for population in ("v1", "lgn_on"):
            assert_shows_its_own_fields(page, network, network[population], 46)


def test_other_sheets_are_thinned_before_the_maps(page, show, monkeypatch):
    monkeypatch.setattr(pages, "BUDGET_BYTES", 25_000)
    v1, lgn = RatePopulation(Sheet(4)), RatePopulation(Sheet(12), name="lgn")
    within = Lateral(lgn, np.random.default_rng(0).random((144, 144)), name="within")
    show(network := Network(v1, lgn, within, Projection(lgn, v1, Gaussian(2, radius=3))))
    assert "of lgn, it holds the cells in one row and column in 4" in page.inner_text(".note")
    assert_shows_its_own_fields(page, network, v1, 5)
    assert_shows_its_own_fields(page, network, lgn, 4 * 12 + 8)


def test_edits_after_the_last_stage_become_a_stage_of_their_own(page, show, arbor):
    v1 = arbor.network["v1"]
    arbor.network["afferents_on"].select(target=0).set(0.25)
    show(arbor)
    assert page.inner_text("#stage-label").endswith("at the end")
    assert np.nansum(drawn(page, v1, 0)["afferents_on"]) == 21 * 0.25
    page.locator(".picture").first.click()
    assert page.locator("#course text.x").all_text_contents()[-2:] == ["20", "end"]
    show(arbor.network)
    assert page.is_hidden("#stages") and np.nansum(drawn(page, v1, 0)["afferents_on"]) == 21 * 0.25


def test_every_population_of_every_experiment_shows_its_own_synapses(page, show):
    """The runs that a release saved, and the networks of the two experiments that it lacked."""
    names = ("cut", "spiking", "yuille", "joint", "elastic", "vision", "ei", "stdp")
    runs = [Result.load(RELEASE / name) for name in names]
    for run in (*runs, SpontaneousPatterns(size=12), SurroundSuppression(size=10, cells=1)):
        show(run if run in runs else run.network)
        if run in runs:
            own = next(iter(run.maps.values()))
            click(page, place := tuple(own.sheet.positions[9]), own.sheet.shape)
            assert f"Prefers {own.preference[place]:.1f}°" in page.inner_text("#tuning")
        populations = Circuit(run.network).populations
        assert sorted(page.locator("#population option").all_text_contents()) == sorted(populations)
        for population in populations.values():
            middle = (population.sheet.size + population.sheet.columns) // 2
            assert_shows_its_own_fields(page, run.network, population, middle)


def test_text_stays_text(page, show, arbor):
    assert arbor.network
    arbor.summary["seed"] = text = "</script><b id=x>a & b</b> {{ 1 }}"
    show(arbor)
    assert (
        page.inner_text("h1") == f"arbor-competition, seed {text}"
        and not page.locator("#x").count()
    )


def test_what_cannot_be_shown_is_refused(tmp_path):
    with pytest.raises(ParameterError, match=r"Result\.load"):
        write_inspector("folder", tmp_path / "page.html")
    with pytest.raises(ParameterError, match="no cells to show"):
        write_inspector(Network(), tmp_path / "page.html")
    assert not list(tmp_path.iterdir())


def test_each_neuron_of_a_cell_shows_its_own_synapses(page, show):
    v1 = ConductanceLIF(Sheet(3, 4), neurons_per_site=3)
    basket = ConductanceLIF(v1.sheet, inhibitory=True, neurons_per_site=2, name="basket")
    equal = Projection(basket, v1, InDegree(9, weight=0.25))
    varied = Projection(v1, basket, InDegree(9, weight=Gaussian(2)))
    show(network := Network(v1, basket, equal, varied))
    page.select_option("#rank", label="neuron 2 of 3")
    assert page.inner_text("figcaption span").endswith("of basket, to v1 neuron 18")
    for population, rank in ((v1, None), (v1, 2), (basket, None), (basket, 1)):
        assert_shows_its_own_fields(page, network, population, 5, rank)
