"""A survey that has been understood: a sequence of gathers, read as they are asked for."""

import hashlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import astuple, replace
from itertools import pairwise
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisblend.arrays import Array, Shape
from seisblend.errors import InputError
from seisblend.formats.inputs import PathLike
from seisblend.formats.output import check_output
from seisblend.formats.times import TimesTable, write_times
from seisblend.operators.blending import Blending
from seisblend.survey.gathers.batch import Acquisition, Batch, GatherPlan
from seisblend.survey.gathers.combed import CombedIndex
from seisblend.survey.gathers.frame import cropped, heard_shots
from seisblend.survey.gathers.gather import Gather
from seisblend.survey.gathers.listing import Index, Listing
from seisblend.survey.index.headers import Census
from seisblend.survey.index.receivers import Receivers
from seisblend.survey.options import ReadOptions
from seisblend.survey.timing.firing import Timing
from seisblend.survey.writing.new_headers import REBUILT_NOTE, HeaderRules
from seisblend.survey.writing.output import Output, make_writer

if TYPE_CHECKING:
    from seisblend.jobs import Outcome
    from seisblend.survey.counterpart import Counterpart
    from seisblend.survey.summary import Summary

_MOST_JOINT, _JOINT_BYTES = 64, 2**27
_BLOCK_BYTES = 2**27


