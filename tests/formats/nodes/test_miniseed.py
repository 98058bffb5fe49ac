"""Records with their own times and qualities, among what else a recorder writes."""

import struct
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from seisblend import InputError, SeisblendWarning
from seisblend.formats.nodes import miniseed
from tests.formats.nodes.node_files import DT, START, obspy, opened

pytestmark = pytest.mark.filterwarnings("error::seisblend.errors.SeisblendWarning")

N = 100  # samples in a record


def record(
    seconds, samples, code="DPZ", quality="D", rate=250, correction=0, applied=True, encoding=4, order=">"
):
    """512 bytes, beginning `seconds` after START. The correction is in units of 100 µs."""
    ticks, rest = divmod(round(seconds * 1e6) + 50, 100)
    clock = np.datetime64(START + ticks // 10_000, "s").item().timetuple()
    head = f"000001{quality} N1     {code}XX".encode()
    head += struct.pack(f"{order}2H3BxH", clock.tm_year, clock.tm_yday, *clock[3:6], ticks % 10_000)
    head += struct.pack(f"{order}H2hB2xBi2H", len(samples), rate, 1, 2 * applied, 2, correction, 64, 48)
    head += struct.pack(f"{order}2H3Bx2HBb2x", 1000, 56, encoding, order == ">", 9, 1001, 0, 100, rest - 50)
    return (head + (samples if encoding == 0 else np.asarray(samples, f"{order}f4").tobytes())).ljust(
        512, b"\0"
    )


def wave(seconds):
    return np.sin(2 * np.pi * 23 * seconds) + np.cos(2 * np.pi * 71 * seconds)


def records(times, late=0.0, **fields):
    """The wave at these times, by a clock that is `late`."""
    return b"".join(record(part[0] + late, wave(part), **fields) for part in times.reshape(-1, N))


def written(folder, **contents):
    obspy()
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return folder


def errors(files, begin=0.0):
    """Against the wave at the times that the one trace claims."""
    assert (files.n_traces, files.first.begins[0]) == (1, START * 10**9 + round(begin * 1e9))
    samples = files.read(np.arange(1))[0][0]
    return np.abs(samples - wave(begin + np.arange(len(samples)) * files.first.dt))


TIMES = np.arange(30 * N) * DT


@pytest.mark.parametrize("ppm", [-900, -3, 0.5, 40, 900])
@pytest.mark.parametrize("bend", [0, 2e-5])
def test_a_drifting_clock_puts_each_sample_at_its_own_time(tmp_path, ppm, bend):
    files = opened(written(tmp_path, a=records(TIMES * (1 + ppm * 1e-6) + bend * TIMES**2)))
    assert files.first.dt == DT
    assert errors(files)[16 : -N if bend else -16].max() < 5e-3  # no stamp says when the last record ends


@pytest.mark.parametrize("step", [-1.9e-3, -9.47e-4, -6e-5, 2e-5, 1.5e-3])
def test_a_step_of_under_half_a_sample_moves_only_what_follows_it(tmp_path, step):
    found = errors(opened(written(tmp_path, a=records(TIMES + step * (np.arange(len(TIMES)) >= 7 * N)))))
    assert np.delete(found, np.arange(7 * N - 14, 7 * N + 14))[:-16].max() < 5e-3


def test_a_larger_step_begins_a_trace(tmp_path):
    files = opened(written(tmp_path, a=records(TIMES + 0.503 * (np.arange(len(TIMES)) >= 7 * N))))
    assert (files.first.begins - START * 10**9).tolist() == [0, 3_303_000_000]


@pytest.mark.parametrize(
    ("ppm", "step", "n"), [(200, 0, 3), (-700, 0, 15), (300, 0, 30), (0, 0.0012, 3), (0, -0.003, 3)]
)
def test_files_that_follow_on_share_their_sampling_times(tmp_path, ppm, step, n):
    parts = (part * (1 + ppm * 1e-6) + k * step for k, part in enumerate(np.split(TIMES, n)))
    for file in opened(written(tmp_path, **{str(k): records(part) for k, part in enumerate(parts)})).members:
        first, phase = divmod(int(file.begins[0]) - START * 10**9, round(DT * 1e9))
        found = np.abs(file.read(np.arange(1))[0] - wave(DT * (first + np.arange(file.n_samples))))
        assert phase == 0 and found[16:-16].max() < 5e-3  # the ends lack their neighbours


@pytest.fixture(scope="module")
def drifting(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(miniseed, "_BLOCK", 2048)
        files = opened(written(tmp_path_factory.mktemp("drift"), a=records(TIMES + 2e-5 * TIMES**2)))
    return files, files.read(np.arange(1))[0][0]


@settings(max_examples=25)
@given(st.integers(0, len(TIMES) - 1), st.integers(1, 700))
def test_a_stretch_of_a_drifting_record_is_that_of_the_whole(drifting, start, length):
    files, whole = drifting
    np.testing.assert_allclose(files.read_part(0, start, start + length), whole[start:][:length], atol=2e-3)


@pytest.mark.parametrize("order", "<>")
def test_a_correction_is_added_unless_it_has_been(tmp_path, order):
    for late, applied in ((0, True), (0.25, False)):
        content = records(TIMES, late, correction=-2500, applied=applied, order=order)
        assert errors(opened(written(tmp_path, a=content))).max() < 1e-6


@pytest.mark.parametrize("better", [{"quality": "Q"}, {"quality": "M"}, {"correction": -2450}])
@pytest.mark.parametrize("layout", ["raw first", "raw last", "two files"])
def test_the_corrected_copy_is_used(tmp_path, better, layout):
    raw, good = records(TIMES, 0.245), records(TIMES, **better)
    layouts = {
        "raw first": {"a": raw + good},
        "raw last": {"a": good + raw},
        "two files": {"a": good, "b": raw},
    }
    with pytest.warns(SeisblendWarning, match="DPZ of station XX.N1 .* The best copy is used"):
        assert errors(opened(written(tmp_path, **layouts[layout]))).max() < 1e-6


@pytest.mark.parametrize(
    ("second", "n_traces", "said"),
    [
        (records(TIMES[: 10 * N], quality="Q"), 1, "The 8 s that only a worse one holds"),
        (records(TIMES + 12, quality="Q"), 2, "D and Q, at different times"),
        (records(TIMES, 0.245), 2, "Two copies of channel DPZ"),
        (records(TIMES), 1, "repeat one another"),
    ],
    ids=["a part", "later", "equal rank", "twice"],
)
def test_copies_that_leave_a_doubt_are_named(tmp_path, second, n_traces, said):
    with pytest.warns(SeisblendWarning, match=said):
        assert opened(written(tmp_path, a=records(TIMES), b=second)).n_traces == n_traces


LOG = record(0, b"clock locked", "LOG", rate=0, encoding=0)
CONTROL = b"".join(head.ljust(512) for head in (b"000001V 0100018 2.409", b"000002A 030", b"000003S 050"))


@pytest.mark.parametrize("together", [False, True])
def test_what_is_not_seismic_is_passed_over_in_one_line(tmp_path, together):
    others = {"b": LOG, "c": record(0, [1, 2], "LHZ", rate=1), "d": record(0, [1, 2], "HKO", rate=100)}
    contents = {"a": records(TIMES)} | others
    with pytest.warns(SeisblendWarning, match="channels HKO, LHZ, LOG are") as said:
        files = opened(written(tmp_path, **({"a": b"".join(contents.values())} if together else contents)))
    assert len(said) == 1 and errors(files).max() < 1e-6


def test_a_full_seed_volume_is_read_and_a_dataless_one_passed_over(tmp_path):
    assert errors(opened(written(tmp_path, a=CONTROL + records(TIMES) + CONTROL[512:]))).max() < 1e-6
    with pytest.warns(SeisblendWarning, match="b holds no samples"):
        assert opened(written(tmp_path, b=CONTROL)).n_traces == 1
    (tmp_path / "b").rename(tmp_path / "b.mseed").write_bytes(b"")
    with pytest.warns(SeisblendWarning, match="b.mseed is empty"):
        assert opened(tmp_path).n_traces == 1
    for content in (CONTROL, LOG):
        with pytest.raises(InputError, match="holds no seismic samples"):
            opened(written(tmp_path, b=content) / "b")


PUBLIC = """
1T_MONN_00_EDH.mseed BW.BGLD.__.EHE.D.2008.001.first_10_records CDSN_encoding.mseed SRO_encoding.mseed
RJOB.BW.EHZ.D.300806.0000.fullseed fullseed.mseed gaps.mseed gecko_non_ascii_header.ms microsecond_wrap.mseed
mseed_not_a_single_blkt_48byte_data_offset.mseed one_record_already_applied_time_correction.mseed
reclen_1024_without_sequence_numbers.mseed single_record_negative_sr_fact_and_mult.mseed two_channels.mseed
single_record_plus_noise_record.mseed bizarre/endiantest.le-header.be-data.mseed blockette008.mseed
"""


@pytest.mark.parametrize("name", PUBLIC.split())
def test_the_files_that_come_with_obspy_are_read_as_it_reads_them(name):
    path = Path(obspy().__file__).parent / "io" / "mseed" / "tests" / "data" / name
    if not path.exists():
        pytest.skip("ObsPy is installed without this file")
    with warnings.catch_warnings(action="ignore"):
        stream = obspy().read(path, "MSEED")
    files = opened(path)
    assert files.first.begins.tolist() == [trace.stats.starttime.ns for trace in stream]
    assert files.first.dt == pytest.approx(stream[0].stats.delta, rel=1e-3)
    for k, trace in enumerate(stream):
        np.testing.assert_array_equal(files.read_part(k, 0, files.first.counts[k]), trace.data.astype("f4"))
