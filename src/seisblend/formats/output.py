"""An output appears whole or not at all, and never takes an input's place."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from seisblend.errors import InputError


def check_output(path: Path, *, inputs: Iterable[Path | None] = (), overwrite: bool = False) -> None:
    """Refuse, before any work, an output path that cannot or must not be written."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give a file name for the output.")
    if not path.parent.is_dir():
        raise InputError(f"{path}: the folder {path.parent} does not exist. Create it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"{path}: the folder {path.parent} is not writable. Choose another.")
    if not path.exists():
        return
    if any(given is not None and given.exists() and path.samefile(given) for given in inputs):
        raise InputError(f"{path} is an input too, and inputs are never changed. Choose another output.")
    if not path.is_file():
        raise InputError(f"{path} is not a regular file. Choose another output.")
    if not overwrite:
        raise InputError(f"{path} exists. Choose another output, or pass --overwrite to replace it.")


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Yields a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    scratch = path.with_name(f".{path.stem[:64]}.{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
