"""Gathers cut down to a size that a page can hold."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisblend.arrays import Array

_MOST_TRACES, _MOST_SAMPLES, _MOST_PIXELS = 240, 2048, 200_000


@dataclass(frozen=True, eq=False)
class View:
    """Neighbouring traces of the input and the output, each (traces, samples)."""

    name: str
    before: Array
    after: Array
    noise: Array | None  # what the output leaves of the record, pseudo-deblended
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

    @property
    def panels(self) -> dict[str, Array]:
        """The input and its parts."""
        panels = {"Input": self.before, "Output": self.after, "Removed": self.before - self.after}
        return panels if self.noise is None else panels | {"Noise": self.noise}

    def resampled(self, share: float = 1.0) -> "View":
        """This view with no more samples than a page can hold, or that `share` of them."""
        factor = math.ceil(self.before.shape[1] / most_samples(len(self.before), share))
        if factor == 1:
            return self
        before, after = decimated(self.before, factor), decimated(self.after, factor)
        noise = None if self.noise is None else decimated(self.noise, factor)
        note = f"{self.note}, frequencies below {0.5 / (factor * self.dt):.3g} Hz".removeprefix(", ")
        return replace(self, before=before, after=after, noise=noise, dt=factor * self.dt, note=note)


class TimeSlice(NamedTuple):
    """One sample of every shot of a grid, in the input and the output."""

    before: Array
    after: Array
    time: float
    spacing: tuple[float, ...] | None


def make_view(
    name: str,
    before: Array,
    after: Array,
    noise: Array | None = None,
    *,
    dt: float,
    delay: float,
    label: str,
    numbers: Array,
    xy: Array,
    n_traces: int,
) -> View:
    """A view of the strongest run of traces, out of a gather of `n_traces`."""
    kept = _strongest_run(before)
    before, after = before[kept].copy(), after[kept].copy()  # slices would keep the whole gather in memory
    noise = None if noise is None else noise[kept].copy()
    note = f"{len(before)} of {n_traces} traces" if len(before) < n_traces else ""
    steps = np.linalg.norm(np.diff(xy[kept], axis=0), axis=1)
    metres = np.concatenate([[0], np.cumsum(steps)]) if steps.sum() > 0 else None
    return View(name, before, after, noise, dt, delay, label, numbers[kept], metres, note)


def _strongest_run(gather: Array) -> slice:
    # Neighbours, not every nth trace: thinning would hide the coherence that the eye judges by.
    if len(gather) <= _MOST_TRACES:
        return slice(None)
    total = np.concatenate([[0], np.cumsum(np.einsum("ij,ij->i", gather, gather, dtype=float))])
    first = int(np.argmax(total[_MOST_TRACES:] - total[:-_MOST_TRACES]))
    return slice(first, first + _MOST_TRACES)


def most_samples(n_traces: int, share: float = 1.0) -> int:
    """In each trace of a panel."""
    return min(_MOST_SAMPLES, int(share * _MOST_PIXELS) // n_traces)


def decimated(traces: Array, factor: int) -> Array:
    """Without the frequencies that would be aliased."""
    n_kept = math.ceil(traces.shape[1] / factor)
    length = fft.next_fast_len(n_kept + 16, real=True)
    return fft.irfft(fft.rfft(traces, length * factor), length)[:, :n_kept] / factor
