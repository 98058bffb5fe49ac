"""A table of receiver positions, as people save it, or SPS receiver records."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.inputs import PathLike
from seisblend.formats.maps import metres_in
from seisblend.formats.navigation import is_navigation
from seisblend.formats.navigation.fixed_columns import read_receiver_records
from seisblend.formats.sets.wildcards import spoken
from seisblend.formats.tables.columns import Column
from seisblend.formats.tables.headings import Heading
from seisblend.formats.tables.numerals import is_blank, numbers
from seisblend.formats.tables.sheets import SPACES, Row, Sheet, found_in, is_workbook

_OWNER = "(receiver|rec|rcv|rcvr|rx|r|g|group|node|station|sta|stn|sensor|geophone)?"
_NUMBERED = "(number|num|no|nr|id|code|name)?"
_STATE = "(final|aslaid|surveyed|utm|local|grid|gps|pos|position|coord|coordinate)?"
# (role, pattern for the name without spaces); of two columns with one role, the earlier pattern wins.
_ROLES = [
    ("point", f"{_OWNER}(point|station|sta|stn|stake|rp){_NUMBERED}"),
    ("point", f"(receiver|rec|rcv|rcvr|rx|node|sensor|geophone|site|group){_NUMBERED}"),
    ("point", "name|id|code|number|no|nr"),
    ("line", f"{_OWNER}line{_NUMBERED}|rl"),
    ("line", f"(network|net){_NUMBERED}"),
    ("turn", f"{_OWNER}(point)?(index|idx)|(location|loc)(code|id)?"),
    ("serial", f"({_OWNER}|unit)(serial|sn){_NUMBERED}"),
    ("channel", f"(channel|chan|ch|trace|tracf){_NUMBERED}"),
    ("x", f"{_STATE}{_OWNER}{_STATE}(x|eastings?|east|e){_STATE}"),
    ("y", f"{_STATE}{_OWNER}{_STATE}(y|northings?|north|n){_STATE}"),
    ("longitude", f"{_STATE}{_OWNER}(longitude|long|lon|lng)"),
    ("latitude", f"{_STATE}{_OWNER}(latitude|lat)"),
    ("elevation", f"{_STATE}{_OWNER}(elevation|elev|z|height|altitude)"),
    ("depth", f"{_STATE}{_OWNER}(water)?depth"),
]
_NAMING = ("point", "line", "turn", "serial", "channel")
_UNIT = re.compile(
    r"(?<![a-z])(?:in )?(us ?(?:survey )?f(?:ee|oo)?t|ftus|f(?:ee|oo)?t|[ck]?m|met(?:er|re)s?|deg(?:rees?)?)$"
)
_PREFIXED = {"km": 1e3, "cm": 1e-2}
_COMMENT = re.compile(r"[#%!]|//")
_LATEST_HEADING = 300  # rows


@dataclass(frozen=True, eq=False)
class ReceiverTable:
    origin: str
    places: list[str]  # of each row, for messages
    names: dict[str, list[str]]  # those of point, line, turn, serial and channel that it has
    points: Array  # x + iy in metres, or longitude + i latitude; NaN where left blank
    elevations: Array  # metres; NaN where unknown
    geographic: bool = False


def joined_tables(tables: Sequence[ReceiverTable]) -> ReceiverTable:
    """The rows of all. A receiver that two of them put at two places is refused when it is looked up."""
    if len(tables) == 1:
        return tables[0]
    kinds = {table.geographic: table.origin for table in tables}
    if len(kinds) > 1:
        raise InputError(f"{kinds[True]} is in degrees and {kinds[False]} in metres. Give both on one map.")
    roles = {role for table in tables for role in table.names}
    return ReceiverTable(
        spoken([table.origin for table in tables]),
        [place for table in tables for place in table.places],
        {role: [cell for t in tables for cell in t.names.get(role, [""] * len(t.places))] for role in roles},
        np.concatenate([table.points for table in tables]),
        np.concatenate([table.elevations for table in tables]),
        tables[0].geographic,
    )


def read_receiver_table(path: PathLike) -> ReceiverTable:
    """Read delimited text, an .xlsx workbook or SPS."""
    path = Path(path)
    if not is_workbook(path) and is_navigation(path) and (records := read_receiver_records(path)):
        places, line, point, turn, points, elevations = zip(*records, strict=True)
        names = {"line": list(line), "point": list(point), "turn": list(turn)}
        table = ReceiverTable(str(path), list(places), names, np.array(points), np.array(elevations))
    else:
        table = _from_columns(str(path), found_in(path, lambda sheets: _find_columns(path, sheets)))
    east, north = np.abs(np.nan_to_num(table.points.real)), np.abs(np.nan_to_num(table.points.imag))
    far = (east > 360) | (north > 90) if table.geographic else np.maximum(east, north) > 2e7
    if (far := far | (np.abs(table.elevations) > 2e4)).any():
        row = int(far.argmax())
        raise InputError(
            f"{table.places[row]}: ({table.points[row].real:.12g}, {table.points[row].imag:.12g}) at an "
            f"elevation of {np.nan_to_num(table.elevations[row]):g} is not on Earth. Check the columns and "
            "their units."
        )
    return table


def _find_columns(path: Path, readings: Iterable[Sheet]) -> dict[str, Column]:
    sheets, found = [], []
    for sheet in readings:
        sheets.append(sheet)
        if columns := _headed(sheet):
            found.append(columns)
            if sheet.delimiter:  # the other delimiters need not be tried
                break
    if len(found) > 1:
        warn(
            f"Several sheets hold positions. Using {found[0]['x'].sheet.name}; to use another, put it first."
        )
    if columns := next(iter(found), None) or next(filter(None, map(_bare, sheets)), None):
        return columns
    rows = sheets[0].rows[:_LATEST_HEADING] if sheets else []
    widest = max(rows, key=lambda row: sum(map(bool, row.cells)), default=None)
    held = (
        f"line {widest.line} holds {[cell[:30] for cell in widest.cells[:12]]}" if widest else "it is empty"
    )
    raise InputError(
        f"{path} needs a column that names each receiver and two for its position, but {held}. Head them "
        "station, x and y; or give SPS receiver records (lines that begin with R)."
    )


def _headed(sheet: Sheet) -> dict[str, Column] | None:
    for k, row in enumerate(sheet.rows[:_LATEST_HEADING]):
        cells = [row.cells[0].lstrip("#%!/ "), *row.cells[1:]]
        headings = [_heading(text) for text in (_joined(cells) if sheet.delimiter == SPACES else cells)]
        roles = {heading.role for heading in headings}
        if roles & {"point", "serial", "channel"} and (
            {"x", "y"} <= roles or {"longitude", "latitude"} <= roles
        ):
            return _columns(sheet, headings, sheet.rows[k + 1 :])
    return None


def _bare(sheet: Sheet) -> dict[str, Column] | None:
    """Three columns under no names can only be the receiver, x and y."""
    rows = [row for row in sheet.rows if not _COMMENT.match(row.cells[0])]
    if not rows or not all(len(row.cells) == 3 and all(map(_is_number, row.cells[1:])) for row in rows):
        return None
    return _columns(sheet, [_heading(name) for name in ("station", "x", "y")], rows)


def _heading(text: str) -> Heading:
    """Understand names such as "Receiver point", "easting_m" and "Y (US ft)"."""
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:200])).lower()
    notes = " ".join(re.findall(r"[(\[{]([^()\[\]{}]*)", plain))
    words = " ".join(re.findall(r"[^\W_]+", re.sub(r"[(\[{].*", "", plain)))
    unit = _UNIT.search(words) or _UNIT.search(notes.replace(".", "").strip())
    name = _UNIT.sub("", words).replace(" ", "")
    for rank, (role, pattern) in enumerate(_ROLES):
        if re.fullmatch(pattern, name):
            return Heading(text, role, rank, odd_unit=unit[1] if unit else "")
    return Heading(text)


def _joined(words: list[str]) -> list[str]:
    """The names in a heading row that was cut at spaces: "Receiver point X (m)" holds two."""
    names: list[str] = []
    for word in filter(None, words):
        open_bracket = names and names[-1].count("(") > names[-1].count(")")
        if names and (word[0] in "([#" or open_bracket or _is_one_name(names[-1], word)):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names


def _is_one_name(first: str, second: str) -> bool:
    both = _heading(f"{first} {second}").role
    return both in _NAMING or (bool(both) and not (_heading(first).role and _heading(second).role))


def _columns(sheet: Sheet, headings: list[Heading], rows: list[Row]) -> dict[str, Column]:
    places = {h.role: k for k, h in sorted(enumerate(headings), key=lambda pair: (-pair[1].rank, -pair[0]))}
    places.pop("", None)
    pair = ("x", "y") if {"x", "y"} <= places.keys() else ("longitude", "latitude")
    places |= {"x": places[pair[0]], "y": places[pair[1]]}
    rows = [row for row in rows if not _COMMENT.match(row.cells[0])]
    if rows and not any(map(_is_number, rows[0].cells)):  # units may have a row of their own
        units = [_heading(f"x ({cell})").odd_unit for cell in rows[0].cells]
        units = [next(filter(None, units), "")] * len(headings) if sheet.delimiter == SPACES else units
        pairs = zip(headings, [*units, *[""] * len(headings)], strict=False)
        headings = [heading._replace(odd_unit=heading.odd_unit or unit) for heading, unit in pairs]
    # Rules, notes and repeated headings have no digit where the position should be.
    rows = [row for row in rows if any(re.search(r"\d", row.cell(places[axis])) for axis in "xy")]
    rows = [row for row in rows if _heading(row.cell(places["x"])).role != headings[places["x"]].role]
    if not rows:
        raise InputError(f"{sheet.name} has no rows of receivers. Add one for each: its name, x and y.")
    for row in rows:
        extra = any(map(_is_number, row.cells[len(headings) :]))
        if sheet.delimiter and (extra or (sheet.delimiter == SPACES and len(row.cells) < len(headings))):
            raise InputError(
                f"{sheet.name}, line {row.line} has {len(row.cells)} cells under {len(headings)} headings. "
                "Give each row one cell for each; a decimal comma needs quotes, or semicolons between cells."
            )
    lines = [row.line for row in rows]
    return {
        role: Column(headings[k], [row.cell(k) for row in rows], lines, sheet) for role, k in places.items()
    }


def _from_columns(origin: str, columns: dict[str, Column]) -> ReceiverTable:
    x, y = columns["x"], columns["y"]
    height = columns.get("elevation") or columns.get("depth")
    elevations = np.full(len(x.cells), np.nan) if height is None else _lengths(height)
    names = {role: columns[role].cells for role in _NAMING if role in columns}
    return ReceiverTable(
        origin,
        [x.place(row) for row in range(len(x.cells))],
        {role: cells for role, cells in names.items() if not all(map(is_blank, cells))},
        _lengths(x) + 1j * _lengths(y),
        elevations if "elevation" in columns else -elevations,
        geographic=x.heading.role == "longitude" or x.heading.odd_unit.startswith("deg"),
    )


def _lengths(column: Column) -> Array:
    unit = column.heading.odd_unit
    size = _PREFIXED.get(unit) or metres_in(unit) or 1.0
    values = [math.nan if value is None else float(value) for value in numbers(column)]
    return np.clip(values, -1e15, 1e15) * size


def _is_number(cell: str) -> bool:
    return bool(re.match(r"[-+−]?[.,]?\d", cell))
