"""What the large-run benchmark and the tests share: surveys of any size, and real processes."""

import json
import os
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np

import seisblend
from seisblend.formats.output import sync
from seisblend.formats.writer import TraceWriter
from seisblend.synthetic import marine_survey

_DISTINCT = 8  # receivers that are modelled; a larger survey repeats them


class Line(NamedTuple):
    """A blended 2D line on disk. Receiver r holds `records[r % len(records)]`."""

    path: Path
    table: Path
    n_receivers: int
    blending: seisblend.Blending
    records: np.ndarray
    truth: np.ndarray

    def arguments(self, output: Path, *options: object) -> list[str]:
        words = ("deblend", self.path, "--times", self.table, "-o", output, *options)
        return [str(word) for word in words]


def write_line(path: Path, n_receivers: int, n_shots: int, n_samples: int) -> Line:
    """A combed, shot-sorted SEG-Y file, and its table of times."""
    model = marine_survey(n_receivers=min(n_receivers, _DISTINCT), n_shots=n_shots, n_samples=n_samples)
    times = model.firing_times(ratio=2.0)
    blending = seisblend.Blending(times, n_samples, model.dt)
    records = blending.blend(model.shots)
    combed, receivers = blending.pseudo_deblend(records), np.arange(n_receivers)
    writer = TraceWriter.new(path, n_shots * n_receivers, n_samples, model.dt)
    writer.create()
    fields = {
        "channel": receivers + 1,
        "receiver_x": 250 * receivers,
        "receiver_y": 500,
        "coordinate_scalar": -10,
    }
    for shot in range(n_shots):
        own = {"shot": shot + 1, "source_x": round(10 * model.spacing * shot)}
        writer.write(shot * n_receivers, combed[receivers % len(combed), shot], fields=fields | own)
    sync(writer.path)
    table = path.with_suffix(".csv")
    table.write_text("shot,time\n" + "".join(f"{k + 1},{t!r}\n" for k, t in enumerate(times.tolist())))
    return Line(path, table, n_receivers, blending, records, model.shots)


@contextmanager
def process(module: str, arguments: list[str], log: Path, **options: object) -> Iterator[subprocess.Popen]:
    """`python -m module`, with all that it prints in `log`. It does not outlive the block."""
    with log.open("w") as file:
        command = [sys.executable, "-m", module, *arguments]
        child = subprocess.Popen(
            command, stdout=file, stderr=subprocess.STDOUT, preexec_fn=_heed_ctrl_c, **options
        )
        try:
            yield child
        finally:
            child.kill()
            child.wait()


def _heed_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # a shell's background jobs inherit SIG_IGN


def wait_until(condition: Callable[[], object], seconds: float = 180) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(f"nothing happened in {seconds} s")
        time.sleep(0.005)


def batches_done(output: Path) -> int:
    """Whole lines of the checkpoint, after its first."""
    try:
        return (
            output.with_name(f"{output.name}.partial").joinpath("checkpoint.jsonl").read_bytes().count(b"\n")
            - 1
        )
    except FileNotFoundError:
        return -1


class DaskCluster:
    """A real `dask scheduler` on loopback, to which real one-thread `dask worker`s can be added."""

    def __init__(self, folder: Path, stack: ExitStack) -> None:
        self._folder, self._stack, self._count = folder, stack, 0
        contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", "0", "--scheduler-file", str(contact))
        wait_until(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address: str = json.loads(contact.read_text())["address"]

    def add_workers(self, n: int, *more: str) -> list[subprocess.Popen]:
        options = ("--nthreads", "1", "--no-nanny", "--local-directory", str(self._folder), *more)
        workers = [self._start("worker", self.address, *options) for _ in range(n)]
        logs = [self._log(self._count - k) for k in range(n)]
        wait_until(lambda: all("Registered to" in log.read_text() for log in logs))
        return workers

    def _start(self, *arguments: str) -> subprocess.Popen:
        self._count += 1
        local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
        started = process(
            "dask", [*arguments, *local], self._log(self._count), cwd=self._folder, env=environment
        )
        return self._stack.enter_context(started)

    def _log(self, number: int) -> Path:
        return self._folder / f"dask-{number}.log"


@contextmanager
def dask_cluster(folder: Path) -> Iterator[DaskCluster]:
    with ExitStack() as stack:
        yield DaskCluster(folder, stack)
