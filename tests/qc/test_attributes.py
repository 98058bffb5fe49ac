import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve2d

from seisblend import Blending
from seisblend.qc import local_similarity
from seisblend.qc.attributes import fold_shares, leakage
from seisblend.qc.scores import incoherence, score_gather
from seisblend.qc.views import make_view
from seisblend.synthetic import marine_survey, ricker

SURVEY = marine_survey(n_receivers=1, noise=0)
SIGNAL = SURVEY.shots[0]


def test_local_similarity_is_the_correlation_under_a_triangle():
    a, b = np.random.default_rng(0).standard_normal((2, 30, 60))
    b += a
    window = np.outer(np.convolve([1] * 3, [1] * 3), np.convolve([1] * 5, [1] * 5))
    ab, aa, bb = (convolve2d(product, window, "valid") for product in (a * b, a * a, b * b))
    assert local_similarity(a, b, radius=(3, 5))[2:-2, 4:-4] == pytest.approx(ab / np.sqrt(aa * bb), abs=0.01)


def test_leakage_rises_with_the_signal_that_is_removed():
    blending = Blending(SURVEY.firing_times(), 500, SURVEY.dt)
    crosstalk = blending.pseudo_deblend(blending.blend(SIGNAL)) - SIGNAL
    none, some, much = (leakage((1 - lost) * SIGNAL, crosstalk + lost * SIGNAL) for lost in (0, 0.1, 0.5))
    assert none < 0.1 < some < much
    assert much > 0.6


@pytest.mark.parametrize("dip", [0, 0.003, -0.006])
def test_incoherence_measures_added_noise_whatever_the_dip(dip):
    event = ricker(np.arange(512) * 0.004 - 1 - dip * np.arange(96)[:, None], 20)
    noise = np.random.default_rng(0).standard_normal(event.shape) * event.std() / 3
    assert incoherence(event, (96,)) < 0.01
    assert incoherence(event + noise, (96,)) == pytest.approx(0.1, rel=0.35)


@given(
    st.lists(st.integers(1, 20), min_size=1, max_size=2),
    st.integers(1, 70),
    st.sampled_from([0, 1e-30, 1e30]),
)
def test_scores_are_finite_for_any_shape_and_unit(grid, n_samples, unit):
    shots = np.random.default_rng(0).standard_normal((2, *grid, n_samples), np.float32) * np.float32(unit)
    blending = Blending(np.arange(math.prod(grid)).reshape(grid) * 0.02, n_samples, 0.004)
    scores = score_gather(blending.blend(shots), blending, shots)
    assert all(map(math.isfinite, scores.values()))
    assert 0 <= scores["incoherence"] <= 1
    assert scores["output_rms"] == pytest.approx(np.sqrt(np.mean(shots.astype(float) ** 2)), rel=1e-6, abs=0)


@given(st.lists(st.integers(0, 300), min_size=1, max_size=20))
def test_fold_shares_count_the_fold_of_each_sample(onsets):
    blending = Blending(np.array(onsets) * 0.004, 50, 0.004)
    assert fold_shares(blending) == pytest.approx(
        np.bincount(blending.fold().astype(int)) / blending.n_record
    )


def test_a_large_gather_is_cut_to_its_strongest_traces_and_keeps_its_times():
    gather = np.zeros((1000, 3000), np.float32)
    gather[700:900] = ricker(np.arange(3000) * 0.002 - 3, 15)
    numbers, xy = np.arange(1000), np.arange(1000)[:, None] * (3.0, 4.0)
    view = make_view("", gather, gather, dt=0.002, delay=0, label="", numbers=numbers, xy=xy, n_traces=1000)
    view = view.resampled()
    assert view.after.size <= 240_000
    assert set(range(700, 900)) <= set(view.numbers)
    assert view.spacing == 5
    assert view.after[100] == pytest.approx(ricker(np.arange(1000) * view.dt - 3, 15), abs=1e-3)
