"""A folded, layered sea floor with scatterers, known by its travel times alone."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array

WATER_VELOCITY = 1500.0  # m/s
_VELOCITY_GAIN = 520.0  # m/s of stacking velocity for each second below the sea floor
_N_LAYERS, _N_SCATTERERS = 34, 6


class Arrival(NamedTuple):
    """One event, at each source position."""

    time: Array  # seconds
    amplitude: Array


class Earth:
    """A random earth whose events fill `duration` seconds, below a survey `extent` metres across."""

    def __init__(self, duration: float, extent: float, rng: np.random.Generator) -> None:
        self.duration = duration
        self.sea_floor = 0.17 * duration
        self.layer_times = duration * np.sort(rng.uniform(0.21, 0.95, _N_LAYERS))
        self.reflectivity = rng.laplace(0, 0.16, _N_LAYERS).clip(-0.5, 0.5)
        self.fold_length = max(1.1 * extent, 700 * duration)
        self.fold_phase = rng.uniform(0, 2 * np.pi)
        self.scatterer_times = duration * np.linspace(0.3, 0.75, _N_SCATTERERS)
        self.scatterers = extent * rng.uniform(-0.5, 0.5, (_N_SCATTERERS, 2)) * (1, 0.2)

    def arrivals(self, sources: Array, receiver: Array) -> Iterator[Arrival]:
        """Every event at one receiver. Positions are (..., 2), in metres from the survey's centre."""
        offset = np.linalg.norm(sources - receiver, axis=-1)
        along = (sources + receiver) / 2 @ (1.0, 0.4)
        sea_floor = self.sea_floor + 0.03 * along / WATER_VELOCITY
        for bounces in (1, 2, 3):  # the sea floor and its multiples, which cross the faster primaries
            yield self._event(np.hypot(bounces * sea_floor, offset / WATER_VELOCITY), (-0.4) ** (bounces - 1))
        for flat, reflectivity in zip(self.layer_times, self.reflectivity, strict=True):
            phase = 2 * np.pi * along / self.fold_length + self.fold_phase + 2 * flat / self.duration
            vertical = flat + 0.07 * (flat - self.sea_floor) * np.sin(phase)
            strength = reflectivity * (1 + 0.3 * np.cos(2 * phase))
            yield self._event(np.hypot(vertical, offset / self._velocity(flat)), strength)
        for apex, place in zip(self.scatterer_times, self.scatterers, strict=True):
            down, up = (
                np.hypot(apex / 2, np.linalg.norm(end - place, axis=-1) / self._velocity(apex))
                for end in (sources, receiver)
            )
            yield self._event(down + up, 0.3 * apex / (down + up))

    def _velocity(self, vertical_time: float) -> float:
        return WATER_VELOCITY + _VELOCITY_GAIN * (vertical_time - self.sea_floor)

    def _event(self, time: Array, strength: Array | float) -> Arrival:
        return Arrival(time, strength * self.sea_floor / np.maximum(time, self.sea_floor))
