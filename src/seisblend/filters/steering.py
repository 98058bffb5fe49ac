"""What the shrinkage does to a gather before it looks for plane waves, and undoes afterwards."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.kernels.lanes import LANES

Surface = Callable[[Array], Array]
"""Takes times in samples, and gives a value for each trace at each: (traces, times)."""

_NO_TABLE, _NO_TURNS = np.zeros((0, 3, 0), np.float32), np.zeros((0, 2), np.float32)


@dataclass(frozen=True, eq=False)
class Steering:
    """Makes events plainer for the filter. None of it changes a gather that is not shrunk.

    Attributes:
        n_samples: In a trace.
        advance: Samples by which each time window is moved earlier, as a phase ramp. Where this grows with
            offset as the events do, they are flat, whatever their curvature and wherever the shots lie.
        gain: By which each time window is scaled.
        neighbours: For each place in the filter's grid, the flat index of the trace that stands there.
        stagger: For the last two axes of that grid, the cells by which each shot lies beyond its cell's
            centre along the first of them. Each line of a window is moved back by the value at its middle.
        crossed: The filter's grid has the gather's last two spatial axes swapped, as `neighbours` says too.
        variation: (traces, 2): the gain, less 1, and the lead in samples that are each shot's own. They are
            read at each use, and taken out of every window.
    """

    n_samples: int
    advance: Surface | None = None
    gain: Surface | None = None
    neighbours: Array | None = None
    stagger: Array | None = None
    crossed: bool = False
    variation: Array | None = None
    _tables: dict[int, Array] = field(default_factory=dict, init=False, repr=False)
    _turns: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    def order(self, n_traces: int) -> Array:
        """`neighbours`, or the traces as they come."""
        return np.arange(n_traces) if self.neighbours is None else self.neighbours

    def turned(self, sizes: Shape) -> Shape:
        """A value for each of the gather's axes, in the order of the filter's."""
        return (*sizes[:-3], sizes[-2], sizes[-3], sizes[-1]) if self.crossed else sizes

    def turns(self, window: Shape) -> Array:
        """For the kernel: the cosine and sine of `stagger` at the first wavenumber, (cells, 2), or empty."""
        if self.stagger is None:
            return _NO_TURNS
        if (size := window[-3]) not in self._turns:
            angle = self.stagger.ravel() * (2 * np.pi / size)
            self._turns[size] = np.stack([np.cos(angle), np.sin(angle)], axis=1, dtype=np.float32)
        return self._turns[size]

    def own(self, half: int, n_traces: int) -> Array:
        """For the kernel: what `variation` adds to each trace's rows of `table`, as (traces, 3)."""
        gain, lead = np.zeros((2, n_traces), np.float32) if self.variation is None else self.variation.T
        rows, angle = np.empty((n_traces, 3), np.float32), lead * np.float32(-np.pi / 2 / half)
        rows[:, 0], rows[:, 1], rows[:, 2] = np.cos(angle), np.sin(angle), 1 / (1 + gain)
        return rows

    def table(self, half: int) -> Array:
        """For the kernel, with windows of 2 · half samples: (traces, 3, windows), or empty."""
        if self.advance is None and self.gain is None:
            return _NO_TABLE
        if half not in self._tables:
            n_windows = -(-(self.n_samples + 3 * half) // (LANES * half)) * LANES
            # The windows are shifted at random; this is where each one's centre lies on average.
            times = np.maximum(np.arange(n_windows, dtype=np.float32) - 0.5, 0) * half
            angle = np.float32(0) if self.advance is None else self.advance(times) * (np.pi / 2 / half)
            gain = np.float32(1) if self.gain is None else self.gain(times)
            rows = np.broadcast_arrays(np.cos(angle), np.sin(angle), gain)
            self._tables[half] = np.stack(rows, axis=1, dtype=np.float32)
        return self._tables[half]

    def factors(self, half: int, traces: Array, n_windows: int) -> Array:
        """What the kernel multiplies each point of each window's folded spectrum by."""
        points, factors = 4 * np.fft.fftfreq(half, 1 / half) + 1, np.ones(1)
        for table in (self.own(half, len(traces))[..., None], self.table(half)):
            if len(table):
                real, imaginary, gain = np.moveaxis(table[traces, :, :n_windows, None], 1, 0)
                factors = factors * gain * np.exp(1j * np.arctan2(imaginary, real) * points)
        return factors
