"""What all node files have in common: channels at stations, and traces with exact start times."""

import math
import re
from abc import abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import DEAD, FIELDS, HEADER_BYTES, SEISMIC, Field, put_values, scaled
from seisblend.formats.header_times import clock_fields
from seisblend.formats.protocol import FileReader, Station

PRESSURE, VERTICAL, CROSSLINE, INLINE, NOT_SEISMIC = 11, 12, 13, 14, -1  # trace identification codes
COMPONENTS = {"H": PRESSURE, "Z": VERTICAL} | dict.fromkeys("N1X", INLINE) | dict.fromkeys("E2Y", CROSSLINE)
UNDATED = np.iinfo(np.int64).min
NOWHERE = complex(math.nan, math.nan)
LINE, POINT = Field(233), Field(237)

_LATEST = 2**32 * 10**9  # nanoseconds from 1970: the year 2106
_FARTHEST, _HIGHEST = 2e7, 12_000  # metres
_PLACEHOLDER = re.compile(r"-?9{4,}(\.9+)?|-999(\.25|\.9+)?")


class Channel(NamedTuple):
    """One sensor of a node."""

    station: Station
    sensor: str  # what tells it from the station's others
    kind: int = SEISMIC
    point: complex = NOWHERE  # x + iy in metres, or longitude + i latitude
    geographic: bool = False
    elevation: float = 0.0
    number: int = 0  # in the survey; 0 until `numbered` gives it one

    @property
    def order(self) -> tuple:
        """By station, then pressure, vertical and the others."""
        *station, sensor = map(natural_order, (*self.station, self.sensor))
        return self.kind == NOT_SEISMIC, station, self.kind != PRESSURE, self.kind != VERTICAL, sensor

    def facts(self) -> dict[str, Any]:
        """What `info` says of it: which station a channel number of the output stands for."""
        axes = ("longitude", "latitude") if self.geographic else ("x", "y")
        place = {} if np.isnan(self.point) else {axes[0]: self.point.real, axes[1]: self.point.imag}
        named = {part: name for part, name in self.station._asdict().items() if name}
        return {"channel": self.number, "trace_code": self.kind} | named | place


