"""Linear maps with exact adjoints."""

from seisblend.operators.blending import Blending
from seisblend.operators.linear import Operator
from seisblend.operators.windows import Windows

__all__ = ["Blending", "Operator", "Windows"]
