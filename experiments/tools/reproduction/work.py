"""The pieces of a reproduction. Each is saved as soon as it is done, and never done twice."""

import json
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from experiments.framework import catalogue
from experiments.framework.claims import (
    Bench,
    Claim,
    Effect,
    Finding,
    PaperFigure,
    Value,
    Verdict,
    missing,
)
from experiments.framework.report import Picture
from experiments.framework.summary import to_json
from netsim.storage.files import write_text

_SHOWCASE, _GALLERY = "figures", "gallery"


@dataclass(frozen=True)
class Work:
    """The claims and figures of one subject, an experiment or the map statistics."""

    name: str
    preset: str
    seed: int
    folder: Path
    progress: bool

    def measure(self) -> None:
        """Evaluate the claims that are left and draw the gallery, sharing runs on one bench."""
        bench = Bench(self.seed, self.preset)
        for claim in filter(self._includes, self._entry.claims):
            if not self._path(claim.label).exists():
                start = time.perf_counter()
                entry = _described(claim, _evaluate(claim, bench))
                self._save(claim.label, entry, start, entry["verdict"])
        self._draw(_GALLERY, lambda: gallery(self.name, bench))

    def draw(self) -> None:
        """Draw the plates of one run of the experiment."""
        self._draw(_SHOWCASE, lambda: showcase(self.name, self.preset, self.seed))

    def findings(self) -> dict[str, Any]:
        """Gather the finished pieces, as the JSON file shows them."""
        claims, pieces = self._entry.claims, [self._load(_SHOWCASE), self._load(_GALLERY)]
        figures = [figure for piece in pieces for figure in piece["figures"]]
        rows = [self._row(figure) for figure in paper_figures(self.name)]
        absent = {name for row in rows for name in row["pictures"]} - {f["name"] for f in figures}
        errors = [piece["error"] for piece in pieces if piece["error"]]
        if absent and not errors:
            errors = [f"There is no picture called {', '.join(sorted(absent))}."]
        for row in rows:
            if absent.intersection(row["pictures"]):
                row.update(status="missing", pictures=[], note="Drawing it failed.")
        return {
            "title": self._entry.title,
            "claims": [self._load(claim.label) for claim in claims if self._includes(claim)],
            "left_out": [_heading(claim) for claim in claims if not self._includes(claim)],
            "paper_figures": rows,
            "figures": figures,
            "figure_error": " ".join(errors) or None,
            "figure_time_s": round(sum(piece["time_s"] for piece in pieces), 2),
        }

    def pictures(self) -> list[Picture]:
        """Read the figures back."""
        return [
            Picture(
                **shown, png=(self.folder / picture_file(self.name, shown["name"])).read_bytes()
            )
            for piece in (_SHOWCASE, _GALLERY)
            for shown in self._load(piece)["figures"]
        ]

    @property
    def _entry(self) -> catalogue.Entry:
        return catalogue.Entry(self.name)

    def _includes(self, item: Claim | PaperFigure) -> bool:
        return self.preset == "paper" or not item.long

    def _row(self, figure: PaperFigure) -> dict[str, Any]:
        if not self._includes(figure):
            figure = missing(figure.number, figure.shows, "Only the paper preset draws it.")
        return {key: value for key, value in asdict(figure).items() if key != "long"}

    def _draw(self, piece: str, make: Callable[[], list[Picture]]) -> None:
        if self._path(piece).exists():
            return
        start, pictures, error = time.perf_counter(), [], None
        try:
            pictures = make()
        except Exception as failure:  # the other subjects are still worth having
            error = _reason(failure)
        for picture in pictures:
            picture.save(self.folder / picture_file(self.name, picture.name))
        figures = [{"name": picture.name, "caption": picture.caption} for picture in pictures]
        outcome = error or f"{len(pictures)} drawn"
        self._save(piece, {"figures": figures, "error": error}, start, outcome)

    def _path(self, piece: str) -> Path:
        return self.folder / f"{self.name}.{piece}.json"

    def _load(self, piece: str) -> dict[str, Any]:
        return json.loads(self._path(piece).read_text(encoding="utf-8"))

    def _save(self, piece: str, content: dict[str, Any], start: float, outcome: str) -> None:
        spent = round(time.perf_counter() - start, 2)
        write_text(self._path(piece), to_json(content | {"time_s": spent}))
        if self.progress:
            print(f"{self.name} {piece}: {outcome} ({spent:.1f} s)", file=sys.stderr, flush=True)


def picture_file(subject: str, figure: str) -> str:
    """Name the file of one figure."""
    return f"{subject}.{figure}.png"


def _evaluate(claim: Claim, bench: Bench) -> Finding:
    try:
        return claim.evaluate(bench)
    except Exception as failure:  # a claim that cannot be measured has failed
        return Finding(Verdict.FAILED, _reason(failure))


def _reason(failure: Exception) -> str:
    return f"{type(failure).__name__}: {failure}"


def _heading(claim: Claim) -> dict[str, Any]:
    return {
        "label": claim.label,
        "subject": claim.subject,
        "paper": claim.source.says if claim.source else "no value",
        "origin": claim.origin,
        "source": claim.source and {"where": claim.source.where, "given": claim.source.given},
        "basis": claim.basis,
    }


def _value(name: str, value: Value) -> dict[str, Any]:
    criterion = value.expected or value.paper
    return {
        "name": name,
        "expected": criterion.text if criterion else "no target",
        "measured": value.measured,
        "runs": value.runs,
        "within_tolerance": value.holds,
        "paper": value.paper and {"expected": value.paper.text, "agrees": value.agrees},
        "effect": isinstance(value, Effect),
    }


def _described(claim: Claim, finding: Finding) -> dict[str, Any]:
    values = [_value(*item) for item in finding.values.items()]
    rivals = [
        {
            "name": row["name"],
            "expected": row["expected"],
            "measured": (rival := finding.control.get(row["name"])),
            "within_tolerance": finding.values[row["name"]].admits(rival),
        }
        for row in values
    ]
    control = claim.control and {
        "description": claim.control.description,
        "fails": finding.control_fails,
        "values": rivals,
    }
    differs = claim.differs if finding.verdict == Verdict.DIFFERS else None
    return _heading(claim) | {
        "values": values,
        "control": control,
        "verdict": finding.verdict.value,
        "reason": finding.reason,
        "dispute": differs and differs.name,
    }


def paper_figures(name: str) -> Sequence[PaperFigure]:
    """List the figures of a subject's paper."""
    return getattr(catalogue.Entry(name).module("claims"), "FIGURES", ())


def gallery(name: str, bench: Bench) -> list[Picture]:
    """Draw the figures that a subject makes from runs of its own choice."""
    claims = catalogue.Entry(name).module("claims")
    return claims.gallery(bench) if hasattr(claims, "gallery") else []


def showcase(name: str, preset: str, seed: int) -> list[Picture]:
    """Run an experiment once, and draw its plates."""
    entry = catalogue.Entry(name)
    values = getattr(entry.module("claims"), "SHOWCASE", {})
    if values is None:
        return []
    experiment = entry.experiment(preset=preset, seed=seed, **values)
    figures = experiment.run(progress=False).figures()
    return [
        Picture.of(plate.name, plate.caption, figures[plate.name])
        for plate in experiment.plates
        if plate.name in figures
    ]
