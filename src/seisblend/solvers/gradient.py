"""Projected gradient: move towards the data, then keep only what is coherent."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Literal, NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape, count, energy, positive
from seisblend.errors import InputError, SeisblendError
from seisblend.kernels.steps import mix, weigh_residual
from seisblend.operators.linear import Operator
from seisblend.parallel import in_stretches

Filter = Callable[[Array, float], Array]
"""`filter(estimate, progress)` returns the coherent part; progress runs from 0 to 1 over the iterations.

The loop reuses the array that it passes: the filter may overwrite it, and must copy it to keep it.
"""


@dataclass(frozen=True)
class Iterate:
    """What a callback sees after each iteration.

    Attributes:
        iteration: Counts from 1.
        iterations: How many are planned. A method that paces itself may revise it.
        misfit: |data − A x| / |data|.
    """

    iteration: int
    iterations: int
    misfit: float
    _fetch: Callable[[], Array] = field(repr=False)

    @property
    def estimate(self) -> Array:
        """A copy of the present estimate. Ask for it before the callback returns."""
        return self._fetch()

    def mapped(self, function: Callable[[Array], Array]) -> "Iterate":
        """This state, with `function` applied to its estimate if that is ever asked for."""
        return replace(self, _fetch=lambda: function(self.estimate))


Callback = Callable[[Iterate], bool | None]
"""Called after each iteration; returning True ends the run there."""


class Solution(NamedTuple):
    """What a solver returns.

    Attributes:
        estimate: The last x, in the operator's model shape.
        misfit: |data − A x| / |data| after each iteration.
    """

    estimate: Array
    misfit: Array


def check_momentum(momentum: float) -> None:
    if not isinstance(momentum, Real) or not 0 <= momentum < 1:
        raise InputError(f"momentum is {momentum!r}. Give a value from 0 to below 1.")


def check_finite(misfits: list[float]) -> None:
    if not math.isfinite(misfits[-1]):
        raise SeisblendError(
            f"Iteration {len(misfits)} gave NaN or infinite values. Check the filter, or lower the step."
        )


def largest_eigenvalue(
    operator: Operator, weights: Array | None = None, *, iterations: int = 20, shape: Shape | None = None
) -> float:
    """The largest eigenvalue of AᴴWA by power iteration, from below.

    Args:
        operator: A, the linear map from the model to the data.
        weights: W, which broadcasts to the data. Default: 1.
        iterations: Each costs one A and one Aᴴ.
        shape: Of the model, if it has leading axes. Default: `operator.model_shape`.

    Returns:
        The eigenvalue; 0 for an operator that gives zeros.
    """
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
    overwrite_initial: bool = False,
    end_on_data: bool = False,
    callback: Callback | None = None,
    distribute: Callable[[Array, Array], None] | None = None,
) -> Solution:
    r"""The loop that most methods share, at one A and one Aᴴ an iteration.

    $$
    x \leftarrow \mathrm{filter}\left(x + \mathrm{step} \cdot A^H W (\mathrm{data} - A x)\right)
    $$

    Args:
        operator: A, the linear map from the model to the data.
        data: (*receivers, *operator.data_shape).
        filter: `filter(x, progress)` returns an array like x; progress runs from 0 to 1.
        iterations: The most to run.
        weights: W, which broadcasts to `data`. Samples of weight zero are left out of the fit and the misfit.
        step: Default: 1 / the largest eigenvalue of AᴴWA.
        step_rule: "sqrt" divides the step of iteration k by √k.
        momentum: Each step starts from x + momentum · (x − previous x).
        initial: The first x. Default: zero.
        overwrite_initial: Work in that array, to spare a copy.
        end_on_data: Finish with one more step towards the data, unfiltered.
        callback: Hears of each iteration, and may end the run.
        distribute: `distribute(residual, x)` adds the weighted residual to x in place of Aᴴ, as a
            preconditioner does. It may overwrite the residual.

    Returns:
        x, of shape (*receivers, *operator.model_shape), and the misfit after each iteration.

    Raises:
        InputError: A parameter is out of its range, or the filter changes the shape.
        SeisblendError: An iteration gave NaN or infinite values.

    References:
        J. Cheng, *Gradient projection methods with applications to simultaneous source seismic data
        processing*, PhD thesis, University of Alberta, 2017, chapter 4.
    """
    iterations = count(iterations, "iterations")
    if step_rule not in ("fixed", "sqrt"):
        raise InputError(f"step_rule is {step_rule!r}. Choose 'fixed' or 'sqrt'.")
    check_momentum(momentum)
    if step is None:
        receivers = data.shape[: data.ndim - len(operator.data_shape)]
        step = 1 / (largest_eigenvalue(operator, weights, shape=receivers + operator.model_shape) or 1)
    step = positive(step, "step")
    fit = Fit(operator, data, weights, step)
    add_step = distribute or operator.add_adjoint
    estimate = initial
    if estimate is None:
        estimate = operator.adjoint(fit.residual)  # A alone knows the shape and type of its model
        moved = np.ascontiguousarray(estimate)
        if distribute is not None:
            moved[...] = 0
            distribute(fit.residual, moved)
    else:
        fit.compare(estimate)
        moved = np.array(estimate, order="C", copy=None if overwrite_initial else True)
        add_step(fit.residual, moved)
    # The step is affine in x, so momentum can act after it and A need not be applied twice.
    ahead = moved.copy() if momentum else moved
    misfits = []
    for k in range(1, iterations + 1):
        estimate = checked_output(filter(ahead, (k - 1) / (iterations - 1) if iterations > 1 else 1.0), ahead)
        misfits.append(fit.compare(estimate))
        check_finite(misfits)
        if (
            callback is not None and callback(Iterate(k, iterations, misfits[-1], estimate.copy))
        ) or k == iterations:
            break
        if step_rule == "sqrt":
            fit.residual /= math.sqrt(k + 1)
        moved, ahead = ahead, moved
        if estimate is not moved:
            np.copyto(moved, estimate)
        add_step(fit.residual, moved)
        if momentum:
            combine(1 + momentum, moved, -momentum, ahead)
    if end_on_data:
        np.copyto(moved, estimate)
        add_step(fit.residual, moved)
    return Solution(moved if end_on_data else estimate, np.array(misfits))


class Fit:
    """Holds step · W(data − A x) for the latest x, which at first is zero."""

    def __init__(self, operator: Operator, data: Array, weights: Array | None, step: float = 1.0) -> None:
        self._operator = operator
        self._data = np.ascontiguousarray(data, np.result_type(data, np.float32))
        given = np.ones(1) if weights is None else np.asarray(weights)
        repeating = np.broadcast_to(given, data.shape[-max(given.ndim, 1) :])
        as_they_are = given.dtype == bool and step == 1  # a mask takes a quarter of the memory
        real = self._data.real.dtype
        self._weights = (repeating if as_they_are else np.multiply(repeating, step, dtype=real)).ravel()
        self.residual = np.zeros_like(self._data)
        self._data_energy = self._weigh() or 1.0

    def compare(self, estimate: Array) -> float:
        """Take `estimate` as the latest x, and return its relative misfit."""
        self._operator.forward_into(estimate, self.residual)
        return math.sqrt(self._weigh() / self._data_energy)

    def _weigh(self) -> float:
        flat = self._data.reshape(-1), self._weights, self.residual.reshape(-1)
        if len(self._weights) < self._data.size:
            return weigh_residual(*flat)
        return sum(in_stretches(weigh_residual, *flat))


def combine(a: float, x: Array, b: float, y: Array) -> None:
    """y ← a · x + b · y, for contiguous arrays."""
    real = y.real.dtype.type
    in_stretches(lambda x, y: mix(real(a), x, real(b), y), x.reshape(-1), y.reshape(-1))


def checked_output(filtered: Array, given: Array) -> Array:
    """What a filter returned for `given`, as an array like it."""
    if type(filtered) is np.ndarray and (filtered.shape, filtered.dtype) == (given.shape, given.dtype):
        return filtered
    if np.shape(filtered) != given.shape or np.iscomplexobj(filtered) != np.iscomplexobj(given):
        raise InputError(
            f"The filter turned {given.dtype} of shape {given.shape} into {np.asarray(filtered).dtype} "
            f"of shape {np.shape(filtered)}. Return an array like the one it is given."
        )
    return np.asarray(filtered, dtype=given.dtype)
