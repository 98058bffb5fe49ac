"""An estimate of a result's SNR, by time and by trace, that needs no truth and no second deblending."""

import math
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, energy, finite_array, live_samples, peak, real_array
from seisblend.errors import InputError
from seisblend.measures import Scores, decibels, scores_from_energies
from seisblend.methods.base import Method
from seisblend.methods.dither import is_regular
from seisblend.methods.run import deblend
from seisblend.methods.spectrum import dominant_period
from seisblend.operators.blending import Blending
from seisblend.operators.swept import SweptBlending
from seisblend.parallel import limit_threads
from seisblend.qc.levels import HIGHEST, Levels
from seisblend.qc.receiver import frame_length, judge_receivers

CAUSES = ("crosstalk", "lost", "misfit", "bursts", "stray", "bias")
_FEWEST_SHOTS = 16
_AT_ONCE = 2**19  # samples of small gathers
_LOUDEST = 1e4  # times the record's peak; an output in another unit must not overflow float32


class SnrMap(NamedTuple):
    """SNR in dB by offset and time, NaN where there is no trace, and the edges of its cells."""

    snr: Array
    offsets: Array
    times: Array

    def to_dict(self) -> dict[str, list[Any]]:
        """Plain values for JSON: a row of `snr` for each step between the `edges`."""
        rows = [
            [round(value, 1) if math.isfinite(value) else None for value in row] for row in self.snr.tolist()
        ]
        return {"edges": self.offsets.round(2).tolist(), "times": self.times.round(6).tolist(), "snr": rows}


@dataclass(frozen=True, repr=False, eq=False)
class SnrEstimate:
    """What `estimate_snr` returns.

    Attributes:
        signal: The signal's energy, in the record's unit: (*receivers, *times.shape, frames).
        error: The error's energy, likewise.
        times: The edges of the frames, in seconds after the first sample.
        late: The share of each frame that lies in the late half.
        residual: |record − blend(shots)| / |record| over the samples that count.
        unexplained: The share of the record's energy that is left in the residual as coherent events.
        upper_bound: The times are too regular or the shots too few to tell crosstalk from signal, so that the
            true SNR may be far lower.
        bursts: The share of the late half's error that is bursts of noise, which no other shot accounts for.
        rough: The shots have different sweeps, whose crosstalk the estimate does not model.
        noise: The ambient noise's energy, like `signal`: what unblended shots would hold of it.
        kept_noise: The part of `signal` that is such noise. `levels` counts it as error, and `scores` not.
        causes: The error's energy in each frame, over all traces, by its cause: "crosstalk" that shows,
            signal that is "lost" under other shots, a "misfit" to the record, "bursts" of noise, "stray"
            energy of no shot that overlaps, and a DC "bias".
    """

    signal: Array
    error: Array
    times: Array
    late: Array
    residual: float
    unexplained: float
    upper_bound: bool
    bursts: float = 0.0
    rough: bool = False
    noise: Array = field(default_factory=lambda: np.zeros(()))
    kept_noise: Array = field(default_factory=lambda: np.zeros(()))
    causes: dict[str, Array] = field(default_factory=dict)

    @property
    def scores(self) -> Scores:
        """The SNR in dB against unblended shots: overall, of the median trace and of the late half."""
        return bounded_scores(*self.halves())

    @property
    def levels(self) -> Levels:
        """Signal, error and ambient noise by time, over all traces; with `.snr` and `.usable_until`."""
        return self.levels_of(np.ones(self.signal.shape[:-1], bool))

    def levels_of(self, traces: Array) -> Levels:
        """Likewise, over the traces that are True in `traces`."""
        energies = np.broadcast_arrays(self.signal, self.error, self.noise, self.kept_noise)
        signal, error, noise, kept = (energy[traces].sum(axis=0) for energy in energies)
        return Levels(self.times, np.maximum(signal - kept, 0), error + kept, noise)

    def halves(self) -> tuple[Array, Array]:
        """The signal's and the error's energy in the early and the late half of each trace: (traces, 2)."""
        shares = np.stack([1 - self.late, self.late], axis=1)
        return self.signal.reshape(-1, len(shares)) @ shares, self.error.reshape(-1, len(shares)) @ shares

    def map(self, offsets: ArrayLike, *, n_bins: int = 24) -> SnrMap:
        """The SNR by time and offset. `offsets` holds one for each trace, in metres."""
        given = real_array(offsets, "offsets")
        where = _broadcast(given, self.signal.shape[:-1], "offsets").ravel()
        signal, error = (values.reshape(len(where), -1) for values in (self.signal, self.error))
        return snr_map(signal, error, where, self.times, n_bins)

    def __repr__(self) -> str:
        return f"SnrEstimate({'at most ' * self.upper_bound}{self.scores} dB: overall / median / late)"


