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
    DATE_BYTES,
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
from seisblend.formats.header_edits import for_su, without_extension
from seisblend.formats.inputs import PathLike, open_input, read_at
from seisblend.formats.output import create_in_place, open_in_place, whole_file
from seisblend.formats.protocol import Contents, FileReader, FileWriter
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.portable import portable_headers
from seisblend.formats.segy.samples import IBM, IEEE, ORDER_MARKS, SampleFormat, to_ibm
from seisblend.formats.segy.text_header import (
    TEXT_BYTES,
    from_cards,
    is_text,
    new_text,
    of_revision,
    with_note,
    with_whole_note,
)
from seisblend.formats.traces import BLOCK_BYTES, Indices, TraceFile, trace_indices

_KINDS = {".su": "SU", ".sgy": "SEG-Y", ".segy": "SEG-Y"}
_COMMON_RECEIVER = 6  # the code of that sorting
_SHORT = 2**16  # what a 2-byte field cannot hold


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
            order, leading = "little", _no_headers(path, n_samples, dt)
        else:
            order, leading = "big", _new_headers(n_samples, dt, "big", text)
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
            leading = _no_headers(path, n_samples, source.dt)
        elif source.kind == "SU":
            leading = _new_headers(n_samples, source.dt, order, "")
        else:
            header_bytes, (leading, trailing) = source.header_bytes, source.file_headers()
            leading = _kept_headers(source, leading, n_traces, n_samples)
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

    def in_form(self, sample_format: SampleFormat, revision: int | None) -> Self:
        """The same SEG-Y output with these samples and, if one is given, of this revision."""
        if (sample_format, revision) == (IEEE, None):
            return self
        binary, header_bytes = BinaryHeader(self.leading, self.byte_order), self.header_bytes
        binary["format"] = sample_format.code
        if revision == 1:
            self._check_for_revision_1()
            binary.lower_to_revision_1()
            header_bytes = HEADER_BYTES
        elif revision == 2:
            binary.raise_to_revision_2()
            binary["fixed_length"] = 1
        if revision:
            binary.raw[:TEXT_BYTES] = of_revision(self.leading[:TEXT_BYTES], revision)
        changes: dict[str, Any] = {"sample_format": sample_format, "restate": bool(revision), "earlier": None}
        return dataclasses.replace(self, leading=bytes(binary.raw), header_bytes=header_bytes, **changes)

    def sorted_by(self, code: int) -> Self:
        """With this code for the order of the traces, and nothing said of the input's ensembles."""
        binary = BinaryHeader(self.leading, self.byte_order)
        binary["sorting"], binary["ensemble"], binary["auxiliary"] = code, 0, 0
        if binary.revision == 2:
            binary["extended_ensemble"] = binary["extended_auxiliary"] = 0
        return dataclasses.replace(self, leading=bytes(binary.raw))

    def with_note(self, note: str, *, whole: bool = False) -> Self:
        """With `note` on the blank cards of the text header; if it must be `whole`, before the old lines."""
        old, origin = self.leading[:TEXT_BYTES], self.source.path if self.source else self.path
        text, n_lost = with_whole_note(old, note, self._revision) if whole else (with_note(old, note), 0)
        if text is None:
            warn(f"{origin}: its text header has no room left, so the output carries no processing note.")
        if n_lost:
            warn(f"{origin}: the output has no room for the last {n_lost} lines of its text header.")
        return dataclasses.replace(self, leading=(text or old) + self.leading[TEXT_BYTES:])

    def with_cards(self, lines: list[str]) -> Self:
        """With a text header of these lines alone."""
        return dataclasses.replace(
            self, leading=from_cards(lines, self._revision) + self.leading[TEXT_BYTES:]
        )

    @property
    def _revision(self) -> int:
        return BinaryHeader(self.leading, self.byte_order).revision

    def _check_for_revision_1(self) -> None:
        interval, most = _microseconds(self.dt), _SHORT // 2 - 1  # its fields are signed
        if self.n_samples > most:
            raise InputError(
                f"Revision 1 holds up to {most} samples a trace, not {self.n_samples}. Give a "
                f"--record-length of up to {most * self.dt:g} s, or --revision 2."
            )
        if not (interval.is_integer() and interval <= most):
            raise InputError(
                f"Revision 1 holds a sample interval of whole microseconds up to {most}, not {interval:.9g}. "
                "Resample the data, or give --revision 2."
            )
        lost = ["extended text headers"] * (len(self.leading) > FILE_HEADER_BYTES)
        lost += ["the trace header bytes past 240"] * (self.header_bytes > HEADER_BYTES)
        if lost and self.source:
            warn(f"Revision 1 is written without {' and '.join(lost)} of {self.source.path.name}.")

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
            _blank_false_dates(headers, self.byte_order)
        resized = not isinstance(source, TraceFile) or source.n_samples != self.n_samples
        from_scratch = given is None or self.restate or not self.leading  # SU has nowhere else for them
        extended = self.header_bytes > HEADER_BYTES and source is not None and source.extended
        if resized or from_scratch:
            put_values(headers, FIELDS["n_samples"], self.byte_order, _short(self.n_samples))
            if extended:
                put_values(headers, EXTENDED_N_SAMPLES, self.byte_order, self.n_samples)
        else:  # a count that was wrong in the input
            counts = stored_values(headers, FIELDS["n_samples"], self.byte_order)
            counts[(counts != 0) & (counts != self.n_samples % _SHORT)] = _short(self.n_samples)
        if not math.isnan(self.dt):
            intervals = stored_values(headers, FIELDS["interval"], self.byte_order)
            intervals[(intervals != 0) | from_scratch] = _short(_microseconds(self.dt))
            if extended:
                exact = stored_values(headers, EXTENDED_INTERVAL, self.byte_order)
                exact[(exact >= 1e-3) & ~np.isclose(exact, self.dt * 1e6)] = _microseconds(self.dt)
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


