"""What the H records of SPS and P1/90 say about the clock, the unit and the map."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from seisblend.errors import InputError, warn
from seisblend.formats.maps import datum_called, map_unit, metres_in, named_datum, named_projection
from seisblend.formats.time_basis import Basis

_NUMBER = r"[-+]?(?:\d{1,12}\.?\d{0,15}|\.\d{1,15})"
_ANGLE = re.compile(r"(\d{1,3}?) ?([ \d]\d) ?([ \d]\d\.\d*) ?([NSEW])")  # dddmmss.sss
_ELLIPSOID = re.compile(r"(63\d{5}\.?\d{0,3})\D*(\d{3}\.\d+)")  # its radius and inverse flattening
_OFFSET = re.compile(r"([-+]?) *(?:(\d\d?):?(\d\d)(?![\d.])|(\d\d?(?:\.\d*)?)(?!\d)) *(S|MIN)?")
_MEANINGS = {  # the codes of SPS, and of P1/90
    "clock": ("H100", "H1000"),
    "datum": ("H120", "H1500 H1400"),
    "to_wgs84": ("H140", "H1501 H1401"),
    "projection": ("H180", "H1800"),
    "zone": ("H190", "H1900"),
    "unit": ("H200", "H2000"),
    "factor": ("H201", ""),
    "angles": ("", "H2002"),
    "parallels": ("H210", "H2100"),
    "meridian": ("H220", "H2200"),
    "origin": ("H231", "H2301"),
    "at_origin": ("H232", "H2302"),
    "scale": ("H241", "H2401"),
    "offset": ("H090", ""),
    "delay": (" ".join(f"H{code}" for code in range(408, 580, 20)), ""),
}
_MOST_RECORDS, _LONGEST_RECORD = 10**5, 256
_FOR_ALL = ("H100", "H1000", "H201", "H2000")  # a file may not change these on the way


class Stated(NamedTuple):
    basis: Basis | None
    unit: float | None  # metres in one grid unit
    projection: str | None
    datum: str | None  # a system on whose datum the longitudes and latitudes are
    in_degrees: bool  # as against grads


class _Entry(NamedTuple):
    place: str = ""
    value: str = ""


def read_header_records(lines: Iterable[tuple[str, str]], p190: bool) -> Stated:
    """From (place, record) for each H record. What bears on times or positions is used, or else named."""
    width = 4 + p190
    by_code: dict[str, _Entry] = {}
    texts: dict[str, str] = {}
    for place, line in islice(lines, _MOST_RECORDS):
        code = line[:width].ljust(width).replace(" ", "0")
        value = line[32:_LONGEST_RECORD].partition(";")[0].upper().rstrip()
        texts.setdefault(line[:_LONGEST_RECORD], place)
        if re.sub(r"N/?A|NONE|UNKNOWN|[\s,]", "", value):
            entry = _Entry(f"{place} ({line[:width].strip()})", value)
            earlier = by_code.setdefault(code, entry).value
            if code in _FOR_ALL and earlier.split() != value.split():
                raise InputError(
                    f"{entry.place} says {value.strip()!r}, and an earlier record {earlier.strip()!r}. "
                    "Give the lines of one clock and one unit at a time."
                )
    said = {
        name: next((by_code[code] for code in codes[p190].split() if code in by_code), _Entry())
        for name, codes in _MEANINGS.items()
    }
    offset, delay = said["offset"], said["delay"]
    if any(_numbers(offset.value)):
        warn(f"{offset.place}: the offset {offset.value.strip()!r} is not added to the positions.")
    if "NOT" in delay.value and any(_numbers(delay.value.partition(",")[2])):
        warn(
            f"{delay.place}: the delay {delay.value.strip()!r} is not added to the firing times. If it "
            "should be, give --time-shift."
        )
    text, origin = "\n".join(texts), next(iter(texts.values()), "").rpartition(", line")[0]
    named = named_projection(text, origin)
    unit = _unit(said["unit"], said["factor"], p190) or map_unit(named)
    shape = _ELLIPSOID.search(said["datum"].value)
    datum = datum_called(
        re.split(",| {2}", said["datum"].value.strip())[0], float(shape[1]) if shape else None
    )
    datum = named or datum or (named_datum(text) if not said["datum"].value else None)
    projection = named or _projection({k: v.value for k, v in said.items()}, unit or 1, bool(datum))
    return Stated(
        _basis(said["clock"]), unit, projection, datum or projection, "GRAD" not in said["angles"].value
    )


def _numbers(text: str) -> list[float]:
    return [float(number) for number in re.findall(_NUMBER, text)]


def _basis(clock: _Entry) -> Basis | None:
    """From "+2", "GMT -03:30", "GMT 0.000000" or "GPS"."""
    text, offset = clock.value, _OFFSET.search(clock.value)
    if "GPS" in text and not re.search("UTC|GMT", text):
        return Basis("GPS")
    if offset is None and re.search("UTC|GMT|ZULU", text) and "LOCAL" not in text:
        return Basis("UTC")
    if offset:
        sign, hours, minutes, count, unit = offset.groups()
        ahead = (
            float(count) * {"S": 1, "MIN": 60}.get(unit, 3600)
            if count
            else int(hours) * 3600 + int(minutes) * 60
        )
        if ahead <= 14 * 3600:
            return Basis("UTC", -ahead if sign == "-" else ahead)
    if text:
        warn(f"{clock.place}: the clock {text.strip()!r} is unknown, so it is taken as the data's.")
    return None


def _unit(words: _Entry, factor: _Entry, p190: bool) -> float | None:
    """The stated factor outranks the unit's name. P1/90 has both in one record, after a code."""
    numbers = _numbers(words.value[1:] if p190 else factor.value)
    named = metres_in(words.value)
    if numbers and 1e-3 <= numbers[-1] <= 1e4:
        if named and abs(numbers[-1] / named - 1) > 1e-3:
            raise InputError(
                f"{words.place} gives the grid unit as {' '.join(words.value.split())!r}, and its length as "
                f"{numbers[-1]:g} m. Correct the one that is wrong."
            )
        return numbers[-1]
    if named is None and p190 and words.value[:1] == "1":
        return 1.0
    if named is None and words.value:
        warn(f"{words.place}: the unit {words.value.strip()!r} has no factor, so it is taken as metres.")
    return named


