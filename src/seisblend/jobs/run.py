"""`deblend_survey`: check everything, do what the checkpoint lacks, and publish the output."""

import errno
import logging
import os
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from seisblend.errors import InputError, Progress, SeisblendError, recorded_warnings, warn
from seisblend.formats.sets.patterns import Pattern
from seisblend.formats.sets.writer import members_of
from seisblend.jobs.budget import parse_size
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.choices import choose, joins_fewer
from seisblend.jobs.earlier import as_before_0_3
from seisblend.jobs.identity import (
    code_labels,
    default_settings,
    is_repeatable,
    job_identity,
    stamp,
    storable_parameters,
)
from seisblend.jobs.jobfile import Job, write_job
from seisblend.jobs.outcome import GatherOutcome, Outcome, whole_gathers
from seisblend.jobs.outputs import Outputs
from seisblend.jobs.plan import make_plan
from seisblend.jobs.runner import Runner, Step
from seisblend.jobs.vibroseis import with_harmonics
from seisblend.jobs.work import Work
from seisblend.methods import Method
from seisblend.methods.dither import warn_if_regular
from seisblend.methods.run import as_method, shot_spacing
from seisblend.parallel import limit_threads
from seisblend.qc.scores import GatherNotes
from seisblend.qc.verdict import Verdict
from seisblend.solvers.gradient import Filter
from seisblend.stacks.choosing import Shown, choose_shown
from seisblend.stacks.results import Results
from seisblend.stacks.running import Tally
from seisblend.stacks.sums import Sums
from seisblend.stacks.velocity import checked_velocity
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.index.scan import save_scans
from seisblend.survey.judging import judge_run, target_window
from seisblend.survey.report import collect_findings, write_report

_MOST_NAMED = 10  # failures that get a warning as they happen
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

_log = logging.getLogger("seisblend")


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
    denoise: bool = False,
    noise: str | os.PathLike[str] | None = None,
    removed: str | os.PathLike[str] | None = None,
    sort: str | Sequence[str] | None = None,
    headers: str | os.PathLike[str] | None = None,
    write_format: str | None = None,
    revision: int | None = None,
    target: Sequence[float] | None = None,
    velocity: float | str | Sequence[Sequence[float]] | None = None,
    show: str | Sequence[str] | None = None,
) -> Outcome:
    """Deblend every gather into files. After an interruption, the same call goes on where it stopped.

    A gather that fails is written as dead traces and listed in the outcome's `failures`.

    Args:
        survey: From `open_survey`.
        output: The file to write: SEG-Y, SU, .npy or .npz. A name such as "out/{station}.sgy" splits it.
        method: As for `seisblend.deblend`.
        spacing: Metres between shots, for each shot axis. Default: from the coordinates.
        memory: The budget of this process, or of each worker, such as "4GB". Default: half of what it has.
        threads: The most threads for this process, or for each worker. Default: all that it has.
        scheduler: The address of a Dask scheduler whose workers share the file system.
        report: Where to write an HTML report.
        warnings: Messages for the verdict, the run record and the report, besides those of the run.
        overwrite: Replace the output if it exists.
        restart: Discard an unfinished run on this output.
        progress: Called with (gathers done, gathers in all) from the calling thread.
        denoise: Leave spikes, swell bursts and another crew's shots out of the shots.
        noise: Where to write the noise that denoising leaves out, with the output's headers.
        removed: Where to write the input less the output, likewise.
        sort: "shot", "receiver", or keys such as `["cable", "shot", "offset"]`.
        headers: A TOML file with the client's layout of the trace and text headers.
        write_format: "ieee" or "ibm".
        revision: Of SEG-Y: 1 or 2. Default: the input's.
        target: The window to judge, as (start, end) in seconds. Default: while the signal is above the noise.
        velocity: For the report's stacks: m/s, or pairs of seconds and m/s. Default: from a scan.
        show: The gathers and shots that the report shows, as in `["station=301", "shot=1012,1040"]`.

    Returns:
        What was written, each gather's outcome and the verdict.

    Raises:
        InputError: The output exists, or an option does not suit the survey.
    """
    named = {"output": output, "report": report, "noise": noise, "removed": removed, "headers": headers}
    paths: dict[str, Any] = {key: Path(path) for key, path in named.items() if path is not None}
    with recorded_warnings() as of_method:
        recipe = as_method(method, denoise=denoise)
    name = method if isinstance(method, str) else recipe.name
    job = Job(method=name, spacing=spacing, memory=memory, threads=threads, scheduler=scheduler, **paths)
    job = replace(job, sort=sort, write_format=write_format, revision=revision, target=target)
    job = replace(job, velocity=velocity, show=show)
    return carry_out(job, survey, recipe, Attempt(overwrite, restart, [*warnings, *of_method], progress))


