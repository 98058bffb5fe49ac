"""SEG-2: where a file's traces lie, and their samples."""

import os
import struct
from collections import ChainMap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from io import FileIO
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes.node_file import UNDATED, NodeFile, distinct
from seisblend.formats.nodes.seg2_keywords import Keywords, read_keywords
from seisblend.formats.protocol import FileReader, Hints
from seisblend.formats.times_table import DAY, TimesTable

SUFFIXES = (".sg2", ".seg2")

_ORDERS = {b"\x55\x3a\x01\x00": "<", b"\x3a\x55\x00\x01": ">"}
_DESCRIPTOR, _TRACE_MARK, _UTC = 32, 0x4422, 4
_PACKED = 3  # the format in which four samples of 16 bits follow their four exponents


class _Samples(NamedTuple):
    name: str
    stored: str
    group: int = 1  # samples that are stored together

    @property
    def group_bytes(self) -> int:
        return 10 if self.group > 1 else int(self.stored[1])


_FORMATS = {
    1: _Samples("int16", "i2"),
    2: _Samples("int32", "i4"),
    _PACKED: _Samples("float20", "i2", 4),
    4: _Samples("ieee", "f4"),
    5: _Samples("float64", "f8"),
}


class _Block(NamedTuple):
    start: int  # of its samples
    length: int
    code: int


@dataclass(frozen=True, kw_only=True, eq=False)
class Seg2(NodeFile):
    order: str
    blocks: tuple[_Block, ...]
    gains: Array
    readings: Array  # `begins` if dates have the day first, and if they have the month first: (2, traces)
    names_stations: bool  # else its channel numbers are the spread's, and may move from shot to shot

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        with open_input(self.path) as file:
            for index in indices:
                block = self.blocks[index]
                form, end = _FORMATS[block.code], max(min(stop, block.length), start)
                first, last = start // form.group, -(-end // form.group)
                raw = read_at(file, block.start + first * form.group_bytes, (last - first) * form.group_bytes)
                if len(raw) < (last - first) * form.group_bytes and end > start:
                    raise InputError(f"{self.path} has become shorter. Run again once it is whole.")
                values = np.frombuffer(raw if end > start else b"", self.order + form.stored)
                values = _unpacked(values) if block.code == _PACKED else values
                yield values[start % form.group :][: end - start] * self.gains[index]

    def implied_options(self) -> dict[str, str]:
        return super().implied_options() if self.names_stations else {}


def _unpacked(words: Array) -> Array:
    """The exponents come lowest bits first, and the mantissas are in ones' complement."""
    groups = words.reshape(-1, 5).astype(np.int64)
    return ((groups[:, 1:] + (groups[:, 1:] < 0)) << (groups[:, :1] >> np.arange(0, 16, 4) & 15)).ravel()


def is_seg2(head: bytes) -> bool:
    return head[:4] in _ORDERS


def seg2_reader(path: Path, hints: Hints, table: TimesTable | None) -> Seg2:
    """Read every trace's keywords."""
    with open_input(path) as file:
        order, blocks, traces = _layout(path, file)
    intervals = [hints.dt or one.number("SAMPLE_INTERVAL") for one in traces]
    if max(intervals) != min(intervals):
        raise InputError(
            f"{path} has traces at {min(intervals) * 1e3:g} and at {max(intervals) * 1e3:g} ms. Resample "
            "them, or give --dt if a header is wrong."
        )
    channels, channel = distinct([one.channel() for one in traces])
    sources = np.round(100 * np.nan_to_num([one.location("SOURCE_LOCATION")[0] for one in traces]))
    delays, counts = np.array([one.delay() for one in traces]), np.array([block.length for block in blocks])
    scalar = next((s for s in (1, 10, 100) if np.allclose(delays * 1e3 * s, np.round(delays * 1e3 * s))), 100)
    scalar = scalar if np.abs(delays).max() * 1e3 * scalar < 2**15 else 1
    readings = np.array([one.begins() for one in traces], np.int64).T
    return Seg2(
        path=path,
        kind="SEG-2",
        sample_format=_FORMATS[blocks[0].code].name,
        n_traces=len(traces),
        n_samples=int(counts.max()),
        dt=intervals[0],
        delay=float(delays[0]),
        channels=channels,
        channel=channel,
        begins=np.where(readings[0] == UNDATED, readings[1], readings[0]),
        counts=counts,
        dead=np.array([one.text("TRACE_TYPE").upper() == "DEAD" for one in traces]),
        time_basis=_UTC * traces[0].in_utc,
        continuous=False,
        exact_times=False,
        columns={
            "shot": np.array([one.shot() for one in traces]),
            "delay": np.round(delays * 1e3 * scalar),
            "time_scalar": np.full(len(traces), -scalar * (scalar > 1)),
            "source_x": sources.real,
            "source_y": sources.imag,
        },
        order=order,
        blocks=tuple(blocks),
        gains=np.array([one.number("DESCALING_FACTOR", absent=1) or 1 for one in traces]),
        readings=readings,
        names_stations=not channels[0].number,
    )


