from .cone import cone_filter
from .eigenimage import eigenimage_filter
from .fk import fk_filter
from .fourier import fourier_filter
from .fx import fx_filter
from .radon import radon_filter
from .rpca import rpca_filter
from .ssa import ssa_filter
from .stolt import stolt_filter

__all__ = [
    "cone_filter",
    "eigenimage_filter",
    "fk_filter",
    "fourier_filter",
    "fx_filter",
    "radon_filter",
    "rpca_filter",
    "ssa_filter",
    "stolt_filter",
]
