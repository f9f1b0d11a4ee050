"""The coefficients of the amplitude equations, read off the rule itself."""

import numpy as np
from scipy import fft

from experiments.elastic_net.coupling import Scales
from netsim.arrays import Array
from netsim.sheet import Sheet
from netsim.simulation.network import Network
from plasticity.elastic.descent import growth_rates
from plasticity.elastic.rule import ElasticRule
from plasticity.elastic.stimuli import Ensemble
from populations.cells.features import FeaturePopulation


class Probe:
    """The rule at threshold, on a torus five spacings wide, for maps of a few faint waves."""

    amplitude = 1e-3

    def __init__(self, interaction_range: float, fourth_moment: float, stiffness: float) -> None:
        self.scales = scales = Scales.of(interaction_range)
        self.v1 = FeaturePopulation(Sheet(60, periodic=True), scales.wavelength / 12)
        self.rule = ElasticRule(
            self.v1,
            scales.width,
            scales.stiffness,
            retinotopy_stiffness=stiffness,
            stimuli=Ensemble(fourth_moment=fourth_moment),
            tolerance=1e-15,
        )
        self.network = Network(self.v1, self.rule)
        axis = 2 * np.pi * fft.fftfreq(60, self.v1.spacing)
        rates = growth_rates(np.hypot(axis, axis[:, None]), scales.width, 1, stiffness)[1]
        self._damping = np.where(rates < 0, -rates, np.inf)

    def wave(self, cycles: complex) -> Array:
        """Return a plane wave with this many cycles along x (real) and y (imaginary)."""
        y, x = self.v1.sheet.positions.T + 0.5
        return np.exp(2j * np.pi * (cycles.real * x + cycles.imag * y) / 60)

    def respond(self, z: Array) -> tuple[Array, Array, Array]:
        """Return dz/dt with u = 0, the u at which retinotopy comes to rest, and dz/dt with that."""
        self.v1.z, self.v1.displacement = self.amplitude * z, 0
        fixed, drag = self.rule.velocity()
        self.v1.displacement = fft.ifft2(fft.fft2(drag.reshape(60, 60)) / self._damping)
        return fixed, self.v1.displacement, self.rule.velocity()[0]

    def cubic(self, others: Array, seed: Array, mode: Array) -> Array:
        """Return how much `others` damp `mode` beside `seed`: with u = 0, and what u adds."""
        (fixed, _, free), (alone, _, _) = self.respond(others + seed), self.respond(seed)
        damping = np.array([alone - fixed, fixed - free]) @ mode.conj()
        return damping.real / (mode.size * self.amplitude**3)
