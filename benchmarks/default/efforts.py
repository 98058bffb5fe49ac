"""SNR against CPU time on one thread: each effort, beside PyLops."""

import time
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seisblend
from benchmarks.cases import DATA, Case, load_case
from benchmarks.default.quality import EFFORTS, theirs
from benchmarks.inputs.hard_cases import Trial, plain
from benchmarks.inputs.raw_gathers import first_node
from seisblend.methods import Fourier

_ROUNDS = 3


def first_gather(folder: Path, name: str) -> tuple[Trial, dict]:
    """Of a modelled survey with a shot in every cell, and its positions."""
    shots, record, blending, _, positions = first_node(name, folder)
    return Trial(Case(name, shots, blending.times - blending.start, blending.dt, ()), record), positions


def timed(trial: Trial, positions: dict) -> dict[str, tuple]:
    """The least seconds and the scores of each effort. They take turns, so that a slow spell falls on all."""
    case, found = trial.case, {}
    trace = case.shots.shape[-1], case.dt
    blending = seisblend.Blending(case.times, *trace, start=0, n_record=len(trial.record))
    seisblend.deblend(trial.record, blending, threads=1, **positions)  # may compile
    for turn in range(_ROUNDS * max(1, 2**20 // case.shots.size)):
        for effort in EFFORTS:
            if not turn or effort != "best":
                label, began = f"effort {effort}", time.process_time()
                result = seisblend.deblend(
                    trial.record, blending, method=Fourier(effort), threads=1, **positions
                )
                seconds = min(time.process_time() - began, found.get(label, [np.inf])[0])
                found[label] = seconds, seisblend.scores(case.shots, result.shots)
    return found


def pylops_curve(trial: Trial) -> list[tuple]:
    """Seconds and scores after each iteration."""
    curve, truth = [], trial.case.shots
    theirs(trial, callback=lambda spent, shots: curve.append((spent, seisblend.scores(truth, shots()))))
    return curve


def main(pylops: bool, folder: Path) -> None:
    trials = [(plain(load_case("viking-x2")), {})]
    if (DATA / "surveys").is_dir():
        trials += [first_gather(folder, name) for name in ("line_regular", "node_grid")]
    figure = Figure(figsize=(3.4 * len(trials) + 0.6, 3.8), layout="constrained")
    for k, (trial, positions) in enumerate(trials):
        found, title = timed(trial, positions), trial.case.name
        axes = figure.add_subplot(1, len(trials), k + 1, xscale="log", xlabel="CPU time (s)", title=title)
        for label, (seconds, scores) in found.items():
            axes.plot(seconds, scores.late, "o", label=label)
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
