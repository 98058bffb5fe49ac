"""The cores and the memory that this process was given: by its machine, its cgroups and SLURM."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from seisblend.errors import warn

_ROOT = Path("/")
_ASSUMED_BYTES = 8 * 10**9  # in a machine that cannot be asked, as under Windows


def format_size(n_bytes: float) -> str:
    """Bytes as people read them, to three digits."""
    for unit in ("bytes", "kB", "MB", "GB"):
        if n_bytes < 999.5:
            return f"{n_bytes:.3g} {unit}"
        n_bytes /= 1000
    return f"{n_bytes:.3g} TB"


def available_cores(root: Path = _ROOT) -> int:
    """The whole cores that the affinity mask, the quotas of the cgroups and SLURM all allow."""
    machine = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, min(machine, _slurm("SLURM_CPUS_PER_TASK") or machine, *_cpu_quotas(root)))


def available_memory(root: Path = _ROOT) -> int:
    """Bytes: the least that the machine, the cgroups and SLURM allow, whatever is free at this moment."""
    known = hasattr(os, "sysconf")
    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") if known else _ASSUMED_BYTES]
    for folder in _cgroup_folders("memory", root):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            limits += _numbers(folder / name)
    cpus = _slurm("SLURM_CPUS_PER_TASK") or _slurm("SLURM_CPUS_ON_NODE") or 1
    limits += [2**20 * _slurm("SLURM_MEM_PER_NODE"), 2**20 * _slurm("SLURM_MEM_PER_CPU") * cpus]
    return min(limit for limit in limits if limit > 0)


def _slurm(name: str) -> int:
    """CPUs or MiB. As in SLURM itself, 0 is no limit."""
    return _slurm_value(name, os.environ.get(name, "").strip())


@cache
def _slurm_value(name: str, text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,15})(?:([MGT])B?)?", text or "0", re.IGNORECASE)
    if match is None or (match[2] and "MEM" not in name):
        warn(f"{name} is {text!r}, which is no whole number, so it is ignored. Give --threads and --memory.")
        return 0
    return int(match[1]) * 1024 ** "MGT".index((match[2] or "M").upper())


@cache
def _cpu_quotas(root: Path) -> list[int]:
    quotas = []
    for folder in _cgroup_folders("cpu", root):
        old = _numbers(folder / "cpu.cfs_quota_us") + _numbers(folder / "cpu.cfs_period_us")
        pair = _numbers(folder / "cpu.max") or old
        if len(pair) == 2 and min(pair) > 0:
            quotas.append(pair[0] // pair[1])
    return quotas


def _numbers(path: Path) -> list[int]:
    """Those in a control file; none if it is missing or says "max"."""
    with suppress(OSError, ValueError):
        return [int(word) for word in path.read_text().split()]
    return []


def _cgroup_folders(controller: str, root: Path) -> Iterator[Path]:
    """Of this process's cgroup and of all above it that can be seen, in version 1 and in version 2."""
    memberships = [line.split(":", 2) for line in _lines(root / "proc/self/cgroup") if line.count(":") >= 2]
    for _, controllers, group in memberships or [["0", "", "/"]]:
        if controllers and controller not in controllers.split(","):
            continue
        usual = [("/", f"/sys/fs/cgroup/{name}") for name in {controllers, controllers and controller}]
        for top, mount in list(_mounts(controllers and controller, root)) or usual:
            # A container may see only its own part of the tree, at the mount point.
            own = PurePosixPath(group)
            inner = own.relative_to(top) if own.is_relative_to(top) else PurePosixPath()
            yield from (root / mount.lstrip("/") / level for level in (inner, *inner.parents))


def _mounts(controller: str, root: Path) -> Iterator[tuple[str, str]]:
    """(cgroup, where it is mounted), for a controller of version 1, or with none for version 2."""
    for line in _lines(root / "proc/self/mountinfo"):
        place, _, system = (part.split() for part in line.partition(" - "))
        if len(place) < 5 or len(system) < 3 or system[0] != ("cgroup" if controller else "cgroup2"):
            continue
        if not controller or controller in system[2].split(","):
            yield _unescaped(place[3]), _unescaped(place[4])


def _unescaped(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _lines(path: Path) -> list[str]:
    with suppress(OSError):
        return path.read_text(errors="surrogateescape").splitlines()
    return []
