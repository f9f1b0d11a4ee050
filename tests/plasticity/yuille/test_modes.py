import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import approx_fprime

from netsim import Gaussian, Sheet
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.work import Work
from netsim.errors import MemoryLimitError, ParameterError
from plasticity.yuille.modes import Eigenmodes, ModeDynamics, kernel_image

TORUS = Sheet(7, 9, periodic=True)
OFFSETS = np.argwhere(np.ones((3, 3))) - 1
COVARIANCE = kernel_image(Gaussian(1, aspect=1.2, angle=30), TORUS)


def interaction(strength=0.1):
    image = kernel_image(strength * Gaussian(1.5, 2, aspect=1.5, angle=70), TORUS)
    image[0, 0] += 1
    return image


def test_modes_are_orthonormal_eigenvectors():
    modes = Eigenmodes(OFFSETS, COVARIANCE, 5)
    matrix = np.array([[COVARIANCE[tuple(a - b)] for b in OFFSETS] for a in OFFSETS])
    assert np.allclose(modes.vectors @ matrix, modes.values[:, None] * modes.vectors)
    assert np.allclose(modes.vectors @ modes.vectors.T, np.eye(5))
    assert np.allclose(modes.values, np.linalg.eigvalsh(matrix)[::-1][:5])


def test_a_degenerate_pair_points_along_x_and_y():
    modes = Eigenmodes(OFFSETS, kernel_image(Gaussian(1), Sheet(9, periodic=True)), 3)
    along_x, along_y = modes.vectors[1:].reshape(2, 3, 3)
    assert np.allclose(along_x, -along_x[:, ::-1])
    assert along_x[1, 2] > 0
    assert np.allclose(along_y, along_x.T)


def test_linear_part_equals_the_sums_of_equations_8_to_10(random):
    modes, coupling = Eigenmodes(OFFSETS, COVARIANCE, 4), interaction()
    coupling[1, 2] += 0.3  # lopsided, so that a wrong sign of the offset shows
    coefficients = random.normal(size=(4, *TORUS.shape))
    expected = np.zeros_like(coefficients)
    for step in np.ndindex(TORUS.shape):
        shifted = [
            [COVARIANCE[tuple((a - b - step) % TORUS.shape)] for b in OFFSETS] for a in OFFSETS
        ]
        matrix = coupling[step] * modes.vectors @ shifted @ modes.vectors.T
        expected += np.tensordot(matrix, np.roll(coefficients, np.negative(step), (1, 2)), 1)
    assert np.allclose(ModeDynamics(modes, coupling).linear(coefficients), expected)


def test_gradient_is_that_of_the_energy(random):
    dynamics = ModeDynamics(Eigenmodes(OFFSETS, COVARIANCE, 2), interaction())
    start = random.normal(size=(2, *TORUS.shape))
    slopes = approx_fprime(start.ravel(), lambda x: dynamics.energy(x.reshape(start.shape))[0])
    assert np.allclose(dynamics.energy(start)[1].ravel(), slopes, atol=1e-4)


@given(st.floats(-0.3, 0.3), st.integers(0, 100))
def test_stable_euler_steps_lower_the_energy(strength, seed):
    dynamics = ModeDynamics(Eigenmodes(OFFSETS, COVARIANCE, 3), interaction(strength))
    coefficients = np.random.default_rng(seed).normal(0, 0.1, (3, *TORUS.shape))
    values, energies = Buffer.of(coefficients), []
    for _ in range(20):
        Work(dynamics.advancing(values, 0.25 / np.abs(dynamics.growth_rates).max(), 1))()
        energies.append(dynamics.energy(coefficients)[0])
    assert np.all(np.diff(energies) < 0)


def test_lone_cells_settle_on_the_top_mode(random):
    modes = Eigenmodes(OFFSETS, COVARIANCE, 3)
    dynamics = ModeDynamics(modes, interaction(0))
    settled = dynamics.settled(random.normal(0, 0.1, (3, *TORUS.shape)))
    assert np.allclose(np.abs(settled[0]), np.sqrt(modes.values[0]), atol=1e-5)
    assert np.allclose(settled[1:], 0, atol=1e-5)
    assert dynamics.growth_rates == pytest.approx((modes.values[2], modes.values[0]))


def test_too_many_modes_are_refused():
    with pytest.raises(ParameterError, match="only 9 inputs"):
        Eigenmodes(OFFSETS, COVARIANCE, 10)
    with pytest.raises(MemoryLimitError, match="smaller arbor"):
        Eigenmodes(np.zeros((10**6, 2), int), COVARIANCE)
