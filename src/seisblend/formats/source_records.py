"""Write firings as the source records of SPS 2.1 or UKOOA P1/90.

Both formats end at whole seconds, which is too coarse to deblend. The fraction follows the time, as
contractors add it, so that every field of the standard keeps its columns.
"""

import re
import string
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.output import whole_file
from seisblend.formats.times_table import DAY, TimesTable

SUFFIXES = (".sps", ".p190")

_IDS = string.digits[1:] + string.ascii_uppercase
_MICROSECONDS = 10**6
_LONGEST = 365 * DAY  # neither format holds the year
_CURE = "Write a .csv file instead"


def write_source_records(path: Path, table: TimesTable, *, vibroseis: bool = False) -> None:
    """One S record for each shot, in the format that the suffix names. Its number is the point number."""
    if len(np.unique(np.stack([table.shot, table.line_numbers()]), axis=1).T) < len(table):
        raise InputError(f"{path}: shots of one line share a number, which names their point. {_CURE}.")
    if table.amplitude is not None and (table.amplitude != 1).any():
        raise InputError(f"{path}: source records cannot hold the shots' amplitudes. {_CURE}.")
    lines = _sps(path, table, vibroseis) if path.suffix.lower() == ".sps" else _p190(path, table)
    with whole_file(path) as scratch, scratch.open("w", encoding="ascii", errors="replace") as file:
        file.writelines(f"{line:<80}\n" for line in lines)


def _sps(path: Path, table: TimesTable, vibroseis: bool) -> Iterator[str]:
    headers = [
        ("H00 SPS format version num.", "SPS 2.1"),
        ("H01 Description of survey area", "Firing schedule written by seisblend"),
        ("H08 Coordinate location", "Centre of source"),
        ("H10 Clock time w.r.t. GMT", _clock(table)),
        ("H18 Projection type", _projection(table)),
        ("H20 Description of grid units", "Metres"),
        ("H201Factor to metre", "1.00000000"),
    ]
    yield from (f"{name:<32}{value};" for name, value in headers)
    yield "H26 Columns 81-87 hold the fraction of a second that follows the time."
    labels = np.zeros(len(table)) if table.source is None else table.source
    columns = (
        _cells(path, "line", table.line_numbers() if table.line is not None else np.ones(len(table)), 10, 2),
        _cells(path, "shot", table.shot, 10, 2),
        _ids(path, labels, "sources"),
        _cells(path, "x", _or_blank(table.x, table), 9, 1),
        _cells(path, "y", _or_blank(table.y, table), 10, 1),
        _moments(path, table),
    )
    kind = "V" if vibroseis else "A"  # the point codes of a vibrator and an air gun
    for line, point, source, x, y, moment in zip(*columns, strict=True):
        yield f"S{line}{point}  1{kind}{source}{'':20}{x}{y}{'':6}{moment}"


def _p190(path: Path, table: TimesTable) -> Iterator[str]:
    headers = [
        ("H0100SURVEY AREA", "FIRING SCHEDULE WRITTEN BY SEISBLEND"),
        ("H0202TAPE VERSION", "UKOOA P1/90"),
        ("H0800SHOTPOINT POSITION", "CENTRE OF SOURCE"),
        ("H1000CLOCK TIME", _clock(table)),
        ("H1800PROJECTION TYPE", _projection(table)),
        ("H2000GRID UNITS", f"1{'METRES':<24}{1:15.12f}"),
        ("H2002ANGULAR UNITS", "1DEGREES"),
    ]
    yield from (f"{name:<32}{value}" for name, value in headers)
    yield "H2600COLUMNS 80-86 HOLD THE FRACTION OF A SECOND THAT FOLLOWS THE TIME."
    labels = np.full(len(table), "1") if table.source is None else table.source
    vessels, _, sources = np.char.rpartition(labels, "-").T
    lines = np.full(len(table), "1") if table.line is None else table.line
    if not all(re.fullmatch(r"[ -~]{0,12}", name) for name in set(lines.tolist())):
        lines = table.line_numbers().astype(str)
    degrees = np.full(len(table), np.nan) if table.degrees is None else table.degrees
    columns = (
        lines.tolist(),
        _ids(path, vessels, "vessels"),
        _ids(path, sources, "sources"),
        _cells(path, "shot", table.shot, 6, 0),
        [
            _angle(place.imag, 2, "NS") + _angle(place.real, 3, "EW") if place == place else ""
            for place in degrees
        ],
        _cells(path, "x", _or_blank(table.x, table), 9, 1),
        _cells(path, "y", _or_blank(table.y, table), 9, 1),
        _moments(path, table),
    )
    for line, vessel, source, point, angles, x, y, moment in zip(*columns, strict=True):
        yield f"S{line:<12}   {vessel}{source} {point}{angles:<21}{x}{y}{'':6}{moment}"


