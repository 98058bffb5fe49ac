"""What a run settles before it starts: line or grid, the lead-in, and whether and how to join receivers.

Each is a trial of `methods.trials` on an excerpt of the survey, unless the user has said. The answers become
options and parameters, so the run record has them, and an unfinished run keeps its own.
"""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from seisblend.arrays import Array
from seisblend.jobs.checkpoint import Checkpoint
from seisblend.jobs.identity import method_parameters
from seisblend.jobs.plan import largest_gather
from seisblend.methods import Method, trials
from seisblend.methods.bias import without_bias
from seisblend.methods.positions import usable_positions
from seisblend.methods.precursors import longest_lead_in
from seisblend.survey.batch import Gathers
from seisblend.survey.excerpts import nearest_shots, other_geometry, placed_as
from seisblend.survey.gathers.grouping import MOST_JOINT, group_receivers
from seisblend.survey.picking import middles

# By the number of shot axes.
_TRIAL_SHOTS, _TRIAL_RECEIVERS = {1: 48, 2: 120}, {1: 16, 2: 8}
_SMALLEST_PIECE = {1: 120, 2: 1600}  # cells, with their margins
_WIDEST_WINDOW = 32  # receivers
_GEOMETRY_SHOTS = 200
_RECEIVERS_A_TRIAL = 40  # of the lead-in
_LONGEST_GAP = 4  # cells
_FIRST_VERSIONS = ("0.1.0", "0.2.0")  # joined as many receivers as 128 MB hold

_Answer = TypeVar("_Answer")
_log = logging.getLogger("seisblend")


def choose(survey: Gathers, method: Method, budget: int, checkpoint: Checkpoint) -> tuple[Gathers, Method]:
    """The survey and the method as the run will use them."""
    resumed = checkpoint.budget is not None

    def settled(option: str, trial: Callable[[Gathers, Method], Any], on: Gathers) -> Any:
        return checkpoint.setting(option) if resumed else _tried(trial, on, method)

    if survey.options.geometry is None and (geometry := settled("geometry", _geometry, survey)):
        survey = placed_as(survey, geometry)
    if survey.options.lead_in is None:
        seconds = settled("lead_in", _lead_in, survey)
        survey = _leading(survey, round((seconds or 0) / survey.dt))
        survey = replace(survey, options=replace(survey.options, lead_in=seconds))

    as_of_old = resumed and checkpoint.versions[0] in _FIRST_VERSIONS
    groups = group_receivers(survey, True, None if as_of_old else _most_joint(survey, method, budget))
    joined = replace(survey, groups=groups, options=replace(survey.options, joint_receivers=True))
    joint = survey.options.joint_receivers
    if not (settled("joint_receivers", _joins, joined) if joint is None else joint):
        return replace(survey, options=replace(survey.options, joint_receivers=False)), method
    if resumed:
        return joined, next(
            (one for one in _variants(joined, method) if _is_stored(one, method, checkpoint)), method
        )
    return joined, _tried(_best_variant, joined, method) or method


def joins_fewer(survey: Gathers, method: Method, budget: int) -> bool:
    """Whether the budget limits the receivers that are joined, and so bears on the output."""
    longest = min(max(map(len, survey.receivers.lines())), MOST_JOINT)
    return bool(survey.options.joint_receivers) and _most_joint(survey, method, budget) < longest


def _tried(trial: Callable[[Gathers, Method], _Answer], survey: Gathers, method: Method) -> _Answer | None:
    try:
        return trial(survey, method)
    except (MemoryError, OSError):
        raise  # no fault of the data's, and the choice must not depend on it
    except Exception as error:  # a run names the gathers that cannot be solved, and goes on without them
        _log.info(f"A trial could not be made, so the run keeps to the plain choice: {error}")
        return None


def _geometry(survey: Gathers, method: Method) -> str | None:
    geometry = other_geometry(survey) if method.chooses_lead_in else None
    if geometry is None:
        return None
    other, receiver = placed_as(survey, geometry), _receivers(survey, 1)[0]
    shots = nearest_shots(survey, receiver, _GEOMETRY_SHOTS)
    excerpts = [_excerpt(one, receiver, shots) for one in (survey, other)]
    withheld = excerpts[0].withhold()
    # The positions left it in doubt, so their choice has only a small head start.
    if not trials.winner((excerpt.errors(method.for_trial(), withheld) for excerpt in excerpts), certain=1):
        return None
    _log.info(f"The shots separate better when taken as a {geometry}, so they are (--geometry overrides).")
    return geometry


