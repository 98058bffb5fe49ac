"""From a pilot to the larger survey that it is a part of.

A part differs in two ways. It has other offsets, and near ones carry most of the error. And it has more
edge for its area, where a shot has fewer neighbours to bear it out.
"""

import dataclasses
import math

import numpy as np

from seisblend.arrays import Array
from seisblend.design.prediction.firings import Shoot

_OFFSET_CLASSES = 12
_FARTHEST = 2.5  # times the pilot's largest offset, out to which its traces stand for the survey's
_COPIES = 4  # of the survey's offsets for each trace of the pilot
_NARROWEST = 4  # cells across a grid that can be halved


def by_offset(shoot: Shoot, live: Array) -> tuple[Array, str]:
    """For an even sample of the survey's offsets, `live` traces of nearly those offsets; and a remark."""
    pilot = shoot.pilot
    if shoot.survey_points is None or np.asarray(pilot.receiver_xy).shape != (2,):
        return np.arange(np.count_nonzero(live)), ""
    receiver = complex(*np.asarray(pilot.receiver_xy))
    own = np.abs(np.asarray(pilot.source_xy)[live] @ (1, 1j) - receiver)
    survey = np.abs(shoot.survey_points - receiver)
    survey = survey[survey <= max(_FARTHEST * own.max(), survey.min())]
    wanted = np.quantile(survey, np.linspace(0, 1, _COPIES * len(own)))
    order, width = np.argsort(own), max(len(own) // _OFFSET_CLASSES, 1)
    first = (np.searchsorted(own[order], wanted) - width // 2).clip(0, len(own) - width)
    remark = f" They stand for the survey's shots out to {survey.max():.0f} m from the receiver."
    if own.min() > max(2 * survey.min(), own.max() / 10):
        remark += f" None lies within {own.min():.0f} m, where crosstalk is loudest, so expect less."
    return order[first + np.arange(len(wanted)) % width], remark


def halved(shoot: Shoot) -> Shoot | None:
    """The same firings, with each strip of the grid cut lengthwise into two gathers.

    That doubles the share of edge and changes nothing else. None for a line, whose ends hardly count.
    """
    pilot = shoot.pilot
    if len(pilot.shape) - pilot.source_axis < 2:
        return None
    grids = np.arange(math.prod(pilot.shape)).reshape(-1, *pilot.shape[-2:])
    fired = ~np.isnan(shoot.times).reshape(grids.shape)
    widths = [np.count_nonzero(fired.any(axis=(0, other))) for other in (2, 1)]
    if min(widths) < _NARROWEST:
        return None
    axis = int(np.argmin(widths))
    halves = []
    for grid, used in zip(grids, np.asarray(fired.any(axis=2 - axis)), strict=True):
        rows = np.flatnonzero(used)
        for strip in np.split(rows, np.flatnonzero(np.diff(rows) > 2) + 1):
            halves += [grid.take(half, axis) for half in np.array_split(strip, 2) if len(half)]
    cells = np.full((len(halves), *np.max([half.shape for half in halves], axis=0)), -1)
    for own, half in zip(cells, halves, strict=True):
        own[: half.shape[0], : half.shape[1]] = half
    cut = dataclasses.replace(
        pilot,
        shots=pilot._taken(pilot.shots, cells, pilot.joint_receivers),
        source_axis=True,
        numbers=None,
        _order=None,
        **pilot._positions(cells),
    )
    return shoot._replace(pilot=cut, times=np.where(cells < 0, np.nan, shoot.times.ravel()[cells]))


def edge_relief(whole: Array, halves: Array, share: float) -> Array:
    """The factor on the error of each frame, for a survey of which the pilot is `share`.

    `whole` and `halves` are that error with the pilot's share of edge, and with twice as much. The survey
    has `share` of it, and the error is taken to change by one factor for each equal step of that share.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(whole / halves, nan=1.0).clip(0.4, 1) ** (1 - share)
