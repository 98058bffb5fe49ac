import contextlib
import json
import random
import sys
import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from seisblend import InputError, SeisblendWarning
from seisblend.formats.nodes import miniseed
from seisblend.survey.index.headers import times_in_headers
from tests.formats.nodes.node_files import (
    DT,
    START,
    general_headers,
    obspy,
    opened,
    write_fairfield,
    write_miniseed,
    write_seg2,
    write_smartsolo,
)
from tests.formats.test_fuzz import EXTREMES, ROUNDS, damaged
from tests.survey.surveys import write_traces

pytestmark = pytest.mark.filterwarnings("error::seisblend.errors.SeisblendWarning")

SAMPLES = np.random.default_rng(0).integers(-3000, 3000, (6, 251)).astype(np.float32)
SEG2_KEYWORDS = {"ACQUISITION_DATE": "01/MAR/2024", "ACQUISITION_TIME": "23:59:00.25", "UNITS": "FEET"}


def make(kind, folder):
    """A file of SAMPLES, with no suffix to go by."""
    path = folder / "node"
    if kind == "miniSEED":
        pieces = [
            (f"XX.N1..DP{'ZNE'[k // 2]}", 2.5 * (k % 2), row.astype("i4")) for k, row in enumerate(SAMPLES)
        ]
        return write_miniseed(path, sorted(pieces, key=lambda piece: piece[0][-1] != "Z"), reclen=512)
    if kind == "SEG-2":
        own = [
            {"DESCALING_FACTOR": 0.25, "RECEIVER_LOCATION": f"{100 * k} 50", "DELAY": -0.0105}
            for k in range(6)
        ]
        return write_seg2(path, 4 * SAMPLES, SEG2_KEYWORDS, own, code=2)
    return (
        write_smartsolo(path, SAMPLES)
        if kind == "SmartSolo"
        else write_fairfield(path, SAMPLES.reshape(3, 2, -1), gain=8.0)
    )


def facts(files):
    """Each trace's start after START, its trace code, and its receiver's x + iy."""
    every = np.arange(files.n_traces)
    clock = times_in_headers(files, every, None)
    found = files.fields(every, {name: name for name in ("kind", "receiver_x", "receiver_y")})
    return (
        clock.epoch - START + clock.time,
        found["kind"].tolist(),
        found["receiver_x"] + 1j * found["receiver_y"],
    )


KINDS = ["miniSEED", "SEG-2", "Fairfield", "SmartSolo"]


@pytest.mark.parametrize(
    ("kind", "begins", "codes", "points"),
    [
        ("miniSEED", [0, 2.5] * 3, [12, 12, 14, 14, 13, 13], [0] * 6),
        ("SEG-2", [0.25] * 6, [1] * 6, 30.48 * np.arange(6) + 15.24j),
        ("Fairfield", [0, 1.004] * 3, [12, 12, 14, 14, 13, 13], [4310.5 + 67120.2j] * 6),
        ("SmartSolo", 1.004 * np.arange(6), [1] * 6, 3600 * (-3.125 + 1j * (60.25 + np.arange(6) / 2**16))),
    ],
)
def test_true_amplitudes_start_times_components_and_positions(tmp_path, kind, begins, codes, points):
    files = opened(make(kind, tmp_path))
    assert (files.first.kind.split()[0], files.first.dt) == (kind, DT)
    np.testing.assert_array_equal(files.read(np.array([5, 0, 3, 1, 2, 4]))[0], SAMPLES[[5, 0, 3, 1, 2, 4]])
    np.testing.assert_array_equal(files.read_part(3, 17, 200), SAMPLES[3, 17:200])
    found = facts(files)
    np.testing.assert_allclose(found[0], begins, atol=1e-7)
    assert found[1] == codes
    np.testing.assert_allclose(found[2], points, rtol=0, atol=0.005)
    assert files.first.delay == (-0.0105 if kind == "SEG-2" else 0)


@pytest.mark.parametrize(("kind", "form", "gain"), [("Fairfield", "RG16", 8), ("SEG-2", "SEG2", 0.25)])
def test_the_made_files_are_what_obspy_reads_whole(tmp_path, kind, form, gain):
    with warnings.catch_warnings(action="ignore"):
        stream = obspy().read(make(kind, tmp_path), form)
    np.testing.assert_array_equal([gain * trace.data for trace in stream], SAMPLES)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("code", [1, 4, 5])
