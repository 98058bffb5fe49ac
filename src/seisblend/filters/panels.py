"""What the Stolt and Radon filters share: a gather as a sum of hyperbolas, one panel for each velocity."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisblend.arrays import Array, Shape, count, energy, peak, positive
from seisblend.errors import InputError
from seisblend.operators.linear import Operator
from seisblend.operators.stolt import checked_velocities
from seisblend.parallel import limit_threads, parallel_map
from seisblend.solvers.gradient import Callback, Solution
from seisblend.solvers.reweighted import check_norms, reweighted_least_squares

GATHER_PENALTY = 1.3  # just above what noise alone gives a curve of norm one
_LEAST_SAMPLES = 8
_WEAKEST_FREQUENCY = 0.03  # of the strongest one's amplitude
_SPIKES = 12
_PANELS, _TRIALS = 4, 48
_LEAST_GAIN = 0.005  # of the scan's score; a velocity that adds less has only found noise
_STEEPEST_TRIAL, _GENERAL_DIP = 1.0, 0.25  # cycles a trace at the dominant frequency

TransformMaker = Callable[[Shape, float, tuple[float, ...], tuple[float, ...], float], Operator]
"""(gather shape, dt, spacing, velocities, highest frequency) -> the map from panels to one gather."""


class Wavelet(NamedTuple):
    """What a gather's mean spectrum tells about its events."""

    shaping: Array  # a zero-phase filter on the frequencies of rfft(gather)
    highest: float  # Hz
    dominant: float  # Hz
    period: int  # of the dominant frequency, in samples

    @classmethod
    def of(cls, gathers: Array, dt: float) -> "Wavelet":
        n_samples = gathers.shape[-1]
        frequency = fft.rfftfreq(n_samples, dt)
        power = (np.abs(fft.rfft(gathers.reshape(-1, n_samples))) ** 2).mean(axis=0, dtype=np.float64)
        power[0] = 0  # a constant bias is no event
        power = gaussian_filter1d(power, max(n_samples / 100, 1)) + 1e-30
        amplitude = np.sqrt(power / power.max())
        amplitude[amplitude < _WEAKEST_FREQUENCY] = 0
        dominant = float(np.average(frequency, weights=power))
        # The root of the amplitude: the amplitude itself is sparser still, but converges more slowly.
        shaping = np.sqrt(amplitude).astype(np.float32)
        return cls(shaping, float(frequency[amplitude > 0][-1]), dominant, round(1 / (dominant * dt)))

    def apply(self, gather: Array) -> Array:
        return fft.irfft(fft.rfft(gather) * self.shaping, gather.shape[-1])


class Hyperbolas(Operator):
    """`transform` for each gather in `shape`, shaped by the wavelet, with curves of about norm one.

    Equal norms make one penalty fair to flat and steep events, whatever the gather's size and sampling.
    """

    def __init__(self, transform: Operator, wavelet: Wavelet, shape: Shape) -> None:
        self.transform, self.wavelet = transform, wavelet
        self._batch = shape[: len(shape) - len(transform.data_shape)]
        self.model_shape, self.data_shape = self._batch + transform.model_shape, shape
        power = [_curve_energy(transform, wavelet, panel).mean() for panel in range(transform.model_shape[0])]
        self._gain = (np.array(power, np.float32) ** -0.5).reshape(-1, *[1] * len(transform.data_shape))

    def forward(self, model: Array) -> Array:
        gathers = np.empty(self.data_shape, model.dtype)
        for index in np.ndindex(self._batch):
            gathers[index] = self.wavelet.apply(self.transform.forward(model[index] * self._gain))
        return gathers

    def adjoint(self, data: Array) -> Array:
        models = [
            self.transform.adjoint(self.wavelet.apply(data[index])) for index in np.ndindex(self._batch)
        ]
        model = np.stack(models).reshape(self.model_shape) if self._batch else models[0]
        model *= self._gain
        return model


@dataclass(frozen=True)
class Inversion:
    """The settings of a fit of hyperbolas; `stolt_filter` describes them."""

    velocities: Sequence[float] | None
    p: int
    q: int
    penalty: float
    iterations: int

    def __post_init__(self) -> None:
        if self.velocities is not None:
            checked_velocities(self.velocities)
        check_norms(self.p, self.q)
        positive(self.penalty, "penalty")
        count(self.iterations, "iterations")

    def hyperbolas(
        self, make: TransformMaker, gathers: Array, dt: float, spacing: tuple[float, ...]
    ) -> Hyperbolas:
        """The curves that suit `gathers`, whose axes before those of `spacing` are a batch."""
        wavelet = Wavelet.of(gathers, dt)
        if self.velocities is None:
            velocities = scan_velocities(make, gathers, dt, spacing, wavelet)
        else:
            velocities = checked_velocities(self.velocities)
        transform = make(gathers.shape[-len(spacing) - 1 :], dt, spacing, velocities, wavelet.highest)
        return Hyperbolas(transform, wavelet, gathers.shape)

    def solve(
        self, operator: Operator, data: Array, live: Array, wavelet: Wavelet, callback: Callback | None = None
    ) -> Solution:
        """The panels that explain the live part of `data` through `operator`."""
        return reweighted_least_squares(
            operator,
            data,
            p=self.p,
            q=self.q,
            penalty=self.penalty,
            iterations=self.iterations,
            live=live,
            group=wavelet.period | 1,  # odd, so that it is centred
            callback=callback,
        )

    def denoise(
        self,
        make: TransformMaker,
        gather: Array,
        dt: float,
        spacing: tuple[float, ...],
        live: ArrayLike | None,
    ) -> Array:
        """The part of one gather that hyperbolas explain."""
        check_length(gather.shape)
        dt, mask = positive(dt, "dt"), _live_samples(live, gather)
        scaled = gather * mask
        unit = peak(scaled)
        if unit == 0:
            return np.zeros_like(gather)
        scaled /= unit
        with limit_threads(None):
            curves = self.hyperbolas(make, scaled, dt, spacing)
            return unit * curves.forward(self.solve(curves, scaled, mask, curves.wavelet).estimate)


