"""What a gather adds to the stacks and the maps: as it is solved, or as it is read back."""

import hashlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.formats.files import ABSENT
from seisblend.parallel import parallel_map, thread_count
from seisblend.qc.levels import Window
from seisblend.qc.views import decimated, most_samples
from seisblend.stacks.binning import ByMidpoint, ByReceiver, Spread, choose_bins
from seisblend.stacks.sums import Piece, Rows, Sums, Terms
from seisblend.stacks.velocity import Traces, Velocity, stack
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.gathers.frame import heard_shots
from seisblend.survey.gathers.gather import Gather
from seisblend.version import __version__

_MOST_COMPONENTS = 4
_SAMPLES_READ = 2**22  # at a time, by one thread


class Recorded(NamedTuple):
    """One receiver's live traces that are written."""

    receiver: int
    shots: Array
    sources: Array
    starts: Array  # seconds after the survey's delay
    before: Array
    after: Array


@dataclass(frozen=True, eq=False)
class Summing:
    """What to sum. It is small, and goes to the workers with each task.

    The tables "shots" and "receivers" hold the energy of input, output and removed in the `window`, and the
    numbers of samples and traces. "stacks" holds the input, the output and the fold. Components follow one
    another in the rows of "shots" and "stacks".

    Attributes:
        components: The codes of those that get stacks and maps.
        component: For each receiver its place among them, or −1.
    """

    components: list[int]
    component: Array
    n_shots: int
    n_samples: int
    delay: float
    dt: float
    window: Window | None
    spread: Spread | None
    bins: ByMidpoint | ByReceiver | None
    velocity: Velocity | None = None

    @classmethod
    def of(cls, survey: Gathers, window: Window | None, n_samples: int | None = None) -> "Summing":
        """Without velocities, and so without stacks."""
        written = written_receivers(survey)
        codes = np.unique(survey.receivers.component[written])[:_MOST_COMPONENTS]
        component = np.full(len(survey.receivers), -1)
        for place, code in enumerate(codes):
            component[survey.receivers.component == code] = place
        spread = Spread.of(survey)
        bins = None if spread is None else choose_bins(survey, spread, written)
        traces = min(n_samples or survey.n_samples, survey.n_samples), survey.delay, survey.dt
        return cls(codes.tolist(), component, len(survey.shots), *traces, window, spread, bins)

    def with_velocity(self, velocity: Velocity | None) -> "Summing":
        return replace(self, velocity=velocity if self.bins else None)

    @property
    def decimation(self) -> int:
        """A stack keeps no more samples than the page shows."""
        return math.ceil(self.n_samples / most_samples(self.bins.n_columns if self.bins else 1))

    def sums(self, file: Path | None = None) -> Sums:
        """Those in the `file`, if they were made in this way; else zeros."""
        n = len(self.components)
        shapes: dict[str, Shape] = {"shots": (n * self.n_shots, 5, 1)}
        shapes["receivers"] = (len(self.component), 5, 1)
        if self.bins and self.velocity:
            shapes["stacks"] = (n * self.bins.n_columns, 3, math.ceil(self.n_samples / self.decimation))
        key = repr((__version__, shapes, self.window, self.velocity))
        return Sums(shapes, hashlib.sha256(key.encode()).hexdigest(), file)

    def terms(self, gather: Gather, shots: Array, piece: int = 0, kept: Array | None = None) -> Terms:
        """Of a gather that was just solved, or of the shots that a piece of it has `kept`."""
        return self._joined((int(gather.index), piece), recorded(gather, shots, kept, self.n_samples))

    def read_back(
        self, survey: Gathers, output: Counterpart, pieces: Mapping[Piece, Array | None], sums: Sums
    ) -> None:
        """Add these pieces, given by their shots or None for all, from the files."""

        def read(piece: Piece) -> Terms:
            index, kept = piece[0], pieces[piece]
            shots = survey.gather_shots(index) if kept is None else kept
            n_blocks = math.ceil(len(shots) * len(survey.groups[index]) * survey.n_samples / _SAMPLES_READ)
            total = Terms([], {})
            for block in np.array_split(shots[np.argsort(survey.shots.time[shots])], n_blocks or 1):
                found = self._joined(piece, read_recorded(survey, output, index, block, self.n_samples))
                total = Terms.joined([total, found])
            return total

        waiting, step = sorted(pieces), 2 * thread_count()
        for first in range(0, len(waiting), step):
            sums.add(parallel_map(read, waiting[first : first + step]))

    def _joined(self, piece: Piece, receivers: Iterator[Recorded]) -> Terms:
        return Terms.joined([Terms([piece], {}), *(Terms([], self._tables(one)) for one in receivers)])

    def _tables(self, one: Recorded) -> dict[str, Rows]:
        energies, component = self._energies(one), self.component[one.receiver]
        total = energies.sum(axis=0, keepdims=True)
        tables = {"receivers": Rows.rounded(np.array([one.receiver]), total)}
        if component < 0:
            return tables
        tables["shots"] = Rows.rounded(component * self.n_shots + one.shots, energies)
        if self.bins and self.spread and self.velocity:
            offsets = self.spread.offsets(one.receiver, one.shots, one.sources)
            columns = self.bins.columns(one.receiver, one.sources + offsets / 2)
            if len(hit := np.unique(columns[columns >= 0])):
                places = np.where(columns < 0, -1, np.searchsorted(hit, columns))
                pair = [Traces(t, np.abs(offsets), self.delay + one.starts) for t in (one.before, one.after)]
                sums = self._decimated(stack(pair, places, self.velocity, self.delay, self.dt))
                tables["stacks"] = Rows.rounded(component * self.bins.n_columns + hit, sums)
        return tables

    def _energies(self, one: Recorded) -> Array:
        """(traces, 5, 1)"""
        found = np.ones((len(one.shots), 5, 1))
        for start in np.unique(one.starts):
            own = slice(None) if (one.starts == start).all() else one.starts == start
            times = self.delay + start + self.dt * (np.arange(self.n_samples) + 1e-6)
            inside = slice(*np.searchsorted(times, self.window or (-math.inf, math.inf)))
            before, after = one.before[own, inside], one.after[own, inside]
            for k, traces in enumerate((before, after, before - after)):
                found[own, k, 0] = np.einsum("ij,ij->i", traces, traces, dtype=float)
            found[own, 3] = before.shape[1]
        return found

    def _decimated(self, sums: Array) -> Array:
        if (factor := self.decimation) == 1:
            return sums
        few = sums[..., ::factor].copy()
        few[:, 0], few[:, 1] = (decimated(sums[:, k].astype(np.float32), factor) for k in (0, 1))
        return few


