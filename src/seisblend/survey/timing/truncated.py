"""Traces that end at the next shot, or before it: they overlap nowhere, and may be padded with zeros."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.files import ABSENT
from seisblend.formats.times_table import name_shots
from seisblend.survey.faults import recorded_lengths
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.picking import in_order
from seisblend.survey.shots import Shots
from seisblend.survey.timing.match import LEAST_OVERLAP
from seisblend.survey.timing.probe import Probe
from seisblend.survey.timing.row_offset import find_offset, from_later_row
from seisblend.survey.timing.schedule import no_overlap
from seisblend.survey.timing.tails import FEWEST_SHOTS, MOST_SOURCES, Lags, tail_lags

_RUN, _MOST_RUNS, _RECEIVERS = 96, 6, 3  # the check reads these, and all of one receiver
_SLACK = 2  # samples by which a cut may miss the next shot
_OVERRUN = 0.25  # seconds for which a recorder may go on after it
_FEWEST_LAGS = 8
_CURE = "Correct them or, if they are right, give --no-check-times."


class _Run(NamedTuple):
    """Successive traces of one receiver."""

    shots: Array
    traces: Array
    waits: Array  # listed seconds from each shot to the next; NaN after the last


def are_cut(indexed: ShotTraces, shots: Shots, origin: str) -> bool:
    """Whether the traces stop short of overlapping. If so, a shot's length must be given."""
    dt, n_input, length = indexed.dt, indexed.files.first.n_samples, indexed.options.record_length
    cuts = shots.cuts(dt)
    if np.count_nonzero(shots.fired) < 2:
        return False
    if no_overlap(cuts, (n_input - LEAST_OVERLAP) * dt, origin) and indexed.n_samples > n_input:
        return not no_overlap(cuts, indexed.n_samples * dt, origin)
    probe = Probe.of(indexed)
    voters = range(min(probe.shape[0], _RECEIVERS))  # one may be an auxiliary channel that is not marked
    if 2 * sum(_padded(run, dt) for k in voters for run in _runs(probe, cuts, k, 1)) <= len(voters):
        return False
    if length is None:
        raise InputError(
            f"The traces of {indexed.files.name} end at the next shot or before it, and are padded with "
            f"zeros, so they do not show how long a shot lasts. Give that with --record-length SECONDS."
        )
    return True


def check_cut_times(indexed: ShotTraces, shots: Shots, origin: str) -> str:
    """Test the intervals against the traces' lengths and the shots' tails. Returns the verdict in words."""
    probe, dt, cuts = Probe.of(indexed), indexed.dt, shots.cuts(indexed.dt)
    n_lengths = n_lags = 0
    for receiver in range(min(probe.shape[0], _RECEIVERS)):
        step = None
        for run in _runs(probe, cuts, receiver, _MOST_RUNS if receiver else len(cuts)):
            numbers = shots.number[run.shots]
            n_lengths += _check_lengths(run, dt, numbers, origin)
            if len(run.shots) >= FEWEST_SHOTS:
                steps = [step] if step else range(1, MOST_SOURCES + 1)
                tried = {step: tail_lags(run.traces, dt, step) for step in steps}
                step = max(tried, key=lambda step: len(tried[step].seconds))
                n_lags += _check_tails(run, tried[step], numbers, origin)
    evidence = [f"the lengths of {n_lengths} traces"] * bool(n_lengths)
    evidence += [f"{n_lags} lags between the shots' tails"] * bool(n_lags)
    if evidence:
        return f"The traces do not overlap. The times in {origin} agree with {' and '.join(evidence)}."
    if not np.any((shots.time[shots.fired] + 1e-7) % 1 > 2e-7):
        raise InputError(
            f"The times in {origin} are whole seconds, which is too coarse to deblend, and the traces have "
            "no overlaps to recover them from. Give finer ones with --times or, if the shots were fired on "
            "the second, --no-check-times."
        )
    return f"The traces do not overlap, and the times in {origin} could not be checked by the shots' tails."


