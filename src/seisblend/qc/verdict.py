"""Whether to trust a result, in plain words and as JSON."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import ndimage

from seisblend.measures import Scores
from seisblend.methods.base import Method
from seisblend.methods.fourier import Fourier
from seisblend.qc.scores import GatherNotes, pooled_snr
from seisblend.qc.snr import HIGHEST

FORMAT_VERSION = 1
MARGIN = 4.0  # dB within which nine in ten estimates of the late SNR lie; one below this may be below zero
_CLEAN = 18.0  # dB of late SNR from which the estimate is mostly its own floor
_DROWNED = -10.0  # and under which the signal is too deep in the error to be measured
_NOISY = 0.15  # of the late error; crosstalk alone gives under 0.1
_FAILED = "some gathers failed"
_UNEXPLAINED = 0.04  # of the record's energy
_ODD_AMPLITUDE, _NEIGHBOURS = 5.0, 9  # times the median of that many gathers, either way


@dataclass(frozen=True, repr=False, eq=False)
class Verdict:
    """What the estimate of the SNR says of a deblended survey.

    Attributes:
        gathers: The numbers of each gather.
        names, components: Of each gather. Amplitudes are compared within a component.
        delay: The time of a trace's first sample, in seconds.
        method: That made the output, if it is known.
        messages: The warnings given while reading and deblending.
        aided: The output's maker may have used like receivers nearby, or the positions of scattered shots.
    """

    gathers: Sequence[GatherNotes]
    names: Sequence[str]
    components: Sequence[int]
    delay: float = 0.0
    method: Method | None = None
    messages: Sequence[str] = ()
    aided: bool = False

    @cached_property
    def scores(self) -> Scores:
        """The estimated SNR in dB: overall, of the median trace and of the late half; NaN without data."""
        return pooled_snr(self.gathers)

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
        aided = self.aided or any(gather.score("receivers") > 1 for gather in self.gathers)
        return not self.upper_bound and self.scores.late >= (0 if aided else _CLEAN)

    @property
    def rough(self) -> bool:
        """Whether the shots have different sweeps, so that the estimate may be far off either way."""
        return any(gather.score("rough") > 0 for gather in self.gathers)

    @cached_property
    def noisy(self) -> bool:
        """Whether much of the error is bursts of noise, in the survey or else where the signal is buried."""
        chosen = [gather for gather in self.gathers if gather.score("buried") > 0] or self.gathers
        bursts, error = (np.nansum([g.score(name) for g in chosen]) for name in ("late_bursts", "late_error"))
        return bool(bursts > _NOISY * error)

    @property
    def good(self) -> bool:
        """Whether nothing speaks against the result."""
        return not self._faults

    @property
    def doubts(self) -> list[str]:
        """What speaks against the result, then what is odd about the input."""
        dead = [gather.index for gather in self.gathers if gather.scores and not gather.has_data]
        odd = f"The input is over {_ODD_AMPLITUDE:g} times stronger or weaker than at the receivers nearby"
        remarks = {"The input holds no data": dead, odd: self._odd_amplitudes()}
        return [
            *self._faults.values(),
            *(f"{text}: {self._listed(some)}." for text, some in remarks.items() if some),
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
        """The verdict in a sentence."""
        if self.good:
            return "Good. The signal stands clear of the crosstalk, in the late half too."
        return f"Bad. {next(iter(self._faults)).capitalize()}."

    @property
    def advice(self) -> str:
        """What to try; empty for a good result."""
        if self.good or math.isnan(self.scores.late):
            return ""
        if self.upper_bound:
            return "Check that the times hold their dither, and that all shots were read."
        if set(self._faults) == {_FAILED}:
            return "The run record gives the cause for each gather."
        if self.noisy and not getattr(self.method, "denoise", False):
            return "Try --denoise, or --lead-in for vibroseis. Check that no shot is missing from the times."
        if self.method is None:
            return "Try more iterations, or compare with the result of seisblend deblend with no options."
        if not isinstance(self.method, Fourier):
            return "Try the default method: leave out --method."
        if replace(self.method, denoise=False) not in (Fourier(), Fourier(effort="best")):
            return "Try the default settings: leave out --iterations, --effort and --set."
        best = "--effort best, or " * (self.method.effort != "best")
        return (
            f"Check the times and the geometry with seisblend info. Try {best}--joint-receivers if the "
            "receivers lie close together. If that fails, the shots may be too fast or too far apart."
        )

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
            "warnings": self.warnings,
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
            "gathers": [
                {
                    "index": gather.index,
                    "name": self.names[gather.index],
                    **_figures(gather.snr),
                    "buried_after": _plain(self.delay + gather.score("buried_after")),
                    "residual": _plain(gather.residual),
                    "input_rms": _plain(gather.score("input_rms")),
                    "output_rms": _plain(gather.score("output_rms")),
                }
                for gather in self.gathers
            ],
        }

    @cached_property
    def _faults(self) -> dict[str, str]:
        """Each in a few words and in full, the gravest first."""
        faults, (overall, _, late) = {}, self.scores
        if math.isnan(late):
            faults["there is nothing to judge"] = self.headline
        if self.upper_bound:
            faults["the result cannot be judged"] = (
                "The firing times are too regular, or the shots too few, to tell crosstalk from signal. "
                "The true SNR may be far below the estimate."
            )
        if buried := [gather for gather in self.gathers if gather.score("buried") > 0]:
            faults[f"{self._culprit} hides the late arrivals"] = self._burial(buried)
        if min(late, overall) < MARGIN and not (buried and late < 0):
            part, score = ("late arrivals", late) if late < MARGIN else ("shots", overall)
            faults[f"the {part} are barely above the {self._culprit}"] = (
                f"{self._culprit.capitalize()} and lost signal may be as strong as the {part}: "
                f"their SNR is about {self.decibels(score)}."
            )
        if unexplained := [g.index for g in self.gathers if g.score("unexplained") > _UNEXPLAINED]:
            faults["the output does not match the input"] = (
                "The output does not re-blend to the input, and the difference holds signal: "
                f"{self._listed(unexplained)}."
            )
        if failed := [gather.index for gather in self.gathers if gather.failure]:
            faults[_FAILED] = f"Deblending failed: {self._listed(failed)}."
        return faults

    @property
    def _culprit(self) -> str:
        return "noise" if self.noisy else "crosstalk"

    def _burial(self, buried: list[GatherNotes]) -> str:
        after = self.delay + float(np.median([gather.score("buried_after") for gather in buried]))
        total = round(np.nansum([gather.score("receivers") for gather in self.gathers]))
        n = round(sum(gather.score("buried") for gather in buried))
        where = f" on {n} of {total} receivers" * (total > 1)
        if len(buried) < len(self.gathers):
            where += f": {self._listed([gather.index for gather in buried])}"
        when = f"{after:.{1 if after >= 1 else 2}f} s"
        return f"{self._culprit.capitalize()} outweighs the signal after {when}{where}."

    def _odd_amplitudes(self) -> list[int]:
        levels, odd = np.array([gather.score("input_rms") for gather in self.gathers]), []
        for component in set(self.components):
            alike = np.flatnonzero((np.asarray(self.components) == component) & (levels > 0))
            if len(alike) > _NEIGHBOURS // 2:
                ratios = levels[alike] / ndimage.median_filter(levels[alike], _NEIGHBOURS)
                odd += alike[np.maximum(ratios, 1 / ratios) > _ODD_AMPLITUDE].tolist()
        return sorted(odd)

    def _listed(self, indices: list[int]) -> str:
        more = f" and {len(indices) - 3} more" if len(indices) > 3 else ""
        return ", ".join(self.names[index] for index in indices[:3]) + more

    def __repr__(self) -> str:
        return f"Verdict({self.text} {self.headline})"


def _figures(scores: Scores) -> dict[str, float | None]:
    return dict(
        zip(("snr", "median_snr", "late_snr"), (_plain(round(score, 2)) for score in scores), strict=True)
    )


def _plain(value: float) -> float | None:
    return float(f"{value:.4g}") if math.isfinite(value) else None
