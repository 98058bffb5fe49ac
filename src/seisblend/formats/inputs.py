"""Opening a user's file, with a clear message where that cannot be done."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from pathlib import Path

from seisblend.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def open_input(path: Path) -> Iterator[FileIO]:
    """`path`, open for unbuffered reading."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give a file.")
        if not path.exists():
            raise InputError(f"{path} does not exist. Check the name.")
        if not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save its content to a file first.")
        file = FileIO(path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Check the name and its rights.") from None
    with file:
        yield file


def read_at(file: FileIO, offset: int, length: int) -> bytes:
    """Up to `length` bytes from `offset`; fewer where the file ends."""
    file.seek(offset)
    return file.read(length) or b""
