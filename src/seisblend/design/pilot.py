"""A gather of unblended shots, on which to try schedules."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, Self

import numpy as np

from seisblend.arrays import Array, Shape, count, finite_array, peak, positive
from seisblend.design.request import shot_shape
from seisblend.design.schedule import Schedule, trace_samples
from seisblend.errors import InputError
from seisblend.measures import Scores, scores
from seisblend.methods.base import Method
from seisblend.methods.run import deblend
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Filter
from seisblend.synthetic import marine_survey, receiver_gather_3d
from seisblend.synthetic.areas import shoot

WATER_DEPTH = 150.0  # metres
KINDS = ("simple", "node", "streamer", "vibroseis")
# From docs/benchmarks/design.md.
TRUST = (
    "A synthetic pilot is not your area. On modelled surveys its late SNR was typically 3 dB off, and up "
    "to 8 dB either way; field data may be further off. Use it to compare plans, and decide on unblended "
    "shots from the area."
)

_STREAMER_OFFSET = 400.0  # metres


@dataclass(frozen=True, repr=False, eq=False)
class Pilot:
    """One receiver's unblended shots, and how they would be deblended.

    Attributes:
        shots: (shots, samples) or (inline, crossline, samples), after the axes of receivers and of sources
            if there are any.
        dt: Sample interval in seconds.
        spacing: Metres between shots, for each shot axis.
        method: As in `seisblend.deblend`.
        name: What a study's answer calls it.
        source_xy: In metres, (*shape, 2); NaN for a cell without a shot. The default method uses them.
        receiver_xy: In metres, (2,) or (*shape, 2); with `joint_receivers`, that for each receiver.
        source_axis: The first axis of the shots counts sources, each coherent in its own gather.
        joint_receivers: `shots` begins with an axis of neighbouring receivers, which are deblended together.
        numbers: The shot number of each cell, of shape `shape`; negative where it has no shot.

    Raises:
        InputError: `shots` has the wrong shape, is all zeros or is not finite.
    """

    shots: Array
    dt: float
    _: KW_ONLY
    spacing: float | Sequence[float] | None = None
    method: str | Method | Filter = "fourier"
    name: str = "the pilot gather"
    source_xy: Array | None = None
    receiver_xy: Array | None = None
    source_axis: bool = False
    joint_receivers: bool = False
    numbers: Array | None = None
    _order: Array | None = None  # the flat cells that a list of firing times goes to

    def __post_init__(self) -> None:
        object.__setattr__(self, "shots", finite_array(self.shots, "shots"))
        positive(self.dt, "dt")
        if self.shots.ndim - self.source_axis - self.joint_receivers not in (2, 3):
            raise InputError(
                f"The pilot gather has shape {self.shots.shape}. Give one receiver's (shots, samples) or "
                "(inline, crossline, samples)."
            )
        if self.numbers is not None and np.shape(self.numbers) != self.shape:
            raise InputError(f"numbers has shape {np.shape(self.numbers)}. Give one a shot: {self.shape}.")
        if peak(self.shots) == 0:
            raise InputError("The pilot gather is all zeros. Choose a live receiver.")

    @property
    def shape(self) -> Shape:
        """The shot axes."""
        return self.shots.shape[self.joint_receivers : -1]

    @property
    def record_length(self) -> float:
        """Seconds of one trace."""
        return self.shots.shape[-1] * self.dt

    def quality(self, schedule: Schedule) -> float:
        """The overall SNR in dB after blending the shots by `schedule` and deblending them."""
        return self.scores(schedule).overall

    def scores(self, schedule: Schedule) -> Scores:
        """As `quality`, with the median trace's and the late SNR."""
        blending = self._blending(schedule)
        shots = self.shots.reshape(*self.shots.shape[: self.joint_receivers], *blending.model_shape)
        return scores(shots, self._deblended(blending.blend(shots), blending))

    @property
    def _schedule_shape(self) -> Shape:
        return self.shape if self._order is None else self._order.shape

    @property
    def _held(self) -> Array:
        """Which cells hold a shot."""
        return np.ones(self.shape, bool) if self.numbers is None else np.asarray(self.numbers) >= 0

    def _deblended(self, record: Array, blending: Blending) -> Array:
        positions = self._positions(np.arange(blending.times.size).reshape(blending.times.shape))
        if self.source_xy is not None and np.isnan(positions["source_xy"][~np.isnan(blending.times)]).any():
            positions = {}  # the schedule also fires the empty cells
        options: dict[str, Any] = {
            "method": self.method,
            "spacing": self.spacing,
            "joint_receivers": self.joint_receivers,
        }
        return deblend(record, blending, **(options | positions)).shots

    def _positions(self, cells: Array) -> dict[str, Any]:
        """`source_xy` and `receiver_xy` of these flat cells."""
        return {
            "source_xy": self._taken(self.source_xy, cells, False),
            "receiver_xy": self._taken(self.receiver_xy, cells, self.joint_receivers),
        }

    def _taken(self, values: Any, cells: Array, by_receiver: bool) -> Any:
        """The vectors of these flat cells, if `values` holds one for each cell."""
        if np.shape(values)[by_receiver:-1] != self.shape:
            return values
        return np.reshape(values, (*np.shape(values)[:by_receiver], -1, np.shape(values)[-1]))[..., cells, :]

    def _blending(self, schedule: Schedule) -> Blending:
        in_order = self._order is not None and schedule.shape == self._order.shape
        shared_line = schedule.source_axis and self.shape == (len(schedule.onsets),)
        if schedule.shape != self.shape and not (shared_line or in_order):
            raise InputError(
                f"The schedule has {schedule.shape} shots and the pilot gather {self.shape}. Match them."
            )
        if schedule.n_samples != self.shots.shape[-1] or abs(schedule.dt / self.dt - 1) > 1e-6:
            raise InputError(
                f"The schedule is for {schedule.n_samples} samples at {schedule.dt:g} s, and the pilot "
                f"has {self.shots.shape[-1]} at {self.dt:g} s. Make it with the pilot's record_length and dt."
            )
        if self._order is None or not in_order:
            return schedule.blending()
        times = np.full(self.shape, np.nan)
        times.flat[self._order] = schedule.times
        return Blending(times, schedule.n_samples, self.dt, source_axis=self.source_axis)

    def _sailed(self, sources: int, step: int = 1) -> Self:
        """As a vessel with `sources` would shoot it: that many rows at once, up and down.

        A single line is dealt out among the sources. Of each row, every `step`-th shot is kept.
        """
        cells, source_axis = np.arange(math.prod(self.shape)).reshape(self.shape), self.source_axis
        spacing = None if self.spacing is None else np.resize(self.spacing, cells.ndim - source_axis) * 1.0
        if cells.ndim == 1 and count(sources, "sources") > 1:
            if len(cells) < 2 * sources:
                raise InputError(f"{sources} sources cannot share {len(cells)} shots. Give a larger pilot.")
            cells, source_axis = cells[: len(cells) // sources * sources].reshape(-1, sources).T, True
            spacing = None if spacing is None else spacing * sources
        elif cells.ndim - source_axis == 2 and self._sailed_across():
            cells, spacing = cells.swapaxes(-1, -2), None if spacing is None else spacing[::-1]
        if spacing is not None:
            spacing[-1] *= step
        cells = cells[..., ::step]
        rows = np.arange(cells.size).reshape(-1, cells.shape[-1])
        passes = np.split(rows, range(sources, len(rows), count(sources, "sources")))
        order = np.concatenate([rows.T.ravel()[:: -1 if k % 2 else 1] for k, rows in enumerate(passes)])
        return dataclasses.replace(
            self,
            shots=self._taken(self.shots, cells, self.joint_receivers),
            spacing=None if spacing is None else tuple(spacing.tolist()),
            **self._positions(cells),
            source_axis=source_axis,
            numbers=None if self.numbers is None else np.ravel(self.numbers)[cells],
            _order=order[self._held.ravel()[cells].ravel()[order]],
        )

    def _sailed_across(self) -> bool:
        """Whether the shot numbers say that the vessel sailed along the columns of the grid."""
        if self.numbers is None:
            return False
        numbers = np.where(self._held, self.numbers, np.nan)
        steps = [np.abs(np.diff(numbers, axis=axis)) for axis in (-2, -1)]
        down, along = (np.mean(step[step > 0]) if (step > 0).any() else np.inf for step in steps)
        return bool(down < along)

    def __repr__(self) -> str:
        return f"Pilot({' × '.join(map(str, self.shape))} shots of {self.record_length:g} s, {self.method!r})"


def synthetic_pilot(
    shots: int | Shape | None = None,
    *,
    kind: str = "simple",
    record_length: float | None = None,
    dt: float = 0.004,
    method: str | Method | Filter = "fourier",
    water_depth: float = WATER_DEPTH,
) -> Pilot:
    """A gather for a line of `shots`, or a grid whose rows are the source lines.

    A "simple" one has 96 shots of 2 s by default, and 0.8 s on a grid. The others are `synthetic.areas`,
    with 12 lines of 32 shots of 4 s by default, and one line of 96 for a streamer.
    """
    check_kind(kind)
    shape = shot_shape(shots if shots is not None else (12, 32) if kind in ("node", "vibroseis") else 96)
    usual_length = 4.0 if kind != "simple" else 2.0 if len(shape) == 1 else 0.8
    n_samples = trace_samples(usual_length if record_length is None else record_length, dt)
    if kind != "simple":
        return _area_pilot(kind, shape, n_samples, dt, method, positive(water_depth, "water_depth"))
    if len(shape) == 1:
        survey = marine_survey(n_receivers=1, n_shots=shape[0], n_samples=n_samples, dt=dt)
    else:
        survey = receiver_gather_3d(shape=(shape[0], shape[1]), n_samples=n_samples, dt=dt)
    name = "a simple synthetic gather, which is far easier than field data"
    return Pilot(
        survey.shots.reshape(*shape, n_samples), dt, spacing=survey.spacing, method=method, name=name
    )


def check_kind(kind: str) -> None:
    if kind not in KINDS:
        raise InputError(f"There is no synthetic pilot {kind!r}. Choose one of: {', '.join(KINDS)}.")


def area_name(kind: str, water_depth: float) -> str:
    if kind == "vibroseis":
        return "a synthetic land receiver with ground roll"
    return f"a synthetic {kind} in {water_depth:g} m of water"


def _area_pilot(
    kind: str, shape: Shape, n_samples: int, dt: float, method: str | Method | Filter, depth: float
) -> Pilot:
    spacing = 50.0 if len(shape) == 2 and kind == "node" else 25.0
    row, place = np.indices((1, *shape)[-2:]).reshape(2, *shape)
    sources = spacing * (place - place.mean() + 1j * (row - row.mean()))
    receiver = sources - _STREAMER_OFFSET if kind == "streamer" else np.array(spacing * (1.2 - 0.7j))
    shots = shoot(kind, sources.ravel(), receiver.ravel(), n_samples, dt, depth, seed=0)
    return Pilot(
        shots.reshape(*shape, n_samples),
        dt,
        spacing=spacing,
        method=method,
        name=f"{area_name(kind, depth)}, with shots {spacing:g} m apart",
        source_xy=np.stack([sources.real, sources.imag], axis=-1),
        receiver_xy=np.stack([receiver.real, receiver.imag], axis=-1),
    )
