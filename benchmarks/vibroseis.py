"""Slip-sweep surveys with harmonics, measured forces and unlike sweeps, from SEG-Y to SEG-Y.

python -m benchmarks.vibroseis [NAME ...] [--seed N] [--folder DIR]

The surveys are those of `$SEISBLEND_DATA/surveys/harmonics.py`, some with another sweep put in.
"""

import argparse
import math
import resource
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import numpy as np
import segyio

import seisblend
from benchmarks.cases import DATA
from seisblend.measures import Scores

T = np.arange(2000) * 0.004
# Each sweep's frequency in Hz. Below 6 Hz a vibrator's stroke limits its force.
LAWS = {
    "down": 80 - 77 * T / 8,
    "exponential": 4 * 20 ** (T / 8),
    "dwell": 1.5 + 1.5 * T + 13.3 * np.logaddexp(0, 10 * (T - 3)) / 10,
}
PILOT = ("--sweep", "sweep.npy")


class Row(NamedTuple):
    name: str
    survey: str
    options: tuple[str, ...] = PILOT
    floor: float = -math.inf  # of the late half, on seed 0
    law: str | None = None


ROWS = [
    Row("no harmonics", "slip_clean", floor=30.5),
    Row("no harmonics, a noisy sweep for each shot", "slip_clean", ("--sweep", "forces.npy"), 24),
    Row("no harmonics, up and down in turn", "slip_clean", ("--sweep", "forces.npy"), 24, "both"),
    Row("3%", "slip_mild", floor=23),
    Row("10%", "slip_strong", floor=22),
    Row("10%, measured", "slip_strong", (*PILOT, "--ground-force", "forces.npy"), 26),
    Row("10%, correlated", "slip_correlated", floor=22),
    Row("10%, correlated, described", "slip_correlated", ("--linear-sweep", "3,80,8,0.5"), 22),
    Row("10%, correlated, no sweep given", "slip_correlated", ()),
    Row("no harmonics, one receiver", "slip_clean", (*PILOT, "--receivers", "1")),
    Row("10%, one receiver", "slip_strong", (*PILOT, "--receivers", "1"), 22),
    *(
        Row(f"{size}, {law}", survey, law=law)
        for law in LAWS
        for size, survey in (("no harmonics", "slip_clean"), ("10%", "slip_strong"))
    ),
]


def ramp(values, low, high):
    return np.sin(np.pi / 2 * np.clip((values - low) / (high - low), 0, 1)) ** 2


def swept(frequency, order=1, turn=0.0):
    drive = ramp(T, 0, 0.5) * ramp(8 - T, 0, 0.5) * (np.minimum(frequency / 6, 1) ** 2).clip(0.2)
    phase = 2 * np.pi * np.cumsum(frequency) * T[1]
    return drive * (1 - ramp(order * frequency, 105, 120)) * np.sin(order * phase + turn)


def forces(frequency, seed, fleet, strength):
    """Orders 2 to 5, each with its own size, phase and fall with frequency at every point."""
    rng, each = np.random.default_rng(seed), (len(fleet), 1)
    total = np.tile(swept(frequency), each)
    for order, share in ((2, 1.0), (3, 0.7), (4, 0.25), (5, 0.1)):
        size = strength * share * rng.uniform(0.7, 1.3, (4, 1))[fleet] * rng.uniform(0.7, 1.3, each)
        turn = rng.uniform(0, 6.3) + rng.normal(0, 0.3, (4, 1))[fleet] + rng.normal(0, 0.3, each)
        turn = turn + frequency / 40 * rng.normal(1, 0.3, each)
        total += size * (0.5 + np.exp(-frequency / rng.uniform(10, 20, each))) * swept(frequency, order, turn)
    return total


def written(root: Path, row: Row, seed: int) -> Path:
    folder = root / "-".join(str(part) for part in (row.survey, row.law, seed) if part)
    if not (folder / "sweep.npy").exists():
        sys.dont_write_bytecode = True
        with ExitStack() as changed:
            changed.enter_context(mock.patch.object(sys, "path", [str(DATA / "surveys"), *sys.path]))
            model = __import__("harmonics")
            if row.law == "both":  # a sweep run backwards has the same wavelet, and so the same truth
                both = np.array([model.surveys.sweep(), model.surveys.sweep()[::-1]])
                changed.enter_context(mock.patch.object(model, "ground_forces", lambda _, k, __: both[k % 2]))
            elif row.law:
                law = LAWS[row.law]
                changed.enter_context(mock.patch.object(model.surveys, "sweep", lambda: swept(law)))
                changed.enter_context(mock.patch.object(model, "ground_forces", lambda *a: forces(law, *a)))
            model.SURVEYS[row.survey](folder, seed)
    return folder


def deblended(folder: Path, options: tuple[str, ...]) -> tuple[Scores, float]:
    """The scores, and the command's CPU seconds."""
    with tempfile.TemporaryDirectory() as scratch:
        output, before = Path(scratch) / "out.sgy", sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-m", "seisblend", "deblend", "in.sgy", "--times", "times.csv"]
        command += ["--record-length", "4", "--threads", "1", "-o", str(output), *options]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        rows = {tuple(key): row for row, key in enumerate(np.load(folder / "keys.npy").tolist())}
        with segyio.open(str(output), ignore_geometry=True) as file:
            keys = zip(file.attributes(9)[:].tolist(), file.attributes(13)[:].tolist(), strict=True)
            truth = np.load(folder / "truth.npy")[[rows[key] for key in keys]]
            return seisblend.scores(truth, file.trace.raw[:]), seconds


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.vibroseis", description=__doc__)
    parser.add_argument("names", nargs="*", help="the names of rows; default: all")
    parser.add_argument("--seed", type=int, default=0, help="the floors are 2 dB lower on others than 0")
    parser.add_argument("--folder", type=Path, default=Path("benchmark-output"), help="keeps the inputs")
    options, holds = parser.parse_args(), True
    if not (DATA / "surveys" / "harmonics.py").is_file():
        print(f"Skipped: no surveys in {DATA}. Set SEISBLEND_DATA to the folder that holds them.")
        return 0
    rows, root = [row for row in ROWS if row.name in (options.names or [row.name])], options.folder.absolute()
    # The first run may compile, so the second is the unit of time.
    unit = min(deblended(written(root, ROWS[0], options.seed), PILOT)[1] for _ in range(2))
    print(f"{'second harmonic':44} {'overall/median/late':21} floor  CPU time, of the first row's")
    for row in rows:
        scores, seconds = deblended(written(root, row, options.seed), row.options)
        floor = row.floor - 2 * bool(options.seed)
        holds &= scores.late >= floor
        least = f"{floor:g}" if math.isfinite(floor) else ""
        print(
            f"{row.name:44} {scores!s:21} {least:6} {seconds / unit:.2f}",
            "UNDER" * (scores.late < floor),
            flush=True,
        )
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
