"""`seisblend migrate`"""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from seisblend.cli.console import note, progress, say
from seisblend.cli.options import Inputs, Output, Overwrite, Threads, reading_options
from seisblend.errors import InputError


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


_FOR_DEBLENDING = ("joint_receivers", "select", "override_positions")
_FOR_VIBROSEIS = ("lead_in", "sweep", "linear_sweep", "ground_force", "correlated")


@reading_options(without=(*_FOR_DEBLENDING, *_FOR_VIBROSEIS))
def command(
    inputs: Inputs,
    output: Output,
    velocity: Annotated[Path, _option("FILE", "The (x, z) model in m/s: .npy, SEG-Y or SU.")],
    spacing: Annotated[str, _option("METRES", "The model's cell size: one value, or DX,DZ.")],
    plain: Annotated[bool, typer.Option("--plain", help="Migrate once, with no inversion.")] = False,
    mute: Annotated[
        str | None,
        _option(
            "DEGREES[,SECONDS]",
            "Mute the direct wave, refractions and reflections wider than this, until so long after them; "
            "or off. Default: 45, and off with --plain.",
        ),
    ] = None,
    deblended: Annotated[Path | None, _option("FILE", "Also write the deblended shots.")] = None,
    partial: Annotated[
        Path | None, _option("FILE", "Also write each shot's image: (shots, x, z), .npy.")
    ] = None,
    picture: Annotated[
        Path | None, _option("FILE", "Also draw the image and a gather: .png, .pdf, .svg.")
    ] = None,
    ricker: Annotated[float | None, _option("HZ", "A Ricker wavelet's peak. Default: from the data.")] = None,
    wavelet: Annotated[
        Path | None, _option("FILE", "Your own wavelet: one trace of .npy, SEG-Y or SU.")
    ] = None,
    wavelet_delay: Annotated[
        float, _option("SECONDS", "From the firing to the file's first sample, or the Ricker's centre.")
    ] = 0.0,
    band: Annotated[str | None, _option("LOW,HIGH", "Hertz to image. Default: all of the wavelet.")] = None,
    extrapolator: Annotated[str, _option("NAME", "split-step or phase-shift.")] = "split-step",
    iterations: Annotated[int, _option("N", "The most least-squares iterations.")] = 30,
    rank: Annotated[str, _option("N[,LAST]", "The rank of the SSA filter on image gathers.")] = "1,2",
    window: Annotated[str, _option("SHOTS,CELLS", "The window of the SSA filter.")] = "16,16",
    origin: Annotated[str, _option("X[,Y]", "The model's first cell in the survey's metres.")] = "0,0",
    azimuth: Annotated[float, _option("DEGREES", "The model's x axis, clockwise from +Y.")] = 90.0,
    datum: Annotated[float, _option("METRES", "The elevation of z = 0.")] = 0.0,
    source_depth: Annotated[float | None, _option("METRES", "Default: from bytes 45 and 49.")] = None,
    receiver_depth: Annotated[float | None, _option("METRES", "Default: from byte 41.")] = None,
    memory: Annotated[str, _option("SIZE", "Memory for tables and source wavefields.")] = "1GB",
    threads: Threads = None,
    overwrite: Overwrite = False,
    *,
    reading: dict[str, Any],
) -> None:
    """Image a blended 2D line in depth.

    The method is least-squares shot-profile migration. OUT is .npy, SEG-Y or SU.
    """
    from seisblend.imaging import GatherSSA
    from seisblend.jobs.budget import parse_size
    from seisblend.tasks.migration import Migration, Outputs, Placement, Settings

    if ricker is not None and wavelet is not None:
        raise InputError("Both --ricker and --wavelet give the wavelet. Leave one out.")
    placement = Placement(
        origin=_pair("--origin", origin if "," in origin else f"{origin},0"),
        azimuth=azimuth,
        datum=datum,
        source_depth=source_depth,
        receiver_depth=receiver_depth,
    )
    settings = Settings(
        velocity=velocity,
        spacing=_pair("--spacing", spacing, one_for_both=True),
        placement=placement,
        wavelet=wavelet or ricker,
        wavelet_delay=wavelet_delay,
        band=None if band is None else _pair("--band", band),
        extrapolator=extrapolator,
        plain=plain,
        iterations=iterations,
        filter=GatherSSA(
            rank=_pair("--rank", rank, int, one_for_both=True), window=_pair("--window", window, int)
        ),
        memory=0 if memory == "0" else parse_size(memory),
        mute=None if mute is None else _mute(mute),
    )
    outputs = Outputs(output, partial, deblended, picture, overwrite)
    migration = Migration(inputs, outputs, settings, **reading)
    note(migration.survey.summary().short())
    note(f"Model: {migration.scene.describe()}.")
    with progress("Migrating") as update:
        migration.run(threads=threads, progress=update)
    if migration.fit:
        say(migration.fit)
    say(f"Wrote {', '.join(map(str, outputs.named().values()))}.")


def _mute(text: str) -> Any:
    from seisblend.imaging import Mute

    if text.strip().lower() == "off":
        return "off"
    try:
        return Mute(*map(float, text.split(",")))
    except (ValueError, TypeError):
        raise InputError(
            f"--mute is {text!r}. Give an angle above 0 and up to 90 degrees, as in 40; that and a length in "
            "seconds, as in 40,0.1; or off."
        ) from None


def _pair(option: str, text: str, kind: type = float, *, one_for_both: bool = False) -> tuple[Any, Any]:
    try:
        values = [kind(part) for part in text.split(",")]
    except ValueError:
        values = []
    if len(values) not in (2, 2 - one_for_both) or not all(map(math.isfinite, values)):
        numbers = "whole numbers" if kind is int else "numbers"
        raise InputError(f"{option} is {text!r}. Give {'one or ' * one_for_both}two {numbers}, as in 10,20.")
    return values[0], values[-1]
