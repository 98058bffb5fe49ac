"""Bring the table's positions onto the map of the trace headers, or say why they cannot be."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.maps import (
    WGS84,
    Degrees,
    converted,
    farthest,
    map_unit,
    named_datum,
    named_projection,
    on_datum,
)
from seisblend.formats.nodes.node_file import NodeFile
from seisblend.formats.positions import DEGREES, Units
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.headers import Headers, source_points

_NEAR = 1e5  # metres between the table's shots and the headers' positions that one map can explain
_TRACES_SAMPLED = 256


def on_one_map(
    headers: Headers, table: TimesTable, crs: str | None, continuous: bool
) -> tuple[Headers, TimesTable]:
    """The table with x and y in the headers' metres; or else headers that say that they are not."""
    grid = None if table.x is None or table.y is None else table.x + 1j * table.y
    grid = grid if grid is not None and np.isfinite(grid).any() else None
    if grid is None and table.degrees is None:
        return headers, table
    traces = headers.some_live(_TRACES_SAMPLED)
    sources = source_points(headers, traces, None)
    stated = np.append(sources, headers.receiver_points(traces))
    stated = stated[stated != 0]
    needed = continuous or len(np.unique(sources)) == 1  # else the headers place the shots themselves
    cure = "Name the projection with --crs, as in --crs EPSG:32631"
    try:
        for points, guess in _readings(headers, table, grid, stated, crs) if len(stated) else ():
            if _gap(points, stated) < _NEAR:
                if guess and needed:
                    warn(f"The positions in {table.origin} are taken as {guess}, as that fits the receivers.")
                return headers, replace(table, x=points.real, y=points.imag)
    except ImportError:
        cure = "To have them converted, pip install 'seisblend[maps]'"
    if not needed:
        return headers, replace(table, x=None, y=None)
    if not len(stated) and grid is not None and not headers.units.geographic:
        return headers, table
    if grid is None:
        assert table.degrees is not None
        grid = Units.of_angles(DEGREES, float(np.nanmedian(table.degrees.imag))).from_degrees(table.degrees)
    if len(stated):
        kind = "longitude and latitude (bytes 89–90)" if headers.units.geographic else "another map"
        warn(
            f"The positions in {table.origin} and in {headers.files.name} are in two coordinate systems: the "
            f"headers have {kind}. So no offsets are used or written, nor source coordinates. {cure}."
        )
    return replace(headers, one_map=False), replace(table, x=grid.real, y=grid.imag)


def _readings(
    headers: Headers, table: TimesTable, grid: Array | None, stated: Array, crs: str | None
) -> Iterator[tuple[Array, str]]:
    """The table's positions in the headers' metres: as the files state them, then by a guess in words."""
    first, degrees, guess = headers.files.first, table.degrees, ""
    if degrees is None and grid is not None and _could_be_degrees(grid):
        degrees, guess = grid, "longitude and latitude"
    own = named_projection(first.text(), f"The text header of {first.path}")
    if headers.units.geographic:
        yield from _as_degrees(
            headers, table, grid if degrees is None or guess else None, degrees, guess, crs, own
        )
        return
    units, target = headers.units, own or crs
    source = on_datum(table.projection, table.datum, target) if table.projection else own and crs
    stretch = _foot_ratio(units, map_unit(target or source) if units.x != 1 else None, table.unit)
    if grid is not None:
        if source and target and source != target:
            try:
                for points, words in _in_units(grid, table, source):
                    yield stretch * converted(points, source, target), words
            except ImportError:
                if _gap(grid, stated) >= _NEAR:
                    raise
                warn(f"{table.origin} and the data name their maps apart. Without pyproj they count as one.")
        if units.x != 1 and 2 * _apart(grid * units.x, stated) < _apart(grid, stated):
            yield grid * units.x, "feet, like those in the headers"
        yield stretch * grid, ""
    if degrees is not None and (target := target or source):
        points = converted(degrees, Degrees(table.datum or WGS84), target)
        if not table.datum:
            _warn_of_datum(points, target, table.origin, as_wgs84=True)
        yield stretch * points, guess


def _as_degrees(
    headers: Headers,
    table: TimesTable,
    grid: Array | None,
    degrees: Array | None,
    guess: str,
    crs: str | None,
    own: str | None,
) -> Iterator[tuple[Array, str]]:
    """`_readings` for headers that hold longitudes and latitudes, and whose text names the map `own`."""
    files, flat = headers.files, headers.units.from_degrees
    # Satellites give WGS 84: to a node, and as a rule to whoever lists receivers in degrees.
    by_satellite = isinstance(files.first, NodeFile) or files.overlay is not None
    datum = WGS84 if by_satellite else named_datum(files.first.text()) or own
    stated = on_datum(table.projection, table.datum, datum) if table.projection else crs

    def from_map(grid: Array, projection: str, words: str) -> Iterator[tuple[Array, str]]:
        for points, unit in _in_units(grid, table, projection):
            found = converted(points, projection, Degrees(datum or projection))
            if files.overlay or not datum:
                _warn_of_datum(
                    points, projection, files.overlay.origin if files.overlay else files.name, by_satellite
                )
            yield flat(found), unit or words

    if grid is not None and stated:
        yield from from_map(grid, stated, "")
    if degrees is not None:
        listed = stated if table.projection else table.datum
        if listed and datum and datum != table.datum:
            degrees = converted(degrees, Degrees(listed), Degrees(datum))
        yield flat(degrees), guess
    elif grid is not None and own:
        yield from from_map(grid, own, f"{own}, which the text header names")


def _in_units(grid: Array, table: TimesTable, projection: str) -> Iterator[tuple[Array, str]]:
    """Metres or, where the table names no unit, the map's own."""
    if table.unit is None and (size := map_unit(projection) or 1) != 1:
        yield grid * size, f"in the unit of {projection}"
    yield grid, ""


def _foot_ratio(units: Units, *stated: float | None) -> float:
    """SEG-Y says only "feet". Which foot it is makes metres at a northing of millions, and the map tells."""
    feet = [unit for unit in stated if unit and abs(unit / units.x - 1) < 1e-4]
    return units.x / feet[0] if feet else 1.0


def _warn_of_datum(points: Array, projection: str, origin: str, as_wgs84: bool) -> None:
    """Say so where degrees whose datum is not stated would lie elsewhere on the other likely one."""
    own, common = (converted(points[:1000], projection, Degrees(datum)) for datum in (projection, WGS84))
    if 1 < (apart := farthest(own, common, Degrees(WGS84))) < _NEAR:
        taken, other = ("WGS 84", "the map's own")[:: 1 if as_wgs84 else -1]
        warn(
            f"{origin} names no datum for its degrees, so {taken} is taken. On {other} they would lie "
            f"{apart:.0f} m away; if that is theirs, give eastings and northings."
        )


def _could_be_degrees(grid: Array) -> bool:
    return bool(np.nanmax(np.abs(grid.imag)) <= 90 and np.nanmax(np.abs(grid.real)) <= 360)


def _apart(points: Array, others: Array) -> float:
    return float(abs(np.nanmean(points) - others.mean()))


def _gap(points: Array, others: Array) -> float:
    """The distance between the boxes around two sets of points."""
    points = points[np.isfinite(points) & (points != 0)]
    if not len(points):
        return np.inf
    sides = [(points.real, others.real), (points.imag, others.imag)]
    return float(math.hypot(*(max(a.min() - b.max(), b.min() - a.max(), 0) for a, b in sides)))
