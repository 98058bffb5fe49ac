"""Headers for traces that the input lacks, and the changes that are asked for in those that it has."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import (
    DATA_USE,
    FIELDS,
    REBUILT,
    SEISMIC,
    WIDE_FIELDS,
    FieldSpec,
    scaled,
    swap_byte_order,
)
from seisblend.formats.header_edits import (
    get_points,
    put_depth,
    put_field,
    put_points,
    rescale_depths,
    without_extension,
)
from seisblend.formats.protocol import FileReader
from seisblend.survey.options import ReadOptions
from seisblend.survey.writing.facts import Facts, Traces
from seisblend.survey.writing.layout import Layout

CLOCK = ("year", "day", "hour", "minute", "second")
_LONGEST_OFFSET = 1e5  # metres
_NOWHERE = complex(np.nan, np.nan)


class HeaderRules(NamedTuple):
    """What it takes to write the headers of one output."""

    facts: Facts
    options: ReadOptions
    layout: Layout  # laid over all else
    byte_order: str  # of the output
    listed_sources: Array | None  # for each shot, where the navigation puts it; None: merge nothing
    starts: Array | None  # each file's first place, if the traces are put in a new order
    timed: bool  # new traces get their firing times


@dataclass(frozen=True)
class HeaderEditor:
    """Changes raw headers in place. The arrays have an entry for each."""

    headers: Array
    file: FileReader  # whose form they have
    rules: HeaderRules
    shots: Array
    receivers: Array
    places: Array  # in the output

    def put(self, rows: Array, place: FieldSpec, values: Array | int) -> None:
        chosen = self.headers[rows]
        put_field(chosen, self.file, place, values)
        self.headers[rows] = chosen

    def make(self, n_samples: int) -> None:
        """Turn the headers of continuous records into those of shots."""
        rows, facts = np.arange(len(self.headers)), self.rules.facts
        self._name_shots(rows)
        self.put(rows, "shot", self._fact("record", rows))
        points = self._fact("source_point", rows)
        self.put(rows, "source_point", np.where(points % 1 == 0, points, self._fact("shot", rows)))
        self.put(rows, "n_samples", n_samples if n_samples < 2**16 else 0)
        self.put(rows, "delay", 0)
        if facts.basis:
            self.put(rows, "time_basis", facts.basis)
        self._put_depth("source_depth", facts.columns["source_depth"][self.shots])
        known = ~np.isnan(sources := facts.source_points[self.shots])
        self._place(rows[known], sources[known], self._points("receiver")[known], finer=True)

    def borrow(self, rows: Array, owners: Array) -> None:
        """Turn the headers that rebuilt traces took from the shots `owners` into their own."""
        facts = self.rules.facts
        self._name_shots(rows)
        if self.rules.options.line_bytes:
            self.put(rows, self.rules.options.line_bytes, self._fact("source_line", rows))
        sources = facts.source_points[self.shots[rows]]
        moved = np.nan_to_num(sources - facts.source_points[owners]) * facts.towed
        known = ~np.isnan(sources)
        self._place(rows[known], sources[known], (self._points("receiver")[rows] + moved)[known], finer=False)

    def merge(self, groups: Array | None) -> None:
        """Put the navigation into headers that lack it. `groups` are x, y and depth of towed receivers."""
        assert self.rules.listed_sources is not None
        anew, facts = bool(self.rules.options.override_positions), self.rules.facts
        towed = np.full(len(self.shots), _NOWHERE) if groups is None else groups[:, 0] + 1j * groups[:, 1]
        stated = np.array([self._points("source"), self._points("receiver")])
        listed = np.array([self.rules.listed_sources[self.shots], towed])
        taken = ~np.isnan(listed) & (anew | (stated == 0))
        points = np.where(taken, listed, stated)
        rows = np.flatnonzero(anew | (points != stated).any(axis=0))
        offsets = self.file.values(self.headers[rows], "offset")
        self._place(rows, *points[:, rows], finer=True)
        unplaced = ~points[:, rows].any(axis=0) | (points[1, rows] == 0) & ~taken[1, rows]
        self.put(rows[unplaced], "offset", offsets[unplaced])
        self.put(rows, "coordinate_units", facts.units.code)
        depths = {"source_depth": np.where(taken[0], facts.columns["source_depth"][self.shots], np.nan)}
        if groups is not None:
            depths["receiver_elevation"] = np.where(taken[1], -groups[:, 2] / facts.units.length, np.nan)
        for name, values in depths.items():
            self._put_depth(
                name, np.where(anew | (self.file.values(self.headers, name) == 0), values, np.nan)
            )

    def number(self, rows: Array) -> None:
        """Give these traces the sequence numbers of their places, in the output and in its file."""
        places, starts = self.places[rows], self.rules.starts
        first = 0 if starts is None else starts[np.searchsorted(starts, places, side="right") - 1]
        self.put(rows, "sequence", (places + 1) % 2**31)
        self.put(rows, "file_sequence", (places - first + 1) % 2**31)

    def mark_rebuilt(self, rows: Array) -> None:
        """Mark these traces, and give those that were dead the code of their receiver."""
        self.put(rows, "kind", np.maximum(self._fact("component", rows), SEISMIC))
        self.put(rows, DATA_USE, REBUILT)

    def lay_out(self) -> None:
        """Put each fact of the layout in its place. The last edit, as it may displace standard fields."""
        layout, facts, named = self.rules.layout, self.rules.facts, self.rules.options.named_fields()
        if any(entry.overlaps(FIELDS[name]) for entry in layout.entries for name in WIDE_FIELDS):
            without_extension(self.headers, self.file)
        traces = self._traces()
        self._rescale(layout.scales())
        values = []
        for entry in layout.entries:
            given = np.zeros(1) if entry.constant is not None else facts.values(entry.name, traces)
            if entry.scalar and not entry.scale:
                given = scaled(given, -self.file.values(self.headers, FIELDS[entry.scalar]))
            values.append(entry.stored(given, facts, layout.origin))
        swap = self.file.byte_order != self.rules.byte_order  # the writer will swap them by standard words
        headers = swap_byte_order(self.headers, named) if swap else self.headers
        for place in (place for place in FIELDS.values() if any(e.overlaps(place) for e in layout.entries)):
            headers[:, place.span] = 0
        for entry, stored in zip(layout.entries, values, strict=True):
            entry.put(headers, self.rules.byte_order, stored)
        self.headers[:] = swap_byte_order(headers, named) if swap else headers

    def _fact(self, name: str, rows: Array) -> Array:
        traces = Traces(self.shots[rows], self.receivers[rows], np.empty(0), np.empty(0), {})
        return np.nan_to_num(self.rules.facts.values(name, traces))

    def _points(self, end: str) -> Array:
        return get_points(self.headers, self.file, self.rules.facts.units, end)

    def _traces(self) -> Traces:
        scalar = self.file.values(self.headers, "elevation_scalar")
        stated = {"receiver_elevation": scaled(self.file.values(self.headers, "receiver_elevation"), scalar)}
        sources, receivers = self._points("source"), self._points("receiver")
        sources = np.where(sources == 0, self.rules.facts.source_points[self.shots], sources)
        receivers = receivers if self.rules.facts.knows("receiver_x") else receivers * np.nan
        return Traces(self.shots, self.receivers, sources, receivers, stated)

    def _name_shots(self, rows: Array) -> None:
        self.number(rows)
        self.put(rows, self.rules.options.shot_bytes or "shot", self._fact("record", rows))
        for name in (*CLOCK, "nanosecond"):
            self.put(rows, name, self._fact(name, rows) * self.rules.timed)

    def _place(self, rows: Array, source: Array, receiver: Array, *, finer: bool) -> None:
        units, chosen = self.rules.facts.units, self.headers[rows]
        put_points(chosen, self.file, units, source, receiver, finer=finer)
        offsets = units.distances(receiver, source)
        offsets[(receiver == 0) & (offsets > _LONGEST_OFFSET)] = 0  # the headers do not place the receiver
        put_field(chosen, self.file, "offset", offsets / units.length)
        self.headers[rows] = chosen

    def _put_depth(self, name: str, values: Array) -> None:
        chosen = self.headers[rows := np.flatnonzero(np.isfinite(values))]
        put_depth(chosen, self.file, name, values[rows])
        self.headers[rows] = chosen

    def _rescale(self, scales: dict[str, float]) -> None:
        scalars = {name: round(-scale if scale > 1 else 1 / scale) for name, scale in scales.items()}
        if scalar := scalars.get("elevation_scalar"):
            rescale_depths(self.headers, self.file, np.full(len(self.headers), scalar))
        if scalar := scalars.get("coordinate_scalar"):
            points = self._points("source"), self._points("receiver")
            put_points(self.headers, self.file, self.rules.facts.units, *points, finer=False, scalar=scalar)
