"""Reinicke (2015): Mahdad's method with the 3D cone, on the author's own gather and schedules."""

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import seisblend
from benchmarks.cases import DATA, Case, load_case
from benchmarks.papers.rows import Row, save_gathers
from seisblend.methods import Mahdad

RECIPE = Mahdad(velocity=1500, band=(24, 80), iterations=100, decay=0.9)
SETTINGS = "1500 m/s, 24 to 80 Hz, decay 0.9, 100 iterations"
SCHEDULES_A_LEVEL = 10
SLACK = 1.5  # dB


def stored_schedules() -> dict[str, np.ndarray]:
    with np.load(DATA / "reference" / "crossline-schedules.npz") as file:
        return dict(file)


def deblend_schedule(
    case: Case, stored: dict[str, np.ndarray], index: int, method: Mahdad = RECIPE
) -> tuple[np.ndarray, np.ndarray]:
    """The pseudo-deblended and the deblended gather for one stored schedule."""
    delay, n_samples = stored["delay_samples"][index], case.shots.shape[-1]
    onset = stored["experiment"][index].astype(int) * (n_samples + int(delay.max())) + delay
    blending = seisblend.Blending(onset * case.dt, n_samples, case.dt)
    record = blending.blend(case.shots)
    # The low levels are too regular on purpose.
    with warnings.catch_warnings(action="ignore", category=seisblend.SeisblendWarning):
        result = seisblend.deblend(record, blending, method=method, spacing=case.spacing)
    return blending.pseudo_deblend(record), result.shots


def mahdad(folder: Path) -> Iterator[Row]:
    """The first schedule of each level of incoherency, and all of the last three."""
    case, stored = load_case("crossline-x7"), stored_schedules()
    his, n = stored["quality_db"], SCHEDULES_A_LEVEL
    indices, scores = [*range(0, 17 * n, n), *range(17 * n, 20 * n)], {}
    for index in indices:
        combed, recipe = deblend_schedule(case, stored, index)
        shots = deblend_schedule(case, stored, index, Mahdad())[1]
        scores[index] = [seisblend.quality(case.shots, estimate) for estimate in (recipe, shots, combed)]
    groups = {"levels 1 to 17, mean": indices[:17]}
    groups |= {f"level {level}, mean": list(range((level - 1) * n, level * n)) for level in (18, 19, 20)}
    for column, name in enumerate(("the recipe's", "the defaults'")):
        worst = min(indices[17:], key=lambda index: scores[index][column] - his[index])
        groups[f"{name} worst of those 30: schedule {worst}"] = [worst]
    for name, group in groups.items():
        recipe, defaults, before = np.mean([scores[index] for index in group], axis=0)
        yield Row(
            f"`mahdad`, {name}", his[group].mean(), recipe, defaults, SETTINGS, combed=before, slack=SLACK
        )
    draw_levels(folder / "mahdad-levels.png", stored, scores)
    panels = {"truth": case.shots, "pseudo-deblended": combed, "Mahdad": shots, "error": case.shots - shots}
    middle = {name: gather[:, gather.shape[1] // 2] for name, gather in panels.items()}
    save_gathers(folder / "mahdad-gather.png", middle, case.dt, title="Level 20, the middle inline")


def draw_levels(path: Path, stored: dict[str, np.ndarray], scores: dict[int, list[float]]) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(stored["incoherency"], stored["quality_db"], ".", color="0.65", label="Reinicke, 200 schedules")
    recipe, defaults, _ = np.transpose(list(scores.values()))
    axes.plot(stored["incoherency"][list(scores)], recipe, "o", markerfacecolor="none", label="his recipe")
    axes.plot(stored["incoherency"][list(scores)], defaults, "+", label="the defaults")
    axes.set(xlabel="incoherency (amplitude form)", ylabel="SNR (dB)")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


PARTS = {"mahdad": mahdad}
