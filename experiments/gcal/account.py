"""What a run of GCAL says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.framework.account import Account, Measure
from experiments.gcal.parameters import GCALParameters

_TIME_TO_FORM = 5000  # iterations


def _finding(results: dict[str, Any], parameters: GCALParameters) -> str:
    if results["pinwheels"] is None:
        return "The map is flat: no cell differs from the others."
    return (
        f"After {parameters.iterations:,} patterns, the {results['variant']} model's map has a "
        f"mean selectivity of {results['selectivity']:.2g} and {results['pinwheels']} pinwheels"
        f"{' in its central unit square' * (parameters.side > 1)}. Its mean "
        f"stability on the way was {results['mean_stability']:.2f}, where 1 is a fixed layout."
    )


def _notices(results: dict[str, Any], parameters: GCALParameters) -> Iterator[str]:
    if parameters.iterations < _TIME_TO_FORM:
        yield "No mature pattern can have formed in so short a run. Raise iterations."
    elif not (parameters.contrast and parameters.afferent_rate):
        name = "afferent_rate" if parameters.contrast else "contrast"
        yield f"No pattern forms, since the afferents learn nothing. Raise {name}."


ACCOUNT = Account(
    question="Do gain control in the LGN and adaptive thresholds in V1 let Hebbian learning grow "
    "an orientation map that keeps its layout as it matures, at any contrast?",
    reference="Stevens JLR, Law JS, Antolik J, Bednar JA (2013). Mechanisms for stable, robust, "
    "and adaptive development of orientation maps in the primary visual cortex. Journal of "
    "Neuroscience 33: 15747-15766.",
    finding=_finding,
    notices=_notices,
    time_unit="iterations",
    headline=(
        Measure("selectivity", "Orientation selectivity"),
        Measure("mean_stability", "Mean stability"),
        Measure("pinwheel_density", "Pinwheel density", "per spacing^2"),
        Measure("column_spacing", "Column spacing", "sheet units"),
        Measure("mean_threshold", "Mean threshold", "model units"),
    ),
    meanings={
        "synapses": "The size of the network.",
        "tuning": "Responses to gratings once the lateral connections have acted.",
        "variant": "The model: G and C stand for gain control, and A for adaptation",
        "selectivity": "Mean selectivity of the afferent input, from 0 to 1",
        "direction_selectivity": "Its mean selectivity for the direction of motion, from 0 to 1",
        "mean_stability": "Likeness of the earlier maps to the last (eq 1): 0 if unrelated",
        "mean_threshold": "Mean of V1's thresholds at the end",
        "pinwheels": "Points round which all orientations meet, in the central unit square",
        "pinwheel_density": "Pinwheels for each squared column spacing; animals have about pi",
        "paper_pinwheel_density": "The same with the spacing taken from peak_wavenumber",
        "peak_wavenumber": "Fitted peak of the spectrum, in cycles for each unit (k_max)",
        "column_spacing": "Measured wavelength of the map, in sheet units",
        "ring_share": "Share of the map's power at 2.5 to 5.5 cycles for each unit",
        "coarse_share": "Share of it below 2 cycles",
        "afferent": "Synapses from ON and OFF cells to V1",
        "excitatory": "Excitatory synapses within V1",
        "inhibitory": "Inhibitory synapses within V1",
        "contrasts": "Contrasts of the gratings",
        "widths_deg": "Area over peak of the tuning curves at each contrast, in degrees",
        "peak_rates": "Mean response to the best grating at each contrast",
        "settled_selectivity": "Mean selectivity of the responses at the highest contrast",
        "settled_similarity": "Likeness of their map to that of the afferent input; 1 is the same",
    },
)
