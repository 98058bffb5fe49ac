"""Design a blended survey: firing schedules, their measures, optimisers and studies."""

from seisblend.design.annealing import anneal
from seisblend.design.continuous import dithered, random_intervals, vessels
from seisblend.design.cost import schedule_cost
from seisblend.design.experiments import crossline, groups
from seisblend.design.measures import (
    blending_fold,
    incoherency,
    incoherency_by_diagonal,
    incoherency_by_frequency,
    survey_time_ratio,
)
from seisblend.design.optimiser import optimise
from seisblend.design.pilot import Pilot
from seisblend.design.schedule import Schedule
from seisblend.design.studies import Studies
from seisblend.design.study import Study
from seisblend.design.target import with_incoherency

__all__ = [
    "Pilot",
    "Schedule",
    "Studies",
    "Study",
    "anneal",
    "blending_fold",
    "crossline",
    "dithered",
    "groups",
    "incoherency",
    "incoherency_by_diagonal",
    "incoherency_by_frequency",
    "optimise",
    "random_intervals",
    "schedule_cost",
    "survey_time_ratio",
    "vessels",
    "with_incoherency",
]
