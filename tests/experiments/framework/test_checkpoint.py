"""Interrupted runs, within one process. test_killed_runs.py ends real ones."""

import shutil
from pathlib import Path

import brian2
import numpy as np
import pytest

from experiments import Experiment, Outcome, Result, RingAttractor, Run
from netsim import ParameterError, Sheet, StorageError, synthetic_map
from netsim.simulation.recording import Recording
from populations import CorrelatedNoise, Lateral, OnOffLGN

from .drifting import Crash, Drifting, contents, crash


@pytest.fixture(scope="module")
def unbroken():
    return contents(Drifting().run(progress=False))


@pytest.fixture(scope="module")
def crashed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crashed") / "run"
    crash(Drifting(), folder)
    return folder


@pytest.fixture
def folder(crashed, tmp_path):
    return shutil.copytree(crashed, tmp_path / "run")


@pytest.mark.slow
def test_the_folder_resumes_exactly_as_it_is_before_each_of_its_writes(
    unbroken, tmp_path, monkeypatch
):
    moments, rename = [], Path.replace

    def copy_first(source, target):
        moments.append(shutil.copytree(tmp_path / "run", tmp_path / f"moment{len(moments)}"))
        return rename(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_first)
        Drifting().run(tmp_path / "run", checkpoint_every=0, progress=False)

    assert (
        len(moments) == 3 + 3 + 2 + 5 + 4
    )  # settings, samples and start, steps, files, their moves
    with pytest.raises(StorageError, match="has to be started again"):
        Drifting.resume(moments[0])
    for moment in moments[1:]:
        Drifting.resume(moment, progress=False)
        assert contents(Drifting.load(moment)) == unbroken
        files = sorted(path.name for path in moment.iterdir())
        assert files == ["inspect.html", "rates.png", "report.html", "run.h5", "summary.json"]


def test_saved_steps_are_not_done_again(folder):
    done, experiment = [], Drifting()
    experiment.before_step = lambda *step: done.append(step)
    experiment.run(folder, resume=True, progress=False)
    assert done == [("learning", 2), ("probing", 0), ("probing", 1)]


def test_a_checkpoint_waits_for_its_interval_or_the_end_of_a_loop(tmp_path, unbroken):
    experiment = crash(Drifting(), tmp_path, "probing", 1, checkpoint_every=3600)
    done = []
    experiment.before_step = lambda *step: done.append(step)
    # The same object, whose network has gone beyond the checkpoint.
    assert contents(experiment.run(tmp_path, resume=True, progress=False)) == unbroken
    assert done == [("probing", 0), ("probing", 1)]


def edited():
    experiment = Drifting(engine="fast")
    synapses = experiment.network["lateral"].synapses
    synapses.w[:, 4] = 0
    synapses.connect(i=0, j=1)
    experiment.network.engine = "brian"
    experiment.network.add(Recording(synapses, "w", every=2 * brian2.ms, name="weights"))
    experiment.network.run(3 * brian2.ms)
    return experiment


def test_what_was_done_to_the_network_before_the_run_is_resumed_too(tmp_path, unbroken):
    crash(edited(), tmp_path, index=1)
    resumed = Drifting.resume(tmp_path, progress=False)
    assert contents(resumed) == contents(edited().run(progress=False)) != unbroken
    assert resumed.recordings["weights"].values.shape == (9, 82)


def test_an_added_operation_is_not_dropped_silently(tmp_path):
    def experiment():
        made = Drifting()
        group = made.network["v1"].group
        made.network.add(
            brian2.NetworkOperation(lambda: setattr(group, "rate", 1), clock=group.clock)
        )
        return made

    crash(experiment(), tmp_path)
    with pytest.raises(StorageError, match=r"had 'networkoperation'.*resume=True"):
        Drifting.resume(tmp_path)
    resumed = experiment().run(tmp_path, resume=True, progress=False)
    assert contents(resumed) == contents(experiment().run(progress=False))
    network = Drifting.load(tmp_path).network
    assert network.t == 15 * brian2.ms
    with pytest.raises(ParameterError, match=r"had 'networkoperation'.*accept_changes"):
        network.run(1 * brian2.ms)
    network.accept_changes()
    network.run(1 * brian2.ms)


def test_resume_starts_a_missing_run_and_returns_a_complete_one(tmp_path, unbroken):
    assert contents(Drifting().run(tmp_path, resume=True, progress=False)) == unbroken
    written = (tmp_path / "run.h5").stat().st_mtime_ns
    assert contents(Drifting().run(tmp_path, resume=True)) == unbroken
    assert contents(Drifting.resume(tmp_path)) == unbroken
    assert (tmp_path / "run.h5").stat().st_mtime_ns == written
    (tmp_path / "report.html").unlink()
    Drifting.resume(tmp_path)
    assert (tmp_path / "report.html").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seed": 1}, "seed=0, but this one has 1"),
        ({"gain": 0.1}, "gain=0.05, but this one has 0.1"),
        ({"engine": "brian"}, "engine='fast'"),
    ],
)
def test_other_settings_do_not_take_over_a_checkpoint(folder, options, message):
    with pytest.raises(ParameterError, match=message):
        Drifting(**options).run(folder, resume=True)


def test_an_unfinished_run_is_neither_overwritten_nor_loaded(folder):
    with pytest.raises(StorageError, match="unfinished run"):
        Drifting().run(folder)
    with pytest.raises(StorageError, match=r"unfinished.*netsim resume"):
        Result.load(folder)
    with pytest.raises(ParameterError, match=r"Drifting\.resume"):
        Experiment.resume(folder)
    (folder / "checkpoint" / "mine.txt").write_text("mine")
    result = Drifting(steps=1).run(folder, overwrite=True, progress=False)
    assert len(result["learning/rate"]) == 1
    assert [path.name for path in (folder / "checkpoint").iterdir()] == ["mine.txt"]


