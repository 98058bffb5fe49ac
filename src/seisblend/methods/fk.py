"""Deblending by f-k thresholding, one of the comparisons in Cheng (2017), section 4.3.1."""

from dataclasses import dataclass
from typing import ClassVar

from seisblend.arrays import Array, Shape
from seisblend.filters.fk import fk_filter
from seisblend.filters.slices import Window
from seisblend.methods.base import Problem
from seisblend.methods.checks import check_line, check_options
from seisblend.methods.cooling import Stage, cool
from seisblend.methods.sharing import WeightedMethod
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Solution


@dataclass(frozen=True, kw_only=True)
class FK(WeightedMethod):
    """A hard threshold on each window's Fourier coefficients, which falls exponentially.

    Args:
        window: Traces along each axis of the gather, then samples; even, or None to take an axis whole.
        iterations: Default: from the fold and the range of amplitudes.
        weighted: Share the record among overlapping shots by their loudness; False shares it equally.

    Raises:
        InputError: A parameter is out of its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, section 4.3.1.
    """

    name: ClassVar[str] = "fk"
    window: Window | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self.window, self.iterations, even=True)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        check_line(self.name, gather_shape, blending, self.window)

    def solve(self, problem: Problem) -> Solution:
        def threshold(gather: Array, stage: Stage) -> Array:
            return fk_filter(gather, stage.noise, window=self.window, seed=stage.seed)

        return cool(problem, threshold, self.iterations, momentum=0.3, weighted=self._weighs())
