import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError
from seisblend.operators.sorting import MidpointOffset


@given(st.integers(1, 9), st.integers(1, 9), st.sampled_from(["fixed", "streamer"]))
def test_the_adjoint_sorts_back(dot_test, n_receivers, n_shots, spread):
    sorting = MidpointOffset(n_receivers, n_shots, 3, spread=spread)
    line = np.random.default_rng(0).standard_normal(sorting.model_shape)
    np.testing.assert_array_equal(sorting.adjoint(sorting.forward(line)), line)
    dot_test(sorting)


@pytest.mark.parametrize("spread", ["fixed", "streamer"])
def test_rows_share_an_offset_and_columns_a_midpoint(spread):
    channel, source = np.indices((6, 8))
    receiver = channel if spread == "fixed" else source - channel
    headers = np.stack([receiver - source, (receiver + source) / 2], axis=-1)
    sorting = MidpointOffset(6, 8, 2, spread=spread)
    cells = np.where(sorting.layout[..., None] < 0, np.nan, sorting.forward(headers))
    offsets, midpoints = cells[..., 0], cells[..., 1]
    assert (np.nanmax(offsets, axis=1) == np.nanmin(offsets, axis=1)).all()
    assert (np.nanmax(midpoints, axis=0) - np.nanmin(midpoints, axis=0) <= 0.5).all()


def test_an_unknown_spread_is_refused():
    with pytest.raises(InputError, match="'fixed' or 'streamer'"):
        MidpointOffset(4, 4, 4, spread="split")
