"""Pilots from a file of unblended shots, with all their sources and their true positions."""

import math
from typing import Any

import numpy as np

from seisblend.design.continuous import dithered
from seisblend.design.pilot import Pilot
from seisblend.errors import InputError
from seisblend.formats.inputs import PathLike
from seisblend.methods import Method, trials
from seisblend.methods.positions import usable_positions
from seisblend.methods.run import as_method
from seisblend.operators.blending import Blending
from seisblend.survey.opening import open_survey
from seisblend.survey.picking import middles
from seisblend.survey.survey import Survey

_MOST_GATHERS, _MOST_SAMPLES = 4, 4 * 10**6  # that stand for a file, as every draw deblends them all
_TRIAL_RECEIVERS, _TRIAL_SHOTS = 32, (48, 14)  # shots along a line, or each way on a grid


def read_pilots(
    path: PathLike,
    *,
    receiver: int | None = None,
    method: str | Method = "fourier",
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
    recipe, asked = as_method(method), options.get("joint_receivers")
    variants = recipe.joined_variants(len(survey.grid.shape))
    if variants and asked is not False and max(map(len, survey.receivers.lines())) >= trials.FEWEST_JOINED:
        options["joint_receivers"] = True
        joined = open_survey(path, delivery="unblended", **options)
        excerpt = _excerpt(pilot_of(joined, int(np.argmax([len(group) for group in joined.groups]))))
        if excerpt is not None and (asked or trials.joining_pays(excerpt, recipe)):
            survey, method = joined, trials.choose_variant(excerpt, variants)
    size = len(survey.groups[0]) * len(survey.shots) * survey.n_samples
    chosen = list(middles(range(len(survey)), int(np.clip(_MOST_SAMPLES // size, 1, _MOST_GATHERS))))
    live = [index for index in chosen if survey[index].as_shots().any()]
    return [pilot_of(survey, index, method, spacing) for index in live or chosen]


def _excerpt(pilot: Pilot) -> trials.Excerpt | None:
    """The middle of a joint gather at a fold of two, for the trials by which a run chooses to join."""
    cells = np.arange(math.prod(pilot.shape)).reshape(pilot.shape)
    most = _TRIAL_SHOTS[cells.ndim - pilot.source_axis - 1]
    cells = cells[tuple(_middle(n, most) for n in cells.shape)]
    held = pilot._held.ravel()[cells]
    if not pilot.joint_receivers or np.count_nonzero(held) < 2:
        return None
    times, n = np.full(cells.shape, np.nan), pilot.shots.shape[-1]
    times[held] = dithered(int(held.sum()), pilot.record_length, ratio=2, dt=pilot.dt).times
    blending = Blending(times, n, pilot.dt, source_axis=pilot.source_axis)
    row, xy = _middle(len(pilot.shots), _TRIAL_RECEIVERS), pilot._positions(cells)
    sources, places = usable_positions(xy["source_xy"], xy["receiver_xy"], blending, (len(pilot.shots),))
    record = blending.forward(pilot._taken(pilot.shots[row], cells, True))
    return trials.Excerpt(
        record, np.ones(record.shape, bool), blending, sources, None if places is None else places[row]
    )


def _middle(n: int, most: int) -> slice:
    return slice(first := max(n - most, 0) // 2, first + most)


def pilot_of(survey: Survey, index: int, method: str | Method = "fourier", spacing: Any = None) -> Pilot:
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
