"""Reproduce the papers' results: `python -m benchmarks.papers [PART ...]`."""

import argparse
import time
from importlib import import_module
from pathlib import Path

from benchmarks.papers.rows import Row
from seisblend.parallel import limit_threads

PAPERS = ("reinicke", "cheng", "ibrahim")
VERDICTS = {None: "", True: "met", False: "NOT MET"}


def table_line(row: Row) -> str:
    paper = "" if row.paper is None else f"{row.paper:.4g} {row.unit}"
    combed = "" if row.combed is None else f"{row.combed:.1f} dB"
    cells = (row.result, combed, paper, f"{row.ours:.1f} {row.unit}", VERDICTS[row.met], row.note)
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parts = {}
    for paper in PAPERS:
        if (Path(__file__).parent / f"{paper}.py").exists():
            parts |= import_module(f"benchmarks.papers.{paper}").PARTS
    parser = argparse.ArgumentParser(prog="python -m benchmarks.papers", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"default: all of {', '.join(parts)}")
    parser.add_argument("-o", "--output", type=Path, default=Path("benchmark-output"), help="picture folder")
    parser.add_argument("--threads", type=int, help="default: all cores")
    options = parser.parse_args()
    if unknown := [name for name in options.parts if name not in parts]:
        parser.error(f"there is no part {unknown[0]!r}; choose from {', '.join(parts)}")
    options.output.mkdir(parents=True, exist_ok=True)

    print("| result | pseudo-deblended | paper | ours | | note |\n| --- | --- | --- | --- | --- | --- |")
    verdicts, skipped, started = [], [], time.process_time()
    for name in options.parts or parts:
        try:
            with limit_threads(options.threads):
                for row in parts[name](options.output):
                    print(table_line(row), flush=True)
                    verdicts.append(row.met)
        except FileNotFoundError as error:
            skipped.append(f"Skipped the rest of {name}: no {error.filename}. Set SEISBLEND_DATA.")
    print(f"\n{verdicts.count(True)} met, {verdicts.count(False)} not met.", *skipped, sep="\n")
    print(f"{time.process_time() - started:.0f} s of CPU. Pictures are in {options.output}.")


if __name__ == "__main__":
    main()
