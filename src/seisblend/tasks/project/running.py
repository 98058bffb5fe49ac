"""A project from start to end: check everything, do what is not finished, and go on past a failure."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from seisblend.errors import Progress
from seisblend.tasks.faults import Faults
from seisblend.tasks.project.attempt import attempt
from seisblend.tasks.project.checks import Run, runs_to_do
from seisblend.tasks.project.file import read_project
from seisblend.tasks.project.status import Row, Status

# A run is spread over a cluster if it has this many bytes, and this many times a worker's share of them all.
_WORTH_SPREADING, _SHARES = 2**28, 2


def run_project(
    path: Path,
    typed: dict[str, Any],
    *,
    overwrite: bool,
    restart: bool,
    announce: Callable[[str], None],
    tell: Callable[[Row], None],
    progress: Callable[[str], AbstractContextManager[Progress]],
) -> Status:
    """Do the project's runs, and `tell` how each ended. `typed` is as for `read_project`."""
    faults = Faults()
    project = read_project(path, typed, faults)
    status = Status(project)
    with status.held():
        runs = runs_to_do(project, status.rows, faults, overwrite=overwrite, restart=restart)
        faults.refuse(str(path))
        n_runs = len(project.runs)
        announce(f"{path}: {n_runs} run{'s' * (n_runs != 1)}, {n_runs - len(runs)} finished already.")
        for run in runs:
            status.show(Row(run.name))
        try:
            with progress("Project") as update:
                _do(runs, project.scheduler, Tally(runs, status, tell, update))
        finally:
            for row in [row for row in status.rows.values() if row.state == "running"]:
                status.show(replace(row, state="stopped"))
            status.write()
    return status


class Tally:
    """Keeps the status and the progress up to date. Runs count by their size."""

    def __init__(
        self, runs: Sequence[Run], status: Status, tell: Callable[[Row], None], progress: Progress
    ) -> None:
        self._status, self._tell, self._progress = status, tell, progress
        self._done, self._total = 0, sum(run.size + 1 for run in runs)

    def begin(self, run: Run) -> None:
        self._status.note(Row(run.name, "running", identity=run.identity))
        self._status.refresh()

    def advance(self, run: Run | None = None, done: float = 0, total: float = 1) -> None:
        self._status.refresh()
        self._progress(self._done + (run.size * done / total if run else 0), self._total)

    def end(self, run: Run, row: Row) -> None:
        self._status.note(row)
        self._done += run.size + 1
        self._tell(row)
        self.advance()

    def do_here(self, run: Run) -> None:
        self.begin(run)
        self.end(run, attempt(run, partial(self.advance, run)))


def _do(runs: list[Run], scheduler: str | None, tally: Tally) -> None:
    if scheduler is None or not runs:
        for run in runs:
            tally.do_here(run)
        return
    from seisblend.tasks.project.cluster import RunCluster  # Dask is an extra, and slow to import

    with closing(RunCluster(scheduler, None)) as cluster:
        least = max(_WORTH_SPREADING, _SHARES * sum(run.size for run in runs) / cluster.workers)
        for run in runs:
            if run.size > least:
                tally.do_here(run)
        # The largest first, so that the workers end together.
        whole = sorted((run for run in runs if run.size <= least), key=lambda run: -run.size)
        cluster.run_whole(whole, tally.begin, tally.end, tally.advance)
