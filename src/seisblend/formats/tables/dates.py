"""Dates and clock times as people write them."""

import calendar
import datetime
import re
from collections.abc import Callable
from decimal import Decimal

from seisblend.errors import warn
from seisblend.formats.tables.columns import Column
from seisblend.formats.tables.numerals import is_blank
from seisblend.formats.times_table import Clock

_ZONE = r"\s*(?:Z|UTC|GMT)?\s*(?:(?P<sign>[-+])(?P<zone_h>\d\d):?(?P<zone_m>\d\d)?)?"
_SECONDS = r"(?P<s>\d{1,2}(?:[.,]\d{1,18})?)"
_STAMPS = [
    re.compile(pattern + _ZONE, re.IGNORECASE)
    for pattern in (
        rf"(?:(?P<date>.*?\w)[T\s,_:/@.-]+)?(?P<h>\d{{1,2}}):(?P<m>\d\d?):{_SECONDS}\s*(?P<half>[AP]M)?",
        r"(?P<date>\d{7,8})[T\s_-](?P<h>\d\d)(?P<m>\d\d)(?P<s>\d\d(?:[.,]\d{1,18})?)",
    )
]
_HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d([.,]\d+)?)")
_AFTER_A_COLON = re.compile(
    r"((?:.*\D)?\d\d?:\d\d?:\d\d?)[: ](\d{1,9})(\s*[A-Z]*(?:[-+][\d:]+)?)", re.IGNORECASE
)
_OTHER_FORMS = [  # each gives the date, the hour, the minute and the second
    re.compile(
        r"(?:(.*\w)[T\s_.-])??(\d\d?)[h._-] ?(\d\d)(?:min|[m._-]) ?"
        r"(\d\d(?:[.,]\d{3,9})?|\d\d?[.,]?\d*(?=s))s?"
    ),
    re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)([01]\d|2[0-3])([0-5]\d)([0-5]\d[.,]\d+)"),
]
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_SPREADSHEET_1970 = 25569  # a spreadsheet counts days from the end of 1899
_FIRST_DAY = datetime.date(1970, 1, 1).toordinal()


def is_stamp(cell: str) -> bool:
    """Whether a cell is meant as a clock time, rather than as a number."""
    return ":" in cell or bool(_STAMPS[1].fullmatch(cell))


