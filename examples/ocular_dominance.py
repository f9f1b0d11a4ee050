"""Ocular dominance columns grow if the eyes see different things, and not if they see the same."""

import sys

import numpy as np
from matplotlib.figure import Figure

import populations as parts
from netsim import Field, Gaussian, Network, Sheet
from plasticity import Hebbian

PATTERNS = 1200
FIELD = Gaussian(0.27, radius=0.27)


def grow(shared: float) -> Field:
    """Rear a cortex whose eyes see the same pattern with the chance `shared`."""
    stimulus = parts.OrientedGaussians(spread=0.75)
    eyes = parts.TwoEyes(Sheet.spanning(2.5, density=24), stimulus, shared=shared)
    lgn = parts.CentreSurroundLGN(eyes, Sheet.spanning(1.75, density=24))
    v1 = parts.SettlingPopulation(Sheet.spanning(1, density=36), threshold=0.15)

    # One rule holds the sum of all four projections, so the eyes compete for each cell.
    per_synapse = 0.45 / lgn.sheet.field_size(0.27)
    rule = Hebbian(per_synapse, normalise="joint", by="division", total=1.5)
    projections = [
        parts.ConnectionFields(layer, v1, FIELD, total=1.5 / 4, random=True, rule=rule)
        for layer in lgn.layers.values()
    ]
    projections.append(parts.ConnectionFields(v1, v1, Gaussian(0.025, radius=0.1), total=1.7))
    projections.append(parts.ConnectionFields(v1, v1, Gaussian(0.075, radius=0.23), total=-1.4))

    network = Network(eyes, lgn, v1, *projections, parts.AdaptiveThreshold(v1), seed=1)
    network.run(PATTERNS * eyes.duration)
    # One eye alone may leave a binocular cell below its threshold, so record the input.
    return parts.measure_ocular_dominance(network, eyes, v1, variable="total_input")


figure = Figure((10, 4), layout="constrained")
rearings = {"different patterns": 0, "the same patterns": 1}
for axes, (title, shared) in zip(figure.subplots(1, 2), rearings.items(), strict=True):
    dominance = grow(shared)
    print(f"{title}: mean size of ocular dominance {np.abs(dominance.values).mean():.3f}")
    dominance.plot(axes, vmin=-0.5, vmax=0.5).set_title(f"The eyes saw {title}")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "ocular_dominance.png")
