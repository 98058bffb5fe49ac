"""The promises that the package makes as a whole."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

from benchmarks.large.scale import carpet

ROOT = Path(__file__).parents[1]


def test_the_command_reference_is_current():
    fresh = runpy.run_path(str(ROOT / "docs/commands.py"))["reference"]()
    options = re.compile(r"^(?:## |  (?:-\w, )?--)[\w-]+", re.MULTILINE)
    kept = (ROOT / "docs/commands.md").read_text("utf-8")
    assert options.findall(kept) == options.findall(fresh), "run: make docs/commands.md"


def test_help_loads_no_heavy_library():
    script = "import sys, seisblend.cli.app; print({'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_info_checks_the_times_without_the_solvers_libraries(tmp_path):
    folder = carpet(tmp_path, (16, 6), 250)
    script = (
        "import atexit, sys; from seisblend.cli.app import main; "
        "atexit.register(lambda: print({'scipy', 'numba', 'matplotlib'} & set(sys.modules))); main()"
    )
    arguments = ["info", folder / "in.sgy", "--times", folder / "times.csv"]
    printed = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert "agree with the data" in " ".join(printed.split())
    assert printed.endswith("set()\n")
