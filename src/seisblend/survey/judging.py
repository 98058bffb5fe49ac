"""The verdict on a survey's output, from the notes of its run or from the files."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from seisblend.errors import Progress, recorded_warnings
from seisblend.methods import Method
from seisblend.parallel import parallel_map, thread_count
from seisblend.qc.advice import Run
from seisblend.qc.levels import Window, checked_target
from seisblend.qc.scores import GatherNotes, is_complete
from seisblend.qc.verdict import Verdict
from seisblend.survey.batch import Gathers
from seisblend.survey.counterpart import Counterpart
from seisblend.survey.index.receivers import component_name
from seisblend.survey.report_pairs import Pair

_LARGEST_SCORED = 2**24  # samples in the part of a gather that is read
_ROW = 8  # receivers, from which another program may have used their likeness
_UNEVEN = 0.3  # of a step


def judge_output(
    survey: Gathers,
    output: Counterpart,
    progress: Progress | None = None,
    messages: Sequence[str] = (),
    target: Sequence[float] | None = None,
) -> Verdict:
    """The verdict on what any program made of `survey`. Every gather of both is read."""
    notes: list[GatherNotes] = []
    window = target_window(survey, target, output.n_samples)
    with recorded_warnings() as more:
        while waiting := range(len(notes), len(survey))[: 8 * thread_count()]:
            notes += parallel_map(lambda index: Pair(survey, output, index, _LARGEST_SCORED).notes(), waiting)
            if progress:
                progress(len(notes), len(survey))
    return _verdict(survey, notes, None, [*messages, *more], window)


def judge_run(
    survey: Gathers,
    output: Path,
    notes: Sequence[GatherNotes],
    method: Method,
    messages: Sequence[str] = (),
    target: Sequence[float] | None = None,
) -> Verdict:
    """The verdict on a run. Gathers with no estimate, such as an earlier version's, are read back."""

    @cache
    def deblended() -> Counterpart:
        own = survey.output_files(output) if survey.form.headers else []  # a client's layout hides the keys
        return Counterpart(survey, output.absolute(), own=own)

    def completed(gather: GatherNotes) -> GatherNotes:
        if gather.scores is None or is_complete(gather.scores):
            return gather
        return replace(gather, scores=Pair(survey, deblended(), gather.index, _LARGEST_SCORED).notes().scores)

    with recorded_warnings() as more:
        notes = list(map(completed, notes))
    return _verdict(survey, notes, method, [*messages, *more], target_window(survey, target))


def target_window(
    survey: Gathers, target: Sequence[float] | None, n_samples: int | None = None
) -> Window | None:
    """`target`, checked against the traces of the output, which may have fewer samples than the survey's."""
    length = min(n_samples or survey.n_samples, survey.n_samples) * survey.dt
    return None if target is None else checked_target(target, (survey.delay, survey.delay + length))


def _verdict(
    survey: Gathers,
    notes: Sequence[GatherNotes],
    method: Method | None,
    messages: Sequence[str],
    target: Window | None,
) -> Verdict:
    receivers, grid = survey.receivers, survey.grid
    in_rows = max(map(len, receivers.lines())) >= _ROW
    filled = len(np.unique(survey.shots.cell)) / math.prod(grid.times_shape) if len(grid.shape) > 1 else 1.0
    return Verdict(
        notes,
        [survey.gather_name(index) for index in range(len(survey))],
        [int(receivers.component[group[0]]) for group in survey.groups],
        survey.delay,
        method,
        tuple(messages),
        _scattered(survey) or (in_rows and method is None),
        target,
        Run(options=tuple(survey.options.to_dict()), filled=filled),
        {code: component_name(code) for code in np.unique(receivers.component).tolist()},
        {k: receivers.names[group].tolist() for k, group in enumerate(survey.groups) if len(group) > 1},
    )


def _scattered(survey: Gathers) -> bool:
    """Whether the step from shot to shot is uneven along every axis of the grid."""
    points = np.full(survey.grid.times_shape, complex(np.nan, np.nan))
    points.flat[survey.shots.cell] = survey.shots.points

    def uneven(axis: int) -> bool:
        steps, bends = (np.abs(np.diff(points, order, axis)) for order in (1, 2))
        return bool(np.isfinite(bends).any() and np.nanmedian(bends) > _UNEVEN * np.nanmedian(steps))

    return all(map(uneven, range(-len(survey.grid.shape), 0)))
