"""What the SEG-D standard fixes: where the traces of a file lie, and their common header fields."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import SEISMIC
from seisblend.formats.inputs import read_at
from seisblend.formats.nodes.node_file import (
    COMPONENTS,
    CROSSLINE,
    INLINE,
    NOT_SEISMIC,
    NOWHERE,
    PRESSURE,
    VERTICAL,
    Channel,
    distinct,
    known_elevation,
    known_point,
)
from seisblend.formats.protocol import Station

BLOCK, TRACE_HEADER = 32, 20  # bytes
FAIRFIELD, SMARTSOLO, IEEE = "20", "61", "8058"

_LABEL = 128  # bytes of a tape label
_FORMATS = (
    "0015 0022 0024 0042 0044 0048 0200 8015 8022 8024 8036 8038 8042 8044 8048 8058 8080 9036 9038 9058"
)
_MAKERS = {"13": "Sercel", "18": "Input/Output", FAIRFIELD: "Fairfield", SMARTSOLO: "SmartSolo"}
_SENSORS = {1: PRESSURE, 2: VERTICAL, 3: INLINE, 4: CROSSLINE, 6: VERTICAL, 7: INLINE, 8: CROSSLINE}
_DEAD = (1, 2)  # trace edit codes
_ALL_ONES = -1  # how SEG-D marks a field that is not used


class Variant(NamedTuple):
    """Which SEG-D a file is. Codes are as the standard prints them."""

    maker: str
    sample_format: str
    revision: str
    start: int  # of the general header

    def refusal(self, path: Path, detail: str = "") -> InputError:
        maker = _MAKERS.get(self.maker, f"manufacturer {self.maker}")
        return InputError(
            f"{path} is SEG-D revision {self.revision} from {maker}, in format {self.sample_format}{detail}. "
            "Of SEG-D, only Fairfield's receiver gathers (revision 1.6) and SmartSolo's continuous records "
            "are read, in format 8058. Export it as SEG-Y or miniSEED."
        )


def variant(head: bytes) -> Variant | None:
    """From a file's first bytes; None if it is no SEG-D."""
    start = _LABEL if head[4:6] == b"SD" and head[7:8] == b"." else 0
    general = head[start : start + 2 * BLOCK]
    digits = general.hex()
    if len(general) < 2 * BLOCK or digits[4:8] not in _FORMATS.split() or not digits[23:34].isdigit():
        return None
    if int(digits[23:26]) > 366 or int(digits[26:28]) > 24 or not general[22]:
        return None
    revision = f"{general[42]}.{general[43]}" if general[11] >> 4 else "0"
    return Variant(digits[32:34], digits[4:8], revision, start)


