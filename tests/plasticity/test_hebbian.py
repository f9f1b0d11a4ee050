import numpy as np
import pytest
from brian2 import ms
from scipy.optimize import brentq

from netsim import CentreSurround, Disc, DivergenceError, Gaussian, Network, ParameterError, Sheet
from plasticity import CompetitiveArbor, CustomRule, Hebbian
from populations import (
    Afferents,
    CorrelatedNoise,
    FilteredNoise,
    Frames,
    Lateral,
    OnOffLGN,
    Projection,
    RatePopulation,
)
from populations.cells.stimuli import Stimulus

IMAGES = np.random.default_rng(0).normal(size=(4, 6, 7))
NOISE = CorrelatedNoise(1.1)
PLASTIC = ("afferents_on", "afferents_off")


def build(rule, engine="fast", *, activity=NOISE, shape=(6, 7), periodic=True, hold=1, **lateral):
    lgn = OnOffLGN(Sheet(6, 7, periodic=periodic), activity, on_off_correlation=-0.5, hold=hold)
    v1 = RatePopulation(Sheet(*shape, periodic=periodic), tau=1 * ms, rectified=False)
    afferents = Afferents(lgn, v1, Gaussian(2, 2.3), rule=rule)
    weights = lateral.pop("weights", Gaussian(1.2, amplitude=0.05))
    if "lateral_rule" in lateral:
        lateral["rule"] = lateral.pop("lateral_rule")
    links = Lateral(v1, weights, **{"recurrent": False, **lateral})
    return Network(lgn, v1, afferents, links, seed=1, engine=engine)


def matrices(network, variable="w", names=PLASTIC):
    """Shape (projections, targets, sources)."""
    return np.array([network[name].matrix(variable).toarray() for name in names], float)


def constrained(changed, before, arbor, normalise, by, bounds):
    low, high = (-1e9, 1e9) if bounds is None else bounds
    if normalise is None:
        return np.clip(changed, low * arbor, high * arbor)
    layer, post, pre = np.indices(changed.shape)
    labels = {"incoming": 1000 * layer + post, "outgoing": 1000 * layer + pre, "joint": post}
    result = np.zeros_like(changed)
    for label in np.unique(labels[normalise]):
        group = (labels[normalise] == label) & (arbor > 0)

        def moved(x, w=changed[group], a=arbor[group]):
            return np.clip(w * np.exp(x) if by == "division" else w + x * a, low * a, high * a)

        total = before[group].sum()
        result[group] = moved(brentq(lambda x, t=total: moved(x).sum() - t, -9, 9, xtol=1e-15))
    return result


@pytest.mark.parametrize(
    ("normalise", "by", "bounds"),
    [
        (None, "subtraction", None),
        (None, "subtraction", (0.7, 1.3)),
        *[
            (normalise, by, bounds)
            for normalise in ("incoming", "outgoing", "joint")
            for by, bounds in [("subtraction", (0.7, 1.3)), ("division", (0.7, 1.3))]
        ],
        ("outgoing", "subtraction", None),
        ("joint", "division", None),
    ],
)
def test_online_learning_matches_a_plain_loop(normalise, by, bounds, engine):
    rule = Hebbian(0.05, normalise=normalise, by=by, bounds=bounds)
    shape = (6, 7) if rule.stores_by_offset else (4, 5)  # equal sheets have a path of their own
    network = build(rule, engine, activity=Frames(IMAGES), shape=shape, hold=2)
    start = weights = matrices(network)
    arbor, lateral = matrices(network, "arbor"), network["lateral"].matrix()
    for image in IMAGES[:3]:
        inputs = np.array([image.ravel(), -image.ravel()])
        direct = np.einsum("lxa,la->x", weights, inputs)
        changed = weights + 0.05 * arbor * (direct + lateral @ direct)[:, None] * inputs[:, None]
        weights = constrained(changed, start, arbor, normalise, by, bounds)
    network.run(7 * ms)  # the fourth pattern is not over
    assert np.allclose(matrices(network), weights, rtol=0, atol=1e-11)
    assert bounds is None or np.any((weights == 1.3 * arbor) & (arbor > 0))


