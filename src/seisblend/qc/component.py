"""The gathers of one kind of sensor, which share a unit and are judged together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from seisblend.measures import USABLE
from seisblend.qc.levels import Levels, Window
from seisblend.qc.scores import GatherNotes, pooled_levels

ODD_AMPLITUDE, _NEIGHBOURS = 5.0, 9  # times the median of that many receivers, either way


@dataclass(frozen=True, eq=False)
class Component:
    """Its attributes are those of `Verdict`. `names` and `receiver_names` go by a gather's index."""

    name: str
    gathers: Sequence[GatherNotes]
    names: Sequence[str]
    receiver_names: Mapping[int, Sequence[str]]
    delay: float
    target: Window | None

    @cached_property
    def levels(self) -> Levels | None:
        """Over all traces; None without data."""
        return pooled_levels(self.gathers, self.delay)

    @cached_property
    def judged(self) -> Levels | None:
        """The same; but without the traces at the source, if only those spoil them."""
        return self._judged(self.gathers)

    def shortfall(self, *, named: bool) -> str:
        """How much of the time is not clean, and in which gathers if not in all; empty if none is."""
        each = {gather.index: levels for gather in self.gathers if (levels := self._judged([gather]))}
        bad = [self.names[index] for index, levels in each.items() if not levels.is_good(self.target)]
        whole = self.judged
        share = f"{whole.spoilt_share(self.target):.0%}" if whole and not whole.is_good(self.target) else ""
        if not (share or bad):
            return ""
        of = "the target" if self.target else "the time in which the signal stands above the ambient noise"
        text = f"The SNR is under {USABLE:g} dB for {share or 'much'} of {of}"
        text += f", on the {self.name} component" * named
        if bad and len(bad) < len(each):
            text += f"{', most of all' * bool(share)} in {len(bad)} of {len(each)} gathers: {listed(bad)}"
        return f"{text}."

    def empty_receivers(self) -> list[str]:
        return [name for rms, name in self._receivers if rms == 0]

    def odd_receivers(self) -> list[str]:
        """Those whose input is far stronger or weaker than their neighbours'."""
        heard = [(rms, name) for rms, name in self._receivers if rms > 0]
        if len(heard) <= _NEIGHBOURS // 2:
            return []
        levels = np.array([rms for rms, _ in heard])
        ratios = levels / ndimage.median_filter(levels, _NEIGHBOURS)
        return [heard[k][1] for k in np.flatnonzero(np.maximum(ratios, 1 / ratios) > ODD_AMPLITUDE)]

    @cached_property
    def _receivers(self) -> list[tuple[float, str]]:
        """The RMS of each one's input, and its name."""
        found: list[tuple[float, str]] = []
        for gather in self.gathers:
            if gather.scores and "receiver_rms" in gather.scores and gather.index in self.receiver_names:
                found += zip(gather.scores["receiver_rms"], self.receiver_names[gather.index], strict=True)
            else:
                found.append((gather.score("input_rms"), self.names[gather.index]))
        return found

    def _judged(self, gathers: Sequence[GatherNotes]) -> Levels | None:
        whole = pooled_levels(gathers, self.delay)
        if whole is None or whole.is_good(self.target):
            return whole
        away = pooled_levels(gathers, self.delay, away=True)
        return away if away and away.is_good(self.target) else whole


def listed(names: Sequence[str]) -> str:
    """The first few, and how many more there are."""
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return "; ".join(names[:3]) + more
