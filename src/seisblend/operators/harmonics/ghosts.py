"""Blending by vibrators whose ground force is not quite the pilot.

For the pilot P, a force P + D and the earth's response E, correlation gives the shot |P|²E and its ghost
D P̄ E. So the ghost is the shot, filtered by D P̄ / |P|². The harmonics of an upsweep come seconds before it.
"""

import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from seisblend.arrays import Array
from seisblend.operators.blending import Blending
from seisblend.operators.harmonics.shapes import BAND_EDGE, harmonic_shapes
from seisblend.operators.placement import TAPS
from seisblend.operators.sweep_bank import SweepBank
from seisblend.operators.sweeps import Sweeps
from seisblend.operators.swept import SweptBlending, whitener

_BLOCK = 32  # firings that are filtered at once
_LEFT_OUT = 1e-8  # of a shot's energy, in the lags that the filters are cut short by
_TYPICAL = 0.1  # a harmonic's weight
_NEAR = 64  # samples from lag zero, within which a filter changes the shot's own wavelet
_HARMLESS = 0.2  # a ghost, relative to its shot at any frequency, that a step need not undo
_SLIGHT = 0.03  # a change of wavelet that a step need not undo


class Window(NamedTuple):
    """Some firings, and the stretch of the record in which their ghosts lie."""

    firings: Array
    samples: slice
    blending: Blending  # of one long trace for each, into that stretch


