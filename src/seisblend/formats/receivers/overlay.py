"""Receiver positions that take the place of those in raw trace headers."""

from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import FIELDS, SCALARS, WIDE_FIELDS, FieldSpec, put_values, scaled
from seisblend.formats.header_edits import get_points, put_field
from seisblend.formats.positions import ARC_SECONDS, DEGREES, LENGTH, SEXAGESIMAL, Units
from seisblend.formats.protocol import FileReader, Station

_ANGLES = ARC_SECONDS, DEGREES, SEXAGESIMAL


@dataclass(frozen=True, eq=False)
class Overlay:
    origin: str
    keys: tuple[FieldSpec, ...]  # the header fields that tell receivers apart
    rows: dict[tuple, int]  # by the values of those
    points: Array  # x + iy in metres, or longitude + i latitude
    elevations: Array  # metres; NaN leaves the header's
    geographic: bool
    names: list[Station | None]  # of each row; None if the table lists channels

    def stations(self, headers: Array, member: FileReader) -> list[Station | None]:
        """What the table calls the receivers of these raw headers of `member`."""
        return [self.names[row] if row >= 0 else None for row in self._rows(headers, member).tolist()]

    def _rows(self, headers: Array, member: FileReader) -> Array:
        keys = zip(*(member.values(headers, key).tolist() for key in self.keys), strict=True)
        return np.array([self.rows.get(key, -1) for key in keys], np.int64)

    def laid_over(self, headers: Array, member: FileReader) -> Array:
        """A copy of raw headers of `member`, with these positions."""
        rows, result = self._rows(headers, member), headers.copy()
        if not (known := rows >= 0).any():
            return result
        listed, rows = headers[known], rows[known]

        def get(name: str) -> Array:
            return member.values(listed, FIELDS[name])

        def stated(scalar: str, others: Array, finest: int) -> Array:
            """A scalar stays where it also serves the source."""
            return np.where(others, np.where(np.isin(get(scalar), SCALARS), get(scalar), 1), finest)

        sources, metres = get_points(listed, member, Units(), "source"), member.metres_a_unit()
        sourced = sources != 0
        if (sourced & (self.geographic | np.isin(get("coordinate_units"), _ANGLES))).any():
            raise InputError(
                f"{member.path} holds source positions, and either those or the receivers of {self.origin} "
                "are in degrees. Give both as eastings and northings on one map."
            )
        scalar = stated(
            "coordinate_scalar", sourced | listed[:, 180:188].any(axis=1), -1000 if self.geographic else -100
        )
        points, elevations = (
            self.points[rows] * (3600 if self.geographic else 1 / metres),
            self.elevations[rows],
        )
        vertical = stated("elevation_scalar", listed[:, 44:68].any(axis=1) | np.isnan(elevations), -100)
        height = np.where(
            np.isnan(elevations), get("receiver_elevation"), scaled(elevations / metres, -vertical)
        )
        stored = scaled(points.real, -scalar) + 1j * scaled(points.imag, -scalar)
        if np.abs([stored.real, stored.imag]).max() >= 2**31:
            raise InputError(
                f"The positions in {self.origin} are too large for the coordinate scalar (bytes 71–72) of "
                f"{member.path}. Give them on the same map as its sources."
            )
        new: dict[str, Array | int] = {
            "receiver_x": stored.real,
            "receiver_y": stored.imag,
            "coordinate_scalar": scalar,
            "coordinate_units": ARC_SECONDS if self.geographic else LENGTH,
            "receiver_elevation": height,
            "elevation_scalar": vertical,
        }
        for name, values in new.items():
            put_values(listed, FIELDS[name], member.byte_order, np.round(values))
        if member.extended:  # its wide fields would outrank these
            for name in ("receiver_x", "receiver_y"):
                put_values(listed, WIDE_FIELDS[name], member.byte_order, 0)
        offset = member.values(listed, "offset")
        put_field(
            listed, member, "offset", np.where(sourced & (offset == 0), np.abs(points - sources), offset)
        )
        result[known] = listed
        return result
