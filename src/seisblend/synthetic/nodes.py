"""One ocean-bottom node under a carpet of shots, fired as a crew with several sources fires them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisblend.arrays import Array, count, finite_array, positive
from seisblend.errors import InputError
from seisblend.synthetic.earth import WATER_VELOCITY, Arrival, Earth
from seisblend.synthetic.surveys import SyntheticSurvey, coloured_noise, synthesise

_SEA_FLOOR_REFLECTION, _BOUNCES = 0.45, 7
_SUBSURFACE = 0.05  # beside the direct wave straight above the node; leaves the late events 50 dB below it
_AMBIENT = 0.03  # of the RMS of the late half
_TURN = 90.0, 150.0  # seconds
_WANDER = 0.1  # of the spacing
_COMPONENTS = ("pressure", "vertical", "inline", "crossline")
_AT_ONCE = 4096  # traces, whose modelling takes many times their size


@dataclass(frozen=True, repr=False, eq=False)
class NodeSurvey(SyntheticSurvey):
    """A `SyntheticSurvey` of one node, with the log of the crew that shot it.

    Attributes:
        shots: float32, (inline, crossline, samples).
        dt: Sample interval in seconds.
        spacing: Metres between shots.
        source_xy: Metres, (inline, crossline, 2).
        receiver_xy: Metres, (1, 2).
        times: Firing times in seconds, between samples: (inline, crossline).
        source: Which of the vessel's sources fired each shot, from 1: (inline, crossline).
    """

    times: Array
    source: Array


def node_survey(
    *,
    shape: tuple[int, int] = (32, 12),
    n_sources: int = 3,
    n_samples: int = 1000,
    dt: float = 0.004,
    spacing: float = 50.0,
    frequency: float = 24.0,
    ratio: float = 2.0,
    water_depth: float = 150.0,
    node: tuple[float, float] = (60.0, -35.0),
    seed: int = 0,
    component: str = "pressure",
) -> NodeSurvey:
    """A common-receiver gather with an aliased direct wave, and late arrivals some 50 dB below it.

    The vessel sails up and down the carpet and turns between sail lines. Its sources fire in turn, so their
    shots are staggered along the line, and all of them wander off the grid.

    Args:
        shape: Shots along a source line, and source lines.
        n_sources: Source lines in each sail line.
        n_samples: In a trace.
        dt: Sample interval in seconds.
        spacing: Metres between shots, along and across the lines.
        frequency: The wavelet's peak frequency in Hz, at early times.
        ratio: The blending fold within a sail line. The dither is a sixth of the shot interval either way.
        water_depth: Metres.
        node: Its position, in metres from the middle of the carpet.
        seed: Picks the earth, the noise, the times and the positions.
        component: Or "vertical", "inline" or "crossline", which weight each P wave by its direction.

    Returns:
        Unblended shots of shape (*shape, n_samples), with their positions and firing times.

    Raises:
        InputError: A size or a length is not above zero, or the component is unknown.
    """
    if np.shape(shape) != (2,) or np.shape(node) != (2,):
        raise InputError(f"shape is {shape!r} and node is {node!r}. Give (inline, crossline) for each.")
    if component not in _COMPONENTS:
        raise InputError(f"component is {component!r}. Give one of: {', '.join(_COMPONENTS)}.")
    rng, receiver = np.random.default_rng(count(seed, "seed", least=0)), finite_array(node, "node")
    duration, spacing = count(n_samples, "n_samples") * positive(dt, "dt"), positive(spacing, "spacing")
    grid = count(shape[0], "shape"), count(shape[1], "shape")
    earth = Earth(duration, grid[0] * spacing, rng)
    cells, times, source = _sail(
        grid, count(n_sources, "n_sources"), duration / positive(ratio, "ratio"), rng
    )
    sources = (cells - (np.array(grid) - 1) / 2) * spacing
    depth, frequency = positive(water_depth, "water_depth"), positive(frequency, "frequency")
    points, traces = sources.reshape(-1, 2), np.empty((grid[0] * grid[1], n_samples), np.float32)
    blocks = [slice(first, first + _AT_ONCE) for first in range(0, len(points), _AT_ONCE)]
    for block in blocks:
        arrivals = _arrivals(earth, points[block], receiver, depth, component)
        traces[block] = synthesise(arrivals, n_samples, dt, frequency)
    late_rms = float(np.sqrt(np.mean(traces[:, n_samples // 2 :] ** 2)))
    for block in blocks:
        traces[block] += _AMBIENT * late_rms * coloured_noise(traces[block].shape, dt, frequency, rng)
    return NodeSurvey(traces.reshape(*grid, -1), dt, spacing, sources, receiver[None], times, source)


def _sail(
    grid: tuple[int, int], n_sources: int, interval: float, rng: np.random.Generator
) -> tuple[Array, Array, Array]:
    """Each shot's position in cells, its time and its source."""
    point, line = np.indices(grid)
    sail_line, gun = np.divmod(line, n_sources)
    heading = 1 - 2 * (sail_line % 2)
    pop = np.where(heading > 0, point, grid[0] - 1 - point) * n_sources + gun
    turns = np.cumsum(rng.uniform(*_TURN, sail_line.max() + 1))
    dither = rng.uniform(-1, 1, grid) / 6
    times = (sail_line * grid[0] * n_sources + pop + dither) * interval + turns[sail_line]
    along = point + heading * (gun - (n_sources - 1) / 2 + dither) / n_sources
    drift = np.sin(point / 5 + rng.uniform(0, 2 * np.pi, len(turns))[sail_line])
    across = line + _WANDER * (drift + rng.normal(0, 0.2, grid))
    return np.stack([along, across], axis=-1), times - times.min(), gun + 1


def _arrivals(
    earth: Earth, sources: Array, receiver: Array, depth: float, component: str
) -> Iterator[Arrival]:
    towards = receiver - sources
    offset = np.linalg.norm(towards, axis=-1)

    def sensed(path: Array, downwards: int) -> Array | float:
        """The share that the component records of a wave that has come this far, as if through water."""
        x, y = towards.T / np.maximum(path, offset)
        shares = 1.0, downwards * np.sqrt(np.maximum(1 - x**2 - y**2, 0)), x, y
        return shares[_COMPONENTS.index(component)]

    for bounces in range(_BOUNCES):
        path = np.hypot(offset, (2 * bounces + 1) * depth)
        yield Arrival(
            path / WATER_VELOCITY, (-_SEA_FLOOR_REFLECTION) ** bounces * depth / path * sensed(path, 1)
        )
    for time, amplitude in earth.arrivals(sources, receiver):
        absorbed = _SUBSURFACE * amplitude * np.sqrt(earth.sea_floor / np.maximum(time, earth.sea_floor))
        path = time * WATER_VELOCITY
        yield Arrival(time, absorbed * sensed(path, -1))
        yield Arrival(time + 2 * depth / WATER_VELOCITY, -_SEA_FLOOR_REFLECTION * absorbed * sensed(path, 1))
