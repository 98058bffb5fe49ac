"""The output file: every trace has its place in advance, so that any worker can write any of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.fields import FIELDS, SCALARS, Field, field, get_values, put_values, scaled
from seisblend.formats.header_times import clock_fields
from seisblend.formats.writer import TraceWriter
from seisblend.survey.array_file import ArrayFile, ArrayWriter
from seisblend.survey.files import Files
from seisblend.survey.headers import DEAD, DUMMY, SEISMIC, Units
from seisblend.survey.listing import Recording
from seisblend.survey.shots import UNKNOWN, Shots

DATA_USE, REBUILT = Field(35, "i2"), 3  # the standard knows 1, production, and 2, test
REBUILT_NOTE = f"Rebuilt traces have the value {REBUILT} in bytes 35-36."
_BLOCK = 2**24  # bytes


class HeaderRules(NamedTuple):
    """What it takes to write the header of a trace that the input lacks."""

    shots: Shots
    units: Units
    shot_bytes: str
    towed: bool
    dated: bool  # the shots' clock counts from 1970
    rebuild: bool


@dataclass(frozen=True, eq=False)
class Output:
    """Call `start` once, `Batch.write` for every batch in any order, and `finish` last."""

    writer: TraceWriter | ArrayWriter
    files: Files
    passed: tuple[Array, Array]
    n_samples: int
    rules: HeaderRules

    @property
    def size(self) -> int:
        """Bytes in the finished file."""
        return self.writer.size

    def start(self) -> None:
        """Write the file's headers and the traces that pass through. Traces that are already there stay."""
        self.writer.create()
        traces, slots = self.passed
        step = _BLOCK // (4 * self.files.first.n_samples) + 1
        for first in range(0, len(traces), step):
            samples, headers = self.files.read(traces[first : first + step])
            samples = np.pad(
                samples[:, : self.n_samples], ((0, 0), (0, max(self.n_samples - samples.shape[1], 0)))
            )
            self.writer.write(slots[first : first + step], samples, headers)

    def finish(self) -> None:
        """Make the file whole, once all traces are written."""
        if isinstance(self.writer, ArrayWriter):
            self.writer.seal()

    def write(
        self, parts: Sequence[tuple[Recording, Array | None, Array]], only: Array | None = None
    ) -> None:
        """Write what `Gather.outputs` gives, all at once, so that neighbouring traces share a write."""
        if not parts:
            return
        listings = [recording.listing for recording, _, _ in parts]
        shots, slots = (
            np.concatenate([one.shots for one in listings]),
            np.concatenate([one.slots for one in listings]),
        )
        headers, owners = map(
            np.concatenate, zip(*(recording.headers() for recording, _, _ in parts), strict=True)
        )
        blank = np.concatenate([blank for _, _, blank in parts])
        failed = np.concatenate([np.full(len(blank), traces is None) for _, traces, blank in parts])
        samples = np.concatenate(
            [
                np.zeros((len(b), self.n_samples), np.float32) if traces is None else traces
                for _, traces, b in parts
            ]
        )
        edit = _Editor(headers, self.files.first.byte_order, self.rules)
        edit.move(np.flatnonzero(owners != shots), owners, shots, slots, self.n_samples)
        if self.rules.rebuild:
            edit.mark_rebuilt(
                np.flatnonzero(blank), np.repeat(np.arange(len(parts)), [len(o.shots) for o in listings])
            )
        else:
            samples[blank] = 0
            failed |= blank & ((owners != shots) | ~self.rules.shots.fired[shots])
        edit.put(np.flatnonzero(failed), "kind", DEAD)
        kept = slice(None) if only is None else np.isin(shots, only)
        self.writer.write(slots[kept], samples[kept], headers[kept])


def make_writer(
    files: Files, path: Path, n_traces: int, n_samples: int, note: str, key: str
) -> TraceWriter | ArrayWriter:
    """A writer for the format that `path` names, which keeps all that it can of the input's form."""
    first = files.first
    if path.suffix.lower() not in (".npy", ".npz"):
        if isinstance(first, ArrayFile):
            return TraceWriter.new(path, n_traces, n_samples, first.dt, text=note)
        return TraceWriter.like(first, path, n_traces=n_traces, n_samples=n_samples, note=note)
    shape: tuple[int, ...] = (n_traces,)
    extras: dict[str, Any] = {"dt": first.dt}
    if isinstance(first, ArrayFile) and n_traces % len(first.numbers) == 0:
        n_receivers = n_traces // len(first.numbers)
        whole = n_receivers == math.prod(first.receiver_shape)
        shape = (*(first.receiver_shape if whole else (n_receivers,)), *first.shot_shape)
        extras |= first.extras()
    return ArrayWriter.new(path, (*shape, n_samples), key, extras)


@dataclass(frozen=True)
class _Editor:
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
