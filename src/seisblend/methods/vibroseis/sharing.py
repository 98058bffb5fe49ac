"""Harmonics belong to the shot: what a few receivers find is pooled, and every gather starts there."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from seisblend.arrays import Array, peak
from seisblend.methods import by_name
from seisblend.methods.base import Problem
from seisblend.methods.positions import usable_positions
from seisblend.methods.precursors import longest_lead_in
from seisblend.methods.vibroseis import with_lead_in
from seisblend.methods.vibroseis.harmonics import Evidence, HarmonicFit, most_probable
from seisblend.operators.blending import Blending
from seisblend.operators.harmonics.shapes import ORDER
from seisblend.operators.sweeps import Sweeps

RECEIVERS = 4
_ROUNDS = 20


def evidence_of(
    record: Array,
    blending: Blending,
    sweeps: Sweeps,
    *,
    live: Array | None,
    spacing: Sequence[float] | None = None,
    source_xy: Array | None = None,
    receiver_xy: Array | None = None,
    denoise: bool = False,
) -> Evidence | None:
    """What one receiver's record says of each shot's harmonics, by flat index; None if it shows none.

    The record is inverted as in a run, and the shots are thrown away. With no harmonics that ends at once.
    """
    places = usable_positions(source_xy, receiver_xy, blending, ())
    early = longest_lead_in(blending.n_samples)
    blending, live = with_lead_in(blending, early, record, live)
    weights = blending.weights() * (True if live is None else live)
    if not np.any(record, where=weights > 0):
        return None
    metres = None if spacing is None else tuple(spacing)
    problem = Problem(
        record / peak(record), blending, weights, metres, lambda _: not fit.found, *places, early
    )
    fit: HarmonicFit = HarmonicFit(problem, sweeps)
    by_name("fourier", denoise=denoise).solve(fit.problem)
    return fit.evidence() if fit.found else None


def pooled(sweeps: Sweeps, found: Iterable[tuple[Array, Evidence]]) -> Sweeps:
    """`sweeps`, with the harmonics that best fit the evidence on some of their shots, by flat index."""
    n, k = sweeps.which.size, len(ORDER)
    gram, projection = np.zeros((n, k, k), np.complex64), np.zeros((n, k), np.complex64)
    for shots, evidence in found:
        np.add.at(gram, shots, evidence.gram)
        np.add.at(projection, shots, evidence.projection)
    heard, measured = projection.any(axis=1), sweeps.distortion.known.ravel()
    harmonics = np.zeros((n, k), np.complex64)
    for own in (measured, ~measured):
        if (own := own & heard).any():
            harmonics[own] = most_probable(Evidence(gram[own], projection[own]), None, _ROUNDS)[0]
    shape = sweeps.which.shape
    known = {"harmonics": harmonics.reshape(*shape, k), "known": (measured | heard).reshape(shape)}
    return replace(sweeps, distortion=sweeps.distortion._replace(**known))
