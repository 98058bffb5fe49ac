"""Check listed firing times against the samples that overlapping combed traces share."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, positive
from seisblend.errors import InputError
from seisblend.formats.times_table import name_shots
from seisblend.survey import timing_schedule as schedule
from seisblend.survey.timing_links import Chains, Combed, Noise, Shots, members, neighbours, spread_out
from seisblend.survey.timing_match import LEAST_OVERLAP, Match

Verdict = Literal["agree", "disagree", "unit", "shifted", "coarse", "unblended", "unchecked"]

_OTHER_UNITS = {
    **{f"are in {name}. Give --time-unit {key}": size for key, (name, size) in schedule.TIME_UNITS.items()},
    "are in minutes. Give --time-unit min": 60.0,
    "are in hours. Give --time-unit h": 3600.0,
    "are in days. Convert them to seconds": 86400.0,
    "were read a thousand times too small. Give their true unit with --time-unit": 1e3,
    "were read a million times too small. Give their true unit with --time-unit": 1e6,
}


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
    listed, numbers = schedule.per_shot(times, traces.n_shots), schedule.shot_numbers(shots, traces.n_shots)
    return _Checker(traces, listed, positive(dt, "dt"), numbers, origin).run()


class _Checker:
    def __init__(self, traces: Combed, times: Array, dt: float, numbers: Array, origin: str) -> None:
        self.traces, self.times, self.dt, self.numbers, self.origin = traces, times, dt, numbers, origin
        self.order = self._in_order(times)
        self.by_number = self.order[np.argsort(numbers[self.order], kind="stable")]
        self.overlaps = self._overlaps(times)
        self.local = self._fits(self.overlaps, times)
        # A free search of a few pairs shows how well true copies fit, even if the times are wrong.
        self.sample = traces.search(
            {*spread_out(neighbours(self.order)), *spread_out(neighbours(self.by_number))}
        )
        pairs = {*self.local, *self.sample}
        self.noise = Noise.of(
            {p: self.sample.get(p, []) + ([self.local[p]] if p in self.local else []) for p in sorted(pairs)}
        )

    def run(self) -> TimesCheck:
        agreeing, clashing = self._judge()
        mostly_wrong = len(agreeing) <= len(clashing)
        if len(clashing) > 2 or mostly_wrong:
            involved = self.order if mostly_wrong else np.unique(clashing)
            if found := self._other_reading(involved):
                return self._result(*found, involved, agreeing, clashing)
        if mostly_wrong and (found := self._wholesale_fault(agreeing, clashing)):
            return self._result(*found, self.order[:0], agreeing, clashing)
        errors = self._errors(agreeing, clashing)
        if errors:
            return self._result("disagree", self._name(errors), np.array(sorted(errors)), agreeing, clashing)
        if not agreeing:
            message = f"The times in {self.origin} could not be checked: the overlaps hold too little signal."
            return self._result("unchecked", message, self.order[:0], agreeing, clashing)
        message = f"The times in {self.origin} agree with the data in all {len(agreeing)} overlaps measured."
        counts = len(self.overlaps), len(agreeing)
        return TimesCheck("agree", message, self.order[:0], *counts, self._starts(agreeing))

    def _result(self, verdict: Verdict, message: str, suspects: Array, *judged: Any) -> TimesCheck:
        return TimesCheck(verdict, message, np.sort(suspects), len(self.overlaps), sum(map(len, judged)))

    def _in_order(self, times: Array) -> Array:
        usable = np.flatnonzero(self.traces.heard & ~np.isnan(times))
        return usable[np.argsort(times[usable], kind="stable")]

    def _lag(self, pair: Shots, times: Array | None = None) -> float:
        times = self.times if times is None else times
        return float(times[pair[1]] - times[pair[0]]) / self.dt

    def _overlaps(self, times: Array) -> list[Shots]:
        longest = self.traces.n_samples - LEAST_OVERLAP
        return [pair for pair in neighbours(self._in_order(times)) if self._lag(pair, times) <= longest]

    def _fits(self, pairs: list[Shots], times: Array) -> dict[Shots, Match]:
        fits = ((shots, pair.near(self._lag(shots, times))) for shots, pair in self.traces.pairs(pairs))
        return {shots: match for shots, match in fits if match}

    def _is_copy(self, match: Match) -> bool:
        """A significant fit at a stated lag is no accident, unless the lag is slight."""
        plain = self.noise is not None and self.noise.explains(match)
        return match.significant and (plain or (match.misfit < 0.1 and not self.traces.is_slight(match.lag)))

    def _judge(self) -> tuple[dict[Shots, Match], list[Shots]]:
        """(pairs that are copies at their listed lag, pairs that clearly are not)."""
        copies = {pair: match for pair, match in self.local.items() if self._is_copy(match)}
        if 2 * len(copies) > len(self.local):  # one bad trace must not spoil what the other receivers show
            for shots, pair in self.traces.pairs(sorted(self.local.keys() - copies.keys()), singly=True):
                if (match := pair.near(self._lag(shots))) and self._is_copy(match):
                    copies[shots] = match
        errors = {pair: abs(match.lag - self._lag(pair)) - 4 * match.spread for pair, match in copies.items()}
        # Cutting on whole samples, or rounding the times, moves most lags by up to a sample.
        rounded = len(errors) > 2 and np.median(list(errors.values())) > 0.02
        agreeing = {
            p: copies[p] for p, error in errors.items() if -np.inf < error <= (1.05 if rounded else 0.5)
        }
        sound = self.noise if 4 * len(agreeing) > len(self.local) else None
        return agreeing, [
            pair
            for pair, match in self.local.items()
            if pair not in agreeing and (pair in copies or sound is None or not sound.explains(match, 2.5))
        ]

    def _other_reading(self, involved: Array) -> tuple[Verdict, str] | None:
        """A reading of the table under which the `involved` shots do fit."""
        inside = np.isin(np.arange(len(self.times)), involved)
        for verdict, message, times in self._readings(involved):
            pairs = spread_out([pair for pair in self._overlaps(times) if inside[list(pair)].all()])
            fits = list(self._fits(pairs, times).values())
            copies = [m for m in fits if self._is_copy(m) and m.spread < 1]
            informative = [m for m in copies if not self.traces.is_slight(m.lag) or m.misfit < 1e-6]
            if (
                len(copies) > 0.6 * len(fits)
                and len(informative) >= 2
                and np.ptp([m.lag for m in copies]) > 4
            ):
                return verdict, message
        return None

    def _readings(self, involved: Array) -> Iterator[tuple[Verdict, str, Array]]:
        relative = self.times - np.fmin.reduce(self.times)
        units = _OTHER_UNITS | {"count samples. Convert them to seconds": self.dt}
        for words, size in units.items() if len(involved) == len(self.order) else ():
            yield (
                "unit",
                f"The overlaps in the data show that the times in {self.origin} {words}.",
                relative * size,
            )
        listed = np.flatnonzero(~np.isnan(self.times))
        listed = listed[np.argsort(self.numbers[listed], kind="stable")]
        which = "each shot" if len(involved) == len(self.order) else f"each of {self._span(involved)}"
        for step in (1, -1, 2, -2):
            moved = np.full(len(self.times), np.nan)
            early, late = listed[: -abs(step)], listed[abs(step) :]
            moved[early if step > 0 else late] = self.times[late if step > 0 else early]
            distance = ("one shot", "two shots")[abs(step) - 1]
            message = (
                f"The times in {self.origin} are off by {distance}: the overlaps in the data show that the "
                f"true time of {which} is listed {distance} {'later' if step > 0 else 'earlier'}. Renumber the rows."
            )
            yield "shifted", message, moved

    def _span(self, shots: Array) -> str:
        return f"shots {min(self.numbers[shots])} to {max(self.numbers[shots])}"

    def _wholesale_fault(
        self, agreeing: dict[Shots, Match], clashing: list[Shots]
    ) -> tuple[Verdict, str] | None:
        """The data are not blended, or the times are too coarse."""
        found = [copies[0] for m in self.sample.values() if self.noise and (copies := self.noise.copies(m))]
        exact = self.noise is not None and self.noise.is_absent
        dithered = exact and len(found) > 2 and np.median(np.abs(np.diff([m.lag for m in found]))) > 2
        blended = dithered or 4 * sum(not self.traces.is_slight(m.lag) for m in found) > len(found)
        if not blended and not agreeing:
            apart = schedule.no_overlap(self.times, self.traces.n_samples * self.dt, self.origin)
            if clashing or apart:
                return "unblended", apart or (
                    f"The data do not look blended: by the times in {self.origin}, {len(clashing)} pairs of "
                    "traces overlap, but they share no samples there or at any other lag. Give traces as they "
                    "were cut from the continuous record, with no gain, mute or moveout."
                )
        offsets = self.times[self.order] - self.times[self.order[:1]]
        for step, words in (
            (1, "whole seconds"),
            (0.1, "tenths of a second"),
            (0.01, "hundredths of a second"),
        ):
            if (
                blended
                and step > 1.1 * self.dt
                and np.allclose(offsets / step, np.round(offsets / step), 0, 1e-3)
            ):
                return "coarse", (
                    f"The times in {self.origin} are in {words}, which is too coarse to deblend. Give finer "
                    "ones, or have them recovered from the data."
                )
        return None

    def _errors(self, agreeing: dict[Shots, Match], clashing: list[Shots]) -> dict[int, float]:
        """Each suspect's listed time less its true one, in seconds; NaN where that cannot be measured."""
        chains = Chains(len(self.times))
        for i, j in agreeing:
            chains.link(i, j, 0.0)
        groups, clashes = chains.solve()[0], set(clashing)
        pairs = [*neighbours(self.order), *neighbours(self.by_number)]
        pairs += neighbours(self.order, 2) if clashing else []
        if not (self.noise and self.noise.is_absent):
            # Noise can hide the difference between two shots' arrivals, so a match alone accuses no one.
            troubled = {shot for pair in clashing for shot in pair}
            pairs = [pair for pair in pairs if troubled.intersection(pair)]
        apart = dict.fromkeys(pair for pair in pairs if groups[pair[0]] != groups[pair[1]])
        for pair, matches in self.traces.search(apart).items() if self.noise else ():
            copies = self.noise.copies(matches) if self.noise else []
            if len(copies) == 1 and (pair in clashes or not self.traces.is_slight(copies[0].lag)):
                error = self._lag(pair) - copies[0].lag
                limit = (0.5 if pair in clashes else 1.05) + 4 * copies[0].spread
                chains.link(*pair, error if abs(error) > limit else 0.0)
        groups, offsets = chains.solve()
        errors = dict.fromkeys(schedule.strays(self.times).tolist(), np.nan)
        for group in members(groups, self.order):
            if offsets[group].any():
                relative = offsets[group] - _commonest(offsets[group])
                errors |= {int(s): e * self.dt for s, e in zip(group, relative, strict=True) if abs(e) > 0.5}
        vouched = {shot for pair in agreeing for shot in pair}
        for pair in clashing:
            if not errors.keys() & set(pair):
                errors |= dict.fromkeys([shot for shot in pair if shot not in vouched] or pair, np.nan)
        return errors

    def _name(self, errors: dict[int, float]) -> str:
        lone = schedule.strays(self.times).tolist()
        if lone and all(shot in lone and np.isnan(error) for shot, error in errors.items()):
            return schedule.stray_shots(self.times, self.numbers, self.origin)
        names = [
            f"{self.numbers[shot]} (shares no samples with the shots listed around it)"
            if np.isnan(error)
            else f"{self.numbers[shot]} (listed {schedule.duration(abs(error))} {'late' if error > 0 else 'early'})"
            for shot, error in sorted(errors.items(), key=lambda item: self.numbers[item[0]])
        ]
        return (
            f"The times in {self.origin} disagree with the overlaps in the data for {name_shots(names)}. "
            "Correct them, or leave the times out to have them recovered from the data."
        )

    def _starts(self, agreeing: dict[Shots, Match]) -> Array | None:
        errors = {pair: match.lag - self._lag(pair) for pair, match in agreeing.items()}
        if not (self.noise and self.noise.is_absent) or np.median(np.abs(list(errors.values()))) < 0.02:
            return None
        chains = Chains(len(self.times))
        for (i, j), error in errors.items():
            lag = agreeing[i, j].lag
            chains.link(i, j, error + (round(lag) - lag) * (abs(round(lag) - lag) < 2e-3))
        groups, offsets = chains.solve()
        means = np.bincount(groups, offsets)[groups] / np.bincount(groups)[groups]
        return self.times + (offsets - means) * self.dt


def _commonest(values: Array) -> float:
    """The value that most others lie within half a sample of; the first of equals."""
    ordered = np.sort(values)
    company = np.searchsorted(ordered, values + 0.5) - np.searchsorted(ordered, values - 0.5)
    return float(values[company.argmax()])