def _lead_in(survey: Gathers, method: Method) -> float | None:
    if not method.chooses_lead_in:
        return None
    found = longest_lead_in(survey.acquisition.n_solved)
    if survey.acquisition.sweeps is None:  # with one, there is no doubt
        leading, n = _leading(survey, found), int(np.clip(len(survey.receivers) // _RECEIVERS_A_TRIAL, 1, 4))
        found = max(trials.choose_lead_in(_excerpt(leading, one), method) for one in _receivers(survey, n))
    if not (seconds := round(found * survey.dt, 9)):
        return None
    _log.info(
        f"The shots have energy before time zero, so {seconds:g} s ahead of each is modelled "
        "(--lead-in 0: none)."
    )
    return seconds


def _joins(joined: Gathers, method: Method) -> bool:
    if not _variants(joined, method) or max(map(len, joined.receivers.lines())) < trials.FEWEST_JOINED:
        return False
    if max(map(len, joined.groups)) < trials.FEWEST_JOINED:
        _log.info("Each receiver is deblended on its own. With more --memory its neighbours might help.")
        return False
    row = _middle_row(joined, _TRIAL_RECEIVERS[len(joined.grid.shape)])
    if not trials.joining_pays(_excerpt(joined, row), method):
        _log.info("In a trial, neighbouring receivers did not help, so each is deblended on its own.")
        return False
    _log.info(
        "Neighbouring receivers passed a trial, so they are deblended together (--no-joint-receivers: not)."
    )
    return True


def _variants(survey: Gathers, method: Method) -> list[Method]:
    return method.joined_variants(len(survey.grid.shape))


def _best_variant(joined: Gathers, method: Method) -> Method:
    variants, row = _variants(joined, method), _middle_row(joined, _WIDEST_WINDOW)
    if len(variants) < 2 or len(row) < trials.FEWEST_JOINED:
        return method
    return trials.choose_variant(_excerpt(joined, row), variants)


def _is_stored(variant: Method, method: Method, checkpoint: Checkpoint) -> bool:
    given = method_parameters(method)
    return all(
        value in (given[name], checkpoint.setting(name)) for name, value in method_parameters(variant).items()
    )


def _most_joint(survey: Gathers, method: Method, budget: int) -> int:
    """The receivers of which a useful piece fits the budget. A larger gather is cut into such pieces."""
    cells = min(math.prod(survey.grid.times_shape), _SMALLEST_PIECE[len(survey.grid.shape)])
    fitting = largest_gather(budget, method) // (4 * cells * survey.acquisition.n_held)
    return int(np.clip(fitting, 4, MOST_JOINT))


def _receivers(survey: Gathers, most: int) -> list[range]:
    return [range(k, k + 1) for k in middles(np.flatnonzero(survey.index.counts()).tolist(), most)]


def _middle_row(joined: Gathers, most: int) -> range:
    """The middle receivers of a long group in the middle of the spread."""
    longest = max(map(len, joined.groups))
    (row,) = middles([group for group in joined.groups if len(group) >= min(most, longest)], 1)
    return row[max(len(row) - most, 0) // 2 :][:most]


def _leading(survey: Gathers, n_samples: int) -> Gathers:
    return replace(survey, acquisition=replace(survey.acquisition, lead_in=n_samples))


def _excerpt(survey: Gathers, receivers: range, shots: Array | None = None) -> trials.Excerpt:
    """With the shots that overlap these, and without the long runs of empty cells between them."""
    if shots is None:
        shots = nearest_shots(survey, receivers, _TRIAL_SHOTS[len(survey.grid.shape)])
    gather = replace(survey, groups=[receivers]).piece(0, shots).read()[0]
    blending, record, xy = gather.blending, np.atleast_2d(gather.record), gather.positions()
    live = np.broadcast_to(True if gather.live is None else gather.live, record.shape)
    kept = tuple(_near_firings(blending.times, axis) for axis in range(blending.times.ndim))
    lead_in = survey.acquisition.lead_in or 0
    given = xy.get("source_xy"), xy.get("receiver_xy")
    sources, places = usable_positions(*given, blending, gather.record.shape[:-1])
    if sources is not None:
        sources = sources[np.ix_(*kept)]
    if places is not None:
        places = np.broadcast_to(places, (len(record), *blending.times.shape, 2))[
            np.ix_(np.arange(len(record)), *kept)
        ]
    record = without_bias(record, live, blending)[0]
    return trials.Excerpt(record, live, blending.narrowed(kept), sources, places, lead_in)


def _near_firings(times: Array, axis: int) -> Array:
    fired = np.flatnonzero(~np.isnan(np.moveaxis(times, axis, 0)).reshape(times.shape[axis], -1).all(axis=1))
    return np.unique(np.minimum(fired[:, None] + np.arange(_LONGEST_GAP), fired[-1]))
