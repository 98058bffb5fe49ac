"""The f-x methods on several threads, and `ssa` against PyLops: `python -m benchmarks.methods.fx`."""

import argparse
import time

from benchmarks.cases import load_case
from benchmarks.default.peer import pylops_deblend
from seisblend import deblend, quality
from seisblend.methods import by_name
from seisblend.parallel import available_cores, limit_threads

RUNS = [("ssa", "viking-x2"), ("fk", "crossline-x7"), ("fx", "crossline-x7")]
RUNS += [(name, "cube-x3") for name in ("ssa", "eigenimage", "rpca")]


def solve(case, method, threads):
    blending = case.blending()
    record = blending.blend(case.shots)
    return deblend(record, blending, method=method, joint_receivers=case.joint, threads=threads).shots


def timed(clock, function, *arguments):
    started = clock()
    return function(*arguments), clock() - started


def against_pylops():
    case = load_case("viking-x2")
    solve(case, "ssa", 1)
    record = case.blending().blend(case.shots)
    with limit_threads(1):
        theirs, slow = timed(
            time.process_time, pylops_deblend, record, case.times, case.shots.shape[-1], case.dt
        )
    ours, quick = timed(time.process_time, solve, case, "ssa", 1)
    print(
        f"viking-x2, CPU time on one thread: PyLops {quality(case.shots, theirs):.1f} dB in {slow:.2f} s, "
        f"ssa {quality(case.shots, ours):.1f} dB in {quick:.2f} s: {slow / quick:.0f} times faster"
    )


def threads():
    cores = available_cores()
    for name, case_name in RUNS:
        case = load_case(case_name)
        solve(case, by_name(name, iterations=1), cores)
        one, many = (timed(time.perf_counter, solve, case, name, n)[1] for n in (1, cores))
        print(f"{name} on {case_name}: {one:.2f} s on one thread, {one / many:.2f} times faster on {cores}")


def main():
    parts = {"pylops": against_pylops, "threads": threads}
    parser = argparse.ArgumentParser(prog="python -m benchmarks.methods.fx", description=__doc__)
    parser.add_argument("--only", choices=parts)
    only = parser.parse_args().only
    for name in [only] if only else parts:
        parts[name]()


if __name__ == "__main__":
    main()
