"""Whether data are correlated already, by what correlation does to their loudest arrivals."""

from collections.abc import Iterable

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import warn

STRETCHES, RECEIVERS = 48, 3  # to be tried of each receiver, and of a survey
_LOUDEST = 6  # one stretch in so many counts: the others may lie between shots
_MOST_PILOTS = 8
_SMEARED, _SHARPENED = -4.0, 2.0  # dB


def sharpening(stretches: Array, pilots: Array) -> float:
    """By how many dB correlation raises the peak of a loud one of `stretches`; NaN if that is not known.

    The comparison is with a filter of the same amplitude spectrum and no phase.
    """
    stretches = np.nan_to_num(stretches.astype(np.float64), posinf=0, neginf=0)
    power = np.einsum("ij,ij->i", stretches, stretches)
    loud = np.argsort(-power)[: min(len(power) // _LOUDEST + 1, np.count_nonzero(power))]
    if not len(loud) or len(pilots) > _MOST_PILOTS:
        return np.nan
    size = 1 << (stretches.shape[1] + pilots.shape[1]).bit_length()
    spectra, sweeps = np.fft.rfft(stretches[loud], size), np.fft.rfft(pilots, size)[:, None]
    after, before = (np.abs(np.fft.irfft(spectra * f)).max(axis=-1) for f in (sweeps.conj(), abs(sweeps)))
    return float(np.median(20 * np.log10((after + 1e-300) / (before + 1e-300)).max(axis=0)))


def is_correlated(sharpenings: Iterable[float]) -> bool | None:
    """By the `sharpening` at a few receivers; None if they do not tell."""
    values = np.array(list(sharpenings))
    votes = np.count_nonzero(values < _SMEARED) - np.count_nonzero(values >= _SHARPENED)
    return False if np.isnan(values).all() else bool(votes > 0) if votes else None


def warn_of_unfit(name: str, cure: str = "") -> None:
    warn(
        f"Correlation with {name} does not sharpen the shots. Check that it is their sweep, at the data's "
        f"sample interval, and that the data are not already correlated{cure}."
    )
