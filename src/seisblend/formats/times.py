"""Firing times from a table, SPS, P1/90 or P1/11, and the table that seisblend writes."""

import csv
import math
import re
from decimal import Decimal
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.inputs import PathLike
from seisblend.formats.maps import metres_in, named_datum
from seisblend.formats.navigation import is_navigation, read_navigation
from seisblend.formats.npy import is_array_file, read_arrays
from seisblend.formats.output import whole_file
from seisblend.formats.tables.columns import Column, Table, find_table
from seisblend.formats.tables.headings import numbering, unit_size
from seisblend.formats.tables.moments import read_moments, time_basis
from seisblend.formats.tables.numerals import numbers, whole_numbers
from seisblend.formats.tables.sheets import found_in, is_workbook
from seisblend.formats.times_table import OPTIONAL_COLUMNS, TimesTable

__all__ = ["TimesTable", "read_times", "write_times"]

# A table with no column named seisblend_format is version 1, so plain CSV readers see only data.
FORMAT_VERSION = 1
_EXACT_TO_NANOSECONDS = 2**22  # seconds, in a float64


def read_times(
    path: PathLike,
    *,
    unit: str | None = None,
    shot_column: str | int | None = None,
    time_column: str | int | None = None,
) -> TimesTable:
    """Read firing times from delimited text, an .xlsx workbook, SPS, P1/90, P1/11 or a NumPy file.

    Args:
        unit: Of a column of plain numbers: "s", "ms", "us", "ns", "min" or "h". Default: the unit in its
            heading, or seconds.
        shot_column, time_column: A heading, or a number counted from 1, where the usual names fail.
    """
    path = Path(path)
    chosen = {role: name for role, name in (("shot", shot_column), ("time", time_column)) if name is not None}
    size = None if unit is None else unit_size(unit)
    try:
        if is_array_file(path):
            times = _from_array(path, size)
        elif not is_workbook(path) and is_navigation(path):
            times = read_navigation(path)
        else:
            times = _from_table(found_in(path, lambda sheets: find_table(sheets, chosen)), size, str(path))
    except MemoryError:
        raise InputError(f"{path} does not fit in memory. Keep only the rows of this data.") from None
    if np.isnan(times.time).all():
        raise InputError(
            f"{path} lists {len(times)} shots, but their times are all blank or zero. Give a file with "
            "firing times, or leave it out to have them recovered from the data."
        )
    return times


def write_times(path: PathLike, table: TimesTable) -> None:
    """Write `table` as CSV, whole or not at all. `read_times` gives back every digit."""
    if np.isinf(table.time).any():
        raise InputError(f"{path}: a firing time is infinite. Use NaN for a shot that was not fired.")
    columns = {"shot": table.shot.tolist(), "time": [_digits(t, table.epoch) for t in table.time.tolist()]}
    for name in OPTIONAL_COLUMNS:
        if name not in ("point", "code") and (values := getattr(table, name)) is not None:
            columns[name] = [_cell(value) for value in values.tolist()]
    with whole_file(Path(path)) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def _digits(value: float, epoch: int = 0) -> str:
    if math.isnan(value):
        return ""
    exact = Decimal(repr(value)) + epoch
    return f"{exact:f}" if exact.adjusted() > -30 else repr(value)  # not a hundred zeros


def _cell(value: float | str) -> str:
    if not isinstance(value, str):
        return _digits(value)
    # A spreadsheet would run a label that begins like a formula.
    return f"'{value}" if re.match(r"[=+@\t\r]|-(?!\d+$)", value) else value


