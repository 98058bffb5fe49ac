"""This checkout beside an earlier release, in one run: solver, command, threads, memory and first run.

python -m benchmarks.default.release [PART ...] [--release REVISION] [--folder FOLDER]

The release's source is taken from this repository's history.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import seisblend
from benchmarks.cases import DATA, load_case
from benchmarks.inputs import fine
from benchmarks.inputs.modelled import read_output, written, written_survey
from benchmarks.inputs.raw_gathers import Blended, blended_case, first_gather
from benchmarks.large.scale import core_hours
from seisblend.synthetic import node_survey

ROOT = Path(__file__).parents[2]

# A survey with "held out" in its name took no part in tuning.
SURVEYS = {
    "wave_node": partial(written_survey, name="wave_node"),
    "wave_node-2ms": fine.write_wave,
    "wave_node-1ms": partial(fine.write_wave, finer=4),
    "wave_two_vessels-2ms": partial(fine.write_wave, name="wave_two_vessels"),
    "node_grid-2ms-broad": partial(fine.write_analytic, name="node_grid", broad=True),
    "line_compressive-2ms": partial(fine.write_analytic, name="line_compressive", seed=4),
    "wave_node-2ms-held-out": partial(fine.write_wave, seed=1),
    "node_obstructed-2ms-broad-held-out": partial(
        fine.write_analytic, name="node_obstructed", seed=3, broad=True
    ),
    "line_compressive-2ms-held-out": partial(fine.write_analytic, name="line_compressive", seed=5),
}


class Sides:
    """The release and this checkout, each of which runs `benchmarks.default.side` in a process of its own."""

    def __init__(self, revision: str, scratch: Path) -> None:
        archive = subprocess.run(
            ["git", "archive", revision, "src"], cwd=ROOT, capture_output=True, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
            source.extractall(scratch, filter="data")
        self.scratch, self.sources = scratch, (scratch / "src", ROOT / "src")

    def run(self, side: int, *arguments: object, cache: str = "kept") -> dict:
        environment = os.environ | {
            "PYTHONPATH": str(self.sources[side]),
            "NUMBA_CACHE_DIR": str(self.scratch / f"{cache}-{side}"),
            "PYTHONDONTWRITEBYTECODE": "",
            "OPENBLAS_NUM_THREADS": "1",
        }
        command = [sys.executable, "-m", "benchmarks.default.side", *map(str, arguments)]
        done = subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True, check=True)
        return json.loads(done.stdout.splitlines()[-1])

    def solve(self, path: Path, task: str, rounds: int) -> list[list[dict]]:
        """For each side, its answers. They take turns, so that a slow spell of the machine falls on both."""
        turns = [[self.run(side, task, path) for side in (0, 1)] for _ in range(rounds)]
        return [list(answers) for answers in zip(*turns, strict=True)]

    def command(self, side: int, folder: Path, cache: str = "kept") -> dict:
        files = folder / "in.sgy", "--times", folder / "times.csv", "-o", self.scratch / "out.sgy"
        return self.run(side, "deblend", *files, "--overwrite", "--threads", 1, cache=cache)


def kept(path: Path, make: Callable[[], Blended]) -> Path:
    """The gather as `benchmarks.default.side` reads it. That of an earlier run is kept."""
    if not path.exists():
        shots, record, blending, _, positions = make()
        timing = {"times": blending.times, "dt": blending.dt, "start": blending.start}
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savez(path, shots=shots, record=record, **timing, **positions)
    return path


def carpet(shape: tuple[int, int], n_samples: int, dt: float) -> Blended:
    node = node_survey(shape=shape, n_samples=n_samples, dt=dt, spacing=25, frequency=35)
    blending = seisblend.Blending(node.times, n_samples, dt)
    positions = {"source_xy": node.source_xy, "receiver_xy": node.receiver_xy[0]}
    return Blended(node.shots, blending.blend(node.shots), blending, (), positions)


def compared(name: str, then: dict, now: dict) -> None:
    scores = " → ".join(" / ".join(f"{snr:.1f}" for snr in side["scores"]) for side in (then, now))
    print(
        f"{name:35}{then['seconds']:7.3f} → {now['seconds']:7.3f} s, {then['seconds'] / now['seconds']:.2f}×;"
        f" memory {now['peak'] / then['peak']:.2f}×; {scores}",
        flush=True,
    )


def solver(sides: Sides, folder: Path) -> None:
    gathers = {
        name: lambda name=name: first_gather(written(folder / name, SURVEYS[name])) for name in SURVEYS
    }
    for name, gather in ({"viking-x2": lambda: blended_case(load_case("viking-x2"))} | gathers).items():
        answers = sides.solve(kept(folder / f"{name}.npz", gather), "solve", 2)
        compared(name, *(min(own, key=lambda answer: answer["seconds"]) for own in answers))


def command(sides: Sides, folder: Path) -> None:
    """Nodes 100 m apart are joined, which is slower and cleaner; the release solves each alone."""
    small = written_survey(folder / "node_grid", "node_grid")
    for apart in (300, 100):
        nodes, answers = written(folder / f"nodes-2ms-{apart}m", partial(fine.write_nodes, apart=apart)), []
        for side in (0, 1):
            sides.command(side, small)  # compiles
            answers.append(sides.command(side, nodes))
            pressure = np.load(nodes / "keys.npy")[:, 1] % 4 == 1
            truth, found = np.load(nodes / "truth.npy", "r"), read_output(nodes, sides.scratch / "out.sgy")
            answers[-1]["scores"] = seisblend.scores(truth[pressure], found[pressure])
        compared(f"20 nodes, {apart} m apart", *answers)
        then, now = (core_hours(answer["seconds"] / truth.size) for answer in answers)
        print(f"    10 TB at this pace: {then:.0f} → {now:.0f} core-hours", flush=True)


def threads(sides: Sides, folder: Path) -> None:
    for shape, n_samples, dt in (((320, 96), 1500, 0.004), ((160, 60), 3000, 0.002)):
        gather = kept(folder / f"carpet-{shape[0]}-{n_samples}.npz", partial(carpet, shape, n_samples, dt))
        (then,), (now,) = sides.solve(gather, "threads", 1)
        print(
            f"two threads over one on {shape} × {n_samples}: {then['shared']:.2f}× → {now['shared']:.2f}×; "
            f"with a gather each: {then['apart']:.2f}× → {now['apart']:.2f}×; "
            f"memory {now['peak'] / then['peak']:.2f}×",
            flush=True,
        )


def first(sides: Sides, folder: Path) -> None:
    for name in ("wave_node", "node_scatter", "line_regular"):
        survey, waits = written_survey(folder / name, name), []
        for turn in range(3):
            runs = [
                [sides.command(side, survey, f"{name}-{turn}")["seconds"] for _ in "12"] for side in (0, 1)
            ]
            waits.append([cold - warm for cold, warm in runs])
        then, now = np.median(waits, axis=0)
        print(f"a first run's wait on {name}: {then:.1f} → {now:.1f} s, {then / now:.2f}×", flush=True)


def main() -> None:
    parts = {part.__name__: part for part in (solver, command, threads, first)}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.default.release", description=__doc__)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--release", default="3f15169", help="a revision; default: version 0.2")
    parser.add_argument("--folder", type=Path, default=Path("benchmark-output"), help="keeps the inputs")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(parts)}")
    if not (DATA / "surveys").is_dir():
        return print(f"Skipped: no surveys in {DATA}. Set SEISBLEND_DATA to the folder that holds them.")
    with tempfile.TemporaryDirectory() as scratch:
        sides = Sides(options.release, Path(scratch))
        for part in options.parts or parts:
            parts[part](sides, options.folder.absolute())


if __name__ == "__main__":
    main()
