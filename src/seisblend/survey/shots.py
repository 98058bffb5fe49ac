"""The shots of a survey: those in the headers, those only in the table, and those that were never fired."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError, warn
from seisblend.formats.times_table import TimesTable, name_shots
from seisblend.survey.geometry.grid import Grid, place_by_index, place_shots
from seisblend.survey.lattice import LONGEST_GAP

UNKNOWN = -1
_FAR = 10  # times the distance from the middle within which most shots lie


@dataclass(frozen=True, repr=False, eq=False)
class Shots:
    """One entry for each firing, and for each shot that was not fired.

    Attributes:
        number: The shot's number. A shot that was fired twice has two entries.
        time: Seconds after `epoch`; NaN if it was not fired.
        x, y: Metres; NaN where unknown.
        source: Counts from 0.
        cell: Flat index into `Blending.times` of the whole survey.
        amplitude: Strength or polarity.
        lead: Samples by which its traces' recording delay exceeds the survey's.
        slip: Seconds from the firing to the sample at which its combed traces were cut.
        row: In the table of times; −1 if it has none.
    """

    epoch: int
    number: Array
    time: Array
    x: Array
    y: Array
    source: Array
    cell: Array
    amplitude: Array
    lead: Array
    slip: Array
    row: Array

    @classmethod
    def new(cls, number: Array, **known: Any) -> "Shots":
        """Shots of which only the given columns are known."""
        blank = {"time": np.nan, "x": np.nan, "y": np.nan, "amplitude": 1.0, "lead": 0, "slip": 0.0}
        blank |= dict.fromkeys(("source", "cell", "row"), UNKNOWN)
        columns = {name: np.full(len(number), value) for name, value in blank.items()}
        return cls(**{"epoch": 0, "number": number.astype(np.int64), **columns, **known})

    def __len__(self) -> int:
        return len(self.number)

    def __repr__(self) -> str:
        return f"Shots({len(self)}, numbers {self.number.min()} to {self.number.max()})"

    @property
    def points(self) -> Array:
        """x + iy"""
        return self.x + 1j * self.y

    @property
    def fired(self) -> Array:
        return ~np.isnan(self.time)

    def cuts(self, dt: float) -> Array:
        """When each shot's combed traces begin, less the delay that all share."""
        return self.time + self.lead * dt + self.slip

    def take(self, chosen: Array) -> "Shots":
        """Only the chosen shots."""
        return replace(self, **{f.name: getattr(self, f.name)[chosen] for f in fields(self)[1:]})

    def joined(self, more: "Shots") -> "Shots":
        """These shots, then those."""
        columns = (np.append(getattr(self, f.name), getattr(more, f.name)) for f in fields(self)[1:])
        return Shots(self.epoch, *columns)


def are_sources(n_labels: int, n_shots: int) -> bool:
    """Whether labels can be those of sources, and not a count of something else."""
    return n_labels <= 4 or 4 * n_labels <= n_shots


def from_table(table: TimesTable, rows: Array) -> Shots:
    """The shots in these rows."""
    known = {"time": table.time[rows], "row": rows, "epoch": table.epoch}
    if table.x is not None and table.y is not None:
        known |= {"x": table.x[rows], "y": table.y[rows]}
    if table.source is not None:
        known["source"] = np.unique(table.source, return_inverse=True)[1][rows]
    if table.amplitude is not None:
        known["amplitude"] = table.amplitude[rows]
    return Shots.new(table.shot[rows], **known)


def first_firings(table: TimesTable) -> Array:
    """For each row, the row in which its shot was first fired."""
    if table.repeat is None:
        return np.arange(len(table))
    keys = [
        np.unique(k, return_inverse=True)[1] for k in (table.shot, table.source, table.line) if k is not None
    ]
    order = np.argsort(table.time, kind="stable")
    _, first, shot = np.unique(np.stack(keys)[:, order], axis=1, return_index=True, return_inverse=True)
    return order[first][shot.ravel()][np.argsort(order)]


def place(shots: Shots, table: TimesTable | None, *, towed: bool, geometry: str | None) -> tuple[Shots, Grid]:
    """Give each shot its source and cell."""
    labels = None if (shots.source == UNKNOWN).any() else shots.source
    if (
        table is not None
        and table.inline is not None
        and table.crossline is not None
        and shots.row.min() >= 0
    ):
        index = np.stack([table.inline[shots.row], table.crossline[shots.row]])
        return _with_cells(shots, *place_by_index(index, shots.points, labels))
    order = np.argsort(shots.number, kind="stable")
    listed = _without_misplaced(shots.take(order))
    known = ~np.isnan(listed.points)
    points = _filled(listed.number, listed.points, known) if labels is None else listed.points
    for source in np.unique(listed.source) if labels is not None and not known.all() else ():
        own = listed.source == source
        points[own] = _filled(listed.number[own], points[own], known[own])
    times = (
        _filled(listed.number, listed.time, listed.fired).real
        if listed.fired.any()
        else np.arange(len(order))
    )
    labels = None if labels is None else labels[order]
    grid, cells = place_shots(listed.number, points, times, labels, towed=towed, geometry=geometry)
    points = points[np.argsort(order)]
    return _with_cells(replace(shots, x=points.real, y=points.imag), grid, cells[np.argsort(order)])


def place_as_array(shots: Shots, numbers: Array, shape: Shape) -> tuple[Shots, Grid]:
    """Give the shots the cells that they have in an array of `shape`, which holds the shots `numbers`."""
    order = np.argsort(numbers)
    index = np.unravel_index(order[np.searchsorted(numbers[order], shots.number)], shape)
    return _with_cells(shots, *place_by_index(np.array(index), shots.points))


