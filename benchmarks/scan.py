"""Scanning a million trace headers, against reading the file once.

python -m benchmarks.scan [--traces N] [--samples N ...]
"""

import argparse
import mmap
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np

from seisblend.formats.header_times import time_fields
from seisblend.formats.traces import TraceFile, open_traces
from seisblend.formats.writer import TraceWriter
from seisblend.survey.index.headers import SCANNED

GEOMETRY = ["shot", "channel", "source_point", "kind", "offset", "coordinate_scalar", "delay"]
GEOMETRY += ["source_x", "source_y", "receiver_x", "receiver_y"]
FIELDS = {name: name for name in GEOMETRY} | time_fields()
BATCH = 20_000


def make_file(path: Path, n_traces: int, n_samples: int) -> None:
    writer = TraceWriter.new(path, n_traces, n_samples, 0.004)
    writer.create()
    samples = np.random.default_rng(0).standard_normal((BATCH, n_samples), np.float32)
    for first in range(0, n_traces, BATCH):
        traces = np.arange(first, min(first + BATCH, n_traces))
        writer.write(first, samples[: len(traces)], fields={"shot": traces // 500, "channel": traces % 500})


def read_once(path: Path) -> None:
    """The fastest plain read: into one buffer, which is thrown away."""
    buffer = mmap.mmap(-1, 2**20)  # on a page boundary, where copies are fastest
    with path.open("rb", buffering=0) as file:
        while file.readinto(buffer):
            pass


def copy(source: TraceFile, path: Path) -> None:
    writer = TraceWriter.like(source, path)
    writer.create()
    for first in range(0, source.n_traces, BATCH):
        writer.write(first, *source.read_both(slice(first, first + BATCH)))


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def measure(folder: Path, n_traces: int, n_samples: int) -> str:
    path = folder / "survey.sgy"
    make_file(path, n_traces, n_samples)
    tasks = (
        lambda: read_once(path),
        lambda: open_traces(path).scan(SCANNED),
        lambda: open_traces(path).scan(FIELDS),
    )
    read, usual, scan = np.min([[cpu_seconds(task) for task in tasks] for _ in range(3)], axis=0)
    tracemalloc.start()
    open_traces(path).scan(FIELDS)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    copied = cpu_seconds(lambda: copy(open_traces(path), folder / "copy.sgy"))
    return (
        f"{n_samples:7} {path.stat().st_size / 1e6:7.0f} {read:7.3f} {usual / read:11.2f} {scan / read:9.2f} "
        f"{peak / 1e6:8.0f} {copied:7.2f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--traces", type=int, default=10**6)
    parser.add_argument("--samples", type=int, nargs="+", default=[50, 250, 1000])
    options = parser.parse_args()
    print(f"{options.traces} traces, file in the page cache, CPU seconds")
    print(f"usual: the {len(SCANNED)} fields that opening a survey scans; all: {len(FIELDS)} fields")
    print("samples file MB    read  usual/read  all/read  scan MB    copy")
    for n_samples in options.samples:
        with tempfile.TemporaryDirectory() as folder:
            print(measure(Path(folder), options.traces, n_samples), flush=True)


if __name__ == "__main__":
    main()
