"""SNR against CPU time on one thread: each effort, beside an earlier release and PyLops."""

import json
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seisblend
from benchmarks.cases import DATA, Case, load_case
from benchmarks.default_quality import EFFORTS, theirs
from benchmarks.hard_cases import Trial, plain
from benchmarks.raw_gathers import first_node
from benchmarks.scale import call

_ROUNDS = 3


def first_gather(folder: Path, name: str) -> tuple[Trial, dict]:
    """Of a modelled survey with a shot in every cell, and its positions."""
    shots, record, blending, _, positions = first_node(name, folder)
    return Trial(Case(name, shots, blending.times - blending.start, blending.dt, ()), record), positions


def timed(trial: Trial, positions: dict, runs: dict[str, tuple[str, dict]]) -> dict[str, tuple]:
    """The least seconds and the scores of each run. They take turns, so that a slow spell falls on all."""
    case, found = trial.case, {}
    with tempfile.TemporaryDirectory() as scratch:
        saved, repeats = Path(scratch) / "gather.npz", max(1, 2**20 // case.shots.size)
        np.savez(saved, record=trial.record, shots=case.shots, times=case.times, dt=case.dt, **positions)
        for turn in range(_ROUNDS):
            for label, (python, parameters) in runs.items():
                if not turn or parameters.get("effort") != "best":
                    words = Path(__file__).with_name("timed.py"), saved, repeats, json.dumps(parameters)
                    seconds = min(float(call(python, *words)), found.get(label, [np.inf])[0])
                    found[label] = seconds, seisblend.scores(case.shots, np.load(f"{saved}.npy"))
    return found


def pylops_curve(trial: Trial) -> list[tuple]:
    """Seconds and scores after each iteration."""
    curve, truth = [], trial.case.shots
    theirs(trial, callback=lambda spent, shots: curve.append((spent, seisblend.scores(truth, shots()))))
    return curve


def main(pylops: bool, release: str | None, folder: Path) -> None:
    trials = [(plain(load_case("viking-x2")), {})]
    if (DATA / "surveys").is_dir():
        trials += [first_gather(folder, name) for name in ("line_regular", "node_grid")]
    figure = Figure(figsize=(3.4 * len(trials) + 0.6, 3.8), layout="constrained")
    for k, (trial, positions) in enumerate(trials):
        runs = {f"effort {effort}": (sys.executable, {"effort": effort}) for effort in EFFORTS}
        if release:
            runs |= {"release": (release, {}), "release, 60 iterations": (release, {"iterations": 60})}
        found, title = timed(trial, positions, runs), trial.case.name
        axes = figure.add_subplot(1, len(trials), k + 1, xscale="log", xlabel="CPU time (s)", title=title)
        for label, (seconds, scores) in found.items():
            axes.plot(seconds, scores.late, "s" if "release" in label else "o", label=label)
        if pylops and trial.case.shots.ndim == 2:
            curve = pylops_curve(trial)
            axes.plot(*zip(*((t, scores.late) for t, scores in curve), strict=True), "0.4", label="PyLops")
            found["PyLops"] = curve[-1]
        for label, (seconds, scores) in found.items():
            ratio = seconds / found["effort default"][0]
            print(
                f"{title:13} {label:23} {scores!s:21} {seconds:8.3f} s {ratio:7.2f}× the default", flush=True
            )
        low, high = np.log10(axes.get_xlim())
        axes.set_xlim(10 ** np.floor(low), 10 ** np.ceil(high))  # whole decades keep the labels apart
        axes.grid(alpha=0.3)
    figure.axes[0].set_ylabel("Late SNR (dB)")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / "quality-time.png", dpi=110)
