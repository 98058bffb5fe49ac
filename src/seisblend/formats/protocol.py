"""What a format of traces provides. All that lies above `formats/` sees files only through these."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.formats.fields import (
    FIELDS,
    HEADER_BYTES,
    SCALED_BY,
    WIDE_FIELDS,
    Field,
    FieldSpec,
    field,
    get_values,
    scaled,
)
from seisblend.formats.times_table import TimesTable


class Hints(Protocol):
    """What the user says of a file, where it does not say it or says it wrongly. None: ask the file."""

    @property
    def dt(self) -> float | None: ...
    @property
    def n_samples(self) -> int | None: ...
    @property
    def sample_format(self) -> str | None: ...
    @property
    def byte_order(self) -> str | None: ...
    @property
    def delivery(self) -> str | None: ...
    @property
    def geometry(self) -> str | None: ...


class Axes(NamedTuple):
    """The arrangement of a file that has no headers: (*receivers, *shots), or receivers' records alone."""

    receivers: Shape
    shots: Shape
    numbers: Array  # of the shots, in the file's order
    spacing: tuple[float, ...] | None  # metres between shots
    is_record: bool


class Station(NamedTuple):
    """What a file calls a receiver. A part that it lacks is empty."""

    line: str  # or the network
    point: str  # or the station's name
    turn: str = ""  # the point's index, or the location code
    serial: str = ""

    def __str__(self) -> str:
        name = ".".join(filter(None, self[:3])) or "with no name"
        return f"station {name}" + f" (serial number {self.serial})" * (self.serial not in ("", "0"))


@dataclass(frozen=True, kw_only=True, eq=False)
class FileReader(ABC):
    """A file whose layout is known. It holds no handle, so threads and workers can share it.

    Every format gives its headers in the form of SEG-Y's, so that any input can go to any output.
    """

    path: Path
    kind: str  # the format's name
    sample_format: str
    n_traces: int
    n_samples: int
    dt: float  # seconds; NaN if the file states none
    delay: float = 0.0  # seconds from the shot to the first trace's first sample
    byte_order: str = "big"  # of the raw headers
    header_bytes: int = HEADER_BYTES
    extended: bool = False  # they go on with SEG-Y's extension header 1
    time_basis: int = 0  # the code of the clock, for headers that hold none
    axes: Axes | None = None
    exact_times: bool = False  # start times are not cut to whole seconds or milliseconds

    @abstractmethod
    def read(self, indices: Array, *, start: int = 0, stop: int | None = None) -> Array:
        """Samples `start` to `stop` of the traces at `indices`, in that order, as float32 true amplitudes."""

    @abstractmethod
    def read_headers(self, indices: Array) -> Array:
        """The raw headers of the traces at `indices`: uint8 (traces, header_bytes)."""

    def read_both(self, indices: Array) -> tuple[Array, Array]:
        return self.read(indices), self.read_headers(indices)

    def values(self, headers: Array, spec: FieldSpec) -> Array:
        """One field of raw headers that were read from this file.

        A field that is asked for by name has the value that is meant. Extension 1 outranks it; lengths
        then come scaled, and their scalar reads 1.
        """
        self._sources(spec)
        return self._meant(spec, lambda place: self._stored(headers, place))

    def lengths(self, indices: Array) -> Array:
        """Samples in each of these traces. `read` fills up shorter ones than `n_samples` with zeros."""
        return np.full(len(indices), self.n_samples)

    def station(self, index: int) -> Station | None:
        """The receiver of a trace, if the format names it."""
        return None

    def implied_options(self) -> dict[str, str]:
        """The reading options that the format settles."""
        return {}

    def require_dt(self) -> float:
        """The sample interval, for work that cannot do without it."""
        if math.isnan(self.dt):
            raise InputError(f"{self.path} does not hold the sample interval. Give --dt in seconds.")
        return self.dt

    def delays(self, delay: Array, time_scalar: Array) -> Array:
        """Seconds, from these two header fields."""
        return delay / 1e3

    def metres_a_unit(self) -> float:
        """Of the lengths in the headers."""
        return 1.0

    def text(self) -> str:
        """What the file says of itself, for people."""
        return ""

    def own_times(self) -> TimesTable | None:
        """A table of firing times that the file holds."""
        return None

    def facts(self) -> dict[str, Any]:
        """What `info` says of how it is stored."""
        return {
            "format": self.kind,
            "revision": None,
            "byte_order": None,
            "sample_format": self.sample_format,
        }

    def doubts(self) -> list[str]:
        """What the file says of its samples that bears on deblending, and that reading does not undo."""
        return []

    def uncorrelated(self) -> bool:
        """Whether the file says that it holds vibroseis that is not correlated with its sweep."""
        return False

    def polarity(self) -> tuple[int, ...]:
        """Codes that files of one polarity share; zero where it is not stated."""
        return ()

    def _stored(self, headers: Array, place: Field) -> Array:
        return get_values(np.ascontiguousarray(headers), place, self.byte_order)

    def _sources(self, spec: FieldSpec) -> list[Field]:
        """The bytes that a field's value depends on."""
        if spec == "nanosecond" and not self.extended:
            return [FIELDS["second"]]
        if (place := field(spec)).span.stop > self.header_bytes:
            raise InputError(
                f"{self.path}: its trace headers end at byte {self.header_bytes}, so {place} cannot be read. "
                "Name other bytes."
            )
        if not self.extended or spec not in WIDE_FIELDS:
            return [place]
        return [place, WIDE_FIELDS[spec], *([FIELDS[SCALED_BY[spec]]] if spec in SCALED_BY else [])]

    def _meant(self, spec: FieldSpec, stored: Callable[[Field], Array]) -> Array:
        values, *more = map(stored, self._sources(spec))
        if spec == "nanosecond" and not self.extended:
            return np.zeros(len(values), np.int32)
        if spec == "time_basis":
            return np.where(values == 0, np.int16(self.time_basis), values)
        if self.extended and spec in SCALED_BY.values():
            return np.ones_like(values)
        if not more:
            return values
        wide, *scalar = more
        return np.where((wide != 0) & np.isfinite(wide), wide, scaled(values, *scalar) if scalar else values)


