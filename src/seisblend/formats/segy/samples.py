"""The sample formats of SEG-Y, and their conversion to float32."""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError


class SampleFormat(NamedTuple):
    code: int  # bytes 3225–3226 of the binary header
    name: str
    stored: str  # NumPy's name for the type, without a byte order

    @property
    def width(self) -> int:
        return int(self.stored[1])


IBM, IEEE = SampleFormat(1, "ibm", "u4"), SampleFormat(5, "ieee", "f4")
FORMATS = {
    entry.code: entry
    for entry in (
        IBM,
        SampleFormat(2, "int32", "i4"),
        SampleFormat(3, "int16", "i2"),
        IEEE,
        SampleFormat(6, "float64", "f8"),
        SampleFormat(7, "int24", "i3"),
        SampleFormat(8, "int8", "i1"),
        SampleFormat(9, "int64", "i8"),
        SampleFormat(10, "uint32", "u4"),
        SampleFormat(11, "uint16", "u2"),
        SampleFormat(12, "uint64", "u8"),
        SampleFormat(15, "uint24", "u3"),
        SampleFormat(16, "uint8", "u1"),
    )
}
ORDER_MARKS = {"big": ">", "little": "<"}

# An IBM float is ± fraction × 16^(exponent − 64); its first byte holds the sign and the exponent.
_IBM_SCALES = np.outer([1, -1], 16.0 ** (np.arange(128) - 64) / 2**24).ravel()
_LEAST_EVIDENCE = 100


def sample_format(name: str | int) -> SampleFormat:
    """The format with this name or SEG-Y code."""
    wanted = str(name).strip().lower().replace("float32", "ieee")
    for entry in FORMATS.values():
        if wanted in (entry.name, str(entry.code)):
            return entry
    names = ", ".join(entry.name for entry in FORMATS.values())
    raise InputError(f"The sample format {name!r} is unknown. Choose from {names}.")


def from_ibm(words: Array) -> Array:
    """IBM floats, given as unsigned 32-bit integers, as float64."""
    words = words.astype(np.uint32)
    return _IBM_SCALES.take(words >> 24) * (words & 0xFFFFFF).view(np.int32)


def to_ibm(values: Array) -> Array:
    """The nearest IBM floats, as unsigned 32-bit integers. They have no NaN, which becomes zero."""
    values = np.nan_to_num(values).astype(np.float64)
    fraction, power = np.frexp(np.abs(values))
    exponent = (power + 3) >> 2  # of 16
    digits = np.rint(np.ldexp(fraction, power - 4 * exponent + 24)).astype(np.uint32)
    carried = digits >> 24
    words = (exponent + 64 + carried).clip(0, 127).astype(np.uint32) << 24 | digits >> 4 * carried
    return np.where((digits == 0) | (exponent < -64), 0, words | np.signbit(values).astype(np.uint32) << 31)


def decode(raw: Array, form: SampleFormat, byte_order: str) -> Array:
    """(traces, bytes) -> (traces, samples), in a type that casts to float32."""
    if form.width == 3:
        padded = np.zeros((len(raw), raw.shape[1] // 3, 4), np.uint8)
        triples = raw.reshape(len(raw), -1, 3)
        padded[..., :3] = triples if byte_order == "big" else triples[..., ::-1]
        return padded.view(f">{form.stored[0]}4")[..., 0] >> 8
    values = raw.view(ORDER_MARKS[byte_order] + form.stored)
    return from_ibm(values) if form == IBM else values


def likely_float_format(words: Array) -> SampleFormat | None:
    """Whether these 32-bit words are IBM or IEEE floats; None if they do not tell.

    The top four bits of an IBM fraction are not zero if it is normalised, and are mostly small if it is
    not. In an IEEE float they are zero one time in twelve, and 8 or more half the time.
    """
    words = words.astype(np.uint32)
    words = _distinct(words[(words & 0xFFFFFF) != 0])
    as_ieee = words.view(np.float32)
    if len(words) < _LEAST_EVIDENCE or np.mean(np.isfinite(as_ieee)) < 0.99:
        return None
    top = words >> 20 & 0xF
    if 0.02 < np.mean(top == 0) < 0.2 and np.mean(top >= 8) > 0.3:
        return IEEE
    if top.all() and len(words) >= 10 * _LEAST_EVIDENCE and as_ieee.min() < 0 < as_ieee.max():
        return IBM
    return None


def are_integers(words: Array) -> bool:
    """Whether these 32-bit words are small integers of both signs, which as floats are nothing or NaN."""
    top = _distinct(words[words != 0]) >> 24
    return len(top) >= _LEAST_EVIDENCE and min(np.mean(top == 0), np.mean(top == 0xFF)) > 0.25


def _distinct(words: Array) -> Array:
    """As `np.unique`, whose hash table takes many times as long."""
    ordered = np.sort(words.astype(np.uint32))
    return ordered[np.append(True, ordered[1:] != ordered[:-1])[: len(ordered)]]
