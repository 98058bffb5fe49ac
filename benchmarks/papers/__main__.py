"""Reproduce the papers' results: `python -m benchmarks.papers [PART ...]`."""

import argparse
import time
from pathlib import Path

from benchmarks.papers import cheng, ibrahim, reinicke
from benchmarks.papers.rows import Row
from seisblend.parallel import limit_threads

PARTS = reinicke.PARTS | cheng.PARTS | ibrahim.PARTS
TITLES = (
    "result",
    "input",
    "paper",
    "recipe",
    "defaults",
    "verdict",
    "the recipe's settings",
    "picked by truth",
)


def table_line(row: Row) -> str:
    unit = "" if row.unit == "dB" else row.unit
    figures = (
        "" if value is None else f"{value:.1f}{unit}".replace("-", "−")
        for value in (row.combed, row.paper, row.recipe, row.defaults)
    )
    return f"| {' | '.join((row.result, *figures, row.verdict, row.settings, row.picked))} |"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all of {', '.join(PARTS)}")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"), help="picture folder")
    parser.add_argument("--threads", type=int, help="default: all cores")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(PARTS)}")
    options.output.mkdir(parents=True, exist_ok=True)

    print(f"| {' | '.join(TITLES)} |\n|{' --- |' * len(TITLES)}")
    verdicts, skipped, started = [], [], time.process_time()
    for name in options.parts or PARTS:
        try:
            with limit_threads(options.threads):
                for row in PARTS[name](options.output):
                    print(table_line(row), flush=True)
                    verdicts.append(row.verdict)
        except FileNotFoundError as error:
            skipped.append(f"Skipped the rest of {name}: no {error.filename}. Set SEISBLEND_DATA.")
    print(f"\n{verdicts.count('met')} of {sum(map(bool, verdicts))} met both ways.", *skipped, sep="\n")
    print(f"{time.process_time() - started:.0f} s of CPU. Pictures are in {options.output}.")


if __name__ == "__main__":
    main()
