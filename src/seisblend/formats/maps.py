"""The coordinate systems that files name, and the way from one to another."""

import re
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn

FOOT, US_FOOT = 0.3048, 1200 / 3937
WGS84 = "EPSG:4326"

_EPSG = re.compile(
    r"EPSG\W{0,40}(?:(?:projected|projection|geographic|geodetic|horizontal|c?r?s|code|number|no|id)[\W_]{0,60}){0,3}_?(\d{4,6})\b",
    re.IGNORECASE,
)
_NAMED_AFTER = re.compile(
    r"(datum|ellipsoid|spheroid|unit|transformation|method)|proj|crs|coord|map|grid|utm|zone|system",
    re.IGNORECASE,
)
_DATUM = r"(?<![a-z])(WGS[ -]?(?:19)?(?:84|72)|(?:NAD|ED|ETRS|AGD|GDA|SAD|PSAD)[ -]?\d{2,4}(?: ?\(\w{4}\))?)"
_UTM = re.compile(_DATUM + r"\W{1,4}UTM\W{0,2}(?:zone)?\W{0,2}(\d\d?) ?([NS])", re.IGNORECASE)
_MOST_CODES, _MOST_NAMES = 100, 4  # that are looked up in one text
_SAME_DATUM = 50.0  # metres by which two stated shifts of one datum to WGS 84 may differ
_METRIC = re.compile(r"(?<![a-z])(?:([kdcm]?)m|(kilo|deci|centi|milli)?met(?:er|re)s?)\b", re.IGNORECASE)
_PREFIXES = {"k": 1e3, " ": 1.0, "d": 0.1, "c": 0.01, "m": 1e-3}
_RARE_UNIT = re.compile("clarke|indian|british|gold|german|yard|link|chain|mile|fathom", re.IGNORECASE)


def named_projection(text: str, origin: object) -> str | None:
    """The one map projection that free text names, as "EPSG:32631" or "ED50 / UTM zone 31N" do."""
    names = {name for name in _codes(text) if is_projection(name)}
    for datum, zone, side in list(dict.fromkeys(_UTM.findall(text)))[:_MOST_NAMES]:
        if _plain(datum) in ("WGS84", "WGS1984"):
            names.add(f"EPSG:{(32600 if side in 'Nn' else 32700) + int(zone)}")
        elif name := _by_name(f"{datum} / UTM zone {int(zone)}{side}"):
            names.add(name)
    if len(names) > 1:
        listed = ", ".join(sorted(names)[:4])
        warn(f"{origin} names several maps ({listed}), so none is taken. If they matter, give --crs.")
    return names.pop() if len(names) == 1 else None


def named_datum(text: str) -> str | None:
    """The one system of longitude and latitude that free text names, as "EPSG:4230" or "WGS 84" do."""
    names = {name for name in _codes(text) if (crs := _known(name)) and crs.is_geographic}
    datums = list(dict.fromkeys(re.findall(_DATUM, text, re.IGNORECASE)))
    names = names or {_by_name(datum) for datum in datums[:_MOST_NAMES]} - {""}
    return names.pop() if len(names) == 1 else None


def is_projection(name: str) -> bool:
    """By pyproj. Without it, all but the first geographic codes count, so that differing maps are noticed."""
    if crs := _known(name):
        return bool(crs.is_projected)
    return not _known(WGS84) and not re.fullmatch(r"EPSG:4\d{3}", name)


def map_unit(projection: str | None) -> float | None:
    """Metres in a unit of its axes; None if that cannot be told."""
    crs = _known(projection) if projection else None
    return _unit(crs) if crs and crs.is_projected else None


def datum_called(name: str, radius: float | None) -> str | None:
    """The system of longitude and latitude that has this name, and an ellipsoid of this radius in metres."""
    code = named_datum(name) or _by_name(name)
    crs = _known(code) if code and code != WGS84 else None
    fits = crs and crs.is_geographic and (not radius or abs(crs.ellipsoid.semi_major_metre - radius) < 1)
    return code if fits or code == WGS84 else None


def on_datum(projection: str, datum: str | None, other: str | None = None) -> str:
    """A map that a header spells out, on the datum that it names.

    A shift to WGS 84 that it states as well is kept, if the `other` system in play is on WGS 84.
    """
    if not projection.startswith("+proj") or not datum or not (crs := _known(projection)):
        return projection
    beside = _known(other) if other else None
    if (crs.is_bound and beside and beside.geodetic_crs == _known(WGS84)) or not (named := _known(datum)):
        return projection
    from pyproj.crs import ProjectedCRS

    return ProjectedCRS(
        (crs.source_crs if crs.is_bound else crs).coordinate_operation,
        geodetic_crs=named.geodetic_crs.to_2d(),
    ).to_wkt()


def _codes(text: str) -> set[str]:
    """The EPSG's codes for systems. Those of its datums, ellipsoids and units use the same numbers."""
    found = set()
    for match in islice(_EPSG.finditer(text), _MOST_CODES):
        before = text[max(match.start() - 60, 0) : match.end()].rpartition("\n")[2]
        if not ["", *_NAMED_AFTER.findall(before)][-1] or not 6000 <= int(match[1]) < 10_000:
            found.add(f"EPSG:{match[1]}")
    return found


