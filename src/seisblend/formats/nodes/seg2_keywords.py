"""What SEG-2's keywords say of a trace: those of the standard (Pullan, 1990), and the makers' own."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from seisblend.errors import InputError, warn
from seisblend.formats.fields import SEISMIC
from seisblend.formats.maps import metres_in
from seisblend.formats.nodes.node_file import (
    COMPONENTS,
    NOT_SEISMIC,
    NOWHERE,
    UNDATED,
    Channel,
    known_elevation,
    known_point,
)
from seisblend.formats.protocol import Station
from seisblend.formats.tables.dates import day_number
from seisblend.formats.times_table import DAY

_CLOCK = re.compile(r"(\d\d?)\D(\d\d?)(?:\D(\d\d?)(?:[.,:](\d{1,9})\d*)?)?\s*([AP]M)?\D*", re.ASCII)
_FRACTIONS = {  # nanoseconds in the unit of each keyword that may hold the rest of the second
    "ACQUISITION_TIME_NANOSECONDS": 1,
    "ACQUISITION_TIME_MICROSECONDS": 10**3,
    "ACQUISITION_TIME_US": 10**3,
    "ACQUISITION_SECOND_FRACTION": 10**9,
}
_UNPRINTABLE = re.compile(rb"[^ -~]")


def read_keywords(block: bytes, order: str, terminator: bytes) -> dict[str, str]:
    """Each string begins with the distance to the next, and a distance of zero ends them."""
    keywords, at = {}, 0
    while (length := int.from_bytes(block[at : at + 2], "little" if order == "<" else "big")) >= 2:
        text = _UNPRINTABLE.sub(b" ", block[at + 2 : at + length].partition(terminator)[0]).decode()
        key, _, value = text.strip().partition(" ")
        keywords[key.upper()] = value.strip()
        at += length
    return keywords


class Keywords(NamedTuple):
    """Those of a trace, over those of its file."""

    path: Path
    trace: int  # from 1
    values: Mapping[str, str]

    def text(self, key: str) -> str:
        return self.values.get(key, "")

    def numbers(self, key: str, most: float = math.inf) -> list[float]:
        try:
            found = [float(word.replace(",", ".")) for word in re.split(",? +", self.text(key)) if word]
            if most == math.inf or all(abs(value) <= most for value in found):
                return found
        except ValueError:
            pass
        limit = f" up to {most:.0f}" * (most < math.inf)
        raise InputError(
            f"{self.path}, trace {self.trace}: {key} is {self.text(key)[:60]!r}, and should be a "
            f"number{limit}. Correct it."
        )

    def number(self, key: str, most: float = 2e9, absent: float = 0.0) -> float:
        return next(iter(self.numbers(key, most)), absent)

    def location(self, key: str) -> tuple[complex, float]:
        """x + iy and the elevation, in metres. One number is a distance along the line."""
        found, unit = self.numbers(key), metres_in(self.text("UNITS")) or 1
        x, y, z = (*found, 0, 0, 0)[:3]
        known = found and known_point(complex(x, y if len(found) > 1 else x))
        return complex(x, y) * unit if known else NOWHERE, z * unit if known_elevation(z) else 0

    def channel(self) -> Channel:
        number = int(self.number("CHANNEL_NUMBER")) or self.trace
        seismic = self.text("TRACE_TYPE").upper() in ("", "UNKNOWN", "SEISMIC_DATA", "DEAD")
        kind = (
            COMPONENTS.get(self.text("REGISTRATION_DIRECTION").upper(), SEISMIC) if seismic else NOT_SEISMIC
        )
        point, elevation = self.location("RECEIVER_LOCATION")
        code = self.text("STATION_CODE")
        station = (
            Station(self.text("NETWORK_NAME"), code)
            if code
            else Station(
                self.text("RECEIVER_LINE_NUMBER"), self.text("RECEIVER_STATION_NUMBER") or str(number)
            )
        )
        return Channel(station, str(number), kind, point, False, elevation, 0 if code else number)

    def shot(self) -> int:
        """Recorders that state no number name the file by it."""
        names = (self.text("SHOT_SEQUENCE_NUMBER"), self.text("RAW_RECORD").rsplit(".", 1)[0], self.path.stem)
        return next((int(found[-1]) for name in names if (found := re.findall(r"[0-9]{1,9}", name))), 0)

    def delay(self) -> float:
        """Seconds from the shot to the first sample. DMT's Summit X states its pretrigger with no sign."""
        delay, instrument = self.number("DELAY", 30), self.text("INSTRUMENT")
        if delay <= 0 or not re.search(r"SUMMIT[ _-]?X", instrument, re.IGNORECASE):
            return delay
        warn(
            f"The DELAY of {delay:g} s in the SEG-2 files of {self.path.parent} is taken as time before the "
            "shot, as a Summit X means it."
        )
        return -delay

    @property
    def in_utc(self) -> bool:
        """DMT's recorders state UTC beside the local time."""
        return bool(self.text("ACQUISITION_DATE_UTC") and self.text("ACQUISITION_TIME_UTC"))

    def begins(self) -> list[int]:
        """Nanoseconds from 1970, if the day comes first and if the month does; UNDATED where it cannot."""
        ending = "_UTC" * self.in_utc
        date, time = self.text(f"ACQUISITION_DATE{ending}"), self.text(f"ACQUISITION_TIME{ending}")
        days, clock = [day_number(date, first) for first in (True, False)], _CLOCK.fullmatch(time.upper())
        if not clock or days == [None, None]:
            if date.strip("0/.- ") and time:
                warn(f"{self.path}: {date[:40]!r} at {time[:40]!r} is no moment, so it counts as undated.")
            return [UNDATED, UNDATED]
        hour, minute, second = (int(part or 0) for part in clock.groups()[:3])
        hour = hour % 12 + 12 * (clock[5] == "PM") if clock[5] else hour
        stated = ((key + end, size) for key, size in _FRACTIONS.items() for end in (ending, ""))
        rest = next((round(self.number(key, 1e9 / size) * size) for key, size in stated if self.text(key)), 0)
        of_day = (3600 * hour + 60 * minute + second) * 10**9 + (rest or int((clock[4] or "").ljust(9, "0")))
        # A recorder whose clock was never set counts from 1970.
        return [min(day * DAY * 10**9 + of_day, 2**63 - 1) if day and day > 0 else UNDATED for day in days]
