"""The synthetic data and the firing schedules of Cheng (2017), rebuilt from his descriptions."""

import numba
import numpy as np
from scipy import ndimage

from seisblend import Blending, quality
from seisblend.synthetic import ricker


def one_vessel(shape, n_samples, dt, ratio, *, fired=None):
    """Shots fired in order, at intervals uniform from zero, in 1 / `ratio` of the conventional time."""
    fired = np.ones(shape, bool) if fired is None else fired
    samples = np.cumsum(np.random.default_rng(0).uniform(size=np.count_nonzero(fired)))
    samples *= (len(samples) - 1) * n_samples / ratio / (samples[-1] - samples[0])
    times = np.full(shape, np.nan)
    times[fired] = np.round(samples) * dt
    return Blending(times, n_samples, dt)


def as_noisy_as(shots, dt, combed, *, fired=None):
    """The lowest ratio from 2 up, and its blending, at which the input has an SNR of `combed` or worse."""
    for ratio in np.arange(2, 10, 0.1):
        blending = one_vessel(shots.shape[:-1], shots.shape[-1], dt, ratio, fired=fired)
        if quality(shots, blending.pseudo_deblend(blending.blend(shots))) <= combed:
            return ratio, blending
    raise ValueError(f"no ratio below 10 gives {combed} dB")


def five_vessels(n_shots, n_samples, dt):
    """Groups of 5 shots a fifth of the line apart, each delayed by 0 to 2 s."""
    group = np.arange(n_shots) % (n_shots // 5)
    delay = np.random.default_rng(0).integers(round(2 / dt), size=n_shots)
    return Blending((group * n_samples + delay) * dt, n_samples, dt)


def linear_events(traces, n_samples, dt, events, frequency=20.0):
    """Ricker wavelets along planes. An event is (amplitude, time at the centre, *dips in s a trace)."""
    position = np.moveaxis(np.indices(traces), 0, -1) - np.array(traces) / 2
    time = np.arange(n_samples) * dt
    return sum(
        amplitude * ricker(time - (centre + position @ dips)[..., None], frequency)
        for amplitude, centre, *dips in events
    ).astype(np.float32)


def vsp_gather(n_shots=205, n_samples=256, dt=0.008):
    """One receiver 1600 m below the middle of a 3.4 km grid: the direct wave, a multiple and six reflections.

    Each event comes from an image of the receiver, in an earth whose reflectors dip by up to 4°.
    """
    rng = np.random.default_rng(0)
    x, y = np.meshgrid(*[np.linspace(-1700, 1700, n_shots)] * 2, indexing="ij")
    time, gather = np.arange(n_samples) * dt, np.zeros((n_shots, n_shots, n_samples), np.float32)
    # Strength, depth of the image in m, RMS velocity in m/s
    events = [(1.0, 1600, 2300), (-0.3, 2200, 2100), (0.3, 2000, 2400), (-0.25, 2500, 2500)]
    events += [(0.3, 3000, 2600), (0.2, 3600, 2700), (-0.3, 4200, 2800), (0.25, 4800, 2900)]
    for strength, depth, velocity in events:
        east, north = rng.uniform(-0.05, 0.05, 2) * (depth - 1600)
        distance = np.sqrt((x - east) ** 2 + (y - north) ** 2 + depth**2)[..., None]
        gather += strength * 1600 / distance * ricker(time - distance / velocity, 15.4)
    return gather


def ocean_bottom_gather(n_samples=1000, dt=0.004):
    """350 shots at 20 m into a node 500 m deep, by finite differences, with the sea surface's multiples.

    By reciprocity one run, fired at the node, gives the whole gather.
    """
    cell, substeps, sponge = 10.0, 4, 60
    x, z = np.meshgrid(np.arange(-sponge, 700 + sponge) * cell, np.arange(300 + sponge) * cell, indexing="ij")
    folded = z + (z - 500) * (0.12 * np.sin(x / 900) + 0.03 * (x - 3500) / 1000)
    velocity = np.where(z < 500, 1500, 1800 + 220 * np.clip((folded - 500) // 280, 0, 9))
    velocity[((x - 4300) / 1100) ** 2 + ((z - 1750) / 300) ** 2 < 1] = 4300  # salt
    outside = np.maximum(np.maximum(-x, x - 7000), z - 3000).clip(0) / (sponge * cell)
    step = dt / substeps
    wavelet = ricker(np.arange(n_samples * substeps) * step - 0.08, 20.0)
    courant = (ndimage.gaussian_filter(velocity, 0.7) * step / cell) ** 2
    damping = np.exp(-0.06 * outside**2)
    surface = _propagate(courant, damping, wavelet, (sponge + 350, 50))
    return np.ascontiguousarray(surface[::substeps, sponge:-sponge:2].T, np.float32)


@numba.njit(fastmath=True)
def _propagate(courant, damping, wavelet, source):
    """Pressure one cell below the free surface: second order in time, sixth in space."""
    nx, nz = courant.shape
    now, before = np.zeros((nx + 6, nz + 6)), np.zeros((nx + 6, nz + 6))
    surface = np.empty((len(wavelet), nx))
    for step in range(len(wavelet)):
        for i in range(nx):
            for k in range(1, 4):
                now[i + 3, 3 - k] = -now[i + 3, 3 + k]
            for j in range(nz):
                a, b = i + 3, j + 3
                laplacian = (
                    -49 / 9 * now[a, b]
                    + 3 / 2 * (now[a - 1, b] + now[a + 1, b] + now[a, j + 2] + now[a, j + 4])
                    - 3 / 20 * (now[a - 2, b] + now[a + 2, b] + now[a, j + 1] + now[a, j + 5])
                    + 1 / 90 * (now[a - 3, b] + now[a + 3, b] + now[a, j] + now[a, j + 6])
                )
                ahead = 2 * now[a, b] - damping[i, j] * before[a, b] + courant[i, j] * laplacian
                before[a, b] = damping[i, j] * ahead
        now, before = before, now
        now[source[0] + 3, source[1] + 3] += wavelet[step]
        surface[step] = now[3:-3, 4]
    return surface


def erratic_cube(start, dt=0.004):
    """30 × 30 traces of 1 s, clean and noisy: Gaussian noise of a third of the signal's power, and erratic
    traces that peak at 3 times the signal, within its band, added until the SNR is `start` or worse."""
    rng = np.random.default_rng(0)
    events = [(1.0, 0.25, 0.002, 0.001), (-0.8, 0.5, -0.003, 0.002), (0.7, 0.75, 0.001, -0.004)]
    clean = linear_events((30, 30), 250, dt, events, frequency=15.0)
    noisy = clean + rng.standard_normal(clean.shape, np.float32) * clean.std() / np.float32(np.sqrt(3))
    for trace in rng.permutation(900):
        burst = np.convolve(rng.standard_normal(250), ricker(np.arange(-25, 26) * dt, 15.0), "same")
        noisy.reshape(900, -1)[trace] += 3 * np.abs(clean).max() * burst / np.abs(burst).max()
        if quality(clean, noisy) <= start:
            break
    return clean, noisy
