"""Run tasks on this process's threads."""

from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from itertools import islice

from seisblend.jobs.budget import default_budget
from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.plan import LANES, Plan
from seisblend.jobs.runner import TICK, Runner, Step
from seisblend.jobs.solving import Solver, Task
from seisblend.parallel import in_background, thread_count


class Local(Runner):
    """The caller's thread only waits, so it is always free to take Ctrl-C."""

    def __init__(self, threads: int | None) -> None:
        self.workers, self.threads, self.budget = 1, threads or thread_count(), default_budget()

    def run(self, tasks: Iterator[Task], plan: Plan, step: Step) -> None:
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
