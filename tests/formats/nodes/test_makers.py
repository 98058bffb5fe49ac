"""What makers write in their own way: SEG-2's keywords, and the fields of SEG-D."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pytest

from seisblend import SeisblendWarning
from seisblend.formats.files import open_files
from seisblend.formats.nodes.places import at_one_place
from seisblend.formats.times import read_times
from seisblend.survey.options import ReadOptions
from tests.formats.nodes.node_files import obspy, opened, write_fairfield, write_seg2, write_smartsolo

pytestmark = pytest.mark.filterwarnings("error::seisblend.errors.SeisblendWarning")

SAMPLES = np.ones((4, 8))


def starts(files):
    return [str(np.datetime64(int(member.begins[0]) // 1000, "us")) for member in files.members]


@pytest.mark.parametrize(
    ("date", "time", "more"),
    [
        ("06/21/2023", "13:05:01.25", {}),
        ("21.06.23", "13.05.01,25", {}),
        ("2023-06-21", "1:05:01.250 PM", {}),
        ("Jun 21, 2023", "13:05:01:250", {}),
        ("21/JUN/2023", "13:05:01", {"ACQUISITION_SECOND_FRACTION": "0.25"}),
        ("21/JUN/2023", "13:05:01", {"acquisition_time_nanoseconds": 250_000_000}),
        (
            "22/JUN/2023",
            "01:05:01",
            {"ACQUISITION_DATE_UTC": "21/JUN/2023", "ACQUISITION_TIME_UTC": "13:05:01"}
            | {"ACQUISITION_TIME_MICROSECONDS_UTC": 250_000},
        ),
    ],
)
def test_seg2_start_times(tmp_path, date, time, more):
    files = opened(
        write_seg2(tmp_path / "1", SAMPLES, {"ACQUISITION_DATE": date, "ACQUISITION_TIME": time} | more)
    )
    assert starts(files) == ["2023-06-21T13:05:01.250000"]
    assert files.first.time_basis == 4 * ("ACQUISITION_TIME_UTC" in more)


@pytest.mark.parametrize(
    ("dates", "listed", "days"),
    [
        (["06/10/2023"], None, ["2023-10-06"]),
        (["06/10/2023"], "2023-06-10", ["2023-06-10"]),
        (["06/10/2023"], "161", ["2023-06-10"]),
        (["06/12/2023", "06/13/2023"], None, ["2023-06-12", "2023-06-13"]),
        (["06/10/2023", "06/11/2023"], None, ["2023-06-10", "2023-06-11"]),
        (["10/06/2023", "11/06/2023"], None, ["2023-06-10", "2023-06-11"]),
    ],
)
def test_a_date_of_two_readings_goes_by_the_other_files_and_the_table(tmp_path, dates, listed, days):
    for k, date in enumerate(dates):
        write_seg2(tmp_path / f"{k}.sg2", SAMPLES, {"ACQUISITION_DATE": date, "ACQUISITION_TIME": "12:00:00"})
    (tmp_path / "t.csv").write_text(f"shot,date,time\n1,{listed},12:00:00.5\n")
    with warnings.catch_warnings(record=True, action="always") as said:
        files = open_files(tmp_path, ReadOptions(), listed and read_times(tmp_path / "t.csv"))
    assert bool(said) == (dates[0] == "06/10/2023" and days[0] == "2023-06-10")  # where it had a choice
    assert [start[:10] for start in starts(files)] == days


def test_only_a_summit_x_means_a_positive_delay_as_a_pretrigger(tmp_path):
    def delay(instrument, stated):
        own = [{"DELAY": stated, "SAMPLE_INTERVAL": "0,004"}] * 4
        return opened(write_seg2(tmp_path / "1", SAMPLES, {"INSTRUMENT": instrument}, own)).first.delay

    assert [delay("DMT_SUMMIT", "0,2"), delay("SUMMIT X One", -0.2)] == [0.2, -0.2]
    with pytest.warns(SeisblendWarning, match="Summit X"):
        assert delay("SUMMIT X One", 0.2) == -0.2


def test_packed_samples_are_those_that_obspy_reads():
    path = Path(obspy().__file__).parent / "io" / "seg2" / "tests" / "data" / "20180307_031245000.0.seg2"
    if not path.exists():
        pytest.skip("ObsPy is installed without this file")
    with warnings.catch_warnings(action="ignore"):
        trace = obspy().read(path, "SEG2")[0]
    assert opened(path).first.sample_format == "float20"
    np.testing.assert_allclose(
        opened(path).read_part(0, 5, 1002), trace.data[5:1002] * trace.stats.calib, 1e-6
    )


def spread(folder, positions):
    """(shots, channels) of RECEIVER_LOCATION, as they are after the files have been compared."""
    for k, row in enumerate(positions):
        write_seg2(folder / f"{k}.sg2", SAMPLES, {}, [{"RECEIVER_LOCATION": x} for x in row])
    return [[c.point.real for c in member.channels] for member in at_one_place(opened(folder).members)]


@pytest.mark.parametrize("stray", [20, 0, "", "NaN", "-9999", "1e30 1e30"])
@pytest.mark.parametrize("shot", [0, 3])
def test_a_stray_position_is_outvoted(tmp_path, stray, shot):
    positions = [[10, 20, 30, stray if k == shot else 40] for k in range(6)]
    with pytest.warns(SeisblendWarning, match=rf"{shot}\.sg2 has .* for station 4, .* at \(40, 0\)"):
        assert spread(tmp_path, positions) == [[10, 20, 30, 40]] * 6


@pytest.mark.parametrize("later", [[[20, 30, 40, 50]], [[50, 20, 30, 40]] * 3])
def test_a_spread_that_rolls_along_keeps_its_positions(tmp_path, later):
    positions = [[10, 20, 30, 40]] * 5 + later
    assert spread(tmp_path, positions) == positions


def patched(path, traces, extension, byte, raw):
    """With these bytes in a header extension of these traces; extensions and bytes count from 1."""
    blocks, content = opened(path).first.blocks, bytearray(path.read_bytes())
    for trace in traces:
        first = blocks.start + trace * blocks.size + 20 + 32 * (extension - 1) + byte - 1
        content[first : first + len(raw)] = raw
    path.write_bytes(content)
    return path


@pytest.mark.parametrize(
    ("places", "turns"),
    [([(5e5, 10)] * 3, "111"), ([None] * 3, "111"), ([(5e5, 10), (5e5, 10), (5e5, 300)], "113")],
)
def test_smartsolos_file_counter_makes_no_receiver_but_a_move_does(tmp_path, places, turns):
    for k, xy in enumerate(places, 1):
        patched(write_smartsolo(tmp_path / f"{k}.Z.segd", SAMPLES, xy=xy), range(4), 1, 7, bytes([k]))
    files = opened(tmp_path)
    assert "".join(member.station(0).turn for member in files.members) == turns
    assert len({member.channels[0].number for member in files.members}) == len(set(turns))


@pytest.mark.parametrize("unknown", [0, -1, 2**31 - 1, -(2**31), -999_900])
def test_a_value_for_unknown_is_no_position(tmp_path, unknown):
    node = patched(
        write_smartsolo(tmp_path / "a", SAMPLES), range(4), 3, 1, struct.pack(">3i", *[unknown] * 3)
    )
    channel = opened(node).first.channels[0]
    assert (channel.geographic, channel.point, channel.elevation) == (True, -3.125 + 60.25j, 0)
    stated = struct.pack(">5i", 4000, 5000, *[round(unknown / 10) if unknown == -999_900 else unknown] * 3)
    channel = opened(
        patched(write_fairfield(tmp_path / "b", SAMPLES[None]), range(4), 5, 10, stated)
    ).first.channels[0]
    assert (channel.point, channel.elevation) == (400 + 500j, 0)


@pytest.mark.parametrize("first", [bytes(12), b"\xff" * 12, struct.pack(">iHiH", 61, 0, -3, 0)])
def test_a_node_lies_at_the_median_of_its_fixes(tmp_path, first):
    node = patched(write_smartsolo(tmp_path / "a", np.ones((9, 8))), [0], 4, 1, first)
    (point,) = {channel.point for channel in at_one_place(opened(node).members)[0].channels}
    assert point == pytest.approx(-3.125 + 1j * (60.25 + 4.5 / 2**16), abs=1e-5)


def test_fairfields_depth_is_an_elevation_on_land(tmp_path):
    def elevation(clock, sensor=2):
        path = write_fairfield(tmp_path / "a", SAMPLES[None])
        content = bytearray(patched(path, range(4), 1, 21, bytes([sensor])).read_bytes())
        content[4 * 32 + 14] = clock
        path.write_bytes(content)
        return opened(path).first.channels[0].elevation

    assert [elevation(clock=4), elevation(clock=1), elevation(clock=0, sensor=1)] == [150.5, -150.5, -150.5]
    with pytest.warns(SeisblendWarning, match="elevation on land"):
        assert elevation(clock=0) == 150.5
