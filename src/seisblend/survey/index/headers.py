"""The few header fields that are kept of every trace, and what they mean."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.fields import AUXILIARY, DEAD, DUMMY, FIELDS, FieldSpec, scaled
from seisblend.formats.files import Files
from seisblend.formats.header_times import HeaderTimes, header_times, time_fields
from seisblend.formats.positions import Units
from seisblend.survey.index.columns import Column, derived, spans
from seisblend.survey.index.scan import Scanner
from seisblend.survey.options import ReadOptions
from seisblend.survey.picking import spread_out

SCANNED = ("shot", "channel", "kind", "receiver_x", "receiver_y", "coordinate_scalar")
_DELAY: dict[str, FieldSpec] = {name: name for name in ("delay", "time_scalar")}


class Census(NamedTuple):
    """What is kept of the scan once the traces are sorted."""

    units: Units
    n_auxiliary: int
    n_dead: int
    one_map: bool = True


@dataclass(frozen=True, eq=False)
class Headers:
    """One entry for each trace. What a shot's traces share is read later, from one of them."""

    files: Files
    scanner: Scanner
    columns: dict[str, Column]
    units: Units
    auxiliary: Column
    dead: Column
    live: Column  # neither of those
    one_map: bool = True  # the shots' positions, if they are the table's, are on the receivers' map

    @cached_property
    def seismic(self) -> Column:
        return derived(np.logical_not, self.auxiliary)

    def some_live(self, n: int) -> Array:
        """Up to `n` live traces from all over the survey, rising."""
        return self.live.where(np.array(spread_out(range(self.live.count()), n)))

    def scan(self, *names: str) -> dict[str, Column]:
        """Further fields of every trace."""
        return self.scanner.scan(self.files, {name: name for name in names})

    def start_times(self, spec: str | None) -> HeaderTimes | None:
        """When every trace begins, if the headers say: their time, plus the recording delay."""
        found = self.scanner.scan(self.files, time_fields(spec) | _DELAY)
        with suppress(InputError):  # a block may be blank where the whole is not
            if dated := _block_by_block(self.files, found, spec):
                return dated
        return _with_delays(self.files, {name: column[:] for name, column in found.items()}, spec)

    def places(self, among: Column) -> list[Column]:
        """Two columns whose rows are equal where the receivers of these traces are at one position."""
        x, y, scalar = (self.columns[name] for name in ("receiver_x", "receiver_y", "coordinate_scalar"))
        if not scalar.varies(among):
            return [x, y]

        def centimetres(part: Callable[[Array], Array], x: Array, y: Array, scalar: Array) -> Array:
            return np.round(100 * part(self.units.points(scaled(x, scalar), scaled(y, scalar))))

        return [derived(partial(centimetres, part), x, y, scalar) for part in (np.real, np.imag)]

    def receiver_points(self, traces: Array) -> Array:
        x, y, scalar = (
            self.columns[name][traces] for name in ("receiver_x", "receiver_y", "coordinate_scalar")
        )
        return self.units.points(scaled(x, scalar), scaled(y, scalar))

    def with_column(self, name: str, values: Array | Column) -> "Headers":
        column = values if isinstance(values, Column) else Column.of(values)
        return replace(self, columns=self.columns | {name: column})

    def census(self) -> Census:
        return Census(self.units, self.auxiliary.count(), self.dead.count(), self.one_map)

    def receiver_keys(self) -> list[Column]:
        """The fields that the user named to tell receivers apart."""
        return [values for name, values in self.columns.items() if name.startswith("receiver.")]


def scan_headers(files: Files, options: ReadOptions, scanner: Scanner | None = None) -> Headers:
    """The one pass over the whole survey."""
    fields: dict[str, FieldSpec] = {name: name for name in SCANNED}
    fields["shot"] = options.shot_bytes or "shot"
    if options.source_bytes:
        fields["source"] = options.source_bytes
    if options.line_bytes:
        fields["line"] = options.line_bytes
    if options.receiver_bytes:
        fields |= {f"receiver.{k}": spec for k, spec in enumerate(options.receiver_bytes.split(","))}
    scanner = scanner or Scanner()
    columns = scanner.scan(files, fields)
    kind = columns["kind"]
    auxiliary = derived(_is_auxiliary, kind, columns["channel"])
    dead = derived(lambda kind: (kind == DEAD) | (kind == DUMMY), kind)
    live = derived(lambda auxiliary, dead: ~(auxiliary | dead), auxiliary, dead)
    if not live.count():
        raise InputError(
            f"{files.name} holds no live seismic trace: {FIELDS['kind']} mark them all as dead or "
            f"auxiliary (the first has code {kind[0]}). Set them to 1 on the seismic traces."
        )
    return Headers(files, scanner, columns, files.units(live.first()), auxiliary, dead, live)


def _is_auxiliary(kind: Array, channel: Array) -> Array:
    return np.isin(kind, AUXILIARY, kind="table") | ((kind == 0) & (channel < 0))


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


def recording_delays(files: Files, traces: Array) -> Array:
    """Seconds from the time in each of these traces' headers to its first sample."""
    return files.first.delays(**files.fields(traces, _DELAY))


def start_times(files: Files, traces: Array) -> HeaderTimes | None:
    """`Headers.start_times` of a few traces, by the standard fields."""
    return _with_delays(files, files.fields(traces, time_fields() | _DELAY), None)


def _block_by_block(files: Files, found: dict[str, Column], spec: str | None) -> HeaderTimes | None:
    """The start times in little memory; None unless every block has whole dates on one clock."""
    whole = None
    for span, *blocks in zip(spans(files.n_traces), *found.values(), strict=True):
        part = _with_delays(files, dict(zip(found, blocks, strict=True)), spec)
        if part is None or part.clock in ("day", "year"):
            return None
        whole = whole or part._replace(time=np.empty(files.n_traces))
        if part.basis != whole.basis:
            return None
        whole.time[span.start : span.stop] = part.time + (part.epoch - whole.epoch)
        whole = whole._replace(resolution=min(whole.resolution, part.resolution))
    return whole


def _with_delays(files: Files, found: dict[str, Array], spec: str | None) -> HeaderTimes | None:
    times = header_times(found, spec)
    return times and times._replace(
        time=times.time + files.first.delays(found["delay"], found["time_scalar"])
    )
