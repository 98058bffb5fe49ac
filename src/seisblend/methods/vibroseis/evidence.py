"""What a record says of each shot's harmonics, given an estimate of the shots.

The record is then linear in the weights of the harmonics' shapes: J holds a shot filtered by each shape.
The least squares are weighted by W, one over the local power at each time and frequency.
"""

from collections.abc import Iterator
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter, uniform_filter1d

from seisblend.arrays import Array
from seisblend.operators.harmonics.ghosts import DistortedBlending, Window
from seisblend.operators.harmonics.shapes import DEGREE

_BANDS = 16  # in which the record is weighted apart: ground roll must not hide a ghost at 60 Hz
_QUIET = 0.02  # of a shot's peak power in a band: below this, it may be the shot's own ghost
_GROWTH = 1.5  # of a shot's energy in any band, beyond which a step with the old J would overshoot
_DAMPING = 1e-5  # above the rounding of Jᴴ W J


class Evidence(NamedTuple):
    """For each shot, the normal equations `gram @ weights = projection`. Those of receivers add up."""

    gram: Array
    projection: Array


class Estimate(NamedTuple):
    """Shots, and the record beside them. The first axis counts receivers."""

    gathers: Array
    blended: Array  # with no ghosts
    residual: Array
    live: Array

    @classmethod
    def of(cls, shots: Array, record: Array, blending: DistortedBlending, lead_in: int) -> Self:
        """Of `shots`, which are overwritten, with their `lead_in` muted up to near time zero."""
        ramp = (blending.n_samples - lead_in) / 20
        shots = shots.astype(np.float32, copy=False)
        shots[..., :lead_in] *= np.clip((np.arange(lead_in) - lead_in) / ramp + 1.15, 0, 1).astype(np.float32)
        records = record.reshape(-1, blending.n_record)
        blended = blending.undistorted().forward(shots).reshape(records.shape)
        residual = blended.copy()
        blending.add_ghosts(shots, residual)
        np.subtract(records, residual, out=residual, casting="same_kind")
        residual *= (live := records != 0)
        return cls(shots.reshape(len(records), -1, blending.n_samples), blended, residual, live)


class _Weighting(NamedTuple):
    """W and Jᴴ W J of some firings at one receiver, and the energy in each band of the shots that made J."""

    weights: Array
    grams: Array
    energy: Array


