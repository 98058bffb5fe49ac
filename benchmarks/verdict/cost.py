"""The verdict's share of a run's CPU time: python -m benchmarks.verdict.cost [NAME ...] [-o DIR]"""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import seisblend
from benchmarks.verdict.inputs import inputs
from seisblend.jobs import run, solving

NAMES = ["viking-x2", "soda-x2", "land-x2", "obs-x3", "node_grid", "line_regular"]


def timed(function: Callable, seconds: list[float]) -> Callable:
    def call(*arguments):
        began = time.thread_time()
        result = function(*arguments)
        seconds.append(time.thread_time() - began)
        return result

    return call


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES)
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"))
    arguments = parser.parse_args()
    chosen = [source for source in inputs() if source.name in arguments.names]
    for k, source in enumerate(chosen[:1] + chosen):  # the first run loads the kernels
        if not ((folder := arguments.output / "estimate" / source.name) / "keys.npy").exists():
            source.write(folder)
        judging: list[float] = []
        with (
            mock.patch.object(solving, "_scores", timed(solving._scores, judging)),
            mock.patch.object(run, "judge_run", timed(run.judge_run, judging)),
            tempfile.TemporaryDirectory() as scratch,
        ):
            began = time.process_time()
            survey = seisblend.open_survey(folder / "in.sgy", **source.reading(folder))
            survey.deblend(Path(scratch) / "out.sgy", threads=1)
            seconds = time.process_time() - began
        if k:
            print(f"{source.name}: {sum(judging) / seconds:.0%} of {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()
