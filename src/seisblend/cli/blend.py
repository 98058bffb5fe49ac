"""`seisblend blend`"""

from typing import Annotated, Any

import typer

from seisblend.cli.console import progress, say
from seisblend.cli.options import Inputs, Output, Overwrite, reading_options

_FOR_BLENDED_DATA = ("joint_receivers", "rebuild_missing", "check_times", "delivery", "record_start")


@reading_options(without=_FOR_BLENDED_DATA)
def command(
    inputs: Inputs,
    output: Output,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="Write each receiver's running record, not combed traces.")
    ] = False,
    overwrite: Overwrite = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Overlap separate shots at the given firing times, as a blended survey would record them."""
    from seisblend.tasks.blend import blend_files

    with progress("Blending") as update:
        survey = blend_files(
            inputs, output, continuous=continuous, overwrite=overwrite, progress=update, **reading
        )
    say(survey.summary().short())
    say(f"Wrote {'continuous records' if continuous else 'combed traces'} to {output}.")
