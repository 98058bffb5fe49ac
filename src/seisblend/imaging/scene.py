"""What migration must know besides the data, checked before any work."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, finite_array, positive, real_array
from seisblend.errors import InputError, warn
from seisblend.imaging.wavelet import Band, Wavelet, band_taper

_EXTRAPOLATORS = ("split-step", "phase-shift")
_SLOWEST, _FASTEST = 30.0, 9000.0  # m/s: below any soil, above any crust
_ALIASED_SHARE = 0.05  # of the wavelet's energy
_LATERAL_CHANGE = 0.02


class Scene:
    """A 2D velocity model, the sources and receivers in it, and the wavelet.

    Args:
        velocity: (x, z) in m/s, with x = 0 and z = 0 at the first cell.
        spacing: Metres between cells: one value, or (Δx, Δz).
        sources: (shots, 2) positions as (x, z) in metres, or (shots,) for x at the surface. They need not
            lie on cells, nor be in order.
        receivers: Likewise for a fixed spread, or (shots, receivers, 2) for one that moves.
        wavelet: `ricker(frequency)`, or your own `Wavelet`.
        band: The lowest and the highest frequency in hertz. Default: all that the wavelet holds.
        extrapolator: "split-step", or "phase-shift" (Gazdag), which averages the slowness along x.

    Raises:
        InputError: A position lies outside the model, or a velocity, the spacing or the band is out of range.
    """

    def __init__(
        self,
        velocity: ArrayLike,
        spacing: float | tuple[float, float],
        *,
        sources: ArrayLike,
        receivers: ArrayLike,
        wavelet: Wavelet,
        band: Band | None = None,
        extrapolator: str = "split-step",
    ) -> None:
        if not isinstance(wavelet, Wavelet):
            raise InputError(
                f"wavelet is a {type(wavelet).__name__}. Give ricker(frequency) or Wavelet(samples, dt)."
            )
        if extrapolator not in _EXTRAPOLATORS:
            raise InputError(f"extrapolator is {extrapolator!r}. Choose one of: {', '.join(_EXTRAPOLATORS)}.")
        self.velocity = checked_velocity(velocity)
        self._median_velocity = float(np.median(self.velocity))
        self.spacing = _spacing(spacing)
        self.sources = self._inside(_positions(sources, "sources", most_axes=2), "source")
        self.receivers = self._inside(_positions(receivers, "receivers", most_axes=3), "receiver")
        if self.receivers.ndim == 3 and len(self.receivers) != len(self.sources):
            raise InputError(
                f"receivers has {len(self.receivers)} spreads for {len(self.sources)} sources. "
                "Give one for each shot, or (receivers, 2) for a fixed spread."
            )
        self.wavelet = wavelet
        self.band = wavelet.natural_band() if band is None else _band(band, 0.5 / wavelet.dt)
        self.extrapolator = extrapolator
        self._frequency, self._power = self._power_in_band()
        self._check_sampling()
        self._check_lateral_change()

    @property
    def dominant_frequency(self) -> float:
        """The mean frequency in hertz of the wavelet's power within the band."""
        return float(self._frequency @ self._power)

    @property
    def wavelength(self) -> float:
        """In metres, at the dominant frequency and the median velocity."""
        return self._median_velocity / self.dominant_frequency

    def spread(self, shot: int) -> Array:
        """The (receivers, 2) positions that record a shot."""
        return self.receivers[shot] if self.receivers.ndim == 3 else self.receivers

    def power_at(self, frequency: Array) -> Array:
        """The wavelet's power within the band, in no particular unit."""
        return np.interp(frequency, self._frequency, self._power, right=0)

    def share_above(self, frequency: float) -> float:
        """How much of the band's energy lies above `frequency` hertz."""
        return float(self._power[self._frequency > frequency].sum())

    def _inside(self, points: Array, name: str) -> Array:
        extent = (np.array(self.velocity.shape) - 1) * self.spacing
        slack = 0.01 * np.array(self.spacing)  # for coordinates that were rounded
        outside = ((points < -slack) | (points > extent + slack)).any(axis=-1)
        if outside.any():
            x, z = points[outside][0]
            raise InputError(
                f"{np.count_nonzero(outside)} of {outside.size} {name} positions lie outside the velocity "
                f"model, the first at x = {x:g} m, z = {z:g} m. The model spans x = 0 to {extent[0]:g} m and "
                f"z = 0 to {extent[1]:g} m. Check its spacing, its origin and that its axes are (x, z)."
            )
        return np.clip(points, 0, extent)

    def _power_in_band(self) -> tuple[Array, Array]:
        frequency, amplitude = self.wavelet.amplitudes()
        power = (amplitude * band_taper(frequency, self.band)) ** 2
        if power.sum() < 1e-4 * (amplitude**2).sum():
            raise InputError(
                f"The band, {self.band[0]:g} to {self.band[1]:g} Hz, holds next to nothing of the wavelet, "
                f"which peaks at {frequency[amplitude.argmax()]:.3g} Hz. Change one of them."
            )
        return frequency, power / power.sum()

    def _check_sampling(self) -> None:
        """Waves need two cells a wavelength. The image's are half as long, so it needs four along z."""
        (dx, dz), slowest, highest = self.spacing, float(self.velocity.min()), self.band[1]
        wave_limit, image_limit = slowest / (2 * max(dx, dz)), slowest / max(2 * dx, 4 * dz)
        if highest <= wave_limit and self.share_above(image_limit) <= _ALIASED_SHARE:
            return
        message = (
            f"The grid is too coarse for the band: at {slowest:g} m/s, cells of {dx:g} × {dz:g} m alias the "
            f"image above {image_limit:.3g} Hz, and the band reaches {highest:.3g} Hz. Lower the band, or "
            f"resample the velocity to {slowest / (2 * highest):.3g} × {slowest / (4 * highest):.3g} m."
        )
        if self.share_above(wave_limit) > 0.5:
            raise InputError(message)
        warn(message)

    def _check_lateral_change(self) -> None:
        change = np.ptp(self.velocity, axis=0) / self.velocity.mean(axis=0)
        if self.extrapolator == "phase-shift" and change.max() > _LATERAL_CHANGE:
            warn(
                f"The velocity changes by {change.max():.0%} along x at z = "
                f"{change.argmax() * self.spacing[1]:g} m, which the phase shift ignores. Use split-step."
            )

    def describe(self) -> str:
        """One line for people."""
        (nx, nz), (dx, dz), (low, high) = self.velocity.shape, self.spacing, self.band
        return (
            f"{nx} × {nz} cells of {dx:g} × {dz:g} m, {len(self.sources)} shots, "
            f"{self.receivers.shape[-2]} receivers, {low:.3g} to {high:.3g} Hz, {self.extrapolator}"
        )

    def __repr__(self) -> str:
        return f"Scene({self.describe()})"


