"""The gathers step: where each receiver's samples are, and what all receivers share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisblend.formats.files import Files
from seisblend.survey.gathers.combed import CombedIndex, CombedReader
from seisblend.survey.gathers.continuous import ContinuousIndex, ContinuousReader
from seisblend.survey.gathers.frame import Frame, make_frame
from seisblend.survey.gathers.gather import GatherPlan
from seisblend.survey.gathers.listing import Index, Listing, Reader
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

    def whole_frame(self, listing: Listing) -> Frame:
        """The frame of all shots, on the samples of one receiver."""
        everything = np.arange(len(self.shots))
        return make_frame(
            self.shots, self.grid, everything, self.n_solved, self.dt, self.reader.on_grid(listing)
        )

    @property
    def receiver_bytes(self) -> int:
        """The most that one receiver's shots take, as float32."""
        return 4 * math.prod(self.grid.times_shape) * self.n_solved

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
                made[key] = make_frame(self.shots, self.grid, own, self.n_solved, self.dt, on_grid)
            frames.append(made[key])
        return frames


@dataclass(frozen=True, repr=False, eq=False)
class Catalogue:
    """The chosen receivers, and how to read them."""

    acquisition: Acquisition
    index: Index
    receivers: Receivers


def list_traces(indexed: ShotTraces | Records, placed: Placed) -> Catalogue:
    """Give every trace of the output its place. From here on, the two deliveries look alike."""
    (shots, grid), files, dt = placed, indexed.files, indexed.dt
    chosen = indexed.options.receiver_range(len(indexed.assignment.receivers))
    index: Index
    reader: Reader
    if isinstance(indexed, Records):
        index, reader = ContinuousIndex.of(indexed, chosen, shots), ContinuousReader(files, shots, dt)
    else:
        index, reader = CombedIndex.of(indexed, chosen), CombedReader(files, shots.cuts(dt), indexed.cut)
        index = index.with_missing(shots, grid) if indexed.options.rebuild_missing else index
    acquisition = Acquisition(files, reader, shots, grid, dt, indexed.n_samples, indexed.n_solved)
    return Catalogue(acquisition, index, indexed.assignment.receivers.take(slice(chosen.start, chosen.stop)))
