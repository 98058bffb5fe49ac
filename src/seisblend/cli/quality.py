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
    """Measure the SNR of deblended shots against the true ones.

    It is given overall, for the median trace and for the late half of the traces.
    """
    from seisblend.tasks.compare import score_files

    overall, median, late = score_files(truth, estimate, **reading)
    say(f"Q = {overall:.2f} dB")  # scripts read this line
    say(f"SNR: overall {overall:.2f} dB, median trace {median:.2f} dB, late half {late:.2f} dB")
