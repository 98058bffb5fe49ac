"""Where a job runs: on this process's threads, unless `Cluster` takes it to Dask."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice
from pathlib import Path
from typing import Any

from seisblend.jobs.budget import default_budget
from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.plan import LANES, Plan
from seisblend.jobs.solving import Solver, Task
from seisblend.parallel import in_background, thread_count
from seisblend.survey.index.scan import on_threads

TICK = 0.2  # seconds between reports of progress
Step = Callable[[list[GatherOutcome], float], None]
"""`step(gathers just finished, gathers' worth of work under way)`"""


class Runner:
    """`workers` processes, each with `threads` threads and a default `budget` in bytes."""

    def __init__(self, threads: int | None) -> None:
        self.workers, self.threads, self.budget = 1, threads or thread_count(), default_budget()

    def spread(
        self, function: Callable[[Any], Any], items: Sequence[Any], inputs: Sequence[Path]
    ) -> list[Any]:
        """`[function(item) for item in items]`, side by side, for a function that reads these inputs."""
        return on_threads(function, items, inputs)

    def share(self, inputs: Sequence[Path], parts: Path) -> None:
        """Raise `InputError` unless every worker can read these very inputs, and write in a new folder."""

    def run(self, tasks: Iterator[Task], plan: Plan, step: Step) -> None:
        """Do every task, drawing them as needed, and call `step` from this thread about every `TICK`.

        This thread only waits, so it is always free to take Ctrl-C.
        """
        solver = Solver(plan)
        running: set[Future[list[GatherOutcome]]] = set()
        try:
            while True:
                running |= {in_background(solver.run, task) for task in islice(tasks, LANES - len(running))}
                if not running:
                    return
                finished, running = wait(running, TICK, FIRST_COMPLETED)
                step([outcome for future in finished for outcome in future.result()], solver.advance())
        finally:
            solver.stop()
            wait(running)

    def close(self) -> None:
        """Let go of the workers."""
