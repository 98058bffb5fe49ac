"""How far `qc.estimate_quality` is from the true SNR: python -m benchmarks.verdict.rehearsal [-o DIR]

Its one constant is fitted on the calibration gathers. The error is judged on gathers of other surveys.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy.stats import spearmanr

import seisblend
from benchmarks.cases import DATA, FLOORS, load_case
from seisblend.methods import Fourier
from seisblend.qc import estimate_quality, style
from seisblend.qc.estimate import OPTIMISM
from seisblend.synthetic import marine_survey, receiver_gather_3d

DT = 0.004
# (blending ratio, dither as a share of the interval between shots)
SCHEDULES = [(1.5, 0.48), (2, 0.48), (2, 0.15), (3, 0.48), (4, 0.48), (6, 0.48)]


class Trial(NamedTuple):
    name: str
    true: float
    estimated: float


def calibration_gathers() -> Iterator[tuple[str, np.ndarray]]:
    yield "synthetic", marine_survey(n_receivers=1).shots[0]
    yield "synthetic, noisy", marine_survey(n_receivers=1, noise=0.15, seed=1).shots[0]
    yield "synthetic, aliased", marine_survey(n_receivers=1, spacing=37.5, seed=2).shots[0]
    yield "synthetic, 3D", receiver_gather_3d(shape=(20, 14), n_samples=128, noise=0.03).shots
    if DATA.is_dir():
        yield "viking", load_case("viking-x2").shots
        yield "split", load_case("split-x3").shots[:116]


def judged_gathers() -> Iterator[tuple[str, np.ndarray]]:
    yield "synthetic, other earth", marine_survey(n_receivers=1, spacing=25, noise=0.05, seed=7).shots[0]
    if DATA.is_dir():
        gulf, cube = load_case("gulf-x2").shots, load_case("cube-x3").shots
        grid = load_case("crossline-x7").shots
        yield "gulf, near", gulf[:90, :1400]
        yield "gulf, far", gulf[90:, 600:]
        for receiver in (8, 32, 56):
            yield f"cube, receiver {receiver}", cube[receiver]
        yield "crossline, one line", grid[:, 10]
        yield "crossline, 3D", grid[15:35]


def dithered(shots: np.ndarray, ratio: float, dither: float, rng: np.random.Generator) -> seisblend.Blending:
    *grid, n_samples = shots.shape
    slots = np.arange(np.prod(grid)).reshape(grid) + rng.uniform(-dither, dither, grid)
    return seisblend.Blending(np.round(slots * n_samples / ratio) * DT, n_samples, DT)


def trial(name: str, truth: np.ndarray, blending: seisblend.Blending, method="fourier") -> Trial:
    joint, fired = truth.ndim > blending.times.ndim + 1, np.isfinite(blending.times)
    record = blending.blend(truth)
    shots = seisblend.deblend(record, blending, method=method, joint_receivers=joint).shots
    true = seisblend.quality(truth[..., fired, :], shots[..., fired, :])
    return Trial(name, true, estimate_quality(record, blending, shots, joint_receivers=joint))


def over_schedules(gathers: Iterator[tuple[str, np.ndarray]]) -> list[Trial]:
    rng = np.random.default_rng(0)
    return [trial(name, x, dithered(x, *schedule, rng)) for name, x in gathers for schedule in SCHEDULES]


def poorer_programs() -> list[Trial]:
    """Outputs that the default did not make, as `seisblend qc` meets them."""
    rng = np.random.default_rng(1)
    methods = ["fk", "mahdad", Fourier(iterations=4), lambda gather, progress: gather]
    lines = [(name, x) for name, x in judged_gathers() if x.ndim == 2 and x.size < 100_000]
    return [trial(name, x, dithered(x, 2, 0.48, rng), method) for name, x in lines for method in methods]


def cases() -> list[Trial]:
    return [trial(case.name, case.shots, case.blending()) for case in map(load_case, FLOORS)]


def errors(trials: list[Trial]) -> np.ndarray:
    return np.array([one.estimated - one.true for one in trials])


def describe(label: str, trials: list[Trial]) -> None:
    _, true, estimated = zip(*trials, strict=True)
    size, bias = np.abs(errors(trials)), np.median(errors(trials))
    print(
        f"| {label} | {len(trials)} | {min(true):z.0f} to {max(true):.0f} | {bias:+z.1f} "
        f"| {np.median(size):.1f} | {np.percentile(size, 90):.1f} | {size.max():.1f} "
        f"| {spearmanr(true, estimated).statistic:.2f} |",
        flush=True,
    )


def draw(sets: dict[str, list[Trial]], path: Path) -> None:
    figure = Figure(figsize=(5.6, 5.2), layout="constrained")
    ax = style.chart(figure.add_subplot(aspect=1), "True SNR (dB)", "Estimated SNR (dB)")
    ends = np.array([0, 1 + max(one.true for trials in sets.values() for one in trials)])
    ax.fill_between(ends, ends - 2, ends + 2, color="#e6e9ed", label="within 2 dB")
    colours = (style.MUTED, style.OUTPUT, style.REMOVED, "black")
    for (label, trials), colour in zip(sets.items(), colours, strict=False):
        _, true, estimated = zip(*trials, strict=True)
        ax.plot(true, estimated, "o", color=colour, markersize=4, label=label)
    ax.legend(frameon=False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"))
    parser.add_argument("--calibrate", action="store_true", help="only fit the constant")
    arguments = parser.parse_args()
    if not DATA.is_dir():
        print("Public data not found (set SEISBLEND_DATA): synthetic gathers only.")
    sets = {"calibration": over_schedules(calibration_gathers())}
    fitted = OPTIMISM + errors(sets["calibration"]).mean()
    print(f"Optimism: {OPTIMISM} dB in use, {fitted:.1f} dB fitted.")
    if arguments.calibrate:
        return
    sets |= {"other surveys": over_schedules(judged_gathers()), "poorer methods": poorer_programs()}
    if DATA.is_dir():
        sets["benchmark cases"] = cases()
    print("\n| gathers | trials | true SNR | bias | median error | 90% within | worst | rank correlation |")
    print("| --- " * 8 + "|")
    for label, trials in sets.items():
        describe(label, trials)
    print("\nBias by gather, dB:")
    for label, trials in sets.items():
        for name in dict.fromkeys(one.name for one in trials):
            print(f"  {label}: {name}: {np.median(errors([t for t in trials if t.name == name])):+.1f}")
    arguments.output.mkdir(parents=True, exist_ok=True)
    draw(sets, arguments.output / "rehearsal.png")


if __name__ == "__main__":
    main()
