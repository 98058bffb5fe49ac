import numpy as np
import pytest
from scipy.signal import hilbert

import seisblend
from seisblend import InputError, SeisblendWarning
from seisblend.formats.sweeps import Description
from seisblend.synthetic import linear_sweep, marine_survey, vibroseis_survey

SMALL = {"shape": (12, 10), "n_samples": 256, "ratio": 1.0}
UP = linear_sweep(4, 70, 2, 0.004)


def late(land, **options):
    """The late SNR, and the result."""
    result = seisblend.deblend(options.pop("record", land.record), land.blending(), **options)
    return seisblend.scores(land.shots, result.shots).late, result


@pytest.fixture(scope="module")
def clean():
    land = vibroseis_survey(**SMALL, sweep=UP)
    return land, *late(land, sweep=UP)


@pytest.fixture(scope="module")
def distorted():
    return vibroseis_survey(**SMALL, sweep=UP, harmonics=0.1)


@pytest.mark.parametrize(
    "pilot",
    [UP, UP[::-1], Description(5, 70, 2, 0.1, 0.1, exponential=True).samples(0.004)],
    ids=["up", "down", "exponential"],
)
def test_harmonics_are_taken_out_for_any_pilot(pilot):
    land, pure = (vibroseis_survey(**SMALL, sweep=pilot, harmonics=size) for size in (0.1, 0))
    found, result = late(land, sweep=pilot)
    assert found > late(pure, sweep=pilot)[0] - 8  # left in, they cost 25 and 30 dB with the linear sweeps
    # Lower down, the ghosts of so short a sweep lie within the ground roll that casts them.
    true, modelled = (
        np.fft.rfft(ghosts)[len(ghosts) // 10 :]
        for ghosts in (land.correlated() - pure.correlated(), result.ghosts)
    )
    assert np.linalg.norm(true - modelled) < 0.2 * np.linalg.norm(true)


def test_a_record_with_no_harmonics_gets_none(clean):
    land, _, result = clean
    plain = seisblend.deblend(land.correlated(), land.blending(), lead_in=result.lead_in)
    assert result.ghosts is None
    np.testing.assert_allclose(result.shots, plain.shots, atol=1e-4 * np.abs(plain.shots).max())


def test_a_sensors_noise_in_a_sweep_for_each_shot_costs_nothing(clean):
    land, shared, _ = clean
    noisy = land.forces + 1e-3 * np.random.default_rng(0).standard_normal(land.forces.shape)
    assert late(land, sweep=noisy)[0] > shared - 1


@pytest.mark.parametrize("other", [UP[::-1], hilbert(UP).imag], ids=["down", "turned"])
def test_unlike_sweeps_are_as_clean_as_one(clean, other):
    land = vibroseis_survey(**SMALL, sweep=[UP, other] * 2)
    assert late(land, sweep=land.forces)[0] > clean[1] - 1.5


@pytest.mark.parametrize("sweep", [UP[::-1], [UP, UP[::-1]] * 2], ids=["down", "both"])
def test_strong_measured_forces_leave_the_pilots_wavelet(clean, sweep):
    land = vibroseis_survey(**SMALL, sweep=sweep, harmonics=0.25)
    found = late(land, sweep=land.sweeps[land.fleet - 1], ground_force=3e5 * land.forces)[0]
    assert found > clean[1] - 6


def test_receivers_share_the_harmonics_on_any_number_of_threads(distorted):
    land, options = distorted, {"sweep": UP, "method": seisblend.methods.Fourier(iterations=3)}
    options |= {"source_xy": land.source_xy, "receiver_xy": np.tile(land.receiver_xy, (2, 1))}
    records = np.stack([land.correlated(), 0 * land.record])
    one, two = (seisblend.deblend(records, land.blending(), threads=n, **options) for n in (1, 2))
    np.testing.assert_array_equal(one.shots, two.shots)
    assert one.ghosts[0].any() and not one.ghosts[1].any()


def test_a_dead_sensor_falls_back_to_the_estimate(distorted):
    forces = distorted.forces.copy()
    forces[2, 3], forces[5, 5], forces[7, 1] = 0, np.nan, np.random.default_rng(0).standard_normal(len(UP))
    with pytest.warns(SeisblendWarning, match=r"shot \[2, 3\] and 2 more.*dead sensor"):
        found = late(distorted, sweep=UP, ground_force=forces)[0]
    assert found > late(distorted, sweep=UP, ground_force=distorted.forces)[0] - 2


def test_the_record_corrects_a_sensor_that_underrates_the_harmonics(distorted):
    forces = UP + 0.6 * (distorted.forces - UP)
    assert late(distorted, sweep=UP, ground_force=forces)[0] > late(distorted, sweep=UP)[0] - 2


def test_sweeps_that_hold_their_harmonics_give_each_shot_its_own_autocorrelation(distorted):
    line = marine_survey(n_receivers=1, n_shots=60, n_samples=256, noise=0)
    forces, earth, times = distorted.forces.reshape(120, -1)[:60], line.shots[0], 2 + line.firing_times(1.2)
    record = seisblend.Blending(times, 256, line.dt, signatures=forces, start=0).blend(earth)
    own = [np.correlate(np.convolve(f, e), f, "valid") for f, e in zip(forces, earth, strict=True)]
    shots = seisblend.deblend(record, seisblend.Blending(times, 256, line.dt, start=0), sweep=forces).shots
    assert seisblend.scores(np.array(own), shots).overall > 30


def test_a_shot_that_was_not_fired_needs_no_sweep(clean):
    land = clean[0]
    times, sweeps = land.times.copy(), land.forces.copy()
    times[0, 0], sweeps[0, 0] = np.nan, 0
    blending = seisblend.Blending(times, 256, land.dt, start=0)
    assert np.isfinite(seisblend.deblend(land.record, blending, sweep=sweeps).shots).all()


@pytest.mark.parametrize("harmonics", [-0.1, [0.1, 0.1], np.nan])
def test_the_synthetic_survey_refuses_harmonics_that_do_not_fit(harmonics):
    with pytest.raises(InputError, match="harmonics"):
        vibroseis_survey(shape=(4, 2), n_samples=64, harmonics=harmonics)
