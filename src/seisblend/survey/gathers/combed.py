"""The delivery in which each shot and receiver has a trace."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.files import ABSENT, Files
from seisblend.survey.cuts import own_cuts
from seisblend.survey.faults import find_faults, without_padding
from seisblend.survey.gathers.frame import Frame
from seisblend.survey.gathers.listing import Index, Listing, Reader, Record, Recording
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.index.columns import blocks, index_type
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.record import Comb
from seisblend.survey.shots import Shots


@dataclass(frozen=True, eq=False)
class CombedListing(Listing):
    traces: Array  # in the input; ABSENT for a trace to be rebuilt
    dead: Array  # by their headers
    spare: tuple[int, int]  # a trace and its shot, for a header where no other is at hand

    def only(self, shots: Array) -> Self:
        kept = np.isin(self.shots, shots)
        return replace(super().only(shots), traces=self.traces[kept], dead=self.dead[kept])


@dataclass(frozen=True, eq=False)
class CombedIndex(Index):
    """An entry for each output trace that is deblended, by receiver and then by shot."""

    starts: Array  # each receiver's first entry; at the end, the number of entries
    shots: Array
    traces: Array
    slots: Array
    dead: Array
    n_output: int
    passed: Array

    @classmethod
    def of(cls, indexed: ShotTraces, receivers: range) -> "CombedIndex":
        """For an output in the input's order. If all receivers are chosen, the other traces pass through."""
        sorting = indexed.assignment.sorting
        starts = sorting.starts[receivers.start : receivers.stop + 1]
        own = slice(starts[0], starts[-1])
        traces, shots, dead = sorting.traces[own], sorting.shots[own], sorting.dead[own]
        if len(receivers) < len(indexed.assignment.receivers):
            slots, passed = _ranks(traces), np.zeros(0, np.int64)
        else:
            slots, passed = traces, _others(traces, indexed.files.n_traces)
        return cls(starts - starts[0], shots, traces, slots, dead, len(slots) + len(passed), passed)

    def listing(self, receiver: int) -> CombedListing:
        own = slice(self.starts[receiver], self.starts[receiver + 1])
        traces, slots = self.traces[own].astype(np.int64), self.slots[own].astype(np.int64)
        shots, dead = self.shots[own], self.dead[own]
        spare = np.argmax((traces != ABSENT) & ~dead)
        return CombedListing(shots, slots, traces, dead, (int(traces[spare]), int(shots[spare])))

    def counts(self) -> Array:
        return np.diff(self.starts)

    def arrays(self) -> Iterator[Array]:
        yield from (self.starts, self.shots)
        for numbers in (self.traces, self.slots):  # checkpoints hold a hash of them as int64
            yield from (block.astype(np.int64) for block in blocks(numbers))
        yield from (self.dead, self.passed, self.passed)

    def with_missing(self, shots: Shots, grid: Grid) -> "CombedIndex":
        """Add an output trace, after all others, for each empty cell among a receiver's shots."""
        index = grid.index(shots.cell)
        extra = [_missing(self.listing(r).shots, shots.cell, index) for r in range(len(self.starts) - 1)]
        counts = np.array([len(missing) for missing in extra])
        starts, n_output = self.starts + np.append(0, np.cumsum(counts)), self.n_output + int(counts.sum())
        kinds = np.int32, index_type(n_output), index_type(n_output), bool
        listed, traces, slots, dead = (np.empty(starts[-1], kind) for kind in kinds)
        for r, missing in enumerate(extra):
            had, own, n = self.listing(r), slice(starts[r], starts[r + 1]), len(missing)
            order = np.argsort(np.append(had.shots, missing), kind="stable")
            listed[own] = np.append(had.shots, missing)[order]
            traces[own] = np.append(had.traces, np.full(n, ABSENT))[order]
            slots[own] = np.append(had.slots, self.n_output + starts[r] - self.starts[r] + np.arange(n))[
                order
            ]
            dead[own] = np.append(had.dead, np.zeros(n, bool))[order]
        return CombedIndex(starts, listed, traces, slots, dead, n_output, self.passed)


def _ranks(traces: Array) -> Array:
    ordered, ranks = np.sort(traces), traces.copy()
    for block in blocks(ranks):
        block[:] = np.searchsorted(ordered, block)
    return ranks


def _others(traces: Array, n_traces: int) -> Array:
    left = np.ones(n_traces, bool)
    for block in blocks(traces):
        left[block] = False
    return np.flatnonzero(left)


