"""Source (S1) records of IOGP P1/11, read by the units, clocks and axes that its header defines."""

import datetime
import math
import re
from collections.abc import Iterator
from decimal import Decimal
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError, warn
from seisblend.formats.maps import is_projection, map_unit, metres_in
from seisblend.formats.navigation.groups import Group
from seisblend.formats.text_lines import NAVIGATION, read_lines
from seisblend.formats.time_basis import Basis
from seisblend.formats.times_table import DAY, TimesTable

# Fields count from 1, as in the standard.
_LINE, _POINT, _TIME, _OBJECT, _SOURCE, _TYPE, _GRID, _GEOGRAPHIC = 3, 5, 8, 9, 10, 11, 13, 16
_GROUP, _FURTHER_GROUPS, _GROUP_FIELDS = 12, 28, 10
_NUMBER = re.compile(r"[-+]?(\d{1,15}\.?\d{0,20}|\.\d{1,20})([eE][-+]?\d)?", re.ASCII)
_STAMP = re.compile(r"((?:\d{1,4}:){0,3})(\d\d?):(\d\d?):(\d\d?(?:\.\d{0,18})?)", re.ASCII)
_MOST_HEADERS = 10**5
_NOWHERE = complex(math.nan, math.nan)


class _Record(NamedTuple):
    place: str
    fields: list[str]

    def text(self, field: int) -> str:
        return self.fields[field - 1].strip() if field <= len(self.fields) else ""

    def number(self, field: int, meaning: str, blank: float | None = None) -> float:
        if blank is not None and not self.text(field):
            return blank
        if not _NUMBER.fullmatch(self.text(field)):
            raise self.fault(field, meaning)
        return float(self.text(field))

    def fault(self, field: int, meaning: str) -> InputError:
        return InputError(
            f"{self.place} (P1/11): field {field} holds {self.text(field)[:40]!r}, which is not a valid "
            f"{meaning}. Correct the record; a comma may be missing."
        )


_ABSENT = _Record("", [])


class _Axes(NamedTuple):
    """How a pair of coordinates becomes east + i north, in metres or in degrees."""

    geographic: bool
    north_first: bool
    sizes: tuple[float, float] = (1.0, 1.0)
    system: str | None = None

    def point(self, record: _Record, field: int) -> complex:
        a, b = (size * record.number(field + k, "coordinate", math.nan) for k, size in enumerate(self.sizes))
        return complex(b, a) if self.north_first else complex(a, b)


class _Clock(NamedTuple):
    basis: Basis | None
    origin: int | None  # seconds from 1970 at which a relative time is zero
    unit: Decimal

    def seconds(self, record: _Record) -> tuple[Decimal | None, bool]:
        """The time, and whether it counts from 1970."""
        text = record.text(_TIME)
        if not text:
            return None, True
        if _NUMBER.fullmatch(text) and abs(count := Decimal(text) * self.unit) < 10**12:
            return (self.origin or 0) + count, self.origin is not None
        stamp = _STAMP.fullmatch(text)
        if not stamp or int(stamp[2]) > 23 or int(stamp[3]) > 59 or float(stamp[4]) >= 61:
            raise record.fault(_TIME, "time")
        of_day, date = int(stamp[2]) * 3600 + int(stamp[3]) * 60 + Decimal(stamp[4]), stamp[1].rstrip(":")
        if ":" not in date:  # days since the reference date
            return (self.origin or 0) + int(date or 0) * DAY + of_day, self.origin is not None
        return _midnight(record, _TIME, date) + of_day, True


