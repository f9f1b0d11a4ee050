"""What a run of the elastic net says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.elastic_net.parameters import ElasticParameters
from experiments.framework.account import Account, Measure

_FAINT = 0.1  # of the optimum's mean square selectivity
_UNSELECTIVE = 1e-8  # the start has 1e-12


def _is_faint(results: dict[str, Any]) -> bool:
    expected = results.get("theory", {}).get("mean_square_selectivity") or 0
    return results["mean_square_selectivity"] < max(_FAINT * expected, _UNSELECTIVE)


def _finding(results: dict[str, Any], parameters: ElasticParameters) -> str:
    if _is_faint(results):
        return "The cells are still almost unselective."
    text = f"The map has {results['pinwheels']} pinwheels"
    if (measured := results.get("band_density")) is not None:
        text += f", or {measured:.2f} for each squared column spacing as measured on it"
    if results.get("density_spacing") == "theory":
        density = results["pinwheel_density"]
        text += f". By the spacing that the theory predicts, their density is {density:.2f}"
    return f"{text}."


def _notices(results: dict[str, Any], parameters: ElasticParameters) -> Iterator[str]:
    if _is_faint(results):
        way_out = "Raise duration" if parameters.method == "descent" else "Lower final_width"
        yield f"No pattern has formed yet, so the pinwheels are those of faint noise. {way_out}."


ACCOUNT = Account(
    question="Which orientation map covers all stimuli most smoothly, and is it irregular, as the "
    "maps of animals are?",
    reference="Keil W, Wolf F (2011). Coverage, continuity, and visual cortical architecture. "
    "Neural Systems & Circuits 1: 17. arXiv:1104.1946.",
    finding=_finding,
    notices=_notices,
    time_unit=lambda parameters: "τ" if parameters.method == "descent" else "steps",
    headline=(
        Measure("pinwheel_density", "Pinwheel density", "per spacing^2"),
        Measure("density_spacing", "Spacing that it is counted by"),
        Measure("band_density", "Density by the measured spacing", "per spacing^2"),
        Measure("column_spacing_px", "Measured column spacing", "cells"),
        Measure("mean_square_selectivity", "Mean square selectivity"),
        Measure("theory.optimum", "Optimal layout"),
    ),
    meanings={
        "trials": "Independent runs, of which the first is the one shown.",
        "theory": "The layout of least energy, close to the threshold of pattern formation.",
        "pinwheel_density": "Pinwheels for each squared column spacing: 0 in stripes, 4 in squares",
        "density_spacing": "Which spacing that is: the theory's, or the measured band's",
        "band_density": "The density by the measured spacing, as netsim analyze gives it",
        "pinwheels": "Points round which all orientations meet",
        "column_spacing_px": "Measured wavelength of the map, in cells",
        "rms_displacement": "How far the fields' centres have moved, in column spacings",
        "energy": "U / r^2, counted from the unselective state; in annealing, that of eq 46",
        "mean_square_selectivity": "Mean of |z|^2 over the cells",
        "pinwheel_densities": "The density in each trial",
        "mean_density": "Their mean",
        "optimum": "The stable layout of least energy, if any, which a run need not reach",
        "stripe_border": "The interaction_range above which stripes beat squares",
        "stable": "Whether that layout withstands small disturbances",
        "asymmetry": "How strongly a plane wave couples to the opposite one",
        "fourth_moment": "Mean |s|^4 of the stimuli, minus 4 (s4)",
        "width": "Width of a cell's activation (sigma)",
        "interaction_range": "Width over wavelength when annealing first forms a pattern",
        "stiffness": "Weight of continuity (eta)",
        "wavelength": "Column spacing, in the same unit as width (Lambda)",
    },
)