def test_seg2_in_any_byte_order_and_sample_format(tmp_path, order, code):
    files = opened(write_seg2(tmp_path / "1041.dat", SAMPLES, order=order, code=code))
    np.testing.assert_array_equal(files.read(np.arange(6))[0], SAMPLES)
    assert files.fields(np.arange(files.n_traces), {"shot": "shot"})["shot"].tolist() == [1041] * 6


@pytest.mark.parametrize(
    ("name", "traces", "samples", "dt", "start", "total"),
    [
        ("3ch.fcnt", 6, 15000, 0.002, "2017-08-09T16:00:00.380000", 1.05142e9),
        ("smartsolo.segd", 359, 251, 0.004, "2021-05-08T20:06:00.000000", None),
        ("GHZ.mseed", 1, 90000, 0.002, "2012-08-27T23:01:00.000000", 3.07427e8),
        ("shot.sg2", 96, 2048, 0.00025, "2021-07-27T12:21:41.000000", 419.571),
    ],
)
def test_public_files(shared, run, name, traces, samples, dt, start, total):
    obspy()
    path = shared / "formats" / "nodes" / name
    status, output, _ = run("info", path, "--json")
    said = json.loads(output)
    assert (status, said["traces"], said["samples"], said["dt"]) == (0, traces, samples, dt)
    assert said["files"][0]["start"] == start
    values = opened(path).read(np.arange(traces))[0]
    if total is None:  # each trace goes on where the last ends, as smoothly as within one
        np.testing.assert_allclose(np.diff(facts(opened(path))[0]), samples * dt, atol=1e-6)
        assert np.corrcoef(values[:-1, -1], values[1:, 0])[0, 1] > 0.7
    else:
        assert np.abs(values).sum(dtype=float) == pytest.approx(total, rel=5e-6)


@pytest.fixture(scope="module")
def multiplexed(tmp_path_factory):
    """Two channels, record about, in many blocks. The first has a gap."""
    samples = np.random.default_rng(0).integers(-(2**20), 2**20, (2, 9000)).astype("i4")
    pieces = [
        (f"XX.N1..DP{'ZN'[k]}", first * DT, samples[k, first : first + 500])
        for first in range(0, 9000, 500)
        for k in range(2)
        if (k, first) != (0, 4000)
    ]
    path = write_miniseed(tmp_path_factory.mktemp("many") / "a.mseed", pieces, reclen=256, encoding="STEIM2")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(miniseed, "_BLOCK", 4096)
        files = opened(path)
    traces = dict(zip(files.lengths(np.arange(3)).tolist(), range(3), strict=True))
    return files, {traces[4000]: samples[0, :4000], traces[4500]: samples[0, 4500:], traces[9000]: samples[1]}


@given(st.integers(0, 2), st.integers(0, 3999), st.integers(1, 9000))
def test_any_stretch_of_miniseed_is_read_from_its_own_blocks(multiplexed, trace, start, length):
    files, true = multiplexed
    assert files.n_traces == 3
    assert len(files.first.traces[trace].runs) > 4
    stop = min(start + length, len(true[trace]))
    np.testing.assert_array_equal(files.read_part(trace, start, stop), true[trace][start:stop])


@pytest.mark.parametrize("garbled", [b"N", b"\xf8"])
def test_damaged_steim_frames_are_refused_whatever_the_records_name(tmp_path, garbled):
    content = bytearray(make("miniSEED", tmp_path).read_bytes())
    content[8:9], content[72:76] = garbled, b"\1\2\3\4"  # the station, and the last sample as stated
    (tmp_path / "node").write_bytes(content)
    with pytest.raises(InputError, match="damaged"):
        files = opened(tmp_path / "node")
        files.read(np.arange(files.n_traces))


def test_slow_channels_are_left_out_and_mixed_rates_refused(tmp_path):
    fast = write_miniseed(tmp_path / "a", [("XX.N1..DPZ", 0, SAMPLES[0])]).read_bytes()
    for dt, expected in (
        (10, pytest.warns(SeisblendWarning, match="VM1 are too slow")),
        (0.002, pytest.raises(InputError, match="250 and at 500")),
    ):
        path = write_miniseed(tmp_path / "b", [("XX.N1..VM1", 0, SAMPLES[1])], dt)
        path.write_bytes(fast + path.read_bytes())
        with expected:
            assert opened(path).n_traces == 1


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("kept", [0.002, 0.03, 0.4, 0.999])
def test_a_file_that_is_cut_short_is_never_taken_for_whole(tmp_path, run, kind, kept):
    content = make(kind, tmp_path).read_bytes()
    path = tmp_path / f"cut.{dict(zip(KINDS, ['mseed', 'sg2', 'fcnt', 'segd'], strict=True))[kind]}"
    path.write_bytes(content[: int(kept * len(content))])
    with pytest.raises((InputError, SeisblendWarning), match=r"cut\.\w+ .*cut short"):
        opened(path)
    with warnings.catch_warnings(action="ignore"), contextlib.suppress(InputError):
        files = opened(path)
        for trace, length in enumerate(files.lengths(np.arange(files.n_traces))):
            np.testing.assert_array_equal(files.read_part(trace, 0, length), SAMPLES[trace, :length])


