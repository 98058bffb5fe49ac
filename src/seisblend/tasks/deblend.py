"""Run a `Job` from its files."""

from collections.abc import Callable
from contextlib import AbstractContextManager, closing
from pathlib import Path

from seisblend.errors import InputError, Progress, recorded_warnings
from seisblend.jobs.budget import parse_size
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.jobfile import Job
from seisblend.jobs.outcome import Outcome
from seisblend.jobs.outputs import Outputs
from seisblend.jobs.run import Attempt, carry_out, open_runner
from seisblend.methods import Method
from seisblend.parallel import limit_threads
from seisblend.survey.index.indexed import open_inputs
from seisblend.survey.index.scan import Scanner
from seisblend.survey.opening import survey_of
from seisblend.survey.options import ReadOptions
from seisblend.survey.writing.layout import read_parts


def run_job(
    job: Job,
    *,
    overwrite: bool,
    restart: bool,
    announce: Callable[[str], None],
    progress: Callable[[str], AbstractContextManager[Progress]],
) -> Outcome:
    """Open the survey, `announce` what was understood, and deblend it under `progress(label)`."""
    method, reading = job.make_method(), ReadOptions.from_dict(job.reading).expanded()
    with limit_threads(job.threads), recorded_warnings() as warnings:
        checkpoint = _check_before_scan(job, method, reading, overwrite)
        with closing(open_runner(job.scheduler, job.threads)) as runner:
            scanner = Scanner(runner.spread, None if restart else checkpoint.scans)
            survey = survey_of(open_inputs(job.inputs, reading, scanner))
        announce(survey.summary().short())
        with progress("Deblending") as update:
            return carry_out(job, survey, method, Attempt(overwrite, restart, warnings, update))


def _check_before_scan(job: Job, method: Method, reading: ReadOptions, overwrite: bool) -> Checkpoint:
    """Find the faults that need no survey, as scanning a large one takes long."""
    if not job.inputs:
        raise InputError("No input is named. Give it as in: seisblend deblend blended.sgy -o clean.sgy")
    outputs = Outputs.of(job, overwrite)
    if job.memory is not None:
        parse_size(job.memory)
    if job.headers is not None:
        read_parts(job.headers)
    outputs.require_denoising(method)
    outputs.check([*job.inputs, *map(Path, reading.files())])
    if outputs.pattern.keys and outputs.pattern.root.resolve() in {path.resolve() for path in job.inputs}:
        raise InputError(f"{job.output} lies in an input folder, and would be read as data. Choose another.")
    with (checkpoint := outputs.checkpoint()).locked():
        return checkpoint
