"""What a run of the arbor-competition model says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.arbor_competition.parameters import ArborParameters
from experiments.framework.account import Account, Measure
from experiments.framework.summary import MODIFIED
from experiments.shared.meanings import SPIKING_INPUT

_ALIKE = 0.9  # of the fields' power, common to all cells
_BARELY_BOUNDED = 0.05  # of the weights; nearly all reach a bound in a full run
_LINEAR_GROWTH_TIME = 5  # in 1 / lambda_0


def _finding(results: dict[str, Any], parameters: ArborParameters) -> str:
    how = "With" if parameters.competition else "Without"
    text = f"{how} competition the fields reach a selectivity of {results['selectivity']:.2f}"
    if "control" in results:
        text += f", and without it {results['control']['selectivity']:.2f}"
    if (common := results["uniform_power"]) is None:
        return f"{text}. ON and OFF weights end equal, and so cancel."
    kind = "are nearly the same in all cells" if common >= _ALIKE else "vary across the cortex"
    return f"{text}. They {kind}: {common:.0%} of their power is common to all."


def _notices(results: dict[str, Any], parameters: ArborParameters) -> Iterator[str]:
    if parameters.weight_limit is None:
        early = parameters.duration < _LINEAR_GROWTH_TIME
    else:
        early = results["at_lower_bound"] + results["at_upper_bound"] < _BARELY_BOUNDED
    if not parameters.competition and MODIFIED not in results:
        yield "No pattern of oriented fields forms without competition. Set competition to true."
    elif results.get("theory", {}).get("phase") == "N":
        yield "No pattern of oriented fields lasts in phase N. Raise interaction_width."
    elif early:
        yield "No pattern has formed yet: the weights are still near their start. Raise duration."


ACCOUNT = Account(
    question="Can Hebbian learning make oriented receptive fields when no correlation or "
    "interaction changes sign with distance, if each LGN cell's synapses compete?",
    reference="Fumarola F, Hein B, Miller KD (2021). Mechanisms for spontaneous symmetry breaking "
    "in developing visual cortex. arXiv:2109.02048.",
    finding=_finding,
    notices=_notices,
    time_unit="1/λ₀",
    headline=(
        Measure("selectivity", "Orientation selectivity"),
        Measure("control.selectivity", "The same without competition"),
        Measure("uniform_power", "Power common to all fields", "of the total"),
        Measure("gratings.afferent.median_difference_deg", "Gratings against weights", "degrees"),
        Measure("theory.phase", "Phase of the linear rule"),
    ),
    meanings=SPIKING_INPUT
    | {
        "gratings": "The map measured with gratings against the one read from the weights, for the "
        "afferent input and for the cortical response.",
        "control": "The same network, grown without competition.",
        "theory": "The linear theory, for an endless sheet and an uncut arbor.",
        "selectivity": "Mean over cells (OSI): 0 for round fields, 0.5 for two smooth lobes",
        "uniform_power": "Share of the fields' power that all cells have in common (f0)",
        "peak_wavenumber": "Of the fields' strongest mode across V1, in radians per cell; 0 if "
        "that is the part that all have in common",
        "sum_drift": "Largest change of an LGN cell's summed weight; competition keeps it at 0",
        "at_lower_bound": "Share of the weights that ended at 0",
        "at_upper_bound": "Share of the weights that ended at weight_limit",
        "overlap": "Agreement of the two maps; 1 if they are the same",
        "median_difference_deg": "Median difference of the two maps' preferences, in degrees",
        "phase": "What grows fastest without bounds on the weights, which need not be how a run "
        "ends: round fields (N), one oriented field (R), or a wave across the cortex (T)",
        "wavenumber": "Of the fastest mode across V1, times the arbor's width (omega rho)",
        "eigenvalue": "Growth rate of the fastest mode, for an arbor of width 1",
        "effective_length": "Joint width of correlation and interaction, in arbor widths (mu)",
        "s_wave_eigenvalue": "Growth rate of the fastest round field that competition allows",
        "p_wave_eigenvalue": "Growth rate of the field with two lobes",
    },
)
