"""From the headers' coordinates and elevations to (x, z) in the velocity model."""

from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import scaled
from seisblend.survey.survey import Survey
from seisblend.tasks.migration.line import Line

# The width of a survey across its line, as a share of its length.
_CROOKED, _NOT_A_LINE = 0.05, 0.3


@dataclass(frozen=True, kw_only=True)
class Placement:
    """Where the velocity model lies in the survey's coordinates. Lengths are metres.

    Attributes:
        origin: X and Y of its first cell.
        azimuth: The direction of its x axis, in degrees clockwise from +Y; 90 is along +X.
        datum: The elevation of z = 0.
        source_depth, receiver_depth: One z for all, in place of the headers'.
    """

    origin: tuple[float, float] = (0.0, 0.0)
    azimuth: float = 90.0
    datum: float = 0.0
    source_depth: float | None = None
    receiver_depth: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and not np.isfinite(value).all():
                raise InputError(f"{name} is {value}. Give a finite number.")

    @property
    def direction(self) -> complex:
        """The model's x axis as X + iY, of length 1."""
        return complex(np.round(np.exp(1j * np.radians(90 - self.azimuth)), 15))


def check_positions_known(survey: Survey) -> None:
    """Refuse a survey that does not say where it was shot."""
    known = survey.shots.points[~np.isnan(survey.shots.points)]
    name = survey.acquisition.files.name
    if survey.receivers.layout == "channels":
        raise InputError(
            f"{name} has no receiver positions, which migration needs. Give SEG-Y or SU with them in "
            "bytes 81–88."
        )
    if not len(known) or (len(known) > 1 and not known.any()):
        raise InputError(
            f"{name} has no source positions, which migration needs. Put them in bytes 73–80, or in the "
            "columns x and y of the table of times."
        )


def model_positions(line: Line, placement: Placement) -> tuple[Array, Array]:
    """The sources, (shots, 2), and the receivers: (receivers, 2), or (shots, receivers, 2) if they move."""
    survey = line.survey
    headers = [_TraceGeometry(survey, *recording.headers()) for recording in line.recordings]
    sources = _between_known(survey.shots.points, survey.shots.serial)
    source_z = np.full(len(sources), np.nan)
    for traces in headers:
        source_z[traces.shots] = traces.source_z
    if placement.source_depth is None and np.isnan(source_z).all():
        warn("Continuous records give no source depth, so it is taken as zero. Set it with --source-depth.")
    if survey.receivers.layout == "streamer":
        receivers = sources[:, None] + np.stack([traces.offsets(sources) for traces in headers], axis=1)
    else:
        receivers = np.array([traces.points[0] for traces in headers])
    receiver_z = np.array([np.median(traces.receiver_z) for traces in headers])
    _check_straight(np.append(sources, receivers), placement)

    def in_model(points: Array, z: Array, given: float | None) -> Array:
        x = ((points - complex(*placement.origin)) / placement.direction).real
        return np.stack(np.broadcast_arrays(x, z + placement.datum if given is None else given), axis=-1)

    return (
        in_model(sources, _between_known(source_z, survey.shots.serial), placement.source_depth),
        in_model(receivers, receiver_z, placement.receiver_depth),
    )


class _TraceGeometry:
    """What one receiver's headers say, in metres. `shots` are those that have a header of their own."""

    def __init__(self, survey: Survey, headers: Array, owners: Array) -> None:
        units, file = survey.census.units, survey.acquisition.files.first

        def read(name: str, scalar: str) -> Array:
            return scaled(file.values(headers, name), file.values(headers, scalar))

        def height(name: str) -> Array:
            return read(name, "elevation_scalar") * units.length

        self._own = owners >= 0
        self.shots = owners[self._own]
        self.points = units.points(
            *(read(name, "coordinate_scalar") for name in ("receiver_x", "receiver_y"))
        )
        self.receiver_z = -height("receiver_elevation")
        self.source_z = (height("source_depth") - height("source_elevation"))[self._own]

    def offsets(self, sources: Array) -> Array:
        """From each source to this channel. Where a trace is missing, the mean of the others."""
        known = self.points[self._own] - sources[self.shots]
        offsets = np.full(len(sources), known.mean())
        offsets[self.shots] = known
        return offsets


def _between_known(values: Array, numbers: Array) -> Array:
    """Fill in, by shot number, the values of shots that have no trace. Zero if none is known."""
    known = np.flatnonzero(~np.isnan(values))
    if not len(known):
        return np.zeros_like(values)
    known = known[np.argsort(numbers[known], kind="stable")]
    return np.where(np.isnan(values), np.interp(numbers, numbers[known], values[known]), values)


def _check_straight(points: Array, placement: Placement) -> None:
    turned = points / placement.direction
    length, width = np.ptp(turned.real), np.ptp(turned.imag)
    if width <= _CROOKED * length:
        return
    axis = np.degrees(np.angle(((points - points.mean()) ** 2).sum())) / 2
    message = (
        f"Sources and receivers spread over {length:.0f} m along the model's x axis and {width:.0f} m across "
        f"it, but migration is 2D. Their main axis has azimuth {90 - axis:.1f}° or {270 - axis:.1f}°: if "
        "they lie on a line, give it as --azimuth, and the model's first cell as --origin X,Y."
    )
    if width > _NOT_A_LINE * length:
        raise InputError(message)
    warn(message)
