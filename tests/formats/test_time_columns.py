"""Times that are spread over columns or spelt oddly, and the limits of a table."""

import datetime

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats import text_lines
from seisblend.formats.tables import sheets
from seisblend.formats.times import read_times

pytestmark = pytest.mark.filterwarnings("error")

# The last shot is a day later, in the next month, and earlier by the clock.
MOMENTS = [datetime.datetime(2023, 6, *rest) for rest in ((30, 12, 0, 1, 24_000), (30, 12, 1, 3, 500_000))]
MOMENTS.append(datetime.datetime(2023, 7, 1, 11, 59, 2, 7_000))
TRUE = [(moment - MOMENTS[0]).total_seconds() for moment in MOMENTS]


def read(folder, heading, form, moments=MOMENTS):
    """`form` is for strftime, with {ms}, {us} after those, {sod} seconds of the day and {shot}."""
    rows = [heading]
    for shot, t in enumerate(moments, 1001):
        of_day = 3600 * t.hour + 60 * t.minute + t.second + t.microsecond / 1e6
        ms, us = divmod(t.microsecond, 1000)
        row = form if "{shot}" in form else "{shot}," + form
        rows.append(t.strftime(row.format(shot=shot, ms=ms, us=us, sod=f"{of_day:.6f}")))
    (folder / "t.txt").write_text("\n".join(rows))
    return read_times(folder / "t.txt")


DAYS = "julday, Jul Day, JULIAN_DATE, jdate, day of year, shot_day, GPS day, UTC_DOY, dayOfYear, day no, date"
WHOLE = [(f"shot,{name},time", "%j,%H:%M:%S.%f") for name in DAYS.split(", ")] + [
    ("shot,time", "%d-%m-%Y %H:%M:%S:{ms:03}"),
    ("shot,time", "%Y-%m-%d %H:%M:%S:{ms}"),
    ("shot,time", "%Y:%j:%H:%M:%S:%f"),
    ("shot,time", "%j:%H:%M:%S:{ms:03}"),
    ("shot,date,time", "%Y-%m-%d,%H:%M:%S:{ms:03}"),
    ("shot,date,time", "%Y-%m-%d,%H:%M:%S {ms:03}"),
    ("shot,date,time", "%Y%m%d,%H.%M.%S.%f"),
    ("shot,date,time", "%Y%j,%Hh%Mm%S.%fs"),
    ("shot,time", "%Y.%m.%d.%H.%M.%S.{ms:03}"),
    ("shot,time", "%Y-%m-%d_%H-%M-%S.%f"),
    ("shot,time", "%Y%m%d%H%M%S.%f"),
    ("shot,date,time,am/pm", "%Y-%m-%d,%I:%M:%S.%f,%p"),
    ("shot,year,month,day,julday,time", "%Y,%m,%d,%j,%H:%M:%S.%f"),
    ("shot,month,day,time", "%m,%d,%H:%M:%S.%f"),
    ("shot,yy,mm,dd,hh,mm,ss", "%y,%m,%d,%H,%M,%S.%f"),
    ("shot,yr,mo,dy,hr,mn,sec,msec", "%Y.0,%m.0,%d.0,%H.0,%M.0,%S,{ms}"),
    ("shot,doy,h,m,s", "%j,%H,%M,%S.%f"),
    ("shot,doy,hhmm,sec", "%j,%H%M,%S.%f"),
    ("shot,doy,time,sec", "%j,%H:%M,%S.%f"),
    ("shot,doy,hour,min,time", "%j,%H,%M,%S.%f"),
    ("ffid,shot_year,shot_doy,shot_hour,shot_minute,shot_second,shot_ms", "%Y,%j,%H,%M,%S,{ms}"),
    ("shot,utc_day,utc_hour,utc_min,utc_sec,utc_usec", "%j,%H,%M,%S,%f"),
    ("shot,day,shot time,time_ms", "%j,%H:%M:%S,{ms}"),
    ("shot,day,time,time_ms", "%j,%H:%M:%S,{ms}"),
    ("shot,day,time,micro seconds", "%j,%H:%M:%S,%f"),
    ("shot,day,time,ms,us", "%j,%H:%M:%S,{ms},%f"),
    ("shot,day,time,ms", "%j,%H:%M:%S.%f,{ms}"),
    ("shot,julday,time", "%j,{sod}"),
    ("shot julday time", "{shot} %j %H:%M:%S.%f"),
    ("#net|shot|time|x", "ZZ|{shot}|%Y-%m-%dT%H:%M:%S.%fZ|1000.0"),
    ("Type Shot Time Easting Northing", "S {shot} %Y-%m-%dT%H:%M:%S.%f 1000.0 5000.0"),
    ("Vessel Shot Day Time Easting", "Atlantic {shot} %j {sod} 1000.0"),
    ("Gun,Shot,Day,Time", "H01,{shot},%j,{sod}"),
    ("Kind Shot Day Time", "C {shot} %j {sod}"),
]


