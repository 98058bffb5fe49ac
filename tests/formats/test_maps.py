"""Maps, datums and units as files name them, against pyproj's own conversions."""

import numpy as np
import pytest

import seisblend
from seisblend import SeisblendWarning
from seisblend.formats.maps import US_FOOT, metres_in, named_projection
from seisblend.formats.writer import write_segy
from tests.formats.nodes.node_files import DT, START, write_smartsolo

pyproj = pytest.importorskip("pyproj")
pytestmark = pytest.mark.filterwarnings("error::seisblend.errors.SeisblendWarning")


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("COORDINATES: EPSG:6343", 6343),
        ("urn:ogc:def:crs:EPSG::7855", 7855),
        ("epsg 4647 on EPSG 4258", 4647),
        ("H8001 EPSG Geographic CRS Code   4230\nH8003 EPSG Projected CRS Code    23031", 23031),
        ("CRS EPSG:26714\nDATUM NAD27 EPSG:6267\nUNIT EPSG:9001", 26714),
        ("ED50 / UTM zone 31N", 23031),
        ("NAD83(2011) UTM 14N", 6343),
        ("EPSG:4326 and EPSG:6318, heights EPSG:5703", None),
    ],
)
def test_pyproj_says_what_a_code_is(text, code):
    assert named_projection(text, "here") == (code and f"EPSG:{code}")


def test_two_maps_in_one_header_are_named():
    with pytest.warns(SeisblendWarning, match="here names several maps"):
        assert named_projection("from EPSG:23031 to EPSG:32631", "here") is None


@pytest.mark.parametrize(
    ("name", "metres"),
    [
        ("x (km)", 1e3),
        ("CENTIMETERS", 0.01),
        ("Clarke's feet", 0.3047972654),
        ("INDIAN YARDS", 0.9143985307),
        ("x", None),
    ],
)
def test_units(name, metres):
    assert metres_in(name) == (metres and pytest.approx(metres, rel=1e-9))


def moved(points, source, target):
    """Each system's own units."""
    x, y = pyproj.Transformer.from_crs(source, target, always_xy=True).transform(points.real, points.imag)
    return x + 1j * y


def sps(folder, header, points):
    clock = "061235901.250", "061235902.100", "061235903.400"
    rows = (
        f"S{1:10.2f}{k:10.2f}  1{'':22}{p.real:9.1f}{p.imag:10.1f}{0:6.1f}{t}000\n"
        for k, (p, t) in enumerate(zip(points, clock, strict=True), 1)
    )
    (folder / "t.sps").write_text(
        "".join([*(f"{name:32}{value};\n" for name, value in header.items()), *rows])
    )
    return folder / "t.sps"


def table(folder, headings, points):
    rows = (f"{k},{START + 1.1 * k},{p.real:.9f},{p.imag:.9f}\n" for k, p in enumerate(points, 1))
    (folder / "t.csv").write_text("".join([f"shot,time,{headings}\n", *rows]))
    return folder / "t.csv"


def segy(folder, point, text="", feet=False):
    fields = {
        "receiver_x": round(10 * point.real),
        "receiver_y": round(10 * point.imag),
        "coordinate_scalar": -10,
    }
    fields |= {"year": 2024, "day": 61, "hour": 23, "minute": 59}
    write_segy(path := folder / "in.sgy", np.ones((1, 2000)), DT, fields, text=text)
    content = bytearray(path.read_bytes())
    content[3255] = 1 + feet
    path.write_bytes(content)
    return path


def surveyed(data, times, **options):
    """The shots' x + iy in the headers' metres, and their offsets."""
    survey = seisblend.open_survey(
        data, times=times, record_length=2, check_times=False, delivery="continuous", **options
    )
    points = survey.shots.points[np.argsort(survey.shots.time)[:3]]
    return points, survey.census.units.distances(points, survey.receivers.x + 1j * survey.receivers.y)