ELLIPTIC = FilteredNoise(9 * CentreSurround(0.8, 1.6, aspect=1.4, angle=20))
SEPARABLE = Gaussian(1.2) - Disc(0.5)  # with a cell's own input, the response is a Gaussian
SKEWED = Gaussian(1.2, 2.5, amplitude=0.05, aspect=1.5, angle=30)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"weights": SEPARABLE},
        {"recurrent": True},
        {"activity": ELLIPTIC, "weights": SKEWED},
        {"activity": Frames(IMAGES)},
        {"periodic": False, "shape": (4, 9), "recurrent": True},
        {"weights": np.random.default_rng(0).normal(0, 0.05, (42, 42)), "recurrent": True},
    ],
)
def test_averaged_learning_matches_the_correlation_equation(options, engine):
    rule = CompetitiveArbor(0.1, bounds=(0.7, 1.3), form="averaged")
    network = build(rule, engine, hold=(hold := 9 if options.get("recurrent") else 1), **options)
    lgn, lateral = network["lgn"], network["lateral"].matrix().toarray()
    identity, cells = np.eye(len(lateral)), np.arange(42)
    response = np.linalg.inv(identity - lateral) if options.get("recurrent") else identity + lateral
    correlation = lgn.activity.correlation(lgn.sheet).values(cells, cells[:, None])
    opposite = -1 if isinstance(lgn.activity, Frames) else -0.5
    start = weights = matrices(network)
    arbor = matrices(network, "arbor")
    for _ in range(3):
        hebb = response @ (weights + opposite * weights[::-1]) @ correlation
        changed = weights + 0.1 * arbor * hebb
        weights = constrained(changed, start, arbor, "outgoing", "subtraction", (0.7, 1.3))
    network.run(3 * hold * ms)
    assert np.allclose(matrices(network), weights, rtol=0, atol=1e-11)
    assert np.abs(weights - start).max() > 0.1


def test_on_lateral_synapses_too_the_averaged_form_is_the_mean_of_the_online_form(engine):
    changes, names = [], (*PLASTIC, "lateral")
    for form in ("online", "averaged"):
        options = {"activity": Frames(IMAGES), "recurrent": True, "hold": 40}
        network = build(
            Hebbian(1e-8, form=form), engine, lateral_rule=Hebbian(1e-8, form=form), **options
        )
        start = matrices(network, names=names)
        network.run(4 * 40 * ms)
        changes.append((matrices(network, names=names) - start) / 1e-8)
    assert np.abs(changes[0]).max(axis=(1, 2)).min() > 1
    assert np.allclose(*changes, atol=1e-3)


def test_one_seed_gives_one_start_under_every_rule():
    first, second = (matrices(build(rule)) for rule in (Hebbian(1), CompetitiveArbor()))
    assert np.array_equal(first, second)


def test_a_state_of_another_rule_gives_its_synapses_but_does_not_run_on():
    network, saved = build(Hebbian(1)), build(CompetitiveArbor())
    network.set_state(saved.state())
    assert (network["afferents_on"].matrix() != saved["afferents_on"].matrix()).nnz == 0
    with pytest.raises(ParameterError, match="other class in 'afferents_rule'"):
        network.run(1 * ms)


def test_averaging_reaches_a_second_area(engine):
    network = build(None, engine, activity=Frames(IMAGES), hold=2)
    v2 = RatePopulation(Sheet(2), tau=1 * ms, rectified=False, name="v2")
    onward = Projection(network["v1"], v2, Gaussian(2), rule=Hebbian(0.1, form="averaged"))
    network.add(v2, onward)
    weights, (on, off) = onward.matrix().toarray(), matrices(network)
    rates = (np.eye(42) + network["lateral"].matrix()) @ (on - off) @ IMAGES.reshape(4, -1).T
    network.run(2 * ms)
    assert np.allclose(onward.matrix().toarray(), weights + 0.1 * weights @ rates @ rates.T / 4)


RULES = {
    "online": lambda: CompetitiveArbor(0.02),
    "averaged": lambda: CompetitiveArbor(0.05, form="averaged"),
    "joint": lambda: Hebbian(0.02, bounds=(0.5, 2), normalise="joint", by="division"),
    "linear": lambda: CompetitiveArbor(0.01, bounds=None),
    "plain": lambda: Hebbian(0.01),
    "own": lambda: CustomRule(update="w += 0.01 + 0.001 * rate_pre * rate_post"),
}


@pytest.mark.parametrize("rule", RULES)
def test_cuts_last_through_learning_restore_and_state(rule, engine):
    network, cut = build(RULES[rule](), engine), [0, 5, 77]
    synapses = network["afferents_on"].synapses
    network.store("whole")
    network["afferents_on"].cut(cut)
    network.store("cut")
    network.restore("whole")
    network.run(1 * ms)
    assert np.all(synapses.w[cut] > 0)

    network.restore("cut")
    copy = build(RULES[rule](), engine)
    copy.set_state(network.state())
    for each in (network, copy):
        each["afferents_on"].synapses.w[0] = 1
        each.run(4 * ms)
        assert not each["afferents_on"].synapses.w[cut].any()
    assert np.array_equal(matrices(network), matrices(copy))


