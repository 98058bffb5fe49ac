"""Put every shot into a cell of its source's line or grid, so that neighbouring cells hold alike traces."""

import math
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError, warn
from seisblend.survey.geometry.scatter import bin_area, is_area
from seisblend.survey.geometry.tracks import distance_along, find_tracks, is_straight
from seisblend.survey.keys import turns
from seisblend.survey.lattice import (
    Lattice,
    azimuth_of,
    fills_area,
    fit_grid,
    fit_line,
    gaps_closed,
    principal_axis,
)

_MOST_ABREAST = 8  # lines shot at once that count as sources; more of them make a grid
_MOST_CELLS_A_SHOT = 32
_MARGIN = 2  # empty rows between a grid and the shots that are kept beside it

_Source = tuple[Array, Lattice]  # the shots of one source, and their cells


@dataclass(frozen=True)
class Grid:
    """The cells that all sources' gathers have."""

    n_sources: int
    shape: Shape  # (cells along the line,) or (rows, cells along a row)
    outline: Shape  # the same, without the room made for `extra_cells`
    extra_cells: tuple[int, ...]  # of the shots that fell into another's cell; flat
    spacing: tuple[float, ...] | None  # metres for each axis
    azimuth: float | None  # of the last axis, degrees clockwise from north
    might_be: str | None = None  # the other geometry, if the positions alone decided and leave room for it

    @property
    def times_shape(self) -> Shape:
        """The shape of `Blending.times`, which has an axis of sources only if there are several."""
        return (self.n_sources, *self.shape) if self.n_sources > 1 else self.shape

    def index(self, cells: Array) -> Array:
        """(1 + axes, cells): the source of each flat cell, then its place on each axis."""
        return np.array(np.unravel_index(cells, (self.n_sources, *self.shape)))


def place_shots(
    numbers: Array,
    points: Array,
    times: Array,
    labels: Array | None = None,
    *,
    towed: bool = False,
    geometry: str | None = None,
) -> tuple[Grid, Array]:
    """The grid, and each shot's flat cell in it.

    Args:
        numbers: Shot numbers, rising.
        points: x + iy in metres; NaN for a source whose positions are unknown.
        times: Seconds, or anything else that rises in firing order.
        labels: Each shot's source, counting from 0, if that is known.
        towed: The receivers follow the source, so that gathers are coherent along its track only.
        geometry: "line" or "grid", to force it.
    """
    groups = (
        [np.arange(len(numbers))]
        if labels is None
        else [np.flatnonzero(labels == k) for k in np.unique(labels)]
    )
    sources: list[_Source] = []
    for shots in groups:
        if np.isnan(points[shots]).any() or not np.ptp(points[shots].real) + np.ptp(points[shots].imag):
            found = [(np.arange(len(shots)), _by_number(numbers[shots]))]
        else:
            found = _by_position(numbers[shots], points[shots], times[shots], towed, geometry)
        sources += [(shots[members], lattice) for members, lattice in found]
    if geometry == "grid" and all(len(lattice.cells) == 1 for _, lattice in sources):
        raise InputError(
            "The shot positions fit no grid. Name the bytes of the positions or of the line and point "
            "numbers with --position-bytes, or leave out --geometry grid."
        )
    grid, cells = _stacked(sources, len(numbers))
    if geometry is None and labels is None and not towed and grid.spacing is not None:
        if len(grid.shape) == 1 and not is_straight(points):
            grid = replace(grid, might_be="grid")
        elif len(grid.shape) == 2 and min(grid.outline) <= _MOST_ABREAST:
            grid = replace(grid, might_be="line")
    return grid, cells


def are_interleaved(points: Array, times: Array, labels: Array) -> bool:
    """Whether the sources take turns on one grid, so that each alone would sample it more coarsely."""
    if np.isnan(points).any() or np.isnan(times).all() or not np.ptp(labels) or is_straight(points):
        return False
    grid = fit_grid(points)
    if grid is None or not _is_patch(grid, times):
        return False
    owner = np.full(grid.cells.max(axis=1) + 1, -1)
    owner[tuple(grid.cells)] = labels
    if np.count_nonzero(owner >= 0) < 0.9 * len(points):
        return False
    pairs = (owner[1:], owner[:-1]), (owner[:, 1:], owner[:, :-1])
    return any(np.sum((a != b) & (np.minimum(a, b) >= 0)) > 0.3 * len(points) for a, b in pairs)


