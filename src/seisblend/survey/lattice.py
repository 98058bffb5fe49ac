"""Fit a regular line or grid to jittered positions. Positions are complex: x + iy, in metres."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array

# No filter bridges this many empty cells, so longer gaps are cut down to it.
LONGEST_GAP = 16
_ON_A_LINE = 20  # more others than one line has within four steps
_FEW_PAIRS = 10**7  # are compared in less time than SciPy takes to import
_SAMPLE = 800  # points that settle a direction or a spacing
_BLOCK = 16  # shots along a line that are taken to share one phase
_MOST_SHARED = 0.15  # the share of shots that a believable grid puts into taken cells


class Lattice(NamedTuple):
    """Where each point falls on a line or a grid."""

    cells: Array  # (axes, points), from 0
    spacing: tuple[float, ...]  # NaN where there is none to measure
    azimuth: float | None = None  # of the last axis, degrees clockwise from the y axis


def as_xy(points: Array) -> Array:
    """With a last axis of x and y."""
    return np.stack([points.real, points.imag], axis=-1)


def tree_of(points: Array) -> Any:
    """For the search of nearest neighbours."""
    from scipy.spatial import KDTree

    return KDTree(as_xy(points))


def azimuth_of(direction: complex) -> float:
    """Degrees clockwise from the y axis."""
    return round(math.degrees(math.atan2(direction.real, direction.imag)) % 360, 3) % 360


def principal_axis(points: Array) -> complex:
    """The unit vector along which the points spread most, pointing the way that they are listed."""
    centred = points - points.mean()
    axis = np.exp(0.5j * np.angle(np.sum(centred**2)))
    return complex(axis if _trend((centred / axis).real) >= 0 else -axis)


def neighbour_distance(points: Array) -> float:
    """The median distance from a position to the nearest other one; 0 if there is no other."""
    distinct = np.unique(points)
    return float(np.median(_distance_to(distinct, 1))) if len(distinct) > 1 else 0.0


def fit_line(distance: Array, numbers: Array | None = None) -> Lattice:
    """Cells for points at these distances along a line, with empty ones where shots are missing.

    Where the points' `numbers` keep step with the distances, they settle what jitter leaves in doubt.
    """
    order = np.argsort(distance, kind="stable")
    along = distance[order] - distance[order[0]]
    gaps = np.diff(along)
    index = np.zeros((1, len(along)), np.int64)
    if not gaps.any():
        return Lattice(index, (math.nan,))
    guess = _typical_gap(gaps)
    block = np.arange(len(along)) // _BLOCK
    spacing, coherence = _best_spacing(along[: 4 * _SAMPLE], block[: 4 * _SAMPLE], guess)
    if coherence < 0.75 and numbers is not None and (numbered := _by_numbers(distance, numbers)):
        return numbered
    if coherence > 0.5:
        place = along / spacing - np.unwrap(_phases(along / spacing, block), period=1)[block]
        steps = np.diff(_settled(place[None])[0]).clip(0)
    else:  # irregular: neighbours get neighbouring cells, unless they coincide or are far apart
        spacing = guess
        steps = np.where(gaps > 2.5 * guess, np.round(gaps / guess), gaps > 0.05 * guess).astype(np.int64)
    index[0, order[1:]] = np.cumsum(np.minimum(steps, LONGEST_GAP + 1))
    regular = (steps > 0) & (steps <= LONGEST_GAP)
    return Lattice(index, (gaps[regular].sum() / steps[regular].sum() if regular.any() else spacing,))


def fit_grid(points: Array) -> Lattice | None:
    """The grid of two or more straight rows, at any azimuth, that the points lie on, if any."""
    near = neighbour_distance(points)
    if near == 0 or len(points) < 6:
        return None
    points = points - points[np.abs(points - points.mean()).argmin()]
    outward = points[np.argsort(np.abs(points), kind="stable")]
    core = outward[:_SAMPLE]
    for direction in _row_directions(points, core, near):
        for pitch in _row_pitches((core / direction).imag, near):
            lattice = _fill_rows(points, *_refined(outward, direction, pitch), near)
            if lattice is not None:
                return lattice
    return None


def are_placed(points: Array, component: Array) -> Array:
    """Which receivers have a position. (0, 0) is a blank header, unless one lies there among the others."""
    blank, others = points == 0, points[points != 0]
    if not len(others) or len(np.unique(component[blank])) < np.count_nonzero(blank):
        return ~blank
    return ~blank | (np.abs(others).min() <= 2 * np.abs(others - others[0]).max())


def fills_area(points: Array, step: float) -> bool:
    """Whether most points have more others within four steps than one line could hold."""
    distinct = np.unique(points)
    return len(distinct) > _ON_A_LINE and bool(np.median(_distance_to(distinct, _ON_A_LINE)) <= 4 * step)


def _distance_to(points: Array, neighbour: int) -> Array:
    """From each of a sample of the points to its nearest neighbour (1), its next (2), and so on."""
    xy = as_xy(points)
    sample = xy[:: len(xy) // _SAMPLE + 1]
    if len(xy) * len(sample) > _FEW_PAIRS:
        return tree_of(points).query(sample, [neighbour + 1])[0][:, 0]
    x, y = xy.T.copy()
    return np.sqrt([np.partition((x - a) ** 2 + (y - b) ** 2, neighbour)[neighbour] for a, b in sample])


def _by_numbers(distance: Array, numbers: Array) -> Lattice | None:
    counts = (numbers - numbers.min()) // max(np.gcd.reduce(numbers - numbers.min()), 1)
    if len(counts) < 3 or np.median(np.diff(np.sort(counts))) != 1:
        return None
    slope, offset = np.polyfit(counts, distance, 1)
    in_step = np.abs(distance - slope * counts - offset).max() < 0.6 * abs(slope)
    if not in_step or np.diff(np.sort(distance)).min() < 0.1 * abs(slope):
        return None
    return Lattice(gaps_closed(np.sign(slope).astype(int) * counts)[None], (abs(slope),))


def _typical_gap(gaps: Array) -> float:
    """The step between neighbours, with holes and repeated shots left out."""
    gaps = gaps[gaps > 0.2 * np.quantile(gaps[gaps > 0], 0.75)]
    lower = np.quantile(gaps, 0.35, method="lower")
    return float(gaps[gaps < 1.7 * lower].mean())


def _turned(cycles: Array) -> tuple[Array, Array]:
    """Their cosines and sines, in float32, which is many times quicker."""
    turn = (2 * np.pi * (cycles - np.round(cycles))).astype(np.float32)
    return np.cos(turn), np.sin(turn)


def _phases(cycles: Array, group: Array) -> Array:
    """How far each group's points lie off the whole numbers, from −0.5 to 0.5."""
    turn = 2 * np.pi * cycles
    return np.arctan2(np.bincount(group, np.sin(turn)), np.bincount(group, np.cos(turn))) / (2 * np.pi)


