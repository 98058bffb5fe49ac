"""Source records of SPS revisions 0 and 2.1 and of UKOOA P1/90."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisblend.errors import InputError
from seisblend.formats.navigation.fractions import read_fractions
from seisblend.formats.navigation.groups import Group
from seisblend.formats.navigation.header_records import read_header_records
from seisblend.formats.tables.columns import has_headings
from seisblend.formats.tables.sheets import text_sheets
from seisblend.formats.text_lines import NAVIGATION, read_lines
from seisblend.formats.times_table import DAY, TimesTable
from seisblend.formats.wrapping import across_new_year, guessed_new_year

Columns = tuple[int, int]  # first and last, counted from 1

_SOURCE_0 = {"line": (2, 17), "point": (18, 25), "index": (26, 26), "code": (27, 28), "depth": (33, 36)}
_SOURCE_21 = {"line": (2, 11), "point": (12, 21), "index": (24, 24), "code": (25, 26), "depth": (31, 34)}
_SPS_REST = {"x": (47, 55), "y": (56, 65), "day": (72, 74), "clock": (75, 80)}
_SOURCES = {
    "SPS 0": _SOURCE_0 | _SPS_REST,
    "SPS 2.1": _SOURCE_21 | _SPS_REST,
    "P1/90": {"line": (2, 13), "vessel": (17, 17), "source": (18, 18), "point": (20, 25)}
    | {"x": (47, 55), "y": (56, 64), "day": (71, 73), "clock": (74, 79)},
}
_RELATIONS = {
    "SPS 0": {"record": (8, 11), "line": (14, 29), "point": (30, 37), "index": (38, 38)},
    "SPS 2.1": {"record": (8, 15), "line": (18, 27), "point": (28, 37), "index": (38, 38)},
}
_GROUPS = [
    {"group": (k + 2, k + 5), "x": (k + 6, k + 14), "y": (k + 15, k + 23), "depth": (k + 24, k + 27)}
    for k in (0, 26, 52)
]
_RECORD = re.compile(r"H\d\d|C |[SRXVTZEAGQ]([^,;\t]{24,}$|[^,;\t]{78})")
_HEADER_RECORD, _TABULAR = re.compile(r"H\d\d[^,;|\t]{5}"), re.compile(r"\|.*\||\d:\d\d:\d\d")
_IN_COLUMNS = re.compile(r"[SRVTZEAGQ][^,;\t]{45}[ \d.+-]{18}.{7}[ \d]{8}")
_DEGREES = re.compile(
    r"([ \d]\d)([ \d]\d)([ \d]\d\.\d\d)([NS])([ \d]{2}\d)([ \d]\d)([ \d]\d\.\d\d)([EW])", re.ASCII
)
_NUMBER = re.compile(r" *[-+]?(\d+\.?\d*|\.\d+) *", re.ASCII)


class _Record(NamedTuple):
    place: str
    text: str
    columns: dict[str, Columns]

    def cell(self, name: str) -> str:
        first, last = self.columns[name]
        return self.text[first - 1 : last].ljust(last - first + 1)

    def number(self, name: str, blank: float | None = None) -> float:
        if blank is not None and self.cell(name).isspace():
            return blank
        if not _NUMBER.fullmatch(self.cell(name)):
            raise self.fault(name)
        return float(self.cell(name))

    def fault(self, name: str) -> InputError:
        first, last = self.columns[name]
        return InputError(
            f"{self.place}: columns {first}–{last} hold {self.cell(name)!r}, which is not a valid {name}. "
            "Correct the record; its columns may be shifted or cut off."
        )

    def station(self) -> tuple[str | float, float, float]:
        """What ties a relation record to a source record."""
        line = self.cell("line")
        return float(line) if _NUMBER.fullmatch(line) else line.strip(), self.number("point"), self._index()

    def seconds(self, last_day: int) -> float:
        """Since the start of the year; NaN if the record has no time."""
        day, digits = self.number("day", blank=0), self.cell("clock")
        if not day and not digits.strip(" 0"):
            return math.nan
        if not re.fullmatch(r"([ 01][ \d]|2[0-3])[ 0-5][ \d][ 0-6]\d", digits, re.ASCII):
            raise self.fault("clock")
        if not 0 <= day <= last_day:
            raise self.fault("day")
        hour, minute, second = (int(digits[i : i + 2].replace(" ", "0")) for i in (0, 2, 4))
        return (max(day, 1) - 1) * DAY + hour * 3600 + minute * 60 + second

    def degrees(self) -> complex:
        """The longitude + i latitude of a P1/90 record; NaN if it has none."""
        if not (match := _DEGREES.match(self.text, 25)):
            return complex(math.nan, math.nan)
        north, east = (
            (int(d.replace(" ", "0")) + int(m) / 60 + float(s) / 3600) * (-1 if side in "SW" else 1)
            for d, m, s, side in (match.groups()[:4], match.groups()[4:])
        )
        return complex(east, north)

    def _index(self) -> float:
        return self.number("index", blank=1)


def has_fixed_columns(lines: list[str]) -> bool:
    """Whether a file that begins with these lines is made of SPS or P1/90 records.

    A table's rows may begin with a record's letter too. They are known by their clock times, by their
    delimiters, or by their headings.
    """
    records = [
        line for line in lines if _RECORD.match(line) and (line[0] in "HC" or not _TABULAR.search(line[:71]))
    ]
    if len(records) <= 0.6 * len(lines):
        return False
    rows = [line for line in lines if not _HEADER_RECORD.match(line)]
    return 2 * sum(map(bool, map(_IN_COLUMNS.match, rows))) >= len(rows) or not has_headings(
        text_sheets("", rows)
    )


def read_fixed_columns(path: Path) -> TimesTable:
    """The sources of an SPS or P1/90 file. Neither holds the year.

    A shot's number is its field record where SPS relation records give one, in this file or in the
    file of the same name beside it; else it is its point number.
    """
    lines = list(_lines_of("S", path))
    if not lines:
        raise InputError(f"{path} has no source records (lines that begin with S). Give the source file.")
    kind = _kind([text for _, text in lines[:100]])
    sources = [_Record(f"{place} ({kind})", text, _SOURCES[kind]) for place, text in lines]
    related = _by_field_record(path, kind, sources)
    numbers, listed = zip(*(related or [(_whole_point(s), s) for s in sources]), strict=True)
    stated = read_header_records(_lines_of("H", path), p190=kind == "P1/90")
    # SPS may count days on past New Year.
    last_day = 999 if kind != "P1/90" and min(s.number("day", blank=0) for s in listed) > 183 else 366
    in_year = np.array([source.seconds(last_day) for source in listed])
    seconds = across_new_year(in_year)
    tails = [source.text[source.columns["clock"][1] :] for source in listed]
    fractions = read_fractions(tails, seconds, [source.place for source in listed])
    x, y = (np.array([s.number(name, blank=math.nan) for s in listed]) * (stated.unit or 1) for name in "xy")
    degrees = np.array([s.degrees() for s in listed] if kind == "P1/90" and stated.in_degrees else [])
    return TimesTable(
        np.array(numbers),
        seconds if fractions is None else seconds + fractions,
        source=_source_labels(listed) if kind == "P1/90" else None,
        line=np.array([source.cell("line").strip() for source in listed]),
        point=np.array([source.number("point") for source in listed]),
        x=x,
        y=y,
        **({} if kind == "P1/90" else _depths_and_codes(listed, stated.unit or 1)),
        degrees=degrees if np.isfinite(degrees).any() else None,
        projection=stated.projection,
        datum=stated.datum,
        unit=stated.unit,
        new_year=guessed_new_year(in_year),
        clock="year",
        basis=stated.basis,
        resolution=float(fractions is None or not fractions.any()),
        numbering="record" if related else "point",
        origin=str(path),
    )


def read_receiver_records(path: Path) -> list[tuple[str, str, str, str, complex, float]]:
    """The R records of an SPS file: the place, line, point, index, x + iy and elevation in metres."""
    lines = list(_lines_of("R", path))
    kind = _kind([f"S{text[1:]}" for _, text in lines[:100]])
    if kind not in _RELATIONS:
        return []
    unit = read_header_records(_lines_of("H", path), p190=False).unit or 1
    found = []
    for place, text in lines:
        record = _Record(f"{place} ({kind})", text, _SOURCES[kind] | {"elevation": (66, 71)})
        x, y, elevation = (record.number(name, blank=math.nan) * unit for name in ("x", "y", "elevation"))
        line, point, index = (record.cell(name).strip() for name in ("line", "point", "index"))
        found.append((record.place, line, point, index, complex(x, y), elevation))
    return found


def p190_groups(path: Path) -> Iterator[Group]:
    """An R record holds up to three groups of one cable, at the shot of the source record before it."""
    kind = _kind([text for _, text in islice(_lines_of("S", path), 100)])
    if kind != "P1/90" or next(_lines_of("R", path), None) is None:
        return
    unit, shot = read_header_records(_lines_of("H", path), p190=True).unit or 1, None
    for place, text in _lines_of(("S", "R"), path):
        if text[0] == "S":
            source = _Record(f"{place} ({kind})", text, _SOURCES[kind])
            shot = source.cell("line").strip(), source.number("point")
            continue
        for columns in _GROUPS:
            record = _Record(f"{place} ({kind})", text, columns)
            if shot and not record.cell("group").isspace():
                x, y, depth = (record.number(name, blank=math.nan) * unit for name in ("x", "y", "depth"))
                yield *shot, text[79:80].strip(), int(record.number("group")), complex(x, y), abs(depth)


def _lines_of(letter: str | tuple[str, ...], path: Path) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(read_lines(path, NAVIGATION), 1):
        if line.startswith(letter):
            yield f"{path}, line {number}", line


def _kind(lines: list[str]) -> str:
    """Files often lack a header, so the records themselves must tell."""

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.match(pattern, line)) for line in lines) > len(lines)

    if mostly(r".{34}[NS].{10}[EW]|.{78}\d( *$|[.,]\d)"):
        return "P1/90"
    return "SPS 2.1" if mostly(r"S[ \d.-]{10}(?! {10})[ \d.-]{10}  [ \d]") else "SPS 0"


def _by_field_record(path: Path, kind: str, sources: list[_Record]) -> list[tuple[int, _Record]]:
    if kind not in _RELATIONS:
        return []
    beside = {".xps", "." + path.suffix[1:].lower().replace("s", "x", 1)}
    files = [path, *(path.with_suffix(s) for end in sorted(beside - {"."}) for s in (end, end.upper()))]
    lines = next(filter(None, (list(_lines_of("X", file)) for file in files if file.is_file())), [])
    relations = (_Record(f"{place} ({kind})", text, _RELATIONS[kind]) for place, text in lines)
    records: dict[tuple, dict[int, None]] = {}
    for relation in relations:
        records.setdefault(relation.station(), {})[int(relation.number("record"))] = None
    return [(number, s) for s in sources for number in records.get(s.station(), ())] if records else []


def _whole_point(source: _Record) -> int:
    if not source.number("point").is_integer():
        raise InputError(
            f"{source.place}: point {source.cell('point').strip()} is not a whole number, so it cannot be a "
            "field record number. Put the relation (X) file beside this one, with the suffix .xps."
        )
    return int(source.number("point"))


def _depths_and_codes(sources: Sequence[_Record], unit: float) -> dict[str, Any]:
    """Crews put other things in these columns too, which is no reason to refuse the times."""
    cells = (source.cell("depth") for source in sources)
    depths = np.array([float(cell) * unit if _NUMBER.fullmatch(cell) else math.nan for cell in cells])
    codes = [source.cell("code").strip() for source in sources]
    return {
        "depth": None if np.isnan(depths).all() else depths,
        "code": np.array(codes) if any(codes) else None,
    }


def _source_labels(sources: Sequence[_Record]) -> np.ndarray:
    several_vessels = len({source.cell("vessel") for source in sources}) > 1
    return np.array([f"{s.cell('vessel')}-" * several_vessels + s.cell("source").strip() for s in sources])
