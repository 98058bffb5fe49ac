"""The promises that the package makes as a whole."""

import importlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.mark.parametrize(
    "name",
    [
        "",
        ".design",
        ".filters",
        ".imaging",
        ".methods",
        ".operators",
        ".qc",
        ".solvers",
        ".survey",
        ".synthetic",
    ],
)
def test_every_export_exists_and_is_in_the_reference(name):
    package, reference = (
        importlib.import_module(f"seisblend{name}"),
        (ROOT / "docs/api.md").read_text("utf-8"),
    )
    for export in package.__all__:
        assert hasattr(package, export)
        assert re.search(rf"[`.]{export}\b", reference), export


def test_the_command_reference_is_current():
    fresh = runpy.run_path(str(ROOT / "docs/commands.py"))["reference"]()
    options = re.compile(r"^(?:## |  (?:-\w, )?--)[\w-]+", re.MULTILINE)
    kept = (ROOT / "docs/commands.md").read_text("utf-8")
    assert options.findall(kept) == options.findall(fresh), "run: make docs/commands.md"


def test_help_loads_no_heavy_library():
    script = "import sys, seisblend.cli.app; print({'numpy', 'numba', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("example", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.name)
def test_examples_run_and_separate_the_shots(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(example))
    assert float(re.findall(r"([-\d.]+) dB", capsys.readouterr().out)[-1]) > 12
