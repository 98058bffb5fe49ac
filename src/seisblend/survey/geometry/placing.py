"""The geometry step: each shot's source and cell."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.formats.protocol import Axes
from seisblend.formats.times_table import name_shots
from seisblend.survey.geometry.grid import Grid, are_interleaved, place_by_index, place_shots
from seisblend.survey.geometry.scatter import is_area
from seisblend.survey.geometry.unlisted import extrapolated, unrecorded, with_guests, with_holes, with_repeats
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.headers import source_points
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.lattice import neighbour_distance
from seisblend.survey.shots import UNKNOWN, Shots, from_table
from seisblend.survey.timing.firing import Timed
from seisblend.survey.timing.given import Timing
from seisblend.survey.timing.probe import Probe

_FAR = 10  # times the distance from the middle within which most shots lie


class Placed(NamedTuple):
    """All shots that bear on the records, each with its source and cell, and the grid of those cells."""

    shots: Shots
    grid: Grid


def place_on_grid(timed: Timed) -> Placed:
    """Shots that have no traces are added after those that have."""
    indexed = timed.indexed
    if isinstance(indexed, Records):
        return _of_records(indexed, timed.shots)
    shots, grid = _of_shot_traces(indexed, timed.shots, timed.timing)
    if indexed.table is not None:
        shots = with_repeats(shots, indexed.table)
    if indexed.options.position_bytes:  # of unknown unit, so they serve only to order the shots
        points = np.full(len(shots), complex(np.nan, np.nan))
        points[: len(indexed.witness)] = source_points(indexed.headers, indexed.witness, None)
        shots, grid = replace(shots, x=points.real, y=points.imag), replace(grid, spacing=None, azimuth=None)
    if indexed.options.check_times and indexed.options.delivery != "unblended":
        _warn_of_hidden_sources(indexed, shots.take(np.arange(len(indexed.shots))), grid)
    return Placed(with_holes(shots, grid) if indexed.options.rebuild_missing else shots, grid)


def _of_records(records: Records, shots: Shots) -> Placed:
    table, axes = records.table, records.files.axes
    if axes and table.source is None and table.x is None:
        shots, grid = _along_axes(shots, axes)
        grid = replace(grid, spacing=axes.spacing)
    else:
        shots, grid = _place(records, shots)
        shots = with_holes(shots, grid) if records.options.rebuild_missing else shots
    return Placed(with_repeats(shots, table), grid)


def _of_shot_traces(indexed: ShotTraces, shots: Shots, timing: Timing) -> Placed:
    """The shots in their cells, with those of the table that the data lack."""
    table, options = indexed.table, indexed.options
    labels = None if table is None else table.source
    if indexed.files.axes and labels is None:
        return _along_axes(shots, indexed.files.axes)
    if not (indexed.towed or options.source_bytes or labels is not None) and _are_lines(shots):
        shots = replace(shots, source=np.full(len(shots), UNKNOWN))
    if table is not None and options.delivery != "unblended":
        # Where the table's times had to be replaced, they are too coarse for its other shots too.
        guests = unrecorded(shots, table, 0 if timing.recovered else 2 * indexed.n_solved * indexed.dt)
        if options.position_bytes:  # the table is on another map
            guests = replace(guests, x=guests.x * np.nan, y=guests.y * np.nan)
        if labels is not None and not options.source_bytes and len(set(labels)) > 1:
            shots = replace(shots, source=from_table(table, shots.row).source).joined(guests)
        elif len(guests):
            shots = with_guests(_place(indexed, shots).shots, guests)
    return _place(indexed, shots)


def _are_lines(shots: Shots) -> bool:
    """Whether what look like sources' labels only follow one another, and positions can say more."""
    fired = shots.take(shots.fired)
    changes = int(np.count_nonzero(np.diff(fired.source[np.argsort(fired.time)])))
    return 0 < changes < len(np.unique(fired.source)) and 2 * len(np.unique(fired.points)) > len(fired)


def _warn_of_hidden_sources(indexed: ShotTraces, shots: Shots, grid: Grid) -> None:
    """Sources that fire in turn, with nothing in the headers to tell them apart, still show in the data."""
    if grid.n_sources > 1 or len(grid.shape) > 1 or np.ptp(shots.amplitude):
        return
    n_sources = Probe.of(indexed).sources_in_turn(np.argsort(shots.cell))
    if n_sources > 1:
        warn(
            f"The shots are taken as one source's, but traces {n_sources} shots apart are far more alike "
            "than neighbours. If several sources fire in turn, give the table a source column, or give "
            "--source-bytes: they then separate much better."
        )


