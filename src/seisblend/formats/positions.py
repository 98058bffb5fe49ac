"""The units of the coordinates in trace headers, and distances in them."""

import math
from typing import NamedTuple, Self

import numpy as np

from seisblend.arrays import Array

# The codes in bytes 89-90.
LENGTH, ARC_SECONDS, DEGREES, SEXAGESIMAL = 1, 2, 3, 4

_METRES_A_DEGREE = 111_195.0
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_38e-3  # of WGS 84


class Units(NamedTuple):
    """Metres in one unit of the headers' coordinates. Angles are laid flat around one latitude."""

    x: float = 1.0
    y: float = 1.0
    code: int = LENGTH
    length: float = 1.0  # metres in one unit of offset or depth

    @classmethod
    def of_angles(cls, code: int, latitude: float, length: float = 1.0) -> Self:
        """A whole number of degrees of `latitude` keeps the result apart from the trace order."""
        metres = _METRES_A_DEGREE * (1 / 3600 if code == ARC_SECONDS else 1)
        return cls(metres * math.cos(math.radians(round(latitude))), metres, code, length)

    @property
    def geographic(self) -> bool:
        return self.code != LENGTH

    def points(self, x: Array, y: Array) -> Array:
        """x + iy in metres."""
        if self.code == SEXAGESIMAL:
            x, y = in_degrees(x, self.code), in_degrees(y, self.code)
        return x * self.x + 1j * y * self.y

    def coordinates(self, points: Array) -> tuple[Array, Array]:
        """The inverse of `points`."""
        x, y = points.real / self.x, points.imag / self.y
        return (_sexagesimal(x), _sexagesimal(y)) if self.code == SEXAGESIMAL else (x, y)

    def from_degrees(self, degrees: Array) -> Array:
        """`points` of longitude + i latitude."""
        return _METRES_A_DEGREE * (degrees.real * self.x / self.y + 1j * degrees.imag)

    def distances(self, one: Array, other: Array) -> Array:
        """Metres between points; on the ellipsoid, if they were laid flat."""
        apart = one - other
        if not self.geographic:
            return np.abs(apart)
        latitude = np.radians((one + other).imag / 2 / _METRES_A_DEGREE)
        squashed = 1 - _ECCENTRICITY_SQUARED * np.sin(latitude) ** 2
        east = apart.real * self.y / self.x * np.cos(latitude)
        north = apart.imag * (1 - _ECCENTRICITY_SQUARED) / squashed
        return np.radians(np.hypot(east, north) / _METRES_A_DEGREE) * _EQUATOR / np.sqrt(squashed)


def in_degrees(angles: Array, code: int) -> Array:
    """From seconds of arc, degrees, or DDDMMSS.ss."""
    if code != SEXAGESIMAL:
        return angles / 3600 if code == ARC_SECONDS else angles
    size = np.round(np.abs(angles), 6)
    return np.sign(angles) * (size // 10**4 + size // 100 % 100 / 60 + size % 100 / 3600)


def _sexagesimal(degrees: Array) -> Array:
    seconds = np.round(np.abs(degrees) * 3600, 2)  # no rounding later may make 60 of them
    return np.sign(degrees) * (seconds // 3600 * 10**4 + seconds // 60 % 60 * 100 + seconds % 60)
