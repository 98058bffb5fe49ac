"""What a format of traces provides. All that lies above `formats/` sees files only through these."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS, HEADER_BYTES, Field, FieldSpec, field, get_values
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
    axes: Axes | None = None

    @abstractmethod
    def read(self, indices: Array, *, start: int = 0, stop: int | None = None) -> Array:
        """Samples `start` to `stop` of the traces at `indices`, in that order: float32 (traces, samples)."""

    @abstractmethod
    def read_headers(self, indices: Array) -> Array:
        """The raw headers of the traces at `indices`: uint8 (traces, header_bytes)."""

    def read_both(self, indices: Array) -> tuple[Array, Array]:
        return self.read(indices), self.read_headers(indices)

    def scan(self, fields: Mapping[Any, FieldSpec]) -> dict[Any, Array]:
        """Each field's value in every trace."""
        headers = self.read_headers(np.arange(self.n_traces))
        return {key: self.values(headers, spec) for key, spec in fields.items()}

    def values(self, headers: Array, spec: FieldSpec) -> Array:
        """One field of raw headers that were read from this file."""
        place = self._place(spec)
        if place.span.stop > self.header_bytes:
            return np.zeros(len(headers), place.dtype)
        return get_values(np.ascontiguousarray(headers), place, self.byte_order)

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

    def _place(self, spec: FieldSpec) -> Field:
        place = field(spec)
        if place.span.stop > self.header_bytes and place != FIELDS["nanosecond"]:
            raise InputError(
                f"{self.path}: its trace headers end at byte {self.header_bytes}, so {place} cannot be read. "
                "Name other bytes."
            )
        return place


@dataclass(frozen=True)
class FileWriter(ABC):
    """An output whose traces can be written in any order, by any number of threads or workers.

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
        """Write whole traces. The raw headers are in the form of the input's."""

    def finish(self) -> None:  # noqa: B027
        """Make the file whole, once all traces are written."""


class Contents(NamedTuple):
    """What an output is to hold."""

    like: FileReader  # the input, of whose form it keeps all that it can
    n_traces: int
    n_samples: int
    key: str  # what the traces are: "shots", "combed" or "record"
    note: str  # how they were made


class Format(NamedTuple):
    """A line of the registry."""

    suffixes: tuple[str, ...]  # of the outputs that it writes
    recognises: Callable[[Path], bool]  # an input
    reader: Callable[[Path, Hints, TimesTable | None], FileReader]
    writer: Callable[[Path, Contents], FileWriter]
    keeps_headers: bool = True