def _place(indexed: Indexed, shots: Shots) -> Placed:
    """Give each shot its source and cell."""
    table, towed, geometry = indexed.table, indexed.towed, indexed.options.geometry
    labels = None if (shots.source == UNKNOWN).any() else shots.source
    index = None
    if table and table.inline is not None and table.crossline is not None and shots.row.min() >= 0:
        index = np.stack([table.inline[shots.row], table.crossline[shots.row]])
    places = shots.points if index is None else index[0] + 1j * index[1]
    if labels is not None and not towed and geometry != "line":
        in_turn = not indexed.options.source_bytes and are_interleaved(places, shots.time, labels)
        if in_turn or _are_fleets(shots, places):
            shots, labels = replace(shots, fleet=labels), None
    if index is not None:
        return _with_cells(shots, *place_by_index(index, shots.points, labels))
    if shots.line.any() and np.isnan(shots.points).all() and not towed and geometry != "line":
        return _with_cells(shots, *place_by_index(np.stack([shots.line, shots.number]), shots.points, labels))
    return placed_by_position(shots, labels, towed, geometry)


def placed_by_position(shots: Shots, labels: Array | None, towed: bool, geometry: str | None) -> Placed:
    """As `place_shots`, with the positions and times that are missing filled in from the neighbours'."""
    order = np.argsort(shots.serial, kind="stable")
    listed = _without_misplaced(shots.take(order))
    known = ~np.isnan(listed.points)
    points = _filled(listed.serial, listed.points, known) if labels is None else listed.points
    for source in np.unique(listed.source) if labels is not None and not known.all() else ():
        own = listed.source == source
        points[own] = _filled(listed.serial[own], points[own], known[own])
    times = (
        _filled(listed.serial, listed.time, listed.fired).real
        if listed.fired.any()
        else np.arange(len(order))
    )
    labels = None if labels is None else labels[order]
    grid, cells = place_shots(listed.serial, points, times, labels, towed=towed, geometry=geometry)
    points = points[np.argsort(order)]
    return _with_cells(replace(shots, x=points.real, y=points.imag), grid, cells[np.argsort(order)])


def _are_fleets(shots: Shots, places: Array) -> bool:
    """Whether the sources share out one area, and each visits its points in no order."""
    if np.isnan(places).any() or len(np.unique(shots.serial)) < len(shots) or not is_area(places):
        return False
    for source in np.unique(shots.source):
        own = np.flatnonzero((shots.source == source) & shots.fired)
        path = places[own[np.argsort(shots.time[own])]]
        if len(path) > 2 and np.median(np.abs(np.diff(path))) < 2.5 * neighbour_distance(path):
            return False
    return len(np.unique(places)) > 0.9 * len(places)


def _along_axes(shots: Shots, axes: Axes) -> Placed:
    """Give the shots the cells that they have in their file."""
    order = np.argsort(axes.numbers)
    index = np.unravel_index(order[np.searchsorted(axes.numbers[order], shots.number)], axes.shots)
    return _with_cells(shots, *place_by_index(np.array(index), shots.points))


def _with_cells(shots: Shots, grid: Grid, cells: Array) -> Placed:
    return Placed(replace(shots, cell=cells, source=grid.index(cells)[0]), grid)


def _without_misplaced(shots: Shots) -> Shots:
    """Forget positions that lie far from all others, if they are few or blank."""
    points = shots.points
    if np.count_nonzero(~np.isnan(points)) < 10:
        return shots
    distance = np.abs(points - complex(np.nanmedian(shots.x), np.nanmedian(shots.y)))
    far = distance > _FAR * (np.nanquantile(distance, 0.75) or np.inf)
    far &= (points == 0) | (np.count_nonzero(far & (points != 0)) <= 2 + len(shots) // 100)
    if far.any():
        warn(
            f"The position given for {name_shots(shots.names[far])} lies far from all others, so the "
            "neighbours by number are used in its place."
        )
    return replace(shots, x=np.where(far, np.nan, shots.x), y=np.where(far, np.nan, shots.y))


def _filled(numbers: Array, values: Array, known: Array) -> Array:
    """`values`, with the unknown ones estimated from their neighbours by number."""
    if known.all() or not known.any():
        return values
    return np.where(known, values, extrapolated(numbers, numbers[known], values[known]))
