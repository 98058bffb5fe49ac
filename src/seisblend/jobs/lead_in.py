"""The run's choice of a lead-in: one for all gathers, made before their memory is planned."""

import logging
from dataclasses import replace

from seisblend.jobs.checkpoint import Checkpoint
from seisblend.methods import Method
from seisblend.methods.precursors import find_lead_in, longest_lead_in
from seisblend.survey.batch import Gathers
from seisblend.survey.excerpts import nearest_shots

_SHOTS_EXAMINED = 768


def with_lead_in(survey: Gathers, method: Method, checkpoint: Checkpoint) -> Gathers:
    """`survey` with its lead-in settled, and in its options if any. An unfinished run keeps its own."""
    if survey.options.lead_in is not None:
        return survey
    if checkpoint.budget is not None:
        seconds = checkpoint.setting("lead_in")
    else:
        seconds = _chosen(survey) if method.chooses_lead_in else None
    settled = _leading(survey, round((seconds or 0) / survey.dt))
    return replace(settled, options=replace(survey.options, lead_in=seconds))


def _chosen(survey: Gathers) -> float | None:
    found = longest = longest_lead_in(survey.acquisition.n_solved)
    if survey.acquisition.sweeps is None:  # with one, there is no doubt
        gathers = nearest_shots(_leading(survey, longest), _SHOTS_EXAMINED)
        found = max((find_lead_in(gather.record, gather.blending) for gather in gathers), default=0)
    if not (seconds := round(found * survey.dt, 9)):
        return None
    logging.getLogger("seisblend").info(
        f"The shots have energy before time zero, so {seconds:g} s ahead of each is modelled "
        "(--lead-in 0: none)."
    )
    return seconds


def _leading(survey: Gathers, n_samples: int) -> Gathers:
    return replace(survey, acquisition=replace(survey.acquisition, lead_in=n_samples))
