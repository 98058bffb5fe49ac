"""A towed streamer behind several sources that fire in turn."""

import numpy as np

from seisblend.arrays import Array
from seisblend.synthetic.earth import Earth
from seisblend.synthetic.surveys import coloured_noise, synthesise

_POP, _BETWEEN_SOURCES = 6.25, 50.0  # metres
_NEAR_OFFSET, _GROUP_INTERVAL = 150.0, 100.0  # metres
_FREQUENCY, _AMBIENT = 24.0, 0.002


def streamer_line(
    n_channels: int, n_shots: int, n_samples: int, dt: float, n_sources: int = 3
) -> tuple[Array, Array, Array]:
    """The shots (channels, shots, samples), sources (shots, 2) and receivers (channels, shots, 2)."""
    rng, pop = np.random.default_rng(0), np.arange(n_shots)
    along, gun = (pop - n_shots / 2) * _POP, pop % n_sources - (n_sources - 1) / 2
    sources = np.stack([along, gun * _BETWEEN_SOURCES], axis=-1)
    behind = along - _NEAR_OFFSET - _GROUP_INTERVAL * np.arange(n_channels)[:, None]
    receivers = np.stack([behind, np.zeros_like(behind)], axis=-1)
    earth = Earth(n_samples * dt, n_shots * _POP, rng)
    shots = np.stack([synthesise(earth.arrivals(sources, at), n_samples, dt, _FREQUENCY) for at in receivers])
    return (
        shots + _AMBIENT * shots.std() * coloured_noise(shots.shape, dt, _FREQUENCY, rng),
        sources,
        receivers,
    )
