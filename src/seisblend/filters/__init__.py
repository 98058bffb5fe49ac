"""Denoisers: each keeps the coherent part of a gather, alone or inside a method."""

from typing import TYPE_CHECKING

from seisblend.lazy import lazy_exports

if TYPE_CHECKING:
    from seisblend.filters.cone import cone_filter
    from seisblend.filters.eigenimage import eigenimage_filter
    from seisblend.filters.fk import fk_filter
    from seisblend.filters.fourier import fourier_filter
    from seisblend.filters.fx import fx_filter
    from seisblend.filters.radon import radon_filter
    from seisblend.filters.rpca import rpca_filter
    from seisblend.filters.ssa import ssa_filter
    from seisblend.filters.stolt import stolt_filter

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

__getattr__ = lazy_exports(
    __name__,
    {
        "cone_filter": "cone",
        "eigenimage_filter": "eigenimage",
        "fk_filter": "fk",
        "fourier_filter": "fourier",
        "fx_filter": "fx",
        "radon_filter": "radon",
        "rpca_filter": "rpca",
        "ssa_filter": "ssa",
        "stolt_filter": "stolt",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
