"""f-x-y eigenimage filtering: n plane waves give each frequency slice rank n."""

from numpy.typing import ArrayLike

from seisblend.arrays import Array
from seisblend.filters.lowrank import Matrix, RankReduction
from seisblend.filters.slices import Window, check_window, cut_patches, filter_patches, prepare
from seisblend.labels import keeps_labels
from seisblend.operators.sorting import Spread

DEFAULT_WINDOW = (24, 24, 32)


@keeps_labels
def eigenimage_filter(
    gather: ArrayLike,
    rank: int | None = 3,
    *,
    window: Window = DEFAULT_WINDOW,
    noise: float = 0.0,
    spread: Spread | None = None,
    exact: bool = False,
    power_steps: int = 2,
    seed: int = 0,
) -> Array:
    """Keep the `rank` strongest eigenimages of each frequency slice, window by window.

    Args:
        gather: (..., x, y, samples). Leading axes hold separate gathers.
        rank: The most eigenimages kept. None leaves the choice to `noise`.
        window: Traces along x and y, then samples; None takes an axis whole.
        noise: Also drop what white noise of this RMS, in the gather's unit, could explain.
        spread: x and y are the receivers and shots of a "fixed" or "streamer" spread. The filter then
            works by offset and midpoint; see `operators.MidpointOffset`.
        exact: Use the truncated SVD and not randomised QR.
        power_steps: Each brings randomised QR nearer to the SVD; 0 is its plain form.
        seed: Sets the random vectors and the position of the windows.

    Returns:
        The filtered gather, with the shape and unit of `gather`.

    Raises:
        InputError: The gather has the wrong shape or a sample that is not finite, or a parameter is out of
            its range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 3.
    """
    check_window(window, axes=3)
    samples = prepare(gather, window, lambda _: window)[0]
    patches = cut_patches(samples.shape, window, seed, spread)
    reduce = RankReduction(Matrix(patches.size), rank, exact=exact, power_steps=power_steps, seed=seed)
    return filter_patches(samples, window, patches, reduce, noise, seed)
