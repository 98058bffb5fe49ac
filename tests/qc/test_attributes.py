import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import convolve2d

from seisblend import Blending
from seisblend.qc import local_similarity
from seisblend.qc.attributes import fold_shares, leakage, time_gain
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


def test_the_time_gain_undoes_the_decay_and_leaves_the_quiet_start_alone():
    edges = np.linspace(0, 6, 61)
    times = (edges[1:] + edges[:-1]) / 2
    gain = time_gain(np.tile(np.where(times < 1, 0, np.exp(-2 * times)), (5, 1)), edges)
    assert gain(np.array([0, 0.6])) == pytest.approx(1)
    assert gain(4.0) / gain(2.0) == pytest.approx(np.exp(2), rel=0.01)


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
    assert view.after[100] == pytest.approx(ricker(np.arange(750) * view.dt - 3, 15), abs=1e-3)