class _Header:
    """The definitions, each by its record's name and the number in its field 6."""

    def __init__(self) -> None:
        self.records: dict[tuple[str, str], list[_Record]] = {}
        self.types: dict[str, tuple[_Clock, _Axes, _Axes | None]] = {}

    def add(self, record: _Record) -> None:
        name = ",".join(record.text(field) for field in range(1, 5))
        self.records.setdefault((name, record.text(6)), []).append(record)

    def record_type(self, number: str) -> tuple[_Clock, _Axes, _Axes | None]:
        """Its clock, and the axes of its first and second coordinates."""
        if number not in self.types:
            kind = self._find("H1,1,0,0", number)
            second = self._axes(kind.text(8)) or _Axes(True, True)
            first = self._axes(kind.text(7) or "1") or _Axes(False, False)
            self.types[number] = (
                self._clock(kind.text(10) or "1"),
                first,
                second if second.geographic else None,
            )
        return self.types[number]

    def receiver_axes(self, number: str) -> _Axes:
        """Those of the first coordinates in this type of receiver record."""
        return self._axes(self._find("H1,2,0,0", number).text(8) or "1") or _Axes(False, False)

    def _find(self, name: str, number: str) -> _Record:
        return self.records.get((name, number), [_ABSENT])[0]

    def _size(self, unit: _Record) -> float | None:
        """A unit in its base unit: metres, radians or seconds."""
        if not unit.text(10):
            return None
        above, below = (unit.number(field, "conversion factor") for field in (12, 13))
        if not above or not below:
            raise unit.fault(13 if above else 12, "conversion factor")
        return above / below

    def _clock(self, number: str) -> _Clock:
        record = self._find("HC,1,2,0", number)
        code, ahead = record.text(7), record.number(8, "offset from UTC", 0.0)
        basis = None
        if code in ("2", "4"):  # Galileo keeps GPS time, and files may state the leap seconds as the offset
            basis = Basis("GPS", ahead if abs(ahead) > 60 else 0.0)
        elif code == "1":
            basis = Basis("UTC", ahead)
        elif code:
            name = record.text(9)[:40]
            warn(f"{record.place}: the clock {name!r} is unknown, so it is taken as the data's.")
        origin = _midnight(record, 11, record.text(11)) if record.text(11) else None
        return _Clock(basis, origin, Decimal(repr(self._size(self._find("HC,1,1,0", record.text(12))) or 1)))

    def _axes(self, number: str) -> _Axes | None:
        horizontal = self._find("HC,1,4,1", number).text(7) or number  # of a compound system
        code = next(
            filter(None, (self._find(name, horizontal).text(7) for name in ("HC,1,3,0", "HC,1,4,0"))), ""
        )
        axes = self.records.get(("HC,1,6,1", horizontal)) or self.records.get(("HC,1,6,1", number), [])
        axes = [axis for order in "12" for axis in [axis for axis in axes if axis.text(7) == order][:1]]
        words = " ".join(
            [self._find("HC,1,4,0", horizontal).text(9), *(axis.text(9) for axis in axes)]
        ).lower()
        if not code and not words:
            return None
        geographic = bool(
            re.search("geographic|latitude", words) or (not words and not is_projection(f"EPSG:{code}"))
        )
        system = f"EPSG:{code}" if code.isdecimal() else None
        if len(axes) < 2:
            size = map_unit(system) or 1.0
            return _Axes(geographic, geographic, (size, size), system)
        first, second = (self._along(axis, geographic) for axis in axes)
        return _Axes(geographic, axes[0].text(10).lower() in ("north", "south"), (first, second), system)

    def _along(self, axis: _Record, geographic: bool) -> float:
        """Metres or degrees, east or north, in one unit of this axis."""
        unit = self._find("HC,1,1,0", axis.text(12))
        size, name = self._size(unit), unit.text(7) or axis.text(13)
        if geographic:
            size = (
                round(math.degrees(size), 8) if size else math.degrees(1) if "radian" in name.lower() else 1.0
            )
        elif (size := size or metres_in(name or "metre")) is None:
            raise axis.fault(12, "unit with a factor to metres")
        return -size if axis.text(10).lower() in ("west", "south") else size


def is_p111(lines: list[str]) -> bool:
    """Whether a file that begins with these lines is P1/11, with or without its header."""
    if any(re.match(r"\s*(I?OGP,\s*I?OGP P1|HC,\d,\d,\d,)", line) for line in lines):
        return True
    return bool(lines) and all(re.match(r"[SPR]1,0(,[^,]*){12}", line) for line in lines)


