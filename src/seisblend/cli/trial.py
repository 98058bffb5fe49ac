"""`seisblend trial`: compare settings on a part of a survey."""

import inspect
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from seisblend.cli import deblend
from seisblend.cli.console import duration, note, progress, say
from seisblend.cli.options import Command, Overwrite, option, reading_options

if TYPE_CHECKING:
    from seisblend.tasks.trial.comparing import Tried

SOME_SETTINGS_FAILED = 3
_OF_DEBLEND = (
    "inputs", "method", "effort", "iterations", "denoise", "settings", "spacing", "target", "job_file",
    "threads", "memory",
)  # fmt: skip
_VARY_HELP = "An option or a method's parameter, as in effort=fast,default. Repeat it for all combinations."


def _with_options_of_deblend(command: Command) -> Command:
    """They arrive as `**given`."""
    theirs = inspect.signature(deblend.command).parameters
    own = [one for one in inspect.signature(command).parameters.values() if one.name != "given"]
    shared = [theirs[name].replace(kind=inspect.Parameter.KEYWORD_ONLY) for name in _OF_DEBLEND]
    command.__signature__ = inspect.Signature([*own, *shared])  # type: ignore[attr-defined]
    return command


@reading_options()
@_with_options_of_deblend
def command(
    output: Annotated[Path, option("--output", "-o", metavar="HTML", help="The page to write.")],
    vary: Annotated[list[str] | None, option("--vary", metavar="NAME=VALUES", help=_VARY_HELP)] = None,
    truth: Annotated[
        Path | None, option(metavar="FILE", help="The unblended shots, for true scores.")
    ] = None,
    overwrite: Overwrite = False,
    *,
    reading: dict[str, Any],
    **given: Any,
) -> None:
    """Compare settings on a few receivers, and write a job file for each.

    The receivers come out as they would in a run of the whole survey. The job files, which are named after
    the page, have no --receivers or --select. The exit status is 3 if some settings failed.
    """
    from seisblend.jobs.jobfile import Job, parse_parameter, parse_spacing, read_job
    from seisblend.qc.levels import parse_target
    from seisblend.tasks.trial.running import run_trial

    named = {
        name: value for name in ("effort", "iterations", "denoise") if (value := given.pop(name)) is not None
    }
    parameters = dict(map(parse_parameter, given.pop("settings") or ())) | named
    job_file, spacing, target = (given.pop(name) for name in ("job_file", "spacing", "target"))
    job = Job() if job_file is None else read_job(job_file, method_given=given["method"] is not None)
    job = job.updated(
        inputs=given.pop("inputs") or None,
        spacing=spacing and parse_spacing(spacing),
        target=target and parse_target(target),
        parameters=parameters,
        reading=reading,
        **given,
    )
    with deblend._stopping_on_sigterm():
        results = run_trial(
            job,
            vary or (),
            output,
            truth=truth,
            overwrite=overwrite,
            announce=say,
            duration=duration,
            progress=progress,
        )
    for tried in results:
        _tell(tried)
    say(f"Wrote {output}. Run a setting on the whole survey with: seisblend deblend --job FILE")
    if failed := [str(tried.number) for tried in results if tried.failure]:
        note(f"Error: {len(failed)} of {len(results)} settings failed: {', '.join(failed)}.")
        raise typer.Exit(SOME_SETTINGS_FAILED)


def _tell(tried: "Tried") -> None:
    say(f"Setting {tried.number}: {tried.setting.label}")
    if tried.failure or tried.verdict is None:
        say(f"  Failed: {tried.failure}")
        return
    say(f"  {tried.verdict.text}\n  {tried.verdict.headline}")
    if tried.true is not None:
        overall, median, late = (f"{score:.1f} dB" for score in tried.true)
        say(f"  True SNR: {overall} overall, {median} in the median trace, {late} in the late half.")
    say(f"  The whole survey would take about {duration(tried.whole_seconds)}. Job file: {tried.job_file}")
