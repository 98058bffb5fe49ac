"""The lines of a text file, in whatever encoding it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

from seisblend.errors import InputError
from seisblend.formats.inputs import open_input

_LONGEST_LINE = 2**16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CONTROL = re.compile(rb"[\x01-\x08]")
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class Limit(NamedTuple):
    """The most that a kind of text file may hold."""

    kind: str
    n_bytes: int
    n_lines: int | None = None  # None: it is never in memory whole

    def check(self, path: Path, size: int, n_lines: int = 0) -> None:
        for found, most, noun in ((size, self.n_bytes, "bytes"), (n_lines, self.n_lines, "lines")):
            if most and found > most:
                raise InputError(
                    f"{path} holds over {most} {noun}, the limit for {self.kind}. Split the survey."
                )


TABLE, NAVIGATION = Limit("a table", 2**30, 10**7), Limit("a navigation file", 2**35)


def read_lines(path: Path, limit: Limit = TABLE) -> Iterator[str]:
    """Each line, without its ending. Bytes that are not UTF-8 are taken as Windows-1252.

    Another code page changes only the letters of labels, never a digit.
    """
    with open_input(path) as file:
        limit.check(path, size := path.stat().st_size)
        if limit.n_lines and size > limit.n_lines:
            blocks = iter(partial(file.read, 2**22), b"")
            limit.check(path, size, sum(max(block.count(b"\n"), block.count(b"\r")) for block in blocks))
            file.seek(0)
        buffered = io.BufferedReader(file)
        encoding = _encoding(path, buffered.peek(4096)[:4096])
        text = io.TextIOWrapper(buffered, encoding, "surrogateescape" if encoding == "utf-8" else "replace")
        while line := text.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise InputError(
                    f"{path} has a line of over {_LONGEST_LINE} characters. Put one shot on each."
                )
            line = line.rstrip("\n\x1a").replace("\0", " ")
            yield line if line.isascii() else _repaired(line).translate(_INVISIBLE)


def _encoding(path: Path, head: bytes) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    body = head.rstrip(b"\0")
    if not _CONTROL.search(body) and 5 * body.count(0) <= len(body):  # some exports pad with NULs
        return "utf-8"
    for encoding, high, low in (("utf-16-le", body[1::2], body[::2]), ("utf-16-be", body[::2], body[1::2])):
        if high.count(0) > 0.8 * len(high) and b"\0" not in low:
            return encoding
    raise InputError(f"{path} is a binary file. Give a text table, an .xlsx workbook, SPS, P1/90 or P1/11.")


def _repaired(line: str) -> str:
    raw = line.encode("utf-8", "surrogateescape")
    try:
        return raw.decode("utf-8")
    except UnicodeDecodeError:
        return raw.decode("cp1252", "replace")