def _blank_false_dates(headers: Array, byte_order: str) -> None:
    """ObsPy opens no file in which a trace has a year and no valid date."""
    names = ("year", "day", "hour", "minute", "second")
    year, *rest = (stored_values(headers, FIELDS[name], byte_order) for name in names)
    least, most = np.array([[1, 0, 0, 0], [365, 23, 59, 59]])[..., None]
    valid = ((rest >= least) & (rest <= most + np.outer([1, 0, 0, 0], year % 4 == 0))).all(axis=0)
    if (false := (year > 9999) | ((year > 0) & ~valid & np.any(rest, axis=0))).any():
        warn(f"Some traces have no valid date in {DATE_BYTES}, so their year is written as zero.")
        year[false] = 0


def _unknown_bytes(source: TraceFile, named: tuple[Field, ...]) -> bool:
    """Whether the first header holds numbers of which the width is not known."""
    header = source.read_headers(np.zeros(1, np.int64))[0]
    for place in named:
        header[place.span] = 0
    return bool((header[232:240].any() and not is_text(header[232:240].tobytes())) or header[480:].any())


def _sorted_by_receiver(writer: TraceWriter, gather_traces: int) -> bytes:
    """The file's headers, with what they said of the input's ensembles made true of receiver gathers."""
    binary = BinaryHeader(writer.leading, writer.byte_order)
    facts = {"sorting": _COMMON_RECEIVER, "ensemble": _short(gather_traces), "auxiliary": 0}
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


def _microseconds(dt: float) -> float:
    """Rounded to a whole number where only float32's error says otherwise."""
    exact = dt * 1e6
    return float(round(exact)) if math.isclose(exact, round(exact), rel_tol=1e-7) else exact


def _short(value: float) -> int:
    """What a 2-byte field states of `value`: zero if it cannot."""
    return round(value) if round(value) < _SHORT else 0


def _no_headers(path: Path, n_samples: int, dt: float) -> bytes:
    if n_samples >= _SHORT or not (math.isnan(dt) or _short(_microseconds(dt)) == _microseconds(dt)):
        raise InputError(
            f"{path}: SU holds up to {_SHORT - 1} samples at whole microseconds up to {_SHORT - 1}, not "
            f"{n_samples} at {dt * 1e6:g} µs. Name the output .sgy."
        )
    return b""


def _new_headers(n_samples: int, dt: float, byte_order: str, text: str) -> bytes:
    binary = BinaryHeader(bytes(FILE_HEADER_BYTES), byte_order)
    binary["major"] = binary["fixed_length"] = binary["measurement_system"] = 1
    if byte_order == "little":
        binary.raise_to_revision_2()
    _state_sampling(binary, n_samples, dt)
    return new_text(text, binary.revision) + binary.raw[TEXT_BYTES:]


def _kept_headers(source: TraceFile, leading: bytes, n_traces: int, n_samples: int) -> bytes:
    binary = BinaryHeader(leading, source.byte_order)
    if binary["extended_n_samples"] == source.n_samples:
        binary["extended_n_samples"] = n_samples
    _state_sampling(binary, n_samples, source.dt)
    if binary["n_texts"] != -1 and binary["data_start"] != source.data_start:
        binary["n_texts"] = (source.data_start - FILE_HEADER_BYTES) // TEXT_BYTES
    if binary.revision == 2 and binary["n_traces"]:
        binary["n_traces"] = n_traces
    if source.header_bytes > HEADER_BYTES and not binary["n_extensions_wide"]:
        binary["n_extensions_wide"] = source.header_bytes // HEADER_BYTES - 1
    return bytes(binary.raw)


def _state_sampling(binary: BinaryHeader, n_samples: int, dt: float) -> None:
    """Set the format, count and interval, in revision 2's wide fields where the old ones cannot hold them."""
    interval = 0.0 if math.isnan(dt) else _microseconds(dt)
    long, fine = n_samples >= _SHORT, _short(interval) != interval
    if long or fine:
        binary.raise_to_revision_2()
    binary["format"], binary["n_samples"], binary["interval"] = IEEE.code, _short(n_samples), _short(interval)
    if long or (binary.revision == 2 and binary["extended_n_samples"]):
        binary["extended_n_samples"] = n_samples
    if fine or (binary.revision == 2 and binary["extended_interval"]):
        binary["extended_interval"] = interval
