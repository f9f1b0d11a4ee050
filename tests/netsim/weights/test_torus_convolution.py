import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from netsim.weights.torus_convolution import TorusConvolution

SIDES = st.sampled_from([1, 2, 3, 5, 8, 12, 19, 21, 32, 33, 64])


def assert_as_numpy(torus, shape, channels, seed):
    random = np.random.default_rng(seed)
    kernels = random.normal(size=(channels, channels, *torus))
    images, sums = random.normal(size=(2, channels, *shape))
    expected = np.fft.ifft2((np.fft.fft2(kernels) * np.fft.fft2(images, torus)).sum(axis=1)).real
    loop = TorusConvolution(kernels, shape).loop(images, sums)
    for _ in range(2):  # the first call leaves nothing behind
        loop()
        assert np.allclose(sums, expected[:, : shape[0], : shape[1]], rtol=0, atol=1e-11)


@given(SIDES, SIDES, st.floats(0.3, 1) | st.just(1), st.integers(1, 3), st.integers(0, 1000))
def test_any_kernels_give_what_numpy_gives(rows, columns, share, channels, seed):
    shape = tuple(max(round(share * side), 1) for side in (rows, columns))
    assert_as_numpy((rows, columns), shape, channels, seed)


@pytest.mark.usefixtures("processor")
def test_both_kinds_of_processor_and_the_largest_radices():
    assert_as_numpy((26, 34), (26, 27), 2, 0)
