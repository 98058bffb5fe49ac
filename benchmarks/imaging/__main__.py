"""Migration of blended shots: two-way data, Cheng's experiments, harder ones, and what migration costs.

python -m benchmarks.imaging [two-way] [two-layers] [layered] [marmousi] [harder] [speed] [cost]
"""

import argparse
import resource
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from scipy import fft

from benchmarks.cases import DATA
from benchmarks.imaging.experiments import DT, EXPERIMENTS, Experiment
from benchmarks.imaging.two_way import TRIALS, two_way
from seisblend import Blending, imaging, quality
from seisblend.imaging.frequencies import Frequencies
from seisblend.imaging.groups import group_firings, longest
from seisblend.imaging.picture import draw_section
from seisblend.kernels.lanes import LANES
from seisblend.operators.extrapolation import Extrapolator
from seisblend.parallel import limit_threads, thread_count
from seisblend.qc.style import own_look

MEMORY = 2.5e9


def invert(experiment: Experiment, record: np.ndarray, blending: Blending, velocity=None) -> imaging.Image:
    return imaging.least_squares(
        record, imaging.BlendedBorn(experiment.scene(velocity), blending, memory=MEMORY)
    )


def deblend(
    label: str, experiment: Experiment, shots: np.ndarray, blending=None, velocity=None
) -> imaging.Image:
    blending = blending or experiment.blending()
    record, cpu, wall = blending.blend(shots), time.process_time(), time.perf_counter()
    image = invert(experiment, record, blending, velocity)
    print(
        f"{label}: shots {quality(shots, blending.pseudo_deblend(record)):.1f} -> "
        f"{quality(shots, image.shots):.1f} dB, misfit {image.misfit[-1]:.2f}; "
        f"{time.process_time() - cpu:.0f} s of CPU, {time.perf_counter() - wall:.0f} s on "
        f"{thread_count()} threads, peak so far "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9:.2f} GB",
        flush=True,
    )
    return image


def reproduce(name: str, folder: Path) -> None:
    """Each method's partial images of blended shots, against the same method's of unblended shots."""
    experiment = EXPERIMENTS[name]()
    scene, blending, shots = experiment.scene(), experiment.blending(), experiment.born_shots()
    print(f"{name}: {scene.describe()}")
    image = deblend(name, experiment, shots)
    plain = imaging.BlendedBorn(scene, blending, memory=0).migrate(blending.blend(shots))
    born = imaging.Born(scene, experiment.n_samples, DT, memory=MEMORY)
    conventional = born.migrate(shots)
    print(
        f"{name}: partial images: plain {quality(conventional, plain):.1f} dB, "
        f"least squares {quality(imaging.least_squares(shots, born).partial, image.partial):.1f} dB, "
        f"deblended shots migrated plainly {quality(conventional, born.migrate(image.shots)):.1f} dB"
    )
    with own_look():
        volumes = {
            "Unblended, plain": conventional,
            "Blended, plain": plain,
            "Blended, least squares": image.partial,
        }
        save(draw_images(experiment, volumes), folder / f"migration-{name}.png")
        combed = blending.pseudo_deblend(blending.blend(shots))
        save(draw_shots(experiment, shots, combed, image.shots), folder / f"migration-{name}-shots.png")


def harder() -> None:
    """A wrong velocity, and continuous blending."""
    for name in ("two-layers", "layered"):
        experiment = EXPERIMENTS[name]()
        shots = experiment.born_shots()
        deblend(f"{name}, velocity 5% high", experiment, shots, velocity=1.05 * experiment.velocity)
        continuous = experiment.continuous_blending()
        deblend(f"{name}, one source at three times the rate", experiment, shots, continuous)


def speed(experiment: Experiment) -> None:
    """CPU time of one migration on one thread, with its tables ready."""
    scene, blending, n_samples = experiment.scene(), experiment.blending(), experiment.n_samples
    groups = group_firings(scene, blending, None)
    frequencies = Frequencies(scene, longest(groups), DT)
    extrapolator = Extrapolator(scene.velocity, scene.spacing, scene.dominant_frequency, split_step=True)
    tables = len(frequencies.omega) * extrapolator.table_bytes
    n_transforms = 2 * (len(scene.sources) + len(groups)) * frequencies.count * (extrapolator.n_levels - 1)
    works = {
        "blended": migration(imaging.BlendedBorn(scene, blending, memory=tables)),
        "its bare FFTs, by scipy.fft": bare_ffts(n_transforms, extrapolator.length),
        "one by one, as long as a group": migration(imaging.Born(scene, longest(groups), DT, memory=tables)),
        "one by one, as long as a shot": migration(imaging.Born(scene, n_samples, DT, memory=tables)),
        "supershot": migration(imaging.SupershotBorn(scene, blending, memory=tables)),
        "blended, sources kept": migration(imaging.BlendedBorn(scene, blending, memory=4e9)),
        "one by one, sources kept": migration(imaging.Born(scene, n_samples, DT, memory=4e9)),
    }
    print(f"speed: {scene.describe()}")
    with limit_threads(1):
        rounds = [[cpu_seconds(work) for work in works.values()] for _ in range(6)]
    seconds = np.median(rounds[1:], axis=0)  # the first round fills the tables
    for label, taken in zip(works, seconds, strict=True):
        print(f"  {label:<32}{taken:6.2f} s {taken / seconds[0]:6.2f} × blended")


