"""Size tuning in a supralinear network on an orientation map: large gratings suppress."""

import numpy as np
from brian2 import ms

import populations as pop
from netsim import Network, Pairs, Sheet, synthetic_map

sheet = Sheet(20, periodic=True)
e = pop.PowerLawPopulation(sheet, exponent=2.2, gain=0.01, tau=10 * ms, name="e")
i = pop.PowerLawPopulation(sheet, exponent=2.2, gain=0.01, tau=6.67 * ms, name="i")
e.orientation_map = i.orientation_map = synthetic_map(sheet, spacing=9.4)
drive = pop.TunedInput([e, i], field_width=0.42, half_contrast=0.11, exponent=3.5, gain=50)


def wire(
    source: pop.Population, target: pop.Population, peak: float, width: float
) -> pop.Projection:
    """Make weights that fall with distance, and with the difference of orientations."""

    def weight(pairs: Pairs) -> np.ndarray:
        alike = 0.2 + 0.8 * np.exp(-((pairs["orientation_difference"] / 45) ** 2) / 2)
        return peak * alike * np.exp(-((pairs["distance"] / width) ** 2) / 2)

    return pop.Projection(source, target, weight)


# Excitation reaches further onto inhibitory cells than onto excitatory ones.
wiring = wire(e, e, 0.07, 3), wire(e, i, 0.05, 5), wire(i, e, -0.053, 2), wire(i, i, -0.029, 2)
network = Network(e, i, drive, wiring)
grating, sizes = pop.DriftingGrating(contrast=0.16, shape="square"), [1, 2, 3, 4, 6, 8, 12, 21]
tuning = pop.measure_size_tuning(network, drive, e, grating, sizes, cells=range(0, 400, 21))
print(f"mean suppression index {tuning.suppression_index.mean():.2f}")
tuning.plot().figure.savefig("surround_suppression.png")
