"""Tell sources apart by the tracks that their shots leave. Positions are complex: x + iy, in metres."""

from operator import itemgetter

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.lattice import as_xy, neighbour_distance, principal_axis, tree_of

_MOST_SOURCES = 12  # that fire in turn
_SHORTEST = 6  # shots in a track
_PROBE = 24  # shots followed to choose between first steps
_MOST_STEPS = 7  # from one shot of a track to its next, where some are missing
_WIDEST_MISS = 0.45  # steps between a shot and where it was due


def find_tracks(points: Array, times: Array) -> list[Array] | None:
    """The shots of each source, in order along its way; None if the shots leave no tracks.

    Passes that follow one another in time belong to one source, and simultaneous ones to several.
    """
    order = _smoother_order(points, times)
    path = points[order]
    passes = _follow_all(path) if _interleaved(path) else []
    if sum(map(len, passes)) < 0.8 * len(points):
        if np.median(np.abs(np.diff(path))) > 3 * neighbour_distance(path):
            return None
        passes = _split(path, times[order])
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
    steps = np.abs(np.diff(path))
    lags = range(1, min(_MOST_SOURCES, len(path) // _SHORTEST) + 1)
    bends = [np.abs(path[2 * k :] - 2 * path[k:-k] + path[: -2 * k]) for k in lags]
    # The lower quartile, because a missing shot puts the sources out of turn.
    rough, smooth = np.median(bends[0]), min(np.quantile(bend, 0.25) for bend in bends[1:])
    far = np.quantile(steps, 0.7) > 3.5 * neighbour_distance(path)
    return bool(far or (rough > 0.3 * np.median(steps) and smooth < 0.35 * rough))


def _split(path: Array, times: Array) -> list[Array]:
    """Cut a smooth path where it jumps in space or goes back in time."""
    steps, waits = np.abs(np.diff(path)), np.diff(times)
    if not len(steps):
        return [np.arange(len(path))]
    jumps = (steps > 4 * np.median(steps)) | (waits < -5 * np.median(np.abs(waits)))
    return np.split(np.arange(len(path)), np.flatnonzero(jumps) + 1)


def _follow_all(path: Array) -> list[Array]:
    """Follow each track from its first free shot, by the step that leads on most steadily."""
    points, free, passes = path.tolist(), [True] * len(path), []
    failures = 0
    for first in range(len(points)):
        if not free[first]:
            continue
        step = _best_step(points, free, first)
        if step is None:
            failures += 1
            if failures > len(points) / 5:
                break
            continue
        track = _follow(points, free, first, step, len(points))[0]
        for shot in track:
            free[shot] = False
        passes.append(np.array(track))
    return passes


def _best_step(points: list[complex], free: list[bool], first: int) -> complex | None:
    """Try the step to each of the next shots; then fractions of the best, in case it skipped some."""

    def probe(step: complex) -> tuple[float, complex]:
        track, n_steps = _follow(points, free, first, step, _PROBE)
        if len(track) < _SHORTEST:
            return 0.0, step
        steps = np.diff([points[shot] for shot in track]) / n_steps
        filled = len(steps) / sum(n_steps)
        score = len(track) * filled**2 / (np.abs(steps).mean() + 4 * np.abs(np.diff(steps)).mean())
        return float(score), complex(np.average(steps[:_SHORTEST], weights=n_steps[:_SHORTEST]))

    ahead = range(first + 1, min(first + 2 * _MOST_SOURCES, len(points)))
    steps = [points[shot] - points[first] for shot in ahead if free[shot] and points[shot] != points[first]]
    score, best = max(map(probe, steps), key=itemgetter(0), default=(0.0, 0j))
    return max((probe(best / n) for n in (1, 2, 3, 4)), key=itemgetter(0))[1] if score else None


def _follow(
    points: list[complex], free: list[bool], first: int, step: complex, most: int
) -> tuple[list[int], list[int]]:
    """Go on to the shot nearest to where the next is due. Returns them, and the steps between each two."""
    track, n_steps, here, usual_miss = [first], [], points[first], _WIDEST_MISS / 4
    while len(track) < most:
        limit, best = min(max(4 * usual_miss, 0.2), _WIDEST_MISS), None
        for shot in range(track[-1] + 1, min(track[-1] + _MOST_STEPS * _MOST_SOURCES, len(points))):
            if best is not None and shot > best[2] + _MOST_SOURCES:
                break
            moved = (points[shot] - here) / step
            n = round(moved.real)
            if free[shot] and 0 < n <= _MOST_STEPS and abs(moved - n) < limit:
                best = min(best or (n, limit, shot), (n, abs(moved - n), shot))
        if best is None:
            break
        n, miss, shot = best
        # Position and step follow the shots with some inertia, so that jitter does not lead off the track.
        surprise = points[shot] - here - n * step
        here += n * step + 0.7 * surprise
        step += surprise / n / min(len(track) + 2, 5)
        usual_miss += (miss - usual_miss) / min(len(track) + 1, 8)
        track.append(shot)
        n_steps.append(n)
    return track, n_steps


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
    placed = np.concatenate(sources)
    strays = np.setdiff1d(np.arange(len(points)), placed)
    if not len(strays):
        return sources
    nearest = tree_of(points[placed]).query(as_xy(points[strays]))[1]
    heading = np.concatenate([np.gradient(points[shots]) for shots in sources])[nearest]
    lead = ((points[strays] - points[placed[nearest]]) * heading.conj()).real
    source = np.repeat(np.arange(len(sources)), [len(shots) for shots in sources])
    rank = np.concatenate([np.arange(len(placed)), nearest + np.arctan(lead) / 4])
    shots, source = np.concatenate([placed, strays]), np.concatenate([source, source[nearest]])
    order = np.argsort(rank, kind="stable")
    return [shots[order][source[order] == k] for k in range(len(sources))]
