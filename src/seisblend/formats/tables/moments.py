"""Each row's firing time, exactly, from the one or more columns that hold it."""

import re
from decimal import Decimal
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.tables.columns import Column, Table
from seisblend.formats.tables.dates import day_numbers, is_stamp, split_stamps
from seisblend.formats.tables.headings import UNITS
from seisblend.formats.tables.numerals import is_blank, numbers
from seisblend.formats.time_basis import GPS, UTC, Basis
from seisblend.formats.times_table import DAY, Clock
from seisblend.formats.wrapping import across_midnight, across_new_year

Seconds = list[Decimal | None]  # None: not fired

_LATEST = 10**12
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d]+)")
_HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d([.,]\d+)?)")


class Moments(NamedTuple):
    seconds: Seconds
    clock: Clock


def read_moments(table: Table, shots: Array, unit: Decimal | None) -> Moments:
    """The firing times. `unit` overrides what the headings say."""
    columns = table.columns("time") or _stand_ins(table)
    first, *others = (_moments(table, column, shots, unit) for column in columns)
    for other, column in zip(others, columns[1:], strict=True):
        pairs = zip(first.seconds, other.seconds, strict=True)
        steps = [a - b for a, b in pairs if a is not None and b is not None]
        if steps and max(steps) - min(steps) > Decimal("1e-6"):
            raise InputError(
                f"{table.sheet.name}: both {columns[0].heading.text!r} and {column.heading.text!r} may be "
                "the firing time, and they differ. Choose one with --time-column."
            )
    for row, value in enumerate(first.seconds):
        if value is not None and abs(value) > _LATEST:
            raise columns[0].fault(row, "is too large for seconds. Give its unit with --time-unit.")
    return first


def time_basis(table: Table) -> Basis | None:
    """The time scale that the headings or the stamps name. Stamps with a zone are read as UTC."""
    column = (table.columns("time") or _stand_ins(table))[0]
    name, first = column.heading.text.lower(), next((cell for cell in column.cells if not is_blank(cell)), "")
    if "gps" in name:
        return GPS if "utc" not in name else UTC
    zoned = is_stamp(first) and re.search(
        r":[\d.,]+\s*(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$|\dZ$", first[:80], re.IGNORECASE
    )
    return UTC if zoned or re.search("utc|gmt|unix|posix", name) else None


def _stand_ins(table: Table) -> list[Column]:
    """With no column named for the time: hours, minutes and seconds; a dated clock; or a bare unit."""
    hour, minute, second, date = (table.column(role) for role in ("hour", "minute", "second", "date"))
    if hour and minute and second:
        parts = zip(hour.cells, minute.cells, second.cells, strict=True)
        cells = ["" if is_blank(s) else f"{h}:{m}:{s}" for h, m, s in parts]
        return [second._replace(cells=cells)]
    if date and (not second or any(map(is_stamp, date.cells))):
        if not any(map(is_stamp, date.cells)):
            raise InputError(
                f"{table.sheet.name} has dates but no times. Name their column with --time-column."
            )
        return [date]
    return table.columns("second") or table.columns("fraction")


def _moments(table: Table, column: Column, shots: Array, unit: Decimal | None) -> Moments:
    dates = _date_column(table) if column.heading.role != "date" else None
    column = _with_colons(column, dates is not None)
    if 2 * sum(map(is_stamp, column.cells)) > sum(not is_blank(cell) for cell in column.cells):
        own_dates, seconds = split_stamps(column)
        seconds = _with_fractions(table, column, seconds)
        return _on_days(column, seconds, own_dates if any(own_dates.cells) else dates, shots)
    seconds = _with_fractions(table, column, _counted(column, unit))
    if dates and _restarts_daily(column, seconds, dates):
        return _on_days(column, seconds, dates, shots)
    return Moments(seconds, "seconds")


def _date_column(table: Table) -> Column | None:
    date, year, month, day = (table.column(role) for role in ("date", "year", "month", "day"))
    if date or not day or not year:
        return date or day
    parts = zip(*(part.cells for part in (year, month, day) if part), strict=True)
    cells = ["" if is_blank(rest[-1]) else "-".join([_full_year(first), *rest]) for first, *rest in parts]
    return day._replace(cells=cells)


def _full_year(cell: str) -> str:
    return cell if len(cell) > 2 else ("20" if cell.zfill(2) < "70" else "19") + cell.zfill(2)


