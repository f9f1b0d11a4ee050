"""The `Experiment` base, its `Result` and the run folder."""

import html
import json
from dataclasses import replace

import numpy as np
import pytest
from brian2 import ms

from experiments import Outcome, Plate, Result, RingAttractor, Run
from experiments.framework.folder import writing_to
from experiments.framework.run_file import read_record, write_record
from netsim import DivergenceError, ParameterError, Sheet, StorageError, parameter, synthetic_map

from .drifting import Drifting, DriftParameters, contents


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved") / "a new" / "ünïcode run"
    return folder, Drifting(seed=3).run(folder, progress=False)


def returning(outcome):
    class Returning(Drifting):
        plates = ()

        def simulate(self, run):
            return outcome

    return Returning()


def test_parameters_go_over_the_preset():
    assert Drifting().parameters.steps == 3
    assert Drifting(preset="paper").parameters.steps == 30
    assert Drifting(preset="paper", steps=7).parameters.steps == 7


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Drifting(stpes=1), "Did you mean 'steps'"),
        (lambda: Drifting(seed=-1), "seed is -1"),
        (lambda: Drifting(engine="brain"), "Did you mean 'brian'"),
        (lambda: Drifting(synthetic_map(Sheet(12), 6)), "Leave the map out"),
        (lambda: RingAttractor("map.mat"), "load_map"),
        (lambda: Drifting().run(checkpoint_every=-1), "checkpoint_every is -1"),
        (lambda: Drifting().run(checkpoint_every=np.nan), "checkpoint_every is nan"),
        (lambda: Drifting().run(resume=True), "give a folder"),
        (lambda: returning({}).run(), "Return an Outcome"),
        (lambda: returning(Outcome({}, {"a": [None]})).run(), "only numbers and text"),
        (lambda: returning(Outcome({}, {"a": [1], "a/b": [1]})).run(), "cannot be named 'a/b'"),
        (lambda: returning(Outcome({}, maps={"a": np.ones(2)})).run(), "OrientationMap"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(ParameterError, match=message):
        call()


def test_the_folder_keeps_the_contract(saved):
    folder, result = saved
    files = sorted(path.name for path in folder.iterdir())
    assert files == ["inspect.html", "rates.png", "report.html", "run.h5", "summary.json"]
    summary = json.loads((folder / "summary.json").read_text())
    assert summary == result.summary
    assert (summary["seed"], summary["parameters"]) == (3, {"steps": 3, "gain": 0.05})
    assert summary["results"] == result.results and summary["notes"] == ["A note."]
    assert summary["versions"]["numpy"] == np.__version__
    assert (folder / "rates.png").read_bytes().startswith(b"\x89PNG")
    assert "The rates" in (folder / "report.html").read_text()


def test_the_seed_alone_decides_the_run(saved):
    assert contents(Drifting(seed=3).run(progress=False)) == contents(saved[1])
    assert Drifting(seed=4).run(progress=False).results != saved[1].results


def test_a_loaded_run_is_the_saved_one_and_can_be_saved_again(saved, tmp_path):
    folder, result = saved
    loaded = Drifting.load(folder)
    assert contents(loaded) == contents(Result.load(folder / "run.h5")) == contents(result)
    assert loaded.parameters == DriftParameters() and list(loaded.figures()) == ["rates"]
    assert loaded.save(tmp_path) == tmp_path / "report.html"
    assert contents(Drifting.load(tmp_path)) == contents(result)
    with pytest.raises(ParameterError, match="Did you mean 'learning/rate'"):
        loaded["learning/rates"]


def test_a_rebuilt_network_runs_on_as_the_live_one_does(tmp_path):
    live = Drifting().run(tmp_path, progress=False).network
    loaded = Drifting.load(tmp_path)
    rebuilt = loaded.network
    assert rebuilt["v1"].orientation_map is loaded.maps["own"]
    np.testing.assert_array_equal(rebuilt["lateral"].synapses.w[:], live["lateral"].synapses.w[:])
    for network in (live, rebuilt):
        network.run(4 * ms)
    np.testing.assert_allclose(rebuilt["rates"].t, [0.015, 0.016, 0.017, 0.018])
    np.testing.assert_array_equal(rebuilt["rates"].values, live["rates"].values[15:])
    np.testing.assert_array_equal(loaded.recordings["rates"].values, live["rates"].values[:15])
    assert not loaded.recordings["rates"].values.flags.writeable


def test_a_run_is_replaced_only_on_request(saved, tmp_path):
    saved[1].save(tmp_path)
    (tmp_path / "absent.png").write_text("mine, though a figure might have this name")
    (tmp_path / "notes.txt").write_text("mine")
    before = (tmp_path / "run.h5").read_bytes()
    for write in (Drifting().run, saved[1].save):
        with pytest.raises(StorageError, match=r"already holds run\.h5.*--overwrite"):
            write(tmp_path)
    with pytest.raises(DivergenceError, match=r"results\.x came out as nan"):
        returning(Outcome({"x": np.nan})).run(tmp_path, overwrite=True)
    assert (tmp_path / "run.h5").read_bytes() == before
    Drifting(steps=1).run(tmp_path, overwrite=True, progress=False)
    assert Result.load(tmp_path).summary["parameters"]["steps"] == 1
    assert (tmp_path / "absent.png").exists() and (tmp_path / "notes.txt").exists()


def test_a_refused_run_leaves_nothing(tmp_path):
    with pytest.raises(DivergenceError):
        Drifting(gain=1e6).run(tmp_path / "a" / "b", progress=False)
    assert not list(tmp_path.iterdir())


def test_the_folder_is_checked_before_anything_is_built(tmp_path, monkeypatch):
    monkeypatch.setattr(Drifting, "build", lambda _: pytest.fail("the network was built"))
    (tmp_path / "file").touch()
    for folder in (tmp_path / "file", tmp_path / "file" / "run", tmp_path / ("x" * 300)):
        with pytest.raises(StorageError, match="Cannot write to the folder"):
            Drifting().run(folder)
    with writing_to(tmp_path), pytest.raises(StorageError, match="Another process is writing"):
        Drifting().run(tmp_path, overwrite=True)

    def denied(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr("tempfile.TemporaryFile", denied)
    with pytest.raises(StorageError, match="Permission denied"):
        Drifting().run(tmp_path / "new")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_failing_figure_does_not_lose_the_numbers(tmp_path, monkeypatch):
    monkeypatch.setattr(Drifting, "plates", [Plate("broken", "", lambda _: 1 / 0)])
    with pytest.raises(ZeroDivisionError):
        Drifting(steps=1).run(tmp_path, progress=False)
    assert Result.load(tmp_path)["learning/rate"].shape == (1, 9)


def test_a_users_run_is_never_taken_for_a_built_in_one(saved, tmp_path):
    with pytest.raises(ParameterError, match=r"or Drifting\.load"):
        _ = Result.load(saved[0]).network
    with pytest.raises(ParameterError, match="run of drifting, not of ring-attractor"):
        RingAttractor.load(saved[0])

    class Namesake(Drifting):
        name = "ring-attractor"

    Namesake(steps=1).run(tmp_path, progress=False)
    with pytest.raises(ParameterError, match="class Namesake"):
        RingAttractor.load(tmp_path)


def test_a_later_release_reads_the_parameters_that_ran(saved):
    class Later(DriftParameters):
        gain: float = parameter(0.5, "Has a new default")
        plain: int = parameter(1, "Is new")
        changing: int = parameter(1, "Is new, and was 0 in effect")

    class Release(Drifting):
        parameters_type, former_values = Later, {"changing": 0}

    assert Release.load(saved[0]).parameters == Later(gain=0.05, plain=1, changing=0)


def test_a_parameter_of_a_later_release_blocks_only_the_network(saved, tmp_path):
    record = read_record(saved[0])
    summary = record.summary | {"parameters": {"novel": 1}, "new key": 2}
    write_record(tmp_path / "run.h5", replace(record, summary=summary))
    loaded = Drifting.load(tmp_path)
    np.testing.assert_array_equal(loaded["learning/rate"], saved[1]["learning/rate"])
    with pytest.raises(ParameterError, match="parameter 'novel'"):
        _ = loaded.network


def test_repeat_joins_copies_of_what_each_step_returns():
    live = np.zeros((1, 2))

    def step(index):
        live[:] = index
        return [None, {"live": live}, {"live": live, "number": 7}][index]

    joined = Run(0).repeat("steps", 3, step, None)
    assert {name: x.tolist() for name, x in joined.items()} == {
        "live": [[1, 1], [2, 2]],
        "number": [7],
    }
    with pytest.raises(ParameterError, match=r"shapes \(1, 0\) and \(1, 1\)"):
        Run(0).repeat("steps", 2, lambda index: {"a": np.ones((1, index))}, None)
    with pytest.raises(ParameterError, match="Return a dictionary"):
        Run(0).repeat("steps", 1, lambda _: live, None)


def test_progress_goes_to_standard_error(capsys):
    Run(0, progress=True).repeat("counting", 2, lambda _: None, None)
    output, errors = capsys.readouterr()
    assert not output and "counting" in errors and "2/2" in errors


def test_the_plan_is_saved_and_reported(tmp_path):
    experiment = Drifting(steps=1)
    experiment.run(tmp_path, progress=False)
    plan = json.loads((tmp_path / "summary.json").read_text())["plan"]
    assert plan == experiment.network.plan().rows()
    report = html.unescape((tmp_path / "report.html").read_text())
    assert {"lateral", "v1"} <= {row["part"] for row in plan}
    assert all(f"{row['runs']}</td><td>{row['why']}</td>" in report for row in plan)


def test_equations_that_use_the_protocols_variables_cost_only_the_plan():
    class Local(Drifting):
        def simulate(self, run):
            self.network["v1"].group.run_regularly("drive += kick")
            self.network.run(2 * ms, namespace={"kick": 1})
            return Outcome({"drive": self.network["v1"].group.drive[0]})

    result = Local().run()
    assert (result.results, result.summary["plan"]) == ({"drive": 2}, None)
    result.network.run(1 * ms, namespace={"kick": 1})
    assert result.network["v1"].group.drive[0] == 3
