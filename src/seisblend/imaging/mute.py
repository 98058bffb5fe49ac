"""Where the direct wave, refractions and wide-angle reflections lie, from the geometry and the velocity."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisblend.arrays import Array, positive
from seisblend.errors import InputError
from seisblend.imaging.scene import Scene

_NEARLY_CRITICAL = 0.9  # the sine of the transmitted ray's angle
_FADED, _TAIL = 0.15, 0.35  # a wavelet ends so many dominant periods after it falls to this share of its peak
_RAMP = 0.7  # dominant periods
_LEAST_KEPT = 0.01  # of the samples


@dataclass(frozen=True)
class Mute:
    """A top mute: each trace opens after the last arrival that migration cannot model.

    Args:
        angle: The widest angle of incidence to keep, in degrees. A reflection that is nearly critical is
            muted at any angle.
        length: Seconds from that arrival to where the trace starts to open. Default: to the wavelet's end.

    Raises:
        InputError: The angle is not above 0 and up to 90, or the length is negative.
    """

    angle: float = 45.0
    length: float | None = None

    def __post_init__(self) -> None:
        if positive(self.angle, "The mute's angle") > 90:
            raise InputError(f"The mute's angle is {self.angle:g}. Give up to 90 degrees from the vertical.")
        if self.length is not None and self.length != 0:
            positive(self.length, "The mute's length")

    def times(self, scene: Scene) -> Array:
        """When each trace starts to open, in seconds after the firing: (receivers, shots)."""
        slowness = _Profiles(scene)
        last = [self._last_arrivals(scene, slowness, shot) for shot in range(len(scene.sources))]
        return np.stack(last, axis=1) + self._wait(scene)

    def check(self, scene: Scene, n_samples: int, dt: float) -> Array:
        """`times`, if they leave something of traces this long."""
        times, duration = self.times(scene), n_samples * dt
        kept = float(np.clip(1 - times / duration, 0, 1).mean())
        if kept < _LEAST_KEPT:
            raise InputError(
                f"The mute at {self.angle:g}° leaves {kept:.1%} of the data: the first trace opens at "
                f"{times.min():.3g} s, and the traces end at {duration:.3g} s. Widen its angle, shorten it "
                "or turn it off (--mute), and check the positions and the velocity."
            )
        return times

    def on_traces(self, scene: Scene, n_samples: int, dt: float) -> Array:
        """0 where it mutes and 1 where it keeps: (receivers, shots, n_samples)."""
        clock = (dt * np.arange(n_samples)).astype(np.float32)
        return _opening(clock - self.check(scene, n_samples, dt).astype(np.float32)[..., None], scene)

    def on_image(self, scene: Scene) -> Array:
        """Likewise in (x, z). It closes the cells whose vertical reflection falls within the direct wave."""
        (nx, nz), (dx, dz) = scene.velocity.shape, scene.spacing
        top = np.maximum(
            *(_depths_along(points, dx * np.arange(nx)) for points in (scene.sources, scene.receivers))
        )
        thickness = np.clip(dz * np.arange(1, nz + 1) - top[:, None], 0, dz)
        lag = np.pad(2 * np.cumsum(thickness / scene.velocity, axis=1)[:, :-1], ((0, 0), (1, 0)))
        return _opening(lag + scene.wavelet.peak_time() - self._wait(scene), scene).astype(np.float32)

    def _wait(self, scene: Scene) -> float:
        wavelet = scene.wavelet
        if self.length is None:
            return wavelet.span(_FADED)[1] + _TAIL / scene.dominant_frequency
        return wavelet.peak_time() + self.length

    def _last_arrivals(self, scene: Scene, profiles: "_Profiles", shot: int) -> Array:
        """Each level reflects along a hyperbola of the RMS velocity, whose slope is the ray parameter."""
        (source_x, source_z), (x, z), dz = scene.sources[shot], scene.spread(shot).T, scene.spacing[1]
        slowness, offset = profiles.between(source_x, x), np.abs(x - source_x)[:, None]
        bottoms = dz * np.arange(1, slowness.shape[1] + 1)
        path = np.clip(bottoms - source_z, 0, dz) + np.clip(bottoms - z[:, None], 0, dz)
        vertical = np.cumsum(path * slowness, axis=1) + 1e-9
        square_velocity = np.cumsum(path / slowness, axis=1) / vertical + 1e-9
        time = np.sqrt(vertical**2 + offset**2 / square_velocity)
        ray = offset / (time * square_velocity)
        # Smoothing spreads a contrast over about a wavelength, so the velocity beneath is sought that far.
        beneath = ndimage.maximum_filter1d(1 / slowness, 2 * round(scene.wavelength / dz / 2) + 3, axis=1)
        wide = (ray / slowness > math.sin(math.radians(self.angle))) | (ray * beneath > _NEARLY_CRITICAL)
        wide &= bottoms > np.maximum(source_z, z)[:, None]
        return np.maximum(profiles.direct_times(shot), (time * wide).max(axis=1))


def direct_times(scene: Scene) -> Array:
    """Seconds along the straight ray from each source to each receiver: (receivers, shots)."""
    profiles = _Profiles(scene)
    return np.stack([profiles.direct_times(shot) for shot in range(len(scene.sources))], axis=1)


class _Profiles:
    """The slowness against depth, averaged along x between a source and each of its receivers."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._running = np.cumsum(np.pad(1 / scene.velocity.astype(np.float64), ((1, 0), (0, 0))), axis=0)

    def between(self, source_x: float, receiver_x: Array) -> Array:
        left, right = _cells_between(source_x, receiver_x, self._scene.spacing[0])
        return (self._running[right] - self._running[left]) / (right - left)[:, None]

    def direct_times(self, shot: int) -> Array:
        (source_x, source_z), (x, z) = self._scene.sources[shot], self._scene.spread(shot).T
        down = np.cumsum(np.pad(self.between(source_x, x), ((0, 0), (1, 0))), axis=1)
        (top, bottom), each = _cells_between(source_z, z, self._scene.spacing[1]), np.arange(len(x))
        return np.hypot(x - source_x, z - source_z) * (down[each, bottom] - down[each, top]) / (bottom - top)


def _cells_between(one: float, others: Array, size: float) -> tuple[Array, Array]:
    """The first cell of each span, and the one after its last."""
    first, last = np.minimum(one, others) / size, np.maximum(one, others) / size
    return (first + 1e-6).astype(np.int64), (last + 1e-6).astype(np.int64) + 1


def _depths_along(points: Array, x: Array) -> Array:
    rows = points.reshape(-1, 2)
    return np.interp(x, *rows[np.argsort(rows[:, 0], kind="stable")].T)


def _opening(lag: Array, scene: Scene) -> Array:
    """A smooth step that rises from a lag of zero. Works in `lag`."""
    lag *= scene.dominant_frequency / _RAMP
    np.clip(lag, 0, 1, out=lag)
    lag *= math.pi / 2
    return np.square(np.sin(lag, out=lag), out=lag)
