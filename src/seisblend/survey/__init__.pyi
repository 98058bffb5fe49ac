from seisblend.survey.gathers.gather import Gather
from seisblend.survey.opening import open_survey
from seisblend.survey.options import ReadOptions
from seisblend.survey.survey import Survey
from seisblend.tasks.blend import blend_files
from seisblend.tasks.compare import compare_files, score_files

__all__ = ["Gather", "ReadOptions", "Survey", "blend_files", "compare_files", "open_survey", "score_files"]