@dataclass(frozen=True)
class Attempt:
    """What belongs to one start of a job, and so is in no job file. See `deblend_survey`."""

    overwrite: bool = False
    restart: bool = False
    warnings: Sequence[str] = ()
    progress: Progress | None = None


def carry_out(job: Job, survey: Gathers, recipe: Method, attempt: Attempt) -> Outcome:
    """Run a job whose survey is open and whose method is made."""
    began = time.monotonic()
    with recorded_warnings() as at_start:
        metres = _checked_spacing(survey if survey.whole is None else survey.whole, recipe, job.spacing)
    window = target_window(survey, job.target)
    velocity = None if job.velocity is None else checked_velocity(job.velocity)
    budget = None if job.memory is None else parse_size(job.memory)
    outputs = Outputs.of(job, attempt.overwrite)
    outputs.require_denoising(recipe)
    outputs.check(survey.inputs, with_times=survey.recovered_times)
    survey.require_times()
    checkpoint = outputs.checkpoint()
    with limit_threads(job.threads), checkpoint.held(restart=attempt.restart):
        with recorded_warnings() as meanwhile, closing(open_runner(job.scheduler, job.threads)) as runner:
            # Pieces change the output, so they follow the default budget that the run began with.
            sizing = budget or checkpoint.budget or runner.budget
            survey = _arranged(survey, job, outputs, checkpoint, budget or runner.budget)
            outputs = outputs.for_survey(survey)
            outputs.check(survey.inputs, with_times=survey.recovered_times)
            shown = choose_shown(survey.chosen(), job.show) if outputs.report else Shown()
            survey, method = choose(survey, recipe, sizing, checkpoint)
            survey = with_harmonics(survey, denoise=recipe.denoise).chosen()
            survey.report_drift()
            work = Work(survey, method, metres, sizing)
            resumed = len(checkpoint.finished())
            tally = Tally(survey, velocity, window)
            if outputs.report is not None:
                tally.begin(recipe, metres, checkpoint.sums)
            _complete(work, outputs, checkpoint, runner, budget or runner.budget, attempt.progress, tally)
        for kind in outputs.kinds:
            checkpoint.move(kind, outputs.files(kind))
        gathers = whole_gathers(checkpoint.done.values())
        notes = [GatherNotes(g.index, g.scores, g.residual, g.misfit, g.failure) for g in gathers]
        messages = [*attempt.warnings, *at_start, *meanwhile]
        verdict = judge_run(survey, outputs.traces, notes, recipe, messages, job.target)
        seconds = time.monotonic() - began
        outcome = Outcome(outputs.traces, gathers, resumed, seconds, outputs.record, verdict=verdict)
        outcome = replace(outcome, noise=job.noise, removed=job.removed, files=outputs.files("shots"))
        # Not settings: the run may be repeated on another machine, when the scheduler is gone.
        used = {
            "scheduler": job.scheduler,
            "threads": runner.threads,
            "memory_bytes": budget or runner.budget,
        }
        shaping = sizing if work.cutting_budget or joins_fewer(survey, method, sizing) else None
        resources = Job(method=job.method, memory=job.memory or shaping, threads=job.threads)
        resources = replace(
            resources, target=None if job.target is None else [*map(float, job.target)], **vars(job.form)
        )
        resources = replace(resources, velocity=velocity, show=job.show)
        _record(work, outcome, resources, verdict.brief() | used, checkpoint)
        if survey.recovered_times:
            survey.save_times(outputs.times)
            outcome = replace(outcome, times=outputs.times)
        if outputs.report is not None:
            solved = [piece for piece, gather in checkpoint.done.items() if gather.failure is None]
            own = Counterpart(survey, outcome.output.absolute(), own=outcome.files)
            results = tally.finish(own, verdict, solved, work.kept)
            _report(work, outcome, verdict, outputs.report, results, shown)
            outcome = replace(outcome, headline=verdict.headline)
        checkpoint.discard()
    return outcome


