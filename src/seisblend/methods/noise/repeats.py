"""Noise that comes again and again with one waveform: another crew's shots, or a recorder's spikes.

It is a further source, whose firing times are found by matching and whose waveform changes slowly. So it
can be taken from under a loud arrival, where a mask would take the arrival too.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from seisblend.arrays import Array
from seisblend.filters.smoothing import convolved
from seisblend.methods.noise.levels import Levels
from seisblend.operators.blending import Blending

_FEWEST = 6  # events
_COMPARED = 32  # bursts, each with every other
_ALIKE = 0.85  # their correlation
_NEIGHBOURS = 3.0  # events over which the waveform is smoothed
_FAINT = 0.01  # of its greatest power: where a waveform's core ends
_FOREIGN = 7.0  # an event's squared gain over that which the shots next door show
_SURE = 50.0  # an event's energy, in samples of the shots' misfit
_WEAKEST = 0.3  # of the lower quartile of the gains
_GROWTH = 1.6  # of the stretch that is searched
_TINY = np.float32(1e-30)


@dataclass(frozen=True, eq=False)
class Repeats:
    """Event k is gains[k] · waveforms[k], from record sample starts[k] on."""

    starts: Array
    gains: Array
    waveforms: Array

    def series(self, n_record: int) -> Array:
        return self._blending(n_record).forward(self.gains[:, None] * self.waveforms)

    def refined(self, residual: Array, weights: Array) -> "Repeats":
        """A better fit to `residual`, whose samples count by `weights`: waveforms, then gains and times."""
        cut, gains = self._blending(len(residual)), self.gains[:, None]
        own = gains * self.waveforms
        events = cut.adjoint(residual - cut.forward(own)) + own
        trust = _pieces(weights, np.round(self.starts), own.shape[1])
        waveforms = _from_neighbours(events * gains * trust, gains**2 * trust)
        # Keep only those parts of the waveform in which the neighbours do predict an event.
        own = gains * waveforms
        gained, spent = (
            ndimage.gaussian_filter1d(np.einsum("ij,ij,ij->j", own, other, trust), 8)
            for other in (events, own)
        )
        waveforms *= np.clip(1.5 * gained / (spent + _TINY) - 0.3, 0, 1)
        slopes = _derivative(waveforms)
        new_gains = _coefficients(events, waveforms, trust)
        misfit = events - new_gains[:, None] * waveforms
        starts = self.starts - np.clip(_coefficients(misfit, new_gains[:, None] * slopes, trust), -0.5, 0.5)
        return Repeats(starts, new_gains, waveforms)

    def followed(self, residual: Array, weights: Array, levels: Levels) -> "Repeats | None":
        """Found anew and refined, in ever wider stretches, so that a changing waveform is not lost.

        `weights` are one over the power of the shots' misfit. None: too few events are left.
        """
        found: Repeats | None = self
        middle, reach = np.mean(self.starts[[0, -1]]), np.ptp(self.starts) / 2 + self.waveforms.shape[1]
        while found is not None:
            reach *= _GROWTH
            found = found._searched(residual, weights, levels, (middle - reach, middle + reach))
            found = found and found.refined(residual, weights)
            if reach > max(middle, len(residual) - middle):
                break
        return found

    def _searched(
        self, residual: Array, weights: Array, levels: Levels, within: tuple[float, float]
    ) -> "Repeats | None":
        """The places where `residual` holds the waveform of the nearest known event."""
        power = ndimage.uniform_filter1d(np.mean(self.waveforms**2, axis=0), 9)
        core = np.flatnonzero(power > _FAINT * power.max())
        if not len(core):
            return None
        first, length = int(core[0]), int(core[-1] + 1 - core[0])
        cores = self.waveforms[:, first : first + length]
        match, norm, model = self._matched(residual * weights, weights, cores)
        score = match**2 / norm
        peaks = np.flatnonzero(score[1:-1] > _SURE + length / 4) + 1
        peaks = peaks[score[peaks] == ndimage.maximum_filter1d(score, 2 * length + 1)[peaks]]
        # The survey's own arrivals may look the same, but then so do those of the shots next to them.
        own = levels.of_peaks((match / norm) ** 2 * (weights > 0), peaks)
        peaks = peaks[
            (score[peaks] > _FOREIGN * own * norm[peaks]) & (peaks > within[0]) & (peaks < within[1])
        ]
        # The top of a parabola through three samples.
        before, top, after = (np.sqrt(score[peaks + lag]) for lag in (-1, 0, 1))
        shifts = np.clip((after - before) / (2 * (2 * top - before - after) + _TINY), -0.5, 0.5)
        if len(peaks) < _FEWEST:
            return None
        waveforms = self.waveforms[model[peaks]]
        found = Repeats(peaks + shifts - first, match[peaks] / norm[peaks], waveforms)
        events = found._blending(len(residual)).adjoint(residual)[:, first : first + length]
        trust = _pieces(weights, peaks, length)
        gains = _coefficients(events, cores[model[peaks]], trust)
        explained = gains**2 * norm[peaks] / (np.einsum("ij,ij,ij->i", events, events, trust) + _TINY)
        kept = explained > np.clip(1 - length / 250, 0.25, 0.92)  # a short waveform fits more by chance
        kept &= np.abs(gains) > _WEAKEST * np.quantile(np.abs(self.gains), 0.25)
        return Repeats(found.starts[kept], gains[kept], waveforms[kept]) if kept.sum() >= _FEWEST else None

    def _matched(self, weighted: Array, weights: Array, cores: Array) -> tuple[Array, Array, Array]:
        """For a core that starts at each sample: Σ w r s, Σ w s², and the event that s was taken from."""
        length, n = cores.shape[1], len(weighted)
        size = 1 << max(12, (8 * length).bit_length())
        step = size - length
        origins = np.arange(0, n, step)
        nearest = np.interp(origins + step / 2, self.starts, np.arange(len(cores))).round().astype(np.int64)

        def correlated(series: Array, waveforms: Array) -> Array:
            spectra = fft.rfft(_pieces(series, origins, size)) * fft.rfft(waveforms, size).conj()
            return fft.irfft(spectra)[:, :step].ravel()[:n]

        norm = correlated(weights, cores[nearest] ** 2)
        least = 1e-5 * float(norm.max()) + _TINY  # above the transform's rounding
        return correlated(weighted, cores[nearest]), np.maximum(norm, least), np.repeat(nearest, step)

    def _blending(self, n_record: int) -> Blending:
        return Blending(self.starts, self.waveforms.shape[1], 1.0, start=0, n_record=n_record)


def find_repeats(noise: Array, bursts: Array, lead: int, longest: int) -> Repeats | None:
    """The largest family among some `bursts` of `noise`, given as rows of first and last sample.

    Waveforms begin `lead` samples before the burst, and last for `longest` samples more.
    """
    if len(bursts) < _FEWEST:
        return None
    bursts = bursts[max(len(bursts) - _COMPARED, 0) // 2 :][:_COMPARED]
    length = min(int(np.diff(bursts).max()), longest)
    pieces = _pieces(noise, bursts[:, 0], length) * (np.arange(length) < np.diff(bursts))
    sizes = np.linalg.norm(pieces, axis=1) + _TINY
    spectra = fft.rfft(pieces / sizes[:, None], 2 * length)
    # At a quarter of a sample, as a spike between two samples is unlike one on a sample.
    likeness = 4 * fft.irfft(spectra * spectra[:, None].conj(), 8 * length)
    best = np.abs(likeness).max(axis=-1)
    model = int(np.argmax(np.sum(best * (best > _ALIKE), axis=1)))
    family = np.flatnonzero(best[model] > _ALIKE)
    if len(family) < max(_FEWEST, len(bursts) // 4):
        return None
    lags = np.abs(likeness[model, family]).argmax(axis=-1)
    gains = likeness[model, family, lags] * sizes[family] / sizes[model]
    starts = bursts[family, 0] + (lags / 4 + length) % (2 * length) - length - lead
    waveform = np.pad(pieces[model], (lead, longest - length))
    return Repeats(starts, gains, np.tile(waveform, (len(family), 1)))


def _pieces(series: Array, starts: Array, length: int) -> Array:
    """(starts, length), with zeros beyond the ends of `series`."""
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(series, length), length)
    return windows[np.clip(starts.astype(np.int64) + length, 0, len(windows) - 1)]


def _from_neighbours(weighted: Array, weights: Array) -> Array:
    """For each row, where a straight line through the rows around it passes. It has no say itself."""
    lag = np.arange(-round(2.5 * _NEIGHBOURS), round(2.5 * _NEIGHBOURS) + 1) / _NEIGHBOURS
    taps = np.exp(-0.5 * lag**2) * (lag != 0)
    total, lean, spread = (convolved(weights, taps * lag**k, 0) for k in range(3))
    mean, trend = (convolved(weighted, taps * lag**k, 0) for k in range(2))
    total += _TINY
    centre = lean / total
    slope = (trend - centre * mean) / (spread - centre * lean + 0.05 * total)
    return mean / total - slope * centre


def _derivative(waveforms: Array) -> Array:
    size = fft.next_fast_len(waveforms.shape[1], real=True)
    ramp = (2j * np.pi * fft.rfftfreq(size)).astype(np.complex64)
    return fft.irfft(fft.rfft(waveforms, size) * ramp, size)[:, : waveforms.shape[1]]


def _coefficients(events: Array, shapes: Array, trust: Array) -> Array:
    """How much of its row of `shapes` each event holds."""
    weighted = shapes * trust
    return np.einsum("ij,ij->i", weighted, events) / (np.einsum("ij,ij->i", weighted, shapes) + _TINY)
