"""Deblending by f-x-y rank reduction (Cheng, 2017, chapter 3)."""

from dataclasses import dataclass
from typing import Any, ClassVar

from seisblend.arrays import Array, Shape
from seisblend.filters.eigenimage import DEFAULT_WINDOW, eigenimage_filter
from seisblend.methods.base import Problem
from seisblend.methods.checks import check_plane
from seisblend.methods.ranks import RankMethod
from seisblend.operators.blending import Blending
from seisblend.operators.sorting import Spread, check_spread


@dataclass(frozen=True, kw_only=True)
class Eigenimage(RankMethod):
    """Rank reduction of frequency slices: of a grid of shots, or of a line sorted by offset and midpoint.

    Args:
        rank: The most eigenimages kept in a window at one frequency, or (first, last) for a rank that
            rises over the run. Default: the threshold of `shrink` decides.
        window: Traces along the two axes, then samples; None in it takes an axis whole.
        iterations: Default: from the fold and the range of amplitudes.
        shrink: Shrink the singular values by a falling threshold, so that each window's rank rises at
            its own pace. False keeps exactly `rank` of them, unchanged.
        exact: Use the SVD and not randomised QR.
        power_steps: Each brings randomised QR nearer to the SVD; 0 is its plain form.
        weighted: Share the record among overlapping shots by their loudness. Default: as `shrink`.
        spread: On a line, whether the receivers are "fixed" or towed as a "streamer".

    Raises:
        InputError: A parameter is out of its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 3.
    """

    name: ClassVar[str] = "eigenimage"
    spread: Spread = "fixed"

    def __post_init__(self) -> None:
        super().__post_init__()
        check_spread(self.spread)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        check_plane(self.name, gather_shape, self.window or DEFAULT_WINDOW)

    def _reduce(self, problem: Problem, gather: Array, **options: Any) -> Array:
        # Along receivers the crosstalk is as coherent as the signal, so a line has to be sorted.
        spread = self.spread if len(problem.blending.grid_shape) == 1 else None
        return eigenimage_filter(gather, window=self.window or DEFAULT_WINDOW, spread=spread, **options)