def _with_cells(shots: Shots, grid: Grid, cells: Array) -> tuple[Shots, Grid]:
    return replace(shots, cell=cells, source=grid.index(cells)[0]), grid


def unrecorded(shots: Shots, table: TimesTable, reach: float) -> Shots:
    """The table's other shots that were fired within `reach` seconds of one of `shots`, and so are heard."""
    rows = np.setdiff1d(first_firings(table), shots.row)
    fired = np.sort(shots.time[shots.fired])
    time = table.time[rows]
    heard = np.searchsorted(fired, time + reach) > np.searchsorted(fired, time - reach, side="right")
    if heard.any():
        warn(
            f"{table.origin} lists {name_shots(np.sort(table.shot[rows[heard]]))}, of which the data hold no "
            "traces. They overlap shots that are there, so they are solved for and removed too. If they "
            "were not fired, leave their times empty."
        )
    return from_table(table, rows[heard])


def with_guests(shots: Shots, guests: Shots) -> Shots:
    """Add shots that have no traces: each to the source that lacks it, or else to a new one."""
    sources = [shots.take(np.flatnonzero(shots.source == source)) for source in np.unique(shots.source)]
    fits = np.array([_fit(source.take(np.argsort(source.number)), guests) for source in sources])
    source = np.where(np.isfinite(fits.max(axis=0)), fits.argmax(axis=0), len(sources))
    return shots.joined(replace(guests, source=source))


def with_repeats(shots: Shots, table: TimesTable) -> Shots:
    """Add the later firings of shots that the table lists more than once."""
    first = first_firings(table)
    rows = np.flatnonzero(
        (first != np.arange(len(table))) & np.isin(first, shots.row) & ~np.isnan(table.time)
    )
    by_row = np.argsort(shots.row)
    again = shots.take(by_row[np.searchsorted(shots.row[by_row], first[rows])])
    if table.amplitude is not None and (differ := table.amplitude[rows] != again.amplitude).any():
        raise InputError(
            f"{table.origin} gives the firings of {name_shots(again.number[differ])} different amplitudes. "
            "Give each shot's firings one amplitude, or list them as separate shots."
        )
    return shots.joined(replace(again, time=table.time[rows], row=rows))


def with_holes(shots: Shots, grid: Grid) -> Shots:
    """Add an unfired shot for each empty cell that lies between two shots of a row."""
    cells, which = np.unique(shots.cell, return_index=True)
    row = cells // grid.shape[-1]
    missing = np.diff(cells) - 1
    extra = np.isin(cells, grid.extra_cells)
    missing[(np.diff(row) > 0) | (extra[1:] & extra[:-1]) | (missing >= LONGEST_GAP)] = 0
    before = np.repeat(np.arange(len(missing)), missing)
    holes = cells[before] + np.arange(len(before)) - np.repeat(np.cumsum(missing) - missing, missing) + 1
    x, y, number = (np.interp(holes, cells, values[which]) for values in (shots.x, shots.y, shots.number))
    # A hole gets the number that the sequence skipped, or else a new one.
    skipped = (number == np.round(number)) & ~np.isin(number, shots.number)
    skipped[np.delete(np.arange(len(number)), np.unique(number, return_index=True)[1])] = False
    number = np.where(skipped, number, shots.number.max() + np.cumsum(~skipped))
    return shots.joined(Shots.new(number, x=x, y=y, cell=holes, source=grid.index(holes)[0]))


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
            f"The position given for {name_shots(shots.number[far])} lies far from all others, so the "
            "neighbours by number are used in its place."
        )
    return replace(shots, x=np.where(far, np.nan, shots.x), y=np.where(far, np.nan, shots.y))


def _filled(numbers: Array, values: Array, known: Array) -> Array:
    """`values`, with the unknown ones estimated from their neighbours by number."""
    if known.all() or not known.any():
        return values
    return np.where(known, values, _estimate(numbers, numbers[known], values[known]))


def _estimate(at: Array, numbers: Array, values: Array) -> Array:
    """Interpolate between rising `numbers`, and go straight on beyond their ends."""
    inner = min(4, len(numbers) - 1)
    result = np.interp(at, numbers, values)
    for end, other, beyond in ((0, inner, at < numbers[0]), (-1, -1 - inner, at > numbers[-1])):
        if numbers[end] != numbers[other]:
            slope = (values[end] - values[other]) / (numbers[end] - numbers[other])
            result[beyond] += slope * (at[beyond] - numbers[end])
    return result


def _fit(source: Shots, guests: Shots) -> Array:
    """How well each guest fits into a source's sequence; −inf if it cannot belong there."""
    step = np.median(np.diff(source.number)) if len(source) > 1 else 1
    after = np.searchsorted(source.number, guests.number)
    neighbours = source.number[np.clip([after - 1, after], 0, len(source) - 1)]
    vacancy = np.abs(neighbours - guests.number).min(axis=0) / max(step, 1)
    possible = (after > 0) & (after < len(source))
    fired = source.take(source.fired)
    if len(fired) > 1:
        late = np.abs(guests.time - _estimate(guests.number, fired.number, fired.time))
        possible |= late < 3 * np.ptp(fired.time) / (len(fired) - 1)
    distance = np.abs(guests.points - _estimate(guests.number, source.number, source.points))
    fit = np.where(np.isnan(distance), -np.abs(vacancy - np.ceil(vacancy)), -distance)
    return np.where(possible & (vacancy <= LONGEST_GAP), fit, -np.inf)
