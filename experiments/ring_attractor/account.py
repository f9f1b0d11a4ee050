"""What a run of the ring attractor says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.framework.account import Account, Measure
from experiments.ring_attractor.parameters import RingParameters

_FLAT = 0.05  # map amplitude over mean rate; a formed state has about 1
_UNFINISHED = 0.5  # of the theory's amplitude


def _is_flat(state: dict[str, Any]) -> bool:
    return state["map_amplitude"] <= _FLAT * state["mean_rate"]


def _finding(results: dict[str, Any], parameters: RingParameters) -> str:
    alone, evoked = results["spontaneous"], results["evoked"]
    text = "With flat input the sheet ends in a pattern"
    if _is_flat(alone):
        size = alone["map_amplitude"]
        text = f"With flat input only a trace of a pattern is left, with an amplitude of {size:.2g}"
    if (match := alone.get("first_trial_match")) is not None:
        text += f". In the first trial it correlates at {match:.2f} with the map's nearest response"
    return (
        f"{text}. With an input that is {100 * parameters.input_tuning:g}% tuned, the error of its "
        f"orientation has a mean of {evoked['error_mean_deg']:z.2f} degrees and an SD of "
        f"{evoked['error_sd_deg']:.2f}."
    )


def _notices(results: dict[str, Any], parameters: RingParameters) -> Iterator[str]:
    theory = results.get("theory", {})
    expected = (theory.get("spontaneous") or {}).get("map_amplitude", 0)
    if theory.get("phase") == "linear":
        yield f"No pattern forms by itself: j2={parameters.j2:g} is in the flat phase. Raise j2."
    elif results["spontaneous"]["map_amplitude"] < _UNFINISHED * expected:
        yield "No full pattern has formed yet: the trials are too short. Raise duration_ms."
    elif _is_flat(results["spontaneous"]):
        yield "No pattern formed with flat input. Raise j2 or duration_ms."


ACCOUNT = Account(
    question="Can lateral connections that follow an orientation map make that map's patterns "
    "appear with no stimulus, and let a weak stimulus choose among them?",
    reference="Blumenfeld B, Bibitchkov D, Tsodyks M (2006). Neural network model of the primary "
    "visual cortex: from functional architecture to lateral connectivity and back. Journal of "
    "Computational Neuroscience 20: 219-241.",
    finding=_finding,
    notices=_notices,
    headline=(
        Measure("spontaneous.mean_rate", "Spontaneous mean rate", "model units"),
        Measure("spontaneous.map_amplitude", "Spontaneous map amplitude", "model units"),
        Measure("evoked.mean_rate", "Evoked mean rate", "model units"),
        Measure("evoked.map_amplitude", "Evoked map amplitude", "model units"),
        Measure("evoked.mean_rate_hz", "Evoked firing rate", "Hz"),
        Measure("evoked.error_sd_deg", "Orientation error, SD", "degrees"),
    ),
    meanings={
        "spontaneous": "Trials with flat input.",
        "evoked": "Trials with a weakly tuned input.",
        "restricted": "The same trials with lateral connections of short range, as in Fig 10.",
        "map": "The orientation map that sets the weights.",
        "theory": "The mean-field steady states for this map, without noise.",
        "mean_rate": "Rate, averaged over cells and trials (mu)",
        "mean_rate_hz": "The mean rate in Hz",
        "map_amplitude": "Size of the activity's overlap with the map (rho); 0 if it is flat",
        "map_fit": "Median correlation of the total input with its best response of the map",
        "raw_map_fit": "The same with the map as given, before its orientations were evened out",
        "first_trial_match": "Correlation of the first trial's total input with the given map's "
        "response, or with its nearest single-condition map",
        "tile_fit": "The same on three strips of the sheet; above map_fit for a patchwork",
        "tile_spread_deg": "Largest difference between the strips' orientations, in degrees",
        "theory_correlation": "Correlation of the firing rates with the theory's steady state",
        "orientation_counts": "Trials that ended in each of 8 bins, from 0 to 180 degrees",
        "error_mean_deg": "Mean of the final minus the stimulus orientation, in degrees",
        "error_rms_deg": "Root mean square of the final minus the stimulus orientation, in degrees",
        "error_sd_deg": "SD of the final minus the stimulus orientation, in degrees",
        "error_sd_doubled_deg": "The same in doubled angles, as in Fig 9",
        "cells": "Pixels of the map that hold a cell",
        "adjusted_overlap": "Overlap of the given map with the evened one; 1 if they are the same",
        "variance_explained": "Share of the single-condition maps that cosine tuning explains",
        "orientations_deg": "Orientations of the single-condition maps, in degrees",
        "measured_correlation": "Correlation of each of them with the state that it evokes",
        "phase": "linear is flat, marginal is a ring of patterns, and unstable diverges",
        "critical_j0": "Uniform coupling above which the rates diverge",
        "offset": "Untuned over tuned input in the steady state; lower means fewer active cells",
    },
)
