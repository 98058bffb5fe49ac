"""How often the verdict is right: python -m benchmarks.verdict.estimate [NAME ...] [-o DIR]

Each input is deblended in several ways, and every output is judged as by `seisblend qc`. Inputs and outputs
stay in DIR/estimate/NAME and are used again. Any other out-*.sgy that is put there is scored too:
out-0.2.sgy is taken for the default of release 0.2.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from scipy import fft

import seisblend
from benchmarks.cases import DATA
from benchmarks.inputs.modelled import read_output
from benchmarks.verdict.inputs import CASES, Input, inputs
from seisblend.jobs.vibroseis import with_harmonics
from seisblend.measures import USABLE, Scores
from seisblend.methods import Fourier
from seisblend.qc import style
from seisblend.qc.levels import Levels
from seisblend.survey.judging import judge_output

FRAMES, TOLERANCE = 24, 0.15  # of the traces' length


class Trial(NamedTuple):
    """Times are shares of the traces' length. The truth forbids a good verdict, or a bad one, or neither."""

    source: Input
    output: str
    true: Scores
    estimated: Scores
    true_time: float
    time: float
    good: bool
    forbidden: bool | None

    @property
    def on_time(self) -> bool:
        return abs(self.time - self.true_time) <= TOLERANCE

    def __str__(self) -> str:
        marks = (
            "!" * (not self.on_time),
            ("Good" if self.good else "Bad") + "!" * (self.good == self.forbidden),
        )
        return f"{self.output} {self.time:.2f} ({self.true_time:.2f}){marks[0]} {marks[1]}"


def garrote(gather: np.ndarray, level: float) -> np.ndarray:
    """A user's denoiser: shrinkage of the whole gather's spectrum."""
    spectrum = fft.rfftn(gather, norm="ortho")
    spectrum *= np.maximum(1 - (2 * level) ** 2 / (np.abs(spectrum) ** 2 + 1e-30), 0)
    return fft.irfftn(spectrum, gather.shape, norm="ortho")


def methods(source: Input) -> dict[str, Fourier]:
    denoise = source.name.startswith(("node_spikes", "node_swell", "node_interference"))
    found = {"default": Fourier(denoise=denoise)}
    if source.name in CASES or source.name.startswith(("line_r", "node_grid", "land_grid", "wave_node")):
        found["4-iterations"] = Fourier(iterations=4)
    if source.name in CASES or source.name.startswith("line_r"):
        found["denoiser"] = Fourier(denoiser=garrote)
    return found


