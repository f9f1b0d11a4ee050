import base64
import shutil

import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure

from experiments import RingAttractor
from experiments.framework.inspector.recorded import Recorded
from experiments.framework.result import inspected
from netsim import OrientationMap, ParameterError, Sheet, synthetic_map
from populations import History


def words(output):
    return [line.split() for line in output.splitlines()]


def stored(folder, projection):
    with h5py.File(folder / "run.h5") as file:
        return [file[f"network/{projection}/{name}"][:] for name in "ijw"]


def test_the_circuit_is_printed(command, arbor_folder):
    code, output, _ = command("inspect", arbor_folder)
    line = ["afferents_on", "lgn_on", "v1", "2,100", "1", "synapses", "CompetitiveArbor"]
    assert code == 0 and line in words(output) and "stages are stored, from time 0 to 16" in output


def test_a_cell_is_printed(command, arbor_folder, arbor):
    pre, post, weights = stored(arbor_folder, "afferents_off")
    lines = words(command("inspect", arbor_folder, "--cell", "2,8")[1])
    preference = next(iter(arbor.maps.values())).preference[2, 8]
    assert ["orientation", "(deg)", f"{preference:.6g}"] in lines
    summary = ["afferents_off", "incoming", "21", f"{weights[post == 28].sum():.6g}"]
    assert summary in [line[:4] for line in lines]
    lines = words(command("inspect", arbor_folder, "--cell", 28, "--population", "lgn_off")[1])
    assert lines[-1][:4] == ["afferents_off", "outgoing", "21", f"{weights[pre == 28].sum():.6g}"]


def test_a_synapse_is_printed(command, arbor_folder):
    pre, post, weights = stored(arbor_folder, "afferents_off")
    (weight,) = weights[(pre == 27) & (post == 28)]
    arguments = ["inspect", arbor_folder / "run.h5", "--synapse", "(2, 7)", 28]
    lines = words(command(*arguments, "--projection", "afferents_off")[1])
    assert ["w", f"{weight:.6g}"] in lines and ["is_cut", "False"] in lines
    flags = [line[1] for line in words(command(*arguments)[1]) if line[:1] == ["is_cut"]]
    assert flags == ["False", "True", "False"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--cell 10,0", "outside the sheet"),
        ("--cell=-1", "no cell -1"),
        ("--cell 1;2", "is not a cell"),
        ("--cell 1 --population V1", "Did you mean 'v1'"),
        ("--population v1", "goes with --cell"),
        ("--projection lateral", "goes with --synapse"),
        ("--synapse 0,0 5,5 --projection afferents_on", "no synapse from cell (0, 0)"),
        ("--synapse 0 1 --projection on", "Unknown projection"),
        ("--synapse 0", "requires 2 arguments"),
    ],
)
def test_bad_questions_are_refused(refusal, arbor_folder, arguments, message):
    assert message in refusal("inspect", arbor_folder, *arguments.split())


def test_the_page_replaces_nothing_unasked(command, refusal, arbor_folder, tmp_path):
    assert "no run at" in refusal("inspect", tmp_path)
    path = tmp_path / "mine.html"
    path.write_text("mine")
    assert "--overwrite" in refusal("inspect", arbor_folder, "--html", path)
    assert path.read_text() == "mine"
    assert command("inspect", arbor_folder, "--html", path, "--overwrite")[0] == 0
    assert path.read_text(encoding="utf-8").startswith("<!doctype html>")
    run_file = arbor_folder / "run.h5"
    assert ".html" in refusal("inspect", arbor_folder, "--html", run_file, "--overwrite")
    assert "Cannot write" in refusal("inspect", arbor_folder, "--html", tmp_path / "no" / "a.html")


def test_a_run_without_a_page_gets_one_and_a_run_with_one_keeps_it(command, arbor_folder, tmp_path):
    shutil.copy(arbor_folder / "run.h5", tmp_path)
    path = tmp_path / "inspect.html"
    assert command("inspect", tmp_path, "--html")[1].endswith(f"Page: {path}\n")
    assert '<canvas id="map"' in path.read_text(encoding="utf-8")
    path.write_text("mine")
    code, output, errors = command("inspect", tmp_path, "--html")
    assert code == 0 and output.endswith(f"Page: {path}\n") and "--overwrite" in errors
    assert path.read_text() == "mine"


def test_a_spiking_run_on_a_masked_map(command, refusal, saved):
    mask = np.ones((6, 6), bool)
    mask[0, 0] = False
    masked = OrientationMap(synthetic_map(Sheet(6), 4).z, mask=mask)
    ring = RingAttractor(
        masked,
        neuron="poisson",
        neurons_per_site=2,
        adjust_isotropy=False,
        trials=1,
        duration_ms=20,
    )
    folder, z = saved(ring), ring.network_map.cells
    weight = (-2 + 5 * (z[3] * z[9].conj()).real) / 35
    output = command("inspect", folder, "--synapse", 3, 9, "--cell", 3)[1]
    assert f"4 synapses (4 shown) that make a weight of {weight:.6g} between" in output
    total = -2 + 5 * (z[3] * z.mean().conj()).real
    assert ["lateral", "incoming", "35", f"{total:.6g}"] in [line[:4] for line in words(output)]
    assert "outside the mask" in refusal("inspect", folder, "--cell", "0,0")


def test_a_saved_run_gives_histories_from_its_stages_and_its_recording(arbor):
    on = arbor.network["afferents_on"]
    field = on.select(target=(2, 8))
    staged, recorded = field.history(arbor), History(on, arbor.recordings["afferents_on_w"])
    np.testing.assert_array_equal(recorded.synapses["source"], field["source"])
    np.testing.assert_allclose(staged.values[-1], field["w"], rtol=1e-6)
    steps = np.round(staged.t[:-1] / arbor.parameters.time_step).astype(int)
    np.testing.assert_allclose(staged.values[:-1], recorded.values[steps], rtol=1e-6)
    assert staged.plot(Figure().subplots()).get_xlabel() == "time (model units)"
    assert len(arbor.network["lateral"].select(source=0, orientation_difference=0)) == 1
    with pytest.raises(ParameterError, match="no stages of 'lateral'"):
        arbor.network["lateral"].select().history(arbor)


def test_a_long_recording_is_thinned_or_left_out_and_the_page_says_so(arbor):
    recordings, samples = inspected(arbor).recordings, arbor.recordings["afferents_on_w"]
    assert samples.values.shape == (32, 21)
    thinned, none = Recorded(recordings, 1300), Recorded(recordings, 900)
    times = np.frombuffer(base64.b64decode(thinned.encoded[0]["times"]["base64"]))
    np.testing.assert_array_equal(times, samples.t[1::3])
    assert thinned.size <= 1300 and "one sample in 3" in thinned.notes[0]
    assert none.encoded == [] and "too large" in none.notes[0]


def test_editing_a_loaded_run_leaves_its_file_unchanged(arbor, arbor_folder):
    before = (arbor_folder / "run.h5").read_bytes()
    synapses = arbor.network["afferents_off"].select(target=(2, 8))
    synapses.cut()
    synapses.set(1.0)
    synapses.scale(2)
    assert not synapses["w"].any()
    assert (arbor_folder / "run.h5").read_bytes() == before
