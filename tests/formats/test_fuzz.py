"""Damaged files give a result or an InputError, and nothing else. Set SEISBLEND_FUZZ for more rounds."""

import contextlib
import io
import os
import random
import zipfile

import numpy as np
import pytest

from seisblend.errors import InputError
from seisblend.formats.header_times import header_times, time_fields
from seisblend.formats.npy import read_arrays
from seisblend.formats.times import read_times, write_times
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import TraceWriter
from tests.formats.segy_files import by_hand, noise
from tests.formats.test_navigation import FIRINGS, P111, P190_HEADER, SPS_HEADER, p190, s1, sps0, sps21
from tests.formats.test_times import MOMENTS, SAME_AS_CLEAN, workbook

pytestmark = pytest.mark.filterwarnings("error", "ignore::seisblend.errors.SeisblendWarning")

ROUNDS = int(os.environ.get("SEISBLEND_FUZZ", 300))
EXTREMES = [
    b"\0\0",
    b"\xff\xff",
    b"\x7f\xff",
    b"\x80\0",
    b"\0\1",
    b"\0\2",
    b"\2\0",
    b"\0\7",
    b"\xff" * 8,
    b"\x7f\xf8",
]
WORDS = [
    *',;\t \n\r":.-+#=()/\0²٣é',
    "1e999",
    "9" * 40,
    "nan",
    "time",
    "day",
    "ms",
    "0",
    "366",
    "24:00:00",
    "PM",
]
LAYOUT_BYTES = [
    114,
    116,
    3216,
    3220,
    3224,
    3268,
    3272,
    3500,
    3504,
    3506,
    3512,
    3526,
    3528,
    3530,
    3714,
    3716,
    3976,
    3984,
]


def damaged(content, rng, pieces, places=()):
    content = bytearray(content)
    for _ in range(rng.randint(1, 4)):
        at = rng.choice(places) if places and rng.random() < 0.8 else rng.randrange(len(content) + 1)
        piece = rng.choice(pieces) if rng.random() < 0.8 else rng.randbytes(rng.randint(1, 4))
        replaced = rng.choices(
            [len(piece), 0, rng.randint(1, 9), len(content)], [20 if places else 4, 2, 2, 0.5]
        )
        content[at : at + replaced[0]] = piece
    return bytes(content)


def test_trace_files(tmp_path):
    wide = {3501: ("B", 2), 3505: ("h", -1), 3507: ("H", 1)}
    seeds = [
        by_hand(tmp_path / "seed", noise(4, 30), **options).read_bytes()
        for options in (
            {},
            {"order": "<", "binary": {3501: ("B", 2), 3507: ("H", 1)}, "n_headers": 2},
            {"binary": wide, "n_headers": 2, "between": b"((SEG: EndText))".ljust(3200)},
            {"su": True},
        )
    ]
    seeds.append(seeds[0] + bytes(1000))
    rng, n_read = random.Random(0), 0
    for _ in range(ROUNDS):
        path = tmp_path / rng.choice(["a.sgy", "a.su"])
        path.write_bytes(damaged(rng.choice(seeds), rng, EXTREMES, LAYOUT_BYTES))
        try:
            file = open_traces(path)
        except InputError:
            continue
        n_read += 1
        samples, headers = file.read_both()
        header_times(file.scan(time_fields()))
        file.text()
        writer = TraceWriter.like(file, tmp_path / "copy.su" if file.kind == "SU" else tmp_path / "copy.sgy")
        writer.create()
        writer.write(0, samples, headers)
        assert np.array_equal(open_traces(writer.path).read(), samples, equal_nan=True)
    assert n_read > ROUNDS / 10


def test_tables_and_navigation(tmp_path):
    seeds = [text.replace("|", "\n") for text in SAME_AS_CLEAN]
    seeds += ["\n".join(record(*firing) for firing in FIRINGS) for record in (sps0, sps21, p190)] * 4
    seeds += ["\n".join([*SPS_HEADER, *(sps21(*firing) + f".{firing[0]}" for firing in FIRINGS)])] * 6
    seeds += ["\n".join([*P190_HEADER, *(p190(*firing) for firing in FIRINGS)])] * 6
    seeds += ["\n".join([*P111, s1(101, "2024:03:01:10:00:00.25"), s1(102, "2024:061:10:00:03.5")])] * 12
    rng, n_read = random.Random(0), 0
    for _ in range(3 * ROUNDS):
        (tmp_path / "t").write_bytes(damaged(rng.choice(seeds).encode(), rng, [w.encode() for w in WORDS]))
        try:
            table = read_times(tmp_path / "t")
        except InputError:
            continue
        n_read += 1
        assert not np.isinf(table.time).any()
        if n_read % 10 == 0:
            write_times(tmp_path / "out.csv", table)
    assert n_read > ROUNDS / 10


def repacked(path, rng, pieces):
    """An archive with one part damaged, or with its own bytes damaged."""
    if rng.random() < 0.3:
        return damaged(path.read_bytes(), rng, EXTREMES)
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng, pieces) if name == victim else old.read(name))
    return buffer.getvalue()


def test_workbooks_and_arrays(tmp_path):
    workbook(tmp_path / "t.xlsx", [["shot", "time"], *enumerate(MOMENTS)])
    np.savez_compressed(tmp_path / "a.npz", shots=noise(2, 3), times=[0, 1], dt=0.004)
    np.save(tmp_path / "a.npy", noise(2, 3))
    rng, pieces, path = random.Random(0), [word.encode() for word in WORDS], tmp_path / "damaged"
    for round_ in range(ROUNDS):
        cases = [
            (read_arrays, repacked(tmp_path / "a.npz", rng, pieces)),
            (read_arrays, damaged((tmp_path / "a.npy").read_bytes(), rng, pieces)),
            *([(read_times, repacked(tmp_path / "t.xlsx", rng, pieces))] if round_ % 10 == 0 else []),
        ]
        for read, content in cases:
            path.write_bytes(content)
            with contextlib.suppress(InputError):
                assert len(read(path))
