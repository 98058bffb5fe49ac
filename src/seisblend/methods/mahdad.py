"""Iterative estimation and subtraction of blending noise (Mahdad et al. 2011; in 3D, Reinicke 2015)."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

from seisblend.arrays import Array, Shape, count, energy, peak, positive
from seisblend.errors import InputError, warn
from seisblend.filters.cone import Cone, band_bins, check_cone, hard_threshold
from seisblend.methods.base import Problem
from seisblend.methods.sharing import Sharing, WeightedMethod
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Callback, Iterate, Solution

_GRID_AXES = {"3d": (-3, -2), "inline": (-3,), "crossline": (-2,)}
_NARROWEST, _WIDEST, _OPEN_AT = 0.77, 1.43, 0.006  # of the fitted wavenumbers; of the largest sample
_BALANCING = 0.35


@dataclass(frozen=True)
class Mahdad(WeightedMethod):
    """Keep the strong samples inside a velocity cone, and subtract the blending noise that they predict.

    Attributes:
        velocity: The slowest apparent velocity in m/s; needs `spacing`. Default: fitted to the data, and
            lowered as the threshold falls.
        band: The lowest and highest frequency of the signal, in Hz. Default: fitted to the data.
        cone: On a grid of shots, the f-kx-ky cone, or the f-k cone along the first ("inline") or second
            ("crossline") axis alone. A line of shots always gets the f-k cone.
        iterations: The most iterations to run.
        decay: Iteration k keeps the samples above decayᵏ of the largest one in the first estimate.
        tolerance: Stop once an iteration changes the estimate by less than this part of its norm.
        weighted: Share the record among overlapping shots by their loudness, and threshold a gather whose
            loud arrivals are scaled down. Default: unless `velocity` is given, which is the paper's recipe.

    Raises:
        InputError: A parameter is out of its range.

    References:
        C. Reinicke, *Seismic deblending of simultaneous crossline sources*, MSc thesis draft, TU Delft, 2015.
    """

    name: ClassVar[str] = "mahdad"
    velocity: float | None = None
    band: tuple[float, float] | None = None
    cone: Literal["3d", "inline", "crossline"] = "3d"
    iterations: int = 100
    decay: float = 0.95
    tolerance: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_cone(self.velocity, self.band)
        if self.cone not in tuple(_GRID_AXES):
            raise InputError(f"cone is {self.cone!r}. Choose one of: {', '.join(_GRID_AXES)}.")
        count(self.iterations, "iterations")
        if positive(self.decay, "decay") >= 1:
            raise InputError(f"decay is {self.decay!r}. Give a number between 0 and 1, such as 0.9.")
        if self.tolerance is not None:
            positive(self.tolerance, "tolerance")

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        if self.velocity is not None and spacing is None:
            raise InputError(
                f"Method mahdad has a velocity of {self.velocity:g} m/s but no spacing. Give spacing, the "
                "metres between shots, or leave the velocity out to have the cone fitted."
            )
        if self.band is not None:
            band_bins(self.band, blending.n_samples, blending.dt)
        if len(gather_shape) > len(blending.grid_shape) + 1:
            warn("Method mahdad uses no coherence between receivers; they only share its cone.")

    def solve(self, problem: Problem) -> Solution:
        blending = problem.blending
        axes = _GRID_AXES[self.cone] if len(blending.grid_shape) == 2 else (-2,)
        metres = problem.spacing or (1.0, 1.0)  # a fitted cone needs no unit of length
        spacing = {axis: metres[axis + 1] for axis in axes}
        cone = Cone.fit(problem.combed(), blending.dt, spacing, self.velocity, self.band)
        iterate: Callable[..., Solution]
        if self._weighs():
            sharing = Sharing(problem, _BALANCING)
            first, iterate = sharing.balanced(), sharing.iterate
            if self.velocity is None:  # on a raw gather, the first fit may see only the direct wave's apex
                balanced = Cone.fit(first, blending.dt, spacing, band=self.band)
                if _WIDEST * balanced.velocity < cone.velocity:
                    cone = replace(cone, velocity=balanced.velocity)
        else:
            first, iterate = blending.adjoint(problem.record * problem.weights), problem.iterate
        largest, typical = peak(first), math.sqrt(energy(first) / first.size)
        del first

        def keep_signal(gather: Array, progress: float) -> Array:
            threshold = self.decay ** (1 + progress * (self.iterations - 1))
            opening = _opening(threshold) if self.velocity is None else 1.0
            return hard_threshold(cone(gather, opening), largest * threshold)

        if self.tolerance is None:
            return iterate(keep_signal, self.iterations)
        # While the threshold is above the typical sample, the estimate can stand still far from the answer.
        earliest = math.log(typical / largest, self.decay) if largest else 0
        until_settled = _stop_when_settled(self.tolerance, earliest, problem.callback)
        return iterate(keep_signal, self.iterations, callback=until_settled)

    def _as_published(self) -> bool:
        return self.velocity is not None


def _opening(threshold: float) -> float:
    """A fitted cone holds the strong events. A narrower one rejects more noise; weak events need a wider."""
    depth = math.log(max(threshold, _OPEN_AT)) / math.log(_OPEN_AT)
    return _NARROWEST * (_WIDEST / _NARROWEST) ** depth


def _stop_when_settled(tolerance: float, earliest: float, callback: Callback | None) -> Callback:
    previous: Array | float = 0.0

    def settled(state: Iterate) -> bool:
        nonlocal previous
        estimate = state.estimate
        change, previous = energy(estimate - previous), estimate
        if callback is not None and callback(state):
            return True
        return state.iteration >= earliest and change < tolerance**2 * energy(estimate)

    return settled
