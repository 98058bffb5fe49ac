"""The stacks and maps of one run, from before its first gather to its report."""

import warnings
from collections.abc import Callable, Iterable
from pathlib import Path

from seisblend.arrays import Array
from seisblend.errors import SeisblendWarning
from seisblend.methods import Method
from seisblend.qc.levels import Window
from seisblend.qc.verdict import Verdict
from seisblend.stacks.collecting import results, results_of_files
from seisblend.stacks.results import Results
from seisblend.stacks.scanning import scan_ahead
from seisblend.stacks.summing import Summing
from seisblend.stacks.sums import Piece, Sums
from seisblend.stacks.velocity import Velocity
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart

_WORTH_SCANNING_AHEAD = 2**15  # traces; for fewer, the excerpts cost more than reading the output back


class Tally:
    """NMO needs its velocities first. So without `velocity`, a small run sums nothing, and is read back.

    Attributes:
        summing: What the tasks are to sum, if anything.
    """

    def __init__(self, survey: Gathers, velocity: Velocity | None, window: Window | None) -> None:
        self._survey, self._given, self._window = survey, velocity, window
        self.summing: Summing | None = None
        self.sums = Sums({})

    def begin(self, method: Method, spacing: list[float] | None, file: Path) -> None:
        """Settle the velocities, and take over the sums that an interrupted run left in `file`."""
        summing, velocity = Summing.of(self._survey, self._window), self._given
        if summing.bins and not velocity and self._survey.n_output >= _WORTH_SCANNING_AHEAD:
            with warnings.catch_warnings(action="ignore", category=SeisblendWarning):
                try:
                    velocity = scan_ahead(self._survey, summing, method, spacing)
                except Exception:  # a method need not suit an excerpt; the run itself will tell of any fault
                    velocity = None
        if velocity or not summing.bins:
            self.summing = summing.with_velocity(velocity)
            self.sums = self.summing.sums(file)

    def finish(
        self,
        output: Counterpart,
        verdict: Verdict,
        solved: Iterable[Piece],
        kept: Callable[[int, int], Array],
    ) -> Results:
        """Read back what the sums lack, as after a kill. `kept` gives the shots that a piece wrote."""
        if self.summing is None:
            return results_of_files(self._survey, output, verdict, self._given)
        self.sums.file = None  # a gather that is read back whole must not be stored as its first piece
        begun = {gather for gather, _ in self.sums.pieces}
        lacking: dict[Piece, Array | None] = {}
        for gather, piece in sorted(set(solved) - self.sums.pieces):
            lacking |= {(gather, piece): kept(gather, piece)} if gather in begun else {(gather, 0): None}
        self.summing.read_back(self._survey, output, lacking, self.sums)
        return results(self._survey, self.summing, self.sums, verdict, scanned=self._given is None)
