"""The claims of Fumarola, Hein and Miller (2021), and the list of their figures.

Each ``sd`` is the spread between single runs, measured on seeds of their own: 24 to 100 for L5, O1
and O3, and 6 to 24 for the others.
"""

from experiments.arbor_competition import theory_figures
from experiments.framework.claims import Bench, drawn, schematic
from experiments.framework.report import Picture

_FIELDS = "fig03-receptive-fields"

FIGURES = (
    schematic("1", "The model"),
    drawn(
        "2", "The phase diagram", "fig02-phase-diagram", note="On a finer grid, where N is thinner."
    ),
    drawn("3", "A field of each phase", _FIELDS, note="The upper row."),
    drawn("4", "Simulations with and without competition", "fig04-competition", note="See L8."),
    schematic("S1", "The model's symmetries"),
    drawn("S2", "The field in N", _FIELDS, note="The first column."),
    drawn("S3", "The variational landscape", "figS3-variational-landscape"),
    drawn("S4", "The uniform phases", "figS4-uniform-phases"),
    drawn("S5", "The field in R", _FIELDS, note="The second column."),
    drawn("S6", "The field in T", _FIELDS, note="The last two columns."),
    schematic("S7", "How the borders join"),
)


def gallery(_: Bench) -> list[Picture]:
    """Draw the figures that depend on no run."""
    return [
        Picture.of(
            "figS3-variational-landscape",
            "Fig S3. Under competition a round field beats the p-wave only if its node lies in a "
            "narrow window.",
            theory_figures.variational_landscape(),
        ),
        Picture.of(
            "figS4-uniform-phases",
            "Fig S4. Among fields that all cells share, a round one wins within the circle of "
            "radius Theta_c, and two-lobed ones outside it. Insets: formulas 1 and 2, 5 rho wide.",
            theory_figures.uniform_phases(),
        ),
    ]
