"""Many files, read as one run of traces."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.fields import FIELDS, FieldSpec, put_values, scaled, swap_byte_order
from seisblend.formats.folders import files_in
from seisblend.formats.header_edits import in_unit_of
from seisblend.formats.inputs import PathLike
from seisblend.formats.nodes.miniseed_channels import seismic_only
from seisblend.formats.nodes.node_file import joined_headers, numbered
from seisblend.formats.nodes.places import by_deployment
from seisblend.formats.nodes.seg2 import on_one_calendar
from seisblend.formats.positions import ARC_SECONDS, DEGREES, LENGTH, SEXAGESIMAL, Units, in_degrees
from seisblend.formats.protocol import Axes, FileReader, Hints
from seisblend.formats.receivers.overlay import Overlay
from seisblend.formats.registry import input_format
from seisblend.formats.times import TimesTable

Paths = PathLike | Iterable[PathLike]


ABSENT = -1  # in place of a trace
_UNIT_TRACES = 16  # of each file, whose code of the coordinates' unit is taken for all


@dataclass(frozen=True, eq=False)
class Files:
    """Traces count from 0 through all members. Raw headers come in the form of the first member's."""

    members: tuple[FileReader, ...]
    starts: Array  # each member's first trace, and at the end the number of traces
    overlay: Overlay | None = None  # receiver positions that outrank the headers'
    own_units: bool = False  # each member's lengths and angles stay as it stores them

    @property
    def first(self) -> FileReader:
        return self.members[0]

    @property
    def axes(self) -> Axes | None:
        """Only a file that has no headers has them, and it is then the only member."""
        return self.first.axes

    @property
    def paths(self) -> tuple[Path, ...]:
        return tuple(member.path for member in self.members)

    @property
    def name(self) -> str:
        others = len(self.members) - 1
        return self.first.path.name + (f" and {others} more" if others else "")

    @property
    def n_traces(self) -> int:
        return int(self.starts[-1])

    def common_dt(self) -> float:
        """The sample interval, which all members must share."""
        for member in self.members:
            if not math.isclose(member.require_dt(), self.first.require_dt(), rel_tol=1e-6):
                raise InputError(
                    f"{member.path} is sampled at {member.dt * 1e3:g} ms and {self.first.path} at "
                    f"{self.first.dt * 1e3:g} ms. Resample one, or give --dt if a header is wrong."
                )
        return self.first.dt

    def common_length(self) -> int:
        """Samples in a trace, which all members must share."""
        for member in self.members:
            if member.n_samples != self.first.n_samples:
                raise InputError(
                    f"{member.path} has {member.n_samples} samples a trace and {self.first.path} has "
                    f"{self.first.n_samples}. Cut them to one length, or run them one at a time."
                )
        return self.first.n_samples

    def lengths(self, traces: Array) -> Array:
        """Samples in each of these traces."""
        lengths = np.zeros(len(traces), np.int64)
        for member, rows, local in self.split(traces):
            lengths[rows] = member.lengths(local)
        return lengths

    def place(self, trace: int) -> str:
        """Where a user finds a trace."""
        member = int(self._member(trace))
        return f"trace {trace - self.starts[member] + 1} of {self.members[member].path.name}"

    def fields(self, traces: Array, fields: Mapping[str, FieldSpec]) -> dict[str, Array]:
        """These fields of a few traces."""
        parts, places = [], []
        for member, rows, local in self.split_headers(traces):
            headers = self._as_meant(member.read_headers(local), member)
            parts.append({key: member.values(headers, spec) for key, spec in fields.items()})
            places.append(rows)
        if not parts:
            return {}
        order = np.argsort(np.concatenate(places))
        return {key: np.concatenate([part[key] for part in parts])[order] for key in fields}

    def units(self, trace: int) -> Units:
        """Those of the coordinates, by this trace's header and the file's."""
        names = ("coordinate_units", "coordinate_scalar", "source_y", "receiver_y")
        found = self.fields(np.array([trace]), {name: name for name in names})
        code, scalar, source_y, receiver_y = (found[name][0] for name in names)
        metres = self.first.metres_a_unit()
        if code in (ARC_SECONDS, DEGREES, SEXAGESIMAL):
            latitude = float(in_degrees(scaled(receiver_y or source_y, scalar), code))
            if abs(latitude) < 90:
                return Units.of_angles(int(code), latitude, metres)
            warn(
                f"{self.place(trace)}: bytes 89–90 say that the coordinates are angles, but a latitude of "
                f"{latitude:g}° cannot be, so they are taken as lengths."
            )
        return Units(metres, metres, LENGTH, metres)

    @cached_property
    def _in_other_units(self) -> dict[FileReader, tuple[Units, Units]]:
        """The members whose lengths or angles are not in the first one's unit: theirs, and the first's."""
        if len(self.members) == 1 or self.own_units or self._joined:
            return {}
        first, *others = units = [_unit_of(member, self.overlay) for member in self.members]
        for member, unit in zip(self.members[1:], others, strict=True):
            if unit and first and unit.geographic != first.geographic:
                raise InputError(
                    f"Of {self.first.path} and {member.path}, one has its positions in degrees and the other "
                    "on a map (bytes 89–90). Put them on one map, or run them one at a time."
                )
        pairs = zip(self.members, units, strict=True)
        return {member: (unit, first) for member, unit in pairs if unit and first and unit != first}

    def read(self, traces: Array) -> tuple[Array, Array]:
        """Samples and raw headers of traces of the common length."""
        if len(self.members) == 1 and not self.overlay:
            return self.first.read_both(traces)
        samples = np.empty((len(traces), self.first.n_samples), np.float32)
        headers = np.zeros((len(traces), self.first.header_bytes), np.uint8)
        for member, rows, local in self.split(traces):
            samples[rows], raw = member.read_both(local)
            headers[rows] = self._conformed(raw, member)
        return samples, headers

    def read_or_zero(self, traces: Array) -> Array:
        """The samples of any array of traces; zeros for those that are `ABSENT`."""
        samples = np.zeros((*traces.shape, self.first.n_samples), np.float32)
        samples[traces != ABSENT] = self.read(traces[traces != ABSENT])[0]
        return samples

    def read_headers(self, traces: Array) -> Array:
        """The raw headers of any traces."""
        headers = np.zeros((len(traces), self.first.header_bytes), np.uint8)
        for member, rows, local in self.split(traces):
            headers[rows] = self._conformed(member.read_headers(local), member)
        return headers

    def read_header(self, trace: int) -> Array:
        """One raw header: (1, bytes)."""
        return self.read_headers(np.array([trace]))

    def read_part(self, trace: int, start: int, stop: int) -> Array:
        """A stretch of one trace."""
        member, _, local = next(self.split(np.array([trace])))
        return member.read(local, start=start, stop=stop)[0]

    def _member(self, traces: Any) -> Array:
        return np.searchsorted(self.starts, traces, side="right") - 1

    def split(self, traces: Array) -> Iterator[tuple[FileReader, Array, Array]]:
        """(member, positions in `traces`, those traces' indices in the member)"""
        members = self._member(traces)
        order = np.argsort(members, kind="stable")
        for rows in np.split(order, np.flatnonzero(np.diff(members[order])) + 1) if len(order) else []:
            yield self.members[members[rows[0]]], rows, traces[rows] - self.starts[members[rows[0]]]

    def split_headers(self, traces: Array) -> Iterator[tuple[FileReader, Array, Array]]:
        """`split`, for work on headers alone: node files of one form come as one member."""
        if self._joined is None:
            yield from self.split(traces)
        elif len(traces):
            yield self._joined, np.arange(len(traces)), traces

    @cached_property
    def _joined(self) -> FileReader | None:
        return joined_headers(self.members) if len(self.members) > 1 else None

    def _as_meant(self, headers: Array, member: FileReader) -> Array:
        """With the overlay's positions, and in the first member's unit."""
        headers = self.overlay.laid_over(headers, member) if self.overlay else headers
        units = self._in_other_units.get(member)
        return headers if units is None else in_unit_of(headers, member, *units)

    def _conformed(self, headers: Array, member: FileReader) -> Array:
        headers = self._as_meant(headers, member)
        if member.time_basis != self.first.time_basis:
            put_values(headers, FIELDS["time_basis"], member.byte_order, member.values(headers, "time_basis"))
        if member.byte_order != self.first.byte_order:
            headers = swap_byte_order(headers)
        return np.pad(headers, ((0, 0), (0, self.first.header_bytes - member.header_bytes)))


