"""Check listed firing times against the samples that overlapping combed traces share."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, positive
from seisblend.errors import InputError
from seisblend.formats.times_table import name_shots
from seisblend.survey.timing.diagnosis import Verdict, diagnose
from seisblend.survey.timing.links import Chains, Combed, ShotPair, members, neighbours
from seisblend.survey.timing.listed import ROUNDING, TOLERANCE, Listed
from seisblend.survey.timing.match import COMPELLING, ON_SAMPLE, Match
from seisblend.survey.timing.schedule import duration, per_shot, shot_numbers, stray_shots, strays


@dataclass(frozen=True, eq=False)
class TimesCheck:
    """What the overlaps say of the listed times.

    Attributes:
        suspects: Indices of the shots whose times disagree.
        n_overlaps, n_checked: Overlaps between successive shots by the listed times, and how many of them
            hold enough signal to tell.
        starts: When each trace begins, if that differs from the listed times by fractions of a sample:
            the traces were cut on whole samples, or the times were rounded.
    """

    verdict: Verdict
    message: str
    suspects: Array = field(default_factory=lambda: np.zeros(0, np.int64))
    n_overlaps: int = 0
    n_checked: int = 0
    starts: Array | None = None

    @property
    def ok(self) -> bool:
        return self.verdict in ("agree", "unchecked")

    def require(self) -> None:
        if not self.ok:
            raise InputError(self.message)


def check_times(
    combed: Any, times: ArrayLike, dt: float, *, shots: ArrayLike | None = None, origin: str = "the table"
) -> TimesCheck:
    """Measure the lag between overlapping traces, and compare it with the listed times.

    Args:
        combed: (shots, samples) or (receivers, shots, samples), in any order.
        times: Each shot's listed time in seconds; NaN if it was not fired.
        dt: Sample interval in seconds.
        shots, origin: The shots' numbers and where the times came from, for messages.
    """
    traces = Combed(combed)
    seconds, numbers = per_shot(times, traces.n_shots), shot_numbers(shots, traces.n_shots)
    listed = Listed(traces, seconds, positive(dt, "dt"), numbers, origin)
    counts = len(listed.overlaps), len(listed.agreeing) + len(listed.clashing)
    if fault := diagnose(listed):
        return TimesCheck(fault.verdict, fault.message, np.sort(fault.suspects), *counts)
    errors = _errors(listed)
    suspects = np.array(sorted(errors), np.int64)
    if errors:
        return TimesCheck("disagree", _describe(listed, errors), suspects, *counts)
    if not listed.agreeing:
        message = f"The times in {origin} could not be checked: the overlaps hold too little signal."
        return TimesCheck("unchecked", message, suspects, *counts)
    message = f"The times in {origin} agree with the data in all {len(listed.agreeing)} overlaps measured."
    return TimesCheck("agree", message, suspects, *counts, _starts(listed))


def _errors(listed: Listed) -> dict[int, float]:
    """Each suspect's listed time less its true one, in seconds; NaN where that cannot be measured."""
    groups, offsets = _offsets(listed)
    errors = dict.fromkeys(strays(listed.times).tolist(), np.nan)
    for group in members(groups, listed.order):
        if offsets[group].any():
            relative = offsets[group] - _commonest(offsets[group])
            wrong = np.abs(relative) > TOLERANCE
            errors |= zip(group[wrong].tolist(), relative[wrong] * listed.dt, strict=True)
    vouched = {shot for pair in listed.agreeing for shot in pair}
    for pair in listed.clashing:
        if pair[0] not in errors and pair[1] not in errors:
            errors |= dict.fromkeys([shot for shot in pair if shot not in vouched] or pair, np.nan)
    return errors


def _offsets(listed: Listed) -> tuple[Array, Array]:
    """(groups of shots linked by overlaps, each shot's error in samples, up to a constant for its group)."""
    chains, clashes = Chains(len(listed.times)), set(listed.clashing)
    for pair in listed.agreeing:
        chains.link(*pair, 0.0)
    if listed.noise is None:
        return chains.solve()
    for pair, matches in listed.traces.search(_across_breaks(listed, chains.solve()[0])).items():
        copies = listed.noise.copies(matches)
        if len(copies) == 1 and (pair in clashes or _speaks_alone(listed, copies[0])):
            error = listed.lag(pair) - copies[0].lag
            limit = (TOLERANCE if pair in clashes else ROUNDING) + 4 * copies[0].spread
            chains.link(*pair, error if abs(error) > limit else 0.0)
    return chains.solve()


def _speaks_alone(listed: Listed, match: Match) -> bool:
    """Whether a match can overrule listed times that nothing else contradicts."""
    return match.evidence >= COMPELLING and not listed.traces.is_slight(match.lag)


def _across_breaks(listed: Listed, groups: Array) -> list[ShotPair]:
    """Pairs to search at every lag, because no chain of agreeing overlaps joins them."""
    pairs = [*neighbours(listed.order), *neighbours(listed.by_number)]
    troubled = {shot for pair in listed.clashing for shot in pair}
    pairs += neighbours(listed.order, 2) if troubled else []
    # Noise can hide the difference between two shots' arrivals, so then a match alone accuses no one.
    return [
        (i, j)
        for i, j in dict.fromkeys(pairs)
        if groups[i] != groups[j] and (listed.is_clean or i in troubled or j in troubled)
    ]


def _commonest(values: Array) -> float:
    """The value that most others lie near; the first of equals."""
    ordered = np.sort(values)
    company = np.searchsorted(ordered, values + TOLERANCE) - np.searchsorted(ordered, values - TOLERANCE)
    return float(values[company.argmax()])


def _describe(listed: Listed, errors: dict[int, float]) -> str:
    if errors.keys() == set(strays(listed.times).tolist()):
        return stray_shots(listed.times, listed.numbers, listed.origin)

    def fault(error: float) -> str:
        if np.isnan(error):
            return "shares no samples with a shot listed beside it"
        return f"listed {duration(abs(error))} {'late' if error > 0 else 'early'}"

    suspects = sorted(errors, key=lambda shot: listed.numbers[shot])
    names = name_shots(f"{listed.numbers[shot]} ({fault(errors[shot])})" for shot in suspects)
    return (
        f"The times in {listed.origin} disagree with the overlaps in the data for {names}. Correct them, "
        "or leave the times out to have them recovered from the data."
    )


def _starts(listed: Listed) -> Array | None:
    errors = [match.lag - listed.lag(pair) for pair, match in listed.agreeing.items()]
    if not listed.is_clean or np.median(np.abs(errors)) < 0.02:
        return None
    chains = Chains(len(listed.times))
    for pair, match in listed.agreeing.items():
        lag = round(match.lag) if abs(match.lag - round(match.lag)) < ON_SAMPLE else match.lag
        chains.link(*pair, lag - listed.lag(pair))
    groups, offsets = chains.solve()
    means = np.bincount(groups, offsets)[groups] / np.bincount(groups)[groups]
    return listed.times + (offsets - means) * listed.dt
