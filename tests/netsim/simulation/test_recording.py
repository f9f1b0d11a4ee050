import errno
import os
import tracemalloc

import brian2
import h5py
import numpy as np
import pytest
from brian2 import ms
from hypothesis import given
from hypothesis import strategies as st

from netsim import Gaussian, Network, ParameterError, Sheet, StorageError
from netsim.simulation.recording import Recording
from netsim.storage.samples import PIECE_BYTES
from populations import Lateral, RatePopulation


@pytest.fixture
def v1():
    population = RatePopulation(Sheet(3))
    population.group.drive = np.arange(9)
    return population


def test_it_takes_what_a_state_monitor_takes(v1, engine, monkeypatch, tmp_path):
    monkeypatch.setattr("netsim.simulation.recording.PIECE_BYTES", 100)  # three samples to a piece
    monkeypatch.setattr("netsim.storage.samples.PIECE_BYTES", 100)
    recording = Recording(v1.group, "rate", record=[7, 2, 5], every=2 * ms)
    monitor = brian2.StateMonitor(v1.group, "rate", [7, 2, 5], dt=2 * ms)
    network = Network(
        v1, Lateral(v1, Gaussian(1, amplitude=0.1)), recording, monitor, engine=engine
    )
    network.run(7 * ms)
    early = recording.values
    network.run(14 * ms)
    assert early.shape == (4, 3) and not early.flags.writeable
    np.testing.assert_array_equal(recording.values, monitor.rate.T)
    recording.save(tmp_path / "rates.h5")
    with h5py.File(tmp_path / "rates.h5") as file:
        np.testing.assert_array_equal(file["values"], monitor.rate.T)
        np.testing.assert_array_equal(file["t"], monitor.t_)
        assert file["indices"][()].tolist() == [7, 2, 5] and file.attrs["variable"] == "rate"


def test_it_follows_changing_synapses_and_restore(v1):
    synapses = Lateral(v1, np.ones((9, 9)) / 64).synapses
    synapses.run_regularly("w *= 0.5")
    recording = Recording(synapses, "w", record=3, dtype="float32")
    network = Network(v1, synapses, recording)
    assert recording.values.shape == (0, 1)
    network.store()
    network.run(2 * ms)
    recording.sample()
    earlier = recording.values
    network.restore()
    network.run(1 * ms)
    recording.active = False
    network.run(1 * ms)
    assert recording.values.dtype == np.float32
    assert (64 * earlier[:, 0]).tolist() == [1, 0.5, 0.25]
    assert ((64 * recording.values[:, 0]).tolist(), recording.t.tolist()) == ([1], [0])


def test_memory_does_not_grow_with_the_samples(tmp_path):
    recording = Recording(RatePopulation(Sheet(64)).group, "rate")
    tracemalloc.start()
    for _ in range(1000):
        recording.sample()
    recording.save(tmp_path / "long.h5")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert recording.values.nbytes > 15 * PIECE_BYTES and peak < 2 * PIECE_BYTES


def test_a_full_disk_is_an_error_and_loses_no_sample(v1, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    recording = Recording(v1.group, "drive")
    recording.sample()
    with monkeypatch.context() as patch, pytest.raises(StorageError, match="'recording': No space"):
        patch.setattr("netsim.storage.tape.write_all", full)
        recording.samples()
    assert recording.values.tolist() == [list(range(9))]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"variable": "rates"}, "Did you mean 'rate'"),
        ({"record": [9]}, "from 0 to 8"),
        ({"record": [-1]}, "from 0 to 8"),
        ({"record": [0.5]}, "from 0 to 8"),
        ({"record": []}, "one or more"),
        ({"record": [True, False]}, "indices"),
        ({"every": 5}, "must be a time"),
        ({"dtype": "text"}, "type of number"),
        ({"source": "v1"}, r"population's \.group"),
    ],
)
def test_bad_arguments_are_refused(v1, options, message):
    with pytest.raises(ParameterError, match=message):
        Recording(**{"source": v1.group, "variable": "rate", **options})


@given(st.lists(st.sampled_from(["run", "store a", "store b", "restore a", "restore b"])))
def test_it_holds_what_a_state_monitor_does_whatever_is_stored_and_restored(actions):
    v1 = RatePopulation(Sheet(1), tau=ms)
    recording, monitor = Recording(v1.group, "rate"), brian2.StateMonitor(v1.group, "rate", 0)
    network = Network(v1, recording, monitor)
    for number, action in enumerate(["store a", "store b", *actions[:8]]):
        v1.group.drive = number
        method, _, name = action.partition(" ")
        getattr(network, method)(name or 2 * ms)
    assert recording.values[:, 0].tolist() == monitor.rate[0].tolist()
    assert recording.t.tolist() == monitor.t_[:].tolist()


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_records_for_itself():
    v1 = RatePopulation(Sheet(1), tau=ms)
    network = Network(v1, recording := Recording(v1.group, "drive"))

    def record(drive):
        v1.group.drive = drive
        network.run(2 * ms)
        return recording.values[:, 0].tolist()

    record(1)
    waiting, go = os.pipe()
    if not (child := os.fork()):
        os.read(waiting, 1)
        os._exit(record(3) != [1, 1, 3, 3])
    record(2)
    os.write(go, b".")
    assert os.waitpid(child, 0)[1] == 0
    assert recording.values[:, 0].tolist() == [1, 1, 2, 2]


@pytest.mark.parametrize(
    ("dtype", "value"), [("uint8", 300), ("int16", 0.5), (bool, 2), ("float16", 1e6), ("f2", 1e-10)]
)
def test_a_value_that_the_type_cannot_hold_is_refused(v1, dtype, value):
    recording, v1.group.drive = Recording(v1.group, "drive", dtype=dtype), 0
    recording.sample()
    v1.group.drive = value
    with pytest.raises(ParameterError, match=f"cannot hold drive = {value:g}".replace("+", r"\+")):
        recording.sample()
    assert recording.count == 1


def test_a_value_that_does_not_fit_costs_no_earlier_sample_and_no_other_monitor(engine):
    group = brian2.NeuronGroup(1, "x : 1", dt=1 * ms)
    group.run_regularly("x += 50")
    narrow, wide = Recording(group, "x", dtype="int8"), Recording(group, "x", name="wide")
    network = Network(group, narrow, wide, engine=engine)
    with pytest.raises(ParameterError, match="cannot hold x = 150 as int8"):
        network.run(10 * ms)
    assert narrow.values.ravel().tolist() == [0, 50, 100]
    assert wide.values.ravel().tolist() == list(range(0, 50 * round(network.t / ms), 50))


def test_python_that_looks_during_a_run_sees_every_sample(v1):
    recording, counts = Recording(v1.group, "rate"), []
    looker = brian2.NetworkOperation(lambda: counts.append(recording.count), dt=3 * ms, when="end")
    Network(v1, recording, looker).run(8 * ms)
    assert counts == [1, 4, 7] and recording.count == 8


def test_a_type_that_loops_cannot_read_is_recorded_too():
    group = brian2.NeuronGroup(2, "n : integer", dtype={"n": np.uint16}, dt=1 * ms)
    group.n = [3, 60_000]
    Network(group, recording := Recording(group, "n")).run(2 * ms)
    assert recording.values.tolist() == [[3, 60_000]] * 2
