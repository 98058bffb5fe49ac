"""A two-way finite-difference modeller that shares no code with migration."""

import math

import numba
import numpy as np
from scipy import ndimage

from benchmarks.imaging.experiments import DT, Experiment
from seisblend.synthetic.wavelets import ricker

_STABLE = 0.605  # the most cells that a wave may cross in a step


def finite_difference_shots(experiment: Experiment, *, free_surface: bool = False) -> np.ndarray:
    """Acoustic shots with the direct wave, head waves and multiples; `free_surface` adds ghosts too."""
    margin, refine = 36, 2
    cell = experiment.spacing / refine
    substeps = max(4, math.ceil(DT * experiment.velocity.max() / cell / _STABLE))
    step = DT / substeps
    fine = np.pad(np.kron(experiment.velocity, np.ones((refine, refine))), margin, mode="edge")
    # A velocity holds from its own depth down to the next cell's, so an interface lies on a cell.
    fine = ndimage.uniform_filter1d(fine**-2, 2, axis=1) ** -0.5
    outside = np.pad(np.zeros(np.subtract(fine.shape, 2 * margin)), margin, constant_values=1)
    decay = np.exp(-0.12 * (ndimage.distance_transform_edt(outside) / margin) ** 2).astype(np.float32)
    lead = round(1.5 / experiment.frequency / DT)
    time = step * np.arange((lead + experiment.n_samples) * substeps) - lead * DT
    injection = np.cumsum(ricker(time, experiment.frequency)).astype(np.float32)
    courant = ((fine * step / cell) ** 2).astype(np.float32)
    sources, receivers = (
        np.round(points / cell).astype(np.int64) + margin
        for points in (experiment.sources, experiment.receivers)
    )
    spreads = np.broadcast_to(receivers, (len(sources), *receivers.shape[-2:]))
    surface = margin if free_surface else 0
    shots = [
        _propagate(courant, decay, injection, source, spread.copy(), substeps, surface)
        for source, spread in zip(sources, spreads, strict=True)
    ]
    return np.stack(shots, axis=1)[..., lead:]


@numba.njit(fastmath=True)
def _slope(a, b, c, d):
    return np.float32(9 / 8) * (c - b) - np.float32(1 / 24) * (d - a)


@numba.njit(fastmath=True)
def _propagate(courant, decay, injection, source, receivers, substeps, surface):
    """Pressure p and particle velocity (u, w) on a staggered grid, fourth order in space, in a sponge."""
    # Faint noise keeps the field ahead of the wave clear of denormal numbers, which are slow.
    p = (1e-15 * np.sin(np.arange(courant.size) ** 2)).astype(np.float32).reshape(courant.shape)
    u, w = np.zeros_like(p), np.zeros_like(p)
    traces = np.zeros((len(receivers), len(injection) // substeps), np.float32)
    for t in range(len(injection)):
        for r in range(0 if t % substeps else len(receivers)):
            traces[r, t // substeps] = p[receivers[r, 0], receivers[r, 1]]
        for x in range(2, len(p) - 2):
            for i in range(p.shape[1] - 4):
                z = i + 2
                u[x, z] = decay[x, z] * (u[x, z] + _slope(p[x - 1, z], p[x, z], p[x + 1, z], p[x + 2, z]))
                w[x, z] = decay[x, z] * (w[x, z] + _slope(p[x, i + 1], p[x, z], p[x, z + 1], p[x, z + 2]))
        for x in range(2, len(p) - 2):
            for i in range(p.shape[1] - 4):
                z = i + 2
                flow = _slope(u[x - 2, z], u[x - 1, z], u[x, z], u[x + 1, z])
                flow += _slope(w[x, i], w[x, i + 1], w[x, z], w[x, z + 1])
                p[x, z] = decay[x, z] * (p[x, z] + courant[x, z] * flow)
        p[source[0], source[1]] += courant[source[0], source[1]] * injection[t]
        for k in range(4 if surface else 0):  # the pressure above a free surface is its negative mirror image
            p[:, surface - k] = -p[:, surface + k] if k else np.zeros(len(p), np.float32)
    return traces
