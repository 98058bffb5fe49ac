"""`seisblend design`: make, score or improve a firing schedule, or run a study."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seisblend.cli.options import GATHER_OPTIONS, Overwrite, Threads, option, reading_options

_PATTERNS = "dither (default), uniform, exponential, normal, vessels, groups, temporal, spatial or mixed."


def _option(metavar: str, text: str, *flags: str) -> Any:
    return option(*flags, metavar=metavar, help=text)


@reading_options(only=(*GATHER_OPTIONS, "time_unit", "shot_column", "time_column"))
def command(
    table: Annotated[
        Path | None, typer.Argument(metavar="TABLE", help="Firing times to score or improve.")
    ] = None,
    shots: Annotated[str | None, _option("N", "How many shots, or a grid such as 51x21.")] = None,
    record_length: Annotated[float | None, _option("SECONDS", "Length of one shot's trace.")] = None,
    ratio: Annotated[float | None, _option("R", "How many times faster than without overlap.")] = None,
    pattern: Annotated[str | None, _option("NAME", _PATTERNS)] = None,
    sources: Annotated[int | None, _option("N", "Sources in turn, vessels, or shots in a group.")] = None,
    dither: Annotated[float | None, _option("SECONDS", "The most that a shot is early or late.")] = None,
    delay: Annotated[float | None, _option("SECONDS", "The largest delay within a group.")] = None,
    recharge: Annotated[float | None, _option("SECONDS", "The least time between a source's shots.")] = None,
    total_time: Annotated[float | None, _option("SECONDS", "The most time that the shots may take.")] = None,
    incoherency: Annotated[float | None, _option("0..1", "Use just enough randomness to reach this.")] = None,
    optimise: Annotated[
        bool, typer.Option("--optimise", "--optimize", help="Improve the times; needs no data.")
    ] = False,
    band: Annotated[str | None, _option("LOW,HIGH", "The source's band in Hz. Default: 8,60.")] = None,
    anneal: Annotated[int | None, _option("STEPS", "Improve the times by deblending a gather.")] = None,
    study: Annotated[str | None, _option("NAME", "ratio, delay, incoherency, cone or rank.")] = None,
    target: Annotated[float | None, _option("DB", "Find the fastest ratio that gives this SNR.")] = None,
    score: Annotated[
        str | None, _option("NAME", "The target's SNR: overall (default), median or late.")
    ] = None,
    ratios: Annotated[str | None, _option("R,R,...", "The ratios that a study tries.")] = None,
    delays: Annotated[str | None, _option("S,S,...", "The largest delays that a study tries.")] = None,
    ranks: Annotated[str | None, _option("K,K,...", "The ranks that a study tries.")] = None,
    draws: Annotated[int | None, _option("N", "Random schedules for each point. Default: 5.")] = None,
    gather: Annotated[Path | None, _option("FILE", "Unblended shots. Default: a synthetic gather.")] = None,
    pilot: Annotated[str | None, _option("NAME", "The synthetic gather: simple (default) or node.")] = None,
    receiver: Annotated[int | None, _option("N", "Its receiver, from 0. Default: the middle one.")] = None,
    method: Annotated[
        str | None, _option("NAME", "How to deblend the gather. Default: fourier.", "--method")
    ] = None,
    spacing: Annotated[str | None, _option("METRES", "Between the gather's shots: 25 or 25,12.5.")] = None,
    dt: Annotated[float | None, _option("SECONDS", "Shots fire on whole samples. Default: 0.004.")] = None,
    seed: Annotated[int | None, _option("N", "Picks the random times. Default: 0.")] = None,
    first_shot: Annotated[int | None, _option("N", "The number of the first shot. Default: 1.")] = None,
    output: Annotated[
        Path | None, _option("OUT", "The times, or a study's runs, as CSV.", "--output", "-o")
    ] = None,
    plot: Annotated[
        Path | None, _option("PICTURE", "Draw the schedule or study: .png, .svg or .pdf.")
    ] = None,
    overwrite: Overwrite = False,
    threads: Threads = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Make, score or improve a firing schedule, or run a study.

    A study blends and deblends one gather many times, to find how fast a survey can be shot.
    """
    typed = {
        name: value for name, value in dict(locals()).items() if value is not None and value is not False
    }
    from seisblend.cli.design_tasks import run

    run(typed.pop("reading") | typed)
