"""Migration from files to files."""

from seisblend.tasks.migration.job import Migration, Outputs, Settings
from seisblend.tasks.migration.positions import Placement

__all__ = ["Migration", "Outputs", "Placement", "Settings"]
