"""The modelled surveys at the finer sample intervals that crews deliver. seisblend has no part in them."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import numpy as np

from benchmarks.inputs.modelled import shared_script


@contextmanager
def _sampled(finer: int, broad: bool = False) -> Iterator[None]:
    """`broad`: with a source of twice the bandwidth, up to 210 Hz, and ambient noise to match."""
    surveys = shared_script("surveys")
    changes = {"DT": surveys.DT / finer, "PAD": surveys.PAD * finer}
    if broad:
        airgun, noise = surveys.airgun, surveys.coloured_noise
        changes["airgun"] = lambda f: airgun(f / 2)
        changes["coloured_noise"] = lambda rng, n, low, high: noise(rng, n, low, 2 * high)
    with mock.patch.multiple(surveys, **changes):
        yield


def write_analytic(folder: Path, name: str, finer=2, seed=0, broad=False) -> None:
    """A survey of `surveys.py`, with `finer` times the samples."""
    with _sampled(finer, broad):
        shared_script("surveys").SURVEYS[name](folder, seed)


def write_nodes(folder: Path, apart: float, n_nodes=20) -> None:
    """node_four_components at 2 ms, for a row of nodes that lie so many metres `apart`."""
    surveys = shared_script("surveys")
    codes = [surveys.HYDROPHONE, surveys.VERTICAL, surveys.CROSSLINE, surveys.INLINE]
    row = surveys.NODE + np.outer(np.arange(n_nodes) - n_nodes // 2, [apart, 0])
    with _sampled(2):
        shots, places = surveys.sail(0, range(8)), np.repeat(row, len(codes), axis=0)
        surveys.marine(folder, 0, shots, places, codes=codes * n_nodes, preplot=True)


def write_wave(folder: Path, name="wave_node", finer=2, seed=0) -> None:
    """A node survey of `waves.py`, whose direct wave is carried on from 50 Hz to 200 Hz."""
    surveys, waves = shared_script("surveys"), shared_script("waves")
    with mock.patch.object(waves, "deliver") as deliver:
        waves.SURVEYS[name](folder, seed)
    _, _, shots, (node,), (spectra,), n = deliver.call_args.args
    f = surveys.frequencies(n)
    level = np.abs(spectra[:, (f > 20) & (f < 40)]).mean(axis=1)
    traces = finer * np.fft.irfft(spectra, finer * 2 * (len(f) - 1))
    depth = waves.earth(seed, (150, 128, 240), waves.NODE_H, 4100)[1][waves.NODE_CELL]
    rng = surveys.stream(seed, "direct wave")
    path = np.hypot(np.linalg.norm(shots.xy + rng.normal(0, 0.4, shots.xy.shape) - node, axis=1), depth)
    strength = np.median(level * path) / path * rng.normal(1, 0.025, len(path))
    with _sampled(finer):
        f, early = surveys.frequencies(finer * n), surveys.PAD
        size = 2 * (len(f) - 1)
        spectra = np.fft.rfft(np.roll(traces, early, axis=1), size) * np.exp(
            2j * np.pi * f * early * surveys.DT
        )
        band = surveys.ramp(f, 39, 60) * (1 - surveys.ramp(f, 180, 220)) * np.sqrt(50 / (f + 1))
        spectra += finer * band * strength[:, None] * np.exp(-2j * np.pi * f * path[:, None] / 1500)
        waves.deliver(folder, seed, shots, [node], [spectra], finer * n)