class Ghosts:
    """The filter that gives each firing's ghost: a weighted sum of a few that all share.

    Attributes:
        size: Samples in a ghost, and in the transforms.
        spectra: (pilots, shapes, frequencies): `harmonic_shapes` as filters, then the measured waveforms.
        harmonics: (firings, shapes), complex: the weights of the former.
        direct: (pilots, frequencies): the filter by which a shot itself would reach the same window.
        pending: The last change of the weights, until a residual has been amended for it.
    """

    def __init__(self, blending: Blending, sweeps: Sweeps) -> None:
        shot, self._position, self.amplitude = blending.firings
        self.pilot, self._n_samples, self._n_record = (
            sweeps.which.flat[shot],
            blending.n_samples,
            blending.n_record,
        )
        weights = sweeps.distortion.weights.reshape(blending.times.size, -1)[shot]
        harmonics = sweeps.distortion.harmonics.reshape(blending.times.size, -1)[shot]
        self._weights = np.hstack([harmonics, weights]).astype(np.complex64)
        self.harmonics, self._measured = np.hsplit(self._weights, [harmonics.shape[1]])

        n = fft.next_fast_len(4 * sweeps.samples.shape[1] + 8 * _NEAR, real=True)
        shapes = np.hstack(
            [[harmonic_shapes(one).real for one in sweeps.samples], sweeps.distortion.waveforms]
        )
        pilots, departures = fft.rfft(sweeps.samples, n)[:, None], fft.rfft(shapes, n)
        band = np.abs(pilots) / np.abs(pilots).max(axis=-1, keepdims=True)
        relative = departures * pilots.conj() / (np.abs(pilots).max(axis=-1, keepdims=True) ** 2)
        relative /= band**2 + BAND_EDGE**2
        self._relative, self._n = relative.astype(np.complex64), n
        self._inverse: tuple[bytes, SweepBank | None] = (b"", None)
        # Sweeps that differ stay in the record, and so in the ghosts.
        direct = np.ones_like(pilots) if sweeps.shared else pilots / (sweeps.gain * whitener(pilots))
        filters = np.hstack([relative * direct, direct])
        sizes = np.concatenate([np.full(harmonics.shape[1], _TYPICAL), np.abs(weights).max(axis=0), [1e-3]])
        first, last = _support(fft.fftshift(fft.irfft(filters * band * sizes[:, None], n), axes=-1))
        self._before = n // 2 - first
        self._position = self._position + (blending.precursor if isinstance(blending, SweptBlending) else 0)
        self.size = fft.next_fast_len(self._n_samples + last - first, real=True)
        spectra = fft.rfft(fft.fftshift(fft.irfft(filters, n), axes=-1)[..., first:last], self.size)
        self.spectra, self.direct = spectra[:, :-1], spectra[:, -1]
        self.pending: Array | None = None
        self._single = self.spectra.astype(np.complex64)

    def __bool__(self) -> bool:
        return bool(self._weights.any())

    def refit(self, harmonics: Array) -> None:
        """Take these weights of the harmonics, and note the change as `pending`."""
        if (change := harmonics - self.harmonics).any():
            self.pending = np.pad(change, ((0, 0), (0, self._measured.shape[1])))
            self.harmonics[...] = harmonics

    def windows(self, firings: Array) -> Iterator[Window]:
        """These firings, a few at a time."""
        for some in np.array_split(firings, math.ceil(len(firings) / _BLOCK)):
            starts = self._position[some] - self._before
            first = min(max(math.floor(starts.min()) - TAPS, 0), self._n_record - 1)
            last = min(max(math.ceil(starts.max()) + self.size + TAPS, first + 1), self._n_record)
            blending = Blending(starts, self.size, 1.0, start=first, n_record=last - first)
            yield Window(some, slice(first, last), blending)

    def add_forward(self, gather: Array, shot: Array, record: Array, weights: Array | None = None) -> None:
        """Add to `record` the ghosts of `gather`, whose row `shot` belongs to each firing."""
        for firings, samples, blending in self._windows:
            spectra = fft.rfft(gather[shot[firings]].astype(record.dtype, copy=False), self.size)
            spectra *= self._filters(firings, spectra.dtype, weights)
            record[samples] += blending.forward(fft.irfft(spectra, self.size, overwrite_x=True))

    def add_adjoint(self, record: Array, shot: Array, gather: Array) -> None:
        for firings, samples, blending in self._windows:
            spectra = fft.rfft(blending.adjoint(record[samples].astype(gather.dtype, copy=False)))
            spectra *= self._filters(firings, spectra.dtype).conj()
            np.add.at(gather, shot[firings], fft.irfft(spectra, self.size)[:, : self._n_samples])

    def undo_common(self, residual: Array) -> Array:
        """A record, filtered by the best single inverse of all shots' ghosts.

        What the ghosts have in common is coherent, so no filter of the gather damps it in a step. And at the
        top of the band, where the pilot ends and its harmonics do not, a ghost can outweigh its shot.
        """
        if self._inverse[0] != (key := self._weights.tobytes()):
            self._inverse = key, self._common_inverse()
        if (bank := self._inverse[1]) is None:
            return residual
        padded = np.zeros((1, bank.length), residual.dtype)
        padded[0, bank.early :][: self._n_record] = residual
        return bank.convolve(padded)[self._n // 2 :] * (residual != 0)

    def _common_inverse(self) -> SweepBank | None:
        far = self._relative.copy()
        if self.changes_wavelet:  # which is undone shot by shot
            far[:, self.harmonics.shape[1] :] -= self._centred(_NEAR, self._n)
        mean, power = np.zeros(far.shape[-1], complex), np.zeros(far.shape[-1])
        for k, own in enumerate(far):
            weights = self._weights[self.pilot == k]
            mean += weights.sum(axis=0) @ own / len(self.pilot)
            power += np.sum((weights.conj().T @ weights @ own) * own.conj(), axis=0).real / len(self.pilot)
        if power.max() < _HARMLESS**2:
            return None
        # Wiener's filter, with the variance doubled to allow for the loop's momentum.
        inverse = (1 + mean).conj() / (np.abs(1 + mean) ** 2 + 2 * (power - np.abs(mean) ** 2))
        return SweepBank(fft.fftshift(fft.irfft(inverse, self._n))[None], self._n_record + self._n // 2)

    @cached_property
    def changes_wavelet(self) -> bool:
        """Whether the fundamental of some force departs much from the pilot's, in gain or in phase."""
        near = self._near[0]
        products = np.einsum("pif,pjf->pij", near, near.conj()).real / near.shape[-1]
        weights = self._measured.real
        return any(
            (np.sum((weights @ own) * weights, axis=1)[self.pilot == k] > _SLIGHT**2).any()
            for k, own in enumerate(products)
        )

    def undo_wavelet(self, gather: Array, shot: Array) -> None:
        """Filter `gather` by the inverse of each force's fundamental, relative to the pilot."""
        for rows, spectra, change in self._changes(gather, shot, *self._near):
            spectra *= 1.05 * change.conj() / (np.abs(change) ** 2 + 0.05)
            gather[rows] = fft.irfft(spectra, self._near[1])[:, : self._n_samples]

    def correlate_with_own(self, gather: Array, shot: Array) -> None:
        """Give each shot its own force's autocorrelation as a wavelet, in place of the pilot's."""
        if self._measured.any():
            size = fft.next_fast_len(self._n_samples + self._n // 2, real=True)
            filters = self._centred(self._n // 4, size)
            for rows, spectra, change in self._changes(gather, shot, filters, size):
                gather[rows] = fft.irfft(spectra * np.abs(change) ** 2, size)[:, : self._n_samples]

    def _changes(self, gather: Array, shot: Array, filters: Array, size: int) -> Iterator[tuple[Array, ...]]:
        """Some rows of `gather`, their spectra, and those of their forces over the pilot."""
        once = np.unique(shot, return_index=True)[1]
        for some in np.array_split(once, math.ceil(len(once) / _BLOCK)):
            change = 1 + _mixed(self._measured[some], filters, self.pilot[some])
            yield shot[some], fft.rfft(gather[shot[some]], size), change

    @cached_property
    def _near(self) -> tuple[Array, int]:
        size = fft.next_fast_len(self._n_samples + 2 * _NEAR, real=True)
        return self._centred(_NEAR, size), size

    def _centred(self, reach: int, size: int) -> Array:
        """The spectra of the measured filters within `reach` of lag zero, for transforms of `size`."""
        whole, lags = (
            fft.irfft(self._relative[:, self.harmonics.shape[1] :], self._n),
            np.arange(-reach, reach + 1),
        )
        filters = np.zeros((*whole.shape[:-1], size), np.float32)
        filters[..., lags] = whole[..., lags] * np.minimum((reach - abs(lags)) / 32, 1)
        return fft.rfft(filters)

    @cached_property
    def _windows(self) -> list[Window]:
        return list(self.windows(np.arange(len(self.pilot))))

    def _filters(self, firings: Array, dtype: np.dtype, weights: Array | None = None) -> Array:
        spectra = self._single if dtype == np.complex64 else self.spectra
        weights = (self._weights if weights is None else weights)[firings] * self.amplitude[firings, None]
        return _mixed(weights.astype(dtype), spectra, self.pilot[firings])


class DistortedBlending(Blending):
    """A blending in which each shot also casts its ghost."""

    ghosts: Ghosts

    @classmethod
    def of(cls, plain: Blending, sweeps: Sweeps) -> "DistortedBlending":
        """`plain`, with ghosts of its own that start as `sweeps` know them."""
        made = object.__new__(_DistortedSweptBlending if isinstance(plain, SweptBlending) else cls)
        vars(made).update(vars(plain), ghosts=Ghosts(plain, sweeps), _plain_kind=type(plain))
        return made

    def forward_into(self, model: Array, out: Array) -> None:
        super().forward_into(model, out)
        self.add_ghosts(model, out)

    def add_ghosts(self, model: Array, out: Array) -> None:
        """out += the ghosts alone"""
        for gather, record in self._pairs(model, out) if self.ghosts else ():
            self.ghosts.add_forward(gather, self.firings.shot, record)

    def amend(self, residual: Array, model: Array) -> None:
        change, self.ghosts.pending = self.ghosts.pending, None
        for gather, record in self._pairs(model, residual) if change is not None else ():
            added = np.zeros_like(record)
            self.ghosts.add_forward(gather, self.firings.shot, added, change)
            record -= added * (record != 0)

    def add_adjoint(self, data: Array, out: Array) -> None:
        super().add_adjoint(data, out)
        for gather, record in self._pairs(out, data) if self.ghosts else ():
            self.ghosts.add_adjoint(record, self.firings.shot, gather)

    def add_shares(self, residual: Array, weights: Array, block: int, out: Array) -> None:
        """As without ghosts, between two filters that roughly undo them: far cheaper than the adjoint."""
        plain = self.undistorted()
        if self.ghosts:
            records = [self.ghosts.undo_common(record) for record in residual.reshape(-1, self.n_record)]
            residual = np.reshape(records, residual.shape)
        if not self.ghosts.changes_wavelet:
            return plain.add_shares(residual, weights, block, out)
        step = np.zeros_like(out)
        plain.add_shares(residual, weights, block, step)
        for gather, _ in self._pairs(step, residual):
            self.ghosts.undo_wavelet(gather, self.firings.shot)
        out += step

    def correlate_with_own(self, shots: Array) -> Array:
        """A copy of `shots`, as correlation with each one's own force would have left them."""
        shots = np.array(shots, order="C")
        for gather in shots.reshape(-1, self.times.size, self.n_samples):
            self.ghosts.correlate_with_own(gather, self.firings.shot)
        return shots

    def undistorted(self) -> Blending:
        """The same firings with no ghosts. The two share all that they have worked out."""
        plain: Blending = object.__new__(vars(self)["_plain_kind"])
        plain.__dict__ = self.__dict__
        return plain

    def windowed(self, before: int, after: int) -> Blending:
        return self.undistorted().windowed(before, after)

    def _pairs(self, shots: Array, records: Array) -> Iterator[tuple[Array, Array]]:
        gathers = shots.reshape(-1, self.times.size, self.n_samples)
        return zip(gathers, records.reshape(len(gathers), self.n_record), strict=True)


class _DistortedSweptBlending(DistortedBlending, SweptBlending):
    pass


def _mixed(weights: Array, spectra: Array, pilot: Array) -> Array:
    """For each row of `weights`, that sum of its pilot's `spectra`."""
    if len(spectra) == 1:
        return weights @ spectra[0]
    mixed = np.empty((len(weights), spectra.shape[-1]), spectra.dtype)
    for k in np.unique(pilot):
        mixed[pilot == k] = weights[pilot == k] @ spectra[k]
    return mixed


def _support(filters: Array) -> tuple[int, int]:
    """The first and the last lag that matter, of filters with lag zero in the middle."""
    power, middle = np.sum(filters**2, axis=1).max(axis=0), filters.shape[-1] // 2
    first = int(np.searchsorted(np.cumsum(power), _LEFT_OUT))
    last = len(power) - int(np.searchsorted(np.cumsum(power[::-1]), _LEFT_OUT))
    return min(first, middle - _NEAR), max(last, middle + _NEAR)
