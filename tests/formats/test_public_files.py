"""Public files read as their sources describe them."""

import numpy as np
import pytest

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.header_times import header_times, time_fields
from seisblend.formats.navigation import read_navigation
from seisblend.formats.times import read_times
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import TraceWriter

pytestmark = pytest.mark.filterwarnings("error")

F3 = (414, 75), 4.81663e7, 0.004
SOUND = {
    **dict.fromkeys(("segyio/f3.sgy", "segyio/f3-lsb.sgy"), F3),
    **{f"segyio/Format{name}.sgy": F3 for name in ("1msb", "2lsb", "5lsb", "6msb")},
    "segyio/Format8msb.sgy": ((414, 75), 1.62471e6, 0.004),
    **dict.fromkeys(("segyio/small.sgy", "segyio/text-embed-null.sgy"), ((25, 50), 4025.31, 0.004)),
    **dict.fromkeys(("segyio/small.su", "segyio/small-lsb.su"), ((25, 50), 4025.31, np.nan)),
    "segyio/shot-gather.sgy": ((61, 25), 8987.5, 0.001),
    "segyio/delay-scalar.sgy": ((1, 251), 31375, 0.004),
    "segyio/long.sgy": ((3, 60000), 67544.9, 0.001),
    "segyio/multi-text.sgy": ((1, 1), 0, 0.004),
    "segyio/stanzas-unknown-count.sgy": ((6, 4), 52.9204, 0.001),
    "segyio/trace-header-extension1.sgy": ((6, 4), 52.9204, 0.001),
    "field/poland2d_example_ffid_231.sgy": ((284, 1501), 64549.6, 0.002),
    "field/cdp700.su": ((24, 1100), 1.92962e7, 0.002),
}


@pytest.fixture
def public(shared):
    return shared / "formats"


@pytest.mark.parametrize("name", SOUND)
def test_sound_file_reads_and_copies(public, tmp_path, name):
    shape, total, dt = SOUND[name]
    file = open_traces(public / name)
    samples, headers = file.read_both()
    assert samples.shape == shape
    assert np.abs(samples).sum(dtype=float) == pytest.approx(total, rel=1e-5)
    assert file.dt == pytest.approx(dt, nan_ok=True)

    writer = TraceWriter.like(file, tmp_path / f"copy{file.path.suffix}")
    writer.create()
    writer.write(0, samples, headers)
    copy = open_traces(writer.path)
    assert np.array_equal(copy.read(), samples)
    assert copy.text() == file.text()
    assert set(copy.scan(["n_samples"])["n_samples"].tolist()) <= {0, shape[1]}  # f3.sgy's are wrong
    if name != "segyio/long.sgy":  # its later headers are full of samples, bytes 117–118 too
        assert np.array_equal(*(np.delete(raw, [114, 115], 1) for raw in (copy.read_headers(), headers)))


def test_delay_with_a_scalar_and_ascii_text(public):
    file = open_traces(public / "segyio/delay-scalar.sgy")
    assert file.delay == 1.0
    assert file.text().startswith("C 1 ")


def test_junk_interval_yields_to_the_trace_header(public):
    with pytest.warns(SeisblendWarning, match="Using 4000 µs"):
        assert open_traces(public / "segyio/interval-neg-bin-pos-trace.sgy").dt == 0.004


def test_wrong_count_and_whole_second_times(public):
    with pytest.warns(SeisblendWarning, match="1874 samples.*show 750"):
        file = open_traces(public / "field/ew0210_o30.segy")
    assert (file.n_traces, file.n_samples, file.dt) == (916, 750, 0.008)
    assert file.text().startswith("C01 ")
    times = header_times(file.scan(time_fields()))
    assert np.datetime64(times.epoch, "s") == np.datetime64("2002-10-12T14:44:52")
    assert times.resolution == 1


@pytest.mark.parametrize(("name", "words"), [("text", "no traces"), ("broken", "byte 10836, inside trace 4")])
def test_unsound_file_is_refused(public, name, words):
    with pytest.raises(InputError, match=words):
        open_traces(public / f"segyio/{name}.sgy")


@pytest.mark.parametrize(
    ("name", "n_rows", "shot", "day", "clock", "x", "y"),
    [
        ("rev0.sps", 536, 9, 175, (12, 4, 13), 613764.6, 9828422.9),
        ("rev21.sps", 3000, 25753, 322, (21, 46, 30), 176511.1, 2716612.8),
        ("MGL1407MCS15.TEST.p190", 52, 91010, 253, (14, 52, 10), 63711.9, 3600409.1),
    ],
)
def test_navigation(public, name, n_rows, shot, day, clock, x, y):
    table = read_times(public / "field" / name)
    assert (len(table), table.shot[0], table.x[0], table.y[0]) == (n_rows, shot, x, y)
    assert table.time[0] == (day - 1) * 86400 + np.dot(clock, [3600, 60, 1])


def test_navigation_without_times(public):
    table = read_navigation(public / "field/Line_001.SPS")
    assert (len(table), table.shot[0], table.point[0]) == (251, 231, 701)
    with pytest.raises(InputError, match="251 shots, but their times are all blank or zero"):
        read_times(public / "field/Line_001.SPS")
    for other in ("RPS", "XPS"):
        with pytest.raises(InputError, match="no source records"):
            read_times(public / f"field/Line_001.{other}")
