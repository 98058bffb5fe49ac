"""Streamer traces that end at the next shot, or before it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import signal

import seisblend
from seisblend import InputError
from tests.survey.surveys import DT, Truth, read_traces, write_table

N, INTERVAL, DITHER = 400, 0.8, 0.15  # a shot lasts 1.6 s
PADDED, SHORT = 300, 125  # samples: longer than any interval, and no longer than any
LENGTH = {"record_length": N * DT}


def streamer(n_shots=120, n_sources=3, whole=False, seed=0):
    """Two channels behind sources that fire in turn. Each source's traces change slowly, and decay."""
    rng, index = np.random.default_rng(seed), np.arange(n_shots)
    rough = rng.standard_normal((2, n_shots // n_sources + 400, n_sources, N))
    slow = signal.sosfilt(signal.butter(4, 0.03, output="sos"), rough, axis=1)[:, 400:]
    shots = signal.lfilter(signal.firwin(31, [0.1, 0.5], pass_zero=False), 1, slow).reshape(2, n_shots, N)
    shots *= np.exp(-np.arange(N) / 120) * signal.windows.tukey(N, 0.1)
    times = 5 + INTERVAL * index + rng.uniform(-DITHER, DITHER, n_shots)
    times = np.round(times / DT) * DT if whole else times
    sources = 8.0 * index + 50j * (index % n_sources)
    channels = sources.real - np.array([[200], [225]]) + 25j
    return Truth(shots.astype(np.float32), times, sources, channels, 101 + index)


def cut(truth, form):
    if form == "short":
        return truth.combed[..., :SHORT]
    overrun = {"padded": 0.0, "overrun": 0.04, "early": -0.06}[form]
    return truth.combed[..., :PADDED] * (
        np.arange(PADDED) * DT < np.diff(truth.times, append=9e9)[:, None] + overrun
    )


@pytest.fixture(scope="module")
def truth():
    return streamer()


def opened(folder, truth, form, listed=None, **options):
    data = truth.write(folder / "cut.sgy", cut(truth, form))
    table = write_table(
        folder / "times.csv", shot=truth.numbers, time=truth.times if listed is None else listed
    )
    return seisblend.open_survey(data, times=table, **options)


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("form", ["padded", "overrun", "early", "short"])
def test_the_record_is_rebuilt_where_it_was_recorded_and_nowhere_else(tmp_path, form, whole):
    truth = streamer(whole=whole)
    survey = opened(tmp_path, truth, form, **LENGTH)
    gather, record = survey[0], truth.record[0]
    starts = (truth.times - truth.times[0]) / DT
    recorded = np.zeros(len(record), bool)
    for start, trace in zip(starts, cut(truth, form)[0], strict=True):
        recorded[int(start + 1e-6) : int(np.ceil(start - 1e-6)) + np.flatnonzero(trace)[-1] + 1] = True
    live = gather.live[: len(record)]
    assert not (live & ~recorded).any()
    assert live.sum() >= recorded.sum() - (0 if whole else 4 * len(starts))
    assert seisblend.quality(record[live], gather.record[: len(record)][live]) > (100 if whole else 38)
    last = np.flatnonzero(live[:-1] & ~live[1:])  # a piece keeps its strength to its end
    assert form in ("padded", "overrun") or seisblend.quality(record[last], gather.record[last]) > 10
    assert not gather.faults
    assert "agree with" in survey.timing.check


def test_the_output_has_whole_shots_that_are_nearly_those_of_uncut_traces(tmp_path, truth, run):
    table, qualities = truth.table(tmp_path / "times.csv"), {}
    for form in ("uncut", "padded", "short"):
        data = truth.write(tmp_path / f"{form}.sgy", None if form == "uncut" else cut(truth, form))
        output = tmp_path / f"{form}-clean.sgy"
        options = ["--record-length", N * DT, "--iterations", 30, "--no-joint-receivers", "--threads", 1]
        assert run("deblend", data, "--times", table, "-o", output, *options)[0] == 0
        assert read_traces(output)[0].shape == (240, N)
        qualities[form] = seisblend.quality(truth.shots[..., N // 2 :], truth.read(output)[..., N // 2 :])
    assert qualities["uncut"] > 10
    assert qualities["padded"] > qualities["uncut"] - 1
    assert qualities["short"] > 3  # nearly two fifths of the record are lost
    again = tmp_path / "again.sgy"
    assert run("deblend", "--job", f"{output}.run.toml", "-o", again)[0] == 0
    assert np.array_equal(read_traces(again)[0], read_traces(output)[0])


@pytest.mark.parametrize("check_times", [True, False])
@pytest.mark.parametrize("form", ["padded", "overrun", "early", "short"])
def test_the_length_of_a_shot_is_asked_for(tmp_path, truth, form, check_times):
    with pytest.raises(InputError, match="--record-length SECONDS"):
        opened(tmp_path, truth, form, check_times=check_times)


@pytest.mark.parametrize("form", ["padded", "short"])
class TestWrongTimes:
    @pytest.mark.parametrize("rows", [1, -2, 7])
    def test_rows_that_are_off_are_named(self, tmp_path, truth, form, rows):
        dither = truth.times - INTERVAL * np.arange(len(truth.times))
        listed = truth.times - dither + np.roll(dither, rows)
        side = "later" if rows > 0 else "earlier"
        with pytest.raises(InputError, match=f"off by {abs(rows)} shot.*{side}"):
            opened(tmp_path, truth, form, listed, **LENGTH)

    @pytest.mark.parametrize("kind", ["planned", "another line's"])
    def test_other_times_are_refused_unless_the_check_is_off(self, tmp_path, truth, form, kind):
        listed = 5.1 + INTERVAL * np.arange(120) if kind == "planned" else streamer(seed=1).times
        with pytest.raises(InputError, match="--no-check-times"):
            opened(tmp_path, truth, form, listed, **LENGTH)
        assert len(opened(tmp_path, truth, form, listed, check_times=False, **LENGTH)) == 2

    def test_a_shift_of_all_times_does_no_harm(self, tmp_path, truth, form):
        shifted, true = (
            opened(tmp_path, truth, form, truth.times + by, **LENGTH)[0].record for by in (18, 0)
        )
        assert seisblend.quality(true, shifted) > 60


def test_one_wrong_time_is_named_by_the_length_of_its_trace(tmp_path, truth):
    with pytest.raises(InputError, match=r"150 \(by [23]\d ms\)"):
        opened(tmp_path, truth, "padded", truth.times + 0.03 * (truth.numbers == 150), **LENGTH)


@pytest.mark.parametrize("n_sources", [1, 2, 5])
@pytest.mark.parametrize("seed", [2, 3])
def test_true_times_pass_with_any_number_of_sources_and_with_traces_lost(tmp_path, n_sources, seed):
    truth = streamer(n_sources=n_sources, seed=seed)
    for form in ("padded", "short"):
        traces = cut(truth, form)
        traces[:, [7, 60]] = 0
        data = truth.write(tmp_path / "cut.sgy", traces, np.delete(np.arange(240), [30, 31, 200]))
        survey = seisblend.open_survey(data, times=truth.table(tmp_path / "times.csv"), **LENGTH)
        assert survey.timing.check.startswith("The traces do not overlap")


@pytest.mark.parametrize("odd", range(3))
def test_one_channel_that_is_not_padded_does_not_hide_the_others(tmp_path, truth, odd):
    three = replace(truth, shots=truth.shots[[0, 1, 1]], receivers=truth.receivers[0] - [[0], [25], [50]])
    traces = cut(three, "padded")
    traces[odd] = np.random.default_rng(0).standard_normal(traces[odd].shape)
    data, table = three.write(tmp_path / "cut.sgy", traces), three.table(tmp_path / "times.csv")
    assert "the lengths of" in seisblend.open_survey(data, times=table, **LENGTH).timing.check


def test_shots_with_no_tails_are_said_to_be_unchecked(tmp_path, truth):
    noise = replace(truth, shots=np.random.default_rng(0).standard_normal(truth.shots.shape, np.float32))
    assert "could not be checked" in opened(tmp_path, noise, "short", **LENGTH).timing.check


def test_overlapping_traces_that_fade_to_zeros_are_not_taken_as_cut(tmp_path):
    line = Truth.line()
    survey = seisblend.open_survey(line.write(tmp_path / "in.sgy"), times=line.table(tmp_path / "times.csv"))
    assert "overlaps measured" in survey.timing.check
