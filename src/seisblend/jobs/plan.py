"""How a budget of memory and threads is shared among gathers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from seisblend.methods import Method

LANES = 2  # batches in memory: one is read or written while the other is solved

# Memory, in multiples of a gather's samples.
_HELD = 3  # from reading to writing: the traces and headers, the record, the result

# Small batches lose little to a kill; large ones read a shot-sorted file in long runs.
_MOST_BATCHES, _FEWEST_BATCHES = 16, 4  # for each worker, where memory allows
_GOOD_RUN = 16  # traces
_SMALLEST_BATCH = 8_000_000  # bytes; a smaller one is not worth a line in the checkpoint


def largest_gather(budget: int, method: Method) -> int:
    """Bytes of samples that `method` can solve at once. A larger gather is cut into pieces.

    The output depends on this figure, so it must not depend on the threads or workers.
    """
    return budget // (method.copies_held + LANES * _HELD)


@dataclass(frozen=True)
class Plan:
    """What one process does at a time. None of this changes the output."""

    batch_size: int  # gathers read and written together
    at_once: int  # gathers being solved
    threads_each: int  # threads for each of those
    workers: int = 1

    def batches(self, gathers: Sequence[int]) -> Iterator[Sequence[int]]:
        """At most `batch_size` at a time. On a cluster the last are smaller, so that workers end together."""
        first = 0
        while first < len(gathers):
            size = self.batch_size
            if self.workers > 1:
                size = min(size, max(self.at_once, (len(gathers) - first) // (2 * LANES * self.workers)))
            yield gathers[first : first + size]
            first += size


def make_plan(
    n_gathers: int, gather_bytes: int, method: Method, *, budget: int, threads: int, workers: int = 1
) -> Plan:
    """The plan for each of `workers` processes, with `budget` bytes and `threads` threads apiece."""
    solving, held = method.copies_held * gather_bytes, LANES * _HELD * gather_bytes
    share = math.ceil(n_gathers / workers)
    at_once = max(1, min(threads, share, budget // (solving + held)))
    room = (budget - at_once * solving) // held
    balanced = max(share // _MOST_BATCHES, min(_GOOD_RUN, share // _FEWEST_BATCHES))
    wanted = max(at_once, balanced, _SMALLEST_BATCH // gather_bytes)
    return Plan(max(1, min(room, wanted)), at_once, threads // at_once, workers)