def _unit_of(member: FileReader, overlay: Overlay | None) -> Units | None:
    """By a few of its traces; None if they hold no positions."""
    headers = member.read_headers(np.unique(np.linspace(0, member.n_traces - 1, _UNIT_TRACES).astype(int)))
    headers = overlay.laid_over(headers, member) if overlay else headers
    north = np.abs(member.values(headers, "receiver_y")) + np.abs(member.values(headers, "source_y"))
    if (
        not north.any()
        and not member.values(headers, "receiver_x").any()
        and not member.values(headers, "source_x").any()
    ):
        return None
    code, metres = int(member.values(headers, "coordinate_units")[north.argmax()]), member.metres_a_unit()
    return (
        Units.of_angles(code, 0, metres)
        if code in (ARC_SECONDS, DEGREES, SEXAGESIMAL)
        else Units(metres, metres, LENGTH, metres)
    )


def as_paths(paths: Paths) -> list[Path]:
    """One path or many, as a list. A folder stands for the data files in it."""
    listed = [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
    if not listed:
        raise InputError("No input file was given. Give one or more.")
    return [file for path in listed for file in (files_in(path) if path.is_dir() else [path])]


def open_files(paths: Paths, hints: Hints, table: TimesTable | None = None) -> Files:
    """Find each file's layout. The table settles which axes of an array are shots."""
    members = [input_format(path).reader(path, hints, table) for path in map(Path.absolute, as_paths(paths))]
    seen: dict[Path, Path] = {}
    for member in members:
        if seen.setdefault(member.path.resolve(), member.path) is not member.path:
            raise InputError(f"{member.path} is given twice. Give each file once.")
        if member.axes and len(members) > 1:
            raise InputError(f"{member.path} has no headers to join it to other files by. Give it alone.")
        if member.header_bytes > members[0].header_bytes:
            raise InputError(
                f"{member.path} has longer trace headers than {members[0].path}, whose form the output "
                "takes. Give it first, so that no header byte is lost."
            )
    members = numbered(by_deployment(on_one_calendar(seismic_only(members, hints.dt), table)))
    return Files(tuple(members), np.cumsum([0, *(member.n_traces for member in members)]))