def checked_velocity(values: ArrayLike, name: str = "velocity") -> Array:
    """A float32 copy of an (x, z) model, if its values can be metres a second."""
    velocity = real_array(values, name)
    if velocity.ndim != 2 or min(velocity.shape) < 2:
        raise InputError(f"{name} has shape {velocity.shape}. Give an (x, z) grid of at least 2 × 2 cells.")
    if 0 < velocity.min() <= velocity.max() < _SLOWEST:
        raise InputError(
            f"{name} runs from {velocity.min():g} to {velocity.max():g}, which looks like km/s. "
            "Give it in m/s."
        )
    bad = ~np.isfinite(velocity) | (velocity < _SLOWEST)
    if bad.any():
        x, z = np.argwhere(bad)[0]
        raise InputError(
            f"{name} is {velocity[x, z]:g} at cell (x, z) = ({x}, {z}); {np.count_nonzero(bad)} cells are "
            f"zero, NaN, infinite or under {_SLOWEST:g} m/s. Give every cell a velocity in m/s."
        )
    if velocity.max() > _FASTEST:
        warn(f"{name} reaches {velocity.max():g}, faster than rock. Check that it is in m/s, not ft/s.")
    return np.array(velocity, np.float32)


def _spacing(spacing: float | tuple[float, float]) -> tuple[float, float]:
    metres = [positive(value, "spacing") for value in np.ravel(spacing).tolist()]
    if len(metres) not in (1, 2):
        raise InputError(f"spacing is {spacing!r}. Give one value in metres, or (Δx, Δz).")
    return metres[0], metres[-1]


def _positions(values: ArrayLike, name: str, most_axes: int) -> Array:
    points = finite_array(values, name).astype(np.float64)
    if points.ndim == 1:
        points = np.stack([points, np.zeros_like(points)], axis=1)
    if not 2 <= points.ndim <= most_axes or points.shape[-1] != 2 or not points.size:
        raise InputError(
            f"{name} has shape {np.shape(values)}. Give (n, 2) rows of (x, z), or (n,) values of x."
        )
    return points


def _band(band: Band, nyquist: float) -> Band:
    edges = finite_array(band, "band")
    if edges.shape != (2,) or not 0 <= edges[0] < edges[1]:
        raise InputError(
            f"band is {band!r}. Give the lowest and the highest frequency in hertz, in that order."
        )
    if edges[0] >= nyquist:
        raise InputError(f"band is {band!r}, but the wavelet's samples end at {nyquist:g} Hz. Lower it.")
    return float(edges[0]), min(float(edges[1]), nyquist)
