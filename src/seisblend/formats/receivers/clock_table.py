"""A table of the nodes' clock errors, as people save it."""

import datetime
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.errors import InputError
from seisblend.formats.sets.tables import plain_label
from seisblend.formats.tables.columns import Column
from seisblend.formats.tables.headings import UNITS, heading, join_words
from seisblend.formats.tables.numerals import is_blank, numbers
from seisblend.formats.tables.sheets import SPACES, Sheet, read_sheets

_OWNER = "(receiver|rec|rcv|node)?"
_ROLES = {
    "station": f"{_OWNER}(station|point|sta)(number|no|id)?|receiver|node",
    "line": f"{_OWNER}line(number|no|id)?",
    "channel": "(channel|chan)(number|no)?",
    "time": "(sync)?(time|date|datetime|elapsed)(utc)?",
    "error": "(clock)?(error|drift|skew|offset|gain)",
}
_DATE = re.compile(r"\d-\d|[:/]")
_SPREADSHEET_DAYS = 36526, 55153  # the years 2000 to 2050
_LATEST_HEADING = 300  # rows
_LARGEST_ERROR = 3600.0  # seconds


class ClockReading(NamedTuple):
    """One row: how far a node's clock was ahead."""

    place: str  # for messages
    names: dict[str, str]  # its station, line or channel, as `plain_label` spells them
    ahead: float  # seconds
    time: float | None  # seconds after the node's record began; None: when it ended
    dated: bool  # the time counts from 1970 instead


def read_clock_table(path: Path) -> list[ClockReading]:
    """Delimited text or an .xlsx workbook, with the columns station and error, and perhaps line and time."""
    if not path.exists():
        raise InputError(f"{path} does not exist. Give --clock-drift a table of clock errors, or auto.")
    columns = next(filter(None, map(_columns, read_sheets(path))), None)
    if columns is None or not (errors := columns["error"]).cells:
        raise InputError(f"{path} needs a row for each node, under the headings station and error (ms or s).")
    ahead, times = _seconds(errors), _times(columns.get("time"), len(errors.cells))
    for row in np.flatnonzero(~(np.abs(ahead) <= _LARGEST_ERROR)).tolist():
        raise errors.fault(
            row, f"is no clock error. Give up to {_LARGEST_ERROR:g} s, with the unit in the heading."
        )
    naming = {role: column.cells for role, column in columns.items() if role not in ("time", "error")}
    return [
        ClockReading(
            errors.place(k), {role: plain_label(cells[k]) for role, cells in naming.items()}, error, *time
        )
        for k, (error, time) in enumerate(zip(ahead, times, strict=True))
    ]


def _columns(sheet: Sheet) -> dict[str, Column] | None:
    for k, row in enumerate(sheet.rows[:_LATEST_HEADING]):
        cells = [row.cells[0].lstrip("#%!/ "), *row.cells[1:]]
        cells = join_words([cell for cell in cells if cell][:100]) if sheet.delimiter == SPACES else cells
        places = {_role(text): column for column, text in reversed(list(enumerate(cells))) if _role(text)}
        if "error" in places and places.keys() & {"station", "channel"}:
            rows = [row for row in sheet.rows[k + 1 :] if not row.cells[0].startswith("#")]
            for long in (row for row in rows if any(row.cells[len(cells) :])):
                raise InputError(
                    f"{sheet.name}, line {long.line} has {len(long.cells)} cells under {len(cells)} "
                    "headings. Give it one for each; a decimal comma needs quotes or semicolons."
                )
            rows = [row for row in rows if not is_blank(row.cell(places["error"]))]  # not measured
            lines = [row.line for row in rows]
            return {
                role: Column(heading(cells[column]), [row.cell(column) for row in rows], lines, sheet)
                for role, column in places.items()
            }
    return None


def _role(text: str) -> str:
    words = re.findall(r"[^\W_]+", re.sub(r"[(\[{].*", "", text[:200]).lower())
    name = "".join(word for word in words if word not in UNITS and word != "in")
    return next((role for role, pattern in _ROLES.items() if re.fullmatch(pattern, name)), "")


def _seconds(column: Column) -> list[float]:
    if column.heading.odd_unit:
        raise InputError(
            f"{column.sheet.name}: {column.heading.text!r} has no unit of time. Give s, ms or us."
        )
    return [
        np.nan if value is None else float(value * (column.heading.unit or 1)) for value in numbers(column)
    ]


def _times(column: Column | None, n_rows: int) -> list[tuple[float | None, bool]]:
    if column is None:
        return [(None, False)] * n_rows
    if not any(map(_DATE.search, column.cells)):
        counts, (low, high) = _seconds(column), _SPREADSHEET_DAYS
        if not column.heading.unit and low < np.fmin.reduce(counts) <= np.fmax.reduce(counts) < high:
            raise column.fault(0, "may be a spreadsheet's date. Write dates out, or head seconds time (s).")
        return [(None if np.isnan(seconds) else seconds, False) for seconds in counts]
    times: list[tuple[float | None, bool]] = []
    for row, cell in enumerate(column.cells):
        try:
            moment = None if is_blank(cell) else datetime.datetime.fromisoformat(cell)
        except ValueError:
            raise column.fault(row, "is not a date. Write it as 2024-05-29 06:00:00.") from None
        zoned = moment and moment.replace(tzinfo=moment.tzinfo or datetime.UTC)
        times.append((zoned.timestamp(), True) if zoned else (None, False))
    return times
