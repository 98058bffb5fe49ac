"""`seisblend info`"""

import json
from typing import Annotated, Any

import typer

from seisblend.cli.console import say
from seisblend.cli.options import Inputs, reading_options


@reading_options(without=("rebuild_missing",))
def command(
    inputs: Inputs,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Describe a survey: its layout, sources, receivers and blending."""
    from seisblend.tasks.info import describe

    summary = describe(inputs, **reading)
    say(json.dumps(summary.to_dict(), indent=2) if as_json else summary.long())
