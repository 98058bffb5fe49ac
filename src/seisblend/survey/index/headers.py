"""The few header fields that are kept of every trace, and what they mean."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import FieldSpec, scaled
from seisblend.formats.files import Files
from seisblend.formats.traces import TraceFile
from seisblend.survey.options import ReadOptions

SCANNED = ("shot", "channel", "kind", "receiver_x", "receiver_y", "coordinate_scalar")

# Trace identification codes, bytes 29-30.
SEISMIC, DEAD, DUMMY = 1, 2, 3
_AUXILIARY = (-1, *range(4, 11), *range(18, 25))

_METRES_A_DEGREE = 111_195.0
_DEGREES_A_UNIT = {2: 1 / 3600, 3: 1.0}  # by the code in bytes 89-90
_FEET, _MEASUREMENT_SYSTEM = 2, slice(3254, 3256)


class Units(NamedTuple):
    """Metres in one unit of the headers' coordinates."""

    x: float = 1.0
    y: float = 1.0
    geographic: bool = False

    def points(self, x: Array, y: Array) -> Array:
        """x + iy in metres."""
        return x * self.x + 1j * y * self.y


class Census(NamedTuple):
    """What is kept of the scan once the traces are sorted."""

    units: Units
    n_auxiliary: int
    n_dead: int


@dataclass(frozen=True, eq=False)
class Headers:
    """One entry for each trace. What a shot's traces share is read later, from one of them."""

    files: Files
    columns: dict[str, Array]
    units: Units
    auxiliary: Array
    dead: Array

    def receiver_points(self, traces: Array) -> Array:
        x, y, scalar = (
            self.columns[name][traces] for name in ("receiver_x", "receiver_y", "coordinate_scalar")
        )
        return self.units.points(scaled(x, scalar), scaled(y, scalar))

    def with_column(self, name: str, values: Array) -> "Headers":
        return replace(self, columns=self.columns | {name: values})

    def census(self) -> Census:
        return Census(self.units, int(self.auxiliary.sum()), int(self.dead.sum()))

    def receiver_keys(self) -> list[Array]:
        """The fields that the user named to tell receivers apart."""
        return [values for name, values in self.columns.items() if name.startswith("receiver.")]


def scan_headers(files: Files, options: ReadOptions) -> Headers:
    """The one pass over the whole survey."""
    fields: dict[str, FieldSpec] = {name: name for name in SCANNED}
    fields["shot"] = options.shot_bytes or "shot"
    if options.source_bytes:
        fields["source"] = options.source_bytes
    if options.receiver_bytes:
        fields |= {f"receiver.{k}": spec for k, spec in enumerate(options.receiver_bytes.split(","))}
    columns = files.scan(fields)
    kind = columns["kind"]
    auxiliary = np.isin(kind, _AUXILIARY, kind="table") | ((kind == 0) & (columns["channel"] < 0))
    dead = (kind == DEAD) | (kind == DUMMY)
    live = ~(auxiliary | dead)
    if not live.any():
        raise InputError(
            f"{files.name} holds no live seismic trace: bytes 29–30 mark them all as dead or auxiliary "
            f"(the first has code {kind[0]}). Set them to 1 on the seismic traces."
        )
    return Headers(files, columns, _find_units(files, int(live.argmax())), auxiliary, dead)


def source_points(headers: Headers, traces: Array, position_bytes: str | None) -> Array:
    """Where the shots of these traces were fired: x + iy in metres, or as they stand in the user's bytes."""
    x, y = (position_bytes or "source_x,source_y").split(",")
    found = headers.files.fields(traces, {"x": x, "y": y, "scalar": "coordinate_scalar"})
    if position_bytes:
        return found["x"] + 1j * found["y"]
    return headers.units.points(scaled(found["x"], found["scalar"]), scaled(found["y"], found["scalar"]))


def _find_units(files: Files, trace: int) -> Units:
    names = ("coordinate_units", "coordinate_scalar", "source_y", "receiver_y")
    found = {
        name: values[0] for name, values in files.fields(np.array([trace]), {n: n for n in names}).items()
    }
    if degrees := _DEGREES_A_UNIT.get(int(found["coordinate_units"])):
        latitude = degrees * float(
            scaled(found["receiver_y"] or found["source_y"], found["coordinate_scalar"])
        )
        if abs(latitude) < 90:  # a whole number of degrees keeps the result apart from the trace order
            metres = degrees * _METRES_A_DEGREE
            return Units(metres * math.cos(math.radians(round(latitude))), metres, geographic=True)
    if isinstance(files.first, TraceFile):
        system = files.first.file_headers()[0][_MEASUREMENT_SYSTEM]
        if int.from_bytes(system, "big" if files.first.byte_order == "big" else "little") == _FEET:
            return Units(0.3048, 0.3048)
    return Units()