class LeastSquares:
    """The fit of some firings. It keeps W and Jᴴ W J, the costly part, for as long as they hold."""

    def __init__(self, blending: DistortedBlending, firings: Array, top: float) -> None:
        self._ghosts, self._shot = blending.ghosts, blending.firings.shot
        self._windows, self._bands = list(blending.ghosts.windows(firings)), _Bands(blending.ghosts.size, top)
        self._shapes, self._direct = (
            self._bands.cut(spectra) * self._bands.taper
            for spectra in (blending.ghosts.spectra[:, : len(DEGREE)], blending.ghosts.direct)
        )
        self._kept: dict[int, _Weighting] = {}
        # Shots that start together each claim the ghosts of all, so each takes only its part of a step.
        at, reach = blending.firings.position, blending.ghosts.size / self._bands.taper.shape[-1]
        self._together = np.diff(np.searchsorted(at, at[firings, None] + [-reach, reach]))

    def step(
        self, estimate: Estimate, error: float, *, anew: bool = False, with_own: bool = False
    ) -> Evidence:
        """Jᴴ W J and Jᴴ W residual: the equations for a change of the weights.

        Args:
            error: The power of the shots' error, over their own.
            anew: Weigh again, even where the shots have hardly changed.
            with_own: Count the quiet parts of each shot as unexplained. A ghost that lies in its own shot,
                as a downsweep's does, is as coherent as signal, and the estimate takes it in.
        """
        n, k, ghosts = len(self._together), len(DEGREE), self._ghosts
        gram, projection = np.zeros((n, k, k), np.complex64), np.zeros((n, k), np.complex64)
        for number, (window, rows, receiver) in enumerate(self._each(len(estimate.gathers))):
            traces, pilots = (
                estimate.gathers[receiver, self._shot[window.firings]],
                ghosts.pilot[window.firings],
            )
            traces *= ghosts.amplitude[window.firings, None].astype(np.float32)
            spectra = self._bands.cut(fft.rfft(traces, ghosts.size))
            residual = self._bands.split(window.blending.adjoint(estimate.residual[receiver, window.samples]))
            if with_own:
                residual += _quiet_part(fft.ifft(spectra * self._direct[pilots], norm="ortho"))
            energy, kept = np.sum(np.abs(spectra) ** 2, axis=-1), self._kept.get(number)
            if anew or kept is None or (energy > _GROWTH * kept.energy).any():
                weights = self._weigh(estimate, receiver, window, residual, error)
                grams = np.array(list(map(self._one_gram, pilots, spectra, weights)))
                kept = self._kept[number] = _Weighting(weights, grams, energy)
            gram[rows] += kept.grams
            pulled = fft.fft(residual * kept.weights, norm="ortho").conj() * spectra
            for pilot in np.unique(pilots):
                own, shapes = pilots == pilot, self._shapes[pilot].reshape(k, -1)
                projection[rows[own]] += (pulled[own].reshape(own.sum(), -1) @ shapes.T).conj()
        return Evidence(gram, (projection / self._together).astype(np.complex64))

    def _each(self, n_receivers: int) -> Iterator[tuple[Window, Array, int]]:
        """Each window with its place among the firings of all, for each receiver."""
        done = 0
        for window in self._windows:
            rows = done + np.arange(len(window.firings))
            done += len(rows)
            yield from ((window, rows, receiver) for receiver in range(n_receivers))

    def _weigh(
        self, estimate: Estimate, receiver: int, window: Window, residual: Array, error: float
    ) -> Array:
        """A loud shot is wrong by more than a quiet one, though the residual does not show it."""
        bands, cut = self._bands, window.blending.adjoint
        blended = bands.split(cut(estimate.blended[receiver, window.samples]))
        power = uniform_filter(np.abs(residual) ** 2, (1, 3, 7))
        power += error * uniform_filter1d(np.abs(blended) ** 2, 3)
        live = cut(estimate.live[receiver, window.samples].astype(np.float32)) != 0
        live = np.add.reduceat(live, bands.moments, axis=1) / np.diff(bands.moments, append=live.shape[1])
        floor = 1e-4 * np.median(power[..., ::8], axis=(1, 2), keepdims=True).clip(0) + 1e-18
        return ((live[:, None] > 0.5) / (power.clip(0) + floor)).astype(np.float32)

    def _one_gram(self, pilot: int, spectrum: Array, weights: Array) -> Array:
        columns = fft.ifft(self._shapes[pilot] * spectrum, norm="ortho", overwrite_x=True)
        columns *= np.sqrt(weights)
        gram = columns.reshape(len(DEGREE), -1).conj() @ columns.reshape(len(DEGREE), -1).T
        return gram + np.diag(_DAMPING * gram.diagonal())


def _quiet_part(envelopes: Array) -> Array:
    power = uniform_filter1d(np.abs(envelopes) ** 2, 3).clip(1e-30)
    return envelopes / (1 + (power / (_QUIET * power.max(axis=-1, keepdims=True))) ** 2)


class _Bands:
    """Traces as complex envelopes in overlapping bands, with their energy kept."""

    def __init__(self, size: int, top: float) -> None:
        hop = fft.next_fast_len(int(top * size / 2 / _BANDS) + 1)
        self._bins = (hop * np.arange(-0.5, top * size / 2 / hop - 1)[:, None] + np.arange(2 * hop)).astype(
            int
        )
        inside = (self._bins > 0) & (self._bins < size / 2)
        self.taper = (np.sin(np.pi * (np.arange(2 * hop) + 0.5) / (2 * hop)) * inside).astype(np.float32)
        self._bins *= inside
        self.moments = np.arange(2 * hop) * size // (2 * hop)  # the sample at which each value lies

    def cut(self, spectra: Array) -> Array:
        return spectra[..., self._bins].astype(np.complex64, copy=False)

    def split(self, traces: Array) -> Array:
        return fft.ifft(self.cut(fft.rfft(traces)) * self.taper, norm="ortho", overwrite_x=True)
