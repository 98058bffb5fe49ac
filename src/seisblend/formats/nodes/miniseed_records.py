"""The headers of the data records in miniSEED 2 and full SEED, by chapter 8 of the SEED 2.4 manual."""

import re
from io import FileIO

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.inputs import read_at

SHORTEST = 128  # bytes; every record begins at a multiple of it
QUALITIES = "RDQM"  # raw, undetermined, controlled, and merged by a data centre: the worst first
TEXT = 0  # the encoding of a log
ENCODINGS = {1: "int16", 3: "int32", 4: "float32", 5: "float64", 10: "steim1", 11: "steim2"}
RECORD = np.dtype(
    [
        ("offset", "i8"),
        ("size", "i8"),
        ("name", "S12"),  # station, location, channel and network, in 5, 2, 3 and 2 letters
        ("quality", "i1"),  # an index into QUALITIES
        ("corrected", "?"),  # it states a correction of its clock
        ("begin", "i8"),  # microseconds from 1970
        ("count", "i8"),
        ("rate", "f8"),  # nominal samples a second
        ("actual_rate", "f8"),
        ("encoding", "i2"),
    ]
)

_FIXED = np.dtype(  # the section that begins every record
    [
        ("sequence_and_quality", "S8"),
        ("name", "S12"),
        *((name, ">u2") for name in ("year", "day")),
        *((name, "u1") for name in ("hour", "minute", "second", "unused")),
        *((name, ">u2") for name in ("tick", "count")),
        *((name, ">i2") for name in ("factor", "multiplier")),
        *((name, "u1") for name in ("flags", "clock_flags", "quality_flags", "n_blockettes")),
        ("correction", ">i4"),
        *((name, ">u2") for name in ("data", "next")),
    ]
)
_RANK = np.array([QUALITIES.find(chr(byte)) for byte in range(256)], np.int8)
_IN_NUMBER = np.isin(np.arange(256), list(b"0123456789 \0"))
_CORRECTION_APPLIED = 2  # among the activity flags
_AT_ONCE, _BLOCKETTE_ROOM, _MOST_BLOCKETTES = 2**22, 2**12, 32  # bytes, bytes, blockettes
_SAME_RATE = 1e-3  # an actual rate that is farther from the nominal one is another rate, and no drift
_BINARY = re.compile(rb"[\x01-\x08]")


def read_records(file: FileIO, start: int, stop: int) -> Array:
    """The whole records between these bytes, as rows of RECORD. All that lies between them is skipped."""
    parts = [np.zeros(0, RECORD)]
    for offset in range(start, stop, _AT_ONCE):
        size = min(_AT_ONCE, stop - offset)
        content = read_at(file, offset, size + _BLOCKETTE_ROOM).ljust(size + _BLOCKETTE_ROOM, b"\0")
        parts.append(_headers(np.frombuffer(content, np.uint8), size))
        parts[-1]["offset"] += offset
    records = np.concatenate(parts)
    room = np.diff(records["offset"], append=stop)
    records["size"] = np.where(records["size"], records["size"], room)  # old records state no length
    return records[records["size"] <= room]


def damaged_spans(file: FileIO, records: Array, size: int) -> list[tuple[int, int]]:
    """The bytes between records that are neither padding nor text, as SEED's control headers are."""
    starts, stops = np.append(0, records["offset"] + records["size"]), np.append(records["offset"], size)
    spans = zip(starts[stops > starts].tolist(), stops[stops > starts].tolist(), strict=True)
    return [(a, b) for a, b in spans if _is_damage(read_at(file, a, min(b - a, _AT_ONCE)))]


def _is_damage(content: bytes) -> bool:
    return bool(_BINARY.search(content) or (len(content) % SHORTEST and content.strip(b"\0 \r\n\x1a")))


def _headers(content: Array, size: int) -> Array:
    cells = content[: size // SHORTEST * SHORTEST].reshape(-1, SHORTEST)
    found = np.flatnonzero(_RANK[cells[:, 6]] >= 0)
    found = found[_IN_NUMBER[cells[found, :6]].all(axis=1) & (cells[found, 7] | 32 == 32)]
    raw = cells[found, : _FIXED.itemsize]
    fixed, swapped = raw.view(_FIXED)[:, 0], raw.view(_FIXED.newbyteorder())[:, 0]
    little = ~_is_dated(fixed)  # nothing but a date that can be tells the header's byte order
    fixed[little] = swapped[little]
    valid = _is_dated(fixed) & (fixed["hour"] < 24) & (fixed["minute"] < 60) & (fixed["second"] <= 60)
    fixed, found, little = fixed[valid], found[valid], little[valid]

    records = np.zeros(len(found), RECORD)
    records["offset"], records["quality"] = SHORTEST * found, _RANK[cells[found, 6]]
    records["name"], records["count"], records["encoding"] = fixed["name"], fixed["count"], -1
    records["begin"], records["corrected"] = _microseconds(fixed), fixed["correction"] != 0
    # Each multiplies where it is positive, and divides where it is negative.
    factor, multiplier = (fixed[name].astype(float) for name in ("factor", "multiplier"))
    above = np.where(factor < 0, 1, factor) * np.maximum(multiplier, 1)
    records["rate"] = records["actual_rate"] = above / np.maximum(-factor, 1) / np.maximum(-multiplier, 1)
    _add_blockettes(records, content, fixed["next"].astype(np.int64), little)
    other = np.abs(records["actual_rate"] - records["rate"]) > _SAME_RATE * records["rate"]
    records["rate"][other] = records["actual_rate"][other]
    return records


def _is_dated(fixed: Array) -> Array:
    return (fixed["year"] >= 1900) & (fixed["year"] <= 2100) & (fixed["day"] >= 1) & (fixed["day"] <= 366)


def _microseconds(fixed: Array) -> Array:
    year, day, hour, minute, second, tick, correction = (
        fixed[name].astype(np.int64)
        for name in ("year", "day", "hour", "minute", "second", "tick", "correction")
    )
    days = (year - 1970).astype("M8[Y]").astype("M8[D]").astype(np.int64) + day - 1
    ticks = tick + correction * (fixed["flags"] & _CORRECTION_APPLIED == 0)
    return (((days * 24 + hour) * 60 + minute) * 60 + second) * 10**6 + 100 * ticks


def _add_blockettes(records: Array, content: Array, place: Array, little: Array) -> None:
    """Follow all records' chains side by side: 100 holds the rate, 1000 the form, 1001 the microseconds."""
    rows, before = np.arange(len(records)), np.full(len(records), _FIXED.itemsize - 1)
    for _ in range(_MOST_BLOCKETTES):
        going = (place > before) & (place < _BLOCKETTE_ROOM - 8)
        if not going.any():
            return
        rows, before = rows[going], place[going]
        raw = content[(records["offset"][rows] + before)[:, None] + np.arange(8)]
        words = np.where(little[rows, None], raw[:, [1, 0, 3, 2, 7, 6, 5, 4]], raw).copy(order="C")
        kind, place = words.view(">u2")[:, :2].T.astype(np.int64)
        form, fine, rate = kind == 1000, kind == 1001, words.view(">f4")[:, 1]
        records["encoding"][rows[form]] = raw[form, 4]
        records["size"][rows[form]] = 1 << raw[form, 6].clip(7, 62).astype(np.int64)
        records["begin"][rows[fine]] += raw[fine, 5].view(np.int8)
        with np.errstate(invalid="ignore"):
            stated = (kind == 100) & (rate > 0) & (rate < 1e7)
        records["actual_rate"][rows[stated]] = rate[stated]