def _by_number(numbers: Array) -> Lattice:
    """With no positions, numbers that rise in even steps show where shots are missing."""
    distinct, rank = np.unique(numbers, return_inverse=True)
    steps = np.diff(distinct)
    even = len(steps) and np.mean(steps == steps.min()) > 0.5 and np.mean(steps % steps.min() == 0) > 0.9
    index = fit_line(numbers.astype(float)).cells if even else rank[None]
    return Lattice(index, (math.nan,))


def _by_position(
    numbers: Array, points: Array, times: Array, towed: bool, geometry: str | None
) -> list[_Source]:
    everything = np.arange(len(points))
    axis = principal_axis(points)
    straight = fit_line((points / axis).real, numbers)._replace(azimuth=azimuth_of(axis))
    if is_straight(points) and not _two_passes(straight, times):
        return [(everything, straight)]
    may_be_grid = geometry == "grid" or (geometry is None and not towed)
    if may_be_grid:
        grid = fit_grid(points)
        if grid is not None and (geometry == "grid" or _is_patch(grid, times)):
            return [(everything, grid)]
    tracks = find_tracks(points, times)
    lines = [(shots, _along_track(points[shots], numbers[shots])) for shots in tracks or ()]
    crowded = may_be_grid and any(_is_area(points[shots], line) for shots, line in lines)
    if may_be_grid and (geometry or crowded or not lines) and is_area(points):
        return [(everything, bin_area(points))]
    if not lines:
        warn(
            "The shot positions follow no line or grid that is known, so the shots are taken in order along "
            "their longest axis. Name the sources with --source-bytes or the positions with --position-bytes."
        )
        return [(everything, straight)]
    if crowded and not geometry:
        warn(
            "The shots cover an area but fit no grid, so they are taken as one long line, which separates "
            "them less well. Give the table inline and crossline columns, or name the bytes of the line and "
            "point numbers with --position-bytes."
        )
    return lines


def _is_area(points: Array, line: Lattice) -> bool:
    return line.spacing[0] > 0 and fills_area(points, line.spacing[0])


def _two_passes(line: Lattice, times: Array) -> bool:
    """Whether most cells of a line were shot twice, as by two sources on one track."""
    return len(np.unique(line.cells)) < 0.7 * len(times)


def _is_patch(grid: Lattice, times: Array) -> bool:
    """Whether a grid is an area that was shot over: not a bent line, nor the lines of sources abreast."""
    shape = grid.cells.max(axis=1) + 1
    if shape.prod() > _MOST_CELLS_A_SHOT * len(times):
        return False
    taken = np.zeros(shape, bool)
    taken[tuple(grid.cells)] = True
    taken = taken[taken.any(axis=1)][:, taken.any(axis=0)]
    beside = min((taken[1:] & taken[:-1]).sum(), (taken[:, 1:] & taken[:, :-1]).sum()) / taken.sum()
    if min(taken.shape) > _MOST_ABREAST:
        return bool(beside > 0.4)
    line = grid.cells[np.argmin(taken.shape)][np.argsort(times, kind="stable")]
    abreast = np.mean(np.diff(line) != 0) > 0.25 and max(taken.shape) > 3 * min(taken.shape)
    # A line that winds takes one row and then another, but never both at once.
    return bool(
        taken.mean() > 0.5 and beside > 0.25 and not abreast and max(grid.spacing) < 20 * min(grid.spacing)
    )


def _along_track(path: Array, numbers: Array) -> Lattice:
    if len(path) > 1 and is_straight(path):
        axis = principal_axis(path)
        line = fit_line((path / axis).real, numbers)
        if len(np.unique(line.cells)) >= 0.7 * len(path):
            return line._replace(azimuth=azimuth_of(axis))
    return fit_line(distance_along(path), numbers)


