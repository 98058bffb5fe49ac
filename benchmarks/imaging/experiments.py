"""Models and surveys to image: Cheng's three, and two more for two-way data."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import seisblend
from benchmarks.cases import DATA
from seisblend import imaging

DT, GROUP = 0.004, 5


class Experiment(NamedTuple):
    velocity: np.ndarray
    spacing: float
    sources: np.ndarray
    receivers: np.ndarray
    frequency: float
    n_samples: int
    extrapolator: str = "split-step"

    def scene(
        self, velocity: np.ndarray | None = None, wavelet: imaging.Wavelet | None = None
    ) -> imaging.Scene:
        return imaging.Scene(
            self.velocity if velocity is None else velocity,
            self.spacing,
            sources=self.sources,
            receivers=self.receivers,
            wavelet=wavelet or imaging.ricker(self.frequency),
            extrapolator=self.extrapolator,
        )

    def blending(self, longest_delay: float = 0.25) -> seisblend.Blending:
        """Five sources far apart fire within `longest_delay` record lengths, and then each moves on."""
        length, n_shots = self.n_samples * DT, len(self.sources)
        delays = np.random.default_rng(0).uniform(0, longest_delay * length, n_shots)
        rounds = np.arange(n_shots) % (n_shots // GROUP)
        return seisblend.Blending(rounds * (1.1 + longest_delay) * length + delays, self.n_samples, DT)

    def continuous_blending(self) -> seisblend.Blending:
        """One source at three times the rate."""
        beats = np.arange(len(self.sources)) + np.random.default_rng(0).random(len(self.sources))
        return seisblend.Blending(beats * self.n_samples * DT / 3, self.n_samples, DT)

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


def three_interfaces() -> Experiment:
    """A dipping, a folded and a flat interface under a fixed spread."""
    x, z = np.meshgrid(10.0 * np.arange(141), 10.0 * np.arange(64), indexing="ij")
    velocity = np.full(x.shape, 1600.0)
    for top, speed in (
        (150 + 0.04 * x, 2000),
        (360 - 60 * np.exp(-(((x - 600) / 250) ** 2)), 2400),
        (520, 3000),
    ):
        velocity[z >= top] = speed
    return Experiment(velocity, 10, _line(110, 25, 48, 10.0), _line(0, 20, 71, 10.0), 15, 275)


def marmousi_streamer() -> Experiment:
    """The top of Marmousi's faulted middle, at half its scale under 96 m of water, with a towed streamer."""
    rock = np.load(DATA / "reference" / "marmousi.npy")[110:290, :60]
    velocity = np.pad(rock.astype(np.float64), ((0, 0), (8, 0)), constant_values=1500)
    sources = _line(792, 18, 72, 12.0)
    streamer = sources[:, None] - _line(48, 12, 60)
    return Experiment(velocity, 12, sources, streamer, 13, 300)


EXPERIMENTS: dict[str, Callable[[], Experiment]] = {
    "two-layers": two_layers,
    "layered": layered,
    "marmousi": marmousi,
}
