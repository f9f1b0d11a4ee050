"""Nothing goes until its successor is whole, and nothing goes that is the user's."""

import shutil

import h5py
import pytest

from experiments import Plate, Result
from netsim import DivergenceError, MemoryLimitError, StorageError, load_map

from .drifting import Drifting, contents, crash, draw


def files(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in found}


class TooLarge(Drifting):
    def build(self):
        raise MemoryLimitError("It does not fit.")


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    home = tmp_path_factory.mktemp("originals")
    Drifting().run(home / "finished", progress=False)
    crash(Drifting(), home / "unfinished")
    return home


@pytest.fixture(params=["finished", "unfinished"])
def old(request, originals, tmp_path):
    return shutil.copytree(originals / request.param, tmp_path / "run")


@pytest.fixture
def finished(originals, tmp_path):
    return shutil.copytree(originals / "finished", tmp_path / "run")


def test_an_overwriting_run_that_is_refused_or_diverges_changes_nothing(old):
    before = files(old)
    for experiment, error in [
        (TooLarge(), MemoryLimitError),
        (Drifting(gain=1e6), DivergenceError),
    ]:
        with pytest.raises(error):
            experiment.run(old, overwrite=True, progress=False, checkpoint_every=0)
        assert files(old) == before


def test_an_interrupted_one_leaves_the_old_run_until_it_is_resumed(old):
    before = files(old)
    crash(Drifting(seed=1), old, overwrite=True)
    assert before.items() < files(old).items()
    resumed = Drifting.resume(old, progress=False)
    assert contents(resumed) == contents(Drifting(seed=1).run(progress=False))
    assert {path.name for path in old.iterdir()} == {
        *("inspect.html", "rates.png", "report.html", "run.h5", "summary.json")
    }


def test_a_figure_that_fails_leaves_the_old_run_whole(finished, monkeypatch):
    before = files(finished)
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(Drifting, "plates", [Plate("broken", "", lambda _: 1 / 0)])
        Drifting(steps=1).run(finished, overwrite=True, progress=False)
    assert before.items() < files(finished).items()
    assert Drifting.resume(finished, progress=False).summary["parameters"]["steps"] == 1


@pytest.mark.parametrize("retouched", [False, True])
def test_the_figures_of_a_replaced_run_go_unless_the_user_changed_them(finished, retouched):
    class Other(Drifting):
        plates = (Plate("other", "", draw),)

    shutil.copy(finished / "rates.png", finished / "for the talk.png")
    if retouched:
        with (finished / "rates.png").open("ab") as file:
            file.write(b"an arrow")
    Other(steps=1).run(finished, overwrite=True, progress=False)
    left = {path.stem for path in finished.glob("*.png")}
    assert left == {"other", "for the talk", *["rates"] * retouched}


def test_a_folder_in_the_place_of_a_file_stops_the_replacing(finished):
    result = Drifting.load(finished)
    (finished / "summary.json").unlink()
    (finished / "summary.json").mkdir()
    before = files(finished)
    with pytest.raises(StorageError, match="is a folder"):
        result.save(finished, overwrite=True)
    assert files(finished) == before


@pytest.mark.parametrize("overwrite", [False, True])
def test_the_users_files_stay_whatever_they_are_called(tmp_path, overwrite):
    (tmp_path / "checkpoint").mkdir()
    names = ["recording-0.bin", "recording-1.bin", "loop-0.h5", ".notes.7.part.txt"]
    for name in [".thesis.2024.part.docx", "checkpoint-2", *(f"checkpoint/{x}" for x in names)]:
        (tmp_path / name).write_text("mine")
    h5py.File(tmp_path / "checkpoint" / "start.h5", "w").close()
    own = files(tmp_path)
    crash(Drifting(), tmp_path, overwrite=overwrite)
    for name in ("loop-7.h5", "recording-7.bin"):
        (tmp_path / "checkpoint-3" / name).write_text("mine")
        own[f"checkpoint-3/{name}"] = b"mine"
    Drifting.resume(tmp_path, progress=False)
    assert own.items() < files(tmp_path).items() and len(files(tmp_path)) == len(own) + 5
    assert len(Result.load(tmp_path)["learning/rate"]) == 3


def test_a_run_does_not_replace_the_one_that_its_map_came_from(finished, monkeypatch):
    monkeypatch.setattr(Drifting, "takes_map", True)
    before, given = files(finished), load_map(finished)
    result = Drifting(given, steps=1).run(progress=False)
    for write in (Drifting(given).run, result.save):
        with pytest.raises(StorageError, match="would replace the input"):
            write(finished, overwrite=True)
    assert files(finished) == before
