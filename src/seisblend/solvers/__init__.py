"""The loops that methods are built on."""

from seisblend.solvers.gradient import Filter, Iterate, Solution, largest_eigenvalue, projected_gradient

__all__ = ["Filter", "Iterate", "Solution", "largest_eigenvalue", "projected_gradient"]
