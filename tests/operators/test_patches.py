import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from seisblend.operators.patches import Patches
from seisblend.operators.sorting import MidpointOffset

axes = st.lists(
    st.tuples(st.integers(1, 12), st.none() | st.integers(2, 9), st.integers(0, 20)), min_size=1, max_size=3
)


@given(axes)
def test_merge_undoes_forward_and_the_adjoint_is_exact(dot_test, axes):
    shape, size, shift = zip(*axes, strict=True)
    patches = Patches(shape, size, shift=shift)
    slices = np.random.default_rng(0).standard_normal((2, *shape), np.float32)
    np.testing.assert_allclose(patches.merge(patches.forward(slices)), slices, rtol=1e-5)
    dot_test(patches)


def test_patches_are_pushed_inside():
    cut = Patches((7,), (4,), shift=(1,)).forward(np.arange(7.0))
    assert cut.tolist() == [[0, 1, 2, 3], [1, 2, 3, 4], [3, 4, 5, 6]]


def test_a_layout_cuts_from_the_sorted_slice(dot_test):
    sorting, line = MidpointOffset(5, 9, 1), np.arange(1, 46, dtype=np.float32).reshape(5, 9)
    whole = Patches(line.shape, (None, None), layout=sorting.layout)
    np.testing.assert_array_equal(whole.forward(line)[0], sorting.forward(line[..., None])[..., 0])
    small = Patches(line.shape, (4, 2), layout=sorting.layout)
    np.testing.assert_allclose(small.merge(small.forward(line)), line, rtol=1e-5)
    dot_test(small)
