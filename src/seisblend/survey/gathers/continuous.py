"""The delivery in which each receiver has a running record, in one or many traces, perhaps with gaps."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError, warn
from seisblend.formats.files import Files
from seisblend.operators.blending import Blending
from seisblend.survey.clocks import RINGING, ClockError, resampled, span_of
from seisblend.survey.faults import find_faults
from seisblend.survey.gathers.frame import Frame, Timeline
from seisblend.survey.gathers.listing import Index, Listing, Reader, Record, Recording
from seisblend.survey.index.continuous import Records, Running, Segments
from seisblend.survey.picking import in_order
from seisblend.survey.record import covered
from seisblend.survey.shots import UNKNOWN, Shots


@dataclass(frozen=True, eq=False)
class ContinuousListing(Listing):
    segments: Segments
    error: ClockError | None  # of its clock


@dataclass(frozen=True, eq=False)
class ContinuousIndex(Index):
    """The output has, receiver by receiver, a trace for each shot fired while that receiver was out."""

    running: Running
    receivers: range  # those of it that were chosen
    shots: Array  # those that get traces, in order of time
    spans: Array  # (receivers, 2): each one's range of `shots`
    n_output: int
    passed = np.zeros(0, np.int64)

    @classmethod
    def of(cls, records: Records, receivers: range, placed: Shots) -> "ContinuousIndex":
        running, times = records.running, _recorded_at(records, placed)
        shots, extents = in_order(times), running.extents[receivers] + running.shift
        spans = np.searchsorted(times[shots], extents - records.dt / 2)
        if not np.diff(spans).any():
            origin = records.table.origin
            raise InputError(f"No shot of {origin} was fired while these receivers ran. Choose others.")
        if n_auxiliary := records.headers.auxiliary.count():
            warn(f"The output omits {n_auxiliary} auxiliary traces, as they belong to no shot.")
        return cls(running, receivers, shots, spans, int(np.diff(spans).sum()))

    def listing(self, receiver: int) -> ContinuousListing:
        shots = np.sort(self.shots[slice(*self.spans[receiver])])
        slots = np.diff(self.spans[:receiver]).sum() + np.arange(len(shots))
        own = self.receivers[receiver]
        return ContinuousListing(
            shots, slots, self.running.of(own), self.running.error_of(own), receiver=receiver
        )

    def counts(self) -> Array:
        return np.diff(self.spans)[:, 0]

    def arrays(self) -> Iterator[Array]:
        starts = self.running.starts[self.receivers.start : self.receivers.stop + 1]
        yield starts - starts[0]
        for column in range(len(Segments._fields)):
            yield from (self.running.of(receiver)[column] for receiver in self.receivers)
        yield from (self.shots, self.spans)
        for receiver in self.receivers:  # to the microsecond, as a measured one may differ in its last digits
            yield from (np.round(values, 6) for values in self.running.errors.get(receiver, ()))


def _recorded_at(records: Records, shots: Shots) -> Array:
    """When each shot counts as recorded. An unfired one goes with a fired neighbour, or gets no traces."""
    shots = shots.take((shots.row < 0) | np.isin(shots.row, records.shots.row))  # later firings come last
    if not (records.options.rebuild_missing or records.files.axes):
        return shots.time
    fired = shots.take(np.flatnonzero(shots.fired)[np.argsort(shots.cell[shots.fired])])
    neighbour = np.searchsorted(fired.cell, shots.cell).clip(0, len(fired) - 1)
    return np.where(shots.fired, shots.time, fired.time[neighbour])


class _Piece(NamedTuple):
    position: float  # of its first sample in the record
    samples: Array
    trace: int
    stretch: int


@dataclass(frozen=True, eq=False)
class ContinuousReader(Reader):
    files: Files
    shots: Shots
    dt: float

    def on_grid(self, listing: Listing) -> Array:
        assert isinstance(listing, ContinuousListing)
        return listing.segments.begins

    def read(self, listings: Sequence[Listing], frames: Sequence[Frame]) -> list[Recording]:
        recordings: list[Recording] = []
        for listing, frame in zip(listings, frames, strict=True):
            assert isinstance(listing, ContinuousListing)
            header = self.files.read_header(int(listing.segments.traces[listing.segments.dead.argmin()]))
            recordings.append(_Pieces(listing, self._pieces(listing, frame), header))
        return recordings

    def _pieces(self, listing: ContinuousListing, frame: Frame) -> list[_Piece]:
        """Only the samples from the first to the last listed shot of each stretch."""
        times = np.sort(self.shots.time[listing.shots])
        times = times[~np.isnan(times)]
        stretches, first = np.unique(frame.timeline.stretch(times), return_index=True)
        last = np.append(first[1:], len(times))[: len(first)] - 1
        segments, dt, pieces = listing.segments, self.dt, []
        for stretch, begin, end in zip(stretches, times[first], times[last], strict=True):
            if listing.error:  # by the node's clock, and with room for a second interpolation
                ends = np.array([begin - RINGING * dt, end + RINGING * dt])
                begin, end = ends + listing.error.at(ends)
            starts = np.floor((begin - segments.begins) / dt - frame.reach.before).clip(RINGING) - RINGING
            stops = np.ceil((end - segments.begins) / dt) + frame.reach.after + RINGING
            stops = np.minimum(stops, segments.lengths)
            for k in np.flatnonzero(stops > starts):
                trace, start = int(segments.traces[k]), int(starts[k])
                position = frame.timeline.position(segments.begins[k] + start * dt, stretch)
                samples = self.files.read_part(trace, start, int(stops[k]))
                samples = np.zeros_like(samples) if segments.dead[k] else samples
                pieces.append(_Piece(float(position), samples, trace, int(stretch)))
        return pieces


@dataclass(eq=False)
class _Pieces(Recording):
    listing: ContinuousListing
    pieces: list[_Piece]
    header: Array

    def record(self, frame: Frame) -> Record:
        n_record, n_samples = frame.blending.n_record, frame.blending.n_samples
        faulty: set[tuple[str, int]] = set()
        sound = []
        for piece in self.pieces:
            faults = find_faults(piece.samples[None], np.zeros(1, bool))
            usable = ~_silent(piece.samples, n_samples)
            usable &= True if faults.usable is None else faults.usable[0]
            if len(piece.samples) >= n_samples or not faults.dead[0]:  # a short piece may just be quiet
                faulty |= {(kind, piece.trace) for kind in faults.tally()}
            sound.append((piece, usable))
        error = self.listing.error
        record, live = _mended(sound, frame.timeline, error) if error else _laid(sound, range(n_record))
        live, blank = frame.within(self.listing.shots, live, frame.reach.after)
        fired = ~np.isnan(frame.positions[frame.rows(self.listing.shots)])
        counts = Counter(kind for kind, _ in faulty) + Counter(gap=int((blank & fired).sum()))
        return Record(record * live, live, counts, blank)

    def traces(self, frame: Frame) -> Array:
        cut = Blending(
            frame.positions, frame.blending.n_samples, 1.0, start=0, n_record=frame.blending.n_record
        )
        return cut.adjoint(self.record(frame).samples)[frame.rows(self.listing.shots)]

    def headers(self) -> tuple[Array, Array]:
        n = len(self.listing.shots)
        return np.repeat(self.header, n, axis=0), np.full(n, UNKNOWN)


def _silent(samples: Array, shortest: int) -> Array:
    """Runs of zeros as long as a shot: how recorders fill a gap."""
    edges = np.flatnonzero(np.diff(samples == 0, prepend=False, append=False)).reshape(-1, 2)
    first, last = edges[edges[:, 1] - edges[:, 0] >= shortest].T
    return covered(first, last, len(samples))


def _laid(pieces: Sequence[tuple[_Piece, Array]], span: range) -> tuple[Array, Array]:
    """This span of the record, and which of its samples are live, from pieces and their usable samples."""
    record, live = np.zeros(len(span), np.float32), np.zeros(len(span), bool)
    for piece, usable in pieces:
        _lay(record, live, piece.position - span.start, np.where(usable, piece.samples, 0), usable)
    return record, live


def _mended(
    pieces: Sequence[tuple[_Piece, Array]], timeline: Timeline, error: ClockError
) -> tuple[Array, Array]:
    """As `_laid`, at the true times. A stretch is first joined up, so that no sample is lost at a joint."""
    record, live = _laid((), range(timeline.offsets[-1]))
    for stretch, own in groupby(pieces, lambda pair: pair[0].stretch):
        first, last = timeline.offsets[stretch : stretch + 2]
        positions = first + error.recorded_at(timeline.begins[stretch], last - first, timeline.dt)
        recorded = _laid(list(own), span_of(positions))
        record[first:last], live[first:last] = resampled(*recorded, positions, last - first)
    return record, live


def _lay(record: Array, live: Array, position: float, samples: Array, usable: Array) -> None:
    """Put the usable samples into the record, from `position` on."""
    first = int(np.floor(position))
    if first != position:  # this piece was sampled between the record's samples
        shift = Blending([position - first], len(samples), 1.0, start=0, n_record=len(samples))
        samples = shift.forward(samples[None])
        usable = np.convolve(usable, np.ones(2 * RINGING + 1))[RINGING:-RINGING] > 2 * RINGING
    places = first + np.arange(len(samples))
    usable = usable & (places >= 0) & (places < len(record))
    record[places[usable]], live[places[usable]] = samples[usable], True
