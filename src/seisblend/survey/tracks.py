"""Tell sources apart by the tracks that their shots leave. Positions are complex: x + iy, in metres."""

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.lattice import neighbour_distance, principal_axis

_MOST_SOURCES = 12  # that fire in turn
_SHORTEST = 6  # shots in a track
_PROBE = 24  # shots followed to choose between first steps
_MOST_MISSED = 6  # shots in a row that a track may lack


def find_tracks(points: Array, times: Array) -> list[Array] | None:
    """The shots of each source, in order along its way; None if the shots leave no tracks.

    Passes that follow one another in time belong to one source, and simultaneous ones to several.
    """
    order = _smoother_order(points, times)
    path = points[order]
    passes = _follow_all(path) if _interleaved(path) else _split(path, times[order])
    if sum(map(len, passes)) < 0.8 * len(points):
        return None
    sources = _join([order[shots] for shots in passes], points, times)
    return _with_strays(sources, points)


def distance_along(path: Array) -> Array:
    """Metres from the first point of a path to each other, not counting sideways jitter."""
    reach = np.arange(len(path) - 1)
    heading = path[np.minimum(reach + 4, len(path) - 1)] - path[np.maximum(reach - 3, 0)]
    steps = np.diff(path)
    forward = (steps * np.exp(-1j * np.angle(heading))).real
    # At a turn or a jump the heading means nothing, and the whole step counts.
    straight = forward > 0.7 * np.abs(steps)
    return np.concatenate([[0], np.cumsum(np.where(straight, forward, np.abs(steps)))])


def is_straight(points: Array) -> bool:
    """Whether the points lie on one line, to well within their spacing."""
    local = (points - points.mean()) / principal_axis(points)
    return bool(np.quantile(np.abs(local.imag), 0.9) <= 0.4 * np.ptp(local.real) / len(points))


def _smoother_order(points: Array, times: Array) -> Array:
    """The order of numbers or that of times, whichever moves in shorter steps."""
    orders = (np.arange(len(points)), np.argsort(times, kind="stable"))
    lengths = [np.abs(np.diff(points[order])).sum() for order in orders]
    return orders[int(lengths[1] < 0.7 * lengths[0])]


def _interleaved(path: Array) -> bool:
    """Whether the shots jump between tracks: then every k-th shot is far smoother, or the steps are long."""
    if len(path) < 2 * _SHORTEST:
        return False
    step = np.median(np.abs(np.diff(path)))
    lags = range(1, min(_MOST_SOURCES, len(path) // _SHORTEST) + 1)
    bend = [np.quantile(np.abs(path[2 * k :] - 2 * path[k:-k] + path[: -2 * k]), 0.45) for k in lags]
    far = np.quantile(np.abs(np.diff(path)), 0.7) > 3.5 * neighbour_distance(path)
    return bool(far or (bend[0] > 0.3 * step and min(bend) < 0.45 * bend[0]))


def _split(path: Array, times: Array) -> list[Array]:
    """Cut a smooth path where it jumps in space or goes back in time."""
    steps, waits = np.abs(np.diff(path)), np.diff(times)
    if not len(steps):
        return [np.arange(len(path))]
    jumps = (steps > 4 * np.median(steps)) | (waits < -5 * np.median(np.abs(waits)))
    return np.split(np.arange(len(path)), np.flatnonzero(jumps) + 1)


def _follow_all(path: Array) -> list[Array]:
    """Follow each track from its first free shot, by the first step that leads on most steadily."""
    points, free, passes = path.tolist(), [True] * len(path), []
    failures = 0
    for first in range(len(points)):
        if not free[first]:
            continue
        ahead = range(first + 1, min(first + 2 * _MOST_SOURCES, len(points)))
        seconds = [shot for shot in ahead if free[shot] and points[shot] != points[first]]
        probes = [_follow(points, free, first, second, _PROBE) for second in seconds]
        probes = [probe for probe in probes if len(probe) >= _SHORTEST]
        if not probes:
            failures += 1
            if failures > len(points) / 5:
                break
            continue
        best = max(probes, key=lambda probe: _steadiness(path[probe]))
        track = _follow(points, free, first, best[1], len(points))
        for shot in track:
            free[shot] = False
        passes.append(np.array(track))
    return passes


def _steadiness(track: Array) -> float:
    """High for a long track of short, even steps."""
    steps = np.diff(track)
    bend = np.median(np.abs(np.diff(steps)))
    return len(track) / (np.abs(steps).mean() + 4 * bend)


def _follow(points: list[complex], free: list[bool], first: int, second: int, most: int) -> list[int]:
    """Carry on from two shots, each time to the shot nearest to where the next one is due."""
    track, step = [first, second], points[second] - points[first]
    while len(track) < most:
        last = track[-1]
        ahead = range(last + 1, min(last + (_MOST_MISSED + 1) * _MOST_SOURCES, len(points)))
        best = None
        for shot in ahead:
            if best is not None and shot > best[2] + _MOST_SOURCES:
                break
            moved = (points[shot] - points[last]) / step
            n = round(moved.real)
            miss = abs(moved.real - n + 2j * moved.imag)  # sources differ sideways, so that counts double
            if (
                free[shot]
                and 0 < n <= _MOST_MISSED + 1
                and miss < 0.5
                and (best is None or (n, miss) < best[:2])
            ):
                best = (n, miss, shot)
        if best is None:
            break
        step += ((points[best[2]] - points[last]) / best[0] - step) / min(len(track), 6)
        track.append(best[2])
    return track


def _join(passes: list[Array], points: Array, times: Array) -> list[Array]:
    """Give each pass to the nearest source that is idle by then, or to a new one."""
    sources: list[list[Array]] = []
    for shots in sorted(passes, key=lambda shots: times[shots].min()):
        begins = np.quantile(times[shots], 0.1)
        idle = [source for source in sources if np.quantile(times[source[-1]], 0.9) <= begins]
        if idle:
            min(idle, key=lambda source: abs(points[source[-1][-1]] - points[shots[0]])).append(shots)
        else:
            sources.append([shots])
    return sorted((np.concatenate(source) for source in sources), key=np.min)


def _with_strays(sources: list[Array], points: Array) -> list[Array]:
    """Put each shot that no track took next to the nearest one that has a place."""
    from scipy.spatial import KDTree

    placed = np.concatenate(sources)
    strays = np.setdiff1d(np.arange(len(points)), placed)
    if not len(strays):
        return sources
    xy = np.column_stack([points.real, points.imag])
    nearest = KDTree(xy[placed]).query(xy[strays])[1]
    heading = np.concatenate([np.gradient(points[shots]) for shots in sources])[nearest]
    lead = ((points[strays] - points[placed[nearest]]) * heading.conj()).real
    source = np.repeat(np.arange(len(sources)), [len(shots) for shots in sources])
    rank = np.concatenate([np.arange(len(placed)), nearest + np.arctan(lead) / 4])
    shots, source = np.concatenate([placed, strays]), np.concatenate([source, source[nearest]])
    order = np.argsort(rank, kind="stable")
    return [shots[order][source[order] == k] for k in range(len(sources))]
