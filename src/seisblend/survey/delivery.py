"""Tell continuous records from traces that belong to shots."""

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.times_table import TimesTable
from seisblend.survey.firing import times_in_headers
from seisblend.survey.headers import Headers, source_points
from seisblend.survey.keys import factorize
from seisblend.survey.options import ReadOptions

_TRACES_SAMPLED = 256
_LONGER_THAN_A_SHOT = 60.0  # seconds
_MANY_SHOTS = 12  # more than overlap in a combed trace


def is_continuous(headers: Headers, table: TimesTable | None, options: ReadOptions) -> bool:
    """Whether the traces name no shot position, and either follow one another or each span many shots."""
    files = headers.files
    if options.delivery or files.array:
        return options.delivery == "continuous" or bool(files.array and files.array.is_record)
    live = np.flatnonzero(~(headers.auxiliary | headers.dead))
    sample = live[np.unique(np.random.default_rng(0).integers(len(live), size=_TRACES_SAMPLED))]
    if len(np.unique(source_points(headers, sample, options.position_bytes))) > 1:
        return False
    numbers, duration = headers.columns["shot"][live], files.first.n_samples * files.common_dt()
    n_numbers, own = factorize(numbers)[1], _one_receivers(headers, live)
    if table is None:
        return _follow_on(headers, own, duration) or (n_numbers == 1 and duration >= _LONGER_THAN_A_SHOT)
    if len(table) in (1, n_numbers, len(own)):
        return len(table) > 1 and len(own) == 1 and _spans_many(table, duration)
    if _follow_on(headers, own, duration) or (n_numbers == 1 and len(own) > 1):
        return True
    shots_of_the_table = 2 * n_numbers >= len(table) and np.isin(numbers, table.shot).all()
    return not shots_of_the_table and _spans_many(table, duration)


def _one_receivers(headers: Headers, live: Array) -> Array:
    """The traces that have the first one's channel, component and, unless it moves, position."""

    def like_the_first(*names: str) -> Array:
        return np.all(
            [headers.columns[name][live] == headers.columns[name][live[0]] for name in names], axis=0
        )

    channel = like_the_first("channel", "kind")
    fixed = channel & like_the_first("receiver_x", "receiver_y")
    return live[fixed if fixed.sum() > 1 else channel]


def _follow_on(headers: Headers, traces: Array, duration: float) -> bool:
    """Whether, by their start times, none of these traces overlap and most begin where the last ends."""
    found = times_in_headers(headers.files, traces[:_TRACES_SAMPLED], None)
    if found is None or len(traces) < 2:
        return False
    gaps = np.diff(np.sort(found.time)) - duration
    slack = max(found.resolution * (abs(duration - round(duration)) > 1e-6), headers.files.first.dt)
    return bool((gaps > -slack).all() and (gaps < slack).mean() >= 0.5)


def _spans_many(table: TimesTable, duration: float) -> bool:
    times = np.sort(table.time[~np.isnan(table.time)])
    return len(times) > 1 and duration > min(_MANY_SHOTS * np.median(np.diff(times)), np.ptp(times))
