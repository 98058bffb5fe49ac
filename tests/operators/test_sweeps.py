import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending
from seisblend.operators.sweeps import Sweeps, correlate
from seisblend.synthetic import linear_sweep

seeds = st.integers(0, 10**6)


@given(seeds, st.integers(2, 40))
def test_correlation_is_numpys(seed, length):
    rng = np.random.default_rng(seed)
    trace, sweep = rng.standard_normal(90), rng.standard_normal(length)
    expected = np.correlate(np.pad(trace, (0, length - 1)), sweep, "valid")
    np.testing.assert_allclose(correlate(trace[None], sweep)[0], expected, atol=1e-10)


@given(seeds, st.integers(0, 30), st.integers(1, 50), st.booleans())
def test_a_window_around_the_firings_is_a_blending_of_earlier_times(dot_test, seed, before, after, signed):
    rng = np.random.default_rng(seed)
    times, again = rng.uniform(0, 100, (2, 2, 3))
    same = {"start": 0, "n_record": 150, "signatures": rng.standard_normal((2, 3, 7)) if signed else None}
    plain = Blending(times, 20, 1.0, repeats=again, **same)
    plain.adjoint(np.ones(150))  # what it has cached must not carry over
    found = plain.windowed(before, after)
    expected = Blending(times - before, before + after, 1.0, repeats=again - before, **same)
    shots = rng.standard_normal(expected.model_shape)
    np.testing.assert_allclose(found.forward(shots), expected.forward(shots), atol=1e-9)
    np.testing.assert_allclose(found.weights(), expected.weights(), rtol=1e-5)
    dot_test(found)


def test_sweeps_that_differ_give_each_shot_its_own_autocorrelation(dot_test):
    rng = np.random.default_rng(0)
    pilots, earth = rng.standard_normal((3, 12)), rng.standard_normal((3, 30))
    sweeps, plain = Sweeps.of(pilots, (3,)), Blending([0, 9, 25], 30, 1.0, n_record=70)
    record = np.zeros(70)
    for first, pilot, response in zip([0, 9, 25], pilots, earth, strict=True):
        record[first : first + 41] += np.convolve(pilot, response)
    blending, (scaled, _) = sweeps.blending(plain), sweeps.record(record, None, plain)
    solution = earth * (scaled[0] / record[0]) ** 2
    np.testing.assert_allclose(blending.forward(solution), scaled, atol=1e-9)
    expected = [np.correlate(np.convolve(p, e), p, "valid") for p, e in zip(pilots, earth, strict=True)]
    np.testing.assert_allclose(blending.correlated(solution), expected, atol=1e-9)
    dot_test(blending)


def test_the_interference_of_like_and_unlike_sweeps_is_that_of_random_shots():
    rng, up = np.random.default_rng(0), linear_sweep(0.02, 0.45, 200, 1.0)
    plain = Blending([0, 64, 160, 192], 96, 1.0, amplitudes=[1, 2, 1, 1], n_record=600)
    blending = Sweeps.of([up, -up, up[::-1], up], (4,)).blending(plain)
    others = np.zeros((4, 96))
    for shot in range(4):
        noise = rng.standard_normal((300, 4, 96)) * (np.arange(4) != shot)[:, None]
        others[shot] = np.mean(blending.adjoint(blending.forward(noise))[:, shot] ** 2, axis=0)
    alone = rng.standard_normal((300, 4, 96)) * (np.arange(4) == 0)[:, None]
    own = np.mean(blending.adjoint(blending.forward(alone))[:, 0] ** 2)
    found = blending.interference(np.full((4, 13), own, np.float32), 8)
    expected = others.reshape(4, 3, 32).mean(axis=-1) / plain.amplitudes[:, None] ** 4
    np.testing.assert_allclose(
        found[:, :12].reshape(4, 3, 4).mean(axis=-1), expected, rtol=0.3, atol=0.2 * own
    )


def test_equal_sweeps_count_as_one_and_lose_their_padding():
    sweeps = Sweeps.of(np.tile([0, 1, -2, 1, 0, 0], (4, 1)), (4,))
    assert (sweeps.shared, sweeps.tail) == (True, 3)


@pytest.mark.parametrize(("gap", "lost"), [(slice(500, 501), []), (slice(500, 600), range(303, 598))])
def test_a_gap_spoils_the_samples_that_would_have_been_correlated_from_it(gap, lost):
    live = np.ones(1000, bool)
    live[gap] = False
    blending = Blending([0, 400], 400, 1.0, n_record=1000)
    _, left = Sweeps.of(np.r_[np.ones(199), 0.9], (2,)).record(live * 1.0, live, blending)
    assert len(set(np.flatnonzero(~left)) ^ set(lost)) <= 2  # one at either end lies on the limit
