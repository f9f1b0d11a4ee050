"""Our checks of learning pattern by pattern, from rates and from spikes."""

from typing import Any

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Value,
    Values,
    above,
    below,
    claim,
    exactly,
)
from experiments.yuille_maps.claims.grown import PAPER, layouts, radiality
from experiments.yuille_maps.survey import CASES, gaussian, sombrero
from netsim.errors import DivergenceError

_ROUND = Control(
    "Rgc = 0.2 rho, where the top mode is round", filter_width=0.2 * PAPER.arbor_radius
)


def _two_lobed_shares(bench: Bench, **values: Any) -> list[float]:
    """Grow cells without any interaction, and return the share of the (0,1) pair in each run."""
    return [layout.two_lobed_share for layout in layouts(bench, gaussian(1, 0, **values), 1, 3)]


@claim("Y24", control=_ROUND)
def lone_cells(bench: Bench, **changes: Any) -> Values:
    """Share of the (0,1) pair in lone cells that learn online. The averaged rule gives 1."""

    def shares(rate: float, patterns: int = 2000) -> list[float]:
        online = {"learning": "online", "learning_rate": rate, "duration": rate * patterns}
        return _two_lobed_shares(bench, modes=20, **online, **changes)

    def diverges(rate: float) -> bool:
        try:
            shares(rate)
        except DivergenceError:
            return True
        return False

    return {
        "eta = 0.003": Effect(shares(0.003, 15_000), above(0.95)),
        "eta = 0.01": Effect(shares(0.01), above(0.88)),
        "0.1 diverges (not judged: it takes a rare pattern)": Value(diverges(0.1)),
        "0.2 diverges": Value(diverges(0.2), exactly(True)),
    }


@claim("Y25", control=Control("no interaction", lateral_strength=0), long=True)
def online_maps(bench: Bench, **changes: Any) -> Values:
    """Radiality after 20,000 online patterns."""
    radial, tangential = (
        radiality(layouts(bench, case, 1, 3, learning="online", duration=200, **changes))
        for case in (CASES["fig9a"], sombrero(1.5, 0.1))
    )
    return {
        "Fig 9a": Effect(radial, above(0.5)),
        "sombrero at I0 = 0.1": Effect(tangential, below(-0.5)),
    }


@claim("S1", control=_ROUND)
def spiking_cells(bench: Bench, **changes: Any) -> Values:
    """Share of the (0,1) pair in lone cells, after 2000 patterns (120 s) of Poisson spikes."""

    def shares(rate: float) -> list[float]:
        spikes = {"neuron": "poisson", "spontaneous_hz": rate, "modulation_hz": rate / 2}
        return _two_lobed_shares(bench, size=16, duration=20, **spikes, **changes)

    return {
        "40 ± 20 Hz": Effect(shares(40), above(0.8)),
        "20 ± 10 Hz": Value(shares(20)),
        "10 ± 5 Hz": Value(shares(10)),
    }
