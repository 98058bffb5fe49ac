"""An estimate of a result's SNR, by time and by trace, that needs no truth and no second deblending."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, energy, finite_array, live_samples, peak, real_array
from seisblend.errors import InputError
from seisblend.measures import Scores, scores_from_energies
from seisblend.methods.dither import is_regular
from seisblend.methods.spectrum import dominant_period
from seisblend.operators.blending import Blending
from seisblend.operators.swept import SweptBlending
from seisblend.qc import evidence
from seisblend.qc.tiles import Tiles

HIGHEST = 80.0  # dB; figures are kept within this either way
_FEWEST_SHOTS = 16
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

    @property
    def scores(self) -> Scores:
        """The SNR in dB: overall, of the median trace and of the late half. NaN if there is no signal."""
        return bounded_scores(*self.halves())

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
) -> SnrEstimate:
    """Estimate the SNR of `shots`, which any program deblended from `record`.

    Args:
        record: (*receivers, blending.n_record).
        blending: How the record was made.
        shots: (*receivers, *blending.model_shape), in the record's unit.
        live: False where the record holds no usable sample; broadcasts to `record`.
        scored: True for the samples that `shots` really hold; broadcasts to them. Default: all fired.

    Returns:
        The three scores, and the energies that they come from, by trace and time.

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
        alone = estimate_snr(plain.forward(shots), plain, shots, scored=counted)
        return replace(alone, residual=math.nan, upper_bound=_too_few(blending), rough=True)
    scale, n = peak(samples) or 1.0, blending.n_samples
    samples = np.divide(samples, scale).astype(np.float32, copy=False)
    period = dominant_period(samples) if samples.any() else math.inf
    periods = 3 * len(blending.grid_shape)  # longer frames cost less, and on a grid judge as well
    hop = 2 ** round(math.log2(max(min(periods * period, 64, n / 8), 8)))
    edges = np.minimum(np.arange(0, n + hop, hop), n)
    energies, sums = np.zeros((3, *shots.shape[:-1], len(edges) - 1)), np.zeros(3)
    for index in np.ndindex(receivers):
        mask, known = (None if values is None else values[index] for values in (recorded, counted))
        gather = np.divide(shots[index], max(scale, peak(shots[index]) / _LOUDEST)).astype(
            np.float32, copy=False
        )
        if found := _one_receiver(samples[index], blending, gather, mask, known, hop):
            energies[(slice(None), *index)] = found[0].reshape(3, *blending.times.shape, -1)
            sums += found[1]
    signal, error, bursts = energies * scale**2

    held = np.arange(n) if counted is None else np.flatnonzero(counted.any(axis=tuple(range(shots.ndim - 1))))
    middle = held[0] + (held[-1] + 1 - held[0]) // 2 if len(held) else 0
    late = np.clip((edges[1:] - middle) / np.diff(edges), 0, 1)
    left, total, lost = sums.tolist()
    return SnrEstimate(
        signal,
        error,
        times=edges * blending.dt,
        late=late,
        residual=math.sqrt(left / total) if total else math.nan,
        unexplained=lost / total if total else 0.0,
        upper_bound=_too_few(blending) or is_regular(blending),
        bursts=float(np.sum(bursts @ late) / (np.sum(error @ late) or 1)),
    )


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


def _one_receiver(
    record: Array, blending: Blending, shots: Array, live: Array | None, scored: Array | None, hop: int
) -> tuple[Array, Array] | None:
    """The energy of signal, error and bursts in each frame, and `SnrEstimate`'s sums; None without data."""
    n, known, compared = blending.n_samples, np.isfinite(blending.times).ravel(), live
    lacking = None if scored is None else known[:, None] & ~scored.reshape(-1, n)
    if lacking is not None and lacking.any():
        known, shots = known & ~lacking.all(axis=1), shots * scored
        compared = (blending.forward(lacking.reshape(shots.shape)) == 0) & (True if live is None else live)
    else:
        lacking = None
    if not (known.any() and record.any()):
        return None
    tiles = Tiles(blending, hop, known)
    lengths = tiles.energy(np.ones((1, n), np.float32))

    def combed(values: Array) -> Array:
        return blending.adjoint(values).reshape(-1, n)

    unrecorded = (
        None if live is None else np.minimum(tiles.energy(combed(~live)) * tiles.combing / lengths, 1)
    )
    heard = tiles.energy(combed(record)) * tiles.combing
    signal, error, bursts = evidence.weigh(tiles, shots.reshape(-1, n), heard, unrecorded)
    blended = blending.forward(shots)
    if compared is not None:
        record, blended = record * compared, blended * compared
    residual = record - blended
    left, lost = energy(residual), np.zeros(())
    if left > 0.1 * error[:, tiles.n_frames // 2 :].sum():
        # An output of the wrong scale or sign errs in every frame, even where other shots drown the residual.
        fit = float(np.einsum("i,i->", blended, record, dtype=float))
        misscaled = min((1 - energy(blended) / fit) ** 2, _LOUDEST) if fit else 0.0
        lost = np.maximum(evidence.unexplained(tiles, combed(residual)) * tiles.combing, misscaled * signal)
    share = known[:, None] * (
        1 if lacking is None else 1 - tiles.energy(lacking.astype(np.float32)) / lengths
    )
    return np.stack([signal, error + lost, bursts]) * share, np.array(
        [left, energy(record), np.sum(lost * share)]
    )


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
