"""The error level that each iteration filters at, and when to stop.

The level falls at an even pace, and then steeply over a few closing iterations. Going too low does no harm,
as the carried residual holds the shots in place. So the only question is whether to go lower than planned,
which pays for as long as the level itself is much of the error. Withheld samples show that error.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array
from seisblend.methods.fourier import tuning
from seisblend.methods.withheld import Withheld


@dataclass
class Schedule:
    """A small state machine: read `level`, filter, then `advance`.

    Attributes:
        descent: The levels of the even fall.
        closing: How many steep steps follow.
        spare: How many steps may yet be added to the descent.
        withheld: Samples that are kept from the descent, and fitted only as it closes.
        near: A step is added while those are wrong by less than this many levels.
        warm_up: How many levels at the head of the descent only serve to find noise.
        averaged: The answer is the mean of so many last iterations.
        done: Iterations so far.
    """

    descent: list[float]
    closing: int = 0
    spare: int = 0
    withheld: Withheld | None = None
    near: float = 0.0
    warm_up: int = 0
    averaged: int = 0
    done: int = 0

    @classmethod
    def open_ended(cls, first: float, last: float, steps: int, withheld: Withheld, near: float) -> "Schedule":
        """One that may descend further than planned."""
        closing = math.ceil(tuning.CLOSING * steps)
        return cls(np.geomspace(first, last, steps).tolist(), closing, tuning.FURTHER * steps, withheld, near)

    @classmethod
    def counted(cls, first: float, last: float, iterations: int) -> "Schedule":
        """One of the same shape, in exactly so many iterations."""
        closing = int(iterations * tuning.CLOSING / (1 + tuning.CLOSING))
        return cls(np.geomspace(first, last, iterations - closing).tolist(), closing)

    def after(self, warm_up: list[float]) -> "Schedule":
        return replace(self, descent=warm_up + self.descent, warm_up=len(warm_up))

    @property
    def length(self) -> int:
        """The iterations that are now planned."""
        return len(self.descent) + self.closing

    @property
    def ended(self) -> bool:
        return self.done >= self.length

    @property
    def level(self) -> float:
        beyond = self.done + 1 - len(self.descent)
        if beyond <= 0:
            return self.descent[self.done]
        return self.descent[-1] * tuning.CLOSING_FALL ** (beyond / self.closing)

    @property
    def n_averaged(self) -> int:
        """How many iterations the mean holds with the one just done."""
        return max(self.averaged - (self.length - self.done), 0)

    def carry(self, level_before: float) -> float:
        """The share of the carried residual to keep for `level`. Noise not yet found must not pile up."""
        return tuning.CARRY * self.level / level_before if self.done > self.warm_up else 0.0

    def advance(self, residual: Array) -> None:
        """End an iteration that left this `residual`, and zero the samples that are still withheld."""
        if self.withheld is not None and self.spare and self.done < len(self.descent):
            at_the_bottom = self.done == len(self.descent) - 1
            if at_the_bottom and self.withheld.typical_error(residual) < self.near * self.level:
                self.averaged += self.n_averaged > 0  # a mean that has begun goes on
                self.descent.append(self.descent[-1] ** 2 / self.descent[-2])
                self.spare -= 1
            residual[..., self.withheld.samples] = 0
        self.done += 1
