"""Continuous records against the table's clock, and each of their traces at its own time."""

import re
from functools import cache

import numpy as np
import pytest

from seisblend import InputError, SeisblendWarning, open_survey
from seisblend.survey import opening
from seisblend.survey.timing.drift import measure_drift
from seisblend.synthetic import ricker
from tests.formats.segy_files import by_hand
from tests.survey.surveys import DT, read_traces, write_table

pytestmark = pytest.mark.filterwarnings("error")

N, LENGTH, NOON = 120, 3.0, 12 * 3600
X = 25.0 * (np.arange(N) - 55.3)
TIMES = 45 + 1.5 * np.arange(N) + np.random.default_rng(0).uniform(-0.4, 0.4, N)
SECONDS = 270


@cache
def record(depth=150.0, noise=0.003, dt=DT):
    """A node's record of the direct wave, its multiples and three reflections, 40 m beside the line."""
    offset, time = np.hypot(X, 40), np.arange(round(SECONDS / dt)) * dt
    events = [(np.hypot(offset, depth * k) / 1500, (-0.4) ** (k // 2) / k) for k in (1, 3, 5)]
    events += [(np.hypot(depth / 1500 + t0, offset / 2200), 0.1) for t0 in (0.5, 0.9, 1.4)]
    samples = noise * np.random.default_rng(1).standard_normal(len(time))
    for arrivals, size in events:
        near = np.round((TIMES + arrivals) / dt).astype(int)[:, None] + np.arange(-30, 31)
        np.add.at(
            samples, near, size * ricker(time[near] - (TIMES + arrivals)[:, None], 20) / arrivals[:, None]
        )
    return samples.astype(np.float32)


def write(path, samples, step=2500, repeated=0, dt=DT, more=None, binary=None):
    """Traces of `step` samples from noon on, stamped in whole seconds."""
    firsts = np.arange(0, len(samples) - step - repeated + 1, step)
    seconds = (NOON + firsts * dt + 1e-9).astype(int)
    clock = {161: seconds // 3600, 163: seconds // 60 % 60, 165: seconds % 60}
    trace = {byte: ("h", values.tolist()) for byte, values in clock.items()}
    trace |= {157: ("h", 2024), 159: ("h", 61), 81: ("i", 500_000), 85: ("i", 6_000_040), 13: ("i", 1)}
    traces = samples[firsts[:, None] + np.arange(step + repeated)]
    return by_hand(path, traces, trace=trace | (more or {}), binary=binary)


def table(path, times=TIMES, placed=True, heading="time", zone=""):
    stamps = np.datetime64("2024-03-01T12:00") + np.round(times * 1e6).astype("m8[us]")
    positions = {"x": 500_000 + X, "y": np.full(N, 6e6)} if placed else {}
    return write_table(path, shot=1001 + np.arange(N), **{heading: stamps.astype(str) + zone}, **positions)


def opened(folder, times=TIMES, samples=None, placed=True, **options):
    data = write(folder / "in.sgy", record() if samples is None else samples)
    return open_survey(data, times=table(folder / "t.csv", times, placed), record_length=LENGTH, **options)


def same_shots(survey, samples=None):
    """Whether the survey's pseudo-deblended shots are those of the record, at the true times."""
    samples = record() if samples is None else samples
    fine = np.fft.irfft(np.fft.rfft(samples), 16 * len(samples)) * 16
    cut = fine[
        np.round(16 * TIMES / survey.dt).astype(int)[:, None] + 16 * np.arange(20, survey.n_samples - 20)
    ]
    gather = survey[0]
    return np.linalg.norm(gather.traces(gather.combed())[:, 20:-20] - cut) < 0.05 * np.linalg.norm(cut)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize(("depth", "noise"), [(30, 0.003), (150, 0.3), (2000, 0.003)])
def test_right_times_pass_in_any_water(tmp_path, depth, noise, placed):
    assert "line up" in opened(tmp_path, samples=record(depth, noise), placed=placed).timing.check


@pytest.mark.parametrize(
    ("shift", "depth", "placed"),
    [
        *((shift, 150, placed) for shift in (18, -18, 37, -3600, 19800, 7218) for placed in (True, False)),
        *((shift, depth, True) for shift in (0.3, -0.25, 1, -7.4) for depth in (150, 2000)),
        (130.5, 150, True),
    ],
)
def test_a_shift_is_named_with_its_cure(tmp_path, shift, depth, placed):
    with pytest.raises(InputError, match="--time-shift") as error:
        opened(tmp_path, TIMES - shift, record(depth), placed)
    named = float(re.search(r"--time-shift (-?[\d.]*\d)", str(error.value))[1])
    assert named == pytest.approx(shift, abs=0.02 + depth / 40_000)
    assert same_shots(opened(tmp_path, TIMES - shift, record(depth), placed, time_shift=shift), record(depth))


def test_the_check_can_be_skipped(tmp_path):
    assert "fall within" in opened(tmp_path, TIMES - 18, check_times=False).timing.check


@pytest.mark.parametrize("gained", [0.2, -0.1])
def test_drift_is_named(tmp_path, gained):
    with pytest.raises(InputError, match="drifts"):
        opened(tmp_path, TIMES + gained * np.linspace(0, 1, N))


@pytest.fixture
def drift(tmp_path, monkeypatch):
    """drift(times) is what the first receiver's record shows against these times."""
    settled, settle = [], opening.settle_times
    monkeypatch.setattr(opening, "settle_times", lambda *given: settled.append(settle(*given)) or settled[-1])

    def measure(*given, **options):
        opened(tmp_path, *given, check_times=False, **options)
        return measure_drift(settled[-1].indexed, 0)

    return measure


@pytest.mark.parametrize(
    ("gained", "depth", "sign"),
    [(0, 150, 1), (0.01, 150, -1), (-0.025, 30, 1), (0.3, 150, 1), (0.08, 2000, 1)],
)
def test_drift_is_measured_whatever_the_depth_the_polarity_and_a_shift(drift, gained, depth, sign):
    found = drift(TIMES / (1 + gained / TIMES[-1]) + 0.02, sign * record(depth) + 0.5)
    assert found.rate * TIMES[-1] == pytest.approx(gained, abs=5e-4 + depth * 5e-7)


def test_statics_that_last_a_while_are_not_taken_for_drift(drift):
    found = drift(TIMES + np.repeat([3, 1, 2, -1, -3, -2], N // 6) * 1e-3)
    assert abs(found.rate) < 4 * found.error


def test_no_drift_is_given_without_positions_or_direct_waves(drift):
    assert drift(placed=False) is None
    assert drift(TIMES, record(noise=300.0)) is None
    assert drift(TIMES, 0 * record()) is None


@pytest.mark.parametrize("rows", [1, -2, 5])
def test_a_table_that_is_off_by_some_shots_is_named(tmp_path, rows):
    times = np.pad(TIMES, 5, constant_values=np.nan)[5 + rows :][:N]
    listed = ~np.isnan(times)
    columns = {"shot": np.arange(N), "time": NOON + times, "x": 500_000 + X, "y": np.full(N, 6e6)}
    write_table(tmp_path / "t.csv", **{name: values[listed] for name, values in columns.items()})
    with pytest.raises(InputError, match=f"off by {abs(rows)} shot"):
        open_survey(write(tmp_path / "in.sgy", record()), times=tmp_path / "t.csv", record_length=LENGTH)


def test_another_lines_times_are_doubted(tmp_path):
    with pytest.warns(SeisblendWarning, match="not coherent"):
        opened(tmp_path, 45 + 1.5 * np.arange(N) + np.random.default_rng(7).uniform(-0.4, 0.4, N))


@pytest.mark.parametrize(
    ("code", "heading", "zone", "ahead", "written"),
    [
        (5, "time", "Z", -18, 4),
        (4, "gps time", "", 18, 5),
        (2, "time", "+02:00", 7200, 2),
        (5, "gps", "", 0, 5),
    ],
)
def test_stated_time_bases_are_converted(tmp_path, code, heading, zone, ahead, written):
    data = write(tmp_path / "in.sgy", record(), more={167: ("h", code)})
    times = table(tmp_path / "t.csv", TIMES + ahead, heading=heading, zone=zone)
    survey = open_survey(data, times=times, record_length=LENGTH)
    assert same_shots(survey)
    output, batch = survey.output(tmp_path / "out.sgy"), survey.batch([0])
    output.start()
    batch.write(output, gathers := batch.read(), [gathers[0].combed()])
    _, seconds, bases = read_traces(tmp_path / "out.sgy", 165, 167)
    assert (seconds[0], set(bases)) == (int(TIMES[0] + ahead) % 60, {written})


@pytest.mark.parametrize(("step", "repeated"), [(2500, 1), (2500, 50), (2048, 1), (2499, 1), (2501, 0)])
def test_traces_that_overlap_and_those_that_only_seem_to(tmp_path, step, repeated):
    data = write(tmp_path / "in.sgy", record(), step, repeated)
    assert same_shots(open_survey(data, times=table(tmp_path / "t.csv"), record_length=LENGTH))


@pytest.mark.parametrize(("dt", "stated"), [(0.004, 3999), (1 / 300, 3333), (1 / 256, 3906)])
def test_an_interval_cut_to_whole_microseconds(tmp_path, dt, stated):
    interval = {"more": {117: ("H", stated)}, "binary": {3217: ("H", stated)}}
    data = write(tmp_path / "in.sgy", record(dt=dt), round(10 / dt), dt=dt, **interval)
    with pytest.warns(SeisblendWarning, match="--dt"):
        survey = open_survey(data, times=table(tmp_path / "t.csv"), record_length=LENGTH)
    assert survey.dt == pytest.approx(dt, rel=1e-12)
    assert same_shots(survey, record(dt=dt))


@pytest.mark.parametrize("start", [0, TIMES[0]])
def test_an_array_may_start_at_zero_or_at_the_first_shot(tmp_path, start):
    samples = np.pad(record(), (0, 20000))[round(start / DT) :]
    np.savez(tmp_path / "a.npz", record=samples, times=TIMES, dt=DT)
    with pytest.warns(SeisblendWarning, match="at the first shot" if start else "at 0 s"):
        open_survey(tmp_path / "a.npz", record_length=LENGTH)