def _known(name: str) -> Any:
    """pyproj's system; None if it has none such, or is not installed."""
    try:
        import pyproj

        return pyproj.CRS(name)
    except (ImportError, RuntimeError):
        return None


def _by_name(name: str) -> str:
    """The code of the system with just this name, or "". pyproj would take any that is somewhat like it."""
    if _plain(name) in ("WGS84", "WGS1984"):
        return WGS84
    crs = (
        _known(re.sub(r"^(NAD|ED|ETRS|AGD|GDA|SAD|PSAD)[ -]", r"\1", name.upper())) if name.strip() else None
    )
    code = crs and _plain(crs.name) == _plain(name) and crs.to_epsg()
    return f"EPSG:{code}" if code else ""


def _plain(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper())


def metres_in(unit: str) -> float | None:
    """The length of a unit that is named in words; None if it is none that is known."""
    if _RARE_UNIT.search(unit) and (size := _registered_unit(unit)):
        return size
    if metric := _METRIC.search(unit):
        return _PREFIXES[(metric[1] or metric[2] or " ")[0].lower()]
    if re.search(r"f(ee|oo)t|(?<![a-z])(us)?ft|ft$", unit, re.IGNORECASE):
        return US_FOOT if re.search(r"(?<![a-z])U\.?S|ftUS|americ|survey", unit, re.IGNORECASE) else FOOT
    return 0.0254 if re.search(r"\binch", unit, re.IGNORECASE) else None


def _registered_unit(name: str) -> float | None:
    """The EPSG's unit with the most words, all of which are in this name."""
    try:
        from pyproj.database import get_units_map
    except ImportError:
        return None

    def words(text: str) -> set[str]:
        return set(
            re.findall(r"[a-z]{2,}?(?=s?\b)", text.lower().replace("feet", "foot").replace("meter", "metre"))
        )

    units = [unit for unit in get_units_map("EPSG", "linear").values() if words(unit.name) <= words(name)]
    return max(units, key=lambda unit: len(words(unit.name))).conv_factor if units else None


class Degrees(NamedTuple):
    """Longitude + i latitude, on the datum of this coordinate system."""

    datum: str


def converted(points: Array, source: str | Degrees, target: str | Degrees) -> Array:
    """x + iy in metres on one projection, or degrees, on another. Raises ImportError without pyproj."""
    import pyproj

    try:
        start, end = _system(source), _system(target)
        moved = _transformed(points, start, end)
        # A header that spells a map out gives its own shift to WGS 84, which is no reason to move anything.
        radii = [crs.ellipsoid.semi_major_metre for crs in (start, end)]
        spelt_out = any(
            crs.is_bound or "unknown" in crs.datum.name.lower() for crs in map(_whole, (source, target))
        )
        if spelt_out and abs(radii[0] - radii[1]) < 0.5:
            flat = [crs.source_crs if crs.is_bound else crs for crs in (start, end)]
            degrees = _transformed(points, flat[0], flat[0].geodetic_crs)
            unshifted = _transformed(degrees, flat[1].geodetic_crs, flat[1])
            moved = moved if farthest(moved, unshifted, target) > _SAME_DATUM else unshifted
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The coordinate system {str(source)[:80]} or {str(target)[:80]} cannot be used "
            f"({str(error)[:200]}). Name it as in --crs EPSG:32631."
        ) from None
    alike = isinstance(source, Degrees) == isinstance(target, Degrees)
    return points if alike and farthest(moved, points, target) < 0.01 else moved


def farthest(one: Array, other: Array, system: str | Degrees) -> float:
    """Metres, roughly, between the two places of a point that differ most."""
    with np.errstate(invalid="ignore"):
        apart = np.abs(one - other)
    return float(apart[~np.isnan(apart)].max(initial=0)) * (111e3 if isinstance(system, Degrees) else 1)


def _whole(name: str | Degrees) -> Any:
    import pyproj

    return pyproj.CRS(name.datum if isinstance(name, Degrees) else name)


def _system(name: str | Degrees) -> Any:
    crs = _whole(name)
    if not isinstance(name, Degrees):
        if not crs.is_projected:
            raise InputError(f"{name} is no map projection. Give one, such as --crs EPSG:32631.")
        return crs
    if crs.is_bound:  # which keeps its shift to WGS 84
        from pyproj.crs import BoundCRS

        return BoundCRS(crs.geodetic_crs, crs.target_crs, crs.coordinate_operation)
    if crs.geodetic_crs is None:
        raise InputError(f"{name.datum} is no map projection. Give one, such as --crs EPSG:32631.")
    return crs.geodetic_crs


def _transformed(points: Array, start: Any, end: Any) -> Array:
    import pyproj

    way = pyproj.Transformer.from_crs(start, end, always_xy=True)
    x, y = way.transform(points.real / _unit(start), points.imag / _unit(start))
    with np.errstate(invalid="ignore"):
        return (x + 1j * y) * _unit(end)


def _unit(crs: Any) -> float:
    """Metres, or degrees, in one unit of its axes."""
    size = crs.axis_info[0].unit_conversion_factor
    return size if crs.is_projected else float(np.degrees(size))