def check_length(shape: Shape) -> None:
    """Raise `InputError` for traces too short to hold a hyperbola."""
    if shape[-1] < _LEAST_SAMPLES:
        raise InputError(
            f"The gather has shape {shape}, and hyperbolas need {_LEAST_SAMPLES} samples a trace or more. "
            "Put time last."
        )


def scan_velocities(
    make: TransformMaker, gathers: Array, dt: float, spacing: tuple[float, ...], wavelet: Wavelet
) -> tuple[float, ...]:
    """The few velocities (m/s) that between them best focus the events of `gathers`, slowest first.

    A gather of flat events still gets one of moderate dip, for the changes along them.
    """
    shape = gathers.shape[-len(spacing) - 1 :]
    limit = 2 * math.sqrt(energy(gathers) / gathers.size)  # so that a burst of noise cannot pose as a focus
    tamed = wavelet.apply(np.clip(gathers, -limit, limit)).reshape(-1, *shape)
    one_cycle = wavelet.dominant * min(spacing)  # the velocity of a wave one trace long
    trials = one_cycle / _STEEPEST_TRIAL / np.linspace(1, 1 / _TRIALS, _TRIALS) ** 2
    windows = np.arange(0, shape[-1], 2 * wavelet.period)

    def focus(velocity: float) -> Array:
        """The most energy that one curve gathers, in each time window."""
        transform = make(shape, dt, spacing, (velocity,), wavelet.highest)
        peaks = sum(
            np.square(transform.adjoint(gather)).reshape(-1, shape[-1]).max(axis=0) for gather in tamed
        )
        return np.maximum.reduceat(peaks / _curve_energy(transform, wavelet, 0), windows)

    scores = np.array(parallel_map(focus, trials))
    # Squared, so that windows of noise alone have little say.
    best = trials[_best_cover(scores**2)]
    general = one_cycle / _GENERAL_DIP
    return tuple(best.tolist() if best[0] <= 1.5 * general else [general, *best[: _PANELS - 1].tolist()])


def _best_cover(scores: Array) -> list[int]:
    """The rows whose column-wise maximum adds up to the most: a greedy choice, swaps, then pruning."""
    chosen: list[int] = []
    for _ in range(4 * _PANELS):
        chosen = chosen[1 - _PANELS :]
        covered = scores[chosen].max(axis=0, initial=0)
        chosen.append(int(np.maximum(scores, covered).sum(axis=1).argmax()))
    total = scores[chosen].max(axis=0).sum()
    for row in chosen.copy():
        others = chosen.copy()
        others.remove(row)
        if others and scores[others].max(axis=0).sum() >= (1 - _LEAST_GAIN) * total:
            chosen = others
    return sorted(chosen)


def _curve_energy(transform: Operator, wavelet: Wavelet, panel: int) -> Array:
    """The squared norm of the middle apex's curve at each time, read off AᴴA of a few spikes."""
    n_samples = transform.data_shape[-1]
    middle = np.minimum(transform.model_shape[1:-1], transform.data_shape[:-1]) // 2
    stride = min(max(n_samples // _SPIKES, 4 * wavelet.period), n_samples)
    times = np.arange(stride // 2, n_samples, stride)
    spikes = np.zeros(transform.model_shape, np.float32)
    spikes[panel, *middle, times] = 1
    power = transform.adjoint(wavelet.apply(wavelet.apply(transform.forward(spikes))))[panel, *middle, times]
    return np.interp(np.arange(n_samples), times, np.maximum(power, max(power.max() / 100, 1e-12)))


def _live_samples(live: ArrayLike | None, gather: Array) -> Array:
    if live is None:
        return np.asarray(gather.any(axis=-1, keepdims=True))
    if np.shape(live) not in (gather.shape, gather.shape[:-1]):
        raise InputError(
            f"live has shape {np.shape(live)}. Give a flag for each trace, {gather.shape[:-1]}, "
            f"or for each sample, {gather.shape}."
        )
    return np.asarray(live, dtype=bool).reshape(*gather.shape[:-1], -1)
