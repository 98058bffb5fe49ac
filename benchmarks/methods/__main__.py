"""SNR, CPU time and peak memory of every method, with its defaults: `python -m benchmarks.methods`."""

import argparse
import sys
import time
import tracemalloc
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seisblend
from benchmarks.cases import DATA, FLOORS, load_case
from benchmarks.inputs.raw_gathers import Blended, blended_case, first_node
from seisblend.measures import Scores
from seisblend.methods import by_name

METHODS = ("fourier", "ssa", "fk", "fx", "eigenimage", "rpca", "mahdad", "stolt", "radon")
COMBED = "pseudo-deblended"
SEPARATE_RECEIVERS = ("mahdad", "stolt", "radon")
SURVEYS = ("line_regular", "node_grid")
RAW = (*SURVEYS, "land-x2")
# These take a minute or more each. Without --slow they get a part of the gather, or are left out.
PARTS = {
    ("radon", "line_regular"): lambda whole: whole.part(slice(104, 164)),
    ("ssa", "node_grid"): lambda whole: whole.part(slice(24, 40)),
    ("stolt", "node_grid"): lambda whole: whole.part(slice(24, 40)),
    ("ssa", "land-x2"): lambda whole: whole.receivers(slice(18, 30)),
    ("stolt", "land-x2"): lambda whole: whole.receivers(slice(8, None, 16)),
    ("radon", "land-x2"): lambda whole: whole.receivers(slice(8, None, 16)),
}
LEFT_OUT = {("radon", "gulf-x2"), ("radon", "split-x3"), ("radon", "cube-x3"), ("stolt", "cube-x3")}


class Measurement(NamedTuple):
    scores: Scores
    seconds: float = 0.0  # of CPU, on one thread
    memory: float = 0.0  # at its peak, as a multiple of the shots
    note: str = ""


def measure(method: str, given: Blended, equal: bool = False) -> Measurement:
    """One run on one thread. Raises `InputError` for a gather that the method cannot use."""
    combed = seisblend.scores(given.shots, given.blending.adjoint(given.record))
    if method == COMBED:
        return Measurement(combed)
    joint = given.record.ndim > 1 and method not in SEPARATE_RECEIVERS
    recipe = by_name(method, weighted=False) if equal and method != "fourier" else method
    options = {"method": recipe, "spacing": given.spacing, "joint_receivers": joint, "threads": 1}
    memory = []

    def watch(state):  # tracing slows a run, so it ends after two iterations
        if state.iteration == 2 and tracemalloc.is_tracing():
            memory.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()

    tracemalloc.start()
    started = time.process_time()
    try:
        result = seisblend.deblend(given.record, given.blending, callback=watch, **options, **given.positions)
    finally:
        tracemalloc.stop()
    seconds, scores = time.process_time() - started, seisblend.scores(given.shots, result.shots)
    gather = given.shots if joint or given.record.ndim == 1 else given.shots[0]
    note = " **under the input**" if np.any(np.less(scores, combed)) else ""
    return Measurement(scores, seconds, memory[0] / gather.nbytes, note)


def load_kernels(method: str) -> None:
    """Small runs, so that no measurement includes a compilation."""
    random = np.random.default_rng(0)
    for grid in (24,), (8, 8):
        blending = seisblend.Blending(random.uniform(0, 6, grid), 128, 0.004)
        try:
            seisblend.deblend(
                blending.blend(random.random((*grid, 128), np.float32)), blending, method=method
            )
        except seisblend.InputError:
            continue


def cell(method: str, name: str, given: Blended, options: argparse.Namespace) -> Measurement | str:
    if (method, name) in LEFT_OUT and not options.slow:
        return "not run"
    part = None if options.slow else PARTS.get((method, name))
    try:
        found = measure(method, part(given) if part else given, options.equal)
    except seisblend.InputError:
        return "–"
    print(f"{method} on {name}: {found}", file=sys.stderr)
    return found._replace(note=" (part)" * bool(part) + found.note)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--cases", nargs="+", default=RAW, help=f"default: {', '.join(RAW)}; or any case")
    parser.add_argument("--public", action="store_true", help=f"run {', '.join(FLOORS)}")
    parser.add_argument("--equal", action="store_true", help="run the papers' methods with weighted=False")
    parser.add_argument("--slow", action="store_true", help="give the slow methods every gather whole")
    parser.add_argument("--folder", type=Path, default=Path("benchmark-output"), help="keeps the surveys")
    options = parser.parse_args()
    if not (DATA / "cases").is_dir():
        print(f"Skipped: no cases in {DATA}. Set SEISBLEND_DATA.")
        return
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)
    gathers = {
        name: first_node(name, options.folder) if name in SURVEYS else blended_case(load_case(name))
        for name in (FLOORS if options.public else options.cases)
    }
    rows = {COMBED: [measure(COMBED, given) for given in gathers.values()]}
    for method in options.methods:
        load_kernels(method)
        rows[f"`{method}`"] = [cell(method, name, given, options) for name, given in gathers.items()]
    for title, form in (
        ("SNR in dB", "{0.scores}{0.note}"),
        ("CPU seconds", "{0.seconds:.1f}{0.note}"),
        ("peak memory / gather", "{0.memory:.0f}"),
    ):
        print(f"| {title} | {' | '.join(gathers)} |\n|{' --- |' * (len(gathers) + 1)}")
        for label, cells in rows.items():
            texts = [each if isinstance(each, str) else form.format(each).replace("-", "−") for each in cells]
            print(f"| {label} | {' | '.join(texts)} |")
        rows.pop(COMBED, None)
        print()
    print("–: the method cannot use this geometry. part, not run: see --slow.")


if __name__ == "__main__":
    main()
