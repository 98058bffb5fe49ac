"""Every survey and case beside its floor, from SEG-Y to SEG-Y through the command.

python -m benchmarks.default.floors [NAME ...] [--held-out | --noise | --fine] [--effort fast default best]

The floors hold for the cases' own firing times, and not for those that `build_cases` draws.
"""

import argparse
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import segyio

import seisblend
from benchmarks.cases import DATA, FLOORS, RAW_FLOORS, at_hand, load_case
from benchmarks.inputs import fine
from benchmarks.inputs.hard_cases import rescheduled
from benchmarks.inputs.modelled import read_output, written, written_survey
from seisblend.measures import Scores
from seisblend.methods import Fourier

ANY = -math.inf
_STREAMER, _LAND = ("--record-length", "6"), ("--record-length", "4")

# The least overall, median-trace and late SNR, and the options that the survey needs.
SURVEYS = {
    "node_grid": (Scores(56.5, 54.5, 18), ()),
    "node_scatter": (Scores(54, 51.3, 15.4), ()),
    "node_obstructed": (Scores(51.5, 50.4, 13.2), ()),
    "node_two_vessels": (Scores(33.5, 38.3, 7.3), ()),
    "node_long_tail": (Scores(51, 48, 14.3), ()),
    "node_clock": (Scores(56, 53.7, 17.4), ()),
    "node_uneven_shots": (Scores(54, 51.7, 15.4), ()),
    "node_tides": (Scores(55, 52.6, 16.4), ()),
    "node_four_components": ([Scores(ANY, ANY, late) for late in (18, 16.8, 11, 14.2)], ()),
    "line_regular": (Scores(53, 50.4, 15.5), ()),
    "line_compressive": (Scores(50.4, 46, 12.6), ()),
    "streamer_full": (Scores(46.5, 42.5, 14.5), ()),
    "streamer_cut": (Scores(46.5, 42.5, 14.5), _STREAMER),
    "streamer_short": (Scores(32.8, 28.3, 10.4), _STREAMER),
    "land_grid": (Scores(57.5, 61, 28.9), _LAND),
    "land_irregular": (Scores(30, 50, 20.8), _LAND),
    "land_uncorrelated": (Scores(57.5, 61, 28.7), (*_LAND, "--sweep", "sweep.npy")),
    "node_spikes": (Scores(53, 54.3, 17.7), ("--denoise",)),
    "node_swell": (Scores(53, 54, 17.8), ("--denoise",)),
    "node_interference": (Scores(43.5, 50.2, 15.5), ("--denoise",)),
    "wave_streamer": (Scores(31.3, 31.8, 9.7), ()),
    "wave_streamer_x3": (Scores(23.1, 23.1, 2.9), ()),
    "wave_node": (Scores(47.8, 45.6, 11.8), ()),
    "wave_two_vessels": (Scores(28.2, 26.9, 6.5), ()),
}

WITH_AND_WITHOUT_DENOISING = [
    *("node_spikes", "node_swell", "node_interference", "node_grid"),
    *("soda-x2", "land-x2", "obs-x3", "gulf-x2", "split-x3"),
]

# No constant was chosen on these: survey, seed, water depth, the node's position.
# The wave surveys draw the last two from their seed.
HELD_OUT = [
    ("node_grid", 11, 30, (112, -63)),
    ("node_scatter", 12, 70, (-900, 350)),
    ("node_obstructed", 13, 300, (112, -63)),
    ("node_scatter", 14, 700, (600, -1400)),
    ("node_grid", 15, 150, (2600, 0)),
    ("node_two_vessels", 16, 400, (-300, 200)),
    ("line_compressive", 17, 50, (0, 0)),
    ("line_regular", 18, 500, (0, 0)),
    ("wave_streamer", 1, 150, (0, 0)),
    ("wave_streamer_x3", 1, 150, (0, 0)),
    ("wave_node", 1, 150, (0, 0)),
    ("wave_two_vessels", 1, 150, (0, 0)),
]


