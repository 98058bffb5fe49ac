"""The numbers that are kept for every gather. They are stored in checkpoints, so they are plain and named."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.measures import Scores, decibels
from seisblend.operators.blending import Blending
from seisblend.qc.levels import HIGHEST, Levels
from seisblend.qc.snr import CAUSES, SnrEstimate

_N_FRAMES = 24
_AT_THE_SOURCE = 1e3  # times the median trace's energy
_ENERGIES = ("signal", "error", "late_signal", "late_error")
_CURVES = ("signal_by_time", "error_by_time")
_CURVES_AWAY = ("signal_by_time_away", "error_by_time_away")  # without the traces at the source
_SUMS = (*_ENERGIES, *_CURVES, *_CURVES_AWAY, "samples", *(f"error_{cause}" for cause in CAUSES))

Numbers = dict[str, Any]  # floats, and lists of them


@dataclass(frozen=True)
class GatherNotes:
    """One gather's `gather_scores` and history. They are None if it failed, and empty if its estimate did."""

    index: int
    scores: Numbers | None
    residual: float
    misfit: Sequence[float] = ()
    failure: str | None = None

    def score(self, name: str) -> float:
        """One of the `scores`; NaN if the gather has none of that name."""
        return float((self.scores or {}).get(name, math.nan))

    @property
    def has_data(self) -> bool:
        return self.score("input_rms") > 0

    @property
    def snr(self) -> Scores:
        return pooled_snr([self])


def gather_scores(
    record: Array, blending: Blending, shots: Array, estimate: SnrEstimate, n_samples: int | None = None
) -> Numbers:
    """The RMS of the record and the shots, and what the verdict needs of the estimate.

    The curves cover the first `n_samples` of the traces, which last for `duration`. `samples` is the number
    in each of their frames, and `noise_power` the ambient noise in each sample of the median receiver.
    """
    fired = np.count_nonzero(np.isfinite(blending.times)) / blending.times.size
    each = [rms(one) for one in record.reshape(-1, record.shape[-1])]
    scores: Numbers = {"input_rms": rms(record), "output_rms": rms(shots) / math.sqrt(fired or 1)}
    scores |= {"receivers": len(each)} | ({"receiver_rms": each} if len(each) > 1 else {})
    scores |= {name: getattr(estimate, name) for name in ("unexplained", "upper_bound", "rough")}
    signal, error = (
        one.reshape(-1, len(estimate.late)).sum(axis=0) for one in (estimate.signal, estimate.error)
    )
    scores |= zip(
        _ENERGIES, (signal.sum(), error.sum(), signal @ estimate.late, error @ estimate.late), strict=True
    )
    if signal.any():
        scores |= {"median_snr": estimate.scores.median}
        scores |= _by_time(estimate, blending, min(n_samples or blending.n_samples, blending.n_samples))
        # Each frame has one vote, so that the causes are those of the weak arrivals and not of the loudest.
        loudness = np.maximum(signal + error, signal.max() * 10 ** (-HIGHEST / 10))
        scores |= {f"error_{cause}": np.mean(part / loudness) for cause, part in estimate.causes.items()}
    return {name: _rounded(value) for name, value in scores.items()}


def _by_time(estimate: SnrEstimate, blending: Blending, n_samples: int) -> Numbers:
    times, loudness = np.linspace(0, n_samples * blending.dt, _N_FRAMES + 1), estimate.signal.sum(axis=-1)
    held, whole = loudness > 0, estimate.levels.reframed(times)
    found: Numbers = {"duration": times[-1], "samples": held.sum() * n_samples / _N_FRAMES}
    found |= zip(_CURVES, (whole.signal, whole.error), strict=True)
    found["noise_power"] = np.median(estimate.noise[held].max(axis=-1)) * blending.dt / estimate.times[1]
    # At a land source a trace rings to its end, and one or two such traces can outweigh all the others.
    if (at_source := loudness > _AT_THE_SOURCE * np.median(loudness[held])).any():
        away = estimate.levels_of(~at_source).reframed(times)
        found |= zip(_CURVES_AWAY, (away.signal, away.error), strict=True)
    return found


def is_complete(scores: Numbers) -> bool:
    """Whether they hold all that the verdict needs. Those of an earlier version do not."""
    return _CURVES[0] in scores or scores.get("signal") == 0


def joined_scores(pieces: Sequence[Numbers | None]) -> Numbers | None:
    """The scores of a gather from those of its pieces. The middle one stands for what does not add up."""
    known = [piece for piece in pieces if piece is not None]
    if not all(map(is_complete, known)):
        return {}
    if not (known := [_with_curves_away(piece) for piece in known if _CURVES[0] in piece]):
        return pieces[len(pieces) // 2]
    sums = {name: _rounded(np.sum([piece[name] for piece in known], axis=0)) for name in _SUMS}
    return known[len(known) // 2] | sums


def pooled_levels(gathers: Sequence[GatherNotes], delay: float = 0.0, *, away: bool = False) -> Levels | None:
    """The levels of these gathers together; None if none holds a signal.

    Args:
        delay: The time of a trace's first sample.
        away: Leave out the traces at the source, which are 30 dB louder than the median one.
    """
    held = [gather.scores for gather in gathers if gather.scores and _CURVES[0] in gather.scores]
    if not held:
        return None
    held = list(map(_with_curves_away, held)) if away else held
    signal, error = (
        np.sum([one[name] for one in held], axis=0) for name in (_CURVES_AWAY if away else _CURVES)
    )
    # A receiver that never hears a quiet moment overrates its noise, so the median one speaks for all.
    noise = np.median([one["noise_power"] for one in held]) * sum(one["samples"] for one in held)
    times = delay + np.linspace(0, held[0]["duration"], len(signal) + 1)
    return Levels(times, signal, error, np.full(len(signal), noise))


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


def pooled_causes(gathers: Sequence[GatherNotes]) -> dict[str, float]:
    """Each cause's share of the error in the weak arrivals."""
    sums = np.array([np.nansum([gather.score(f"error_{cause}") for gather in gathers]) for cause in CAUSES])
    return dict(zip(CAUSES, (sums / (sums.sum() or 1)).tolist(), strict=True))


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


def _with_curves_away(scores: Numbers) -> Numbers:
    return {away: scores[name] for away, name in zip(_CURVES_AWAY, _CURVES, strict=True)} | scores


def _rounded(value: Any) -> Any:
    return [float(f"{item:.3g}") for item in value] if np.ndim(value) else float(f"{value:.5g}")