def _arranged(survey: Gathers, job: Job, outputs: Outputs, checkpoint: Checkpoint, memory: int) -> Gathers:
    """The whole survey, with a place for each trace that is written: a part is solved as it is in the whole.

    A run that was begun before version 0.3 goes on as it began: with its headers, and `--receivers` alone.
    """
    if checkpoint.begun_before((0, 3)):
        survey = as_before_0_3(survey)
    elif survey.whole is not None:
        survey = survey.whole
    survey = survey.arranged(job.form, outputs.pattern, memory)
    for path in outputs.kinds.values():
        survey.check_form(path)
    return survey


def open_runner(scheduler: str | None, threads: int | None) -> Runner:
    """This process's threads, or the workers of a Dask scheduler."""
    if scheduler is None:
        return Runner(threads)
    from seisblend.jobs.cluster import Cluster  # Dask is an extra, and slow to import

    return Cluster(scheduler, threads)


def _checked_spacing(
    survey: Gathers, recipe: Method, spacing: float | Sequence[float] | None
) -> list[float] | None:
    """The given spacing for each axis. Refuses a method that cannot use even the best-covered gather."""
    fullest = max(range(len(survey)), key=lambda index: len(survey.gather_shots(index)))
    blending = survey.gather_blending(fullest)
    metres = shot_spacing(spacing, blending)
    recipe.check(survey.gather_shape(fullest), blending, metres or survey.spacing)
    warn_if_regular(blending)  # now, not when the first batch is done
    return None if metres is None else list(metres)


def _complete(
    work: Work,
    outputs: Outputs,
    checkpoint: Checkpoint,
    runner: Runner,
    budget: int,
    progress: Progress | None,
    tally: Tally,
) -> None:
    """Take the output from wherever its checkpoint stands to its final name."""
    survey = work.survey
    files = {kind: work.output(kind, path, checkpoint.scratch(kind)) for kind, path in outputs.kinds.items()}
    identity = job_identity(survey, work.method, work.spacing, work.cutting_budget)
    identity["settings"] |= outputs.settings(survey.form)
    checkpoint.require(identity, default_settings(work.method), partial(_names, survey))
    if checkpoint.published():
        return
    outputs.check(survey.inputs, with_times=survey.recovered_times)
    checkpoint.check_traces(
        {one.path: one.size for file in files.values() for one in members_of(file.writer)}
    )
    with _interruption_explained(work, checkpoint):
        if checkpoint.budget is None:
            for file in files.values():
                file.start()
            checkpoint.begin(identity, work.budget)
        else:
            _log.info(f"Resuming from {checkpoint.folder}: {_state(work, checkpoint)}.")
        save_scans(survey.scans, checkpoint.scans)
        runner.share(survey.paths, checkpoint.parts)
        remaining = sorted(set(range(len(survey))) - checkpoint.finished())
        resources = {"budget": budget, "threads": runner.threads, "workers": runner.workers}
        plan = make_plan(max(1, len(remaining)), work.task_bytes, work.method, **resources)
        step = _stepper(checkpoint, tally.sums, len(survey), progress)
        step([], 0.0)
        try:
            runner.run(work.tasks(remaining, checkpoint.done, plan, files, tally.summing), plan, step)
        finally:
            tally.sums.save()
        _refuse_spoilt(survey, checkpoint)
        for file in files.values():
            file.finish()
        outputs.check(survey.inputs, with_times=survey.recovered_times)  # a file may have appeared meanwhile
        if outputs.pattern.keys:
            checkpoint.publish_set(outputs.files("shots"))
        else:
            checkpoint.publish()
    if progress:
        progress(len(survey), len(survey))