def _or_blank(values: Array | None, table: TimesTable) -> Array:
    return np.full(len(table), np.nan) if values is None else values


def _cells(path: Path, name: str, values: Array, width: int, decimals: int) -> list[str]:
    """As Fortran's F format writes them, and blank for NaN."""
    cells = [f"{value:{width}.{decimals}f}" if value == value else " " * width for value in values.tolist()]
    if len(longest := max(cells, key=len)) > width:
        raise InputError(f"{path}: {name} {longest} does not fit the format's {width} columns. {_CURE}.")
    return cells


def _ids(path: Path, labels: Array, what: str) -> list[str]:
    """One character for each label: itself if all are that short, else its place among them."""
    names = sorted(set(labels.astype(str).tolist()), key=lambda name: (len(name), name))
    if len(names) > len(_IDS):
        raise InputError(f"{path}: the format tells {len(_IDS)} {what} apart, not {len(names)}. {_CURE}.")
    ids = dict(zip(names, names if set(names) <= set(_IDS) else _IDS, strict=False))
    return [ids[label] for label in labels.astype(str).tolist()]


def _moments(path: Path, table: TimesTable) -> list[str]:
    """The day of the year, hhmmss and the fraction; blank for a shot that was not fired."""
    fired = ~np.isnan(table.time)
    if np.ptp(table.time[fired]) >= _LONGEST:
        raise InputError(
            f"{path}: the shots span {np.ptp(table.time[fired]) / DAY:.0f} days, and the format holds no "
            f"year. {_CURE}, or plan the survey in parts."
        )
    # A clock with no date is put into a year of 365 days that follows another, as readers take it.
    epoch = table.epoch if table.dated else table.epoch % _LONGEST
    ticks = np.round(np.nan_to_num(table.time) * _MICROSECONDS).astype(np.int64) + epoch * _MICROSECONDS
    days, ticks = np.divmod(ticks, DAY * _MICROSECONDS)
    if table.dated:
        dates = days.astype("M8[D]")
        days = (dates - dates.astype("M8[Y]")).astype(np.int64)
    else:
        days %= 366 if table.clock == "year" and (days == 365).any() else 365
    seconds, fractions = np.divmod(ticks, _MICROSECONDS)
    return [
        f"{day + 1:3d}{second // 3600:02d}{second // 60 % 60:02d}{second % 60:02d}.{fraction:06d}" * known
        for day, second, fraction, known in zip(
            days.tolist(), seconds.tolist(), fractions.tolist(), fired.tolist(), strict=True
        )
    ]


def _angle(degrees: float, width: int, sides: str) -> str:
    """Degrees, minutes, seconds to two decimals, and the side."""
    minutes, hundredths = divmod(round(abs(degrees) * 360_000), 6000)
    return f"{minutes // 60:0{width}d}{minutes % 60:02d}{hundredths / 100:05.2f}{sides[int(degrees < 0)]}"


def _clock(table: TimesTable) -> str:
    if table.basis is None:
        return "N/A"
    return "GPS" if table.basis.scale == "GPS" else f"GMT {table.basis.ahead / 3600:+g}"


def _projection(table: TimesTable) -> str:
    named = re.fullmatch(r"EPSG:\d+", table.projection or "")
    return named[0] if named else "N/A"