def written_receivers(survey: Gathers) -> Array:
    solved = np.concatenate([np.array(group) for group in survey.groups])
    return solved if survey.selection is None else solved[survey.selection.receivers[solved]]


def recorded(
    gather: Gather, shots: Array, kept: Array | None, n_samples: int, *, from_file: bool = False
) -> Iterator[Recorded]:
    """The input is pseudo-deblended from the record, as in the report's gathers."""
    given, frame = gather.outputs(gather.combed()), gather.frame
    if from_file:  # its traces begin where they should already
        cube = gather.traces(shots).reshape(len(given), len(gather.shots), -1)
        made = [own[frame.rows(part.recording.listing.shots)] for own, part in zip(cube, given, strict=True)]
    else:
        made = [np.asarray(part.traces) for part in gather.outputs(shots)]
    for receiver, (recording, before, blank), after in zip(gather.receivers, given, made, strict=True):
        listing, rows = recording.listing, frame.rows(recording.listing.shots)
        live = (listing.slots != ABSENT) & ~blank & np.isfinite(frame.positions[rows])
        live &= True if kept is None else np.isin(listing.shots, kept)
        if live.any():
            own = slice(None) if live.all() else live
            traces = (np.asarray(one)[own, :n_samples] for one in (before, after))
            starts = frame.leads[rows][own] * gather.blending.dt
            yield Recorded(receiver, listing.shots[own], frame.points[rows][own], starts, *traces)


def read_recorded(
    survey: Gathers, output: Counterpart, index: int, shots: Array, n_samples: int
) -> Iterator[Recorded]:
    """Some shots of a gather, from the files. Those that overlap them may hold a part of their record."""
    if len(shots):
        read = heard_shots(survey.shots, np.sort(shots), survey.acquisition.reach.length * survey.dt)
        after = np.nan_to_num(output.gather(index, read), copy=False, posinf=0, neginf=0)
        yield from recorded(survey.piece(index, read).read()[0], after, shots, n_samples, from_file=True)
