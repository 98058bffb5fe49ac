"""Deblending by f-x prediction, one of the comparisons in Cheng (2017), section 4.3.1."""

from dataclasses import dataclass
from typing import ClassVar

from seisblend.arrays import Array, Shape, count
from seisblend.filters.fx import default_window, fx_filter, predictable_axes
from seisblend.filters.slices import Window
from seisblend.methods.base import Problem
from seisblend.methods.checks import check_line, check_options
from seisblend.methods.cooling import Stage, cool
from seisblend.methods.sharing import WeightedMethod
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Solution


@dataclass(frozen=True, kw_only=True)
class FX(WeightedMethod):
    """Keeps what a least-squares filter predicts from the neighbouring traces, with a falling damping.

    Args:
        length: Taps of the prediction filter, on each side of a trace.
        window: Traces along each shot axis, then samples; None in it takes an axis whole.
            Default: 4 × `length` traces.
        iterations: Default: from the fold and the range of amplitudes.
        weighted: Share the record among overlapping shots by their loudness; False shares it equally.

    Raises:
        InputError: A parameter is out of its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, section 4.3.1.
    """

    name: ClassVar[str] = "fx"
    length: int = 2
    window: Window | None = None
    iterations: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        count(self.length, "length")
        check_options(self.window, self.iterations)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        shots_only = gather_shape[-len(blending.grid_shape) - 1 :]
        check_line(self.name, shots_only, blending, self.window)
        predictable_axes(shots_only, self._window(blending), self.length)

    def solve(self, problem: Problem) -> Solution:
        window = self._window(problem.blending)

        def predict(gather: Array, stage: Stage) -> Array:
            return fx_filter(gather, self.length, window=window, noise=stage.noise, seed=stage.seed)

        return cool(problem, predict, self.iterations, momentum=0.3, weighted=self._weighs(), lossy=True)

    def _window(self, blending: Blending) -> Window:
        # Receivers stay a batch: along them the crosstalk is as easy to predict as the signal.
        return self.window or default_window(len(blending.grid_shape), self.length)
