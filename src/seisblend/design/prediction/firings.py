"""A schedule's shots in order of time, and how they are fired on a pilot."""

from typing import NamedTuple, Self

import numpy as np

from seisblend.arrays import Array, count
from seisblend.design.pilot import Pilot
from seisblend.design.schedule import Schedule
from seisblend.pace import paces, vessel_of
from seisblend.survey.lattice import neighbour_distance, tree_of
from seisblend.survey.picking import in_order

_MOST_SOURCES = 8  # in turn on one vessel
_WIDEST_TOW = 400.0  # metres between two sources of one vessel
_SAME_PLACE = 0.3  # of the distance between shots
_ENOUGH = 0.85  # of the pilot's shots, and of those that overlap them, for the pilot to be part of the survey


class Firings(NamedTuple):
    """The shots that are fired, in order of time.

    Attributes:
        listed: Whether the `numbers` are a table's, and so may be those of a pilot's shots.
        points: x + iy in metres, if known.
        labels: Of the sources, from 0, if known.
        vessel: Or fleet, from 0.
        sources: How many take turns on a vessel; 0 if its shots follow no track, as fleets may visit theirs.
    """

    numbers: Array
    listed: bool
    times: Array
    points: Array | None
    labels: Array | None
    vessel: Array
    sources: int

    @classmethod
    def of(
        cls,
        schedule: Schedule,
        sources: int | None = None,
        usual_sources: int = 1,
        spacing: tuple[float, float] | None = None,
    ) -> Self:
        """`usual_sources` and `spacing` serve where neither `sources` nor the schedule says."""
        table = schedule.table(spacing=spacing)
        rows = in_order(table.time)
        times, points = table.time[rows] - table.time[rows[0]], None
        if table.x is not None and table.y is not None and np.isfinite((table.x + table.y)[rows]).all():
            points = (table.x + 1j * table.y)[rows]
            points = points if neighbour_distance(points) else None
        names = None if table.source is None else table.source[rows]
        labels = None if names is None else np.unique(names, return_inverse=True)[1]
        vessel = _vessels(times, points, names) if schedule._crew is None else schedule._crew.vessel[rows]
        own = vessel == np.bincount(vessel).argmax()
        if sources is not None:
            sources = count(sources, "sources")
        elif labels is not None and (schedule._crew is not None or points is None):
            sources = len(np.unique(labels[own]))
        else:
            sources = usual_sources if points is None else _sources_in_turn(points[own])
        listed = schedule._origin is not None and schedule._crew is None and table.numbered
        return cls(table.shot[rows], listed, times, points, labels, vessel, sources)

    @property
    def n_vessels(self) -> int:
        return int(self.vessel.max()) + 1

    def take(self, chosen: Array) -> Self:
        return type(self)(*(v[chosen] if isinstance(v, np.ndarray) else v for v in self))  # type: ignore[arg-type]

    def source_spacing(self) -> float | None:
        """Metres from one shot of a source to its next."""
        if self.points is None or not self.sources:
            return None
        track = self.points[self.vessel == np.bincount(self.vessel).argmax()]
        steps = np.abs(track[self.sources :] - track[: -self.sources])
        return float(np.median(steps)) if len(steps) else None


class Shoot(NamedTuple):
    """A pilot with a firing time for each cell, or NaN; and how it got them, in words."""

    pilot: Pilot
    times: Array
    how: str
    share: float = 1.0  # of the survey's shots, if the pilot is to stand for all
    survey_points: Array | None = None  # of all those, if they lie on the pilot's map
    n_samples: int | None = None  # in a record, if the pilot's traces ring on beyond it


def fire(firings: Firings, pilot: Pilot, rng: np.random.Generator) -> Shoot:
    """Each shot at its own time, if the pilot is a part of this survey; else at the survey's pace."""
    rows = _own_rows(firings, pilot)
    if rows is None:
        shoot = fire_at_pace(firings, pilot, rng)
    else:
        how = f"Its {np.count_nonzero(rows >= 0)} shots fire at their own times."
        points = None if pilot.source_xy is None else firings.points
        shoot = Shoot(pilot, np.where(rows < 0, np.nan, firings.times[rows]), how, survey_points=points)
    share = np.count_nonzero(~np.isnan(shoot.times)) / len(firings.times)
    return shoot._replace(share=share) if share < _ENOUGH else shoot._replace(survey_points=None)


