"""How far the verdict's SNR is from the true one: python -m benchmarks.verdict.estimate [NAME ...] [-o DIR]

Each survey is deblended in several ways, and every output is judged as by `seisblend qc`. Surveys and outputs
stay in DIR and are used again. Any other out-*.sgy that is put beside them is scored too.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import seisblend
from benchmarks.cases import DATA
from benchmarks.inputs.modelled import read_output, written_survey
from seisblend.formats.writer import write_segy
from seisblend.measures import Scores
from seisblend.methods import FK, Fourier, Mahdad
from seisblend.qc import style
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.judging import judge_output
from seisblend.survey.survey import Survey

# Survey, seed, water depth and the node's place. The constants were set on seeds 0 and 1, at other depths.
SURVEYS = [
    ("node_grid", 11, 700, (112, -63)),
    ("node_scatter", 12, 30, (112, -63)),
    ("node_swell", 13, 250, (900, 400)),
    ("node_two_vessels", 14, 100, (112, -63)),
    ("node_uneven_shots", 15, 300, (-500, 200)),
    ("line_regular", 17, 550, (0, 0)),
    ("line_compressive", 18, 200, (0, 0)),
    ("streamer_full", 19, 320, (0, 0)),
    ("land_grid", 20, 0, (0, 0)),
    ("land_irregular", 21, 0, (0, 0)),
]
# The constants were also set on the single gathers among these, and on a few of the others' 163 receivers.
CASES = ["viking-x2", "viking-x4", "viking-gaps", "gulf-x2", "split-x3", "crossline-x7"]
CASES += ["cube-x3", "soda-x2", "land-x2", "obs-x3"]
METHODS: dict[str, Any] = {
    "default": Fourier(),
    "3-iterations": Fourier(iterations=3),
    "8-iterations": Fourier(iterations=8),
}
ON_LINES_AND_CASES = {
    "fast": Fourier(effort="fast"),
    "fk": FK(iterations=12, weighted=False),
    "mahdad": Mahdad(iterations=6, weighted=False),
}


class Trial(NamedTuple):
    survey: str
    output: str
    true: Scores
    estimated: Scores
    warned: bool


def write_case(folder: Path, name: str) -> None:
    """Pseudo-deblended SEG-Y with positions, and the truth as the surveys' script keeps it."""
    with np.load(DATA / "cases" / f"{name}.npz") as file:
        case = dict(file)
    times, dt, n = case["times"], float(case["dt"]), case["shots"].shape[-1]
    blending, fired = seisblend.Blending(times, n, dt), np.flatnonzero(~np.isnan(times))
    truth, combed = (
        cube.reshape(-1, times.size, n)[:, fired].swapaxes(0, 1)
        for cube in (case["shots"], blending.pseudo_deblend(blending.blend(case["shots"])))
    )
    steps = np.broadcast_to(np.ravel(case["spacing"])[-times.ndim :], times.ndim)
    x, y = [*(np.indices(times.shape).reshape(times.ndim, -1) * steps[:, None])[::-1], np.zeros(times.size)][
        :2
    ]
    shot, receiver = np.indices(truth.shape[:2]).reshape(2, -1)
    places = np.broadcast_to(case.get("receiver_x", steps[-1] * np.arange(truth.shape[1])), truth.shape[1])
    metres = {
        "source_x": case.get("shot_x", x)[fired][shot],
        "source_y": y[fired][shot],
        "receiver_x": places[receiver],
    }
    fields = {"shot": fired[shot] + 1, "channel": receiver + 1, "coordinate_scalar": -100}
    fields |= {key: np.round(100 * values).astype(int) + 10_000 for key, values in metres.items()}
    fields |= {"receiver_y": 10_000, "kind": 1 if np.ptp(places) or len(places) == 1 else 12 + receiver}
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "times.csv").write_text(
        "shot,time\n" + "".join(f"{k + 1},{times.flat[k]:.6f}\n" for k in fired)
    )
    np.save(folder / "truth.npy", truth.reshape(-1, n))
    np.save(folder / "keys.npy", np.stack([fields["shot"], fields["channel"]], 1))
    write_segy(folder / "in.sgy", combed.reshape(-1, n), dt, fields=fields)


