"""`deblend`: check the arguments, share the receivers among threads, and run a method on each."""

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from seisblend.arrays import Array, Shape, energy, live_samples, peak, positive, real_array
from seisblend.errors import InputError
from seisblend.labels import label_shots
from seisblend.methods import by_name
from seisblend.methods.base import Custom, Method, Problem
from seisblend.methods.bias import without_bias
from seisblend.methods.dither import warn_if_regular
from seisblend.methods.positions import usable_positions
from seisblend.methods.precursors import longest_lead_in, suspected_receiver
from seisblend.methods.trials import Excerpt, choose_lead_in
from seisblend.methods.vibroseis import lead_in_samples, with_lead_in
from seisblend.methods.vibroseis.vibrators import with_sweep
from seisblend.operators.blending import Blending
from seisblend.parallel import limit_threads, parallel_map
from seisblend.solvers.gradient import Callback, Filter


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """What `deblend` returns.

    Attributes:
        shots: (*receivers, *times.shape, n_samples), in the record's unit and precision.
        misfit: |record − blend(estimate)| / |record| after each iteration, over all receivers.
        residual: The same ratio for `shots` and their lead-in. A small one does not prove separation.
        method: The method that ran.
        noise: After denoising, what is left out of the shots, as an array like the record. Otherwise None.
        lead_in: The seconds that were modelled before each shot, and are not in `shots`.
        ghosts: What harmonics add to the record, which is correlated if there is one pilot. None if none do.
        bias: The record's bias and slow drift, which are left out of the shots. None if it has none.
    """

    shots: Any
    misfit: Array
    residual: float
    method: Method
    noise: Any = None
    lead_in: float = 0.0
    ghosts: Any = None
    bias: Any = None

    def __repr__(self) -> str:
        return (
            f"Result(shots {self.shots.shape} {self.shots.dtype}, {self.method.name}, "
            f"{len(self.misfit)} iterations, re-blending residual {self.residual:.1e})"
        )


def deblend(
    record: ArrayLike,
    blending: Blending,
    *,
    method: str | Method | Filter = "fourier",
    joint_receivers: bool = False,
    spacing: float | Sequence[float] | None = None,
    live: ArrayLike | None = None,
    callback: Callback | None = None,
    threads: int | None = None,
    source_xy: ArrayLike | None = None,
    receiver_xy: ArrayLike | None = None,
    lead_in: float | None = None,
    sweep: ArrayLike | None = None,
    ground_force: ArrayLike | None = None,
    denoise: bool = False,
) -> Result:
    """Recover each shot from a blended record.

    Args:
        record: (*receivers, blending.n_record).
        blending: How the record was made.
        method: A name, an object from `seisblend.methods`, or your own `filter(gather, progress)`.
        joint_receivers: Use the coherence between neighbouring receivers too.
        spacing: Metres between shots, for each shot axis. Methods that work with velocities need it.
        live: False where the record holds no usable sample; broadcasts to `record`.
        callback: Called with an `Iterate` after each iteration of each gather, from the thread that
            solves it. Returning True ends that gather's run.
        threads: The most threads to use, BLAS included. Default: all cores. The result is the same.
        source_xy: Where each shot was fired, in metres: (*blending.times.shape, 2). NaN is allowed for a
            shot that was not fired.
        receiver_xy: In the same coordinates: (2,) or (*receivers, 2), or (*receivers, *times.shape, 2) for
            receivers that move. Given both, the default method follows moveout at the true offsets.
        lead_in: Seconds to model before each shot, where correlation has put energy. The shots still start
            at time zero. If None, the default method chooses it from the record, and the others take 0.
        sweep: The pilot of a vibroseis record, at its sample interval: (samples,), or one for each shot,
            (*blending.times.shape, samples). The shots come out correlated and free of harmonics, whether
            the record is correlated or not. It may be longer than `blending.n_record`.
        ground_force: Each shot's measured force, shaped like `sweep`, which it needs. The shots come out
            as the pilot alone would have made them.
        denoise: Leave spikes, swell bursts and another crew's shots out of the shots, and in `Result.noise`.
            For the default method only.

    Returns:
        The shots, and how well they fit the record.

    Raises:
        InputError: An argument has the wrong shape, a value that is not finite, or does not suit the method.
    """
    if not isinstance(blending, Blending):
        raise InputError(f"blending is a {type(blending).__name__}. Give Blending(times, n_samples, dt).")
    recipe = as_method(method, denoise=denoise)
    samples = real_array(record, "record")
    vibrators, blending, samples, live = with_sweep(sweep, ground_force, blending, samples, live)
    receivers = blending.receiver_shape(samples)
    samples, mask = live_samples(samples, live, "record")
    joint = receivers if joint_receivers else ()
    metres = shot_spacing(spacing, blending)
    recipe.check((*joint, *blending.grid_shape, blending.n_samples), blending, metres)
    warn_if_regular(blending)
    sources, places = usable_positions(source_xy, receiver_xy, blending, receivers)
    shots = _Output(receivers + blending.model_shape, samples.dtype)
    noise = np.zeros_like(samples) if recipe.denoise else None
    with limit_threads(threads):
        samples, bias = without_bias(samples, mask, blending) if recipe.removes_bias else (samples, None)
        if lead_in is not None:
            early = lead_in_samples(lead_in, blending.n_samples, blending.dt)
        elif not recipe.chooses_lead_in:
            early = 0
        elif sweep is None:
            early = _tried_lead_in(recipe, samples, mask, blending, sources, places)
        else:  # there is no doubt
            early = longest_lead_in(blending.n_samples)
    vibrators.share(samples, blending, mask, metres, sources, places, denoise=recipe.denoise, threads=threads)
    blending, mask = with_lead_in(blending, early, samples, mask)
    everywhere = blending.weights() if mask is None else None

    def delivered(estimate: Array) -> Array:
        return vibrators.correlated(estimate, blending)[..., early:]

    def solve(index: Shape) -> tuple[float, Array, float]:
        scale, weights = peak(samples[index]), blending.weights() if everywhere is None else everywhere
        if not np.logical_and(samples[index], weights).any():
            return 0.0, np.zeros(0), 0.0
        if mask is not None:
            weights = weights * mask[index]
        problem = Problem(
            record=samples[index] / scale,
            blending=blending,
            weights=weights,
            spacing=metres,
            callback=None if callback is None else _seeing(callback, lambda now: delivered(now) * scale),
            source_xy=sources,
            receiver_xy=None if places is None else places[index],
            lead_in=early,
        )
        problem = vibrators.fitting(problem)
        estimate, misfit = recipe.solve(problem)
        vibrators.keep_ghosts(problem, estimate, scale, index)
        np.multiply(delivered(estimate), scale, out=shots.array()[index], dtype=samples.dtype)
        residual = problem.blending.forward(estimate).astype(problem.record.dtype, copy=False)
        np.subtract(problem.record, residual, out=residual)
        if mask is not None:
            residual *= mask[index]
        if noise is not None:
            noise[index] = residual * scale * (weights > 0)
        total = energy(problem.record)
        return total * scale**2, misfit, energy(residual) / total

    with limit_threads(threads):
        runs = parallel_map(solve, np.ndindex(receivers[len(joint) :]))
    labelled = label_shots(shots.array(), record, blending.labels, blending.dt)
    return Result(labelled, *_pooled(runs), recipe, noise, early * blending.dt, vibrators.ghosts, bias)