def _with_colons(column: Column, dated: bool) -> Column:
    """143005 is a clock time if its heading says so, or if it stands beside a day and cannot be seconds."""
    named = re.search(r"hhmmss|\bhms\b", column.heading.text, re.IGNORECASE)
    filled = [cell for cell in column.cells if not is_blank(cell)]
    if not named:
        padded = [_HHMMSS.fullmatch(_six_digits(cell)) for cell in filled]
        if not dated or column.heading.unit or not all(padded) or not any(map(_HHMMSS.fullmatch, filled)):
            return column
    matches = (_HHMMSS.fullmatch(_six_digits(cell)) if cell else None for cell in column.cells)
    cells = [":".join(m.groups()[:3]) if m else cell for m, cell in zip(matches, column.cells, strict=True)]
    return column._replace(cells=cells)


def _six_digits(cell: str) -> str:
    """A spreadsheet drops leading zeros."""
    return "0" * (6 - len(re.split("[.,]", cell)[0])) + cell


def _counted(column: Column, unit: Decimal | None) -> Seconds:
    if column.heading.odd_unit and unit is None:
        raise InputError(
            f"{column.sheet.name}: {column.heading.text!r} is not in a known unit of time. "
            "Convert it to seconds, or give its unit with --time-unit."
        )
    usual = unit or column.heading.unit or Decimal(1)
    cells, sizes = list(column.cells), [usual] * len(column.cells)
    for row, cell in enumerate(cells):
        match = _WITH_UNIT.fullmatch(cell[:80]) if cell[-1:].isalpha() else None
        if match and (name := match[2].lower()) in UNITS:
            cells[row], sizes[row] = match[1], UNITS[name]
    values = numbers(column._replace(cells=cells), whole=min(sizes) < 1)
    return [None if value is None else value * size for value, size in zip(values, sizes, strict=True)]


def _with_fractions(table: Table, column: Column, seconds: Seconds) -> Seconds:
    """Whole seconds may have their milliseconds or microseconds in a column of their own."""
    if column.heading.role == "fraction" or any(value != value.to_integral() for value in seconds if value):
        return seconds
    for extra in table.columns("fraction"):
        parts = _counted(extra, None)
        if all(part is None or 0 <= part < 1 for part in parts):
            seconds = [s if s is None else s + (part or 0) for s, part in zip(seconds, parts, strict=True)]
    return seconds


def _restarts_daily(column: Column, seconds: Seconds, dates: Column) -> bool:
    """Whether a count of seconds runs from each day's midnight, rather than through the survey."""
    if re.search(r"of.?day|\bsod\b|midnight", column.heading.text, re.IGNORECASE):
        return True
    by_date: dict[str, list[Decimal]] = {}
    for date, value in zip(dates.cells, seconds, strict=True):
        if value is not None:
            by_date.setdefault(date, []).append(value)
    ordered = sorted(value for values in by_date.values() for value in values)
    if len(by_date) < 2 or ordered[0] < 0 or ordered[-1] > DAY:
        return False
    return ordered[-1] - ordered[0] > DAY / 2 and _falls_overnight(by_date, dates)


def _falls_overnight(by_date: dict[str, list[Decimal]], dates: Column) -> bool:
    days = dict(zip(dates.cells, day_numbers(dates)[0], strict=True))
    order = sorted(by_date, key=lambda date: days[date] or 0)
    first_days = [day for day in days.values() if day is not None]
    over_new_year = max(first_days) - min(first_days) > 183 and max(first_days) < 366
    return over_new_year or any(min(by_date[b]) < max(by_date[a]) for a, b in pairwise(order))


def _on_days(column: Column, seconds: Seconds, dates: Column | None, shots: Array) -> Moments:
    clock: Clock = "day"
    if dates is not None and any(dates.cells):
        days, clock = day_numbers(dates)
        for row, (day, value) in enumerate(zip(days, seconds, strict=True)):
            if day is None and value is not None:
                raise column.fault(row, "has no date, though other rows have one. Add it.")
        seconds = [s if s is None else s + (day or 0) * DAY for s, day in zip(seconds, days, strict=True)]
        if clock != "year":
            return Moments(seconds, clock)
    rough = np.array([np.nan if value is None else float(value) for value in seconds])
    unwrapped = across_new_year(rough) if clock == "year" else across_midnight(rough, shots)
    if unwrapped is None:
        raise InputError(
            f"{column.sheet.name}: the clock times span over 12 hours and are not in order of shot, so "
            "their days cannot be told. Add a column named date or day."
        )
    moves = np.nan_to_num(unwrapped - rough).round().astype(np.int64).tolist()
    return Moments([s if s is None else s + move for s, move in zip(seconds, moves, strict=True)], clock)
