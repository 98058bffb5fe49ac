import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from seisblend.operators import resampling as module
from seisblend.operators.resampling import BLOCK, REACH, Resampling
from seisblend.parallel import limit_threads

RATIOS = st.integers(BLOCK + 1, 8 * BLOCK).map(Resampling)


def coarse_times(resampling, n):
    return (np.arange(resampling.coarse_length(n)) - REACH) * resampling.ratio


def burst(t, n, cycles):
    return np.exp(-(((t - n / 2) / (n / 7)) ** 2)) * np.cos(2 * np.pi * cycles * t + 0.3)


@given(RATIOS, st.floats(0, 0.65), st.integers(1500, 2500))
def test_a_wave_in_the_band_is_sampled_anew_and_comes_back(resampling, height, n):
    cycles = height / 2 / resampling.ratio
    trace = burst(np.arange(n), n, cycles).astype(np.float32)
    coarse = resampling.down(trace)
    np.testing.assert_allclose(coarse, burst(coarse_times(resampling, n), n, cycles), atol=1e-3)
    np.testing.assert_allclose(resampling.up(coarse, n), trace, atol=2e-3)


@given(RATIOS, st.floats(0, 1))
def test_nothing_is_aliased(resampling, height):
    cycles = np.interp(height, [0, 1], [0.5 / resampling.ratio, 0.5])
    assert np.abs(resampling.down(burst(np.arange(4000), 4000, cycles))).max() < 1e-3


@given(RATIOS, st.integers(1, 700), st.data())
def test_a_sample_at_any_place_keeps_its_weight_and_its_time(resampling, n, data):
    at = data.draw(st.sampled_from([0, n // 2, n - 1]))
    coarse = resampling.ratio * resampling.down(np.float32(np.arange(n) == at))
    assert coarse.sum() == pytest.approx(1, abs=2e-3)
    assert coarse @ (coarse_times(resampling, n) - at) == pytest.approx(0, abs=0.02 * resampling.ratio)


@pytest.mark.parametrize("shape", [(3001,), (2, 9, 333)])
def test_tiles_and_threads_leave_no_seam(monkeypatch, shape):
    resampling, traces = Resampling(77), np.random.default_rng(0).standard_normal(shape, np.float32)
    whole = resampling.down(traces), resampling.up(traces, 2 * shape[-1])
    monkeypatch.setattr(module, "_TILE", 500)
    with limit_threads(3):
        tiled = resampling.down(traces), resampling.up(traces, 2 * shape[-1])
    for one, other in zip(whole, tiled, strict=True):
        np.testing.assert_allclose(one, other, atol=2e-6)


@given(RATIOS, st.lists(st.integers(0, 2999), max_size=4))
def test_reached_is_what_marked_samples_can_change(resampling, places):
    marked = np.isin(np.arange(3000), places)
    changed = resampling.down(marked.astype(np.float32)) != 0
    reached = resampling.reached(marked)
    assert reached[changed].all()
    assert ndimage.binary_dilation(changed, iterations=2)[reached].all()
