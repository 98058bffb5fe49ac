"""Receivers' output against their records: how well it fits, and the evidence of its error."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, energy
from seisblend.methods.bias import without_bias
from seisblend.operators.blending import Blending
from seisblend.qc import evidence
from seisblend.qc.tiles import Tiles

_OPTIMISM = 2.5, 1.9  # on a line and on a grid, with random times and a fold of up to 2 for each axis
_JOINT = 0.5  # of that, where neighbouring receivers help
_MISSCALED = 0.5  # of the residual's energy: if a gain removes more than this, the output's scale is wrong
_LARGEST_GAIN = 100.0  # either way
_SAME = 0.01  # of the output's energy: a smaller difference from the pseudo-deblended shots is none
_NEGLIGIBLE = 0.1  # of the signal lost in the late half: a smaller residual is not searched for more
_SPREAD = 2.5  # most frames of steady noise lie under this many times their median
_FILLED = 0.75  # of a frame's samples, for it to be measured


class Judged(NamedTuple):
    """Energies of (cells, frames); and of the record: the `residual`, all of it, and its unfitted signal."""

    signal: Array
    noise: Array
    errors: dict[str, Array]
    residual: float
    recorded: float
    unexplained: float


@dataclass(frozen=True)
class _Fit:
    """One receiver's record against its output, blended again.

    Attributes:
        residual: record − gain · blended, where the two can be compared.
        gain: What an output of the wrong scale or sign must be multiplied by; 1 for any other.
        ambient, left_out: The power of the steady noise in the record, and in the residual.
    """

    residual: Array
    gain: float
    ambient: float
    left_out: float

    @classmethod
    def of(cls, record: Array, blended: Array, sounding: Array, compared: Array, hop: int) -> "_Fit":
        blended = blended * compared
        residual, own = record * compared - blended, energy(blended)
        change, gain = float(np.einsum("i,i->", residual, blended, dtype=float)) / (own or 1), 1.0
        if change**2 * own > _MISSCALED * energy(residual):
            gain = float(np.copysign(np.clip(abs(1 + change), 1 / _LARGEST_GAIN, _LARGEST_GAIN), 1 + change))
            residual -= (gain - 1) * blended
        return cls(
            residual, gain, *(ambient_power(one * sounding, sounding, hop) for one in (record, residual))
        )


def judge_receivers(
    records: Array,
    blending: Blending,
    shots: Array,
    live: Array | None,
    scored: Array | None,
    period: float,
    joint: bool,
) -> Judged | None:
    """None without data. The arguments are those of `estimate_snr` for one axis of receivers.

    Several small gathers go through together, as each would otherwise cost more in calls than in samples.

    Args:
        period: The dominant one, in samples.
    """
    n = blending.n_samples
    known = np.outer(records.any(axis=1), np.isfinite(blending.times)).ravel()
    reached = blending.weights() > 0
    compared = reached & (np.ones_like(records, bool) if live is None else live)
    lacking = None if scored is None else known[:, None] & ~scored.reshape(-1, n)
    if lacking is not None and lacking.any():
        known, shots = known & ~lacking.all(axis=1), shots * scored
        compared &= blending.forward(lacking.reshape(shots.shape)) == 0
    else:
        lacking = None
    if not known.any():
        return None
    tiles, blended = Tiles(blending, frame_length(blending, period), known), blending.forward(shots)
    sounding = reached & (records != 0)  # a mute is no measurement
    misfit, recorded = energy((records - blended) * compared), energy(records * compared)
    # A bias is no signal, whether the method left it out or shared it among the shots.
    records, bias = without_bias(records, live, blending)
    if bias is not None:
        blended, bias = without_bias(blended, compared, blending)
    fits = [_Fit.of(*one, tiles.hop) for one in zip(records, blended, sounding, compared, strict=True)]
    gain, ambient, left_out = (
        tiles.by_cell([getattr(fit, name) for fit in fits]) for name in ("gain", "ambient", "left_out")
    )
    residuals = np.array([fit.residual for fit in fits])
    traces = shots.reshape(-1, n) if known.all() else shots.reshape(-1, n) * known[:, None]

    def combed(values: Array) -> Array:
        return blending.adjoint(values).reshape(-1, n)

    unrecorded = None
    if live is not None:
        unrecorded = np.minimum(tiles.energy(combed(~live)) * tiles.combing / tiles.lengths, 1)
    scaled = traces if (gain == 1).all() else gain * traces
    biases = np.zeros((len(traces), tiles.n_frames), np.float32)
    if bias is not None:  # a shot's share of it shows in the mean of a frame
        sums = np.add.reduceat(scaled, np.arange(0, n, tiles.hop), axis=1)
        biases = np.minimum(sums**2 / tiles.lengths, tiles.energy(gain * combed(bias)) * tiles.combing)
    signal, errors, ambient = evidence.weigh(
        tiles,
        scaled,
        tiles.energy(combed(records - residuals)) * tiles.combing,
        evidence.Background(tiles.hop * ambient, tiles.hop * left_out, biases, unrecorded),
        _optimism(tiles, blending, period) * (_JOINT if joint else 1),
    )
    unfitted = np.zeros_like(signal)
    if energy(residuals) > _NEGLIGIBLE * errors["lost"][:, tiles.n_frames // 2 :].sum():
        unfitted = evidence.unexplained(tiles, combed(residuals)) * tiles.combing
    if (gain != 1).any() and energy(traces - combed(records)) < _SAME * energy(traces):
        signal, errors = _not_deblended(tiles, traces, signal, energy(records))
    else:
        errors = {cause: error / gain**2 for cause, error in errors.items()}
        errors["misfit"] = unfitted + (1 / gain - 1) ** 2 * signal
        signal = signal + unfitted

    held: Array = known[:, None] * np.float32(1)
    if lacking is not None:
        held = held * (1 - tiles.energy(lacking.astype(np.float32)) / tiles.lengths)
    misscaled = sum(
        (1 - fit.gain) ** 2 * energy(one) for fit, one in zip(fits, blended, strict=True) if fit.gain != 1
    )
    return Judged(
        signal * held,
        ambient / tiles.hop * tiles.lengths * np.sqrt(tiles.combing) * held,
        {cause: error * held for cause, error in errors.items()},
        residual=misfit,
        recorded=recorded,
        unexplained=float(np.sum(unfitted * held)) + misscaled,
    )


def ambient_power(record: Array, live: Array, hop: int) -> float:
    """The power of the steady noise: that of the quietest cluster of frames of `hop` samples.

    Such frames lie ahead of the first arrivals of a line, in pauses, and wherever all shots have died away.
    If there are none, this is the weakest signal, and so an upper bound. `record` is zero unless `live`.
    """
    frames, counted = (values[: len(values) // hop * hop].reshape(-1, hop) for values in (record, live))
    counts = np.count_nonzero(counted, axis=1)
    full = counts >= _FILLED * hop
    power = np.sort(np.einsum("ij,ij->i", frames, frames)[full] / counts[full])
    level = power[0] if len(power) else 0.0
    # The quietest frame is so by chance. Climb to the middle of those that are like it.
    while len(power) and (middle := power[np.searchsorted(power, _SPREAD * level) // 2]) > level:
        level = middle
    return float(level)


def frame_length(blending: Blending, period: float) -> int:
    """In samples. Longer frames cost less, and on a grid judge as well."""
    periods = 3 * len(blending.grid_shape)
    return int(2 ** np.round(np.log2(max(min(periods * period, 64, blending.n_samples / 16), 8))))


def _optimism(tiles: Tiles, blending: Blending, period: float) -> float:
    """How much more a real method errs than a filter that knew the output's spectra."""
    position, n_axes = blending.firings.position, len(blending.grid_shape)
    fold = np.mean(np.searchsorted(position, position + blending.n_samples) - np.arange(len(position))) - 0.5
    return float(_OPTIMISM[n_axes - 1] * max(fold / (2 * n_axes), 1) * tiles.regularity(period) ** 1.5)


def _not_deblended(
    tiles: Tiles, traces: Array, signal: Array, recorded: float
) -> tuple[Array, dict[str, Array]]:
    """Signal and errors of pseudo-deblended `traces`: all of the signal, which has the record's energy."""
    signal = signal * (recorded / (np.sum(signal / np.sqrt(tiles.combing), dtype=float) or 1))
    output = tiles.energy(traces)
    share = 1 - np.minimum(tiles.mean(signal), tiles.mean(output)) / (tiles.mean(output) + 1e-30)
    return signal, {"crosstalk": output * tiles.spread(share), "ambient": np.zeros_like(output)}
