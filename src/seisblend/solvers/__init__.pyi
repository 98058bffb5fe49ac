from .gradient import Filter, Iterate, Solution, largest_eigenvalue, projected_gradient
from .reweighted import reweighted_least_squares

__all__ = [
    "Filter",
    "Iterate",
    "Solution",
    "largest_eigenvalue",
    "projected_gradient",
    "reweighted_least_squares",
]
