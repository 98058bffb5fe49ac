"""Bring the table's positions onto the map of the trace headers, or say why they cannot be."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.maps import converted, named_projection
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
    units, degrees, guess = headers.units, table.degrees, ""
    if degrees is None and grid is not None and _could_be_degrees(grid):
        degrees, guess = grid, "longitude and latitude"
    if units.geographic:
        if grid is not None and (projection := table.projection or crs) and (degrees is None or guess):
            yield units.from_degrees(converted(grid, projection, None)), ""
        if degrees is not None:
            yield units.from_degrees(degrees), guess
        if grid is not None and degrees is None and (named := named_projection(headers.files.first.text())):
            yield units.from_degrees(converted(grid, named, None)), f"{named}, which the text header names"
        return
    own = named_projection(headers.files.first.text())
    source, target = table.projection or (own and crs), own or crs
    if grid is not None:
        if source and target and source != target:
            try:
                yield converted(grid, source, target), ""
            except ImportError:
                if _gap(grid, stated) >= _NEAR:
                    raise
                warn(f"{table.origin} and the data name their maps apart. Without pyproj they count as one.")
        if units.x != 1 and 2 * _apart(grid * units.x, stated) < _apart(grid, stated):
            yield grid * units.x, "feet, like those in the headers"
        yield grid, ""
    if degrees is not None and (target := target or table.projection):
        yield converted(degrees, None, target), guess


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
