from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from seisblend import Blending, InputError, SeisblendWarning
from seisblend.survey.timing import check_schedule, check_times, links, recover_times

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

DT, N = 0.008, 400  # a trace lasts 3.2 s
NUMBERS = np.arange(24) + 101


def coherent_shots(n_shots, seed=0):
    """Decaying, band-limited traces that change slowly from shot to shot: (2 receivers, shots, N)."""
    rough = np.random.default_rng(seed).standard_normal((2, n_shots + 40, N))
    slow = signal.lfilter([1], [1, -0.97], rough, axis=1)[:, 40:]
    return signal.lfilter(signal.firwin(21, [0.1, 0.6], pass_zero=False), 1, slow) * np.exp(
        -np.arange(N) / 150
    )


def dithered(n_shots=24, *, on_samples=False, interval=1.5, seed=0):
    times = np.arange(n_shots) * interval + np.random.default_rng(seed).uniform(0, 1, n_shots)
    return np.round(times / DT) * DT if on_samples else times


def comb(times, noise=0.0):
    blending = Blending(times, N, DT)
    combed = blending.pseudo_deblend(blending.blend(coherent_shots(len(times)).astype(np.float32)))
    return combed + noise * combed.std() * np.random.default_rng(1).standard_normal(combed.shape)


def assert_recovered(found, times, tolerance=0.01):
    """Shots that overlap keep their lag, in samples; the others stay clear of each other."""
    live = np.flatnonzero(~np.isnan(found.times))
    order = live[np.argsort(times[live])]
    true, lags = np.diff(times[order]) / DT, np.diff(found.times[order]) / DT
    assert lags[true < N] == pytest.approx(true[true < N], abs=tolerance)
    assert (np.abs(lags[true >= N]) >= N).all()


@pytest.mark.parametrize("noise", [0, 0.2])
@pytest.mark.parametrize("on_samples", [True, False])
class TestEveryKindOfTrace:
    def test_true_times_agree(self, on_samples, noise):
        times = dithered(on_samples=on_samples)
        check = check_times(comb(times, noise), times + 1e9, DT)
        assert (check.verdict, check.n_checked, check.n_overlaps, check.starts) == ("agree", 23, 23, None)

    @pytest.mark.parametrize(("shot", "error"), [(0, 0.3), (9, DT), (9, -0.1), (9, 7.0), (23, 60.0)])
    def test_one_wrong_time_is_named(self, on_samples, noise, shot, error):
        times = dithered(on_samples=on_samples)
        check = check_times(comb(times, noise), times + error * (np.arange(24) == shot), DT, shots=NUMBERS)
        if noise and error == 60:  # it contradicts no overlap, and a noisy match alone accuses no one
            assert check.n_overlaps == 22
            return
        assert (check.verdict, check.suspects.tolist()) == ("disagree", [shot])
        with pytest.raises(
            InputError, match=rf"shot {101 + shot} \(listed .* {'late' if error > 0 else 'early'}"
        ):
            check.require()

    @pytest.mark.parametrize("known", [False, True])
    def test_recovery(self, on_samples, noise, known):
        times = dithered(on_samples=on_samples) + 1e6
        found = recover_times(comb(times, noise), DT, approximate=np.floor(times) if known else None)
        assert found.n_groups == 1
        assert_recovered(found, times, 1e-6 if on_samples else 0.1 if noise else 0.005)
        assert not known or found.times == pytest.approx(times, abs=0.2, rel=0)


@pytest.mark.parametrize(
    ("change", "verdict", "words"),
    [
        (lambda t: t * 1e3, "unit", "--time-unit ms"),
        (lambda t: np.round(t * 1e6), "unit", "--time-unit us"),
        (lambda t: t / 1e3, "unit", "a thousand times too small"),
        (lambda t: t / DT, "unit", "count samples"),
        (lambda t: np.append(t[1:], 99), "shifted", "each shot is listed one shot earlier"),
        (lambda t: np.append(-2, t[:-1]), "shifted", "each shot is listed one shot later"),
        (lambda t: np.append(np.delete(t, 16), 99), "shifted", "from about 117 to 123"),
        (np.floor, "coarse", "whole seconds"),
        (lambda t: t.round(1), "coarse", "tenths"),
        (lambda t: t + 365 * 86400 * (NUMBERS == 110), "disagree", "shot 110 is 365.0 days after"),
        (lambda t: t + 0.5 * (NUMBERS > 121), "disagree", "shots 122 (listed 0.500 s late), 123"),
        (lambda t: t + 30 * (NUMBERS > 121), "disagree", "shots 122 (listed 30.000 s late), 123"),
        (lambda t: t[[0, 1, 3, 2, *range(4, 24)]], "disagree", "shots 103 (listed"),
        (lambda t: dithered(seed=5), "disagree", "more"),
    ],
)
def test_the_cause_is_diagnosed(change, verdict, words):
    check = check_times(comb(dithered()), change(dithered()), DT, shots=NUMBERS, origin="times.csv")
    assert check.verdict == verdict
    assert words in check.message
    assert "times.csv" in check.message


