"""The filter of the default's loop: our garrote, or a user's denoiser in its place."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.filters.offgrid import OffGrid
from seisblend.filters.shrinkage import Shrinker
from seisblend.filters.steering import Steering
from seisblend.kernels.variation import refit_variation
from seisblend.methods.base import Part, Problem
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.geometry import Geometry
from seisblend.methods.spectrum import concentration, dominant_period
from seisblend.methods.weights import Weights
from seisblend.solvers.gradient import checked_output

Denoiser = Callable[[Array, float], Array]
"""`denoiser(gather, level)` returns the gather less an error whose RMS is about `level`."""


def choose_windows(problem: Problem, joint_window: Sequence[int] | None) -> list[Shape]:
    """The window, as traces along each spatial axis and then samples; and others that take turns with it.

    They do so under the typical crosstalk, and only on a line, where few windows overlap.
    """
    *traces, n_samples = problem.gather_shape
    sizes: Sequence[int] = tuning.WINDOWS[problem.record.ndim - 1, len(problem.blending.grid_shape)]
    if joint_window is not None and problem.record.ndim > 1:
        sizes = joint_window
    sizes = [min(size, max(2, 2 ** math.ceil(math.log2(n)))) for size, n in zip(sizes, traces, strict=True)]
    wanted = max(tuning.PERIODS[min(len(traces), 2)] * dominant_period(problem.record), tuning.SHORTEST)
    length = _compiled(min(wanted, n_samples / 4))
    others = tuning.OTHER_SHAPES if len(traces) == 1 else []
    return [(*sizes, length), *((max(int(a * sizes[0]), 2), _compiled(b * length)) for a, b in others)]


def _compiled(length: float) -> int:
    """The nearest length of a window that runs compiled."""
    return int(2 ** round(math.log2(min(max(length, 16), 128))))


@dataclass(eq=False)
class Garrote:
    """Shrinks one source's gather, and learns each shot's own gain and delay as it goes.

    Attributes:
        steering: Balances the gather, and flattens its events, within each window.
        known: Which traces were fired and heard; flat.
        per_level: The threshold at an error level of 1. Crosstalk has the signal's narrow spectrum, so its
            Fourier coefficients are larger than its samples.
        typical: The typical crosstalk, as a level.
        fold: Shots that fire together can trade gain and delay, so these must pass more in a crowd.
    """

    shrinker: Shrinker
    windows: list[Shape]
    steering: Steering
    off_grid: OffGrid | None
    known: Array
    per_level: float
    typical: float
    fold: float
    passes: int = field(default=0, init=False)

    def __call__(self, gather: Array, level: float, out: Array) -> None:
        threshold, late = self.per_level * level, level < self.typical
        window = self.windows[late * self.passes % len(self.windows)]
        if self.off_grid is not None:
            self.off_grid.to_centres(gather)
        shift = _shift(self.passes, [size / 2 for size in self.windows[0]])
        self.shrinker(gather, window, threshold, shift, out, self.steering)
        if level < tuning.VARY_BELOW * self.typical:
            self._learn_shots(gather, out, threshold)
        if self.off_grid is not None:
            self.off_grid.from_centres(out)
        self.passes += 1

    def top_level(self, gather: Array) -> float:
        """The level above which nothing of `gather` would be kept."""
        gather, centred = np.ascontiguousarray(gather), (0,) * gather.ndim
        largest = self.shrinker(gather, self.windows[0], 0.0, centred, np.empty_like(gather), self.steering)
        return largest / self.per_level

    def _learn_shots(self, gather: Array, filtered: Array, threshold: float) -> None:
        assert self.steering.variation is not None
        n = len(self.known)
        traces = gather.reshape(n, -1), filtered.reshape(n, -1)
        limits = tuning.SIGNIFICANT * self.fold * threshold, tuning.LOUD * threshold**2
        refit_variation(*traces, self.steering.variation, self.known, *limits)


def garrotes(
    problem: Problem, windows: list[Shape], geometry: Geometry, weights: Weights, shots: Array, fold: float
) -> list[Garrote]:
    """One for each source, given a first estimate of the `shots`."""
    window, shape, found = windows[0], problem.gather_shape, []
    shrinker, per_level = Shrinker(shape), math.sqrt(concentration(problem.record, window[-1]))
    for source, (part, scatter) in enumerate(zip(problem.sources, geometry.scatter, strict=True)):
        known = problem.known[part].ravel()
        steering = replace(
            geometry.steering(problem, source, shots, window[-1]),
            gain=partial(_balancing_gain, weights, part) if weights.exponent else None,
            variation=np.zeros((len(known), 2), np.float32),
        )
        off_grid, typical = None if scatter is None else OffGrid(scatter, shape), weights.crosstalk.typical
        found.append(Garrote(shrinker, windows, steering, off_grid, known, per_level, typical, fold))
    return found


def _balancing_gain(weights: Weights, part: Part, times: Array) -> Array:
    return 1 / weights.scale(times, part).reshape(-1, len(times))


class Denoising:
    """Hands one source's balanced gather to a user's denoiser.

    The `free` traces that follow each spatial axis are moved to its head, more or fewer each time. So the
    gather has room at both edges, and a denoiser's fixed windows fall on ever new places, as ours do.
    """

    def __init__(self, denoiser: Denoiser, weights: Weights, part: Part, free: Shape, n_samples: int) -> None:
        self._denoiser, self._free, self._passes = denoiser, free, 0
        self._scale = weights.scale(np.arange(n_samples), part) if weights.exponent else np.float32(1)

    def __call__(self, gather: Array, level: float, out: Array) -> None:
        axes, shift = tuple(range(len(self._free))), np.array(_shift(self._passes, self._free))
        given = np.roll(gather / self._scale, shift, axes)
        denoised = checked_output(self._denoiser(given, level), given)
        np.multiply(np.roll(denoised, -shift, axes), self._scale, out=out)
        self._passes += 1


def _shift(passes: int, most: Sequence[float]) -> Shape:
    """By irrational steps, which soon visit every place."""
    return tuple(
        int((0.5 + passes * math.sqrt(n) / 2) % 1 * m) for n, m in zip((5, 8, 12, 13), most, strict=False)
    )


class EachSource:
    """Filters all shots, a source at a time. It keeps the array that it is given, to fill it next time."""

    def __init__(self, problem: Problem, filters: Sequence[Garrote | Denoising]) -> None:
        self._parts, self._filters = problem.sources, filters
        self._spare = np.empty((*problem.record.shape[:-1], *problem.blending.model_shape), np.float32)

    def __call__(self, shots: Array, level: float) -> Array:
        filtered, self._spare = self._spare, shots
        for part, filter in zip(self._parts, self._filters, strict=True):
            out = np.ascontiguousarray(filtered[part])
            filter(np.ascontiguousarray(shots[part]), level, out)
            if not np.may_share_memory(out, filtered):
                filtered[part] = out
        return filtered
