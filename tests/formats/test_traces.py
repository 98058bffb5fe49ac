import gzip
import pickle

import numpy as np
import pytest
import segyio
from hypothesis import given
from hypothesis import strategies as st

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats import traces
from seisblend.formats.fields import Field, field, scaled
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import write_segy
from tests.formats.segy_files import by_hand, by_segyio, noise

pytestmark = pytest.mark.filterwarnings("error")
REVISION_2 = {3501: ("B", 2)}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.sgy"


@pytest.mark.parametrize("endian", ["big", "little"])
@pytest.mark.parametrize("code", [1, 2, 3, 5, 6, 8, 9, 10, 11, 12, 16])
def test_each_format_and_byte_order_agrees_with_segyio(path, code, endian):
    data = noise(6, 300) * 30
    by_segyio(path, np.abs(data) if code >= 10 else data, sample_format=code, endian=endian)
    file = open_traces(path)
    with segyio.open(path, ignore_geometry=True, endian=endian) as other:
        assert np.array_equal(file.read(), other.trace.raw[:])
        assert np.array_equal(file.scan(["offset"])["offset"], other.attributes(37)[:])
    assert (file.byte_order, file.dt, file.read().dtype) == (endian, 0.004, np.float32)


@pytest.mark.parametrize("order", ["big", "little"])
def test_three_byte_integers(path, order):
    values = [-(2**23), -1, 0, 70000, 2**23 - 1]
    by_hand(path, noise(1, 0), binary={3221: ("H", 5), 3225: ("H", 7)}, order=">" if order == "big" else "<")
    path.write_bytes(path.read_bytes() + b"".join(v.to_bytes(3, order, signed=True) for v in values))
    assert open_traces(path).read().tolist() == [values]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("n_samples", [50, 257, 1024])  # 257 reads the same in both orders
@pytest.mark.parametrize("name", ["a.su", "a.sgy"])
def test_su_is_found_by_its_content(tmp_path, order, n_samples, name):
    data = noise(5, n_samples)
    file = open_traces(by_hand(tmp_path / name, data, order=order, su=True))
    assert (file.kind, file.dt) == ("SU", 0.004)
    assert np.array_equal(file.read(), data)


@pytest.mark.parametrize(
    ("n_samples", "binary", "trace"),
    [
        pytest.param(40000, {}, {}, id="over 32767"),
        pytest.param(70000, REVISION_2 | {3269: ("I", 70000)}, {}, id="over 65535"),
        pytest.param(50, {3221: ("H", 0), 3269: ("I", 50)}, {115: ("H", 0)}, id="only in the wide field"),
        pytest.param(50, {}, {115: ("H", 0), 117: ("H", 0)}, id="zero in the trace header"),
        pytest.param(50, {}, {115: ("H", 999)}, id="wrong in the trace header"),
        *(
            pytest.param(50, {3501: ("H", v)}, {}, id=f"revision {v:#06x}")
            for v in (1, 2, 100, 0x2020, 0xFFFF)
        ),
        pytest.param(50, {3269: ("I", 2**31), 3507: ("H", 3), 3529: ("i", 7)}, {}, id="junk in free bytes"),
    ],
)
def test_odd_but_sound_headers_need_no_warning(path, n_samples, binary, trace):
    data = noise(3, n_samples)
    file = open_traces(by_hand(path, data, binary=binary, trace=trace))
    assert np.array_equal(file.read(), data)
    assert file.dt == 0.004


@pytest.mark.parametrize(
    ("n_samples", "binary", "trace", "words"),
    [
        (50, {3221: ("H", 0)}, {}, "gives 0 samples"),
        (50, {3221: ("H", 65535)}, {}, "gives 65535 samples"),
        (50, {3221: ("H", 160)}, {}, "gives 160 samples"),  # two traces' worth, so it fits the size too
        (50, {3221: ("H", 0)}, {115: ("H", 0)}, "show 50"),
        (50, {3221: ("H", 77)}, {115: ("H", 77)}, "show 50"),
        (70000, {}, {}, "show 70000"),
        (70000, {}, {115: ("H", 0), 117: ("H", 0)}, "show 70000"),
        (50, {3217: ("H", 2000)}, {}, "Using 4000 µs"),
        (50, {3217: ("H", 0)}, {}, "Using 4000 µs"),
        (50, {}, {117: ("h", -2)}, "Using 4000 µs"),
        (100, {3505: ("h", 1)}, {}, "counts 1 extended text"),  # 3200 bytes are five whole traces
        (50, {3505: ("h", 16448)}, {}, "counts 16448 extended text"),
        (50, REVISION_2 | {3513: ("Q", 2**60)}, {}, "the file holds 6"),
    ],
)
def test_wrong_headers_that_the_file_settles(path, n_samples, binary, trace, words):
    data = noise(6, n_samples)
    with pytest.warns(SeisblendWarning, match=words):
        file = open_traces(by_hand(path, data, binary=binary, trace=trace))
    assert np.array_equal(file.read(), data)
    assert file.dt == 0.004


