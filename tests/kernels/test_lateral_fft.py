import numpy as np
import pytest

from seisblend.kernels.complex_lanes import pack, unpack
from seisblend.kernels.lanes import LANES
from seisblend.kernels.lateral_fft import filter_wavenumbers, plan_for


@pytest.mark.parametrize("length", [4, 8, 12, 24, 36, 64, 72, 128, 288, 384, 576, 2048])
def test_filter_equals_numpys_fft(length):
    field, response = np.random.default_rng(0).standard_normal((2, length, 2 * LANES)).view(complex)
    plan, rows = plan_for(length), pack(field)
    filter_wavenumbers(rows, pack(response[plan.order] / length), plan)
    expected = np.fft.ifft(response * np.fft.fft(field, axis=0), axis=0)
    np.testing.assert_allclose(unpack(rows), expected, atol=1e-5)


def test_lengths_are_long_enough_and_waste_little():
    for least in range(66, 5000, 7):
        assert least <= len(plan_for(least).order) <= least * 4 / 3
