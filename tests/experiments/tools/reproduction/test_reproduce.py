import json

import pytest
from matplotlib.figure import Figure

from experiments.framework import catalogue
from experiments.framework import claims as framework
from experiments.framework.claims import (
    Control,
    Dispute,
    Effect,
    Value,
    below,
    drawn,
    missing,
    needs_data,
    number,
    picture,
    printed,
    schematic,
)
from experiments.framework.report import Picture
from plasticity import CompetitiveArbor, Hebbian

SUBJECT = "ring-attractor"
ABOUT_ONE = number("eq 3", "about 1")
MISPRINT = Dispute("Eq 3", "A misprint.")


@pytest.fixture
def declare(monkeypatch):
    """Swap in the claims under test, and one quick figure."""

    def use(*claims, figures=()):
        blank = Picture.of("blank", "A caption.", Figure(figsize=(1, 1)))
        monkeypatch.setattr(catalogue.Entry, "claims", claims)
        monkeypatch.setattr("experiments.tools.reproduction.work.showcase", lambda *_: [blank])
        monkeypatch.setattr("experiments.tools.reproduction.work.gallery", lambda *_: [])
        monkeypatch.setattr("experiments.tools.reproduction.work.paper_figures", lambda _: figures)

    return use


def claim(label, measure, source=ABOUT_ONE, control=None, *, basis="theory", **options):
    def values(bench, rival=None):
        """<b>Text</b>."""
        kind = Effect if control else Value
        return {"value": kind(rival or measure(bench), below(2), paper=printed(1))}

    return framework.claim(label, source, control, basis=basis, **options)(values)


def arguments(folder, *more):
    return "reproduce", SUBJECT, "--out", folder, "--workers", 1, *more


def claims_in(folder, subject=SUBJECT):
    found = json.loads((folder / "reproduction.json").read_text())
    return {claim["label"]: claim for claim in found["subjects"][subject]["claims"]}


def test_the_report_shows_every_kind_of_verdict(declare, command, page, tmp_path):
    declare(
        claim("X1", lambda bench: 1 + bench.seed / 100),
        claim("X2", lambda _: 1.5, differs=MISPRINT),
        claim("X3", lambda _: 1, needs="Cat maps."),
        claim("X4", lambda _: 2.5),
        claim("X5", lambda _: 1 / 0),
        claim("X6", lambda _: 1.5, differs=MISPRINT),
    )
    code, output, _ = command(*arguments(tmp_path, "--seed", 3))
    assert code == 1
    assert "X4 failed" in output
    assert claims_in(tmp_path)["X1"]["values"][0]["measured"] == 1.03

    alone = (tmp_path / "report.html").rename(tmp_path / "alone.html")
    (tmp_path / f"{SUBJECT}.blank.png").unlink()
    page.goto(alone.as_uri())
    verdicts = ["reproduced", "differs from the paper", "needs data", "failed", "failed"]
    verdicts.append("differs from the paper")
    assert page.locator(".claims .verdict").all_inner_texts() == verdicts
    cells = [
        "X4 <b>Text</b> (theory)",
        "about 1 (eq 3: a number)",
        "value",
        "< 2\npaper: 1 ± 10% ✗",
        "2.5",
        "",
        "failed",
    ]
    assert page.locator(f"#{SUBJECT}-X4 tr:first-child td").all_inner_texts() == cells
    assert "A misprint." in page.inner_text(f"#{SUBJECT}-X2")
    assert "ZeroDivisionError" in page.inner_text(f"#{SUBJECT}-X5")
    assert page.evaluate("document.images[0].naturalWidth") == 100
    assert page.locator("#failures a").all_inner_texts() == [f"{SUBJECT} X4", f"{SUBJECT} X5"]
    (dispute,) = page.locator("#disagreements li").all_inner_texts()
    assert dispute.startswith("Eq 3. A misprint.")
    assert dispute.count("The paper (eq 3): about 1.") == 2
    assert "Distinct disputes with the papers: 1" in output


def test_the_papers_claims_and_figures_are_counted_apart(declare, command, page, tmp_path):
    def simulated(label, rival, **options):
        control = Control("no cause", rival=rival)
        return claim(label, lambda _: 1, basis="simulation", control=control, **options)

    declare(
        claim("X1", lambda _: 1, source=None),
        claim("X2", lambda _: 1),
        simulated("X3", 0.25, source=picture("Fig 1", "a bump")),
        simulated("X4", 1.05),
        simulated("X5", 0.25, source=None),
        claim("X6", lambda _: 1 / 0, long=True),
        figures=[
            drawn("1", "A run", "blank"),
            schematic("2", "The model"),
            needs_data("3", "A cat", "No cat."),
            missing("4", "A sweep", "Too long."),
            drawn("5", "A long run", "long", long=True),
        ],
    )
    _, output, _ = command(*arguments(tmp_path))
    assert "The papers' claims: 2 reproduced; 1 failed\nOur own checks: 2 reproduced" in output
    found = json.loads((tmp_path / "reproduction.json").read_text())
    assert found["verdicts"]["reproduced"] == 4
    assert found["counts"] == found["subjects"][SUBJECT]["counts"]
    assert found["counts"]["reproduced_by"] == {"simulation": 1, "theory": 1, "statistics": 0}
    assert found["counts"]["reproduced_from"] == {
        "number": 1,
        "formula": 0,
        "picture": 1,
        "statement": 0,
    }
    claims = claims_in(tmp_path)
    assert [claims[label]["control"]["fails"] for label in ("X3", "X4")] == [True, False]
    assert (claims["X1"]["origin"], claims["X1"]["control"]) == ("ours", None)

    page.goto((tmp_path / "report.html").as_uri())
    totals = ["All", "2", "1", "1", "0", "0", "1", "0", "0", "2 of 2", "0", "1 of 5", "2"]
    assert page.locator("#totals tfoot td").all_inner_texts() == totals
    assert page.locator(".claims").nth(1).locator("tbody b").all_inner_texts() == ["X1", "X5"]
    assert page.locator(".claims td.control").all_inner_texts()[1:3] == ["0.25 ✗", "1.05"]
    assert page.inner_text(f"#{SUBJECT}-left-out").startswith("X6")
    statuses = ["drawn", "schematic", "needs data", "missing", "missing"]
    assert page.locator(".figures .status").all_inner_texts() == statuses
    page.click(".figures a")
    assert page.locator(":target img").count() == 1


