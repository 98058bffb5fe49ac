"""The firing times of combed traces: from a table, the headers or the data, and checked against the data."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.files import Files
from seisblend.formats.header_times import HeaderTimes, header_times, time_fields
from seisblend.formats.times_table import TimesTable, name_shots
from seisblend.survey.faults import find_faults
from seisblend.survey.gathers.combed import CombedIndex
from seisblend.survey.gathers.listing import ABSENT
from seisblend.survey.index.numbering import byte_range
from seisblend.survey.record import Comb
from seisblend.survey.shots import Shots
from seisblend.survey.timing import check_times, recover_times
from seisblend.survey.timing.match import LEAST_OVERLAP
from seisblend.survey.timing.schedule import no_overlap, stray_shots

_RECEIVERS_COMPARED, _MOST_RECEIVERS = 3, 32
_SHOTS_COMPARED = 64
_MOST_IN_TURN = 6
COPIES = 1e-4  # the mismatch of overlaps that rounding explains
_SAME_PLACE = 1.5  # metres; navigation files and headers round differently


class Timing(NamedTuple):
    """Where the firing times came from, and what the data say of them."""

    origin: str
    check: str = "not checked against the data"
    recovered: bool = False
    dated: bool = False  # the clock counts from 1970


@dataclass(frozen=True, eq=False)
class Probe:
    """A few receivers' traces as a lazy (receivers, shots, samples); zero where missing or faulty."""

    files: Files
    traces: Array  # (receivers, shots)

    @classmethod
    def of(cls, files: Files, index: CombedIndex, n_shots: int) -> "Probe":
        """Live receivers from across the spread, and more of them until every shot is heard."""
        n_receivers = len(index.starts) - 1
        golden = (np.arange(min(n_receivers, 8 * _MOST_RECEIVERS)) * 0.618034 + 0.5) % 1
        spread = np.argsort(golden) if len(golden) == n_receivers else (golden * n_receivers).astype(int)
        rows: list[Array] = []
        heard = np.zeros(n_shots, bool)
        for listing in map(index.listing, spread):
            shots, traces = listing.shots[~listing.dead], listing.traces[~listing.dead]
            if len(rows) >= _RECEIVERS_COMPARED and heard[shots].all():
                continue
            if np.nan_to_num(files.read(traces[:: len(traces) // 4 + 1])[0]).any():
                rows.append(np.full(n_shots, ABSENT))
                rows[-1][shots], heard[shots] = traces, True
            if len(rows) == _MOST_RECEIVERS or (len(rows) >= _RECEIVERS_COMPARED and heard.all()):
                break
        return cls(files, np.array(rows or [np.full(n_shots, ABSENT)]))

    @property
    def shape(self) -> tuple[int, int, int]:
        return (len(self.traces), self.traces.shape[1], self.files.first.n_samples)

    def each_left_out(self) -> Iterator["Probe"]:
        """The probe without each of its first receivers in turn, if the others hear all of its shots."""
        heard = self.traces != ABSENT
        for row in range(min(len(heard), _RECEIVERS_COMPARED)):
            if heard[row].any() and (heard.sum(axis=0)[heard[row]] > 1).all():
                yield replace(self, traces=np.delete(self.traces, row, axis=0))

    def sources_in_turn(self, shots: Array) -> int:
        """The step between these shots at which traces are far more alike than neighbours; else 1."""
        shots = shots[: 4 * _SHOTS_COMPARED]
        if len(shots) < 8 * _MOST_IN_TURN:
            return 1
        traces = self[:_RECEIVERS_COMPARED, shots].astype(np.float64)
        traces /= np.maximum(np.linalg.norm(traces, axis=2, keepdims=True), 1e-300)
        steps = range(1, _MOST_IN_TURN + 1)
        alike = np.array([(traces[:, k:] * traces[:, :-k]).sum(axis=2).mean() for k in steps])
        if alike.max() < 1.5 * max(alike[0], 0) + 0.08:
            return 1
        return 1 + int(np.argmax(alike > 0.8 * alike.max()))  # the first, as its multiples are alike too

    def mismatch(self, cuts: Array, dt: float) -> float:
        """How far some of the first receiver's traces, cut at these times, are from being copies."""
        own = np.flatnonzero((self.traces[0] != ABSENT) & ~np.isnan(cuts))
        own = own[np.argsort(cuts[own])][:_SHOTS_COMPARED]
        traces, n = self[0, own], self.shape[2]
        own, traces = own[traces.any(axis=1)], traces[traces.any(axis=1)]
        if len(own) < 2:
            return np.inf
        positions = np.append(0, np.cumsum(np.minimum(np.diff(cuts[own]) / dt, 2 * n))).round(3)
        return Comb(positions, n, int(positions[-1]) + n + 1).mismatch(traces)

    def __getitem__(self, where: Any) -> Array:
        wanted = self.traces[where]
        samples = np.zeros((*wanted.shape, self.shape[2]), np.float32)
        samples[wanted != ABSENT] = self.files.read(wanted[wanted != ABSENT])[0]
        traces = samples.reshape(-1, self.shape[2])
        traces[find_faults(traces, np.zeros(len(traces), bool)).any] = 0
        return samples


def check_alone(shots: Shots, length: float, origin: str, *, blended: bool = True) -> None:
    """The tests that need no samples: a shot that lies days off, and shots of `length` that never overlap."""
    apart = no_overlap(shots.time, length, origin)
    if fault := (apart if blended else "") or stray_shots(shots.time, shots.number, origin):
        raise InputError(fault)
    if apart:
        warn(apart)


def times_in_headers(files: Files, traces: Array, spec: str | None) -> HeaderTimes | None:
    """The time in each of these traces' headers, if they have any."""
    return header_times(files.fields(traces, time_fields(spec)), spec)


def match_rows(
    table: TimesTable, shots: Shots, labels: Array | None, shot_points: dict[str, Array], dead: Array
) -> Array:
    """Each shot's row; −1 for an unlisted dead one. Rows also match by shot point, or by position."""
    if table.line is not None and (rows := _rows_by_position(table, shots)) is not None:
        return rows
    numbers = _listed_numbers(table, shots.number, shot_points, dead)
    needed = ~dead | np.isin(numbers, table.shot)
    rows = np.full(len(shots), -1)
    rows[needed] = table.rows(numbers[needed], sources=None if labels is None else labels[needed])
    if len(np.unique(rows[needed])) < needed.sum():
        shared = np.flatnonzero(np.bincount(rows[needed]) > 1)
        raise InputError(
            f"Several sources in the data use the number of {name_shots(table.shot[shared])}, and "
            f"{table.origin} has one row for it. Give each a row, with a column named source."
        )
    return rows


def _listed_numbers(table: TimesTable, records: Array, shot_points: dict[str, Array], dead: Array) -> Array:
    """The shots' numbers as the table has them. Navigation files go by shot point, others by record."""
    navigation = table.line is not None
    if not navigation and np.isin(records[~dead], table.shot).all():
        return records
    for name, points in shot_points.items():
        if len(np.unique(points)) == len(points) and np.isin(points[~dead], table.shot).all():
            if not navigation:
                warn(
                    f"{table.origin} does not list the field record numbers of the data, so its shots are "
                    f"taken as the shot points in {byte_range(name)}."
                )
            return points
    return records


def _rows_by_position(table: TimesTable, shots: Shots) -> Array | None:
    from scipy.spatial import KDTree

    if table.x is None or table.y is None or not np.isfinite([*table.x, *table.y, *shots.x]).all():
        return None
    distance, rows = KDTree(np.column_stack([table.x, table.y])).query(np.column_stack([shots.x, shots.y]), 2)
    certain = (distance[:, 0] <= _SAME_PLACE) & (distance[:, 1] > _SAME_PLACE)
    return rows[:, 0] if certain.all() and len(np.unique(rows[:, 0])) == len(rows) else None


def verified_on_most(
    shots: Shots, timing: Timing, probe: Probe, dt: float, trusted: bool
) -> tuple[Shots, Timing]:
    """As `_verified`, but an auxiliary channel that is not marked as one does not spoil the verdict."""
    try:
        return _verified(shots, timing, probe, dt, trusted)
    except InputError:
        for others in probe.each_left_out():
            with suppress(InputError):
                timed, said = _verified(shots, timing, others, dt, trusted)
                if others.mismatch(timed.cuts(dt), dt) < COPIES:
                    odd = np.setdiff1d(probe.traces, [ABSENT, *others.traces.ravel()])[0]
                    warn(
                        f"The receiver of {probe.files.place(int(odd))} was not cut from one record, as the "
                        "others were. If it is an auxiliary channel, mark it so in bytes 29–30."
                    )
                    return timed, said
        raise


def _verified(shots: Shots, timing: Timing, probe: Probe, dt: float, trusted: bool) -> tuple[Shots, Timing]:
    """Shots whose times agree with the overlaps of their traces: as given, or else recovered.

    Only times that the user did not name (`trusted` is False), or whole seconds, are ever replaced.
    """
    if not shots.fired.any():
        return _recovered(shots, timing, probe, dt, approximate=False)
    check = check_times(probe, shots.cuts(dt), dt, shots=shots.number, origin=timing.origin)
    if check.verdict == "coarse":
        return _recovered(shots, timing, probe, dt, approximate=True)
    if not check.ok and not trusted:
        try:
            return _recovered(shots, timing, probe, dt, approximate=False)
        except InputError:
            check.require()
    check.require()
    shots = shots if check.starts is None else _as_cut(shots, check.starts, dt, probe.shape[2])
    return shots, timing._replace(check=check.message)


def _recovered(
    shots: Shots, timing: Timing, probe: Probe, dt: float, approximate: bool
) -> tuple[Shots, Timing]:
    found = recover_times(probe, dt, approximate=shots.cuts(dt) if approximate else None, shots=shots.number)
    lost = np.isnan(found.times) & (shots.fired | (not approximate))
    if lost.any():
        warn(
            f"No firing time could be recovered for {name_shots(shots.number[lost])}, for want of live "
            "traces. Their energy stays in the shots around them, unless --times gives exact times."
        )
    if found.n_groups > 1 and not found.warned:
        warn(
            f"The recovered times form {found.n_groups} groups with no measurable overlap between them. Any "
            "energy that runs from one group into the next stays there, unless --times gives exact times."
        )
    origin = f"recovered from the overlaps{f', near those of {timing.origin}' if approximate else ''}"
    shots = replace(shots, time=found.times - shots.lead * dt, epoch=shots.epoch if approximate else 0)
    return shots, Timing(origin, found.message, recovered=True, dated=timing.dated and approximate)


def _as_cut(shots: Shots, starts: Array, dt: float, n_samples: int) -> Shots:
    """Shots whose traces were measured to begin at `starts`, a fraction of a sample off the listed times."""
    listed = shots.cuts(dt)
    order = np.argsort(starts)[: np.count_nonzero(shots.fired)]
    lags = np.diff(starts[order]) / dt
    overlap = lags < n_samples - LEAST_OVERLAP
    if np.median(np.abs(lags - np.round(lags))[overlap]) > 1e-3:
        return replace(shots, time=shots.time + np.nan_to_num(starts - listed))  # the table was rounded

    def fit(cuts: Array) -> float:
        return float(np.mean(np.abs(np.diff(cuts[order]) / dt - lags)[overlap] < 0.01))

    # The traces were cut on whole samples. Overlaps fix only the lags; the recorder's rule fixes the rest.
    rules = [
        origin + to_sample(np.round((listed - origin) / dt, 4)) * dt
        for origin in (0.0, listed[order[0]])
        for to_sample in (np.round, np.floor, np.ceil)
    ]
    best = max(rules, key=fit)
    return replace(shots, slip=np.nan_to_num((best if fit(best) > 0.8 else starts) - listed))
