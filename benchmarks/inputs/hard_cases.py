"""Harder versions of a 2D case: noise in the record, wrong or poor times, wide and uneven amplitudes."""

from typing import NamedTuple

import numpy as np
from scipy import signal

import seisblend
from benchmarks.cases import Case
from seisblend.synthetic import ricker


class Trial(NamedTuple):
    """A case as a method meets it: the record may hold more than the blended truth."""

    case: Case
    record: np.ndarray


def plain(case: Case, rng=None) -> Trial:
    return Trial(case, case.blending().blend(case.shots))


def rescheduled(case: Case, rng, ratio=2.0, dither=1.0) -> Trial:
    """The case's gather under new firing times: `ratio` times faster, within ± `dither` seconds."""
    regular = np.arange(case.times.size) * case.shots.shape[-1] * case.dt / ratio
    times = np.round((regular + rng.uniform(-dither, dither, regular.size)) / case.dt) * case.dt
    return plain(case._replace(times=times.reshape(case.times.shape)))


def ambient_noise(case: Case, rng) -> Trial:
    """White noise 15 dB under the record."""
    record = plain(case).record
    return Trial(
        case, record + rng.standard_normal(record.shape, np.float32) * record.std() * 10 ** (-15 / 20)
    )


def swell_bursts(case: Case, rng) -> Trial:
    """One 2 s burst below 6 Hz for every ten shots, each with twice the record's RMS."""
    record = plain(case).record
    length, level = round(2 / case.dt), 2 * record.std()
    lowpass = signal.butter(4, 6, fs=1 / case.dt, output="sos")
    for first in rng.integers(len(record) - length, size=case.times.size // 10):
        burst = signal.sosfiltfilt(lowpass, rng.standard_normal(length)) * np.hanning(length)
        record[first : first + length] += burst * level / burst.std()
    return Trial(case, record)


def timing_errors(case: Case, rng) -> Trial:
    """Shots fire up to 0.3 samples off their listed times. The truth is each shot from its listed time on."""
    late = rng.uniform(-0.3, 0.3, (len(case.shots), 1))
    n = 2 * case.shots.shape[-1]
    delayed = np.fft.irfft(np.fft.rfft(case.shots, n) * np.exp(-2j * np.pi * np.fft.rfftfreq(n) * late))
    return plain(case._replace(shots=delayed[:, : n // 2].astype(np.float32)))


def small_dither(case: Case, rng) -> Trial:
    """A dither of ±100 ms."""
    return rescheduled(case, rng, dither=0.1)


def strong_direct_wave(case: Case, rng) -> Trial:
    """An added direct wave that peaks 60 dB above the RMS of the record's last third."""
    n_shots, n_samples = case.shots.shape
    offset = np.hypot(np.arange(n_shots) - n_shots / 2, 12)[:, None]
    arrival = ricker((np.arange(n_samples) - 20 - 1.5 * offset) * case.dt, 25.0)
    peak = 1000 * case.shots[:, 2 * n_samples // 3 :].std()
    return plain(case._replace(shots=(case.shots + peak * arrival * 12 / offset).astype(np.float32)))


def unequal_shots(case: Case, rng) -> Trial:
    """Each shot is up to 30% weaker or stronger, and the method is not told."""
    strength = rng.uniform(0.7, 1.3, (len(case.shots), 1)).astype(np.float32)
    return plain(case._replace(shots=case.shots * strength))


HARDSHIPS = (ambient_noise, swell_bursts, timing_errors, small_dither, strong_direct_wave, unequal_shots)


def late_quality(truth, estimate) -> float:
    """The SNR over the last third of each trace, where the events are weak."""
    first = 2 * truth.shape[-1] // 3
    return seisblend.quality(truth[..., first:], estimate[..., first:])
