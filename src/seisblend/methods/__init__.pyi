from .base import Custom, Method, Problem
from .eigenimage import Eigenimage
from .fk import FK
from .fourier import Fourier
from .fx import FX
from .mahdad import Mahdad
from .names import by_name
from .radon import Radon
from .rpca import RPCA
from .ssa import SSA
from .stolt import Stolt

__all__ = [
    "FK",
    "FX",
    "RPCA",
    "SSA",
    "Custom",
    "Eigenimage",
    "Fourier",
    "Mahdad",
    "Method",
    "Problem",
    "Radon",
    "Stolt",
    "by_name",
]
