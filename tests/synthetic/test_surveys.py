import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import Blending, InputError, quality
from seisblend.synthetic import marine_survey, node_survey, receiver_gather_3d, ricker
from seisblend.synthetic.earth import Arrival
from seisblend.synthetic.surveys import synthesise


def test_ricker_peaks_at_its_frequency():
    spectrum = np.abs(np.fft.rfft(ricker(np.arange(-500, 500) * 0.001, 30)))
    assert spectrum.argmax() == 30
    assert ricker(0.0, 30) == 1


def test_an_arrival_between_samples_matches_the_analytic_wavelet():
    time, dt = np.arange(1000) * 0.004, 0.004
    trace = synthesise([Arrival(np.array([0.1013]), np.array([2.0]))], 1000, dt, 20)[0]
    late = time / time[-1]
    assert (
        quality(2 * ((1 - late) * ricker(time - 0.1013, 20) + late * ricker(time - 0.1013, 13)), trace) > 45
    )


def test_the_seed_decides_everything():
    first, again, other = (marine_survey(n_shots=8, n_samples=64, seed=seed).shots for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_noise_has_the_level_asked_for():
    clean, noisy = (marine_survey(n_receivers=1, noise=noise).shots for noise in (0, 0.1))
    assert quality(clean, noisy) == pytest.approx(20, abs=0.01)


def test_the_first_arrival_is_earliest_above_the_receiver():
    survey = marine_survey(n_receivers=1, noise=0)
    arrivals = survey.shots[0].argmax(axis=1)
    apex = survey.source_xy[arrivals == arrivals.min(), 0].mean()
    assert apex == pytest.approx(survey.receiver_xy[0, 0], abs=6 * survey.spacing)


@given(st.integers(1, 6), st.integers(1, 5), st.integers(1, 80), st.sampled_from([0.001, 0.004, 0.016]))
def test_any_size_gives_finite_shots_that_can_be_blended(n_x, n_y, n_samples, dt):
    line = marine_survey(n_receivers=n_y, n_shots=n_x, n_samples=n_samples, dt=dt)
    grid = receiver_gather_3d(shape=(n_x, n_y), n_samples=n_samples, dt=dt)
    assert line.shots.shape == (n_y, n_x, n_samples)
    assert grid.shots.shape == (n_x, n_y, n_samples)
    for survey in (line, grid):
        record = Blending(survey.firing_times(3), n_samples, dt).blend(survey.shots)
        assert record.dtype == np.float32


@pytest.mark.parametrize(
    "bad", [{"n_shots": 0}, {"dt": -1}, {"noise": -0.1}, {"spacing": np.nan}, {"seed": -1}]
)
def test_bad_options_are_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        marine_survey(**bad)


def test_a_node_survey_is_shot_as_crews_shoot():
    survey = node_survey(shape=(16, 6), n_samples=800)
    order = np.argsort(survey.times, axis=None)
    intervals = np.diff(survey.times.ravel()[order])
    assert survey.source.ravel()[order].tolist() == [1, 2, 3] * 32
    assert np.flatnonzero(intervals > 60).tolist() == [47]  # the turn
    assert np.median(intervals) == pytest.approx(1.6, rel=0.1)
    along = survey.source_xy[..., 0].ravel()[order]
    assert (np.diff(along[:48]) > 0).all() and (np.diff(along[48:]) < 0).all()
    offset = np.linalg.norm(survey.source_xy - survey.receiver_xy[0], axis=-1)
    np.testing.assert_allclose(survey.shots.argmax(axis=-1) * 0.004, np.hypot(offset, 150) / 1500, atol=0.004)
    assert np.abs(survey.shots[..., 400:]).max() < 10 ** (-42 / 20) * survey.shots.max()
