import numpy as np
import pytest

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.navigation import read_groups
from seisblend.formats.time_basis import GPS, UTC, Basis
from seisblend.formats.times import read_times

FIRINGS = [(101, "365235958"), (102, "  1 0 0 1"), (103, "001000004")]
SPS_HEADER = [
    f"{name:<32}{value};"
    for name, value in {
        "H10 Clock time w.r.t GMT": "+2",
        "H12 Geodetic datum,-spheroid": "WGS84",
        "H18 Projection type": "UTM",
        "H19 Projection zone": "31 North",
        "H20 Description of grid units": "International feet",
        "H201Factor to metre": "0.3048",
    }.items()
]
P190_HEADER = [
    f"{name:<32}{value}"
    for name, value in {
        "H1000 Clock time": "GMT -03:30",
        "H1500 Geodetic datum as plotted": "ED50        International 6378388.000 297.0000000",
        "H1800 Projection": "002 UTM SOUTH",
        "H1900 Zone": "24 S",
        "H2000 Grid unit": "2US SURVEY FEET           0.304800609601",
    }.items()
]
P111 = [
    "OGP,OGP P1,1,1.1,1,2024:03:02,10:00:00,a.p111,Crew",
    "HC,1,1,0,Unit of Measure,1,metre,length,2,,,,,,,9001,,,",
    "HC,1,1,0,Unit of Measure,6,foot,length,2,1,0,0.3048,1,0,,9002,,,",
    "HC,1,2,0,Time Reference System,1,2,0.0,GPS,0,,5",
    "HC,1,3,0,CRS Number/EPSG Code/Name/Source,1,32631,WGS 84 / UTM zone 31N",
    "HC,1,4,0,CRS Number/EPSG Code/Type/Name,1,32631,1,projected,WGS 84 / UTM zone 31N",
    "HC,1,6,1,Coordinate System Axis 1,1,1,48,Northing,north,N,6,foot",
    "HC,1,6,1,Coordinate System Axis 2,1,2,47,Easting,east,E,6,foot",
    "H1,1,0,0,Position Record Type Definition,1,1,2,,1,1,0",
]


def s1(point, when, line="L1"):
    return f"S1,0,{line},P1,{point},,,{when},2,G01,1,,2000.0,1000.0,,54.1,3.0,,,,,,,,,,"


def sps0(point, when):
    return f"S{'1001':<16}{point:>8}1A1{'':18}{500100.5:9.1f}{6100200.5:10.1f}{12.5:6.1f}{when}"


def sps21(point, when):
    return f"S{1001:10.2f}{point:10.2f}  1A1{'':20}{500100.5:9.1f}{6100200.5:10.1f}{12.5:6.1f}{when}"


def p190(point, when):
    return f"S{'1001':<12}   12 {point:>6}{'':21}{500100.5:9.1f}{6100200.5:9.1f}{12.5:6.1f}{when} "


def write(path, lines, encoding="ascii"):
    path.write_text("\r\n".join(["H26 Made up, for a test", *lines]), encoding)
    return path


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
@pytest.mark.parametrize("record", [sps0, sps21, p190])
def test_each_format_across_new_year(tmp_path, record, encoding):
    table = read_times(write(tmp_path / "nav.txt", [record(*firing) for firing in FIRINGS], encoding))
    assert table.shot.tolist() == [101, 102, 103]
    assert (table.time - table.time[0]).tolist() == [0, 3, 6]
    assert (table.x[0], table.y[0], table.resolution) == (500100.5, 6100200.5, 1)


