"""Helper threads for a run of short jobs, kept awake in between: waking one can take longer than a job."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from typing import Any

import numpy as np

from seisblend.kernels.tickets import BOARD, changes_soon
from seisblend.parallel import available_cores, in_background, thread_count


class _Post:
    """The job on offer, and a count of the changes to it."""

    def __init__(self) -> None:
        self.job: Callable[[], None] | None = None
        self.changes = np.zeros(1, np.int64)
        self.open = True

    def attend(self) -> None:
        while True:
            seen, job = int(self.changes[0]), self.job
            if job is not None:
                job()
            del job  # it holds the gather
            if not (self.open and changes_soon(self.changes, seen)):
                return


class Crew:
    """Runs kernels that share out their own tasks by `kernels.tickets`, on up to `most` threads.

    Helpers leave when no job has come for a moment, or when the crew is dropped.
    """

    def __init__(self, most: int) -> None:
        self._post = _Post()
        self._helpers: list[Future[None]] = []
        self.size = max(1, min(most, thread_count(), available_cores()))  # they spin, so each needs a core

    def run(self, kernel: Callable[..., None], *arguments: Any) -> None:
        """Call `kernel(*arguments, board)` here, and on the helpers that get to it in time."""
        job = partial(kernel, *arguments, np.zeros(BOARD, np.int64))
        if self.size == 1:
            return job()
        self._post.job = job
        self._post.changes[0] += 1
        for gone in [helper for helper in self._helpers if helper.done()]:
            self._helpers.remove(gone)
            gone.result()
        self._helpers += [in_background(self._post.attend) for _ in range(self.size - 1 - len(self._helpers))]
        try:
            return job()
        finally:
            self._post.job = None

    def __del__(self) -> None:
        self._post.open = False
        self._post.changes[0] += 1
