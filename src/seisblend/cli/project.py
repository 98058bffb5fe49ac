"""`seisblend deblend --job PROJECT`: a line for each run, and the exit status."""

from pathlib import Path
from typing import Any

import typer

from seisblend.cli.console import note, progress, say
from seisblend.cli.verdict import BAD_VERDICT
from seisblend.tasks.project.running import run_project
from seisblend.tasks.project.status import Row

SOME_RUNS_FAILED = 3
_MOST_LISTED = 10


def run(path: Path, typed: dict[str, Any], *, overwrite: bool, restart: bool, strict: bool) -> None:
    status = run_project(
        path, typed, overwrite=overwrite, restart=restart, announce=say, tell=_tell, progress=progress
    )
    rows = list(status.rows.values())
    n_bad = sum(row.good is False for row in rows)
    states = ", ".join(f"{n} {state}" for state, n in status.counts().items())
    say(f"Runs: {states}. Verdicts: {sum(row.good is True for row in rows)} good, {n_bad} bad.")
    say(f"Wrote {status.project.status_file('.html')} and {status.project.status_file('.csv')}.")
    if names := [row.name for row in rows if row.state != "done"]:
        listed = ", ".join(names[:_MOST_LISTED]) + ", ..." * (len(names) > _MOST_LISTED)
        note(f"Error: {len(names)} of {len(rows)} runs failed, whole or in part: {listed}.")
        raise typer.Exit(SOME_RUNS_FAILED)
    if strict and n_bad:
        raise typer.Exit(BAD_VERDICT)


def _tell(row: Row) -> None:
    for warning in row.warnings:
        note(f"Warning: {row.name}: {warning}")
    say(f"{row.name}: {row.state}. {row.summary}")
