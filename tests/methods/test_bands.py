"""Analytic shots at 1 ms: weak reflections up to 60 Hz, under a direct wave that reaches 300 Hz."""

from functools import cache

import numpy as np
import pytest
from scipy import signal

from seisblend import Blending, InputError, deblend, quality, scores
from seisblend.methods import Fourier, fourier
from seisblend.methods.base import Problem
from seisblend.methods.fourier import bands, tuning
from seisblend.methods.trials import Excerpt, choose_lead_in

DT, N_SHOTS, N_SAMPLES = 0.001, 96, 2000
WHOLE = Fourier(split_bands=False)


def ricker(t, frequency):
    square = (np.pi * frequency * t) ** 2
    return (1 - 2 * square) * np.exp(-square)


@cache
def line(receiver=0.0, frequency=22, noise=2e-4):
    rng, t = np.random.default_rng(1), np.arange(N_SAMPLES) * DT
    offset = 4.0 * (np.arange(N_SHOTS)[:, None] - N_SHOTS / 2) - receiver
    shots = ricker(t - np.hypot(offset, 200) / 1500, 30) + ricker(t - np.hypot(offset, 200) / 1500, 130) / 3
    for t0 in np.linspace(0.3, 1.9, 30) + rng.uniform(-0.02, 0.02, 30):
        arrival = np.hypot(t0, offset / (1600 + 500 * t0))
        shots += 0.1 * np.exp(-t0) * rng.choice([-1, 1]) * ricker(t - arrival, frequency)
    return (shots + noise * rng.standard_normal(shots.shape)).astype(np.float32)


def blending(fold=2, **options):
    times = (np.arange(N_SHOTS) + np.random.default_rng(0).uniform(0, 0.6, N_SHOTS)) * N_SAMPLES * DT / fold
    return Blending(times, N_SAMPLES, DT, **options)


def split_of(record, blending, live=True):
    return bands.choose_split(Problem(record, blending, blending.weights() * live, None, None))


def above(traces, frequency):
    return signal.sosfiltfilt(signal.butter(8, frequency, "high", fs=1 / DT, output="sos"), traces)


@pytest.fixture
def loops(monkeypatch):
    """The samples in a trace, for each loop that is run."""
    lengths, set_up = [], fourier.set_up

    def noted(method, problem, *more):
        lengths.append(problem.blending.n_samples)
        return set_up(method, problem, *more)

    monkeypatch.setattr(fourier, "set_up", noted)
    return lengths


@pytest.mark.parametrize("fold", [2, 3])
def test_the_split_costs_no_frequency_and_no_snr(loops, fold):
    shots, fired = line(), blending(fold)
    record = fired.blend(shots)
    found = deblend(record, fired).shots
    assert loops[0] < N_SAMPLES / 3
    assert quality(record, fired.blend(found)) > 60
    assert quality(above(shots, 170), above(found, 170)) > 15
    assert scores(shots, found).late > scores(shots, deblend(record, fired, method=WHOLE).shots).late - 0.3


def test_the_band_follows_the_weak_arrivals():
    narrow, wide = (split_of(blending().blend(line(frequency=f)), blending()) for f in (22, 44))
    assert 1.5 < narrow.resampling.ratio / wide.resampling.ratio < 2.5
    assert split_of(blending().blend(line(frequency=150)), blending()) is None


