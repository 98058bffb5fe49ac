"""One side of `benchmarks.default.release`. It uses only what every release has, and prints JSON.

python -m benchmarks.default.side (solve GATHER.npz | threads GATHER.npz | deblend ARGUMENT ...)
"""

import json
import re
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

import seisblend


def _seconds(function, clock=time.perf_counter) -> float:
    began = clock()
    function()
    return clock() - began


def _loaded(path: str):
    """The truth, and a function that deblends its record."""
    given = dict(np.load(path))
    shots, record, times, dt, start = (given.pop(key) for key in ("shots", "record", "times", "dt", "start"))
    blending = seisblend.Blending(times, shots.shape[-1], float(dt), start=start, n_record=record.shape[-1])
    return shots, partial(seisblend.deblend, record, blending, **given)


def _peak(run) -> int:
    """Bytes allocated, on two threads."""
    tracemalloc.start()
    run(threads=2)
    return tracemalloc.get_traced_memory()[1]


def solve(path: str) -> dict:
    shots, run = _loaded(path)
    scores = seisblend.scores(shots, run(threads=1).shots)
    seconds = min(
        _seconds(partial(run, threads=1), time.process_time) for _ in range(3 + 2**21 // shots.size)
    )
    return {"seconds": seconds, "peak": _peak(run), "scores": list(scores)}


def threads(path: str) -> dict:
    """Threads that have a gather each show what the machine itself gives."""
    run, ratios = _loaded(path)[1], []
    run(threads=2)
    with ThreadPoolExecutor(2) as pool:
        for _ in range(3):
            one, two = (_seconds(partial(run, threads=n)) for n in (1, 2))
            both = _seconds(lambda: list(pool.map(lambda _: run(threads=1).residual, range(2))))
            ratios.append((one / two, 2 * one / both))
    shared, apart = np.median(ratios, axis=0).tolist()
    return {"shared": shared, "apart": apart, "peak": _peak(run)}


def deblend(*arguments: str) -> dict:
    from seisblend.cli.app import main

    try:
        main(["deblend", *arguments])
    except SystemExit as end:
        if end.code:
            raise
    peak = 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1])
    return {"seconds": time.process_time(), "peak": peak}


if __name__ == "__main__":
    print(json.dumps({task.__name__: task for task in (solve, threads, deblend)}[sys.argv[1]](*sys.argv[2:])))
