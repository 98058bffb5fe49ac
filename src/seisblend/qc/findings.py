"""What a report shows of a result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisblend.arrays import Array
from seisblend.operators.blending import Blending
from seisblend.qc.snr import SnrMap, snr_map
from seisblend.qc.verdict import Verdict
from seisblend.qc.vibroseis import Harmonics
from seisblend.qc.views import TimeSlice, View
from seisblend.stacks.results import Results

_MAP_COLUMNS = 24


@dataclass(frozen=True, eq=False)
class Examination:
    """A close look at one gather.

    Attributes:
        typical: It was taken at even steps through the survey, not for its score.
        signal, error: Their estimated energy: (traces, frames).
        times: The frames' edges in seconds.
        offsets, numbers: For each trace, metres from its source (NaN if unknown), and its shot.
        view: Its strongest line of shots.
        across, time_slice: For a grid of shots, the line across that one, and all shots at one late time.
    """

    index: int
    typical: bool
    leakage: float
    signal: Array
    error: Array
    times: Array
    offsets: Array
    numbers: Array
    view: View
    across: View | None = None
    time_slice: TimeSlice | None = None


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """All that a report shows."""

    verdict: Verdict
    title: str
    facts: dict[str, str]
    description: str  # of the survey
    header_text: str
    examined: Sequence[Examination]
    shot_views: Sequence[View]
    blending: Blending
    shot_numbers: Array
    shot_times: Array
    source_xy: Array
    receiver_xy: Array
    harmonics: Harmonics | None = None
    results: Results | None = None  # of every trace
    chosen: Sequence[Examination] = ()  # by the user, to be shown in place of the `examined`

    @property
    def has_offsets(self) -> bool:
        return all(np.isfinite(look.offsets).all() for look in self.examined) and any(
            look.offsets.any() for look in self.examined
        )

    @cached_property
    def map(self) -> SnrMap | None:
        """The SNR of the examined gathers by time, and by offset or else by shot number."""
        if not self.examined:
            return None
        times = min((look.times for look in self.examined), key=len)
        signal, error = (
            np.concatenate([_reframed(getattr(look, name), look.times, times) for look in self.examined])
            for name in ("signal", "error")
        )
        places = np.concatenate(
            [look.offsets if self.has_offsets else look.numbers for look in self.examined]
        )
        return snr_map(signal, error, places, times, _MAP_COLUMNS)

    def shown(self) -> dict[str, Examination]:
        """The chosen gathers, or three by their role: the worst first if the result is bad."""
        if self.chosen:
            return {f"choice {k}": look for k, look in enumerate(self.chosen, 1)}
        ranked = sorted(self.examined, key=lambda look: self.verdict.gathers[look.index].snr.late)
        typical = [look for look in ranked if look.typical]
        if not typical:
            return {}
        middle = typical[len(typical) // 2]
        lowest = dict(zip(("lowest SNR", "second lowest SNR"), ranked, strict=False))
        lowest = {role: look for role, look in lowest.items() if look is not middle}
        return {"typical": middle} | lowest if self.verdict.good else lowest | {"typical": middle}

    def __repr__(self) -> str:
        return f"Findings({self.verdict!r})"


def _reframed(energy: Array, edges: Array, wanted: Array) -> Array:
    """Energies in frames with these `edges`, added up in frames that are whole multiples of them."""
    return np.add.reduceat(
        energy, np.searchsorted(edges, wanted[:-1] - 1e-9).clip(max=len(edges) - 2), axis=1
    )