@dataclass(frozen=True)
class FileWriter(ABC):
    """An output whose traces can be written in any order, by any number of threads.

    It is not atomic: write to a scratch `path`, and rename the file when it is whole.
    """

    path: Path

    @property
    @abstractmethod
    def size(self) -> int:
        """Bytes in the finished file."""

    @abstractmethod
    def create(self) -> None:
        """Write all but the traces, and set the file's length. Traces that are already there stay."""

    @abstractmethod
    def write(self, indices: Array, samples: Array, headers: Array) -> None:
        """Write whole traces of true amplitudes. The raw headers are in the form of the input's."""

    def at(self, scratch: Path) -> Self:
        """This writer, for a scratch file that may hold part of the output already."""
        return replace(self, path=scratch)

    def finish(self) -> None:  # noqa: B027
        """Make the file whole, once all traces are written."""


class Contents(NamedTuple):
    """What an output is to hold."""

    like: FileReader  # the input, of whose form it keeps all that it can
    n_traces: int
    n_samples: int
    key: str  # what the traces are: "shots", "combed" or "record"
    note: str  # how they were made
    named: tuple[Field, ...] = ()  # header bytes whose type the user gave
    gather_traces: int | None = None  # the most in a receiver gather, if the traces are newly sorted so


class Format(NamedTuple):
    """A line of the registry."""

    suffixes: tuple[str, ...]  # of the outputs that it writes
    recognises: Callable[[Path], bool]  # an input
    reader: Callable[[Path, Hints, TimesTable | None], FileReader]
    writer: Callable[[Path, Contents], FileWriter]
    keeps_headers: bool = True