@dataclass(frozen=True, eq=False)
class SegdLayout:
    """A file of one record, whose traces all have one length."""

    path: Path
    variant: Variant
    head: bytes  # from the general header to the first trace
    extended: int  # where the extended header begins in `head`
    sets: Array  # the channel set descriptors: (sets, 32) bytes
    dt: float
    n_samples: int
    headers: Array  # (traces, bytes)

    @property
    def data_start(self) -> int:
        return self.variant.start + len(self.head)

    @property
    def trace_bytes(self) -> int:
        return self.headers.shape[1] + 4 * self.n_samples

    def field(self, extension: int, byte: int, width: int, *, signed: bool = True) -> Array:
        """A field of every trace. Bytes count from 1 in each extension; extension 0 is the trace header."""
        first = byte - 1 + (TRACE_HEADER + BLOCK * (extension - 1) if extension else 0)
        values = self.headers[:, first].astype(np.int8 if signed else np.uint8).astype(np.int64)
        for column in self.headers[:, first + 1 : first + width].T:
            values = values << 8 | column
        return values

    def points(self, extension: int, byte: int, per_metre: int) -> Array:
        """x + iy in metres, from two fields of four bytes; zero where they hold no position."""
        stored, index = np.unique(
            self.field(extension, byte, 4) + 1j * self.field(extension, byte + 4, 4), return_inverse=True
        )
        known = [p != _ALL_ONES * (1 + 1j) and known_point(p / per_metre) for p in stored.tolist()]
        return np.where(known, stored / per_metre, 0)[index]

    def heights(self, extension: int, byte: int, per_metre: int) -> Array:
        """Metres, from a field of four bytes; zero where it holds none."""
        stored, index = np.unique(self.field(extension, byte, 4), return_inverse=True)
        known = [z != _ALL_ONES and known_elevation(z / per_metre) for z in stored.tolist()]
        return np.where(known, stored / per_metre, 0)[index]

    def descriptors(self) -> Array:
        """Each trace's channel set, as a row of `sets`."""
        matches = self.headers[:, 3, None] == self.sets[:, 1]
        if not (known := matches.any(axis=1)).all():
            raise damaged(self.path, f"trace {known.argmin() + 1} is in a channel set that is not described")
        return matches.argmax(axis=1)

    def gains(self) -> Array:
        """What turns each trace's samples into millivolts: 2 to the power of the set's MP factor."""
        low, high = self.sets[:, 6:8].T.astype(float)
        return (2 ** (np.where(high < 128, 1, -1) * (high % 128 / 4 + low / 1024)))[self.descriptors()]

    def channels(
        self,
        serial: Array,
        sensor: Array,
        points: Array,
        geographic: Array,
        elevation: Array,
        letter: str = "",
    ) -> tuple[tuple[Channel, ...], Array]:
        """`NodeFile.channels` and `NodeFile.channel`, from the maker's own fields of each trace."""
        sets, kinds = self.descriptors(), self.field(1, 21, 1)
        columns = [*map(self._station_number, (1, 4)), self.field(1, 7, 1, signed=False), serial, sensor]
        columns += [sets, kinds, points.real, points.imag, geographic, elevation]
        rows, index = np.unique(np.column_stack(columns), axis=0, return_inverse=True)
        found = []
        for line, point, turn, unit, number, which, kind, x, y, degrees, height in rows.tolist():
            station = Station(*(f"{value:.12g}" for value in (line, point, turn, unit)))
            code = _SENSORS.get(kind, COMPONENTS.get(letter, SEISMIC))
            code = code if self.sets[int(which), 10] >> 4 == 1 else NOT_SEISMIC
            place = complex(x, y) or NOWHERE
            found.append(Channel(station, f"{number:g}{letter}/{code}", code, place, bool(degrees), height))
        channels, of_row = distinct(found)
        return channels, of_row[index.ravel()]

    def facts(self, dt: float | None) -> dict[str, Any]:
        """The fields of a `NodeFile` that do not depend on the maker."""
        return {
            "path": self.path,
            "sample_format": "ieee",
            "n_traces": len(self.headers),
            "n_samples": self.n_samples,
            "dt": dt or self.dt,
            "counts": np.broadcast_to(self.n_samples, len(self.headers)),
            "dead": np.isin(self.field(0, 12, 1), _DEAD),
            "blocks": Blocks(self.data_start, self.headers.shape[1], self.trace_bytes),
            "gains": self.gains().astype(np.float32),
        }

    def _station_number(self, byte: int) -> Array:
        """A line or a point: in 3 bytes or, if those are all ones, in 5 more that hold a fraction too."""
        short = self.field(1, byte, 3)
        return np.where(short == -1, np.round(self.field(1, {1: 11, 4: 16}[byte], 5) / 2**16, 2), short)


class Blocks(NamedTuple):
    """Where the traces lie, in bytes."""

    start: int
    header: int
    size: int

    def read(self, file: FileIO, index: int, first: int, last: int) -> bytes:
        """Bytes `first` to `last` of a trace, counted from its header."""
        raw = read_at(file, self.start + int(index) * self.size + first, last - first)
        if len(raw) < last - first:
            raise InputError(
                f"{file.name} has become shorter since it was opened. Run again once it is whole."
            )
        return raw


