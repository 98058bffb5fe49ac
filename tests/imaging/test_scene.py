import numpy as np
import pytest

from seisblend import InputError, SeisblendWarning, imaging
from seisblend.imaging.wavelet import dominant_frequency
from tests.imaging import analytic

pytestmark = pytest.mark.filterwarnings("error")


def velocity_with(value):
    velocity = np.full((40, 20), 2000.0)
    velocity[7, 3] = value
    return velocity


def scene(**changes):
    usual = {"velocity": velocity_with(2000), "spacing": 10, "sources": [100], "receivers": [0, 390]}
    return imaging.Scene(**(usual | {"wavelet": imaging.ricker(20)} | changes))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        *[
            ({"velocity": velocity_with(bad)}, r"at cell \(x, z\) = \(7, 3\)")
            for bad in (0, -2e3, np.nan, np.inf, 2)
        ],
        ({"velocity": velocity_with(2000) / 1000}, "looks like km/s"),
        ({"velocity": np.full(40, 2000)}, r"shape \(40,\)"),
        ({"velocity": velocity_with(2000).T}, r"axes are \(x, z\)"),
        ({"spacing": 0}, "spacing is 0"),
        ({"spacing": (1, 2, 3)}, "one value"),
        ({"sources": [-5]}, "1 of 1 source positions lie outside"),
        ({"receivers": [[10, 0], [10, 200]]}, "x = 10 m, z = 200 m"),
        ({"receivers": [np.nan]}, "NaN"),
        ({"receivers": []}, "receivers has shape"),
        ({"receivers": np.ones((3, 4, 2))}, "3 spreads for 1 sources"),
        ({"sources": np.ones((4, 3))}, "sources has shape"),
        ({"band": (30, 10)}, "in that order"),
        ({"band": (90, 100)}, "next to nothing of the wavelet"),
        ({"spacing": 80}, "too coarse for the band"),
        ({"wavelet": [0, 1, 0]}, "wavelet is a list"),
        ({"extrapolator": "rtm"}, "split-step, phase-shift"),
    ],
)
def test_bad_input_is_refused(changes, message):
    with pytest.raises(InputError, match=message):
        scene(**changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spacing": (25, 5)}, "too coarse for the band"),
        ({"spacing": (10, 17)}, "too coarse for the band"),
        ({"velocity": velocity_with(12000)}, "ft/s"),
        ({"velocity": velocity_with(2300), "extrapolator": "phase-shift"}, "15% along x at z = 30 m"),
    ],
)
def test_doubtful_input_is_warned_of(changes, message):
    with pytest.warns(SeisblendWarning, match=message):
        scene(**changes)


def test_a_lower_band_cures_a_coarse_grid():
    assert scene(spacing=25, band=(0, 20)).dominant_frequency < 20


def test_the_band_ends_where_the_wavelets_samples_do():
    assert scene(wavelet=imaging.Wavelet([-1, 2, -1], 0.02), band=(0, 80)).band == (0, 25)


def test_positions_may_lie_on_the_far_corner():
    where = scene(sources=[[390, 190]], receivers=[[390.05, 190.05]])
    assert imaging.Born(where, 50, 0.004).model(np.ones((40, 20))).any()


@pytest.mark.parametrize("samples", [[], [0, 0], [[1, 2], [3, 4]], [1, np.nan]])
def test_a_wavelet_is_one_live_trace(samples):
    with pytest.raises(InputError, match="wavelet"):
        imaging.Wavelet(samples, 0.004)


def test_the_data_give_their_ricker_frequency():
    shots = analytic.flat_reflector(analytic.scene([300], [200, 400]), 200, 100)
    assert dominant_frequency(shots, analytic.DT) == pytest.approx(analytic.FREQUENCY, rel=0.08)
