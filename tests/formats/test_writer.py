import pickle

import numpy as np
import pytest
import segyio

from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.files import open_files
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import TraceWriter, write_segy
from seisblend.survey import ReadOptions
from tests.formats.segy_files import by_hand, by_segyio, noise

pytestmark = pytest.mark.filterwarnings("error")


def copy(source, path, samples=None, **options):
    values, headers = source.read_both()
    writer = TraceWriter.like(source, path, **options)
    writer.create()
    writer.write(0, values if samples is None else samples, headers)
    assert path.stat().st_size == writer.size
    return path


def test_new_file_as_segyio_sees_it(tmp_path):
    fields = {"shot": np.arange(6) + 7, "coordinate_scalar": -100, "233:i4": 5}
    write_segy(tmp_path / "a.sgy", noise(), np.float32(0.002).item(), fields, text="Line 7\nµ")
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], noise())
        assert segyio.tools.dt(file) == 2000
        assert [file.header[2][byte] for byte in (1, 9, 71, 115, 233)] == [3, 9, -100, 50, 5]
        assert file.text[0].startswith(b"C 1 Line 7".ljust(80) + b"C 2 ?")


def test_su_as_segyio_sees_it(tmp_path):
    write_segy(tmp_path / "a.su", noise(), 0.004)
    with segyio.su.open(tmp_path / "a.su", ignore_geometry=True, endian="little") as file:
        assert np.array_equal(file.trace.raw[:], noise())


@pytest.mark.parametrize(
    ("shape", "dt"), [((70000, 1), 0.004), ((2, 70000), 0.004), ((2, 9), 1 / 3000), ((2, 9), 5.0)]
)
def test_sizes_beyond_two_bytes(tmp_path, shape, dt):
    write_segy(tmp_path / "a.sgy", noise(*shape), dt, {"shot": 1})
    with segyio.open(tmp_path / "a.sgy", ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], noise(*shape))
    assert open_traces(tmp_path / "a.sgy").dt == pytest.approx(dt, rel=1e-12)


@pytest.mark.parametrize(
    ("name", "shape", "fields", "words"),
    [
        ("a.sgy", (2, 9), {"kind": 40000}, "cannot hold 40000"),
        ("a.sgy", (2, 9), {"source_x": [1.5, 2]}, "cannot hold 1.5"),
        ("a.sgy", (2, 9), {"source_x": np.nan}, "cannot hold nan"),
        ("a.sgy", (2, 9), {"shot": [1, 2, 3]}, "3 values for 2 traces"),
        ("a.su", (1, 70000), {}, "Name the output .sgy"),
    ],
)
def test_what_does_not_fit_leaves_no_file(tmp_path, name, shape, fields, words):
    with pytest.raises(InputError, match=words):
        write_segy(tmp_path / name, noise(*shape), 0.004, fields)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("order", "<>")
def test_a_copy_keeps_every_byte(tmp_path, order):
    junk = np.random.default_rng(1).bytes
    path = by_hand(
        tmp_path / "in.sgy",
        noise(),
        order=order,
        n_headers=2,
        between=b"More".ljust(3200),
        binary={3301: ("200s", junk(200)), 3501: ("B", 2), 3505: ("h", 1), 3507: ("H", 1), 3529: ("i", 1)},
        trace={1: ("114s", junk(114)), 119: ("258s", junk(258)), 393: ("88s", junk(88))},
    )
    path.write_bytes(path.read_bytes() + b"Trailer".ljust(3200))
    assert copy(open_traces(path), tmp_path / "out.sgy").read_bytes() == path.read_bytes()


@pytest.mark.parametrize("endian", ["big", "little"])
def test_only_the_format_and_the_note_change(tmp_path, endian):
    source = open_traces(by_segyio(tmp_path / "in.sgy", noise() * 99, sample_format=3, endian=endian))
    output = open_traces(copy(source, tmp_path / "out.sgy", note="Deblended " * 10))
    with segyio.open(output.path, ignore_geometry=True, endian=endian) as file:
        assert np.array_equal(file.trace.raw[:], source.read())
    assert np.array_equal(output.read_headers(), source.read_headers())
    before, after = (np.frombuffer(file.file_headers()[0][3200:], np.uint8) for file in (source, output))
    assert np.flatnonzero(before != after).tolist() == [25 if endian == "big" else 24]
    changed = [
        (a, b) for a, b in zip(*(f.text().splitlines() for f in (source, output)), strict=True) if a != b
    ]
    assert [(len(a), "Deblended" in b) for a, b in changed] == [(3, True)] * 2