def test_the_high_band_is_iterated_where_loud_arrivals_collide(loops, monkeypatch):
    times = blending().times.copy()
    times[1::6] = times[::6] + np.random.default_rng(0).uniform(0, 0.02, N_SHOTS // 6)
    shots, fired = line(), Blending(times, N_SAMPLES, DT)
    found = deblend(fired.blend(shots), fired).shots
    assert loops[1:] == [N_SAMPLES]
    monkeypatch.setattr(tuning, "HARMLESS", np.inf)
    shared = deblend(fired.blend(shots), fired).shots
    assert quality(shots, found) > quality(shots, shared) + 3


def test_white_noise_is_not_iterated_on(loops):
    deblend(blending().blend(line(noise=3e-3)), blending())
    assert len(loops) == 1 and loops[0] < N_SAMPLES / 3


@pytest.mark.parametrize(
    "own",
    [
        {"split_bands": False},
        {"iterations": 2},
        {"window": (16, 64), "effort": "fast"},
        {"first_threshold": 0.1, "effort": "fast"},
        {"denoiser": lambda gather, level: gather, "effort": "fast"},
    ],
    ids=lambda own: next(iter(own)),
)
def test_a_users_settings_are_for_the_record_as_it_is(loops, own):
    deblend(blending().blend(line()), blending(), method=Fourier(**own), callback=lambda state: True)
    assert loops == [N_SAMPLES]


def test_split_bands_is_true_or_false():
    with pytest.raises(InputError, match="split_bands"):
        Fourier(split_bands="no")


def test_what_cannot_be_resampled_is_not():
    record = blending().blend(line())
    coded = blending(signatures=np.float32([1, 0, -0.5]))
    assert split_of(coded.blend(line()), coded) is None
    assert split_of(record, blending(), live=np.arange(len(record)) % 500 > 5) is None
    assert split_of(record * (np.arange(len(record)) < 3000), blending()) is None


def test_a_gap_spoils_no_more_than_without_the_split(loops):
    shots, fired = line(), blending()
    live = np.abs(np.arange(fired.n_record) - 50_000) > 1500
    record = np.where(live, fired.blend(shots), np.nan)
    heard = fired.adjoint(live.astype(np.float32)) > 0.999
    split, whole = (
        scores(shots * heard, deblend(record, fired, live=live, method=method).shots * heard).late
        for method in (Fourier(), WHOLE)
    )
    assert loops[0] < N_SAMPLES / 3 and split > whole - 0.3


def test_a_record_that_cuts_its_first_and_last_traces(loops):
    shots, times = line(), blending().times
    fired = blending(start=times[0] + 0.14, n_record=round((times[-1] - times[0]) / DT))
    split, whole = (
        scores(shots[1:-2], deblend(fired.blend(shots), fired, method=method).shots[1:-2]).late
        for method in (Fourier(), WHOLE)
    )
    assert loops[0] < N_SAMPLES / 3 and split > whole - 0.3


@pytest.mark.parametrize("harmless", [np.inf, 0], ids=["shared", "iterated"])
def test_a_callback_sees_whole_shots_at_every_iteration(monkeypatch, harmless):
    monkeypatch.setattr(tuning, "HARMLESS", harmless)
    shots, seen = line(noise=0), []
    result = deblend(
        blending().blend(shots),
        blending(),
        callback=lambda state: seen.append((state.iteration, quality(shots, state.estimate))),
    )
    counts, snr = zip(*seen, strict=True)
    assert list(counts) == list(range(1, len(result.misfit) + 1))
    assert snr[-1] > (25 if harmless == 0 else 10)


def test_a_callback_that_stops_the_low_band_stops_the_run(loops, monkeypatch):
    monkeypatch.setattr(tuning, "HARMLESS", 0)
    record = blending().blend(line(noise=0))
    result = deblend(record, blending(), callback=lambda state: state.iteration == 3)
    assert len(loops) == 1 and len(result.misfit) == 3
    assert quality(record, blending().blend(result.shots)) > 60


def test_threads_units_precision_and_polarities(loops):
    fired = blending(amplitudes=np.where(np.arange(N_SHOTS) % 3, 1.0, -0.7))
    record = fired.blend(line())
    record.flags.writeable = False
    found = deblend(record, fired, threads=1).shots
    assert loops[0] < N_SAMPLES / 3 and scores(line(), found).late > 15
    np.testing.assert_array_equal(deblend(record, fired, threads=3).shots, found)
    np.testing.assert_array_equal(deblend(record * 2.0**-40, fired).shots * 2.0**40, found)
    double = deblend(record.astype(np.float64), fired).shots
    assert double.dtype == np.float64 and quality(found, double) > 50


def test_joined_receivers_and_a_lead_in(loops):
    shots = np.stack([line(receiver=10.0 * k) for k in range(4)])
    record = blending().blend(shots)
    split, whole = (
        scores(shots, deblend(record, blending(), method=method, joint_receivers=True, lead_in=0.1).shots)
        for method in (Fourier(), WHOLE)
    )
    assert loops[0] < N_SAMPLES / 3
    assert split.late > whole.late - 1  # joined and this clean, the split costs more than 0.3 dB


def test_a_trial_runs_on_the_low_band_with_its_shots_in_their_place():
    record = blending().blend(line())[None]
    coarse = Excerpt(record, np.ones(record.shape, bool), blending()).coarsened()
    assert coarse.blending.dt > 3 * DT and coarse.record.shape == (1, coarse.blending.n_record)
    direct = np.abs(line()).argmax(axis=1) * DT
    first = np.abs(coarse.blending.adjoint(coarse.record[0]))[:, : round(0.4 / coarse.blending.dt)]
    assert np.median(np.abs(first.argmax(axis=1) * coarse.blending.dt - direct)) < coarse.blending.dt


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("early", [False, True])
def test_a_lead_in_is_found_only_where_there_is_one(loops, early, seed):
    """At 1 ms a short withheld stretch can be filled in from its ends, which would pass for a lead-in."""
    shots, fired = line(receiver=40.0 * seed, noise=2e-5), blending()
    before = early * 0.3 * shots[:, 400:900][:, ::-1]
    record = fired.windowed(500, N_SAMPLES).forward(np.concatenate([before, shots], axis=1))[None]
    found = choose_lead_in(Excerpt(record, np.ones(record.shape, bool), fired), Fourier())
    assert loops[0] < N_SAMPLES / 2 and (found > 0) == early
    assert not early or loops[1] > N_SAMPLES  # only the full rate may say yes
