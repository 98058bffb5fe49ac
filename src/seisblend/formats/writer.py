"""Writing SEG-Y and SU files of floats, whole or a few traces at a time."""

import dataclasses
import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, count, positive, real_array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import (
    EXTENDED_INTERVAL,
    EXTENDED_N_SAMPLES,
    FIELDS,
    HEADER_BYTES,
    Field,
    field,
    put_values,
    stored_values,
    swap_byte_order,
    weights,
)
from seisblend.formats.header_edits import blank_false_dates, for_su, without_extension
from seisblend.formats.inputs import PathLike, open_input, read_at
from seisblend.formats.output import create_in_place, open_in_place, whole_file
from seisblend.formats.protocol import Contents, FileReader, FileWriter
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.file_headers import (
    SHORT,
    kept_headers,
    microseconds,
    new_headers,
    no_headers,
    short,
)
from seisblend.formats.segy.portable import portable_headers
from seisblend.formats.segy.samples import IBM, IEEE, ORDER_MARKS, SampleFormat, to_ibm
from seisblend.formats.segy.text_header import (
    TEXT_BYTES,
    is_text,
    with_note,
    with_whole_note,
)
from seisblend.formats.traces import BLOCK_BYTES, Indices, TraceFile, trace_indices

_KINDS = {".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y"}
_COMMON_RECEIVER = 6  # the code of that sorting


