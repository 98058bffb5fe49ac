"""Headers for traces that the input lacks: shots cut from continuous records, and rebuilt ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import DATA_USE, DEAD, DUMMY, FIELDS, REBUILT, SEISMIC, FieldSpec
from seisblend.formats.header_edits import get_points, put_field, put_points
from seisblend.formats.header_times import clock_fields
from seisblend.formats.protocol import FileReader
from seisblend.survey.index.headers import Census
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import UNKNOWN, Shots
from seisblend.survey.timing.given import Timing

_LONGEST_OFFSET = 1e5  # metres


class HeaderRules(NamedTuple):
    """What it takes to write the header of a trace that the input lacks."""

    shots: Shots
    census: Census
    timing: Timing
    options: ReadOptions
    towed: bool

    @property
    def line_bytes(self) -> str:
        """Where a shot's line goes, if its name needs one."""
        free = FIELDS["inline"] not in self.options.named_fields()
        return self.options.line_bytes or ("inline" if free else "cdp")


@dataclass(frozen=True)
class HeaderEditor:
    """Changes raw headers in place."""

    headers: Array
    file: FileReader  # whose form they have
    rules: HeaderRules

    def put(self, rows: Array, place: FieldSpec, values: Array | int) -> None:
        chosen = self.headers[rows]
        put_field(chosen, self.file, place, values)
        self.headers[rows] = chosen

    def move(self, rows: Array, owners: Array, shots: Array, slots: Array, n_samples: int) -> None:
        """Turn borrowed headers, of the shots `owners` or of a continuous record, into those of `shots`."""
        if not len(rows):
            return
        everything, new = self.rules.shots, self.rules.shots.take(shots[rows])
        for name in ("sequence", "file_sequence"):
            self.put(rows, name, (slots[rows] + 1) % 2**31)
        self.put(rows, self.rules.options.shot_bytes or "shot", new.number)
        if new.line.any() and (owners[rows[0]] == UNKNOWN or self.rules.options.line_bytes):
            self.put(rows, self.rules.line_bytes, new.line)
        if owners[rows[0]] == UNKNOWN:
            self.put(rows, "source_point", new.number)
            self.put(rows, "n_samples", n_samples if n_samples < 2**16 else 0)
            self.put(rows, "delay", 0)
            if self.rules.timing.basis:
                self.put(rows, "time_basis", self.rules.timing.basis)
        for name, values in clock_fields(
            new.epoch, new.time if self.rules.timing.dated else new.time * np.nan
        ).items():
            self.put(rows, name, values)
        moved = np.where(owners[rows] == UNKNOWN, 0, new.points - everything.points[owners[rows]])
        known = ~np.isnan(new.points) & self.rules.census.one_map
        self._place(
            rows[known],
            new.points[known],
            np.nan_to_num(moved[known]) * self.rules.towed,
            owners[rows[known]],
        )

    def _place(self, rows: Array, source: Array, receiver_moved: Array, owners: Array) -> None:
        units, chosen = self.rules.census.units, self.headers[rows]
        receiver = get_points(chosen, self.file, units, "receiver") + receiver_moved
        put_points(chosen, self.file, units, source, receiver, finer=owners == UNKNOWN)
        offsets = units.distances(receiver, source)
        offsets[(receiver == 0) & (offsets > _LONGEST_OFFSET)] = 0  # the headers do not place the receiver
        put_field(chosen, self.file, "offset", offsets / units.length)
        self.headers[rows] = chosen

    def mark_rebuilt(self, rows: Array, receiver: Array) -> None:
        """Mark these traces, and give those that were dead the code of their receiver's others."""
        kind = self.file.values(self.headers, "kind")
        alive = (kind != DEAD) & (kind != DUMMY)
        usual = np.full(receiver.max() + 1, SEISMIC)
        usual[receiver[alive]] = kind[alive]
        self.put(rows, "kind", usual[receiver[rows]])
        self.put(rows, DATA_USE, REBUILT)