class Trial(NamedTuple):
    """A folder with in.sgy, times.csv, truth.npy and keys.npy."""

    folder: Path
    floors: Scores | list[Scores | None] | None  # a list has one for each channel
    options: tuple[str, ...] = ()


def write_raw_case(folder: Path, name: str, seed: int | None = None) -> None:
    """Combed traces with their positions. A seed gives the shots a new schedule of the same pace."""
    case = load_case(name)
    with np.load(DATA / "cases" / f"{name}.npz") as file:
        shot_x, receiver_x = file["shot_x"], file["receiver_x"]
    if seed is not None:
        interval = np.ptp(case.times) / (len(case.times) - 1)
        ratio = case.shots.shape[-1] * case.dt / interval
        case = rescheduled(case, np.random.default_rng(seed), ratio, interval / 2).case
    blending, (n_receivers, n_shots, n_samples) = case.blending(), case.shots.shape
    combed = blending.pseudo_deblend(blending.blend(case.shots))
    keys = [(1 + shot, 1 + channel) for shot in range(n_shots) for channel in range(n_receivers)]
    folder.mkdir(parents=True, exist_ok=True)
    spec = segyio.spec()
    spec.format, spec.samples, spec.tracecount = 5, np.arange(n_samples) * case.dt * 1e3, len(keys)
    with segyio.create(str(folder / "in.sgy"), spec) as file:
        for k, (shot, channel) in enumerate(keys):
            x = [round(100 * (1e5 + place)) for place in (shot_x[shot - 1], receiver_x[channel - 1])]
            file.header[k] = {9: shot, 13: channel, 29: 1, 71: -100, 73: x[0], 81: x[1]}
            file.trace[k] = combed[channel - 1, shot - 1]
    rows = (f"{1 + shot},{time:.6f}" for shot, time in enumerate(case.times - case.times.min()))
    (folder / "times.csv").write_text("\n".join(["shot,time", *rows]))
    np.save(folder / "truth.npy", case.shots.swapaxes(0, 1).reshape(len(keys), -1))
    np.save(folder / "keys.npy", keys)


def trials(root: Path, names: list[str], held_out: bool) -> Iterator[Trial]:
    """Each is written when it is first asked for."""
    modelled, raw = (DATA / "surveys").is_dir(), at_hand(RAW_FLOORS)
    listed = {name: (partial(written_survey, name=name), *rest) for name, rest in SURVEYS.items() if modelled}
    for name, (overall, median) in raw.items():
        listed[name] = partial(write_raw_case, name=name), Scores(overall, median, ANY), ()
    if held_out:
        listed = {
            f"{name}-{seed}": (
                partial(written_survey, name=name, seed=seed, depth=depth, node=node),
                None,
            )
            for name, seed, depth, node in HELD_OUT
            if modelled
        }
        listed |= {f"{name}-21": (partial(write_raw_case, name=name, seed=21), None) for name in raw}
    for name, (write, *rest) in listed.items():
        if not names or name in names:
            yield Trial(written(root / name, write), *rest)


def fine_trials(root: Path, names: list[str]) -> Iterator[Trial]:
    """The analytic surveys that may be split, at 2 ms, on a seed that no constant was chosen on."""
    for name, (floors, options) in SURVEYS.items():
        splits = not name.startswith("wave") and not {"--sweep", "--denoise"} & set(options)
        splits &= options != _STREAMER  # their script cuts them after a count of samples
        if splits and name in (names or SURVEYS):
            folder = written(root / f"{name}-2ms-7", partial(fine.write_analytic, name=name, seed=7))
            yield Trial(folder, [None] * len(floors) if isinstance(floors, list) else None, options)


