"""Array types, and the checks that arguments pass on their way in."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from seisblend.errors import InputError

Array = NDArray[Any]
Shape = tuple[int, ...]

_ROW = 256  # terms, over which a float32 sum stays accurate


def real_array(values: ArrayLike, name: str) -> Array:
    """`values` as real floats: float32 and narrower types give float32, the rest float64."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} is ragged. Give a rectangular array of numbers.") from error
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} holds {array.dtype} values. Give real numbers.")
    narrow = np.can_cast(array.dtype, np.float32)
    return array.astype(np.float32 if narrow else np.float64, copy=False)


def finite_array(values: ArrayLike, name: str) -> Array:
    """As `real_array`, and refuses NaN and infinity."""
    array = real_array(values, name)
    if not math.isfinite(peak(array)):
        bad = ~np.isfinite(array)
        first = tuple(int(i) for i in np.unravel_index(bad.argmax(), array.shape))
        raise InputError(
            f"{name} has {np.count_nonzero(bad)} NaN or infinite values, the first ({array[first]}) "
            f"at index {first}. Repair them or set them to zero."
        )
    return array


def live_samples(samples: Array, live: ArrayLike | None, name: str) -> tuple[Array, Array | None]:
    """`samples`, finite and zero where `live` is False, and `live` broadcast to their shape.

    They may be the caller's own array, so they must not be changed.
    """
    if live is None:
        return finite_array(samples, name), None
    try:
        mask = np.broadcast_to(np.asarray(live, dtype=bool), samples.shape)
    except ValueError:
        raise InputError(f"live has shape {np.shape(live)}. Give that of {name}, {samples.shape}.") from None
    return finite_array(np.where(mask, samples, 0) if samples[~mask].any() else samples, name), mask


def peak(array: Array) -> float:
    """The largest absolute value of a real array, with no temporary copy."""
    return max(float(array.max()), -float(array.min())) if array.size else 0.0


def energy(array: Array) -> float:
    """The sum of squared magnitudes, added up in one order on any number of threads."""
    flat = np.ravel(array)
    if flat.dtype.kind == "c":
        flat = flat.view(flat.real.dtype)
    rows, rest = np.split(flat, [len(flat) // _ROW * _ROW])
    return float(energies(rows.reshape(-1, _ROW)).sum() + energies(rest))


def energies(traces: Array) -> Array:
    """Each trace's sum of squares, as float64. The sums are made in float32 where its range allows."""
    if traces.dtype == np.float32:
        sums = np.einsum("...i,...i->...", traces, traces).astype(np.float64)
        if 1e-20 < sums.max(initial=0) < math.inf:
            return sums
    return np.einsum("...i,...i->...", traces, traces, dtype=np.float64)


def positive(value: float, name: str) -> float:
    """`value` as a finite float above zero."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} is {value!r}. Give a number above zero.")
    return float(value)


def count(value: int, name: str, least: int = 1) -> int:
    """`value` as a whole number of at least `least`."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} is {value!r}. Give a whole number of {least} or more.")
    return int(value)
