"""From files to gathers and back."""

from seisblend.survey.blend import blend_files
from seisblend.survey.compare import compare_files
from seisblend.survey.gather import Gather
from seisblend.survey.opening import open_survey
from seisblend.survey.options import ReadOptions
from seisblend.survey.survey import Survey

__all__ = ["Gather", "ReadOptions", "Survey", "blend_files", "compare_files", "open_survey"]
