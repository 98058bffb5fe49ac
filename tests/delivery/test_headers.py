"""The headers of shots that are cut from continuous records, and the client's layout of any."""

from pathlib import Path

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from seisblend.formats.segy.samples import from_ibm, to_ibm
from tests.delivery.projects import (
    DAY,
    LINE,
    N_SAMPLES,
    N_SHOTS,
    START,
    raw_field,
    read_checked,
    spread,
    text_of,
)
from tests.survey.surveys import EAST_NORTH, Truth, read_traces, write_table


def layout(text):
    Path("layout.toml").write_text(text)
    return "--headers", "layout.toml"


def test_each_trace_has_its_shot_and_keeps_its_receiver(nodes, deblend, run):
    named = nodes.write_shots("named.csv", source=np.where(np.arange(N_SHOTS) % 2, "port", "stbd"))
    deblend(nodes.data, "--times", named, *nodes.arguments[3:], "-o", "out.sgy")
    first_bytes = (9, 17, 37, 41, 49, 65, 69, 71, 73, 77, 81, 85, 157, 159, 161, 163, 165, 189, 193)
    found = dict(
        zip(first_bytes, np.reshape(read_checked("out.sgy", *first_bytes)[1:], (-1, 4, N_SHOTS)), strict=True)
    )
    found |= {byte: raw_field("out.sgy", byte, ">i4").reshape(4, -1) for byte in (225, 233, 237)}
    sources, receivers = nodes.truth.sources + EAST_NORTH, np.tile(nodes.places, 2)[:, None] + EAST_NORTH
    expected = {9: 1 + np.arange(N_SHOTS), 17: nodes.point, 237: nodes.line, 225: 2 - np.arange(N_SHOTS) % 2}
    expected |= {69: -10, 41: -1500, 49: 75, 65: 1500, 189: LINE, 193: np.array([[301], [302]] * 2)}
    expected |= {71: -100, 73: 100 * sources.real, 77: 100 * sources.imag, 81: 100 * receivers.real}
    expected |= {85: 100 * receivers.imag, 37: np.round(np.abs(sources - receivers)), 157: 2024, 159: DAY}
    for byte, values in expected.items():
        assert (found[byte] == values).all(), byte
    seconds = 3600 * found[161] + 60 * found[163] + found[165] + found[233] / 1e6
    assert np.abs(seconds - START - nodes.truth.times).max() < 1e-7
    for words in ("237-240 source line", "1=port 2=stbd", "Input: nodes.sgy", "named.csv", "Map:", "fourier"):
        assert words in text_of("out.sgy")
    assert run("quality", "out.sgy", "out.sgy")[::2] == (0, "")


def test_numbers_that_are_unique_stay_and_shared_ones_count_on(nodes, deblend):
    numbers = np.r_[1:13, 11:23]
    deblend(
        nodes.data, "--times", nodes.write_shots("t.csv", shot=numbers), *nodes.arguments[3:], "-o", "out.sgy"
    )
    assert read_traces("out.sgy", 9)[1][:N_SHOTS].tolist() == [*range(1, 11), 23, 24, 25, 26, *range(13, 23)]


def test_a_rebuilt_shot_is_named_after_its_neighbours(nodes, deblend):
    times = nodes.write_shots("t.csv", np.r_[:5, 6:N_SHOTS])
    deblend(nodes.data, "--times", times, *nodes.arguments[3:], "--rebuild-missing", "-o", "out.sgy")
    _, records, points, use = read_checked("out.sgy", 9, 17, 35)
    assert len(set(records)) == N_SHOTS
    assert (set(points[use == 3]), set(raw_field("out.sgy", 237, ">i4")[use == 3])) == ({2006}, {5001})


