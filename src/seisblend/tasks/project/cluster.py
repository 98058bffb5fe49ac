"""Whole runs on Dask workers, one on each.

A run's scan, choices and report are then shared out like its gathers, and no worker waits for another.
"""

import tempfile
import threading
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from seisblend.errors import InputError
from seisblend.jobs.cluster import Cluster, _finished, distributed
from seisblend.jobs.jobfile import Job
from seisblend.jobs.outputs import Outputs
from seisblend.jobs.worker import limits
from seisblend.survey.options import with_files_moved
from seisblend.tasks.project.attempt import attempt, failed
from seisblend.tasks.project.checks import Run
from seisblend.tasks.project.status import Row

# Dask may move a run to a worker that has one. Warnings, the budget and Matplotlib are a whole process's.
_one_at_a_time = threading.Lock()


class RunCluster(Cluster):
    """Workers may join and leave. A run whose worker is lost goes on from its checkpoint, on another."""

    def run_whole(
        self,
        runs: Sequence[Run],
        begin: Callable[[Run], None],
        end: Callable[[Run, Row], None],
        tick: Callable[[], None],
    ) -> None:
        """Hand them out in order. `tick` is called about once a second."""
        if not runs:
            return
        # A worker that does not see this new folder would write to a disk of its own.
        folder = Outputs.of(runs[0].job, False).record.parent.absolute()
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(".partial", ".", folder) as probe:
            Path(probe).chmod(folder.stat().st_mode)
            self._check_workers_for(list(filter(Path.is_file, runs[0].job.inputs)), Path(probe))
            self._hand_out(deque(runs), begin, end, tick)

    def _hand_out(
        self,
        waiting: deque[Run],
        begin: Callable[[Run], None],
        end: Callable[[Run, Row], None],
        tick: Callable[[], None],
    ) -> None:
        running: dict[Any, tuple[str, Run]] = {}
        while waiting or running:
            with self._faults_explained():
                workers = self._checked_workers()
            busy = {worker for worker, _ in running.values()}
            for worker in [worker for worker in workers if worker not in busy][: len(waiting)]:
                begin(run := waiting.popleft())
                work = partial(_on_worker, replace(run, job=_located(run.job)))
                with self._faults_explained():
                    future = self._client.submit(work, pure=False, workers=[worker], allow_other_workers=True)
                running[future] = worker, run
            tick()
            for future in _finished(running):
                run = running.pop(future)[1]
                end(run, self._row(future, run))

    def _row(self, future: Any, run: Run) -> Row:
        if future.status != "error":
            return self._result(future)
        if isinstance(error := future.exception(), distributed.KilledWorker):
            error = InputError("It killed several workers in turn. See their logs; they may lack memory.")
        return failed(run, error)


class _CalledOff(BaseException):
    """Not an `Exception`, so that the run stops as after Ctrl-C."""


def _on_worker(run: Run) -> Row | None:
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]

    def stop_if_called_off(done: float = 0, total: float = 0) -> None:
        if task.state == "cancelled":  # the command has ended, and Dask cannot stop a thread
            raise _CalledOff

    most, cores, budget = limits(worker)
    threads = min(run.job.threads or cores, most)
    job = replace(run.job, scheduler=None, threads=threads, memory=run.job.memory or budget)
    with _one_at_a_time:
        try:
            stop_if_called_off()
            return attempt(replace(run, job=job), stop_if_called_off)
        except _CalledOff:
            return None


def _located(job: Job) -> Job:
    """A worker has a working folder of its own."""
    paths: dict[str, Any] = {
        key: path.absolute() for key, path in vars(job).items() if isinstance(path, Path)
    }
    reading = with_files_moved(job.reading, lambda name: str(Path(name).absolute()))
    return replace(job, inputs=[path.absolute() for path in job.inputs], reading=reading, **paths)
