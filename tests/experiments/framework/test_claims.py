import numpy as np
import pytest

from experiments.framework.claims import (
    Bench,
    Control,
    Dispute,
    Effect,
    Value,
    Verdict,
    above,
    below,
    between,
    claim,
    exactly,
    mean_near,
    near,
    number,
    printed,
    statement,
)

SAID, DISPUTE = statement("Fig 1", "it is large"), Dispute("Its size", "Why.")


def judge(value, source=SAID, basis="theory", **options):
    made = claim("X1", source, basis=basis, **options)(lambda _, **__: {"value": value})
    return made.evaluate(Bench()).verdict


@pytest.mark.parametrize(
    ("expected", "inside", "outside"),
    [
        (near(2, within=0.1), 2.09, 1.89),
        (near(-2, relative=0.1), -2.19, -2.21),
        (mean_near(2, sd=0.3, runs=9), 2.39, 2.41),
        (between(1, 2), 2, 2.01),
        (above(1), 1.01, 1),
        (exactly("T"), "T", "R"),
        (printed(2), 2.19, 2.21),
        (printed(2), 1.81, 1.79),
        (printed(1, 2), 2.19, 0.89),
    ],
)
def test_a_tolerance_has_an_inside_and_an_outside(expected, inside, outside):
    assert judge(Value(inside, expected)) == Verdict.REPRODUCED
    assert judge(Value(outside, expected)) == Verdict.FAILED
    assert judge(Value(None, expected)) == Verdict.FAILED


@pytest.mark.parametrize(
    ("measured", "differs", "verdict"),
    [
        (2.1, DISPUTE, Verdict.REPRODUCED),
        (2.5, DISPUTE, Verdict.DIFFERS),
        (2.5, None, Verdict.FAILED),
        (3.5, DISPUTE, Verdict.FAILED),
    ],
)
def test_the_measurement_decides_whether_a_claim_differs(measured, differs, verdict):
    assert judge(Value(measured, below(3), paper=printed(2)), differs=differs) == verdict


@pytest.mark.parametrize("excuse", [{"differs": DISPUTE}, {"needs": "Cats."}])
def test_an_excuse_does_not_cover_a_value_that_meets_no_criterion(excuse):
    assert judge(Value(5, paper=printed(2)), **excuse) == Verdict.FAILED


def test_several_runs_are_judged_by_their_mean():
    value = Value(np.array([0, 0, 3]), above(2))
    assert (value.measured, value.runs, judge(value)) == (1, 3, Verdict.FAILED)
    assert Value([3, None]).measured is None


def test_a_value_without_a_target_is_not_called_reproduced_and_may_not_be_nan():
    assert judge(Value(3.0)) == Verdict.MEASURED
    made = claim("X1", basis="theory")(lambda _: {"value": Value(np.float32("nan"))})
    assert made.evaluate(Bench()).verdict == Verdict.FAILED


def test_the_seed_and_the_preset_reach_the_measurements():
    assert Bench(0).seeds(2) != Bench(1).seeds(2)
    assert len(Bench(0, "paper").seeds(2, paper=5)) == 5


def controlled(**rival):
    @claim("X1", control=Control("no cause", **rival))
    def made(_, first=2.0, second=2.0, other=0.25):
        values = {"first": Effect(first, above(1)), "second": Effect(second, above(1))}
        if first != 2:  # names, and not places, match the control's values to the claim's
            return {"other": Value(other)} | values
        return values | {"other": Value(other, below(1))}

    return made.evaluate(Bench())


def test_a_control_that_misses_every_effect_lets_the_claim_stand():
    finding = controlled(first=0.5, second=0.75, other=7)
    assert (finding.verdict, finding.control_fails) == (Verdict.REPRODUCED, True)
    assert finding.control == {"first": 0.5, "second": 0.75, "other": 7}


@pytest.mark.parametrize("second", [1.5, None, np.nan], ids=["met", "none", "nan"])
def test_a_control_that_does_not_really_miss_an_effect_fails_the_claim(second):
    finding = controlled(first=0.5, second=second, other=7)
    assert (finding.verdict, finding.control_fails) == (Verdict.FAILED, False)
    assert "control" in finding.reason
    assert finding.values["first"].measured == 2


def test_a_control_may_stay_at_the_claims_own_baseline():
    assert controlled(first=0.25, second=0.25, other=0.25).verdict == Verdict.REPRODUCED


def test_a_control_has_to_miss_the_papers_number_where_the_claim_meets_it():
    agreeing, differing = (Effect(x, near(x, within=0.01), paper=printed(2)) for x in (2, 3))
    assert (agreeing.admits(2.1), differing.admits(2.1)) == (True, False)


def test_a_control_cannot_be_shorter():
    with pytest.raises(ValueError, match="cannot set iterations"):
        Control("no cause", gain_control=False, iterations=4000)


@pytest.mark.parametrize(
    ("value", "options", "message"),
    [
        (Value(2, above(1)), {"basis": "simulation"}, "needs a control"),
        (Value(2, above(1)), {"control": Control("no cause")}, "a control and an Effect"),
        (Effect(2, above(1)), {}, "a control and an Effect"),
        (Value(2, near(2, relative=0.3)), {"source": number("eq 1", "2")}, "printed"),
        (Value(2), {"source": None, "differs": DISPUTE}, "needs a source"),
    ],
)
def test_a_claim_that_breaks_a_rule_is_refused(value, options, message):
    with pytest.raises(ValueError, match=message):
        judge(value, **options)
