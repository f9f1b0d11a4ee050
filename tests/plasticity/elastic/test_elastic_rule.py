import brian2
import numpy as np
import pytest
from brian2 import NetworkOperation, StateMonitor, ms
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from netsim import Network, Sheet
from netsim.errors import DivergenceError, MemoryLimitError, ParameterError
from plasticity.elastic.rule import ElasticRule
from plasticity.elastic.stimuli import FOURTH_MOMENTS, Ensemble, StimulusSet
from populations.cells.features import FeaturePopulation

WIDTH, STIFFNESS, SPACING = 0.23386, 0.67383, 2.33859 / 8  # r = 0.1 at 8 cells to a spacing
FROZEN = Ensemble().sample(300, np.random.default_rng(1))
ONLINE = {"form": "online", "stimuli_per_step": 400, "time_step": 0.05}
SHOWN = ("p_x", "p_y", "s_real", "s_imag")


def make(engine="fast", amplitude=0.03, seed=0, shape=(15, 16), **options):
    v1 = FeaturePopulation(Sheet(*shape, periodic=True), SPACING)
    noise = np.random.default_rng(seed).normal(0, amplitude, (2, v1.size, 2)) @ [1, 1j]
    v1.z = noise[0]
    if options.get("retinotopy_stiffness") is not None:
        v1.displacement = noise[1]
    rule = ElasticRule(v1, **{"width": WIDTH, "stiffness": STIFFNESS} | options)
    return Network(v1, rule, seed=seed, engine=engine), v1, rule


@pytest.mark.parametrize("retinotopy", [None, 0.5])
@pytest.mark.parametrize("options", [{}, {"stimuli": FROZEN}, ONLINE, ONLINE | {"stimuli": FROZEN}])
def test_the_engines_agree_to_rounding(options, retinotopy):
    ends = []
    for engine in ("fast", "brian"):
        network, v1, rule = make(
            engine, retinotopy_stiffness=retinotopy, tolerance=1e-15, **options
        )
        start = v1.z
        network.run(3 * ms)
        assert np.abs(v1.z - start).max() > 0.01
        assert v1.displacement.any() == (retinotopy is not None)
        assert (rule.synapses is not None) == (engine == "brian" and "form" in options)
        ends.append(np.array([v1.z, v1.displacement]))
    assert ends[0] == pytest.approx(ends[1], abs=1e-11)


def test_faint_waves_grow_at_the_linear_rates():
    width, stiffness, soft, spacing = 0.45, 0.41, 0.2, 0.3
    v1 = FeaturePopulation(Sheet(20, periodic=True), spacing)
    rule = ElasticRule(
        v1, width, stiffness, retinotopy_stiffness=soft, time_step=0.5, tolerance=1e-12
    )
    k = 2 * np.pi * (2 + 1j) / 6
    wave = np.exp(1j * (k.real * v1.group.x[:] + k.imag * v1.group.y[:]))
    v1.z, v1.displacement = 1e-6 * wave, 1e-6 * (k + 1j * k) * wave.real
    Network(v1, rule).run(4 * ms)
    square, blurred = abs(k) ** 2, np.exp(-((width * abs(k)) ** 2))
    rate = -1 + (1 - blurred) / width**2 - stiffness * square
    along, sideways = -square * (soft + width**2 * blurred), -square * soft
    assert v1.z * 1e6 == pytest.approx(np.exp(2 * rate) * wave, abs=1e-3)
    expected = k * (np.exp(2 * along) + 1j * np.exp(2 * sideways)) * wave.real
    assert v1.displacement * 1e6 == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("stimuli", [Ensemble("uniform"), FROZEN])
def test_the_velocity_is_minus_the_gradient_of_the_energy(stimuli, random):
    _, v1, rule = make(stimuli=stimuli, retinotopy_stiffness=0.3, tolerance=1e-15)
    start, velocity = np.array([v1.z, v1.displacement]), np.array(rule.velocity())
    direction, energies = random.normal(size=(2, v1.size, 2)) @ [1, 1j], []
    for sign in (1, -1):
        v1.z, v1.displacement = start + sign * 1e-6 * direction
        energies.append(rule.energy())
    slope = -np.vdot(direction, velocity).real / v1.size
    assert (energies[0] - energies[1]) / 2e-6 == pytest.approx(slope, rel=1e-6)