@pytest.mark.parametrize("taken", [(), (189, 233), (189, 193, 221, 225, 233, 237)])
def test_no_byte_of_the_receivers_is_overwritten(nodes, deblend, taken):
    nodes.write_records(nodes.data, {189: 0, 193: 0})
    raw = np.memmap(nodes.data, np.uint8, "r+", offset=3600).reshape(4, -1)
    for byte in taken:
        raw[3, byte + 2] = 7  # of one receiver only
    del raw
    deblend(*nodes.arguments, "-o", "out.sgy")
    for byte in taken:
        assert raw_field("out.sgy", byte, ">i4").tolist() == [0] * 3 * N_SHOTS + [7] * N_SHOTS
    byte = int(text_of("out.sgy").split(" source line")[0].split()[-1].split("-")[0])
    assert byte == 189 or taken
    assert (raw_field("out.sgy", byte, ">i4").reshape(4, -1) == nodes.line).all()


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.filterwarnings("ignore::seisblend.SeisblendWarning")
def test_a_layout_puts_facts_anywhere_with_their_type_and_scale(tmp_path, monkeypatch, deblend, endian):
    monkeypatch.chdir(tmp_path)
    truth = spread().with_headers({41: -8, 49: 6, 69: 1})
    truth.write(tmp_path / "in.sgy", endian=endian)
    given = layout('''text = """
C 1 CLIENT {{ACME}}  FILE {file}, {traces} TRACES AT {interval} MS
{bytes}"""
[fields]
cable = ["189:i2", {byte = 3, type = "u1"}]
offset = {byte = 233, type = "f4", scale = 0.001}
azimuth = {byte = 237, type = "ibm"}
midpoint_x = {byte = 181, scale = 10}
source_depth = {byte = 49, scale = 100}
millisecond = "197-198"
component = "221:a8"
job = {byte = 193, value = 4711}
''')
    deblend("in.sgy", "--times", truth.table(tmp_path / "t.csv"), *given, "-o", "out.sgy")
    _, scalar, source_x, midpoint, depth, elevation, vertical, job = read_checked(
        "out.sgy", 71, 73, 181, 49, 41, 69, 193
    )
    apart, middle = truth.receivers - truth.sources, (truth.receivers + truth.sources) / 2 + EAST_NORTH
    assert (set(scalar), set(vertical), set(depth), set(elevation), set(job)) == (
        {-10},
        {-100},
        {600},
        {-800},
        {4711},
    )
    np.testing.assert_allclose(
        source_x / 10, np.tile(truth.sources + EAST_NORTH, 12).real, atol=0.051, rtol=0
    )
    np.testing.assert_allclose(midpoint / 10, middle.real.ravel(), atol=0.051, rtol=0)
    np.testing.assert_allclose(raw_field("out.sgy", 233, ">f4"), np.abs(apart).ravel() / 1e3, rtol=1e-4)
    azimuth = np.degrees(np.arctan2(apart.real, apart.imag)).ravel() % 360
    np.testing.assert_allclose(from_ibm(raw_field("out.sgy", 237, ">u4")), azimuth, atol=0.01)
    for byte, kind in ((189, ">i2"), (3, "u1")):
        assert raw_field("out.sgy", byte, kind).tolist() == np.repeat([1, 2, 3], 64).tolist()
    assert not raw_field("out.sgy", 191, ">i2").any()
    assert raw_field("out.sgy", 197, ">i2")[:16].tolist() == (np.round(truth.times * 1e3) % 1000).tolist()
    assert set(raw_field("out.sgy", 221, "S8")) == {b"seismic "}
    assert text_of("out.sgy").startswith("CLIENT {ACME} FILE out.sgy, 192 TRACES AT 4 MS 3-3 cable (u1)")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            "[fields]\nstation = 189\nsource_line = '191:i2'",
            "station (bytes 189–192) and source_line (bytes 191–192)",
        ),
        ("[fields]\nsource_line = '189:i1'", "source_line is 5002, which does not fit bytes 189–189"),
        ("[fields]\nreceiver_y = {byte = 233, scale = 1000}", "6780040000 when scaled by 1000"),
        ("[fields]\nsource_x = {byte = 73, scale = 1000}", "receiver_y is 6780040000"),
        ("[fields]\noffset = {byte = 233, type = 'i2', scale = 1000}", "offset is 87213"),
        ("[fields]\nstation = {byte = 233, scale = 0.1}", "whole numbers"),
        ("[fields]\ncomponent = '233:a4'", "up to 4 ASCII characters"),
        ("[fields]\njob = {byte = 233, type = 'u1', value = 300}", "job is 300"),
        (
            "[fields]\nsource_x = {byte = 73, scale = 10}\nsource_y = {byte = 77, scale = 100}",
            "share the scalar",
        ),
        ("[fields]\nsource_x = {byte = 73, scale = 3}", "power of ten"),
        ("[fields]\nstation = 169", "the samples' weight"),
        ("[fields]\nstation = 239", "beyond the 240"),
        ("[fields]\nstaton = 233", "Did you mean station?"),
        ("[fields]\ncable = 233", "the cable is not known"),
        ("[fields]\nstation = {byte = 233, typ = 'i4'}", "'typ' is unknown"),
        ("[fields]\nstation = {byte = 233, type = 'int'}", "no usable type"),
        ("station = 233", "not a part of a layout"),
        ("format = 2\n[fields]\nstation = 233", "Upgrade"),
        ("text = '{inputs.__class__} {nothing}'", "{nothing}, which is not known"),
        (f"text = '{'x' * 77}'", "line 1 of the text does not fit"),
        ('text = "' + "x\\n" * 41 + '"', "41 lines"),
    ],
)
def test_a_layout_that_cannot_be_kept_is_refused(nodes, refused, text, words):
    assert words in refused(*nodes.arguments, *layout(text), "-o", "new/{station}.sgy")


