"""File names with `*`, `?` or `[0-9]`, which the shell has not expanded."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from seisblend.errors import InputError
from seisblend.formats.nodes.node_file import natural_order

_WILD = re.compile(r"[*?\[]")


def expanded(names: Iterable[str | Path]) -> list[Path]:
    """The files that these names stand for, each once. A file that exists is never a wildcard."""
    found = [path for name in names for path in _matches(Path(name))]
    return list({path.resolve(): path for path in found}.values())


def spoken(names: Sequence[str]) -> str:
    """As in "a.sps and b.sps", or "a.sps and 4 more"."""
    return " and ".join(names) if len(names) <= 2 else f"{names[0]} and {len(names) - 1} more"


def fixed_part(path: Path, varies: re.Pattern[str]) -> Path:
    """The deepest folder of `path` that is meant as it is written."""
    return next(folder for folder in path.parents if not varies.search(str(folder)) or folder.is_dir())


def _matches(path: Path) -> list[Path]:
    if not _WILD.search(str(path)) or path.exists():
        return [path]
    root = fixed_part(path, _WILD)
    if not _WILD.search(rest := str(path.relative_to(root))):
        return [path]
    if "**" in rest.replace("**/", ""):
        raise InputError(f"{path}: ** stands for any folders, so write it as in logs/**/*.sps.")
    found = [match for match in root.glob(rest) if match.is_file() and not match.name.startswith(".")]
    if not found:
        raise InputError(f"No file matches {path}. Check the name.")
    return sorted(found, key=lambda match: natural_order(str(match)))
