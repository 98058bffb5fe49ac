import csv
import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.times import TimesTable, read_times, write_times

pytestmark = pytest.mark.filterwarnings("error")

CLEAN = "shot,time\n1001,0.0\n1002,2.104\n1003,4.5\n"
# In each, | stands for a line's end.
SAME_AS_CLEAN = [
    "shot;time|1001;0,0|1002;2,104|1003;4,5",
    "shot\ttime|1001\t0|1002\t2,104\t|1003\t4,500",
    "shot   time|1001   0,000| 1002  2,104|1003   4,500",
    'shot,time|1001,"0,000"|1002,"2,104"|1003,"4,500"',
    'sep=;|"SHOT";"Time"|"1001";"0"|"1002";"2.104"|"1003";"4.5"',
    "Shot times, line 12|Made 2024 03 01||FFID, Firing Time (s)|,|1003, 4.5|1001, 0||1002, 2.104|End",
    "Shot times|12 2024|Shot Point Time (ms) Gun|1001 0 A|1002 2104 B|1003 4500 A",
    "# shot time|1.001e+03 0.0e+00|1.002e+03 2.104e+00|# a note|1.003e+03 4.5e+00",
    "1001 0|1002 2.104|1003 4.5",
    "1001,0|1002,2.104|1003,4.5",
    "time,shot|0,1001.0|2.104,1002.0|time,shot|4.5,1003.0",
    ',shot_no,remark,uphole time,t|0,1001,,9,0|1,1002,"late, by a bit",9,2.104|2,1003,5" gun,9,4.5',
    "SP,FFID,shotTime_us|7,1001,0|8,1002,2104000|9,1003,4500000",
    "shot,Time [µs]|1001,0|1002,2104000|1003,4500000",
    "shot,time|,ms|1001,0|1002,2104|1003,4500",
    "shot time|---- ----|1001 0|1002 2.104|1003 4.5",
    'shot,timems|"1,001",0|"1,002","2,104"|"1,003","4,500"',
    "shot;time (ms)|1.001;0|1.002;2.104,0|1.003;4 500",
    "shot,time|1001,0 s|1002,2104 ms|'1003,４.５",
    "shot,seconds|1001,-2|1002,0.104|1003,2.5",
    "shot,time_s,time_ms|1001,0,0|1002,2.104,2104|1003,4.5,4500",
    "shot,date,time|1001,2024-03-01,0|1002,2024-03-02,2.104|1003,2023-01-01,4.5",
    "shot,time|1001,1700000000.123456789|1002,1700000002.227456789|1003,1700000004.623456789",
    "shot,time_ns|1001,1700000000000000001|1002,1700000002104000001|1003,1700000004500000001",
    "shot,time|1001,2023-12-31T23:59:58Z|1002,2024-01-01T01:00:00.104+01:00|1003,2024-01-01 00:00:02.5",
    "shot time|1001 2023-12-31 23:59:58|1002 2024-01-01 00:00:00.104|1003 2024-01-01 00:00:02.5",
    "shot date time|1001 31.12.2023 23:59:58|1002 01.01.2024 00:00:00,104|1003 01.01.2024 00:00:02,5",
    "shot,time|1001,12/31/23 11:59:58 PM|1002,1/1/24 12:00:00.104 AM|1003,1/1/24 12:00:02.5 AM",
    "shot,time|1001,31-Dec-2023 23:59:58|1002,1 January 2024 0:00:00.104|1003,20240101T000002.5",
    "shot,time|1001,01/02/2024 10:00:00|1002,01/02/2024 10:00:02.104|1003,01/02/2024 10:00:04.5",
    "shot,date,time|1001,45291,23:59:58|1002,45292,00:00:00.104|1003,45292,00:00:02.5",
    "shot,time|1003,00:00:02.5|1001,23:59:58|1002,00:00:00.104",
    "shot,day,time|1002,1,00:00:00.104|1001,365,23:59:58|1003,1,00:00:02.5",
    "shot,Julian Day,UTC|1001,366,23:59:58|1002,1,00:00:00.104|1003,1,00:00:02.5",
    "shot,year,doy,time|1001,2024,366,23:59:58|1002,2025,001,00:00:00.104|1003,25,1,00:00:02.5",
    "shot,time|1001,059:23:59:58|1002,060:00:00:00.104|1003,060 00:00:02.5",
    "shot time|1001 59 23:59:58|1002 60 00:00:00.104|1003 60 00:00:02.5",
    "shot,time|1001,2024-366T23:59:58|1002,2025:001:00:00:00.104|1003,2025001T000002.5",
    "shot,day,time|1001,59,235958|1002,60,000000.104|1003,60,2.5",
    "shot,hhmmss,ms|1001,95958,0|1002,100000,104|1003,100002,500",
    "shot,day,hour,minute,second|1001,9,23,59,58|1002,10,0,0,0.104|1003,10,0,0,2.5",
    "shot,yr,mon,day,hh,mm,ss,us|1001,24,2,29,23,59,58,0|1002,24,3,1,0,0,0,104000|1003,24,3,1,0,0,2,500000",
    "shot,day,seconds of day|1001,365,86398|1002,1,0.104|1003,1,2.5",
    "shot,day,time (s)|1001,59,86398|1002,60,0.104|1003,60,2.5",
]
REFUSED = {
    "shot,time|7,41.208|8,42|7,43.771": r"line 4: shot 7 .* twice \(41.208 s on line 2, and 43.771 s\)",
    "shot,time|1,0,5|2,2,5": "line 2 has 3 cells under 2 headings. A decimal comma",
    "shot,time,remark|1,0,5,ok|2,2,5,ok": "decimal comma",
    "shot time x y|1 0 5 5|2 5 5": "line 3 has 3 cells",
    "shot;time_ms|1;2,104|2;4,500": "line 2: '2,104' .* decimal mark or a thousands mark",
    "shot;time|1;2,104|2;4.5": "mixes commas and points",
    "shot,time|1,0|2,2.1O4": "line 3: '2.1O4' under 'time' is not a number",
    "shot,time|1,inf": "not a number",
    "shot,time|#REF!,0|2,1": "line 2: '#REF!'",
    "shot,time|,0|2,1": "line 2: '' under 'shot'",
    "shot,time|1.5,0": "not a whole number",
    "shot,time|1,1700000000000000": "--time-unit",
    "shot,time (samples)|1,0|2,500": "not in a known unit",
    "shot,time|1,59:58.3|2,00:00.4": "spreadsheet may have saved only",
    "shot,time|1,25:00:00": "not a time of day",
    "shot,day,time|1,400,10:00:00": "not a date",
    "shot,day,time|1,4,10:00:00|2,,10:00:02": "line 3: .* has no date",
    "shot,time|1,01/02/2024 10:00:00|2,05/02/2024 10:00:00": "day or the month first",
    "shot,time|1,02:00:00|2,17:00:00|3,03:00:00|4,09:00:00": "days cannot be told",
    "shot,time,Time|1,0,0|2,2,3": "Choose one with --time-column",
    "a,b,c|1,2,3": "--shot-column",
    "depth|0|2": "needs a shot column",
    "shot,time": "no rows of shots",
    "shot,time|1,|2,": "all blank",
    "": "is empty",
    "shot,time,seisblend_format|1,0,2": "version 2",
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "times.csv").write_bytes(text.replace("|", "\n").encode(encoding))
        return read_times(tmp_path / "times.csv", **options)

    return from_text


