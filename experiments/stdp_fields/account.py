"""What a run of the fields that STDP grows says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.framework.account import Account, Measure
from experiments.stdp_fields.parameters import STDPParameters

_FEW_ORIENTED = 0.4


def _finding(results: dict[str, Any], parameters: STDPParameters) -> str:
    return (
        f"After {parameters.duration_s:g} s of noise, {results['oriented_share']:.0%} of the "
        f"fields are oriented, and their mean selectivity is {results['selectivity']:.2f}."
    )


def _notices(results: dict[str, Any], parameters: STDPParameters) -> Iterator[str]:
    if results["excitatory_rate_hz"] == 0:
        yield "The E cells are silent, and so learn nothing. Raise mean_weight or modulation_hz."
    elif results["oriented_share"] < _FEW_ORIENTED:
        yield "Few fields are oriented. At the defaults they need a duration_s of about 400."


ACCOUNT = Account(
    question="Can the timing of spikes grow oriented ON and OFF fields from unoriented noise?",
    reference="Our own model, and no paper's.",
    finding=_finding,
    notices=_notices,
    time_unit="s",
    headline=(
        Measure("selectivity", "Mean selectivity"),
        Measure("oriented_share", "Share of oriented fields"),
        Measure("peak_wavenumber", "Peak wavenumber", "rad/cell"),
        Measure("neighbour_agreement", "Agreement of neighbours"),
        Measure("best_f1_hz", "F1 along the field", "Hz"),
        Measure("cross_f1_hz", "F1 across it", "Hz"),
        Measure("excitatory_rate_hz", "E rate", "Hz"),
    ),
    meanings={
        "selectivity": "Mean over the fields: 0 for a round one, 0.5 for two smooth lobes",
        "low_frequency_share": "Share of a field's power below 1 radian a cell; 0.1 for noise",
        "peak_wavenumber": "Median wavenumber of the peak of a field's power, in radians a cell",
        "oriented_share": "Share of fields with a selectivity above 0.3 and a low share above 0.5",
        "neighbour_agreement": "Mean cosine of twice the angle between adjacent cells' fields",
        "best_f1_hz": "Modulation of a cell's firing by a grating along its field, in Hz",
        "cross_f1_hz": "The same for the grating across it",
        "excitatory_rate_hz": "Mean rate of the E cells in the last 10 s of learning, in Hz",
        "inhibitory_rate_hz": "The same of the I cells",
    },
)
