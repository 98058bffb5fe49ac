"""Find each receiver of some files in a table of positions."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import AUXILIARY, DEAD, DUMMY, STATION_FIELDS, FieldSpec
from seisblend.formats.files import Files
from seisblend.formats.header_edits import get_points
from seisblend.formats.nodes.node_file import LINE, POINT, NodeFile
from seisblend.formats.positions import LENGTH, Units
from seisblend.formats.protocol import FileReader, Station
from seisblend.formats.receivers.overlay import Overlay
from seisblend.formats.receivers.table import ReceiverTable
from seisblend.formats.sets.tables import plain_label

_SAME_PLACE = 1.5  # metres; tables and headers round differently
_CHANNEL, _POSITION = ("channel",), ("receiver_x", "receiver_y")
_TRACES_TRIED = 64
_NAMED = 5  # receivers in a message
_NUMBER = re.compile(r"([-+]?\d{1,18})(?:[.,](\d{0,6}?)0*)?", re.ASCII)


class _Receiver(NamedTuple):
    key: tuple
    station: Station
    name: str
    live: bool
    point: complex  # as its header has it, in metres; 0 for none, and NaN for degrees


def receiver_fields(files: Files, table: ReceiverTable, receiver_bytes: str | None) -> tuple[FieldSpec, ...]:
    """The header fields by which the table finds a receiver: its channel, its station or its position."""
    if files.axes:
        raise InputError(f"{files.name} has no headers that name its receivers. Leave out --receiver-table.")
    if files.first.station(0) is not None:
        return "channel", LINE, POINT
    if receiver_bytes:
        return (*receiver_bytes.split(","),)
    some = np.unique(np.random.default_rng(0).integers(files.n_traces, size=_TRACES_TRIED))

    def found(keys: tuple[FieldSpec, ...]) -> list[bool]:
        finder = _Finder(table, keys)
        return [finder.row(one) is not None for one in _receivers(files, keys, some) if one.live] or [False]

    if "line" in table.names and all(found(STATION_FIELDS)):
        return STATION_FIELDS
    if any(found(_CHANNEL)):
        return _CHANNEL
    return next((keys for keys in (STATION_FIELDS, _POSITION) if any(found(keys))), _CHANNEL)


def with_positions(files: Files, table: ReceiverTable, receiver_bytes: str | None, traces: Array) -> Files:
    """The same files, with the table's positions in their headers.

    Args:
        traces: Rising. They include each receiver's first, and its first live one.
    """
    keys = receiver_fields(files, table, receiver_bytes)
    receivers, finder = _receivers(files, keys, traces), _Finder(table, keys)
    found = {receiver: finder.row(receiver) for receiver in receivers}
    matched = {receiver: row for receiver, row in found.items() if row is not None}
    _check_missing(files, table, [r for r in receivers if r.live and r not in matched], bool(matched))
    _warn_of_doubts(table, matched)
    rows = {receiver.key: row for receiver, row in matched.items()}
    names = [_station(table, row) for row in range(len(table.points))]
    overlay = Overlay(table.origin, keys, rows, table.points, table.elevations, table.geographic, names)
    return replace(files, overlay=overlay)


def _station(table: ReceiverTable, row: int) -> Station | None:
    cells = (table.names[role][row].strip() if role in table.names else "" for role in ("line", "point"))
    line, point = (_plain(cell) if _NUMBER.fullmatch(cell) else cell[:64] for cell in cells)
    return Station(line, point) if point else None


def check_own_positions(files: Files, needed: bool) -> None:
    """Node files that are given no table must all be on one map. `needed`: say so if some are on none."""
    channels = [(m, c) for m in files.members if isinstance(m, NodeFile) for c in m.channels if c.kind > 0]
    placed = {channel.geographic: member for member, channel in channels if not np.isnan(channel.point)}
    if len(placed) > 1:
        raise InputError(
            f"{placed[True].path} gives its position in degrees, and {placed[False].path} in metres. Give "
            "all positions with --receiver-table."
        )
    if needed and (lost := [str(c.station) for _, c in channels if np.isnan(c.point)]):
        warn(
            f"The files hold no position for {_listed(lost)}, so the output has no true offsets there. Give "
            "the positions with --receiver-table."
        )


def _receivers(files: Files, keys: tuple[FieldSpec, ...], traces: Array) -> list[_Receiver]:
    """File by file, as they may be on different maps until the table puts them on one."""
    found: dict[tuple, _Receiver] = {}
    for member, _, own in files.split(traces):
        for receiver in _receivers_of(member, keys, own):
            if receiver.key not in found or receiver.live > found[receiver.key].live:
                found[receiver.key] = receiver
    return list(found.values())


def _receivers_of(member: FileReader, keys: tuple[FieldSpec, ...], traces: Array) -> Iterator[_Receiver]:
    headers = member.read_headers(traces)
    columns = [member.values(headers, key) for key in keys]
    idle = np.isin(member.values(headers, "kind"), (*AUXILIARY, DEAD, DUMMY))
    points = get_points(headers, member, Units(), "receiver") * member.metres_a_unit()
    points[(member.values(headers, "coordinate_units") > LENGTH) & (points != 0)] = np.nan
    noun = "channel" if keys == _CHANNEL else "receiver"
    for row in np.lexsort(columns).tolist():
        key, station = tuple(values[row].item() for values in columns), member.station(int(traces[row]))
        name = str(station or f"{noun} {'/'.join(map(str, key))}")
        station = station or Station(*map(str, ("", *key) if len(key) == 1 else key[:4]))
        yield _Receiver(key, station, name, not idle[row], complex(points[row]))


class _Finder:
    """By serial number first, else by name or point; the line and the index choose among several."""

    def __init__(self, table: ReceiverTable, keys: tuple[FieldSpec, ...]) -> None:
        self.table, self.by_position = table, keys == _POSITION
        self.names = {role: list(map(_plain, cells)) for role, cells in table.names.items()}
        if "channel" in self.names and (keys == _CHANNEL or "point" not in self.names):
            self.names["point"] = self.names["channel"]
        self.rows: dict[tuple[str, str], list[int]] = defaultdict(list)
        for role in {"point", "serial"} & self.names.keys():
            for row in np.flatnonzero(~np.isnan(table.points)).tolist():
                if self.names[role][row]:
                    self.rows[role, self.names[role][row]].append(row)

    def row(self, receiver: _Receiver) -> int | None:
        if self.by_position:
            near = np.flatnonzero(np.abs(self.table.points - receiver.point) <= _SAME_PLACE)
            return int(near[np.abs(self.table.points[near] - receiver.point).argmin()]) if len(near) else None
        station = receiver.station
        line, point, turn, serial = map(_plain, station)
        rows = self.rows["point", point]
        if "line" in self.names and line:
            on_line = [row for row in rows if _same_line(self.names["line"][row], line)]
            rows = on_line if on_line or _NUMBER.fullmatch(line) else rows  # a network is no line
        dotted = [] if _NUMBER.fullmatch(line) else [".".join(station[:n]) for n in (3, 2)]
        by_serial = self.rows["serial", serial] if serial != "0" else []
        choices = [by_serial, *(self.rows["point", _plain(name)] for name in dotted), rows]
        # Without lines, a table may just as well list serial numbers as points.
        choices.insert(1, [] if "line" in self.names or serial == "0" else self.rows["point", serial])
        rows = next(filter(None, choices), [])
        for role, value in (("point", point), ("turn", turn)):
            rows = [row for row in rows if role in self.names and self.names[role][row] == value] or rows
        points = self.table.points
        if other := next((row for row in rows if points[row] != points[rows[0]]), None):
            file, _, line = self.table.places[rows[0]].rpartition(", ")
            earlier = line if self.table.places[other].startswith(f"{file}, ") else f"{line} of {file}"
            raise InputError(
                f"{self.table.places[other]}: {receiver.name} is listed twice, at {_spoken(points[other])} "
                f"and, on {earlier}, at {_spoken(points[rows[0]])}. "
                "Remove one row, or tell them apart by a column named line, index or serial."
            )
        return rows[0] if rows else None


def _check_missing(files: Files, table: ReceiverTable, missing: list[_Receiver], any_found: bool) -> None:
    # A receiver may keep its own position, if that is in metres as the table's are.
    lost = [r.name for r in missing if not any_found or table.geographic or not abs(r.point) > 0]
    if lost:
        listed = next(
            (table.names[role] for role in ("point", "serial", "channel") if role in table.names), []
        )
        hint = "" if any_found else f", only for {_listed(listed) or 'rows with no name'}"
        keyed = (
            "" if files.first.station(0) else ", or name the bytes that hold its number with --receiver-bytes"
        )
        raise InputError(
            f"{table.origin} has no position for {_listed(lost)}{hint}. Add a row for each{keyed}."
        )
    if missing:
        warn(
            f"{table.origin} has no position for {_listed([r.name for r in missing])}, so the one in the "
            "data is used. Add a row if that is wrong."
        )


def _warn_of_doubts(table: ReceiverTable, matched: dict[_Receiver, int]) -> None:
    moved = {r.name: abs(r.point - table.points[row]) for r, row in matched.items() if abs(r.point) > 0}
    if not table.geographic and (far := [name for name, by in moved.items() if by > _SAME_PLACE]):
        warn(
            f"{table.origin} puts {_listed(far)} up to {max(moved.values()):.1f} m from where the data do. "
            "The table's positions are used; leave it out to use the others."
        )
    sharing = defaultdict(set)
    for receiver, row in matched.items():
        sharing[row].add(receiver.name)
    if shared := next(((row, names) for row, names in sharing.items() if len(names) > 1), None):
        warn(
            f"{table.places[shared[0]]} gives one position to {_listed(sorted(shared[1]))}. If they lay "
            "apart, list each, with a column named line, index or serial."
        )


def _plain(name: str) -> str:
    return "" if name.strip() == "--" else plain_label(name)


def _same_line(listed: str, line: str) -> bool:
    """SPS may call line 12 "RL_012"."""
    digits = re.fullmatch(r"\D+([0-9]{1,18})\D*", listed)
    return listed == line or bool(digits and str(int(digits[1])) == line)


def _listed(names: list[str]) -> str:
    names = [name[:60] for name in dict.fromkeys(names) if name]
    return ", ".join(names[:_NAMED]) + f" and {len(names) - _NAMED} more" * (len(names) > _NAMED)


def _spoken(point: Array) -> str:
    return f"({point.real:.12g}, {point.imag:.12g})"