def test_with_no_blank_line_the_note_follows_a_short_one(tmp_path):
    text = b"".join(f"C{k + 1:2} LINE 7".ljust(80).encode() for k in range(40))
    source = open_traces(by_hand(tmp_path / "in.sgy", noise(), text=text))
    output = open_traces(copy(source, tmp_path / "out.sgy", note="Deblended " * 20))
    first, *others = output.text().splitlines()
    assert first.startswith("C 1 LINE 7  Deblended")
    assert others == source.text().splitlines()[1:]


def test_a_full_text_header_is_not_written_over(tmp_path):
    source = open_traces(by_hand(tmp_path / "in.sgy", noise(), text=b"C words " * 400))
    with pytest.warns(SeisblendWarning, match="no room left"):
        assert open_traces(copy(source, tmp_path / "out.sgy", note="Deblended")).text() == source.text()


@pytest.mark.parametrize("n_samples", [20, 80, 70000])
@pytest.mark.parametrize("binary", [{3269: ("I", 7), 3507: ("I", 2**20)}, {3501: ("B", 2), 3269: ("I", 50)}])
def test_another_trace_length_stays_readable(tmp_path, n_samples, binary):
    source, data = open_traces(by_hand(tmp_path / "in.sgy", noise(), binary=binary)), noise(6, n_samples)
    path = copy(source, tmp_path / "out.sgy", data, n_samples=n_samples)
    with segyio.open(path, ignore_geometry=True) as file:
        assert np.array_equal(file.trace.raw[:], data)
    assert np.array_equal(open_traces(path).read(), data)


def test_corrections_and_overrides_are_written(tmp_path):
    path = by_hand(tmp_path / "in.sgy", noise(), binary={3221: ("H", 99), 3505: ("h", 5000)})
    with pytest.warns(SeisblendWarning):
        source = open_traces(path, dt=0.002)
    with segyio.open(copy(source, tmp_path / "out.sgy"), ignore_geometry=True) as file:
        assert (len(file.samples), segyio.tools.dt(file, 0)) == (50, 2000)


def test_between_su_and_segy(tmp_path):
    source = open_traces(by_hand(tmp_path / "in.sgy", noise(), trace={115: ("H", 0), 117: ("H", 0)}))
    su = open_traces(copy(source, tmp_path / "a.su"))
    segy = open_traces(copy(su, tmp_path / "b.sgy"))
    assert [(file.kind, file.dt) for file in (su, segy)] == [("SU", 0.004), ("SEG-Y", 0.004)]
    assert np.array_equal(segy.read(), noise())


def test_pieces_in_any_order_give_the_same_bytes(tmp_path):
    source = open_traces(by_segyio(tmp_path / "in.sgy", noise(20)))
    writer = pickle.loads(pickle.dumps(TraceWriter.like(source, tmp_path / "pieces.partial")))
    for indices in np.split(np.random.default_rng(0).permutation(20), 4):
        writer.create()  # as a resumed run does
        writer.write(indices, *source.read_both(indices))
    assert writer.path.read_bytes() == copy(source, tmp_path / "whole.sgy").read_bytes()


def test_headers_from_a_file_in_the_other_byte_order(tmp_path):
    big, little = (
        open_traces(by_segyio(tmp_path / f"{endian}.sgy", noise(), endian=endian))
        for endian in ("big", "little")
    )
    writer = TraceWriter.like(big, tmp_path / "out.sgy")
    writer.create()
    writer.write(0, *open_files([big.path, little.path], ReadOptions()).read(np.arange(6, 12)))
    assert writer.path.read_bytes() == big.path.read_bytes()
