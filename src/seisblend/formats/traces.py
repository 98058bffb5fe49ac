"""Reading SEG-Y and SU files: any headers and traces, in large blocks."""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from io import FileIO
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, count, positive
from seisblend.errors import InputError
from seisblend.formats.fields import SCALARS, FieldSpec, scaled, weights
from seisblend.formats.inputs import PathLike, open_input, read_at
from seisblend.formats.maps import FOOT
from seisblend.formats.protocol import FileReader, Hints
from seisblend.formats.segy import samples
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.framing import file_size
from seisblend.formats.segy.layout import Overrides, find_delay, find_interval, find_layout, has_extension_1
from seisblend.formats.segy.text_header import TEXT_BYTES, decode_text
from seisblend.formats.times_table import TimesTable

Indices = ArrayLike | slice | None

BLOCK_BYTES = 2**22
_FEET = 2  # the binary header's code for them
_GAINS = {2: "a correction for spherical divergence", 3: "AGC", 4: "an amplitude recovery"}
_WORTH_A_SEEK = 2**16  # a shorter gap is cheaper to read through


@dataclass(frozen=True, kw_only=True)
class TraceFile(FileReader):
    """A file whose `kind` is "SEG-Y" or "SU"."""

    revision: int
    data_start: int
    trace_bytes: int
    padding: int = 0  # bytes at the end that are neither trace nor trailer
    binary: BinaryHeader | None = dataclasses.field(default=None, repr=False, compare=False)

    def delays(self, delay: Array, time_scalar: Array) -> Array:
        scalable = np.isin(time_scalar, SCALARS) & (self.kind == "SEG-Y")
        return scaled(delay, np.where(scalable, time_scalar, 1)) / 1e3

    def metres_a_unit(self) -> float:
        return FOOT if self.binary and self.binary["measurement_system"] == _FEET else 1.0

    def doubts(self) -> list[str]:
        gain = self.binary and _GAINS.get(self.binary["amplitude_recovery"])
        return [
            f"bytes 3253–3254 say that {gain} was applied. A gain that changes with time spoils the "
            "separation: give the traces without it."
        ] * bool(gain)

    def uncorrelated(self) -> bool:
        return bool(self.binary and self.binary["correlated"] == 1 and self.binary["sweep_length"])

    def polarity(self) -> tuple[int, ...]:
        return (self.binary["polarity"], self.binary["vibrator_polarity"]) if self.binary else ()

    def facts(self) -> dict[str, Any]:
        revision = self.revision if self.kind == "SEG-Y" else None
        return super().facts() | {"revision": revision, "byte_order": self.byte_order}

    def file_headers(self) -> tuple[bytes, bytes]:
        """The bytes before the first trace, and those after the last."""
        end = self.data_start + self.n_traces * self.trace_bytes
        with open_input(self.path) as file:
            return read_at(file, 0, self.data_start), read_at(file, end, file_size(file) - end - self.padding)

    def text(self) -> str:
        """The text header and the extended text headers."""
        with open_input(self.path) as file:
            leading = read_at(file, 0, self.data_start)
        starts = [0, *range(FILE_HEADER_BYTES, len(leading), TEXT_BYTES)]
        return "\n".join(decode_text(leading[start : start + TEXT_BYTES]) for start in starts)

    def scan(self, fields: Iterable[FieldSpec] | Mapping[Any, FieldSpec]) -> dict[Any, Array]:
        """These fields of every trace. Only a block of headers is in memory at a time."""
        named = fields if isinstance(fields, Mapping) else {f: f for f in fields}
        step = BLOCK_BYTES // self.header_bytes + 1
        parts: dict[Any, list[Array]] = {key: [] for key in named}
        for first in range(0, max(self.n_traces, 1), step):
            headers = self.read_headers(np.arange(first, min(first + step, self.n_traces)))
            for key, spec in named.items():
                parts[key].append(self.values(headers, spec))
        return {key: np.concatenate(parts.pop(key)) for key in named}

    def read(self, indices: Indices = None, *, start: int = 0, stop: int | None = None) -> Array:
        wanted = trace_indices(indices, self.n_traces, self.path)
        start, stop, _ = slice(start, stop).indices(self.n_samples)
        if stop - start == self.n_samples <= BLOCK_BYTES:
            return self.read_both(wanted)[0]
        values = np.empty((len(wanted), max(stop - start, 0)), np.float32)
        width = samples.sample_format(self.sample_format).width
        for first in range(start, stop, BLOCK_BYTES):  # a continuous record can be one huge trace
            last = min(first + BLOCK_BYTES, stop)
            span = slice(self.header_bytes + first * width, self.header_bytes + last * width)
            for rows, raw in self._blocks(wanted, span):
                self._decode(raw, values[:, first - start : last - start], rows)
        return self._weighted(values, self.read_headers(wanted))

    def read_headers(self, indices: Indices = None) -> Array:
        wanted = trace_indices(indices, self.n_traces, self.path)
        headers = np.empty((len(wanted), self.header_bytes), np.uint8)
        for rows, raw in self._blocks(wanted, slice(0, self.header_bytes)):
            headers[rows] = raw
        return headers

    def read_both(self, indices: Indices = None) -> tuple[Array, Array]:
        """`read` and `read_headers` in one pass."""
        wanted = trace_indices(indices, self.n_traces, self.path)
        values = np.empty((len(wanted), self.n_samples), np.float32)
        headers = np.empty((len(wanted), self.header_bytes), np.uint8)
        for rows, raw in self._blocks(wanted, slice(0, self.trace_bytes)):
            headers[rows] = raw[:, : self.header_bytes]
            self._decode(raw[:, self.header_bytes :], values, rows)
        return self._weighted(values, headers), headers

    def _weighted(self, values: Array, headers: Array) -> Array:
        if (factors := weights(headers, self.byte_order)) is not None:
            with np.errstate(all="ignore"):
                values *= factors
        return values

    def _decode(self, raw: Array, values: Array, rows: Array) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # what float32 cannot hold becomes infinite
            values[rows] = samples.decode(raw, samples.sample_format(self.sample_format), self.byte_order)

    def _blocks(self, wanted: Array, span: slice) -> Iterator[tuple[Array, Array]]:
        """(positions in `wanted`, those traces' bytes in `span`), in the order of the file."""
        order = np.argsort(wanted, kind="stable")
        length = span.stop - span.start
        block = np.empty((min(max(BLOCK_BYTES // length, 1), len(wanted)), length), np.uint8)
        through = np.empty((BLOCK_BYTES // self.trace_bytes + 1, self.trace_bytes), np.uint8)
        with open_input(self.path) as file:
            for done in range(0, len(wanted), max(len(block), 1)):
                rows = order[done : done + len(block)]
                traces = wanted[rows]
                far = np.diff(traces) * self.trace_bytes - length > _WORTH_A_SEEK
                full = np.diff((traces - traces[0]) // len(through)) > 0
                for a, b in pairwise([0, *(np.flatnonzero(far | full) + 1).tolist(), len(rows)]):
                    first = int(traces[a])
                    if b - a == 1:
                        self._fill(file, first, span.start, block[a])
                        continue
                    stop = (int(traces[b - 1]) - first) * self.trace_bytes + span.stop
                    self._fill(file, first, span.start, through.reshape(-1)[span.start : stop])
                    block[a:b] = through[traces[a:b] - first, span]
                yield rows, block[: len(rows)]

    def _fill(self, file: FileIO, trace: int, byte: int, buffer: Array) -> None:
        file.seek(self.data_start + trace * self.trace_bytes + byte)
        rest = buffer.data
        while len(rest):
            got = file.readinto(rest)
            if not got:
                raise InputError(
                    f"{self.path} became shorter while it was read, near trace {trace + 1}. "
                    "Wait until it is written whole, then run again."
                )
            rest = rest[got:]


def open_traces(
    path: PathLike,
    *,
    n_samples: int | None = None,
    dt: float | None = None,
    sample_format: str | int | None = None,
    byte_order: str | None = None,
) -> TraceFile:
    """Find the layout of a SEG-Y or SU file. The options override its headers; `dt` is in seconds."""
    if byte_order not in (None, *samples.ORDER_MARKS):
        raise InputError(f"The byte order {byte_order!r} is unknown. Give big or little.")
    given = Overrides(
        None if n_samples is None else count(n_samples, "The number of samples"),
        None if sample_format is None else samples.sample_format(sample_format),
        byte_order,
    )
    with open_input(Path(path)) as file:
        layout = find_layout(file, given)
        return TraceFile(
            path=Path(path).absolute(),
            kind="SEG-Y" if layout.binary else "SU",
            revision=layout.binary.revision if layout.binary else 0,
            byte_order=layout.byte_order,
            sample_format=layout.sample_format.name,
            n_traces=layout.frame.n_traces,
            n_samples=layout.frame.n_samples,
            dt=find_interval(file, layout) if dt is None else positive(dt, "dt"),
            delay=find_delay(file, layout),
            data_start=layout.frame.start,
            header_bytes=layout.frame.header_bytes,
            trace_bytes=layout.frame.trace_bytes,
            padding=layout.frame.padding,
            extended=has_extension_1(file, layout),
            time_basis=layout.binary["time_basis"] % 2**15
            if layout.binary and layout.binary.revision == 2
            else 0,
            binary=layout.binary,
        )


def trace_reader(path: Path, hints: Hints, table: TimesTable | None) -> TraceFile:
    return open_traces(
        path,
        n_samples=hints.n_samples,
        dt=hints.dt,
        sample_format=hints.sample_format,
        byte_order=hints.byte_order,
    )


def trace_indices(indices: Indices, n_traces: int, path: Path) -> Array:
    """`indices` as a flat int64 array, each checked to lie in the file."""
    if indices is None or isinstance(indices, slice):
        return np.arange(*(indices or slice(None)).indices(n_traces))
    array = np.ravel(indices)
    if array.size and (array.dtype.kind not in "iu" or array.min() < 0 or array.max() >= n_traces):
        raise InputError(
            f"{path}: trace indices run from {array.min()} to {array.max()}. "
            f"Give whole numbers from 0 to {n_traces - 1}."
        )
    return array.astype(np.int64)
