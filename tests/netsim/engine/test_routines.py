import numba
import numpy as np
import pytest

from netsim.engine.llvm.compiler import run_tasks
from netsim.engine.llvm.matrices import matrix_product
from netsim.engine.llvm.routines import routine


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_matrix_products_of_any_shape(dtype, processor, random):
    for stack, (rows, inner, columns) in [
        *(((), random.integers(1, 40, 3)) for _ in range(12)),
        ((), (1, 1, 1)),
        ((), (170, 160, 150)),
        ((3,), (70, 9, 27)),
    ]:
        left = random.normal(size=(rows, inner))
        right = random.normal(size=(*stack, inner, columns)).astype(dtype)
        room = np.full((*stack, rows, columns + 1), 7, dtype)
        matrix_product(left, right, room[..., :-1])()
        assert np.allclose(room[..., :-1], left @ right, 0, 1e3 * np.finfo(dtype).eps)
        assert (room[..., -1] == 7).all()


@numba.njit
def _total(scale, pair, out):
    copy = np.zeros(pair[1])
    copy[:3] = scale * pair[0][:, 1]
    out[0] = copy.sum()


def test_a_routine_gets_numbers_tuples_and_views():
    matrix, out = np.arange(6.0).reshape(3, 2), np.zeros(1)
    run_tasks(routine(_total, 0.5, (matrix[::-1], 3), out))
    assert out == 4.5
    with pytest.raises(MemoryError):
        run_tasks(routine(_total, 0.5, (matrix[::-1], 1 << 58), out))