@pytest.mark.parametrize(("heading", "form"), WHOLE)
def test_the_time_is_read_whole(tmp_path, heading, form):
    table = read(tmp_path, heading, form)
    assert table.shot.tolist() == [1001, 1002, 1003]
    assert table.time - table.time[0] == pytest.approx(TRUE, abs=1e-7)


@pytest.mark.parametrize("form", ["%H:%M:%S,{ms},{us}", "%H:%M:%S.{ms:03},,{us}", "%H:%M:%S.{ms:03},{ms},%f"])
def test_microseconds_go_on_from_milliseconds(tmp_path, form):
    moments = [moment + datetime.timedelta(microseconds=456) for moment in MOMENTS[:2]]
    assert read(tmp_path, "shot,time,ms,us", form, moments).time[0] == pytest.approx(43201.024456, abs=1e-9)


def test_lengths_with_the_names_of_days_are_no_days(tmp_path):
    table = read(tmp_path, "shot,time,datum,d,dy", "%H:%M:%S.%f,{ms},{ms},{ms}", MOMENTS[:2])
    assert np.diff(table.time) == pytest.approx(TRUE[1])


def test_gps_weeks(tmp_path):
    (tmp_path / "t.csv").write_text("shot,GPS week,seconds of week\n1,2266,604799.5\n2,2267,1.25\n")
    assert np.diff(read_times(tmp_path / "t.csv").time).tolist() == [1.75]


@pytest.mark.parametrize(
    ("heading", "form", "named"),
    [
        ("shot,acq_day,time", "%j,%H:%M:%S.%f", "acq_day"),
        ("shot,jour,time", "%d/%m/%Y,%H:%M:%S.%f", "jour"),
        ("shot,day,time,frac", "%j,%H:%M:%S,{ms}", "frac"),
        ("shot,day,time,rest_ms", "%j,%H:%M:%S,{ms}", "rest_ms"),
        ("shot,day,time,ticks", "%j,%H:%M:%S,{ms}", "ticks"),
        ("shot,day,time,ms", "%j,%H:%M:%S.%f,7", "ms"),
        ("shot,min,sec", "%M,%S.%f", "min"),
        ("shot,day,time,clock correction", "%j,%H:%M:%S.%f,0.004", "clock correction"),
        ("shot,day,time", "%j,{shot}.5", "day"),
    ],
)
def test_a_column_that_looks_like_a_part_is_never_ignored_in_silence(tmp_path, heading, form, named):
    with pytest.warns(SeisblendWarning, match=f"'{named}'"):
        read(tmp_path, heading, "{shot}," + form)


@settings(max_examples=10)
@given(st.lists(st.integers(0, 86_399_999_999), min_size=1, max_size=5, unique=True))
def test_a_workbook_keeps_its_microseconds(tmp_path_factory, counts):
    spans, book = [datetime.timedelta(microseconds=count) for count in counts], openpyxl.Workbook()
    for row in [["shot", "time"], *([k, MOMENTS[0] + span] for k, span in enumerate(spans))]:
        book.active.append(row)
    book.save(path := tmp_path_factory.mktemp("book") / "t.xlsx")
    table = read_times(path)
    first = (MOMENTS[0] - datetime.datetime(1970, 1, 1)).total_seconds() - table.epoch
    assert table.time - first == pytest.approx(np.array(counts) / 1e6, abs=5.5e-6)


@pytest.mark.parametrize(("year", "days"), [(2023, 1), (2024, 2)])
@pytest.mark.parametrize("kind", ["SPS", "table"])
def test_the_records_year_says_how_long_the_old_one_was(tmp_path, year, days, kind):
    sps = "".join(
        f"S{1:10.2f}{k:10.2f}  1{'':22}{1:9.1f}{2:10.1f}{0:6.1f}{d:03}120000\n" for k, d in ((1, 365), (2, 1))
    )
    (tmp_path / "t").write_text(sps if kind == "SPS" else "shot,day,time\n1,365,12:00:00\n2,1,12:00:00")
    for moment in (f"{year}-12-30", f"{year + 1}-01-01"):
        table = read_times(tmp_path / "t").shifted(-90_000).in_year_of(np.datetime64(moment, "s").astype(int))
        assert np.diff(table.time).tolist() == [days * 86400]


def test_a_large_file_that_is_no_table_is_refused_by_its_first_lines(tmp_path, monkeypatch):
    (tmp_path / "t").write_text("1,2,3\n" * 2000)
    monkeypatch.setattr(sheets, "_TRIED", 600)
    monkeypatch.setattr(sheets, "read_sheets", None)
    with pytest.raises(InputError, match="needs a shot column"):
        read_times(tmp_path / "t")


@pytest.mark.parametrize(("limit", "said"), [((100, None), "100 bytes"), ((1000, 50), "50 lines")])
def test_a_file_over_a_limit_is_refused_unread(tmp_path, limit, said):
    (tmp_path / "t").write_text("1,2\r" * 60)
    with pytest.raises(InputError, match=f"over {said}, the limit for a table"):
        next(text_lines.read_lines(tmp_path / "t", text_lines.Limit("a table", *limit)))
