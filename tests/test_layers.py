"""The shape of the source: layers, no circles, and small folders."""

import ast
from collections import Counter
from functools import cache
from graphlib import TopologicalSorter
from pathlib import Path

import seisblend

SOURCE = Path(seisblend.__file__).parent
# From the bottom up. A file belongs to the longest name that fits it; top-level modules lie below all.
LAYERS = [
    "kernels",
    "operators",
    "solvers filters",
    "formats synthetic",
    "methods",
    "qc imaging stacks",
    "survey",  # the values and tools that the steps share
    "survey.index",
    "survey.timing",
    "survey.geometry",
    "survey.gathers",
    "survey.writing",
    "survey.batch",
    "survey.excerpts",
    "survey.counterpart survey.summary survey.judging survey.report survey.report_pairs"
    " stacks.binning stacks.summing stacks.scanning stacks.choosing stacks.collecting stacks.running",
    "jobs",
    "survey.survey survey.opening",
    "design",
    "tasks",
    "survey.__init__ __init__",
    "cli __main__",
]
HEIGHTS = {name: height for height, names in enumerate(LAYERS) for name in names.split()}


@cache
def imports():
    """For each file, the files that it imports: at its top, for typing, in a function or in its stub."""
    paths = [*SOURCE.rglob("*.py"), *SOURCE.rglob("*.pyi")]
    parts = {path: path.relative_to(SOURCE).with_suffix("").parts for path in paths}
    graph = {".".join(name): set() for name in parts.values()}

    def files(*module):
        return [name for name in (".".join(module), ".".join([*module, "__init__"])) if name in graph]

    for path, own in parts.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                start = ["seisblend", *own[: -node.level]] if node.level else []
                module = start + (node.module.split(".") if node.module else [])
                wanted = [[*module, alias.name] for alias in node.names]
            else:
                wanted = (
                    [alias.name.split(".") for alias in node.names] if isinstance(node, ast.Import) else []
                )
            for package, *name in wanted:
                if package == "seisblend":
                    graph[".".join(own)].update(files(*name) or files(*name[:-1]))
    return graph


def height(file):
    fitting = [name for name in HEIGHTS if f"{file}.".startswith(f"{name}.")]
    assert fitting or "." not in file, f"Give {file} a layer."
    return HEIGHTS[max(fitting, key=len)] if fitting else -1


def test_imports_point_down():
    graph = imports()
    assert "survey.survey" in graph["survey.opening"]
    assert [(file, used) for file in graph for used in graph[file] if height(used) > height(file)] == []


def test_no_import_goes_in_a_circle():
    graph = imports()
    assert len(list(TopologicalSorter(graph).static_order())) == len(graph)  # raises on a circle


def test_no_folder_holds_over_24_source_files():
    counts = Counter(path.parent for path in SOURCE.rglob("*.py"))
    assert {folder: n for folder, n in counts.items() if n > 24} == {}
