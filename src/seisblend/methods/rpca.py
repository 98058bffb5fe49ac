"""Deblending as the removal of erratic noise (Cheng, 2017, appendix C)."""

import math
from dataclasses import dataclass
from typing import ClassVar

from seisblend.arrays import Array, Shape, count, positive
from seisblend.filters.rpca import DEFAULT_CLIP, DEFAULT_ITERATIONS, DEFAULT_WINDOW, rpca_filter
from seisblend.filters.slices import Window, check_window
from seisblend.methods.base import Problem
from seisblend.methods.checks import check_plane
from seisblend.methods.sharing import Sharing, WeightedMethod
from seisblend.operators.blending import Blending
from seisblend.operators.sorting import Spread, check_spread
from seisblend.solvers.gradient import Solution

_PASSES = 3


@dataclass(frozen=True, kw_only=True)
class RPCA(WeightedMethod):
    """Robust PCA of each frequency slice, and steps that make the result fit the record.

    Args:
        window: Traces along the two axes, then samples; None in it takes an axis whole.
        clip: A misfit counts as erratic beyond this many times the level of the random noise.
        iterations: Alternations between the low-rank and the sparse part, in each window.
        spread: On a line, whether the receivers are "fixed" or towed as a "streamer".
        weighted: Share the record by loudness, before and after each third of the alternations. False
            filters the pseudo-deblended gather once, as the thesis does.

    Raises:
        InputError: A parameter is out of its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, appendix C.
    """

    name: ClassVar[str] = "rpca"
    window: Window = DEFAULT_WINDOW
    clip: float = DEFAULT_CLIP
    iterations: int = DEFAULT_ITERATIONS
    spread: Spread = "fixed"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_window(self.window, axes=3)
        positive(self.clip, "clip")
        count(self.iterations, "iterations")
        check_spread(self.spread)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        check_plane(self.name, gather_shape, self.window)

    def solve(self, problem: Problem) -> Solution:
        spread = self.spread if len(problem.blending.grid_shape) == 1 else None
        passes = min(_PASSES, self.iterations) if self._weighs() else 1
        each = math.ceil(self.iterations / passes)

        def denoise(gather: Array, progress: float) -> Array:
            seed = round(progress * (passes - 1))
            return rpca_filter(
                gather, window=self.window, clip=self.clip, iterations=each, spread=spread, seed=seed
            )

        if self._weighs():
            return Sharing(problem).iterate(denoise, passes)
        # weights · fold is 1 for plain shots, and undoes the sources' strength for others.
        gain = problem.weights * problem.blending.fold().astype(problem.record.dtype)
        signal = problem.each_source(denoise)(problem.blending.adjoint(problem.record * gain), 1.0)
        return problem.iterate(lambda gather, _: gather, 1, initial=signal)