def in_usual_form(column: Column, dated: bool) -> Column:
    """With clock times as h:m:s.fraction, however they were spelt. `dated`: a day stands beside them."""
    filled = [cell for cell in column.cells if not is_blank(cell)]
    if digits := {len(match[2]) for cell in filled if (match := _AFTER_A_COLON.fullmatch(cell[:80]))}:
        if (width := max(digits)) >= 3:  # two digits may be the seconds of day:h:m:s
            width = width if len(digits) == 1 else -(-width // 3) * 3  # a count, without its leading zeros
            return _rewritten(column, _AFTER_A_COLON, lambda m: f"{m[1]}.{m[2].zfill(width)}{m[3]}")
        return column
    for form in _OTHER_FORMS:
        if filled and all(form.fullmatch(cell[:80]) for cell in filled):
            return _rewritten(column, form, lambda m: "{} {}:{}:{}".format(*m.groups("")[:4]).strip())
    # 143005 is a clock time if its heading says so, or if it stands beside a day and cannot be seconds.
    if not re.search(r"hhmmss|\bhms\b", column.heading.text, re.IGNORECASE):
        padded = all(_HHMMSS.fullmatch(_six_digits(cell)) for cell in filled)
        if not dated or column.heading.unit or not padded or not any(map(_HHMMSS.fullmatch, filled)):
            return column
    matches = (_HHMMSS.fullmatch(_six_digits(cell)) if cell else None for cell in column.cells)
    cells = [":".join(m.groups()[:3]) if m else cell for m, cell in zip(matches, column.cells, strict=True)]
    return column._replace(cells=cells)


def _rewritten(column: Column, form: re.Pattern[str], spelt: Callable[[re.Match[str]], str]) -> Column:
    return column._replace(cells=[spelt(m) if (m := form.fullmatch(c[:80])) else c for c in column.cells])


def _six_digits(cell: str) -> str:
    """A spreadsheet drops leading zeros."""
    return "0" * (6 - len(re.split("[.,]", cell)[0])) + cell


def split_stamps(column: Column) -> tuple[Column, list[Decimal | None]]:
    """(what stands before the clock time, UTC seconds after that day's midnight)."""
    dates: list[str] = []
    seconds: list[Decimal | None] = []
    for row, cell in enumerate(column.cells):
        match = next(filter(None, (stamp.fullmatch(cell[:80]) for stamp in _STAMPS)), None)
        if match:
            dates.append(match["date"] or "")
            seconds.append(_clock_seconds(column, row, match.groupdict()))
        elif is_blank(cell):
            dates.append("")
            seconds.append(None)
        elif re.fullmatch(r"\d{4}-\d\d-\d\d", cell):  # some programs write midnight so
            dates.append(cell)
            seconds.append(Decimal(0))
        else:
            raise column.fault(
                row,
                "is not a time with hours, minutes and seconds. Write it as 12:30:05.250 or "
                "2024-03-01T12:30:05.250; a spreadsheet may have saved only the part that it showed.",
            )
    return column._replace(cells=dates), seconds


def day_numbers(column: Column) -> tuple[list[int | None], Clock]:
    """Days from 1970, or from 1 January where there is no year; None for a blank."""
    texts = {cell for cell in column.cells if not is_blank(cell)}
    if all(re.fullmatch(r"\d{1,3}(\.0*)?", text) for text in texts):
        days = {text: int(float(text)) - 1 if 1 <= float(text) <= 366 else None for text in texts}
        clock: Clock = "year"
    else:
        days, clock = _calendar_days(column, texts)
    for row, cell in enumerate(column.cells):
        if cell in texts and days[cell] is None:
            raise column.fault(row, "is not a date. Write it as 2024-03-01, or as a day of the year.")
    return [days.get(cell) for cell in column.cells], clock


def _clock_seconds(column: Column, row: int, parts: dict[str, str]) -> Decimal:
    hour, minute, second = int(parts["h"]), int(parts["m"]), Decimal(parts["s"].replace(",", "."))
    if hour > (12 if parts.get("half") else 24) or minute > 59 or second >= 61:
        raise column.fault(row, "is not a time of day. Correct it.")
    if parts.get("half"):
        hour = hour % 12 + 12 * (parts["half"].upper() == "PM")
    ahead = int(parts["zone_h"] or 0) * 3600 + int(parts["zone_m"] or 0) * 60
    return hour * 3600 + minute * 60 + second + (ahead if parts["sign"] == "-" else -ahead)


def _calendar_days(column: Column, texts: set[str]) -> tuple[dict[str, int | None], Clock]:
    """01/02/2024 has two readings. The rest of the column may rule one out."""
    readings = [{text: day_number(text, day_first) for text in texts} for day_first in (True, False)]
    readings.sort(key=lambda days: list(days.values()).count(None))
    if readings[0] == readings[1] or None in readings[1].values():
        return readings[0], "date"
    spans = [max(filter(None, days.values())) - min(filter(None, days.values())) for days in readings]
    if not any(spans):  # which day it is makes no difference to the times between shots
        return dict.fromkeys(texts, 0), "day"
    row = next(i for i, cell in enumerate(column.cells) if readings[0].get(cell) != readings[1].get(cell))
    if min(spans) >= len(texts) or max(spans) < len(texts):
        raise column.fault(row, "may have the day or the month first. Write dates as 2024-03-01.")
    days = readings[spans.index(min(spans))]
    date = datetime.date.fromordinal(_FIRST_DAY + (days[column.cells[row]] or 0))
    warn(f"{column.place(row)}: taking {column.cells[row]} as {date}, so that the dates follow one another.")
    return days, "date"


def day_number(text: str, day_first: bool) -> int | None:
    """Days from 1970; None if the text is no date. `day_first` settles the likes of 01/02/2024."""
    text = re.sub(r"[T\s]\d\d?:\d\d.*", "", text.strip())  # a spreadsheet's date has a clock time too
    if re.fullmatch(r"\d{5}", text):
        return int(text) - _SPREADSHEET_1970
    if re.fullmatch(r"\d{7,8}", text):
        text = f"{text[:4]}-{text[4:]}" if len(text) == 7 else f"{text[:4]}-{text[4:6]}-{text[6:]}"
    values = re.findall(r"\d{1,9}", text)
    months = [
        _MONTHS.index(word[:3]) + 1 for word in re.findall("[a-z]+", text.lower()) if word[:3] in _MONTHS
    ]
    if len(values) + len(months) not in (2, 3) or len(values) < 2:
        return None
    year_first = len(values[0]) == 4
    year, rest = (
        int(values[0 if year_first else -1]),
        [int(v) for v in (values[1:] if year_first else values[:-1])],
    )
    year += 0 if year > 99 else 2000 if year < 70 else 1900
    try:
        if year_first and len(rest) == 1 and not months:
            fits = 1 <= rest[0] <= 365 + calendar.isleap(year)
            return datetime.date(year, 1, 1).toordinal() + rest[0] - 1 - _FIRST_DAY if fits else None
        # No country writes the month first between points.
        month, day = (
            [*months, *rest] if months or year_first or not (day_first or "." in text) else rest[::-1]
        )
        return datetime.date(year, month, day).toordinal() - _FIRST_DAY
    except ValueError:
        return None
