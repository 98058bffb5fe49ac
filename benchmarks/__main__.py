"""The default method's quality, time and memory, beside PyLops in the same run.

python -m benchmarks [cases] [hard] [unseen] [speed] [--no-pylops] [--pictures DIR]
"""

import argparse
from pathlib import Path

from benchmarks import default_quality, default_speed
from benchmarks.cases import DATA

parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
parser.add_argument("parts", nargs="*", help="of cases, hard, unseen and speed; default: all")
parser.add_argument("--no-pylops", dest="pylops", action="store_false", help="leave out the slow baseline")
parser.add_argument("--pictures", type=Path, default=Path("benchmark-output"))
options = parser.parse_args()

parts = {
    "cases": lambda: default_quality.cases(options.pylops),
    "hard": lambda: default_quality.hard(options.pylops),
    "unseen": default_quality.unseen,
    "speed": lambda: default_speed.main(options.pylops, options.pictures),
}
if unknown := set(options.parts) - set(parts):
    parser.error(f"no part {unknown.pop()!r}; choose from {', '.join(parts)}")
if (DATA / "cases").is_dir():
    for part in options.parts or parts:
        parts[part]()
else:
    print(f"Skipped: no public cases in {DATA}. Set SEISBLEND_DATA to their folder.")
