"""Clean reflections of even amplitude, on which any wrong turn of a solver shows as tens of dB."""

from typing import NamedTuple

import numpy as np

from seisblend import Blending
from seisblend.synthetic import ricker

DT, N_SAMPLES = 0.004, 400
_EVENTS = (0.16, 2400, 1.0), (0.48, 2700, -0.6), (0.85, 3100, 0.3), (1.25, 3400, 0.1)  # s, m/s, amplitude


class Hyperbolas(NamedTuple):
    shots: np.ndarray  # (receivers, shots, samples)
    record: np.ndarray
    blending: Blending
    positions: dict[str, np.ndarray]


def line(n: int, step: float, aside: float = 0.0) -> np.ndarray:
    return np.column_stack([step * (np.arange(n) - n / 2), np.full(n, aside)])


def hyperbolas(seed: int, receivers: np.ndarray, sources: np.ndarray | None = None) -> Hyperbolas:
    """At a blending fold of two, with noise 80 dB under the peak."""
    rng, sources = np.random.default_rng(seed), line(56, 25) if sources is None else sources
    distance, time = (
        np.linalg.norm(receivers[:, None] - sources, axis=2)[..., None],
        np.arange(N_SAMPLES) * DT,
    )
    shots = sum(a * ricker(time - np.hypot(t, distance / v), 22) for t, v, a in _EVENTS).astype(np.float32)
    times = (np.arange(len(sources)) + rng.uniform(-0.4, 0.4, len(sources))) * N_SAMPLES / 2
    blending = Blending(np.round(times - times.min()) * DT, N_SAMPLES, DT)
    record = blending.blend(shots) + 1e-4 * rng.standard_normal((len(receivers), blending.n_record), "f")
    return Hyperbolas(shots, record, blending, {"source_xy": sources, "receiver_xy": receivers})
