"""Whole surveys through the command: memory, scaling, overhead, Dask and kills. Linux only.

python -m benchmarks.large.runs [PART ...] [--scale 0.1] [--folder DIR]
"""

import argparse
import filecmp
import io
import math
import random
import re
import subprocess
import tempfile
import time
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seisblend
from benchmarks.rig import Line, batches_done, dask_cluster, process, wait_until, write_line
from seisblend.allocation import available_cores
from seisblend.cli.app import main as command

SHOTS, SAMPLES = 1000, 2000
QUICK = ("--effort", "fast", "--iterations", 2)  # memory and I/O do not depend on the iterations


class Cost(NamedTuple):
    seconds: float
    private: float  # peak bytes of anonymous memory, sampled
    resident: float  # the kernel's exact peak, which includes shared libraries


def line_of(folder: Path, n_bytes: float) -> Line:
    n_receivers = math.ceil(n_bytes / (SHOTS * (240 + 4 * SAMPLES)))
    return write_line(folder / "combed.sgy", n_receivers, SHOTS, SAMPLES)


def run(line: Line, *options: object, output: str = "clean.sgy", sampled: bool = True) -> Cost:
    """One whole command, from the start of Python to its exit."""
    path, log = line.path.with_name(output), line.path.with_name("log.txt")
    path.unlink(missing_ok=True)
    began, peaks = time.perf_counter(), {"RssAnon": 0, "VmHWM": 0}
    with process("seisblend", line.arguments(path, *options), log) as child:
        while sampled and child.poll() is None:
            with suppress(OSError):
                status = Path(f"/proc/{child.pid}/status").read_text()
                for name, size in re.findall(r"(RssAnon|VmHWM):\s+(\d+)", status):
                    peaks[name] = max(peaks[name], 1024 * int(size))
            time.sleep(0.02)
        child.wait()
    if child.returncode:
        raise SystemExit(log.read_text())
    return Cost(time.perf_counter() - began, peaks["RssAnon"], peaks["VmHWM"])


def describe(line: Line, cost: Cost) -> str:
    size = line.path.stat().st_size
    return (
        f"  {size / 1e9:.2f} GB, {line.n_receivers} receivers: {cost.seconds:.1f} s, "
        f"{size / 1e6 / cost.seconds:.1f} MB/s, peak {cost.private / 1e9:.2f} GB private, "
        f"{cost.resident / 1e9:.2f} GB resident"
    )


def memory(folder: Path, scale: float) -> None:
    """Peak memory within 1.5 GB on a budget of 1 GB; ten times the receivers in at most 11 times the time."""
    small = line_of(folder, 1e9 * scale)
    first = run(small, "--memory", "1GB", *QUICK)
    print(describe(small, first), flush=True)
    large = write_line(small.path, 10 * small.n_receivers, SHOTS, SAMPLES)
    second = run(large, "--memory", "1GB", *QUICK)
    print(describe(large, second))
    print(f"  10× the receivers: {second.seconds / first.seconds:.1f}× the time")


def overhead(folder: Path, scale: float) -> None:
    """The whole command in at most 1.25 times the solver's own time, with no option given."""
    line = line_of(folder, 1e9 * scale)
    # The file repeats a few records, so the solver is timed on whole rounds of them, already in memory.
    records = np.concatenate([line.records] * available_cores())
    seisblend.deblend(records[: available_cores()], line.blending)
    began = time.perf_counter()
    seisblend.deblend(records, line.blending)
    solver = (time.perf_counter() - began) * line.n_receivers / len(records)
    whole = run(line)
    print(describe(line, whole))
    print(
        f"  solver alone: {solver:.1f} s on {available_cores()} threads; ratio {whole.seconds / solver:.2f}"
    )