@pytest.mark.parametrize(
    ("record", "relation"),
    [(sps0, "X1     {:4}11" + f"{'1001':<16}" + "{:8}1"), (sps21, "X1     {:8}11      1001{:10.2f}1")],
)
def test_relation_records_give_field_record_numbers(tmp_path, record, relation):
    path = write(tmp_path / "a.SPS", [record(*firing) for firing in FIRINGS])
    write(tmp_path / "a.XPS", [relation.format(*pair) for pair in ((7, 103), (7, 103), (8, 101), (9, 102))])
    table = read_times(path)
    assert table.shot.tolist() == [8, 9, 7]
    assert table.rows([103, 101]).tolist() == [2, 0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (sps0(104, "001250000"), "line 5 .SPS 0.: columns 75–80"),
        (sps0(104, "400000000"), "columns 72–74"),
        (sps0(104, "0010000"), "columns 75–80"),
        (sps0(104.5, "001000009"), "point 104.5 is not a whole number"),
    ],
)
def test_a_bad_record_is_named(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        read_times(write(tmp_path / "a.sps", [*(sps0(*firing) for firing in FIRINGS), line]))


def five_shots(record, tails):
    return [record(101 + k, f"06110000{2 * k}").rstrip() + tail for k, tail in enumerate(tails)]


FRACTIONS = [0.25, 0.875, 0.031, 0.5, 0.112]


@pytest.mark.filterwarnings("ignore:.*digits after the time")
@pytest.mark.parametrize("record", [sps0, sps21])
@pytest.mark.parametrize(
    "tail",
    [
        lambda k, f: f"{f:.6f}"[1:],
        lambda k, f: f"{f:.3f}"[1:].replace(".", ","),
        lambda k, f: f" {f:.6f}",
        lambda k, f: f"{round(f * 1e3):03}",
        lambda k, f: f"{round(f * 1e6):06}",
        lambda k, f: f" 7 {1393322418_000000 + round((2 * k + f) * 1e6)}",  # GPS microseconds
    ],
)
def test_fractions_of_a_second_after_the_time(tmp_path, record, tail):
    lines = five_shots(record, [tail(*pair) for pair in enumerate(FRACTIONS)])
    table = read_times(write(tmp_path / "a.sps", lines))
    assert table.time - (60 * 86400 + 36000) == pytest.approx(2 * np.arange(5) + FRACTIONS, abs=1e-7)
    assert table.resolution == 0


@pytest.mark.parametrize("tails", [["001", "002", "003", "004", "005"], [" 0.75"] * 5, [" VIB 3"] * 5])
def test_other_text_after_the_time_is_no_fraction(tmp_path, tails):
    table = read_times(write(tmp_path / "a.sps", five_shots(sps21, tails)))
    assert (table.resolution, (table.time % 1).any()) == (1, False)


@pytest.mark.parametrize(
    ("header", "record", "basis", "metres", "projection"),
    [
        (SPS_HEADER, sps21, Basis("UTC", 7200), 0.3048, "+proj=utm +zone=31 +datum=WGS84"),
        (P190_HEADER, p190, Basis("UTC", -12600), 0.304800609601, "+proj=utm +zone=24 +south +a=6378388.000"),
    ],
)
def test_header_records_give_clock_unit_and_map(tmp_path, header, record, basis, metres, projection):
    table = read_times(write(tmp_path / "nav", [*header, *(record(*firing) for firing in FIRINGS)]))
    assert (table.basis, table.x[0]) == (basis, pytest.approx(500100.5 * metres, rel=1e-12))
    assert table.projection.startswith(projection)


def test_header_records_that_conflict_or_are_not_applied_are_named(tmp_path):
    shots = [sps21(*firing) for firing in FIRINGS]
    with pytest.raises(InputError, match=r"H20.*FEET.*1 m"):
        read_times(write(tmp_path / "a.sps", [SPS_HEADER[4], f"{'H201':<32}1.0;", *shots]))
    with pytest.warns(SeisblendWarning, match=r"H09.*not added"):
        read_times(write(tmp_path / "a.sps", [f"{'H09 Offset':<32}12.5 M;", *shots]))


def test_p111_by_its_own_units_axes_and_clock(tmp_path):
    rows = [s1(101, "2024:03:01:10:00:00.000001"), s1(101, "2024:061:10:00:03.5", "L2"), s1(102, "")]
    table = read_times(write(tmp_path / "a.p111", [*P111, *rows, rows[0].replace("S1", "P1")]))
    assert np.datetime64(table.epoch, "s") == np.datetime64("2024-03-01T10:00:00")
    assert table.time == pytest.approx([1e-6, 3.5, np.nan], nan_ok=True, abs=1e-12)
    assert (table.shot.tolist(), table.line.tolist()) == ([101, 101, 102], ["L1", "L2", "L1"])
    assert (table.x[0], table.y[0], table.degrees[0]) == pytest.approx((304.8, 609.6, 3 + 54.1j))
    assert (table.basis, table.projection) == (GPS, "EPSG:32631")


def test_p111_times_that_count_from_a_date(tmp_path):
    clock = "HC,1,2,0,Time Reference System,1,1,0.0,UTC,1,2024:03:01,5"
    table = read_times(write(tmp_path / "a", [P111[0], clock, s1(1, "36000.5"), s1(2, "1:10:00:00.5")]))
    assert np.datetime64(table.epoch, "s") == np.datetime64("2024-03-01T10:00:00")
    assert (table.time.tolist(), table.basis) == ([0.5, 86400.5], UTC)


@pytest.mark.parametrize(
    ("row", "words"),
    [(s1("x", "1"), "line 11 .P1/11.: field 5"), (s1(1, "2024:13:01:10:00:00"), "date"), ("", "no source")],
)
def test_a_bad_p111_record_is_named(tmp_path, row, words):
    with pytest.raises(InputError, match=words):
        read_times(write(tmp_path / "a", [*P111, row]))


@pytest.mark.parametrize(
    ("utc", "ahead"), [("1980-06-01", 0), ("2015-06-30T23:59:59", 16), ("2015-07-01", 17), ("2024-03-01", 18)]
)
def test_gps_time_runs_ahead_by_the_leap_seconds(utc, ahead):
    assert GPS.lead(np.datetime64(utc, "s").astype(int) + ahead) == ahead


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ([P111[0], "S1," + "," * 10**5], "line"),
        ([*P111, s1("9" * 400, "1")], "field 5"),
        ([*P111, s1(1, "9e9" + "9" * 60_000)], "field 8"),
        ([*(line.replace("0.3048,1", "0.3048,0") for line in P111), s1(1, "1")], "conversion factor"),
        (["H18 EPSG" + " " * 60_000] * 50, "no source records"),
    ],
)
def test_absurd_navigation_is_refused(tmp_path, lines, words):
    with pytest.raises(InputError, match=words):
        read_times(write(tmp_path / "a", lines))


