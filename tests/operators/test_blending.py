from unittest import mock

import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending, InputError, parallel, quality
from seisblend.parallel import limit_threads
from seisblend.synthetic import ricker

DT = 0.004


def noise(*shape, seed=0, dtype=np.float64):
    return np.random.default_rng(seed).standard_normal(shape).astype(dtype)


@st.composite
def blendings(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    shape = draw(st.sampled_from([(1,), (7,), (3, 4), (2, 3, 3)]))
    times = rng.uniform(0, 0.5, shape)
    if draw(st.booleans()):
        times = np.round(times / DT) * DT
    times.flat[1:][rng.random(times.size - 1) < 0.2] = np.nan
    if times.size > 1 and draw(st.booleans()):
        times.flat[-1] = np.nan
    options = {
        "amplitudes": rng.uniform(0.5, 2, shape) * rng.choice([-1, 1], shape),
        "signatures": rng.standard_normal((*shape, 5)),
        "repeats": rng.uniform(0, 0.5, (1, *shape)),
        "start": draw(st.sampled_from([-0.1, 0.0])),
        "n_record": 160,
    }
    chosen = {name: value for name, value in options.items() if draw(st.booleans())}
    return Blending(times, draw(st.integers(1, 40)), DT, source_axis=len(shape) == 3, **chosen)


@given(blendings())
def test_adjoint_is_exact(dot_test, blending):
    dot_test(blending, np.float64, 1e-10)
    dot_test(blending)


@given(blendings(), st.sampled_from([1, 30, 200]))
def test_work_that_is_cut_into_tasks_gives_the_same_on_any_threads(blending, task_size):
    shots = noise(2, *blending.model_shape, dtype=np.float32)
    record = noise(2, blending.n_record, dtype=np.float32)
    claims = 0.1 + noise(2, *blending.times.shape, blending.n_samples // 4 + 2, dtype=np.float32) ** 2

    def results(threads):
        shares, fresh = np.zeros_like(shots), blending.lengthened(blending.n_record)  # one keeps its cuts
        with limit_threads(threads):
            fresh.add_shares(record, claims, 4, shares)
            return np.concatenate([fresh.forward(shots), fresh.adjoint(record), shares], axis=None)

    whole = results(1)
    with mock.patch.object(parallel, "_VALUES_A_TASK", task_size):
        np.testing.assert_array_equal(results(1), results(2))
        np.testing.assert_allclose(results(2), whole, atol=1e-5)


@given(blendings())
def test_weights_make_a_stable_step(blending):
    matrix = blending.forward(np.eye(np.prod(blending.model_shape)).reshape(-1, *blending.model_shape))
    assert np.linalg.norm(matrix * np.sqrt(blending.weights()), 2) ** 2 < 1.3


@given(blendings())
def test_widening_adds_only_unfired_shots(blending):
    wide = blending.widened(tuple(n + 2 for n in blending.grid_shape))
    shots = noise(*wide.model_shape)
    inside = tuple(slice(n) for n in blending.model_shape)
    np.testing.assert_allclose(wide.forward(shots), blending.forward(shots[inside]), atol=1e-12)


def test_everything_at_once_matches_a_plain_sum():
    onsets, repeats, gains = [5, 0, None, 12], [30, None, 21, None], [1, -2, 0.5, 3]
    shots, sweeps = noise(4, 20), noise(4, 6, seed=1)
    seconds = np.array([onsets, repeats], float) * DT + 100
    blending = Blending(seconds[0], 20, DT, amplitudes=gains, signatures=sweeps, repeats=seconds[1:])
    expected = np.zeros(55)
    for k, onset in [*enumerate(onsets), *enumerate(repeats)]:
        if onset is not None:
            expected[onset : onset + 25] += gains[k] * np.convolve(shots[k], sweeps[k])
    np.testing.assert_allclose(blending.blend(shots), expected, atol=1e-12)


@pytest.mark.parametrize("fraction", [0.01, 0.25, 0.5, 0.93])
@pytest.mark.parametrize("share_of_nyquist", [0.1, 0.5, 0.76])
def test_times_between_samples_match_an_analytic_wavelet(fraction, share_of_nyquist):
    def wavelet(sample):
        return np.exp(-(((sample - 300) / 60) ** 2)) * np.cos(np.pi * share_of_nyquist * sample)

    blending = Blending([(7 + fraction) * DT], 600, DT, start=0)
    record = blending.blend(wavelet(np.arange(600))[None].astype(np.float32))
    assert quality(wavelet(np.arange(len(record)) - 7 - fraction), record) > 60


def test_a_large_clock_loses_nothing():
    times = np.array([0, 0.404, 0.9, 1.3371])
    shots = np.tile(ricker(np.arange(200) * DT - 0.3, 30), (4, 1))
    near, far = Blending(times, 200, DT), Blending(times + 1e9, 200, DT)
    np.testing.assert_array_equal(far.firings.position[:3], [0, 101, 225])
    assert quality(near.blend(shots), far.blend(shots)) > 90


def test_agrees_with_pylops_continuous_blending():
    times = np.array([0, 31, 77, 90, 160]) * 0.25
    shots = noise(3, 5, 64)
    theirs = pylops.waveeqprocessing.BlendingContinuous(64, 3, 5, 0.25, times) @ shots.transpose(1, 0, 2)
    ours = Blending(times, 64, 0.25).blend(shots)
    np.testing.assert_allclose(ours, theirs[:, : ours.shape[1]], atol=1e-9)


def test_agrees_with_pylops_group_blending_between_samples():
    delays = np.random.default_rng(0).uniform(0, 0.1, (2, 3))  # (shot in group, group)
    shots = ricker(np.arange(128) * DT - np.linspace(0.1, 0.25, 6)[:, None], 20)
    operator = pylops.waveeqprocessing.BlendingGroup(128, 1, 6, DT, delays, group_size=2, n_groups=3)
    times = (delays + np.arange(3) * 256 * DT).T.ravel()
    ours = Blending(times, 128, DT, start=0, n_record=3 * 256).blend(shots).reshape(3, 256)
    assert quality((operator @ shots[:, None])[:, 0], ours[:, :128]) > 60


def test_fold_counts_live_shots_and_weights_project():
    blending = Blending(np.array([0, 2, 3, 9]) * DT, 4, DT)
    np.testing.assert_array_equal(blending.fold(), [1, 1, 2, 3, 2, 2, 1, 0, 0, 1, 1, 1, 1])
    record = blending.blend(noise(4, 4))
    np.testing.assert_allclose(
        blending.blend(blending.adjoint(record * blending.weights())), record, rtol=1e-6
    )


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_precision_is_kept_and_inputs_are_not_changed(dtype):
    times, shots = np.array([0.0, 0.013]), noise(2, 2, 30, dtype=dtype)
    shots.flags.writeable = False
    blending = Blending(times, 30, DT)
    record = blending.blend(shots)
    times[1] = 5
    assert record.dtype == blending.pseudo_deblend(record).dtype == dtype
    assert blending.times[1] == 0.013


def test_converts_to_scipy_and_pylops():
    blending, shots = Blending([0, 0.05, 0.11], 40, DT), noise(3, 40)
    np.testing.assert_array_equal(blending.to_scipy() @ shots.ravel(), blending.blend(shots))
    np.testing.assert_array_equal(blending.to_pylops() @ shots, blending.blend(shots))
    assert pylops.utils.dottest(blending.to_pylops())


@pytest.mark.parametrize(
    ("arguments", "options", "words"),
    [
        (([0, 1], 10, 0), {}, "dt is 0"),
        (([0, 1], 10, -DT), {}, "dt is -0.004"),
        (([0, 1], 10, np.nan), {}, "dt is nan"),
        (([0, 1], 2.5, DT), {}, "n_samples is 2.5"),
        (([], 10, DT), {}, "no fired shot"),
        (([np.nan], 10, DT), {}, "no fired shot"),
        (([0, np.inf], 10, DT), {}, "shot 1 is infinite"),
        ((["a"], 10, DT), {}, "real numbers"),
        ((np.zeros((2, 2, 2)), 10, DT), {}, "source_axis"),
        (([0, 3.2e7], 10, DT), {}, "mistyped time"),
        (([0, 1], 10, DT), {"amplitudes": [1, 2, 3]}, "one for each shot"),
    ],
)
def test_bad_arguments_are_named(arguments, options, words):
    with pytest.raises(InputError, match=words):
        Blending(*arguments, **options)


def test_bad_samples_are_named():
    blending, shots = Blending([0, 1], 10, DT), np.zeros((2, 10))
    with pytest.raises(InputError, match=r"shape \(10, 2\)"):
        blending.blend(shots.T)
    shots[1, 3] = np.nan
    with pytest.raises(InputError, match=r"index \(1, 3\)"):
        blending.blend(shots)


@pytest.mark.parametrize("options", [{}, {"start": 0.032, "n_record": 150}, {"amplitudes": np.arange(1, 13)}])
def test_shares_are_the_weighted_projection_on_the_record(options):
    """Against the dense V Bᴴ (B V Bᴴ)⁺, with variances that are linear between nodes."""
    rng = np.random.default_rng(0)
    blending = Blending(rng.integers(0, 160, 12) * 0.004, 30, 0.004, **options)
    claims = (10 ** rng.uniform(-3, 0, (2, 12, 5))).astype(np.float32)
    residual, shots = (
        rng.standard_normal((2, blending.n_record), np.float32),
        np.zeros((2, 12, 30), np.float32),
    )
    blending.add_shares(residual, claims, 8, shots)
    dense = blending.to_scipy() @ np.eye(12 * 30)
    for own, nodes, found in zip(residual, claims, shots, strict=True):
        weighted = dense * np.ravel([np.interp(np.arange(30) / 8, np.arange(5), row) for row in nodes])
        wanted = weighted.T @ np.linalg.pinv(dense @ weighted.T) @ own
        np.testing.assert_allclose(found.ravel(), wanted, atol=1e-4)


@given(st.integers(1, 200), st.floats(0.1, 6), st.integers(0, 9))
def test_shares_follow_the_variances_along_a_record_of_many_traces(n_samples, pace, seed):
    rng = np.random.default_rng(seed)
    blending = Blending(np.rint(rng.uniform(0, 80 * pace * n_samples, 80)) * 0.004, n_samples, 0.004)
    levels, residual = 10 ** rng.uniform(-3, 0, (80, 1)), rng.standard_normal(blending.n_record, np.float32)
    shots, variances = np.zeros((80, n_samples), np.float32), levels * np.ones(n_samples)
    blending.add_shares(residual, np.float32(levels * np.ones(n_samples // 8 + 2)), 8, shots)
    wanted = variances * blending.adjoint(residual) / blending.adjoint(blending.forward(variances))
    np.testing.assert_allclose(shots, wanted, atol=1e-4)


@pytest.mark.parametrize("repeats", [None, [[np.nan, 0.9, np.nan, np.nan, 1.3]]])
def test_leaving_out_unfired_shots_changes_no_record(repeats):
    rng, fired = np.random.default_rng(0), np.array([0, 1, 4])
    times = np.array([0.1013, 0.3, np.nan, np.nan, 0.2])
    options = {
        "amplitudes": rng.uniform(1, 2, 5),
        "signatures": rng.standard_normal((5, 7)),
        "repeats": repeats,
    }
    blending, shots = Blending(times, 30, 0.004, **options), rng.standard_normal((5, 30))
    np.testing.assert_allclose(blending.narrowed((fired,)).forward(shots[fired]), blending.forward(shots))
