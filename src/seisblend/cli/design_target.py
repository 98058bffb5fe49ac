"""The values of `seisblend design --target`. This loads with `--help`, so it imports nothing heavy."""

import re


class Seconds(float):
    """A target that was typed as a time."""


class Decibels(float):
    """A target that was typed as an SNR."""


def parse_target(text: str) -> float:
    """ "6s", or a window such as "0:6" as the verdict takes it; "20dB"; or a bare number."""
    match = re.fullmatch(r"(?:([\d.]*):)?(.*?) *(s|db)?", str(text).strip().lower(), re.DOTALL)
    assert match is not None
    start, number, unit = match.groups()
    if start is not None and (unit == "db" or not float(start or 0) < float(number)):
        raise ValueError(text)
    return (Decibels if unit == "db" else Seconds if unit or start is not None else float)(number)
