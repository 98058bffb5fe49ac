"""Predictions for several paces of one survey, and the closest pops that meet a target."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array, positive
from seisblend.design.measures import survey_time_ratio
from seisblend.design.plans.base import SurveyPlan
from seisblend.design.plans.fleets import FleetPlan
from seisblend.design.prediction.firings import Firings
from seisblend.design.prediction.result import Prediction, spread
from seisblend.design.prediction.run import Pilots, predict, usual_pilot
from seisblend.design.prediction.synthetic import SyntheticPilot
from seisblend.design.schedule import Schedule
from seisblend.design.study import RATIO, SCORES, check_score, regular_times_allowed
from seisblend.design.summary import as_columns
from seisblend.errors import InputError, Progress
from seisblend.formats.times_table import DAY
from seisblend.parallel import parallel_map

_TRIALS, _HALVINGS = 5, 3  # paces over the whole range; then between two of them
_HIGHEST_RATIO = 6.0


class Target(NamedTuple):
    """The shots are to be clean to `value` seconds; or, if `score` names an SNR, that is to be `value` dB."""

    value: float
    score: str | None = None

    def worst(self, prediction: Prediction) -> float:
        """What the worst draw gives, in the target's unit."""
        if self.score is None:
            return float(prediction.usable_until.min())
        return float(prediction.scores[:, list(SCORES).index(self.score)].min())

    def is_met(self, prediction: Prediction) -> bool:
        return self.worst(prediction) >= self.value - 1e-6

    def __str__(self) -> str:
        if self.score is None:
            return f"the shots clean to {self.value:g} s"
        return f"the {SCORES[self.score].lower().replace('snr', 'SNR')} at {self.value:g} dB"


class Tried(NamedTuple):
    """One pace that was tried."""

    value: float
    plan: SurveyPlan | Schedule
    prediction: Prediction


@dataclass(frozen=True, repr=False, eq=False)
class PaceStudy:
    """What `study_paces` found.

    Attributes:
        variable: What the paces' values are.
        paces: The value, plan and prediction of each, the fastest first.
        target: What a pace must give in every draw, if anything.
    """

    variable: str
    paces: list[Tried]
    target: Target | None = None

    @property
    def best(self) -> Tried | None:
        """The fastest pace that meets the target. Closer shots sample better, so a slower one may not."""
        return next(
            (pace for pace in self.paces if self.target and self.target.is_met(pace.prediction)), None
        )

    def table(self) -> str:
        """A row for each pace: its mean and spread over the draws, and its days beside the unblended ones."""
        rows = [self._terms(pace) | _outcome(pace.prediction) for pace in self.paces]
        return as_columns({heading: [row[heading] for row in rows] for heading in rows[0]})

    def answer(self) -> str:
        """`best` as a sentence."""
        best, target = self.best, self.target
        if target is None:
            return ""
        if best is None:
            nearest = max(self.paces, key=lambda pace: target.worst(pace.prediction))
            gives = f"{target.worst(nearest.prediction):.1f} {'s' if target.score is None else 'dB'}"
            drowned = target.score is None and nearest.prediction.unblended_until < target.value
            cure = (
                "Ambient noise hides the signal before then, even unblended." if drowned else "Ask for less."
            )
            return f"No pace tried keeps {target}: the best, {self._words(nearest)}, gives {gives}. {cure}"
        more = " It is the fastest that was tried." * (best is self.paces[0])
        slower = self.paces[[pace is best for pace in self.paces].index(True) :]
        if failed := [f"{pace.value:g}" for pace in slower if not target.is_met(pace.prediction)]:
            more += f" Not every slower one does: {', '.join(failed)} fell short."
        return f"The fastest pace that keeps {target} in every draw is {self._words(best)}.{more}"

    def rows(self) -> list[tuple[object, ...]]:
        """A heading, then the pace, the draw and the scores of every run. "Q (dB)" is the overall SNR."""
        heading = (
            self.variable.lower(),
            "draw",
            "Q (dB)",
            "median SNR (dB)",
            "late SNR (dB)",
            "usable_until",
        )
        runs = [
            (pace.value, draw, *scores.round(3).tolist(), round(float(until), 3))
            for pace in self.paces
            for draw, (scores, until) in enumerate(
                zip(pace.prediction.scores, pace.prediction.usable_until, strict=True)
            )
        ]
        return [heading, *runs]

    def _terms(self, pace: Tried) -> dict[str, str]:
        terms, plan = {self.variable: f"{pace.value:g}"}, pace.plan
        if isinstance(plan, Schedule):
            return terms | {"Interval (s)": f"{plan.n_samples * plan.dt / pace.value:.2f}"}
        return terms | {
            "Interval (s)": f"{plan.interval:.2f}",
            "Days": f"{plan.duration / DAY:.3g}",
            "Unblended": f"{plan.unblended_duration / DAY:.3g}",
        }

    def _words(self, pace: Tried) -> str:
        if isinstance(pace.plan, Schedule):
            return f"a ratio of {pace.value:g}, or a shot every {self._terms(pace)['Interval (s)']} s"
        if isinstance(pace.plan, FleetPlan):
            return f"a slip time of {pace.value:g} s, or a sweep every {pace.plan.interval:.2f} s"
        return f"pops {pace.value:g} m and {pace.plan.interval:.2f} s apart"

    def __repr__(self) -> str:
        return self.table()


