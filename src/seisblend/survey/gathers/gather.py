"""One problem: the record of a receiver, or of a few neighbours, and its blending."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, real_array
from seisblend.errors import InputError
from seisblend.operators.blending import Blending
from seisblend.survey.gathers.frame import Frame
from seisblend.survey.gathers.listing import Listing, Part, Record, Recording
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.lattice import as_xy

if TYPE_CHECKING:
    from seisblend.methods.run import Result

_MIRRORED = 8  # samples, for the interpolator


class GatherPlan(NamedTuple):
    """A gather that is yet to be read."""

    place: int
    name: str
    receivers: range
    points: Array  # of those receivers
    listings: list[Listing]
    located: bool  # whether the receivers' points are known, in the coordinates of the shots
    towed: Array | None  # from the source to each channel of a streamer


class Gather:
    """A receiver's data, ready for `seisblend.deblend`. A joint gather has a leading axis of receivers.

    Attributes:
        index: Its place in the survey.
        name: What messages call it.
        receivers: Its range of the survey's receivers.
        blending: Of the shots that it hears. Its clock starts at 0 and skips long pauses.
        spacing: Metres between shots on each axis of the grid, if known.
        shots: Indices into the survey's shots.
        cells: For each of `shots`, its flat index into `blending.times`.
        source_points: For each of `shots`, x + iy in metres; NaN where unknown.
        receiver_points: For each of `receivers`; 0 where unknown. A towed one is where it first recorded.
    """

    def __init__(
        self, plan: GatherPlan, frame: Frame, recordings: Sequence[Recording], grid: Grid, n_samples: int
    ) -> None:
        self.index, self.name, self.receivers, self.spacing = (
            plan.place,
            plan.name,
            plan.receivers,
            grid.spacing,
        )
        self.blending, self.shots, self.cells = frame.blending, frame.shots, frame.cells
        self.source_points, self.receiver_points = frame.points, plan.points
        self._located, self._towed = plan.located, plan.towed
        self.joint = len(plan.receivers) > 1
        self.frame, self.recordings, self._n_samples = frame, recordings, n_samples
        self._built: list[Record] | None = None

    @property
    def shape(self) -> Shape:
        """The shape of the deblended shots."""
        return (len(self.receivers),) * self.joint + self.blending.model_shape

    @property
    def record(self) -> Array:
        """The continuous record: float32, zero where it is not live. Correlated, if shots share a sweep."""
        return self._stacked([record.samples for record in self._records()])

    @property
    def live(self) -> Array | None:
        """Which samples of the record are known; None if all are that any shot reaches."""
        live = self._stacked([record.live for record in self._records()])
        return None if live.all() or (live | (self.blending.weights() == 0)).all() else live

    @property
    def faults(self) -> Counter[str]:
        """Traces that are "dead", "clipped", "nan" or "inconsistent", and shots wholly in a "gap"."""
        return sum((record.faults for record in self._records()), Counter())

    def deblend(self, **options: Any) -> "Result":
        """`seisblend.deblend` on this gather, with any of its keywords."""
        from seisblend.methods.run import deblend  # not needed to open a survey

        own: dict[str, Any] = {"live": self.live, "spacing": self.spacing, "joint_receivers": self.joint}
        own["sweep"] = self.frame.sweeps
        if (lead_in := self.frame.reach.lead_in) is not None:
            own["lead_in"] = lead_in * self.blending.dt
        return deblend(self.record, self.blending, **(own | self.positions() | options))

    def positions(self) -> dict[str, Any]:
        """`source_xy` and `receiver_xy` for `seisblend.deblend`, as far as the files give them."""
        sources = np.full(self.blending.times.shape, complex(np.nan, np.nan))
        placed = ~np.isnan(self.source_points)
        sources.flat[self.cells[placed]] = self.source_points[placed]
        if self.spacing is None or np.isnan(sources[~np.isnan(self.blending.times)]).any():
            return {}
        points = {"source_xy": sources}
        if self._located and (self._towed is None or np.isfinite(self._towed).all()):
            receivers = self.receiver_points if self._towed is None else np.add.outer(self._towed, sources)
            points["receiver_xy"] = receivers if self.joint else receivers[0]
        return {name: as_xy(xy) for name, xy in points.items()}

    def combed(self) -> Array:
        """The pseudo-deblended shots, shaped like `Result.shots`."""
        return self.blending.adjoint(self.record)

    def as_shots(self) -> Array:
        """The traces as the file has them, shaped like `Result.shots`. Empty cells are zero."""
        rows = [(r.listing.shots, r.traces(self.frame)) for r in self.recordings]
        return on_grid(self.frame, rows).reshape(self.shape)

    def removed(self, shots: Array) -> Array:
        """The input less the deblended `shots`. The record stands in for samples that a trace lacks."""
        given = self.as_shots()
        np.copyto(given, self.combed(), where=(given == 0) | ~np.isfinite(given))
        return np.subtract(given, shots, out=given)

    def traces(self, shots: ArrayLike) -> Array:
        """Deblended shots as one output trace for each of `self.shots`; perhaps a view of them."""
        estimate = real_array(shots, "shots")
        if estimate.shape != self.shape:
            raise InputError(f"shots has shape {estimate.shape}. Give this gather's: {self.shape}.")
        cells = estimate.reshape(*self.shape[: self.joint], -1, self.blending.n_samples)
        traces = cells[..., _as_slice(self.cells), :]
        if not self.frame.leads.any():
            return traces[..., : self._n_samples]
        window = self.frame.leads[:, None] + np.arange(self._n_samples)
        return traces[..., np.arange(len(window))[:, None], window]

    def outputs(self, shots: Array | None) -> list[Part]:
        """What each receiver writes, given the deblended shots, or None if there are none."""
        if shots is None:
            return [Part(one, None, np.zeros(len(one.listing.shots), bool)) for one in self.recordings]
        traces = self.traces(shots).reshape(len(self.receivers), len(self.shots), -1)
        return [
            Part(
                one,
                _delayed(own[_as_slice(self.frame.rows(one.listing.shots))], one.lateness()),
                record.blank,
            )
            for one, record, own in zip(self.recordings, self._records(), traces, strict=True)
        ]

    def _records(self) -> list[Record]:
        if self._built is None:
            self._built = [recording.record(self.frame) for recording in self.recordings]
        return self._built

    def _stacked(self, rows: list[Array]) -> Array:
        return np.stack(rows) if self.joint else rows[0]

    def __repr__(self) -> str:
        return f"Gather({self.index}: {self.name}, {self.blending!r})"


def _delayed(traces: Array, lateness: Array | None) -> Array:
    """Each trace from its own `lateness` on, in samples. Beyond its ends it is mirrored, and then zero."""
    if lateness is None:
        return traces
    n, margin = traces.shape[1], _MIRRORED + int(np.abs(lateness).max())
    padded = np.pad(traces, ((0, 0), (_MIRRORED,) * 2), "reflect", reflect_type="odd")
    padded = np.pad(padded, ((0, 0), (margin,) * 2))
    starts = np.arange(len(traces)) * padded.shape[1] + _MIRRORED + margin + lateness
    return Blending(starts, n, 1.0, start=0, n_record=padded.size).adjoint(padded.ravel())


def _as_slice(indices: Array) -> Array | slice:
    """A slice where one says the same, so that indexing makes no copy."""
    return slice(indices[0], indices[-1] + 1) if len(indices) and (np.diff(indices) == 1).all() else indices


def on_grid(frame: Frame, receivers: Sequence[tuple[Array, Array]]) -> Array:
    """(receivers, cells, samples), from each receiver's listed shots and their traces."""
    *grid, n_samples = frame.blending.model_shape
    cube = np.zeros((len(receivers), math.prod(grid), n_samples), np.float32)
    for gather, (shots, traces) in zip(cube, receivers, strict=True):
        rows = frame.rows(shots)
        for lead in np.unique(frame.leads[rows]):
            alike, n = frame.leads[rows] == lead, min(traces.shape[1], n_samples - lead)
            gather[frame.cells[rows[alike]], lead : lead + n] = traces[alike, :n]
    return cube
