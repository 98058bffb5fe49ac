"""One run at a time on an output."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from seisblend.errors import InputError, warn


@contextmanager
def locked_folder(folder: Path, output: Path) -> Iterator[None]:
    """Make `folder` and hold it alone; remove it afterwards if nothing is left in it.

    The lock is the kernel's, so it ends with its process and is never stale.
    """
    if folder.exists() and not folder.is_dir():
        raise InputError(
            f"{folder} is in the way of this run's checkpoint. Move it, or choose another output."
        )
    path = folder / "lock"
    while (descriptor := _try_lock(path, output)) is None:
        pass
    try:
        yield
    finally:
        path.unlink(missing_ok=True)
        os.close(descriptor)
        with suppress(OSError):
            folder.rmdir()


def _try_lock(path: Path, output: Path) -> int | None:
    """The locked file, or None if a run that was just ending removed it meanwhile."""
    path.parent.mkdir(exist_ok=True)
    try:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    except FileNotFoundError:
        return None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        os.close(descriptor)
        raise InputError(f"Another run is writing {output}. Wait for it, or choose another output.") from None
    except OSError as error:
        warn(f"{path.parent} cannot be locked ({error.strerror}). Start no second run on this output.")
    with suppress(FileNotFoundError):
        if os.path.samestat(os.fstat(descriptor), path.stat()):
            return descriptor
    os.close(descriptor)
    return None