def assert_clean(table):
    times = table.time[table.rows([1001, 1002, 1003])]
    assert len(table) == 3
    assert times - times[0] == pytest.approx([0, 2.104, 4.5], abs=1e-9)


@pytest.mark.parametrize("text", SAME_AS_CLEAN)
def test_each_way_to_write_a_table(read, text):
    assert_clean(read(text))


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252", "cp850", "mac-roman"]
)
def test_each_encoding(read, encoding, ending):
    text = "Données|shot,time (µs),note|1001,0,é|1002,2104000,|1003,4500000,"
    assert_clean(read(text.replace("|", ending), encoding))


@pytest.mark.parametrize("text", REFUSED)
def test_the_cause_of_a_refusal_is_named(read, text):
    with pytest.raises(InputError, match=REFUSED[text]) as caught:
        read(text)
    assert "times.csv" in str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Schuss;Zeit|1001;0|1002;2,104|1003;4,5", "taking 'Schuss' as the shot number"),
        (CLEAN + "Total,6.604", "line 5 has no shot number"),
        ("shot,time,x|1001,0,here|1002,2.104,|1003,4.5,", "left out"),
        ("sp,time|1001,1/2/24 23:59:58|1002,2/2/24 0:00:00.104|1003,2/2/24 0:00:02.5", "as 2024-02-01"),
    ],
)
def test_no_guess_is_silent(read, text, words):
    with pytest.warns(SeisblendWarning, match=words):
        assert_clean(read(text))


def test_options(read):
    text = "a,time,b|1001,9,0|1002,9,2104|1003,9,4500"
    assert_clean(read(text, shot_column="A", time_column="b", unit="ms"))
    assert_clean(read(text.partition("|")[2], shot_column=1, time_column="3", unit="ms"))
    with pytest.raises(InputError, match="time column c"):
        read(text, shot_column="a", time_column="c")
    with pytest.raises(InputError, match="unit 'years'"):
        read(CLEAN, unit="years")


def test_clock_times_over_several_days_follow_the_shot_numbers(read):
    hours = np.arange(0, 70, 7)
    table = read("shot,time|" + "|".join(f"{i},{hour % 24}:00:00" for i, hour in enumerate(hours)))
    assert table.time.tolist() == (hours * 3600).tolist()


def test_a_table_without_a_year_takes_the_nearest(read):
    new_year = int(np.datetime64("2024-01-01", "s").astype(int))
    for text in ("shot,day,time|1,365,23:59:58", "shot,time|1,23:59:58"):
        table = read(text).near(new_year + 100)
        assert (table.epoch + table.time[0], table.dated) == (new_year - 2, True)


