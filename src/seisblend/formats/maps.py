"""The coordinate systems that files name, and the way from one to another."""

import re
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError

FOOT, US_FOOT = 0.3048, 1200 / 3937

_EPSG = re.compile(r"EPSG[ :=#_-]{0,40}(?:CRS|code)?[ :=#]{0,40}(\d{4,5})\b", re.IGNORECASE)
_UTM = re.compile(r"WGS[ -]?(?:19)?84\W{1,4}UTM\W{0,2}(?:zone)?\W{0,2}(\d\d?) ?([NS])", re.IGNORECASE)
_METRIC = re.compile(r"(?<![a-z])(?:([kdcm]?)m|(kilo|deci|centi|milli)?met(?:er|re)s?)\b", re.IGNORECASE)
_PREFIXES = {"k": 1e3, " ": 1.0, "d": 0.1, "c": 0.01, "m": 1e-3}
_RARE_UNIT = re.compile("clarke|indian|british|gold|german|yard|link|chain|mile|fathom", re.IGNORECASE)


def named_projection(text: str) -> str | None:
    """The one map projection that free text names, as "EPSG:32631" or "WGS 84 / UTM zone 31N" do."""
    # The codes of geographic systems, datums, ellipsoids and units lie in between.
    codes = {code for code in map(int, _EPSG.findall(text)) if 2000 <= code < 4000 or 20000 <= code < 33000}
    codes |= {(32600 if side in "Nn" else 32700) + int(zone) for zone, side in _UTM.findall(text)}
    return f"EPSG:{codes.pop()}" if len(codes) == 1 else None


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


def converted(points: Array, source: str | None, target: str | None) -> Array:
    """x + iy in metres on one projection, on another. None stands for longitude + i latitude in degrees.

    Degrees are taken to be on the datum of the projection. Raises ImportError without pyproj.
    """
    import pyproj

    try:
        given = [None if name is None else pyproj.CRS(name) for name in (source, target)]
        flat = next(crs for crs in given if crs is not None)
        if not all(crs is None or crs.is_projected for crs in given):
            raise InputError(f"{source or target} is no map projection. Give one, such as --crs EPSG:32631.")
        start, end = (flat.geodetic_crs if crs is None else crs for crs in given)
        way = pyproj.Transformer.from_crs(start, end, always_xy=True)
    except pyproj.exceptions.ProjError as error:
        raise InputError(
            f"The coordinate system {source or target} cannot be used ({str(error)[:200]}). Name it as in "
            "--crs EPSG:32631."
        ) from None
    x, y = way.transform(points.real / _unit(start), points.imag / _unit(start))
    with np.errstate(invalid="ignore"):
        return (x + 1j * y) * _unit(end)


def _unit(crs: Any) -> float:
    """Metres, or degrees, in one unit of its axes."""
    size = crs.axis_info[0].unit_conversion_factor
    return size if crs.is_projected else float(np.degrees(size))