def on_one_calendar(members: Sequence[FileReader], table: TimesTable | None) -> list[FileReader]:
    """The standard puts the day first. The other files' dates, or the table's, may show that these do not."""
    readings = np.hstack([np.zeros((2, 0), np.int64), *(m.readings for m in members if isinstance(m, Seg2))])
    readings = readings[:, (readings != UNDATED).any(axis=0)]
    day_first, month_first = (readings != UNDATED).all(axis=1)
    if not month_first or (readings[0] == readings[1]).all():
        return list(members)
    if day_first:
        day_span, month_span = (_span(begins / 1e9, table) for begins in readings)
        if day_span < month_span + DAY:
            return list(members)
        warn("The dates of the SEG-2 files are read with the month first, as only then do they fit together.")
    return [replace(m, begins=m.readings[1]) if isinstance(m, Seg2) else m for m in members]


def _span(seconds: Array, table: TimesTable | None) -> float:
    """Of these moments and, if it knows its days, the table's first."""
    if table is not None and table.clock in ("year", "date"):
        table = table.near(seconds[0])
        seconds = np.append(seconds, table.epoch + np.nanmin(table.time))
    return float(np.ptp(seconds))


def _layout(path: Path, file: FileIO) -> tuple[str, list[_Block], list[Keywords]]:
    """The byte order, and each trace's place and keywords."""
    size, head = file.seek(0, os.SEEK_END), read_at(file, 0, _DESCRIPTOR).ljust(_DESCRIPTOR, b"\0")

    def fault(reason: str) -> InputError:
        return InputError(f"{path} {reason}. Copy or export it again, or leave it out.")

    if not (order := _ORDERS.get(head[:4])):
        raise fault("does not begin as SEG-2 revision 1 does")
    room, n_traces = struct.unpack_from(f"{order}2H", head, 4)
    if _DESCRIPTOR + room > size or not 0 < 4 * n_traces <= room:
        raise fault(f"is cut short or damaged: it states {n_traces} traces, and has {size} bytes")
    pointers = struct.unpack(f"{order}{n_traces}I", read_at(file, _DESCRIPTOR, 4 * n_traces))
    terminator, strings = head[9 : 9 + (2 if head[8] == 2 else 1)], _DESCRIPTOR + room
    of_file = read_keywords(
        read_at(file, strings, min(max(min(pointers) - strings, 0), 2**16)), order, terminator
    )
    blocks, traces, used = [], [], 0
    for k, start in enumerate(pointers, 1):
        descriptor = read_at(file, start, _DESCRIPTOR)
        if len(descriptor) < _DESCRIPTOR:
            raise fault(f"is cut short at byte {size}, before trace {k} of {n_traces}")
        mark, length, _, count, code = struct.unpack_from(f"{order}2H2IB", descriptor)
        form = _FORMATS.get(code)
        if mark != _TRACE_MARK or not form or length < _DESCRIPTOR or start < strings or not count:
            raise fault(f"is damaged: trace {k}, at byte {start}, has no valid descriptor")
        whole = length + -(-count // form.group) * form.group_bytes
        if start + whole > size:
            raise fault(f"is cut short at byte {size}, inside trace {k} of {n_traces}")
        if (used := used + whole) > size:
            raise fault("is damaged: its traces lie on top of one another")
        own = read_keywords(read_at(file, start + _DESCRIPTOR, length - _DESCRIPTOR), order, terminator)
        blocks.append(_Block(start + length, count, code))
        traces.append(Keywords(path, k, ChainMap(own, of_file)))
    return order, blocks, traces
