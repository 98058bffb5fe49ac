"""What runs on a Dask worker. Functions with a `worker` argument are questions for `answer`."""

import os
import threading
import warnings
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from seisblend.allocation import available_cores
from seisblend.errors import InputError, SeisblendWarning
from seisblend.jobs.budget import default_budget
from seisblend.jobs.identity import stamp
from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.parts import Part
from seisblend.jobs.plan import Plan
from seisblend.jobs.solving import Solver, Task
from seisblend.version import __version__

_lock = threading.Lock()


class Done(NamedTuple):
    """What a worker sends back of a task."""

    outcomes: list[GatherOutcome]
    parts: dict[str, tuple[Part, int]]  # for each output: the file that has its traces, and that file's size
    doubts: list[str]  # warnings, which the user would otherwise not see


def deblend_batch(task: Task, plan: Plan, folder: Path) -> Done:
    """Do a task, but write its traces to new parts in `folder`."""
    with _lock:
        solver, doubts = _solver(plan), _doubts()
    parts = {kind: Part.new(folder) for kind in task.outputs}
    outputs = {kind: replace(output, writer=parts[kind]) for kind, output in task.outputs.items()}
    outcomes = solver.run(replace(task, outputs=outputs))
    written = {kind: (part, part.size) for kind, part in parts.items()}
    with _lock:
        return Done(outcomes, written, [doubts.pop() for _ in range(len(doubts))])


@cache
def _solver(plan: Plan) -> Solver:
    return Solver(plan)


@cache
def _doubts() -> set[str]:
    """From now on, this process's `SeisblendWarning`s collect in the set that is returned."""
    doubts: set[str] = set()
    show = warnings.showwarning

    def collect(message: Any, category: Any, *place: Any, **more: Any) -> None:
        if issubclass(category, SeisblendWarning):
            doubts.add(str(message))
        else:
            show(message, category, *place, **more)

    warnings.simplefilter("always", SeisblendWarning)
    warnings.showwarning = collect
    return doubts


def answer(question: Any, version: str, dask_worker: Any) -> Any:
    if version != __version__:
        raise InputError(f"it has seisblend {__version__}")
    return question(dask_worker)


def limits(worker: Any) -> tuple[int, int, int]:
    """A worker's threads, the cores in its allocation, and half of its memory."""
    limit = worker.memory_manager.memory_limit
    budget = min(default_budget(), limit // 2) if limit else default_budget()
    return worker.state.nthreads, available_cores(), budget


def complaint(digests: dict[Path, str], parts: Path | None, worker: Any) -> str | None:
    for path, digest in digests.items():
        try:
            if stamp(path)["sha256"] != digest:
                return f"sees another file at {path}"
        except OSError as error:
            return f"cannot read {path} ({error.strerror})"
    return None if parts is None or os.access(parts, os.W_OK) else f"cannot write in {parts.parent}"
