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
SCHEDULES_A_LEVEL = 10
SLACK = 1.5  # dB


def stored_schedules() -> dict[str, np.ndarray]:
    with np.load(DATA / "reference" / "crossline-schedules.npz") as file:
        return dict(file)


def deblend_schedule(case: Case, stored: dict[str, np.ndarray], index: int) -> tuple[np.ndarray, np.ndarray]:
    """The pseudo-deblended and the deblended gather for one stored schedule."""
    delay, n_samples = stored["delay_samples"][index], case.shots.shape[-1]
    onset = stored["experiment"][index].astype(int) * (n_samples + int(delay.max())) + delay
    blending = seisblend.Blending(onset * case.dt, n_samples, case.dt)
    record = blending.blend(case.shots)
    # The low levels are too regular on purpose.
    with warnings.catch_warnings(action="ignore", category=seisblend.SeisblendWarning):
        result = seisblend.deblend(record, blending, method=RECIPE, spacing=case.spacing)
    return blending.pseudo_deblend(record), result.shots


def mahdad(folder: Path) -> Iterator[Row]:
    """The first schedule of each level of incoherency."""
    case, stored = load_case("crossline-x7"), stored_schedules()
    indices, ours = range(0, len(stored["quality_db"]), SCHEDULES_A_LEVEL), []
    for level, index in enumerate(indices, 1):
        combed, shots = deblend_schedule(case, stored, index)
        ours.append(seisblend.quality(case.shots, shots))
        yield Row(
            f"Mahdad 3D, level {level}, incoherency {stored['incoherency'][index]:.2f}",
            paper=round(float(stored["quality_db"][index]), 1),
            ours=ours[-1],
            combed=seisblend.quality(case.shots, combed),
            note=f"his gather and schedule; met within {SLACK} dB",
            slack=SLACK,
        )
    draw_levels(folder / "mahdad-levels.png", stored, stored["incoherency"][indices], ours)
    panels = {"truth": case.shots, "pseudo-deblended": combed, "Mahdad": shots, "error": case.shots - shots}
    middle = {name: gather[:, gather.shape[1] // 2] for name, gather in panels.items()}
    save_gathers(folder / "mahdad-gather.png", middle, case.dt, title="Level 20, the middle inline")


def draw_levels(
    path: Path, stored: dict[str, np.ndarray], incoherency: np.ndarray, ours: list[float]
) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.plot(stored["incoherency"], stored["quality_db"], ".", color="0.65", label="Reinicke, 200 schedules")
    axes.plot(incoherency, ours, "o-", markerfacecolor="none", label="seisblend, the first of each level")
    axes.set(xlabel="incoherency (amplitude form)", ylabel="Q (dB)")
    axes.legend(frameon=False)
    figure.savefig(path, dpi=110)


PARTS = {"mahdad": mahdad}