@pytest.mark.parametrize(("rows", "words"), [(3, "three shots later"), (-8, "eight shots earlier")])
def test_a_table_that_slipped_by_several_rows_is_named(rows, words):
    times = dithered(56)
    assert f"listed {words}" in check_times(comb(times[8:48]), times[8 - rows : 48 - rows], DT).message


def test_true_whole_seconds_are_not_coarse():
    times = np.cumsum(np.random.default_rng(0).integers(1, 3, 24)).astype(float)
    assert check_times(comb(times), times, DT).verdict == "agree"


def test_traces_cut_on_samples_under_exact_times():
    check = check_times(comb(dithered(on_samples=True)), dithered(), DT)
    assert check.verdict == "agree"
    assert np.diff(check.starts) == pytest.approx(np.diff(dithered(on_samples=True)), abs=1e-9)


@pytest.mark.parametrize(
    "shots",
    [
        coherent_shots(24),
        np.random.default_rng(0).standard_normal((24, N)),
        np.tile(coherent_shots(1), (1, 24, 1)),
        np.array([np.roll(coherent_shots(1)[0, 0], shot) for shot in range(24)]),
    ],
    ids=["coherent", "random", "flat", "dipping"],
)
def test_data_that_are_not_blended(shots):
    for times in (dithered(), np.floor(dithered()), dithered(interval=5)):
        assert check_times(shots, times, DT).verdict == "unblended"
    with pytest.raises(InputError, match="not blended"):
        recover_times(shots, DT)


def test_heavy_noise_is_refused():
    with pytest.raises(InputError, match="cannot be recovered"):
        recover_times(comb(dithered(), noise=1.5), DT)


def test_a_record_that_repeats_itself_is_refused():
    record = np.tile(np.random.default_rng(0).standard_normal(60), 100)
    with pytest.raises(InputError, match="cannot be recovered"):
        recover_times([record[start : start + N] for start in (dithered() / DT).astype(int)], DT)


@pytest.mark.parametrize("size", [2, 4])
@pytest.mark.parametrize("noise", [0, 0.1])
def test_groups_that_do_not_overlap(size, noise):
    times = np.arange(24) // size * 10 + np.random.default_rng(0).uniform(0, 1.5, 24)
    assert check_times(comb(times, noise), times, DT).verdict == "agree"
    for approximate in (None, np.round(times)):
        with pytest.warns(SeisblendWarning, match="may hide a weak overlap") if noise else nullcontext():
            found = recover_times(comb(times, noise), DT, approximate=approximate)
        assert found.n_groups == 24 // size
        assert_recovered(found, times, 0.1)


def test_stretches_that_are_alike_by_chance_do_not_link_shots():
    """In smooth data, the end of one trace can be almost the start of another."""
    times = dithered() + 10 * (NUMBERS > 112)
    combed = comb(times)[:1]
    swell = np.sin(np.arange(30) / 4) * combed.std()
    combed[:, 11, -30:], combed[:, 12, :30] = swell, 1.01 * swell
    assert check_times(combed, times, DT).verdict == "agree"
    assert recover_times(combed, DT).n_groups == 2


@pytest.mark.parametrize("known", [False, True])
@pytest.mark.parametrize("on_samples", [True, False])
def test_like_direct_waves_on_two_lines_do_not_link_them(on_samples, known):
    times = dithered(on_samples=on_samples) + 100 * (NUMBERS > 112)
    blending, shots = Blending(times, N, DT), coherent_shots(24)[:1].astype(np.float32)
    shots[0, [5, 17], 20:120] += 300 * shots.std() * coherent_shots(1, seed=5)[0, 0, 20:120]
    combed = blending.pseudo_deblend(blending.blend(shots))
    found = recover_times(combed, DT, approximate=np.floor(times) if known else None)
    assert found.n_groups == 2
    assert_recovered(found, times)


