"""The default method: shrinkage of windowed Fourier coefficients."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from scipy import fft

from seisblend.arrays import Array
from seisblend.methods.base import Method, Problem
from seisblend.operators.windows import Windows
from seisblend.solvers.gradient import Solution


@dataclass(frozen=True)
class Fourier(Method):
    """Garrote shrinkage in overlapping windows, with a falling threshold."""

    name: ClassVar[str] = "fourier"
    effort: Literal["fast", "default", "best"] = "default"
    iterations: int | None = None
    window: tuple[int, ...] | None = None

    def solve(self, problem: Problem) -> Solution:
        shape = problem.gather_shape
        size = self.window or ((32, 64) if len(shape) == 2 else (16,) * (len(shape) - 1) + (32,))
        axes, rng, largest = tuple(range(-len(shape), 0)), np.random.default_rng(0), []

        def shrink(gather: Array, progress: float) -> Array:
            windows = Windows(shape, size, shift=tuple(rng.integers(size)))
            spectra = fft.rfftn(windows.forward(gather), axes=axes)
            power = spectra.real**2 + spectra.imag**2
            largest.append(power.max())
            floor = np.float32(max(largest[0], 1e-20) * (0.5 * 2e-3**progress) ** 2)
            return windows.merge(fft.irfftn(spectra * (1 - floor / np.maximum(power, floor)), axes=axes))

        return problem.iterate(shrink, self.iterations or (15 if self.effort == "fast" else 40), momentum=0.7)
