"""Denoising: noise of each kind stays out of the shots, and signal stays in."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import seisblend
from seisblend import Blending, InputError, quality
from seisblend.methods import Fourier
from seisblend.methods.noise.frames import Frames
from seisblend.synthetic import ricker
from tests.survey.surveys import DT, Truth

LINE = Truth.line(120, n_receivers=1, whole=False)
SHOTS, BLENDING, RECORD = LINE.shots[0], LINE.blending, LINE.record[0]


def spikes(random, n, height=10):
    noise = np.zeros(n)
    noise[random.choice(n, 12)] = height * random.uniform(0.5, 2, 12) * random.choice([-1, 1], 12)
    return noise


def swell(random, n):
    envelope = np.zeros(n)
    for first in random.choice(n - 400, 4):
        envelope[first : first + 400] += np.hanning(400)
    low = signal.sosfiltfilt(signal.butter(4, 5, fs=1 / DT, output="sos"), random.standard_normal(n))
    return 2 * envelope * low / low.std()


def another_crew(random, n):
    times = np.arange(0.5, n * DT - 1, 1.37)
    times += random.uniform(-0.2, 0.2, len(times))
    lags = np.arange(n) * DT - times[:, None]
    return sum(1.5 * (-0.7) ** k * ricker(lags - 0.02 * k**1.5, 30).sum(axis=0) for k in range(5))


def solve(record, **options):
    return seisblend.deblend(record, BLENDING, threads=1, **options)


@pytest.mark.parametrize(
    "make", [spikes, swell, another_crew, lambda random, n: spikes(random, n, height=1e5)]
)
def test_noise_stays_out_of_the_shots(make):
    noise = make(np.random.default_rng(1), len(RECORD))
    plain, denoised = solve(RECORD + noise), solve(RECORD + noise, denoise=True)
    assert plain.noise is None
    assert quality(SHOTS, denoised.shots) > max(quality(SHOTS, plain.shots) + 12, 17)
    assert quality(noise, denoised.noise) > 18
    fitted = BLENDING.blend(denoised.shots) + denoised.noise
    assert quality((RECORD + noise)[20:-20], fitted[20:-20]) > 60


def test_a_calm_record_loses_little():
    record = RECORD + 2e-3 * np.random.default_rng(0).standard_normal(len(RECORD))  # ambient noise
    assert quality(SHOTS, solve(record, denoise=True).shots) > quality(SHOTS, solve(record).shots) - 1


def test_field_data_lose_nothing(case):
    field = case("viking-x2")
    blending = field.blending()
    plain, denoised = (
        quality(field.shots, seisblend.deblend(blending.blend(field.shots), blending, denoise=on).shots)
        for on in (False, True)
    )
    assert denoised > plain - 0.3


def test_the_shot_beside_the_receiver_is_no_spike():
    shots = SHOTS / (0.1 + np.abs(np.arange(120) - 60))[:, None] ** 1.2
    record = BLENDING.blend(shots)
    assert np.linalg.norm(solve(record, denoise=True).noise) < 0.05 * np.linalg.norm(shots[60])


def test_each_of_joint_receivers_has_its_own_noise():
    truth = Truth.line(48, n_receivers=3)
    noise, live = np.zeros_like(truth.record), np.ones(truth.record.shape, bool)
    noise[0, 600::730] = 12
    live[1], live[0, 1000:1100] = False, False
    result = seisblend.deblend(
        truth.record + noise, truth.blending, joint_receivers=True, live=live, denoise=True, threads=1
    )
    assert quality(noise * live, result.noise) > 20
    assert not result.noise[~live].any()


@settings(max_examples=12)
@given(st.integers(1, 12), st.integers(8, 70), st.floats(0.1, 3), st.booleans(), st.integers(0, 99))
@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_shots_and_noise_make_any_record(n_shots, n_samples, interval, sparse, seed):
    random = np.random.default_rng(seed)
    times = np.round(np.cumsum(random.uniform(0.5, 1.5, n_shots)) * interval * n_samples) * DT
    blending = Blending(times, n_samples, DT)
    record = random.standard_cauchy(blending.n_record) * (blending.fold() > 0)
    record *= random.random(len(record)) < (0.02 if sparse else 1)
    result = seisblend.deblend(record, blending, method=Fourier(iterations=4, denoise=True), lead_in=0)
    np.testing.assert_allclose(blending.blend(result.shots) + result.noise, record, atol=1e-3)


def test_frames_give_back_the_record_and_its_power():
    record, frames = np.random.default_rng(0).standard_normal(5003).astype(np.float32), Frames(5003, 16)
    spectra = frames.spectra(record)
    powers = frames.powers(spectra)
    np.testing.assert_allclose(
        frames.series(spectra, np.ones_like(powers), np.arange(frames.count)), record, atol=1e-5
    )
    assert powers.sum(axis=0).mean() == pytest.approx(1, rel=0.1)


def test_what_cannot_denoise_says_so():
    with pytest.raises(InputError, match="ssa cannot denoise"):
        solve(RECORD, method="ssa", denoise=True)
    with pytest.raises(InputError, match="true or false"):
        Fourier(denoise="no")
