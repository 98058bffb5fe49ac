"""Node files for the tests: miniSEED from ObsPy, the others byte by byte."""

import struct
import warnings

import numpy as np
import pytest

from seisblend.formats.files import open_files
from seisblend.survey.options import ReadOptions

START = 1_709_337_540  # 23:59:00 on 1 March 2024, in seconds from 1970
DT = 0.004


def obspy():
    with warnings.catch_warnings(action="ignore"):
        return pytest.importorskip("obspy")


def opened(paths, **options):
    return open_files(paths, ReadOptions(**options))


def write_miniseed(path, pieces, dt=DT, **options):
    """`pieces` are (name such as "XX.N1..DPZ", seconds after START, samples)."""
    library, parts = obspy(), ("network", "station", "location", "channel")
    traces = [
        library.Trace(
            np.ascontiguousarray(samples),
            dict(zip(parts, name.split("."), strict=True))
            | {"starttime": library.UTCDateTime(START) + begin, "delta": dt},
        )
        for name, begin, samples in pieces
    ]
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        library.Stream(traces).write(file, format="MSEED", **options)
    return path


def _block(**fields):
    """32 bytes. b17=... puts bytes there, counted from 1; a pair is an integer and its width."""
    block = bytearray(32)
    for name, value in fields.items():
        raw = bytes.fromhex(value) if isinstance(value, str) else value[0].to_bytes(value[1], signed=True)
        block[int(name[1:]) - 1 : int(name[1:]) - 1 + len(raw)] = raw
    return bytes(block)


def general_headers(maker, revision, n_sets, n_extended, sample_format="8058"):
    first = _block(
        b1="0001",
        b3=sample_format,
        b11="2410612359",
        b17=maker,
        b23="40",
        b28=f"01{n_sets:02}00{n_extended:02}00",
    )
    return first + _block(b1="000001", b6=(n_extended, 2), b11=revision, b19="02")


def _channel_set(number, gain):
    power = round(4 * np.log2(gain))
    return _block(
        b1="01", b2=f"{number:02}", b8=f"{abs(power) + 128 * (power < 0):02x}", b11="10", b31=(number, 1)
    )


def _trace(number, samples, point, sensor, extensions):
    start = _block(b1="000101", b4=f"{number:02}0001", b10=(len(extensions) + 1, 1))[:20]
    first = _block(b1=(7, 3), b4=(point, 3), b7="01", b8=(len(samples), 3), b21=(sensor, 1))
    return b"".join([start, first, *extensions, np.asarray(samples, ">f4").tobytes()])


def write_fairfield(path, samples, point=12, xy=(4310.5, 67120.2), gain=1.0):
    """(components, slices, samples) from START on: the vertical, inline and crossline of line 7."""
    n_sets, n_slices, n = np.shape(samples)
    parts = [general_headers("20", "0106", n_sets, 3), *(_channel_set(k + 1, gain) for k in range(n_sets))]
    parts += [_block(b5=(2000 + point, 4)), _block(b15="04", b16="01", b17=(n_slices, 4)), _block()]
    place = _block(b18=(round(10 * xy[0]), 4), b22=(round(10 * xy[1]), 4), b26=(1505, 4))
    for k, slot in np.ndindex(n_sets, n_slices):
        begins = _block(b1=(START * 10**6 + round(slot * n * DT * 1e6), 8))
        parts.append(
            _trace(k + 1, samples[k][slot] / gain, point, k + 2, [_block(), begins, _block(), place])
        )
    path.write_bytes(b"".join(parts))
    return path


def write_smartsolo(path, samples, point=12, xy=None, gain=0.5):
    """(traces, samples) from START on. With no `xy`, it has a fix that wanders."""
    parts = [general_headers("61", "0201", 1, 3), _channel_set(1, gain)]
    parts += [_block(b9=(len(samples), 4)), _block(b5="0002"), _block()]
    surveyed = _block(b1=(round(100 * xy[0]), 4), b5=(round(100 * xy[1]), 4)) if xy else _block()
    for k, trace in enumerate(samples):
        gps = _block(b1=((START - 315_964_800 + 18) * 10**6 + round(k * len(trace) * DT * 1e6), 8))
        fix = _block(b1=(60, 4), b5=(2**14 + k, 2), b7=(-3, 4), b11=(2**13, 2))
        extensions = [gps, surveyed, fix, _block(), _block(b2=(453_000_000 + point, 4))]
        parts.append(_trace(1, trace / gain, point, 0, extensions))
    path.write_bytes(b"".join(parts))
    return path


def write_seg2(path, samples, of_file=(), of_traces=None, order="<", code=4):
    """The keywords are dicts: one of the file, and one for each trace."""

    def strings(keywords):
        texts = [f"{key} {value}\0".encode() for key, value in dict(keywords).items()]
        block = b"".join(struct.pack(f"{order}H", len(text) + 2) + text for text in texts) + b"\0\0"
        return block + bytes(-len(block) % 4)

    n, blocks = len(samples), []
    for trace, own in zip(samples, of_traces or [{}] * n, strict=True):
        text, data = (
            strings({"SAMPLE_INTERVAL": DT} | own),
            np.asarray(trace, order + {1: "i2", 2: "i4", 4: "f4", 5: "f8"}[code]),
        )
        head = struct.pack(f"{order}HHIIB19x", 0x4422, 32 + len(text), data.nbytes, len(data), code)
        blocks.append(head + text + data.tobytes())
    text = strings(of_file)
    pointers = 32 + 4 * n + len(text) + np.cumsum([0, *map(len, blocks[:-1])])
    head = struct.pack(f"{order}4H6B18x", 0x3A55, 1, 4 * n, n, 1, 0, 0, 1, 10, 0)
    path.write_bytes(b"".join([head, pointers.astype(f"{order}u4").tobytes(), text, *blocks]))
    return path
