"""Header fields that change what a sample, a time or a position means, and outputs that others open."""

import numpy as np
import pytest
import segyio

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.files import open_files
from seisblend.formats.header_times import header_times, time_fields
from seisblend.formats.positions import DEGREES, SEXAGESIMAL, Units
from seisblend.formats.protocol import Contents
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import trace_writer
from seisblend.survey.options import ReadOptions
from tests.formats.segy_files import by_hand, by_segyio, noise

pytestmark = pytest.mark.filterwarnings("error")

EXTENDED = {"binary": {3501: ("B", 2), 3502: ("B", 1), 3507: ("H", 1)}, "n_headers": 2}
NOON = {157: ("h", 2024), 159: ("h", 61), 161: ("h", 12)}


def copied(file, path):
    writer = trace_writer(path, Contents(file, file.n_traces, file.n_samples, "shots", "note"))
    writer.create()
    writer.write(np.arange(file.n_traces), *file.read_both())
    return path


def test_weights_are_undone_and_stay_true_in_an_output(tmp_path):
    powers = [0, 3, 14, -2, 0, 1]
    stored = noise() * 2.0 ** np.c_[powers]
    file = open_traces(by_hand(tmp_path / "a.sgy", stored, trace={169: ("h", powers)}))
    assert np.array_equal(file.read(), noise())
    assert np.array_equal(file.read([2], start=5, stop=9), noise()[2:3, 5:9])
    with segyio.open(copied(file, tmp_path / "b.sgy"), ignore_geometry=True) as copy:
        assert np.array_equal(copy.trace.raw[:] * 2.0 ** -copy.attributes(169)[:][:, None], noise())


@pytest.mark.parametrize("order", "<>")
def test_extension_1_outranks_the_standard_header(tmp_path, order):
    trace = {71: ("h", -10), 73: ("i", 55), 337: ("d", [0.0, 7.25] * 3), 257: ("q", [2**40, 0] * 3)}
    file = open_traces(by_hand(tmp_path / "a.sgy", noise(), trace=trace, order=order, **EXTENDED))
    for one in (file, open_traces(copied(file, tmp_path / "b.sgy"))):
        found = one.scan(["source_x", "coordinate_scalar", "shot"])
        assert [values[:2].tolist() for values in found.values()] == [[5.5, 7.25], [1, 1], [2**40, 101]]


def test_a_contractors_own_extension_is_not_read_as_the_standards(tmp_path):
    trace = {73: ("i", 55), 337: ("d", 7.25), 381: ("i", 5), 473: ("8s", b"ACME0001")}
    file = open_traces(by_hand(tmp_path / "a.sgy", noise(), trace=trace, **EXTENDED))
    assert [values[0] for values in file.scan(["source_x", "nanosecond"]).values()] == [55, 0]


def test_signed_nanoseconds_and_mixed_time_bases(tmp_path):
    trace = NOON | {165: ("h", [1, 2, 21]), 381: ("i", [-(10**8), 10**8, 0]), 167: ("h", [4, 4, 5])}
    file = open_traces(by_hand(tmp_path / "a.sgy", noise(3), trace=trace, **EXTENDED))
    times = header_times(file.scan(time_fields()))
    assert (times.epoch % 60 + times.time, times.basis) == (pytest.approx([0.9, 2.1, 3]), 4)


def test_files_in_feet_and_in_metres_are_read_on_one_map(tmp_path):
    paths = [
        by_hand(tmp_path / f"{code}.sgy", noise(2), binary={3255: ("H", code)}, trace={81: ("i", x)})
        for code, x in ((1, 3048), (2, 10000))
    ]
    files = open_files(paths, ReadOptions())
    found = files.fields(np.arange(files.n_traces), {"x": "receiver_x", "scalar": "coordinate_scalar"})
    assert (found["x"] / np.abs(found["scalar"]).clip(1)).tolist() == [3048] * 4


