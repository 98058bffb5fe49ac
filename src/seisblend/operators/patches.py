"""Bare patches of traces that stay inside the gather."""

import itertools
import math
from functools import reduce

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.kernels.patches import add_cells
from seisblend.operators.linear import Operator
from seisblend.operators.windows import sine_taper


class Patches(Operator):
    """Cuts slices of `shape` into patches that overlap by half: (..., *shape) -> (..., patches, *size).

    `Windows` runs over the edge into zeros. That cuts events short and so raises their rank; these patches
    are pushed back inside instead. `merge(forward(x))` is `x`.

    Args:
        size: Cut to the length of its axis; None takes the axis whole.
        shift: Moves the grid of patches towards lower indices.
        layout: Cut the patches from this arrangement of the slice: a table of flat indices into `shape`,
            with −1 for a cell that stays zero.
    """

    def __init__(
        self,
        shape: Shape,
        size: tuple[int | None, ...],
        *,
        shift: Shape | None = None,
        layout: Array | None = None,
    ) -> None:
        table = np.arange(math.prod(shape)).reshape(shape) if layout is None else layout
        self.size = tuple(min(n or length, length) for n, length in zip(size, table.shape, strict=True))
        spans = map(_spans, table.shape, self.size, shift or (0,) * table.ndim)
        traces = np.stack([table[box] for box in itertools.product(*spans) if table[box].max() >= 0])
        self.model_shape, self.data_shape = tuple(shape), traces.shape
        self.filled = traces >= 0
        self._trace = np.maximum(traces, 0).ravel()
        weight = (reduce(np.multiply.outer, map(sine_taper, self.size)) ** 2 * self.filled).ravel()
        self._weight = weight / np.bincount(self._trace, weight)[self._trace]
        self._has_gaps = not self.filled.all()

    def forward(self, model: Array) -> Array:
        leading = model.shape[: model.ndim - len(self.model_shape)]
        patches = model.reshape(*leading, -1).take(self._trace, axis=-1).reshape(leading + self.data_shape)
        if self._has_gaps:
            patches *= self.filled
        return patches

    def adjoint(self, data: Array) -> Array:
        return self._add(data, self.filled.ravel())

    def merge(self, patches: Array) -> Array:
        """The tapered mean of (filtered) patches."""
        return self._add(patches, self._weight)

    def _add(self, patches: Array, weight: Array) -> Array:
        cells = np.ascontiguousarray(patches).reshape(-1, len(self._trace))
        slices = np.zeros((len(cells), math.prod(self.model_shape)), cells.dtype)
        add_cells(cells, self._trace, weight.astype(cells.real.dtype), slices)
        return slices.reshape(patches.shape[: -len(self.data_shape)] + self.model_shape)


def _spans(length: int, size: int, shift: int) -> list[slice]:
    hop = (size + 1) // 2
    starts = {min(max(start, 0), length - size) for start in range(-(shift % hop), length, hop)}
    return [slice(start, start + size) for start in sorted(starts)]
