"""An output appears whole or not at all, and never takes an input's place."""

import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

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
        sync(scratch)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def open_in_place(path: Path) -> BinaryIO:
    """An existing file, open for writing, with its contents kept."""
    return os.fdopen(os.open(path, os.O_WRONLY | getattr(os, "O_BINARY", 0)), "wb")


def create_in_place(path: Path, size: int, leading: bytes, trailing: bytes) -> None:
    """Give a file its length and its two ends. What already lies between them stays."""
    path.touch()
    with open_in_place(path) as file:
        file.truncate(size)
        file.write(leading)
        file.seek(size - len(trailing))
        file.write(trailing)


def sync(path: Path) -> None:
    """Wait until a file's contents, or a folder's names, are on disk."""
    if os.name == "nt" and path.is_dir():  # Windows opens no folder, and syncs only what is open for writing
        return
    descriptor = os.open(path, os.O_WRONLY if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