def _runs(probe: Probe, cuts: Array, receiver: int, most: int) -> Iterator[_Run]:
    """From the first shot to the last, spread evenly."""
    order = in_order(cuts)
    waits = np.diff(cuts[order], append=np.nan)
    own = np.flatnonzero(probe.traces[receiver, order] != ABSENT)
    firsts = np.linspace(0, max(len(own) - _RUN, 0), min(-(-len(own) // _RUN), most)).astype(int)
    for first in firsts:
        rows = own[first : first + _RUN]
        yield _Run(order[rows], probe[receiver, order[rows]], waits[rows])


def _padded(run: _Run, dt: float) -> bool:
    """Whether traces end in zeros where the next ones, which begin before that, are not silent."""
    n, lengths, waits = run.traces.shape[1], recorded_lengths(run.traces), run.waits / dt
    rows = np.flatnonzero((waits[:-1] < n - 2 * _SLACK) & (lengths[:-1] > 0) & (lengths[1:] > 0))
    if not len(rows) or np.median(lengths[rows] - waits[rows]) * dt > _OVERRUN:
        return False
    places = np.arange(n) + waits[rows, None]  # of the next trace's samples, in this one
    unshared = (places > lengths[rows, None] + _SLACK) & (places < n)
    contradicted = (run.traces[rows + 1] * unshared).any(axis=1)
    # Made-up data with no noise may fade to zeros, but not at once, and not just as the next shot fires.
    last = np.take_along_axis(run.traces[rows], np.maximum(lengths[rows, None] - [1, 2, 3], 0), axis=1)
    abrupt = np.abs(last).max(axis=1) > 1e-6 * np.abs(run.traces[rows]).max(axis=1)
    at_next = np.abs(lengths[rows] - waits[rows]) <= _SLACK
    return bool(contradicted.mean() > 0.5 and (abrupt | at_next).mean() > 0.3)


def _check_lengths(run: _Run, dt: float, numbers: Array, origin: str) -> int:
    """If traces were cut at the next shot, none outlasts its wait. Returns how many show that wait."""
    lengths, n = recorded_lengths(run.traces) * dt, run.traces.shape[1]
    cut = (lengths > 0) & (lengths < (n - _SLACK) * dt) & ~np.isnan(run.waits)
    slack = _SLACK * dt

    def overrun(waits: Array) -> tuple[Array, float]:
        """Each trace's beyond the commonest, and the share of traces that have that one."""
        beyond = lengths - waits
        company = (np.abs(beyond[cut, None] - beyond[cut]) <= slack / 2).mean(axis=1)
        usual = np.clip(beyond[cut][company.argmax()], -_OVERRUN, _OVERRUN)
        return beyond - usual, float(np.mean(np.abs(beyond[cut] - usual) <= slack))

    if np.count_nonzero(cut) < _FEWEST_LAGS or np.ptp(np.quantile(lengths[cut], [0.25, 0.75])) <= slack:
        return 0
    beyond, share = overrun(run.waits)
    if share < 0.5:
        waits = np.nan_to_num(run.waits)
        if rows := find_offset(lambda rows: overrun(from_later_row(waits, rows, repeat=True))[1], above=0.5):
            raise _rows_off(rows, numbers, origin)
        if np.mean(lengths[cut] > run.waits[cut] + slack) > 0.2:
            raise InputError(
                f"The traces of shots {numbers[0]} to {numbers[-1]} were cut at the next shot, but their "
                f"lengths are not the intervals between the times in {origin}. Those must be exact to a "
                f"fraction of a sample. {_CURE}"
            )
        return 0
    if (wrong := cut & (beyond > slack + max(-np.median((lengths - run.waits)[cut]), 0))).any():
        named = name_shots(
            f"{n} (by {s * 1e3:.0f} ms)" for n, s in zip(numbers[wrong], beyond[wrong], strict=True)
        )
        raise InputError(
            f"The traces were cut at the next shot, but by the times in {origin} those of {named} outlast "
            f"it. Such a shot is listed late, or the next one early. {_CURE}"
        )
    return int(np.count_nonzero(cut & (np.abs(beyond) <= slack)))


def _check_tails(run: _Run, lags: Lags, numbers: Array, origin: str) -> int:
    """Returns how many lags bear the listed times out."""
    before = np.append(np.nan, run.waits[:-1])
    n_fitting, n_lags = lags.fitting(before), len(lags.seconds)
    if n_lags < _FEWEST_LAGS or 2 * n_fitting >= n_lags:
        return n_fitting * (n_lags >= _FEWEST_LAGS)
    if rows := find_offset(lambda rows: lags.fitting(from_later_row(before, rows)), above=(n_lags - 1) / 2):
        raise _rows_off(rows, numbers, origin)
    raise InputError(
        f"The times in {origin} disagree with the data from shot {numbers[0]} to {numbers[-1]}: the tail of "
        f"each shot lies in the next trace, and only {n_fitting} of {n_lags} such tails are where the listed "
        f"intervals put them. The times may be planned ones, rounded, or another line's. {_CURE}"
    )


def _rows_off(rows: int, numbers: Array, origin: str) -> InputError:
    distance = f"{abs(rows)} shot{'s' * (abs(rows) > 1)}"
    return InputError(
        f"The times in {origin} are off by {distance}: from shot {numbers[0]} to {numbers[-1]} at least, the "
        f"data show that the true time of each is listed {distance} {'later' if rows > 0 else 'earlier'}. "
        "Renumber the rows."
    )