def _best_spacing(along: Array, group: Array, guess: float) -> tuple[float, float]:
    """The best spacing near `guess`, with a phase for each of the rising groups; and the fit, 0 to 1."""
    n_trials = int(np.clip(8 * np.bincount(group).max(), 128, 1024))
    trials = guess * 1.3 ** np.linspace(-1, 1, n_trials + 1)
    starts, fits = np.flatnonzero(np.diff(group, prepend=-1)), []
    for some in np.array_split(trials, n_trials // 16):  # as many as stay in cache
        sums = (np.add.reduceat(part, starts, axis=1) for part in _turned(np.outer(1 / some, along)))
        fits += (np.hypot(*sums).sum(axis=1) / len(along)).tolist()
    return float(trials[np.argmax(fits)]), max(fits)


def _settled(place: Array) -> Array:
    """The nearest cells to fractional places (axes, points). A stray moves to a free cell next to it."""
    cells = np.round(place).astype(np.int64)
    miss = place - cells
    order = np.argsort(np.abs(miss).max(axis=0), kind="stable")
    strays = np.delete(order, np.unique(cells[:, order], axis=1, return_index=True)[1])
    taken = set(map(tuple, cells.T.tolist())) if len(strays) else set()
    for point in strays:
        axis = np.abs(miss[:, point]).argmax()
        other = cells[:, point].copy()
        other[axis] += np.sign(miss[axis, point])
        if abs(miss[axis, point]) > 0.25 and tuple(other.tolist()) not in taken:
            cells[:, point] = other
            taken.add(tuple(other.tolist()))
    return cells


def _row_directions(listed: Array, core: Array, near: float) -> Iterator[complex]:
    """The way that the points line up; then, as jitter can hide that, the way that they are listed."""
    yield _best_aligned(core, near)
    strides = listed[4:] - listed[:-4]
    heading = np.exp(0.5j * np.angle(np.exp(2j * np.angle(strides)).sum()))

    def sharpness(direction: complex) -> float:
        return float(_row_fits((core / direction).imag, near)[1].max(initial=0))

    yield max(heading * np.exp(1j * np.linspace(-0.1, 0.1, 21)), key=sharpness)


def _best_aligned(points: Array, near: float) -> complex:
    """The direction along which the points line up best."""

    def alignment(direction: complex) -> float:
        across = np.sort((points / direction).imag)
        close, wider = (np.searchsorted(across, across + width * near).sum() for width in (0.3, 0.9))
        everything = len(across) * (len(across) + 1) / 2  # searchsorted counts from the array's start
        return (close - everything) - (wider - everything) / 3

    n_trials = int(np.clip(12 * np.abs(points).max() / near, 90, 2000))
    return max(np.exp(1j * np.pi * np.arange(n_trials) / n_trials), key=alignment)


def _row_fits(across: Array, near: float) -> tuple[Array, Array]:
    """Trial numbers of rows in a metre, and how well each fits, from 0 to 1."""
    extent = np.ptp(across)
    if extent < 0.7 * near:
        return np.zeros(0), np.zeros(0)
    per_metre = np.arange(0.8, min(extent / (0.6 * near), _SAMPLE / 2), 0.1) / extent
    return per_metre, np.hypot(*(part.mean(axis=-1) for part in _turned(np.outer(per_metre, across))))


def _row_pitches(across: Array, near: float) -> list[float]:
    """Distances between rows that fit, widest first: every fraction of the true one fits too."""
    per_metre, fit = _row_fits(across, near)
    peaks = np.flatnonzero((fit[1:-1] >= fit[:-2]) & (fit[1:-1] > fit[2:])) + 1
    peaks = peaks[fit[peaks] > max(0.25, 0.7 * fit[peaks].max(initial=0))]
    return list(1 / per_metre[peaks[:4]])


def _refined(outward: Array, direction: complex, pitch: float) -> tuple[complex, float, float]:
    """Direction, pitch and offset of the rows by least squares, from the middle of the survey outward."""
    n = min(_SAMPLE, len(outward))
    offset = pitch * _phases((outward[:n] / direction).imag / pitch, np.zeros(n, int))[0]
    while True:
        for _ in range(2):
            local = outward[:n] / direction
            design = np.column_stack([np.round((local.imag - offset) / pitch), local.real, np.ones(n)])
            if np.ptp(design[:, 0]) == 0:
                break
            pitch, slope, offset = np.linalg.lstsq(design, local.imag)[0]
            direction *= np.exp(1j * np.arctan(slope))
        if n == len(outward):
            return direction, pitch, offset
        n = min(3 * n, len(outward))


def _fill_rows(points: Array, direction: complex, pitch: float, offset: float, near: float) -> Lattice | None:
    local = points / direction
    across = (local.imag - offset) / pitch
    row = np.unique(np.round(across), return_inverse=True)[1]
    order = np.lexsort((local.real, row))
    gaps = np.diff(local.real[order])[np.diff(row[order]) == 0]
    if row.max() == 0 or len(gaps) < len(points) / 2 or not gaps.any():
        return None
    middle = order[max(len(order) // 2 - 2 * _SAMPLE, 0) :][: 4 * _SAMPLE]
    step, fit = _best_spacing(local.real[middle], row[middle], _typical_gap(gaps))
    least = np.clip(1.15 * math.sqrt((row.max() + 1) / len(row)), 0.3, 0.4)  # short rows fit by chance
    if step < 0.6 * near or fit < least or np.abs(across - np.round(across)).mean() > 0.21:
        return None
    along, step = _along_rows(local.real, row, step)
    index = _settled(np.stack([across, along]))
    if np.unique(index, axis=1).shape[1] < (1 - _MOST_SHARED) * np.unique(points).size:
        return None
    return oriented(index, (float(pitch), step), (1j * direction, direction))


def _along_rows(along: Array, row: Array, step: float) -> tuple[Array, float]:
    """Fractional cells along the rows, and the exact step. Each row may be staggered by up to half a cell."""
    phase = _phases(along / step, row)[row]
    cell = np.round(along / step - phase)
    spread = cell - (np.bincount(row, cell) / np.bincount(row))[row]
    step = float(spread @ along / (spread @ spread)) if spread.any() else step
    phases = _phases(along / step, row)
    # Of the places that a cell's edge may have, the one that leaves neighbouring rows most nearly abreast.
    staggers = (phases - np.linspace(0, 1, 24, endpoint=False)[:, None] + 0.5) % 1 - 0.5
    best = np.square(np.diff(staggers)).sum(axis=1).argmin()
    return along / step - best / 24 - staggers[best, row], step


def oriented(index: Array, spacing: tuple[float, float], axes: tuple[complex, complex]) -> Lattice:
    """Turn a grid so that the points, as listed, run along its last axis and up its first."""
    changes = np.count_nonzero(np.diff(index), axis=1)
    if changes[0] > changes[1]:
        index, spacing, axes = index[::-1], spacing[::-1], axes[::-1]
    signs = [-1 if _trend(values) < 0 else 1 for values in (index[0], index[1][index[0] == index[0, 0]])]
    closed = [gaps_closed(sign * values) for sign, values in zip(signs, index, strict=True)]
    return Lattice(np.stack(closed), spacing, azimuth_of(signs[1] * axes[1]))


def _trend(values: Array) -> float:
    return float(np.sum((values - values.mean()) * np.arange(len(values))))


def gaps_closed(cells: Array) -> Array:
    """Cells from 0, with every long run of empty ones cut short."""
    used, which = np.unique(cells, return_inverse=True)
    return np.cumsum(np.minimum(np.diff(used, prepend=used[0]), LONGEST_GAP + 1))[which]
