"""How close an estimate is to the truth."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, energy, finite_array
from seisblend.errors import InputError

USABLE = 3.0  # dB of SNR from which shots count as clean


class Scores(NamedTuple):
    """Signal-to-noise ratios in dB. One figure alone hides the weak traces and the late arrivals.

    Attributes:
        overall: Over all samples.
        median: Of the median trace, among those whose truth is not all zero.
        late: Over the second half of the traces.
    """

    overall: float
    median: float
    late: float

    def __str__(self) -> str:
        return " / ".join(f"{score:.1f}" for score in self)


def decibels(signal_energy: float, error_energy: float) -> float:
    """10 log10(signal / error); infinite when there is no error."""
    if error_energy == 0:
        return math.inf
    return 10 * math.log10(signal_energy / error_energy) if signal_energy > 0 else -math.inf


def quality(truth: ArrayLike, estimate: ArrayLike) -> float:
    r"""The overall SNR.

    $$
    \mathrm{SNR} = 10 \log_{10} \frac{\|\mathrm{truth}\|^2}{\|\mathrm{truth} - \mathrm{estimate}\|^2}
    $$

    Args:
        truth: The unblended shots, of any shape.
        estimate: The deblended ones, of the same shape and unit.

    Returns:
        Decibels; infinite if the two are equal. `scores` also gives the median trace's and the late SNR.

    Raises:
        InputError: The shapes differ, or a sample is not finite.
    """
    true, error = _truth_and_error(truth, estimate)
    return decibels(energy(true), energy(error))


def scores(truth: ArrayLike, estimate: ArrayLike) -> Scores:
    """The SNR overall, of the median trace and of the late half.

    Args:
        truth: The unblended shots, (..., samples).
        estimate: The deblended ones, of the same shape and unit.

    Returns:
        The three, in dB.

    Raises:
        InputError: The shapes differ, or a sample is not finite.
    """
    return scores_from_energies(*map(half_energies, _truth_and_error(truth, estimate)))


def usable_until(times: ArrayLike, snr: ArrayLike, least: float = USABLE) -> float:
    """The time at which the SNR, past its best, first falls under `least` dB.

    That is the last of `times` if it never does, and the first if it never reaches `least`.

    Args:
        times: The edges of the frames, in seconds: one more than `snr`.
        snr: In dB, for each frame. NaN, as where there is neither signal nor error, is passed over.
    """
    edges, snr = np.asarray(times, float), np.clip(np.asarray(snr, float), -200, 200)
    known = ~np.isnan(snr)
    middles, snr = (edges[1:] + edges[:-1])[known] / 2, snr[known]
    if not (snr >= least).any():
        return float(edges[0])
    under = np.flatnonzero((snr < least) & (np.arange(len(snr)) > snr.argmax()))
    if not len(under):
        return float(edges[-1])
    crossing = [under[0], under[0] - 1]
    return float(np.interp(least, snr[crossing], middles[crossing]))


def half_energies(traces: Array) -> Array:
    """(traces, 2): the energy in the early and in the late half of each trace."""
    samples = np.atleast_1d(traces)
    halves = np.split(samples, [samples.shape[-1] // 2], axis=-1)
    sums = [np.einsum("...i,...i->...", half, half, dtype=np.float64) for half in halves]
    return np.stack(sums, axis=-1).reshape(-1, 2)


def scores_from_energies(signal: Array, error: Array) -> Scores:
    """The scores, given the `half_energies` of the truth and of the error."""
    overall = decibels(signal.sum(), error.sum())
    live = signal.any(axis=1)
    with np.errstate(divide="ignore"):
        ratios = signal[live].sum(axis=1) / error[live].sum(axis=1)
    median = decibels(float(np.median(ratios)), 1) if len(ratios) else overall
    return Scores(overall, median, decibels(signal[:, 1].sum(), error[:, 1].sum()))


def _truth_and_error(truth: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    truth, estimate = finite_array(truth, "truth"), finite_array(estimate, "estimate")
    if truth.shape != estimate.shape:
        raise InputError(
            f"truth has shape {truth.shape} and estimate {estimate.shape}. Give arrays of one shape."
        )
    return truth, np.subtract(truth, estimate)
