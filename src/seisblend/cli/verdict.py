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
