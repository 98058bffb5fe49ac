"""One-way extrapolation in depth: the tables that the kernels step with, and where points touch its grid."""

import math

import numpy as np

from seisblend.arrays import Array
from seisblend.kernels.complex_lanes import pack
from seisblend.kernels.extrapolation import Contacts, Steps
from seisblend.kernels.lanes import LANES
from seisblend.kernels.lateral_fft import plan_for
from seisblend.operators.sinc import sinc_taps

# Each side absorbs over at least this many cells and wavelengths. In the middle of the margin a wave
# loses a factor of exp(_ABSORPTION) for each margin's width that it descends.
_MARGIN_CELLS, _MARGIN_WAVELENGTHS, _ABSORPTION = 32, 6.0, 15.0
# A Kaiser-windowed sinc that errs by about 1% down to three cells a wavelength.
_TAPS, _KAISER_BETA = 8, 4.2


class Extrapolator:
    """Steps a wavefield down by u ← lens(x) · ifft(exp(−i k_z Δz) · fft(u)), with k_z² = ω² s₀² − k_x².

    s₀ is the mean slowness of a level. The lens is exp(−iω (s(x) − s₀) Δz) for split-step and 1 for Gazdag's
    phase shift, times the absorption at the sides. Frequencies ω are complex, in rad/s, below the real axis.

    Args:
        velocity: (x, z) in m/s. Column z holds from level z down to level z + 1.
        spacing: (Δx, Δz) in metres.
        frequency: The dominant one in hertz, which sets the width of the absorbing margins.
        split_step: False gives the phase shift.
    """

    def __init__(
        self, velocity: Array, spacing: tuple[float, float], frequency: float, *, split_step: bool
    ) -> None:
        self.width, self.n_levels = velocity.shape
        self.dx, self.dz = spacing
        slowness = 1 / velocity.T.astype(np.float64)
        self._reference = slowness.mean(axis=1, keepdims=True)
        self._slowness = slowness if split_step else np.broadcast_to(self._reference, slowness.shape)
        wavelength = 1 / (slowness.mean() * frequency * self.dx)
        margin = max(_MARGIN_CELLS, min(math.ceil(_MARGIN_WAVELENGTHS * wavelength), self.width))
        self._plan = plan_for(self.width + 2 * margin)
        self.length = len(self._plan.order)

    @property
    def table_bytes(self) -> int:
        """The size of one result of `steps`."""
        return 2 * self.n_levels * self.length * LANES * np.dtype(np.complex64).itemsize

    def steps(self, omega: Array) -> Steps:
        """The tables for LANES frequencies."""
        return Steps(self._phase_shifts(omega), self._lenses(omega), self._plan)

    def slowness_at(self, points: Array) -> Array:
        """The slowness in s/m at (n, 2) points, (x, z) in metres."""
        level = np.floor(points[:, 1] / self.dz + 1e-6).astype(np.int64)
        return self._slowness[level, np.round(points[:, 0] / self.dx).astype(np.int64)]

    def contacts(self, points: Array, omega: Array) -> list[Contacts]:
        """How (n, 2) points inject and record, for each row of LANES frequencies in `omega`.

        A point between two levels touches both, each shifted by the vertical travel time to the point.
        The errors of the two at oblique angles cancel to first order.
        """
        above, fraction = np.divmod(np.round(points[:, 1] / self.dz, 6), 1)
        level, share = np.append(above, above + 1), np.append(1 - fraction, fraction)
        touching = np.flatnonzero(share)
        touching = touching[np.argsort(level[touching], kind="stable")]
        point, level, share = touching % len(points), level[touching], share[touching]
        delay = (level * self.dz - points[point, 1]) * self.slowness_at(points[point])
        cells, weights = sinc_taps(points[point, 0] / self.dx, _TAPS, _KAISER_BETA)
        first = np.searchsorted(level, np.arange(self.n_levels + 1))
        layout = first, point, cells % self.length, (weights * share[:, None]).astype(np.float32)
        return [Contacts(*layout, _exp(-1j * np.outer(delay, lanes))) for lanes in omega]

    def _phase_shifts(self, omega: Array) -> Array:
        slowness, of_level = np.unique(self._reference.ravel(), return_inverse=True)
        k_x = 2 * np.pi * np.fft.rfftfreq(self.length, self.dx)
        # This root is i k_z, on the branch that decays with depth.
        decay = np.sqrt(k_x[:, None] ** 2 - (slowness[:, None, None] * omega) ** 2)
        shifts = _exp(-self.dz * decay) / np.float32(self.length)
        bins = np.minimum(self._plan.order, self.length - self._plan.order)
        return np.ascontiguousarray(shifts[of_level[:, None], bins])

    def _lenses(self, omega: Array) -> Array:
        # The grid is periodic, so the margin runs from the model's right edge round to its left one.
        margin = self.length - self.width
        across = np.arange(1, margin + 1) / (margin + 1)
        nearest = np.append(np.arange(self.width), np.where(across < 0.5, self.width - 1, 0))
        depth_in_margin = np.append(np.zeros(self.width), 1 - np.abs(2 * across - 1))
        loss = _ABSORPTION * depth_in_margin**2 * self.dz / (margin / 2 * self.dx)
        delay = (self._slowness[:, nearest] - self._reference) * self.dz
        return _exp(-1j * omega * delay[..., None] - loss[:, None])


def _exp(exponent: Array) -> Array:
    """exp(exponent) as lanes; several times faster than NumPy's complex exponential."""
    rows = pack(exponent)
    size, angle = np.exp(rows[..., :LANES].copy()), rows[..., LANES:].copy()
    rows[..., :LANES], rows[..., LANES:] = size * np.cos(angle), size * np.sin(angle)
    return rows
