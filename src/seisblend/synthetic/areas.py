"""Earths that can be shot from any position, and are about as hard to deblend as modelled surveys.

Three things make them hard: first arrivals that are aliased and far louder than the late ones, diffractions
that cross every window, and shots that differ a little in strength and from their logged positions.
"""

from collections.abc import Iterator

import numpy as np

from seisblend.arrays import Array
from seisblend.synthetic.earth import WATER_VELOCITY, Arrival
from seisblend.synthetic.surveys import synthesise

_FREQUENCY, _GROUND_ROLL_FREQUENCY = 32.0, 11.0  # Hz, at the peak
_DEEPEST = 40.0  # seconds: events are drawn down to here, so that an earth does not depend on the traces
_REFLECTORS, _SCATTERERS = 10, 8  # in a second
_SEA_FLOOR_REFLECTION, _BOUNCES = 0.42, 8
_SUBSURFACE = {"node": 40.0, "streamer": 40.0, "vibroseis": 55.0}  # at 1 s; a direct wave is 1 at 1 km
_SHALLOW_SPEED, _SIDE_SCATTER = 1800.0, 0.2  # m/s; against the reflections
_STRENGTH_ERROR, _POSITION_ERROR = 0.01, 0.3  # standard deviations: a share, and metres


def peak_frequency(dt: float) -> float:
    """Of the source, in Hz; lower where the samples are too coarse for it."""
    return min(_FREQUENCY, 0.13 / dt)


def shoot(
    kind: str, sources: Array, receiver: Array | complex, n_samples: int, dt: float, depth: float, seed: int
) -> Array:
    """Traces without ambient noise, (shots, samples).

    Args:
        kind: "node", "streamer" or "vibroseis".
        sources: x + iy in metres, from about the middle of the shots.
        receiver: Likewise: one, or one for each shot.
        depth: Of the water, in metres.
        seed: Picks the earth and the errors of the shots.
    """
    earth, errors = (np.random.default_rng([seed, purpose]) for purpose in range(2))
    sources = sources + _POSITION_ERROR * errors.standard_normal((len(sources), 2)) @ (1, 1j)
    offset, frequency = np.abs(sources - receiver), peak_frequency(dt)
    water_time = {"node": 1, "streamer": 2, "vibroseis": 0}[kind] * depth / WATER_VELOCITY
    deep = [
        Arrival(time, _SUBSURFACE[kind] / 1000 * amplitude)
        for time, amplitude in _subsurface(sources, receiver, water_time, n_samples * dt, earth)
    ]
    if kind == "vibroseis":
        first = [Arrival(0.04 + offset / speed, 250 / (offset + 80)) for speed in (1700, 2600)]
        traces = synthesise(first + deep, n_samples, dt, frequency)
        traces += synthesise(_ground_roll(sources, receiver, earth), n_samples, dt, _GROUND_ROLL_FREQUENCY)
    else:
        peg_legs = [Arrival(t + 2 * depth / WATER_VELOCITY, -_SEA_FLOOR_REFLECTION * a) for t, a in deep]
        water = _water_layer(offset, depth, towed=kind == "streamer")
        traces = synthesise([*water, *deep, *peg_legs], n_samples, dt, frequency)
    return traces * errors.normal(1, _STRENGTH_ERROR, (len(sources), 1)).astype(np.float32)


def _water_layer(offset: Array, depth: float, towed: bool) -> Iterator[Arrival]:
    if towed:  # the surface ghost all but cancels a wave that runs along it
        yield Arrival(offset / WATER_VELOCITY, 4e4 / (offset + 40) ** 2)
    for bounces in range(towed, _BOUNCES):
        path = np.hypot(offset, (2 * bounces + (not towed)) * depth)
        yield Arrival(path / WATER_VELOCITY, (-_SEA_FLOOR_REFLECTION) ** bounces * 1000 / path)


def _ground_roll(sources: Array, receiver: Array | complex, rng: np.random.Generator) -> Iterator[Arrival]:
    """Three speeds stand for its dispersion. It also comes by way of a few scatterers."""
    paths = [(np.abs(sources - receiver), 1.0)]
    for place in rng.uniform(-500, 500, (5, 2)) @ (1, 1j):
        paths.append((np.abs(sources - place) + np.abs(place - receiver), 0.06))
    for path, strength in paths:
        for speed in (430, 520, 650):
            yield Arrival(0.1 + path / speed, 25 * strength * np.exp(-path / 350) / np.sqrt(path + 20))


def _subsurface(
    sources: Array, receiver: Array | complex, water_time: float, duration: float, rng: np.random.Generator
) -> Iterator[Arrival]:
    """Dipping, folded reflectors and point scatterers, in rock that grows faster with depth."""
    middle, offset = (sources + receiver) / 2, np.abs(sources - receiver)

    def draw(rate: int) -> Iterator[tuple[float, float, float, complex, complex]]:
        """Each event's vertical time, speed and strength, and two random vectors."""
        n = round(rate * _DEEPEST)
        below = 0.15 + (np.arange(n) + rng.random(n)) / rate
        # None is weak, or a chance gap between events would set the clean-to time.
        strengths = rng.choice([-1, 1], n) * rng.uniform(0.35, 0.9, n)
        vectors = rng.standard_normal((2, n, 2)) @ (1, 1j)
        top = WATER_VELOCITY if water_time else 2000.0
        rock = top + 2600 * (1 - np.exp(-below / 6))
        speeds = np.sqrt((water_time * top**2 + below * rock**2) / (water_time + below))
        events = zip(water_time + below, speeds, strengths, *vectors, strict=True)
        return (event for event in events if event[0] < duration)

    def decayed(time: Array, strength: Array | float) -> Arrival:
        return Arrival(time, strength * np.exp(-0.08 * time) / (0.25 + 0.75 * time) ** 1.4)

    for vertical, speed, strength, dip, fold in draw(_REFLECTORS):
        relief = 1e-4 * (middle * dip).real + 0.01 * np.sin((middle * fold).real / 350 + 10 * vertical)
        yield decayed(np.hypot(vertical + min(vertical - water_time, 1) * relief, offset / speed), strength)
    for vertical, speed, strength, place, _ in draw(_SCATTERERS):
        place *= 600 + 300 * vertical
        down, up = (np.hypot(vertical / 2, np.abs(end - place) / speed) for end in (sources, receiver))
        yield decayed(down + up, 0.5 * strength * vertical / (down + up))
    for time, _, strength, way, _ in draw(
        _SCATTERERS
    ):  # shallow ones, off to the side: steep, and so aliased
        place = way / abs(way) * _SHALLOW_SPEED * time / 2
        down, up = (np.hypot(100, np.abs(end - place)) / _SHALLOW_SPEED for end in (sources, receiver))
        yield decayed(down + up, _SIDE_SCATTER * strength)
