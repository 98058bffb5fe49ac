from .blending import Blending
from .linear import Operator
from .radon import RadonTransform
from .sorting import MidpointOffset
from .stolt import StoltTransform
from .windows import Windows

__all__ = ["Blending", "MidpointOffset", "Operator", "RadonTransform", "StoltTransform", "Windows"]
