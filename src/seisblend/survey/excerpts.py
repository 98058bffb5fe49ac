"""A few small gathers from across a survey, to judge it by before a run."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from seisblend.errors import SeisblendError
from seisblend.survey.batch import Gathers
from seisblend.survey.gathers.gather import Gather
from seisblend.survey.picking import middles

_RECEIVERS = 5


def nearest_shots(survey: Gathers, most: int) -> Iterator[Gather]:
    """For a few receivers in turn, the `most` shots that were fired nearest, or else the middle ones."""
    for receiver in middles(np.flatnonzero(survey.index.counts()).tolist(), _RECEIVERS):
        alone = replace(survey, groups=[range(receiver, receiver + 1)])
        shots = alone.gather_shots(0)
        shots = shots[survey.shots.fired[shots]]
        if not len(shots):
            continue
        here = complex(survey.receivers.x[receiver], survey.receivers.y[receiver])
        distance = np.abs(survey.shots.points[shots] - here)
        if survey.receivers.layout != "fixed" or not here or np.isnan(distance).any():
            cells = survey.grid.index(survey.shots.cell[shots])[1:]
            distance = np.abs(cells - np.median(cells, axis=1, keepdims=True)).max(axis=0)
        with suppress(SeisblendError):  # the run will name the gather that cannot be read
            yield alone.piece(0, np.sort(shots[np.argsort(distance, kind="stable")[:most]])).read()[0]