@dataclass(frozen=True)
class TraceWriter(FileWriter):
    """A SEG-Y or SU output. The raw headers that it is given are those of `source`."""

    n_traces: int
    n_samples: int
    dt: float
    byte_order: str
    header_bytes: int
    leading: bytes = dataclasses.field(repr=False)  # empty in an SU file
    trailing: bytes = dataclasses.field(repr=False, default=b"")
    source: FileReader | None = None
    named: tuple[Field, ...] = ()  # header bytes whose type the user gave
    earlier: Self | None = None  # the form in which version 0.1 began this output, if another
    sample_format: SampleFormat = IEEE
    restate: bool = False  # every trace header states its samples and their interval, and no false date

    @classmethod
    def new(cls, path: PathLike, n_traces: int, n_samples: int, dt: float, *, text: str = "") -> Self:
        """A new file: big-endian SEG-Y, or little-endian SU if the name ends in .su."""
        path, n_samples, dt = Path(path), count(n_samples, "n_samples"), positive(dt, "dt")
        if path.suffix.lower() == ".su":
            order, leading = "little", no_headers(path, n_samples, dt)
        else:
            order, leading = "big", new_headers(n_samples, dt, "big", text)
        return cls(path, count(n_traces, "n_traces"), n_samples, dt, order, HEADER_BYTES, leading)

    @classmethod
    def like(
        cls,
        source: TraceFile,
        path: PathLike,
        *,
        n_traces: int | None = None,
        n_samples: int | None = None,
        note: str = "",
    ) -> Self:
        """A file with the headers and byte order of `source`, and `note` on its blank text cards."""
        path, order = Path(path), source.byte_order
        n_traces = source.n_traces if n_traces is None else count(n_traces, "n_traces")
        n_samples = source.n_samples if n_samples is None else count(n_samples, "n_samples")
        header_bytes, trailing = HEADER_BYTES, b""
        if _KINDS.get(path.suffix.lower(), source.kind) == "SU":
            leading = no_headers(path, n_samples, source.dt)
        elif source.kind == "SU":
            leading = new_headers(n_samples, source.dt, order, "")
        else:
            header_bytes, (leading, trailing) = source.header_bytes, source.file_headers()
            leading = kept_headers(source, leading, n_traces, n_samples)
        writer = cls(path, n_traces, n_samples, source.dt, order, header_bytes, leading, trailing, source)
        return writer.with_note(note) if note and leading else writer

    def portable(self) -> Self:
        """The same SEG-Y output in a form that other programs open."""
        if not self.leading:
            return self
        assert self.source is not None
        leading = portable_headers(self.leading, self.trailing, self.byte_order, self.source.path)
        if (leading, self.byte_order) == (self.leading, "big") and not self.trailing:
            return self
        binary = BinaryHeader(leading, "big")
        if self.header_bytes > HEADER_BYTES and self.byte_order != "big":  # the field has had two widths
            binary["n_extensions_wide"] = 0
            binary["n_extensions" if binary["minor"] else "n_extensions_wide"] = (
                self.header_bytes // HEADER_BYTES - 1
            )
        return dataclasses.replace(
            self, byte_order="big", leading=bytes(binary.raw), trailing=b"", earlier=self
        )

    def with_note(self, note: str, *, whole: bool = False) -> Self:
        """With `note` on the blank cards of the text header; if it must be `whole`, before the old lines."""
        old, origin = self.leading[:TEXT_BYTES], self.source.path if self.source else self.path
        text, n_lost = with_whole_note(old, note, self.revision) if whole else (with_note(old, note), 0)
        if text is None:
            warn(f"{origin}: its text header has no room left, so the output carries no processing note.")
        if n_lost:
            warn(f"{origin}: the output has no room for the last {n_lost} lines of its text header.")
        return dataclasses.replace(self, leading=(text or old) + self.leading[TEXT_BYTES:])

    @property
    def revision(self) -> int:
        return BinaryHeader(self.leading, self.byte_order).revision

    def at(self, scratch: Path) -> Self:
        """A run that an earlier version began goes on in that version's form."""
        if self.earlier and scratch.is_file():
            with open_input(scratch) as file:
                found = BinaryHeader(
                    read_at(file, 0, FILE_HEADER_BYTES).ljust(FILE_HEADER_BYTES), self.earlier.byte_order
                )
            own = BinaryHeader(self.earlier.leading, self.earlier.byte_order)
            if all(found[name] == own[name] for name in ("format", "n_texts", "n_trailers", "data_start")):
                return dataclasses.replace(self.earlier, path=scratch)
        return super().at(scratch)

    @property
    def data_start(self) -> int:
        return len(self.leading)

    @property
    def trace_bytes(self) -> int:
        return self.header_bytes + 4 * self.n_samples

    @property
    def size(self) -> int:
        return self.data_start + self.n_traces * self.trace_bytes + len(self.trailing)

    def create(self) -> None:
        create_in_place(self.path, self.size, self.leading, self.trailing)

    def write(
        self,
        indices: Indices,
        samples: ArrayLike,
        headers: Array | None = None,
        *,
        fields: Mapping[Any, ArrayLike] | None = None,
    ) -> None:
        """Write whole traces at `indices`, or from one index on.

        Args:
            samples: (traces, n_samples) of true amplitudes. They are stored by their headers' weights.
            headers: Raw headers, as `TraceFile.read_headers` gives them. Default: blank ones.
            fields: Values to lay over the headers.
        """
        values, wanted = self._checked(indices, samples)
        if values.shape[1] != self.n_samples:
            raise InputError(f"{self.path}: got {values.shape[1]} samples a trace. Give {self.n_samples}.")
        heads = self._headers(wanted, headers)
        for spec, column in (fields or {}).items():
            put_values(heads, field(spec), self.byte_order, column)
        if (factors := weights(heads, self.byte_order)) is not None:
            with np.errstate(all="ignore"):
                values = values / factors
        order = np.argsort(wanted, kind="stable")
        block = np.empty((min(BLOCK_BYTES // self.trace_bytes + 1, len(order)), self.trace_bytes), np.uint8)
        with open_in_place(self.path) as file:
            for done in range(0, len(order), max(len(block), 1)):
                rows = order[done : done + len(block)]
                block[: len(rows), : self.header_bytes] = heads[rows]
                stored = to_ibm(values[rows]) if self.sample_format == IBM else values[rows]
                block[: len(rows), self.header_bytes :].view(self._stored)[:] = stored
                traces = wanted[rows]
                for a, b in pairwise([0, *(np.flatnonzero(np.diff(traces) != 1) + 1).tolist(), len(rows)]):
                    file.seek(self.data_start + int(traces[a]) * self.trace_bytes)
                    file.write(block[a:b].data)

    @property
    def _stored(self) -> str:
        return ORDER_MARKS[self.byte_order] + self.sample_format.stored

    def _checked(self, indices: Indices, samples: ArrayLike) -> tuple[Array, Array]:
        values = real_array(samples, "samples")
        if isinstance(indices, int | np.integer) and values.ndim == 2:
            indices = np.arange(indices, indices + len(values))
        wanted = trace_indices(indices, self.n_traces, self.path)
        if values.ndim != 2 or len(values) != len(wanted):
            raise InputError(f"{self.path}: samples has shape {values.shape}. Give ({len(wanted)}, samples).")
        return values, wanted

    def _headers(self, wanted: Array, given: Array | None) -> Array:
        """Trace headers that are true of this file, and otherwise as given."""
        headers, source = np.zeros((len(wanted), self.header_bytes), np.uint8), self.source
        if given is None:
            for name, value in (("sequence", wanted + 1), ("file_sequence", wanted + 1), ("kind", 1)):
                put_values(headers, FIELDS[name], self.byte_order, value)
        else:
            if source is not None and source.kind == "SEG-Y" and not self.leading:
                given = for_su(given, source)
            elif source is not None and self.header_bytes < given.shape[1]:
                without_extension(given := given.copy(), source)
            swap = source is not None and source.byte_order != self.byte_order
            headers[:, : given.shape[1]] = (swap_byte_order(given, self.named) if swap else given)[
                :, : self.header_bytes
            ]
            if source is not None and source.kind == "SU" and self.leading:  # SU's delay takes no scalar
                put_values(headers, FIELDS["time_scalar"], self.byte_order, 0)
        if self.restate:
            blank_false_dates(headers, self.byte_order)
        resized = not isinstance(source, TraceFile) or source.n_samples != self.n_samples
        from_scratch = given is None or self.restate or not self.leading  # SU has nowhere else for them
        extended = self.header_bytes > HEADER_BYTES and source is not None and source.extended
        if resized or from_scratch:
            put_values(headers, FIELDS["n_samples"], self.byte_order, short(self.n_samples))
            if extended:
                put_values(headers, EXTENDED_N_SAMPLES, self.byte_order, self.n_samples)
        else:  # a count that was wrong in the input
            counts = stored_values(headers, FIELDS["n_samples"], self.byte_order)
            counts[(counts != 0) & (counts != self.n_samples % SHORT)] = short(self.n_samples)
        if not math.isnan(self.dt):
            intervals = stored_values(headers, FIELDS["interval"], self.byte_order)
            intervals[(intervals != 0) | from_scratch] = short(microseconds(self.dt))
            if extended:
                exact = stored_values(headers, EXTENDED_INTERVAL, self.byte_order)
                exact[(exact >= 1e-3) & ~np.isclose(exact, self.dt * 1e6)] = microseconds(self.dt)
        return headers


def trace_writer(path: Path, contents: Contents) -> TraceWriter:
    like, n_traces, n_samples, note = contents.like, contents.n_traces, contents.n_samples, contents.note
    if not isinstance(like, TraceFile):
        return dataclasses.replace(
            TraceWriter.new(path, n_traces, n_samples, like.dt, text=note), source=like
        )
    writer = TraceWriter.like(like, path, n_traces=n_traces, n_samples=n_samples, note=note)
    if writer.leading and contents.gather_traces is not None:
        writer = dataclasses.replace(writer, leading=_sorted_by_receiver(writer, contents.gather_traces))
    writer = dataclasses.replace(writer, named=contents.named).portable()
    if writer.byte_order != like.byte_order and _unknown_bytes(like, contents.named):
        warn(
            f"{path.name} is big-endian, unlike {like.path.name}. Header bytes with no standard meaning, "
            "such as 233–240, are copied as they stand, so numbers in them stay little-endian."
        )
    return writer


def _unknown_bytes(source: TraceFile, named: tuple[Field, ...]) -> bool:
    """Whether the first header holds numbers of which the width is not known."""
    header = source.read_headers(np.zeros(1, np.int64))[0]
    for place in named:
        header[place.span] = 0
    return bool((header[232:240].any() and not is_text(header[232:240].tobytes())) or header[480:].any())


def _sorted_by_receiver(writer: TraceWriter, gather_traces: int) -> bytes:
    """The file's headers, with what they said of the input's ensembles made true of receiver gathers."""
    binary = BinaryHeader(writer.leading, writer.byte_order)
    facts = {"sorting": _COMMON_RECEIVER, "ensemble": short(gather_traces), "auxiliary": 0}
    if binary.revision == 2:
        facts |= {"extended_ensemble": gather_traces, "extended_auxiliary": 0}
    for name, value in facts.items():
        binary[name] = value if binary[name] else 0
    return bytes(binary.raw)


def write_segy(
    path: PathLike,
    samples: ArrayLike,
    dt: float,
    fields: Mapping[Any, ArrayLike] | None = None,
    *,
    text: str = "",
) -> None:
    """Write (traces, samples) as a new file, whole or not at all. `fields` maps header fields to values."""
    values = real_array(samples, "samples")
    if values.ndim != 2:
        raise InputError(f"{path}: samples has shape {values.shape}. Give (traces, samples).")
    writer = TraceWriter.new(path, len(values), values.shape[1], dt, text=text)
    with whole_file(writer.path) as scratch:
        writer = dataclasses.replace(writer, path=scratch)
        writer.create()
        writer.write(0, values, fields=fields)
