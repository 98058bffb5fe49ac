"""A velocity analysis on the first estimate, so that the filter can follow moveout at the true offsets."""

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.filters.smoothing import local_mean
from seisblend.filters.steering import Surface
from seisblend.methods.fourier import tuning
from seisblend.operators.windows import sine_taper


def find_moveout(gather: Array, distance: Array, known: Array, length: int, dt: float) -> Array | None:
    """The slowness that makes `gather` (*grid, samples) sparsest, as rows of sample and slowness in s/m.

    None if no slowness clearly does: for one, where offset does not change from trace to trace.
    """
    n_windows = gather.shape[-1] // length
    if not n_windows or length < 4 or not known.any():
        return None
    times = (np.arange(n_windows, dtype=np.float32) + 0.5) * length
    slownesses = np.append(0, 1 / np.array(tuning.VELOCITIES)).astype(np.float32)
    boxes = _boxes(distance, known, tuning.WINDOWS[0, distance.ndim])
    cost = np.sum([_costs(gather[box], distance[box] / dt, slownesses, times, length) for box in boxes], 0)
    relative = local_mean(cost / np.maximum(cost[0], 1e-20), np.broadcast_to(cost[0] > 0, cost.shape), (0, 2))
    clear = relative.min(axis=0) < (1 - tuning.SCAN_GAIN) * relative[0]
    if not clear.any():
        return None
    picks = np.interp(times, times[clear], slownesses[relative.argmin(axis=0)[clear]])
    # Below the last pick the events are faint, and as a rule flatter.
    picks *= np.minimum(times[clear][-1] / times, 1) ** 0.25
    return np.array([times, local_mean(picks, np.ones(n_windows), (1,))])


def advance_for(moveout: Array, distance: Array, dt: float, zero: int) -> Surface:
    """The advance of `Steering` for traces at `distance` whose time zero is the sample `zero`."""
    metres = distance.reshape(-1, 1) / np.float32(dt)

    def advance(times: Array) -> Array:
        slowness = np.interp(times - zero, *moveout).astype(np.float32)
        return _advance(metres * slowness, np.maximum(times - zero, np.float32(moveout[0, 0] / 2)))

    return advance


def _advance(direct: Array, times: Array) -> Array:
    """The integral over offset of the slope of the hyperbolas that pass each time.

    `direct` is offset × slowness, in the unit of `times`. Before it no slope is steeper than the slowness.
    """
    return np.where(direct < times, direct**2 / (2 * times), direct - times / 2)


def _boxes(distance: Array, known: Array, sizes: Shape) -> list[tuple[slice, ...]]:
    """A few windows of traces, at and beside the shortest offset."""
    nearest = np.unravel_index(np.where(known, distance, np.inf).argmin(), distance.shape)
    ends = [int(used.max()) + 1 for used in np.nonzero(known)]
    boxes = []
    for step in (0, 0.75) if distance.ndim > 1 else (0, -0.75, 0.75, -1.5, 1.5):
        inwards = [step if at < end / 2 else -step for at, end in zip(nearest, ends, strict=True)]
        firsts = [
            int(max(min(at + (move - 0.5) * size, end - size), 0))
            for at, move, size, end in zip(nearest, inwards, sizes, ends, strict=True)
        ]
        boxes.append(tuple(slice(first, first + size) for first, size in zip(firsts, sizes, strict=True)))
    return boxes


def _costs(traces: Array, distance: Array, slownesses: Array, times: Array, length: int) -> Array:
    """(slownesses, times): how many large Fourier coefficients each time window needs, as Σ log(1 + |c|²)."""
    from scipy import fft

    windows = traces[..., : len(times) * length].reshape(*distance.shape, -1, length)
    spatial = tuple(range(distance.ndim))
    spectra = fft.rfft(windows * sine_taper(length).astype(np.float32))[..., 1 : length // 2]
    for axis, size in enumerate(distance.shape):
        # Half a bin off, this taper leaves a flat event in two coefficients, so no tilt can do better.
        taper = sine_taper(size) * np.exp(1j * np.pi * np.arange(size) / size)
        spectra *= taper.reshape(-1, *(1,) * (spectra.ndim - axis - 1))
    power = (spectra.real**2 + spectra.imag**2).mean(axis=spatial)
    level = power.mean(axis=1, keepdims=True) + np.float32(1e-30)
    band = np.argsort((power / level).sum(axis=0))[-tuning.SCAN_BAND :]
    spectra = spectra[..., band] / np.sqrt(level)
    radians = (2 * np.pi * (band + 1) / length).astype(np.float32)
    costs, turn = [], np.empty_like(spectra)
    for slowness in slownesses:
        phase = _advance(distance[..., None] * slowness, times)[..., None] * radians
        turn.real, turn.imag = np.cos(phase), np.sin(phase)
        flattened = fft.fftn(spectra * turn, axes=spatial, norm="ortho", overwrite_x=True)
        costs.append(np.log(1 + flattened.real**2 + flattened.imag**2).mean(axis=spatial).mean(axis=-1))
    return np.array(costs)
