"""Shots that have no traces: those only in the table, later firings, and those that were never fired."""

from dataclasses import replace

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.times_table import TimesTable, name_shots
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.lattice import LONGEST_GAP
from seisblend.survey.shots import Shots, first_firings, from_table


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
    fits = np.array([_fit(source.take(np.argsort(source.serial)), guests) for source in sources])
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
            f"{table.origin} gives the firings of {name_shots(again.names[differ])} different amplitudes. "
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


def _fit(source: Shots, guests: Shots) -> Array:
    """How well each guest fits into a source's sequence; −inf if it cannot belong there."""
    step = np.median(np.diff(source.serial)) if len(source) > 1 else 1
    after = np.searchsorted(source.serial, guests.serial)
    neighbours = source.serial[np.clip([after - 1, after], 0, len(source) - 1)]
    vacancy = np.abs(neighbours - guests.serial).min(axis=0) / max(step, 1)
    possible = (after > 0) & (after < len(source))
    fired = source.take(source.fired)
    if len(fired) > 1:
        late = np.abs(guests.time - extrapolated(guests.serial, fired.serial, fired.time))
        possible |= late < 3 * np.ptp(fired.time) / (len(fired) - 1)
    distance = np.abs(guests.points - extrapolated(guests.serial, source.serial, source.points))
    fit = np.where(np.isnan(distance), -np.abs(vacancy - np.ceil(vacancy)), -distance)
    return np.where(possible & (vacancy <= LONGEST_GAP), fit, -np.inf)


def extrapolated(at: Array, numbers: Array, values: Array) -> Array:
    """Interpolate between rising `numbers`, and go straight on beyond their ends."""
    inner = min(4, len(numbers) - 1)
    result = np.interp(at, numbers, values)
    for end, other, beyond in ((0, inner, at < numbers[0]), (-1, -1 - inner, at > numbers[-1])):
        if numbers[end] != numbers[other]:
            slope = (values[end] - values[other]) / (numbers[end] - numbers[other])
            result[beyond] += slope * (at[beyond] - numbers[end])
    return result
