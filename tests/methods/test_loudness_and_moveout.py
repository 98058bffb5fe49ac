import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import gaussian_filter

from seisblend import Blending
from seisblend.filters.smoothing import blurred
from seisblend.kernels.envelope import node_power
from seisblend.methods import Problem
from seisblend.methods.fourier.geometry.moveout import find_moveout
from seisblend.methods.weights.loudness import find_loudness
from seisblend.synthetic import ricker


@given(st.integers(1, 40), st.integers(1, 9), st.integers(-50, 70))
def test_node_power_is_the_mean_under_triangles(n_samples, block, start):
    series = np.random.default_rng(0).standard_normal(60, np.float32)
    power = np.empty((1, (n_samples - 1) // block + 2), np.float32)
    node_power(series, np.array([start]), n_samples, block, power)
    squares = np.pad(series, 200)[200 + start :][:n_samples] ** 2
    triangles = np.maximum(1 - np.abs(np.arange(n_samples) / block - np.arange(power.size)[:, None]), 0)
    covered = triangles.any(axis=1)
    np.testing.assert_allclose(
        power[0, covered], (triangles @ squares)[covered] / triangles[covered].sum(1), atol=1e-4
    )


@given(st.lists(st.tuples(st.integers(2, 20), st.sampled_from([0, 0.8, 2.0, 6.0])), min_size=1, max_size=3))
def test_blurring_matches_scipy(axes):
    shape, widths = zip(*axes, strict=True)
    values = np.random.default_rng(0).standard_normal(shape)
    np.testing.assert_allclose(
        blurred(values, widths), gaussian_filter(values, widths, mode="constant", truncate=2.5), atol=1e-5
    )


@pytest.mark.parametrize("options", [{}, {"amplitudes": np.tile([1, -3], 60)}, {"start": -0.5021}])
def test_the_loudness_of_incoherent_shots_is_found_under_40_db_of_interference(options):
    rng, decay = np.random.default_rng(0), 10 ** (-4 * np.arange(400) / 400)
    blending = Blending(0.8 * np.arange(120) + rng.uniform(0, 0.5, 120), 400, 0.004, **options)
    record = blending.blend(decay * rng.standard_normal((120, 400)))
    found = find_loudness(Problem(record, blending, blending.weights(), None, None), 16)[0]
    error = 10 * np.log10(found[:, :15] / decay[:240:16] ** 2)
    assert np.median(np.abs(error)) < 2


def hyperbolas(velocity, distance):
    time = np.arange(600) * 0.004
    apexes = np.random.default_rng(0).uniform(0.2, 2.2, 25)
    return sum(ricker(time - np.hypot(t, distance / velocity)[..., None], 25) for t in apexes).astype("f")


@pytest.mark.parametrize("velocity", [1000, 1550, 2900])
def test_the_velocity_of_scattered_shots_is_found(velocity):
    xy = 40 * (
        np.moveaxis(np.indices((20, 20)), 0, -1)
        - 8
        + np.random.default_rng(0).uniform(-0.5, 0.5, (20, 20, 2))
    )
    distance = np.linalg.norm(xy, axis=-1).astype("f")
    found = find_moveout(hyperbolas(velocity, distance), distance, np.ones((20, 20), bool), 32, 0.004)
    assert np.median(1 / found[1]) == pytest.approx(velocity, rel=0.1)


@pytest.mark.parametrize("kind", ["noise", "flat", "one offset"])
def test_no_velocity_is_made_up(kind):
    distance = np.abs(25 * np.arange(-40, 40, dtype="f")) if kind != "one offset" else np.full(80, 500, "f")
    noise = np.random.default_rng(0).standard_normal((80, 600), "f")
    gather = noise if kind == "noise" else hyperbolas(1e9, distance) + 0.01 * noise
    assert find_moveout(gather, distance, np.ones(80, bool), 32, 0.004) is None


def test_the_loudness_goes_on_through_times_that_few_shots_recorded():
    rng, sample = np.random.default_rng(0), np.arange(800)
    decay = (sample > 24) * (10 ** (-sample / 400) + 30 * (sample < 60))
    times = 1.6 * np.arange(150) + rng.uniform(-0.16, 0.16, 150)
    blending = Blending(times, 800, 0.004)
    live = blending.blend(np.tile(sample < 320, (150, 1)).astype(np.float32)) > 0.5
    record = blending.blend(decay * rng.standard_normal((150, 800))) * live
    found = find_loudness(Problem(record, blending, blending.weights() * live, None, None), 16)[0]
    error = 10 * np.log10(np.median(found[:, 21:26], axis=0) / decay[336:416:16] ** 2)
    assert error.min() > -6
