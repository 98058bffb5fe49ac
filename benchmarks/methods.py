"""Q, CPU time and peak memory of every method, with its defaults: `python -m benchmarks.methods`."""

import argparse
import sys
import time
import tracemalloc
import warnings
from typing import NamedTuple

import seisblend
from benchmarks.cases import DATA, FLOORS, Case, load_case

METHODS = ("fourier", "ssa", "fk", "fx", "eigenimage", "rpca", "mahdad", "stolt", "radon")
# These take a minute or more each, and run only with --slow.
SLOW = {("radon", "gulf-x2"), ("radon", "split-x3"), ("radon", "cube-x3")}
SEPARATE_RECEIVERS = ("mahdad", "stolt", "radon")


class Measurement(NamedTuple):
    quality: float  # dB
    seconds: float  # of CPU, on one thread
    memory: float  # at its peak, as a multiple of the shots


def measure(method: str, case: Case) -> Measurement:
    """One run on one thread. Raises `InputError` for a case that the method cannot use."""
    blending = case.blending()
    record = blending.blend(case.shots)
    joint = case.joint and method not in SEPARATE_RECEIVERS
    options = {"method": method, "spacing": case.spacing, "joint_receivers": joint, "threads": 1}

    # A run that ends early loads the kernels, and a second one is watched for memory, which slows it.
    first = record[0] if case.joint and not joint else record
    seisblend.deblend(first, blending, callback=lambda state: True, **options)
    tracemalloc.start()
    seisblend.deblend(first, blending, callback=lambda state: state.iteration >= 2, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    started = time.process_time()
    shots = seisblend.deblend(record, blending, **options).shots
    seconds = time.process_time() - started
    memory = peak / (shots.nbytes * first.size / record.size)
    return Measurement(seisblend.quality(case.shots, shots), seconds, memory)


def row_of_cells(method: str, cases: list[Case], slow: bool) -> list[Measurement | str]:
    cells: list[Measurement | str] = []
    for case in cases:
        try:
            cells.append("slow" if (method, case.name) in SLOW and not slow else measure(method, case))
        except seisblend.InputError:
            cells.append("–")
        print(f"{method} on {case.name}: {cells[-1]}", file=sys.stderr)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods", description=__doc__)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--cases", nargs="+", choices=list(FLOORS), default=list(FLOORS))
    parser.add_argument("--slow", action="store_true", help="also run radon on the large cases")
    options = parser.parse_args()
    if not (DATA / "cases").is_dir():
        print(f"Skipped: no cases in {DATA}. Set SEISBLEND_DATA.")
        return
    warnings.simplefilter("ignore", seisblend.SeisblendWarning)
    cases = [load_case(name) for name in options.cases]
    rows = {method: row_of_cells(method, cases, options.slow) for method in options.methods}
    for title, form in (
        ("Q in dB", "{0.quality:.1f}"),
        ("CPU seconds", "{0.seconds:.2f}"),
        ("peak memory / gather", "{0.memory:.0f}"),
    ):
        print(f"| {title} | {' | '.join(options.cases)} |\n|{' --- |' * (len(cases) + 1)}")
        for method, cells in rows.items():
            texts = [cell if isinstance(cell, str) else form.format(cell) for cell in cells]
            print(f"| `{method}` | {' | '.join(texts)} |")
        print()
    print("–: the method cannot use this geometry. slow: runs only with --slow.")


if __name__ == "__main__":
    main()
