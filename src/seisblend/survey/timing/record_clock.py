"""Put continuous records on the clock of the table of firing times."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.header_times import BASES, LOCAL_TIME, HeaderTimes
from seisblend.formats.time_basis import GPS, GPS_EPOCH
from seisblend.formats.times_table import DAY, TimesTable, name_shots
from seisblend.survey.index.continuous import Records
from seisblend.survey.shots import Shots
from seisblend.survey.timing.clock_check import ZONES
from seisblend.survey.timing.clock_verdict import check_records
from seisblend.survey.timing.given import Timing

_WEEK = 7 * DAY
_MOST_SPARE = 16  # samples that a blending adds for its interpolator

Shifts = dict[str, float]  # for each reading of the clocks, in words, what to add to the headers' times


class _Reading(NamedTuple):
    words: str
    shift: float


def on_table_clock(records: Records) -> tuple[Records, Shots, Timing]:
    """The records on the table's clock, and the shots that were fired while they ran or not at all."""
    clock, table, length = records.clock, records.table, records.n_samples * records.dt
    readings = _likeliest(records)
    (words, shift), confirmed = _borne_out(records, readings)
    if len(readings) > 1:
        warn(f"The headers leave the clock open, so it is assumed that {words}. If not, give --record-start.")
    first, last = records.running.span
    shots = records.shots
    outside = (shots.time <= first + shift - length) | (shots.time >= last + shift)
    if outside.any() and not records.files.axes:
        unheard = name_shots(np.sort(shots.names[outside]))
        warn(f"{table.origin}: no record reaches {unheard}, so none is written.")
        shots = shots.take(~outside)
    by_date = clock is not None and clock.clock == "date" and shift == clock.epoch - table.epoch
    evidence = "line up in the records" if confirmed else "fall within the records"
    timing = Timing(table.origin, f"The shots {evidence} if {words}.", dated=table.dated or by_date)
    if table.basis is not None and clock is not None and clock.basis in BASES:
        codes = {basis: code for code, basis in BASES.items()}
        timing = timing._replace(
            basis=codes.get(table.basis, LOCAL_TIME) * (table.basis != BASES[clock.basis])
        )
    return _moved(records, shift), shots, timing


def _moved(records: Records, shift: float) -> Records:
    return replace(records, running=records.running._replace(shift=shift))


def _borne_out(records: Records, readings: list[_Reading]) -> tuple[_Reading, bool]:
    """The first reading, unless the data contradict it and confirm another; and whether they confirm it."""
    if not records.options.check_times:
        return readings[0], False
    errors: list[InputError] = []
    for reading in readings:
        try:
            if (confirmed := check_records(_moved(records, reading.shift))) or not errors:
                return reading, confirmed
        except InputError as error:
            errors.append(error)
    raise errors[0]


def _likeliest(records: Records) -> list[_Reading]:
    """The usual readings of the clocks that take in the most shots."""
    table, (first, last) = records.table, records.running.span
    shifts, times = _usual(records), np.sort(table.time[~np.isnan(table.time)])

    def inside(by: float | Array) -> Array:
        return np.searchsorted(times, last + by) - np.searchsorted(times, first + by - 1e-6)

    if most := max(map(inside, shifts.values())):
        readings = [_Reading(words, by) for words, by in shifts.items() if inside(by) == most]
        return [one for one in readings if one is readings[0] or abs(one.shift - readings[0].shift) > 1e-6]
    nearest = max(shifts.values(), key=lambda by: inside(by - ZONES).max())
    if records.options.check_times and inside(nearest - ZONES).any():
        check_records(_moved(records, nearest))  # which names a time zone that the data show
    raise InputError(
        f"No shot of {table.origin} ({table.epoch + times.min():.3f} to {table.epoch + times.max():.3f} s) "
        f"falls within the {last - first:.0f} s of the records, on any usual clock. Check the unit and the "
        "time zone (--time-shift), or say with --record-start when the records start on the table's clock."
    )


def _usual(records: Records) -> Shifts:
    """What may have to be added to the headers' times to get the table's; the likeliest first."""
    clock, options, (first, last) = records.clock, records.options, records.running.span
    table = records.table.shifted(-(options.time_shift or 0))  # the records do not move with its shots
    since = table.epoch - records.table.epoch
    if (start := options.record_start) is not None:
        shifts = {f"the records start at {start:.12g} s": start - table.epoch - first}
    elif clock is None:
        spare = (last - np.nanmax(table.time)) / records.dt - records.n_samples
        shifts = _undated(spare, table, own=bool(records.files.axes) and options.times is None)
    else:
        return _dated(first, clock, records.table)
    return {words: by + since for words, by in shifts.items()}


def _undated(spare: float, table: TimesTable, own: bool) -> Shifts:
    """The clock's zero is a start only if the record lasts from there to the last shot's end.

    Args:
        spare: The samples by which it would then outlast that.
        own: The times came in one file with the record, as `Blending.blend` makes it from the first shot on.
    """
    first = float(np.nanmin(table.time))
    at_first = {"the records start at the first shot": first}
    at_zero = {"the records start at 0 s": 0.0} if not table.epoch and first > 0 and spare > -1e-3 else {}
    return at_first | at_zero if own and spare > _MOST_SPARE else at_zero | at_first


def _dated(first: float, clock: HeaderTimes, table: TimesTable) -> Shifts:
    moment, shared = clock.epoch + math.floor(first), clock.epoch - table.epoch
    listed = table.epoch + math.floor(np.nanmin(table.time))
    ahead, said = _ahead(clock, table, moment if clock.clock == "date" else listed if table.dated else np.inf)
    if clock.clock == "date" and table.clock in ("day", "year"):
        by = clock.epoch - table.near(moment + ahead).epoch + ahead
        return {f"the table counts within the records' {table.clock}{said}": by}
    if table.dated and clock.clock in ("day", "year"):
        origin = _start_of(clock.clock, listed - round(ahead))
        return {f"the headers count within the table's {clock.clock}{said}": shared + origin + ahead}
    shifts: Shifts = {
        said.removeprefix(", and ") or "the table and the headers share a clock": shared + ahead
    }
    if table.dated:
        return shifts
    if clock.clock == "date":
        shifts[f"the table counts from New Year{said}"] = shared - _start_of("year", moment) + ahead
    shifts[f"the table counts from midnight{said}"] = shared - _start_of("day", moment) + ahead
    if table.basis == GPS:
        weeks = (moment - GPS_EPOCH) // _WEEK * _WEEK
        shifts[f"the table counts from GPS's epoch{said}"] = shared - GPS_EPOCH + ahead
        shifts[f"the table counts within the GPS week{said}"] = shared - GPS_EPOCH - weeks + ahead
    return shifts | {"the table counts from the start of the records": -first - table.epoch}


def _ahead(clock: HeaderTimes, table: TimesTable, moment: float) -> tuple[float, str]:
    """Seconds by which the table's clock is ahead of the headers', where both are named; and in words."""
    own = BASES.get(clock.basis)
    if own is None or table.basis in (None, own):
        return 0.0, ""
    assert table.basis is not None
    ahead = float(table.basis.lead(moment + table.basis.ahead) - own.lead(moment))
    return ahead, f", and the table is in {table.basis} and the headers are in {own}, as they say"


def _start_of(period: str, moment: int) -> int:
    """The first second of the day or year that holds `moment`, both counted from 1970."""
    if period == "day":
        return moment // DAY * DAY
    return int(np.datetime64(moment, "s").astype("M8[Y]").astype("M8[s]").astype(np.int64))
