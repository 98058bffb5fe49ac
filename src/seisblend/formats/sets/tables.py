"""One table of shots from several files, such as a day's each."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.sets.wildcards import spoken
from seisblend.formats.times_table import DAY, TimesTable, name_shots
from seisblend.formats.wrapping import across_midnight, across_new_year

_NAMING = ("source", "line", "repeat")  # with the number, these columns say which shot a row is
_NAVIGATED = ("x", "y", "degrees", "depth", "code", "point", "line")
_BLANKS = {"f": np.nan, "c": complex(np.nan, np.nan), "U": ""}
_SHARED = {"clock": "clock", "basis": "time scale", "projection": "map"}
# By how much two files may differ on a shot, in seconds and metres: they round differently.
_SLACK = {"time": 1e-4, "x": 0.51, "y": 0.51, "depth": 0.051, "amplitude": 1e-6, "inline": 0, "crossline": 0}


def joined_times(tables: Sequence[TimesTable]) -> TimesTable:
    """The rows of all, the earliest file's first. A shot that two files list alike counts once."""
    if len(tables) == 1:
        return tables[0]
    shared = _shared(tables)
    epoch = min(table.epoch for table in tables)
    times = _unwrapped(tables, np.concatenate([table.time + (table.epoch - epoch) for table in tables]))
    file = np.repeat(np.arange(len(tables)), [len(table) for table in tables])
    begins = np.array([np.nanmin(times[file == k]) for k in range(len(tables))])
    order = np.argsort(begins[file], kind="stable")
    columns = {name: values[order] for name, values in (_columns(tables) | {"time": times}).items()}
    kept = _without_copies(columns, [tables[k].origin for k in file[order]], file[order], epoch)
    merged: dict[str, Any] = shared | {name: values[kept] for name, values in columns.items()}
    return replace(
        tables[0],
        **merged,
        epoch=epoch,
        resolution=max(table.resolution for table in tables),
        origin=spoken([table.origin for table in tables]),
    )


def with_navigation(table: TimesTable, navigation: TimesTable) -> TimesTable:
    """`table`, with what `navigation` says of where its shots were fired. Its times are not used."""
    by_line = table.line is not None and navigation.line is not None
    by_record = table.point is None and table.numbering != "point" and navigation.numbering == "record"

    def names(one: TimesTable) -> list[tuple]:
        numbers = one.shot if by_record or one.point is None else one.point
        lines = map(plain_label, one.line.tolist()) if by_line and one.line is not None else [""] * len(one)
        return list(zip(numbers.tolist(), lines, strict=True))

    listed = names(navigation)
    row, counts = {name: k for k, name in enumerate(listed)}, Counter(listed)
    if lost := [f"{name[0]:.15g}" for name in names(table) if counts[name] != 1]:
        raise InputError(
            f"{navigation.origin} does not list {name_shots(lost)} of {table.origin} exactly once. Give the "
            "navigation of every shot, and give the table the columns point and line if it needs them."
        )
    rows = [row[name] for name in names(table)]
    new = {name: getattr(navigation, name) for name in _NAVIGATED}
    taken: dict[str, Any] = dict.fromkeys(("x", "y", "degrees"))
    taken |= {name: values[rows] for name, values in new.items() if values is not None}
    return replace(table, **taken, projection=navigation.projection)


def plain_label(label: str) -> str:
    """Names are the same whatever their case, and numbers however they are spelt."""
    number = re.fullmatch(r"([-+]?\d{1,18})(?:[.,](\d{0,6}?)0*)?", label.strip(), re.ASCII)
    return str(int(number[1])) + f".{number[2]}" * bool(number[2]) if number else label.strip().casefold()


def _shared(tables: Sequence[TimesTable]) -> dict[str, Any]:
    """What the files must say alike, as far as they say it."""
    if bare := next((table for table in tables if not table.numbered), None):
        raise InputError(
            f"{bare.origin} has no shot numbers, so it cannot be joined to other files. Give it alone, or "
            "add a column named shot."
        )
    numberings = {table.numbering: table.origin for table in tables}
    if {"record", "point"} <= numberings.keys():
        raise InputError(
            f"{numberings['record']} lists field records and {numberings['point']} shot points. Give files "
            "of one kind; SPS needs a relation file beside each or none."
        )
    shared = {}
    for name, meaning in _SHARED.items():
        stated = {getattr(table, name): table.origin for table in tables if getattr(table, name)}
        if len(stated) > 1:
            (a, one), (b, other), *_ = stated.items()
            raise InputError(
                f"{one} and {other} differ in their {meaning} ({a}, and {b}), so their shots cannot be "
                "joined. Give files of one kind."
            )
        shared[name] = next(iter(stated), None)
    return shared


def _unwrapped(tables: Sequence[TimesTable], times: Array) -> Array:
    """A later file may begin after New Year, or after midnight."""
    if tables[0].clock == "year":
        return across_new_year(times)
    if tables[0].clock != "day":
        return times
    if (unwrapped := across_midnight(times % DAY, np.concatenate([t.shot for t in tables]))) is None:
        raise InputError(
            f"{tables[0].origin} and the other shot files give times of day but no day, and the shot numbers "
            "do not show it. Add a column named date."
        )
    return unwrapped


def _columns(tables: Sequence[TimesTable]) -> dict[str, Array]:
    """Every column that any file has; blank in the rows of the others."""
    columns = {}
    for name in (field.name for field in fields(TimesTable)):
        having = [table for table in tables if isinstance(getattr(table, name), np.ndarray)]
        if not having:
            continue
        blank = {"amplitude": 1.0, "repeat": 1}.get(name, _BLANKS.get(getattr(having[0], name).dtype.kind))
        if (lacking := [t for t in tables if t not in having]) and (blank is None or name in _NAMING[:2]):
            raise InputError(
                f"{having[0].origin} gives each shot's {name} and {lacking[0].origin} does not. Give the "
                "shot files the same columns."
            )
        columns[name] = np.concatenate(
            [getattr(table, name) if table in having else np.full(len(table), blank) for table in tables]
        )
    return columns


def _without_copies(columns: dict[str, Array], origins: list[str], file: Array, epoch: int) -> Array:
    """The rows that no earlier file has. A blank in such a row is filled from its copy."""
    labels = [map(plain_label, columns[name].astype(str).tolist()) for name in _NAMING if name in columns]
    listed: dict[tuple, list[int]] = {}
    kept = []
    for row, key in enumerate(zip(columns["shot"].tolist(), *labels, strict=True)):
        rows = listed.setdefault(key, [])
        if earlier := [other for other in rows if file[other] != file[row]]:
            first = min(earlier, key=lambda other: abs(columns["time"][other] - columns["time"][row]))
            _merge(columns, first, row, origins, epoch)
        else:
            rows.append(row)
            kept.append(row)
    return np.array(kept)


def _merge(columns: dict[str, Array], first: int, copy: int, origins: list[str], epoch: int) -> None:
    for name in (name for name in _SLACK if name in columns):
        values, zero = columns[name], epoch * (name == "time")
        if abs(values[first] - values[copy]) > _SLACK[name]:
            line = f" of line {plain_label(columns['line'][first])}" if "line" in columns else ""
            raise InputError(
                f"{origins[first]} and {origins[copy]} disagree on shot {columns['shot'][first]}{line}: its "
                f"{name} is {zero + values[first]:.15g} in the one and {zero + values[copy]:.15g} in the "
                "other. Remove the wrong row or, if these are two shots, tell them apart by a column named "
                "line, source or repeat."
            )
        if np.isnan(values[first]):
            values[first] = values[copy]
