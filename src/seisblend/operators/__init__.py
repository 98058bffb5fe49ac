"""Linear maps with exact adjoints."""

from typing import TYPE_CHECKING

from seisblend.lazy import lazy_exports

if TYPE_CHECKING:
    from seisblend.operators.blending import Blending
    from seisblend.operators.linear import Operator
    from seisblend.operators.radon import RadonTransform
    from seisblend.operators.sorting import MidpointOffset
    from seisblend.operators.stolt import StoltTransform
    from seisblend.operators.windows import Windows

__all__ = ["Blending", "MidpointOffset", "Operator", "RadonTransform", "StoltTransform", "Windows"]

__getattr__ = lazy_exports(
    __name__,
    {
        "Blending": "blending",
        "Operator": "linear",
        "Windows": "windows",
        "MidpointOffset": "sorting",
        "StoltTransform": "stolt",
        "RadonTransform": "radon",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
