"""Find the table on a sheet: its heading row, its rows of shots and which column is which."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from seisblend.errors import InputError, warn
from seisblend.formats.tables.headings import Heading, cell_unit, heading, in_context, join_words
from seisblend.formats.tables.sheets import SPACES, Row, Sheet

TIME_ROLES = ("time", "date", "second", "fraction")
_LATEST_HEADING, _MOST_HEADINGS = 300, 1024  # rows, columns
_NUMERIC = re.compile(r"[-+−]?[\d.,][\d.,'’\s]*([eE][-+]?\d+)?")
_CLOCK = re.compile(r"\d{1,2}:\d\d:\d\d\S*")
_DATE = re.compile(r"\d+([-/.]\w+){0,2}")
_COMMENT = re.compile(r"[%!]|//|#(?!N/A$|[A-Z/0]+[!?]$)")  # but not a spreadsheet's #REF!
_CLOCK_ENDINGS = ("AM", "PM", "UTC", "GMT", "Z")


class Column(NamedTuple):
    heading: Heading
    cells: list[str]
    lines: list[int]
    sheet: Sheet

    def place(self, row: int) -> str:
        return f"{self.sheet.name}, {'line' if self.sheet.delimiter else 'row'} {self.lines[row]}"

    def fault(self, row: int, reason: str) -> InputError:
        return InputError(f"{self.place(row)}: {self.cells[row][:60]!r} under {self.heading.text!r} {reason}")


@dataclass
class Table:
    sheet: Sheet
    headings: list[Heading]
    rows: list[Row]
    doubts: list[str] = field(default_factory=list)
    numbered: bool = True  # False: its shot column only counts the rows

    def columns(self, role: str) -> list[Column]:
        """The columns with this role that have the best name for it."""
        best = min((name.rank for name in self.headings if name.role == role), default=None)
        return self.where(lambda name: (name.role, name.rank) == (role, best))

    def where(self, wanted: Callable[[Heading], object]) -> list[Column]:
        return [
            Column(name, [row.cell(i) for row in self.rows], [row.line for row in self.rows], self.sheet)
            for i, name in enumerate(self.headings)
            if wanted(name)
        ]

    def column(self, role: str) -> Column | None:
        return next(iter(self.columns(role)), None)


def find_table(readings: Iterable[Sheet], chosen: dict[str, str | int]) -> Table:
    """The table with known headings or, failing that, a bare one. `chosen` maps roles to names or numbers."""
    sheets, found = [], []
    for sheet in readings:
        sheets.append(sheet)
        if table := _headed(sheet, chosen):
            found.append(table)
            if sheet.delimiter:  # the other delimiters need not be tried
                break
    if len({table.sheet.name for table in found}) > 1:
        warn(f"Several sheets hold firing times. Using {found[0].sheet.name}; to use another, put it first.")
    table = found[0] if found else next(filter(None, (_bare(sheet, chosen) for sheet in sheets)), None)
    table = table or (None if chosen else _times_alone(sheets))
    if table is None:
        raise _no_table(sheets, chosen)
    _keep_shot_rows(table)
    for doubt in table.doubts:
        warn(doubt)
    return table


def has_headings(readings: Iterable[Sheet]) -> bool:
    """Whether a row names a shot column and a time column."""
    return any(_headed(sheet, {}) for sheet in readings)


def _headed(sheet: Sheet, chosen: dict[str, str | int]) -> Table | None:
    """A title can look like headings too, so they are the last such row before the run of numbers."""
    table, numbered = None, 0
    for i, row in enumerate(sheet.rows[:_LATEST_HEADING]):
        if _is_data(row):
            numbered += table is not None
            if numbered > 2:
                break
            continue
        for names in _readings(row, sheet, sheet.rows[i + 1 : i + 4]):
            headings = _with_choices(in_context([heading(name) for name in names[:_MOST_HEADINGS]]), chosen)
            roles = {name.role for name in headings}
            if "shot" in roles and roles.intersection(TIME_ROLES):
                if table is None or table.headings != headings:
                    table, numbered = Table(sheet, headings, sheet.rows[i + 1 :]), 0
                break
    if table and table.rows and not _is_data(table.rows[0]):
        _take_units(table, table.rows[0])
    return table


def _readings(row: Row, sheet: Sheet, below: list[Row]) -> list[list[str]]:
    cells = [row.cells[0].lstrip("#%!/ "), *row.cells[1:]]
    if sheet.delimiter != SPACES:
        return [cells]
    words = [cell for cell in cells if cell]
    widths = [len(row.cells) for row in below if _is_data(row)]
    joined = join_words(words[:100])
    return [words, joined] if len(words) in widths and len(joined) not in widths[:1] else [joined, words]


def _with_choices(headings: list[Heading], chosen: dict[str, str | int]) -> list[Heading]:
    for role, choice in chosen.items():
        wanted = str(choice).strip().lower()
        headings = [
            name._replace(role=role, rank=-1)
            if wanted in (name.text.lower(), str(number))
            else name._replace(role="" if name.role == role else name.role)
            for number, name in enumerate(headings, 1)
        ]
        if all(name.role != role for name in headings):
            return []
    return headings


def _take_units(table: Table, row: Row) -> None:
    """Units may have a row of their own, under the names."""
    units = [cell_unit(cell) for cell in row.cells]
    if table.sheet.delimiter == SPACES and len(units) != len(table.headings):
        units = [next(filter(None, units), None)] * len(table.headings)
    for i, (name, unit) in enumerate(zip(table.headings, units, strict=False)):
        table.headings[i] = name._replace(unit=name.unit or unit)


def _bare(sheet: Sheet, chosen: dict[str, str | int]) -> Table | None:
    """Two columns under no names, or under unknown ones, are the shot and its time."""
    first = next((i for i, row in enumerate(sheet.rows[:_LATEST_HEADING]) if _is_data(row)), None)
    if first is None:
        return None
    rows = sheet.rows[first:]
    sample = [_filled(_rejoined(row.cells) if sheet.delimiter == SPACES else row.cells) for row in rows[:50]]
    width = max(len(cells) for cells, row in zip(sample, rows, strict=False) if _is_data(row))
    above = _filled(sheet.rows[first - 1].cells) if first else []
    named = len(above) == width
    headings = [heading(above[i] if named else f"column {i + 1}") for i in range(width)]
    if width == 2:
        roles = [name.role for name in headings]
        swapped = roles[0] in TIME_ROLES or roles[1] == "shot" or chosen.get("time") in (1, "1")
        if any(role not in ("", "shot", *TIME_ROLES) for role in roles):
            return None
        chosen = {"shot": 1 + swapped, "time": 2 - swapped} | chosen
    headings = _with_choices(headings, chosen)
    if not {"shot", "time"} <= {name.role for name in headings}:
        return None
    table = Table(sheet, headings, rows)
    if named and width == 2:
        shot, time = (next(name.text for name in headings if name.role == role) for role in ("shot", "time"))
        table.doubts.append(
            f"{sheet.name}: taking {shot!r} as the shot number and {time!r} as the firing time. "
            "Name the columns shot and time to make sure."
        )
    return table


def _times_alone(sheets: list[Sheet]) -> Table | None:
    """One column of times, under its heading or none. Its rows are counted as shots."""
    if not sheets:
        return None
    sheet = sheets[0]
    rows = [row for row in sheet.rows if not _COMMENT.match(row.cells[0])]
    first = next((i for i, row in enumerate(rows) if _starts_number(row.cells[0])), len(rows))
    if len(rows) - first < 2:
        return None
    below = (row for reading in sheets for row in reading.rows if row.line >= rows[first].line)
    if any(len(_filled(row.cells)) > 1 and not _COMMENT.match(row.cells[0]) for row in below):
        return None
    texts = [" ".join(_filled(row.cells)) for row in rows]
    # Titles come before the heading; a unit, or shots that were not fired, after it.
    start = next((i + 1 for i in reversed(range(first)) if heading(texts[i]).role == "time"), 0)
    if first and not start:
        return None
    name = heading(texts[start - 1] if start else "time")
    if start < first and (unit := cell_unit(texts[start])):
        name, start = name._replace(unit=name.unit or unit), start + 1
    counted = [Row(rows[i].line, [str(i - start + 1), texts[i]]) for i in range(start, len(rows))]
    table = Table(sheet, [heading("shot"), name], counted, numbered=False)
    if start < first:
        table.doubts.append(
            f"{sheet.name}, line {rows[start].line}: taking {texts[start][:30]!r} as a first shot that was "
            "not fired. If it is no shot, remove the line; or add a column named shot."
        )
    return table


def _keep_shot_rows(table: Table) -> None:
    """Drop comments, rules, repeated headings and notes, and totals at the foot."""
    shot = min((name.rank, i) for i, name in enumerate(table.headings) if name.role == "shot")[1]
    telling = [shot, *(i for i, name in enumerate(table.headings) if name.role in TIME_ROLES)]
    rows = [row for row in table.rows if not _COMMENT.match(row.cells[0])]
    if table.sheet.delimiter == SPACES:
        width = len(table.headings)
        rows = [Row(line, _rejoined(cells) if len(cells) > width else cells) for line, cells in rows]
    rows = [row for row in rows if any(_starts_number(row.cell(i)) for i in telling)]
    while len(rows) > 1 and not any(map(str.isdigit, rows[-1].cell(shot))):
        table.doubts.append(f"{table.sheet.name}, line {rows.pop().line} has no shot number and is left out.")
    if not rows:
        raise InputError(f"{table.sheet.name} has no rows of shots. Add one for each: its number and time.")
    for row in rows:
        _check_width(table, row)
    table.rows = rows


def _rejoined(cells: list[str]) -> list[str]:
    """Put together a date and a clock time that a space held apart."""
    joined: list[str] = []
    for cell in cells:
        after_date = bool(joined and _DATE.fullmatch(joined[-1]) and _CLOCK.fullmatch(cell))
        after_date &= len(joined) > 1 or not cells[0].isdigit()  # a first cell is the shot, not a day
        if after_date or (joined and cell.upper() in _CLOCK_ENDINGS and ":" in joined[-1]):
            joined[-1] += " " + cell
        else:
            joined.append(cell)
    return joined


def _check_width(table: Table, row: Row) -> None:
    """Refuse a row whose cells may have slipped under the wrong headings."""
    headings, delimiter = table.headings, table.sheet.delimiter
    width, cells = len(headings), row.cells
    if len(cells) == width or not delimiter:
        return
    if len(cells) > width:
        overflow = cells[width if headings[-1].role else width - 1 :]
        if not any(cells[width:]) or not _NUMERIC.fullmatch(overflow[0]):
            return
        cause = "A decimal comma needs quotes, or semicolons between the cells." if delimiter == "," else ""
    elif delimiter != SPACES or len(cells) == 1 or not any(name.role for name in headings[len(cells) :]):
        return
    else:
        cause = "Between spaces, write nan for an empty cell."
    raise InputError(
        f"{table.sheet.name}, line {row.line} has {len(cells)} cells under {width} headings. "
        f"{cause or 'Give each column a heading, and each row one cell for each.'}"
    )


def _no_table(sheets: list[Sheet], chosen: dict[str, str | int]) -> InputError:
    sheet = next((sheet for sheet in sheets if sheet.rows), None)
    if sheet is None:
        return InputError(f"{sheets[0].name if sheets else 'The workbook'} is empty. Give rows of shot,time.")
    first = next((i for i, row in enumerate(sheet.rows[:_LATEST_HEADING]) if _is_data(row)), 0)
    row = sheet.rows[max(first - 1, 0)]
    wanted = " and ".join(f"a {role} column {chosen.get(role, '')}".strip() for role in ("shot", "time"))
    return InputError(
        f"{sheet.name} needs {wanted}, but line {row.line} holds {[cell[:30] for cell in row.cells[:12]]}. "
        "Head them shot and time, or give their names or numbers with --shot-column and --time-column."
    )


def _is_data(row: Row) -> bool:
    """Whether a row holds shots: a title may hold a number, but is mostly words."""
    cells = [cell for cell in row.cells if cell]
    numbers = sum(map(_starts_number, cells))
    return not _COMMENT.match(row.cells[0]) and (numbers >= 2 or numbers == len(cells))


def _starts_number(cell: str) -> bool:
    return cell.lstrip("+-−.,")[:1].isdigit()


def _filled(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    return cells[: max((i + 1 for i, cell in enumerate(cells) if cell), default=0)]
