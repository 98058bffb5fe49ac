"""Which row of a table is which shot, and on which map it lies."""

import sys
from dataclasses import replace

import numpy as np
import pytest

from seisblend import InputError, SeisblendWarning, open_survey
from seisblend.methods import FK
from seisblend.survey.counterpart import Counterpart
from tests.formats.segy_files import by_hand, noise
from tests.survey.surveys import EAST_NORTH, Truth, deblend_plainly, dithered, patch, read_traces, write_table

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*(lines are taken from|in the data's order)")

QUICK = FK(iterations=2)
POINTS, LINE, COLUMN = patch(4, 8)
TRUTH = replace(Truth.of(POINTS, [80 + 40j, 110 + 40j], dithered(32), 150), numbers=1001 + COLUMN)
PLACES = {"x": (POINTS + EAST_NORTH).real, "y": (POINTS + EAST_NORTH).imag}
UNPLACED = {73: 0, 77: 0}


def assert_understood(survey):
    order = np.argsort(survey.shots.time)
    assert survey.shots.time[order] == pytest.approx(TRUTH.times)
    assert np.array_equal(survey.shots.number[order], TRUTH.numbers)
    assert sorted(survey.grid.shape) == [4, 8]


@pytest.mark.parametrize(
    ("headers", "columns", "options"),
    [
        ({}, PLACES, {}),
        ({}, {}, {}),
        (UNPLACED | {189: 7 + 2 * LINE}, {}, {}),
        (UNPLACED | {233: 7 + 2 * LINE}, {}, {"line_bytes": "233"}),
    ],
)
def test_numbers_that_start_again_on_each_line(tmp_path, headers, columns, options):
    data = TRUTH.with_headers(headers).write(tmp_path / "in.sgy")
    times = TRUTH.table(tmp_path / "t.csv", line=[f"L{n}" for n in 7 + 2 * LINE], **columns)
    survey = deblend_plainly(data, tmp_path / "out.sgy", QUICK, times=times, **options)
    assert_understood(survey)
    assert np.array_equal(Counterpart(survey, data).gather(1), survey[1].as_shots())
    survey.save_times(tmp_path / "saved.csv")
    assert_understood(open_survey(data, times=tmp_path / "saved.csv", **options))


@pytest.mark.parametrize("columns", [PLACES, {}])
def test_lines_of_continuous_records_are_written(tmp_path, columns):
    TRUTH.write_continuous(tmp_path / "in.sgy", start=(2024, 1, 0))
    times = TRUTH.table(tmp_path / "t.csv", line=7 + LINE, **columns)
    survey = deblend_plainly(tmp_path / "in.sgy", tmp_path / "out.sgy", QUICK, times=times, record_length=0.6)
    assert_understood(survey)
    traces, records, numbers, lines = read_traces(tmp_path / "out.sgy", 9, 17, 189)
    assert records[:32].tolist() == (1 + np.argsort(np.argsort(TRUTH.times))).tolist()
    assert (numbers[:32].tolist(), lines[:32].tolist()) == (TRUTH.numbers.tolist(), (7 + LINE).tolist())
    assert np.array_equal(survey[0].traces(Counterpart(survey, tmp_path / "out.sgy").gather(0)), traces[:32])


BACKWARDS = Truth.line(24).with_headers({17: 124 - np.arange(24)})


@pytest.mark.parametrize(
    "extra", [{}, {"line": ["A"] * 24}, {"line": np.arange(24) // 8}, {"source": [1] * 24}]
)
@pytest.mark.parametrize(("heading", "step"), [("FFID", 1), ("shot", 1), ("shot point", -1)])
def test_the_heading_says_what_is_listed_and_extra_columns_change_nothing(tmp_path, heading, step, extra):
    times = write_table(
        tmp_path / "t.csv", **{heading: BACKWARDS.numbers[::step]}, time=BACKWARDS.times, **extra
    )
    survey = open_survey(BACKWARDS.write(tmp_path / "in.sgy"), times=times)
    assert survey.shots.time == pytest.approx(BACKWARDS.times)


def test_positions_that_contradict_the_numbers_are_reported(tmp_path):
    points = BACKWARDS.sources[::-1] + EAST_NORTH
    times = BACKWARDS.table(tmp_path / "t.csv", x=points.real, y=points.imag)
    with pytest.warns(SeisblendWarning, match="conflict.* by their positions than by the numbers in bytes 9"):
        survey = open_survey(BACKWARDS.write(tmp_path / "in.sgy"), times=times)
    assert survey.shots.time == pytest.approx(BACKWARDS.times)


def test_one_row_for_the_shots_of_several_lines_is_refused(tmp_path):
    times = write_table(tmp_path / "t.csv", shot=TRUTH.numbers[:8], time=TRUTH.times[:8])
    with pytest.raises(InputError, match="column named source or line"):
        open_survey(TRUTH.write(tmp_path / "in.sgy"), times=times)


# On UTM's central meridian the equator is at 500 km east, and a metre on the map is 1 / 0.9996 on the ground.
ON_THE_MAP = {81: ("i", 500_000), 85: ("i", 0)}
IN_SECONDS = {89: ("h", 2), 81: ("i", 3 * 3600), 85: ("i", 0)}
IN_METRES = {"x": [500_000] * 4, "y": [1000, 1100, 1200, 1300]}
IN_DEGREES = {"longitude": [3] * 4, "latitude": np.array(IN_METRES["y"]) / 0.9996 / 110_574.3}


def offsets(folder, trace, columns, text="", **options):
    trace = trace | {157: ("h", 2024), 159: ("h", 1)}
    data = by_hand(folder / "in.sgy", noise(1, 1000), trace=trace, text=f"C 1 {text}".ljust(3200).encode())
    times = write_table(folder / "t.csv", shot=[1, 2, 3, 4], time=[0.1, 0.5, 1.1, 1.3], **columns)
    deblend_plainly(
        data, folder / "out.sgy", QUICK, times=times, record_length=1, delivery="continuous", **options
    )
    return read_traces(folder / "out.sgy", 37)[1].tolist()


@pytest.mark.parametrize(
    ("trace", "columns", "more"),
    [
        (IN_SECONDS, IN_DEGREES, {}),
        (IN_SECONDS, IN_METRES, {"crs": "EPSG:32631"}),
        (ON_THE_MAP, IN_DEGREES, {"text": "WGS 84 / UTM zone 31N"}),
        (
            ON_THE_MAP,
            IN_METRES | {"y": np.add(IN_METRES["y"], 10**7)},
            {"text": "EPSG:32631", "crs": "EPSG:32731"},
        ),
    ],
)
def test_positions_are_brought_onto_one_map(tmp_path, trace, columns, more):
    pytest.importorskip("pyproj")
    assert offsets(tmp_path, trace, columns, **more) == pytest.approx(IN_METRES["y"], abs=1)


@pytest.mark.parametrize(
    ("trace", "columns", "more", "cure"),
    [
        (IN_SECONDS, IN_METRES, {}, "--crs"),
        (ON_THE_MAP, IN_DEGREES, {}, "--crs"),
        (ON_THE_MAP, IN_METRES | {"x": [2e6] * 4}, {}, "--crs"),
        (IN_SECONDS, IN_METRES, {"crs": "EPSG:32631"}, r"seisblend\[maps\]"),
    ],
)
def test_two_maps_are_never_subtracted(tmp_path, monkeypatch, trace, columns, more, cure):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    with pytest.warns(SeisblendWarning, match=f"two coordinate systems.*{cure}"):
        assert offsets(tmp_path, trace, columns, **more) == [0] * 4
