"""Some gathers of a survey: all that a worker needs to read them and to write their traces."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.files import Files
from seisblend.survey.gathers.frame import Frame, make_frame
from seisblend.survey.gathers.gather import Gather
from seisblend.survey.gathers.listing import Listing, Reader
from seisblend.survey.geometry.grid import Grid
from seisblend.survey.shots import Shots
from seisblend.survey.writing.output import Output


class GatherPlan(NamedTuple):
    """A gather that is yet to be read."""

    place: int
    name: str
    receivers: range
    listings: list[Listing]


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
            Gather(
                *plan[:3],
                frame,
                [next(recordings) for _ in plan.listings],
                shared.grid.spacing,
                shared.n_samples,
            )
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
