import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending, deblend, parallel, quality
from seisblend.filters import fourier_filter, shrinkage
from seisblend.filters.shrinkage import Shrinker, shrink_plainly
from seisblend.filters.steering import Steering
from seisblend.parallel import limit_threads
from seisblend.synthetic import marine_survey, ricker


def compiled(gather, window, threshold, shift, steering=None):
    """Filters into the middle of a guarded buffer, since the kernel checks no bounds."""
    guarded = np.full(gather.size + 2000, 7, np.float32)
    out = guarded[1000:-1000].reshape(gather.shape)
    top = Shrinker(gather.shape)(gather, window, threshold, shift, out, steering)
    assert (guarded[:1000] == 7).all() and (guarded[-1000:] == 7).all()
    return out, top


@st.composite
def setups(draw):
    n_axes = draw(st.integers(1, 3))
    sizes = [draw(st.sampled_from([2, 4, 8, 16, 32, 64][: 8 - 2 * n_axes])) for _ in range(n_axes)]
    window = (*sizes, draw(st.sampled_from([16, 32, 64, 128])))
    shape = (*(n // 2 * draw(st.integers(1, 4)) for n in sizes), draw(st.integers(1, 700)))
    return shape, window, tuple(draw(st.integers(0, n)) for n in window)


def random_steering(shape):
    rng, n = np.random.default_rng(1), int(np.prod(shape[:-1]))
    crossed = len(shape) > 2 and n % 3 == 0
    return Steering(
        shape[-1],
        stagger=rng.uniform(-1, 1, shape[-3:-1][:: 1 - 2 * crossed]) if len(shape) > 2 else None,
        crossed=crossed,
        variation=rng.uniform(-0.5, 0.5, (n, 2)).astype(np.float32),
        advance=lambda times: rng.uniform(-300, 300, (n, len(times))),
        gain=lambda times: rng.uniform(0.5, 2, (n, len(times))),
        neighbours=rng.permutation(n),
    )


@given(setups(), st.sampled_from([0.01, 0.2, 0.6]), st.booleans())
def test_compiled_path_matches_numpy(setup, threshold, steered):
    shape, window, shift = setup
    gather = np.random.default_rng(0).standard_normal(shape, np.float32)
    gather[..., shape[-1] // 2 :] *= 0.01  # so that some windows are skipped
    steering = random_steering(shape) if steered else None
    expected, top = shrink_plainly(gather.astype(float), window, threshold, shift, steering)
    filtered, found = compiled(gather, window, threshold, shift, steering)
    np.testing.assert_allclose(filtered, expected, atol=1e-4 if steered else 1e-5)
    assert found == pytest.approx(top if top > threshold else 0, rel=1e-5)


@pytest.mark.parametrize("window", [(16, 64), (20, 60)])
def test_steering_flattens_jittered_traces(window):
    delays = np.random.default_rng(0).uniform(-2, 2, (80, 1))
    gather = ricker(np.arange(256) - 120 - delays, 0.12).astype(np.float32)
    steering = Steering(256, advance=lambda times: delays + 0 * times)
    plain, steered = (quality(gather, compiled(gather, window, 0.1, (0, 0), s)[0]) for s in (None, steering))
    assert steered > plain + 5


def test_stagger_follows_the_strips_of_a_long_grid():
    gather = np.random.default_rng(0).standard_normal((160, 4, 40), np.float32)
    setting = (4, 4, 16), 0.6, (1, 1, 3), random_steering(gather.shape)
    np.testing.assert_allclose(compiled(gather, *setting)[0], shrink_plainly(gather, *setting)[0], atol=1e-4)


@pytest.mark.parametrize("window", [(2, 16), (32, 64), (64, 128), (20, 80)])
def test_no_threshold_changes_nothing(window):
    gather = np.random.default_rng(0).standard_normal((160, 300), np.float32)
    np.testing.assert_allclose(compiled(gather, window, 0.0, (3, 5))[0], gather, atol=1e-5)
    steered = compiled(gather, window, 0.0, (3, 5), random_steering(gather.shape))[0]
    np.testing.assert_allclose(steered, gather, atol=1e-4)


@pytest.fixture
def small_gathers_are_shared(monkeypatch):
    monkeypatch.setattr(shrinkage, "_SAMPLES_A_THREAD", 1)
    monkeypatch.setattr(parallel, "_VALUES_A_TASK", 2**12)


@pytest.mark.usefixtures("small_gathers_are_shared")
@pytest.mark.parametrize("threads", [2, 3, 7])
def test_threads_within_a_gather_change_no_bit(threads):
    """Windows in turn lay the work space out anew."""
    gather = np.random.default_rng(0).standard_normal((80, 16, 400), np.float32)
    windows, results = [(16, 8, 32), (4, 16, 16), (32, 4, 64)] * 5, []
    for limit in (1, threads):
        with limit_threads(limit):
            shrink, filtered = shrinkage.Shrinker(gather.shape), np.empty((len(windows), *gather.shape), "f")
        assert shrink.threads == limit
        tops = [shrink(gather, w, 0.3, (1, 2, 3), out) for w, out in zip(windows, filtered, strict=True)]
        results.append((filtered, tops))
    np.testing.assert_array_equal(results[0][0], results[1][0])
    assert results[0][1] == results[1][1]


@pytest.mark.usefixtures("small_gathers_are_shared")
def test_threads_change_no_bit_of_uneven_shots():
    survey = marine_survey(n_receivers=1)
    blending = Blending(survey.firing_times(), survey.shots.shape[-1], survey.dt)
    record = blending.blend(
        survey.shots[0] * np.random.default_rng(0).uniform(0.7, 1.3, (len(blending.times), 1))
    )
    np.testing.assert_array_equal(*(deblend(record, blending, threads=n).shots for n in (1, 4)))


def test_the_filter_alone_removes_white_noise():
    clean = marine_survey(n_receivers=1, noise=0).shots[0]
    noisy = clean + clean.std() * np.random.default_rng(0).standard_normal(clean.shape, np.float32)
    assert quality(clean, fourier_filter(noisy, 2 * float(clean.std()))) > quality(clean, noisy) + 7


@pytest.mark.usefixtures("small_gathers_are_shared")
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize(
    ("shape", "window"), [((52, 150), (4, 16)), ((424, 90), (16, 32)), ((106, 12, 70), (4, 8, 16))]
)
def test_long_gathers_in_strips_match_numpy(shape, window, threads):
    gather, shift = np.random.default_rng(0).standard_normal(shape, np.float32), (3,) * len(shape)
    expected, top = shrink_plainly(gather, window, 0.3, shift)
    with limit_threads(threads):
        filtered, found = compiled(gather, window, 0.3, shift)
    np.testing.assert_allclose(filtered, expected, atol=1e-5)
    assert found == pytest.approx(top, rel=1e-5)
