"""Migration from files to files."""

from seisblend.survey.migration.job import Migration, Outputs, Settings
from seisblend.survey.migration.positions import Placement

__all__ = ["Migration", "Outputs", "Placement", "Settings"]
