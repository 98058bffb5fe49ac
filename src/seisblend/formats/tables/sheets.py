"""Tables as people save them, cut into cells: delimited text and .xlsx workbooks."""

import csv
import datetime
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from seisblend.errors import InputError
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.text_lines import TABLE, read_lines

SPACES = " "
_TRIED = 2**18  # bytes
_MOST_COLUMNS, _MOST_ROWS = 1024, 2**20  # of a worksheet
_WORD = re.compile(r'"[^"]*"|\S+')
_QUOTED = re.compile(r'"[^"]*"')
_PADDING = " \t'\"“”‘’"

Found = TypeVar("Found")


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


class Sheet(NamedTuple):
    """The rows that are not blank."""

    name: str  # for messages
    rows: list[Row]
    delimiter: str  # empty in a workbook


def found_in(path: Path, find: Callable[[Iterator[Sheet]], Found]) -> Found:
    """What `find` makes of the file's sheets. A large one's first lines are tried first, to fail soon."""
    if not is_workbook(path) and path.stat().st_size > _TRIED:
        lines, size = [], 0
        for line in read_lines(path):
            lines.append(line)
            if (size := size + len(line) + 1) > _TRIED:
                break
        with warnings.catch_warnings(action="ignore"):
            find(text_sheets(str(path), lines))
    return find(read_sheets(path))


def read_sheets(path: Path) -> Iterator[Sheet]:
    """Each way to see the file as a table: a workbook's sheets, or text cut at each likely delimiter."""
    if is_workbook(path):
        yield from _worksheets(path)
    else:
        yield from text_sheets(str(path), list(read_lines(path)))


def is_workbook(path: Path) -> bool:
    with open_input(path) as file:
        magic = read_at(file, 0, 4)
    if magic == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    return magic == b"PK\x03\x04"


def text_sheets(name: str, lines: list[str]) -> Iterator[Sheet]:
    sample = [_QUOTED.sub("", line) for line in lines[:2000] if re.search(r"\d", line)] or lines[:20]
    # A comma may be a decimal mark, and spaces may be padding, so the others go first.
    shares = {mark: sum(mark in line for line in sample) for mark in (";", "\t", "|", ",")}
    common = [mark for mark, share in shares.items() if 2 * share >= len(sample)]
    rare = [mark for mark, share in shares.items() if share and mark not in common]
    for delimiter in (*common, SPACES, *rare):
        yield Sheet(name, [Row(n, cells) for n, cells in _split(lines, delimiter) if any(cells)], delimiter)


def _split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, [_trimmed(word) for word in _WORD.findall(line) if word != "|"]
        return
    if not any('"' in line for line in lines):
        for number, line in enumerate(lines, 1):
            yield number, list(map(_trimmed, line.split(delimiter)))
        return
    try:  # strictly first, for quoted cells that hold line breaks
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
        rows = [(reader.line_num, cells) for cells in reader]
    except csv.Error:  # a stray quote must not swallow the lines after it
        rows = [
            (number, next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), []))
            for number, line in enumerate(lines, 1)
        ]
    for number, cells in rows:
        yield number, [_trimmed(cell) for cell in cells]


def _trimmed(cell: str) -> str:
    if not cell.isascii():  # full-width digits, no-break spaces and the like
        cell = unicodedata.normalize("NFKC", cell)
    return (cell[1:] if cell.startswith('="') else cell).strip(_PADDING)


def _worksheets(path: Path) -> Iterator[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and other parts that do not matter
            sheets = _load_workbook(path)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise
        raise InputError(
            f"{path} is not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None
    for sheet in sheets:
        if all(len(row.cells) == 1 for row in sheet.rows):  # text pasted into one column
            yield from text_sheets(sheet.name, [row.cells[0] for row in sheet.rows])
        else:
            yield sheet


def _load_workbook(path: Path) -> list[Sheet]:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        TABLE.check(path, sum(member.file_size for member in archive.infolist()))
    with path.open("rb") as first, path.open("rb") as second:
        book = openpyxl.load_workbook(first, read_only=True, data_only=True)
        book._date_formats = set()  # it would round them to the millisecond
        # A formula with no stored result would look like an empty cell: a shot that was not fired.
        formulas = openpyxl.load_workbook(second, read_only=True).worksheets
        return [
            Sheet(f"{path}, sheet {sheet.title!r}", list(_sheet_rows(sheet, written)), "")
            for sheet, written in zip(book.worksheets, formulas, strict=True)
            if sheet.sheet_state == "visible"
        ]


def _sheet_rows(sheet: Any, written: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some writers state them wrongly
    written.reset_dimensions()
    for number, (cells, formulas) in enumerate(zip(sheet.rows, written.values, strict=True), 1):
        if number > _MOST_ROWS:
            raise ValueError(f"a sheet has over {_MOST_ROWS} rows")
        pairs = zip(cells[:_MOST_COLUMNS], formulas, strict=False)
        texts = [
            _cell_text(f if c.value is None and c.data_type != "str" else _value(c, sheet)) for c, f in pairs
        ]
        if any(texts):
            yield Row(number, texts)


def _cell_text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds()} s"
    return "" if value is None else _trimmed(str(value))


def _value(cell: Any, sheet: Any) -> object:
    """A date, a clock time or a duration is stored in days, which hold about a microsecond."""
    from openpyxl.styles.numbers import is_timedelta_format
    from openpyxl.utils.datetime import from_excel

    if cell.data_type != "n" or cell.value is None or not cell.is_date or not abs(cell.value) < 10**6:
        return cell.value
    days, rest = divmod(cell.value, 1)
    exact = rest * 86_400e6
    noise = (
        5 if float(f"{cell.value:.15g}") == cell.value else 1
    )  # microseconds; some programs keep 15 digits
    time = datetime.timedelta(microseconds=round(exact, -3 if abs(exact - round(exact, -3)) < noise else 0))
    if is_timedelta_format(cell.number_format):
        return datetime.timedelta(days) + time
    if not days:
        return (datetime.datetime.min + time).time()
    return from_excel(days, sheet.parent.epoch) + time