def test_a_changed_protocol_is_refused(folder, monkeypatch):
    monkeypatch.setattr(
        Drifting, "simulate", lambda self, run: run.repeat("other", 3, print, self.network)
    )
    with pytest.raises(StorageError, match=r"other code in .*Drifting\.simulate"):
        Drifting.resume(folder)
    with pytest.raises(StorageError, match="3 steps called 'learning'"):
        Drifting.resume(folder, accept_changes=True)


@pytest.mark.parametrize(
    ("name", "message"),
    [("loop-0.h5", "damaged"), ("start.h5", "damaged"), ("recording-0.bin", "incomplete")],
)
def test_a_damaged_checkpoint_is_refused(folder, name, message):
    path = folder / "checkpoint" / name
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(StorageError, match=message):
        Drifting.resume(folder, progress=False)


def test_resuming_with_other_versions_is_noted(folder, monkeypatch):
    monkeypatch.setattr("experiments.framework.experiment.versions", lambda: {"numpy": "9.0"})
    notes = Drifting.resume(folder, progress=False).summary["notes"]
    assert f"began with numpy {np.__version__}" in notes[-1]


def test_a_loop_inside_a_step_belongs_to_that_step(tmp_path):
    class Nested(Drifting):
        plates = ()

        def simulate(self, run):
            def inner(_):
                return {"drawn": self.network.generator("inner").random(1)}

            def outer(index):
                self.before_step("learning", index)
                return run.repeat("inner", 2, inner, self.network)

            return Outcome({}, run.repeat("outer", 4, outer, self.network))

    crash(Nested(), tmp_path)
    assert contents(Nested.resume(tmp_path)) == contents(Nested().run(progress=False))


@pytest.mark.parametrize(("cut", "last"), [(True, "evoked"), (False, "restricted evoked")])
def test_the_ring_resumes_on_its_map_with_cut_synapses_or_a_second_network(
    tmp_path, monkeypatch, cut, last
):
    def ring(seed=1):
        given = synthetic_map(Sheet(12, pixel_size=0.15), 6, seed=seed)
        made = RingAttractor(given, trials=3, mosaic_trials=2, duration_ms=20)
        if cut:
            made.network["lateral"].synapses.w[:, 3] = 0
        return made

    def crash_in_the_last_loop(run, label, count, step, network):
        def fatal(index):
            if (label, index) == (last, 1):
                raise Crash
            return step(index)

        return repeat(run, label, count, fatal, network)

    repeat = Run.repeat
    monkeypatch.setattr(RingAttractor, "plates", ())
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(Run, "repeat", crash_in_the_last_loop)
        ring().run(tmp_path, checkpoint_every=0, progress=False)
    with pytest.raises(ParameterError, match="on another map"):
        ring(seed=2).run(tmp_path, resume=True)
    resumed = Experiment.resume(tmp_path, progress=False)
    assert contents(resumed) == contents(ring().run(progress=False))


class Driven(Drifting):
    plates = ()

    def build(self):
        network = super().build()
        sheet = network["v1"].sheet
        cells = brian2.NeuronGroup(1, "dv/dt = push / ms : 1", name="cells", namespace={"push": 1})
        cells.run_regularly("v += 1", name="kick")
        network.add(cells, OnOffLGN(sheet, CorrelatedNoise(1)))
        return network


@pytest.mark.slow
@pytest.mark.parametrize(
    "change",
    [
        lambda network: network["cells"].namespace.update(push=2),
        lambda network: setattr(network["v1"].clock, "dt", 0.5 * brian2.ms),
        lambda network: setattr(network["cells"].state_updater, "when", "end"),
        lambda network: setattr(network["lgn"], "activity", CorrelatedNoise(2)),
    ],
)
def test_the_checkpoint_keeps_a_setting(tmp_path, change):
    def experiment():
        made = Driven(steps=2)
        change(made.network)
        return made

    crash(experiment(), tmp_path, index=1)
    resumed = Driven.resume(tmp_path, progress=False)
    assert contents(resumed) == contents(experiment().run(progress=False))
    assert contents(resumed) != contents(Driven(steps=2).run(progress=False))


def test_other_code_under_the_same_name_is_refused(tmp_path):
    def experiment(code):
        made = Drifting()
        made.network["v1"].group.run_regularly(code)
        return made

    crash(experiment("drive += 1"), tmp_path, index=1)
    with pytest.raises(StorageError, match=r"drive \+= 1, and not drive \+= 2"):
        experiment("drive += 2").run(tmp_path, resume=True)


ADDITIONS = {
    "monitor": lambda v1: brian2.StateMonitor(v1.group, "rate", record=0, name="added"),
    "group": lambda v1: brian2.NeuronGroup(1, "dv/dt = 1 / ms : 1", name="added"),
    "code": lambda v1: v1.group.run_regularly("drive += 1", name="added") and (),
    "part": lambda v1: Lateral(v1, np.eye(9) / 9, name="added"),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ADDITIONS)
def test_an_added_member_is_named_and_resumes_with_its_script(tmp_path, kind):
    def experiment():
        made = Drifting(steps=2)
        made.network.add(ADDITIONS[kind](made.network["v1"]))
        return made

    crash(experiment(), tmp_path, index=1)
    with pytest.raises(StorageError, match=r"had '(v1\.group\.)?added'"):
        Drifting.resume(tmp_path)
    resumed = experiment().run(tmp_path, resume=True, progress=False)
    assert contents(resumed) == contents(experiment().run(progress=False))
