"""`deblend_survey`: check everything, do what the checkpoint lacks, and publish the output."""

import os
import time
from collections.abc import Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from seisblend.errors import Progress
from seisblend.jobs.budget import parse_size
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.identity import method_parameters
from seisblend.jobs.jobfile import Job, write_job
from seisblend.jobs.local import Local
from seisblend.jobs.outcome import Outcome, whole_gathers
from seisblend.jobs.outputs import Outputs
from seisblend.jobs.production import Production
from seisblend.jobs.runner import Runner
from seisblend.jobs.work import Work
from seisblend.methods import Method
from seisblend.methods.dither import warn_if_regular
from seisblend.methods.run import as_method, shot_spacing
from seisblend.parallel import limit_threads
from seisblend.solvers.gradient import Filter
from seisblend.survey.batch import Gathers


def deblend_survey(
    survey: Gathers,
    output: str | os.PathLike[str],
    *,
    method: str | Method | Filter = "fourier",
    spacing: float | Sequence[float] | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    report: str | os.PathLike[str] | None = None,
    warnings: Sequence[str] = (),
    overwrite: bool = False,
    restart: bool = False,
    progress: Progress | None = None,
) -> Outcome:
    """Deblend every gather into one file. After an interruption, the same call goes on where it stopped.

    A gather that fails is written as dead traces and listed in the outcome's `failures`.

    Args:
        method: As for `seisblend.deblend`.
        spacing: Metres between shots, for each shot axis. Default: from the coordinates.
        memory: The budget of this process, or of each worker, such as "4GB". Default: half of what it has.
        threads: The most threads for this process, or for each worker. Default: all that it has.
        scheduler: The address of a Dask scheduler whose workers share the file system.
        report: Where to write an HTML report.
        warnings: Messages for the report to show.
        restart: Discard an unfinished run on this output.
        progress: Called with (gathers done, gathers in all) from the calling thread.
    """
    began = time.monotonic()
    recipe, metres = _checked_method(survey, method, spacing)
    budget = None if memory is None else parse_size(memory)
    outputs = Outputs(Path(output), None if report is None else Path(report), overwrite)
    checkpoint = Checkpoint(outputs.traces)
    outputs.check(survey.inputs, with_times=survey.recovered_times)
    survey.check_output(outputs.traces, overwrite=True)
    with limit_threads(threads), checkpoint.held(restart=restart):
        with closing(open_runner(scheduler, threads)) as runner:
            # Pieces change the output, so they follow the default budget that the run began with.
            work = Work(survey, recipe, metres, budget or checkpoint.budget or runner.budget)
            resumed = len(survey) - len(work.remaining(checkpoint.done))
            Production(work, outputs, checkpoint, progress).complete(runner, budget or runner.budget)
        gathers = whole_gathers(checkpoint.done.values())
        outcome = Outcome(outputs.traces, gathers, resumed, time.monotonic() - began, outputs.record)
        _record(work, outcome, Job(memory=memory or work.cutting_budget, threads=threads), scheduler)
        if survey.recovered_times:
            survey.save_times(outputs.times)
            outcome = replace(outcome, times=outputs.times)
        if outputs.report is not None:
            outcome = replace(outcome, headline=_report(work, outcome, outputs.report, warnings))
        checkpoint.discard()
    return outcome


def open_runner(scheduler: str | None, threads: int | None) -> Runner:
    """This process's threads, or the workers of a Dask scheduler."""
    if scheduler is None:
        return Local(threads)
    from seisblend.jobs.cluster import Cluster  # Dask is an extra, and slow to import

    return Cluster(scheduler, threads)


def _checked_method(
    survey: Gathers, method: str | Method | Filter, spacing: float | Sequence[float] | None
) -> tuple[Method, list[float] | None]:
    """Refuse a method that cannot use even the best-covered gather."""
    recipe = as_method(method)
    fullest = max(range(len(survey)), key=lambda index: len(survey.gather_shots(index)))
    blending = survey.gather_blending(fullest)
    metres = shot_spacing(spacing, blending)
    recipe.check(survey.gather_shape(fullest), blending, metres or survey.spacing)
    warn_if_regular(blending)  # now, not when the first batch is done
    return recipe, None if metres is None else list(metres)


def _record(work: Work, outcome: Outcome, resources: Job, scheduler: str | None) -> None:
    job = replace(
        resources,
        inputs=list(work.survey.paths),
        output=outcome.output,
        method=work.method.name,
        spacing=work.spacing,
        parameters=method_parameters(work.method),
        reading=work.survey.options.to_dict(),
    )
    result = {
        "scheduler": scheduler,  # not a setting: the address will be gone when the run is repeated
        "gathers": len(outcome.gathers),
        "residual": float(f"{outcome.residual:.3g}"),
        "failed": [f"{gather.name}: {gather.failure}" for gather in outcome.failures],
    }
    write_job(outcome.record, job, result)


def _report(work: Work, outcome: Outcome, path: Path, warnings: Sequence[str]) -> str:
    from seisblend.qc.findings import GatherNotes
    from seisblend.survey.report import RunNotes, write_report

    gathers = [GatherNotes(g.index, g.scores, g.residual, g.misfit, g.failure) for g in outcome.gathers]
    notes = RunNotes(
        method=work.method,
        gathers=gathers,
        seconds=outcome.seconds,
        warnings=list(warnings),
        spacing=work.spacing,
    )
    return write_report(path, work.survey, outcome.output, run=notes, overwrite=True).headline