def test_source_depths_and_point_codes(tmp_path):
    rest = f"{'':12}{1000:9.1f}{5000:10.1f}{0:6.1f}161120000\n"
    (tmp_path / "21.sps").write_text(f"S{1:10.2f}{7:10.2f}  1A2{'':4} 6.5{rest}")
    (tmp_path / "0.sps").write_text(f"S{'L1':16}{7:8}1A2{'':4} 6.5{rest[2:]}")
    (tmp_path / "t.csv").write_text("shot,time,water depth,gun depth (ft)\n7,0.5,90,10\n")
    found = [read_times(tmp_path / name) for name in ("21.sps", "0.sps", "t.csv")]
    assert [table.depth.tolist() for table in found] == [[6.5], [6.5], [3.048]]
    assert [table.code.tolist() for table in found[:2]] == [["A2"], ["A2"]]


def test_towed_groups_of_the_public_line(shared):
    path = shared / "formats" / "field" / "MGL1407MCS15.TEST.p190"
    groups, shots = read_groups(path), read_times(path)
    assert groups.group.reshape(52, -1).tolist() == [groups.group[:468].tolist()] * 52
    assert groups.point[::468].tolist() == shots.point.tolist()
    assert (set(groups.line), set(groups.cable)) == (set(shots.line), {1})
    assert np.median(np.abs(np.diff(groups.points))) == pytest.approx(12.5, abs=0.1)
    assert read_groups(shared / "formats" / "field" / "rev0.sps") is None


def test_towed_groups_of_p111(tmp_path):
    first = "R1,0,L7,,1001,,,2.5,{},S,1,1,500.0,60.0,7.5" + "," * 12
    (tmp_path / "a.p111").write_text(f"{first.format(4)},2,512.5,60.0,,,,,,,\n{first.format(5)}\n")
    groups = read_groups(tmp_path / "a.p111")
    assert (groups.cable.tolist(), groups.group.tolist()) == ([1, 1, 2], [1, 2, 1])
    np.testing.assert_array_equal(groups.points, [500 + 60j, 512.5 + 60j, 500 + 60j])
    np.testing.assert_array_equal(groups.depth, [7.5, np.nan, 7.5])
