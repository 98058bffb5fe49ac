"""The face of an open survey: its gathers, and what a user does with them."""

from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from seisblend.arrays import Array
from seisblend.formats.inputs import PathLike
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.summary import Summary, summarize

if TYPE_CHECKING:
    from seisblend.jobs.outcome import Outcome


class Survey(Gathers):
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

    def __repr__(self) -> str:
        shape = " × ".join(map(str, self.grid.times_shape))
        return (
            f"Survey({self.acquisition.files.name}: {self.delivery}, {len(self.receivers)} receivers, "
            f"{np.count_nonzero(self.shots.fired)} firings in {shape} cells, {self.n_samples} samples at "
            f"{self.dt * 1e3:g} ms)"
        )

    def summary(self) -> Summary:
        """What was understood, as text or as a dict."""
        return summarize(self)

    def deblend(self, output: PathLike, **options: Any) -> "Outcome":
        """Deblend every gather into one file. The options are those of `seisblend.jobs.deblend_survey`.

        Args:
            output: The file to write: SEG-Y, SU, .npy or .npz.
            **options: Keywords such as `method`, `report`, `memory`, `threads` and `overwrite`.

        Returns:
            What was written, each gather's outcome and the verdict.

        Raises:
            InputError: The output exists, or an option does not suit the survey.
        """
        from seisblend.jobs.run import deblend_survey  # not needed to open a survey

        return deblend_survey(self, output, **options)

    def cube(self, gather: int) -> Array:
        """A gather's traces as the file has them: (*shot grid, samples), for each source if several."""
        return self[gather].as_shots()

    def read_shot(self, shot: int, output: PathLike | None = None) -> tuple[Array, Array]:
        """The receivers that recorded one of `shots`, and their traces: in the input, or in `output`."""
        return self.shot_traces(shot) if output is None else self.open_output(output).shot(shot)

    def open_output(self, path: PathLike) -> Counterpart:
        """A processed copy of this survey, from any program and in any trace order."""
        key = Path(path).absolute()
        if key not in self._counterparts or self._counterparts[key].is_stale():
            self._counterparts[key] = Counterpart(self, key)
        return self._counterparts[key]

    def read_output(self, path: PathLike, gather: int) -> Array:
        """A gather of such a copy, shaped like that gather's `Result.shots`."""
        return self.open_output(path).gather(gather)

    @cached_property
    def _counterparts(self) -> dict[Path, Counterpart]:
        return {}
