"""The default method's quality, time and memory, beside PyLops in the same run.

python -m benchmarks [PART ...] [--no-pylops]
"""

import argparse
from pathlib import Path

from benchmarks.cases import DATA
from benchmarks.default import efforts, quality, speed

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument(
    "parts",
    nargs="*",
    help="synthetic and sweeps, which need no outside data; cases, hard, unseen, time, speed",
)
parser.add_argument("--no-pylops", dest="pylops", action="store_false", help="leave out the slow baseline")
parser.add_argument("--pictures", type=Path, default=Path("benchmark-output"), help="also keeps the inputs")
options = parser.parse_args()

parts = {
    "synthetic": quality.synthetic,
    "sweeps": quality.sweeps,
    "cases": lambda: quality.cases(options.pylops),
    "hard": lambda: quality.hard(options.pylops),
    "unseen": quality.unseen,
    "time": lambda: efforts.main(options.pylops, options.pictures),
    "speed": lambda: speed.main(options.pictures),
}
if unknown := set(options.parts) - set(parts):
    parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(parts)}")
for part in options.parts or parts:
    if part in ("synthetic", "sweeps") or (DATA / "cases").is_dir():
        parts[part]()
    else:
        print(f"Skipped {part}: no public cases in {DATA}. Set SEISBLEND_DATA to their folder.")
