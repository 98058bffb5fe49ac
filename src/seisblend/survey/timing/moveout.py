"""The hyperbola through one receiver's first strong arrivals, whose asymptotes meet at the true time zero.

    arrival = shift + drift · time + √(offset² + depth²) / speed

Deep water delays the apex and flattens it; a wrong clock only delays it.
"""

from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

WATER, _WATER_SPREAD = 1500.0, 25.0  # m/s: from sea to sea
_DEPTHS = np.array([0.02, 0.06, 0.15, 0.3, 0.6, 1.2, 2.5])  # first guesses, in longest offsets
_STEPS = 12
_MISPLACED = 100.0  # metres that a receiver may lie from its stated position, as a weak prior


class Moveout(NamedTuple):
    shift: float  # seconds, at the mean time of the shots
    shift_error: float
    drift: float  # seconds gained from the first shot to the last
    drift_error: float
    apex: float  # seconds from the true time zero
    misplaced: float  # metres from the stated position of the receiver to the apex
    scatter: float  # the median misfit in seconds
    close: bool  # the arrivals follow it to a small part of a period, and it is far from flat
    in_water: bool  # its speed is that of water, and measured well enough to say so
    arrivals: Array  # as the hyperbola has them


def fit_moveout(
    offsets: Array, times: Array, arrivals: Array, period: float, drifting: bool = False
) -> Moveout:
    """A robust fit, since some arrivals are those of other shots. `offsets` are x + iy from the receiver."""
    reach = np.abs(offsets).max()
    points, when = offsets / reach, drifting * (times - times.mean()) / np.ptp(times)
    # One fit for each first guess, side by side: shift, drift, slowness, depth and the apex's x and y.
    model = np.zeros((len(_DEPTHS), 6))
    model[:, 0], model[:, 3] = np.median(arrivals), _DEPTHS
    prior = np.diag([1e-9, 1e-9, 1e-9, 1e-6, *[(period * reach / _MISPLACED) ** 2 / 100] * 2])
    for step in range(_STEPS + 1):
        shift, drift, slowness, depth, x, y = model.T[:, :, None]
        apart = points - (x + 1j * y)
        path = np.sqrt(apart.real**2 + apart.imag**2 + depth**2 + 1e-12)
        misfit = arrivals - (shift + drift * when + slowness * path)
        scatter = np.median(np.abs(misfit), axis=1)
        lean = slowness / path * (step > 2)  # the linear terms settle first
        terms = (1.0, when, path, lean * depth, -lean * apart.real, -lean * apart.imag)
        slopes = np.stack(np.broadcast_arrays(*terms), axis=1)
        weights = 1 / (1 + (misfit / (2 * scatter[:, None] + period / 50)) ** 2) ** 2
        weighted = slopes * weights[:, None]
        normal = weighted @ slopes.transpose(0, 2, 1) + prior
        if step < _STEPS:
            pull = weighted @ misfit[:, :, None] - prior @ (model * [0, 0, 0, 0, 1, 1])[:, :, None]
            change = np.linalg.solve(normal, pull)[:, :, 0]
            room = 0.5 * np.abs(model[:, 3]) + 0.02  # how far depth and apex may move in a step
            model += change / np.maximum(np.abs(change[:, 3:]).max(axis=1) / room, 1)[:, None]
    best = int(scatter.argmin())
    fitted = model[best]
    covariance = (1.5 * (scatter[best] + period / 300)) ** 2 * np.linalg.inv(normal[best])
    water, spread = reach / WATER, reach / WATER * _WATER_SPREAD / WATER
    in_water = bool(abs(fitted[2] - water) < 3 * spread and covariance[2, 2] < (3 * spread) ** 2)
    if in_water:  # under deep water the offsets fix the speed less well than the sea does
        gain = covariance[:, 2] / (covariance[2, 2] + spread**2)
        fitted, covariance = fitted + gain * (water - fitted[2]), covariance - np.outer(gain, covariance[2])
    shift, drift, slowness, depth, x, y = fitted.tolist()
    errors = np.sqrt(np.abs(np.diag(covariance)))
    return Moveout(
        shift,
        float(errors[0]),
        drift,
        float(errors[1]),
        slowness * abs(depth),
        reach * abs(complex(x, y)),
        float(scatter[best]),
        bool(scatter[best] < period / 8 and slowness * np.ptp(path[best]) > 1.5 * period),
        in_water,
        arrivals - misfit[best],
    )
