"""Shots in a constant velocity from Hankel functions: data that no extrapolator made."""

import numpy as np
from scipy.special import hankel2

from seisblend import Blending, imaging

SPEED, CELL, DT, FREQUENCY = 2000.0, 10.0, 0.004, 20.0


def scene(sources, receivers, shape=(61, 30), **options):
    options.setdefault("wavelet", imaging.ricker(FREQUENCY))
    return imaging.Scene(np.full(shape, SPEED), CELL, sources=sources, receivers=receivers, **options)


def in_groups(n_shots, n_samples, size=3):
    """Sources far apart fire within 0.2 s of each other, and then each moves on."""
    rounds = np.arange(n_shots) % (n_shots // size)
    delays = np.random.default_rng(0).uniform(0, 0.2, n_shots)
    return Blending(rounds * (n_samples * DT + 0.3) + delays, n_samples, DT)


def flat_reflector(where, depth, n_samples, *, obliquity=False):
    """The field of each source's mirror image: a line source's, or with `obliquity` that times cos θ."""
    sources = where.sources
    receivers = np.stack([where.spread(shot) for shot in range(len(sources))], axis=1)
    height = (2 * depth - sources[:, 1] - receivers[..., 1])[..., None]
    distance = np.hypot((sources[:, 0] - receivers[..., 0])[..., None], height)
    if obliquity:
        return _traces(lambda k: -0.25 * height / distance * hankel2(1, k * distance), n_samples)
    return _traces(lambda k: -0.25j * hankel2(0, k * distance), n_samples)


def diffractor(where, point, n_samples):
    """A point of reflectivity: the incident field, radiated again by a line source of strength 2ik."""
    down, up = (np.hypot(*(ends - point).T)[:, None] for ends in (where.sources, where.receivers))
    return _traces(lambda k: -0.125j * k * hankel2(0, k * down) * hankel2(0, k * up)[:, None], n_samples)


def _traces(response, n_samples):
    hertz = np.fft.rfftfreq(3 * n_samples, DT)
    hertz = hertz[(hertz > 0) & (hertz < 3.5 * FREQUENCY)]
    ricker = 2 / np.sqrt(np.pi) * hertz**2 / FREQUENCY**3 * np.exp(-((hertz / FREQUENCY) ** 2)) / DT
    spectra = np.insert(ricker * response(2 * np.pi * hertz / SPEED), 0, 0, axis=-1)
    return np.fft.irfft(spectra, 3 * n_samples)[..., :n_samples].astype(np.float32)


def direct_wave(where, n_samples, *, surface=False, shaping=lambda omega: 1):
    """A line source's field, less its mirror image's in a free `surface` at z = 0."""
    sources = where.sources
    receivers = np.stack([where.spread(shot) for shot in range(len(sources))], axis=1)
    offset = sources[:, 0] - receivers[..., 0]
    near, far = (np.hypot(offset, sources[:, 1] + sign * receivers[..., 1])[..., None] for sign in (-1, 1))
    return _traces(
        lambda k: -0.25j * (hankel2(0, k * near) - surface * hankel2(0, k * far)) * shaping(k * SPEED),
        n_samples,
    )