@pytest.mark.parametrize(
    ("binary", "words", "cure"),
    [
        ({3221: ("H", 0)}, "--samples", {"n_samples": 50}),
        ({3221: ("H", 0), 3269: ("I", 2**32 - 1)}, "claim 4294967295 samples", {"n_samples": 50}),
        ({3225: ("H", 0)}, "--sample-format", {"sample_format": "ieee"}),
        ({3225: ("H", 4)}, "--sample-format", {"sample_format": 5, "byte_order": "big"}),
        ({3217: ("H", 0)}, "--dt", {"dt": 0.004}),
    ],
)
def test_what_the_file_cannot_settle_has_an_override(path, binary, words, cure):
    by_hand(path, noise(), binary=binary, trace={115: ("H", 0), 117: ("H", 0)})
    with pytest.raises(InputError, match=words):
        open_traces(path).require_dt()
    file = open_traces(path, **cure)
    assert np.array_equal(file.read(), noise())
    assert file.require_dt() == 0.004


def test_a_format_code_of_the_wrong_width_is_not_taken_for_a_wrong_count(path):
    with pytest.raises(InputError, match="--sample-format"):
        open_traces(by_hand(path, noise(), binary={3225: ("H", 3)}))


@pytest.mark.parametrize("scale", [1e-12, 1, 3e7])
def test_ieee_samples_labelled_ibm(path, scale):
    data = noise(6, 200) * np.float32(scale)
    with pytest.warns(SeisblendWarning, match="Reading them as IEEE"):
        assert np.array_equal(open_traces(by_hand(path, data, binary={3225: ("H", 1)})).read(), data)
    assert open_traces(path, sample_format="ibm").sample_format == "ibm"


@pytest.mark.parametrize("size", [1e3, 1e5, 3e6, 6e6])
def test_unnormalised_ibm_stays_ibm(path, size):
    counts = np.clip(noise(6, 200) * size, 1 - 2**24, 2**24 - 1).astype(np.int64)
    words = (0x46000000 | np.abs(counts) | (counts < 0) << 31).astype(np.uint32)
    by_hand(path, words.view(np.float32), binary={3225: ("H", 1)})
    assert np.array_equal(open_traces(path).read(), counts)


@pytest.mark.parametrize("codec", ["ascii", "cp037"])
@pytest.mark.parametrize("stated", [2, -1])
def test_text_and_extended_text(path, codec, stated):
    text, *more = (line.ljust(3200).encode(codec) for line in ("C 1 Line 7\x1b", "More", "((SEG: EndText))"))
    file = open_traces(
        by_hand(path, noise(), text=text, between=b"".join(more), binary={3505: ("h", stated)})
    )
    assert file.text().split() == ["C", "1", "Line", "7", "More", "((SEG:", "EndText))"]
    assert np.array_equal(file.read(), noise())


@pytest.mark.parametrize("count", [("H", 2), ("I", 2)], ids=["revision 2.1", "revision 2.0"])
def test_extension_headers_and_a_trailer(path, count):
    binary = REVISION_2 | {3507: count, 3529: ("i", 1), 3273: ("d", 4000.5)}
    by_hand(
        path,
        noise(),
        n_headers=3,
        binary=binary,
        trace={381: ("i", 5), 601: ("d", 2.5), 9: ("I", 0xC276A000)},
    )
    path.write_bytes(path.read_bytes() + b" " * 3200)
    file = open_traces(path)
    assert np.array_equal(file.read(), noise())
    assert file.dt == 0.0040005
    assert [column[3] for column in file.scan(["nanosecond", "601:f8", "9:ibm"]).values()] == [
        5,
        2.5,
        -118.625,
    ]


@pytest.mark.parametrize("su", [False, True])
def test_a_file_cut_anywhere_inside_a_trace_is_refused(tmp_path, su):
    path = by_hand(tmp_path / ("a.su" if su else "a.sgy"), noise(), su=su)
    whole, start = path.read_bytes(), 0 if su else 3600
    for size in range(1, len(whole), 4 if su else 13):
        if size < start or (size - start) % 440:
            path.write_bytes(whole[:size])
            with pytest.raises(InputError, match="cut short"):
                open_traces(path)


