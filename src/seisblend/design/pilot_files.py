"""Pilots from a file of unblended shots, with all their sources and their true positions."""

from typing import Any

import numpy as np

from seisblend.design.pilot import Pilot
from seisblend.errors import InputError
from seisblend.formats.inputs import PathLike
from seisblend.jobs.neighbours import neighbours_alike
from seisblend.survey.opening import open_survey
from seisblend.survey.picking import middles
from seisblend.survey.survey import Survey

_MOST_GATHERS, _MOST_SAMPLES = 4, 4 * 10**6  # that stand for a file, as every draw deblends them all


def read_pilots(
    path: PathLike,
    *,
    receiver: int | None = None,
    method: str = "fourier",
    spacing: Any = None,
    **options: Any,
) -> list[Pilot]:
    """The gathers of a file that stand for it: a few along its spread, joined where a run would join them.

    Args:
        path: Unblended shots, in any format that `seisblend.open_survey` reads.
        receiver: Only this one, from 0.
        method: As in `seisblend.deblend`.
        spacing: Metres between shots, for each shot axis. Default: from their positions.
        **options: Those of `seisblend.open_survey`.

    Returns:
        One to four pilots, for `predict`.

    Raises:
        InputError: The file cannot be read, or has no such receiver, or none that is live.
    """
    survey = open_survey(path, delivery="unblended", **options)
    if receiver is not None:
        return [pilot_of(survey, receiver, method, spacing)]
    if method == "fourier" and "joint_receivers" not in options and neighbours_alike(survey):
        survey = open_survey(path, delivery="unblended", joint_receivers=True, **options)
    size = len(survey.groups[0]) * len(survey.shots) * survey.n_samples
    chosen = list(middles(range(len(survey)), int(np.clip(_MOST_SAMPLES // size, 1, _MOST_GATHERS))))
    live = [index for index in chosen if survey[index].as_shots().any()]
    return [pilot_of(survey, index, method, spacing) for index in live or chosen]


def pilot_of(survey: Survey, index: int, method: str = "fourier", spacing: Any = None) -> Pilot:
    """One gather of an unblended survey."""
    path = survey.paths[0]
    if not 0 <= index < len(survey):
        raise InputError(
            f"--receiver is {index}, and {path} has receivers 0 to {len(survey) - 1}. Choose one."
        )
    gather = survey[index]
    numbers = np.full(gather.blending.times.shape, -1)
    numbers.flat[gather.cells] = survey.shots.serial[gather.shots].clip(0)
    source_axis = gather.blending.source_axis
    return Pilot(
        gather.as_shots(),
        survey.dt,
        spacing=survey.spacing if spacing is None else spacing,
        method=method,
        name=f"{path}, {survey.gather_name(index)}{f', {len(numbers)} sources' * source_axis}",
        source_axis=source_axis,
        joint_receivers=gather.joint,
        numbers=numbers,
        **gather.positions(),
    )
