"""Images of finite-difference data, by each route that a user can take."""

import time
import tracemalloc
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import ndimage

import seisblend
from benchmarks.imaging.experiments import DT, Experiment, layered, marmousi_streamer, three_interfaces
from benchmarks.imaging.waves import finite_difference_shots
from seisblend import imaging
from seisblend.imaging.picture import draw_section
from seisblend.imaging.wavelet import dominant_frequency

SMOOTHING = 2.5  # cells, of the true slowness
MUTE_SLOPES = (1.0, 1.2, 1.5, 2.0)  # of the direct wave's


class Trial(NamedTuple):
    model: Callable[[], Experiment]
    in_groups: bool = False  # of five; else one source at three times the rate
    free_surface: bool = False
    every: int = 1  # shots


TRIALS = {
    "three interfaces": Trial(three_interfaces),
    "layered": Trial(layered, in_groups=True),
    "Marmousi": Trial(marmousi_streamer),
    "three interfaces, sea surface": Trial(three_interfaces, free_surface=True),
    "three interfaces, every third shot": Trial(three_interfaces, every=3),
    "layered, every second shot": Trial(layered, in_groups=True, every=2),
}


def band_passed(image: np.ndarray, experiment: Experiment) -> np.ndarray:
    """In depth, to the wavenumbers that the wavelet carries at the mean velocity."""
    n = 4 * image.shape[1]
    relative = np.fft.rfftfreq(n, experiment.spacing) * experiment.velocity.mean() / 2 / experiment.frequency
    gain = np.interp(relative, (0.2, 0.45, 1.5, 2), (0, 1, 1, 0))
    return np.fft.irfft(np.fft.rfft(image, n) * gain)[:, : image.shape[1]]


def correlation(image: np.ndarray, experiment: Experiment) -> float:
    """With the true reflectivity: beneath the sources, from 0.6 wavelengths under the deepest receiver."""
    x = experiment.sources[:, 0] / experiment.spacing
    top = experiment.receivers[..., 1].max() + 0.6 * experiment.velocity.min() / experiment.frequency
    lit = np.s_[int(x.min()) + 5 : int(x.max()) - 5, int(top / experiment.spacing) : -3]
    sections = (band_passed(each, experiment)[lit].ravel() for each in (image, experiment.reflectivity()))
    return float(np.corrcoef(*sections)[0, 1])


class Line:
    """One trial's data and routes. The shots are modelled once and kept in `folder`."""

    def __init__(self, trial: Trial, folder: Path) -> None:
        whole = trial.model()
        path = folder / f"{trial.model.__name__}{'-surface' * trial.free_surface}.npy"
        if not path.exists():
            np.save(path, finite_difference_shots(whole, free_surface=trial.free_surface))
        self.shots = np.load(path)[:, :: trial.every]
        self.experiment = experiment = whole._replace(sources=whole.sources[:: trial.every])
        self.velocity = 1 / ndimage.gaussian_filter(1 / whole.velocity, SMOOTHING, mode="nearest")
        self.blending = experiment.blending() if trial.in_groups else experiment.continuous_blending()
        self.record = self.blending.blend(self.shots)

    def default(self) -> np.ndarray:
        """As the command does it: told nothing of the wavelet."""
        guess = imaging.ricker(dominant_frequency(self.record, DT))
        found = imaging.estimate_wavelet(
            self.record, self.experiment.scene(self.velocity, guess), self.blending
        )
        self.scene = self.experiment.scene(self.velocity, found or guess)
        return imaging.migrate(self.record, self.scene, self.blending).stack

    def unmuted(self) -> np.ndarray:
        with warnings.catch_warnings(action="ignore", category=seisblend.SeisblendWarning):  # of its misfit
            return imaging.least_squares(self.record, imaging.BlendedBorn(self.scene, self.blending)).stack

    def plain(self) -> np.ndarray:
        return imaging.SupershotBorn(self.scene, self.blending, memory=0).migrate(self.record)

    def by_hand(self) -> np.ndarray:
        """Deblend, mute along a line, migrate once. The truth picks the line's slope."""
        experiment, shots = self.experiment, seisblend.deblend(self.record, self.blending).shots
        distance = np.linalg.norm(experiment.receivers - experiment.sources[:, None], axis=-1).T[..., None]
        lag = DT * np.arange(experiment.n_samples) - 1 / experiment.frequency
        born = imaging.Born(self.scene, experiment.n_samples, DT, memory=0)
        mutes = (np.clip((lag - k * distance / experiment.velocity.min()) / 0.04, 0, 1) for k in MUTE_SLOPES)
        images = (born.migrate(shots * mute.astype(np.float32)).sum(axis=0) for mute in mutes)
        return max(images, key=partial(correlation, experiment=experiment))

    def unblended(self) -> np.ndarray:
        n_samples = self.experiment.n_samples
        apart = seisblend.Blending(n_samples * DT * np.arange(self.shots.shape[1]), n_samples, DT)
        return imaging.migrate(apart.blend(self.shots), self.scene, apart).stack


def measured(route: Callable[[], np.ndarray]) -> tuple[np.ndarray, float, float]:
    """The image, the CPU seconds and the most bytes allocated."""
    tracemalloc.start()
    began = time.process_time()
    image = route()
    seconds, peak = time.process_time() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return image, seconds, peak


def two_way(folder: Path, names: list[str]) -> Figure:
    """Print a row for each trial, and draw the first three."""
    print("| | default | by hand | `--plain` | `--mute off` | unblended | CPU | memory |\n|" + " --- |" * 8)
    figure = Figure(figsize=(11, 6.6), layout="constrained")
    rows = iter(figure.subplots(3, 3))
    for name in names:
        line = Line(TRIALS[name], folder)
        if name == names[0]:
            line.default()  # compiles
        (default, *cost), (unmuted, *yardstick) = measured(line.default), measured(line.unmuted)
        images = default, line.by_hand(), line.plain(), unmuted, line.unblended()
        cells = [f"{correlation(image, line.experiment):.2f}" for image in images]
        cells += [f"{ours / theirs:.2f}" for ours, theirs in zip(cost, yardstick, strict=True)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
        panels = {
            "true reflectivity": line.experiment.reflectivity(),
            "--plain": images[2],
            "default": default,
        }
        for ax, (title, image) in zip(next(rows, ()), panels.items(), strict=False):
            shown, cell = band_passed(image, line.experiment), line.experiment.spacing
            draw_section(ax, shown, cell, cell, 1.2 * np.percentile(np.abs(shown[:, 18:]), 99.5))
            ax.set(title=f"{name}: {title}", xlabel="x (m)", ylabel="z (m)")
    return figure
