"""The paper's conditions, as changes to the default parameters. Figures and claims share them."""

from typing import Any, TypeAlias

Case: TypeAlias = dict[str, Any]

SETTLED: Case = {"settle": True, "duration": 300.0}


def gaussian(width: float, strength: float = 0.01, **more: Any) -> Case:
    """Return a Gaussian interaction; an inhibitory one if `strength` is negative."""
    return {"lateral": "gaussian", "lateral_width": width, "lateral_strength": strength, **more}


def sombrero(width: float, strength: float = 0.01, **more: Any) -> Case:
    """Return a sombrero interaction; an inverse one if `strength` is negative."""
    return gaussian(width, strength, **more) | {"lateral": "sombrero"}


TABLE = {
    "excitatory_short": gaussian(1, **SETTLED),
    "sombrero_short": sombrero(1.5),
    "inhibitory_short": gaussian(1, -0.01),
    "inverse_sombrero_short": sombrero(1, -0.01),
    "excitatory_long": gaussian(3, **SETTLED),
    "sombrero_long": sombrero(4, **SETTLED),
    "inhibitory_long": gaussian(3, -0.01),
    "inverse_sombrero_long": sombrero(3, -0.01),
}
"""Table I, row by row."""

EXCITATORY_SERIES = {
    f"fig8a_{strength:g}": gaussian(2, strength, **SETTLED)
    for strength in (0.01, 0.018, 0.026, 0.032, 0.04, 0.06)
}
"""Fig 8a."""

# A map orders itself in a time that falls as 1 / I0.
SOMBRERO_SERIES = {
    f"fig8b_{strength:g}": sombrero(1.2, strength, duration=min(1500, 140 / strength))
    for strength in (0.01, 0.02, 0.1, 0.5, 1)
}
"""Fig 8b."""

CASES: dict[str, Case] = {
    **TABLE,
    "fig4": sombrero(1.5, 1.04, modes=20, duration=57),
    "fig5a": gaussian(2),
    "fig5d": sombrero(1.5, 0.1, lateral_aspect=1.3, duration=200),
    "elliptic_filter_weak": sombrero(1.5, 0.001, filter_aspect=1.05, duration=500),
    "elliptic_filter_strong": sombrero(1.5, 0.3, filter_aspect=1.05, duration=100),
    **EXCITATORY_SERIES,
    **SOMBRERO_SERIES,
    "fig9a": gaussian(2, 0.018),
    "fig9b": sombrero(1.5, 0.85, duration=140),
}
"""Every map of the survey. The paper gives no numbers for the elliptic ones; ours are a choice."""
