"""Least-squares migration: fit the record with partial images that agree from shot to shot."""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, count, live_samples, peak
from seisblend.errors import InputError, warn
from seisblend.filters.slices import Window, check_window
from seisblend.filters.ssa import ssa_filter
from seisblend.imaging.born import BlendedBorn, Born
from seisblend.imaging.preconditioning import BALANCING_ROUNDS, Preconditioned
from seisblend.imaging.wavefields import Progress
from seisblend.parallel import limit_threads
from seisblend.solvers.gradient import (
    Callback,
    Filter,
    Iterate,
    check_momentum,
    largest_eigenvalue,
    projected_gradient,
)

_POWER_ITERATIONS = 8
_POOR_FIT, _ITERATIONS_TO_JUDGE = 0.6, 10


@dataclass(frozen=True, repr=False, eq=False)
class Image:
    """What `migrate` and `least_squares` return.

    Attributes:
        partial: One image a shot, (shots, x, z). `partial[:, i]` is the image gather at cell i.
        shots: The deblended shots, (receivers, *times.shape, n_samples). `least_squares` models them.
        misfit: |data − modelled| / |data| after each iteration, both weighted as in the fit.
        agreement: From `migrate`: the correlation between the images of two halves of the shots.
    """

    partial: Array
    shots: Array
    misfit: Array
    agreement: float | None = None

    @property
    def stack(self) -> Array:
        """The sum of the partial images, (x, z)."""
        return self.partial.sum(axis=0)

    def __repr__(self) -> str:
        return f"Image(partial {self.partial.shape}, final misfit {self.misfit[-1]:.2g})"


@dataclass(frozen=True, kw_only=True)
class GatherSSA:
    """Windowed singular spectrum analysis along the shots of every image gather.

    Args:
        rank: Events kept in a window: one number, or (first, last) to rise over the iterations.
        window: Shots, and an even number of depth cells.

    Raises:
        InputError: A parameter is out of its range.
    """

    rank: int | tuple[int, int] = (1, 2)
    window: Window = (16, 16)

    def __post_init__(self) -> None:
        ranks = [count(rank, "rank") for rank in np.ravel(self.rank).tolist()]
        if len(ranks) not in (1, 2):
            raise InputError(f"rank is {self.rank!r}. Give one whole number, or (first, last).")
        check_window(self.window, axes=2)

    def rank_at(self, progress: float) -> int:
        """Each rank from the first to the last has an equal share of the run."""
        first, last = np.broadcast_to(self.rank, 2).tolist()
        steps = min(int(progress * (abs(last - first) + 1)), abs(last - first))
        return first + steps if last > first else first - steps

    def __call__(self, gathers: Array, progress: float) -> Array:
        seed = round(1e4 * progress)  # moves the windows in every iteration
        return ssa_filter(gathers, self.rank_at(progress), window=self.window, power_steps=1, seed=seed)


def least_squares(
    data: ArrayLike,
    operator: BlendedBorn | Born,
    *,
    iterations: int = 30,
    filter: Filter | None = None,
    momentum: float = 0.9,
    precondition: bool = True,
    live: ArrayLike | None = None,
    callback: Callback | None = None,
    progress: Progress | None = None,
    threads: int | None = None,
) -> Image:
    r"""Least-squares migration with no mute. The step comes from power iteration.

    $$
    m \leftarrow \mathrm{filter}\left(m + \mathrm{step} \cdot L^H (\mathrm{data} - L m)\right)
    $$

    Args:
        data: What `operator` models: the blended record, (receivers, n_record), or unblended shots.
        operator: L, the modelling.
        iterations: The most to run.
        filter: `filter(gathers, progress)` keeps what is coherent in all image gathers, (x, shots, z), with
            the shots in order of their x. Default: `GatherSSA()`.
        momentum: From 0, the plain method, to below 1.
        precondition: Even out the illumination and the wavelet's spectrum.
        live: False where `data` holds no usable sample; broadcasts to it.
        callback: Called with an `Iterate` of the partial images. Returning True ends the run.
        progress: `progress(done, total)` is called after each migration and de-migration.
        threads: The most threads to use. Default: all cores. The result is the same.

    Returns:
        The partial images, and the shots that they model.

    Raises:
        InputError: `data` does not have the operator's shape or is not finite, or a parameter is out of its
            range.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 5.
    """
    if not isinstance(operator, BlendedBorn | Born):
        raise InputError(f"operator is a {type(operator).__name__}. Give an imaging.BlendedBorn or Born.")
    check_momentum(momentum)
    clean = on_gathers(filter, operator.scene.sources[:, 0])
    samples, mask = _live_samples(data, operator, live)
    unit = peak(samples)
    passes = 2 * (count(iterations, "iterations") + _POWER_ITERATIONS) + 1  # the last models the shots
    passes += 2 * BALANCING_ROUNDS + 1 if precondition else 0
    done, report = itertools.count(1), progress or (lambda done, total: None)
    system = Preconditioned(operator, mask, lambda: report(next(done), passes))

    def unscaled(estimate: Array) -> Array:
        return np.multiply(estimate * system.scale, unit, dtype=samples.dtype)

    def watch(state: Iterate) -> bool | None:
        return None if callback is None else callback(state.mapped(unscaled))

    with limit_threads(threads):
        report(0, passes)
        if precondition:
            system.balance()
        estimate, misfit = projected_gradient(
            system,
            system.weighted((samples / unit).astype(np.float32, copy=False)),
            clean,
            iterations=iterations,
            step=1 / largest_eigenvalue(system, iterations=_POWER_ITERATIONS),
            momentum=momentum,
            callback=watch,
        )
        partial = unscaled(estimate)
        shots = _unblended(operator, partial)
        report(passes, passes)
    if precondition and len(misfit) >= _ITERATIONS_TO_JUDGE and misfit[-1] > _POOR_FIT:
        warn(
            f"The image leaves a misfit of {misfit[-1]:.2f}, so it explains little of the data. Check the "
            "firing times, the positions, the velocity and the wavelet, that the model is deep enough, and "
            "that the direct wave and refractions are muted."
        )
    return Image(partial, shots, misfit)


def _live_samples(
    data: ArrayLike, operator: BlendedBorn | Born, live: ArrayLike | None
) -> tuple[Array, Array | None]:
    samples, mask = live_samples(operator.checked(data), live, "data")
    if not samples.any():
        raise InputError("data is all zero where it is live, so there is nothing to image. Check the input.")
    return samples, mask


def on_gathers(given: Filter | None, source_x: Array) -> Filter:
    """A filter of image gathers, by default `GatherSSA`, for partial images in any order of shots."""
    filter = GatherSSA() if given is None else given
    if not callable(filter):
        raise InputError(f"filter is {filter!r}. Give imaging.GatherSSA(), or a function(gathers, progress).")
    order = np.argsort(source_x, kind="stable")

    def filter_partials(partials: Array, progress: float) -> Array:
        gathers = np.take(partials.swapaxes(0, 1), order, axis=1)
        filtered = np.asarray(filter(gathers, progress))
        if filtered.shape != gathers.shape:
            raise InputError(
                f"The filter turned gathers of shape {gathers.shape} into {filtered.shape}. Keep the shape."
            )
        return np.take(filtered.swapaxes(0, 1), np.argsort(order), axis=0)

    return filter_partials


def _unblended(operator: BlendedBorn | Born, partial: Array) -> Array:
    blending = operator.blending
    shots = Born(operator.scene, blending.n_samples, blending.dt, memory=0).forward(partial)
    return shots.reshape(len(shots), *blending.model_shape)
