"""`seisblend design`: plan a survey and predict its shots; make, score or improve a firing schedule."""

from pathlib import Path
from typing import Annotated, Any

import typer

from seisblend.cli.design_target import parse_target
from seisblend.cli.options import GATHER_OPTIONS, Overwrite, Threads, option, reading_options

_PATTERNS = "dither (default), uniform, exponential, normal, vessels, groups, temporal, spatial or mixed."


def _option(metavar: str, text: str, *flags: str) -> Any:
    return option(*flags, metavar=metavar, help=text)


@reading_options(only=(*GATHER_OPTIONS, "time_unit", "shot_column", "time_column", "joint_receivers"))
def command(
    table: Annotated[
        Path | None, typer.Argument(metavar="TABLE", help="Firing times to score, predict or improve.")
    ] = None,
    shots: Annotated[str | None, _option("N", "How many shots, or a grid such as 51x21.")] = None,
    record_length: Annotated[float | None, _option("SECONDS", "Length of one shot's trace.")] = None,
    ratio: Annotated[float | None, _option("R", "How many times faster than without overlap.")] = None,
    speed: Annotated[float | None, _option("KNOTS", "The vessels' speed.")] = None,
    pop_spacing: Annotated[
        str | None,
        _option(
            "METRES", "Sailed between any two pops; a list is studied.", "--pop-spacing", "--pop-spacings"
        ),
    ] = None,
    vessels: Annotated[int | None, _option("N", "That shoot at once. Default: 1.")] = None,
    lines: Annotated[int | None, _option("N", "Sail lines in all. Default: one for each vessel.")] = None,
    line_length: Annotated[float | None, _option("METRES", "Of each line, in place of --shots.")] = None,
    line_spacing: Annotated[float | None, _option("METRES", "Between source lines. Default: 50.")] = None,
    turn_time: Annotated[
        float | None, _option("SECONDS", "From one line to the next. Default: 1800.", "--turn-time", "--turn")
    ] = None,
    origin: Annotated[str | None, _option("X,Y", "The first shot, in metres. Default: 10000,10000.")] = None,
    azimuth: Annotated[float | None, _option("DEGREES", "Of the first line. Default: 90, east.")] = None,
    fleets: Annotated[int | None, _option("N", "That sweep in turn.")] = None,
    sweep_length: Annotated[float | None, _option("SECONDS", "Of one sweep.")] = None,
    slip_time: Annotated[
        str | None, _option("SECONDS", "The least time between two sweeps' starts; a list is studied.")
    ] = None,
    move_up_time: Annotated[
        float | None,
        _option("SECONDS", "From a fleet's sweep to its next point.", "--move-up-time", "--move-up"),
    ] = None,
    predict: Annotated[
        bool,
        typer.Option("--predict", help="Deblend a pilot at these times. --pilot or --gather implies it."),
    ] = False,
    ambient: Annotated[float | None, _option("DB", "Noise against the late signal. Default: -30.")] = None,
    water_depth: Annotated[float | None, _option("METRES", "Of a synthetic pilot. Default: 150.")] = None,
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
    study: Annotated[str | None, _option("NAME", "spacing, ratio, delay, incoherency, cone or rank.")] = None,
    target: Annotated[
        float | None,
        typer.Option(
            metavar="6s|20dB",
            parser=parse_target,
            help="Find the fastest pace that keeps this time clean, or gives this SNR. A bare number is "
            "seconds for vessels or fleets, and else dB.",
        ),
    ] = None,
    score: Annotated[
        str | None, _option("NAME", "The target's SNR: overall (default), median or late.")
    ] = None,
    ratios: Annotated[str | None, _option("R,R,...", "The ratios that a study tries.")] = None,
    delays: Annotated[str | None, _option("S,S,...", "The largest delays that a study tries.")] = None,
    ranks: Annotated[str | None, _option("K,K,...", "The ranks that a study tries.")] = None,
    draws: Annotated[
        int | None, _option("N", "Of a prediction (default: 3), or for each point of a study (5).")
    ] = None,
    gather: Annotated[Path | None, _option("FILE", "Unblended shots. Default: a synthetic gather.")] = None,
    pilot: Annotated[
        str | None, _option("NAME", "The synthetic gather: node, streamer, vibroseis or simple.", "--pilot")
    ] = None,
    receiver: Annotated[int | None, _option("N", "Only this receiver of it, from 0.")] = None,
    method: Annotated[
        str | None, _option("NAME", "How to deblend the gather. Default: fourier.", "--method")
    ] = None,
    spacing: Annotated[str | None, _option("METRES", "Between the gather's shots: 25 or 25,12.5.")] = None,
    dt: Annotated[float | None, _option("SECONDS", "Shots fire on whole samples. Default: 0.004.")] = None,
    seed: Annotated[int | None, _option("N", "Picks the random times. Default: 0.")] = None,
    first_shot: Annotated[int | None, _option("N", "The number of the first shot. Default: 1.")] = None,
    output: Annotated[
        Path | None,
        _option("OUT", "The shots as .csv, .sps or .p190, or a study's runs as .csv.", "--output", "-o"),
    ] = None,
    plot: Annotated[
        Path | None, _option("PICTURE", "Draw the schedule, prediction or study: .png, .svg or .pdf.")
    ] = None,
    overwrite: Overwrite = False,
    threads: Threads = None,
    *,
    reading: dict[str, Any],
) -> None:
    """Plan a survey, and predict how clean its shots will be.

    Give vessels (--speed, --pop-spacing), fleets, a --ratio or your own table. A prediction blends and
    deblends a pilot at those times; a study does so at several paces, to find how fast you can shoot.
    """
    typed = {
        name: value for name, value in dict(locals()).items() if value is not None and value is not False
    }
    from seisblend.cli.design_tasks import run

    run(typed.pop("reading") | typed)
