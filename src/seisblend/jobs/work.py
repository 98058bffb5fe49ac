"""A survey and a method, as the tasks that remain to be done."""

from collections.abc import Container, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from seisblend.allocation import format_size
from seisblend.arrays import Array
from seisblend.errors import warn
from seisblend.jobs.identity import method_parameters
from seisblend.jobs.pieces import Piece, into_pieces
from seisblend.jobs.plan import Plan, largest_gather
from seisblend.jobs.solving import Task
from seisblend.methods import Method
from seisblend.stacks.summing import Summing
from seisblend.survey.batch import Gathers
from seisblend.survey.writing.output import Output
from seisblend.version import __version__

_TITLES = {"shots": "Deblended", "noise": "Noise found", "removed": "Input less the shots deblended"}


class Work:
    """What to compute: everything here bears on the output, and nothing else does."""

    def __init__(self, survey: Gathers, method: Method, spacing: list[float] | None, budget: int) -> None:
        self.survey, self.method, self.spacing, self.budget = survey, method, spacing, budget
        self._limit = largest_gather(budget, method)
        largest = _largest_or_first_over(survey, self._limit)
        self.task_bytes = min(largest, self._limit)
        self.cutting_budget = budget if largest > self._limit else None
        self._last_cut: tuple[bytes, list[Piece]] = (b"", [])

    def output(self, kind: str, path: Path, scratch: Path) -> Output:
        """The file `path` of shots, noise or what was removed, to be written under the name `scratch`."""
        given = (
            f"{name}={value}" for name, value in method_parameters(self.method).items() if value is not None
        )
        note = f"{_TITLES[kind]} by seisblend {__version__}: {' '.join([self.method.name, *given])}"
        return replace(self.survey.output(path, note=note, scratch=scratch), difference=kind != "shots")

    def tasks(
        self,
        remaining: list[int],
        done: Container[tuple[int, int]],
        plan: Plan,
        outputs: dict[str, Output],
        summing: Summing | None = None,
    ) -> Iterator[Task]:
        task = partial(Task, method=self.method, spacing=self.spacing, outputs=outputs, summing=summing)
        if self.cutting_budget is None:
            yield from (task(self.survey.batch(gathers)) for gathers in plan.batches(remaining))
            return
        for index in remaining:
            shots, pieces = self.survey.gather_shots(index), self._pieces(index)
            for number, piece in enumerate(pieces):
                if (index, number) not in done:
                    batch = self.survey.piece(index, shots[piece.solved])
                    yield task(batch, piece=number, n_pieces=len(pieces), kept=shots[piece.kept])

    def kept(self, index: int, piece: int) -> Array:
        """The shots that a piece of a gather writes."""
        return self.survey.gather_shots(index)[self._pieces(index)[piece].kept]

    def _pieces(self, index: int) -> list[Piece]:
        survey, shots = self.survey, self.survey.gather_shots(index)
        key = shots.tobytes() + repr(survey.gather_shape(index)).encode()
        if key != self._last_cut[0]:  # neighbouring receivers mostly hear the same shots
            places, times = survey.grid.index(survey.shots.cell[shots]), survey.shots.time[shots]
            pieces = into_pieces(
                places, times, lambda some: survey.piece_bytes(index, shots[some]), self._limit
            )
            self._warn_if_over_budget(max(piece.n_bytes for piece in pieces))
            self._last_cut = key, pieces
        return self._last_cut[1]

    def _warn_if_over_budget(self, n_bytes: int) -> None:
        if n_bytes > self._limit:
            needed = self.budget * n_bytes / self._limit
            warn(
                f"The smallest useful piece of a gather needs {format_size(needed)}, so the run will "
                f"exceed its memory budget of {format_size(self.budget)}."
            )


def _largest_or_first_over(survey: Gathers, limit: int) -> int:
    """Bytes in the largest gather, or in any that exceeds `limit`."""
    if survey.gather_bytes <= limit:
        return survey.gather_bytes
    largest = 0  # on a rolling spread each receiver hears only a part of the grid
    for index in range(len(survey)):
        largest = max(largest, survey.piece_bytes(index, survey.gather_shots(index)))
        if largest > limit:
            break
    return largest
