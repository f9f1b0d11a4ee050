"""The ring attractor's network and its input."""

from typing import Any

import numpy as np
from brian2 import Hz, ms

from experiments.ring_attractor.parameters import RingParameters
from netsim.arrays import Array
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap
from netsim.sheet import Sheet
from netsim.simulation.network import Network
from netsim.weights.convolution import Convolution
from netsim.weights.kernels import Gaussian
from netsim.weights.recipes import LowRank
from populations import Lateral, Population, RatePopulation
from populations.spiking.neurons import LIFPopulation, PoissonPopulation


def build_network(
    orientation_map: OrientationMap, parameters: RingParameters, seed: int, engine: str
) -> Network:
    """Connect a sheet ``v1`` by ``lateral`` weights J0 + J2 r r' cos(theta - theta') (eqs 4-6)."""
    sheet, z = orientation_map.sheet, orientation_map.cells
    modes = [np.ones(z.size), z.real, z.imag]
    gains = np.array([parameters.j0, parameters.j2, parameters.j2])
    if parameters.lateral_width_mm is None:
        envelope, gains = None, gains / z.size
    else:
        # Eq 48: a Gaussian of unit area takes the place of the mean over cells.
        width = _in_cells(sheet, "lateral_width_mm", parameters.lateral_width_mm)
        envelope = Gaussian(width, amplitude=1 / (2 * np.pi * width**2))
    v1 = _population(sheet, parameters)
    v1.orientation_map = orientation_map
    lateral = Lateral(v1, LowRank(modes, gains), envelope=envelope)
    return Network(v1, lateral, seed=seed, engine=engine)


def _population(sheet: Sheet, parameters: RingParameters) -> Population:
    options: dict[str, Any] = {
        "tau": parameters.tau_ms * ms,
        "threshold": parameters.threshold,
        "dt": parameters.dt_ms * ms,
    }
    if not parameters.spiking:
        return RatePopulation(sheet, **options)
    options |= {
        "neurons_per_site": parameters.neurons_per_site,
        "unit_rate": parameters.unit_rate_hz * Hz,
        "synapses": parameters.synapses,
    }
    if parameters.neuron == "poisson":
        return PoissonPopulation(sheet, **options)
    return LIFPopulation(sheet, calibration=parameters.lif_calibration, **options)


def tuned_input(orientation_map: OrientationMap, parameters: RingParameters, at: Array) -> Array:
    """Return eq 28 for the stimulus orientations `at`, in degrees; shape (stimuli, cells)."""
    z, doubled = orientation_map.cells, 2 * np.radians(at)
    response = np.outer(np.cos(doubled), z.real) + np.outer(np.sin(doubled), z.imag)
    return parameters.baseline_input * (1 + parameters.input_tuning * response)


def smoothed(noise: Array, sheet: Sheet, width_mm: float) -> Array:
    """Smooth unit white noise of shape (trials, cells) so that each cell keeps an SD of 1."""
    if not width_mm:
        return noise
    width = _in_cells(sheet, "noise_width_mm", width_mm)
    blurred, variance = np.empty_like(noise), np.empty(sheet.size)
    Convolution(sheet, Gaussian(width))(noise, blurred)
    Convolution(sheet, Gaussian(width / np.sqrt(2)))(np.ones(sheet.size), variance)
    return blurred / np.sqrt(variance)


def _in_cells(sheet: Sheet, name: str, millimetres: float) -> float:
    if sheet.pixel_size is None:
        raise ParameterError(
            f"{name} is {millimetres:g}, but the map has no scale. Give its --pixel-size."
        )
    return millimetres / sheet.pixel_size
