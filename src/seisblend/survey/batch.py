"""A survey's gathers, and the batches in which they are read and written. Jobs and tasks work on these."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from pathlib import Path
from typing import Self

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.formats.files import ABSENT
from seisblend.formats.inputs import PathLike
from seisblend.formats.output import check_output
from seisblend.formats.sets.patterns import Pattern
from seisblend.formats.times import write_times
from seisblend.formats.times_table import TimesTable
from seisblend.operators.blending import Blending
from seisblend.survey.gathers.acquisition import Acquisition
from seisblend.survey.gathers.clock_drift import report_drift
from seisblend.survey.gathers.combed import CombedIndex
from seisblend.survey.gathers.continuous import ContinuousIndex
from seisblend.survey.gathers.frame import cropped, heard_shots
from seisblend.survey.gathers.gather import Gather, GatherPlan
from seisblend.survey.gathers.listing import Listing
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.index.columns import Column
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.headers import Census
from seisblend.survey.lattice import are_placed
from seisblend.survey.shots import Shots
from seisblend.survey.timing.given import Timing
from seisblend.survey.writing.arrangement import arrange
from seisblend.survey.writing.assembly import Writable
from seisblend.survey.writing.form import Form
from seisblend.survey.writing.output import Output
from seisblend.survey.writing.selection import Selection

_BLOCK_BYTES = 2**27
# Checkpoints hold a hash of these, so the lists must not grow.
_HASHED_OF_GRID = ("n_sources", "shape", "outline", "extra_cells", "spacing", "azimuth")
_HASHED_OF_SHOTS = ("epoch", "number", "time", "x", "y", "source", "cell", "amplitude", "lead", "slip", "row")


@dataclass(frozen=True, repr=False, eq=False)
class Batch:
    """Gathers that are read together and written together. It can be pickled, and needs no survey."""

    acquisition: Acquisition
    plans: list[GatherPlan]

    @property
    def gathers(self) -> list[int]:
        return [plan.place for plan in self.plans]

    @property
    def paths(self) -> tuple[Path, ...]:
        return self.acquisition.files.paths

    def read(self) -> list[Gather]:
        """Read the samples. Each gather builds its record when that is first asked for."""
        shared, frames = self.acquisition, self.acquisition.frames(self.plans)
        pairs = [
            (one, frame) for plan, frame in zip(self.plans, frames, strict=True) for one in plan.listings
        ]
        recordings = iter(shared.reader.read(*zip(*pairs, strict=True)) if pairs else ())
        return [
            Gather(plan, frame, [next(recordings) for _ in plan.listings], shared.grid, shared.n_samples)
            for plan, frame in zip(self.plans, frames, strict=True)
        ]

    def write(
        self,
        output: Output,
        gathers: Sequence[Gather],
        shots: Sequence[Array | None],
        only: Array | None = None,
    ) -> None:
        """Write each gather's deblended shots to their places. Doing it again does no harm.

        Args:
            shots: For each gather `Result.shots`, or None if it failed: its traces are then marked dead.
            only: Indices into the survey's shots, to write no others.
        """
        pairs = zip(gathers, shots, strict=True)
        output.write([part for gather, estimate in pairs for part in gather.outputs(estimate)], only)

    def __repr__(self) -> str:
        return f"Batch({len(self.plans)} gathers of {self.acquisition.files.name})"


@dataclass(frozen=True, repr=False, eq=False)
class Gathers(Writable):
    """All that was understood of a survey. Samples are read as they are asked for.

    With `receivers` or `select` it shows only the traces that are written. A run solves its `whole`.
    """

    groups: list[range]  # the receivers of each gather
    timing: Timing
    census: Census
    scans: dict[str, Column]  # for a checkpoint to keep
    delay: float
    selection: Selection | None = None
    records: Records | None = None  # if they are continuous: for their clocks to be checked
    whole: "Gathers | None" = None
    trimmed: bool = False  # its gathers leave out the traces that are not written

    def __len__(self) -> int:
        return len(self.groups)

    def __getitem__(self, gather: int) -> Gather:
        return self.batch([range(len(self))[gather]]).read()[0]

    def __iter__(self) -> Iterator[Gather]:
        for batch in self.batches():
            yield from batch.read()

    @cached_property
    def shots(self) -> Shots:
        return self.acquisition.shots

    @cached_property
    def grid(self) -> Grid:
        return self.acquisition.grid

    @cached_property
    def dt(self) -> float:
        return self.acquisition.dt

    @cached_property
    def n_samples(self) -> int:
        return self.acquisition.n_samples

    @cached_property
    def spacing(self) -> tuple[float, ...] | None:
        return self.grid.spacing

    @property
    def paths(self) -> tuple[Path, ...]:
        """The data files."""
        return self.acquisition.files.paths

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Every file that was read."""
        return (*self.paths, *(Path(name).absolute() for name in self.options.files()))

    @property
    def delivery(self) -> str:
        """One of combed, continuous and unblended."""
        return self.options.delivery or ("combed" if isinstance(self.index, CombedIndex) else "continuous")

    @cached_property
    def blending(self) -> Blending:
        """Of all shots. Its clock starts at 0 and skips long pauses; `shots.time` is the true one."""
        return self.acquisition.whole_frame(self.index.listing(self.groups[0][0])).blending

    @property
    def recovered_times(self) -> bool:
        """Whether the firing times were measured from the data."""
        return self.timing.recovered

    @property
    def gather_bytes(self) -> int:
        """The most that one gather's shots take, as float32."""
        return self.acquisition.receiver_bytes * max(map(len, self.groups))

    def save_times(self, path: PathLike) -> None:
        """Write the firing times as a table that `--times` reads."""
        own = np.unique(np.stack([self.shots.serial, self.shots.source]), axis=1, return_index=True)[1]
        shots = self.shots.take(own)
        source = shots.source + 1 if len(np.unique(shots.serial)) < len(shots) else None
        line = shots.line if shots.line.any() else None
        write_times(path, TimesTable(shots.number, shots.time, source=source, line=line, epoch=shots.epoch))

    def gather_name(self, gather: int, *, by_position: bool = False) -> str:
        """What messages call it; `by_position`: whatever the stations are called."""
        names = self.receivers.identities if by_position else self.receivers.names
        first, last = self.groups[gather][0], self.groups[gather][-1]
        return f"{names[first]}" + (f" to {names[last]}" if last > first else "")

    def gather_shots(self, gather: int) -> Array:
        """The shots that this gather has output traces of, as indices into `shots`."""
        return np.unique(np.concatenate([self.listing(r).shots for r in self.groups[gather]]))

    def gather_blending(self, gather: int) -> Blending:
        """The gather's blending, without reading its samples."""
        return self.acquisition.frames(self.batch([gather]).plans)[0].blending

    def gather_shape(self, gather: int) -> Shape:
        """What a filter sees of the gather: (*joint receivers, *shot grid, samples)."""
        blending, n = self.gather_blending(gather), len(self.groups[gather])
        return (n,) * (n > 1) + (*blending.grid_shape, blending.n_samples)

    def listing(self, receiver: int) -> Listing:
        listing = super().listing(receiver)
        return listing.only(listing.shots[listing.slots != ABSENT]) if self.trimmed else listing

    def arranged(self, form: Form, split: Pattern | None = None, memory: int = 2**30) -> Self:
        """With each trace's place in an output of this form and name."""
        if not (self.selection or form.keys or (split and split.keys)):
            return replace(self, form=form)
        found = arrange(self.index, self.facts, self.selection, sort=form.keys, split=split, memory=memory)
        return replace(self, form=form, arrangement=found)

    def chosen(self, *, trimmed: bool = False) -> Self:
        """Only the gathers of which a trace is written; if `trimmed`, only those traces."""
        if self.selection is None:
            return self
        written = [[r for r in group if (self.listing(r).slots != ABSENT).any()] for group in self.groups]
        pairs = [(group, own) for group, own in zip(self.groups, written, strict=True) if own]
        groups = [range(own[0], own[-1] + 1) if trimmed else group for group, own in pairs]
        return replace(self, groups=groups, trimmed=trimmed)

    def batch(self, gathers: Iterable[int]) -> Batch:
        """These gathers, to be read and written together."""
        return Batch(
            self.acquisition, [self._plan(int(i), self.gather_name(i), self.groups[i]) for i in gathers]
        )

    def batches(self) -> Iterator[Batch]:
        """All gathers, in batches of a modest size."""
        step = max(_BLOCK_BYTES // self.gather_bytes, 1)
        return (self.batch(range(len(self))[first : first + step]) for first in range(0, len(self), step))

    def piece(self, gather: int, shots: Array | None) -> Batch:
        """One gather, cut down to these of `shots` if any. Those that overlap them are solved for too."""
        return Batch(
            self.acquisition, [self._plan(gather, self.gather_name(gather), self.groups[gather], shots)]
        )

    def piece_bytes(self, gather: int, shots: Array) -> int:
        """What the shots of such a piece take, as float32."""
        length, n_held = self.acquisition.reach.length * self.dt, self.acquisition.n_held
        cells = self.shots.cell[heard_shots(self.shots, np.unique(shots), length)]
        return 4 * len(self.groups[gather]) * math.prod(cropped(self.grid, cells)[1]) * n_held

    def shot_traces(self, shot: int) -> tuple[Array, Array]:
        """The receivers that recorded one of `shots`, and their traces."""
        plans = [self._plan(r, "", range(r, r + 1), np.array([shot])) for r in range(len(self.receivers))]
        batch = Batch(self.acquisition, [plan for plan in plans if len(plan.listings[0].shots)])
        traces = [gather.recordings[0].traces(gather.frame)[0] for gather in batch.read()]
        return np.array(batch.gathers, np.int64), np.reshape(traces, (len(traces), -1 if traces else 0))

    def report_drift(self, most: int | None = None) -> None:
        """Measure the clock of each node that is in a gather, or of a few, and warn of those that drift."""
        if self.records is not None and isinstance(self.index, ContinuousIndex):
            report_drift(
                self.records, (self.index.receivers[r] for group in self.groups for r in group), most
            )

    def require_times(self) -> None:
        if self.timing.origin == "none":
            raise InputError(f"{self.acquisition.files.name} was opened with no firing times. Give --times.")

    def check_output(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Refuse, before any work, an output that cannot or must not be written."""
        check_output(Path(path), inputs=self.inputs, overwrite=overwrite)
        self.require_times()
        self.check_form(Path(path))
        self.output(path)

    def fingerprint(self) -> str:
        """A hash of all that was understood."""
        grid = ", ".join(f"{name}={getattr(self.grid, name)!r}" for name in _HASHED_OF_GRID)
        digest = hashlib.sha256(f"(Grid({grid}), {self.dt!r}, {self.n_samples!r}, {self.groups})".encode())
        for array in chain((getattr(self.shots, name) for name in _HASHED_OF_SHOTS), self.index.arrays()):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    @cached_property
    def _are_placed(self) -> Array:
        return are_placed(self.receivers.x + 1j * self.receivers.y, self.receivers.component)

    def _plan(self, place: int, name: str, receivers: range, shots: Array | None = None) -> GatherPlan:
        listings = [self.listing(receiver) for receiver in receivers]
        points = self.receivers.x[receivers] + 1j * self.receivers.y[receivers]
        kept = listings if shots is None else [listing.only(shots) for listing in listings]
        towed = None
        if self.receivers.layout == "streamer" and all(len(listing.shots) for listing in listings):
            towed = points - self.shots.points[[listing.shots[0] for listing in listings]]
        # Positions read from other bytes may be line and point numbers, which give no offsets.
        located = towed is not None or (
            self.receivers.layout == "fixed" and bool(self._are_placed[receivers].all())
        )
        located &= self.census.one_map and not self.options.position_bytes
        return GatherPlan(place, name, receivers, points, kept, located, towed)
