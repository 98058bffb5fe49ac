"""Each row's firing time, exactly, from the one or more columns that hold it."""

import re
from dataclasses import dataclass, field
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.tables.columns import Column, Table
from seisblend.formats.tables.dates import day_number, day_numbers, in_usual_form, is_stamp, split_stamps
from seisblend.formats.tables.headings import UNITS, Heading, is_day_of_year, part_role
from seisblend.formats.tables.numerals import is_blank, numbers
from seisblend.formats.tables.unused import name_unused
from seisblend.formats.time_basis import GPS, UTC, Basis
from seisblend.formats.times_table import DAY, Clock
from seisblend.formats.wrapping import across_midnight, across_new_year, guessed_new_year

Seconds = list[Decimal | None]  # None: not fired

_LATEST = 10**12
_WHOLE = re.compile(r"\.0*$")  # how a table of floats writes a whole number
_WITH_UNIT = re.compile(r"(.*\d)\s*([^\W\d]+)")
_GRAINS = [Decimal(10) ** -digits for digits in (0, 3, 6, 9)]  # seconds
_WEEK, _NO_LEAP_YEAR = 7 * DAY, 2001


class Moments(NamedTuple):
    seconds: Seconds
    clock: Clock
    new_year: float | None = None  # from when on times rest on the guess that the old year had 365 days


@dataclass
class _Parts:
    """The table's columns, and which of them have gone into the time."""

    table: Table
    used: set[Heading] = field(default_factory=set)

    def take(self, *columns: Column | None) -> None:
        self.used |= {column.heading for column in columns if column}


def read_moments(table: Table, shots: Array, unit: Decimal | None) -> Moments:
    """The firing times. `unit` overrides what the headings say."""
    parts = _Parts(table)
    columns = _time_columns(parts)
    first = _moments(parts, columns[0], shots, unit)
    for column in (
        column for column in columns[1:] if column.heading not in parts.used - {columns[0].heading}
    ):
        pairs = zip(first.seconds, _moments(parts, column, shots, unit).seconds, strict=True)
        steps = [a - b for a, b in pairs if a is not None and b is not None]
        if steps and max(steps) - min(steps) > Decimal("1e-6"):
            raise InputError(
                f"{table.sheet.name}: both {columns[0].heading.text!r} and {column.heading.text!r} may be "
                "the firing time, and they differ. Choose one with --time-column."
            )
    for row, value in enumerate(first.seconds):
        if value is not None and abs(value) > _LATEST:
            raise columns[0].fault(row, "is too large for seconds. Give its unit with --time-unit.")
    name_unused(table, parts.used, columns[0], first.seconds, first.clock)
    return first


def time_basis(table: Table) -> Basis | None:
    """The time scale that the headings or the stamps name. Stamps with a zone are read as UTC."""
    column = _time_columns(_Parts(table))[0]
    name, first = column.heading.text.lower(), next((cell for cell in column.cells if not is_blank(cell)), "")
    if "gps" in name or re.search(r"\b[st]ow\b", name):
        return GPS if "utc" not in name else UTC
    zoned = is_stamp(first) and re.search(
        r":[\d.,]+\s*(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)$|\dZ$", first[:80], re.IGNORECASE
    )
    return UTC if zoned or re.search("utc|gmt|unix|posix", name) else None


def _time_columns(parts: _Parts) -> list[Column]:
    """Those named for the time; hours, minutes and seconds, put together; a dated clock; or a bare unit."""
    table = parts.table
    named, date = table.columns("time"), table.column("date")
    hour, minute, second = (
        table.column(role)
        or next((c for c in named if c.heading.unit and part_role(c.heading.unit) == role), None)
        for role in ("hour", "minute", "second")
    )
    if hour and not minute and re.search("hhmm|hrmn", hour.heading.text, re.IGNORECASE):
        minute = hour._replace(cells=[cell[-2:] for cell in hour.cells])
        hour = hour._replace(cells=[cell[:-2].rstrip(":") or "0" for cell in hour.cells])
    elif second and named and all(re.fullmatch(r"\d\d?:\d\d|", cell) for cell in named[0].cells):
        hour, minute = (
            named[0]._replace(cells=[c.partition(":")[k] for c in named[0].cells]) for k in (0, 2)
        )
    if hour and minute and not second and named and all(map(_is_second, named[0].cells)):
        second = named[0]
    if (
        hour
        and minute
        and second
        and (not named or named[0].heading in (hour.heading, minute.heading, second.heading))
    ):
        parts.take(hour, minute)
        rows = zip(hour.cells, minute.cells, second.cells, strict=True)
        cells = ["" if is_blank(s) else f"{_WHOLE.sub('', h)}:{_WHOLE.sub('', m)}:{s}" for h, m, s in rows]
        return [second._replace(cells=cells)]
    if named:
        return named
    if date and (not second or any(map(is_stamp, date.cells))):
        if not any(map(is_stamp, date.cells)):
            raise InputError(
                f"{table.sheet.name} has dates but no times. Name their column with --time-column."
            )
        return [date]
    return table.columns("second") or table.columns("fraction")


def _is_second(cell: str) -> bool:
    return is_blank(cell) or bool(re.fullmatch(r"([0-5]?\d|60)([.,]\d*)?", cell))


