"""Iteratively reweighted least squares: a robust misfit, a sparse model, or both."""

import math

import numpy as np
from scipy.ndimage import uniform_filter1d

from seisblend.arrays import Array, count, energy, positive
from seisblend.errors import InputError
from seisblend.operators.linear import Operator
from seisblend.solvers.gradient import Callback, Iterate, Solution

# Below these sizes, in units of the data's RMS, the 1-norms turn quadratic. The misfit's corner starts
# at 1 and falls, because conjugate gradients crawl under weights that are uneven from the start.
_MISFIT_CORNER, _CORNER_DECAY, _MODEL_CORNER = 0.02, 0.3, 0.005


def check_norms(p: int, q: int) -> None:
    """Raise `InputError` unless p and q are each 1 or 2."""
    if count(p, "p") > 2 or count(q, "q") > 2:
        raise InputError(f"p is {p} and q is {q}. Give 1 or 2 for each.")


def reweighted_least_squares(
    operator: Operator,
    data: Array,
    *,
    p: int,
    q: int,
    penalty: float,
    iterations: int = 10,
    steps: int = 8,
    live: Array | None = None,
    group: int = 1,
    callback: Callback | None = None,
) -> Solution:
    r"""Minimise a robust misfit with a sparse penalty. σ is the data's RMS.

    $$
    \frac{1}{p} \sum \left| \frac{\mathrm{data} - A m}{\sigma} \right|^p
    + \frac{\mathrm{penalty}}{q} \sum \left| \frac{m}{\sigma} \right|^q
    $$

    Args:
        operator: A, the linear map from the model to the data.
        data: Of shape `operator.data_shape`.
        p: 1 lets outliers go; 2 fits them too.
        q: 1 favours few large coefficients; 2 many small ones.
        penalty: Has no unit. A higher one gives a smaller model.
        iterations: How often the weights are renewed.
        steps: Conjugate-gradient steps in each iteration, at one A and one Aᴴ each.
        live: False where a sample is to be left out; broadcasts to `data`.
        group: |·| is the RMS over this many samples along the last axis. With a wavelet's length,
            a burst of noise gets a low weight at its zero crossings too.
        callback: Called with an `Iterate` after each iteration. Returning True ends the run.

    Returns:
        m, of shape `operator.model_shape`, and the misfit after each iteration.

    Raises:
        InputError: `p` or `q` is neither 1 nor 2, or another parameter is not above zero.
    """
    check_norms(p, q)
    penalty, steps, group = positive(penalty, "penalty"), count(steps, "steps"), count(group, "group")
    fitted = np.broadcast_to(True if live is None else np.asarray(live, dtype=bool), data.shape)
    residual = data * fitted
    total, model, misfits = energy(residual), np.zeros(operator.model_shape, data.dtype), []
    if total == 0:
        return Solution(model, np.zeros(0))
    sigma = math.sqrt(total / np.count_nonzero(fitted))
    for k in range(count(iterations, "iterations")):
        corner = max(_CORNER_DECAY**k, _MISFIT_CORNER)
        trust = fitted / _root_size(residual, sigma, group, corner) if p == 1 else fitted
        freedom = _root_size(model, sigma, group, _MODEL_CORNER) if q == 1 and k else model.dtype.type(1)
        _descend(operator, model, residual, trust, freedom, penalty, steps)
        residual *= fitted
        misfits.append(math.sqrt(energy(residual) / total))
        if callback is not None and callback(Iterate(k + 1, iterations, misfits[-1], model.copy)):
            break
    return Solution(model, np.array(misfits))


def _root_size(values: Array, sigma: float, group: int, corner: float) -> Array:
    """√(|values| / σ + corner)"""
    size = values / sigma
    np.square(size, out=size)
    uniform_filter1d(size, group, output=size)
    np.sqrt(np.abs(size, out=size), out=size)  # a running mean of squares can round to below zero
    size += corner
    return np.sqrt(size, out=size)


def _descend(
    operator: Operator,
    model: Array,
    residual: Array,
    trust: Array,
    freedom: Array,
    penalty: float,
    steps: int,
) -> None:
    """Lower |trust · residual|² + penalty · |model / freedom|², in place, by conjugate gradients.

    The unknown is model / freedom, in which the large coefficients converge first.
    """
    model /= freedom
    direction, previous = np.zeros_like(model), math.inf
    for _ in range(steps):
        gradient = operator.adjoint(residual * trust * trust)
        gradient *= freedom
        gradient -= penalty * model
        slope = energy(gradient)
        if slope == 0:
            break
        direction *= slope / previous
        direction += gradient
        image = operator.forward(np.multiply(direction, freedom, out=gradient))
        length = slope / (energy(image * trust) + penalty * energy(direction))
        model += np.multiply(direction, length, out=gradient)
        residual -= length * image
        previous = slope
        del gradient, image  # before the next ones are made: the model's copies set the peak memory
    model *= freedom
