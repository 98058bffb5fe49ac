"""Separate overlapping seismic shots, design blended surveys and image blended data."""

from typing import TYPE_CHECKING

from seisblend.errors import InputError, SeisblendError, SeisblendWarning
from seisblend.lazy import lazy_exports

if TYPE_CHECKING:
    from seisblend import design, filters, imaging, methods, operators, qc, solvers, survey, synthetic
    from seisblend.measures import quality, scores
    from seisblend.methods.run import Result, deblend
    from seisblend.operators.blending import Blending
    from seisblend.survey import open_survey

__version__ = "0.1.0"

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

__getattr__ = lazy_exports(
    __name__,
    {
        "Blending": "operators.blending",
        "Result": "methods.run",
        "deblend": "methods.run",
        "open_survey": "survey",
        "quality": "measures",
        "scores": "measures",
        "design": "",
        "filters": "",
        "imaging": "",
        "methods": "",
        "operators": "",
        "qc": "",
        "solvers": "",
        "survey": "",
        "synthetic": "",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
