"""What a run of the Yuille-rule model says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.framework.account import Account, Measure
from experiments.framework.summary import MODIFIED
from experiments.shared.meanings import SPIKING_INPUT
from experiments.yuille_maps.parameters import YuilleParameters


def _finding(results: dict[str, Any], parameters: YuilleParameters) -> str:
    how = f"With a {parameters.lateral} interaction of strength {parameters.lateral_strength:g}"
    return (
        f"Two-lobed fields hold {results['two_lobed_share']:.0%} of the weights' power. "
        f"{'In the modified model' if MODIFIED in results else how}, the map's structure is: "
        f"{results['structure']}."
    )


def _notices(results: dict[str, Any], parameters: YuilleParameters) -> Iterator[str]:
    if results["structure"] == "unselective":
        yield "No pattern formed: the fields are round. Raise duration, or change filter_width."
    elif results["structure"] == "irregular" and results["relative_strength"] == 0:
        yield "No pattern can form while the cells do not interact. Raise lateral_strength."
    elif results["structure"] == "irregular" and not parameters.spiking:
        yield "No pattern has formed yet: neighbours still differ. Raise duration."


ACCOUNT = Account(
    question="Can cells learn oriented fields from filtered white noise, and does the shape of "
    "their lateral interaction decide what kind of map they form?",
    reference="Stetter M, Müller A, Lang EW (1994). Neural network model for the coordinated "
    "formation of orientation preference and orientation selectivity maps. Physical Review E 50: "
    "4167-4181.",
    finding=_finding,
    notices=_notices,
    time_unit="1/λ₀",
    headline=(
        Measure("vortices", "Vortices of charge +1"),
        Measure("antivortices", "Vortices of charge -1"),
        Measure("radiality", "Radiality (-1 to 1)"),
        Measure("selectivity", "Median selectivity"),
        Measure("vortex_selectivity", "Selectivity at vortices"),
        Measure("relative_strength", "Lateral over afferent strength"),
    ),
    meanings=SPIKING_INPUT
    | {
        "survey": "The maps of the paper's other conditions.",
        "structure": "The kind of map, judged from the measures below",
        "vortices": "Points round which the preference vector turns by +360 degrees (n)",
        "antivortices": "Points round which it turns by -360 degrees",
        "radial_vortices": "Vortices with a radiality above 0.5",
        "tangential_vortices": "Vortices with a radiality below -0.5",
        "radiality": "+1 if the vectors point at their vortex, and -1 if they circle it",
        "parallelism": "1 if all cells prefer one orientation, and 0 if none is favoured",
        "neighbour_alignment": "Mean cosine between the vectors of neighbouring cells",
        "selectivity": "Median orientation selectivity of the cells, from 0 to 1",
        "vortex_selectivity": "Mean selectivity of the four cells round each vortex",
        "antivortex_selectivity": "The same round each antivortex",
        "two_lobed_share": "Share of the squared weights that lies in the two-lobed modes",
        "weight_norm": "Mean length of a cell's vector of weights",
        "mode_amplitudes": "Mean size of each eigenmode in the fields, the fastest first",
        "relative_strength": "Norm of the lateral interaction over weight_norm (I_r)",
        "energy": "Energy of the grown map for each cell (eq 20)",
        "time_step": "Time that one update stood for, in 1 / lambda_0",
        "updates": "Number of learning updates",
    },
)
