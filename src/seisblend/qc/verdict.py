"""Whether to trust a result, and down to what time: in plain words and as JSON."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from seisblend.measures import Scores, usable_until
from seisblend.methods.base import Method
from seisblend.qc.advice import Run, advise, main_cause
from seisblend.qc.component import ODD_AMPLITUDE, Component, listed
from seisblend.qc.levels import HIGHEST, Levels, Window
from seisblend.qc.scores import GatherNotes, pooled_causes, pooled_levels, pooled_snr

FORMAT_VERSION = 1
MARGIN = 4.0  # dB within which most estimates of the late SNR lie
_CLEAN = 18.0  # dB of late SNR from which the estimate is mostly its own floor
_DROWNED = -10.0  # and under which the signal is too deep in the error to be measured
_FAILING = 0.25  # of the judged time: a weaker component that is spoilt for less gets only a warning
_UNEXPLAINED = 0.04  # of the record's energy
_HIDES = {
    "ambient": "ambient noise hides",
    "crosstalk": "crosstalk hides",
    "bursts": "bursts of noise hide",
    "stray": "stray energy hides",
    "bias": "a DC bias hides",
}


@dataclass(frozen=True, repr=False, eq=False)
class Verdict:
    """What the estimate of the SNR says of a deblended survey.

    Attributes:
        gathers: The numbers of each gather.
        names, components: Of each gather. Each component is judged apart.
        delay: The time of a trace's first sample, in seconds.
        method: That made the output, if it is known.
        messages: The warnings given while reading and deblending.
        aided: The output's maker may have used like receivers nearby, or the positions of scattered shots.
        target: The seconds to judge. Default: those in which the signal stands above the ambient noise.
        run: What else the advice must know of how the output came about.
        component_names: What to call each of `components`.
        receiver_names: For each gather of several receivers, by its index, what to call them.
    """

    gathers: Sequence[GatherNotes]
    names: Sequence[str]
    components: Sequence[int]
    delay: float = 0.0
    method: Method | None = None
    messages: Sequence[str] = ()
    aided: bool = False
    target: Window | None = None
    run: Run = field(default_factory=Run)
    component_names: Mapping[int, str] = field(default_factory=dict)
    receiver_names: Mapping[int, Sequence[str]] = field(default_factory=dict)

    @cached_property
    def scores(self) -> Scores:
        """The estimated SNR in dB: overall, of the median trace and of the late half; NaN without data."""
        return pooled_snr(self.gathers)

    @cached_property
    def component_levels(self) -> dict[str, Levels]:
        """Signal, error and ambient noise by time, for each component that holds data."""
        return {name: one.levels for name, one in self._components.items() if one.levels}

    @cached_property
    def levels(self) -> Levels | None:
        """The same for the survey; None without data."""
        return Levels.total(list(self.component_levels.values()))

    def levels_of(self, gathers: Sequence[GatherNotes]) -> Levels | None:
        """The same for some gathers of one component."""
        return pooled_levels(gathers, self.delay)

    @property
    def usable_until(self) -> float:
        """The time in seconds at which the SNR, past its best, first falls under 3 dB; NaN without data."""
        return self.levels.usable_until if self.levels else math.nan

    @cached_property
    def limit(self) -> str | None:
        """What hides the signal: "ambient", "crosstalk", "bursts", "stray" or "bias"; else None."""
        levels = self._deciding
        if levels is None or (levels.usable_until == levels.times[-1] and levels.is_good(self.target)):
            return None
        return "ambient" if levels.noise_limits(self.target) else main_cause(self.run, self._causes)

    @property
    def upper_bound(self) -> bool:
        """Whether crosstalk cannot be told from signal in most gathers: the true SNR may be far lower."""
        flags = [gather.score("upper_bound") for gather in self.gathers if gather.has_data]
        return 2 * sum(flags) > len(flags)

    @property
    def lower_bound(self) -> bool:
        """Whether the true SNR may be far higher than the estimate.

        It cannot see what a method learns from other receivers or positions, nor tell clean results apart.
        """
        return not self.upper_bound and self.scores.late >= (0 if self.aided or self._joint else _CLEAN)

    @property
    def rough(self) -> bool:
        """Whether the shots have different sweeps, so that the estimate may be far off either way."""
        return any(gather.score("rough") > 0 for gather in self.gathers)

    @property
    def noisy(self) -> bool:
        """Whether much of the error is bursts of noise."""
        return main_cause(self.run, self._causes) == "bursts"

    @property
    def good(self) -> bool:
        """Whether the shots are clean for about as long as there is signal, and nothing else is wrong."""
        return not (self._faults or self._spoilt)

    @cached_property
    def doubts(self) -> list[str]:
        """What speaks against the result, then what is odd about the input."""
        components = self._components.values()
        odd = f"The input is over {ODD_AMPLITUDE:g} times stronger or weaker than at the receivers nearby"
        remarks = {
            "The input holds no data": [name for one in components for name in one.empty_receivers()],
            odd: [name for one in components for name in one.odd_receivers()],
        }
        return [
            *filter(None, (one.shortfall(named=len(self._judged) > 1) for one in components)),
            *self._faults.values(),
            *(f"{text}: {listed(names)}." for text, names in remarks.items() if names),
        ]

    @property
    def warnings(self) -> list[str]:
        """The `doubts` and the `messages`; empty when all is well."""
        return list(dict.fromkeys([*self.doubts, *self.messages]))

    @property
    def headline(self) -> str:
        """The estimate in one line."""
        if math.isnan(self.scores.late):
            judged = all(gather.scores != {} for gather in self.gathers)
            return (
                f"No gather {'holds data' if judged else 'was judged'}, so there is no estimate of the SNR."
            )
        overall, median, late = (self.decibels(score) for score in self.scores)
        more = " It may be well above that." * self.lower_bound
        more = " With several sweeps it is only a rough guide." if self.rough else more
        return (
            f"Estimated SNR: {overall} overall, {median} in the median trace, {late} in the late half.{more}"
        )

    @property
    def text(self) -> str:
        """The verdict in a few sentences: good or bad, down to what time the shots are clean, and why."""
        sentences = ["Good." if self.good else "Bad."]
        if self.levels and self._deciding and not self.upper_bound:
            sentences += self._clean_time(self.levels, self._deciding)
        return " ".join([*sentences, *(f"{fault.capitalize()}." for fault in self._faults)])

    @property
    def advice(self) -> str:
        """What to try; empty for a good result."""
        if self.good or self.levels is None:
            return ""
        if self.upper_bound:
            return "Check that the times hold their dither, and that all shots were read."
        if self._unexplained and self.method is None:
            return "Check that it was made from this input and these times, with no gain or filter."
        if not (self._spoilt or self._unexplained):
            return "The run record gives the cause for each gather."
        if self.limit == "ambient" and not self._unexplained:
            return "No deblending can mend that: unblended shots would hold the same noise."
        return advise(replace(self.run, method=self.method, joint=self._joint), self._causes)

    def decibels(self, score: float) -> str:
        """An estimate, to no more digits than it deserves."""
        if math.isnan(score):
            return "none"
        return f"{'at most ' if self.upper_bound else 'over ' * (score >= HIGHEST)}{round(score)} dB".replace(
            "-", "−"
        )

    def brief(self) -> dict[str, Any]:
        """The part of `to_dict` that a run's record keeps."""
        return {
            "verdict": self.text,
            "advice": self.advice or None,
            **_figures(self.scores),
            "limit": self.limit,
            "target": self.target and list(self.target),
            "warnings": self.warnings,
            **_by_time(self.levels),
        }

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON, with the layout's `version`. What is not known is None."""
        late = self.scores.late
        bounds = (
            math.nan if self.upper_bound or self.rough or late < _DROWNED else late - MARGIN,
            math.nan if self.lower_bound or self.rough else late + MARGIN,
        )
        return {
            "version": FORMAT_VERSION,
            "good": self.good,
            **self.brief(),
            "late_snr_range": [_plain(bound) for bound in bounds],
            "upper_bound": self.upper_bound,
            "lower_bound": self.lower_bound,
            "components": [
                {
                    "name": name,
                    "good": name not in self._spoilt,
                    **_figures(pooled_snr(self._components[name].gathers)),
                    **_by_time(levels),
                }
                for name, levels in self.component_levels.items()
            ],
            "gathers": list(map(self._gather_dict, self.gathers)),
        }

    def _gather_dict(self, gather: GatherNotes) -> dict[str, Any]:
        levels = self.levels_of([gather])
        buried = usable_until(levels.times, levels.snr, 0) if levels and gather.snr.late < 0 else math.nan
        return {
            "index": gather.index,
            "name": self.names[gather.index],
            **_figures(gather.snr),
            "buried_after": _plain(buried),
            "residual": _plain(gather.residual),
            "input_rms": _plain(gather.score("input_rms")),
            "output_rms": _plain(gather.score("output_rms")),
            **_by_time(levels),
        }

    @cached_property
    def _components(self) -> dict[str, Component]:
        found: dict[str, list[GatherNotes]] = {}
        for gather in self.gathers:
            code = self.components[gather.index]
            found.setdefault(self.component_names.get(code) or f"code {code}", []).append(gather)
        shared = self.names, self.receiver_names, self.delay, self.target
        return {name: Component(name, gathers, *shared) for name, gathers in found.items()}

    @cached_property
    def _judged(self) -> dict[str, Levels]:
        return {name: one.judged for name, one in self._components.items() if one.judged}

    @cached_property
    def _spoilt(self) -> list[str]:
        """The components that are not clean for long enough."""
        loudest = max(self._judged, key=lambda name: self._judged[name].signal.sum(), default=None)
        return [
            name
            for name, levels in self._judged.items()
            if not levels.is_good(self.target)
            and (name == loudest or levels.spoilt_share(self.target) > _FAILING)
        ]

    @cached_property
    def _deciding(self) -> Levels | None:
        """The levels that the verdict rests on: those of the first bad component, or else of all."""
        return self._judged[self._spoilt[0]] if self._spoilt else Levels.total(list(self._judged.values()))

    @cached_property
    def _causes(self) -> dict[str, float]:
        return pooled_causes(self._components[self._spoilt[0]].gathers if self._spoilt else self.gathers)

    @cached_property
    def _joint(self) -> bool:
        return any(gather.score("receivers") > 1 for gather in self.gathers)

    @cached_property
    def _unexplained(self) -> list[str]:
        return [self.names[g.index] for g in self.gathers if g.score("unexplained") > _UNEXPLAINED]

    @cached_property
    def _faults(self) -> dict[str, str]:
        """What makes the verdict bad whatever the levels say, in a few words and in full."""
        faults = {}
        if math.isnan(self.scores.late):
            faults["there is nothing to judge"] = self.headline
        if self.upper_bound:
            faults["the result cannot be judged"] = (
                "The firing times are too regular, or the shots too few, to tell crosstalk from signal. "
                "The true SNR may be far below the estimate."
            )
        if self._unexplained:
            faults["the output does not match the input"] = (
                "The output does not re-blend to the input, and the difference holds signal: "
                f"{listed(self._unexplained)}."
            )
        if failed := [self.names[gather.index] for gather in self.gathers if gather.failure]:
            faults["some gathers failed"] = f"Deblending failed: {listed(failed)}."
        return faults

    def _clean_time(self, whole: Levels, deciding: Levels) -> list[str]:
        start, end = whole.times[[0, -1]]
        if whole.usable_until == start:
            first = f"Not clean at any time of {seconds(end)}"
        else:
            first = f"Clean to {seconds(whole.usable_until)} of {seconds(end)}"
        if seconds(until := deciding.usable_until) != seconds(whole.usable_until):
            which = f"on the {self._spoilt[0]} component" if self._spoilt else "away from the source"
            first += f", and to {seconds(until)} {which}"
        if self.good and deciding.last_usable > until:
            first += f", and in places to {seconds(until := deciding.last_usable)}"
        sentences = [f"{first}."]
        if self.limit and seconds(until) != seconds(end):
            hides = _HIDES[self.limit]
            sentences += [
                f"After that, {hides} the signal." if until > start else f"Throughout, {hides} the signal."
            ]
            if self._spoilt and self.limit != "ambient":
                sentences += [f"Unblended shots would be clean to {seconds(deciding.unblended_until)}."]
        if self.target:
            window = f"The target, {self.target[0]:g} to {self.target[1]:g} s,"
            sentences += [f"{window} is {'not ' * bool(self._spoilt)}clean."]
        return sentences

    def __repr__(self) -> str:
        return f"Verdict({self.text} {self.headline})"


def seconds(time: float) -> str:
    """An estimated time, to no more digits than it deserves."""
    return f"{round(time, 1 if abs(time) >= 1 else 2):g} s" if math.isfinite(time) else "–"


def _figures(scores: Scores) -> dict[str, float | None]:
    return dict(
        zip(("snr", "median_snr", "late_snr"), (_plain(round(score, 2)) for score in scores), strict=True)
    )


def _by_time(levels: Levels | None) -> dict[str, Any]:
    return {
        "usable_until": levels and round(levels.usable_until, 3),
        "unblended_until": levels and round(levels.unblended_until, 3),
        "snr_by_time": levels and levels.to_dict(),
    }


def _plain(value: float) -> float | None:
    return float(f"{value:.4g}") if math.isfinite(value) else None
