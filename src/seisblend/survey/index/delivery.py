"""The index step: tell continuous records from traces that belong to shots, and index them as such."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.navigation import read_groups
from seisblend.formats.times_table import TimesTable
from seisblend.survey.index.audit import audit_headers
from seisblend.survey.index.columns import Column, Distinct, derived
from seisblend.survey.index.combed import ShotTraces, index_shot_traces
from seisblend.survey.index.continuous import Records, index_records
from seisblend.survey.index.headers import Headers, scan_headers, source_points, start_times
from seisblend.survey.index.indexed import Inputs
from seisblend.survey.index.one_map import on_one_map
from seisblend.survey.index.stations import with_stations
from seisblend.survey.options import ReadOptions

_TRACES_SAMPLED = 256
_LONGER_THAN_A_SHOT = 60.0  # seconds
_POSITION = ("receiver_x", "receiver_y")
_LEAST_NEW = 0.9  # of a trace, where continuous ones overlap by a fixed time
_MANY_SHOTS = 12  # more than overlap in a combed trace


def index_traces(inputs: Inputs) -> ShotTraces | Records:
    """Scan the headers, and find who recorded what in which trace."""
    files, table, options, scanner = inputs
    headers = scan_headers(files, options, scanner)
    continuous = _is_continuous(headers, table, options)
    # Where the navigation replaces every position, the headers' own map does not matter.
    anew = options.override_positions and not headers.units.geographic
    anew = anew and any(read_groups(Path(name)) for name in options.files("navigation", "times"))
    if table is not None and not files.axes and not anew:
        headers, table = on_one_map(headers, table, options.crs, continuous)
        if table.new_year and (began := start_times(files, headers.some_live(1))) and began.clock == "date":
            table = table.in_year_of(began.epoch + np.nan_to_num(began.time[0]))
    indexed = (index_records if continuous else index_shot_traces)(headers, table, options)
    if not files.axes:
        audit_headers(indexed)
    return replace(indexed, assignment=with_stations(indexed.assignment, files, options.receiver_bytes))


def _is_continuous(headers: Headers, table: TimesTable | None, options: ReadOptions) -> bool:
    """Whether the traces name no shot position, and either follow one another or each span many shots."""
    files = headers.files
    if options.delivery or files.axes:
        return options.delivery == "continuous" or bool(files.axes and files.axes.is_record)
    sample = headers.some_live(_TRACES_SAMPLED)
    sources = source_points(headers, sample, options.position_bytes)
    if len(np.unique(sources)) > 1 and (sources != headers.receiver_points(sample)).any():
        return False
    numbers, own = Distinct(headers.live, headers.columns["shot"]).rows[0], _one_receivers(headers)
    n_numbers, n_own, duration = len(numbers), own.count(), files.first.n_samples * files.common_dt()
    # The channel field may count a node's traces, which then share only a position or a record number.
    runs = (own, _like_the_first(headers, *_POSITION), _like_the_first(headers, "shot"))
    follow_on = any(_follow_on(headers, run.where(np.arange(_TRACES_SAMPLED)), duration) for run in runs)
    if table is None:
        return follow_on or (n_numbers == 1 and duration >= _LONGER_THAN_A_SHOT)
    if len(table) in (1, n_numbers, n_own):
        return len(table) > 1 and n_own == 1 and _spans_many(table, duration)
    if follow_on or (n_numbers == 1 and n_own > 1):
        return True
    shots_of_the_table = 2 * n_numbers >= len(table) and np.isin(numbers, table.shot).all()
    return not shots_of_the_table and _spans_many(table, duration)


def _one_receivers(headers: Headers) -> Column:
    """The traces that have the first one's channel, component and, unless it moves, position."""
    fixed = _like_the_first(headers, "channel", *_POSITION)
    return fixed if fixed.count() > 1 else _like_the_first(headers, "channel")


def _like_the_first(headers: Headers, *names: str) -> Column:
    """The live traces that share their component and these fields with the first."""
    like, first = headers.live, headers.live.first()
    for column in (headers.columns[name] for name in (*names, "kind")):
        like = derived(lambda like, values, own=column[first]: like & (values == own), like, column)
    return like


def _follow_on(headers: Headers, traces: Array, duration: float) -> bool:
    """Whether, by their start times, these traces barely overlap and most begin where the last ends."""
    found = start_times(headers.files, traces)
    if found is None or len(traces) < 2:
        return False
    steps, dt = np.diff(np.sort(found.time)), headers.files.first.dt
    if len(steps) > 1 and np.ptp(steps) < 1e-6 and _LEAST_NEW * duration <= steps[0] <= duration:
        return True
    rounding = duration / dt * 1e-6  # of the interval, to whole microseconds
    for span in (duration, duration - dt):  # a trace may begin with the last sample of the one before
        slack = max(found.resolution * (abs(span - round(span)) > 1e-6), dt)
        # Overlaps that each hide in the rounding of the times still add up.
        lateness = np.append(0, np.cumsum(steps - span + rounding))
        overlap = np.maximum.accumulate(lateness) - lateness
        if (overlap < slack).all() and (steps - span < slack + rounding).mean() >= 0.5:
            return True
    return False


def _spans_many(table: TimesTable, duration: float) -> bool:
    times = np.sort(table.time[~np.isnan(table.time)])
    return len(times) > 1 and duration > min(_MANY_SHOTS * np.median(np.diff(times)), np.ptp(times))