def _missing(own: Array, cells: Array, index: Array) -> Array:
    """Shots in cells that `own` leaves empty, within the box that `own` spans for their source."""
    inside = np.zeros(len(cells), bool)
    for source in np.unique(index[0, own]):
        box = index[:, own[index[0, own] == source]]
        inside |= ((index >= box.min(axis=1)[:, None]) & (index <= box.max(axis=1)[:, None])).all(axis=0)
    found = np.flatnonzero(inside & ~np.isin(cells, cells[own]))
    return found[np.unique(cells[found], return_index=True)[1]]


@dataclass(frozen=True, eq=False)
class CombedReader(Reader):
    files: Files
    cuts: Array  # for each shot of the survey, when its traces begin; NaN if it was not fired
    cut: bool  # the traces do not overlap, and zeros at their ends were not recorded
    shots: Shots
    dt: float

    def on_grid(self, listing: Listing) -> Array:
        assert isinstance(listing, CombedListing)
        cuts = self.cuts[listing.shots[listing.traces != ABSENT]]
        return np.sort(cuts[~np.isnan(cuts)])

    def read(self, listings: Sequence[Listing], frames: Sequence[Frame]) -> list[Recording]:
        combed = [listing for listing in listings if isinstance(listing, CombedListing)]
        wanted = [listing.traces[listing.traces != ABSENT] for listing in combed]
        samples, headers = self.files.read(np.concatenate(wanted))
        edges = np.cumsum([len(traces) for traces in wanted])[:-1]
        combs: dict[tuple[int, bytes], Comb] = {}
        parts = zip(combed, np.split(samples, edges), np.split(headers, edges), strict=True)
        return [_CombedTraces(*part, self, combs) for part in parts]


@dataclass(eq=False)
class _CombedTraces(Recording):
    listing: CombedListing
    samples: Array  # of the listed traces that are there
    raw_headers: Array
    reader: CombedReader
    combs: dict[tuple[int, bytes], Comb] = field(repr=False)  # shared by a batch's receivers

    @property
    def _present(self) -> Array:
        return np.flatnonzero(self.listing.traces != ABSENT)

    @property
    def _own_delays(self) -> Array:
        """Seconds by which each trace's delay exceeds its shot's. What all share only moves the gather."""
        shots, own, file = self.reader.shots, self.listing.shots[self._present], self.reader.files.first
        delays = file.delays(*(file.values(self.raw_headers, name) for name in ("delay", "time_scalar")))
        excess = delays - shots.lead[own] * self.reader.dt - shots.late[own]
        live = ~self.listing.dead[self._present]
        excess = (excess - np.median(excess[live])) * live if live.any() else 0 * excess
        return excess * (np.abs(excess) > 1e-3 * self.reader.dt)

    def lateness(self) -> Array | None:
        late = self.reader.shots.late[self.listing.shots]
        late[self._present] += self._own_delays
        return late / self.reader.dt if late.any() else None

    def record(self, frame: Frame) -> Record:
        cuts = self.reader.cuts[self.listing.shots[self._present]] + self._own_delays
        fired = ~np.isnan(cuts)
        rows, traces = self._present[fired], self.samples if fired.all() else self.samples[fired]
        blank, n_record = np.ones(len(self.listing.shots), bool), frame.blending.n_record
        faults = find_faults(traces, self.listing.dead[rows])
        faults = without_padding(faults, traces) if self.reader.cut else faults
        if not len(rows):
            return Record(np.zeros(n_record, np.float32), np.zeros(n_record, bool), faults.tally(), blank)
        blank[rows] = False if faults.usable is None else ~faults.usable.any(axis=1)
        cuts, slips = cuts[fired], self.reader.shots.slip[self.listing.shots[rows]]
        if not self.reader.cut:
            cuts = own_cuts(traces, ~faults.any, cuts, slips, self.reader.dt)
        key = (id(frame), cuts.tobytes())
        if key not in self.combs:
            stretch = frame.timeline.stretch(self.reader.cuts[self.listing.shots[rows]] + frame.timeline.dt)
            positions = frame.timeline.position(cuts, stretch)
            self.combs[key] = Comb(positions, traces.shape[1], n_record, end_alone=self.reader.cut)
        record, live, odd = self.combs[key].rebuild(traces, faults)
        return Record(record, live, faults.tally() + Counter(inconsistent=int(odd.sum())), blank)

    def traces(self, frame: Frame) -> Array:
        traces = np.zeros((len(self.listing.shots), self.samples.shape[1]), np.float32)
        traces[self._present] = self.samples
        return traces

    def headers(self) -> tuple[Array, Array]:
        present, shots = self._present, self.listing.shots
        if len(present) == len(shots):
            return self.raw_headers, shots
        trace, shot = self.listing.spare
        headers = np.repeat(self.reader.files.read_header(trace), len(shots), axis=0)
        owners = np.full(len(shots), shot)
        headers[present], owners[present] = self.raw_headers, shots[present]
        return headers, owners