def read_layout(path: Path, file: FileIO, kind: Variant, n_extensions: int) -> SegdLayout:
    """Read all headers. Each trace has at least `n_extensions` extension blocks."""
    size = file.seek(0, os.SEEK_END) - kind.start
    general = read_at(file, kind.start, 2 * BLOCK)
    n_general = 1 + (general[11] >> 4)
    n_scans, n_skews = (_count(path, general, byte) for byte in (28, 30))
    n_sets, n_extended = _count(path, general, 29, general[35:37]), _count(path, general, 31, general[37:39])
    n_external = _count(path, general, 32, general[39 : 42 if kind.maker == FAIRFIELD else 41])
    if kind.maker == FAIRFIELD:  # which always states them in the wide fields
        n_extended, n_external = int.from_bytes(general[37:39]), int.from_bytes(general[39:42])
    if n_scans != 1:
        raise kind.refusal(path, f", with {n_scans} scan types")
    extended = BLOCK * (n_general + n_sets + n_skews)
    length = extended + BLOCK * (n_extended + n_external)
    first = read_at(file, kind.start + length, TRACE_HEADER + BLOCK)
    if len(first) < TRACE_HEADER + BLOCK:
        raise _cut_short(path, size + kind.start)
    if first[9] < n_extensions or n_extended < 3 or not n_sets:
        raise kind.refusal(path, ", but its headers are not those of a node")
    head = read_at(file, kind.start, length)
    sets = np.frombuffer(head, np.uint8, BLOCK * n_sets, BLOCK * n_general).reshape(-1, BLOCK)
    if (sets[:, 11] >> 4).any():
        raise kind.refusal(path, ", with several sample intervals")
    header, n_samples = TRACE_HEADER + BLOCK * first[9], int.from_bytes(first[27:30])
    n_traces, rest = divmod(size - length, header + 4 * n_samples)
    if not n_samples:
        raise damaged(path, "its first trace has no samples")
    if not n_traces:
        raise _cut_short(path, size + kind.start)
    blocks = Blocks(kind.start + length, header, header + 4 * n_samples)
    headers = np.frombuffer(b"".join(_headers(path, file, blocks, n_traces, first)), np.uint8)
    trailer = 0 if kind.maker == FAIRFIELD else BLOCK * int.from_bytes(general[44:46])
    if rest > trailer:
        warn(
            f"{path} is cut short inside trace {n_traces + 1}, at byte {size + kind.start}. Its {n_traces} "
            "whole traces are used; copy it again if there is a whole one."
        )
    return SegdLayout(
        path, kind, head, extended, sets, general[22] / 16e3, n_samples, headers.reshape(n_traces, -1)
    )


def check_count(layout: SegdLayout, stated: int) -> None:
    """A file that is cut between two traces shows only by the number that it states."""
    n_traces = len(layout.headers)
    if n_traces > stated:
        raise damaged(layout.path, f"it states {stated} traces and holds {n_traces}")
    if n_traces < stated and layout.path.stat().st_size == layout.data_start + n_traces * layout.trace_bytes:
        warn(
            f"{layout.path} is cut short: it holds {n_traces} of its {stated} traces. Those are used; copy "
            "it again if there is a whole one."
        )


def damaged(path: Path, reason: str) -> InputError:
    return InputError(f"{path} is damaged: {reason}. Copy or export it again, or leave it out.")


def _headers(path: Path, file: FileIO, blocks: Blocks, n_traces: int, first: bytes) -> Iterator[bytes]:
    for index in range(n_traces):
        header = blocks.read(file, index, 0, blocks.header)
        if header[9] != first[9] or header[27:30] != first[27:30]:
            offset = blocks.start + index * blocks.size
            raise damaged(path, f"trace {index + 1}, at byte {offset}, has another length than the first")
        yield header


def _count(path: Path, general: bytes, byte: int, wide: bytes = b"") -> int:
    """Two decimal digits of the general header, or FF for a wider field."""
    digits = general[byte - 1 : byte].hex()
    if digits == "ff" and wide:
        return int.from_bytes(wide)
    if not digits.isdigit():
        raise damaged(path, f"byte {byte} of its general header holds {digits}, which is no count")
    return int(digits)


def _cut_short(path: Path, size: int) -> InputError:
    return InputError(
        f"{path} is cut short at byte {size}, before its first trace ends. Copy it again, or leave it out."
    )
