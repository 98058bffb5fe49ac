"""`seisblend demo`: the whole workflow on a synthetic survey."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from seisblend.cli.console import duration, progress, say
from seisblend.cli.options import Threads


def command(
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("seisblend-demo"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files that an earlier demo did not write.")
    ] = False,
    threads: Threads = None,
) -> None:
    """Deblend a small synthetic survey, with a picture and a report."""
    from seisblend.tasks.demo import run_demo

    demo = run_demo(folder, overwrite=overwrite, threads=threads, announce=say, progress=progress)
    files = demo.files
    say(f"Deblended {len(demo.outcome.gathers)} gathers in {duration(demo.outcome.seconds)}.")
    say(f"Q = {demo.quality:.1f} dB against the truth, up from {demo.blended_quality:.1f} dB as blended.")
    say(demo.outcome.headline or "")
    say(f"\nPicture: {files.picture}\nReport:  {files.report}")
    again = ("deblend", files.combed, "--times", files.times, "-o", folder / "mine.sgy")
    say(f"\nTo do the same yourself:\n  seisblend {shlex.join(map(str, again))}")
