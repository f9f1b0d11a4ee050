"""A row for each figure of the paper, and the pictures that the experiment's plates leave out."""

from collections.abc import Iterator

from matplotlib.figure import Figure

from experiments.elastic_net.conditions import FOURTH_DERIVATIVE, GRID, OPEN, PERIODIC
from experiments.elastic_net.gallery import descent, formulae
from experiments.elastic_net.gallery.annealing import annealed
from experiments.framework.claims import Bench, drawn, schematic
from experiments.framework.report import Picture

_SHORTER = "The quick preset has fewer and shorter runs."
_FASTER = "The quick preset has one run of each set, at a rate of 0.995."
_NO_ANIMALS = "The curves of animal maps are left out."
_BOTH = "Drawn by our g_r and by the printed one."
_PHASES, _RETINOTOPY, _PLANFORMS = "fig06-phases", "fig10-retinotopy-phases", "fig09-planforms"
_DECISION = "which-formula"
_STENCILS = {"periodic": "a, b", "open": "c, d", "grid": "e, f"}

FIGURES = (
    schematic("1", "Dimension reduction"),
    schematic("2", "One stimulus and the change that it makes"),
    drawn("3", "Linear growth rates", "fig03-spectra", note="Without the sketch in panel b."),
    drawn("4", "Planforms", _PLANFORMS, note="Some of them, up to n = 8, distorted as in Fig 9."),
    drawn("5", "g and f", "fig05-circular"),
    drawn("6", "Crystal and stripes", _PHASES, "fig06-runs", note="See E15 for panels g-j."),
    drawn("7", "Far from threshold", "fig07-runs", note=_SHORTER),
    drawn("8", "g_r and f_r", "fig08-added", note=_BOTH),
    drawn(
        "9",
        "Planforms with their distortion",
        _PLANFORMS,
        note="For s4 = 8, where every n-ECP exists, in place of the circular ensemble.",
    ),
    drawn(
        "10",
        "Variable retinotopy",
        _RETINOTOPY,
        "fig10-runs",
        _DECISION,
        note=f"{_BOTH} {_SHORTER}",
    ),
    drawn("11", "g and f for heavier tails", "fig11-tails"),
    drawn("12", "Phases for any ensemble", "fig12-moment-phases", note="E9 gives the densities."),
    drawn("13", "Runs with heavier tails", "fig13-runs", note=_SHORTER),
    drawn("14", "Permutation symmetry", "fig14-symmetrised", "fig14-asymmetry"),
    drawn("15", "Phases as s4 diverges", "fig15-symmetric-limit"),
    drawn("16", "Phases with variable retinotopy", "fig16-joint-phases", "grey-region", note=_BOTH),
    drawn(
        "17",
        "Frozen sets of stimuli",
        "fig17-frozen",
        note=f"With the circular ensemble of the paper's Methods, not its caption's. {_SHORTER}",
    ),
    drawn(
        "18",
        "Annealing on a torus",
        "fig18-periodic",
        note=f"Energies count from the slowest annealing, not from stripes. {_NO_ANIMALS} "
        f"{_FASTER}",
    ),
    drawn("19", "Annealing with open edges", "fig19-open", note="As for Fig 18."),
    drawn(
        "20",
        "Evoked activity",
        "fig20-activity",
        note="Seen from above. The paper gives neither r nor s4; we take 0.1, and 0 and 100.",
    ),
    drawn("21", "The energy between planforms", "fig21-landscape"),
    drawn("22", "g and f for the uniform ensemble", "fig22-uniform"),
    drawn("23", "Fig 6 for the uniform ensemble", _PHASES, "fig23-runs", note=_SHORTER),
    drawn("24", "Fig 7 for the uniform ensemble", "fig24-runs", note=_SHORTER),
    drawn(
        "25",
        "Fig 10 for the uniform ensemble",
        _RETINOTOPY,
        "fig25-runs",
        note=f"{_BOTH} {_SHORTER}",
    ),
    drawn("26", "Annealing on a grid of stimuli", "fig26-grid", note=f"{_NO_ANIMALS} {_FASTER}"),
    drawn(
        "27",
        "Annealing with a fourth derivative",
        *(f"fig27-{kind}" for kind in _STENCILS),
        note=f"{_NO_ANIMALS} {_FASTER}",
    ),
    drawn("28", "The share of g_r in the coupling", "fig28-retinotopy-share", note=_BOTH),
)

