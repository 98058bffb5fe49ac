import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisblend.operators.windows import Windows, sine_taper, steep_taper

axis = st.tuples(st.integers(1, 20), st.sampled_from([None, 2, 6, 16]), st.integers(0, 20))


@given(st.lists(axis, min_size=1, max_size=3), st.booleans(), st.sampled_from([sine_taper, steep_taper]))
def test_windows_merge_to_the_array_and_have_an_adjoint(dot_test, axes, taper, profile):
    shape, size, shift = zip(*axes, strict=True)
    windows = Windows(shape, size, shift=shift, taper=taper, profile=profile)
    array = np.random.default_rng(0).standard_normal(shape)
    np.testing.assert_allclose(windows.merge(windows.forward(array)), array, atol=1e-12)
    dot_test(windows, np.float64, 1e-10)
