"""Gathers cut down to a size that a page can hold."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from seisblend.arrays import Array

MOST_TRACES = 240
_MOST_PIXELS = 240_000


@dataclass(frozen=True, eq=False)
class View:
    """Neighbouring traces of the input and the output, each (traces, samples)."""

    name: str
    before: Array
    after: Array
    dt: float
    delay: float
    label: str  # what `numbers` counts
    numbers: Array
    metres: Array | None  # distance along the traces
    note: str  # what was left out

    @property
    def spacing(self) -> float | None:
        """The usual distance between traces, where it is known."""
        return None if self.metres is None else float(np.median(np.diff(self.metres))) or None


def make_view(
    name: str,
    before: Array,
    after: Array,
    *,
    dt: float,
    delay: float,
    label: str,
    numbers: Array,
    xy: Array,
    n_traces: int,
) -> View:
    """A view of the strongest run of traces, out of a gather of `n_traces`; long traces are resampled."""
    kept = _strongest_run(before)
    before, after, notes = before[kept], after[kept], []
    if len(before) < n_traces:
        notes.append(f"{len(before)} of {n_traces} traces")
    factor = math.ceil(before.shape[1] / min(2000, _MOST_PIXELS // len(before)))
    if factor > 1:
        notes.append(f"resampled to {factor * dt * 1e3:g} ms")
    steps = np.linalg.norm(np.diff(xy[kept], axis=0), axis=1)
    metres = np.concatenate([[0], np.cumsum(steps)]) if steps.sum() > 0 else None
    before, after = _decimated(before, factor), _decimated(after, factor)
    return View(name, before, after, factor * dt, delay, label, numbers[kept], metres, ", ".join(notes))


def _strongest_run(gather: Array) -> slice:
    # Neighbours, not every nth trace: thinning would hide the coherence that the eye judges by.
    if len(gather) <= MOST_TRACES:
        return slice(None)
    total = np.concatenate([[0], np.cumsum(np.einsum("ij,ij->i", gather, gather, dtype=float))])
    first = int(np.argmax(total[MOST_TRACES:] - total[:-MOST_TRACES]))
    return slice(first, first + MOST_TRACES)


def _decimated(traces: Array, factor: int) -> Array:
    if factor == 1:
        return traces.copy()  # a slice would keep the whole gather in memory
    n_kept = math.ceil(traces.shape[1] / factor)
    length = fft.next_fast_len(n_kept + 16, real=True)
    return fft.irfft(fft.rfft(traces, length * factor), length)[:, :n_kept] / factor
