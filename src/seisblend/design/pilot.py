"""A gather of unblended shots, on which to try schedules."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

import numpy as np

from seisblend.arrays import Array, Shape, finite_array, peak, positive
from seisblend.design.request import shot_shape
from seisblend.design.schedule import Schedule, trace_samples
from seisblend.errors import InputError
from seisblend.measures import Scores, scores
from seisblend.methods.base import Method
from seisblend.methods.run import deblend
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Filter
from seisblend.synthetic import marine_survey, node_survey, receiver_gather_3d


@dataclass(frozen=True, repr=False, eq=False)
class Pilot:
    """One receiver's unblended shots, and how they would be deblended.

    Attributes:
        shots: (shots, samples) or (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing: Metres between shots, for each shot axis.
        method: As in `seisblend.deblend`.
        name: What a study's answer calls it.
        source_xy: In metres, (*shape, 2). The default method uses the positions.
        receiver_xy: In metres, (2,) or (*shape, 2).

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

    def __post_init__(self) -> None:
        object.__setattr__(self, "shots", finite_array(self.shots, "shots"))
        positive(self.dt, "dt")
        if self.shots.ndim not in (2, 3):
            raise InputError(
                f"The pilot gather has shape {self.shots.shape}. Give one receiver's (shots, samples) or "
                "(inline, crossline, samples)."
            )
        if peak(self.shots) == 0:
            raise InputError("The pilot gather is all zeros. Choose a live receiver.")

    @property
    def shape(self) -> Shape:
        """The shot axes."""
        return self.shots.shape[:-1]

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
        shots = self.shots.reshape(blending.model_shape)
        sources, receiver = (
            xy
            if xy is None or np.shape(xy) != (*self.shape, 2)
            else np.reshape(xy, (*blending.times.shape, 2))
            for xy in (self.source_xy, self.receiver_xy)
        )
        result = deblend(
            blending.blend(shots),
            blending,
            method=self.method,
            spacing=self.spacing,
            source_xy=sources,
            receiver_xy=receiver,
        )
        return scores(shots, result.shots)

    def _blending(self, schedule: Schedule) -> Blending:
        shared_line = schedule.source_axis and self.shape == (len(schedule.onsets),)
        if schedule.shape != self.shape and not shared_line:
            raise InputError(
                f"The schedule has {schedule.shape} shots and the pilot gather {self.shape}. Match them."
            )
        if schedule.n_samples != self.shots.shape[-1] or abs(schedule.dt / self.dt - 1) > 1e-6:
            raise InputError(
                f"The schedule is for {schedule.n_samples} samples at {schedule.dt:g} s, and the pilot "
                f"has {self.shots.shape[-1]} at {self.dt:g} s. Make it with the pilot's record_length and dt."
            )
        return schedule.blending()

    def __repr__(self) -> str:
        return f"Pilot({' × '.join(map(str, self.shape))} shots of {self.record_length:g} s, {self.method!r})"


def synthetic_pilot(
    shots: int | Shape | None = None,
    *,
    kind: str = "simple",
    record_length: float | None = None,
    dt: float = 0.004,
    method: str = "fourier",
) -> Pilot:
    """A marine gather for a line of `shots`, or a grid.

    A "simple" one has 96 shots of 2 s by default, and 0.8 s on a grid. A "node" is `synthetic.node_survey`,
    with 12 lines of 32 shots of 4 s by default.
    """
    if kind not in ("simple", "node"):
        raise InputError(f"There is no synthetic pilot {kind!r}. Choose one of: simple, node.")
    usual_shots = (12, 32) if kind == "node" else 96
    shape = shot_shape(usual_shots if shots is None else shots)
    usual_length = 4.0 if kind == "node" else 2.0 if len(shape) == 1 else 0.8
    n_samples = trace_samples(usual_length if record_length is None else record_length, dt)
    if kind == "node":
        return _node_pilot(shape, n_samples, dt, method)
    if len(shape) == 1:
        survey = marine_survey(n_receivers=1, n_shots=shape[0], n_samples=n_samples, dt=dt)
    else:
        survey = receiver_gather_3d(shape=(shape[0], shape[1]), n_samples=n_samples, dt=dt)
    name = "a simple synthetic gather, which is far easier than field data"
    return Pilot(
        survey.shots.reshape(*shape, n_samples), dt, spacing=survey.spacing, method=method, name=name
    )


def _node_pilot(shape: Shape, n_samples: int, dt: float, method: str) -> Pilot:
    """A schedule fires row by row, so the source lines are the rows."""
    lines, points = (1, *shape)[-2:]
    spacing = 50.0 if len(shape) == 2 else 25.0
    node = node_survey(
        shape=(points, lines), n_sources=min(lines, 3), n_samples=n_samples, dt=dt, spacing=spacing
    )
    shots, source_xy = (values.swapaxes(0, 1).reshape(*shape, -1) for values in (node.shots, node.source_xy))
    return Pilot(
        shots,
        dt,
        spacing=spacing,
        method=method,
        name=f"a synthetic node in 150 m of water, with an aliased direct wave and shots {spacing:g} m apart",
        source_xy=source_xy,
        receiver_xy=node.receiver_xy[0],
    )
