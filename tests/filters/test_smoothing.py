import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from seisblend.filters.smoothing import convolved


@given(st.lists(st.integers(1, 40), min_size=1, max_size=3), st.integers(0, 9), st.data())
def test_it_is_scipys_along_any_axis(shape, reach, data):
    rng, axis = np.random.default_rng(0), data.draw(st.integers(0, len(shape) - 1))
    values, taps = rng.standard_normal(shape), rng.standard_normal(2 * reach + 1)
    wanted = ndimage.convolve1d(values, taps + taps[::-1], axis, mode="constant")
    np.testing.assert_allclose(convolved(values, taps + taps[::-1], axis), wanted, atol=1e-4)
