"""Bands of a record's frames that are louder than the shots can be: swell, spikes and other bursts."""

import math

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.filters.smoothing import blurred
from seisblend.methods.noise.frames import Frames
from seisblend.methods.noise.levels import LOW_BANDS, Levels
from seisblend.methods.spectrum import dominant_period
from seisblend.operators.blending import Blending

_BRIEF, _LASTING = 10.0, 4.0  # the power over the shots' level from which one frame, or a run, is noise
_RUN = 4.0  # frames
# Of the level in the record: so much of a shot may be left unfitted, and is no noise. Swell raises the
# levels of the lowest bands, so it would hide behind as much.
_UNFIT, _UNFIT_LOW = 0.03, 1e-3
_WARY, _KEEN = 3.0, 1.2  # times the levels in the record: for taking noise out, and for only noticing it
_ROUNDS = 3
_CLEAR = 0.9  # the noise's share of a band that is clearly a burst
_FEWEST = 3  # bursts that are worth a mention


class Bursts:
    """The noise's share of each band and frame: first of the record, then of each residual that is judged.

    Attributes:
        levels: Of the shots.
    """

    def __init__(self, blending: Blending, record: Array, live: Array, wariness: float = _WARY) -> None:
        self.frames = Frames(len(record), _hop(record, blending.n_samples))
        self.levels = Levels(blending, self.frames, live)
        powers = self.frames.powers(self.frames.spectra(record))
        calm = powers
        self._allowance: Array | float = 1.0
        self._least: Array = np.zeros(1, np.float32)
        for _ in range(_ROUNDS):  # bursts raise the levels that they are judged by
            expected = self.levels.expected(calm)
            self._share_out(powers, _WARY * expected)
            calm = powers * self._calming
            if not len(self.stretches()):
                break
        self._allowance, self._least = self.levels.allowance(calm), _UNFIT * expected
        self._least[:LOW_BANDS] = _UNFIT_LOW * expected[:LOW_BANDS]
        self._share_out(powers, wariness * expected)

    def judge(self, residual: Array) -> None:
        """Find the shares anew."""
        powers = self.frames.powers(self.frames.spectra(residual))
        self._share_out(powers, self.levels.expected(powers * self._calming))

    def share_of(self, residual: Array) -> Array:
        """The noise in `residual`."""
        return self.frames.series(self.frames.spectra(residual, self._noisy), self._shares, self._noisy)

    def weights(self) -> Array:
        """For each sample, one over the power that the shots leave in the residual."""
        return self.frames.at_samples(1 / (self._expected + np.float32(0.1 * np.median(self._expected))))

    def stretches(self, bands: int = 1) -> Array:
        """Rows of the first and last sample of each burst that is clearly noise in so many bands at once."""
        clear = np.count_nonzero(self._shares > _CLEAR, axis=0)
        frames, widths = self._noisy[clear > 0], clear[clear > 0]
        runs = (
            np.split(np.arange(len(frames)), np.flatnonzero(np.diff(frames) > 3) + 1) if len(frames) else []
        )
        ends = [(frames[run[0]] - 1, frames[run[-1]] + 1) for run in runs if widths[run].max() >= bands]
        return self.frames.hop * np.array(ends)

    def _share_out(self, powers: Array, expected: Array) -> None:
        """The louder a burst, the less of it the shots get."""
        excess = np.minimum(powers / ((expected + self._least) * self._allowance), 1e15)
        lasting = np.exp(blurred(np.log(np.maximum(excess, 0.3)), (0, _RUN)))
        ratio = np.where(lasting > _LASTING, np.maximum(lasting, excess) / _LASTING, excess / _BRIEF)
        self._noisy = np.flatnonzero((ratio > 1).any(axis=0))
        self._shares = 1 - 1 / np.maximum(ratio[:, self._noisy], 1) ** 2
        self._calming = np.where(ratio > 1, 2 / np.maximum(excess, 2), 1)  # keeps it out of the next levels
        self._expected = expected.sum(axis=0)


def bursts_per_shot(record: Array, blending: Blending, live: Array | None) -> float:
    """How often a burst stands far out of a record; of the middle receiver's, if there are several."""
    middle = tuple(n // 2 for n in record.shape[:-1])
    heard = (blending.weights() > 0) & np.broadcast_to(True if live is None else live, record.shape)[middle]
    samples = record[middle] * heard
    if not samples.any():
        return 0.0
    found = len(Bursts(blending, (samples / peak(samples)).astype(np.float32), heard, _KEEN).stretches())
    return found / len(blending.firings.shot) if found >= _FEWEST else 0.0


def _hop(record: Array, n_samples: int) -> int:
    """About five periods of the shots, which spikes must not shorten."""
    sizes = np.abs(record[record != 0])
    limit = np.quantile(sizes[:: len(sizes) // 50_000 + 1], 0.995)
    period = dominant_period(np.clip(record, -limit, limit) / limit)
    return 2 ** round(math.log2(min(max(5 * period, 16), max(n_samples / 8, 16), 128)))