@pytest.mark.slow
@settings(max_examples=10)
@given(
    seed=st.integers(0, 100),
    amplitude=st.floats(1e-3, 0.3),
    time_step=st.floats(0.1, 6.5),
    retinotopy=st.sampled_from([None, 0, 0.05, 1]),
    stimuli=st.sampled_from([Ensemble(), FROZEN]),
)
def test_the_energy_never_rises(seed, amplitude, time_step, retinotopy, stimuli):
    options = {"time_step": time_step, "retinotopy_stiffness": retinotopy, "stimuli": stimuli}
    network, _, rule = make(amplitude=amplitude, seed=seed, tolerance=1e-12, **options)
    energies = []
    network.add(NetworkOperation(lambda: energies.append(rule.energy()), dt=1 * ms))
    network.run(12 * ms)
    assert np.diff(energies).max() < 1e-12
    assert energies[-1] < energies[0]


def test_the_online_step_tends_to_the_averaged_one():
    def change(**options):
        network, v1, _ = make(time_step=0.05, retinotopy_stiffness=0.5, **options)
        start = np.array([v1.z, v1.displacement])
        network.run(1 * ms)
        return np.array([v1.z, v1.displacement]) - start

    averaged = change()
    few, many = (
        np.linalg.norm(change(form="online", stimuli_per_step=count) - averaged)
        for count in (2_000, 200_000)
    )
    assert 6 < few / many < 16
    assert many < 0.02 * np.linalg.norm(averaged)


@pytest.mark.parametrize("options", [{"retinotopy_stiffness": 0.5, "time_step": 5}, ONLINE])
def test_a_run_goes_on_bit_for_bit_from_its_state(options):
    whole, v1, _ = make(**options)
    whole.run(6 * ms)
    first, _, _ = make(**options)
    first.run(3 * ms)
    second, resumed, _ = make(amplitude=0, **options)
    second.set_state(first.state())
    second.run(3 * ms)
    assert np.array_equal(resumed.z, v1.z)


def test_edits_freezing_and_monitors_count():
    network, v1, rule = make()
    monitor = StateMonitor(v1.group, "z_real", record=[3], dt=1 * ms)
    network.add(monitor)
    network.run(2 * ms)
    rule.freeze()
    before = v1.z
    network.run(2 * ms)
    assert np.array_equal(v1.z, before)
    assert monitor.z_real[0, 0] != monitor.z_real[0, 2] == before[3].real
    rule.resume()
    rule.width = 0.3  # above the threshold
    v1.displacement = 0.05
    network.run(100 * ms)
    assert np.abs(v1.z).max() < 1e-5
    assert (v1.displacement == 0.05).all()


def test_the_engine_can_change_between_runs():
    ends = []
    for engines in (("fast", "fast"), ("fast", "brian"), ("brian", "fast")):
        network, v1, _ = make(tolerance=1e-15, **ONLINE)
        for network.engine in engines:
            network.run(1 * ms)
        ends.append(v1.z)
    assert np.ptp(np.real(ends), axis=0).max() < 1e-11


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"width": 0.1}, "too coarse"),
        ({"width": 0.5}, "larger sheet"),
        ({"time_step": 8}, "beyond the stable limit"),
        ({"form": "online", "stimuli_per_step": 10}, "beyond the stable limit"),
        ({"form": "online"}, "stimuli_per_step"),
        ({"stimuli_per_step": 10}, "stimuli_per_step"),
        ({"stiffness": 0}, "stiffness"),
        ({"retinotopy_stiffness": -1}, "0 or more"),
        ({"stimuli": "uniform"}, "Ensemble"),
        ({"tolerance": 0.5}, "tolerance"),
    ],
)
def test_bad_settings_are_refused(options, message):
    with pytest.raises(ParameterError, match=message):
        make(**options)


def test_bad_networks_are_refused():
    with pytest.raises(ParameterError, match="periodic"):
        ElasticRule(FeaturePopulation(Sheet(16), SPACING), WIDTH, STIFFNESS)
    with pytest.raises(ParameterError, match="FeaturePopulation"):
        ElasticRule(Sheet(16), WIDTH, STIFFNESS)
    alone = ElasticRule(FeaturePopulation(Sheet(16, periodic=True), SPACING), WIDTH, STIFFNESS)
    with pytest.raises(ParameterError, match="not in the network"):
        Network(alone).run(1 * ms)
    network, v1, _ = make()
    v1.group.z_real[0] = np.nan
    with pytest.raises(ParameterError, match="NaN"):
        network.run(1 * ms)
    network, _, _ = make("brian", shape=(256, 256), form="online", stimuli_per_step=250_000)
    with pytest.raises(MemoryLimitError, match="fast engine"):
        network.run(1 * ms)