def _from_array(path: Path, unit: Decimal | None) -> TimesTable:
    """Times alone, as (shots,) or (inline, crossline)."""
    arrays = read_arrays(path)
    times = arrays.data if arrays.times is None else arrays.times
    if times.ndim not in (1, 2) or np.isinf(times).any():
        raise InputError(
            f"{path} holds an array of shape {times.shape}. Give finite firing times as (shots,) or (inline, "
            "crossline), with NaN for a shot that was not fired."
        )
    seconds = times.astype(np.float64).ravel() * float(unit or 1)
    cells = np.indices(times.shape) if times.ndim == 2 and min(times.shape) > 1 else None
    whole = not np.nan_to_num(seconds % 1).any()
    return TimesTable(
        np.arange(times.size) + 1,
        seconds,
        inline=None if cells is None else cells[0],
        crossline=None if cells is None else cells[1],
        resolution=float(whole),
        numbered=False,
        origin=str(path),
    )


def _from_table(table: Table, unit: Decimal | None, origin: str) -> TimesTable:
    version = table.column("version")
    if version and not set(version.cells) <= {"", str(FORMAT_VERSION)}:
        raise InputError(
            f"{origin} is in version {max(version.cells)} of the times format, and this seisblend reads "
            f"version {FORMAT_VERSION}. Upgrade seisblend."
        )
    shot_column = table.columns("shot")[0]
    shots = np.array(whole_numbers(shot_column), np.int64)
    seconds, clock, new_year = read_moments(table, shots, unit)
    fired = [value for value in seconds if value is not None]
    large = any(abs(value) >= _EXACT_TO_NANOSECONDS for value in fired)
    epoch = math.floor(min(fired)) if large else 0
    times = TimesTable(
        shots,
        np.array([math.nan if value is None else float(value - epoch) for value in seconds]),
        **_optional_columns(table),
        epoch=epoch,
        clock=clock,
        new_year=new_year and new_year - epoch,
        basis=time_basis(table),
        numbering=numbering(shot_column.heading),
        resolution=float(all(value == int(value) for value in fired)),
        numbered=table.numbered,
        origin=origin,
    )
    _refuse_duplicates(times, shot_column)
    return times


def _optional_columns(table: Table) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, kind in (*OPTIONAL_COLUMNS.items(), ("vessel", str), ("longitude", float), ("latitude", float)):
        column = table.column(name)
        if column is None or not any(column.cells):
            continue
        try:
            found[name] = _values(column, kind)
        except InputError as error:
            warn(f"{error} Until then, that column is left out.")
    east, north = found.pop("longitude", None), found.pop("latitude", None)
    if east is not None and north is not None and not (np.abs(north) > 90).any():
        found["degrees"] = east + 1j * north
        found["datum"] = named_datum(table.columns("longitude")[0].heading.text)
    if "x" in found:
        found["unit"] = metres_in(table.columns("x")[0].heading.text)
    if (vessel := found.pop("vessel", None)) is not None:
        both = "source" in found and len(set(vessel)) > 1
        found["source"] = vessel + "-" + found["source"] if both else found.get("source", vessel)
    return found


def _values(column: Column, kind: type) -> Array:
    if kind is str:
        return np.array([cell[:64] for cell in column.cells])
    if kind is np.int64:
        return np.array(whole_numbers(column))
    blank = 1.0 if column.heading.role == "amplitude" else math.nan
    unit = (metres_in(column.heading.text) or 1) if column.heading.role in ("x", "y", "depth") else 1
    return np.array([blank if value is None else float(value) * unit for value in numbers(column)])


def _refuse_duplicates(times: TimesTable, column: Column) -> None:
    parts = [
        part.tolist() for part in (times.shot, times.source, times.line, times.repeat) if part is not None
    ]
    seen: dict[tuple, int] = {}
    for row, key in enumerate(zip(*parts, strict=True)):
        if (first := seen.setdefault(key, row)) != row:
            a, b = (_digits(times.time[i].item(), times.epoch) for i in (first, row))
            raise InputError(
                f"{column.place(row)}: shot {key[0]} is listed twice ({a + ' s' if a else 'no time'} on line "
                f"{column.lines[first]}, and {b + ' s' if b else 'no time'}). Remove one row or, if it was "
                "fired twice, number its firings in a column named repeat."
            )