class Survey:
    """The gathers of a survey: `len(survey)`, `survey[i]`, `for gather in survey`. Made by `open_survey`.

    Attributes:
        shots: Their numbers, times, positions, sources and cells.
        receivers: Their positions, components and names.
        grid: The number of sources, and the shape and spacing of their line or grid.
        options: How it was read.
        dt: Sample interval in seconds.
        n_samples: In an output trace.
        delay: Seconds from a shot to its traces' first sample.
        spacing: Metres between shots on each axis of the grid; None if there are no positions.
    """

    def __init__(
        self,
        acquisition: Acquisition,
        index: Index,
        receivers: Receivers,
        timing: Timing,
        options: ReadOptions,
        census: Census,
        delay: float,
    ) -> None:
        self.acquisition, self.index, self.timing, self.census = acquisition, index, timing, census
        self.shots, self.grid, self.receivers = acquisition.shots, acquisition.grid, receivers
        self.dt, self.n_samples, self.delay = acquisition.dt, acquisition.n_samples, delay
        self.options, self.spacing = options, self.grid.spacing
        self._receiver_bytes = 4 * math.prod(self.grid.times_shape) * acquisition.n_solved
        self._groups = self._group_receivers()
        self._blending: Blending | None = None
        self._counterparts: dict[Path, Counterpart] = {}

    def __len__(self) -> int:
        return len(self._groups)

    def __getitem__(self, gather: int) -> Gather:
        return self.batch([range(len(self))[gather]]).read()[0]

    def __iter__(self) -> Iterator[Gather]:
        for batch in self.batches():
            yield from batch.read()

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.times_shape))
        return (
            f"Survey({self.acquisition.files.name}: {self.delivery}, {len(self.receivers)} receivers, "
            f"{np.count_nonzero(self.shots.fired)} firings in {shape} cells, {self.n_samples} samples at "
            f"{self.dt * 1e3:g} ms)"
        )

    @property
    def paths(self) -> tuple[Path, ...]:
        """The data files."""
        return self.acquisition.files.paths

    @property
    def inputs(self) -> tuple[Path, ...]:
        """Every file that was read."""
        return (*self.paths, *([Path(self.options.times).absolute()] if self.options.times else []))

    @property
    def delivery(self) -> str:
        """One of combed, continuous and unblended."""
        return self.options.delivery or ("combed" if isinstance(self.index, CombedIndex) else "continuous")

    @property
    def blending(self) -> Blending:
        """Of all shots. Its clock starts at 0 and skips long pauses; `shots.time` is the true one."""
        if self._blending is None:
            self._blending = self.acquisition.whole_frame(self.index.listing(self._groups[0][0])).blending
        return self._blending

    @property
    def recovered_times(self) -> bool:
        """Whether the firing times were measured from the data."""
        return self.timing.recovered

    @property
    def gather_bytes(self) -> int:
        """The most that one gather's shots take, as float32."""
        return self._receiver_bytes * max(map(len, self._groups))

    def summary(self) -> "Summary":
        """What was understood, as text or as a dict."""
        from seisblend.survey.summary import summarize

        return summarize(self)

    def deblend(self, output: PathLike, **options: Any) -> "Outcome":
        """Deblend every gather into one file. The options are those of `survey.job.deblend_survey`."""
        from seisblend.jobs import deblend_survey

        return deblend_survey(self, Path(output), **options)

    def save_times(self, path: PathLike) -> None:
        """Write the firing times as a table that `--times` reads."""
        own = np.unique(np.stack([self.shots.number, self.shots.source]), axis=1, return_index=True)[1]
        shots = self.shots.take(own)
        source = shots.source + 1 if len(np.unique(shots.number)) < len(shots) else None
        write_times(path, TimesTable(shots.number, shots.time, source=source, epoch=shots.epoch))

    def cube(self, gather: int) -> Array:
        """A gather's traces as the file has them: (*shot grid, samples), for each source if several."""
        return self[gather].as_shots()

    def read_shot(self, shot: int, output: PathLike | None = None) -> tuple[Array, Array]:
        """The receivers that recorded one of `shots`, and their traces: in the input, or in `output`."""
        if output is not None:
            return self.open_output(output).shot(shot)
        listings = [self.index.listing(r).only(np.array([shot])) for r in range(len(self.receivers))]
        plans = [
            GatherPlan(r, "", range(r, r + 1), [one]) for r, one in enumerate(listings) if len(one.shots)
        ]
        traces = [g.recordings[0].traces(g.frame)[0] for g in Batch(self.acquisition, plans).read()]
        return np.array([plan.place for plan in plans], np.int64), np.reshape(
            traces, (len(plans), -1 if plans else 0)
        )

    def open_output(self, path: PathLike) -> "Counterpart":
        """A processed copy of this survey, from any program and in any trace order."""
        from seisblend.survey.counterpart import Counterpart

        key = Path(path).absolute()
        if key not in self._counterparts or self._counterparts[key].is_stale():
            self._counterparts[key] = Counterpart(self, key)
        return self._counterparts[key]

    def read_output(self, path: PathLike, gather: int) -> Array:
        """A gather of such a copy, shaped like that gather's `Result.shots`."""
        return self.open_output(path).gather(gather)

    # What a runner needs.

    def gather_name(self, gather: int) -> str:
        first, last = self._groups[gather][0], self._groups[gather][-1]
        return self.receivers.name(first) + (f" to {self.receivers.name(last)}" if last > first else "")

    def gather_shots(self, gather: int) -> Array:
        """The shots that this gather has output traces of, as indices into `shots`."""
        return np.unique(np.concatenate([listing.shots for listing in self._listings(gather)]))

    def gather_blending(self, gather: int) -> Blending:
        """The gather's blending, without reading its samples."""
        return self.acquisition.frames(self.batch([gather]).plans)[0].blending

    def gather_shape(self, gather: int) -> Shape:
        """What a filter sees of the gather: (*joint receivers, *shot grid, samples)."""
        blending, n = self.gather_blending(gather), len(self._groups[gather])
        return (n,) * (n > 1) + (*blending.grid_shape, blending.n_samples)

    def batch(self, gathers: Iterable[int]) -> Batch:
        """These gathers, to be read and written together."""
        plans = [GatherPlan(int(i), self.gather_name(i), self._groups[i], self._listings(i)) for i in gathers]
        return Batch(self.acquisition, plans)

    def batches(self) -> Iterator[Batch]:
        """All gathers, in batches of a modest size."""
        step = max(_BLOCK_BYTES // self.gather_bytes, 1)
        return (self.batch(range(len(self))[first : first + step]) for first in range(0, len(self), step))

    def piece(self, gather: int, shots: Array) -> Batch:
        """One gather, cut down to these of `shots`. Shots that overlap them in time are solved for too."""
        plan = self.batch([gather]).plans[0]
        return Batch(self.acquisition, [plan._replace(listings=[one.only(shots) for one in plan.listings])])

    def piece_bytes(self, gather: int, shots: Array) -> int:
        """What the shots of such a piece take, as float32."""
        n_samples = self.acquisition.n_solved
        cells = self.shots.cell[heard_shots(self.shots, np.unique(shots), n_samples * self.dt)]
        return 4 * len(self._groups[gather]) * math.prod(cropped(self.grid, cells)[1]) * n_samples

    def check_output(self, path: PathLike, *, overwrite: bool = False) -> None:
        """Refuse, before any work, an output that cannot or must not be written."""
        check_output(Path(path), inputs=self.inputs, overwrite=overwrite)
        if self.timing.origin == "none":
            raise InputError(f"{self.acquisition.files.name} was opened with no firing times. Give --times.")
        self.output(path)

    def output(
        self, path: PathLike, note: str = "", scratch: PathLike | None = None, key: str = "shots"
    ) -> Output:
        """The output in the format that `path` names, written to `scratch` if that is given.

        `note` goes into a SEG-Y file's text header, and `key` names the traces in an .npz file.
        """
        rebuild, files = self.options.rebuild_missing, self.acquisition.files
        note = f"{note}\n{REBUILT_NOTE}".strip() if rebuild else note
        writer = make_writer(files, Path(path), self.index.n_output, self.n_samples, note, key)
        towed, shot_bytes = self.receivers.layout == "streamer", self.options.shot_bytes or "shot"
        rules = HeaderRules(self.shots, self.census.units, shot_bytes, towed, self.timing.dated, rebuild)
        writer = replace(writer, path=Path(scratch or path).absolute())
        return Output(writer, files, self.index.passed, self.n_samples, rules)

    def fingerprint(self) -> str:
        """A hash of all that was understood."""
        digest = hashlib.sha256(repr((self.grid, self.dt, self.n_samples, self._groups)).encode())
        for array in (*astuple(self.shots), *self.index.arrays()):
            digest.update(np.ascontiguousarray(array).data)
        return digest.hexdigest()

    def _listings(self, gather: int) -> list[Listing]:
        return [self.index.listing(receiver) for receiver in self._groups[gather]]

    def _group_receivers(self) -> list[range]:
        """The receivers of each gather. Those that heard no shot are in none."""
        heard = self.index.counts() > 0
        most = (
            int(np.clip(_JOINT_BYTES // self._receiver_bytes, 4, _MOST_JOINT))
            if self.options.joint_receivers
            else 1
        )
        groups = []
        for line in self.receivers.lines():
            edges = np.linspace(line.start, line.stop, -(-len(line) // most) + 1).round().astype(int).tolist()
            groups += [range(a, b) for a, b in pairwise(edges) if heard[a:b].any()]
        return groups
