"""A SEG-Y output in the form that a client asks for: its samples, revision, sorting code and text."""

from dataclasses import replace
from typing import Any

from seisblend.errors import InputError, warn
from seisblend.formats.fields import HEADER_BYTES
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.file_headers import SHORT, microseconds
from seisblend.formats.segy.samples import IEEE, SampleFormat
from seisblend.formats.segy.text_header import TEXT_BYTES, from_cards, of_revision
from seisblend.formats.writer import TraceWriter


def in_form(writer: TraceWriter, sample_format: SampleFormat, revision: int | None) -> TraceWriter:
    """The same SEG-Y output with these samples and, if one is given, of this revision."""
    if (sample_format, revision) == (IEEE, None):
        return writer
    binary, header_bytes = BinaryHeader(writer.leading, writer.byte_order), writer.header_bytes
    binary["format"] = sample_format.code
    if revision == 1:
        _check_for_revision_1(writer)
        binary.lower_to_revision_1()
        header_bytes = HEADER_BYTES
    elif revision == 2:
        binary.raise_to_revision_2()
        binary["fixed_length"] = 1
    if revision:
        binary.raw[:TEXT_BYTES] = of_revision(writer.leading[:TEXT_BYTES], revision)
    changes: dict[str, Any] = {"sample_format": sample_format, "restate": bool(revision), "earlier": None}
    return replace(writer, leading=bytes(binary.raw), header_bytes=header_bytes, **changes)


def sorted_by(writer: TraceWriter, code: int) -> TraceWriter:
    """With this code for the order of the traces, and nothing said of the input's ensembles."""
    binary = BinaryHeader(writer.leading, writer.byte_order)
    binary["sorting"], binary["ensemble"], binary["auxiliary"] = code, 0, 0
    if binary.revision == 2:
        binary["extended_ensemble"] = binary["extended_auxiliary"] = 0
    return replace(writer, leading=bytes(binary.raw))


def with_cards(writer: TraceWriter, lines: list[str]) -> TraceWriter:
    """With a text header of these lines alone."""
    return replace(writer, leading=from_cards(lines, writer.revision) + writer.leading[TEXT_BYTES:])


def _check_for_revision_1(writer: TraceWriter) -> None:
    interval, most = microseconds(writer.dt), SHORT // 2 - 1  # its fields are signed
    if writer.n_samples > most:
        raise InputError(
            f"Revision 1 holds up to {most} samples a trace, not {writer.n_samples}. Give a "
            f"--record-length of up to {most * writer.dt:g} s, or --revision 2."
        )
    if not (interval.is_integer() and interval <= most):
        raise InputError(
            f"Revision 1 holds a sample interval of whole microseconds up to {most}, not {interval:.9g}. "
            "Resample the data, or give --revision 2."
        )
    lost = ["extended text headers"] * (len(writer.leading) > FILE_HEADER_BYTES)
    lost += ["the trace header bytes past 240"] * (writer.header_bytes > HEADER_BYTES)
    if lost and writer.source:
        warn(f"Revision 1 is written without {' and '.join(lost)} of {writer.source.path.name}.")