def test_a_figure_that_is_listed_and_not_drawn_is_a_failure(declare, command, tmp_path):
    declare(claim("X1", lambda _: 1), figures=[drawn("1", "A run", "absent")])
    code, output, _ = command(*arguments(tmp_path))
    assert code == 1
    assert "There is no picture called absent" in output


def test_an_interrupted_reproduction_goes_on(declare, command, refusal, tmp_path):
    calls = []

    def measure(_):
        calls.append(len(calls))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return 1

    declare(claim("X1", measure), claim("X2", measure))
    assert command(*arguments(tmp_path))[0] == 130
    assert "seed 0, not 5" in refusal(*arguments(tmp_path, "--seed", 5))
    assert command(*arguments(tmp_path))[0] == 0
    assert len(calls) == 3
    assert list(claims_in(tmp_path)) == ["X1", "X2"]

    assert "--overwrite" in refusal(*arguments(tmp_path))
    assert command(*arguments(tmp_path, "--overwrite"))[0] == 0
    assert len(calls) == 5


def test_overwriting_loses_nothing_until_it_succeeds(declare, command, refusal, tmp_path):
    def files():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def interrupt(_):
        raise KeyboardInterrupt

    declare(claim("X1", lambda _: 1))
    command(*arguments(tmp_path))
    (tmp_path / f"{SUBJECT}.mine.png").write_text("mine")
    declare(claim("X1", lambda _: 1), claim("X2", interrupt))
    assert command(*arguments(tmp_path, "--overwrite"))[0] == 130
    before = files()
    declare(claim("X1", lambda _: 1 / 0))
    assert "was not replaced" in refusal(*arguments(tmp_path, "--overwrite", "--seed", 1))
    assert files() == before
    declare(claim("X1", lambda _: 1))
    assert command("reproduce", "elastic-net", *arguments(tmp_path, "--overwrite")[2:])[0] == 0
    assert {path.name for path in files()} == {
        *("elastic-net.blank.png", f"{SUBJECT}.mine.png", "report.html", "reproduction.json")
    }


def test_a_figure_that_cannot_be_drawn_is_a_failure(declare, command, monkeypatch, tmp_path):
    declare(claim("X1", lambda _: 1))
    monkeypatch.setattr("experiments.tools.reproduction.work.showcase", lambda *_: [][0])
    code, output, _ = command(*arguments(tmp_path))
    assert code == 1
    assert "could not be drawn. IndexError" in output


def test_a_misspelt_subject_is_refused(refusal, tmp_path):
    assert "'ring-attractor'" in refusal("reproduce", "ring-atractor", "--out", tmp_path)


@pytest.mark.slow
def test_a_broken_rule_fails_its_claims(declare, command, monkeypatch, tmp_path):
    def reproduce(folder):
        code = command("reproduce", "arbor-competition", "--out", folder, "--workers", 1)[0]
        found = claims_in(folder, "arbor-competition")
        return code, {label: claim["verdict"] for label, claim in found.items()}

    claims = catalogue.find("arbor-competition").claims
    declare(*(claim for claim in claims if claim.label in ("A5", "L2", "L5")))
    assert reproduce(tmp_path / "whole") == (0, dict.fromkeys(("A5", "L2", "L5"), "reproduced"))

    def normalise_the_wrong_side(self, learning_rate, **options):
        Hebbian.__init__(self, learning_rate, normalise="joint", **options)

    monkeypatch.setattr(CompetitiveArbor, "__init__", normalise_the_wrong_side)
    verdicts = {"A5": "reproduced", "L2": "failed", "L5": "failed"}  # A5 is theory alone
    assert reproduce(tmp_path / "broken") == (1, verdicts)
    assert "Out of range" in claims_in(tmp_path / "broken", "arbor-competition")["L5"]["reason"]


@pytest.mark.slow
def test_workers_measure_and_draw_a_whole_subject(command, tmp_path):
    assert command("reproduce", "map-statistics", "--out", tmp_path, "--workers", 2)[0] == 0
    assert list(claims_in(tmp_path, "map-statistics")) == [f"M{k}" for k in range(1, 14)]
    drawn = list(tmp_path.glob("map-statistics.*.png"))
    assert (tmp_path / "report.html").read_text().count("<img") == len(drawn) > 1
