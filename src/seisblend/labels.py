"""An xarray DataArray keeps its dimensions and coordinates, though xarray is never imported here."""

import functools
import sys
from collections.abc import Callable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from seisblend.arrays import Array

Denoiser = TypeVar("Denoiser", bound=Callable[..., Any])

# A record has no shot axes, so it carries their labels in its `encoding`, which files leave out.
_SHOT_LABELS = "seisblend_shot_labels"


class Labels(NamedTuple):
    """The names of some axes, and the coordinates that lie along them alone."""

    dims: tuple[Any, ...]
    coords: dict[Any, Any]


def is_labelled(array: Any) -> bool:
    xarray = sys.modules.get("xarray")
    return xarray is not None and isinstance(array, xarray.DataArray)


def labels_of(array: Any, axes: slice = slice(None)) -> Labels:
    dims = array.dims[axes]
    return Labels(dims, {name: c.variable for name, c in array.coords.items() if set(c.dims) <= set(dims)})


def label_record(record: Array, shots: Any, start: float, dt: float) -> Any:
    """`record`, labelled like the `shots` that it was blended from."""
    if not is_labelled(shots):
        return record
    n_receiver_axes = record.ndim - 1
    labelled = _relabel(record, shots, n_receiver_axes, _time_axis(shots, record.shape[-1], start, dt))
    labelled.encoding[_SHOT_LABELS] = (
        shots.shape[n_receiver_axes:],
        labels_of(shots, slice(n_receiver_axes, None)),
    )
    return labelled


def label_shots(shots: Array, record: Any, grid: Labels, dt: float) -> Any:
    """`shots`, labelled like their `record`; `grid` names the shot axes unless the record remembers them."""
    if not is_labelled(record):
        return shots
    n_receiver_axes = record.ndim - 1
    shape, labels = record.encoding.get(_SHOT_LABELS, (None, None))
    if shape != shots.shape[n_receiver_axes:]:
        time = _time_axis(record, shots.shape[-1], 0.0, dt)
        labels = Labels(grid.dims + time.dims, grid.coords | time.coords)
    return _relabel(shots, record, n_receiver_axes, labels)


def keeps_labels(denoiser: Denoiser) -> Denoiser:
    """Lets a function from a gather to one of the same shape take and return a DataArray."""

    @functools.wraps(denoiser)
    def wrapper(gather: Any, *arguments: Any, **options: Any) -> Any:
        if not is_labelled(gather):
            return denoiser(gather, *arguments, **options)
        return gather.copy(data=denoiser(gather.values, *arguments, **options))

    return cast(Denoiser, wrapper)


def _time_axis(like: Any, length: int, start: float, dt: float) -> Labels:
    return Labels(like.dims[-1:], {like.dims[-1]: start + dt * np.arange(length)})


def _relabel(values: Array, like: Any, n_leading: int, trailing: Labels) -> Any:
    leading = labels_of(like, slice(n_leading))
    dims, coords = leading.dims + trailing.dims, leading.coords | trailing.coords
    return type(like)(values, dims=dims, coords=coords, name=like.name, attrs=like.attrs)
