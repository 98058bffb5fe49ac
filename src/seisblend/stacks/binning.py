"""Where each trace lies, and the column of a stack that it goes into."""

import math
from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.files import ABSENT
from seisblend.survey.batch import Gathers
from seisblend.survey.lattice import neighbour_distance, principal_axis
from seisblend.survey.picking import end_to_end, in_order, middles

MOST_COLUMNS = 240
_FEWEST_ON_A_LINE = 8  # fixed receivers; fewer give a midpoint too little fold
_NARROW = 0.05  # a line's width, as a share of its length
_CORRIDOR = 12.5  # metres either side of the line of midpoints that is taken from a 3D survey
_OFF_THE_EDGE = 0.37  # of a bin: regular midpoints must not lie where rounding would choose their bin


@dataclass(frozen=True, eq=False)
class Spread:
    """Points are x + iy in metres.

    Attributes:
        receivers: A towed one's is from the source, as the vessel sailed at first.
        sense: For each shot of a towed survey, 1 if the vessel sails that way and −1 if back; else None.
    """

    receivers: Array
    sense: Array | None

    @classmethod
    def of(cls, survey: Gathers) -> "Spread | None":
        """None if the files give no offsets."""
        plans = survey.batch(middles(range(len(survey)), 5)).plans
        if not any(plan.located for plan in plans) or np.isnan(survey.shots.points).all():
            return None
        return cls(survey.facts.receiver_points, _sense(survey) if survey.facts.towed else None)

    def offsets(self, receiver: int, shots: Array, sources: Array) -> Array:
        """From these shots, fired at `sources`, to the receiver."""
        point = self.receivers[receiver]
        return point - sources if self.sense is None else point * self.sense[shots]

    def midpoints(self, receiver: int, shots: Array, sources: Array) -> Array:
        return sources + self.offsets(receiver, shots, sources) / 2


@dataclass(frozen=True, eq=False)
class ByMidpoint:
    """Bins of `width` along a line. A long one keeps one in `step`, as wider bins would smear dips."""

    origin: complex
    axis: complex
    width: float
    step: int
    n_columns: int
    corridor: float

    def columns(self, receiver: int, midpoints: Array) -> Array:
        place = np.nan_to_num((midpoints - self.origin) / self.axis, nan=-self.width)
        column, between = np.divmod(np.floor(place.real / self.width + _OFF_THE_EDGE).astype(int), self.step)
        inside = (column >= 0) & (column < self.n_columns) & (np.abs(place.imag) <= self.corridor)
        return np.where(inside & (between == 0), column, -1)


@dataclass(frozen=True, eq=False)
class ByReceiver:
    """`column` has an entry for each of the survey's receivers; −1 for one that is not stacked."""

    column: Array

    @property
    def n_columns(self) -> int:
        return int(self.column.max()) + 1

    def columns(self, receiver: int, midpoints: Array) -> Array:
        return np.where(np.isnan(midpoints), -1, self.column[receiver])


def written_shots(survey: Gathers, receiver: int) -> Array:
    """The fired shots of which the receiver has an output trace."""
    listing = survey.listing(receiver)
    return listing.shots[(listing.slots != ABSENT) & survey.shots.fired[listing.shots]]


def choose_bins(survey: Gathers, spread: Spread, receivers: Array) -> ByMidpoint | ByReceiver:
    """By midpoint if the written `receivers` are towed, or lie on the line of the shots."""
    if (line := _line(survey, spread, receivers)) is not None:
        return line
    column, components = np.full(len(survey.receivers), -1), survey.receivers.component[receivers]
    for code in np.unique(components):
        own = receivers[components == code]
        own = own[:: math.ceil(len(own) / MOST_COLUMNS)]
        column[own] = np.arange(len(own))
    return ByReceiver(column)


def _line(survey: Gathers, spread: Spread, receivers: Array) -> ByMidpoint | None:
    points, sampled = survey.shots.points, receivers[end_to_end(len(receivers), 16)]
    heard = [(r, written_shots(survey, r)) for r in sampled.tolist()]
    midpoints = _known(np.concatenate([spread.midpoints(r, shots, points[shots]) for r, shots in heard]))
    sources, stations = _known(points), np.unique(_known(spread.receivers[receivers]))
    if not len(midpoints) or not (width := neighbour_distance(sources)):
        return None
    axis, corridor = principal_axis(sources), math.inf
    if spread.sense is None:
        both = np.concatenate([sources, stations]) / axis
        if len(stations) < _FEWEST_ON_A_LINE or np.ptp(both.imag) > _NARROW * np.ptp(both.real):
            return None
        width = min(width, neighbour_distance(stations))
    elif len(survey.grid.shape) > 1 or len(np.unique(survey.receivers.cable[receivers])) > 1:
        corridor = _CORRIDOR
        if np.ptp((sources / axis).imag) > _NARROW * np.ptp((sources / axis).real):  # several sail lines
            axis = complex(np.exp(1j * np.angle(-stations.mean())))
    place = midpoints / axis
    origin = complex(place.real.min(), np.sort(place.imag)[len(place) // 2]) * axis
    n_bins = math.floor(np.ptp(place.real) / width + _OFF_THE_EDGE) + 1
    step = math.ceil(n_bins / MOST_COLUMNS)
    return ByMidpoint(origin, axis, width, step, math.ceil(n_bins / step), corridor)


def _sense(survey: Gathers) -> Array:
    shots, tow = survey.shots, np.mean(_known(survey.facts.receiver_points))
    sense = np.ones(len(shots), np.int8)
    order = in_order(np.where(np.isnan(shots.points), np.nan, shots.time))
    for source in np.unique(shots.source):
        own = order[shots.source[order] == source]
        if len(own) > 1:
            steps = np.diff(shots.points[own])
            before, after = np.append(steps[0], steps), np.append(steps, steps[-1])
            # At the end of a line, the longer step is the one to the next line.
            ahead = (np.where(np.abs(before) < np.abs(after), before, after) * np.conj(tow)).real
            sense[own] = np.where(ahead * np.median(ahead[:5]) < 0, -1, 1)
    return sense


def _known(points: Array) -> Array:
    return points[np.isfinite(points)]
