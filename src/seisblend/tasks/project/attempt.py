"""One run of a project, here or on a worker."""

import math
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace

from seisblend.errors import Progress, SeisblendWarning, recorded_warnings
from seisblend.tasks.deblend import run_job
from seisblend.tasks.faults import cause_of
from seisblend.tasks.project.checks import Run, folders_of
from seisblend.tasks.project.status import Row


def attempt(run: Run, progress: Progress) -> Row:
    """Do one run in this process. Whatever goes wrong with it is in the row, as are its warnings."""
    began = time.monotonic()
    with collected_warnings() as messages:
        try:
            for folder in folders_of(run.job):
                folder.mkdir(parents=True, exist_ok=True)
            outcome = run_job(
                run.job,
                overwrite=run.overwrite,
                restart=run.restart,
                announce=lambda summary: None,
                progress=lambda label: nullcontext(progress),
            )
        except Exception as error:
            return replace(failed(run, error), warnings=messages)
    verdict = outcome.verdict
    assert verdict is not None
    return Row(
        run.name,
        "incomplete" if outcome.failures else "done",
        verdict.good,
        None if verdict.upper_bound else _rounded(verdict.usable_until, 2),
        _rounded(verdict.scores.late, 1),
        round(time.monotonic() - began, 1),
        f"{verdict.text} {verdict.advice}".rstrip(),
        list(dict.fromkeys([*verdict.warnings, *messages])),
        run.identity,
    )


def failed(run: Run, error: BaseException) -> Row:
    return Row(run.name, "failed", summary=cause_of(error), identity=run.identity)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """As `recorded_warnings`, but none is shown."""
    with warnings.catch_warnings():
        warnings.simplefilter("always", SeisblendWarning)
        warnings.showwarning = lambda *warning, **more: None
        with recorded_warnings() as messages:
            yield messages


def _rounded(value: float, digits: int) -> float | None:
    return round(float(value), digits) if math.isfinite(value) else None