def opened(folder: Path) -> Survey:
    options: dict[str, Any] = {"record_length": 4.0} if folder.name.startswith("land_") else {}
    return seisblend.open_survey(folder / "in.sgy", times=folder / "times.csv", **options)


def trials(folder: Path) -> Iterator[Trial]:
    survey, truth = opened(folder), np.load(folder / "truth.npy")
    more = ON_LINES_AND_CASES if folder.name in CASES or folder.name.startswith("line_") else {}
    for label, method in (METHODS | more).items():
        if not (output := folder / f"out-{label}.sgy").exists():
            survey.deblend(output, method=method)
    for output in sorted(folder.glob("out-*.sgy")):
        verdict = judge_output(survey, Counterpart(survey, output.absolute()))
        true = seisblend.scores(truth, read_output(folder, output))
        yield Trial(folder.name, output.stem.removeprefix("out-"), true, verdict.scores, not verdict.good)


def describe(label: str, some: list[Trial]) -> str:
    late = np.array([trial.true.late for trial in some])
    errors = np.abs([np.subtract(trial.estimated, trial.true) for trial in some])
    sizes = [f"{np.median(size):.1f} / {np.percentile(size, 90):.1f}" for size in errors.T[::-1]]
    pairs = [
        a.estimated.late > b.estimated.late
        for a, b in itertools.permutations(some, 2)
        if a.survey == b.survey and a.true.late >= b.true.late + 5
    ]
    warned = np.array([trial.warned for trial in some])
    shares = [f"{sum(flags)} of {len(flags)}" for flags in (pairs, warned[late < 0], warned[late > 8])]
    return (
        f"| {' | '.join([label, str(len(some)), f'{late.min():.0f} to {late.max():.0f}', *sizes, *shares])} |"
    )


def draw(sets: dict[str, list[Trial]], path: Path) -> None:
    figure = Figure(figsize=(5.6, 5.2), layout="constrained")
    ax = style.chart(figure.add_subplot(aspect=1), "True late SNR (dB)", "Estimated late SNR (dB)")
    late = [trial.true.late for some in sets.values() for trial in some]
    ends = np.array([min(late) - 1, max(late) + 1])
    ax.fill_between(ends, ends - 4, ends + 4, color="#e6e9ed", label="within 4 dB")
    for (label, some), colour in zip(sets.items(), (style.OUTPUT, style.REMOVED), strict=False):
        points = np.array([(trial.true.late, trial.estimated.late) for trial in some])
        ax.plot(*points.T, "o", color=colour, markersize=4, label=label)
    ax.legend(frameon=False)
    figure.savefig(path, dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="surveys and cases; default: all")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"))
    arguments = parser.parse_args()
    if not DATA.is_dir():
        raise SystemExit("Public data not found: set SEISBLEND_DATA.")
    warnings.simplefilter("default", seisblend.SeisblendWarning)
    sets: dict[str, list[Trial]] = {}
    for name, *earth in [*SURVEYS, *((case,) for case in CASES)]:
        if arguments.names and name not in arguments.names:
            continue
        if not ((folder := arguments.output / "estimate" / name) / "in.sgy").exists():
            written_survey(folder, name, *earth) if earth else write_case(folder, name)
        found = list(trials(folder))
        sets.setdefault("surveys" if earth else "cases", []).extend(found)
        late = (
            f"{t.output} {t.true.late:.1f} ({t.estimated.late - t.true.late:+.1f}){'!' * t.warned}"
            for t in found
        )
        print(f"{name}: {', '.join(late)}", flush=True)
    print("\nAbove: the true late SNR, its error, and ! for a warning. Below: median / 90% errors in dB.\n")
    titles = "data, results, true late SNR, late, median trace, overall, ranked rightly, warned under 0 dB"
    print(f"| {titles.replace(', ', ' | ')} | warned over 8 dB |\n{'| --- ' * 9}|")
    for label, some in sets.items():
        print(describe(label, some))
    draw(sets, arguments.output / "estimate.png")


if __name__ == "__main__":
    main()
