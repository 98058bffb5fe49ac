"""What a column of a times table holds, from the names that people give it."""

import re
import unicodedata
from decimal import Decimal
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
    ("fraction", "frac|fraction|fractional|subsecond"),
    ("date", f"({_FIRING}|{_ZONE})?date{_ZONE}?"),
    ("day", "day|doy|dayofyear|julian|julianday|jday|jd|yday|yearday|dayno|daynumber|ddd|dd"),
    ("year", "year|yr|yyyy"),
    ("month", "month|mon"),
    ("hour", "hh"),
    ("minute", "mm"),
    ("second", "ss"),
    ("source", f"(source|src|gun|array|gunarray){_NUMBERED}(name)?"),
    ("vessel", f"(vessel|boat|fleet){_NUMBERED}(name)?"),
    ("line", f"(line|sailline|sourceline|shotline){_NUMBERED}(name)?"),
    ("x", "(source|shot|src|s)?(x|easting)(m|ft|feet|usft|ftus)?"),
    ("y", "(source|shot|src|s)?(y|northing)(m|ft|feet|usft|ftus)?"),
    ("depth", "(source|shot|src|gun|s)?depth(m|ft|feet)?"),
    ("longitude", "(source|shot|src)?(lon|long|longitude)(deg|degrees)?"),
    ("latitude", "(source|shot|src)?(lat|latitude)(deg|degrees)?"),
    ("inline", "inline|iline"),
    ("crossline", "crossline|xline"),
    ("amplitude", "amplitude|polarity"),
    ("repeat", "repeat"),
    ("version", "seisblendformat"),
]
_NUMBERINGS: dict[int, Literal["record", "point"]] = {0: "record", 2: "record", 3: "point"}  # by rank
_PART_ROLES = {Decimal(3600): "hour", Decimal(60): "minute", Decimal(1): "second"}
_PHRASED = ("shot", "day", "source", "vessel", "line")
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_HARMLESS = re.compile(f"{_ZONE}.*|[ymdhsft]{{4,}}|(since|from|after).*|")


class Heading(NamedTuple):
    text: str
    role: str = ""
    rank: int = len(_ROLES)
    unit: Decimal | None = None  # seconds
    odd_unit: str = ""  # what stands where a unit would, if it is not one


def heading(text: str) -> Heading:
    """Understand names such as "FFID", "Shot point", "shotTime_ms" and "Time [µs]"."""
    plain = unicodedata.normalize("NFKC", text[:200])
    inside = " ".join(_BRACKETS.findall(plain)).lower()
    outside = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", _BRACKETS.sub(" ", plain)).lower()
    words, notes = (re.findall(r"[^\W_]+", part) for part in (outside, inside))
    words = _split_unit(words)
    unit = next((UNITS[word] for word in (*notes, *words) if word in UNITS), None)
    name = "".join(word for word in words if word not in UNITS and word not in ("in", "samples"))
    odd = "" if unit or _HARMLESS.fullmatch("".join(notes)) else inside
    odd = "samples" if "samples" in words else odd
    if unit and not name:
        return Heading(text, _PART_ROLES.get(unit, "fraction"), unit=unit)
    for rank, (role, pattern) in enumerate(_ROLES):
        if re.fullmatch(pattern, name):
            return Heading(text, role, rank, unit, odd)
    return Heading(text, unit=unit, odd_unit=odd)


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
    return whole.role == "time" or (whole.role in _PHRASED and whole.unit is None)


def _split_unit(words: list[str]) -> list[str]:
    """Part a unit that is run on to the name, as in "timems"."""
    match = re.fullmatch(r"(.*time)(\w{2,})", words[-1]) if words else None
    return [*words[:-1], *match.groups()] if match and match[2] in UNITS else words
