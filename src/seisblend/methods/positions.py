"""The checks that source and receiver positions pass before a method sees them."""

import numpy as np
from numpy.typing import ArrayLike

from seisblend.arrays import Array, Shape, real_array
from seisblend.errors import InputError, warn
from seisblend.operators.blending import Blending

_FASTEST = 9000.0  # m/s, in any rock that a survey reaches
_LEAST_STEP = 0.01  # m
_STRAY = 20  # times as far from the middle as nine shots in ten
_ENOUGH = 30  # shots, to tell an order from none


def usable_positions(
    source_xy: ArrayLike | None, receiver_xy: ArrayLike | None, blending: Blending, receivers: Shape
) -> tuple[Array | None, Array | None]:
    """The positions as `Problem` holds them, or None for both, with a warning, if they cannot be right."""
    shots, fired = blending.times.shape, ~np.isnan(blending.times)
    sources = places = None
    if source_xy is not None:
        sources = _shaped(source_xy, "source_xy", [(*shots, 2)])
        _check_finite(sources, "source_xy", fired)
    if receiver_xy is not None:
        given = _shaped(receiver_xy, "receiver_xy", [(2,), (*receivers, 2), (*receivers, *shots, 2)])
        moves = given.ndim > len(receivers) + 1
        _check_finite(given, "receiver_xy", fired if moves else np.True_)
        places = given if moves else given.reshape(*given.shape[:-1], *(1,) * len(shots), 2)
        places = np.broadcast_to(places, (*receivers, *places.shape[-len(shots) - 1 :]))
    objection = None if sources is None else _objection(sources, places, blending)
    if objection is None:
        return sources, places
    warn(f"The positions are not used: {objection}")
    return None, None


def _shaped(values: ArrayLike, name: str, shapes: list[Shape]) -> Array:
    array = real_array(values, name).astype(np.float64, copy=False)
    if array.shape not in shapes:
        allowed = " or ".join(map(str, dict.fromkeys(shapes)))
        raise InputError(f"{name} has shape {array.shape}. Give x and y in metres, in the shape {allowed}.")
    return array


def _check_finite(xy: Array, name: str, needed: Array | np.bool_) -> None:
    bad = ~np.isfinite(xy).all(axis=-1) & needed
    if bad.any():
        first = tuple(np.argwhere(bad)[0].tolist()) if bad.ndim else ()
        raise InputError(
            f"{name}{list(first) or ''} is {xy[first].tolist()}. Give a position for every receiver and "
            f"every shot that was fired, or leave {name} out."
        )


def _objection(sources: Array, places: Array | None, blending: Blending) -> str | None:
    fired = ~np.isnan(blending.times)
    points = np.where(fired, sources[..., 0] + 1j * sources[..., 1], np.nan)
    known = points[fired]
    radii = np.abs(known - complex(np.median(known.real), np.median(known.imag)))
    if len(known) > 1 and not radii.any():
        return f"every shot lies at ({known[0].real:g}, {known[0].imag:g}). Give each shot's own."
    steps = [np.abs(np.diff(points, axis=axis)) for axis in range(blending.source_axis, points.ndim)]
    typical = [float(np.nanmedian(step)) for step in steps if np.isfinite(step).any()]
    if typical and 0 < max(typical) < _LEAST_STEP:
        return f"neighbouring shots lie {max(typical):.2g} apart. Give metres, not degrees."
    if len(known) >= _ENOUGH and radii.max() > _STRAY * np.quantile(radii, 0.9) > 0:
        stray = known[radii.argmax()]
        return f"a shot at ({stray.real:.0f}, {stray.imag:.0f}) lies far from the others. Correct it."
    if len(known) >= _ENOUGH and typical and min(typical) > np.median(radii) > 0:
        return "shots that are neighbours in the gather lie far apart. Give them in the order of the times."
    if places is not None:
        nearest = np.nanmin(np.abs(points - (places[..., 0] + 1j * places[..., 1])))
        if nearest > _FASTEST * blending.n_samples * blending.dt:
            return (
                "every shot is too far from the receiver to be heard within a trace. Give "
                "sources and receivers in one coordinate system, in metres."
            )
    return None