def _tried_lead_in(
    method: Method,
    record: Array,
    live: Array | None,
    blending: Blending,
    sources: Array | None,
    places: Array | None,
) -> int:
    """A trial costs a lone gather as much as its solve, so it is made only if a lead-in is suspected."""
    if (receiver := suspected_receiver(record, blending)) is None:
        return 0
    live = np.broadcast_to(True if live is None else live, record.shape)
    place = None if places is None else places[receiver][None]
    excerpt = Excerpt(record[receiver][None], live[receiver][None], blending, sources, place)
    return choose_lead_in(excerpt, method)


class _Output:
    """Zeros, allocated only once a solver has let go of its own memory."""

    def __init__(self, shape: Shape, dtype: DTypeLike) -> None:
        self._allocate, self._lock = cache(lambda: np.zeros(shape, dtype)), threading.Lock()

    def array(self) -> Array:
        with self._lock:
            return self._allocate()


def as_method(method: str | Method | Filter, *, denoise: bool = False) -> Method:
    """The `Method` that `deblend`'s arguments stand for."""
    if denoise:
        recipe: Any = as_method(method)
        if not recipe.can_denoise:
            raise InputError(f"Method {recipe.name} cannot denoise. Use the default method, or do without.")
        return replace(recipe, denoise=True)
    if isinstance(method, str):
        return by_name(method)
    if isinstance(method, Method):
        return method
    if callable(method) and not isinstance(method, type):
        return Custom(method)
    raise InputError(f"method is {method!r}. Give a name, an object such as methods.SSA(), or a function.")


def shot_spacing(spacing: float | Sequence[float] | None, blending: Blending) -> tuple[float, ...] | None:
    """`spacing`, checked, with one value for each shot axis."""
    if spacing is None:
        return None
    metres, n_axes = (
        tuple(positive(value, "spacing") for value in np.ravel(spacing)),
        len(blending.grid_shape),
    )
    if len(metres) not in (1, n_axes):
        raise InputError(f"spacing is {metres}, but the shots have {n_axes} axes. Give one value for each.")
    return metres * n_axes if len(metres) == 1 else metres


def _seeing(callback: Callback, view: Callable[[Array], Array]) -> Callback:
    return lambda state: callback(state.mapped(view))


def _pooled(runs: list[tuple[float, Array, float]]) -> tuple[Array, float]:
    """Misfit history and residual over all gathers; one that ended early keeps its last misfit."""
    total = sum(weight for weight, _, _ in runs) or 1.0
    history = np.zeros(max((len(misfit) for _, misfit, _ in runs), default=0))
    for weight, misfit, _ in runs:
        if len(misfit):
            history += weight / total * np.pad(misfit, (0, len(history) - len(misfit)), mode="edge") ** 2
    return np.sqrt(history), float(np.sqrt(sum(weight * residual for weight, _, residual in runs) / total))
