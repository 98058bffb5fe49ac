"""What a user may set, and its checks. `Fourier` says what each parameter means."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from seisblend.arrays import Shape, count, positive
from seisblend.errors import InputError
from seisblend.filters.fourier import checked_window
from seisblend.methods.base import Method
from seisblend.methods.fourier import tuning
from seisblend.methods.fourier.filters import Denoiser
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import check_momentum


@dataclass(frozen=True)
class Parameters(Method):
    effort: Literal["fast", "default", "best"] = "default"
    window: tuple[int, ...] | None = None
    iterations: int | None = None
    first_threshold: float = 0.3
    last_threshold: float | None = None
    momentum: float | None = None
    denoise: bool = False
    denoiser: Denoiser | None = None
    joint_window: tuple[int, ...] | None = None
    split_bands: bool = True

    def __post_init__(self) -> None:
        if self.effort not in tuple(tuning.EFFORTS):
            raise InputError(f"effort is {self.effort!r}. Choose one of: {', '.join(tuning.EFFORTS)}.")
        for name in ("denoise", "split_bands"):
            if not isinstance(getattr(self, name), bool | np.bool_):
                raise InputError(f"{name} is {getattr(self, name)!r}. Give true or false.")
        if self.iterations is not None:
            count(self.iterations, "iterations")
        if self.momentum is not None:
            check_momentum(self.momentum)
        first = positive(self.first_threshold, "first_threshold")
        if self.last_threshold is not None and positive(self.last_threshold, "last_threshold") > first:
            raise InputError(f"last_threshold is {self.last_threshold}. Keep it below the first, {first}.")
        if self.denoiser is not None and not callable(self.denoiser):
            raise InputError(
                f"denoiser is {self.denoiser!r}. Give a function denoiser(gather, level); from the command, "
                "as --method package.module:name."
            )
        for name in ("window", "joint_window", "first_threshold", "last_threshold"):
            if self.denoiser is not None and np.any(getattr(self, name) != getattr(Parameters, name)):
                raise InputError(f"{name} belongs to the filter that the denoiser replaces. Leave it out.")

    @property
    def splits(self) -> bool:
        """Whether bands may be solved apart. Noise, and what a user sets, belong to the record as it is."""
        own = ("window", "iterations", "first_threshold", "last_threshold", "denoise", "denoiser")
        return self.split_bands and not any(np.any(getattr(self, n) != getattr(Parameters, n)) for n in own)

    def check(self, gather_shape: Shape, blending: Blending, spacing: tuple[float, ...] | None) -> None:
        if len(gather_shape) > 4:
            raise InputError(
                f"A gather of shape {gather_shape} has too many axes. Put the receivers on one axis."
            )
        if self.window is not None:
            checked_window(self.window, len(gather_shape))
        if self.joint_window is not None and len(gather_shape) > len(blending.grid_shape) + 1:
            checked_window(self.joint_window, len(gather_shape) - 1, "joint_window", "receivers first")