def test_cuts_hold_against_code_that_is_no_rule(engine):
    network = build(None, engine)
    lateral = network["lateral"]
    lateral.synapses.run_regularly("w += 1", when="start")
    lateral.cut(lateral.synapses.j[:] == 3)
    network.run(2 * ms)
    received = network["v1"].values("lateral_input")
    assert np.flatnonzero(received == 0).tolist() == [3] and lateral.cut_synapses.size == 42
    with pytest.raises(ParameterError, match="whole numbers from 0 to 1763"):
        lateral.cut([1764])


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_a_run_in_pieces_equals_one_run_and_frozen_rules_do_nothing(rule):
    whole, first, second = (build(RULES[rule](), hold=2) for _ in range(3))
    whole.run(10 * ms)
    first.run(5 * ms)
    second.set_state(first.state())
    second.run(5 * ms)
    assert np.array_equal(matrices(second), matrices(whole))

    whole["afferents_rule"].freeze()
    whole.run(4 * ms)
    assert np.array_equal(matrices(second), matrices(whole))
    whole["afferents_rule"].resume()
    whole.run(2 * ms)
    assert not np.array_equal(matrices(second), matrices(whole))


def test_competition_among_all_to_all_lateral_synapses_is_the_same_in_both_engines():
    ends = []
    for engine in ("fast", "brian"):
        network = build(None, engine, lateral_rule=CompetitiveArbor(1e-4, bounds=None))
        start = network["lateral"].matrix().toarray()
        network.run(5 * ms)
        ends.append(network["lateral"].matrix().toarray() - start)
    assert np.allclose(*ends, rtol=0, atol=1e-12) and np.abs(ends[0]).max() > 1e-3
    assert np.abs(ends[0].sum(axis=0)).max() < 1e-12


@pytest.mark.parametrize("form", ["online", "averaged"])
def test_sums_hold_at_the_bounds_and_follow_edits(form):
    network = build(CompetitiveArbor(0.1, form=form))
    network.run(1 * ms)
    network["afferents_on"].synapses.w[3, :] *= 0.5
    sums = matrices(network).sum(axis=1)
    network.run(300 * ms)
    weights, arbor = matrices(network), matrices(network, "arbor")
    assert np.abs(weights.sum(axis=1) - sums).max() < 1e-11
    assert np.mean(((weights == 0) | (weights == 2 * arbor))[arbor > 0]) > 0.3


def test_inhibitory_weights_are_divided_to_a_given_total():
    rule = Hebbian(-1e-3, bounds=(None, 0), normalise="incoming", by="division", total=-0.7)
    network = build(None, weights=-1 * Gaussian(2, 2.5, amplitude=0.1), lateral_rule=rule)
    network.run(5 * ms)
    weights = network["lateral"].matrix().toarray()
    assert np.allclose(weights.sum(axis=1), -0.7) and weights.max() <= 0


@pytest.mark.parametrize(("form", "rate"), [("online", 0.5), ("averaged", 1e200)])
def test_a_learning_rate_that_diverges_is_named(form, rate, engine):
    with pytest.raises(DivergenceError, match="Lower the learning rate"):
        build(CompetitiveArbor(rate, bounds=None, form=form), engine).run(200 * ms)


class Unknown(Stimulus):
    def patterns(self, sheet):
        return lambda index, _: np.full(sheet.size, index)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: build(CompetitiveArbor(bounds=(0, 0.8))), "cannot hold the conserved sum"),
        (lambda: build(Hebbian(1, bounds=(0, 2), normalise="joint", total=99)), "cannot hold"),
        (lambda: build(Hebbian(1, form="averaged"), activity=Unknown()), "Unknown gives none"),
        (lambda: Hebbian(1, bounds=(2, 1)), "below the upper"),
        (lambda: Hebbian(1, bounds=3), "must be a pair"),
        (lambda: Hebbian(1, normalise="outgoin"), "Did you mean 'outgoing'"),
        (lambda: Hebbian(1, by="division"), "Also give normalise"),
        (lambda: Hebbian(1, bounds=(-1, 1), normalise="joint", by="division"), "one sign"),
        (lambda: Hebbian(np.inf), "learning_rate is inf"),
        (lambda: Hebbian(1, form="mean"), "Unknown form"),
        (lambda: build(build(Hebbian(1))["afferents_rule"]), "Make a new rule"),
    ],
)
def test_bad_rules_are_refused(make, message):
    with pytest.raises(ParameterError, match=message):
        make().run(1 * ms)


def test_recurrence_that_cannot_settle_is_refused_by_the_averaged_form(engine):
    network = build(Hebbian(0.1, form="averaged"), engine, weights=Gaussian(1), recurrent=True)
    with pytest.raises(DivergenceError, match="have a gain of 6"):
        network.run(1 * ms)
