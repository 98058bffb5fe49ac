"""Removal of erratic noise by a robust apex-shifted hyperbolic Radon transform (Ibrahim and Sacchi)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, count
from seisblend.errors import InputError
from seisblend.filters.cone import gather_and_spacing
from seisblend.filters.panels import GATHER_PENALTY, Inversion, TransformMaker
from seisblend.labels import keeps_labels
from seisblend.operators.radon import RadonTransform


@keeps_labels
def radon_filter(
    gather: ArrayLike,
    dt: float,
    spacing: float,
    *,
    velocities: Sequence[float] | None = None,
    p: int = 1,
    q: int = 1,
    penalty: float = GATHER_PENALTY,
    iterations: int = 20,
    apex_step: int = 1,
    live: ArrayLike | None = None,
) -> Array:
    """As `stolt_filter`, for a gather of (traces, samples), with the hyperbolas summed in the time domain.

    An apex lies at every `apex_step`-th trace. The cost grows as traces² / apex_step.

    Args:
        gather: (traces, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces.
        velocities: One for each panel, in m/s. Default: up to four, from a scan of the gather.
        p: The misfit's norm: 1 for erratic noise, 2 for Gaussian noise.
        q: The model's norm: 1 for few events, 2 for a smooth model.
        penalty: Has no unit. A higher one removes more noise, and more weak signal.
        iterations: Reweightings, of eight conjugate-gradient steps each.
        apex_step: Traces from one apex to the next.
        live: False for the traces, or samples, to ignore and rebuild. Default: traces of zeros are missing.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.
    """
    traces, metres = gather_and_spacing(gather, spacing)
    if traces.ndim != 2:
        raise InputError(f"gather has shape {traces.shape}. Give (traces, samples), or use stolt_filter.")
    return Inversion(velocities, p, q, penalty, iterations).denoise(
        radon_maker(apex_step), traces, dt, metres, live
    )


def radon_maker(apex_step: int) -> TransformMaker:
    """Builds the Radon transform, once the gather has set the velocities."""
    step = count(apex_step, "apex_step")

    def make(
        shape: Shape, dt: float, spacing: tuple[float, ...], velocities: tuple[float, ...], highest: float
    ) -> RadonTransform:
        positions = np.arange(shape[0]) * spacing[0]
        centred = positions[(shape[0] - 1) % step // 2 :: step]
        return RadonTransform(positions, shape[1], dt, velocities, apexes=centred)

    return make
