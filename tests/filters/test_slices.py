"""What holds for every filter of frequency slices, and what each is good for."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.papers.cheng_setups import erratic_cube, linear_events
from seisblend import InputError, quality
from seisblend.filters.eigenimage import eigenimage_filter
from seisblend.filters.fk import fk_filter
from seisblend.filters.fx import fx_filter
from seisblend.filters.rpca import rpca_filter
from seisblend.filters.slices import filter_slices
from seisblend.filters.ssa import ssa_filter
from seisblend.kernels.prediction import predict
from seisblend.parallel import limit_threads

CLEAN = linear_events((24, 20), 90, 0.004, [(1, 0.12, 0.002, 0.001), (-0.7, 0.24, -0.002, 0.002)])
SIGMA = float(CLEAN.std())
NOISY = CLEAN + SIGMA * np.random.default_rng(0).standard_normal(CLEAN.shape, np.float32)
FILTERS = {
    "ssa": partial(ssa_filter, rank=2, window=(12, 12, 32)),
    "eigenimage": partial(eigenimage_filter, rank=None, noise=SIGMA),
    "fk": partial(fk_filter, noise=SIGMA, window=(16, 16, 32)),
    "fx": partial(fx_filter, window=(24, 24, 32)),
    "rpca": rpca_filter,
}
each_filter = pytest.mark.parametrize("filter", FILTERS.values(), ids=FILTERS)


@given(st.integers(1, 5), st.integers(1, 70), st.sampled_from([None, 2, 16, 64]), st.integers(0, 9))
def test_slices_return_to_the_gather(n_traces, n_samples, length, seed):
    gather = np.random.default_rng(0).standard_normal((2, n_traces, n_samples))
    doubled = filter_slices(gather, (None, length), lambda slices, _: 2 * slices, 0, seed, growth=1e4)
    np.testing.assert_allclose(doubled, 2 * gather, atol=1e-12)


@pytest.mark.parametrize("length", [None, 16])
def test_the_noise_level_is_that_of_the_slices(length):
    seen = []

    def measure(slices, level):
        seen.extend(np.sqrt(np.mean(np.abs(slices) ** 2, axis=1)) / level)
        return slices

    filter_slices(
        7 * np.random.default_rng(0).standard_normal((200, 400)), (None, length), measure, 7, 0, growth=1
    )
    assert np.median(seen) == pytest.approx(1, abs=0.03)


@each_filter
def test_removes_random_noise_and_leaves_the_input_alone(filter):
    gather = NOISY.copy()
    filtered = filter(gather)
    assert quality(CLEAN, filtered) > 8
    assert filtered.dtype == np.float32
    np.testing.assert_array_equal(gather, NOISY)


@each_filter
def test_labels_are_kept(filter):
    labelled = pytest.importorskip("xarray").DataArray(NOISY, dims=("x", "y", "time"))
    assert filter(labelled).dims == labelled.dims


@each_filter
def test_a_batch_equals_its_gathers_one_by_one(filter):
    batch = np.stack([NOISY, NOISY[::-1], 0 * NOISY])
    np.testing.assert_allclose(filter(batch), [filter(gather) for gather in batch], atol=1e-4)


@each_filter
def test_threads_and_memory_order_do_not_matter(filter):
    with limit_threads(1):
        alone = filter(NOISY)
    with limit_threads(3):
        np.testing.assert_array_equal(filter(np.asfortranarray(NOISY)), alone)


@each_filter
@pytest.mark.parametrize("unit", [2.0**-90, 2.0**90])
def test_the_unit_does_not_matter(filter, unit):
    noise = {"noise": SIGMA * unit} if "noise" in getattr(filter, "keywords", {}) else {}
    np.testing.assert_allclose(filter(NOISY * unit, **noise) / unit, filter(NOISY), atol=1e-5)


@each_filter
@pytest.mark.parametrize(
    ("gather", "options", "message"),
    [
        (np.ones(9), {}, "shape"),
        (np.ones((0, 9, 9)), {}, "shape"),
        (np.ones((9, 9)), {}, "needs 3 axes"),
        (np.full((9, 9, 9), np.nan), {}, "NaN"),
        (NOISY, {"window": 8}, "window is 8"),
        (NOISY, {"window": (8, 0, 8)}, "2 or more"),
        (NOISY, {"window": (8, 8, 7)}, "even"),
        (NOISY, {"seed": -1}, "seed"),
    ],
)
def test_bad_input_is_refused(filter, gather, options, message):
    with pytest.raises(InputError, match=message):
        filter(gather, **options)


def test_linear_events_pass_at_their_rank_and_not_below():
    for filter in (ssa_filter, eigenimage_filter):
        assert quality(CLEAN, filter(CLEAN, 2, window=(None, None, None))) > 80
        assert quality(CLEAN, filter(CLEAN, 1, window=(None, None, None))) < 10


def test_fk_threshold_is_hard():
    x, t = np.indices((16, 32))
    strong, weak = np.cos(2 * np.pi * (x / 8 + t / 8)), 0.1 * np.cos(2 * np.pi * (x / 4 + t / 4))
    np.testing.assert_allclose(fk_filter(strong + weak, 1.0, window=(None, None)), strong, atol=1e-12)


def test_prediction_equals_dense_least_squares():
    x, length, noise = np.random.default_rng(0).standard_normal(28, np.float32).view(np.complex64), 3, 0.5
    lagged = np.lib.stride_tricks.sliding_window_view(x, length + 1)
    before, after = lagged[:, -2::-1], lagged[:, 1:]
    damping = np.sqrt(2 * len(lagged)) * noise * np.eye(length)
    targets = np.concatenate([lagged[:, -1], lagged[:, 0].conj(), np.zeros(length)])
    taps = np.linalg.lstsq(np.vstack([before, after.conj(), damping]), targets)[0]
    gap = np.full(length, np.nan)
    expected = np.nanmean([np.r_[gap, before @ taps], np.r_[after @ taps.conj(), gap]], axis=0)
    predicted = np.zeros((1, len(x)), np.complex64)
    predict(x[None], length, 0.0, noise, predicted)
    np.testing.assert_allclose(predicted[0], expected, atol=1e-5)


def test_rpca_removes_erratic_noise_that_eigenimage_keeps():
    clean, noisy = erratic_cube(-6.7)
    assert quality(clean, rpca_filter(noisy)) > 14.9
    assert quality(clean, eigenimage_filter(noisy, 3)) < 3


@pytest.mark.parametrize("wild", [np.s_[5, 5], np.s_[5], np.s_[::5, ::3]], ids=["one", "row", "many"])
@pytest.mark.parametrize("gain", [10, 1e4])
def test_rpca_fills_dead_traces_and_survives_wild_ones(wild, gain):
    gather = CLEAN * (np.random.default_rng(0).uniform(size=(24, 20, 1)) > 0.2)
    gather[wild] = gain * (NOISY - CLEAN)[wild]
    assert quality(CLEAN, rpca_filter(gather)) > 12  # a whole row cannot be rebuilt, which caps Q at 13.8 dB
