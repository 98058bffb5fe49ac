"""How a budget of memory and threads is shared among gathers."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

from seisblend.methods import Method

LANES = 2  # batches in memory: one is read or written while the other is solved

# Memory, in multiples of a gather's samples.
_HELD = 3  # from reading to writing: the traces and headers, the record, the result
_DEFAULT_SOLVER, _OTHER_SOLVERS = 10, 20

_BATCHES_PER_WORKER = 16  # so that little is lost to a kill, and workers end together
_SMALLEST_BATCH = 8_000_000  # bytes; below this the seeks and the checkpoint would cost more than they save


def largest_gather(budget: int, method: Method) -> int:
    """Bytes of samples that `method` can solve at once. A larger gather is cut into pieces.

    The output depends on this figure, so it must not depend on the threads or workers.
    """
    return budget // (_solver_factor(method) + LANES * _HELD)


@dataclass(frozen=True)
class Plan:
    """What one process does at a time. None of this changes the output."""

    batch_size: int  # gathers read and written together
    seats: int  # gathers being solved
    threads_each: int  # threads for each of those

    def batches(self, gathers: Iterable[int]) -> Iterator[range]:
        """Cut rising gather numbers into runs of at most `batch_size`."""
        for _, pairs in groupby(enumerate(gathers), lambda pair: pair[1] - pair[0]):
            run = [gather for _, gather in pairs]
            for first in range(run[0], run[-1] + 1, self.batch_size):
                yield range(first, min(first + self.batch_size, run[-1] + 1))


def make_plan(
    n_gathers: int, gather_bytes: int, method: Method, *, budget: int, threads: int, workers: int = 1
) -> Plan:
    """The plan for each of `workers` processes, with `budget` bytes and `threads` threads apiece."""
    solving, held = _solver_factor(method) * gather_bytes, LANES * _HELD * gather_bytes
    share = math.ceil(n_gathers / workers)
    seats = max(1, min(threads, share, budget // (solving + held)))
    room = (budget - seats * solving) // held
    wanted = max(seats, share // _BATCHES_PER_WORKER, _SMALLEST_BATCH // gather_bytes)
    if workers > 1:
        wanted = min(wanted, max(seats, share // 4))
    return Plan(max(1, min(room, wanted)), seats, threads // seats)


def _solver_factor(method: Method) -> int:
    return _DEFAULT_SOLVER if method.name == "fourier" else _OTHER_SOLVERS