def dask(folder: Path, scale: float) -> None:
    """Two one-thread workers at least 1.7 times as fast as one."""
    line = line_of(folder, 0.5e9 * scale)
    with ExitStack() as stack:
        commands = []
        for n_workers in (1, 2):
            (home := folder / f"cluster{n_workers}").mkdir()
            cluster = stack.enter_context(dask_cluster(home))
            cluster.add_workers(n_workers)
            options = ("--scheduler", cluster.address)
            commands.append(partial(run, line, *options, output=f"{n_workers}.sgy", sampled=False))
            commands[-1]("--receivers", f"0:{n_workers}", "--iterations", 2)  # loads the kernels
        # In turn, so that a slow spell of the machine falls on both.
        seconds = np.median([[command().seconds for command in commands] for _ in range(3)], axis=0)
    same = filecmp.cmp(folder / "1.sgy", folder / "2.sgy", shallow=False)
    print(
        f"  {line.n_receivers} receivers: one worker {seconds[0]:.1f} s, two {seconds[1]:.1f} s; "
        f"ratio {seconds[0] / seconds[1]:.2f}; outputs {'identical' if same else 'DIFFER'}"
    )


def kills(folder: Path, scale: float) -> None:
    """50 runs, each killed at a random moment and resumed, end byte for byte as an unbroken one."""
    line = write_line(folder / "combed.sgy", 48, 64, 256)
    n_runs = math.ceil(50 * scale)
    moments = kill_and_resume(line, n_runs, ("--effort", "fast", "--memory", "2MB"))
    kept = [batches for batches in moments if batches is not None]
    print(
        f"  {n_runs} of {n_runs} identical. {len(kept)} were resumed, with {min(kept, default=0)} to "
        f"{max(kept, default=0)} batches done; the others had ended before the kill."
    )


def kill_and_resume(line: Line, n_runs: int, options: tuple[object, ...]) -> list[int | None]:
    """Raises unless every resumed output is right. Returns the batches that each kill left done."""
    folder, rng = line.path.parent, random.Random(0)
    unbroken, output, log = folder / "unbroken.sgy", folder / "resumed.sgy", folder / "log.txt"
    n_batches, batch_seconds = _pace(line, unbroken, options, log)
    moments: list[int | None] = []
    for _ in range(n_runs):
        output.unlink(missing_ok=True)
        with process("seisblend", line.arguments(output, *options), log) as child:
            moment = rng.uniform(0, n_batches + 1)  # in batches, whatever the machine's load
            wait_until(partial(_reached, output, child, int(moment)))
            time.sleep(moment % 1 * batch_seconds)
        cleaned = output.exists() and batches_done(output) < 0
        moments.append(None if cleaned else batches_done(output))
        if output.exists() and not filecmp.cmp(output, unbroken, shallow=False):
            raise AssertionError("a partial output has the final name")
        if not cleaned:
            _run_here(line.arguments(output, *options))
        filecmp.clear_cache()
        if not filecmp.cmp(output, unbroken, shallow=False):
            raise AssertionError(f"the output differs after a kill with {moments[-1]} batches done")
    return moments


def _run_here(arguments: list[str]) -> None:
    """The command in this process, which spares the start of another."""
    with redirect_stdout(said := io.StringIO()), redirect_stderr(said):
        try:
            command(arguments)
        except SystemExit as end:
            if end.code:
                raise AssertionError(said.getvalue()) from None


def _pace(line: Line, output: Path, options: tuple[object, ...], log: Path) -> tuple[int, float]:
    """Make an unbroken run. Returns its batches, and the seconds that each took."""
    with process("seisblend", line.arguments(output, *options), log) as child:
        wait_until(partial(_reached, output, child, 1))
        began, n_batches = time.perf_counter(), 1
        while not output.exists() and child.poll() is None:
            n_batches = max(n_batches, batches_done(output))
            time.sleep(0.002)
        seconds = time.perf_counter() - began
        if child.wait():
            raise AssertionError(log.read_text())
    return n_batches, seconds / n_batches


def _reached(output: Path, child: subprocess.Popen, n_batches: int) -> bool:
    return batches_done(output) >= n_batches or output.exists() or child.poll() is not None


PARTS = {part.__name__: part for part in (memory, overhead, dask, kills)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--scale", type=float, default=1.0, help="shrinks the files and the number of kills")
    parser.add_argument("--folder", type=Path, help="for scratch files: 21 GB at full scale")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"no part {', '.join(unknown)}")
    with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
        run(write_line(Path(folder) / "combed.sgy", 2, 64, 256))  # compiles, so that no part times that
    for name in arguments.parts or PARTS:
        print(f"{name}: {PARTS[name].__doc__}", flush=True)
        with tempfile.TemporaryDirectory(dir=arguments.folder) as folder:
            PARTS[name](Path(folder), arguments.scale)


if __name__ == "__main__":
    main()
