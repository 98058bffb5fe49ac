"""`seisblend qc`: the verdict and the report on an input and an output that exist already."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from seisblend.cli.console import note, progress, say
from seisblend.cli.options import Inputs, Overwrite, Threads, reading_options
from seisblend.cli.verdict import Show, Strict, Target, Velocity, exit_if_bad, tell


@reading_options(without=("rebuild_missing",))
def command(
    context: typer.Context,
    inputs: Inputs,
    deblended: Annotated[
        Path, typer.Argument(metavar="DEBLENDED", help="The output of any program, in any trace order.")
    ],
    report: Annotated[
        Path, typer.Option("--output", "-o", "--report", metavar="HTML", help="The report to write.")
    ] = Path("report.html"),
    as_json: Annotated[
        bool, typer.Option("--json", help="Print one JSON object; write a report only with -o.")
    ] = False,
    target: Target = None,
    velocity: Velocity = None,
    show: Show = None,
    strict: Strict = False,
    overwrite: Overwrite = False,
    threads: Threads = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Estimate how well a survey was deblended, give a verdict, and write a report."""
    from seisblend.qc.levels import parse_target
    from seisblend.tasks import qc

    window = None if target is None else parse_target(target)
    source = context.get_parameter_source("report")
    page = None if as_json and source and source.name == "DEFAULT" else report
    with progress("Scoring") as update:
        findings = qc.report_on_files(
            page,
            inputs,
            deblended,
            target=window,
            velocity=velocity,
            show=show,
            overwrite=overwrite,
            threads=threads,
            progress=update,
            **reading,
        )
    if page is not None:
        (note if as_json else say)(f"Wrote {page}.")
    tell(findings.verdict, as_text=not as_json)
    if as_json:
        say(json.dumps(qc.as_json(findings), indent=2, allow_nan=False))
    exit_if_bad(findings.verdict, strict)
