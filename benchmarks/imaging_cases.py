"""Cheng's three imaging experiments, and a finite-difference modeller that shares no code with migration."""

from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np
from scipy import ndimage

import seisblend
from benchmarks.cases import DATA
from seisblend import imaging
from seisblend.synthetic.wavelets import ricker

DT, GROUP = 0.004, 5


class Experiment(NamedTuple):
    velocity: np.ndarray
    spacing: float
    sources: np.ndarray
    receivers: np.ndarray
    frequency: float
    n_samples: int
    extrapolator: str = "split-step"

    def scene(self, velocity: np.ndarray | None = None) -> imaging.Scene:
        return imaging.Scene(
            self.velocity if velocity is None else velocity,
            self.spacing,
            sources=self.sources,
            receivers=self.receivers,
            wavelet=imaging.ricker(self.frequency),
            extrapolator=self.extrapolator,
        )

    def blending(self, longest_delay: float = 0.25) -> seisblend.Blending:
        """Five sources far apart fire within `longest_delay` record lengths, and then each moves on."""
        length, n_shots = self.n_samples * DT, len(self.sources)
        delays = np.random.default_rng(0).uniform(0, longest_delay * length, n_shots)
        rounds = np.arange(n_shots) % (n_shots // GROUP)
        return seisblend.Blending(rounds * (1.1 + longest_delay) * length + delays, self.n_samples, DT)

    def reflectivity(self) -> np.ndarray:
        above, below = self.velocity[:, :-1], self.velocity[:, 1:]
        return np.pad((below - above) / (below + above), ((0, 0), (1, 0))).astype(np.float32)

    def born_shots(self) -> np.ndarray:
        return imaging.Born(self.scene(), self.n_samples, DT, memory=0).model(self.reflectivity())


def _line(first: float, step: float, n: int, depth: float | np.ndarray = 0.0) -> np.ndarray:
    return np.stack(np.broadcast_arrays(first + step * np.arange(n), depth), axis=1)


def two_layers() -> Experiment:
    velocity = np.full((121, 50), 2000.0)
    velocity[:, 30:] = 2500
    return Experiment(velocity, 10, _line(10, 20, 60), _line(0, 10, 121), 20, 250, "phase-shift")


def layered() -> Experiment:
    """Water over a dipping sea floor with nodes on it, a fold, a fault and a fast lens."""
    x, z = np.meshgrid(12.5 * np.arange(193), 12.5 * np.arange(72), indexing="ij")
    floor = 120 + 0.025 * x
    fold, throw = 110 * np.exp(-(((x - 800) / 400) ** 2)), 60 * (x > 1450 + 0.5 * z)
    velocity = np.full(x.shape, 1500.0)
    for top, speed in (
        (floor, 1800),
        (340 - 0.6 * fold + throw, 2100),
        (540 - fold + throw, 2450),
        (780, 2900),
    ):
        velocity[z >= top] = speed
    velocity[((x - 1150) / 300) ** 2 + ((z - 660) / 45) ** 2 < 1] = 2800
    nodes = _line(0, 25, 97, floor[::2, 0] - 12.5)
    return Experiment(velocity, 12.5, _line(210, 20, 100, 6.0), nodes, 15, 350)


def marmousi() -> Experiment:
    """The 24 m grid carries an 8 Hz wavelet; in wavelengths the model is as wide as Cheng's at 20 Hz."""
    velocity = np.load(DATA / "reference" / "marmousi.npy")
    return Experiment(velocity, 24, _line(324, 96, 90), _line(0, 24, 384), 8, 750)


EXPERIMENTS: dict[str, Callable[[], Experiment]] = {
    "two-layers": two_layers,
    "layered": layered,
    "marmousi": marmousi,
}


def finite_difference_shots(experiment: Experiment) -> np.ndarray:
    """Two-way acoustic shots, less the direct wave: with transmission loss, head waves and multiples."""
    margin, refine, substeps = 36, 2, 4
    cell, step = experiment.spacing / refine, DT / substeps
    fine = np.pad(np.kron(experiment.velocity, np.ones((refine, refine))), margin, mode="edge")
    # A velocity holds from its own depth down to the next cell's, so an interface lies on a cell.
    fine = ndimage.uniform_filter1d(fine**-2, 2, axis=1) ** -0.5
    outside = np.pad(np.zeros(np.subtract(fine.shape, 2 * margin)), margin, constant_values=1)
    decay = np.exp(-0.12 * (ndimage.distance_transform_edt(outside) / margin) ** 2).astype(np.float32)
    lead = round(1.5 / experiment.frequency / DT)
    time = step * np.arange((lead + experiment.n_samples) * substeps) - lead * DT
    injection = np.cumsum(ricker(time, experiment.frequency)).astype(np.float32)
    sources, receivers = (
        np.round(points / cell).astype(np.int64) + margin
        for points in (experiment.sources, experiment.receivers)
    )

    def shots(velocity: np.ndarray) -> np.ndarray:
        courant = ((velocity * step / cell) ** 2).astype(np.float32)
        return np.stack(
            [_propagate(courant, decay, injection, s, receivers, substeps) for s in sources], axis=1
        )

    return (shots(fine) - shots(np.full_like(fine, fine[0, 0])))[..., lead:]


@numba.njit(fastmath=True)
def _slope(a, b, c, d):
    return np.float32(9 / 8) * (c - b) - np.float32(1 / 24) * (d - a)


@numba.njit(fastmath=True)
def _propagate(courant, decay, injection, source, receivers, substeps):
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
    return traces
