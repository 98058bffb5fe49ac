"""The promises that the package makes as a whole."""

import re
import runpy
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_command_reference_is_current():
    fresh = runpy.run_path(str(ROOT / "docs/commands.py"))["reference"]()
    options = re.compile(r"^(?:## |  (?:-\w, )?--)[\w-]+", re.MULTILINE)
    kept = (ROOT / "docs/commands.md").read_text("utf-8")
    assert options.findall(kept) == options.findall(fresh), "run: make docs/commands.md"


def test_help_loads_no_heavy_library():
    script = "import sys, seisblend.cli.app; print({'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"
