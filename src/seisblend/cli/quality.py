"""`seisblend quality`"""

from pathlib import Path
from typing import Annotated, Any

import typer

from seisblend.cli.console import say
from seisblend.cli.options import reading_options


@reading_options(only=("shot_bytes", "receiver_bytes", "source_bytes"))
def command(
    truth: Annotated[Path, typer.Argument(metavar="TRUE", help="The unblended shots.")],
    estimate: Annotated[
        Path, typer.Argument(metavar="ESTIMATE", help="The deblended ones, in any trace order.")
    ],
    *,
    reading: dict[str, Any],
) -> None:
    """Print Q = 10 log10(|true|² / |true − estimate|²) in dB."""
    from seisblend.tasks.compare import compare_files

    say(f"Q = {compare_files(truth, estimate, **reading):.2f} dB")