_RUNS = {
    6: "Fig 6b-k. The circular ensemble, on either side of the border.",
    7: "Fig 7. The circular ensemble, far from threshold.",
    10: "Fig 10b-e. The circular ensemble with variable retinotopy, which is drawn as a net.",
    13: "Fig 13. Heavier tails: s4 = 6 (a ring and blanks) above, and 8 (half-normal) below.",
    23: "Fig 23b-k. The uniform ensemble, below its border and on it.",
    24: "Fig 24. The uniform ensemble, far from threshold.",
    25: "Fig 25b-e. The uniform ensemble with variable retinotopy, which is drawn as a net.",
}
_STAGES = "Each half has one run's maps and spectra, and every run's density by its own spacing."
_ANNEALED = (
    "Final maps and retinotopy, each run's pinwheel density (crosses) with their "
    "mean, and the layout of the pinwheels for the largest set."
)


def _figures(bench: Bench) -> Iterator[tuple[str, str, Figure]]:
    for name, caption, ranges, moments in (
        ("fig05-circular", "Fig 5. g and f for the circular ensemble.", (0.1, 0.2), [0]),
        ("fig11-tails", "Fig 11. g and f for heavier tails.", (0.1, 0.3), [8, 20, 100]),
        ("fig14-symmetrised", "Fig 14a-d. g and its symmetric part.", (0.1, 0.3), [6, 100]),
        ("fig22-uniform", "Fig 22. g and f for the uniform ensemble.", (0.1, 0.2), [4 / 3]),
    ):
        yield name, caption, formulae.couplings(ranges, moments)
    yield (
        "fig08-added",
        "Fig 8. What variable retinotopy adds to g and f.",
        formulae.added_couplings(),
    )
    yield (
        "fig20-activity",
        "Fig 20. Activity for a weak and a strong stimulus.",
        formulae.activity(),
    )
    yield (
        "fig21-landscape",
        "Fig 21. The energy on straight paths between the planforms that exist. The 8-ECPs begin "
        "with the most anisotropic.",
        formulae.landscape(),
    )
    for number, caption in _RUNS.items():
        yield f"fig{number:02}-runs", f"{caption} {_STAGES}", descent.development(bench, number)
    yield (
        _DECISION,
        "Planted planforms at r = 0.01, against our g_r and the printed one (E30 and E22).",
        descent.which_formula(bench),
    )
    yield (
        "grey-region",
        "Runs where Fig 16 is grey by our g_r (E31): from a planted square with s4 = 0 above, and "
        "from noise with s4 = 8 below. Dotted: the same with a stiff retinotopy.",
        descent.grey_region(bench),
    )
    yield (
        "fig17-frozen",
        "Fig 17. Map, spectrum and retinotopy, early and at the end, for three frozen sets.",
        descent.frozen_sets(bench),
    )
    yield "fig18-periodic", f"Fig 18. A torus. {_ANNEALED}", annealed(bench, PERIODIC, rates=True)
    yield "fig19-open", f"Fig 19. Open edges. {_ANNEALED}", annealed(bench, OPEN, rates=True)
    yield "fig26-grid", f"Fig 26. A grid of stimuli. {_ANNEALED}", annealed(bench, GRID)
    for (kind, panels), sets in zip(_STENCILS.items(), FOURTH_DERIVATIVE, strict=True):
        caption = f"Fig 27{panels}. The fourth-derivative stencil, {kind}. {_ANNEALED}"
        yield f"fig27-{kind}", caption, annealed(bench, sets)


def gallery(bench: Bench) -> list[Picture]:
    """Draw the figures, from the claims' own runs where those serve."""
    return [Picture.of(*figure) for figure in _figures(bench)]
