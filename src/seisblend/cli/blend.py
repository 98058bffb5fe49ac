"""`seisblend blend`"""

from typing import Annotated, Any

import typer

from seisblend.cli.console import progress, say
from seisblend.cli.options import Inputs, Output, Overwrite, reading_options

_FOR_BLENDED_DATA = (
    "joint_receivers",
    "rebuild_missing",
    "check_times",
    "delivery",
    "record_start",
    "clock_drift",
    "lead_in",
    "navigation",
    "override_positions",
    "select",
    "sweep",
    "linear_sweep",
    "ground_force",
    "correlated",
)


@reading_options(without=_FOR_BLENDED_DATA)
def command(
    inputs: Inputs,
    output: Output,
    continuous: Annotated[
        bool, typer.Option("--continuous", help="Write continuous records, not pseudo-deblended traces.")
    ] = False,
    overwrite: Overwrite = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Blend separate shots at given firing times, as a test."""
    from seisblend.tasks.blend import blend_files

    with progress("Blending") as update:
        survey = blend_files(
            inputs, output, continuous=continuous, overwrite=overwrite, progress=update, **reading
        )
    say(survey.summary().short())
    say(f"Wrote {'continuous records' if continuous else 'pseudo-deblended traces'} to {output}.")