def true_levels(source: Input, truth: np.ndarray, output: np.ndarray, channels: np.ndarray) -> Levels:
    """Over all traces. In field data the noise is the quietest twelfth of a receiver's median trace."""
    n, noise = truth.shape[1], 0.0
    for traces in (truth[channels == channel] for channel in np.unique(channels)):
        twelfths = np.mean(traces[:, : n // 12 * 12].reshape(len(traces), 12, -1).astype(float) ** 2, axis=2)
        if len(held := twelfths[twelfths.any(axis=1)]):
            noise += len(held) * (source.noise(traces) if source.noise else np.median(held.min(axis=1)))
    signal, error = (np.einsum("ij,ij->j", one, one, dtype=float) for one in (truth, output - truth))
    whole = Levels(np.linspace(0, 1, n + 1), signal, error, np.full(n, noise))
    return whole.reframed(np.linspace(0, 1, FRAMES + 1))


def forbidden_verdict(true: Levels) -> bool | None:
    snr = true.snr[true.signal > 10 * true.noise]
    return True if np.mean(snr < USABLE) > 1 / 4 else False if (snr > 6).all() else None


def trials(source: Input, folder: Path) -> Iterator[Trial]:
    survey = seisblend.open_survey(folder / "in.sgy", **source.reading(folder))
    for label, method in methods(source).items():
        if not (path := folder / f"out-{label}.sgy").exists():
            survey.deblend(path, method=method)
    truth, channels = np.load(folder / "truth.npy"), np.load(folder / "keys.npy")[:, 1]
    judged, length = with_harmonics(survey), truth.shape[1] * survey.dt
    for path in sorted(folder.glob("out-*.sgy")):
        verdict, output = judge_output(judged, judged.open_output(path.resolve())), read_output(folder, path)
        true = true_levels(source, truth, output, channels)
        scores = seisblend.scores(truth, output), verdict.scores
        times = true.usable_until, verdict.usable_until / length
        yield Trial(
            source, path.stem.removeprefix("out-"), *scores, *times, verdict.good, forbidden_verdict(true)
        )


def count(flags: list[bool]) -> str:
    return f"{sum(flags)} of {len(flags)}"


def verdicts(some: list[Trial]) -> list[str]:
    wrong = ([trial.good == good for trial in some if trial.forbidden == good] for good in (True, False))
    return [
        count([trial.on_time for trial in some]),
        str(sum(trial.good for trial in some)),
        *map(count, wrong),
    ]


def figures(some: list[Trial]) -> list[str]:
    errors = np.abs([np.subtract(trial.estimated, trial.true) for trial in some]).T
    pairs = [(a, b) for a, b in itertools.permutations(some, 2) if a.source.name == b.source.name]
    return [
        str(len(some)),
        *(f"{np.median(size):.1f} / {np.percentile(size, 90):.1f}" for size in errors),
        *(
            count([a.estimated[k] > b.estimated[k] for a, b in pairs if a.true[k] >= b.true[k] + 3])
            for k in range(3)
        ),
    ]


def print_tables(found: list[Trial]) -> None:
    def table(titles: str, rows: dict[str, list[Trial]], describe) -> None:
        print(f"\n| {titles.replace(', ', ' | ')} |\n{'| --- ' * (titles.count(', ') + 1)}|")
        for label, some in rows.items():
            if some:
                print(f"| {label} | {' | '.join(describe(some))} |")

    def kind(trial: Trial) -> str:
        named = {"default": "the default", "0.2": "the default of 0.2"}
        return "hard inputs" if trial.source.hard else named.get(trial.output, "other settings")

    halves = {
        half: [t for t in found if t.source.held_out == (half == "held out")]
        for half in ("held out", "tuning")
    }
    kinds = ("the default", "the default of 0.2", "other settings", "hard inputs")
    rows = {
        f"{half} | {one}": [t for t in some if kind(t) == one]
        for half, some in halves.items()
        for one in kinds
    }
    table("data, outputs, time within 15%, called good, wrongly good, wrongly bad", rows, verdicts)
    table("data, outputs, overall, median trace, late, ranked overall, by median, by late", halves, figures)


def draw(found: list[Trial], path: Path) -> None:
    figure = Figure(figsize=(10, 4.8), layout="constrained")
    time, late = figure.subplots(1, 2, subplot_kw={"aspect": 1})
    style.chart(time, "True clean time (share of the trace)", "Estimated clean time")
    style.chart(late, "True late SNR (dB)", "Estimated late SNR (dB)")
    for ax, ends, margin, unit in (
        (time, np.array([0, 1.02]), TOLERANCE, "15%"),
        (late, np.array([-35, 55]), 4, "4 dB"),
    ):
        ax.fill_between(ends, ends - margin, ends + margin, color="#e6e9ed", label=f"within {unit}")
        ax.set(xlim=ends, ylim=ends)
    for label, colour in (("tuning", style.OUTPUT), ("held out", style.REMOVED)):
        some = [trial for trial in found if trial.source.held_out == (label == "held out")]
        look = {"color": colour, "markersize": 3.5, "alpha": 0.7, "label": label}
        time.plot([t.true_time for t in some], [t.time for t in some], "o", **look)
        late.plot([t.true.late for t in some], [t.estimated.late for t in some], "o", **look)
    for ax in (time, late):
        ax.legend(frameon=False, loc="upper left")
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="surveys and cases; default: all")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"))
    arguments = parser.parse_args()
    if not DATA.is_dir():
        raise SystemExit("Public data not found: set SEISBLEND_DATA.")
    warnings.simplefilter("default", seisblend.SeisblendWarning)
    print("The clean time as a share of the trace, the true one, and the verdict; ! marks a miss.")
    found: list[Trial] = []
    for source in inputs():
        if arguments.names and source.name not in arguments.names:
            continue
        if not ((folder := arguments.output / "estimate" / source.name) / "keys.npy").exists():
            source.write(folder)
        found += (own := list(trials(source, folder)))
        print(f"{source.name}: {', '.join(map(str, own))}", flush=True)
    print_tables(found)
    draw(found, arguments.output / "estimate.png")


if __name__ == "__main__":
    main()
