"""Sorting a 2D line from receivers and shots to offsets and midpoints."""

from typing import Literal

import numpy as np

from seisblend.arrays import Array, count
from seisblend.errors import InputError
from seisblend.operators.linear import Operator

Spread = Literal["fixed", "streamer"]


def check_spread(spread: str) -> None:
    """Refuse an unknown kind of spread."""
    if spread not in ("fixed", "streamer"):
        raise InputError(f"spread is {spread!r}. Choose 'fixed' or 'streamer'.")


class MidpointOffset(Operator):
    """(receivers, shots, samples) -> (offsets, midpoints, samples), in steps of one station.

    Receiver r and shot s of a fixed spread go to offset r − s and midpoint ⌊(r + s) / 2⌋. Channel r of a
    streamer, counted from the source, goes to offset r and midpoint s − ⌊r / 2⌋. Both axes start at their
    least value. Cells that get no trace are zero, and the adjoint sorts back exactly.

    Args:
        n_receivers: Receivers, or channels of a streamer.
        n_shots: Shots along the line.
        n_samples: Samples in one shot's trace.
        spread: "fixed" or "streamer".

    Attributes:
        layout: (offsets, midpoints): each cell's flat index into (receivers, shots), or −1.

    Raises:
        InputError: A count is below 1, or `spread` is unknown.
    """

    def __init__(self, n_receivers: int, n_shots: int, n_samples: int, *, spread: Spread = "fixed") -> None:
        check_spread(spread)
        self.model_shape = (
            count(n_receivers, "n_receivers"),
            count(n_shots, "n_shots"),
            count(n_samples, "n_samples"),
        )
        receiver, shot = np.indices((n_receivers, n_shots))
        if spread == "fixed":
            offset, midpoint = receiver - shot, (receiver + shot) // 2
        else:
            offset, midpoint = receiver, shot - receiver // 2
        self._cells = (offset - offset.min(), midpoint - midpoint.min())
        self.layout = np.full([axis.max() + 1 for axis in self._cells], -1, np.int32)
        self.layout[self._cells] = receiver * n_shots + shot
        self.data_shape = (*self.layout.shape, n_samples)

    def forward(self, model: Array) -> Array:
        data = np.zeros(self.data_shape, model.dtype)
        data[self._cells] = model
        return data

    def adjoint(self, data: Array) -> Array:
        return data[self._cells]
