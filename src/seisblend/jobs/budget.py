"""The memory budget: as people write it, and its default on this machine."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from seisblend.errors import InputError

_SIZE = re.compile(r"(\d{1,18}(?:\.\d*)?|\.\d+)\s*(?:([kmgt])(i?))?b?", re.IGNORECASE)
_LEAST = 100_000
_ASSUMED = 8 * 10**9  # bytes in a machine that cannot be asked, as under Windows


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


def format_size(n_bytes: float) -> str:
    """Bytes as people read them, to three digits."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:.3g} TB"


def default_budget(root: Path = Path("/")) -> int:
    """Half of what the machine has, or of what this process's cgroups allow.

    What is free at this moment plays no part, so a machine always makes the same plan.
    """
    known = hasattr(os, "sysconf")
    physical = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if known else _ASSUMED
    return min([physical, *_cgroup_limits(root)]) // 2


def return_free_memory() -> None:
    """glibc keeps what a thread has freed for that thread, which over many batches outgrows the budget."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _cgroup_limits(root: Path) -> Iterator[int]:
    """The limits of this process's cgroup and of those above it, in version 1 or 2."""
    try:
        memberships = (root / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, group = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        name = "memory.limit_in_bytes" if controllers else "memory.max"
        inner = Path(group.lstrip("/"))
        for level in (inner, *inner.parents):
            with suppress(OSError, ValueError):  # no such level in a container, or "max"
                yield int((root / "sys/fs/cgroup" / controllers / level / name).read_text())
