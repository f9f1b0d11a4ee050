import pytest

from experiments.framework import catalogue
from experiments.framework.claims import Bench, Verdict
from experiments.tools.reproduction.work import paper_figures

CHEAP = [
    claim for name in catalogue.subjects() for claim in catalogue.Entry(name).claims if claim.cheap
]

KNOWN_FIGURES = {"spontaneous-patterns": ["4"], "surround-suppression": []}
"""Their papers were not at hand in full, so their figures cannot all be listed."""


@pytest.fixture(scope="module")
def bench():
    return Bench()


@pytest.mark.parametrize("claim", CHEAP, ids=lambda claim: claim.label)
def test_cheap_claim_holds(claim, bench):
    finding = claim.evaluate(bench)
    assert finding.verdict != Verdict.FAILED, finding


@pytest.mark.parametrize("name", catalogue.subjects())
def test_labels_are_unique_and_a_paper_has_its_figures_listed_without_a_gap(name):
    entry = catalogue.Entry(name)
    assert len({claim.label for claim in entry.claims}) == len(entry.claims)
    numbers = [figure.number for figure in paper_figures(name) if figure.number.isdigit()]
    assert numbers == KNOWN_FIGURES.get(name, [str(index + 1) for index in range(len(numbers))])
    assert name in KNOWN_FIGURES or bool(numbers) == any(claim.source for claim in entry.claims)
    assert all(claim.subject for claim in entry.claims)