def test_angles():
    degrees, minutes = Units.of_angles(DEGREES, 60), Units.of_angles(SEXAGESIMAL, 60)
    point = degrees.points(np.array([-3.5]), np.array([60.01]))
    assert minutes.points(np.array([-33000.0]), np.array([600036.0])) == pytest.approx(point)
    assert np.ravel(minutes.coordinates(point)) == pytest.approx([-33000, 600036])
    # A hundredth of a degree at 60° north on WGS 84, to the east and to the north.
    others = degrees.points(np.array([-3.49, -3.5]), np.array([60.01, 60]))
    assert degrees.distances(point, others) == pytest.approx([557.8, 1114.1], abs=0.1)


@pytest.mark.parametrize("su", [False, True])
@pytest.mark.parametrize("padding", [b"\0" * 16, b"\0" * 440, b"\0" * 5000, b" " * 3, b"\xff" * 700])
def test_padding_is_skipped(tmp_path, padding, su):
    data = noise()
    data[-1, 30:] = 0
    path = by_hand(tmp_path / ("a.su" if su else "a.sgy"), data, su=su)
    path.write_bytes(path.read_bytes() + padding)
    with pytest.warns(SeisblendWarning, match=f"the {len(padding)} bytes after its last trace"):
        file = open_traces(path)
    assert np.array_equal(file.read(), data)
    assert np.array_equal(open_traces(copied(file, tmp_path / "b.sgy")).read(), data)


@pytest.mark.parametrize(("true", "stated"), [(8, 6), (8, 5), (3, 5), (3, 8), (5, 3), (5, 6), (6, 5), (2, 8)])
@pytest.mark.parametrize("n_traces", [7, 96])
def test_a_format_code_of_the_wrong_width_is_refused(tmp_path, true, stated, n_traces):
    path = by_segyio(tmp_path / "a.sgy", np.round(20 * noise(n_traces, 240)), sample_format=true)
    raw = bytearray(path.read_bytes())
    raw[3225] = stated
    path.write_bytes(raw)
    with pytest.raises(InputError, match="--sample-format"):
        open_traces(path)
    assert np.array_equal(open_traces(path, sample_format=true).read(), np.round(20 * noise(n_traces, 240)))


@pytest.mark.parametrize(
    ("options", "trailer"),
    [
        ({"order": "<"}, b""),
        ({"order": "<", "su": True}, b""),
        ({"su": True}, b""),
        ({"order": "<", "binary": {3501: ("B", 2), 3297: ("I", 0x01020304)}}, b""),
        ({"binary": {3501: ("B", 2), 3505: ("h", -1)}, "between": b"((SEG: EndText))".ljust(3200)}, b""),
        ({"binary": {3501: ("B", 2), 3529: ("i", 1)}}, b"((Crew: notes))".ljust(3200)),
    ],
)
def test_segyio_opens_the_output(tmp_path, options, trailer):
    path = by_hand(tmp_path / ("a.su" if options.get("su") else "a.sgy"), noise(), **options)
    path.write_bytes(path.read_bytes() + trailer)
    with segyio.open(copied(open_traces(path), tmp_path / "b.sgy"), ignore_geometry=True) as copy:
        assert np.array_equal(copy.trace.raw[:], noise())
        assert copy.attributes(9)[:].tolist() == list(range(100, 106))
        assert segyio.tools.dt(copy) == 4000
    assert trailer.strip().decode() in open_traces(tmp_path / "b.sgy").text()


def test_an_su_output_keeps_what_only_segy_could_state(tmp_path):
    trace = {337: ("d", 7.25), 257: ("q", 12), 109: ("h", 25), 215: ("h", 10)}
    file = open_traces(by_hand(tmp_path / "a.sgy", noise(), trace=trace, **EXTENDED))
    copy = open_traces(copied(file, tmp_path / "b.su"))
    found = copy.scan(["source_x", "coordinate_scalar", "shot"])
    assert ([values[0] for values in found.values()], copy.delay) == ([725, -100, 12], 0.25)
