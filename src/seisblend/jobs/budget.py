"""The memory budget: as people write it, and its default on this machine."""

import ctypes
import re
import sys
from pathlib import Path

from seisblend.allocation import available_memory
from seisblend.errors import InputError

_SIZE = re.compile(r"(\d{1,18}(?:\.\d*)?|\.\d+)\s*(?:([kmgt])(i?))?b?", re.IGNORECASE)
_LEAST = 100_000


def parse_size(size: int | str) -> int:
    """Bytes from a number of bytes or from text such as "500MB", "1.5 GB" or "4GiB"."""
    match = _SIZE.fullmatch(str(size).strip())
    if match is None:
        raise InputError(f"memory is {size!r}. Give a size such as 500MB or 4GB.")
    number, prefix, binary = match.groups()
    power = "kmgt".index(prefix.lower()) + 1 if prefix else 0
    n_bytes = round(float(number) * (1024 if binary else 1000) ** power)
    if n_bytes < _LEAST:
        raise InputError(f"memory is {size!r}, only {n_bytes} bytes. Give a size such as 500MB or 4GB.")
    return n_bytes


def default_budget(root: Path = Path("/")) -> int:
    """Half of this process's allocation. What is free plays no part, so a machine always makes one plan."""
    return available_memory(root) // 2


def return_free_memory() -> None:
    """glibc keeps what a thread has freed for that thread, which over many batches outgrows the budget."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)
