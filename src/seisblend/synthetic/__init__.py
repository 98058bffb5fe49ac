"""Seeded synthetic surveys, for the demo, for tests and for trying things out."""

from seisblend.synthetic.surveys import SyntheticSurvey, marine_survey, receiver_gather_3d
from seisblend.synthetic.wavelets import ricker

__all__ = ["SyntheticSurvey", "marine_survey", "receiver_gather_3d", "ricker"]
