"""Setting fields of raw headers so that the standard header and extension 1 agree."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.fields import (
    DATE_BYTES,
    FIELDS,
    HEADER_BYTES,
    SCALARS,
    WIDE_FIELDS,
    Field,
    FieldSpec,
    field,
    put_values,
    scaled,
    stored_values,
)
from seisblend.formats.positions import DEGREES, LENGTH, Units
from seisblend.formats.protocol import FileReader

_LARGEST = 2**31 - 1
_POSITIONS = ("source_x", "source_y", "receiver_x", "receiver_y")
_CDP, _FARTHEST_CDP = ("cdp_x", "cdp_y"), 1e5  # metres from the source and the receiver
# Elevations, depths, datums and water depths.
_DEPTHS = [Field(byte) for byte in range(41, 69, 4)]
_WIDE_DEPTHS = [Field(byte, "f8") for byte in range(273, 337, 8)]


def put_field(headers: Array, file: FileReader, spec: FieldSpec, values: ArrayLike) -> None:
    """Set a field that takes no scalar, in headers of this file's form."""
    if spec == "nanosecond" and not file.extended:
        return
    values = np.round(np.asarray(values)) if spec == "offset" else np.asarray(values)
    if file.extended and spec in WIDE_FIELDS:
        wide = stored_values(headers, WIDE_FIELDS[spec], file.byte_order)
        large = np.abs(values) > _LARGEST
        wide[:] = np.where((wide != 0) | large, values, 0)
        values = np.where(large, 0, values)
    put_values(headers, field(spec), file.byte_order, values)


def get_points(headers: Array, file: FileReader, units: Units, end: str) -> Array:
    """Where the "source" or the "receiver" is: x + iy in metres."""
    scalar = file.values(headers, "coordinate_scalar")
    return units.points(*(scaled(file.values(headers, f"{end}_{axis}"), scalar) for axis in "xy"))


def put_points(
    headers: Array,
    file: FileReader,
    units: Units,
    source: Array,
    receiver: Array,
    finer: Array | bool,
    former: Units | None = None,
    scalar: Array | int | None = None,
) -> None:
    """Set both positions. Where `finer` and no `scalar` is given, it keeps at least centimetres, if they fit.

    The CDP shares the scalar, and stays where it is. `former` are the headers' units, if those change.
    """
    coordinates = np.array([*units.coordinates(source), *units.coordinates(receiver)])
    old = file.values(headers, FIELDS["coordinate_scalar"])
    old = np.where(np.isin(old, SCALARS), old, 1)
    cdp = (former or units).points(*(scaled(file.values(headers, FIELDS[name]), old) for name in _CDP))
    # Before revision 1, and in SU, these bytes are free: what lies far from the trace is no position.
    near = np.minimum(np.abs(cdp - source), np.abs(cdp - receiver)) < _FARTHEST_CDP
    has_cdp = near & (cdp != 0) & (file.kind != "SU")
    midpoints = np.array(units.coordinates(cdp[has_cdp]))
    largest = max(np.abs(coordinates).max(initial=0), np.abs(midpoints).max(initial=0))
    choices = (-10000, -1000, -100, -10, 1, 10, 100, 1000, 10000)[0 if units.geographic else 2 :]
    best = next((one for one in choices if scaled(largest, -one) < _LARGEST), choices[-1])
    if scalar is None:
        scalar = np.where((finer & (old > best)) | (scaled(largest, -old) >= _LARGEST), best, old)
    scalar = np.broadcast_to(scalar, len(headers))
    put_values(headers, FIELDS["coordinate_scalar"], file.byte_order, scalar)
    if file.extended:
        wide = [stored_values(headers, WIDE_FIELDS[name], file.byte_order) for name in _POSITIONS]
        used = np.any(wide, axis=0)
        for stored, values in zip(wide, coordinates, strict=True):
            stored[used] = values[used]
    for name, values in zip(_POSITIONS, coordinates, strict=True):
        put_values(headers, FIELDS[name], file.byte_order, np.round(scaled(values, -scalar)))
    for name, values in zip(_CDP, np.round(scaled(midpoints, -scalar[has_cdp])), strict=True):
        stored_values(headers, FIELDS[name], file.byte_order)[has_cdp] = values


