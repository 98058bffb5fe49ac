"""A gather of unblended shots, on which to try schedules."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass

from seisblend.arrays import Array, Shape, finite_array, peak, positive
from seisblend.design.request import shot_shape
from seisblend.design.schedule import Schedule, trace_samples
from seisblend.errors import InputError
from seisblend.measures import Scores, scores
from seisblend.methods.base import Method
from seisblend.methods.run import deblend
from seisblend.operators.blending import Blending
from seisblend.solvers.gradient import Filter
from seisblend.synthetic import marine_survey, receiver_gather_3d


@dataclass(frozen=True, repr=False, eq=False)
class Pilot:
    """One receiver's unblended shots, and how they would be deblended.

    Attributes:
        shots: (shots, samples) or (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing, method: As in `seisblend.deblend`.
        name: What a study's answer calls it.
    """

    shots: Array
    dt: float
    _: KW_ONLY
    spacing: float | Sequence[float] | None = None
    method: str | Method | Filter = "fourier"
    name: str = "the pilot gather"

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
        result = deblend(blending.blend(shots), blending, method=self.method, spacing=self.spacing)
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
    shots: int | Shape, *, record_length: float | None = None, dt: float = 0.004, method: str = "fourier"
) -> Pilot:
    """A marine gather for a line of `shots`, or a grid. Traces default to 2 s, or 0.8 s on a grid."""
    shape = shot_shape(shots)
    usual_length = 2.0 if len(shape) == 1 else 0.8
    n_samples = trace_samples(usual_length if record_length is None else record_length, dt)
    if len(shape) == 1:
        survey = marine_survey(n_receivers=1, n_shots=shape[0], n_samples=n_samples, dt=dt)
    else:
        survey = receiver_gather_3d(shape=(shape[0], shape[1]), n_samples=n_samples, dt=dt)
    name = "a simple synthetic gather, which is far easier than field data"
    return Pilot(
        survey.shots.reshape(*shape, n_samples), dt, spacing=survey.spacing, method=method, name=name
    )
