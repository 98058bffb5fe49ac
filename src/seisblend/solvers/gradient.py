"""Projected gradient: move towards the data, then keep only what is coherent."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape, count, energy, positive
from seisblend.errors import InputError, SeisblendError
from seisblend.operators.linear import Operator

Filter = Callable[[Array, float], Array]
"""`filter(estimate, progress)` returns the coherent part; progress runs from 0 to 1 over the iterations."""


class Iterate(NamedTuple):
    """What a callback sees after each iteration. Copy `estimate` to keep it."""

    iteration: int  # counts from 1
    iterations: int  # planned
    estimate: Array
    misfit: float


Callback = Callable[[Iterate], bool | None]
"""Called after each iteration; returning True ends the run there."""


class Solution(NamedTuple):
    """A solver's estimate, and |data − A x| / |data| after each iteration."""

    estimate: Array
    misfit: Array


def largest_eigenvalue(
    operator: Operator, weights: Array | None = None, *, iterations: int = 20, shape: Shape | None = None
) -> float:
    """The largest eigenvalue of AᴴWA by power iteration, from below."""
    vector = np.random.default_rng(0).standard_normal(shape or operator.model_shape, dtype=np.float32)
    eigenvalue = math.sqrt(energy(vector))
    for _ in range(iterations):
        image = operator.forward(vector / np.float32(eigenvalue))
        vector = operator.adjoint(image if weights is None else image * weights)
        eigenvalue = math.sqrt(energy(vector))
        if eigenvalue == 0:
            break
    return eigenvalue


def projected_gradient(
    operator: Operator,
    data: Array,
    filter: Filter,
    *,
    iterations: int,
    weights: Array | None = None,
    step: float | None = None,
    step_rule: Literal["fixed", "sqrt"] = "fixed",
    momentum: float = 0.0,
    initial: Array | None = None,
    end_on_data: bool = False,
    callback: Callback | None = None,
) -> Solution:
    """Repeat x ← filter(x + step · AᴴW(data − A x)), at one A and one Aᴴ an iteration.

    Args:
        weights: W, which broadcasts to `data`. Samples of weight zero are left out of the fit and the misfit.
        step: Default: 1 / the largest eigenvalue of AᴴWA.
        step_rule: "sqrt" divides the step of iteration k by √k.
        momentum: Each step starts from x + momentum · (x − previous x).
        initial: The first x. Default: zero.
        end_on_data: Finish with one more step towards the data, unfiltered.
    """
    iterations = count(iterations, "iterations")
    if step_rule not in ("fixed", "sqrt"):
        raise InputError(f"step_rule is {step_rule!r}. Choose 'fixed' or 'sqrt'.")
    if not 0 <= momentum < 1:
        raise InputError(f"momentum is {momentum!r}. Give a value from 0 to below 1.")
    if step is None:
        receivers = data.shape[: data.ndim - len(operator.data_shape)]
        step = 1 / (largest_eigenvalue(operator, weights, shape=receivers + operator.model_shape) or 1)
    step = positive(step, "step")
    fitted = None if weights is None or np.all(weights) else weights != 0
    data_energy = energy(data if fitted is None else data * fitted) or 1.0

    def towards_data(estimate: Array | None, residual: Array, length: float) -> Array:
        moved = operator.adjoint(residual * length if weights is None else residual * weights * length)
        if estimate is not None:
            moved += estimate
        return moved

    estimate, previous, misfits = initial, None, []
    residual = data if initial is None else data - operator.forward(initial)
    for k in range(1, iterations + 1):
        moved = towards_data(estimate, residual, step / math.sqrt(k) if step_rule == "sqrt" else step)
        # The step is affine in x, so momentum can act after it and A need not be applied twice.
        ahead = (
            moved + momentum * (moved - previous)
            if previous is not None
            else moved.copy()
            if momentum
            else moved
        )
        previous = moved if momentum else None
        estimate = _checked(filter(ahead, (k - 1) / (iterations - 1) if iterations > 1 else 1.0), moved)
        residual = data - operator.forward(estimate)
        misfits.append(math.sqrt(energy(residual if fitted is None else residual * fitted) / data_energy))
        if not math.isfinite(misfits[-1]):
            raise SeisblendError(
                f"Iteration {k} gave NaN or infinite values. Check the filter, or lower the step."
            )
        if callback is not None and callback(Iterate(k, iterations, estimate, misfits[-1])):
            break
    assert estimate is not None
    return Solution(towards_data(estimate, residual, step) if end_on_data else estimate, np.array(misfits))


def _checked(filtered: Array, given: Array) -> Array:
    if np.shape(filtered) != given.shape or np.iscomplexobj(filtered) != np.iscomplexobj(given):
        raise InputError(
            f"The filter turned {given.dtype} of shape {given.shape} into {np.asarray(filtered).dtype} "
            f"of shape {np.shape(filtered)}. Return an array like the one it is given."
        )
    return np.asarray(filtered, dtype=given.dtype)
