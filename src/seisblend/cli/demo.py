"""`seisblend demo`: the whole workflow on a synthetic survey."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from seisblend.cli.console import duration, progress, say
from seisblend.cli.options import Threads, option


def command(
    folder: Annotated[
        Path, typer.Option("--output", "-o", metavar="DIR", help="The folder to write to.")
    ] = Path("seisblend-demo"),
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Also replace files that an earlier demo did not write.")
    ] = False,
    tutorial: Annotated[
        str | None,
        option(
            "--tutorial",
            metavar="NAME",
            help="Only write a tutorial's input: project, nodes, streamer or vibroseis.",
        ),
    ] = None,
    threads: Threads = None,
) -> None:
    """Deblend a small synthetic node survey, with a picture and a report."""
    from seisblend.tasks.demo import run_demo, write_tutorial

    if tutorial is not None:
        written = write_tutorial(tutorial, folder, overwrite=overwrite, threads=threads)
        say(f"Wrote {', '.join(map(str, written))}.")
        return
    demo = run_demo(folder, overwrite=overwrite, threads=threads, announce=say, progress=progress)
    files = demo.files
    say(f"Deblended {len(demo.outcome.gathers)} gathers in {duration(demo.outcome.seconds)}.")
    say("\nSNR in dB against the truth  overall  median trace  late half")
    for name, (overall, median, late) in (
        ("pseudo-deblended", demo.blended_scores),
        ("deblended", demo.scores),
    ):
        say(f"{name:27}{overall:z9.1f}{median:z14.1f}{late:z11.1f}")
    say(demo.outcome.headline or "")
    say(f"\nPicture: {files.picture}\nReport:  {files.report}")
    again = ("deblend", files.combed, "--times", files.times, "-o", folder / "mine.sgy")
    say(f"\nTo do the same yourself:\n  seisblend {shlex.join(map(str, again))}")
