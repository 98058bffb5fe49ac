"""Numbers as people write them, read exactly. A column has one decimal mark."""

import re
from decimal import Decimal

from seisblend.formats.tables.columns import Column

BLANKS = frozenset(("", "nan", "na", "n/a", "#n/a", "nat", "null", "none", "-", "–", "—", "--", "not fired"))
_PLAIN = re.compile(r"[-+]?(\d{1,30}\.?\d{0,40}|\.\d{1,40})([eE][-+]?\d{1,3})?")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ",."}
_GROUP_GAP = re.compile(r"(?<=\d)[\s'’_](?=\d{3}(?!\d))")


def is_blank(cell: str) -> bool:
    return cell.lower() in BLANKS


def numbers(column: Column, *, whole: bool = False) -> list[Decimal | None]:
    """The column's values; None for a blank.

    `whole` says that whole numbers are usual here, so that 1,234 may well be over a thousand.
    """
    if not whole and all(map(_PLAIN.fullmatch, column.cells)):
        return list(map(Decimal, column.cells))
    cells = [_GROUP_GAP.sub("", cell).replace("−", "-") for cell in column.cells]
    decimal = _decimal_mark(column, cells, whole)
    group = "." if decimal == "," else ","
    values: list[Decimal | None] = []
    for row, cell in enumerate(cells):
        if group in cell:
            before, mark, after = cell.partition(decimal)
            # What cannot be a thousands mark is a decimal mark typed the other way.
            grouped = _GROUPED[group].fullmatch(before)
            cell = before.replace(group, "") + mark + after if grouped else cell
        cell = cell.replace(",", ".")
        if _PLAIN.fullmatch(cell):
            values.append(Decimal(cell))
        elif is_blank(cell):
            values.append(None)
        elif cell.startswith("="):
            raise column.fault(row, "is a formula with no stored result. Open the workbook and save it.")
        else:
            raise column.fault(row, "is not a number. Correct it.")
    return values


def whole_numbers(column: Column) -> list[int]:
    """The values of a column that has a whole number in every row."""
    if all(cell.isdecimal() and len(cell) < 18 for cell in column.cells):
        return [int(cell) for cell in column.cells]
    values = []
    for row, value in enumerate(numbers(column, whole=True)):
        if value is None or abs(value) >= 10**18 or value != int(value):
            raise column.fault(row, "is not a whole number. Correct it.")
        values.append(int(value))
    return values


def _decimal_mark(column: Column, cells: list[str], whole: bool) -> str:
    marked = [(row, cell) for row, cell in enumerate(cells) if "," in cell or "." in cell]
    if not marked:
        return "."
    for _, cell in marked:
        if "," in cell and "." in cell:
            return max(",.", key=cell.rfind)
        if cell.count(",") > 1 and _GROUPED[","].fullmatch(cell):
            return "."
        if cell.count(".") > 1 and _GROUPED["."].fullmatch(cell):
            return ","
    used = [mark for mark in ".," if any(mark in cell for _, cell in marked)]
    doubtful = [(row, cell) for row, cell in marked if any(p.fullmatch(cell) for p in _GROUPED.values())]
    if len(used) == 2:
        if not column.sheet.delimiter:  # in a workbook, the cells with points are true numbers
            doubtful = [(row, cell) for row, cell in doubtful if "," in cell]
        if doubtful:
            raise column.fault(doubtful[0][0], _AMBIGUOUS + "The column mixes commas and points: use one.")
        return "."
    mark, other = used[0], "." if used[0] == "," else ","
    if not whole or len(doubtful) < len(marked) or all(cell.endswith("000") for _, cell in marked):
        return mark
    if column.heading.role == "shot" or (mark == "," and column.sheet.delimiter == ","):
        return other
    if mark == "." and column.sheet.delimiter != ";":
        return mark
    raise column.fault(doubtful[0][0], _AMBIGUOUS + "Save it without thousands marks, or in seconds.")


_AMBIGUOUS = "may have a decimal mark or a thousands mark. "
