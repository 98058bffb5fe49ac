"""The run's decision whether to deblend neighbouring receivers together."""

import logging
from dataclasses import replace

import numpy as np

from seisblend.errors import SeisblendError
from seisblend.jobs.likeness import RECEIVERS, likeness
from seisblend.survey.batch import Gathers
from seisblend.survey.gathers.grouping import group_receivers
from seisblend.survey.picking import middles

_LEAST_LIKENESS = 0.03
_PLACES = 3  # along the spread, at which the records are compared
_SHOTS_COMPARED = 64
_SMALLEST_PIECE = {1: 120, 2: 1600}  # cells, with their margins, on a line and on a grid

_log = logging.getLogger("seisblend")


def neighbours_alike(survey: Gathers) -> bool:
    """Whether rows of neighbouring receivers hear the same waves."""
    found = [_likeness(survey, group) for group in middles(_rows(survey), _PLACES)]
    return bool(found and np.median(found) >= _LEAST_LIKENESS)


def _rows(survey: Gathers) -> list[range]:
    return [group for group in group_receivers(survey, joint=True) if len(group) >= RECEIVERS]


def _likeness(survey: Gathers, group: range) -> float:
    """Of the middle receivers of `group`, while the middle ones of their shots are fired."""
    row = replace(survey, groups=[group[(len(group) - RECEIVERS) // 2 :][:RECEIVERS]])
    shots = row.gather_shots(0)
    shots = shots[survey.shots.fired[shots]]
    in_time = shots[np.argsort(survey.shots.time[shots])]
    chosen = np.sort(in_time[max(len(shots) - _SHOTS_COMPARED, 0) // 2 :][:_SHOTS_COMPARED])
    try:
        return likeness(row.piece(0, chosen).read()[0].record) if len(chosen) else 0.0
    except SeisblendError:  # the run will name the gather that cannot be read
        return 0.0