def _stacked(sources: list[_Source], n_shots: int) -> tuple[Grid, Array]:
    """Give every shot its own cell, and all sources one shape. A line among grids is folded into rows."""
    n_axes = max(len(lattice.cells) for _, lattice in sources)
    leading = [lattice for _, lattice in sources if len(lattice.cells) == n_axes]
    spread = [_unshared(lattice.cells) for _, lattice in sources]
    width = max(int(index[-1].max()) for index, _ in spread if len(index) == n_axes) + 1
    flat = [index[0] if len(index) == 1 else index[0] * width + index[1] for index, _ in spread]
    shape = (width,) if n_axes == 1 else (max(int(cells.max()) for cells in flat) // width + 1, width)
    if len(sources) * math.prod(shape) > _MOST_CELLS_A_SHOT * max(n_shots, 100):
        raise InputError(
            f"The {n_shots} shots would take {' × '.join(map(str, (len(sources), *shape)))} cells, nearly "
            "all empty. Check their positions and sources, or give --geometry line."
        )
    cell, extra = np.zeros(n_shots, np.int64), np.zeros(n_shots, bool)
    for source, (shots, _) in enumerate(sources):
        cell[shots], extra[shots] = source * math.prod(shape) + flat[source], spread[source][1]
    measured = [lattice for lattice in leading if not np.isnan(lattice.spacing).any()]
    spacing = np.median([lattice.spacing for lattice in measured], axis=0).round(3) if measured else None
    grid = Grid(
        n_sources=len(sources),
        shape=shape,
        outline=tuple(np.max([lattice.cells.max(axis=1) + 1 for lattice in leading], axis=0).tolist()),
        extra_cells=tuple(cell[extra].tolist()),
        spacing=None if spacing is None else tuple(spacing.tolist()),
        azimuth=measured[0].azimuth if measured else None,
    )
    return grid, cell


def _unshared(index: Array) -> tuple[Array, Array]:
    """Cells in which no two shots meet, and which shots were given an extra one.

    Solving two shots as one that was fired twice fails badly as soon as they differ. So a line makes
    room beside the first. A grid keeps them in a margin, as a row put in would bend every event.
    """
    turn = turns(*index)
    extra = turn > 0
    if not extra.any():
        return index, extra
    if len(index) == 1:
        added = np.zeros(index.max() + 1, np.int64)
        np.maximum.at(added, index[0], turn)
        return index + (np.cumsum(added) - added)[index] + turn, extra
    choices = []
    for axis in range(2):
        again = np.flatnonzero(extra)[np.lexsort((index[axis, extra], turn[extra]))]
        choices.append(index.copy())
        choices[-1][axis, again] = index[axis].max() + 1 + _MARGIN + turns(index[1 - axis, again])
    return min(choices, key=lambda cells: np.prod(cells.max(axis=1) + 1)), extra


def place_by_index(index: Array, points: Array, labels: Array | None = None) -> tuple[Grid, Array]:
    """As `place_shots`, for shots whose place on each axis is given: (axes, shots)."""
    labels = np.zeros(len(points), np.int64) if labels is None else labels
    sources = []
    for shots in (np.flatnonzero(labels == label) for label in np.unique(labels)):
        cells = np.stack([_counted_from_zero(values[shots]) for values in index])
        design = np.column_stack([*cells, np.ones(len(shots))])
        steps = np.linalg.lstsq(design, np.nan_to_num(points[shots]))[0][:-1]
        spacing = tuple(float(step) if step > 1e-6 else math.nan for step in np.abs(steps))
        sources.append((shots, Lattice(cells, spacing, azimuth_of(steps[-1]))))
    return _stacked(sources, len(points))


def _counted_from_zero(index: Array) -> Array:
    """Line and point numbers often rise in steps of 2 or 10."""
    index = index - index.min()
    return gaps_closed(index // max(np.gcd.reduce(index), 1))
