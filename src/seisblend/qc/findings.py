"""What a report says about a result, and the doubts that follow from it."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.blending import Blending
from seisblend.qc.views import View

_LOW_QUALITY = 10.0  # dB
_HIGH_LEAKAGE = 0.3
_HIGH_RESIDUAL = 0.2
_ODD_AMPLITUDE = 5.0  # times the median, either way
_HIGHEST_SHOWN = 60.0  # dB


@dataclass(frozen=True)
class GatherNotes:
    """The cheap numbers that are kept for every gather. A failed gather has no `scores`."""

    index: int
    scores: dict[str, float] | None
    residual: float
    misfit: Sequence[float] = ()
    failure: str | None = None

    def score(self, name: str) -> float:
        """One of the `scores`; NaN for a failed gather."""
        return self.scores[name] if self.scores else math.nan

    @property
    def has_data(self) -> bool:
        return self.score("input_rms") > 0


@dataclass(frozen=True, eq=False)
class Examination:
    """A close look at one gather."""

    index: int
    quality: float  # the estimate of Q in dB
    leakage: float
    view: View
    typical: bool  # taken at even steps through the survey, not for its score


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """All that a report shows."""

    title: str
    facts: dict[str, str]
    description: str  # of the survey
    header_text: str
    messages: Sequence[str]  # the warnings given while reading and deblending
    gathers: Sequence[GatherNotes]
    gather_name: Callable[[int], str]
    examined: Sequence[Examination]
    shot_views: Sequence[View]
    blending: Blending
    shot_numbers: Array
    shot_times: Array
    shot_rms: Array  # (2, shots): of the input and the output
    source_xy: Array
    receiver_xy: Array

    @property
    def quality(self) -> float:
        """The median estimate of Q in dB over the typical gathers; NaN if none holds data."""
        return _median([look.quality for look in self.examined if look.typical])

    @property
    def leakage(self) -> float:
        return _median([look.leakage for look in self.examined if look.typical])

    @property
    def residual(self) -> float:
        return _median([gather.residual for gather in self.gathers if gather.has_data])

    @property
    def headline(self) -> str:
        """The result in one line."""
        if not self.examined:
            return "No gather holds data, so there is no estimate of Q."
        estimate = f"Estimated Q without the truth: {decibel_text(self.quality)}"
        if len(self.gathers) == 1:
            return f"{estimate}."
        lowest = decibel_text(min(look.quality for look in self.examined))
        sample = f"{len(self.examined)} of {len(self.gathers)} gathers examined"
        return f"{estimate} ({sample}, the lowest at {lowest})."

    def doubts(self) -> list[str]:
        """What the numbers hold against the result."""
        usual = _median([gather.score("input_rms") for gather in self.gathers if gather.has_data])
        suspects = {
            "Deblending failed": [g.index for g in self.gathers if g.failure],
            "The input holds no data": [g.index for g in self.gathers if g.scores and not g.has_data],
            f"The estimated Q is below {_LOW_QUALITY:g} dB, so much crosstalk is left or signal lost": [
                look.index for look in self.examined if look.quality < _LOW_QUALITY
            ],
            f"What was removed resembles the output (leakage above {_HIGH_LEAKAGE:g})": [
                look.index for look in self.examined if look.leakage > _HIGH_LEAKAGE
            ],
            f"The output does not re-blend to the input (residual above {_HIGH_RESIDUAL:g})": [
                g.index for g in self.gathers if g.has_data and g.residual > _HIGH_RESIDUAL
            ],
            f"The input is over {_ODD_AMPLITUDE:g} times stronger or weaker than is usual in this survey": [
                g.index
                for g in self.gathers
                if g.has_data and not 1 / _ODD_AMPLITUDE < g.score("input_rms") / usual < _ODD_AMPLITUDE
            ],
        }
        return [f"{doubt}: {self._names(indices)}." for doubt, indices in suspects.items() if indices]

    def _names(self, indices: list[int]) -> str:
        more = f" and {len(indices) - 3} more" if len(indices) > 3 else ""
        return ", ".join(map(self.gather_name, indices[:3])) + more

    def __repr__(self) -> str:
        return f"Findings({self.headline} {len(self.doubts())} doubts)"


def worst_first(gathers: Sequence[GatherNotes]) -> list[GatherNotes]:
    """Failed gathers, then those with data by the share of energy that is incoherent or unexplained."""
    ranked = sorted(
        (gather for gather in gathers if gather.has_data),
        key=lambda gather: -gather.score("incoherence") - np.nan_to_num(gather.residual) ** 2,
    )
    return [gather for gather in gathers if gather.failure] + ranked


def decibel_text(quality: float) -> str:
    """An estimate of Q, to no more digits than it deserves."""
    if math.isnan(quality):
        return "none"
    return f"over {_HIGHEST_SHOWN:g} dB" if quality > _HIGHEST_SHOWN else f"{round(max(quality, -99))} dB"


def _median(values: list[float]) -> float:
    known = [value for value in values if not math.isnan(value)]
    return float(np.median(known)) if known else math.nan