def test_traces_of_varying_length(path, tmp_path):
    other = by_hand(tmp_path / "other.su", noise(2, 31), su=True)
    path.write_bytes(by_hand(path, noise()).read_bytes() + other.read_bytes())
    with pytest.raises(InputError, match="trace 7 has 31"):
        open_traces(path)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"shot,time\n" * 2, "is a text file"),
        (b"shot,time\n" * 2000, "is a text file"),
        (("shot,time\n" * 2000).encode("utf-16"), "is a text file"),
        (gzip.compress(bytes(9000)), "gzip archive"),
        (bytes(9000), "not SEG-Y or SU"),
        (np.random.default_rng(0).bytes(9000), "not SEG-Y or SU"),
    ],
    ids=range(7),
)
def test_other_files(path, content, words):
    path.write_bytes(content)
    with pytest.raises(InputError, match=words):
        open_traces(path)


def test_missing_file_and_folder(path):
    with pytest.raises(InputError, match="does not exist"):
        open_traces(path)
    with pytest.raises(InputError, match="is a folder"):
        open_traces(path.parent)


@pytest.fixture(scope="module")
def sixty(tmp_path_factory):
    file = open_traces(by_segyio(tmp_path_factory.mktemp("traces") / "a.sgy", noise(60)))
    return pickle.loads(pickle.dumps(file))


@given(
    indices=st.lists(st.integers(0, 59), max_size=80),
    window=st.tuples(st.integers(0, 50), st.integers(0, 50)),
    block=st.sampled_from([16, 1000, 2**22]),
    gap=st.sampled_from([0, 900, 2**16]),
)
def test_any_traces_in_any_order(sixty, indices, window, block, gap):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(traces, "BLOCK_BYTES", block)
        patch.setattr(traces, "_WORTH_A_SEEK", gap)
        part = sixty.read(indices, start=window[0], stop=window[1])
        samples, headers = sixty.read_both(indices)
        assert sixty.scan({"n": "9"})["n"].tolist() == list(range(100, 160))
    assert np.array_equal(part, noise(60)[indices, slice(*window)])
    assert np.array_equal(samples, noise(60)[indices])
    assert sixty.values(headers, "shot").tolist() == [100 + i for i in indices]


def test_neighbouring_traces_are_read_together(sixty, monkeypatch):
    reads, fill = [], traces.TraceFile._fill
    monkeypatch.setattr(traces.TraceFile, "_fill", lambda *given: (reads.append(1), fill(*given)))
    sixty.read(np.arange(59, 0, -3))
    sixty.scan(["shot", "offset"])
    assert len(reads) == 2


def test_bad_requests(sixty):
    with pytest.raises(InputError, match="from 0 to 59"):
        sixty.read([60])
    with pytest.raises(InputError, match="end at byte 240"):
        sixty.scan(["239:i4"])


def test_a_file_that_shrinks_while_open(path):
    file = open_traces(by_hand(path, noise()))
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(InputError, match="became shorter"):
        file.read()


def test_field_names():
    assert field("Source-X") == field(73) == field("73-76") == field("73:int32") == Field(73, "i4")
    assert field("115") == Field(115, "u2")
    for bad in ("", "0", "9-11", "9:text", "9-10:i4", "12-9"):
        with pytest.raises(InputError, match="header field"):
            field(bad)


def test_scalars_of_zero_and_junk():
    assert scaled([1250] * 3, [0, -100, 10]).tolist() == [1250, 12.5, 12500]
    with pytest.warns(SeisblendWarning, match="-32768"):
        assert scaled([1250], np.int16([-32768])).tolist() == [1250]


def test_a_scan_holds_one_block_of_headers_at_a_time(tmp_path, monkeypatch):
    write_segy(tmp_path / "a.sgy", np.ones((25, 4)), 0.004, {"shot": np.arange(25)})
    file, sizes = open_traces(tmp_path / "a.sgy"), []
    read = type(file).read_headers
    monkeypatch.setattr("seisblend.formats.traces.BLOCK_BYTES", 9 * 240)
    monkeypatch.setattr(
        type(file), "read_headers", lambda own, rows: sizes.append(len(rows)) or read(own, rows)
    )
    assert file.scan(["shot"])["shot"].tolist() == list(range(25))
    assert sizes == [10, 10, 5]
