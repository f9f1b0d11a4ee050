"""How a reproduction is counted: what the papers say apart from what only we check."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from experiments.framework.claims import Basis, FigureStatus, Given, Verdict


def count(subjects: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Count the claims and figures of subjects, given as the JSON file holds them.

    ``paper`` and ``ours`` count verdicts, and ``disputes`` the distinct disagreements behind the
    claims that differ. The papers' reproduced claims are split by their basis in
    ``reproduced_by``, and by what the paper gives in ``reproduced_from``. ``figures`` splits the
    papers' figures by their status.
    """
    subjects = list(subjects)
    claims = [claim for subject in subjects for claim in subject["claims"]]
    papers, ours = ([c for c in claims if c["origin"] == origin] for origin in ("paper", "ours"))
    reproduced = [claim for claim in papers if claim["verdict"] == Verdict.REPRODUCED]
    figures = [figure for subject in subjects for figure in subject["paper_figures"]]
    return {
        "paper": _tally(papers, "verdict", Verdict),
        "ours": _tally(ours, "verdict", Verdict),
        "disputes": sum(len({c["dispute"] for c in one["claims"]} - {None}) for one in subjects),
        "reproduced_by": _tally(reproduced, "basis", get_args(Basis)),
        "reproduced_from": _tally((c["source"] for c in reproduced), "given", get_args(Given)),
        "figures": _tally(figures, "status", get_args(FigureStatus)),
    }


def _tally(rows: Iterable[Mapping[str, Any]], key: str, kinds: Iterable[str]) -> dict[str, int]:
    found = Counter(row[key] for row in rows)
    return {str(kind): found[kind] for kind in kinds}
