import pytest

from experiments import ArborCompetition, Result, write_inspector
from experiments.framework.run_file import write_record
from netsim.storage.hdf5 import RUN_FILE


@pytest.fixture(scope="package")
def saved(tmp_path_factory):
    """Run an experiment and keep only its run file, since figures take most of the time."""

    def save(experiment):
        folder = tmp_path_factory.mktemp(experiment.name)
        write_record(folder / RUN_FILE, experiment.run(progress=False)._record)
        return folder

    return save


@pytest.fixture(scope="package")
def arbor_folder(saved):
    """A small run with its stages, one cut synapse and a recording."""
    shape = {"size": 10, "arbor_radius": 2.5, "arbor_width": 2, "interaction_width": 1.5}
    experiment = ArborCompetition(**shape, duration=16, stages=6)
    on = experiment.network["afferents_on"]
    on.synapse((2, 7), (2, 8)).cut()
    on.select(target=(2, 8)).record(experiment.network)
    return saved(experiment)


@pytest.fixture
def arbor(arbor_folder):
    return Result.load(arbor_folder)


@pytest.fixture
def show(page, tmp_path):
    """Write the page of a run or a network, and open it."""

    def open_page(run):
        path = tmp_path / f"page{len(list(tmp_path.iterdir()))}.html"
        page.goto(write_inspector(run, path).as_uri())
        return path

    return open_page
