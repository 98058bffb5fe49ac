"""`seisblend deblend`: separate the shots of a survey, from file to file."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from seisblend.cli.console import duration, note, progress, say
from seisblend.cli.options import Overwrite, Threads, reading_options
from seisblend.cli.options import option as _option
from seisblend.cli.verdict import Show, Strict, Target, Velocity, exit_if_bad, tell
from seisblend.errors import InputError

if TYPE_CHECKING:
    from seisblend.jobs import Outcome

SOME_GATHERS_FAILED = 3
_MOST_LISTED = 10
_OUTPUT_HELP = "The file to write. With station, component, line, cable or source in braces: one for each."


@reading_options()
def command(
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(metavar="IN...", help="SEG-Y, SU, NumPy or node files, or a folder."),
    ] = None,
    output: Annotated[Path | None, _option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)] = None,
    overwrite: Overwrite = False,
    report: Annotated[Path | None, _option(metavar="HTML", help="Also write a report on the result.")] = None,
    denoise: Annotated[
        bool | None,
        _option("--denoise/--no-denoise", help="Leave out spikes, swell bursts and another crew's shots."),
    ] = None,
    noise: Annotated[Path | None, _option(metavar="FILE", help="With --denoise, write that noise.")] = None,
    removed: Annotated[
        Path | None, _option(metavar="FILE", help="Also write the input less the output.")
    ] = None,
    sort: Annotated[
        str | None,
        _option("--sort", metavar="KEYS", help="shot, receiver, or a list such as cable,shot,offset."),
    ] = None,
    headers: Annotated[
        Path | None, _option(metavar="TOML", help="The client's layout of the trace and text headers.")
    ] = None,
    write_format: Annotated[
        str | None, _option("--write-format", metavar="NAME", help="The samples: ieee (default) or ibm.")
    ] = None,
    revision: Annotated[
        int | None, _option(metavar="N", help="Write SEG-Y revision 1 or 2. Default: the input's.")
    ] = None,
    method: Annotated[
        str | None,
        _option(
            "--method",
            metavar="NAME",
            help="fourier (default), mahdad, eigenimage, ssa, fk, fx, rpca, stolt, radon; "
            "an installed one; or your own, as module:name.",
        ),
    ] = None,
    effort: Annotated[
        str | None,
        _option("--effort", metavar="LEVEL", help="fast, default or best: more time for less crosstalk."),
    ] = None,
    iterations: Annotated[
        int | None, _option(metavar="N", help="How many to run. Default: the method chooses.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        _option("--set", metavar="NAME=VALUE", help="A parameter of the method, as in rank=3. Repeatable."),
    ] = None,
    spacing: Annotated[
        str | None,
        _option(metavar="METRES", help="Shot spacing: 12.5, or 25,12.5. Default: from the headers."),
    ] = None,
    job_file: Annotated[
        Path | None, _option("--job", metavar="TOML", help="A job file or a project; options override it.")
    ] = None,
    threads: Threads = None,
    memory: Annotated[
        str | None,
        _option(metavar="SIZE", help="Budget for data, as in 4GB. Default: half of the machine's."),
    ] = None,
    scheduler: Annotated[
        str | None, _option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")
    ] = None,
    restart: Annotated[bool, _option("--restart", help="Discard an unfinished run on this output.")] = False,
    strict: Strict = False,
    target: Target = None,
    velocity: Velocity = None,
    show: Show = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Separate the shots of a blended survey, and give a verdict on the result.

    After an interruption, the same command goes on where it stopped. The exit status is 3 if some gathers
    or some runs of a project failed, and the others were written.
    """
    from seisblend.cli import project
    from seisblend.jobs.jobfile import Job, parse_parameter, parse_spacing, read_job
    from seisblend.qc.levels import parse_target
    from seisblend.stacks.velocity import checked_velocity
    from seisblend.tasks.deblend import run_job
    from seisblend.tasks.project.file import is_project

    given = {"effort": effort, "iterations": iterations, "denoise": denoise}
    named = {name: value for name, value in given.items() if value is not None}
    as_typed = partial(
        Job.updated,
        inputs=inputs or None,
        output=output,
        report=report,
        noise=noise,
        removed=removed,
        sort=sort,
        headers=headers,
        write_format=write_format,
        revision=revision,
        method=method,
        spacing=None if spacing is None else parse_spacing(spacing),
        target=None if target is None else parse_target(target),
        velocity=None if velocity is None else checked_velocity(velocity),
        show=show or None,
        memory=memory,
        threads=threads,
        scheduler=scheduler,
        parameters=dict(map(parse_parameter, settings or ())) | named,
        reading=reading,
    )
    if job_file is not None and is_project(job_file):
        with _stopping_on_sigterm():
            project.run(job_file, as_typed.keywords, overwrite=overwrite, restart=restart, strict=strict)
        return
    job = as_typed(Job() if job_file is None else read_job(job_file, method_given=method is not None))
    if job.report is None and (velocity or show):
        raise InputError(f"--{'velocity' if velocity else 'show'} is for the report. Add --report qc.html.")
    with _stopping_on_sigterm():
        outcome = run_job(job, overwrite=overwrite, restart=restart, announce=say, progress=progress)
    _tell(outcome, job.method, job.report, denoised=job.make_method().denoise)
    assert outcome.verdict is not None
    tell(outcome.verdict)
    if outcome.failures:
        _fail(outcome)
    exit_if_bad(outcome.verdict, strict)


