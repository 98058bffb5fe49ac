"""Deblending by singular spectrum analysis (Cheng, 2017, chapter 4 and appendix B)."""

from dataclasses import dataclass
from typing import Any, ClassVar

from seisblend.arrays import Array, Shape
from seisblend.filters.ssa import ssa_filter
from seisblend.methods.base import Problem
from seisblend.methods.checks import check_line
from seisblend.methods.ranks import RankMethod
from seisblend.operators.blending import Blending


@dataclass(frozen=True, kw_only=True)
class SSA(RankMethod):
    """Rank reduction of each window's Hankel matrices; multichannel on a grid or with joint receivers.

    Args:
        rank: The most linear events kept in a window at one frequency, or (first, last) for a rank
            that rises over the run. Default: the threshold of `shrink` decides.
        window: Traces along each axis of the gather, then samples; None in it takes an axis whole.
        iterations: Default: from the fold and the range of amplitudes.
        shrink: Shrink the singular values by a falling threshold, so that each window's rank rises at
            its own pace. False keeps exactly `rank` of them, unchanged.
        exact: Use the SVD and not randomised QR.
        power_steps: Each brings randomised QR nearer to the SVD; 0 is its plain form.
        weighted: Share the record among overlapping shots by their loudness. Default: as `shrink`.

    Raises:
        InputError: A parameter is out of its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 4.
    """

    name: ClassVar[str] = "ssa"

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        check_line(self.name, gather_shape, blending, self.window)

    def _reduce(self, problem: Problem, gather: Array, **options: Any) -> Array:
        return ssa_filter(gather, window=self.window, **options)
