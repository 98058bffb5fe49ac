"""The few header fields that are kept of every trace, and what they mean."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import AUXILIARY, DEAD, DUMMY, FIELDS, FieldSpec, scaled
from seisblend.formats.files import Files
from seisblend.formats.header_times import HeaderTimes, header_times, time_fields
from seisblend.formats.positions import Units
from seisblend.survey.options import ReadOptions

SCANNED = ("shot", "channel", "kind", "receiver_x", "receiver_y", "coordinate_scalar")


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
    auxiliary = np.isin(kind, AUXILIARY, kind="table") | ((kind == 0) & (columns["channel"] < 0))
    dead = (kind == DEAD) | (kind == DUMMY)
    live = ~(auxiliary | dead)
    if not live.any():
        raise InputError(
            f"{files.name} holds no live seismic trace: {FIELDS['kind']} mark them all as dead or "
            f"auxiliary (the first has code {kind[0]}). Set them to 1 on the seismic traces."
        )
    return Headers(files, columns, files.units(int(live.argmax())), auxiliary, dead)


def source_points(headers: Headers, traces: Array, position_bytes: str | None) -> Array:
    """Where the shots of these traces were fired: x + iy in metres, or as they stand in the user's bytes."""
    x, y = (position_bytes or "source_x,source_y").split(",")
    found = headers.files.fields(traces, {"x": x, "y": y, "scalar": "coordinate_scalar"})
    if position_bytes:
        return found["x"] + 1j * found["y"]
    return headers.units.points(scaled(found["x"], found["scalar"]), scaled(found["y"], found["scalar"]))


def times_in_headers(files: Files, traces: Array, spec: str | None) -> HeaderTimes | None:
    """The time in each of these traces' headers, if they have any."""
    return header_times(files.fields(traces, time_fields(spec)), spec)