def deblended(trial: Trial, options: list[str]) -> list[Scores] | str:
    """The scores of the whole or of each channel; or the command's complaint."""
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch) / "out.sgy"
        arguments = ["deblend", "in.sgy", "--times", "times.csv", "-o", str(output), *trial.options, *options]
        run = subprocess.run(
            [sys.executable, "-m", "seisblend", *arguments], cwd=trial.folder, capture_output=True, text=True
        )
        if run.returncode:
            return f"refused: {' '.join(run.stderr.split())[-80:]}"
        found = read_output(trial.folder, output)
    truth, channel = np.load(trial.folder / "truth.npy"), np.load(trial.folder / "keys.npy")[:, 1]
    parts = [channel == k for k in np.unique(channel)] if isinstance(trial.floors, list) else [slice(None)]
    return [seisblend.scores(truth[rows], found[rows]) for rows in parts]


def show(name: str, run: str, found: Scores | str, floor: Scores | None, seconds: float) -> bool:
    """Print one row; True unless it is under its floor."""
    holds = not isinstance(found, str) and (floor is None or bool(np.all(np.round(found, 1) >= floor)))
    least = "" if floor is None else str(floor).replace("-inf", "any")
    verdict = "" if holds or run != "default" else "UNDER THE FLOOR"
    print(f"{name:30} {run:9} {found!s:21} {least:21} {seconds:7.2f}  {verdict}", flush=True)
    return holds or run != "default"


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.default.floors", description=__doc__)
    parser.add_argument("names", nargs="*", help="surveys and cases; default: all")
    parser.add_argument("--held-out", action="store_true", help="other seeds, depths, nodes and schedules")
    parser.add_argument("--noise", action="store_true", help="with --denoise and without")
    parser.add_argument("--fine", action="store_true", help="at 2 ms, in two bands and in one")
    parser.add_argument("--effort", nargs="+", default=["default"], choices=["fast", "default", "best"])
    parser.add_argument("--folder", type=Path, default=Path("benchmark-output"), help="keeps the inputs")
    options, holds = parser.parse_args(), True
    if not (DATA / "cases").is_dir():
        print(f"Skipped: no cases in {DATA}. Set SEISBLEND_DATA to the folder that holds them.")
        return 0
    names = options.names or WITH_AND_WITHOUT_DENOISING * options.noise
    methods = {effort: Fourier(effort) for effort in options.effort}
    if options.noise:
        methods = {"plain": Fourier(), "denoise": Fourier(denoise=True)}
    if options.fine:
        methods = {"two bands": Fourier(), "one band": Fourier(split_bands=False)}
    root = options.folder.absolute()
    print(f"{'SNR in dB':30} {'run':9} {'overall/median/late':21} {'floor':21} seconds")
    for trial in fine_trials(root, names) if options.fine else trials(root, names, options.held_out):
        trial = trial._replace(options=()) if options.noise else trial
        floors = trial.floors if isinstance(trial.floors, list) else [trial.floors]
        for run, method in methods.items():
            flags = ["--effort", method.effort, *["--denoise"] * method.denoise]
            flags += [] if method.split_bands else ["--set", "split_bands=false"]
            began, found = time.perf_counter(), deblended(trial, flags)
            for scores, floor in zip([found] if isinstance(found, str) else found, floors, strict=False):
                holds &= show(trial.folder.name, run, scores, floor, time.perf_counter() - began)
    cases = [] if options.held_out or options.fine else at_hand(FLOORS)
    for name in [name for name in cases if name in (names or FLOORS)]:
        case = load_case(name)  # these have no positions, and go in as arrays
        record = case.blending().blend(case.shots)
        for run, method in methods.items():
            began = time.perf_counter()
            shots = seisblend.deblend(
                record, case.blending(), method=method, joint_receivers=case.joint
            ).shots
            scores = seisblend.scores(case.shots, shots)
            holds &= show(name, run, scores, Scores(FLOORS[name], ANY, ANY), time.perf_counter() - began)
    return int(not holds)


if __name__ == "__main__":
    sys.exit(main())
