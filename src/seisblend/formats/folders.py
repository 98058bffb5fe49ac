"""The data files in a folder."""

import os
from collections.abc import Iterator
from itertools import filterfalse
from pathlib import Path

from seisblend.errors import InputError, warn
from seisblend.formats.inputs import open_input, read_at
from seisblend.formats.nodes.node_file import natural_order
from seisblend.formats.protocol import Format
from seisblend.formats.registry import FORMATS, NODE_FORMATS

_NO_DATA = (".xlsx", ".xls", ".npy", ".npz", ".png", ".jpg", ".pdf", ".docx", ".db")


def files_in(folder: Path) -> list[Path]:
    """Its node files at any depth or, if it has none, its own SEG-Y and SU files; in order of name.

    The two are never mixed, so that an output beside the node files does not become an input.
    """
    paths = sorted(_walk(folder), key=lambda path: [natural_order(part) for part in path.parts])
    empty = [path for path in paths if any(_named_as(path, f) for f in NODE_FORMATS) and _is_empty(path)]
    if empty:  # recorders leave them when their power fails
        warn(f"{_some(empty)} empty, and left out.")
        paths = list(filterfalse(set(empty).__contains__, paths))
    traces = [path for path in paths if _named_as(path, FORMATS[-1])]
    nodes = [path for path in paths if any(_named_as(path, f) or f.recognises(path) for f in NODE_FORMATS)]
    found = nodes or [path for path in traces if path.parent == folder and not _is_output(path)]
    if not found:
        raise InputError(f"{folder} is a folder with no node, SEG-Y or SU file in it. Give the data files.")
    rest = sorted(set(paths).difference(nodes, traces))
    if unknown := [path for path in rest if path.suffix.lower() not in _NO_DATA and _may_be_data(path)]:
        warn(f"{_some(unknown)} of no known format, and left out. Name one alone to be told why.")
    return found


def _walk(folder: Path) -> Iterator[Path]:
    """Without hidden files, and without what an unfinished run keeps."""

    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename} cannot be read: {error.strerror}. Check its rights.")

    seen = set()
    for place, folders, names in os.walk(folder, onerror=refuse, followlinks=True):
        seen.add(Path(place).resolve())
        kept = [name for name in folders if not name.startswith(".") and not name.endswith(".partial")]
        folders[:] = [name for name in kept if Path(place, name).resolve() not in seen]
        yield from (Path(place, name) for name in names if not name.startswith("."))


def _named_as(path: Path, known: Format) -> bool:
    return path.suffix.lower() in known.suffixes


def _some(paths: list[Path]) -> str:
    return f"{paths[0]} and {len(paths) - 1} more files are" if len(paths) > 1 else f"{paths[0]} is"


def _is_empty(path: Path) -> bool:
    return path.is_file() and not path.stat().st_size


def _is_output(path: Path) -> bool:
    return path.with_name(f"{path.name}.run.toml").exists()


def _may_be_data(path: Path) -> bool:
    """Whether it is binary; tables and logs are text."""
    with open_input(path) as file:
        head = read_at(file, 0, 512)
    return b"\0" in head and not head.startswith((b"\xff\xfe", b"\xfe\xff"))
