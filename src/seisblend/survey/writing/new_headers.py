"""Headers for traces that the input lacks: shots cut from continuous records, and rebuilt ones."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import (
    DATA_USE,
    DEAD,
    DUMMY,
    FIELDS,
    REBUILT,
    SCALARS,
    SEISMIC,
    Field,
    field,
    get_values,
    put_values,
    scaled,
)
from seisblend.formats.files import Units
from seisblend.formats.header_times import clock_fields
from seisblend.survey.shots import UNKNOWN, Shots


class HeaderRules(NamedTuple):
    """What it takes to write the header of a trace that the input lacks."""

    shots: Shots
    units: Units
    shot_bytes: str
    towed: bool
    dated: bool  # the shots' clock counts from 1970
    rebuild: bool


@dataclass(frozen=True)
class HeaderEditor:
    """Changes raw headers in place."""

    headers: Array
    byte_order: str
    rules: HeaderRules

    def get(self, rows: Array, name: str) -> Array:
        return get_values(self.headers, FIELDS[name], self.byte_order)[rows]

    def put(self, rows: Array, place: Field | str, values: Array | int) -> None:
        chosen = self.headers[rows]
        put_values(chosen, field(place), self.byte_order, values)
        self.headers[rows] = chosen

    def move(self, rows: Array, owners: Array, shots: Array, slots: Array, n_samples: int) -> None:
        """Turn borrowed headers, of the shots `owners` or of a continuous record, into those of `shots`."""
        if not len(rows):
            return
        everything, new = self.rules.shots, self.rules.shots.take(shots[rows])
        for name in ("sequence", "file_sequence"):
            self.put(rows, name, (slots[rows] + 1) % 2**31)
        self.put(rows, self.rules.shot_bytes, new.number)
        if owners[rows[0]] == UNKNOWN:
            self.put(rows, "source_point", new.number)
            self.put(rows, "n_samples", n_samples if n_samples < 2**16 else 0)
            self.put(rows, "delay", 0)
        for name, values in clock_fields(
            new.epoch, new.time if self.rules.dated else new.time * np.nan
        ).items():
            self.put(rows, name, values)
        moved = np.where(owners[rows] == UNKNOWN, 0, new.points - everything.points[owners[rows]])
        known = ~np.isnan(new.points)
        self._place(
            rows[known],
            new.points[known],
            np.nan_to_num(moved[known]) * self.rules.towed,
            owners[rows[known]],
        )

    def _place(self, rows: Array, source: Array, receiver_moved: Array, owners: Array) -> None:
        units, scalar = self.rules.units, self.get(rows, "coordinate_scalar")
        scalar = np.where(np.isin(scalar, SCALARS), scalar, 1)
        x, y = (scaled(self.get(rows, name), scalar) for name in ("receiver_x", "receiver_y"))
        receiver = units.points(x, y) + receiver_moved
        if not units.geographic and np.abs([*source, *receiver, 0]).max() < 2**31 / 100 * units.x:
            scalar = np.where(owners == UNKNOWN, -100, scalar)
        self.put(rows, "coordinate_scalar", scalar)
        for name, point in (("source", source), ("receiver", receiver)):
            self.put(rows, f"{name}_x", np.round(scaled(point.real / units.x, -scalar)))
            self.put(rows, f"{name}_y", np.round(scaled(point.imag / units.y, -scalar)))
        self.put(rows, "offset", np.round(np.abs(receiver - source) / (1 if units.geographic else units.x)))

    def mark_rebuilt(self, rows: Array, receiver: Array) -> None:
        """Mark these traces, and give those that were dead the code of their receiver's others."""
        kind = self.get(np.arange(len(receiver)), "kind")
        alive = (kind != DEAD) & (kind != DUMMY)
        usual = np.full(receiver.max() + 1, SEISMIC)
        usual[receiver[alive]] = kind[alive]
        self.put(rows, "kind", usual[receiver[rows]])
        self.put(rows, DATA_USE, REBUILT)