def fire_at_pace(firings: Firings, pilot: Pilot, rng: np.random.Generator) -> Shoot:
    """The vessels share out the pilot's lines, and shoot them with a stretch of the schedule's times."""
    sources = firings.sources or 1
    sailed, wanted, spacings = pilot._sailed(sources), firings.source_spacing(), ""
    if wanted and sailed.spacing is not None:
        held = np.ravel(sailed.spacing)[-1]
        step = int(np.clip(round(wanted / held), 1, max(sailed.shape[-1] // 16, 1)))
        sailed = pilot._sailed(sources, step)
        if abs(step * held / wanted - 1) > 0.1:
            spacings = (
                f" A source's shots lie {step * held:.3g} m apart in it and {wanted:.3g} m in the schedule, "
                f"so the true SNR will be {'higher' if wanted < step * held else 'lower'}."
            )
    order = sailed._order
    assert order is not None
    stretch = _stretch(firings, len(order), pilot.record_length, rng)
    times = np.full(sailed.shape, np.nan)
    by_vessel = np.argsort(stretch.vessel, kind="stable")
    for own in np.split(np.arange(len(order)), np.flatnonzero(np.diff(stretch.vessel[by_vessel])) + 1):
        times.flat[order[own if firings.sources else rng.permutation(own)]] = stretch.times[by_vessel[own]]
    crew = f"{firings.n_vessels} vessels or fleets" if firings.n_vessels > 1 else "one vessel or fleet"
    crew += f" with {sources} sources" * (sources > 1)
    return Shoot(
        sailed, times, f"Its {len(order)} shots are fired at the schedule's pace by {crew}.{spacings}"
    )


def _stretch(firings: Firings, n: int, record_length: float, rng: np.random.Generator) -> Firings:
    """`n` successive firings from a random place. A schedule that is too short is shot again."""
    first = rng.integers(max(len(firings.times) - n, 0) + 1)
    repeat, rows = np.divmod(first + np.arange(n), len(firings.times))
    period = firings.times[-1] + min(float(np.median(np.diff(firings.times))), record_length)
    return firings.take(rows)._replace(times=firings.times[rows] + repeat * period)


def _own_rows(firings: Firings, pilot: Pilot) -> Array | None:
    """The firing of each cell, or −1; None unless the pilot also holds the shots that overlap its own."""
    held, rows = pilot._held, np.full(pilot.shape, -1)
    if firings.points is not None and pilot.source_xy is not None:
        held = held & np.isfinite(pilot.source_xy).all(axis=-1)
        distance, nearest = tree_of(firings.points).query(np.asarray(pilot.source_xy)[held])
        reach = _SAME_PLACE * neighbour_distance(firings.points[np.unique(nearest)])
        rows[held] = np.where(distance <= reach, nearest, -1)
    elif (
        firings.listed
        and pilot.numbers is not None
        and len(np.unique(firings.numbers)) == len(firings.numbers)
    ):
        order = np.argsort(firings.numbers)
        found = order[np.searchsorted(firings.numbers[order], pilot.numbers).clip(0, len(order) - 1)]
        rows = np.where(held & (firings.numbers[found] == pilot.numbers), found, -1)
    own = np.unique(rows[rows >= 0])
    if len(own) < _ENOUGH * np.count_nonzero(held) or not len(own):
        return None
    return rows if holds_overlaps(firings.times, own, pilot.record_length) else None


def holds_overlaps(times: Array, own: Array, record_length: float) -> bool:
    """Whether the firings that overlap those at the rising indices `own` are nearly all among them."""

    def overlapping(others: Array) -> int:
        before, after = np.searchsorted(others, [times[own] - record_length, times[own] + record_length])
        return int(np.sum(after - before - 1))

    return overlapping(times[own]) >= _ENOUGH * overlapping(times)


def _vessels(times: Array, points: Array | None, names: Array | None) -> Array:
    if names is not None and (np.char.find(names, "-") > 0).all():  # vessel-source, as navigation files say
        return np.unique(np.char.rpartition(names, "-")[:, 0], return_inverse=True)[1]
    vessel = vessel_of(times, points=points)
    if not vessel.any() and points is not None:  # vessels on one clock take turns as sources do
        lags = range(1, min(_MOST_SOURCES, len(points) - 1) + 1)
        near = (lag for lag in lags if np.median(np.abs(points[lag:] - points[:-lag])) < _WIDEST_TOW)
        vessel = np.arange(len(points)) % (next(near, 1) if _sources_in_turn(points) else 1)
    if not vessel.any():
        vessel = vessel_of(times, sources=names)
    if not vessel.any() and names is None:  # their beat tells how many there are, though not which fired
        vessel = np.arange(len(times)) % max(sum(pace.vessels for pace in paces(times)), 1)
    return vessel


def _sources_in_turn(track: Array) -> int:
    """The least lag at which a vessel's shots go straight on; 0 if there is none."""
    for lag in range(1, min(_MOST_SOURCES, (len(track) - 1) // 2) + 1):
        steps = track[lag:] - track[:-lag]
        if np.median(np.abs(steps[lag:] - steps[:-lag])) < 0.6 * np.median(np.abs(steps)):
            return lag
    return 0
