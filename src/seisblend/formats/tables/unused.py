"""The columns that look like a part of the firing time, and that have not gone into it."""

import re
from contextlib import suppress
from decimal import Decimal

from seisblend.errors import InputError, warn
from seisblend.formats.tables.columns import Column, Table
from seisblend.formats.tables.headings import Heading
from seisblend.formats.tables.numerals import is_blank, numbers
from seisblend.formats.times_table import DAY, Clock

_PARTS = ("", "date", "day", "week", "hour", "minute", "fraction")  # roles of what may be a part
_DAY_WORD = re.compile(r"day|date|jul|doy|week|year|month", re.IGNORECASE)
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{1,4}")
_CLOCK_WORD = re.compile(r"hour|minute|sec|milli|micro|nano|frac|tick", re.IGNORECASE)
_CORRECTION = re.compile(r"(time|clock|utc|gmt|gps).?(corr|offset|shift|zone)|^tz$", re.IGNORECASE)


def name_unused(
    table: Table, used: set[Heading], column: Column, seconds: list[Decimal | None], clock: Clock
) -> None:
    """Warn of each column that looks like a part that the times lack."""
    fired = [value for value in seconds if value is not None]
    if not fired:
        return
    coarse = all(value % 1 == 0 for value in fired)
    undated = clock == "day" or (clock == "seconds" and 0 <= min(fired) <= max(fired) <= DAY)
    in_a_minute = clock == "seconds" and 0 <= min(fired) <= max(fired) < 61

    def is_missed(other: Column) -> bool:
        name, values = other.heading, {cell for cell in other.cells if not is_blank(cell)}
        if not name.role and _CORRECTION.search(name.text):
            return any(re.search("[1-9]", value) for value in values)
        if name.role == "fraction" or (coarse and not name.role and (name.unit or 1) < 1):
            return any(re.search("[1-9]", value) for value in values) and not _repeats(other, seconds)
        if len(values) < 2:
            return False
        if name.role in ("hour", "minute") or (not name.role and _CLOCK_WORD.search(name.text)):
            return in_a_minute or (coarse and not name.role)
        is_day = (
            name.role in ("day", "date", "week")
            or _DAY_WORD.search(name.text)
            or all(map(_DATE.fullmatch, values))
        )
        return undated and bool(is_day)

    for other in table.where(lambda name: name.role in _PARTS and name not in used):
        if is_missed(other):
            warn(
                f"{other.sheet.name}: {other.heading.text!r} looks like a part of the firing time, and is "
                f"not used. If it is one, work it into {column.heading.text!r}, or head it date, day, hour, "
                "minute, ms or us."
            )


def _repeats(column: Column, seconds: list[Decimal | None]) -> bool:
    """Whether it holds the same times again, in its own unit."""
    with suppress(InputError):
        pairs = zip(seconds, numbers(column, whole=True), strict=True)
        steps = [a - b * (column.heading.unit or 1) for a, b in pairs if a is not None and b is not None]
        return len(steps) > 1 and max(steps) - min(steps) <= Decimal("1e-3") < max(
            filter(None, seconds), default=0
        )
    return False
