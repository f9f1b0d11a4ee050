import json
import subprocess
import sys

import numpy as np
import pytest

from experiments.tools import events as report
from netsim import Events, Sheet, synthetic_map

SHEET = Sheet(24, 30, mask=np.tri(24, 30, 22))
MAPS = [synthetic_map(SHEET, 8, seed=seed) for seed in range(6)]
IMAGES = np.tensordot(np.random.default_rng(0).normal(size=(40, 6)), [x.z.real for x in MAPS], 1)


@pytest.fixture
def source(tmp_path):
    np.savez(path := tmp_path / "<b>a&b.npz", events=IMAGES, mask=SHEET.mask, pixel_size_um=50)
    return path


def test_json_holds_the_measures_of_the_object(command, source, tmp_path):
    MAPS[0].save(tmp_path / "map.npz")
    options = "--json", "--surrogates", 2, "--map", tmp_path / "map.npz", "--out", tmp_path / "out"
    code, output, errors = command("events", source, *options)
    summary, events = json.loads(output), Events(IMAGES, SHEET, surrogates=2)
    expected = {
        "events": 40,
        "dimensionality": events.dimensionality,
        "fracture_strength_px": events.fracture_strength,
        "correlation_scale_px": events.correlation_scale,
        "correlation_scale_mm": events.correlation_scale * 0.05,
        "eccentricity": events.eccentricity,
        "map_similarity": events.similarity(MAPS[0]),
    }
    assert (code, {key: summary[key] for key in expected}) == (0, pytest.approx(expected))
    assert "Give --surrogates 19 or more" in errors
    assert "Correlation pattern" in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_refusals_name_flags_and_leave_no_folder(refusal, source, tmp_path):
    out = tmp_path / "out"
    assert "with --drop-constant," in refusal("events", source, "--mask", "none", "--out", out)
    assert "no stack" in refusal("events", f"{source}:mask", "--out", out)
    assert "--active-share" in refusal("events", source, "--movie", "--out", out)
    assert "netsim analyze with --export" in refusal("events", source, "--map", source)
    np.save(few := tmp_path / "few.npy", IMAGES[:3])
    assert "too few events" in refusal("events", few, "--axis", 0, "--out", out)
    assert not out.exists()
    (tmp_path / "maxima.png").write_text("mine")
    assert "--overwrite" in refusal("events", source, "--out", tmp_path)


def test_a_click_in_the_report_shows_that_pixels_pattern(
    command, source, tmp_path, page, monkeypatch
):
    monkeypatch.setattr(report, "_PAGE_VALUES", 10_000)  # so that every second pixel is shown
    _, output, _ = command("events", source, "--surrogates", 2, "--json", "--out", tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text()) == json.loads(output)
    page.goto((tmp_path / "report.html").as_uri())
    assert page.inner_text("h1") == "Events of <b>a&b.npz"
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth).length") == 4
    box = page.locator("#pattern").bounding_box()
    first_row, first_column = page.evaluate("data.origin")

    def at(row, column):
        return {"x": (column + 0.5) / 15 * box["width"], "y": (11.5 - row) / 12 * box["height"]}

    def colour(row, column):
        read = "p => [...canvas.getContext('2d').getImageData(p.x, p.y, 1, 1).data]"
        return page.evaluate(read, at(row, column))

    page.click("#pattern", position=at(2, 3))
    page.click("#pattern", position=at(0, 14))  # outside the mask
    page.keyboard.press("ArrowUp")
    row, column = first_row + 6, first_column + 6
    assert page.inner_text("#seed") == f"Seed at row {row}, column {column}"
    assert len({tuple(colour(3, 3 + step / 40)) for step in range(17)}) > 1  # the seed's circle
    shown = IMAGES[:, first_row::2, first_column::2]
    expected = np.array([np.corrcoef(shown[:, 3, 3], shown[:, 9, x])[0, 1] for x in range(15)])
    for extreme in (expected.argmin(), expected.argmax()):
        page.hover("#pattern", position=at(9, extreme))
        value = float(page.inner_text("#pointed").split()[1])
        red, _, blue, _ = colour(9, extreme)
        assert value == pytest.approx(expected[extreme], abs=0.015)
        assert (red > blue) == (value > 0)


@pytest.mark.slow
def test_events_prints_a_table_without_importing_brian2(source):
    call = [sys.executable, "-X", "importtime", "-m", "experiments", "events", source]
    done = subprocess.run([*call, "--surrogates", "1"], capture_output=True, text=True, check=True)
    assert done.stdout.split()[:2] == ["events", "40"]
    assert "netsim.events.stack" in done.stderr
    assert "brian2" not in done.stderr
