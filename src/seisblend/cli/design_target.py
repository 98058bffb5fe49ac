"""The values of `seisblend design --target`. This loads with `--help`, so it imports nothing heavy."""

import re

import typer


class Seconds(float):
    """A target that was typed as a time."""


class Decibels(float):
    """A target that was typed as an SNR."""


def parse_target(text: str) -> float:
    """ "6s", or a window such as "0:6" as the verdict takes it; "20dB"; or a bare number."""
    match = re.fullmatch(r"(?:([\d.]*):)?([-+.\de]+|nan|inf) *(s|db)?", str(text).strip().lower())
    if match is not None:
        start, number, unit = match.groups()
        if start is None:
            return {"db": Decibels, "s": Seconds}.get(unit, float)(number)
        if unit != "db" and float(start or 0) < float(number):
            return Seconds(number)
    raise typer.BadParameter(f"{text!r} is no target. Give a time such as 6s or 0:6, or an SNR such as 20dB.")
