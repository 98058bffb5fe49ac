"""The verdict on a survey's output, from the notes of its run or from the files."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from seisblend.errors import Progress, recorded_warnings
from seisblend.methods import Method
from seisblend.parallel import parallel_map, thread_count
from seisblend.qc.scores import GatherNotes
from seisblend.qc.verdict import Verdict
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.report_pairs import Pair

_LARGEST_SCORED = 2**24  # samples in the part of a gather that is read
_UNEVEN = 0.3  # of a step


def judge_output(
    survey: Gathers, output: Counterpart, progress: Progress | None = None, messages: Sequence[str] = ()
) -> Verdict:
    """The verdict on what any program made of `survey`. Every gather of both is read."""
    notes: list[GatherNotes] = []
    with recorded_warnings() as more:
        while waiting := range(len(notes), len(survey))[: 8 * thread_count()]:
            notes += parallel_map(lambda index: Pair(survey, output, index, _LARGEST_SCORED).notes(), waiting)
            if progress:
                progress(len(notes), len(survey))
    return _verdict(survey, notes, None, [*messages, *more])


def judge_run(
    survey: Gathers, output: Path, notes: Sequence[GatherNotes], method: Method, messages: Sequence[str] = ()
) -> Verdict:
    """The verdict on a run. Gathers with no estimate, such as an earlier version's, are read back."""
    deblended = cache(lambda: Counterpart(survey, output.absolute()))

    def completed(gather: GatherNotes) -> GatherNotes:
        if gather.scores is None or "signal" in gather.scores:
            return gather
        return replace(gather, scores=Pair(survey, deblended(), gather.index, _LARGEST_SCORED).notes().scores)

    with recorded_warnings() as more:
        notes = list(map(completed, notes))
    return _verdict(survey, notes, method, [*messages, *more])


def _verdict(
    survey: Gathers, notes: Sequence[GatherNotes], method: Method | None, messages: Sequence[str]
) -> Verdict:
    names = [survey.gather_name(index) for index in range(len(survey))]
    components = [int(survey.receivers.component[group[0]]) for group in survey.groups]
    return Verdict(notes, names, components, survey.delay, method, tuple(messages), _scattered(survey))


def _scattered(survey: Gathers) -> bool:
    """Whether the step from shot to shot is uneven along every axis of the grid."""
    points = np.full(survey.grid.times_shape, complex(np.nan, np.nan))
    points.flat[survey.shots.cell] = survey.shots.points

    def uneven(axis: int) -> bool:
        steps, bends = (np.abs(np.diff(points, order, axis)) for order in (1, 2))
        return bool(np.isfinite(bends).any() and np.nanmedian(bends) > _UNEVEN * np.nanmedian(steps))

    return all(map(uneven, range(-len(survey.grid.shape), 0)))
