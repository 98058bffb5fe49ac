"""Which cable a towed receiver is on. Cables count from 1 at starboard, with channel 1 towed first."""

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.index.columns import Column
from seisblend.survey.index.headers import Headers
from seisblend.survey.keys import factorize, turns

_LEAST_APART = 1.0  # metres across the tow; nearer traces are copies, not neighbours
_METRES_A_SHOT = 10.0  # so that a trace's nearest neighbour is never from another pass of the vessel


def cables_by_position(headers: Headers, shot: Column) -> Column | None:
    """Each trace's cable, where channel numbers start again on each; None if positions do not show it."""
    traces = headers.seismic.where()
    points = headers.receiver_points(traces)
    traces, points = traces[points != 0], points[points != 0]
    shots, channel, live = shot[traces], headers.columns["channel"][traces], headers.live[traces]
    if not live.any() or not _one_source_a_shot(headers, traces[live], shots[live]):
        return None
    across = (points * _headings(points, shots, channel).conj()).imag
    group = factorize(shots, channel, np.where(live, headers.columns["kind"][traces], -1))[0]
    sizes = np.bincount(group)[group]
    n_cables = sizes[live].max()
    order = np.lexsort((across, group))
    order = order[(live & (sizes == n_cables))[order]]
    if n_cables < 2 or np.diff(across[order].reshape(-1, n_cables)).min() < _LEAST_APART:
        return None
    cable = np.zeros(len(traces), np.int64)
    cable[order] = 1 + turns(group[order])
    if not cable.all():  # where a cable lacks a channel, the others' go by their nearest neighbours
        from scipy.spatial import KDTree  # slow to import, and seldom needed

        places = np.stack([points.real, points.imag, _METRES_A_SHOT * shots], axis=1)
        cable[cable == 0] = cable[order][KDTree(places[order]).query(places[cable == 0])[1]]
    column = np.zeros(len(shot), np.int16)
    column[traces] = cable
    return Column.of(column)


def cables_in_turn(points: Array, component: Array) -> Array:
    """The cable of each receiver, where channel numbers run on from one cable to the next."""
    steps = np.diff(points)[np.diff(component) == 0]
    if not len(steps) or not (usual := complex(np.median(steps.real), np.median(steps.imag))):
        return np.ones(len(points), np.int64)
    along = np.diff(points) / usual
    new = np.append(0, np.cumsum((np.abs(along) > 3.5) & (along.real < np.abs(along.imag))))
    return 1 + new - new[np.searchsorted(component, component)]


def _one_source_a_shot(headers: Headers, traces: Array, shots: Array) -> bool:
    """If not, the traces that share a channel are of two shots that share a number."""
    found = headers.scan("source_x", "source_y")
    return factorize(shots, *(column[traces] for column in found.values()))[1] == factorize(shots)[1]


def _headings(points: Array, shots: Array, channel: Array) -> Array:
    """For each trace, the direction in which its shot's channel numbers fall, as a unit x + iy."""

    def summed(values: Array) -> Array:
        return (np.bincount(shots, values.real) + 1j * np.bincount(shots, values.imag))[shots]

    counts = np.bincount(shots)[shots]
    ahead = summed((summed(channel) / counts - channel) * (points - summed(points) / counts))
    return ahead / np.where(ahead == 0, 1, np.abs(ahead))
