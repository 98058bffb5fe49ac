"""Singular spectrum analysis: n linear events give each frequency slice a Hankel matrix of rank n."""

from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.filters.lowrank import Hankel, RankReduction
from seisblend.filters.slices import Window, cut_patches, filter_patches, prepare
from seisblend.labels import keeps_labels


def default_window(axes: int) -> Window:
    """The window for a gather with so many trace axes."""
    return {1: (20, 32), 2: (8, 8, 32)}.get(axes, (*(6,) * axes, 32))


@keeps_labels
def ssa_filter(
    gather: ArrayLike,
    rank: int | None = 3,
    *,
    window: Window | None = None,
    noise: float = 0.0,
    exact: bool = False,
    power_steps: int = 2,
    seed: int = 0,
) -> Array:
    """Keep the `rank` strongest linear events in each window; multichannel SSA on several trace axes.

    $$
    H_{ij} = d_{i+j}
    $$

    Each frequency slice d fills such a Hankel matrix. Its rank is lowered and its antidiagonals are averaged.

    Args:
        gather: (..., *traces, samples).
        rank: The most events kept at each frequency. None leaves the choice to `noise`.
        window: Traces along each coherent axis, then samples; None takes an axis whole. Axes of `gather`
            before these hold separate gathers. Default: all axes are coherent.
        noise: Also drop what white noise of this RMS, in the gather's unit, could explain.
        exact: Build each Hankel matrix and take its SVD. The default, randomised QR, builds none.
        power_steps: Each brings randomised QR nearer to the SVD; 0 is its plain form.
        seed: Sets the random vectors and the position of the windows.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 4.
    """
    samples, window = prepare(gather, window, default_window)
    patches = cut_patches(samples.shape, window, seed)
    reduce = RankReduction(Hankel(patches.size), rank, exact=exact, power_steps=power_steps, seed=seed)
    return filter_patches(samples, window, patches, reduce, noise, seed)
