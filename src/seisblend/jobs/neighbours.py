"""The run's decision whether to deblend neighbouring receivers together."""

import logging
import math
from dataclasses import replace

import numpy as np

from seisblend.errors import SeisblendError
from seisblend.jobs.plan import largest_gather
from seisblend.methods import Method
from seisblend.methods.likeness import RECEIVERS, likeness
from seisblend.survey.batch import Gathers
from seisblend.survey.gathers.grouping import group_receivers
from seisblend.survey.picking import middles

_LEAST_LIKENESS = 0.03
_PLACES = 3  # along the spread, at which the records are compared
_SHOTS_COMPARED = 64
_SMALLEST_PIECE = {1: 120, 2: 1600}  # cells, with their margins, on a line and on a grid

_log = logging.getLogger("seisblend")


def with_neighbours(survey: Gathers, method: Method, budget: int, begun_jointly: bool | None) -> Gathers:
    """`survey` grouped for the run, with options that say how. An unfinished run keeps its own way."""
    if survey.options.joint_receivers is not None:
        return survey
    joint = _worth_joining(survey, method, budget) if begun_jointly is None else begun_jointly
    groups = group_receivers(survey, joint=True) if joint else survey.groups
    return replace(survey, groups=groups, options=replace(survey.options, joint_receivers=joint))


def neighbours_alike(survey: Gathers) -> bool:
    """Whether rows of neighbouring receivers hear the same waves."""
    found = [_likeness(survey, group) for group in middles(_rows(survey), _PLACES)]
    return bool(found and np.median(found) >= _LEAST_LIKENESS)


def _rows(survey: Gathers) -> list[range]:
    return [group for group in group_receivers(survey, joint=True) if len(group) >= RECEIVERS]


def _worth_joining(survey: Gathers, method: Method, budget: int) -> bool:
    groups = _rows(survey)
    if not method.joined_variants(len(survey.grid.shape)) or not groups:
        return False
    if not neighbours_alike(survey):
        _log.info("Neighbouring receivers are not alike, so each is deblended on its own.")
        return False
    cells = min(math.prod(survey.grid.times_shape), _SMALLEST_PIECE[len(survey.grid.shape)])
    if 4 * max(map(len, groups)) * cells * survey.acquisition.n_held > largest_gather(budget, method):
        _log.info("Each receiver is deblended on its own. With more --memory its neighbours would help.")
        return False
    _log.info("Neighbouring receivers are alike, so they are deblended together (--no-joint-receivers: not).")
    return True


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
