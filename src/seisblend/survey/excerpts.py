"""What a run needs of a survey for its trials: a few of the shots, and the other way to place them."""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from seisblend.arrays import Array
from seisblend.errors import InputError
from seisblend.survey.batch import Gathers
from seisblend.survey.geometry.placing import placed_by_position

_Survey = TypeVar("_Survey", bound=Gathers)


def nearest_shots(survey: Gathers, receivers: range, most: int) -> Array:
    """The `most` shots that were fired nearest to the middle receiver, or else the middle ones."""
    shots, middle = replace(survey, groups=[receivers]).gather_shots(0), receivers[len(receivers) // 2]
    shots = shots[survey.shots.fired[shots]]
    if not len(shots):
        raise InputError(f"{survey.receivers.name(middle)} heard no shot.")
    source, *cells = survey.grid.index(survey.shots.cell[shots])
    distance = np.abs(
        survey.shots.points[shots] - complex(survey.receivers.x[middle], survey.receivers.y[middle])
    )
    if survey.receivers.layout != "fixed" or np.isnan(distance).any():
        distance = np.abs(cells - np.median(cells, axis=1, keepdims=True)).max(axis=0)
    # A box of cells, so that it fills the filter's windows however unevenly the shots are spaced.
    steps = np.abs(cells - np.array(cells)[:, [distance.argmin()]]).max(axis=0)
    return np.sort(shots[np.argsort(steps, kind="stable")[: most * len(np.unique(source))]])


def other_geometry(survey: Gathers) -> str | None:
    """The one that the shots were not placed in, where their positions leave room for doubt."""
    plain = len(np.unique(survey.shots.serial)) == len(survey.shots) and not survey.options.rebuild_missing
    return survey.grid.might_be if plain and not survey.options.position_bytes else None


def placed_as(survey: _Survey, geometry: str) -> _Survey:
    """`survey` as if it had been opened with this geometry. `InputError` if its shots fit no such thing."""
    shots, grid = placed_by_position(survey.shots, None, False, geometry)
    acquisition = replace(survey.acquisition, shots=shots, grid=grid)
    return replace(survey, acquisition=acquisition, options=replace(survey.options, geometry=geometry))
