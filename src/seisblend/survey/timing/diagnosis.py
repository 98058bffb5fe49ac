"""One cause for many disagreeing times: their unit, their numbering, their rounding, or no blending."""

from typing import Literal, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.survey.picking import in_order, spread_out
from seisblend.survey.timing.listed import Listed
from seisblend.survey.timing.match import FLAWLESS
from seisblend.survey.timing.row_offset import find_offset, from_later_row
from seisblend.survey.timing.schedule import TIME_UNITS, no_overlap

Verdict = Literal["agree", "disagree", "unit", "shifted", "coarse", "unblended", "unchecked"]

_OTHER_UNITS = {
    **{f"are in {name}. Give --time-unit {option}": size for option, (name, size) in TIME_UNITS.items()},
    "are in minutes. Give --time-unit min": 60.0,
    "are in hours. Give --time-unit h": 3600.0,
    "are in days. Convert them to seconds": 86400.0,
    "were read a thousand times too small. Give their true unit with --time-unit": 1e3,
    "were read a million times too small. Give their true unit with --time-unit": 1e6,
}
_COUNTS = ("one", "two", "three", "four", "five", "six", "seven", "eight")
_COMPARED = 24  # overlaps
_MOSTLY = 0.6  # the share of overlaps that must fit another reading of the table
_STEPS = {1.0: "seconds", 0.1: "tenths of a second", 0.01: "hundredths of a second", 0.001: "milliseconds"}


class Diagnosis(NamedTuple):
    verdict: Verdict
    message: str
    suspects: Array


def diagnose(listed: Listed) -> Diagnosis | None:
    """The fault of the table as a whole, if it has one."""
    n_agreeing, n_clashing = len(listed.agreeing), len(listed.clashing)
    if n_agreeing <= n_clashing:
        return (
            _in_other_unit(listed) or _rows_off(listed, listed.order) or _unblended(listed) or _coarse(listed)
        )
    if n_clashing > 2:
        shifted = _rows_off(listed, np.unique(listed.clashing))
        return shifted or (_coarse(listed) if 4 * n_clashing > n_agreeing else None)
    return None


def _in_other_unit(listed: Listed) -> Diagnosis | None:
    elapsed = listed.times - np.fmin.reduce(listed.times)
    for words, size in (_OTHER_UNITS | {"count samples. Convert them to seconds": listed.dt}).items():
        if _share_fitting(listed, elapsed * size, listed.order) > _MOSTLY:
            message = f"The overlaps in the data show that the times in {listed.origin} {words}."
            return Diagnosis("unit", message, listed.order)
    return None


def _rows_off(listed: Listed, involved: Array) -> Diagnosis | None:
    """Whether the `involved` shots fit the times of other rows."""
    times, numbers = listed.times, listed.numbers
    order = in_order(np.where(np.isnan(times), np.nan, numbers))
    rows = find_offset(lambda by: _share_fitting(listed, from_later_row(times, by, order), involved), _MOSTLY)
    if not rows:
        return None
    whole_table = len(involved) == len(listed.order)
    which = "shot" if whole_table else f"shot from about {min(numbers[involved])} to {max(numbers[involved])}"
    distance = f"{_COUNTS[abs(rows) - 1]} shot{'s' * (abs(rows) > 1)}"
    message = (
        f"The times in {listed.origin} are off by {distance}: the overlaps in the data show that the true "
        f"time of each {which} is listed {distance} {'later' if rows > 0 else 'earlier'}. Renumber the rows."
    )
    return Diagnosis("shifted", message, involved)


def _share_fitting(listed: Listed, times: Array, involved: Array) -> float:
    """Of some overlaps of the `involved` shots at these other times; 0 if they may be alike by chance."""
    inside = np.isin(np.arange(len(times)), involved)
    pairs = spread_out([(i, j) for i, j in listed.overlaps_of(times) if inside[i] and inside[j]], _COMPARED)
    if len(pairs) == _COMPARED and not any(map(listed.is_copy, listed.fits(pairs[::4], times).values())):
        return 0.0  # as under nearly every reading that is tried
    fits = listed.fits(pairs, times).values()
    copies = [match for match in fits if listed.is_copy(match) and match.spread < 1]
    telling = [m.lag for m in copies if not listed.traces.is_slight(m.lag) or m.misfit < FLAWLESS]
    return len(copies) / len(fits) if len(telling) >= 2 and max(map(abs, telling)) > 4 else 0.0


def _unblended(listed: Listed) -> Diagnosis | None:
    if listed.agreeing or _looks_blended(listed):
        return None
    message = no_overlap(listed.times, listed.traces.n_samples * listed.dt, listed.origin)
    if listed.clashing:
        message = (
            f"The data seem not blended: by the times in {listed.origin}, {len(listed.clashing)} pairs of "
            "traces overlap, but they share no samples, there or at another lag. Give traces as they were "
            "cut from the continuous record, with no gain, mute or moveout. If they were cut before the "
            "next shot, the times are wrong or too coarse."
        )
    return Diagnosis("unblended", message, listed.order[:0]) if message else None


def _coarse(listed: Listed) -> Diagnosis | None:
    offsets = listed.times[listed.order] - listed.times[listed.order[:1]]
    for step, name in _STEPS.items() if _looks_blended(listed) else ():
        if step > 1.1 * listed.dt and np.allclose(offsets / step, np.round(offsets / step), 0, 1e-3):
            message = (
                f"The times in {listed.origin} are in whole {name}, which is too coarse to deblend. "
                "Give finer ones, or have them recovered from the data."
            )
            return Diagnosis("coarse", message, listed.order[:0])
    return None


def _looks_blended(listed: Listed) -> bool:
    noise = listed.noise
    if noise is None:
        return False
    lags = [copies[0].lag for matches in listed.sample.values() if (copies := noise.copies(matches))]
    return listed.traces.shows_blending(np.array(lags), noise)
