"""Small methods with which a test decides what happens to each gather."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from seisblend.methods import Method


@dataclass(frozen=True)
class Smooth(Method):
    """A cheap real method. `hook(problem)` is called first, and is no parameter of it."""

    name: ClassVar[str] = "smooth"
    iterations: int = 3
    hook: ClassVar = staticmethod(lambda problem: None)

    def solve(self, problem):
        self.hook(problem)
        return problem.iterate(lambda x, _: (x + np.roll(x, 1, -2) + np.roll(x, -1, -2)) / 3, self.iterations)


def hooked(hook, **parameters):
    return type("Hooked", (Smooth,), {"hook": staticmethod(hook)})(**parameters)


def raising_after(n, error):
    """A method that solves `n` gathers and then raises."""
    calls = iter(range(10**6))

    def hook(problem):
        if next(calls) >= n:
            raise error

    return hooked(hook)


def is_receiver(line, receiver, problem):
    record = line.records[receiver]
    return np.allclose(problem.record, record / np.abs(record).max(), atol=1e-5)
