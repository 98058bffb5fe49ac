"""Seeded synthetic surveys, for the demo, for tests and for trying things out."""

from seisblend.synthetic.nodes import NodeSurvey, node_survey
from seisblend.synthetic.surveys import SyntheticSurvey, marine_survey, receiver_gather_3d
from seisblend.synthetic.vibroseis import VibroseisSurvey, linear_sweep, vibroseis_survey
from seisblend.synthetic.wavelets import ricker

__all__ = [
    "NodeSurvey",
    "SyntheticSurvey",
    "VibroseisSurvey",
    "linear_sweep",
    "marine_survey",
    "node_survey",
    "receiver_gather_3d",
    "ricker",
    "vibroseis_survey",
]
