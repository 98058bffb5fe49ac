"""Vibroseis sweeps: from an uncorrelated record to one whose shots come out correlated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, finite_array
from seisblend.errors import InputError, warn
from seisblend.operators.blending import Blending
from seisblend.operators.swept import SweptBlending

_MOST_LOST = 0.01  # of a sweep's energy, in gaps, for a correlated sample to count as recorded
_SHOTS_COMPARED = 64
_SMEARED, _SHARPENED = -4.0, 2.0  # dB by which correlation changes the peak of the typical shot


@dataclass(frozen=True, eq=False)
class Sweeps:
    """The sweep of each shot.

    Correlation commutes with blending, so a sweep that all shots share is taken out of the record, once.
    Sweeps that differ stay in the operator, where they help to tell the shots apart.

    Attributes:
        samples: The distinct sweeps, (sweeps, samples), each starting at its shot's firing time.
        which: For each shot, its row of `samples`.
        name: What messages call them.
    """

    samples: Array
    which: Array
    name: str

    @classmethod
    def of(cls, values: ArrayLike, shape: Shape, name: str = "sweep") -> Self:
        """From one sweep, or from sweeps whose leading axes broadcast to the `shape` of the shots."""
        array = finite_array(values, name)
        used = (
            np.flatnonzero(np.any(array, axis=tuple(range(array.ndim - 1))))
            if array.ndim
            else np.zeros(0, int)
        )
        if len(used) < 2:
            raise InputError(f"{name} has no two samples that are not zero. Give the pilot sweep.")
        rows, distinct = array.reshape(-1, array.shape[-1])[:, : used[-1] + 1], dict[bytes, int]()
        which = np.array([distinct.setdefault(row.tobytes(), len(distinct)) for row in rows])
        samples = np.array(rows[np.unique(which, return_index=True)[1]])
        try:
            return cls(samples, np.broadcast_to(which.reshape(array.shape[:-1]), shape), name)
        except ValueError:
            raise InputError(
                f"{name} has shape {array.shape}. Give one sweep, or one for each shot: "
                f"{(*shape, array.shape[-1])}."
            ) from None

    @property
    def tail(self) -> int:
        """The samples by which an uncorrelated trace is longer than a correlated one."""
        return self.samples.shape[1] - 1

    @property
    def shared(self) -> bool:
        return len(self.samples) == 1

    def blending(self, plain: Blending) -> Blending:
        """What blends correlated shots into `record`'s result. `which` has the shape of `plain.times`."""
        if self.shared:
            return plain
        return SweptBlending(
            plain.times,
            plain.n_samples,
            plain.dt,
            amplitudes=plain.amplitudes,
            signatures=(self.samples / self._gain)[self.which],
            repeats=plain.repeats,
            source_axis=plain.source_axis,
            start=plain.start,
            n_record=plain.n_record,
        )

    def record(self, samples: Array, live: Array | None, blending: Blending) -> tuple[Array, Array | None]:
        """The record to deblend and its live samples, given uncorrelated `samples`, zero where not `live`."""
        if not self.shared:
            return samples * self._gain, live
        # What no shot reaches is not missed.
        reached = blending.windowed(0, blending.n_samples + self.tail).fold() > 0
        missing = reached & (np.False_ if live is None else ~live)
        power = np.square(self.samples[0], dtype=np.float64)
        cut_off = blending.firings.position[-1] + blending.n_samples + self.tail > blending.n_record
        padded = np.pad(missing, [(0, 0)] * (missing.ndim - 1) + [(0, self.tail)], constant_values=cut_off)
        correlated = correlate(samples, self.samples[0])
        if not padded.any():
            return correlated, None
        lost = correlate(padded.astype(np.float32), power / power.sum())[..., : blending.n_record]
        live = np.broadcast_to(lost <= _MOST_LOST, samples.shape)
        return correlated * live, live

    def sharpening(self, record: Array, blending: Blending) -> float:
        """By how many dB correlation raises the peak of the typical shot in one record; NaN if it is silent.

        The comparison is with a filter of the same amplitude spectrum and no phase.
        """
        from scipy import fft

        shots, positions, _ = (part[:: len(part) // _SHOTS_COMPARED + 1] for part in blending.firings)
        n, length = blending.n_samples, blending.n_samples + self.tail
        traces = Blending(np.round(positions), length, 1.0, start=0, n_record=len(record)).adjoint(record)
        heard, size = traces.any(axis=1), fft.next_fast_len(length + self.tail, real=True)
        if not heard.any():
            return np.nan
        spectra = fft.rfft(traces[heard].astype(np.float64), size)
        sweeps = fft.rfft(self.samples[self.which.flat[shots[heard]]], size)
        after, before = (
            np.abs(fft.irfft(spectra * f, size)[:, :n]).max(1) for f in (sweeps.conj(), abs(sweeps))
        )
        return float(np.median(20 * np.log10((after + 1e-300) / (before + 1e-300))))

    def check(self, sharpenings: list[float]) -> None:
        """Refuse data that correlation smears at every receiver tried, and warn if it sharpens none."""
        best = max((value for value in sharpenings if not np.isnan(value)), default=np.inf)
        if best < _SMEARED:
            raise InputError(
                f"Correlation with {self.name} lowers the peaks of the shots by {-best:.0f} dB, so the data "
                "are already correlated, or were shot with another sweep. For correlated data leave the "
                "sweep out."
            )
        if best < _SHARPENED:
            warn(
                f"Correlation with {self.name} does not sharpen the shots (their peaks change by {best:+.1f} "
                "dB). Check that it is their sweep, at the data's sample interval, that it starts at the "
                "firing time, and that the data are not already correlated."
            )

    @cached_property
    def _gain(self) -> float:
        from scipy import fft

        return max(float(np.abs(fft.rfft(one, 2 * len(one))).max()) for one in self.samples)


def correlate(traces: Array, sweeps: Array) -> Array:
    """out[t] = Σ traces[t + j] · sweeps[j], as long as `traces` and in their precision."""
    from scipy.signal import oaconvolve

    reverse = sweeps[..., ::-1].reshape((1,) * (traces.ndim - sweeps.ndim) + sweeps.shape)
    # In double precision, or the rounding of loud arrivals would spread over the quiet ones.
    full = oaconvolve(traces.astype(np.float64), reverse.astype(np.float64), axes=-1)
    return full[..., sweeps.shape[-1] - 1 :].astype(traces.dtype)
