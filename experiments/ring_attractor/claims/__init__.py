"""The claims of Blumenfeld, Bibitchkov and Tsodyks (2006), and the list of their figures.

The paper's cat maps are not available, so synthetic ones stand in for them. A control changes the
network that runs, and not the theory that it is compared with.
"""

from experiments.framework.claims import drawn, needs_data

_STAND_IN = "On a synthetic map."

SHOWCASE = {"trials": 10_000}

FIGURES = (
    needs_data("1", "The polar map of a cat", "A synthetic map stands in.", "fig01-polar-map"),
    drawn(
        "2", "One cell's connections", "fig02-weights", note=f"{_STAND_IN} B has J0 = -3, not 3."
    ),
    drawn("3", "The functions F0 and F2", "fig03-gain-functions", note=_STAND_IN),
    drawn("4", "Phases of spontaneous activity", "fig04-spontaneous-phases", note=_STAND_IN),
    drawn("5", "Phases of evoked activity", "fig05-evoked-phases", note=_STAND_IN),
    drawn("6", "The energy", "fig06-energy", note=_STAND_IN),
    needs_data("7", "The cat's map, adjusted", "A synthetic map stands in.", "fig07-adjusted-map"),
    drawn("8", "Spontaneous trials", "fig08-spontaneous", note=_STAND_IN),
    drawn("9", "Evoked trials", "fig09-evoked", note=_STAND_IN),
    drawn(
        "10",
        "Restricted connections",
        "fig10-restricted",
        note=f"{_STAND_IN} The trials are the first two, and not picked to differ.",
    ),
)