def put_depth(headers: Array, file: FileReader, name: str, values: Array) -> None:
    """Set a depth or an elevation, under a finer scalar if its centimetres need one."""
    old = file.values(headers, FIELDS["elevation_scalar"])
    old = np.where(np.isin(old, SCALARS) & (old != 0), old, 1)
    needed = next(
        (one for one in (1, -10) if np.allclose(scaled(values, -one), np.round(scaled(values, -one)))), -100
    )
    rescale_depths(headers, file, scalar := np.where(old == -1, needed, np.minimum(old, needed)))
    put_values(headers, FIELDS[name], file.byte_order, np.round(scaled(values, -scalar)))
    if file.extended:
        put_values(headers, WIDE_FIELDS[name], file.byte_order, 0)


def rescale_depths(headers: Array, file: FileReader, scalar: Array) -> None:
    """Give the elevations and depths this scalar, and keep what they mean."""
    old = file.values(headers, FIELDS["elevation_scalar"])
    for place in _DEPTHS:
        meant = scaled(file.values(headers, place), old)
        put_values(headers, place, file.byte_order, np.round(scaled(meant, -scalar)))
    put_values(headers, FIELDS["elevation_scalar"], file.byte_order, scalar)


def without_extension(headers: Array, file: FileReader) -> None:
    """Work the fields of extension 1 into the standard ones that they outrank, and blank them."""
    if not file.extended:
        return
    if any(file.values(headers, WIDE_FIELDS[name]).any() for name in _POSITIONS):
        in_degrees = (file.values(headers, "coordinate_units") == DEGREES).any()
        units = Units(code=DEGREES if in_degrees else LENGTH)
        source, receiver = (get_points(headers, file, units, end) for end in ("source", "receiver"))
        put_points(headers, file, units, source, receiver, finer=True)
    for name in ("shot", "offset"):
        put_values(headers, FIELDS[name], file.byte_order, np.round(file.values(headers, name)))
    for name in ("receiver_elevation", "source_elevation", "source_depth"):
        if file.values(headers, WIDE_FIELDS[name]).any():
            put_depth(headers, file, name, file.values(headers, name))
    for place in WIDE_FIELDS.values():
        headers[:, place.span] = 0


def blank_false_dates(headers: Array, byte_order: str) -> None:
    """ObsPy opens no file in which a trace has a year and no valid date."""
    names = ("year", "day", "hour", "minute", "second")
    year, *rest = (stored_values(headers, FIELDS[name], byte_order) for name in names)
    least, most = np.array([[1, 0, 0, 0], [365, 23, 59, 59]])[..., None]
    valid = ((rest >= least) & (rest <= most + np.outer([1, 0, 0, 0], year % 4 == 0))).all(axis=0)
    if (false := (year > 9999) | ((year > 0) & ~valid & np.any(rest, axis=0))).any():
        warn(f"Some traces have no valid date in {DATE_BYTES}, so their year is written as zero.")
        year[false] = 0


def for_su(headers: Array, file: FileReader) -> Array:
    """The standard 240 bytes, with what SU would miss worked into them: extension 1, and the time scalar."""
    headers = headers.copy()
    without_extension(headers, file)
    delay = file.values(headers, "delay")
    if not np.allclose(meant := 1e3 * file.delays(delay, file.values(headers, "time_scalar")), delay):
        put_values(headers, FIELDS["delay"], file.byte_order, np.round(meant))
        put_values(headers, FIELDS["time_scalar"], file.byte_order, 0)
    return headers[:, :HEADER_BYTES]


def in_unit_of(headers: Array, file: FileReader, own: Units, other: Units) -> Array:
    """The headers with their positions, offsets and depths in `other` units."""
    source, receiver = (get_points(headers, file, own, end) for end in ("source", "receiver"))
    if not own.geographic:  # to the centimetre, so that a receiver is at one place in both files
        source, receiver = np.round(source, 2), np.round(receiver, 2)
    put_points(headers, file, other, source, receiver, finer=True, former=own)
    if own.geographic:
        put_values(headers, FIELDS["coordinate_units"], file.byte_order, other.code)
    ratio = own.length / other.length
    for place in (FIELDS["offset"], *_DEPTHS, *[WIDE_FIELDS["offset"], *_WIDE_DEPTHS] * file.extended):
        stored = stored_values(headers, place, file.byte_order)
        stored[:] = (
            stored * ratio if place.type == "f8" else np.clip(np.round(stored * ratio), -_LARGEST, _LARGEST)
        )
    return headers