def test_breaks_among_shots_out_of_order_are_reported():
    times = dithered() + 10 * (NUMBERS > 112)
    shuffled = np.random.default_rng(0).permutation(times)
    with pytest.warns(SeisblendWarning, match="not in order of firing"):
        assert recover_times(comb(shuffled), DT).n_groups == 2


@pytest.mark.parametrize("on_samples", [True, False])
def test_overlaps_that_hold_one_wavelet(on_samples):
    times = dithered(12, on_samples=on_samples, interval=2.0)
    phase = (np.arange(N) - 30 - 1.7 * np.arange(12)[:, None]) / 6
    shots = (1 - 2 * phase**2) * np.exp(-(phase**2)) * (1 + 0.1 * np.arange(12)[:, None])
    blending = Blending(times, N, DT)
    assert_recovered(recover_times(blending.pseudo_deblend(blending.blend(shots)), DT), times)


def test_an_overlap_of_a_few_samples():
    times = np.cumsum([0, 200, N - 5, 150, N + 1, 220]) * DT
    assert_recovered(recover_times(comb(times), DT), times)


def test_dead_and_bad_traces():
    times = dithered(interval=1.0)
    combed = comb(times)
    combed[:, 5], combed[0, 9, 7], combed[1, 14] = 0, np.nan, 0
    found = recover_times(combed, DT)
    assert np.flatnonzero(np.isnan(found.times)).tolist() == [5]
    assert_recovered(found, times)
    combed[0, 18, 200] = 1e6
    assert check_times(combed, np.where(NUMBERS == 103, np.nan, times), DT).verdict == "agree"
    assert check_times(combed * 0, times, DT).verdict == "unchecked"


def test_a_break_where_shots_must_overlap_is_refused():
    times = dithered(interval=1.0)
    combed = comb(times)
    combed[:, 9] = coherent_shots(1, seed=9)[:, 0]
    with pytest.raises(InputError, match=r"110.* overlap, but their traces share no samples"):
        recover_times(combed, DT, approximate=np.floor(times), shots=NUMBERS)


@settings(max_examples=6)
@given(seed=st.integers(0, 99), on_samples=st.booleans(), scale=st.sampled_from([1e-30, 1, 1e30]))
def test_any_order_and_unit(seed, on_samples, scale):
    times = np.random.default_rng(seed).permutation(dithered(30, on_samples=on_samples, seed=seed))
    combed = (comb(times)[0] * scale).astype(np.float32)
    assert check_times(combed, times, DT).verdict == "agree"
    assert_recovered(recover_times(combed, DT), times)


@pytest.mark.parametrize("task", [lambda c, t: check_times(c, t, DT), lambda c, t: recover_times(c, DT)])
def test_work_follows_the_shots_and_reads_are_bounded(monkeypatch, task):
    class Lazy:
        def __init__(self, traces):
            self.traces, self.shape, self.reads = traces, traces.shape, []

        def __getitem__(self, where):
            self.reads.append(len(where[1]))
            return self.traces[where]

    monkeypatch.setattr(links, "_BLOCK_SAMPLES", 16 * 2 * N)
    few, many = (Lazy(comb(dithered(n))) for n in (20, 200))
    task(few, dithered(20))
    task(many, dithered(200))
    assert max(many.reads) <= 16
    assert sum(many.reads) <= 11 * sum(few.reads)


def test_schedule_without_samples():
    check_schedule(np.concatenate([dithered(), dithered() + 9e5]), N * DT)
    with pytest.raises(InputError, match=r"shot 103 is 1\.0 days before"):
        check_schedule(dithered() - 86400 * (NUMBERS == 103), N * DT, shots=NUMBERS)
    with pytest.raises(InputError, match=r"no two shots overlap.*--time-unit ms"):
        check_schedule(dithered() * 1e3, N * DT)


def test_field_data_give_back_the_very_same_blending(case):
    viking = case("viking-x2")
    blending = viking.blending()
    record = blending.blend(viking.shots)
    found = recover_times(blending.pseudo_deblend(record), viking.dt)
    recovered = Blending(found.times, blending.n_samples, viking.dt)
    assert np.array_equal(recovered.firings.position, blending.firings.position)
