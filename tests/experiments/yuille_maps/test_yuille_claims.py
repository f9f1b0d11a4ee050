import numpy as np
import pytest

from experiments.framework.claims import Bench
from experiments.yuille_maps import YuilleMaps
from experiments.yuille_maps.claims import FIGURES, grown, strong_coupling, structures
from experiments.yuille_maps.measures import MapLayout
from experiments.yuille_maps.survey import CASES, EXCITATORY_SERIES

STEPS = 2 * np.pi * (np.arange(32) + 0.4) / 32
VORTICES = np.exp(1j * np.angle(np.sin(STEPS) + 1j * np.sin(STEPS[:, None] + 0.03)))
PARALLEL = np.ones((32, 32), complex)


def run_of(vectors, quadrupoles, strength=0.0):
    return grown.Grown(MapLayout(vectors, quadrupoles, np.abs(vectors), np.ones(8)), strength, None)


@pytest.mark.parametrize("pinwheels", [False, True])
def test_pinwheels_are_told_from_the_halves_of_whole_vortices(pinwheels, monkeypatch):
    bars = VORTICES**2 * (np.roll(VORTICES, 8, axis=0) if pinwheels else 1)
    monkeypatch.setattr(grown, "_grow", lambda *_, **__: run_of(VORTICES, bars))
    found = structures.half_defects.measure(Bench())
    assert found["defects"].measured == 6 * (8 + 4 * pinwheels)
    assert found["largest distance, cells"].measured == (8 if pinwheels else 1)


def test_a_weakly_coupled_map_without_vortices_is_not_the_transition(monkeypatch):
    strengths = [CASES[name]["lateral_strength"] for name in EXCITATORY_SERIES]

    def grow(_, lateral_strength, **__):
        vectors = VORTICES if lateral_strength in strengths[1:3] else PARALLEL
        return run_of(vectors, vectors**2, lateral_strength)

    monkeypatch.setattr(grown, "_grow", grow)
    found = strong_coupling.parallel_transition.measure(Bench())
    assert found["parallel from I_r"].measured == pytest.approx(np.mean(strengths[2:4]), rel=0.01)


def test_every_figure_of_the_paper_has_a_row_and_a_plate():
    assert [int(figure.number) for figure in FIGURES] == list(range(1, 10))
    named = {name for figure in FIGURES for name in figure.pictures}
    assert named <= {plate.name for plate in YuilleMaps.plates}
