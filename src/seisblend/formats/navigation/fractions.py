"""Fractions of a second, which SPS and P1/90 have no room for and contractors add after the time."""

import re
from decimal import Decimal

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn

_DECIMALS = re.compile(r" *0?([.,]\d{1,18})(?![\d.])", re.ASCII)
_FEWEST = 4  # records, for their spread to tell


def read_fractions(tails: list[str], seconds: Array, places: list[str]) -> Array | None:
    """What to add to whole `seconds`, from the text after them in each record; None if it holds none."""
    fired = np.flatnonzero(~np.isnan(seconds)).tolist()
    own = [tails[row] for row in fired]
    if not any(map(str.strip, own)):
        return None
    found = _with_a_point(own, [places[row] for row in fired])
    if found is None and len(fired) >= _FEWEST:
        found = _of_a_second_clock(own, seconds[fired]) or _bare_digits(own, places[fired[0]])
    if found is None:
        return None
    fractions = np.zeros(len(seconds))
    fractions[fired] = found
    return fractions


def _with_a_point(tails: list[str], places: list[str]) -> list[float] | None:
    """As in 143005.250113. A lone number that never changes is some other attribute."""
    matches = [_DECIMALS.match(tail) for tail in tails]
    if 2 * sum(map(bool, matches)) <= len(tails):
        return None
    values = [float(match[1].replace(",", ".")) if match else 0.0 for match in matches]
    if tails[0][:1] not in ".," and (not all(matches) or np.std(values) < 0.1):
        return None
    for match, tail, place in zip(matches, tails, places, strict=True):
        if not match and tail[:1].strip():
            raise InputError(
                f"{place}: {tail[:20]!r} follows the time, where others have a fraction. Correct it."
            )
    return values


def _of_a_second_clock(tails: list[str], seconds: Array) -> list[float] | None:
    """A finer count of seconds, such as GPS microseconds, that keeps step with the record's own time."""
    for words in zip(*(tail.split()[:16] for tail in tails), strict=False):
        if all(re.fullmatch(r"\d{1,20}(\.\d{1,12})?", word, re.ASCII) for word in words):
            for unit in (1, 10**3, 10**6, 10**9):
                counts = [Decimal(word) / unit for word in words]
                steps = np.array([float(count - int(counts[0])) for count in counts]) - (seconds - seconds[0])
                if np.ptp(seconds) > _FEWEST and 0 < np.ptp(steps) < 1:
                    # The record's own seconds were cut, or else rounded.
                    return (
                        steps - np.floor(steps.min())
                        if np.ptp(np.floor(steps)) == 0
                        else steps - np.round(steps.mean())
                    ).tolist()
    return None


def _bare_digits(tails: list[str], place: str) -> list[float] | None:
    """Three, six or nine columns of digits that fill a second and, unlike a counter, both rise and fall."""
    cells = [re.match(r" *\d*", tail, re.ASCII)[0] for tail in tails]  # type: ignore[index]
    width = max(len(cell.strip()) for cell in cells)
    if width not in (3, 6, 9) or len({len(cell) for cell in cells}) > 1 or not all(map(str.strip, cells)):
        return None
    values = np.array([int(cell) for cell in cells]) / 10**width
    if values.std() < 0.15 or not 0.2 < np.mean(np.diff(values) > 0) < 0.8:
        return None
    unit = {3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}[width]
    warn(f"{place}: the {width} digits after the time are taken as its {unit}. If they are not, remove them.")
    return values.tolist()