def workbook(path, *sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


START = datetime.datetime(2023, 12, 31, 23, 59, 58)
MOMENTS = [START + datetime.timedelta(seconds=s) for s in (0, 2.104, 4.5)]


@pytest.mark.parametrize(
    "cells",
    [[0, 2.104, "4,5"], MOMENTS, [m.time() for m in MOMENTS], [m - START for m in MOMENTS]],
    ids=["numbers", "dates", "clock", "durations"],
)
def test_workbook(tmp_path, cells):
    rows = [["Line 7"], [], [None, "FFID", "Time"], *([None, 1001 + i, c] for i, c in enumerate(cells))]
    assert_clean(read_times(workbook(tmp_path / "t.xlsx", [["Notes"]], rows)))


def test_a_formula_without_a_result_is_not_an_unfired_shot(tmp_path):
    with pytest.raises(InputError, match=r"row 3: .* formula with no stored result"):
        read_times(workbook(tmp_path / "t.xlsx", [["shot", "time"], [1, 0], [2, "=B2+2"]]))


def test_files_that_are_no_tables(tmp_path):
    for content, words in (
        (b"\xd0\xcf\x11\xe0", "Save it as"),
        (b"PK\x03\x04", "readable"),
        (b"\0\1" * 9 + b"\0" * 9 + b"\1", "binary"),
    ):
        (tmp_path / "t").write_bytes(content)
        with pytest.raises(InputError, match=words):
            read_times(tmp_path / "t")


@given(
    times=st.lists(st.floats(-1e6, 1e6) | st.just(np.nan), max_size=8),
    epoch=st.sampled_from([0, 10**9]),
    start=st.sampled_from([0, 1e9]),
)
@example(times=[3e-100], epoch=0, start=0)
def test_written_times_come_back(tmp_path_factory, times, epoch, start):
    path, times = tmp_path_factory.mktemp("times") / "t.csv", start + np.array([0.5, *times])
    write_times(path, TimesTable(np.arange(len(times)), times, epoch=epoch))
    back = read_times(path)
    assert back.epoch - epoch + back.time == pytest.approx(times, rel=0, abs=1e-9, nan_ok=True)


def test_written_table_is_plain_csv(tmp_path):
    columns = {
        "source": ["=1+1", "=1+1", "b,é"],
        "x": [1.5, 2, 3],
        "amplitude": [1, -1, 0.5],
        "repeat": [0, 1, 0],
    }
    write_times(
        tmp_path / "t.csv",
        TimesTable([5, 5, 6], [0.25, 2, np.nan], inline=[3, 3, 4], crossline=[0, 0, 1], **columns),
    )
    with (tmp_path / "t.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["shot"], row["time"]) for row in rows] == [("5", "0.25"), ("5", "2.0"), ("6", "")]
    assert rows[0]["source"] == "'=1+1"
    back = read_times(tmp_path / "t.csv")
    assert {name: getattr(back, name).tolist() for name in columns} == columns
    assert np.array_equal(back.as_grid(back.x), [[1.5, np.nan], [np.nan, 3]], equal_nan=True)


def test_matching_shots_to_rows(read):
    table = read("shot,vessel,time|1,A,0|1,B,1|2,A,2")
    assert table.rows([2, 1, 1], sources=["A", "B", "A"]).tolist() == [2, 1, 0]
    with pytest.raises(InputError, match="lists shot 1 2 times"):
        table.rows([1])
    with pytest.raises(InputError, match="no row for shots 3 and 4 of the data; it lists shots 1 to 2"):
        table.rows([2, 3, 4])


@pytest.mark.parametrize(
    "text",
    [
        "0|2.104|4.5",
        "Firing time (ms)|0|2104|4500",
        "Line 12 report||time|0|2.104|4.5",
        "# Made: 2024-03-01|time|0|# a note|2.104|4.5",
        "sep=,|time|0|2.104|4.5",
        "time|[ms]|0|2104|4500",
    ],
)
def test_times_alone_as_people_save_them(tmp_path, text):
    (path := tmp_path / "t.csv").write_text(text.replace("|", "\n"))
    times = read_times(path)
    assert (times.time.tolist(), times.numbered) == ([0, 2.104, 4.5], False)


@pytest.mark.parametrize("mark", ["-", "nan"])
def test_times_alone_that_begin_with_no_time_are_doubted(tmp_path, mark):
    (path := tmp_path / "t.csv").write_text(f"time\n{mark}\n2\n4\n")
    with pytest.warns(SeisblendWarning, match="line 2.*not fired"):
        np.testing.assert_array_equal(read_times(path).time, [np.nan, 2, 4])


@pytest.mark.parametrize("text", ["time|0 ms|2104 ms", "time,gun|0,A|2,B", "depth|5|6"])
def test_no_cell_beside_times_alone_is_dropped(tmp_path, text):
    (path := tmp_path / "t.csv").write_text(text.replace("|", "\n"))
    with pytest.raises(InputError, match="needs a shot column"):
        read_times(path)
