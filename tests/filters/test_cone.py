import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError, quality
from seisblend.filters.cone import Cone, cone_filter

DT = 0.004


def plane_wave(frequency, kx, ky):
    """Periodic on 20 × 20 traces at 10 m and 250 samples; wavenumbers in cycles a kilometre."""
    x, y, t = np.ogrid[0:0.2:0.01, 0:0.2:0.01, 0:1:DT]
    return np.cos(2 * np.pi * (frequency * t - kx * x - ky * y))


def test_the_3d_cone_is_round():
    """At 30 Hz and 1500 m/s it ends at 20 cycles a kilometre: each axis alone would pass (20, 20)."""
    inside = plane_wave(30, 20, 0) + plane_wave(30, -10, 15)
    outside = plane_wave(30, 20, 20) + plane_wave(30, 0, -30) + plane_wave(90, 0, 0) + plane_wave(2, 0, 0)
    kept = cone_filter(inside + outside, DT, 10, velocity=1500, band=(5, 80))
    np.testing.assert_allclose(kept, inside, atol=1e-9)


def test_each_axis_has_its_spacing():
    wave = plane_wave(30, 30, 0)
    assert quality(wave, cone_filter(wave, DT, (20, 10), velocity=1500)) > 100
    assert np.abs(cone_filter(wave, DT, (10, 20), velocity=1500)).max() < 1e-9


def test_the_threshold_acts_after_the_cone():
    wave = plane_wave(30, 10, 0)[:, 0]
    kept = cone_filter(wave + plane_wave(30, 40, 0)[:, 0], DT, 10, velocity=1500, threshold=0.5)
    np.testing.assert_allclose(kept, wave * (np.abs(wave) > 0.5), atol=1e-9)


@pytest.mark.parametrize("velocity", [1500, 4000, 12000])
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_the_fit_finds_the_cone_under_noise(velocity, unit):
    signal, noise = np.random.default_rng(0).standard_normal((2, 96, 256))
    signal = cone_filter(signal, DT, 10, velocity=velocity, band=(10, 60))
    noisy = (signal / signal.std() + noise) * unit
    assert Cone.fit(noisy.astype(np.float32), DT, {-2: 10}).velocity == pytest.approx(velocity, rel=0.15)


@given(st.lists(st.integers(1, 9), min_size=2, max_size=3), st.sampled_from([0, 1]))
def test_any_shape_gives_a_finite_gather_of_no_more_energy(shape, size):
    gather = size * np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
    kept = cone_filter(gather, DT, 10)
    assert (kept.shape, kept.dtype) == (gather.shape, np.float32)
    assert np.sum(kept**2) <= 1.0001 * np.sum(gather**2)


@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"gather": np.ones(9)}, "gather has shape"),
        ({"spacing": (1, 2)}, "spacing is"),
        ({"spacing": None}, "spacing is None"),
        ({"band": (80, 5)}, "band is"),
        ({"band": (200, 300)}, "holds none"),
        ({"velocity": 0}, "velocity is"),
        ({"threshold": -1}, "threshold is"),
    ],
)
def test_bad_arguments(bad, message):
    with pytest.raises(InputError, match=message):
        cone_filter(**{"gather": np.ones((9, 20)), "dt": DT, "spacing": 10} | bad)
