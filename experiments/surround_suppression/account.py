"""What a run of the supralinear network says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.framework.account import Account, Measure
from experiments.surround_suppression.parameters import SurroundParameters


def _finding(results: dict[str, Any], parameters: SurroundParameters) -> str:
    e, i = results["excitatory"], results["inhibitory"]
    if not (e["responsive_cells"] and i["responsive_cells"]):
        return "The recorded E cells or I cells did not respond to any grating."
    return (
        f"On average, an E cell's own curve peaks at a grating {e['summation_field_deg']:.2g} "
        f"degrees wide, and is {e['suppression_index']:.0%} lower for one that covers the map. For "
        f"I cells these are {i['summation_field_deg']:.2g} degrees and "
        f"{i['suppression_index']:.0%}."
    )


def _notices(results: dict[str, Any], parameters: SurroundParameters) -> Iterator[str]:
    for kind in ("excitatory", "inhibitory"):
        if silent := parameters.cells - results[kind]["responsive_cells"]:
            yield f"{silent} {kind} cells stayed silent, and are left out. Raise contrast."
    if parameters.spiking:
        yield (
            "The peak of a noisy curve is too high on average, and so is the suppression index. "
            "Raise duration_ms or neurons_per_site for less of that."
        )


ACCOUNT = Account(
    question="Why does a cell respond less to a large grating than to a small one?",
    reference="Obeid and Miller (2025). Stabilized supralinear network model of responses to "
    "surround stimuli in primary visual cortex. eNeuro 12(5). The ring is from Rubin, Van Hooser "
    "and Miller (2015), Neuron 85:402-417. Their parameters and values are second-hand.",
    finding=_finding,
    notices=_notices,
    headline=(
        Measure("excitatory.suppression_index", "Suppression index, E"),
        Measure("inhibitory.suppression_index", "Suppression index, I"),
        Measure("excitatory.summation_field_deg", "Summation field, E", "degrees"),
        Measure("inhibitory.summation_field_deg", "Summation field, I", "degrees"),
        Measure("excitatory.peak_rate_hz", "Peak rate, E", "Hz"),
        Measure("inhibitory.peak_rate_hz", "Peak rate, I", "Hz"),
        Measure("ring.weak_summation", "Summation of weak gratings"),
        Measure("ring.strong_summation", "Summation of strong gratings"),
    ),
    meanings={
        "excitatory": "Means over the recorded E cells, each shown its preferred orientation.",
        "inhibitory": "The same for the I cells of those sites.",
        "suppression_index": "1 less the response to the largest grating over the peak response",
        "summation_field_deg": "Side of the grating that gives the peak, in degrees",
        "peak_rate_hz": "The peak response, in Hz",
        "excitation_ratio": "Input from E cells under the largest grating, over that at the peak",
        "inhibition_ratio": "The same for the input from I cells",
        "responsive_cells": "The recorded cells that responded, over which the means are taken",
        "ring": "Two orthogonal gratings on a ring of rate cells, which has its own parameters.",
        "weak_summation": "E response to both over the sum of those to each, for an input of 5",
        "strong_summation": "The same for an input of 50",
    },
)
