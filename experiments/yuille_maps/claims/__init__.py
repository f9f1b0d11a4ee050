"""The claims of Stetter, Müller and Lang (1994), and the list of their figures.

"Settled" maps were minimised by L-BFGS. The others grew until T = 1500, unless their case in
`experiments.yuille_maps.survey` says otherwise.
"""

from experiments.framework.claims import Bench, drawn, schematic
from experiments.framework.report import Picture
from experiments.yuille_maps.claims.grown import layouts
from experiments.yuille_maps.figures import survey_pictures

FIGURES = (
    schematic("1", "The network"),
    schematic("2", "A two-lobed field and its preference vector"),
    drawn(
        "3",
        "The best vector for a cell coupled to one other",
        "fig03-pair-energy",
        note="Without the sketch in panel c.",
    ),
    drawn("4", "Coefficients of 20 modes", "fig04-coefficients"),
    drawn(
        "5",
        "Maps under weak coupling",
        "fig05-maps",
        note="The paper gives no values for panel d. Ours has I0 = 0.1 and an aspect of 1.3.",
    ),
    drawn("6", "Energy of isolated structures", "fig06-energy"),
    drawn("7", "Where each structure is lowest, and the best radius", "fig07-domains"),
    drawn("8", "Coefficients against the strength of coupling", "fig08-coupling"),
    drawn("9", "Selectivity under stronger coupling", "fig09-selectivity"),
)


def gallery(bench: Bench) -> list[Picture]:
    """Draw the first of the maps that the claims judge."""
    return survey_pictures(lambda case: layouts(bench, case, 1, 1)[0])
