"""The promises that the package makes as a whole."""

import ast
import importlib
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

import seisblend

ROOT, SOURCE = Path(__file__).parents[1], Path(seisblend.__file__).parent
LAYERS = [
    {"kernels"},
    {"operators"},
    {"solvers", "filters"},
    {"formats", "synthetic"},
    {"methods"},
    {"qc", "design", "imaging"},
    {"survey", "jobs", "tasks"},
    {"cli", "__main__"},
]


def layer(name):
    return next((height for height, names in enumerate(LAYERS) if name in names), -1)


def test_imports_point_one_way():
    upward = []
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        own = layer(path.relative_to(SOURCE).parts[0].removesuffix(".py"))
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and layer([*node.module.split("."), ""][1]) > own:
                upward += [(path.name, node.module)] * node.module.startswith("seisblend")
    assert not upward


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
