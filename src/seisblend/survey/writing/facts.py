"""The one table of the facts that a trace can carry. Headers, file names, sorting and selection use it."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.header_times import clock_fields
from seisblend.formats.positions import Units
from seisblend.formats.sets.tables import plain_label
from seisblend.formats.times_table import DAY

SHOT, RECEIVER, TRACE = "shot", "receiver", "trace"


class Fact(NamedTuple):
    of: str  # SHOT, RECEIVER or TRACE
    meaning: str
    measured: bool = False  # may be rounded to fit; the others are names and counts


FACTS = {
    "record": Fact(SHOT, "field record number"),
    "shot": Fact(SHOT, "shot number"),
    "source_line": Fact(SHOT, "source line"),
    "source_point": Fact(SHOT, "source point"),
    "source": Fact(SHOT, "source name"),
    "source_x": Fact(SHOT, "source x", True),
    "source_y": Fact(SHOT, "source y", True),
    "source_depth": Fact(SHOT, "source depth", True),
    "time": Fact(SHOT, "firing time in seconds", True),
    **{name: Fact(SHOT, f"{name} of firing") for name in ("year", "day", "hour", "minute", "second")},
    **{f"{part}second": Fact(SHOT, f"{part}seconds of firing") for part in ("milli", "micro", "nano")},
    "receiver": Fact(RECEIVER, "receiver count"),
    "receiver_line": Fact(RECEIVER, "receiver line"),
    "station": Fact(RECEIVER, "receiver station"),
    "cable": Fact(RECEIVER, "cable"),
    "channel": Fact(RECEIVER, "channel"),
    "component": Fact(RECEIVER, "component"),
    "receiver_x": Fact(TRACE, "receiver x", True),
    "receiver_y": Fact(TRACE, "receiver y", True),
    "receiver_elevation": Fact(TRACE, "receiver elevation", True),
    "midpoint_x": Fact(TRACE, "midpoint x", True),
    "midpoint_y": Fact(TRACE, "midpoint y", True),
    "offset": Fact(TRACE, "offset", True),
    "azimuth": Fact(TRACE, "azimuth in degrees", True),
}
NAMING = [name for name, fact in FACTS.items() if fact.of != TRACE and not fact.measured]
_FRACTIONS = {"millisecond": 10**6, "microsecond": 10**3, "nanosecond": 1}  # in nanoseconds
_CURES = {
    "receiver_line": "Give --receiver-table, or name its bytes and the station's with --receiver-bytes.",
    "station": "Give --receiver-table, or name its bytes with --receiver-bytes.",
    "cable": "Only a towed survey has cables.",
    "source_line": "Give --times with a column named line, or --line-bytes.",
    "year": "Give --times with dates.",
}


class Traces(NamedTuple):
    """Some traces, and where their headers put them. Points are x + iy in metres, and NaN if unknown."""

    shots: Array
    receivers: Array
    source_points: Array
    receiver_points: Array
    stated: Mapping[str, Array]  # facts that their headers give trace by trace


@dataclass(frozen=True, eq=False)
class Facts:
    """The facts of one survey. Values are float64, NaN where unknown; lengths are in the headers' unit."""

    columns: dict[str, Array]  # a value for each shot, or for each receiver
    names: dict[str, dict[float, str]]  # what the values of a fact stand for, where that is no number
    units: Units
    source_points: Array
    receiver_points: Array  # a towed receiver's is from the source
    towed: bool
    epoch: int  # to add to the column "time"
    dated: bool  # that then counts from 1970, and not from a midnight
    basis: int  # SEG-Y's code for that clock, if it is not the headers'
    projection: str | None  # the map, as the options or the table name it

    def name_of(self, word: str, place: str, among: Iterable[str] = FACTS) -> str:
        """The fact that a user means by `word`. It must be known of this survey."""
        name = word.strip().lower().replace("-", "_")
        if name == "line":
            name = "receiver_line" if self.knows("receiver_line") else "source_line"
        if name not in (choices := ["line", *among]):
            close = get_close_matches(name, choices, n=1) if name not in FACTS else []
            cure = f"Did you mean {close[0]}?" if close else f"Choose from: {', '.join(choices)}."
            raise InputError(f"{place}: {word!r} cannot be used here. {cure}")
        if not self.knows(name):
            cure = _CURES.get(name, "Give files that hold it.")
            raise InputError(f"{place}: the {FACTS[name].meaning} is not known in this survey. {cure}")
        return name

    def knows(self, name: str) -> bool:
        if name in self.columns or FACTS[name].of == SHOT:
            return bool(np.isfinite(self.column(name)).any())
        ends = [self.receiver_points] + [self.source_points] * (not name.startswith("receiver"))
        return all(np.isfinite(points).any() for points in ends)

    def column(self, name: str) -> Array:
        """A fact of the shots, or of the receivers, for all of them."""
        if name in self.columns and name != "time":
            return self.columns[name]
        return self.values(name, self.traces(np.arange(len(self.source_points)), 0))

    def traces(self, shots: Array, receiver: int) -> Traces:
        """One receiver's, placed without reading their headers."""
        sources = self.source_points[shots]
        points = self.receiver_points[receiver] + (sources if self.towed else np.zeros(len(shots)))
        return Traces(shots, np.full(len(shots), receiver), sources, points, {})

    def values(self, name: str, traces: Traces) -> Array:
        if name in traces.stated:
            return traces.stated[name]
        if name in self.columns:
            values = self.columns[name][traces.shots if FACTS[name].of == SHOT else traces.receivers]
            return values + self.epoch * (name == "time")
        if not FACTS[name].measured:
            return self._clock(name, self.columns["time"][traces.shots])
        source, receiver = traces.source_points, traces.receiver_points
        if name == "offset":
            return self.units.distances(receiver, source) / self.units.length
        if name == "azimuth":
            return (90 - np.angle(receiver - source, deg=True)) % 360
        points = {"source": source, "receiver": receiver, "midpoint": (source + receiver) / 2}[name[:-2]]
        return self.units.coordinates(points)[name.endswith("y")]

    def spoken(self, name: str, value: float) -> str:
        """A value as users write it."""
        return "unknown" if np.isnan(value) else self.names.get(name, {}).get(value, f"{value:.15g}")

    def of_receivers(self, chosen: range) -> "Facts":
        own = slice(chosen.start, chosen.stop)
        columns = {name: v if FACTS[name].of == SHOT else v[own] for name, v in self.columns.items()}
        return replace(self, columns=columns, receiver_points=self.receiver_points[own])

    def _clock(self, name: str, times: Array) -> Array:
        whole = np.floor(times + 2e-8)  # a float of a year's seconds is no more exact
        fraction = np.round((times - whole).clip(0) * 1e9, -1 if np.nanmax(times, initial=0) < 2**22 else -2)
        if name in _FRACTIONS:
            return np.minimum(np.round(fraction / _FRACTIONS[name]), 10**9 // _FRACTIONS[name] - 1)
        if self.dated or name not in ("year", "day"):
            return np.where(np.isnan(times), np.nan, clock_fields(self.epoch, whole)[name])
        return (self.epoch + whole) // DAY + 1 if name == "day" else times * np.nan


def numbered(labels: Array) -> tuple[Array, dict[float, str]]:
    """A number for each label: its own, the last in it, or its turn. And what the last two stand for."""
    if labels.dtype.kind != "U":
        return labels.astype(np.float64), {}
    names, which = np.unique(np.char.strip(labels), return_inverse=True)
    given = names[names != ""].tolist()
    meant: dict[float, str] = {}
    if all(re.fullmatch(r"-?\d{1,15}(\.\d+)?", plain_label(name), re.ASCII) for name in given):
        numbers = [float(plain_label(name)) for name in given]
    else:
        found = [re.search(r"(\d{1,6})(\.0*)?\D*$", name, re.ASCII) for name in given]
        numbers = [float(match[1]) for match in found if match]
        numbers = numbers if len(set(numbers)) == len(given) else list(map(float, range(1, len(given) + 1)))
        meant = dict(zip(numbers, given, strict=True))
    return np.array([np.nan] * (len(names) - len(given)) + numbers)[which], meant