@given(st.lists(st.floats(width=32, allow_nan=False, allow_infinity=False), min_size=1))
def test_ibm_floats_are_the_nearest(values):
    values = np.array([*values, 0.99999994, 15.999999, -118.625], np.float32)
    words = to_ibm(values)
    assert words[-1] == 0xC276A000  # the example in IBM's own description
    assert (np.abs(from_ibm(words) - values) <= np.abs(values.astype(float)) * 2.0**-21).all()
    assert ((words >> 20 & 0xF > 0) | (values == 0)).all()


def test_ibm_output_has_the_same_samples(nodes, deblend):
    for form in ("ieee", "ibm"):
        deblend(*nodes.arguments, "--write-format", form, "-o", f"{form}.sgy")
    with segyio.open("ibm.sgy", ignore_geometry=True) as file:
        assert file.bin[segyio.BinField.Format] == 1
    np.testing.assert_allclose(read_checked("ibm.sgy")[0], read_checked("ieee.sgy")[0], rtol=1e-6)


def test_revision_1_is_made_of_a_file_that_obspy_cannot_open(tmp_path, deblend):
    truth = Truth.of(
        12.5 * np.arange(12), [50j], 0.15 * np.arange(12) + 0.004 * (np.arange(12) ** 2 % 7), N_SAMPLES
    )
    truth = truth.with_headers({157: 2023, 159: [0, 366, *[5] * 10], 161: [6] * 11 + [24]})
    raw = truth.write(tmp_path / "plain.sgy").read_bytes()
    traces = np.frombuffer(raw, np.uint8, offset=3600).reshape(12, -1)
    head, extension = bytearray(raw[:3600]), np.zeros((12, 240), np.uint8)
    head[3500:3510] = bytes([2, 0, 0, 1, 0, 1, 0, 0, 0, 1])  # revision 2, one more text, one extension
    extension[:, 232:] = list(b"SEG00001")
    extension[:, 16:24] = (900 + np.arange(12)).astype(">i8")[:, None].view(np.uint8)
    traces = np.hstack([traces[:, :240], extension, traces[:, 240:]])
    (tmp_path / "in.sgy").write_bytes(bytes(head) + b"@" * 3200 + traces.tobytes())
    write_table(tmp_path / "t.csv", shot=900 + np.arange(12), time=truth.times)
    said = deblend(
        tmp_path / "in.sgy", "--times", tmp_path / "t.csv", "--revision", 1, "-o", tmp_path / "out.sgy"
    )
    assert np.flatnonzero(read_traces(tmp_path / "out.sgy", 157)[1] == 0).tolist() == [0, 1, 11]
    assert "without extended text headers and the trace header bytes past 240" in said
    assert read_checked(tmp_path / "out.sgy", 9)[1].tolist() == list(range(900, 912))
    assert (tmp_path / "out.sgy").read_bytes()[3500:3510] == bytes([1, 0, 0, 1, 0, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ("--revision 1 --record-length 140 -o out.sgy", "up to 32767 samples a trace, not 35000"),
        ("--revision 1 --dt 0.0040005 -o out.sgy", "whole microseconds"),
        ("--revision 3 -o out.sgy", "Choose 1 or 2"),
        ("--write-format int16 -o out.sgy", "Choose ibm or ieee"),
        ("--write-format ibm -o out.su", "does not apply to a .su file"),
        ("--sort shot -o out.npy", "does not apply to a .npy file"),
    ],
)
def test_a_form_that_does_not_fit_is_refused(nodes, refused, given, words):
    assert words in refused(*nodes.arguments, *given.split())


def test_a_full_text_header_gives_way_to_the_list_of_bytes(nodes, deblend):
    with segyio.open(str(nodes.data), "r+", ignore_geometry=True) as file:
        file.text[0] = "".join(f"C{k:2} CONTRACTOR LINE {k}".ljust(80) for k in range(1, 41))
    assert "no room for the last" in deblend(*nodes.arguments, "-o", "out.sgy")
    assert "237-240 source line CONTRACTOR LINE 1 CONTRACTOR LINE 2" in text_of("out.sgy")
