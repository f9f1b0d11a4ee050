"""What a run of the joint-rotation model says in words."""

from collections.abc import Iterator
from typing import Any

from experiments.framework.account import Account, Measure
from experiments.framework.summary import MODIFIED
from experiments.joint_rotation.parameters import JointRotationParameters

_FAINT = 0.5  # the vectors saturate at a length of 1 or more


def _finding(results: dict[str, Any], parameters: JointRotationParameters) -> str:
    how = f"With anisotropy={parameters.anisotropy:g}"
    text = (
        f"{'In the modified model' if MODIFIED in results else how}, the field has "
        f"{results['singularities']} singularities (zeros) at t = {parameters.duration:g}"
    )
    if (early := results["early_singularities"]) is not None:
        text += f", from {early} at t = 20"
    if parameters.anisotropy and (plain := results.get("controls", {}).get("isotropic")):
        text += f". Without anisotropy, {plain['singularities']} remain"
    return f"{text}."


def _notices(results: dict[str, Any], parameters: JointRotationParameters) -> Iterator[str]:
    if results["amplitude"] < _FAINT:
        yield "No pattern has formed yet: the field is still faint. Raise duration."
    elif results["column_spacing_px"] is None:
        way_out = "Lower bias." if parameters.bias else "Make surround_coupling more negative."
        yield f"No pattern is left: the field ended uniform. {way_out}"


ACCOUNT = Account(
    question="Do pinwheels survive development if the coupling is symmetric only under turning "
    "the orientations and the cortex together?",
    reference="Lee HY, Yahyanejad M, Kardar M (2003). Symmetry considerations and development of "
    "pinwheels in visual maps. Proceedings of the National Academy of Sciences 100: 16036-16040.",
    finding=_finding,
    notices=_notices,
    time_unit="τ",
    headline=(
        Measure("singularities", "Singularities at the end"),
        Measure("early_singularities", "Singularities at t = 20"),
        Measure("controls.isotropic.singularities", "At the end without anisotropy"),
        Measure("column_spacing_px", "Column spacing", "sites", theory="theory.wavelength"),
        Measure("singularity_density", "Density of singularities", "per spacing^2"),
    ),
    meanings={
        "theory": "The linear theory on this lattice.",
        "controls": "Runs from the same noise, with other anisotropies and biases.",
        "linear": "Runs on a larger lattice, while growth is still linear (Fig 3).",
        "singularities": "Zeros of the vector field s at the end",
        "early_singularities": "Zeros of s at t = 20",
        "column_spacing_px": "Measured wavelength of s, in sites",
        "singularity_density": "Zeros of s for each squared column spacing",
        "amplitude": "Mean length of s",
        "mean_sx": "Mean x component of s",
        "mean_sy": "Mean y component of s",
        "topographic_coupling": "How much the likeness of two sites' orientations depends on the "
        "direction between them; 0 if it does not",
        "growth_rate": "Of the fastest mode, in 1 / tau",
        "wavelength": "Of the fastest mode, in sites",
        "uniform_rate": "Growth rate of the uniform mode, in 1 / tau",
        "pattern_forming": "Whether a pattern outgrows the uniform mode",
        "stable_time_step": "Longest stable Euler step, in tau",
        "polarisation": "How far s favours lying along or across its wavevector at t = 20",
        "linear_density": "Zeros for each squared spacing while growth is linear",
        "anisotropy": "K in this control",
        "bias": "H in this control",
        "director": "Whether the angle of s is twice the orientation in this control",
        "time": "When it was measured, in tau",
        "density": "Zeros for each squared rms spacing",
        "predicted_density": "The same for a Gaussian field of that polarisation",
    },
)
