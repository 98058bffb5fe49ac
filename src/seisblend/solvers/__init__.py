"""The loops that methods are built on."""

from typing import TYPE_CHECKING

from seisblend.lazy import lazy_exports

if TYPE_CHECKING:
    from seisblend.solvers.gradient import Filter, Iterate, Solution, largest_eigenvalue, projected_gradient
    from seisblend.solvers.reweighted import reweighted_least_squares

__all__ = [
    "Filter",
    "Iterate",
    "Solution",
    "largest_eigenvalue",
    "projected_gradient",
    "reweighted_least_squares",
]

__getattr__ = lazy_exports(
    __name__,
    {
        "Filter": "gradient",
        "Iterate": "gradient",
        "Solution": "gradient",
        "largest_eigenvalue": "gradient",
        "projected_gradient": "gradient",
        "reweighted_least_squares": "reweighted",
    },
)


def __dir__() -> list[str]:
    return list(__all__)
