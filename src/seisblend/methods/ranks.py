"""What the two rank-reduction methods have in common."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

from seisblend.arrays import Array, count
from seisblend.errors import InputError
from seisblend.filters.slices import Window
from seisblend.methods.base import Problem
from seisblend.methods.checks import check_options, check_switch
from seisblend.methods.cooling import Stage, cool
from seisblend.methods.sharing import WeightedMethod
from seisblend.solvers.gradient import Solution


@dataclass(frozen=True, kw_only=True)
class RankMethod(WeightedMethod):
    """The shared loop around a rank reduction. `SSA` and `Eigenimage` describe the parameters."""

    rank: int | tuple[int, int] | None = None
    window: Window | None = None
    iterations: int | None = None
    shrink: bool = True
    exact: bool = False
    power_steps: int = 1

    def __post_init__(self) -> None:
        super().__post_init__()
        check_options(self.window, self.iterations)
        check_switch(self.shrink, "shrink")
        check_switch(self.exact, "exact")
        count(self.power_steps, "power_steps", least=0)
        if self.rank_at(0) is None and not self.shrink:
            raise InputError("With shrink=False only the rank removes noise, and rank is None. Give a rank.")

    def rank_at(self, progress: float) -> int | None:
        """The rank at this point of the run."""
        if not isinstance(self.rank, tuple):
            return None if self.rank is None else count(self.rank, "rank")
        if len(self.rank) != 2:
            raise InputError(f"rank is {self.rank}. Give one number, or the first and the last.")
        first, last = (count(rank, "rank") for rank in self.rank)
        return round(first + progress * (last - first))

    def solve(self, problem: Problem) -> Solution:
        def filter(gather: Array, stage: Stage) -> Array:
            return self._reduce(
                problem,
                gather,
                rank=self.rank_at(stage.progress),
                noise=stage.noise if self.shrink else 0.0,
                exact=self.exact,
                power_steps=self.power_steps,
                seed=stage.seed,
            )

        momentum = 0.6 if self.shrink else 0.0
        return cool(
            problem,
            filter,
            self.iterations,
            momentum=momentum,
            weighted=self._weighs(),
            lossy=not self.shrink,
        )

    def _as_published(self) -> bool:
        return not self.shrink

    @abstractmethod
    def _reduce(self, problem: Problem, gather: Array, **options: Any) -> Array:
        """Call the filter."""
