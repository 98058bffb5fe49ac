"""What a column of a times table holds, from the names that people give it."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import Literal, NamedTuple

from seisblend.errors import InputError

_UNIT_NAMES = {
    "1": "s sec secs second seconds",
    "1e-3": "ms msec msecs millis millisec millisecond milliseconds",
    "1e-6": "us μs usec μsec usecs micros microsec microsecond microseconds æs",  # æ is µ in DOS code pages
    "1e-9": "ns nsec nanos nanosec nanosecond nanoseconds",
    "60": "min mins minute minutes",
    "3600": "h hr hrs hour hours",
}
UNITS = {name: Decimal(size) for size, names in _UNIT_NAMES.items() for name in names.split()}

_NUMBERED = "(number|num|no|nr|n|id|index|idx)?"
_FIRING = "(shot|fire|firing|fired|source|gun|ignition|trigger|sweep|break|start)"
_ZONE = "(utc|gmt|gps|unix|epoch|posix|iso|local|abs|absolute|rel|relative|elapsed|clock)"
_DATUM = r"((wgs|nad|ed|etrs|epsg)\d+)?"
_OF = f"({_FIRING}|time)?{_ZONE}?"  # what may stand before the name of a part of the time
# (role, pattern for the name without spaces); of two columns with one role, the earlier pattern wins.
_ROLES = [
    ("shot", f"(ffid|fldr|ffn|fieldrecord|fieldfile){_NUMBERED}"),
    ("shot", f"shots?{_NUMBERED}"),
    ("shot", f"(record|rec|file){_NUMBERED}"),
    ("shot", f"(shotpoint|shotpt|sp|spn|sourcepoint|point|station|vp|ep){_NUMBERED}"),
    ("time", f"{_ZONE}?({_FIRING}(date)?(times?|timestamp|at)|timeof{_FIRING}|t{_FIRING}|timebreak){_ZONE}?"),
    ("time", "times?"),
    ("time", f"{_ZONE}?(time|t|t0|tb|timestamp|datetime|timeofday|tod|hhmmss|hms|sod|ofday){_ZONE}?|{_ZONE}"),
    ("time", f"(time|{_FIRING}time)?(since|from|after)(start|first|midnight|epoch).*"),
    ("time", f"{_ZONE}?(sow|tow|(time)?ofweek)"),
    ("fraction", f"{_OF}(frac|fraction|fractional|subsec|subsecond|milli|micro|nano)(of)?"),
    ("date", f"{_OF}(date|yyyymmdd|yyyyddd|yyyyjjj|ymd){_ZONE}?"),
    (
        "day",
        f"{_OF}(doy|dayof(the)?year|dayyear|(j|jul|julian)(day|date|d)|jul|julian|yday|yearday|ddd|jjj){_NUMBERED}",
    ),
    ("day", f"{_OF}(day|dd|dayofmonth|dom){_NUMBERED}{_ZONE}?"),
    ("week", f"{_OF}(week|wk|wn){_NUMBERED}"),
    ("year", f"{_OF}(year|yr|yyyy|yy){_ZONE}?"),
    ("month", f"{_OF}(month|mon|mo){_ZONE}?"),
    ("hour", f"{_OF}(hh|hhmm|hrmn)"),
    ("minute", f"{_OF}(mm|mn|mi|m)"),
    ("second", f"{_OF}(ss|sc)"),
    ("half", "ampm|meridiem"),
    ("source", f"(source|src|gun|array|gunarray){_NUMBERED}(name)?"),
    ("vessel", f"(vessel|boat|fleet){_NUMBERED}(name)?"),
    ("line", f"(line|sailline|sourceline|shotline){_NUMBERED}(name)?"),
    ("x", "(source|shot|src|s)?(x|easting)(k?m|ft|feet|usft|ftus)?"),
    ("y", "(source|shot|src|s)?(y|northing)(k?m|ft|feet|usft|ftus)?"),
    ("depth", "(source|shot|src|gun|s)?depth(m|ft|feet)?"),
    ("longitude", f"(source|shot|src|gps)?(lon|long|longitude)(deg|degrees)?{_DATUM}"),
    ("latitude", f"(source|shot|src|gps)?(lat|latitude)(deg|degrees)?{_DATUM}"),
    ("inline", "inline|iline"),
    ("crossline", "crossline|xline"),
    ("amplitude", "amplitude|polarity"),
    ("repeat", "repeat"),
    ("version", "seisblendformat"),
]
_ANY_ROLE = re.compile("|".join(f"(?P<r{rank}>{pattern})" for rank, (_, pattern) in enumerate(_ROLES)))
_NUMBERINGS: dict[int, Literal["record", "point"]] = {0: "record", 2: "record", 3: "point"}  # by rank
_PART_ROLES = {Decimal(3600): "hour", Decimal(60): "minute", Decimal(1): "second"}
_PHRASED = ("shot", "day", "week", "source", "vessel", "line")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_HARMLESS = re.compile(f"{_ZONE}.*|[ymdhsft]{{4,}}|(since|from|after).*|")


class Heading(NamedTuple):
    text: str
    role: str = ""
    rank: int = len(_ROLES)
    unit: Decimal | None = None  # seconds
    odd_unit: str = ""  # what stands where a unit would, if it is not one


@lru_cache(maxsize=4096)
def heading(text: str) -> Heading:
    """Understand names such as "FFID", "Shot point", "shotTime_ms" and "Time [µs]"."""
    plain = unicodedata.normalize("NFKC", text[:200])
    inside = " ".join(_BRACKETS.findall(plain)).lower()
    outside = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", plain)).lower()
    words, notes = (re.findall(r"[^\W_]+", part) for part in (outside, inside))
    words = _split_unit(re.sub(r"\b(milli|micro|nano) (?=sec)", r"\1", " ".join(words)).split())
    unit = next((UNITS[word] for word in (*notes, *words) if word in UNITS), None)
    name = "".join(word for word in words if word not in UNITS and word not in ("in", "samples"))
    odd = "" if unit or _HARMLESS.fullmatch("".join(notes)) else inside
    odd = "samples" if "samples" in words else odd
    if unit and (not name or (re.fullmatch(_FIRING, name) and words[-1] in UNITS and words[-1] != "s")):
        return Heading(text, part_role(unit), unit=unit)
    if known := _ANY_ROLE.fullmatch(name):
        rank = int(str(known.lastgroup)[1:])
        return Heading(text, _ROLES[rank][0], rank, unit, odd)
    return Heading(text, unit=unit, odd_unit=odd)


def part_role(unit: Decimal) -> str:
    """The part of a clock time that is counted in this unit."""
    return _PART_ROLES.get(unit, "fraction")


def is_day_of_year(name: Heading) -> bool:
    return name.rank == [role for role, _ in _ROLES].index("day")


def in_context(headings: list[Heading]) -> list[Heading]:
    """MM is a month beside a year or a day, unless it follows an hour; D is a day after a month or a year."""
    found: list[Heading] = []
    for name, after in zip(headings, [*headings[1:], Heading("")], strict=True):
        text, before = name.text.lower(), found[-1].role if found else ""
        if text in ("m", "mm") and before != "hour" and {before, after.role} & {"year", "day"}:
            name = name._replace(role="month")
        elif text in ("d", "dy") and before in ("month", "year"):
            name = heading("day")._replace(text=name.text)
        found.append(name)
    return found


def numbering(shots: Heading) -> Literal["shot", "record", "point"]:
    """What the name of a column of shot numbers says that they are."""
    return _NUMBERINGS.get(heading(shots.text).rank, "shot")


def cell_unit(cell: str) -> Decimal | None:
    """The seconds in the unit that a cell under a heading names, as "ms" and "[µs]" do."""
    return heading(f"time ({cell.strip('()[]')})").unit


def unit_size(name: str) -> Decimal:
    """The seconds in a unit that the user named."""
    size = UNITS.get(unicodedata.normalize("NFKC", name).strip().lower())
    if size is None:
        raise InputError(f"The time unit {name!r} is unknown. Give s, ms, us, ns, min or h.")
    return size


def join_words(words: list[str]) -> list[str]:
    """The names in a heading row that was cut at spaces: "Shot point Time (ms)" holds two."""
    names: list[str] = []
    while words:
        size = next((n for n in (4, 3, 2) if len(words) >= n and _is_one_name(words[:n])), 1)
        if names and (words[0][:1] in "([#" or names[-1].count("(") > names[-1].count(")")):
            names[-1] += " " + words[0]
            size = 1
        else:
            names.append(" ".join(words[:size]))
        words = words[size:]
    return names


def _is_one_name(words: list[str]) -> bool:
    whole, first = heading(" ".join(words)), heading(words[0])
    if first.unit or first.role == "date" or any(heading(word).role == "shot" for word in words[2:]):
        return False
    if (
        whole.role in ("day", "week")
        and first.role not in ("", "day")
        and not re.fullmatch(_ZONE, words[0].lower())
    ):
        return False  # "shot day" is two columns
    return whole.role == "time" or (whole.role in _PHRASED and whole.unit is None)


def _split_unit(words: list[str]) -> list[str]:
    """Part a unit that is run on to the name, as in "timems"."""
    match = re.fullmatch(r"(.*time|shot|gps|utc)(\w{2,})", words[-1]) if words else None
    return [*words[:-1], *match.groups()] if match and match[2] in UNITS else words
