"""A report gives the command that repeats its run, and leads to the inspector and the data."""

import html
import re
import shlex
import subprocess

import numpy as np
import pytest
from brian2 import ms

from experiments import Outcome, Result, RingAttractor
from experiments.framework import catalogue
from experiments.framework.repeating import LOADED_AS, repetition
from experiments.framework.run import Run
from experiments.framework.run_file import Record
from netsim import Network, OrientationMap, Recording, Sheet, synthetic_map

from ..test_limits import SMALL
from .drifting import Drifting, contents

RING = {"trials": 1, "mosaic_trials": 0, "duration_ms": 4}
OWN = """
from experiments import Experiment, Outcome
from netsim import Network, Parameters, parameter

class Words(Parameters):
    label: str = parameter("plain", "Any text")

class Mine(Experiment[Words]):
    name, parameters_type = "ring-attractor", Words

    def build(self):
        return Network(seed=self.seed)

    def simulate(self, run):
        return Outcome({"label": self.parameters.label, "drawn": run.generator("x").random()})
"""


@pytest.fixture(autouse=True)
def no_figures(monkeypatch):
    monkeypatch.setattr(RingAttractor, "plates", ())


def text_of(folder, name):
    report = (folder / "report.html").read_text(encoding="utf-8")
    found = re.search(rf'id="{name}">(.*?)</', report, re.DOTALL)
    return found and html.unescape(found[1])


def small_ring(**values):
    return RingAttractor(synthetic_map(Sheet(6), 4), **RING | values)


@pytest.fixture
def repeat(command, monkeypatch):
    """Let a real shell split a report's command, and run that in the report's folder."""

    def run(folder):
        script = f'netsim() {{ printf "%s\\0" "$@"; }}; {text_of(folder, "command")}'
        words = subprocess.run(["sh", "-c", script], capture_output=True, text=True, check=True)
        monkeypatch.chdir(folder)
        code, _, errors = command(*words.stdout.split("\0")[:-1])
        assert code == 0, errors
        (again,) = (path for path in folder.iterdir() if path.is_dir())
        return Result.load(again)

    return run


def numbers(result):
    return {key: value for key, value in contents(result).items() if key != "notes"}


def test_a_run_on_a_file_is_repeated_even_when_the_file_is_gone(command, repeat, tmp_path):
    z = synthetic_map(Sheet(24), 10, seed=2)
    stack = [z.response(angle).reshape(24, 24) for angle in (0, 45, 90, 135)]
    np.save(path := tmp_path / "my map's.npy", stack)
    settings = [f"--set={key}={value}" for key, value in (RING | {"j2": 0.1 + 4.2}).items()]
    options = "--angles orientations --low-pass 1 --downsample 3 --pixel-size 0.05 --periodic"
    options += " --preset paper --seed 3"
    out = tmp_path / "a run; $HOME"
    code, _, errors = command(
        "run", "ring-attractor", "--map", path, *options.split(), *settings, "--out", out
    )
    assert code == 0, errors
    path.unlink()
    assert numbers(repeat(out)) == numbers(Result.load(out))


def test_so_is_a_run_on_a_map_from_memory_whose_network_was_only_watched(repeat, tmp_path):
    mask = np.arange(49).reshape(7, 7) > 2
    given = OrientationMap(synthetic_map(Sheet(7), 4).z, mask=mask)
    ring = RingAttractor(given, seed=1, engine="brian", **RING, stimulus_deg=10 / 3)
    ring.network.add(Recording(ring.network["v1"].group, "rate"))
    result = ring.run(tmp_path, progress=False)
    assert "leaves out the recordings" in text_of(tmp_path, "how")
    again = repeat(tmp_path)
    assert again.results == result.results and again.summary["engine"] == "brian"


def test_a_class_that_the_command_line_loaded_is_named_by_its_file(
    command, repeat, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "it's a: $file.py").write_text(OWN)
    label = "</pre> `id` \"a\" 'b' = &amp;"
    command("run", "it's a: $file.py:Mine", "--set", f"label={label}", "--seed", 5, "--out", "run")
    again = repeat(tmp_path / "run")
    assert again.results == Result.load(tmp_path / "run").results
    assert again.results["label"] == label


