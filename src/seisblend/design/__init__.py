"""Design a blended survey: plans, firing schedules, their measures, optimisers, predictions and studies."""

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
from seisblend.design.pilot_files import read_pilots
from seisblend.design.plans.fleets import FleetPlan
from seisblend.design.plans.vessels import VesselPlan
from seisblend.design.prediction.paces import PaceStudy, study_paces
from seisblend.design.prediction.result import Prediction
from seisblend.design.prediction.run import predict
from seisblend.design.prediction.synthetic import SyntheticPilot
from seisblend.design.schedule import Schedule
from seisblend.design.studies import Studies
from seisblend.design.study import Study
from seisblend.design.target import with_incoherency

__all__ = [
    "FleetPlan",
    "PaceStudy",
    "Pilot",
    "Prediction",
    "Schedule",
    "Studies",
    "Study",
    "SyntheticPilot",
    "VesselPlan",
    "anneal",
    "blending_fold",
    "crossline",
    "dithered",
    "groups",
    "incoherency",
    "incoherency_by_diagonal",
    "incoherency_by_frequency",
    "optimise",
    "predict",
    "random_intervals",
    "read_pilots",
    "schedule_cost",
    "study_paces",
    "survey_time_ratio",
    "vessels",
    "with_incoherency",
]
