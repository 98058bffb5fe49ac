"""A vibroseis survey: which sweep and force each shot has, and samples that are correlated as read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.sweeps import Pilots, read_forces
from seisblend.formats.times_table import name_shots
from seisblend.operators.blending import Blending
from seisblend.operators.sweeps import Sweeps, correlate
from seisblend.survey.gathers.frame import Frame
from seisblend.survey.gathers.listing import Listing, Reader, Record, Recording
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.shots import UNKNOWN, Shots


def find_sweeps(pilots: Pilots, indexed: Indexed, shots: Shots) -> Sweeps:
    """The pilot of each of `shots`, and its ground force if that was measured."""
    sweeps, rows = pilots.sweeps, np.zeros(len(shots), np.int64)
    if sweeps.count > 1:
        held = f"{pilots.origin} holds {len(sweeps.which)} sweeps of {sweeps.tail + 1} samples"
        rows = _rows(len(sweeps.which), pilots.shots, held, indexed, shots)
    sweeps = sweeps.take(rows).already_correlated() if sweeps.correlated else sweeps.take(rows)
    cells = np.unique(np.stack([shots.cell, sweeps.which])[:, shots.fired], axis=1)[0]
    if len(twice := cells[1:][np.diff(cells) == 0]):
        raise InputError(
            f"{pilots.origin} gives the firings of {_named(shots, np.isin(shots.cell, twice))} "
            "different sweeps. Give each shot's firings one sweep, or list them as separate shots."
        )
    force = indexed.options.ground_force
    sweeps = sweeps if force is None else _with_forces(sweeps, Path(force), indexed, shots)
    fleet, names = _fleets(indexed, shots)
    return replace(sweeps, fleets=np.array(names)[fleet]) if len(names) > 1 else sweeps


def _with_forces(sweeps: Sweeps, path: Path, indexed: Indexed, shots: Shots) -> Sweeps:
    # One of the data files stands for all, as each holds the forces of its own shots.
    among_data = any(path.resolve() == own.resolve() for own in indexed.files.paths)
    paths, field = (indexed.files.paths, indexed.options.shot_bytes) if among_data else ([path], None)
    if among_data and not indexed.headers.auxiliary.count():
        raise InputError(
            f"{path} has no auxiliary traces to take the ground force from. Give each force the code 20 in "
            "bytes 29–30, or give the forces as a file of their own."
        )
    forces, numbers = read_forces(paths, indexed.dt, field)
    held = f"{path} holds {len(forces)} forces of {forces.shape[1]} samples"
    rows = np.where(shots.fired, _rows(len(forces), numbers, held, indexed, shots, strict=True), -1)
    return sweeps.with_forces(forces, rows, path.name, lambda which: _named(shots, which))


def _named(shots: Shots, which: Array) -> str:
    return name_shots(np.unique(shots.number[which]))


def _rows(
    n: int, numbers: Array | None, held: str, indexed: Indexed, shots: Shots, *, strict: bool = False
) -> Array:
    """Each shot's trace among the `n` of a file. Any will do for one that was not fired.

    If `strict`, traces that are mostly numbered as shots are never matched by their order.
    """
    table, fired = indexed.table, shots.fired
    if n == 1:
        return np.zeros(len(shots), np.int64)
    (fleet, names), listed = _fleets(indexed, shots), np.unique(shots.number[fired])
    n_fleets = len(names)
    missing = fired & ~np.isin(shots.number, [] if numbers is None else numbers)
    if numbers is not None and len(np.unique(numbers)) == n and not missing.any():
        order = np.argsort(numbers)
        return order[np.searchsorted(numbers[order], shots.number).clip(0, n - 1)]
    if n == n_fleets:
        return fleet.clip(0)
    by_number = 0 < missing.sum() < fired.sum() / 2
    if not (strict and by_number):
        if table is not None and n == len(table) and (shots.row[fired] >= 0).all():
            return shots.row.clip(0)
        if table is None and n == len(listed):
            return np.searchsorted(listed, shots.number).clip(0, n - 1)
    if by_number:
        raise InputError(
            f"{held}, and none for {_named(shots, missing)}. Add a trace with that number in bytes 9–12"
            f"{', of zeros if it was not measured' * strict}."
        )
    each_shot = f"{len(listed)} shots" if table is None else f"{len(table)} rows of {table.origin}"
    each_fleet = (
        f"of the {n_fleets} fleets" if n_fleets > 1 else "fleet (named in a fleet column of the table)"
    )
    beyond = fired & ((np.searchsorted(listed, shots.number) if table is None else shots.row) >= n)
    short = f" Taken in order, they leave out {_named(shots, beyond)}." if beyond.any() else ""
    raise InputError(
        f"{held}. Give one for all shots, one for each {each_fleet}, or one for each of the {each_shot}."
        + short
    )


def _fleets(indexed: Indexed, shots: Shots) -> tuple[Array, list[str]]:
    """Each shot's fleet, counted in the order of their names, and those names."""
    table = indexed.table
    if table is not None and table.source is not None and (shots.row[shots.fired] >= 0).all():
        names, fleet = np.unique(table.source, return_inverse=True)
        padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]  # 2 before 10
        order = np.argsort(padded)
        return np.argsort(order)[fleet][shots.row], names[order].tolist()
    named = indexed.shots.source
    if len(named) and (named != UNKNOWN).all() and not shots.fired[len(named) :].any():
        return np.pad(named, (0, len(shots) - len(named))), [str(k + 1) for k in range(named.max() + 1)]
    return np.zeros(len(shots), np.int64), []


@dataclass(frozen=True, eq=False)
class CorrelatingReader(Reader):
    """Reads what `raw` reads, and hands it on as the frames' sweeps make it."""

    raw: Reader

    def on_grid(self, listing: Listing) -> Array:
        return self.raw.on_grid(listing)

    def read(self, listings: Sequence[Listing], frames: Sequence[Frame]) -> list[Recording]:
        return [_Correlated(recording.listing, recording) for recording in self.raw.read(listings, frames)]


@dataclass(eq=False)
class _Correlated(Recording):
    listing: Listing
    raw: Recording

    def record(self, frame: Frame) -> Record:
        assert frame.sweeps is not None
        raw = self.raw.record(frame)
        samples, live = frame.sweeps.record(raw.samples, raw.live, frame.blending)
        if not frame.sweeps.shared:
            return raw._replace(samples=samples)
        live, blank = frame.within(
            self.listing.shots, True if live is None else live, frame.blending.n_samples
        )
        blank |= raw.blank
        return Record(samples * live, live, raw.faults + Counter(gap=int((blank & ~raw.blank).sum())), blank)

    def traces(self, frame: Frame) -> Array:
        assert frame.sweeps is not None
        rows, blending = frame.rows(self.listing.shots), frame.blending
        n, starts = blending.n_samples, frame.positions + frame.leads
        cut = Blending(starts, n + frame.sweeps.tail, 1.0, start=0, n_record=blending.n_record)
        sweeps = frame.sweeps.samples[
            0 if frame.sweeps.shared else frame.sweeps.which.flat[frame.cells[rows]]
        ]
        return correlate(cut.adjoint(self.raw.record(frame).samples)[rows], sweeps)[:, :n]

    def lateness(self) -> Array | None:
        return self.raw.lateness()

    def headers(self) -> tuple[Array, Array]:
        return self.raw.headers()
