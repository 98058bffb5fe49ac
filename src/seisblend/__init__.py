"""Separate overlapping seismic shots, design blended surveys and image blended data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from seisblend.errors import InputError, SeisblendError, SeisblendWarning

if TYPE_CHECKING:
    from seisblend import design, filters, imaging, methods, operators, qc, solvers, synthetic
    from seisblend.measures import quality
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
    "solvers",
    "synthetic",
]

# Loaded on first use, so that the command's help does not wait for NumPy and Numba.
_HOMES = {
    "Blending": "operators.blending",
    "Result": "methods.run",
    "deblend": "methods.run",
    "open_survey": "survey",
    "quality": "measures",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"seisblend.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"seisblend.{name}")
    raise AttributeError(f"module 'seisblend' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
