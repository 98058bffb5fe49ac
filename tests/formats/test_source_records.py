"""The writers of SPS and P1/90, against the columns of the two standards and against our readers."""

import dataclasses
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError
from seisblend.formats.source_records import write_source_records
from seisblend.formats.times import TimesTable, read_times

TABLE = TimesTable(
    np.array([1001, 1002]),
    np.array([3723.25, 86400 + 59.9999996]),
    source=["2-1", "2-3"],
    line=[17, 18],
    x=[431000.04, -25.26],
    y=[6712000.0, 9999999.9],
    degrees=np.array([-73.63991 + 32.45541j, 3.9999999 - 0.5j]),
)


def records(path, widths):
    """Each S record cut into the standard's fields, and what follows them."""
    edges = np.cumsum([0, *widths])
    lines = path.read_text("ascii").splitlines()
    assert all(len(line) == 80 for line in lines if line[0] == "H")
    return [[*(s[a:b] for a, b in pairwise(edges)), s[edges[-1] :]] for s in lines if s[0] == "S"]


def test_sps_has_the_fields_of_revision_2_1(tmp_path):
    write_source_records(path := tmp_path / "plan.sps", TABLE)
    # A1, 2F10.2, 2X, I1, A2, I4, F4.1, I4, I2, F6.1, F9.1, F10.1, F6.1, I3, 3I2
    first, second = records(path, [1, 10, 10, 2, 1, 2, 4, 4, 4, 2, 6, 9, 10, 6, 3, 6])
    assert first[:6] == ["S", "     17.00", "   1001.00", "  ", "1", "A1"]
    assert "".join(first[6:11]).isspace()
    assert first[11:] == [" 431000.0", " 6712000.0", "      ", "  1", "010203", ".250000"]
    assert second[-3:] == ["  2", "000100", ".000000"]
    assert path.read_text()[:40] == "H00 SPS format version num.     SPS 2.1;"


def test_p190_has_the_fields_of_a_type_1_record(tmp_path):
    write_source_records(path := tmp_path / "plan.P190", TABLE)
    # A1, A12, A3, 3A1, A6, 2I2 F5.2 A1, I3 I2 F5.2 A1, 2F9.1, F6.1, I3, 3I2
    first, second = records(path, [1, 12, 3, 1, 1, 1, 6, 10, 11, 9, 9, 6, 3, 6])
    assert first[:9] == ["S", "17          ", "   ", "2", "1", " ", "  1001", "322719.48N", "0733823.68W"]
    assert first[9:] == [" 431000.0", "6712000.0", "      ", "  1", "010203", ".250000"]
    assert second[7:11] == ["003000.00S", "0040000.00E", "    -25.3", "9999999.9"]


def test_a_public_p190_file_is_written_as_its_crew_wrote_it(shared, tmp_path):
    public = shared / "formats/field/MGL1407MCS15.TEST.p190"
    write_source_records(path := tmp_path / "again.p190", read_times(public))
    ours, theirs = ([s for s in file.read_text().splitlines() if s[:1] == "S"] for file in (path, public))
    assert [s[:64] + s[70:79] for s in ours] == [s[:64] + s[70:79] for s in theirs]  # less the water depth


@pytest.mark.parametrize("name", ["plan.sps", "plan.p190"])
@given(
    waits=st.lists(st.floats(0.004, 5000), min_size=1, max_size=12),
    start=st.sampled_from([0, 86390, 364.99 * 86400]),
    east=st.floats(-9e4, 9e5),
)
def test_the_readers_give_back_times_positions_and_numbers(tmp_path_factory, name, waits, start, east):
    path, n = tmp_path_factory.mktemp("records") / name, len(waits) + 1
    table = TimesTable(7 + np.arange(n), start + np.cumsum([0, *waits]), x=east + np.arange(n), y=np.ones(n))
    write_source_records(path, table)
    back = read_times(path)
    assert back.shot.tolist() == table.shot.tolist()
    assert back.time - back.time[0] == pytest.approx(table.time - start, abs=2e-6)
    assert back.x == pytest.approx(table.x, abs=0.051)


def test_a_dated_table_keeps_its_day_of_the_year_and_an_unfired_shot_has_no_time(tmp_path):
    march = int(np.datetime64("2024-03-01T23:59:58", "s").astype(int))
    table = TimesTable(np.arange(3) + 1, np.array([0.5, np.nan, 2.5]), epoch=march, clock="date")
    write_source_records(path := tmp_path / "plan.sps", table)
    moments = [line[71:].strip() for line in path.read_text().splitlines()[-3:]]
    assert moments == ["61235958.500000", "", "62000000.500000"]
    assert np.isnan(read_times(path).time).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"shot": [5, 10**7]}, "shot 10000000"),
        ({"x": [1e8, 0]}, "x 100000000.0 does not fit"),
        ({"time": [0, 400 * 86400]}, "400 days"),
        ({"amplitude": [1, -1]}, "amplitudes"),
        ({"shot": [5, 5], "line": [1, 1]}, "share a number"),
    ],
)
@pytest.mark.parametrize("name", ["plan.sps", "plan.p190"])
def test_what_a_format_cannot_hold_is_refused_and_nothing_is_written(tmp_path, name, change, words):
    with pytest.raises(InputError, match=words):
        write_source_records(tmp_path / name, dataclasses.replace(TABLE, **change))
    assert not list(tmp_path.iterdir())
