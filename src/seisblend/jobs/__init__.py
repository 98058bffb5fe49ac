"""Deblend a whole survey from file to file: in batches, safe to interrupt, here or on a Dask cluster."""

from seisblend.jobs.outcome import GatherOutcome, Outcome
from seisblend.jobs.run import deblend_survey

__all__ = ["GatherOutcome", "Outcome", "deblend_survey"]
