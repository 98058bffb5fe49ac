"""An uncorrelated vibroseis survey: which sweep each shot has, and samples that are correlated as read."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.formats.sections import Section
from seisblend.formats.sweeps import read_sweeps
from seisblend.formats.times_table import name_shots
from seisblend.operators.blending import Blending
from seisblend.operators.sweeps import Sweeps, correlate
from seisblend.survey.gathers.frame import Frame
from seisblend.survey.gathers.listing import Listing, Reader, Record, Recording
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.indexed import Indexed
from seisblend.survey.shots import UNKNOWN, Shots


def find_sweeps(path: Path, indexed: Indexed, shots: Shots) -> Sweeps:
    """The sweeps in `path`, with one of them for each of `shots`."""
    pilots, dt = read_sweeps(path, indexed.dt), indexed.dt
    rows = _rows(pilots, path, indexed, shots)
    sweeps = Sweeps.of(pilots.samples, (len(pilots.samples),), path.name)
    sweeps = replace(sweeps, which=sweeps.which[rows])
    if isinstance(indexed, Records):
        records = map(indexed.running.of, range(len(indexed.assignment.receivers)))
        held, what = max(record.lengths.sum() for record in records), "longest record"
    else:
        held, what = indexed.files.first.n_samples, "traces"
    if sweeps.tail + 2 > held:
        raise InputError(
            f"The sweep in {path} lasts {(sweeps.tail + 1) * dt:g} s at {dt * 1e3:g} ms, and the {what} of "
            f"{indexed.files.name} only {held * dt:g} s. Uncorrelated data are longer than their sweep: "
            "check its sample interval, or leave --sweep out if the data are already correlated."
        )
    cells = np.unique(np.stack([shots.cell, sweeps.which])[:, shots.fired], axis=1)[0]
    if len(twice := cells[1:][np.diff(cells) == 0]):
        raise InputError(
            f"{path} gives the firings of {name_shots(np.unique(shots.number[np.isin(shots.cell, twice)]))} "
            "different sweeps. Give each shot's firings one sweep, or list them as separate shots."
        )
    return sweeps


def _rows(pilots: Section, path: Path, indexed: Indexed, shots: Shots) -> Array:
    """Each shot's sweep in the file. Any will do for one that was not fired."""
    n, table, fired = len(pilots.samples), indexed.table, shots.fired
    if n == 1:
        return np.zeros(len(shots), np.int64)
    fleet, n_fleets = _fleets(indexed, shots)
    numbers = pilots.shots
    if numbers is not None and len(np.unique(numbers)) == n and np.isin(shots.number[fired], numbers).all():
        order = np.argsort(numbers)
        return order[np.searchsorted(numbers[order], shots.number).clip(0, n - 1)]
    if n == n_fleets:
        return fleet.clip(0)
    listed = np.unique(shots.number[fired])
    if table is not None and n == len(table) and (shots.row[fired] >= 0).all():
        return shots.row.clip(0)
    if table is None and n == len(listed):
        return np.searchsorted(listed, shots.number).clip(0, n - 1)
    if (pilots.samples == pilots.samples[0]).all():
        return np.zeros(len(shots), np.int64)
    each_shot = f"{len(listed)} shots" if table is None else f"{len(table)} rows of {table.origin}"
    each_fleet = (
        f"of the {n_fleets} fleets" if n_fleets > 1 else "fleet (named in a fleet column of the table)"
    )
    raise InputError(
        f"{path} holds {n} sweeps of {pilots.samples.shape[1]} samples. Give one for all shots, one for each "
        f"{each_fleet}, or one for each of the {each_shot}."
    )


def _fleets(indexed: Indexed, shots: Shots) -> tuple[Array, int]:
    """Each shot's fleet, counted in the order of their names, and how many are named."""
    table = indexed.table
    if table is not None and table.source is not None and (shots.row[shots.fired] >= 0).all():
        names, fleet = np.unique(table.source, return_inverse=True)
        padded = [re.sub(r"\d+", lambda digits: digits[0].zfill(20), name) for name in names]  # 2 before 10
        return np.argsort(np.argsort(padded))[fleet][shots.row], len(names)
    named = indexed.shots.source
    if len(named) and (named != UNKNOWN).all() and not shots.fired[len(named) :].any():
        return np.pad(named, (0, len(shots) - len(named))), int(named.max()) + 1
    return np.zeros(len(shots), np.int64), 0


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
