"""A whole sail line, whose channels are joined in pieces that fit the memory. Linux only.

python -m benchmarks.large.sail_line [--shape 96 3000 3000] [--memory 4GB] [--folder DIR]
"""

import argparse
import tempfile
import tomllib
from pathlib import Path

import numpy as np

import seisblend
from benchmarks.large.scale import deblending, metered
from seisblend.formats.times import TimesTable, write_times
from seisblend.formats.traces import open_traces
from seisblend.formats.writer import TraceWriter
from seisblend.synthetic import ricker

_DT, _FINE, _PACKAGES = 0.002, 8, 6  # seconds; how finely the packages of reflectors are sampled; how many


def channel_gather(channel: int, n_shots: int, n_samples: int) -> np.ndarray:
    """Packages of reflectors that each roll along the line in their own way, and fade by 50 dB."""
    rng, offset = np.random.default_rng(0), 150 + 12.5 * channel
    midpoints, reach = 25.0 * np.arange(n_shots) - offset / 2, 200 * _FINE
    time = (np.arange(n_samples * _FINE + 2 * reach) - reach) * _DT / _FINE
    gather, length = np.zeros((n_shots, n_samples), np.float32), n_samples * _DT
    for _ in range(_PACKAGES):
        apexes, sizes = rng.uniform(0.1, 1, 12) * length, rng.standard_normal(12)
        arrivals = np.hypot(apexes, offset / (1500 + 300 * apexes))
        trace = (sizes * 10 ** (-2.5 * apexes / length)) @ ricker(time - arrivals[:, None], 30)
        rolls = np.sin(midpoints[:, None] / rng.uniform(100, 900, 4) + rng.uniform(0, 7, 4)).mean(axis=1)
        windows = np.lib.stride_tricks.sliding_window_view(trace.astype(np.float32), n_samples * _FINE)
        gather += windows[:, ::_FINE][np.round(reach * (1 + 0.3 * rolls)).astype(int)]
    return gather


def write_line(folder: Path, n_channels: int, n_shots: int, n_samples: int) -> None:
    shots = np.arange(n_shots)
    times = ((shots + np.random.default_rng(0).uniform(0, 0.3, n_shots)) * n_samples * _DT / 2).round(6)
    blending = seisblend.Blending(times, n_samples, _DT)
    writer = TraceWriter.new(folder / "in.sgy", n_channels * n_shots, n_samples, _DT)
    writer.create()
    for channel in range(n_channels):
        x = 5e6 + 250 * shots
        fields = {"shot": shots + 1, "channel": channel + 1, "coordinate_scalar": -10, "source_x": x}
        combed = blending.pseudo_deblend(blending.blend(channel_gather(channel, n_shots, n_samples)))
        writer.write(channel * n_shots, combed, fields=fields | {"receiver_x": x - 1500 - 125 * channel})
    write_times(folder / "times.csv", TimesTable(shots + 1, times))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.large.sail_line", description=__doc__)
    parser.add_argument(
        "--shape", type=int, nargs=3, default=[96, 3000, 3000], help="channels, shots, samples"
    )
    parser.add_argument("--memory", default="4GB")
    parser.add_argument("--folder", type=Path, help="for 8 GB of files")
    options = parser.parse_args()
    (n_channels, n_shots, n_samples), middle = options.shape, options.shape[0] // 4
    truth = channel_gather(middle, n_shots, n_samples)
    with tempfile.TemporaryDirectory(dir=options.folder) as name:
        write_line(folder := Path(name), *options.shape)
        for flags in (["--no-joint-receivers", "--receivers", f"{middle}:{middle + 1}"], []):
            cost = metered(deblending(folder, "--memory", options.memory, *flags))
            first, record = 0 if flags else middle * n_shots, (folder / "out.sgy.run.toml").read_text()
            found = seisblend.scores(
                truth, open_traces(folder / "out.sgy").read(slice(first, first + n_shots))
            )
            print(
                f"{'one channel alone' if flags else f'all {n_channels}'}: channel {middle} at {found} dB; "
                f"{cost.n_solved} solves, {cost.seconds:.0f} s, peak {cost.peak / 1e9:.1f} GB; joined window "
                f"{tomllib.loads(record)['parameters'].get('joint_window')}",
                flush=True,
            )


if __name__ == "__main__":
    main()