SHOTS, OFFSETS = 500_000 + 3_500_000j + 25 * np.arange(3), np.array([600, 575, 550])
NAD27 = {
    "H12 Datum": "NAD27       Clarke 1866  6378206.400 294.9786982",
    "H18 Projection": "UTM",
    "H19 Zone": "14 North",
}


@pytest.mark.parametrize(
    "header",
    [
        NAD27,
        NAD27 | {"H14 Shift": "  -9.000 161.000 179.000 0.000 0.000 0.000 0.000"},
        NAD27 | {"H14 Shift": "9 -161 -179"},
        NAD27 | {"H12 Datum": "LOCAL       Clarke 1866  6378206.400 294.9786982", "H14 Shift": "-9 161 179"},
        {"H26 Map": "EPSG:26714"},
    ],
)
def test_a_map_is_not_converted_to_itself(tmp_path, header):
    points, _ = surveyed(segy(tmp_path, SHOTS[0] + 600), sps(tmp_path, header, SHOTS), crs="EPSG:26714")
    np.testing.assert_array_equal(points, SHOTS)


@pytest.mark.parametrize(
    "header",
    [
        NAD27,
        NAD27 | {"H12 Datum": "NAD27"},
        NAD27 | {"H19 Zone": "N/A", "H220Meridian": " 99 0 0.000W", "H232At origin": "500000.00E 0.00N"},
        {"H26 Map": "NAD27 / UTM zone 14N"},
    ],
)
def test_a_map_on_another_datum_is_converted(tmp_path, header):
    data = segy(tmp_path, moved(SHOTS[0] + 600, 26714, 6343), "EPSG:6343")
    assert surveyed(data, sps(tmp_path, header, SHOTS))[1] == pytest.approx(OFFSETS, abs=0.2)


@pytest.mark.parametrize("header", [{"H26 Map": "EPSG:2277"}, {"H20 Unit": "US survey feet"}])
def test_the_feet_of_segy_are_those_of_the_map(tmp_path, header):
    shots = 2_300_000 + 9_900_000j + 100 * np.arange(3)
    points, offsets = surveyed(segy(tmp_path, shots[0] + 2000j, feet=True), sps(tmp_path, header, shots))
    np.testing.assert_allclose(points / 0.3048, shots, rtol=0, atol=0.01)
    assert offsets[0] == pytest.approx(2000 * US_FOOT, abs=0.01)


FIX = -3.125 + 60.25j  # of the node that the tests write


@pytest.mark.parametrize("code", [27700, 23030, 32630])
@pytest.mark.parametrize("named", ["by --crs", "in the file"])
def test_a_nodes_fix_is_on_wgs84(tmp_path, code, named):
    node, shots = (
        write_smartsolo(tmp_path / "a", np.ones((1, 2000))),
        moved(np.array(FIX), 4326, code) - OFFSETS,
    )
    times = (
        table(tmp_path, "x,y", shots)
        if named == "by --crs"
        else sps(tmp_path, {"H26": f"EPSG:{code}"}, shots)
    )
    options = {"crs": f"EPSG:{code}"} if named == "by --crs" else {}
    assert surveyed(node, times, **options)[1] == pytest.approx(OFFSETS, abs=0.5)


def test_a_tables_degrees_are_on_the_datum_that_it_names_or_else_on_wgs84(tmp_path):
    shots = 240_000 + 590_000j + 25 * np.arange(3)
    data = segy(tmp_path, shots[0] + 600, "EPSG:28992")
    for headings, code in (("lon (EPSG:4289),lat (EPSG:4289)", 4289), ("lon_wgs84,lat_wgs84", 4326)):
        assert surveyed(data, table(tmp_path, headings, moved(shots, 28992, code)))[1] == pytest.approx(
            OFFSETS, abs=0.1
        )
    with pytest.warns(SeisblendWarning, match="names no datum .* WGS 84 is taken"):
        offsets = surveyed(data, table(tmp_path, "lon,lat", moved(shots, 28992, 4326)))[1]
    assert offsets == pytest.approx(OFFSETS, abs=0.1)
