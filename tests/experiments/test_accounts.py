"""What the built-in experiments say about their runs."""

import copy
import json
import re
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from matplotlib.text import Text

from experiments.arbor_competition.parameters import PHASE_EXAMPLES
from experiments.framework import catalogue

from .test_limits import SMALL as FORMS

pytestmark = pytest.mark.usefixtures("few_stages")

RELEASE = Path(__file__).parents[1] / "released" / "5c83c7d"
SMALL = {"size": 8, "arbor_radius": 2, "stages": 1}
RING = {"trials": 2, "mosaic_trials": 0}
JOINT = {"size": 32, "controls": False}
ELASTIC = {"size": 16, "spacings": 2}


@pytest.mark.parametrize("run", ["ring", "spiking", "arbor", "yuille", "joint", "elastic"])
def test_a_saved_run_has_a_finding_and_each_of_its_numbers_a_meaning(run):
    summary = json.loads((RELEASE / run / "summary.json").read_text())
    entry, results = catalogue.find(summary["experiment"]), summary["results"]
    account, before = entry.experiment.account, copy.deepcopy(results)
    assert account.question.endswith("?") and account.reference
    assert account.answer(results, entry.parameters(**summary["parameters"])).endswith(".")
    rows = [row for _, _, rows in account.groups(results) for row in rows]
    assert [row.name for row in rows if not row.meaning] == []
    assert len(account.headlines(results)) >= 3 and results == before


@pytest.mark.slow
@pytest.mark.parametrize("name", catalogue.names())
def test_so_has_a_new_run_of_every_experiment(name):
    experiment = catalogue.find(name).experiment(**FORMS[name][-1])
    result = experiment.run(progress=False)
    rows = [row for _, _, rows in experiment.account.groups(result.results) for row in rows]
    assert result.finding and [row.name for row in rows if not row.meaning] == []


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "formed", "key", "value"),
    [
        ("ring-attractor", RING, "j2", 1.5),
        ("ring-attractor", RING, "duration_ms", 5),
        ("arbor-competition", SMALL, "duration", 0.5),
        ("arbor-competition", SMALL, "competition", False),
        ("yuille-maps", {"size": 16, "arbor_radius": 4, "stages": 1}, "duration", 3),
        ("joint-rotation", JOINT | {"duration": 50}, "duration", 1),
        ("elastic-net", ELASTIC | {"duration": 25}, "duration", 2),
    ],
)
def test_a_run_without_a_pattern_names_the_parameter_to_change(name, formed, key, value):
    def notices(values):
        result = catalogue.find(name).experiment(**values).run(progress=False)
        return [note for note in result.summary["notes"] if note.startswith("No ")]

    assert notices(formed) == []
    (notice,) = notices(formed | {key: value})
    assert "pattern" in notice and key in notice


def first_picture(result):
    """Return the words in the picture that a report shows under the finding."""
    return " ".join(text.get_text() for text in next(result._drawn())[1].findobj(Text))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "values", "pairs"),
    [
        *(
            (
                "ring-attractor",
                RING | more,
                [(r"correlates at (\S+)", "r = {})"), (r"SD of (.+)\.", "SD {}°")],
            )
            for more in (
                {},
                {"j2": 1.5},
                {"lateral_width_mm": 0.5, "j2": 3, "spontaneous_noise": 0.1},
            )
        ),
        ("ei-ring", FORMS["ei-ring"][0] | {"duration_ms": 90}, [(r"ends at (\d+)", "Evoked: {}°")]),
        ("joint-rotation", JOINT | {"duration": 30}, [(r"has (\d+) sing", "t = 30: {} zeros")]),
        ("yuille-maps", SMALL | {"duration": 50}, [(r"structure is: (.+)\.", "{}")]),
    ],
)
def test_a_finding_has_the_numbers_of_the_picture_under_it(name, values, pairs):
    result = catalogue.find(name).experiment(**values).run(progress=False)
    titles = first_picture(result)
    for said, shown in pairs:
        assert shown.format(re.search(said, result.finding)[1]) in titles


@pytest.mark.parametrize(("run", "key"), [("arbor", "phase"), ("elastic", "optimum")])
def test_a_finding_tells_what_grew_whatever_the_theory_predicts(run, key):
    summary = json.loads((RELEASE / run / "summary.json").read_text())
    entry, results = catalogue.find(summary["experiment"]), summary["results"]
    answer = partial(entry.experiment.account.answer, parameters=entry.parameters())
    results["mean_square_selectivity"] = 1
    other = results | {"theory": results["theory"] | {key: "other"}}
    assert answer(results) == answer(other) != ""
    row = entry.experiment.account.headlines(other)[-1]
    assert (row.value, row.theory) == ("", "other")


@pytest.mark.slow
@pytest.mark.parametrize(("phase", "alike"), [("R", True), ("T", False)])
def test_the_arbors_fields_are_called_the_same_only_if_they_are(phase, alike):
    values = PHASE_EXAMPLES[phase] | {"weight_limit": None, "controls": False, "stages": 1}
    result = catalogue.find("arbor-competition").experiment(**values).run(progress=False)
    fields = result["receptive_fields"].reshape(16 * 16, -1)
    assert (np.corrcoef(fields).min() > 0.8) == alike == ("the same in all" in result.finding)
