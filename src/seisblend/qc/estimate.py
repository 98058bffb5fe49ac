"""An estimate of the overall SNR from a rehearsal with a reference method."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisblend.arrays import Array, energy, finite_array, real_array
from seisblend.errors import InputError
from seisblend.measures import decibels
from seisblend.methods.base import Method
from seisblend.methods.dither import is_regular
from seisblend.methods.run import deblend
from seisblend.operators.blending import Blending

# A deblended gather is this much easier to separate than the earth's own. benchmarks/rehearsal.py fits it.
OPTIMISM = 4.7  # dB


def estimate_quality(
    record: ArrayLike,
    blending: Blending,
    shots: ArrayLike | None,
    *,
    reference: str | Method = "fourier",
    joint_receivers: bool = False,
    live: ArrayLike | None = None,
    scored: ArrayLike | None = None,
    threads: int | None = None,
) -> float:
    """Estimate, in dB, the overall SNR of `shots`, which any program deblended from `record`.

    `estimate_snr` needs no reference, is far quicker, and also gives the late SNR.

    The record is deblended by `reference`. That result, altered, stands in for the truth in a rehearsal of
    the same blending, which measures the reference's error. The error of `shots` is that plus their distance
    from the reference, so shots that are better than the reference's are underrated.

    Args:
        record: The continuous record, (*receivers, blending.n_record).
        blending: How the record was made.
        shots: (*receivers, *blending.model_shape). None stands for the reference's own.
        reference: The best method at hand. The estimate is calibrated for the default.
        joint_receivers: Let the reference use the coherence between neighbouring receivers.
        live: False where the record holds no usable sample; broadcasts to `record`.
        scored: True for the samples that count; broadcasts to `shots`. Default: those of fired shots.
        threads: The most threads to use. Default: all cores. The result is the same.

    Returns:
        The estimated overall SNR in dB.

    Raises:
        InputError: The shapes do not match, or a sample is not finite.
    """
    record, shots = real_array(record, "record"), None if shots is None else finite_array(shots, "shots")
    expected = blending.receiver_shape(record) + blending.model_shape
    if shots is not None and shots.shape != expected:
        raise InputError(
            f"shots has shape {shots.shape}. Give {expected}, as `deblend` returns for this record."
        )
    mask = np.isfinite(blending.times)[..., None] if scored is None else np.asarray(scored, dtype=bool)
    try:
        counted = np.broadcast_to(mask, expected)
    except ValueError:
        raise InputError(f"scored has shape {mask.shape}. Give one that broadcasts to {expected}.") from None

    def separate(blended: Array) -> Array:
        return deblend(
            blended, blending, method=reference, joint_receivers=joint_receivers, live=live, threads=threads
        ).shots

    def scored_energy(gather: Array) -> float:
        return energy(gather * counted)

    best = separate(record)
    stand_in = _twisted(_undecided(best, blending) if is_regular(blending) else best)
    rehearsal_error = scored_energy(separate(blending.forward(stand_in)) - stand_in)
    distance = 0.0 if shots is None else scored_energy(shots - best)
    return decibels(scored_energy(best), 10 ** (OPTIMISM / 10) * rehearsal_error + distance)


def _undecided(shots: Array, blending: Blending) -> Array:
    """Halfway from `shots` to equal shares of their record.

    Without dither both fit the record and both are coherent. Which shot a method gives an arrival to is then
    its own prejudice, and a rehearsal on its answer would confirm it.
    """
    return np.asarray(
        (shots + blending.adjoint(blending.forward(shots) * blending.weights())) / 2, shots.dtype
    )


def _twisted(shots: Array) -> Array:
    """The shots with their phase turned through one cycle along the trace.

    Dips, spectrum and envelope stay. But the method no longer meets its own answer, which it would recover
    too well.
    """
    n = shots.shape[-1]
    length = fft.next_fast_len(2 * n, real=True)
    quadrature = fft.irfft(fft.rfft(shots, length) * -1j, length)[..., :n]
    phase = np.linspace(0, 2 * np.pi, n, endpoint=False, dtype=shots.dtype)
    return shots * np.cos(phase) - quadrature * np.sin(phase)
