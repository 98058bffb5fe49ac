"""The numbers that are kept for every gather. They are stored in checkpoints, so they are plain and named."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisblend.arrays import Array, energy
from seisblend.measures import Scores, decibels
from seisblend.operators.blending import Blending
from seisblend.qc.snr import HIGHEST, SnrEstimate

_ENERGIES = ("signal", "error", "late_signal", "late_error")


@dataclass(frozen=True)
class GatherNotes:
    """One gather's `gather_scores` and history. A failed gather has no `scores`."""

    index: int
    scores: dict[str, float] | None
    residual: float
    misfit: Sequence[float] = ()
    failure: str | None = None

    def score(self, name: str) -> float:
        """One of the `scores`; NaN if the gather has none of that name."""
        return (self.scores or {}).get(name, math.nan)

    @property
    def has_data(self) -> bool:
        return self.score("input_rms") > 0

    @property
    def snr(self) -> Scores:
        return pooled_snr([self])


def gather_scores(record: Array, blending: Blending, shots: Array, estimate: SnrEstimate) -> dict[str, float]:
    """The RMS of the record and the shots, and what the verdict needs of the estimate.

    `buried` counts the receivers whose late half holds more error than signal, and `buried_after` says from
    how many seconds into the trace.
    """
    fired = np.count_nonzero(np.isfinite(blending.times)) / blending.times.size
    scores = {"input_rms": rms(record), "output_rms": rms(shots) / math.sqrt(fired or 1)}
    by_time = [
        values.reshape(-1, blending.times.size, len(estimate.late)).sum(axis=1)
        for values in (estimate.signal, estimate.error)
    ]
    signal, error = (values @ estimate.late for values in by_time)
    scores |= zip(_ENERGIES, (by_time[0].sum(), by_time[1].sum(), signal.sum(), error.sum()), strict=True)
    buried = error > signal
    scores |= {"receivers": len(signal), "buried": buried.sum(), "unexplained": estimate.unexplained}
    scores |= {
        "upper_bound": estimate.upper_bound,
        "rough": estimate.rough,
        "late_bursts": estimate.bursts * error.sum(),
    }
    if by_time[0].any():
        scores["median_snr"] = estimate.scores.median
    if buried.any():
        scores["buried_after"] = estimate.times[
            _first_buried(*(values[buried].sum(axis=0) for values in by_time))
        ]
    return {name: float(f"{value:.5g}") for name, value in scores.items()}


def joined_scores(pieces: Sequence[dict[str, float] | None]) -> dict[str, float] | None:
    """The scores of a gather from those of its pieces. The middle one stands for what does not add up."""
    middle, known = pieces[len(pieces) // 2], [piece for piece in pieces if piece and "signal" in piece]
    if middle is None or len(known) < len(pieces):
        return middle if None in pieces else {}
    joined = middle | {name: sum(piece[name] for piece in known) for name in _ENERGIES}
    joined["late_bursts"] = sum(piece.get("late_bursts", 0) for piece in known)
    return joined | {
        name: value
        for name, value in max(known, key=lambda piece: piece["buried"]).items()
        if "buried" in name
    }


def pooled_snr(gathers: Sequence[GatherNotes]) -> Scores:
    """The estimate over these gathers, with the median of their medians; NaN if none holds a signal."""
    held = [gather for gather in gathers if gather.score("signal") > 0]
    if not held:
        return Scores(math.nan, math.nan, math.nan)
    signal, error, late_signal, late_error = (
        sum(gather.score(name) for gather in held) for name in _ENERGIES
    )
    median = np.median([gather.score("median_snr") for gather in held])
    found = decibels(signal, error), median, decibels(late_signal, late_error)
    return Scores(*np.clip(found, -HIGHEST, HIGHEST).tolist())


def worst_first(gathers: Sequence[GatherNotes]) -> list[GatherNotes]:
    """Failed gathers, then those with data by their late SNR."""
    ranked = sorted(
        (gather for gather in gathers if gather.has_data),
        key=lambda gather: (
            gather.score("late_signal") / gather.score("late_error")
            if gather.score("late_error") > 0
            else math.inf
        ),
    )
    return [gather for gather in gathers if gather.failure] + ranked


def rms(samples: Array) -> float:
    """The root mean square; zero for no samples."""
    return math.sqrt(energy(samples) / max(samples.size, 1))


def _first_buried(signal: Array, error: Array) -> int:
    """The frame, after the strongest, from which on the error prevails in most."""
    signal, error = (ndimage.convolve1d(values, [1, 2, 1]) for values in (signal, error))
    votes = np.where(error > signal, 1, -1)
    start = min(int(signal.argmax()), len(signal) // 2)
    ahead = np.where(votes > 0, np.cumsum(votes[::-1])[::-1], -np.inf)[start:]
    return start + int(ahead.argmax())
