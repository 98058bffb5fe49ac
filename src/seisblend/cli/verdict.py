"""How `deblend` and `qc` tell a verdict."""

from typing import TYPE_CHECKING, Annotated

import typer

from seisblend.cli.console import note, say

if TYPE_CHECKING:
    from seisblend.qc.verdict import Verdict

BAD_VERDICT = 4

Strict = Annotated[
    bool, typer.Option("--strict", help=f"Exit with status {BAD_VERDICT} on a bad verdict. Files are kept.")
]
Target = Annotated[
    str | None,
    typer.Option(
        "--target",
        metavar="A:B",
        help="Judge only this window, in seconds. Default: while the signal stands above the noise.",
    ),
]
Velocity = Annotated[
    str | None,
    typer.Option(
        "--velocity",
        metavar="M/S",
        help="For the report's stacks: 1500, or seconds and m/s as in 0:1500,2.5:2200. Default: a scan.",
    ),
]
Show = Annotated[
    list[str] | None,
    typer.Option(
        "--show",
        metavar="NAME=VALUES",
        help="The gathers or shots that the report shows, as in station=301,305 or shot=1012. Repeatable.",
    ),
]


def tell(verdict: "Verdict", *, as_text: bool = True) -> None:
    """Its doubts go with the other warnings, which were printed as they arose."""
    for doubt in verdict.doubts:
        note(f"Warning: {doubt}")
    if as_text:
        say(verdict.headline)
        say(f"Verdict: {verdict.text} {verdict.advice}".rstrip())


def exit_if_bad(verdict: "Verdict", strict: bool) -> None:
    if strict and not verdict.good:
        raise typer.Exit(BAD_VERDICT)
