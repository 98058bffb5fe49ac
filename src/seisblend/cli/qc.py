"""`seisblend qc`: the report on an input and an output that exist already."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seisblend.cli.console import note, progress, say
from seisblend.cli.options import Inputs, Overwrite, Threads, reading_options


@reading_options(without=("rebuild_missing",))
def command(
    inputs: Inputs,
    deblended: Annotated[
        Path, typer.Argument(metavar="DEBLENDED", help="The output of any program, in any trace order.")
    ],
    report: Annotated[
        Path, typer.Option("--output", "-o", "--report", metavar="HTML", help="The report to write.")
    ] = Path("report.html"),
    overwrite: Overwrite = False,
    threads: Threads = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Write a report on how well a survey was deblended, with an estimate of Q."""
    from seisblend.tasks.qc import report_on_files

    with progress("Scoring") as update:
        findings = report_on_files(
            report, inputs, deblended, overwrite=overwrite, threads=threads, progress=update, **reading
        )
    for doubt in findings.doubts():
        note(f"Warning: {doubt}")
    say(findings.headline)
    say(f"Wrote {report}.")
