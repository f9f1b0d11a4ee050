from unittest import mock

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from netsim import Gaussian, Sheet
from netsim.engine.llvm.threads import ThreadPool
from netsim.weights import stencils
from netsim.weights.convolution import offset_grid

SIDES = st.integers(1, 24)


@given(SIDES, SIDES, st.floats(0.5, 9), st.booleans(), st.booleans(), st.integers(0, 99))
def test_a_stencil_equals_the_dense_product(
    processor, rows, columns, radius, periodic, masked, seed
):
    random = np.random.default_rng(seed)
    mask = random.random((rows, columns)) < (0.7 if masked else 1)
    mask[-1, 0] = True
    sheet = Sheet(rows, columns, periodic=periodic, mask=mask)
    kernel, every = Gaussian(2, radius, aspect=2, angle=30), np.arange(sheet.size)
    cells = [every, every[sheet.size // 3 :: 2], random.choice(every, 5)][seed % 3]
    steps = offset_grid(sheet, kernel)

    def holed(down, across):
        return kernel(down, across) * ((down + 2 * across) % 5 != seed % 7)

    source, (out, shared, factors) = random.normal(size=sheet.size), random.random((3, cells.size))
    stencil = stencils.Stencil(sheet, holed(steps[0][:, None], steps[1]), *steps, cells, factors)
    stencil.loop(source, out)()
    assert np.allclose(out, factors * (holed(*sheet.offsets(cells[:, None], every)) @ source))
    with mock.patch.object(stencils, "_LEAST_IN_A_PIECE", 1):
        ThreadPool(lambda: 4).run(stencil.loop(source, shared))
    assert np.array_equal(shared, out)
