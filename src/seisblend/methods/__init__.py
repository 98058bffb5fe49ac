"""The deblending methods. Pass one to `seisblend.deblend` by name, or as an object to set its parameters."""

from typing import TYPE_CHECKING

from seisblend.lazy import lazy_exports
from seisblend.methods.base import Custom, Method, Problem
from seisblend.methods.names import by_name

if TYPE_CHECKING:
    from seisblend.methods.eigenimage import Eigenimage
    from seisblend.methods.fk import FK
    from seisblend.methods.fourier import Fourier
    from seisblend.methods.fx import FX
    from seisblend.methods.mahdad import Mahdad
    from seisblend.methods.radon import Radon
    from seisblend.methods.rpca import RPCA
    from seisblend.methods.ssa import SSA
    from seisblend.methods.stolt import Stolt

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

__getattr__ = lazy_exports(
    __name__,
    {
        "Fourier": "fourier",
        "Mahdad": "mahdad",
        "Eigenimage": "eigenimage",
        "SSA": "ssa",
        "FK": "fk",
        "FX": "fx",
        "RPCA": "rpca",
        "Stolt": "stolt",
        "Radon": "radon",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
