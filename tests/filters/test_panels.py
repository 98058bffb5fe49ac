import numpy as np
import pytest

from seisblend import InputError, quality
from seisblend.filters.panels import Hyperbolas, Wavelet, scan_velocities
from seisblend.filters.radon import radon_filter, radon_maker
from seisblend.filters.stolt import stolt_filter, stolt_maker
from seisblend.operators.stolt import StoltTransform
from seisblend.synthetic import ricker

DT, SPACING = 0.004, 15.0
X, T = np.arange(32)[:, None] * SPACING, np.arange(128) * DT
CLEAN = (
    ricker(T - np.hypot(0.15, (X - 240) / 1500), 25) - ricker(T - np.hypot(0.33, (X - 150) / 1500), 25)
).astype(np.float32)
NOISY = CLEAN + 2 * ricker(T - np.random.default_rng(0).uniform(0, 0.5, (32, 1)), 25).astype(np.float32)
QUICK = {"velocities": [1500], "iterations": 8}
each_filter = pytest.mark.parametrize("denoise", [stolt_filter, radon_filter])


@each_filter
def test_the_robust_misfit_removes_bursts_and_least_squares_does_not(denoise):
    robust, plain = (quality(CLEAN, denoise(NOISY, DT, SPACING, p=p, **QUICK)) for p in (1, 2))
    assert quality(CLEAN, NOISY) < 0
    assert robust > max(15, plain + 5)


@each_filter
def test_missing_traces_are_rebuilt(denoise):
    live = np.arange(32) % 5 != 2
    zeroed = denoise(CLEAN * live[:, None], DT, SPACING, **QUICK)
    flagged = denoise(np.where(live[:, None], CLEAN, 99), DT, SPACING, live=live, **QUICK)
    assert quality(CLEAN[~live], zeroed[~live]) > 15
    np.testing.assert_array_equal(zeroed, flagged)


@pytest.mark.parametrize("unit", [2.0**-80, 2.0**80])
def test_the_unit_does_not_matter(unit):
    scaled = stolt_filter(NOISY * unit, DT, SPACING, iterations=2)
    assert scaled.dtype == np.float32
    np.testing.assert_array_equal(scaled / unit, stolt_filter(NOISY, DT, SPACING, iterations=2))


@pytest.mark.parametrize("make", [stolt_maker(padding=True), radon_maker(apex_step=1)])
def test_the_scan_finds_the_velocity_under_noise(make):
    found = scan_velocities(make, NOISY, DT, (SPACING,), Wavelet.of(NOISY, DT))
    assert min(abs(velocity / 1500 - 1) for velocity in found) < 0.08


def test_the_scan_gives_flat_events_one_dipping_panel_too():
    flat = np.tile(CLEAN[0], (32, 1))
    found = scan_velocities(stolt_maker(padding=True), flat, DT, (SPACING,), Wavelet.of(flat, DT))
    assert found[0] < 3500 and found[-1] > 20000


def test_hyperbolas_adjoint(dot_test):
    transform = StoltTransform(CLEAN.shape, DT, [SPACING], [1500, 5000])
    dot_test(Hyperbolas(transform, Wavelet.of(CLEAN, DT), (2, *CLEAN.shape)))


def test_fewer_apexes_and_no_padding_still_denoise():
    assert quality(CLEAN, radon_filter(NOISY, DT, SPACING, apex_step=2, **QUICK)) > 12
    assert quality(CLEAN, stolt_filter(NOISY, DT, SPACING, padding=False, **QUICK)) > 8


@each_filter
@pytest.mark.parametrize("gather", [np.zeros((4, 16)), np.ones((4, 16)), np.eye(1, 9), np.eye(2, 8)])
def test_degenerate_gathers_stay_finite(denoise, gather):
    assert np.isfinite(denoise(gather.astype(np.float32), DT, SPACING, iterations=2)).all()


@each_filter
@pytest.mark.parametrize(
    ("bad", "message"),
    [
        ({"gather": np.ones((40, 3))}, "Put time last"),
        ({"gather": np.full((4, 40), np.nan)}, "NaN"),
        ({"live": [True]}, "live has shape"),
        ({"p": 3}, "1 or 2"),
        ({"dt": 0}, "dt is"),
    ],
)
def test_bad_arguments(denoise, bad, message):
    with pytest.raises(InputError, match=message):
        denoise(**{"gather": CLEAN, "dt": DT, "spacing": SPACING} | bad)


def test_radon_refuses_a_grid():
    with pytest.raises(InputError, match="use stolt_filter"):
        radon_filter(np.ones((4, 4, 40)), DT, SPACING)
