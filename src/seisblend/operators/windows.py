"""Tapered windows that overlap by half."""

import itertools
import math
from collections.abc import Callable
from functools import reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.operators.linear import Operator


def sine_taper(size: int) -> Array:
    """The taper whose squares, overlapped by half, add up to one."""
    return np.sin(np.pi * (np.arange(size) + 0.5) / size)


def steep_taper(size: int) -> Array:
    """As `sine_taper`, with lower ends, so that strong events leak less into distant coefficients."""
    angle = np.pi * (np.arange(size) + 0.5) / size
    return np.sin(angle - np.sin(4 * angle) / 8)


class Windows(Operator):
    """Cuts an array of `shape` into windows of `size`: `shape` -> (*window counts, *size).

    Sizes are even; None takes an axis whole. The array is padded with zeros so that every sample lies in
    two windows along each axis, and `shift` moves the grid that many samples towards lower indices.

    With `taper`, `profile(size)` tapers both ways, and `merge` is the adjoint (a tight frame). Without it
    the windows are cut bare, as rank reduction and prediction need, and `merge` alone tapers.
    Either way `merge(forward(x))` is `x`.

    Args:
        shape: Of the array to cut.
        size: Samples in a window, along each axis.
        shift: Samples along each axis. Default: none.
        taper: Taper in `forward` too.
        profile: Gives the taper of a size. Default: a sine.

    Raises:
        InputError: A size is odd, or there is not one for each axis.
    """

    def __init__(
        self,
        shape: Shape,
        size: tuple[int | None, ...],
        *,
        shift: Shape | None = None,
        taper: bool = True,
        profile: Callable[[int], Array] = sine_taper,
    ) -> None:
        if len(size) != len(shape) or any(n is not None and (n < 2 or n % 2) for n in size):
            raise InputError(
                f"window is {size}, for a gather of shape {shape}. Give an even size an axis, time last."
            )
        self.model_shape = tuple(shape)
        self.size = tuple(n or length for n, length in zip(size, shape, strict=True))
        self._hops = tuple(n // 2 if n else length for n, length in zip(size, shape, strict=True))
        self._pads, counts = [], []
        for length, n, hop, offset in zip(shape, size, self._hops, shift or (0,) * len(shape), strict=True):
            before = hop + offset % hop if n else 0
            counts.append(math.ceil((before + length) / hop))
            self._pads.append((before, (counts[-1] + 1) * hop - before - length if n else 0))
        self.counts = tuple(counts)
        self.data_shape = self.counts + self.size
        tapers = [profile(n) if n else np.ones(1) for n in size]
        self._taper = reduce(np.multiply.outer, tapers)
        self._tapered = taper

    def forward(self, model: Array) -> Array:
        every_hop = tuple(slice(None, None, hop) for hop in self._hops)
        windows = sliding_window_view(np.pad(model, self._pads), self.size)[every_hop]
        return windows * self._taper.astype(model.real.dtype) if self._tapered else windows.copy()

    def adjoint(self, data: Array) -> Array:
        return self.merge(data) if self._tapered else self._overlap_add(data)

    def merge(self, windows: Array) -> Array:
        """Put (filtered) windows together again."""
        weights = self._taper if self._tapered else self._taper**2
        return self._overlap_add(windows * weights.astype(windows.real.dtype))

    def _overlap_add(self, windows: Array) -> Array:
        n_axes = len(self.size)
        padded = [length + sum(pad) for length, pad in zip(self.model_shape, self._pads, strict=True)]
        total = np.zeros(
            [n for p, hop in zip(padded, self._hops, strict=True) for n in (p // hop, hop)], windows.dtype
        )
        interleaved = windows.transpose([axis for i in range(n_axes) for axis in (i, n_axes + i)])
        for halves in itertools.product(
            *(range(n // hop) for n, hop in zip(self.size, self._hops, strict=True))
        ):
            source, target = [], []
            for half, hop, n in zip(halves, self._hops, self.counts, strict=True):
                source += [slice(None), slice(half * hop, (half + 1) * hop)]
                target += [slice(half, half + n), slice(None)]
            total[tuple(target)] += interleaved[tuple(source)]
        inside = tuple(slice(pad[0], pad[0] + n) for pad, n in zip(self._pads, self.model_shape, strict=True))
        return np.ascontiguousarray(total.reshape(padded)[inside])