def _angles(text: str) -> list[float]:
    return [
        (int(degrees) + int(minutes) / 60 + float(seconds) / 3600) * (-1 if side in "SW" else 1)
        for degrees, minutes, seconds, side in _ANGLE.findall(text)
    ]


def _projection(said: dict[str, str], unit: float, datum_known: bool) -> str | None:
    """The map that the records spell out, as a PROJ string in metres; None if a part is missing."""
    plane, shape = _plane(said, unit), _ELLIPSOID.search(said["datum"])
    if plane is None or not shape:
        wgs84 = " +datum=WGS84" * bool(re.search(r"WGS\W?(19)?84", said["datum"]))
        return plane + wgs84 if plane and (datum_known or wgs84) else None
    shift = _numbers(said["to_wgs84"])
    return f"{plane} +a={shape[1]} +rf={shape[2]}" + f" +towgs84={','.join(map(str, shift))}" * (
        len(shift) in (3, 7)
    )


def _plane(said: dict[str, str], unit: float) -> str | None:
    """UTM, transverse Mercator or Lambert's conic, as a PROJ string with no datum."""
    kind = said["projection"]
    if re.search("UTM|U.T.M|UNIVERSAL", kind):
        # The central meridian tells the zone as well, and the false northing the hemisphere.
        zones = [int(zone[:3]) for zone in re.findall(r"\d+", said["zone"])]
        zones += [round((meridian + 183) / 6) for meridian in _angles(said["meridian"])]
        sides = ["S" in side for side in re.findall(r"NORTH|SOUTH|\d ?[NS]\b", f"{said['zone']} {kind}")]
        sides += [northing > 0 for northing in _numbers(said["at_origin"])[1:2]]
        if not zones or not sides or not 1 <= zones[0] <= 60:
            return None
        return f"+proj=utm +zone={zones[0]}{' +south' * sides[0]}"
    origin, at_origin, parallels = (
        _angles(said["origin"]),
        _numbers(said["at_origin"]),
        _angles(said["parallels"]),
    )
    if len(origin) != 2 or len(at_origin) != 2:
        return None
    meridian, scale = [*_angles(said["meridian"]), origin[1]][0], _numbers(said["scale"])
    plane = f"+lat_0={origin[0]} +lon_0={meridian} +x_0={at_origin[0] * unit} +y_0={at_origin[1] * unit}"
    if re.search(r"TRANSVERSE|GAUSS|\bTM\b", kind) and scale:
        return f"+proj=tmerc +k={scale[0]} {plane}"
    if "LAMBERT" in kind and len(parallels) == 2:
        return f"+proj=lcc +lat_1={parallels[0]} +lat_2={parallels[1]} {plane}"
    return None
