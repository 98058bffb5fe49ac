"""Put continuous records on the clock of the table of firing times."""

import math
from dataclasses import replace

import numpy as np

from seisblend.errors import InputError, warn
from seisblend.formats.header_times import HeaderTimes
from seisblend.formats.times_table import DAY, TimesTable, name_shots
from seisblend.survey.index.continuous import Records
from seisblend.survey.shots import Shots
from seisblend.survey.timing.given import Timing

Shifts = dict[str, float]  # for each reading of the clocks, in words, what to add to the headers' times


def on_table_clock(records: Records) -> tuple[Records, Shots, Timing]:
    """The records on the table's clock, and the shots that were fired while they ran or not at all."""
    segments, shots, length = records.segments, records.shots, records.n_samples * records.dt
    first, last = segments.begins.min(), (segments.begins + segments.lengths * records.dt).max()
    shift, timing = _best_shift(records, first, last)
    outside = (shots.time <= first + shift - length) | (shots.time >= last + shift)
    if outside.any() and not records.files.axes:
        unheard = name_shots(np.sort(shots.number[outside]))
        warn(f"{records.table.origin}: no record reaches {unheard}, so none is written.")
        shots = shots.take(~outside)
    return replace(records, segments=segments._replace(begins=segments.begins + shift)), shots, timing


def _best_shift(records: Records, first: float, last: float) -> tuple[float, Timing]:
    """What to add to the headers' times to get the table's: the usual reading that takes in the most shots.

    The records run from `first` to `last` by their headers; from 0 if those hold no times.
    """
    clock, table, start = records.clock, records.table, records.options.record_start
    length = records.n_samples * records.dt
    if start is None and records.files.axes and records.options.times is None:  # as `Blending.blend` makes it
        start = float(np.nanmin(table.time))
    times = table.time[~np.isnan(table.time)]
    if start is not None:
        shifts = {f"the records start at {start:.12g} s": start - table.epoch - first}
    else:
        shifts = _undated(last, table, length) if clock is None else _dated(first, clock, table)
    inside = {
        name: np.count_nonzero((times + 1e-6 >= first + by) & (times < last + by))
        for name, by in shifts.items()
    }
    best = max(inside, key=inside.__getitem__)
    if not inside[best]:
        raise InputError(
            f"No shot of {table.origin} ({table.epoch + times.min():.3f} to {table.epoch + times.max():.3f} "
            f"s) falls within the {last - first:.0f} s of the records, on any usual clock. Check the unit "
            "and the time zone, or say with --record-start when the records start on the table's clock."
        )
    if any(inside[name] == inside[best] and abs(shifts[name] - shifts[best]) > 1e-6 for name in shifts):
        warn(f"The headers leave the clock open, so it is assumed that {best}. If not, give --record-start.")
    by_date = clock is not None and clock.clock == "date" and shifts[best] == clock.epoch - table.epoch
    return shifts[best], Timing(
        table.origin, f"The shots fall within the records if {best}.", dated=table.dated or by_date
    )


def _undated(duration: float, table: TimesTable, length: float) -> Shifts:
    """The clock's zero is a start only if the record lasts from there to the last shot's end."""
    first, last = float(np.nanmin(table.time)), float(np.nanmax(table.time))
    from_zero = not table.epoch and first > 0 and last + length <= duration + 1e-6
    return ({"the records start at 0 s": 0.0} if from_zero else {}) | {
        "the records start at the first shot": first
    }


def _dated(first: float, clock: HeaderTimes, table: TimesTable) -> Shifts:
    moment, shared = clock.epoch + math.floor(first), clock.epoch - table.epoch
    if clock.clock == "date" and table.clock in ("day", "year"):
        return {f"the table counts within the records' {table.clock}": clock.epoch - table.near(moment).epoch}
    if table.dated and clock.clock in ("day", "year"):
        origin = _start_of(clock.clock, table.epoch + math.floor(np.nanmin(table.time)))
        return {f"the headers count within the table's {clock.clock}": shared + origin}
    shifts: Shifts = {"the table and the headers share a clock": shared}
    if table.dated:
        return shifts
    if clock.clock == "date":
        shifts["the table counts from New Year"] = shared - _start_of("year", moment)
    shifts["the table counts from midnight"] = shared - _start_of("day", moment)
    return shifts | {"the table counts from the start of the records": -first - table.epoch}


def _start_of(period: str, moment: int) -> int:
    """The first second of the day or year that holds `moment`, both counted from 1970."""
    if period == "day":
        return moment // DAY * DAY
    return int(np.datetime64(moment, "s").astype("M8[Y]").astype("M8[s]").astype(np.int64))
