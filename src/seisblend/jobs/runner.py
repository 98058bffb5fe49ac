"""What a job needs of the place where it runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

from seisblend.jobs.outcome import GatherOutcome
from seisblend.jobs.plan import Plan
from seisblend.jobs.solving import Task

TICK = 0.2  # seconds between reports of progress

Step = Callable[[list[GatherOutcome], float], None]
"""`step(gathers just finished, gathers' worth of work under way)`"""


class Runner(ABC):
    """`workers` processes, each with `threads` threads and a default `budget` in bytes."""

    workers: int
    threads: int
    budget: int

    def share(self, inputs: Sequence[Path], traces: Path) -> None:  # noqa: B027
        """Raise `InputError` unless every worker can read these very inputs and write the traces."""

    @abstractmethod
    def run(self, tasks: Iterator[Task], plan: Plan, step: Step) -> None:
        """Do every task, drawing them as needed, and call `step` from this thread about every `TICK`."""

    def close(self) -> None:  # noqa: B027
        """Let go of the workers."""