def _tell(outcome: "Outcome", method: str, report: Path | None, *, denoised: bool) -> None:
    solved = [gather for gather in outcome.gathers if gather.failure is None]
    iterations = sorted({len(gather.misfit) for gather in solved if gather.misfit})
    details = [f"method {method}"]
    if iterations:
        details.append(" to ".join(map(str, sorted({iterations[0], iterations[-1]}))) + " iterations")
    if (pieces := max(gather.n_pieces for gather in outcome.gathers)) > 1:
        details.append(f"up to {pieces} pieces a gather")
    if outcome.resumed:
        details.append(f"{outcome.resumed} from an earlier run")
    gathers = f"{len(solved)} gather{'s' * (len(solved) != 1)}"
    say(f"Deblended {gathers} in {duration(outcome.seconds)} ({', '.join(details)}).")
    residual = f"{outcome.residual:.1e} of the record"
    if denoised:
        say(f"Left out as noise: {residual}, in amplitude.")
    else:
        say(f"Re-blending residual: {residual}. A small one does not prove separation.")
    if outcome.biased:
        say(f"A bias or slow drift was left out of the shots in {outcome.biased} of {gathers}.")
    if outcome.noisy:
        say("The record holds spikes or bursts of noise, which are now in the shots. Try --denoise.")
    if outcome.faults:
        say(
            "Traces left out of the fit: "
            + ", ".join(f"{n} {kind}" for kind, n in outcome.faults.items())
            + "."
        )
    files = f" ({len(outcome.files):,} files)" * (len(outcome.files) > 1)
    say(f"Wrote {outcome.output}{files}, and its parameters to {outcome.record}.")
    for what, path in (("the noise", outcome.noise), ("the input less the output", outcome.removed)):
        if path is not None:
            say(f"Wrote {what} to {path}.")
    if outcome.times is not None:
        say(f"Wrote the recovered firing times to {outcome.times}.")
    if outcome.headline is not None:
        say(f"Wrote {report}.")


def _fail(outcome: "Outcome") -> NoReturn:
    failures = outcome.failures
    names = ", ".join(gather.name for gather in failures[:_MOST_LISTED]) + ", ..." * (
        len(failures) > _MOST_LISTED
    )
    note(
        f"Error: {len(failures)} of {len(outcome.gathers)} gathers failed: {names}. Their traces are zero "
        f"and marked dead; {outcome.record} gives the causes."
    )
    raise typer.Exit(SOME_GATHERS_FAILED)


@contextmanager
def _stopping_on_sigterm() -> Iterator[None]:
    """End as after Ctrl-C, saying what is kept, when a batch system asks the run to stop."""

    def stop(number: int, frame: Any) -> NoReturn:
        raise SystemExit(128 + number)

    if threading.current_thread() is not threading.main_thread():  # only that one may handle signals
        yield
        return
    previous = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
