"""Removal of erratic noise by a robust fit of Stolt panels (Ibrahim and Sacchi)."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.filters.cone import gather_and_spacing
from seisblend.filters.panels import GATHER_PENALTY, Inversion, TransformMaker
from seisblend.labels import keeps_labels
from seisblend.operators.stolt import StoltTransform


@keeps_labels
def stolt_filter(
    gather: ArrayLike,
    dt: float,
    spacing: float | Sequence[float],
    *,
    velocities: Sequence[float] | None = None,
    p: int = 1,
    q: int = 1,
    penalty: float = GATHER_PENALTY,
    iterations: int = 20,
    padding: bool = True,
    live: ArrayLike | None = None,
) -> Array:
    """Keep what a sum of hyperbolas explains: L m, where m minimises |gather − L m|ₚᵖ + penalty · |m|_q^q.

    Args:
        gather: (traces, samples) or (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing: Metres between traces: one value, or one for each trace axis.
        velocities: One for each panel, in m/s. Default: up to four, from a scan of the gather.
        p: The misfit's norm: 1 for erratic noise, 2 for Gaussian noise.
        q: The model's norm: 1 for few events, 2 for a smooth model.
        penalty: Has no unit. A higher one removes more noise, and more weak signal.
        iterations: Reweightings, of eight conjugate-gradient steps each.
        padding: Pad the FFTs against wrap-around, at about three times the cost.
        live: False for the traces, or samples, to ignore and rebuild. Default: traces of zeros are missing.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.

    References:
        A. Ibrahim, *Removing blended sources interference using Stolt operator*, University of Alberta.
    """
    traces, metres = gather_and_spacing(gather, spacing)
    return Inversion(velocities, p, q, penalty, iterations).denoise(
        stolt_maker(padding), traces, dt, metres, live
    )


def stolt_maker(padding: bool) -> TransformMaker:
    """Builds the Stolt transform, once the gather has set the velocities and the band."""
    if padding not in (True, False):
        raise InputError(f"padding is {padding!r}. Give True or False.")

    def make(
        shape: Shape, dt: float, spacing: tuple[float, ...], velocities: tuple[float, ...], highest: float
    ) -> StoltTransform:
        return StoltTransform(shape, dt, spacing, velocities, padding=padding, highest_frequency=highest)

    return make