@dataclass(frozen=True, kw_only=True, eq=False)
class NodeFile(FileReader):
    """`n_samples` is that of the longest trace."""

    channels: tuple[Channel, ...]
    channel: Array  # each trace's, as an index into `channels`
    begins: Array  # nanoseconds from 1970, or UNDATED
    counts: Array  # samples
    dead: Array
    time_basis: int = 4  # UTC
    continuous: bool = True  # False: it does not say so
    index_counts_files: bool = False  # a station's `turn` does not say that the node was laid again
    columns: Mapping[str, Array] = field(default_factory=dict)  # other header fields, for each trace
    header_bytes: int = 2 * HEADER_BYTES  # the second holds the nanoseconds
    extended: bool = True
    exact_times: bool = True

    def __post_init__(self) -> None:
        if not 1e-7 < self.dt < 1e3:
            raise InputError(f"{self.path} states a sample interval of {self.dt:g} s. Give --dt in seconds.")
        if (absurd := (self.begins != UNDATED) & ((self.begins < 0) | (self.begins > _LATEST))).any():
            raise InputError(
                f"{self.path}: trace {absurd.argmax() + 1} has no start time between 1970 and 2106. Export "
                "the file again."
            )

    @abstractmethod
    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        """Each of these traces from `start` to `stop`, or to its end, in true amplitude."""

    def read(self, indices: Array, *, start: int = 0, stop: int | None = None) -> Array:
        stop = self.n_samples if stop is None else min(stop, self.n_samples)
        samples = np.zeros((len(indices), max(stop - start, 0)), np.float32)
        with np.errstate(all="ignore"):  # samples that are not finite are found later, and left out
            for row, values in zip(samples, self.stretches(indices, start, stop), strict=True):
                row[: len(values)] = values
        return samples

    def lengths(self, indices: Array) -> Array:
        return self.counts[indices]

    def station(self, index: int) -> Station:
        return self.channels[self.channel[index]].station

    def delays(self, delay: Array, time_scalar: Array) -> Array:
        return scaled(delay, time_scalar) / 1e3

    def implied_options(self) -> dict[str, str]:
        fixed = {"receiver_bytes": "channel", "layout": "fixed"}  # though a node's own fix may wander
        return fixed | ({"delivery": "continuous"} if self.continuous else {})

    def read_headers(self, indices: Array) -> Array:
        used, which = np.unique(self.channel[indices], return_inverse=True)
        channels = [self.channels[k] for k in used.tolist()] or [self.channels[0]]
        own = np.zeros((len(channels), self.header_bytes), np.uint8)
        for place, values in self._channel_fields(channels).items():
            put_values(own, place, self.byte_order, values)
        headers, begins, counts = own[which], self.begins[indices], self.counts[indices]
        seconds, nanoseconds = np.divmod(np.maximum(begins, 0), 10**9)
        kinds = np.array([channel.kind for channel in channels])[which]
        columns = clock_fields(0, np.where(begins == UNDATED, np.nan, seconds)) | {
            "nanosecond": nanoseconds,
            "n_samples": counts * (counts < 2**16),
            "kind": np.where(self.dead[indices] & (kinds != NOT_SEISMIC), DEAD, kinds),
        }
        for name, column in (columns | {name: all_[indices] for name, all_ in self.columns.items()}).items():
            put_values(headers, FIELDS[name], self.byte_order, column)
        return headers

    def facts(self) -> dict[str, Any]:
        dated = self.begins[self.begins != UNDATED]
        return super().facts() | {
            "start": str(np.datetime64(int(dated.min()) // 1000, "us")) if len(dated) else None,
            "channels": [channel.facts() for channel in {c.number: c for c in self.channels}.values()],
        }

    def _channel_fields(self, channels: list[Channel]) -> dict[Field, Any]:
        stations, _, _, points, geographic, elevations, numbers = zip(*channels, strict=True)
        # Centimetres, or thousandths of a second of arc.
        stored = np.round(np.nan_to_num(np.array(points)) * np.where(geographic, 3.6e6, 100))
        named = {
            "channel": numbers,
            "receiver_x": stored.real,
            "receiver_y": stored.imag,
            "coordinate_scalar": np.where(geographic, -1000, -100),
            "coordinate_units": np.where(geographic, 2, 1),
            "receiver_elevation": np.round(100 * np.array(elevations)),
            "elevation_scalar": -100,
            "time_basis": self.time_basis,
            "interval": round(self.dt * 1e6) if self.dt * 1e6 < 2**16 - 1 else 0,
        }
        return {FIELDS[name]: values for name, values in named.items()} | {
            LINE: [_whole(station.line) for station in stations],
            POINT: [_whole(station.point) for station in stations],
        }


def numbered(members: Sequence[FileReader]) -> list[FileReader]:
    """The same files, in which each sensor has one channel number throughout: from 1, by station."""
    nodes = [m for m in members if isinstance(m, NodeFile) and not m.channels[0].number]
    if not nodes:
        return list(members)
    if other := next((m for m in members if not isinstance(m, NodeFile) or m.channels[0].number), None):
        raise InputError(
            f"{nodes[0].path} names its receivers and {other.path} numbers them, so they cannot be told "
            "apart in one survey. Run the two kinds of file one at a time."
        )
    new = {c[:2]: c for m in nodes for c in m.channels}
    numbers = {c[:2]: n for n, c in enumerate(sorted(new.values(), key=lambda c: c.order), 1)}
    return [replace(m, channels=tuple(c._replace(number=numbers[c[:2]]) for c in m.channels)) for m in nodes]


class _Headers(NodeFile):
    def stretches(self, indices: Array, start: int, stop: int) -> Iterator[Array]:
        raise TypeError("The samples are in the files whose headers these are.")


def joined_headers(members: Sequence[FileReader]) -> NodeFile | None:
    """Node files' headers as one file's, which spares a pass for each; None unless all are of one form."""
    nodes = [member for member in members if isinstance(member, NodeFile)]
    if len(nodes) < len(members) or len({(m.dt, m.time_basis, *m.columns) for m in nodes}) > 1:
        return None
    channels, index = distinct([channel for m in nodes for channel in m.channels])
    own = np.split(index, np.cumsum([len(m.channels) for m in nodes]))
    joined = {
        name: np.concatenate([getattr(m, name) for m in nodes]) for name in ("begins", "counts", "dead")
    }
    joined["channel"] = np.concatenate([numbers[m.channel] for numbers, m in zip(own, nodes, strict=False)])
    common: dict[str, Any] = {part.name: getattr(nodes[0], part.name) for part in fields(NodeFile)}
    columns = {name: np.concatenate([m.columns[name] for m in nodes]) for name in nodes[0].columns}
    common |= joined | {"channels": channels, "columns": columns, "n_traces": len(joined["dead"])}
    return _Headers(**common)


def distinct(of_trace: Sequence[Channel]) -> tuple[tuple[Channel, ...], Array]:
    """`NodeFile.channels` and `NodeFile.channel`, from each trace's."""
    places: dict[Channel, int] = {}
    index = np.array([places.setdefault(channel, len(places)) for channel in of_trace], np.int32)
    return tuple(places), index


def known_point(point: complex) -> bool:
    """Whether it is a position, and none of the numbers that makers write for want of one."""
    filled = _PLACEHOLDER.fullmatch(f"{point.real:.10g}") and _PLACEHOLDER.fullmatch(f"{point.imag:.10g}")
    return abs(point.real) <= _FARTHEST and abs(point.imag) <= _FARTHEST and not filled


def known_elevation(elevation: float) -> bool:
    return abs(elevation) < _HIGHEST and not _PLACEHOLDER.fullmatch(f"{elevation:.10g}")


def natural_order(name: str) -> list[Any]:
    """A key by which N9 sorts before N10."""
    return [(int(part), part) if k % 2 else part for k, part in enumerate(re.split(r"([0-9]{1,18})", name))]


def _whole(name: str) -> int:
    return int(name) if re.fullmatch(r"-?[0-9]{1,9}", name) else 0
