"""Trace header fields: their places, and their values in raw header bytes."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.segy.samples import ORDER_MARKS, from_ibm

HEADER_BYTES = 240


class Field(NamedTuple):
    """A place in the trace header. Bytes count from 1, and extension headers go on from 241."""

    byte: int
    type: str = "i4"

    @property
    def width(self) -> int:
        return 4 if self.type == "ibm" else int(self.type[1:])

    @property
    def span(self) -> slice:
        return slice(self.byte - 1, self.byte - 1 + self.width)

    @property
    def dtype(self) -> np.dtype:
        """The type of its values in memory."""
        return np.dtype("f8" if self.type == "ibm" else self.type)

    def __str__(self) -> str:
        return f"bytes {self.byte}–{self.span.stop}"


FieldSpec = Field | str | int

FIELDS = {
    "sequence": Field(1),
    "file_sequence": Field(5),
    "shot": Field(9),
    "channel": Field(13),
    "source_point": Field(17),
    "cdp": Field(21),
    "cdp_trace": Field(25),
    "kind": Field(29, "i2"),
    "offset": Field(37),
    "receiver_elevation": Field(41),
    "source_elevation": Field(45),
    "source_depth": Field(49),
    "elevation_scalar": Field(69, "i2"),
    "coordinate_scalar": Field(71, "i2"),
    "source_x": Field(73),
    "source_y": Field(77),
    "receiver_x": Field(81),
    "receiver_y": Field(85),
    "coordinate_units": Field(89, "i2"),
    "delay": Field(109, "i2"),
    "n_samples": Field(115, "u2"),
    "interval": Field(117, "u2"),
    "year": Field(157, "i2"),
    "day": Field(159, "i2"),
    "hour": Field(161, "i2"),
    "minute": Field(163, "i2"),
    "second": Field(165, "i2"),
    "time_basis": Field(167, "i2"),
    "weight": Field(169, "i2"),
    "cdp_x": Field(181),
    "cdp_y": Field(185),
    "inline": Field(189),
    "crossline": Field(193),
    "shot_point": Field(197),
    "shot_point_scalar": Field(201, "i2"),
    "time_scalar": Field(215, "i2"),
    "source_type": Field(217, "i2"),
    "nanosecond": Field(381),
}
STATION_FIELDS = ("inline", "crossline")  # where node crews put the receiver's line and station
EXTENDED_N_SAMPLES, EXTENDED_INTERVAL = Field(377, "u4"), Field(385, "f8")
# Where these fields of extension header 1 are not zero, they outrank the standard ones and take no scalar.
WIDE_FIELDS = {
    "sequence": Field(241, "u8"),
    "file_sequence": Field(249, "u8"),
    "shot": Field(257, "i8"),
    "receiver_elevation": Field(273, "f8"),
    "source_elevation": Field(289, "f8"),
    "source_depth": Field(297, "f8"),
    "source_x": Field(337, "f8"),
    "source_y": Field(345, "f8"),
    "receiver_x": Field(353, "f8"),
    "receiver_y": Field(361, "f8"),
    "offset": Field(369, "f8"),
}
SCALED_BY = dict.fromkeys(("source_x", "source_y", "receiver_x", "receiver_y"), "coordinate_scalar")
SCALED_BY |= dict.fromkeys(("receiver_elevation", "source_elevation", "source_depth"), "elevation_scalar")
EXTENSION_NAME = slice(472, 480)
SCALARS = (0, 1, -1, 10, -10, 100, -100, 1000, -1000, 10000, -10000)

# Trace identification codes, bytes 29-30.
SEISMIC, DEAD, DUMMY = 1, 2, 3
AUXILIARY = (-1, *range(4, 11), *range(18, 25))
DATA_USE, REBUILT = Field(35, "i2"), 3  # the standard knows 1, production, and 2, test
REBUILT_NOTE = f"Rebuilt traces have the value {REBUILT} in bytes 35-36."
DATE_BYTES = "bytes 157–166"
MOST_WEIGHT = 48  # beyond this power of two, bytes 169-170 hold something else

_TYPES = ("i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8", "f4", "f8", "ibm")
_TYPE_NAMES = {name: name for name in _TYPES} | {np.dtype(name).name: name for name in _TYPES[:-1]}
_PLACE = re.compile(r"(\d{1,6})(?:[-–](\d{1,6}))?(?::(\w+))?")
# (width, how many) of the numbers in the standard header, then in extension header 1.
_WORDS = (
    *(
        (4, 7),
        (2, 4),
        (4, 8),
        (2, 2),
        (4, 4),
        (2, 46),
        (4, 5),
        (2, 2),
        (4, 1),
        (2, 8),
        (4, 1),
        (2, 2),
        (1, 8),
    ),
    *((8, 17), (4, 2), (8, 1), (4, 1), (2, 2), (8, 2)),
)


def field(spec: FieldSpec) -> Field:
    """The field that a name, or text such as "233", "233-234" or "233:f8", stands for."""
    if isinstance(spec, Field):
        return spec
    text = str(spec).lower().replace(" ", "")
    if text.replace("-", "_") in FIELDS:
        return FIELDS[text.replace("-", "_")]
    match = _PLACE.fullmatch(text)
    if not match or int(match[1]) < 1:
        raise InputError(
            f"{spec!r} is not a header field. Give its first byte, counted from 1, and its type, such as "
            f"233:i4, or one of {', '.join(FIELDS)}."
        )
    byte, last, name = int(match[1]), match[2], match[3]
    if name is None and last is None:
        return next((known for known in FIELDS.values() if known.byte == byte), Field(byte))
    kind = _TYPE_NAMES.get(name or f"i{int(last) - byte + 1}")
    if kind is None or (last and Field(byte, kind).span.stop != int(last)):
        raise InputError(
            f"The header field {spec!r} has no usable type. Give 1, 2, 4 or 8 bytes, or the first byte and "
            f"one of {', '.join(_TYPES)}, such as {byte}:i4."
        )
    return Field(byte, kind)


def stored_values(headers: Array, place: Field, byte_order: str) -> Array:
    """A view of one field of (traces, bytes) raw headers. IBM floats show as their bits."""
    stored = "u4" if place.type == "ibm" else place.type
    return headers[:, place.span].view(ORDER_MARKS[byte_order] + stored)[:, 0]


def get_values(headers: Array, place: Field, byte_order: str) -> Array:
    """The values of one field of raw headers."""
    values = stored_values(headers, place, byte_order)
    return from_ibm(values) if place.type == "ibm" else values.astype(place.dtype)


def put_values(headers: Array, place: Field, byte_order: str, values: ArrayLike) -> None:
    """Set one field of raw headers, refusing values that it cannot hold."""
    if place.type == "ibm" or place.span.stop > headers.shape[1]:
        raise InputError(f"Header {place} ({place.type}) cannot be written. Choose other bytes or type.")
    array = np.atleast_1d(values)
    if array.shape not in ((1,), (len(headers),)):
        raise InputError(f"Header {place} got {array.size} values for {len(headers)} traces. Give one each.")
    if place.dtype.kind != "f":
        limits = np.iinfo(place.dtype)
        unfit = ~((array >= limits.min) & (array <= limits.max) & (array == np.round(array)))
        if unfit.any():
            raise InputError(
                f"Header {place} cannot hold {array[unfit][0]}: they take whole numbers from {limits.min} "
                f"to {limits.max}. Scale or round the values."
            )
    stored_values(headers, place, byte_order)[:] = array


def swap_byte_order(headers: Array, named: Iterable[Field] = ()) -> Array:
    """Raw headers in the other byte order. Bytes with no standard meaning stay, unless they are `named`."""
    order, start = np.arange(headers.shape[1]), 0
    for width, number in _WORDS:
        words = order[start : start + width * number]
        words[:] = words.reshape(-1, width)[:, ::-1].ravel()
        start += width * number
    for place in named:
        order[place.span] = np.arange(headers.shape[1])[place.span][::-1]
    return headers.take(order, axis=1)


def weights(headers: Array, byte_order: str) -> Array | None:
    """What turns each trace's stored samples into true amplitudes; None if they are those already."""
    powers = get_values(headers, FIELDS["weight"], byte_order)
    if not powers.any():
        return None
    return np.ldexp(np.float32(1), np.where(np.abs(powers.astype(int)) <= MOST_WEIGHT, -powers, 0))[:, None]


def scaled(values: ArrayLike, scalars: ArrayLike) -> Array:
    """Apply SEG-Y scalars: a positive one multiplies, a negative one divides, and zero means 1."""
    factors = np.asarray(scalars, np.float64)
    junk = ~np.isin(factors, SCALARS)
    if junk.any():
        warn(
            f"A header scalar is {factors[junk].flat[0]:.0f}, which is not a power of ten, so it is taken "
            "as 1. Check that the coordinates make sense."
        )
    size = np.where(junk | (factors == 0), 1, np.abs(factors))
    return np.where(factors < 0, np.divide(values, size), np.multiply(values, size))
