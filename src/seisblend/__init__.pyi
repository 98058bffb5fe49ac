from . import design, filters, imaging, methods, operators, qc, solvers, survey, synthetic
from .errors import InputError, SeisblendError, SeisblendWarning
from .measures import quality, scores
from .methods.run import Result, deblend
from .operators.blending import Blending
from .survey.opening import open_survey
from .version import __version__ as __version__

__all__ = [
    "Blending",
    "InputError",
    "Result",
    "SeisblendError",
    "SeisblendWarning",
    "deblend",
    "design",
    "filters",
    "imaging",
    "methods",
    "open_survey",
    "operators",
    "qc",
    "quality",
    "scores",
    "solvers",
    "survey",
    "synthetic",
]
