"""Mending the drift of a node's clock."""

import datetime
from pathlib import Path

import numpy as np
import pytest

import seisblend
from seisblend.errors import InputError, SeisblendWarning
from seisblend.synthetic import ricker
from tests.delivery.projects import DAY
from tests.survey.surveys import DT, EAST_NORTH, Truth, dithered, write_table, write_traces

N_RECORD, SLICE = 30_000, 2500
TIMES = dithered(120, 0.9, whole=False) + 1
SOURCES = 25 * (np.arange(120) % 20) + 50j * (np.arange(120) // 20)
PLACES = {301: 200 + 100j, 302: 300 + 150j}


def record(station, rate):
    """The direct waves through 150 m of water, as a clock that gains `rate` samples them."""
    arrivals = TIMES + np.hypot(np.abs(SOURCES - PLACES[station]), 150) / 1500
    true_times = np.arange(N_RECORD) * DT / (1 + rate)
    samples = 1e-3 * np.sin(30 * true_times)  # zeros would count as gaps
    for arrival in arrivals:
        near = slice(*np.searchsorted(true_times, [arrival - 0.2, arrival + 0.2]))
        samples[near] += ricker(true_times[near] - arrival, 20)
    return samples


@pytest.fixture
def opened(tmp_path, monkeypatch):
    """opened(rate, **options): node 302's clock gains `rate`, and node 301's is right."""
    monkeypatch.chdir(tmp_path)
    shots = SOURCES + EAST_NORTH
    write_table(Path("t.csv"), shot=1 + np.arange(120), time=TIMES, x=shots.real, y=shots.imag)

    def call(rate, **options):
        seconds, places = np.tile(np.arange(12) * 10, 2), np.repeat([*PLACES.values()], 12) + EAST_NORTH
        headers = {13: 1, 29: 11, 81: places.real, 85: places.imag, 189: 7, 193: np.repeat([*PLACES], 12)}
        headers |= {157: 2024, 159: DAY, 163: seconds // 60, 165: seconds % 60}
        write_traces("in.sgy", np.reshape([record(301, 0), record(302, rate)], (-1, SLICE)), headers)
        return seisblend.open_survey("in.sgy", times="t.csv", record_length=1, **options)

    return call


@pytest.mark.parametrize("rate", [8e-4, -2e-4])
def test_auto_gives_the_record_of_a_true_clock(opened, rate):
    expected = opened(0)[1].record
    assert seisblend.quality(expected, opened(rate, check_times=False)[1].record) < 3
    survey = opened(rate, clock_drift="auto")
    assert seisblend.quality(expected, survey[1].record) > 30
    assert list(survey.records.running.errors) == [1]


@pytest.mark.parametrize(
    "table",
    [
        "station,error (ms)\n301,0\n302,96",
        "Line;Station;Time (s);Clock error\n7;302;60;0,048\n7;301;0;0\n8;302;60;0,5",
        "station time drift_us\n302 2024-05-29T00:00:10 8000\n302 2024-05-29T00:01:40 80000\n301 - 0",
    ],
)
def test_a_table_does_too(opened, table):
    assert datetime.date(2024, 5, 29).timetuple().tm_yday == DAY
    expected = opened(0)[1]
    Path("clocks.csv").write_text(table)
    gather = opened(8e-4, clock_drift="clocks.csv")[1]
    assert seisblend.quality(expected.record, gather.record) > 40
    np.testing.assert_array_equal(gather.live, expected.live)  # nothing is lost at the joints of the traces


@pytest.mark.parametrize(("rate", "reported"), [(6e-5, True), (2e-5, False)])
def test_a_drift_of_over_a_sample_is_reported(opened, recwarn, run, rate, reported):
    verdict = (
        opened(rate).deblend("out.sgy", method=seisblend.methods.Fourier(iterations=1), threads=1).verdict
    )
    said = [str(warning.message) for warning in recwarn if "drift" in str(warning.message)]
    assert len(said) == reported
    assert all("line 7, station 302 has gained 6." in words and words in verdict.warnings for words in said)
    assert ("has gained" in run("info", "in.sgy", "--times", "t.csv", "--record-length", 1)[2]) == reported


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("station,error\n302,96", "head their column error \\(ms\\)"),
        ("station,error\n302,0.1\n302,0.2", "line 3 gives line 7, station 302 a second clock error"),
        ("station,error\n1,0.1", "lists none of the nodes"),
        ("station,error\n302,1e9", "line 2: '1e9' under 'error' is no clock error"),
        ("station,time,error\n302,45441.29,0.01", "a spreadsheet's date"),
        ("station,time,error\n302,29/05/2024 07:00,0.01", "Write it as 2024-05-29"),
        ("station,error\n302,0,096", "3 cells under 2 headings"),
        ("station,error (ppm)\n302,8", "no unit of time"),
        ("channel,error\n1,0.01", "fits both"),
        ("station,x\n302,1", "under the headings station and error"),
    ],
)
def test_bad_tables(opened, table, words):
    Path("clocks.csv").write_text(table)
    with pytest.raises(InputError, match=words):
        opened(0, clock_drift="clocks.csv")


def test_what_cannot_be_mended_is_said(opened, tmp_path):
    write_table(Path("t.csv"), shot=1 + np.arange(120), time=TIMES)
    with pytest.warns(SeisblendWarning, match="station 302 cannot be measured"):
        opened(0, clock_drift="auto", check_times=False)
    with pytest.raises(InputError, match="already cut into shots"):
        seisblend.open_survey(Truth.line(12).write(tmp_path / "combed.sgy"), clock_drift="auto")
