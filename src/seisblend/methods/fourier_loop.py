"""The shared loop as the default method runs it: shifting windows, and a residual shared by loudness."""

from dataclasses import replace
from functools import partial

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.filters.fourier import FourierFilter, padded_shape
from seisblend.filters.offgrid import OffGrid
from seisblend.filters.shrinkage import Shrinker
from seisblend.methods import pacing
from seisblend.methods.analysis.setting import study
from seisblend.methods.base import Problem
from seisblend.methods.noise.model import Noise
from seisblend.solvers.gradient import Iterate, Solution

_ERROR = 0.2  # the power that a filtered sample may have wrong, relative to the squared threshold
# Thresholds, relative to the typical crosstalk.
_VARY_BELOW = 2.0  # above it, the estimate is too rough to measure a shot against
_STALL_BELOW = 0.3  # above it the weak arrivals have not begun to come out, so a plateau is not the end
_COHERENT_BELOW = 0.09  # a gather that gets this far loses by small windows, and gains little by a polish
_WITH_ALL_DATA = 3  # iterations at the end of a search
_FURTHER = 0.75  # the most iterations that a search may add, relative to those planned
_CALM = 0.6  # the share of the momentum in a polish, where more would only stir what is incoherent


class ShrinkingLoop:
    """Takes one problem through lists of thresholds.

    Attributes:
        crosstalk: Its levels in the first estimate, in the unit of the thresholds.
    """

    def __init__(
        self,
        problem: Problem,
        windows: list[Shape],
        momentum: float,
        *,
        varied: bool,
        noise: Noise | None = None,
    ) -> None:
        shape = padded_shape(problem.gather_shape, windows)
        self._given, self._windows, self._momentum = problem, windows, momentum
        self._setting, self._shots = study(problem, shape, windows[0])
        self._problem = self._setting.problem
        self._inside = tuple(slice(n) for n in (*problem.record.shape[:-1], *problem.blending.times.shape))
        shrinker, caution = Shrinker(shape), pacing.choose_caution(problem.blending)
        self._filters = [
            FourierFilter(shrinker, shape, self._setting.known[source], steering, caution)
            for source, steering in zip(self._problem.sources, self._setting.steerings, strict=True)
        ]
        self._concentration = pacing.concentration(self._problem.record, windows[0][-1])
        self._crowding = pacing.crowding(problem.blending)
        envelope, scale = self._setting.envelope, self._concentration / self._setting.loudness
        found = pacing.crosstalk((envelope.doubt * scale)[self._inside])
        self.crosstalk = found or pacing.Crosstalk(1e-6, 1e-6)
        self._vary_below = _VARY_BELOW * self.crosstalk.typical * varied
        self._random = np.random.default_rng(0)
        self._misfit: list[float] = []
        self._stopped, self._noise = False, noise

    def largest_coefficient(self, least: float) -> float:
        """Of the present estimate; zero if that is below `least`, which spares most of the work."""
        gathers = zip(self._filters, self._problem.sources, strict=True)
        return max(f.largest_coefficient(self._shots[at], self._windows[0], least) for f, at in gathers)

    def descend(self, thresholds: Array, *, search: bool, thorough: bool) -> float | None:
        """Go down `thresholds`. With `search`, go on while the threshold itself is much of the error.

        Returns the threshold at which a search found that lower ones no longer help, if there was one.
        Only a `thorough` search looks for that in a coherent gather.
        """
        holdout = pacing.Holdout(self._problem.record, self._problem.weights) if search else None
        lowest = 0 if thorough else _COHERENT_BELOW
        self._shots, stalled_at = self._run(
            self._shots, thresholds, self._windows[:1], self._momentum, holdout=holdout, lowest=lowest
        )
        return stalled_at

    def polish(self, level: float, factors: Array, times: int) -> None:
        """Take the mean of some calm runs through `level` times `factors`, each from the present estimate."""
        start, runs, thresholds = self._shots, 0, level * factors
        windows = self._windows[: 1 if level < _COHERENT_BELOW * self.crosstalk.typical else None]
        while runs < times and not self._stopped:
            runs += 1
            own, later = start.copy() if runs < times else start, (times - runs) * len(thresholds)
            shots, _ = self._run(own, thresholds, windows, _CALM * self._momentum, later=later)
            self._shots = shots if runs == 1 else self._shots + (shots - self._shots) / runs

    def finish(self) -> Solution:
        """The shots, after a plain step that hands out what the record still holds."""
        del self._filters, self._setting.off_grids[:]  # their buffers are much of the memory
        given, shots = self._given, np.ascontiguousarray(self._shots[self._inside])
        residual = given.blending.forward(shots)
        np.subtract(given.record, residual, out=residual, casting="same_kind")
        if self._noise is not None:
            self._noise.claim(residual, anew=False)
        residual *= given.weights
        given.blending.add_adjoint(residual, shots)
        # Neighbours stand in for what is marked as not live, but never for a recorded silence.
        shots[~given.record.any(axis=-1) & given.weights.any(axis=-1)] = 0
        return Solution(shots, np.array(self._misfit))

    def _run(
        self,
        start: Array,
        thresholds: Array,
        windows: list[Shape],
        momentum: float,
        *,
        holdout: pacing.Holdout | None = None,
        lowest: float = 0,
        later: int = 0,
    ) -> tuple[Array, float | None]:
        """The shots after these thresholds, and the one at which a `holdout` ended the run early, if it did.

        The holdout may also add thresholds. It cannot end the run below `lowest`, relative to the typical
        crosstalk. `start` is overwritten, and `later` iterations will follow.
        """
        levels, before, envelope = thresholds.tolist(), len(self._misfit), self._setting.envelope
        most = len(levels) + (0 if holdout is None else round(_FURTHER * len(levels)))
        sizes = [windows[k % len(windows)] for k in range(most)]
        shifts = self._random.integers(sizes).tolist()

        def shrink(filter: FourierFilter, off_grid: OffGrid | None, gather: Array, progress: float) -> Array:
            k = len(self._misfit) - before
            how = sizes[k], levels[k], shifts[k], levels[k] < self._vary_below
            if off_grid is None:
                return filter(gather, *how)
            return off_grid.from_centres(filter(off_grid.to_centres(gather), *how))

        def share(residual: Array, shots: Array) -> None:
            done = len(self._misfit) - before
            threshold = levels[max(done - 1, 0)]
            if self._noise is not None:
                self._noise.claim(residual, anew=done > 0)
            if holdout is not None and done <= len(levels) - _WITH_ALL_DATA:
                holdout.withhold(residual, threshold if done else None)
                ending = done == len(levels) - _WITH_ALL_DATA and len(levels) < most
                if ending and holdout.near(threshold**2 / self._concentration, self._crowding):
                    levels.append(levels[-1] ** 2 / levels[-2])
            ceiling = _ERROR * threshold**2 / self._concentration * self._setting.loudness
            self._problem.blending.add_shares(residual, envelope.claims(ceiling), envelope.block, shots)

        def watch(state: Iterate) -> bool:
            self._misfit.append(state.misfit)
            if self._given.callback is not None:
                seen = replace(state, iteration=len(self._misfit), iterations=before + len(levels) + later)
                self._stopped = bool(self._given.callback(seen.mapped(lambda shots: shots[self._inside])))
            heeded = lowest < levels[state.iteration - 1] / self.crosstalk.typical < _STALL_BELOW
            stalled = heeded and holdout is not None and holdout.stalled()
            return self._stopped or stalled or state.iteration == len(levels)

        filters = [partial(shrink, *own) for own in zip(self._filters, self._setting.off_grids, strict=True)]
        options = {"initial": start, "overwrite_initial": True, "momentum": momentum}
        shots, misfit = self._problem.iterate(filters, most, distribute=share, callback=watch, **options)
        return shots, None if self._stopped or len(misfit) == len(levels) else levels[len(misfit) - 1]