def estimate_snr(
    record: ArrayLike,
    blending: Blending,
    shots: ArrayLike,
    *,
    live: ArrayLike | None = None,
    scored: ArrayLike | None = None,
    joint_receivers: bool = False,
) -> SnrEstimate:
    """Estimate the SNR of `shots`, which any program deblended from `record`.

    Args:
        record: (*receivers, blending.n_record).
        blending: How the record was made.
        shots: (*receivers, *blending.model_shape), in the record's unit.
        live: False where the record holds no usable sample; broadcasts to `record`.
        scored: True for the samples that `shots` really hold; broadcasts to them. Default: all fired.
        joint_receivers: The shots were deblended together with those of neighbouring receivers. The estimate
            looks only along the shots, so it would otherwise take what those receivers told for error.

    Returns:
        The three scores, the levels by time, and the energies that they come from, by trace and time.

    Raises:
        InputError: The shapes do not match, or a sample is not finite.
    """
    samples, shots = real_array(record, "record"), finite_array(shots, "shots")
    receivers = blending.receiver_shape(samples)
    samples, recorded = live_samples(samples, live, "record")
    if shots.shape != receivers + blending.model_shape:
        raise InputError(
            f"shots has shape {shots.shape}. Give {receivers + blending.model_shape}, as `deblend` returns "
            "for this record."
        )
    counted = None if scored is None else _broadcast(np.asarray(scored, dtype=bool), shots.shape, "scored")
    if isinstance(blending, SweptBlending) and _roughly_fits(samples, blending.forward(shots), recorded):
        # Correlated shots do not blend back to an uncorrelated record, so they are judged among themselves.
        plain = blending.plain()
        alone = estimate_snr(
            plain.forward(shots), plain, shots, scored=counted, joint_receivers=joint_receivers
        )
        return replace(alone, residual=math.nan, upper_bound=_too_few(blending), rough=True)
    scale, n = peak(samples) or 1.0, blending.n_samples
    samples = np.divide(samples, scale).astype(np.float32, copy=False)
    centred = samples - samples.mean(axis=-1, keepdims=True)
    period = dominant_period(centred) if centred.any() else math.inf
    del centred
    hop = frame_length(blending, period)
    edges = np.minimum(np.arange(0, n + hop, hop), n)
    n_receivers = math.prod(receivers)
    energies, sums = np.zeros((4, n_receivers, *blending.times.shape, len(edges) - 1)), np.zeros(3)
    causes = {cause: np.zeros(len(edges) - 1) for cause in CAUSES}
    step = max(_AT_ONCE // math.prod(blending.model_shape), 1)
    for first in range(0, n_receivers, step):
        some = np.arange(first, min(first + step, n_receivers))
        index = np.unravel_index(some, receivers) if receivers else np.newaxis
        mask, known = (None if values is None else values[index] for values in (recorded, counted))
        gathers = shots[index]
        units = np.reshape(
            [max(scale, peak(one) / _LOUDEST) for one in gathers], (-1, *[1] * (gathers.ndim - 1))
        )
        gathers = np.divide(gathers, units.astype(gathers.dtype)).astype(np.float32, copy=False)
        if found := judge_receivers(samples[index], blending, gathers, mask, known, period, joint_receivers):
            kept = found.errors.pop("ambient")
            own = found.signal + kept, sum(found.errors.values()), found.noise, kept
            energies[:, some] = np.array(own).reshape(4, len(some), *blending.times.shape, -1)
            sums += found.residual, found.recorded, found.unexplained
            for cause, error in found.errors.items():
                causes[cause] += error.sum(axis=0, dtype=float) * scale**2
    energies = energies.reshape(4, *shots.shape[:-1], -1)
    energies *= scale**2

    held = np.arange(n) if counted is None else np.flatnonzero(counted.any(axis=tuple(range(shots.ndim - 1))))
    middle = held[0] + (held[-1] + 1 - held[0]) // 2 if len(held) else 0
    late = np.clip((edges[1:] - middle) / np.diff(edges), 0, 1)
    left, total, lost = sums.tolist()
    return SnrEstimate(
        energies[0],
        energies[1],
        times=edges * blending.dt,
        late=late,
        residual=math.sqrt(left / total) if total else math.nan,
        unexplained=lost / total if total else 0.0,
        upper_bound=_too_few(blending) or is_regular(blending),
        bursts=float(causes["bursts"] @ late / (sum(causes.values()) @ late or 1)),
        noise=energies[2],
        kept_noise=energies[3],
        causes=causes,
    )


def estimate_quality(
    record: ArrayLike,
    blending: Blending,
    shots: ArrayLike | None,
    *,
    reference: str | Method = "fourier",
    joint_receivers: bool = False,
    live: ArrayLike | None = None,
    scored: ArrayLike | None = None,
    threads: int | None = None,
) -> float:
    """Estimate, in dB, the overall SNR of `shots`, which any program deblended from `record`.

    This is one figure of `estimate_snr`.

    Args:
        record: The continuous record, (*receivers, blending.n_record).
        blending: How the record was made.
        shots: (*receivers, *blending.model_shape). None stands for what `reference` makes of the record.
        reference: The method for that.
        joint_receivers: Whether neighbouring receivers are deblended together.
        live: False where the record holds no usable sample; broadcasts to `record`.
        scored: True for the samples that count; broadcasts to `shots`. Default: those of fired shots.
        threads: The most threads to use. Default: all cores. The result is the same.

    Returns:
        The estimated overall SNR in dB.

    Raises:
        InputError: The shapes do not match, or a sample is not finite.
    """
    with limit_threads(threads):
        if shots is None:
            shots = deblend(
                record, blending, method=reference, joint_receivers=joint_receivers, live=live
            ).shots
        found = estimate_snr(
            record, blending, shots, live=live, scored=scored, joint_receivers=joint_receivers
        )
    error = found.error.sum()
    if is_regular(blending):
        # One figure cannot say that it is an upper bound. Without dither, equal shares of the record fit it
        # as well and are as coherent, so the truth is taken to lie halfway to them.
        shots = np.asarray(shots) * np.isfinite(blending.times)[..., None]
        error += energy(shots - blending.adjoint(blending.forward(shots) * blending.weights())) / 4
    return decibels(found.signal.sum(), error)


def bounded_scores(signal: Array, error: Array) -> Scores:
    """`scores_from_energies`, within the range that an estimate can tell."""
    if not signal.any():
        return Scores(math.nan, math.nan, math.nan)
    return Scores(*np.clip(scores_from_energies(signal, error), -HIGHEST, HIGHEST).tolist())


def snr_map(signal: Array, error: Array, offsets: Array, times: Array, n_bins: int) -> SnrMap:
    """Energies of (traces, frames), added up in equal steps of the traces' offsets."""
    held = np.isfinite(offsets) & signal.any(axis=1)
    distinct = np.unique(offsets[held].round())
    if 1 < len(distinct) <= n_bins:  # such as the channels of a streamer
        middles = (distinct[1:] + distinct[:-1]) / 2
        edges = np.concatenate([2 * distinct[:1] - middles[:1], middles, 2 * distinct[-1:] - middles[-1:]])
    else:
        edges = np.histogram_bin_edges(offsets[held], min(n_bins, len(distinct) // 3) or 1)
    bins = np.clip(np.digitize(offsets[held], edges) - 1, 0, len(edges) - 2)
    sums = np.zeros((2, len(edges) - 1, signal.shape[1]))
    for total, values in zip(sums, (signal, error), strict=True):
        np.add.at(total, bins, values[held])
    with np.errstate(divide="ignore", invalid="ignore"):
        return SnrMap(np.clip(10 * np.log10(sums[0] / sums[1]), -HIGHEST, HIGHEST), edges, times)


def _roughly_fits(record: Array, blended: Array, live: Array | None) -> bool:
    return energy(record - (blended if live is None else blended * live)) < 0.4 * energy(record)


def _too_few(blending: Blending) -> bool:
    """Whether shots overlap, and each source has too few to show what continues from one to the next."""
    each = np.isfinite(blending.times).sum() / math.prod(blending.times.shape[: blending.source_axis])
    return bool(each < _FEWEST_SHOTS and (np.diff(blending.firings.position) < blending.n_samples).any())


def _broadcast(values: Array, shape: Shape, name: str) -> Array:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(f"{name} has shape {values.shape}. Give one that broadcasts to {shape}.") from None
