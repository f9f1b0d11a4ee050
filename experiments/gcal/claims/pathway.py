"""Claims on the wiring and on the LGN, which need no learning."""

from experiments.framework.claims import (
    Bench,
    Control,
    Effect,
    Expected,
    Value,
    Values,
    below,
    claim,
    exactly,
    near,
    picture,
)
from experiments.gcal import model
from experiments.gcal.parameters import GCALParameters
from netsim.simulation.network import Network
from populations.vision.stimuli import OrientedGaussians

_CONTRASTS = (0.1, 0.5, 1.0)
_RISE = "ON peak at contrast 1 over that at 0.1"


@claim("G1", basis="theory", cheap=True)
def synapse_counts(_: Bench) -> Values:
    """Synapses at three sizes."""
    kinds, usual = ("afferent", "excitatory", "inhibitory"), GCALParameters()
    sizes = {
        "default": (usual, (657_874, 211_205, 817_477)),
        "wide": (usual.replace(side=1.5), (1_460_146, 484_373, 1_951_093)),
        "paper": (usual.replace(**usual.paper), (5_920_866, 7_090_705, 30_149_001)),
    }
    return {
        f"{kind}, {size}": Value(found, exactly(count))
        for size, (parameters, counts) in sizes.items()
        for kind, found, count in zip(kinds, model.synapse_counts(parameters), counts, strict=True)
    }


def _responses(gain_control: bool) -> dict[float, dict[str, float]]:
    """Return the peaks and sums of the LGN's response to one Gaussian, by contrast."""
    retina, lgn = model.early_pathway(GCALParameters(gain_control=gain_control))
    retina.show(OrientedGaussians(count=1, spread=0, orientations=(0, 0)))
    network, found = Network(retina, lgn, seed=0), {}
    for contrast in _CONTRASTS:
        retina.contrast = contrast
        network.run(retina.duration, namespace={})
        on, off = (layer.values() for layer in lgn.layers.values())
        found[contrast] = {
            "ON peak": on.max(),
            "OFF peak": off.max(),
            "ON sum": on.sum(),
            "OFF sum": off.sum(),
        }
    return found


def _lgn(
    bench: Bench, gain_control: bool, rise: Expected, table: dict[str, tuple[float, ...]]
) -> Values:
    """Hold the responses to a table with one column for each of `_CONTRASTS`."""
    found = bench.once(_responses, gain_control)
    return {_RISE: Effect(found[1.0]["ON peak"] / found[0.1]["ON peak"], rise)} | {
        f"{name} at contrast {contrast:g}": Value(found[contrast][name], near(value, relative=1e-4))
        for name, row in table.items()
        for contrast, value in zip(_CONTRASTS, row, strict=True)
    }


@claim(
    "G2", picture("Fig 8A", "saturates"), Control("no gain control", gain_control=False), cheap=True
)
def saturating_lgn(bench: Bench, *, gain_control: bool = True) -> Values:
    """The LGN's response to one Gaussian, with gain control."""
    table: dict[str, tuple[float, ...]] = {
        "ON peak": (0.47907, 0.51264, 0.51717),
        "OFF peak": (0.33886, 0.40809, 0.41878),
        "ON sum": (22.332, 25.945, 26.584),
        "OFF sum": (57.083, 86.391, 95.444),
    }
    return _lgn(bench, gain_control, below(2), table)


@claim("G3", picture("Fig 6A", "linear"), Control("gain control", gain_control=True), cheap=True)
def linear_lgn(bench: Bench, *, gain_control: bool = False) -> Values:
    """The LGN's response to one Gaussian, without gain control."""
    table: dict[str, tuple[float, ...]] = {
        "ON peak": (0.64390, 3.2195, 6.4390),
        "OFF peak": (0.17578, 0.87889, 1.7578),
        "ON sum": (20.140, 100.70, 201.40),
        "OFF sum": (20.140, 100.70, 201.40),
    }
    return _lgn(bench, gain_control, near(10, relative=1e-4), table)