@pytest.mark.parametrize("name", catalogue.names())
def test_the_command_sets_just_what_the_preset_does_not(name):
    entry = catalogue.find(name)
    for preset in ("quick", "paper"):
        for values in (
            {},
            *SMALL[name],
            {"lags": 2, "afferent_rate": 0.1} if name == "gcal" else {},
        ):
            wanted = entry.parameters.from_preset("quick" if values else preset, **values)
            summary = {"preset": preset, "seed": 2, "engine": "jax", "results": {}}
            record = Record(summary | {"parameters": wanted.model_dump(mode="json")}, {}, {}, {})
            words = shlex.split(repetition(record, entry.experiment, bool).command)
            pairs = list(zip(words[3::2], words[4::2], strict=True))
            given = dict(value.split("=") for flag, value in pairs if flag == "--set")
            assert entry.parameters.from_preset(preset, **given) == wanted
            assert {("--seed", "2"), ("--engine", "jax")} <= set(pairs)
            assert (("--preset", "paper") in pairs) == (preset == "paper")
            assert given.keys() <= values.keys() or (values and preset == "paper")


@pytest.mark.parametrize(
    "edit",
    [
        lambda mine: mine.network["lateral"].synapse(0, 1).cut(),
        lambda mine: mine.network.run(1 * ms),
        lambda mine: setattr(mine, "before_step", print),
    ],
)
def test_an_edited_run_gets_no_command(edit, tmp_path, monkeypatch):
    monkeypatch.setattr(Drifting, LOADED_AS, "mine:Drifting", raising=False)
    edit(experiment := Drifting(steps=1))
    experiment.run(tmp_path, progress=False)
    assert text_of(tmp_path, "command") is None and "changed in Python" in text_of(tmp_path, "how")


def test_nor_does_a_subclass(tmp_path):
    class Mine(RingAttractor):
        def simulate(self, run):
            return Outcome({})

    Mine(synthetic_map(Sheet(6), 4)).run(tmp_path)
    assert text_of(tmp_path, "command") is None and "the class Mine" in text_of(tmp_path, "how")


@pytest.mark.slow
@pytest.mark.usefixtures("few_stages")
@pytest.mark.parametrize("name", catalogue.names())
def test_a_resumed_run_of_each_experiment_is_repeated(name, repeat, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(kind := catalogue.find(name).experiment, "plates", ())
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Run, "repeat", interrupted)
        patch.setattr(Run, "develop", interrupted)
        kind(seed=1, **SMALL[name][0]).run(tmp_path, progress=False)
    result = kind.resume(tmp_path, progress=False)
    assert text_of(tmp_path, "how").startswith("This command repeats the run")
    assert repeat(tmp_path).results == result.results


def test_a_saved_run_that_is_saved_again_promises_less(tmp_path):
    small_ring().run(tmp_path / "first", progress=False)
    Result.load(tmp_path / "first").save(tmp_path / "copy")
    assert text_of(tmp_path / "copy", "command") == text_of(tmp_path / "first", "command")
    assert "unless a script edited" in text_of(tmp_path / "copy", "how")


def test_the_folders_inspector_is_of_the_run_and_not_of_later_edits(tmp_path):
    result = Drifting(steps=1).run(tmp_path / "first", progress=False)
    result.network["lateral"].synapses.w = 0
    result.save(tmp_path / "later")
    first, later = ((tmp_path / name / "inspect.html").read_text() for name in ("first", "later"))
    assert '<canvas id="map"' in first and later == first


def test_a_run_without_cells_has_a_page_that_says_so(tmp_path):
    class Empty(Drifting):
        plates = ()

        def build(self):
            return Network()

        def simulate(self, run):
            return Outcome({})

    Empty().run(tmp_path)
    assert "no cells to show" in (tmp_path / "inspect.html").read_text()


def test_the_report_marks_what_differs_and_its_links_lead_somewhere(page, tmp_path):
    small_ring(preset="paper", j2=5.0000001, j0=-2).run(tmp_path / "run", progress=False)
    folder = (tmp_path / "run").rename(tmp_path / "moved #1 100%")
    page.goto((folder / "report.html").as_uri())
    rows = [row.split("\t")[:3] for row in page.locator("#parameters .changed").all_inner_texts()]
    assert rows == [
        ["j2", "5.0000001", "5"],
        ["duration_ms", "4", "500"],
        ["trials", "1", "1000"],
        ["mosaic_trials", "0", "3"],
    ]
    for link in page.eval_on_selector_all("a", "(all) => all.map((a) => a.getAttribute('href'))"):
        assert page.locator(link).count() == 1 if link[0] == "#" else (folder / link).is_file()
    page.click("nav >> text=Inspector")
    assert page.inner_text("#cell") == "Cell (3, 3) of v1"