def study_paces(
    plan: SurveyPlan | Schedule,
    pilot: Pilots | None = None,
    *,
    values: Sequence[float] | None = None,
    target: float | None = None,
    score: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> PaceStudy:
    """Predict one survey at several paces, with the same draws for each.

    Args:
        plan: Vessels vary their pop spacing, and fleets their slip time. A schedule's clock is sped up or
            slowed down to other survey time ratios.
        pilot: As in `predict`.
        values: The metres, seconds or ratios to try. Default: five, from a fold of six to no overlap.
        target: The seconds to which every draw must be clean. Unless two or more `values` are given, the
            pace that gives it is searched for.
        score: "overall", "median" or "late", to make `target` that SNR in dB.
        progress: Called with (paces done, paces in all).
        **options: Those of `predict`.

    Returns:
        The prediction for each pace, and the fastest that meets the target.

    Raises:
        InputError: A value is out of its range, or the plan cannot keep a pace that is given.
    """
    goal = None if target is None else _checked(Target(target, score), plan)
    if isinstance(plan, Schedule):
        variable, fastest = RATIO, min(_HIGHEST_RATIO, _recharged_ratio(plan) * 0.995)
        slowest = min(1.0, fastest)
        paced: Callable[[float], SurveyPlan | Schedule] = lambda ratio: _at_ratio(plan, ratio)  # noqa: E731
    else:
        variable = "Slip time (s)" if isinstance(plan, FleetPlan) else "Pop spacing (m)"
        (fastest, slowest), paced = plan.pace_range(), plan.paced
    usual = [_rounded(value) for value in np.geomspace(fastest, slowest, _TRIALS)]
    searching = goal is not None and (values is None or len(values) < 2)
    if values is None:
        values = [] if searching else usual
    # All plans come first, so that an impossible one stops the study before any deblending.
    plans = {value: paced(value) for value in sorted(set(values))}
    if not plans and not searching:
        raise InputError("There is no pace to try. Give at least one.")
    middle = paced(usual[_TRIALS // 2]) if searching else [*plans.values()][len(plans) // 2]
    pilot = _of_one_reach(usual_pilot(plan) if pilot is None else pilot, middle)
    total = len(plans) + searching * (_TRIALS + _HALVINGS)
    tried: dict[float, Tried] = {}

    def predicted(value: float) -> bool:
        if value not in tried:
            one = plans.get(value) or paced(value)
            tried[value] = Tried(value, one, predict(one, pilot, **options))
            if progress is not None:
                progress(len(tried), total)
        return goal is not None and goal.is_met(tried[value].prediction)

    with regular_times_allowed():
        parallel_map(predicted, plans)
        if searching:
            _close_in(predicted, usual)
    return PaceStudy(variable, [tried[value] for value in sorted(tried, reverse=variable == RATIO)], goal)


def _close_in(meets: Callable[[float], bool], values: list[float]) -> None:
    """Slow down until the target is met, then halve the last step."""
    first = next((k for k, value in enumerate(values) if meets(value)), 0)
    failing, meeting = values[first - 1], values[first]
    for _ in range(_HALVINGS if first else 0):
        middle = _rounded(math.sqrt(failing * meeting))
        failing, meeting = (failing, middle) if meets(middle) else (middle, meeting)


def _checked(target: Target, plan: SurveyPlan | Schedule) -> Target:
    if target.score is not None:
        check_score(target.score)
        if not math.isfinite(target.value):
            raise InputError(f"target is {target.value}. Give an SNR in dB.")
        return target
    length = plan.n_samples * plan.dt if isinstance(plan, Schedule) else plan.record_length
    if positive(target.value, "target") > length + 1e-6:
        raise InputError(
            f"The target of {target.value:g} s lies beyond the record length of {length:g} s. Give at most "
            f"{length:g} s or, for an SNR, {target.value:g}dB."
        )
    return target


def _of_one_reach(pilot: Pilots, plan: SurveyPlan | Schedule) -> Pilots:
    """The SNR depends on the offsets that are scored, so all paces get those of the middle one."""
    if isinstance(pilot, SyntheticPilot) and isinstance(plan, SurveyPlan) and pilot.reach is None:
        schedule = plan.schedule()
        reach = pilot._patch(Firings.of(schedule), schedule.n_samples)[2]
        return dataclasses.replace(pilot, reach=reach or None)
    return pilot


def _recharged_ratio(schedule: Schedule) -> float:
    """The ratio at which the shortest interval of a source shrinks to its recharge time."""
    recharge = schedule.limits.gap * schedule.dt
    return survey_time_ratio(schedule) * schedule.shortest_interval / recharge if recharge else math.inf


def _at_ratio(schedule: Schedule, ratio: float) -> Schedule:
    if ratio > (most := _recharged_ratio(schedule)):
        recharge = schedule.limits.gap * schedule.dt
        raise InputError(
            f"A ratio of {ratio:g} leaves a source {recharge * most / ratio:.3f} s between shots, less than "
            f"the recharge time of {recharge:g} s. The fastest ratio is {math.floor(100 * most) / 100:g}."
        )
    table, factor = schedule.table(), survey_time_ratio(schedule) / positive(ratio, "ratio")
    first = np.nanmin(table.time)
    stretched = dataclasses.replace(table, time=np.round(first + factor * (table.time - first), 6))
    return Schedule.from_table(stretched, schedule.n_samples * schedule.dt, dt=schedule.dt)


def _rounded(value: float | Array) -> float:
    return float(f"{value:.3g}")


def _outcome(prediction: Prediction) -> dict[str, str]:
    until = prediction.usable_until
    overall, median, late = map(spread, prediction.scores.T)
    return {
        "Clean to (s)": f"{until.mean():.1f} ({until.min():.1f} to {until.max():.1f})",
        "Overall (dB)": overall,
        "Median (dB)": median,
        "Late (dB)": late,
    }