@pytest.mark.parametrize("kind", ["Fairfield", "SmartSolo"])
def test_segd_that_is_cut_between_traces_is_known_by_its_count(tmp_path, kind):
    path = make(kind, tmp_path)
    path.write_bytes(path.read_bytes()[: -opened(path).first.blocks.size])
    with pytest.warns(SeisblendWarning, match="5 of its 6 traces"):
        assert opened(path).n_traces == 5


@pytest.mark.parametrize(
    ("maker", "revision", "sample_format", "label", "named"),
    [
        ("13", "0201", "8058", b"", "revision 2.1 from Sercel, in format 8058"),
        ("13", "0300", "8058", b"   1SD3.0".ljust(128), "revision 3.0 from Sercel"),
        ("20", "0106", "8036", b"", "Fairfield, in format 8036"),
        ("20", "0300", "8058", b"", "revision 3.0 from Fairfield"),
        ("61", "0300", "8058", b"", "revision 3.0 from SmartSolo"),
        ("39", "0100", "8015", b"", "manufacturer 39"),
    ],
)
def test_other_segd_is_refused_by_name(tmp_path, run, maker, revision, sample_format, label, named):
    path = write_smartsolo(tmp_path / "shot.dat", SAMPLES)
    path.write_bytes(label + general_headers(maker, revision, 1, 3, sample_format) + path.read_bytes()[64:])
    status, _, errors = run("info", path)
    assert status and named in " ".join(errors.split())


def test_only_miniseed_needs_obspy_and_its_error_gives_the_install_command(tmp_path, monkeypatch):
    path = make("miniSEED", tmp_path)
    monkeypatch.setitem(sys.modules, "obspy", None)
    with pytest.raises(InputError, match=r"pip install 'seisblend\[nodes\]'"):
        opened(path)
    assert [opened(make(kind, tmp_path)).n_traces for kind in KINDS[1:]] == [6] * 3


def test_a_folder_is_its_node_files_at_any_depth(tmp_path):
    (tmp_path / "day 2").mkdir()
    late, early = (write_smartsolo(tmp_path / "day 2" / f"{k}.segd", SAMPLES, point=k) for k in (10, 9))
    write_smartsolo(tmp_path / ".hidden.segd", SAMPLES)
    output = write_traces(tmp_path / "clean.sgy", SAMPLES, {})
    (tmp_path / "times.csv").write_text("shot,time\n")
    files = opened(tmp_path)
    assert files.paths == (early, late)
    assert (
        files.fields(np.arange(files.n_traces), {"channel": "channel"})["channel"].tolist()
        == [1] * 6 + [2] * 6
    )
    with pytest.raises(InputError, match="one at a time"):
        opened([early, output])
    (tmp_path / "raw.bin").write_bytes(bytes(5000))
    with pytest.warns(SeisblendWarning, match=r"raw\.bin is of no known format"):
        opened(tmp_path)


def test_a_folder_of_segy_is_without_earlier_outputs(tmp_path):
    with pytest.raises(InputError, match="no node, SEG-Y or SU file"):
        opened(tmp_path)
    given, _ = (write_traces(tmp_path / name, SAMPLES, {}) for name in ("in.sgy", "clean.sgy"))
    (tmp_path / "clean.sgy.run.toml").touch()
    assert opened(tmp_path).paths == (given,)


@pytest.mark.parametrize("kind", KINDS)
def test_damaged_files_give_a_result_or_a_clear_error(tmp_path, kind):
    path, rng, n_read = make(kind, tmp_path), random.Random(0), 0
    content, rounds = path.read_bytes(), ROUNDS // (4 if kind == "miniSEED" else 2)
    warnings.simplefilter("error")
    warnings.simplefilter("ignore", SeisblendWarning)
    for _ in range(rounds):
        path.write_bytes(damaged(content, rng, EXTREMES, range(600)))
        with contextlib.suppress(InputError):
            files = opened(path)
            assert files.read(np.arange(files.n_traces))[0].nbytes < 100 * len(content)
            json.dumps(files.first.facts(), allow_nan=False)
            n_read += 1
    assert 0 < n_read < rounds
