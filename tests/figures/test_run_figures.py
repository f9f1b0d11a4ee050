"""A run's figures for a journal: from Python, from ``netsim run`` and from a saved run."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from experiments import Experiment, Plate, Result, RingAttractor
from netsim import ParameterError, Sheet, synthetic_map
from netsim.journal import COLUMN_WIDTHS, PAGE_HEIGHT
from netsim.printing.saving import fitted

from .faults import faults

SAVED = Path(__file__).parents[1] / "released" / "8b25881"
SMALL = ("--set", "trials=3", "--set", "duration_ms=20", "--set", "mosaic_trials=0", "--quiet")


@pytest.fixture
def two_plates(monkeypatch):
    """Leave the ring one cheap figure, and one that does not apply."""
    cheap = Plate("map", "", lambda run: run.maps["raw"].plot(Figure().subplots()).figure)
    monkeypatch.setattr(RingAttractor, "plates", (cheap, Plate("absent", "", lambda _: None)))


def test_a_saved_run_is_drawn_without_simulating(
    command, refusal, two_plates, tmp_path, monkeypatch
):
    monkeypatch.delattr(Experiment, "run")
    arguments = "figures", SAVED / "ring", "--out", tmp_path, "--format", "SVG", "--width", "120"
    assert command(*arguments)[:2] == (0, f"{tmp_path / 'map.svg'}\n")
    assert 'width="340.157' in (tmp_path / "map.svg").read_text()  # 120 mm in points
    assert "--overwrite" in refusal(*arguments)
    assert "Did you mean 'map'" in refusal(*arguments, "--only", "mop")
    with pytest.raises(ParameterError, match="'absent' does not apply"):
        Result.load(SAVED / "ring").save_figures(tmp_path / "new", names=["map", "absent"])
    assert [path.name for path in tmp_path.iterdir()] == ["map.svg"]


def test_run_writes_them_too(command, refusal, two_plates, tmp_path):
    np.save(tmp_path / "map.npy", synthetic_map(Sheet(10), 5).z)
    ring = "run", "ring-attractor", "--map", tmp_path / "map.npy", *SMALL
    arguments = *ring, "--out", tmp_path, "--figure-width", "single"
    (tmp_path / "figures").mkdir()
    (path := tmp_path / "figures" / "map.pdf").write_text("mine")
    assert "map.pdf" in refusal(*arguments) and not (tmp_path / "run.h5").exists()
    assert command(*arguments, "--overwrite")[0] == 0
    assert path.read_bytes().startswith(b"%PDF") and (tmp_path / "map.png").exists()


def test_bad_formats_and_widths_are_refused_before_any_work(refusal, tmp_path):
    run = "run", "gcal", "--out", tmp_path / "new"
    assert "'pdf', 'svg', 'png'" in refusal(*run, "--figure-format", "eps")
    assert "single (89 mm)" in refusal(*run, "--figure-width", "3.5")
    assert "single (89 mm)" in refusal("figures", tmp_path / "none", "--width", "wide")
    assert not any(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("run", ["arbor", "ei", "elastic", "joint", "spiking", "stdp", "yuille"])
def test_the_experiments_figures_are_legible_and_fit_the_page(run):
    for name, figure in Result.load(SAVED / run).figures().items():
        printed = fitted(figure, COLUMN_WIDTHS["single"])
        assert (name, faults(printed)) == (name, [])
        assert printed.get_figheight() * 25.4 <= PAGE_HEIGHT, name
