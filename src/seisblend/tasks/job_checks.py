"""The faults of a job that show before its survey is opened."""

import warnings
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from pathlib import Path
from typing import Any

from seisblend.arrays import count
from seisblend.errors import InputError, SeisblendWarning
from seisblend.formats.files import as_paths
from seisblend.formats.sets.wildcards import expanded
from seisblend.jobs.budget import parse_size
from seisblend.jobs.jobfile import Job
from seisblend.jobs.outputs import Outputs
from seisblend.qc.levels import checked_target
from seisblend.survey.options import FILE_OPTIONS, ReadOptions
from seisblend.survey.writing.layout import read_parts
from seisblend.tasks.faults import Faults


def check_settings(job: Job, faults: Faults, place: str) -> None:
    """The faults of a job whatever its files hold."""
    with faults.noted(place):
        method = job.make_method()
        if job.output is not None:
            Outputs.of(job, False).require_denoising(method)
    with faults.noted(place):
        ReadOptions.from_dict(job.reading)
    checks: list[tuple[Any, Callable[[Any], Any]]] = [
        (job, attrgetter("form")),
        (job.memory, parse_size),
        (job.threads, partial(count, name="threads")),
        (job.target, checked_target),
        (job.headers if job.headers and job.headers.exists() else None, read_parts),
    ]
    for value, check in checks:
        with faults.noted(place):
            if value is not None:
                check(value)


def files_read(job: Job, faults: Faults, place: str) -> tuple[list[Path], list[Path]]:
    """The data, and the other files. Those that are missing are faults."""
    data: list[Path] = []
    others: list[Path] = []
    named = [(data, path) for path in job.inputs] + [(others, path) for path in [job.headers] if path]
    for option in filter(job.reading.__contains__, FILE_OPTIONS):
        with faults.noted(place):
            named += [(others, Path(n)) for n in ReadOptions(**{option: job.reading[option]}).files()]
    if not job.inputs:
        faults.add('No input is named. Give it as in inputs = "raw/L1.sgy".', place)
    for files, path in named:
        with faults.noted(place), warnings.catch_warnings(action="ignore", category=SeisblendWarning):
            found = expanded([path])
            if not found[0].exists():
                raise InputError(f"{path} does not exist. Check the name.")
            files += as_paths(found)
    return data, others
