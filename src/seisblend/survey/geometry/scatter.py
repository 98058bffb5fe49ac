"""Cells for shots that cover an area but lie anywhere within their cells. Positions are x + iy, in metres."""

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.lattice import Lattice, as_xy, oriented, principal_axis, tree_of

_NEAR, _FAR = 8, 32  # neighbours, between which the distance doubles in an area and grows fourfold on a line
_CORE = 3000  # shots in which a plan is looked for
_CLOSE = 0.6  # of the mean spacing
_CERTAIN = 3.0  # standard deviations of a peak
_MOST_MOVED = 0.3  # mean square cells, for a plan to be believed; anywhere in the cell gives 1/6
_OVERHANG = 0.15  # cells: the error of a plan at its edges
_SPARE = 1.15  # cells for each shot, where the shots follow no plan
_REACH = 2  # cells that a shot may be moved along each axis
_BAND = 1500  # shots that are matched at once, as the cost grows with their square


def is_area(points: Array) -> bool:
    """Whether the shots spread in two directions."""
    distinct = np.unique(points)
    if len(distinct) < 2 * _FAR:
        return False
    near, far = (
        tree_of(distinct).query(as_xy(distinct[:: len(distinct) // _CORE + 1]), [_NEAR + 1, _FAR + 1])[0].T
    )
    return bool(np.median(far / near) < 2.4)


def bin_area(points: Array) -> Lattice:
    """A cell for each shot, as near as may be: on the grid that they were planned on, if that shows."""
    points = points - points[np.abs(points - points.mean()).argmin()]
    distinct = np.unique(points)
    reach = tree_of(distinct).query(as_xy(distinct[:: len(distinct) // _CORE + 1]), [_NEAR + 1])[0]
    spacing = float(np.median(reach) * np.sqrt(np.pi / (_NEAR + 0.2)))
    design = np.column_stack([as_xy(points), np.ones(len(points))])
    plan, cells = _planned(distinct, spacing), None
    for _ in range(3):
        if plan is None:
            break
        cells = _matched(place := _within_outline(plan @ design.T))
        if np.square(cells - place).sum(axis=0).mean() > _MOST_MOVED:
            plan = None
        else:  # positions follow from cells, so the fit is made that way round
            steps = np.linalg.lstsq(np.column_stack([*cells, design[:, 2]]), design[:, :2])[0]
            plan = np.linalg.inv(np.vstack([steps.T, [0, 0, 1]]))[:2]
    if plan is None or cells is None:
        along = principal_axis(points) * np.sqrt(_SPARE) / spacing
        plan = np.array([[-along.imag, along.real, 0], [along.real, along.imag, 0]])
        cells = _matched(plan @ design.T)
    across, along = np.linalg.inv(plan[:, :2]).T @ [1, 1j]
    return oriented(cells, (abs(across), abs(along)), (across / abs(across), along / abs(along)))


def _planned(points: Array, spacing: float) -> Array | None:
    """(2, 3): the map from x, y and 1 to fractional cells; None if the shots follow no plan.

    Shots that may lie anywhere in their cells show no period. But two can only be close with a cell's edge
    between them, so the middles of close pairs show it, in antiphase.
    """
    pairs = tree_of(points).query_pairs(_CLOSE * spacing, output_type="ndarray")
    marks = np.append(points, points[pairs].mean(axis=1))
    order = np.argsort(np.abs(marks), kind="stable")
    marks, close = marks[order], order >= len(points)
    weights = 1.0 - 2 * close  # the shots themselves help if they keep off the edges
    trials = [(own, _two_waves(marks[:_CORE], own[:_CORE], spacing)) for own in (-1.0 * close, weights)]
    weights, (height, *waves) = max(trials, key=lambda trial: trial[1][0])
    return np.array([_refined(marks, weights, wave) for wave in waves]) if height else None


def _two_waves(marks: Array, weights: Array, spacing: float) -> tuple[float, complex, complex]:
    """How clear they are, or 0, and two wavenumbers at right angles that make cells of the right size."""
    from scipy import fft

    pixel = spacing / 6
    n = fft.next_fast_len(int(min(6 * np.abs(marks).max() / pixel, 1500)))
    image = np.zeros((n, n), np.float32)
    np.add.at(image, tuple(np.round(as_xy(marks).T / pixel).astype(np.int64) % n), weights)
    height = np.abs(fft.rfft2(image)) / (np.linalg.norm(weights) or 1)
    waves = np.add.outer(fft.fftfreq(n, pixel), 1j * fft.rfftfreq(n, pixel))
    size = np.abs(waves) * spacing
    peaks = (size > 0.45) & (size < 2.2) & (height > _CERTAIN)
    best = np.argsort(height[peaks])[-200:]
    waves, height = waves[peaks][best], height[peaks][best]
    turn = np.outer(waves, waves.conj()) * spacing**2
    fits = (np.abs(turn.real) < 0.06) & (np.abs(np.abs(turn.imag) - 1) < 0.2)
    score = np.minimum.outer(height, height) * fits
    if not score.any():
        return 0.0, 0j, 0j
    first, second = np.unravel_index(score.argmax(), score.shape)
    return float(score.max()), complex(waves[first]), complex(waves[second])


def _refined(marks: Array, weights: Array, wave: complex) -> Array:
    """Cycles for x, y and 1 at which Σ weight · cos peaks, by Newton steps from the middle outward."""
    design = 2 * np.pi * np.column_stack([as_xy(marks), np.ones(len(marks))])
    plan, n = np.array([wave.real, wave.imag, 0]), _CORE
    plan[2] = -np.angle(weights[:n] @ np.exp(1j * design[:n] @ plan)) / (2 * np.pi)
    while True:
        for _ in range(3):
            turn = weights[:n] * np.exp(1j * design[:n] @ plan)
            plan -= np.linalg.lstsq(design[:n], turn.imag)[0] / turn.real.mean()
        if n >= len(marks):
            return plan
        n *= 3


def _within_outline(place: Array) -> Array:
    """`place`, with no row begun for shots that only just reach into it."""
    low, high = np.round(place.min(axis=1) + _OVERHANG), np.round(place.max(axis=1) - _OVERHANG)
    return place.clip(low[:, None] - 0.4, high[:, None] + 0.4)


def _matched(place: Array) -> Array:
    """Cells for fractional places (2, shots), with the least squared moves that leave one shot in each.

    A shot that finds no free cell within reach shares its nearest.
    """
    cells, taken = np.round(place).astype(np.int64), np.zeros(0, np.int64)
    axis = np.ptp(place, axis=1).argmax()
    order = np.argsort(place[axis], kind="stable")
    along = place[axis, order]
    for first in range(0, len(order), _BAND):
        own = order[first : first + _BAND]
        # Those just ahead have their say, and are matched for good with the next band.
        band = order[first : np.searchsorted(along, place[axis, own[-1]] + 3 * _REACH)]
        cells[:, own] = _cheapest(place[:, band], taken)[:, : len(own)]
        done = order[np.searchsorted(along, place[axis, own[-1]] - 3 * _REACH) : first + _BAND]
        taken = _keys(cells[:, done])
    return cells


def _cheapest(place: Array, taken: Array) -> Array:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    n, nearest = place.shape[1], np.round(place).astype(np.int64)
    moves = np.indices((2 * _REACH + 1,) * 2).reshape(2, 1, -1) - _REACH
    options = nearest[..., None] + moves[..., np.abs(moves).sum(axis=0)[0] < 2 * _REACH]
    target = np.unique(_keys(options), return_inverse=True)[1].reshape(n, -1)
    target = np.column_stack([target, target.max() + 1 + np.arange(n)])
    sharing = 1.5 * _REACH**2
    cost = np.where(
        np.isin(_keys(options), taken), 2 * sharing, np.square(options - place[..., None]).sum(axis=0)
    )
    cost = np.column_stack([cost, np.full(n, sharing)])
    # Whole numbers, as rounding can keep the solver from ending.
    graph = csr_array((np.round(1 + 200 * cost).ravel(), target.ravel(), np.arange(n + 1) * target.shape[1]))
    chosen = (target == min_weight_full_bipartite_matching(graph)[1][:, None]).argmax(axis=1)
    return np.concatenate([options, nearest[..., None]], axis=2)[:, np.arange(n), chosen]


def _keys(cells: Array) -> Array:
    return cells[0] * 2**32 + cells[1]
