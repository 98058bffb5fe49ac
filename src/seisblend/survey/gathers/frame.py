"""The blending of one gather: which shots it hears, on a clock from which idle time is cut."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.operators.blending import Blending
from seisblend.operators.sweeps import Sweeps
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.keys import turns
from seisblend.survey.picking import in_order
from seisblend.survey.record import covered
from seisblend.survey.shots import Shots

_IDLE = 4  # trace lengths without a shot that are worth cutting out
_GUARD = 32  # samples left between stretches, for the interpolator to ring in
_CLOCK_ERROR = 1e-6  # seconds: tables seldom hold more digits


class Timeline(NamedTuple):
    """Stretches of the true clock, laid end to end in a record."""

    dt: float
    begins: Array  # each stretch's first sample, in seconds on the true clock
    offsets: Array  # the same sample in the record; at the end, the record's length

    def stretch(self, times: Array) -> Array:
        """The stretch in which each time lies."""
        return np.maximum(np.searchsorted(self.begins, times + self.dt / 2) - 1, 0)

    def position(self, times: Array, stretch: Array | None = None) -> Array:
        """Samples after the record's start, kept whole where only rounding says otherwise."""
        stretch = self.stretch(times) if stretch is None else stretch
        return self.offsets[stretch] + _snapped((times - self.begins[stretch]) / self.dt, self.dt)


class Reach(NamedTuple):
    """How far a shot reaches into the record, in samples."""

    n_samples: int  # in the trace that is solved for
    lead_in: int | None = None  # before that trace; None until it is chosen
    tail: int = 0  # after it, while the vibrator sweeps

    @property
    def before(self) -> int:
        return self.lead_in or 0

    @property
    def after(self) -> int:
        """From the firing on."""
        return self.n_samples + self.tail

    @property
    def length(self) -> int:
        return self.before + self.after


@dataclass(frozen=True, eq=False)
class Frame:
    """The shots that a receiver hears, and their blending. Receivers that hear the same ones share it."""

    shots: Array  # rising indices into the survey's shots
    cells: Array  # flat, in `blending.times`
    positions: Array  # of the firings in the record, in samples; NaN if not fired
    amplitudes: Array
    leads: Array
    points: Array  # x + iy in metres
    timeline: Timeline
    blending: Blending
    reach: Reach
    sweeps: Sweeps | None  # one for each of `blending.times`

    def rows(self, shots: Array) -> Array:
        """Where these shots of the survey are in this frame's arrays."""
        return np.searchsorted(self.shots, shots)

    def within(self, shots: Array, live: Array | bool, after: int) -> tuple[Array, Array]:
        """The `live` samples from these shots' lead-ins to `after` their firings; and the shots with none."""
        n_record = self.blending.n_record
        first = np.ceil(np.nan_to_num(self.positions[self.rows(shots)], nan=n_record)).astype(np.int64)
        starts = np.where(first < n_record, first - self.reach.before, n_record)
        kept = live & covered(starts, first + after, n_record)
        heard = np.append(0, np.cumsum(kept)).take([first, first + self.blending.n_samples], mode="clip")
        return kept, heard[0] == heard[1]


def make_frame(
    shots: Shots, grid: Grid, own: Array, reach: Reach, dt: float, on_grid: Array, sweeps: Sweeps | None
) -> Frame:
    """The frame for a receiver that has traces of the shots `own`.

    Args:
        on_grid: Rising times at which the receiver took a sample. The nearest fixes each stretch's samples.
        sweeps: One for each of `shots`, in a vibroseis survey.
    """
    chosen = heard_shots(shots, own, reach.length * dt)
    heard = shots.take(chosen)
    timeline = _timeline(np.sort(heard.time[heard.fired]) - reach.before * dt, reach.length, dt, on_grid)
    positions = timeline.position(heard.time)
    cells, shape = cropped(grid, heard.cell)
    layers, amplitudes = _layers(cells, positions * dt, int(np.prod(shape))), np.ones(shape)
    amplitudes.flat[cells[heard.fired]] = heard.amplitude[heard.fired]
    blending = Blending(
        layers[0].reshape(shape),
        reach.n_samples,
        dt,
        amplitudes=amplitudes,
        repeats=layers[1:].reshape(-1, *shape) if len(layers) > 1 else None,
        source_axis=len(shape) > len(grid.shape),
        start=0,
        n_record=int(timeline.offsets[-1]),
    )
    if sweeps is not None:
        shot = np.zeros(shape, np.int64)
        shot.flat[cells[heard.fired]] = chosen[heard.fired]
        sweeps = sweeps.take(shot)
        blending = sweeps.blending(blending)
    return Frame(
        chosen, cells, positions, heard.amplitude, heard.lead, heard.points, timeline, blending, reach, sweeps
    )


def heard_shots(shots: Shots, own: Array, length: float) -> Array:
    """`own`, and the shots that overlap them when each lasts `length` seconds."""
    if len(own) == len(shots):
        return own
    begins = np.sort(shots.time[own][shots.fired[own]])
    if not len(begins):  # a blending needs one firing, though nothing of it will be live
        return np.union1d(own, np.flatnonzero(shots.fired)[:1])
    before, after = (np.searchsorted(begins, shots.time + shift) for shift in (-length, length))
    return np.union1d(own, np.flatnonzero(after > before))


def cropped(grid: Grid, cells: Array) -> tuple[Array, Shape]:
    """The same cells in the least shape that holds each source's, and that shape of `Blending.times`."""
    index = grid.index(cells)
    index[0] = np.unique(index[0], return_inverse=True)[1]
    for source in range(index[0].max() + 1):
        own = index[0] == source
        index[1:, own] -= index[1:, own].min(axis=1, keepdims=True)
    shape = tuple((index.max(axis=1) + 1).tolist())
    return np.asarray(np.ravel_multi_index(tuple(index), shape)), shape[shape[0] == 1 :]


def _timeline(times: Array, n_samples: int, dt: float, on_grid: Array) -> Timeline:
    breaks = np.flatnonzero(np.diff(times) > (_IDLE * n_samples + _GUARD) * dt)
    first, last = times[np.append(0, breaks + 1)], times[np.append(breaks, -1)]
    after = np.searchsorted(on_grid, first)
    around = on_grid[np.clip([after - 1, after], 0, len(on_grid) - 1)] if len(on_grid) else first[None]
    sample = np.take_along_axis(around, np.abs(around - first).argmin(axis=0)[None], 0)[0]
    begins = sample - np.ceil(_snapped((sample - first) / dt, dt)) * dt
    lengths = np.ceil(_snapped((last - begins) / dt, dt)).astype(np.int64) + n_samples
    lengths[:-1] += _GUARD
    return Timeline(dt, begins, np.append(0, np.cumsum(lengths)))


def _snapped(samples: Array, dt: float) -> Array:
    nearest = np.round(samples)
    return np.where(np.abs(samples - nearest) <= min(_CLOCK_ERROR / dt, 0.01), nearest, samples)


def _layers(cells: Array, times: Array, n_cells: int) -> Array:
    """(firings in the fullest cell, cells): each cell's first time, its second, and so on; else NaN."""
    order = in_order(times)
    turn = turns(cells[order])
    layers = np.full((turn.max() + 1, n_cells), np.nan)
    layers[turn, cells[order]] = times[order]
    return layers
