"""A prediction: the SNR by time and the clean-to time of each draw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.design.summary import as_columns, as_text
from seisblend.measures import usable_until

_WINDOWS = 8  # rows in the table of the SNR by time


class Sections(NamedTuple):
    """One line of shots, (shots, samples) each."""

    unblended: Array
    blended: Array
    deblended: Array


@dataclass(frozen=True, repr=False, eq=False)
class Prediction:
    """What `predict` found. Energies are summed over the pilot's traces.

    Attributes:
        times: The edges of the frames, in seconds.
        signal: The energy of the true shots, (draws, frames).
        error: That of the deblended shots less the true ones, so with the ambient noise.
        noise: That of the ambient noise alone, which is all that an unblended survey would suffer.
        scores: The overall, median-trace and late SNR in dB, (draws, 3).
        basis: The pilot, how it was fired, and how far it can be trusted, in words.
        sections: The loudest line of shots in the first draw: unblended, pseudo-deblended and deblended.
    """

    times: Array
    signal: Array
    error: Array
    noise: Array
    scores: Array
    basis: str
    sections: Sections

    @property
    def snr_by_time(self) -> Array:
        """In dB, (draws, frames)."""
        return _decibels(self.signal, self.error)

    @property
    def usable_until(self) -> Array:
        """For each draw, the seconds at which the SNR, past its best, first falls under 3 dB."""
        return np.array([usable_until(self.times, snr) for snr in self.snr_by_time])

    @property
    def unblended_snr(self) -> Array:
        """The signal over the ambient noise in dB, (frames,)."""
        return _decibels(self.signal.sum(axis=0), self.noise.sum(axis=0))

    @property
    def unblended_until(self) -> float:
        """The clean-to time of the same shots without blending."""
        return usable_until(self.times, self.unblended_snr)

    def __repr__(self) -> str:
        until, length, n = self.usable_until, self.times[-1], len(self.scores)
        overall, median, late = map(spread, self.scores.T)
        lines = {
            "Clean to": f"{until.mean():.1f} s of {length:g} s "
            f"({until.min():.1f} to {until.max():.1f} s in {n} draw{'s' * (n > 1)}); "
            f"unblended, to {self.unblended_until:.1f} s",
            "SNR": f"overall {overall} dB, median trace {median} dB, late half {late} dB",
        }
        first = np.unique(np.linspace(0, len(self.times) - 1, _WINDOWS + 1).round().astype(int))
        signal, error, noise = (
            np.add.reduceat(energy, first[:-1], axis=1) for energy in (self.signal, self.error, self.noise)
        )
        windows = zip(self.times[first[:-1]], self.times[first[1:]], strict=True)
        table = as_columns(
            {
                "Time (s)": [f"{start:.2f} to {end:.2f}" for start, end in windows],
                "SNR (dB)": [spread(draws) for draws in _decibels(signal, error).T],
                "Unblended (dB)": [f"{snr:.1f}" for snr in _decibels(signal.sum(axis=0), noise.sum(axis=0))],
            }
        )
        return f"{as_text(lines)}\n\n{table}\n\n{self.basis}"


def spread(draws: Array) -> str:
    """The mean ± the standard deviation."""
    if not np.isfinite(draws).all():
        return "none"
    return f"{draws.mean():.1f}" + f" ± {draws.std():.1f}" * (len(draws) > 1)


def _decibels(signal: Array, error: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return 10 * np.log10(signal / error)
