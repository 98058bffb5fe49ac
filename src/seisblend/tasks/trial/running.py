"""Run each setting on the part as production would, and write the page and the job files."""

import tempfile
import time
import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from seisblend.errors import InputError, Progress, SeisblendError, recorded_warnings
from seisblend.formats.output import check_output, whole_file
from seisblend.formats.sets.patterns import Pattern
from seisblend.jobs.jobfile import Job, write_job
from seisblend.jobs.outcome import Outcome
from seisblend.jobs.run import Attempt, carry_out
from seisblend.methods import Method
from seisblend.parallel import limit_threads
from seisblend.survey.batch import Gathers
from seisblend.survey.opening import open_survey
from seisblend.survey.summary import summarize
from seisblend.tasks.faults import Faults, cause_of
from seisblend.tasks.job_checks import files_read
from seisblend.tasks.trial.comparing import Part, Tried
from seisblend.tasks.trial.settings import PART, Setting, settings_of

_WARM_UP_SHOTS = 24


def run_trial(
    base: Job,
    terms: Sequence[str],
    page: Path,
    *,
    truth: Path | None,
    overwrite: bool,
    announce: Callable[[str], None],
    duration: Callable[[float], str],
    progress: Callable[[str], AbstractContextManager[Progress]],
) -> list[Tried]:
    """Try `base` with each combination of the `--vary` terms. A setting that fails does not stop the rest."""
    settings = _checked(base, terms, page, truth, overwrite)
    surveys = _Surveys()
    with limit_threads(base.threads), tempfile.TemporaryDirectory(".partial", ".", page.parent) as folder:
        first = surveys.first_of(settings)
        announce(summarize(first).short())
        part, results = Part(first, truth), []
        for number, setting in enumerate(settings, 1):
            tried = Tried(number, setting, _job_file(page, number))
            output = Path(folder, f"{number}.sgy")
            try:
                with progress(f"Setting {number} of {len(settings)}") as update:
                    tried = part.examine(_run(tried, surveys, output, update), output)
            except (MemoryError, OSError):
                raise
            except Exception as error:
                tried = replace(tried, failure=cause_of(error).replace(str(output), "The output"))
            output.unlink(missing_ok=True)
            results.append(tried)
    if all(tried.failure for tried in results):
        raise SeisblendError(f"Every setting failed, so nothing is written. {results[0].failure}")

    from seisblend.tasks.trial.page import render  # Matplotlib is slow to import

    text = render(page.name, part, results, duration)
    for tried in results:
        if tried.failure:
            tried.job_file.unlink(missing_ok=True)  # an earlier trial's would pass for this setting's
        else:
            write_job(tried.job_file, _for_production(tried), {"trial": tried.brief()})
    with whole_file(page) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace")
    return results


def _checked(
    base: Job, terms: Sequence[str], page: Path, truth: Path | None, overwrite: bool
) -> list[Setting]:
    faults, read = Faults(), []
    settings = settings_of(base, terms, faults)
    for job in [setting.job for setting in settings] or [base]:
        read += [path for files in files_read(job, faults, "") for path in files]
    if truth is not None:
        with faults.noted("--truth"):
            read += (files := Pattern(truth).existing())
            if not files[0].exists():
                raise InputError(f"{truth} does not exist. Check the name.")
    if page.suffix.lower() not in (".html", ".htm"):
        faults.add(f"{page} is to be a page. Name it .html; the job files write the traces.")
    else:
        for path in (page, *(_job_file(page, k + 1) for k in range(len(settings) * page.parent.is_dir()))):
            with faults.noted():
                check_output(path, inputs=read, overwrite=overwrite)
    faults.refuse("The trial")
    return settings


def _job_file(page: Path, number: int) -> Path:
    return page.with_name(f"{page.stem}-{number}.toml")


def _for_production(tried: Tried) -> Job:
    """Of the whole survey. What the run chose for itself is left to it, as other lines may differ."""
    job = tried.setting.job
    job = replace(job, reading={name: value for name, value in job.reading.items() if name not in PART})
    if job.output is not None:
        return job
    return replace(job, output=tried.job_file.with_suffix(".sgy"), report=tried.job_file.with_suffix(".html"))


class _Surveys:
    """Keeps the last that was opened, as most trials need only one."""

    def __init__(self) -> None:
        self._reading: dict[str, object] | None = None

    def open(self, job: Job) -> tuple[Gathers, list[str], float]:
        """The survey, the warnings that it gave and the seconds that it took to open."""
        if job.reading != self._reading:
            began = time.monotonic()
            with recorded_warnings() as messages:
                survey = open_survey(job.inputs, **job.reading)
            self._reading, self._last = job.reading, (survey, messages, time.monotonic() - began)
        return self._last

    def first_of(self, settings: Sequence[Setting]) -> Gathers:
        for setting in settings[:-1]:
            if setting.job.reading != settings[-1].job.reading:
                with suppress(InputError):  # it is told when that setting's turn comes
                    return self.open(setting.job)[0]
        return self.open(settings[-1].job)[0]


def _run(tried: Tried, surveys: _Surveys, output: Path, progress: Progress) -> Tried:
    # A client's layout would hide the headers by which the output is read back.
    job = replace(tried.setting.job, output=output, report=None, noise=None, removed=None, headers=None)
    survey, messages, opening = surveys.open(job)
    method, moments = job.make_method(), []

    def timed(done: float, total: float) -> None:
        moments.append(time.monotonic())
        progress(done, total)

    _warm_up(survey, method)
    outcome = carry_out(
        replace(job, scheduler=None), survey, method, Attempt(warnings=messages, progress=timed)
    )
    solving = moments[-1] - moments[0]
    whole = opening + outcome.seconds + solving * (_times_larger(survey, outcome) - 1)
    return replace(tried, verdict=outcome.verdict, seconds=outcome.seconds, whole_seconds=whole)


def _warm_up(survey: Gathers, method: Method) -> None:
    """Kernels and models load once a run, so that time must not be scaled up to the whole survey."""
    if survey.whole is not None:
        with suppress(Exception), warnings.catch_warnings(action="ignore"):  # the run tells what is wrong
            survey.piece(0, survey.gather_shots(0)[:_WARM_UP_SHOTS]).read()[0].deblend(method=method)


def _times_larger(survey: Gathers, outcome: Outcome) -> float:
    """The whole survey's traces over those that were solved, among which are the joined neighbours'."""
    if survey.whole is None or survey.whole.selection is None:
        return 1.0
    counts, chosen = survey.whole.index.counts(), survey.whole.selection.receivers
    solved = sum((gather.scores or {}).get("receivers", 1) for gather in outcome.gathers)
    return max(float(counts.sum() / (solved * np.mean(counts[chosen]))), 1.0)