def _moments(parts: _Parts, column: Column, shots: Array, unit: Decimal | None) -> Moments:
    parts.take(column)
    table = parts.table
    beside = column.heading.role != "date" and bool(table.column("date") or table.column("day"))
    column = in_usual_form(column, beside)
    if 2 * sum(map(is_stamp, column.cells)) > sum(not is_blank(cell) for cell in column.cells):
        if half := table.column("half"):
            pairs = zip(column.cells, half.cells, strict=True)
            column = column._replace(cells=[cell if is_blank(cell) else f"{cell} {h}" for cell, h in pairs])
        own_dates, seconds = split_stamps(column)
        seconds = _with_fractions(parts, column, seconds)
        return _on_days(column, seconds, _dates(parts, own_dates, beside), shots)
    seconds = _with_fractions(parts, column, _counted(column, unit))
    week = table.column("week")
    of_gps = week and re.search(
        r"gps|of.?week|\b[st]ow\b", f"{week.heading.text} {column.heading.text}".lower()
    )
    if week and of_gps and all(s is None or 0 <= s <= _WEEK for s in seconds):
        parts.take(week)
        weeks = numbers(week, whole=True)
        first = min(filter(None, weeks), default=0)
        rows = zip(seconds, weeks, strict=True)
        return Moments([s if s is None or w is None else s + (w - first) * _WEEK for s, w in rows], "seconds")
    dates = _dates(parts, None, beside)
    if dates and _restarts_daily(column, seconds, dates, shots):
        return _on_days(column, seconds, dates, shots)
    return Moments(seconds, "seconds")


def _dates(parts: _Parts, own: Column | None, beside: bool) -> Column | None:
    """Each row's date or day of the year: from its stamp, or from the columns `beside` it."""
    date, year, month, day = (parts.table.column(role) for role in ("date", "year", "month", "day"))
    dates = own if own and any(own.cells) else (date or day) if beside else None
    if dates is None:
        return None
    parts.take(dates)
    if not all(is_blank(cell) or re.fullmatch(r"\d{1,3}(\.0*)?", cell) for cell in dates.cells):
        return dates
    days = [_WHOLE.sub("", cell) for cell in dates.cells]
    month = None if is_day_of_year(dates.heading) or dates is own else month
    parts.take(year, month)
    if month:
        days = [
            d if is_blank(d) else f"{_WHOLE.sub('', m)}-{d}" for m, d in zip(month.cells, days, strict=True)
        ]
    if year:
        days = [d if is_blank(d) else f"{_full_year(y)}-{d}" for y, d in zip(year.cells, days, strict=True)]
    elif month:
        usual = _NO_LEAP_YEAR - any(
            day_number(f"2000-{d}", True) == day_number("2000-2-29", True) for d in set(days)
        )
        new_year = day_number(f"{usual}-1-1", True) or 0
        days = [str(n - new_year + 1) if (n := day_number(f"{usual}-{d}", True)) else d for d in days]
    return dates._replace(cells=days)


def _full_year(cell: str) -> str:
    cell = _WHOLE.sub("", cell)
    return cell if len(cell) > 2 else ("20" if cell.zfill(2) < "70" else "19") + cell.zfill(2)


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


def _with_fractions(parts: _Parts, column: Column, seconds: Seconds) -> Seconds:
    """Milliseconds and microseconds may have columns of their own, which go on from the time or repeat it."""
    if column.heading.role == "fraction":
        return seconds
    extras = parts.table.where(
        lambda name: (
            name != column.heading
            and (name.role == "fraction" or (name.role == "time" and (name.unit or 1) < 1))
        )
    )
    for extra in sorted(extras, key=lambda extra: -(extra.heading.unit or 1)):
        try:
            rests = _counted(extra, None)
        except InputError:
            continue  # it is named as unused
        pairs = [
            (s, rest) for s, rest in zip(seconds, rests, strict=True) if s is not None and rest is not None
        ]
        grain = next((g for g in _GRAINS if all(s % g == 0 for s, _ in pairs)), _GRAINS[-1])
        if all(0 <= rest < grain for _, rest in pairs):
            seconds = [s if s is None else s + (rest or 0) for s, rest in zip(seconds, rests, strict=True)]
        elif grain < 1 and all(0 <= rest < 1 and abs(s % 1 - rest) < _GRAINS[1] for s, rest in pairs):
            if (extra.heading.unit or 1) < grain:
                seconds = [
                    s if s is None or r is None else s // 1 + r for s, r in zip(seconds, rests, strict=True)
                ]
        else:
            continue
        parts.take(extra)
    return seconds


def _restarts_daily(column: Column, seconds: Seconds, dates: Column, shots: Array) -> bool:
    """Whether a count of seconds runs from each day's midnight, rather than through the survey."""
    if re.search(r"of.?day|\bsod\b|midnight", column.heading.text, re.IGNORECASE):
        return True
    fired = [row for row in np.argsort(shots, kind="stable").tolist() if seconds[row] is not None]
    counts = np.array([float(seconds[row] or 0) for row in fired])
    if len({dates.cells[row] for row in fired}) < 2 or counts.min() < 0 or counts.max() > DAY:
        return False
    numbered, clock = day_numbers(dates)
    days = np.array([numbered[row] or 0 for row in fired], float)
    days = across_new_year(days * DAY) / DAY if clock == "year" else days
    if (np.diff(counts) >= 0).all() and (np.diff(days) < 0).any():  # the dates are not those of the shots
        return False
    by_day = np.lexsort((counts, days))
    if (np.diff(counts[by_day]) < 0).any() or np.ptp(days) > 1:  # which a running count cannot do in a day
        return True
    warn(
        f"{column.sheet.name}: {column.heading.text!r} is taken to count on through both days of "
        f"{dates.heading.text!r}. If it starts again at midnight, head it 'seconds of day'."
    )
    return False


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
    seconds = [s if s is None else s + move for s, move in zip(seconds, moves, strict=True)]
    return Moments(seconds, clock, guessed_new_year(rough) if clock == "year" else None)
