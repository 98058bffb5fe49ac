"""What comes before the traces of an output: new, or the input's made true."""

import math
from pathlib import Path

from seisblend.errors import InputError
from seisblend.formats.fields import HEADER_BYTES
from seisblend.formats.segy.binary_header import FILE_HEADER_BYTES, BinaryHeader
from seisblend.formats.segy.samples import IEEE
from seisblend.formats.segy.text_header import TEXT_BYTES, new_text
from seisblend.formats.traces import TraceFile

SHORT = 2**16  # what a 2-byte field cannot hold


def microseconds(dt: float) -> float:
    """Rounded to a whole number where only float32's error says otherwise."""
    exact = dt * 1e6
    return float(round(exact)) if math.isclose(exact, round(exact), rel_tol=1e-7) else exact


def short(value: float) -> int:
    """What a 2-byte field states of `value`: zero if it cannot."""
    return round(value) if round(value) < SHORT else 0


def no_headers(path: Path, n_samples: int, dt: float) -> bytes:
    if n_samples >= SHORT or not (math.isnan(dt) or short(microseconds(dt)) == microseconds(dt)):
        raise InputError(
            f"{path}: SU holds up to {SHORT - 1} samples at whole microseconds up to {SHORT - 1}, not "
            f"{n_samples} at {dt * 1e6:g} µs. Name the output .sgy."
        )
    return b""


def new_headers(n_samples: int, dt: float, byte_order: str, text: str) -> bytes:
    binary = BinaryHeader(bytes(FILE_HEADER_BYTES), byte_order)
    binary["major"] = binary["fixed_length"] = binary["measurement_system"] = 1
    if byte_order == "little":
        binary.raise_to_revision_2()
    _state_sampling(binary, n_samples, dt)
    return new_text(text, binary.revision) + binary.raw[TEXT_BYTES:]


def kept_headers(source: TraceFile, leading: bytes, n_traces: int, n_samples: int) -> bytes:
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
    interval = 0.0 if math.isnan(dt) else microseconds(dt)
    long, fine = n_samples >= SHORT, short(interval) != interval
    if long or fine:
        binary.raise_to_revision_2()
    binary["format"], binary["n_samples"], binary["interval"] = IEEE.code, short(n_samples), short(interval)
    if long or (binary.revision == 2 and binary["extended_n_samples"]):
        binary["extended_n_samples"] = n_samples
    if fine or (binary.revision == 2 and binary["extended_interval"]):
        binary["extended_interval"] = interval