def migration(operator) -> Callable[[], object]:
    data = np.random.default_rng(0).standard_normal(operator.data_shape, dtype=np.float32)
    return lambda: operator.adjoint(data)


def bare_ffts(n_transforms: int, length: int) -> Callable[[], object]:
    """In place, on a batch that stays in the cache."""
    batch = np.ones((8 * LANES, length), np.complex64)

    def work() -> None:
        for _ in range(n_transforms // (2 * len(batch))):
            fft.ifft(fft.fft(batch, overwrite_x=True), overwrite_x=True)

    return work


def cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def save(figure: Figure, path: Path) -> None:
    """With a palette, which makes the file a third of the size."""
    figure.savefig(path, dpi=90)
    Image.open(path).convert("RGB").quantize(128).save(path, optimize=True)


def draw_images(experiment: Experiment, volumes: dict[str, np.ndarray]) -> Figure:
    figure, cell = Figure(figsize=(11, 7), layout="constrained"), experiment.spacing
    rows = figure.subplots(3, 3, sharey=True, sharex="col", width_ratios=(2, 2, 1))
    for (stack, one, gather), (label, partial) in zip(rows, volumes.items(), strict=True):
        shot, x = len(partial) // 2, partial.shape[1] // 2
        deep = partial[..., 3:]  # the sources' own levels would set the scale
        draw_section(stack, partial.sum(axis=0), cell, cell, 0.6 * np.abs(deep.sum(axis=0)).max())
        clip = draw_section(one, partial[shot], cell, cell, np.percentile(np.abs(deep[shot]), 99.7))
        draw_section(gather, partial[:, x], 1, cell, clip)
        stack.set(title=f"{label}: stack", ylabel="z (m)")
        one.set(title=f"Partial image of shot {shot}")
        gather.set(title=f"Gather at x = {x * cell:g} m")
    for ax, label in zip(rows[-1], ("x (m)", "x (m)", "Shot"), strict=True):
        ax.set_xlabel(label)
    return figure


def draw_shots(experiment: Experiment, true: np.ndarray, combed: np.ndarray, deblended: np.ndarray) -> Figure:
    figure, shot, clip = Figure(figsize=(11, 3.6), layout="constrained"), true.shape[1] // 2, None
    panels = {"Unblended": true, "Pseudo-deblended": combed, "Modelled from the images": deblended}
    for ax, (title, shots) in zip(
        figure.subplots(1, 4, sharey=True), (panels | {"Its error": deblended - true}).items(), strict=True
    ):
        clip = draw_section(ax, shots[:, shot], np.diff(experiment.receivers[:2, 0])[0], DT, clip)
        ax.set(title=title, xlabel="Receiver x (m)")
    figure.axes[0].set_ylabel("Time (s)")
    return figure


def main() -> None:
    parts = ["two-way", *EXPERIMENTS, "harder", "speed", "cost"]
    parser = argparse.ArgumentParser(prog="python -m benchmarks.imaging", description=__doc__)
    parser.add_argument(
        "parts", nargs="*", help=f"of {', '.join(parts)}; default: two-layers, layered, speed"
    )
    parser.add_argument("--output", type=Path, default=Path("benchmark-output"), help="folder for pictures")
    parser.add_argument("--threads", type=int)
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"unknown: {', '.join(unknown)}")
    options.output.mkdir(parents=True, exist_ok=True)
    has_marmousi = (DATA / "reference" / "marmousi.npy").exists()
    with limit_threads(options.threads):
        for part in options.parts or ("two-layers", "layered", "speed"):
            if part in ("marmousi", "cost", "two-way") and not has_marmousi:
                print(f"{part}: skipping the Marmousi model, which is not found. Set SEISBLEND_DATA.")
            if part == "two-way":
                names = [name for name in TRIALS if has_marmousi or name != "Marmousi"]
                with own_look():
                    save(two_way(options.output, names), options.output / "migration-two-way.png")
            elif part in ("marmousi", "cost") and not has_marmousi:
                continue
            elif part == "cost":
                marmousi = EXPERIMENTS["marmousi"]()
                deblend("marmousi", marmousi, marmousi.born_shots())
            elif part == "harder":
                harder()
            elif part == "speed":
                speed(EXPERIMENTS["layered"]())
            else:
                reproduce(part, options.output)


if __name__ == "__main__":
    main()
