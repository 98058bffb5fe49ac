"""How loud the shots can make each frame of a record, going by the shots around them."""

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter

from seisblend.arrays import Array
from seisblend.filters.smoothing import blurred, local_mean
from seisblend.methods.noise.frames import Frames
from seisblend.operators.blending import Blending

SILENCE = np.float32(1e-30)
_NEAR, _FAR = 1.5, 5.0  # cells on a grid; a line has fewer neighbours, and takes twice as many
LOW_BANDS, _LOW = 2, 3.0  # so many bands reach so many times as far along a line
_MOST = 9.0  # e-folds that a shot is allowed above its level
_GENTLE = 0.5  # e-folds by which a shot's level may exceed that farther off, before it is allowed more
_STEEPNESS = 5.0  # e-folds allowed for each further one
_FADE = 1.0  # and taken off again for each e-fold by which the shot has died down


class Levels:
    """A shot is about as loud as its neighbours are at the same time after firing. Noise is not.

    Levels are geometric means, which a few noisy neighbours hardly raise.
    """

    def __init__(self, blending: Blending, frames: Frames, live: Array) -> None:
        shot, position, _ = blending.firings
        length = blending.n_samples + (0 if blending.signatures is None else blending.signatures.shape[-1])
        own = np.round(position / frames.hop).astype(np.int64) + np.arange(length // frames.hop + 1)[:, None]
        self._count, self._hop = frames.count, frames.hop
        heard = (own >= 0) & (own < frames.count) & (frames.mean(live) > 0.5).take(own, mode="clip")
        self._frame = np.full((blending.times.size, len(own)), frames.count)  # one past the last: none
        self._frame[shot] = np.where(heard, own, frames.count).T
        self._frame = self._frame.reshape(*blending.times.shape, -1)
        self._heard = (self._frame < frames.count).astype(np.float32)
        n_axes = len(blending.grid_shape)
        self._across = np.array([0] * blending.source_axis + [2 / n_axes] * n_axes + [0])
        # Along a line one swell burst covers several neighbours, so the lowest bands look farther.
        self._low = _NEAR * (_LOW if n_axes == 1 else 1)
        self._scales = {
            reach: self._heard / (blurred(self._heard, list(reach * self._across)) + SILENCE)
            for reach in (_NEAR, self._low)
        }

    def allowance(self, powers: Array) -> Array:
        """For each frame, how many times louder than `expected` a shot may be, given the record's `powers`.

        Where the level rises steeply towards the receiver, the nearest shot towers over all the others.
        Medians keep noise from making room for itself: over the bands for swell, over the shots for spikes.
        """
        logarithms = np.log(powers + SILENCE)
        level = np.median(logarithms - logarithms.mean(axis=1, keepdims=True), axis=0)
        levels = np.append(level, np.float32(0))[self._frame]
        levels = np.where(self._heard, levels, local_mean(levels, self._heard, list(_NEAR * self._across)))
        levels = median_filter(levels, [1 + 2 * round(reach) for reach in self._across], mode="mirror")
        top, heard = (array.max(axis=-1, keepdims=True) for array in (levels, self._heard))
        prominence = top - local_mean(top, heard, list(_FAR * self._across))
        allowed = np.clip(_STEEPNESS * (prominence - _GENTLE) - _FADE * (top - levels), 0, _MOST)
        return np.maximum(self._greatest(np.exp(allowed)), 1)

    def expected(self, powers: Array) -> Array:
        """For each band and frame of `powers`, the level of the loudest shot that reaches it."""
        reaches = [self._low] * LOW_BANDS + [_NEAR] * len(powers)
        own = np.stack([self._level(*pair) for pair in zip(powers, reaches, strict=False)])
        widened = own + SILENCE
        # An arrival may come a frame sooner or later than next door.
        np.maximum(widened[:, 1:], own[:, :-1], out=widened[:, 1:])
        np.maximum(widened[:, :-1], own[:, 1:], out=widened[:, :-1])
        return np.where(own > 0, widened, np.maximum(powers, widened))  # no shot, nothing to compare with

    def of_peaks(self, values: Array, samples: Array) -> Array:
        """How high `values`, one for each sample of the record, peak in the shots around these `samples`."""
        highest = maximum_filter1d(np.maximum.reduceat(values, np.arange(0, len(values), self._hop)), 3)
        level = self._level(np.pad(highest, (0, self._count - len(highest)), "edge"), _NEAR)
        return level[samples // self._hop]

    def _level(self, power: Array, reach: float) -> Array:
        logarithms = np.append(np.log(power + SILENCE), np.float32(0))
        means = blurred(logarithms[self._frame], list(reach * self._across)) * self._scales[reach]
        return self._greatest(np.exp(means))

    def _greatest(self, values: Array) -> Array:
        """For each frame, over the shots that reach it; zero if none does."""
        greatest = np.zeros(self._count + 1, np.float32)
        np.maximum.at(greatest, self._frame.ravel(), values.ravel())
        return greatest[:-1]
