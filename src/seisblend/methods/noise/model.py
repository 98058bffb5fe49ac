"""The noise term: it takes what stands out of the residual, before the shots share the rest."""

import math
from dataclasses import replace

import numpy as np

from seisblend.arrays import Array, Shape, peak
from seisblend.methods.base import Problem
from seisblend.methods.noise.bursts import Bursts
from seisblend.methods.noise.repeats import Repeats, find_repeats
from seisblend.operators.blending import Blending

_HEADROOM = 100.0  # of the first threshold, over the Fourier coefficients of the highest spike
_STEPS = 2.5  # iterations for each e-fold of the thresholds that come before the usual ones
_EVERY = 2  # iterations from one look at the whole record to the next
# Searches for repeats: at each iteration, before the shots take up what is missed; and in all.
_EAGER, _SEARCHES = 14, 18
_ROUNDING = 1e-7  # of float32
_BANDS = 3  # that a burst must fill to start a family, as narrower ones are alike by chance


class Noise:
    """The noise of each receiver of a problem; none at all unless it is `fitted`.

    Attributes:
        problem: The given one, less the noise that shows before any shot is fitted. That is only a first
            estimate: `take_out` puts it back.
        scale: By which that was divided to peak at 1, and its shots must be multiplied.
    """

    def __init__(self, given: Problem, *, fitted: bool = True) -> None:
        self.problem, self.scale, self._first = given, 1.0, np.zeros(1, np.float32)
        self._receivers: dict[Shape, _Receiver] = {}
        if not fitted:
            return
        live = np.broadcast_to(given.weights > 0, given.record.shape)
        record = np.multiply(given.record, live, dtype=np.float32)
        self._receivers = {
            at: _Receiver(given.blending, record[at], live[at])
            for at in np.ndindex(record.shape[:-1])
            if record[at].any()
        }
        self._first = np.zeros_like(record)
        for at, receiver in self._receivers.items():
            self._first[at] = receiver.latest
        if peak(record - self._first) < _ROUNDING:  # nothing but noise, and no problem may be empty
            self._first[...] = 0
        record -= self._first
        self.scale = peak(record)
        self.problem = replace(given, record=record).divided(self.scale)

    def warm_up(self, first: float, window: Shape) -> list[float]:
        """Error levels to come before `first`, which keep a spike under a loud arrival out of the shots."""
        top = _HEADROOM * min(peak(self._first) / self.scale, 1) / math.sqrt(math.prod(window))
        top = max(top, first)
        return np.geomspace(top, first, round(_STEPS * math.log(top / first)), endpoint=False).tolist()

    def take_out(self, residual: Array, *, anew: bool) -> None:
        """Take the noise out of a `residual` of `problem`: as last estimated, or `anew` from that."""
        for at, receiver in self._receivers.items():
            own = residual[at]
            own *= self.scale
            own += self._first[at]
            if anew:
                receiver.update(own)
            own -= receiver.latest
            own /= self.scale

    def keep_out(self, carried: Array, step: Array) -> None:
        """Zero `carried` where there is noise, in the `step` too: what was missed would pile up there."""
        for at, receiver in self._receivers.items():
            piled = carried[at] * (receiver.latest != 0)
            carried[at] -= piled
            step[at] -= piled


class _Receiver:
    """One record's noise: events of one waveform, and bursts in what these leave."""

    def __init__(self, blending: Blending, record: Array, live: Array) -> None:
        self._bursts, self._live, self._n_samples = Bursts(blending, record, live), live, blending.n_samples
        self._repeats: Repeats | None = None
        self._repeated: Array | float = 0.0
        self._updates = self._searches = 0
        self.latest = self._bursts.share_of(record) * live
        self._seek_repeats()

    def update(self, residual: Array) -> None:
        thorough = self._updates % _EVERY == 0 or (self._repeats is not None and self._searches < _EAGER)
        self._updates += 1
        if thorough and self._repeats is not None:
            self._fit(self._repeats, residual)
        rest = residual - self._repeated
        if thorough:
            self._bursts.judge(rest)
        self.latest = self._bursts.share_of(rest)
        self.latest += self._repeated
        self.latest *= self._live
        if thorough and self._repeats is None:
            self._seek_repeats()

    def _seek_repeats(self) -> None:
        hop = self._bursts.frames.hop
        longest = max(self._n_samples // 2, 4 * hop)
        self._repeats = find_repeats(self.latest, self._bursts.stretches(_BANDS), 2 * hop, longest)
        self._searches = 0

    def _fit(self, repeats: Repeats, residual: Array) -> None:
        weights = self._bursts.weights() * self._live
        if self._searches < _SEARCHES:
            self._repeats = repeats.followed(residual, weights, self._bursts.levels)
            self._searches += 1
        else:
            self._repeats = repeats.refined(residual, weights)
        self._repeated = 0.0 if self._repeats is None else self._repeats.series(len(residual)) * self._live
