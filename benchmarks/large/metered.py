"""Run seisblend commands in this process, and print what the last one cost.

python -m benchmarks.large.metered '[["deblend", "in.sgy", ...], ...]'
"""

import json
import re
import sys
import time
from pathlib import Path

from seisblend.cli.app import main
from seisblend.methods import Fourier

_solve, _solver_seconds = Fourier.solve, []


def _timed(method: Fourier, problem: object) -> object:
    began = time.thread_time()
    solution = _solve(method, problem)
    _solver_seconds.append(time.thread_time() - began)
    return solution


if __name__ == "__main__":
    Fourier.solve, began = _timed, 0.0
    for arguments in json.loads(sys.argv[1]):
        _solver_seconds.clear()
        try:
            main(arguments)
        except SystemExit as end:
            if end.code:
                raise
        seconds, began = time.process_time() - began, time.process_time()
    # getrusage would give the parent's peak, if that is higher.
    peak = 1024 * int(re.search(r"VmHWM:\s+(\d+)", Path("/proc/self/status").read_text())[1])
    print(json.dumps([seconds, sum(_solver_seconds), len(_solver_seconds), peak]))
