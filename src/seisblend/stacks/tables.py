"""Tables as CSV files that a spreadsheet opens without running anything."""

import base64
import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_MOST_BYTES, _LONGEST_CELL = 150_000, 400
_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")

Cell = str | int | float | None


class Table(NamedTuple):
    """`name` is that of its file. Cells of text stay text, whatever they look like."""

    name: str
    headings: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    def download(self) -> tuple[str, int]:
        """The file as a data URI, and how many of the rows fit into the room that a page has for it."""
        lines = [csv_text([self.headings]).encode("utf-8-sig")]  # Excel needs the mark to read UTF-8
        size = 0
        for row in self.rows:
            cut = [cell[:_LONGEST_CELL] if isinstance(cell, str) else cell for cell in row]
            line = csv_text([cut]).encode(errors="replace")
            if (size := size + len(line)) > _MOST_BYTES:
                break
            lines.append(line)
        return f"data:text/csv;charset=utf-8;base64,{base64.b64encode(b''.join(lines)).decode()}", len(
            lines
        ) - 1


def csv_text(rows: Iterable[Sequence[Cell]]) -> str:
    """Text is quoted, with an apostrophe before what a spreadsheet would take for a formula."""
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([_stored(cell) for cell in row] for row in rows)
    return text.getvalue()


def _stored(cell: Cell) -> Cell:
    if isinstance(cell, str):
        return "'" * bool(_FORMULA.match(cell)) + cell
    if isinstance(cell, float):
        return float(f"{cell:.5g}") if math.isfinite(cell) else None
    return cell
