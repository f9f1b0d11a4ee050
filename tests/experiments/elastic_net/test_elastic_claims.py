import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from experiments.elastic_net import ElasticParameters, conditions
from experiments.elastic_net.claims import FIGURES, variable_retinotopy
from experiments.elastic_net.conditions import Condition
from experiments.elastic_net.coupling import Coupling, PrintedCoupling, Scales
from experiments.elastic_net.gallery import annealing, descent, formulae
from experiments.elastic_net.planforms import SQUARE, STRIPES, complex_planforms
from experiments.elastic_net.theory import stripe_border
from experiments.framework.claims import Bench, Verdict


@given(reach=st.floats(0.05, 0.6), stiffness=st.floats(0, 10), angle=st.floats(0, 2 * np.pi))
def test_the_printed_coupling_is_the_formula_written_out(reach, stiffness, angle):
    scales = Scales.of(reach)
    variance, q = scales.width**2, (scales.wavenumber * scales.width) ** 2
    exponent = 2 * q * (np.cos(angle) - 1)
    top = ((1 - variance - 2 * np.exp(-q)) * np.exp(exponent) + np.exp(-q)) ** 2
    bottom = 2 * variance**2 * (stiffness + variance * np.exp(-exponent))
    printed = PrintedCoupling(reach, 0, stiffness)
    assert printed.g_r(angle).item() == pytest.approx(top / bottom, rel=1e-6, abs=1e-12)
    assert printed.g_r(0) == pytest.approx(-Coupling(reach, 0, stiffness).g_r(0))
    assert type(printed.at(np.array([0]))) is PrintedCoupling


@pytest.mark.parametrize(("stiffness", "border"), [(10, 0.126), ("eta", 0.176), (0.1, 0.203)])
def test_a_soft_retinotopy_moves_the_border(stiffness, border):
    parameters = ElasticParameters(retinotopy_stiffness=stiffness)
    assert stripe_border(parameters) == pytest.approx(border, abs=0.001)
    assert abs(stripe_border(parameters, PrintedCoupling) - border) > 0.005


@pytest.mark.parametrize("planform", [STRIPES, SQUARE, complex_planforms(8)[3]])
def test_the_potential_is_lowest_at_a_planform_s_own_amplitude(planform):
    coupling = Coupling(0.8, 100)
    amplitudes = formulae.amplitudes_of(planform, coupling)
    less, own, more = (formulae.potential(x * amplitudes, coupling) for x in (0.99, 1, 1.01))
    assert own == pytest.approx(planform.energy(coupling).item())
    assert less > own < more


def test_a_change_to_a_condition_holds_under_both_presets(monkeypatch):
    monkeypatch.setattr(conditions, "_grow", lambda _, **values: values)
    condition = Condition({"size": 64, "duration": 600}, (1, 2), {"size": 48, "duration": 100})
    changed = condition.but(duration=5)
    assert changed.runs(Bench()) == [{"size": 48, "duration": 5}]
    assert changed.runs(Bench(preset="paper")) == [{"size": 64, "duration": 5}] * 2


def test_every_figure_of_the_paper_has_a_row():
    assert [int(figure.number) for figure in FIGURES] == list(range(1, 29))


@pytest.mark.slow
def test_simulated_energies_follow_our_coupling_and_not_the_printed_one():
    finding = variable_retinotopy.energies.evaluate(Bench())
    assert finding.verdict == Verdict.DIFFERS, finding


@pytest.mark.slow
def test_a_figure_shows_the_runs_of_its_own_conditions(monkeypatch):
    small = {"size": 16, "spacings": 2, "duration": 6, "retinotopy_stiffness": 1}
    halves = [Condition(small | {"interaction_range": reach}, (2, 2)) for reach in (0.13, 0.16)]
    monkeypatch.setitem(conditions.DESCENTS, 10, halves)
    bench = Bench()
    shown = [a for a in descent.development(bench, 10).axes if "sigma" in a.get_title()]
    for axes, half in zip(shown, halves, strict=True):
        assert str(half.values["interaction_range"]) in axes.get_title()
        assert axes.lines[0].get_ydata()[-1] == half.runs(bench)[0].results["band_density"]

    hurried = {"size": 25, "annealing_rate": 0.9}
    sets = [conditions.OPEN[0].but(stimuli=count, **hurried) for count in (300, 400, 500)]
    (axes,) = (a for a in annealing.annealed(bench, sets).axes if a.get_xlabel() == "stimuli")
    assert list(axes.lines[-1].get_ydata()) == [one.mean(bench) for one in sets]
