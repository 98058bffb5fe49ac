import numba
import numpy as np

from seisblend.kernels import turns
from seisblend.kernels.steps import mix
from seisblend.parallel import limit_threads, parallel_map


def test_a_kernel_leaves_with_the_turn():
    turns.in_python.value = 0
    mix(1.5, np.ones(4), -0.5, np.zeros(4))
    assert turns.in_python.value == 1


def test_a_turn_that_is_never_ended_holds_nobody_up():
    turns.in_python.value = 1
    assert numba.njit(lambda: turns.await_turn() is None)()


def test_more_threads_than_cores_all_finish():
    def count(_):
        total = np.zeros(100)
        for step in range(200):
            mix(2.0, np.full(100, step / 2), -1.0, total)
        return total

    with limit_threads(8):
        totals = parallel_map(count, range(16))
    np.testing.assert_array_equal(totals, np.full((16, 100), 100))