def _names(survey: Gathers, gather: int) -> list[str]:
    """Versions before 0.3 named no gather by its station."""
    return [survey.gather_name(gather, by_position=old) for old in (False, True) if gather < len(survey)]


def _stepper(checkpoint: Checkpoint, sums: Sums, n_gathers: int, progress: Progress | None) -> Step:
    """Each step logs what is finished, names what failed, and reports progress that never falls."""
    done, shown, n_failed = sum(1 / gather.n_pieces for gather in checkpoint.done.values()), 0.0, 0

    def step(finished: list[GatherOutcome], under_way: float) -> None:
        nonlocal done, shown, n_failed
        if finished:
            checkpoint.add(finished)
            sums.add(gather.terms for gather in finished if gather.terms is not None)
        for gather in finished:
            done += 1 / gather.n_pieces
            if gather.failure is not None and (n_failed := n_failed + 1) <= _MOST_NAMED:
                warn(f"Gather {gather.index} ({gather.name}) failed: {gather.failure}")
        # 100% is kept for the moment when the output is there.
        shown = max(shown, min(done + under_way, 0.994 * n_gathers))
        if progress:
            progress(shown, n_gathers)

    return step


def _refuse_spoilt(survey: Gathers, checkpoint: Checkpoint) -> None:
    """Discard a run in which nothing was solved, or whose input changed under it."""
    outcomes = list(checkpoint.done.values())
    if all(gather.failure is not None for gather in outcomes):
        checkpoint.discard()
        raise SeisblendError(f"Every gather failed, so nothing is written. {outcomes[0].failure}")
    for path, before in zip(survey.paths, checkpoint.identity["inputs"], strict=False):
        if stamp(path) != before:
            checkpoint.discard()
            raise InputError(f"{path} changed during the run. Run again once it is complete.")


@contextmanager
def _interruption_explained(work: Work, checkpoint: Checkpoint) -> Iterator[None]:
    try:
        yield
    except BaseException as error:
        if checkpoint.done:
            state = _state(work, checkpoint)
            _log.info(f"Stopped: {state}, in {checkpoint.folder}. The same command goes on from there.")
        else:
            checkpoint.discard()
        if isinstance(error, OSError) and error.errno in _DISK_FULL:
            raise SeisblendError(f"{checkpoint.output}: {error.strerror}. Make room and run again.") from None
        raise


def _state(work: Work, checkpoint: Checkpoint) -> str:
    state = f"{len(checkpoint.finished())} of {len(work.survey)} gathers are done"
    return state if work.cutting_budget is None else f"{state} ({len(checkpoint.done)} pieces)"


def _record(
    work: Work, outcome: Outcome, resources: Job, used: dict[str, Any], checkpoint: Checkpoint
) -> None:
    job = replace(
        resources,
        inputs=list(work.survey.paths),
        output=outcome.output,
        spacing=work.spacing,
        parameters=storable_parameters(work.method),
        reading=work.survey.options.to_dict(),
    )
    result = used | {
        "versions": checkpoint.versions,  # several, if the run was resumed after an upgrade
        "gathers": len(outcome.gathers),
        "residual": float(f"{outcome.residual:.3g}"),
        "failed": [f"{gather.name}: {gather.failure}" for gather in outcome.failures],
    }
    result["code"] = code_labels(work.method) or None
    if Pattern(outcome.output).keys:
        result["files"] = [os.path.relpath(file, outcome.record.parent) for file in outcome.files]
    write_job(outcome.record, job, result, repeatable=is_repeatable(work.method, job.method))


def _report(
    work: Work, outcome: Outcome, verdict: Verdict, path: Path, results: Results, shown: Shown
) -> None:
    facts = {
        "Method": repr(work.method),
        "Time": f"{outcome.seconds:,.1f} s since the run was started or last resumed",
    }
    if work.spacing:
        facts["Spacing given"] = " × ".join(f"{metres:g}" for metres in work.spacing) + " m"
    written = work.survey.chosen(trimmed=True)
    deblended = Counterpart(written, outcome.output.absolute(), own=outcome.files)
    write_report(path, collect_findings(written, deblended, verdict, facts, results, shown))
