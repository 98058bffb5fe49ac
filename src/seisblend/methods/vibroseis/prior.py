"""The most probable harmonics, under a Gaussian prior that is learned from all shots at once.

Vibrators distort in few ways, so the prior soon has few directions, and a weak shot borrows from loud ones.
"""

import numpy as np

from seisblend.arrays import Array
from seisblend.methods.vibroseis.evidence import Evidence
from seisblend.operators.harmonics.shapes import DEGREE

_COMMON, _INDIVIDUAL = 5.0, 2.0  # χ² for each weight, at which harmonics of either kind count as found
_AGAINST_KNOWN = 12.0  # likewise in common, beside known ones: the shots' own error can give half of that
_LARGEST = 0.3  # the RMS of a weight, before any data
_PRIOR_SHOTS = 2  # what the first guess of the covariance counts for


def most_probable(evidence: Evidence, covariance: Array | None, rounds: int) -> tuple[Array, Array]:
    """Each shot's weights, and their covariance over the shots after some rounds of EM from `covariance`."""
    gram, projection = evidence.gram.astype(complex), evidence.projection.astype(complex)
    n, ridge = len(gram), np.eye(len(DEGREE)) / _LARGEST**2
    guess = np.diag(_spread(Evidence(gram, projection)) / (1 + DEGREE) ** 2)
    covariance = guess if covariance is None else covariance
    for _ in range(rounds):
        precision = np.linalg.inv(covariance)
        posterior = np.linalg.inv(gram + precision)
        alone, uncertainty = applied(posterior, projection), posterior.mean(axis=0)
        information = precision - precision @ uncertainty @ precision + ridge / n
        mean = np.linalg.solve(information, precision @ alone.mean(axis=0))
        weights = alone + posterior @ (precision @ mean)
        scatter = (weights - mean).T @ (weights - mean).conj() + n * uncertainty
        covariance = (scatter + scatter.conj().T + 2 * _PRIOR_SHOTS * guess) / (2 * (n + _PRIOR_SHOTS))
    return weights, covariance


def _spread(evidence: Evidence) -> float:
    """A first guess of a weight's variance, by how far the projections exceed those of noise."""
    gram, projection = evidence
    excess = np.sum(np.abs(projection) ** 2) - np.einsum("kii->", gram).real
    common = np.abs(_common(evidence)[0]) ** 2
    return float(
        np.clip(max(excess / (np.sum(np.abs(gram) ** 2) or 1), 0.1 * common.max()), 1e-8, _LARGEST**2)
    )


def _common(evidence: Evidence) -> tuple[Array, float]:
    """The weights that fit all shots best, and their χ²."""
    projection = evidence.projection.sum(axis=0, dtype=complex)
    weights = np.linalg.solve(
        evidence.gram.sum(axis=0) + np.diag((1 + DEGREE) / _LARGEST * 10) ** 2, projection
    )
    return weights, float(np.vdot(projection, weights).real)


def is_significant(evidence: Evidence, *, beyond_known: bool) -> bool:
    """Whether the shots have harmonics in common, or each its own, beyond what noise would give."""
    gram, projection = evidence
    each = np.linalg.solve(gram + np.eye(len(DEGREE)) / _LARGEST**2, projection[..., None])
    individual = np.vdot(projection, each).real / projection.size
    common = _common(evidence)[1] / len(DEGREE)
    return bool(common > (_AGAINST_KNOWN if beyond_known else _COMMON) or individual > _INDIVIDUAL)


def applied(matrices: Array, vectors: Array) -> Array:
    """Each matrix times its vector."""
    return (matrices @ vectors[..., None])[..., 0]
