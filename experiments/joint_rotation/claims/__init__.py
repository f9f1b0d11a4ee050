"""The claims of Lee, Yahyanejad and Kardar (2003), and the list of their figures.

The lattice is 64 x 64, and counts are at t = 1000, unless a claim says otherwise. Each ``sd`` is
the spread between single runs, measured on 200 seeds of their own.
"""

from experiments.framework.claims import drawn, needs_data, schematic

_ANIMALS = "The paper's maps are not available. netsim analyze draws this for any map."

FIGURES = (
    schematic("1", "Full and joint rotation"),
    needs_data("2", "Joint histograms of a monkey's map", _ANIMALS),
    drawn("3", "The density of zeros over time", "fig03-density", note="A sketch in the paper."),
    drawn("4", "Patterns with and without anisotropy", "fig04-patterns", note="For b, see J4."),
    drawn("5", "Their joint histograms", "fig05-histograms"),
    needs_data("6", "Joint histograms of a cat's map", _ANIMALS),
    drawn(
        "7",
        "Other couplings",
        "fig07-other-couplings",
        note="Only a: the rule behind b is not stated, and a director field stands in.",
    ),
    needs_data("8", "Preferred orientations in monkey and cat", _ANIMALS),
    drawn("9", "A preferred direction", "fig09-bias", note="For a, see J9."),
    drawn(
        "10",
        "Joint histograms of random maps",
        "fig10-random-maps",
        note="The column spacing is our guess. The quick preset takes 25 samples, not 2000.",
    ),
)