@pytest.mark.parametrize("options", [{}, ONLINE])
def test_a_wild_start_is_never_a_silent_nan(options):
    network, v1, _ = make(**options)
    v1.z = 50
    with pytest.raises(DivergenceError):
        network.run(2 * ms)
    assert (v1.z == 50).all()


def shown_by(stimuli, count=40_000):
    network, _, rule = make(**ONLINE | {"stimuli": stimuli, "stimuli_per_step": count})
    steps = []
    for _ in range(2):
        network.run(1 * ms)
        x, y, real, imaginary = (getattr(rule.shown, x)[:] for x in SHOWN)
        steps.append(np.array([x / 16 / SPACING, y / 15 / SPACING, real, imaginary]))
    return steps


@pytest.mark.parametrize("stimuli", [*map(Ensemble, FOURTH_MOMENTS), Ensemble(fourth_moment=3)])
def test_online_stimuli_are_independent_samples_of_the_ensemble(stimuli, random):
    (first, second), sampled = shown_by(stimuli), stimuli.sample(40_000, random)
    s = sampled.orientations
    for own, expected in zip(first, [*sampled.positions.T, s.real, s.imag], strict=True):
        assert ks_2samp(own, expected).pvalue > 1e-4
    assert np.square(first[2:]).sum(axis=0).mean() == pytest.approx(2, abs=0.06)
    assert np.corrcoef([*first, *second]) == pytest.approx(np.eye(8), abs=0.025)


def test_online_stimuli_come_evenly_from_a_set():
    stimuli = StimulusSet([(0, 1), (0.5, 0.25), (1, 0)], [1, 1j, -1])
    rows, counts = np.unique(shown_by(stimuli)[0], axis=1, return_counts=True)
    assert pytest.approx(np.array([[0, 1, 1, 0], [0.5, 0.25, 0, 1], [1, 0, -1, 0]])) == rows.T
    assert counts / counts.sum() == pytest.approx(1 / 3, abs=0.01)


def test_a_subclass_may_sample_in_its_own_way():
    class Horizontal(Ensemble):
        def sample(self, count, generator):
            return StimulusSet(generator.random((count, 2)), np.ones(count))

    assert (shown_by(Horizontal(), 400)[1][2] == 1).all()


def test_a_step_that_would_raise_the_energy_is_taken_in_halves():
    def after(*steps):
        network, v1, rule = make(amplitude=0.2, retinotopy_stiffness=0.05, tolerance=1e-15)
        for rule.time_step in steps:
            network.run(1 * ms)
        return np.array([v1.z, v1.displacement])

    assert np.array_equal(after(6), after(3, 3))
    assert np.abs(after(0.002) - after(0.001, 0.001)).max() > 1e-9


@pytest.mark.parametrize("engine", ["fast", "jax"])
@pytest.mark.parametrize("options", [{"retinotopy_stiffness": 0.1, "time_step": 5}, ONLINE])
def test_members_of_a_batch_equal_single_runs(options, engine):
    starts = np.random.default_rng(0).normal(0, 0.05, (3, 240))
    for name, values in {"v1.z_real": starts, "v1_rule.width": [0.23386, 0.25, 0.26]}.items():
        network = make(engine, **options)[0]
        batch = network.run_batch(3 * ms, vary={name: values}, keep=["v1.z_imag"])
        for found, value in zip(batch["v1.z_imag"], values, strict=True):
            network, v1, rule = make(**options)
            setattr(rule if "rule" in name else v1.group, name.split(".")[1], value)
            network.run(3 * ms)
            assert found == pytest.approx(v1.z.imag, abs=1e-12)


@pytest.mark.parametrize("options", [{"retinotopy_stiffness": 0.5}, ONLINE])
def test_cells_in_single_precision_follow_those_in_double(options, monkeypatch):
    ends = []
    for dtype in (np.float64, np.float32):
        monkeypatch.setitem(brian2.prefs, "core.default_float_dtype", dtype)
        network, v1, _ = make(**options)
        network.run(3 * ms)
        ends.append(v1.z)
    assert 0 < np.abs(ends[0] - ends[1]).max() < 1e-5