def read_p111(path: Path) -> TimesTable:
    """A row for each firing. A shot's number is its point, and its line tells equal points apart."""
    header = _Header()
    rows: dict[tuple, tuple[complex, complex]] = {}
    systems = set()
    for record in _records("S1,", path, header):
        clock, first, second = header.record_type(record.text(_TYPE))
        time, dated = clock.seconds(record)
        point = record.number(_POINT, "point number")
        if not point.is_integer() or abs(point) >= 2**53:
            raise record.fault(_POINT, "whole point number")
        place, other = first.point(record, _GRID), second.point(record, _GEOGRAPHIC) if second else _NOWHERE
        source = record.text(_SOURCE) or record.text(_OBJECT)
        key = (record.text(_LINE)[:64], point, source[:64], time)  # a firing may have a record of each type
        if key not in rows and time is not None:
            systems.add((clock.basis, dated, first, second and second.system))
        rows.setdefault(key, (_NOWHERE, place) if first.geographic else (place, other))
    if not rows:
        raise InputError(
            f"{path} is P1/11, but has no source records (S1). Give the file that lists the shots."
        )
    if len({(basis, dated, axes.system) for basis, dated, axes, _ in systems}) > 1:
        raise InputError(
            f"{path}: its source records differ in their clock or map. Give those of one at a time."
        )
    basis, dated, axes, datum = systems.pop() if systems else (None, False, _Axes(False, False), None)
    lines, points, sources, times = zip(*rows, strict=True)
    grid, degrees = np.array(list(rows.values())).T
    fired = [time for time in times if time is not None]
    epoch = math.floor(min(fired)) if fired and dated else 0
    placed = bool(np.isfinite(grid).any())
    return TimesTable(
        np.array(points),
        np.array([math.nan if time is None else float(time - epoch) for time in times]),
        source=np.array(sources) if any(sources) else None,
        line=np.array(lines),
        point=np.array(points),
        x=grid.real if placed else None,
        y=grid.imag if placed else None,
        degrees=degrees if np.isfinite(degrees).any() else None,
        projection=None if axes.geographic else axes.system,
        datum=axes.system if axes.geographic else datum or axes.system,
        unit=None if axes.geographic else abs(axes.sizes[0]),
        epoch=epoch,
        clock="date" if dated else "seconds",
        basis=basis,
        resolution=float(all(time == int(time) for time in fired)),
        numbering="point",
        origin=str(path),
    )


def p111_groups(path: Path) -> Iterator[Group]:
    """An R1 record holds one group in full, and any number of further ones in short."""
    header = _Header()
    axes_of = cache(header.receiver_axes)
    for record in _records("R1,", path, header):
        axes, point = axes_of(record.text(_TYPE)), record.number(_POINT, "point number")
        if axes.geographic:
            raise InputError(
                f"{record.place}: the receivers are in degrees. Export them on the sources' map."
            )
        line, cable = record.text(_LINE)[:64], record.text(_OBJECT)
        for field in (_GROUP, *range(_FURTHER_GROUPS, len(record.fields) + 1, _GROUP_FIELDS)):
            if record.text(field):
                group = record.number(field, "group number")
                if not group.is_integer() or abs(group) >= 2**31:
                    raise record.fault(field, "group number")
                depth = abs(record.number(field + 3, "depth", math.nan) * axes.sizes[0])
                yield line, point, cable, int(group), axes.point(record, field + 1), depth


def _records(kind: str, path: Path, header: _Header) -> Iterator[_Record]:
    """The records that begin so, with `header` filled from the definitions that come before them."""
    for number, line in enumerate(read_lines(path, NAVIGATION), 1):
        line = line.lstrip()
        if line.startswith(kind):
            yield _Record(f"{path}, line {number}", line.split(","))
        elif line.startswith(("HC,1,", "H1,1,", "H1,2,")) and number < _MOST_HEADERS:
            header.add(_Record(f"{path}, line {number}", line[:1000].split(",", 16)))


def _midnight(record: _Record, field: int, date: str) -> int:
    """Seconds from 1970 to a date written YYYY:MM:DD or YYYY:DDD."""
    try:
        day = datetime.datetime.strptime(date, "%Y:%m:%d" if date.count(":") == 2 else "%Y:%j")
    except ValueError:
        raise record.fault(field, "date") from None
    return (day - datetime.datetime(1970, 1, 1)).days * DAY
