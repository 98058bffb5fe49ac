"""SEG-2. ObsPy reads a whole file at once, so it is given short files made of the wanted traces."""

import math
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import SEISMIC
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes.node_file import (
    COMPONENTS,
    NOT_SEISMIC,
    NOWHERE,
    UNDATED,
    Channel,
    NodeFile,
    distinct,
)
from seisblend.formats.nodes.through_obspy import read_stream
from seisblend.formats.protocol import Hints, Station
from seisblend.formats.times_table import TimesTable

SUFFIXES = (".sg2", ".seg2")

_ORDERS = {b"\x55\x3a\x01\x00": "<", b"\x3a\x55\x00\x01": ">"}
_DESCRIPTOR, _EXCERPT = 32, 2**22  # bytes
_SAMPLES = {1: ("int16", 2), 2: ("int32", 4), 3: ("float20", 2.5), 4: ("ieee", 4), 5: ("float64", 8)}
_METRES = {"FEET": 0.3048, "INCHES": 0.0254, "CENTIMETERS": 0.01}


class _Layout(NamedTuple):
    path: Path
    order: str
    head: bytes  # all that comes before the first trace
    spans: Array  # each trace's first byte and its size

    def traces(self, file: FileIO, indices: Array) -> Iterator[Any]:
        """These traces, as ObsPy reads them."""
        step = int(np.clip(_EXCERPT // self.spans[:, 1].max(), 1, len(self.spans)))
        for first in range(0, len(indices), step):
            starts, sizes = self.spans[indices[first : first + step]].T
            pointers = (len(self.head) + np.cumsum(sizes) - sizes).astype(f"{self.order}u4").tobytes()
            head = bytearray(self.head)
            head[6:8] = np.array(len(sizes), f"{self.order}u2").tobytes()
            head[_DESCRIPTOR : _DESCRIPTOR + len(pointers)] = pointers
            blocks = [read_at(file, *span) for span in zip(starts.tolist(), sizes.tolist(), strict=True)]
            yield from read_stream(self.path, b"".join([head, *blocks]), "SEG2")[0]


@dataclass(frozen=True, kw_only=True, eq=False)
class Seg2(NodeFile):
    layout: _Layout
    names_stations: bool  # else its channel numbers are the spread's, and may move from shot to shot

    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        with open_input(self.path) as file:
            for trace in self.layout.traces(file, indices):
                yield trace.data[start:stop] * trace.stats.calib

    def implied_options(self) -> dict[str, str]:
        return super().implied_options() if self.names_stations else {}


def is_seg2(head: bytes) -> bool:
    return head[:4] in _ORDERS


def seg2_reader(path: Path, hints: Hints, table: TimesTable | None) -> Seg2:
    """Read every trace's strings."""
    with open_input(path) as file:
        layout, code = _layout(path, file)
        stats = [trace.stats for trace in layout.traces(file, np.arange(len(layout.spans)))]
    strings = [_Strings(f"{path}, trace {k}", one.seg2) for k, one in enumerate(stats, 1)]
    intervals, counts = [one.delta for one in stats], np.array([one.npts for one in stats])
    if max(intervals) != min(intervals) and not hints.dt:
        raise InputError(
            f"{path} has traces at {min(intervals) * 1e3:g} and at {max(intervals) * 1e3:g} ms. Resample "
            "them, or give --dt if a header is wrong."
        )
    channels, channel = distinct([one.channel(k) for k, one in enumerate(strings, 1)])
    sources = np.round(100 * np.nan_to_num([one.location("SOURCE_LOCATION")[0] for one in strings]))
    delays = np.array([one.number("DELAY", 30) for one in strings])
    scalar = next((s for s in (1, 10, 100) if np.allclose(delays * 1e3 * s, np.round(delays * 1e3 * s))), 100)
    scalar = scalar if np.abs(delays).max() * 1e3 * scalar < 2**15 else 1
    columns = {
        "shot": np.array([one.shot(path) for one in strings]),
        "delay": np.round(delays * 1e3 * scalar),
    }
    columns |= {
        "source_x": sources.real,
        "source_y": sources.imag,
        "time_scalar": np.full(len(stats), -scalar * (scalar > 1)),
    }
    return Seg2(
        path=path,
        kind="SEG-2",
        sample_format=_SAMPLES[code][0],
        n_traces=len(stats),
        n_samples=int(counts.max()),
        dt=hints.dt or intervals[0],
        delay=float(delays[0]),
        channels=channels,
        channel=channel,
        begins=np.array([one.begins(own.starttime.ns) for one, own in zip(strings, stats, strict=True)]),
        counts=counts,
        dead=np.array([one.text("TRACE_TYPE") == "DEAD" for one in strings]),
        time_basis=0,
        continuous=False,
        exact_times=False,
        columns=columns,
        layout=layout,
        names_stations=not channels[0].number,
    )


def _layout(path: Path, file: FileIO) -> tuple[_Layout, int]:
    """Where the traces are, and the first one's format. ObsPy does not notice a file that is cut short."""
    size, head = file.seek(0, os.SEEK_END), read_at(file, 0, _DESCRIPTOR).ljust(_DESCRIPTOR, b"\0")

    def fault(reason: str) -> InputError:
        return InputError(f"{path} {reason}. Copy or export it again, or leave it out.")

    if not (order := _ORDERS.get(head[:4])):
        raise fault("does not begin as SEG-2 revision 1 does")
    room, n_traces = np.frombuffer(head, f"{order}u2", 2, 4).tolist()
    if _DESCRIPTOR + room > size or not 0 < 4 * n_traces <= room:
        raise fault(f"is cut short or damaged: it states {n_traces} traces, and has {size} bytes")
    spans, codes = [], []
    for k, start in enumerate(
        np.frombuffer(read_at(file, _DESCRIPTOR, 4 * n_traces), f"{order}u4").tolist(), 1
    ):
        block = read_at(file, start, _DESCRIPTOR)
        if len(block) == _DESCRIPTOR:
            _, length, _, count, code = np.frombuffer(
                block, f"{order}u2,{order}u2,{order}u4,{order}u4,u1", 1
            ).item()
            if code not in _SAMPLES or length < _DESCRIPTOR or start < _DESCRIPTOR + room or not count:
                raise fault(f"is damaged: trace {k}, at byte {start}, has no valid descriptor")
            spans.append((start, length + int(count * _SAMPLES[code][1])))
            codes.append(code)
        if len(spans) < k or sum(spans[-1]) > size:
            raise fault(f"is cut short at byte {size}, inside trace {k} of {n_traces}")
    if sum(length for _, length in spans) > size:
        raise fault("is damaged: its traces lie on top of one another")
    return _Layout(path, order, read_at(file, 0, min(spans)[0]), np.array(spans)), codes[0]


class _Strings(NamedTuple):
    """The keywords of a trace, with those of its file."""

    place: str
    values: Any

    def text(self, key: str) -> str:
        return str(self.values.get(key, "")).strip()

    def numbers(self, key: str, most: float) -> list[float]:
        try:
            found = [float(word.replace(",", ".")) for word in self.text(key).split()]
        except ValueError:
            found = [math.nan]
        if not all(abs(value) <= most for value in found):
            raise InputError(
                f"{self.place}: {key} is {self.text(key)[:60]!r}, and should be a number up to {most:.0f}. "
                "Correct it."
            )
        return found

    def number(self, key: str, most: float = 2e9) -> float:
        return next(iter(self.numbers(key, most)), 0.0)

    def location(self, key: str) -> tuple[complex, float]:
        """x + iy and the elevation, in metres. One number is a distance along the line."""
        found = [value * _METRES.get(self.text("UNITS").upper(), 1) for value in self.numbers(key, 2e7)]
        x, y, z = (*found, 0, 0, 0)[:3]
        return complex(x, y) if found else NOWHERE, z

    def channel(self, position: int) -> Channel:
        number = int(self.number("CHANNEL_NUMBER")) or position
        seismic = self.text("TRACE_TYPE") in ("", "UNKNOWN", "SEISMIC_DATA", "DEAD")
        kind = COMPONENTS.get(self.text("REGISTRATION_DIRECTION"), SEISMIC) if seismic else NOT_SEISMIC
        point, elevation = self.location("RECEIVER_LOCATION")
        if code := self.text("STATION_CODE"):
            return Channel(
                Station(self.text("NETWORK_NAME"), code), str(number), kind, point, False, elevation
            )
        station = Station(
            self.text("RECEIVER_LINE_NUMBER"), self.text("RECEIVER_STATION_NUMBER") or str(number)
        )
        return Channel(station, str(number), kind, point, False, elevation, number)

    def shot(self, path: Path) -> int:
        """Recorders that state no number name the file by it."""
        names = (self.text("SHOT_SEQUENCE_NUMBER"), self.text("RAW_RECORD").rsplit(".", 1)[0], path.stem)
        return next((int(found[-1]) for name in names if (found := re.findall(r"[0-9]{1,9}", name))), 0)

    def begins(self, stated: int) -> int:
        """Nanoseconds from 1970. ObsPy gives 0 for no date, and drops the fraction of the second."""
        fraction = re.fullmatch(r"\d+:\d+:\d+(\.\d{1,9})", self.text("ACQUISITION_TIME"), re.ASCII)
        if fraction:  # for which ObsPy drops the time of day too
            hour, minute, second = map(int, self.text("ACQUISITION_TIME").split(".")[0].split(":"))
            stated = (
                stated // (86_400 * 10**9) * 86_400 * 10**9 + (3600 * hour + 60 * minute + second) * 10**9
            )
        rest = float(fraction[1]) if fraction else self.number("ACQUISITION_TIME_MICROSECONDS", 1e6) / 1e6
        return min(max(stated + round(rest * 1e9), -1), 2**63 - 1) if stated >= 86_400 * 10**9 else UNDATED
