"""The gathers step: where each receiver's samples are, and what all receivers share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.files import Files
from seisblend.methods.vibroseis import lead_in_samples
from seisblend.operators.sweeps import Sweeps
from seisblend.survey.gathers.combed import CombedIndex, CombedReader
from seisblend.survey.gathers.continuous import ContinuousIndex, ContinuousReader
from seisblend.survey.gathers.frame import Frame, Reach, make_frame
from seisblend.survey.gathers.gather import GatherPlan
from seisblend.survey.gathers.listing import Index, Listing, Reader
from seisblend.survey.gathers.sweeps import CorrelatingReader, find_sweeps
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.geometry.placing import Placed
from seisblend.survey.index.combed import ShotTraces
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.receivers import Receivers
from seisblend.survey.shots import Shots


@dataclass(frozen=True, eq=False)
class Acquisition:
    """What all gathers of a survey share."""

    files: Files
    reader: Reader
    shots: Shots
    grid: Grid
    dt: float
    n_samples: int  # in an output trace
    n_solved: int  # in a trace of the solution: enough for the input, the output and every delay
    lead_in: int | None = None  # samples modelled before that trace; None until a run chooses them
    sweeps: Sweeps | None = None  # one for each shot of a vibroseis survey

    @property
    def reach(self) -> Reach:
        return Reach(self.n_solved, self.lead_in, 0 if self.sweeps is None else self.sweeps.tail)

    @property
    def n_held(self) -> int:
        """The samples that a solver holds of each trace."""
        reach = self.reach
        return reach.before + reach.n_samples if self.sweeps is None or self.sweeps.shared else reach.length

    def frame(self, own: Array, on_grid: Array) -> Frame:
        """The frame of the shots `own`, on the samples that a receiver took at the times `on_grid`."""
        return make_frame(self.shots, self.grid, own, self.reach, self.dt, on_grid, self.sweeps)

    def whole_frame(self, listing: Listing) -> Frame:
        """The frame of all shots, on the samples of one receiver, with no lead-in and no sweeps."""
        plain = replace(self, lead_in=None, sweeps=None)
        return plain.frame(np.arange(len(self.shots)), self.reader.on_grid(listing))

    @property
    def receiver_bytes(self) -> int:
        """The most that one receiver's shots take, as float32."""
        return 4 * math.prod(self.grid.times_shape) * self.n_held

    def frames(self, plans: Sequence[GatherPlan]) -> list[Frame]:
        """A frame for each gather; one object for all that are alike."""
        made: dict[tuple[bytes, bytes], Frame] = {}
        frames = []
        for plan in plans:
            own = plan.listings[0].shots
            if len(plan.listings) > 1:
                own = np.unique(np.concatenate([listing.shots for listing in plan.listings]))
            on_grid = max(map(self.reader.on_grid, plan.listings), key=len)
            key = (own.tobytes(), on_grid.tobytes())
            if key not in made:
                made[key] = self.frame(own, on_grid)
            frames.append(made[key])
        return frames


@dataclass(frozen=True, repr=False, eq=False)
class Catalogue:
    """The chosen receivers, and how to read them."""

    acquisition: Acquisition
    index: Index
    receivers: Receivers


def list_traces(indexed: ShotTraces | Records, placed: Placed, chosen: range) -> Catalogue:
    """Give every trace of the output its place. From here on, the two deliveries look alike."""
    (shots, grid), files, dt = placed, indexed.files, indexed.dt
    index: Index
    reader: Reader
    if isinstance(indexed, Records):
        index, reader = ContinuousIndex.of(indexed, chosen, shots), ContinuousReader(files, shots, dt)
    else:
        index = CombedIndex.of(indexed, chosen)
        reader = CombedReader(files, shots.cuts(dt), indexed.cut, shots, dt)
        index = index.with_missing(shots, grid) if indexed.options.rebuild_missing else index
    acquisition = Acquisition(files, reader, shots, grid, dt, indexed.n_samples, indexed.n_solved)
    acquisition = _for_vibroseis(acquisition, indexed)
    return Catalogue(acquisition, index, indexed.assignment.receivers.take(slice(chosen.start, chosen.stop)))


def _for_vibroseis(plain: Acquisition, indexed: ShotTraces | Records) -> Acquisition:
    """With the sweep and the lead-in that were given."""
    options = indexed.options
    sweeps = None if indexed.pilots is None else find_sweeps(indexed.pilots, indexed, plain.shots)
    acquisition = replace(plain, sweeps=sweeps)
    if sweeps is not None and not sweeps.correlated:
        acquisition = replace(acquisition, reader=CorrelatingReader(plain.reader))
        if isinstance(indexed, ShotTraces):  # correlation leaves only the listening time of each trace
            n_samples = plain.n_samples - sweeps.tail * (options.record_length is None)
            n_solved = max(plain.n_solved - sweeps.tail, n_samples + int(plain.shots.lead.max()))
            acquisition = replace(acquisition, n_samples=n_samples, n_solved=n_solved)
    if options.lead_in is None:
        return acquisition
    return replace(acquisition, lead_in=lead_in_samples(options.lead_in, acquisition.n_solved, plain.dt))
