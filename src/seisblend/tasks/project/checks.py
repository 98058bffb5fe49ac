"""What is settled before a project's first run: that it has no fault, and which runs are left to do."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from seisblend.errors import InputError
from seisblend.formats.output import check_output
from seisblend.formats.sets.patterns import Pattern
from seisblend.jobs.identity import stamp
from seisblend.jobs.jobfile import Job
from seisblend.jobs.outputs import Outputs
from seisblend.survey.options import FILE_OPTIONS
from seisblend.tasks.faults import Faults
from seisblend.tasks.job_checks import check_settings, files_read
from seisblend.tasks.project.file import Project
from seisblend.tasks.project.status import FINISHED, STATUS_SUFFIXES, Row
from seisblend.toml_files import read_toml

_READ_WHOLE = 2**22  # bytes; a larger file is known by its size and time
# They say where and how a run is made, or count by what they hold.
_NOT_SETTINGS = ("inputs", "headers", "threads", "memory", "scheduler", "parameters", "reading")


@dataclass(frozen=True)
class Run:
    """A job that has passed its checks.

    Attributes:
        identity: Its settings, and a hash of its files. A run is finished only for one identity.
        size: Of its data, in bytes.
    """

    name: str
    job: Job
    identity: dict[str, Any]
    size: int
    overwrite: bool = False
    restart: bool = False


def runs_to_do(
    project: Project, rows: dict[str, Row], faults: Faults, *, overwrite: bool, restart: bool
) -> list[Run]:
    """Those that are not finished, going by the `rows` that earlier starts have left."""
    runs, readers, mark = [], {project.path.resolve(): "the project"}, cache(_mark)
    for name, job in project.runs.items():
        with faults.noted(place := f"run {name}"):
            data, others = files_read(job, faults, place)
            readers |= {path.resolve(): place for path in (*data, *others)}
            check_settings(job, faults, place)
            identity = _identity(job, [*data, *others], project.path.parent, mark)
            size = sum(path.stat().st_size for path in data)
            runs.append(
                Run(name, replace(job, inputs=_inputs(job, data)), identity, size, overwrite, restart)
            )
    writers: dict[str, str] = {}
    for suffix in STATUS_SUFFIXES:
        with faults.noted():
            _check_own(project.status_file(suffix), "the status", readers, writers)
    left = []
    for run in runs:
        with faults.noted(place := f"run {run.name}"):
            for path in _files_written(run.job):
                _check_own(path, place, readers, writers)
            left += _if_unfinished(run, rows.get(run.name))
    return left


def folders_of(job: Job) -> set[Path]:
    """Those that the run writes in."""
    return {path.parent for path in _files_written(job)}


def _inputs(job: Job, data: list[Path]) -> list[Path]:
    """Without wildcards. A folder stays one, so that the run warns of what it leaves out there."""
    return job.inputs if all(map(os.path.exists, job.inputs)) else data


def _files_written(job: Job) -> Iterator[Path]:
    """A split output goes by the name of its record."""
    if job.output is None:
        raise InputError('No output is named. Give it as in output = "clean/{run}.sgy".')
    outputs = Outputs.of(job, False)
    yield from (Pattern(path).stem for path in outputs.kinds.values())
    yield from filter(None, (outputs.report, outputs.record))


def _key(path: Path) -> str:
    return str(path.resolve()).casefold()  # some file systems take L1 and l1 for one name


def _check_own(path: Path, place: str, readers: dict[Path, str], writers: dict[str, str]) -> None:
    if reader := readers.get(path.resolve()):
        raise InputError(f"{path} is an input of {reader}, and inputs are never changed. Name another.")
    if _key(path) in writers:
        raise InputError(
            f"{path} is written by {writers[_key(path)]} too. Name each apart, as in clean/{{run}}.sgy."
        )
    writers[_key(path)] = place
    nearest = next(folder for folder in path.absolute().parents if os.path.lexists(folder))
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):
        raise InputError(f"{path}: nothing can be written in {nearest}. Choose another output.")


def _if_unfinished(run: Run, row: Row | None) -> list[Run]:
    outputs = Outputs.of(run.job, run.overwrite)
    *products, record = _files_written(run.job)
    same = row is not None and row.identity == run.identity
    if row is not None and row.state in FINISHED and not (run.overwrite and run.restart):
        if same and _are_there(outputs):
            return []
        if not run.overwrite and any(map(Path.exists, [*products, *_split_files(outputs)])):
            change = "some of its files are gone" if same else _change(row.identity, run.identity)
            raise InputError(f"It is finished, but {change}. Pass --overwrite to run it again.")
    if same and row is not None and row.state == "running" and record.exists():
        return [
            replace(run, overwrite=True)
        ]  # it was cut off after its last gather, so the files are its own
    if not outputs.checkpoint().published():
        for path in filter(os.path.lexists, products):
            check_output(path, overwrite=run.overwrite)
    return [run]


def _split_files(outputs: Outputs) -> list[Path]:
    try:
        return outputs.pattern.existing()
    except InputError:
        return []


def _are_there(outputs: Outputs) -> bool:
    try:
        files = [file for path in outputs.kinds.values() for file in Pattern(path).existing()]
        if outputs.pattern.keys:
            files += [outputs.record.parent / name for name in read_toml(outputs.record)["result"]["files"]]
    except (InputError, LookupError, TypeError):
        return False
    return all(map(Path.exists, [*files, *filter(None, [outputs.report])]))


def _change(before: dict[str, Any], now: dict[str, Any]) -> str:
    names = [name for name in before | now if before.get(name) != now.get(name)]
    return f"since then this has changed: {', '.join(names)}"


def _identity(job: Job, files: list[Path], folder: Path, mark: Callable[[Path], Any]) -> dict[str, Any]:
    """The same wherever the project's folder is moved to."""
    # Without the defaults, so that a setting which a later version adds changes nothing.
    given = {name: value for name, value in vars(job).items() if value != getattr(Job(), name)}
    settings = {name: value for name, value in given.items() if name not in _NOT_SETTINGS}
    settings |= {name: value for name, value in job.reading.items() if name not in FILE_OPTIONS}
    settings |= {f"parameter {name}": value for name, value in job.parameters.items()}
    settings["clock_drift"] = job.reading.get("clock_drift") == "auto" or None
    settings["inputs"] = hashlib.sha256(json.dumps(list(map(mark, files))).encode()).hexdigest()[:16]

    def plain(value: Any) -> str:
        return os.path.relpath(value, folder) if isinstance(value, Path) else str(value)

    return json.loads(json.dumps({k: v for k, v in settings.items() if v is not None}, default=plain))


def _mark(path: Path) -> list[Any]:
    status = path.stat()
    return [path.name, status.st_size, status.st_mtime_ns if status.st_size > _READ_WHOLE else stamp(path)]
