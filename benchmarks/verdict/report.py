"""What the report adds to a large run.

python -m benchmarks.verdict.report [--receivers N] [--threads N]
"""

import argparse
import tempfile
import time
from pathlib import Path

import seisblend
from benchmarks.rig import write_line


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--receivers", type=int, default=240)
    parser.add_argument("--shots", type=int, default=500)
    parser.add_argument("--samples", type=int, default=1500)
    parser.add_argument("--threads", type=int)
    parser.add_argument("--cpu", action="store_true", help="count CPU time, on a busy machine")
    arguments = parser.parse_args()
    clock = time.process_time if arguments.cpu else time.perf_counter
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        line = write_line(folder / "combed.sgy", arguments.receivers, arguments.shots, arguments.samples)
        survey = seisblend.open_survey(line.path, times=line.table)
        seisblend.deblend(line.records[0], line.blending)  # loads the kernels
        began, ticks = clock(), []
        survey.deblend(
            folder / "clean.sgy",
            report=folder / "report.html",
            threads=arguments.threads,
            progress=lambda done, total: ticks.append(clock()),
        )
        run, report = ticks[-1] - began, clock() - ticks[-1]
        print(f"{line.path.stat().st_size / 1e9:.2f} GB, {len(survey)} gathers: deblended in {run:.1f} s")
        size = (folder / "report.html").stat().st_size
        print(f"report: {report:.1f} s, {report / run:.1%} more; {size / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
